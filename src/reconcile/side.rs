//! One of the two tables, in memory.

use crate::diagnostic::Diagnostic;
use crate::input::tabular::{Cell, Choices, Input, Reading, Records, Row, Size, plain_date};

/// Parts the cells of a key of several columns.
const JOINT: char = '\u{1f}';

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SideCell {
    Empty,
    Number(f64),
    /// Where it lies in the side's texts.
    Text(u32, u32),
}

pub struct Side {
    pub records: Records,
    keys: Vec<usize>,
    texts: String,
    /// For each row, its line and where its key lies in the texts.
    rows: Vec<(u64, u32, u32)>,
    /// Row by row, for the compared columns.
    entries: Vec<SideCell>,
    width: usize,
    pub notes: Vec<String>,
}

impl Side {
    pub fn open(input: Input, choices: &Choices, keys: &[String]) -> Result<Self, Diagnostic> {
        let records = Records::open(input, choices, &keys.iter().map(String::as_str).collect::<Vec<_>>())?;
        let find = |key: &String| records.column(key)?.ok_or_else(|| records.missing(key, &records.spare(&[])));
        let keys = keys.iter().map(find).collect::<Reading<_>>().map_err(|problem| problem.in_file(&records.name))?;
        Ok(Self {
            records,
            keys,
            texts: String::new(),
            rows: Vec::new(),
            entries: Vec::new(),
            width: 0,
            notes: Vec::new(),
        })
    }

    /// The columns that are neither keys nor to be ignored.
    pub fn others(&self) -> Vec<usize> {
        self.records.spare(&self.keys)
    }

    pub fn load(&mut self, columns: &[usize]) -> Result<(), Diagnostic> {
        columns.iter().for_each(|column| self.records.expect_numbers(*column, Size::Any));
        let Self { records, keys, texts, rows, entries, notes, .. } = self;
        self.width = columns.len();
        let loaded = records.each_row(|row, is_delimited| {
            if records.is_totals(&row, keys)? {
                notes.push(format!("{}, line {}: this row holds totals, and is not compared", records.name, row.line));
                return Ok(());
            }
            records.check_width(&row, is_delimited)?;
            if keys.iter().all(|key| row.cell(*key).is_empty()) {
                return Err(records.of_cell(&row, keys[0], "each row needs a key", "fill it in, or remove the row"));
            }
            let start = texts.len() as u32;
            for (index, key) in keys.iter().enumerate() {
                records.check_sound(&row, *key)?;
                texts.extend((index > 0).then_some(JOINT));
                texts.push_str(whole_part(&row.cell(*key).text()));
            }
            rows.push((row.line, start, texts.len() as u32));
            for column in columns {
                entries.push(entry(records, &row, *column, texts)?);
            }
            match texts.len() < 1 << 31 {
                true => Ok(()),
                false => Err(records
                    .of_header("its keys and texts take more than 2 GB".into(), "ignore the long columns".into())),
            }
        });
        notes.extend(records.notes());
        loaded.map_err(|problem| problem.in_file(&self.records.name))
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }

    pub fn key(&self, row: usize) -> &str {
        &self.texts[self.rows[row].1 as usize..self.rows[row].2 as usize]
    }

    pub fn shown_key(&self, row: usize) -> String {
        self.key(row).replace(JOINT, ", ")
    }

    pub fn line(&self, row: usize) -> u64 {
        self.rows[row].0
    }

    pub fn entry(&self, row: usize, column: usize) -> SideCell {
        self.entries[row * self.width + column]
    }

    pub fn text(&self, entry: SideCell) -> &str {
        if let SideCell::Text(from, to) = entry { &self.texts[from as usize..to as usize] } else { "" }
    }
}

/// Some programs write the key 7 as `7.0`.
fn whole_part(key: &str) -> &str {
    key.strip_suffix(".0").filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit())).unwrap_or(key)
}

fn entry(records: &Records, row: &Row, column: usize, texts: &mut String) -> Reading<SideCell> {
    let cell = row.cell(column);
    // A double would take two long numbers, such as those of accounts, for the same.
    let is_long = matches!(cell, Cell::Text(bytes) if bytes.len() > 15 && bytes.iter().all(u8::is_ascii_digit));
    Ok(match records.try_number(row, column, Size::Any)? {
        _ if cell.is_empty() => SideCell::Empty,
        Some(number) if !is_long => SideCell::Number(number),
        _ => {
            let (start, text) = (texts.len() as u32, cell.text());
            texts.push_str(&plain_date(&text).map_or(text, |date| date.to_string().into()));
            SideCell::Text(start, texts.len() as u32)
        }
    })
}

impl Side {
    /// The headings of all columns but the keys and these.
    pub fn uncompared(&self, compared: &[usize]) -> Vec<String> {
        let headings = self.records.headings().iter().enumerate();
        let is_left = |column: &usize| !self.keys.contains(column) && !compared.contains(column);
        headings
            .filter(|(column, heading)| is_left(column) && !heading.is_empty())
            .map(|(_, heading)| heading.clone())
            .collect()
    }

    /// Of the numbers in a compared column, if it has any and they can be added.
    pub fn total(&self, column: usize) -> Option<f64> {
        let numbers = self
            .entries
            .iter()
            .skip(column)
            .step_by(self.width)
            .filter_map(|entry| if let SideCell::Number(number) = entry { Some((*number, 0.0)) } else { None });
        let added = numbers.reduce(|(sum, lost), (number, _)| {
            let (next, taken) = (sum + number, sum + number - sum);
            (next, lost + (sum - (next - taken)) + (number - taken))
        });
        added.map(|(sum, lost)| sum + lost).filter(|total| total.is_finite())
    }
}
