//! A file of records under a row of headings: which column is which, and what a cell holds.

use std::sync::OnceLock;

use chrono::NaiveDate;

use super::block::Blocks;
use super::dates::{self, DateOrder, date_with};
use super::header::{Header, is_number, normal};
use super::labels::{is_label, is_only_total, is_sure_label};
use super::numbers::{self, Mark, Size, number_with};
use super::{Cell, Choices, Input, Problem, Reading, Row, Store};
use crate::diagnostic::{Diagnostic, did_you_mean, one_of};

/// A choice that one cell has made for the whole file, and the line of that cell.
type Decided<T> = OnceLock<Option<(T, u64)>>;

pub struct Records {
    /// As messages give it.
    pub name: String,
    pub choices: Choices,
    store: Store,
    header: Header,
    /// What each column goes by: its heading, or our name that the user gave it. Empty if it is ignored.
    names: Vec<String>,
    /// Further names, which come first. Each is of one of the file's columns, or of one that is added after those.
    added: Vec<(String, usize)>,
    /// The user can work columns out.
    pub can_derive: bool,
    /// The columns whose cells may decide the decimal mark, and the order of dates.
    numeric: Vec<(usize, Size)>,
    dated: Vec<usize>,
    mark: Decided<Mark>,
    order: Decided<DateOrder>,
}

impl Records {
    /// `known` are the names by which the row of headings is recognised.
    pub fn open(input: Input, choices: &Choices, known: &[&str]) -> Result<Self, Diagnostic> {
        let name = input.name();
        let mapped = choices.columns.iter().map(|(_, heading)| heading.as_str());
        let known: Vec<String> = known.iter().copied().chain(mapped).map(normal).collect();
        let recognise = |row: &Row| row.cells.iter().filter(|cell| known.contains(&normal(&cell.text()))).count();
        let read = || {
            let store = Store::open(input, choices, &recognise)?;
            let header = Header::find(&store, &recognise)?;
            Ok((names(&header, choices)?, store, header))
        };
        let (names, store, header) = read().map_err(|problem: Box<Problem>| problem.in_file(&name))?;
        let (added, can_derive, numeric, dated, mark, order) = Default::default();
        Ok(Self {
            name,
            choices: choices.clone(),
            store,
            header,
            names,
            added,
            can_derive,
            numeric,
            dated,
            mark,
            order,
        })
    }

    pub fn headings(&self) -> &[String] {
        &self.header.headings
    }

    /// Also of a column that has been added.
    pub fn heading(&self, column: usize) -> &str {
        let added = || self.added.iter().find(|(_, own)| *own == column).map(|(name, _)| name);
        self.header.headings.get(column).or_else(added).map_or("", String::as_str)
    }

    pub(super) fn name_of(&self, column: usize) -> &str {
        &self.names[column]
    }

    /// From now on the name means this column, which may lie past the file's own.
    pub fn add_name(&mut self, name: &str, column: usize) {
        self.added.push((name.into(), column));
    }

    /// Whether a column has the name because the user has said so.
    pub fn is_named(&self, name: &str) -> bool {
        let mut names = self.added.iter().map(|(own, _)| own).chain(self.choices.columns.iter().map(|(ours, _)| ours));
        names.any(|own| normal(own) == normal(name))
    }

    pub fn blocks(&self) -> Blocks<'_> {
        self.store.blocks(self.header.line)
    }

    pub fn each_row(&self, mut visit: impl FnMut(Row, bool) -> Reading<()>) -> Reading<()> {
        self.blocks()
            .try_for_each(|block| block.and_then(|block| block.each_row(|row| visit(row, block.is_delimited()))))
    }

    /// The column that goes by a name: as it is written, or else in any case.
    pub fn column(&self, name: &str) -> Reading<Option<usize>> {
        if let Some((_, column)) = self.added.iter().rfind(|(own, _)| normal(own) == normal(name)) {
            return Ok(Some(*column));
        }
        let find = |is_it: &dyn Fn(&String) -> bool| {
            (0..self.names.len()).filter(|at| is_it(&self.names[*at])).collect::<Vec<_>>()
        };
        let (exact, loose) = (find(&|own| own == name), find(&|own| normal(own) == normal(name)));
        match (&exact[..], &loose[..]) {
            ([only], _) if name.chars().count() == 1 => Ok(Some(*only)),
            (_, [] | [_]) => Ok(loose.first().copied()),
            _ => {
                Err(self.of_header(format!("{} columns are headed `{name}`", loose.len()), "rename all but one".into()))
            }
        }
    }

    pub fn of_header(&self, message: String, hint: String) -> Box<Problem> {
        let sheet = self.store.chosen_sheet().map(|sheet| format!("; the sheet that is read is `{sheet}`"));
        Problem::of_row(self.header.line, message, hint + &sheet.unwrap_or_default()).fatal()
    }

    /// Fails if the user has given a column a name that is not among `known`.
    pub fn check_names(&self, known: &[&str]) -> Reading<()> {
        match self.choices.columns.iter().find(|(ours, _)| known.iter().all(|name| normal(name) != normal(ours))) {
            Some((ours, _)) => Err(Problem::of_file(
                format!("no column can be named `{ours}`"),
                did_you_mean(ours, known.iter().copied()),
            )),
            None => Ok(()),
        }
    }

    /// The columns with a name that are not among `used`.
    pub fn spare(&self, used: &[usize]) -> Vec<usize> {
        (0..self.names.len()).filter(|column| !used.contains(column) && !self.names[*column].is_empty()).collect()
    }

    pub fn expect_numbers(&mut self, column: usize, size: Size) {
        self.numeric.push((column, size));
    }

    pub fn expect_dates(&mut self, column: usize) {
        self.dated.push(column);
    }

    #[cold]
    pub fn of_cell(
        &self,
        row: &Row,
        column: usize,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Box<Problem> {
        Problem::of_cell(row.line, self.heading(column), row.cell(column), message, hint)
    }

    /// Fails if a cell that is taken as a text holds a spreadsheet's error, or a formula with no result.
    #[inline]
    pub fn check_sound(&self, row: &Row, column: usize) -> Reading<()> {
        row.cell(column).flaw().map_or(Ok(()), |(message, hint)| Err(self.of_cell(row, column, message, hint)))
    }

    /// What has been assumed of the file. Its rows have been read.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.store.notes(&self.choices).map(|note| format!("{}: {note}", self.name))
    }

    /// Fails if the cells of a row cannot be matched with the headings.
    #[inline]
    pub fn check_width(&self, row: &Row, is_delimited: bool) -> Reading<()> {
        let width = self.names.len();
        let hint = match row.cells.get(width..) {
            Some(more) if more.iter().all(|cell| cell.is_empty()) => return Ok(()),
            None if !is_delimited => return Ok(()),
            Some(_) => "a cell that holds the delimiter, such as a decimal comma, needs quotes",
            None => "write each cell, even an empty one; was the file cut off?",
        };
        Err(Problem::of_row(
            row.line,
            format!("this row has {} cells, but there are {width} headings", row.cells.len()),
            hint,
        ))
    }

    /// Whether a row holds totals. `keys` are columns that a true record fills, the id first if there is one.
    #[inline]
    pub fn is_totals(&self, row: &Row, keys: &[usize]) -> Reading<bool> {
        let is_apart = row.is_last || keys.iter().any(|key| row.cell(*key).is_empty());
        let is_labelled =
            |column: usize| if is_apart { is_label(row.cell(column)) } else { is_sure_label(row.cell(column)) };
        if keys.iter().copied().chain(self.index()).any(is_labelled) {
            return Ok(true);
        }
        if !keys.is_empty() && keys.iter().all(|key| row.cell(*key).is_empty()) {
            return Ok(row.cells.iter().any(|cell| is_label(*cell) || row.is_last && is_number(*cell)));
        }
        let says_total = |column: &usize| !self.names[*column].is_empty() && is_only_total(row.cell(*column));
        match (0..if row.is_last { self.names.len() } else { 0 }).find(says_total) {
            Some(_) if keys.iter().any(|key| row.cell(*key).is_empty()) => Ok(true),
            Some(column) => {
                let ignore = self.choices.wording("ignore", &self.header.headings[column]);
                Err(self.of_cell(
                    row,
                    column,
                    "this last row may hold totals",
                    format!("if so, remove it; if not, add {ignore}"),
                ))
            }
            None => Ok(false),
        }
    }

    /// The first column, if it has no heading.
    pub fn index(&self) -> Option<usize> {
        self.header.headings.first().is_some_and(String::is_empty).then_some(0)
    }

    /// The columns after the first that have no heading, though one of the first rows fills them.
    pub fn unheaded(&self) -> Vec<usize> {
        let mut empty: Vec<usize> =
            (1..self.names.len()).filter(|column| self.header.headings[*column].is_empty()).collect();
        let mut filled = Vec::new();
        for block in self.blocks().take(if empty.is_empty() { 0 } else { 2 }).flatten() {
            let _ = block.each_row(|row| {
                filled.extend(empty.extract_if(.., |column| !row.cell(*column).is_empty()));
                if empty.is_empty() { Err(()) } else { Ok(()) }
            });
        }
        filled
    }

    /// `None` if the cell holds no number under any mark.
    #[inline(always)]
    pub fn try_number(&self, row: &Row, column: usize, size: Size) -> Reading<Option<f64>> {
        let cell = row.cell(column);
        if let Cell::Text(bytes) = cell
            && let Some(number) = numbers::whole(bytes)
        {
            return Ok(Some(number));
        }
        self.marked_number(row, column, cell, size)
    }

    /// The number, if the cell is digits alone, or with the decimal mark that the file is known to have.
    #[inline(never)]
    pub fn plain_number(&self, bytes: &[u8]) -> Option<f64> {
        let mark = || self.choices.decimal.or_else(|| self.mark.get()?.map(|(mark, _)| mark));
        numbers::whole(bytes).or_else(|| {
            let (mark, is_digits) = (mark()?, bytes.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.')));
            if is_digits && mark == Mark::Point {
                number_with(Cell::Text(bytes), mark, Size::Small)
            } else {
                numbers::decimal(bytes, mark)
            }
        })
    }

    fn marked_number(&self, row: &Row, column: usize, cell: Cell, size: Size) -> Reading<Option<f64>> {
        if !matches!(cell, Cell::Text(bytes) if bytes.iter().any(|byte| matches!(byte, b'.' | b','))) {
            return Ok(number_with(cell, Mark::Point, Size::Any));
        }
        let decide =
            |row: &Row| self.numeric.iter().find_map(|(column, size)| numbers::evidence(row.cell(*column), *size));
        let stated = self.choices.decimal.map(|mark| (mark, 0));
        let decided = stated.or_else(|| *self.mark.get_or_init(|| self.first_evidence(decide)));
        match decided.map(|(mark, line)| (number_with(cell, mark, size), mark, line)) {
            Some((Some(number), ..)) => Ok(Some(number)),
            _ if !is_number(cell) => Ok(None),
            Some((None, mark, line)) => {
                let why = if line == 0 { "as stated".into() } else { format!("as line {line} shows") };
                let message = format!("this is no number in a file with a decimal {}, {why}", mark.noun());
                Err(self.of_cell(row, column, message, "write all numbers of a file in one way"))
            }
            None => {
                let options = ["point", "comma"].map(|mark| self.choices.wording("decimal", mark));
                let message = "nothing in the file tells whether this is a decimal mark or groups thousands";
                Err(self.of_cell(row, column, message, format!("add {}", one_of(&options))).fatal())
            }
        }
    }

    #[inline(always)]
    pub fn number(&self, row: &Row, column: usize, size: Size) -> Reading<f64> {
        self.try_number(row, column, size)?.ok_or_else(|| match row.cell(column).is_empty() {
            true => self.of_cell(row, column, "a number is needed", "fill it in"),
            false => self.of_cell(row, column, "this is not a number", "write it in digits, with no unit or currency"),
        })
    }

    #[inline]
    pub fn date(&self, row: &Row, column: usize) -> Reading<NaiveDate> {
        dates::unmistakable(row.cell(column)).map_or_else(|| self.other_date(row, column), Ok)
    }

    fn other_date(&self, row: &Row, column: usize) -> Reading<NaiveDate> {
        let [one, other] = [DateOrder::Dmy, DateOrder::Mdy].map(|order| date_with(row.cell(column), order));
        let refuse = |message: &str, hint: &str| Err(self.of_cell(row, column, message, hint));
        let decide = |row: &Row| self.dated.iter().find_map(|column| dates::evidence(row.cell(*column)));
        let order = || {
            self.choices
                .date_order
                .or_else(|| self.order.get_or_init(|| self.first_evidence(decide)).map(|(order, _)| order))
        };
        match (one, other) {
            (None, None) => refuse("this is not a date", "write it as 2024-12-31 or 31.12.2024, with the year in full"),
            (Some(date), _) if one == other => Ok(date),
            _ => match order().map(|order| date_with(row.cell(column), order)) {
                Some(Some(date)) => Ok(date),
                Some(None) => {
                    refuse("this has day and month in another order than the file", "write all dates in one way")
                }
                None => {
                    let options = ["dmy", "mdy"].map(|order| self.choices.wording("date-order", order));
                    let message = "nothing in the file tells whether the day or the month comes first";
                    refuse(message, &format!("add {}", one_of(&options))).map_err(Problem::fatal)
                }
            },
        }
    }

    /// Reads the file from its start, up to the first row that decides a question.
    #[cold]
    fn first_evidence<T>(&self, decide: impl Fn(&Row) -> Option<T>) -> Option<(T, u64)> {
        self.blocks().map_while(Result::ok).find_map(|block| {
            let sound = |row: &Row| self.check_width(row, block.is_delimited()).is_ok();
            block
                .each_row(|row| decide(&row).filter(|_| sound(&row)).map_or(Ok(()), |choice| Err((choice, row.line))))
                .err()
        })
    }
}

fn names(header: &Header, choices: &Choices) -> Reading<Vec<String>> {
    let mut names = header.headings.clone();
    let find = |wanted: &str| {
        let at = header.headings.iter().position(|heading| heading == wanted);
        at.or(header.headings.iter().position(|heading| normal(heading) == normal(wanted))).ok_or_else(|| {
            let hint = did_you_mean(wanted, header.headings.iter().map(String::as_str));
            Problem::of_row(header.line, format!("there is no column `{wanted}`"), hint).fatal()
        })
    };
    // A column that has our name by chance gives way to the one that the user names.
    for name in names.iter_mut().filter(|name| choices.columns.iter().any(|(ours, _)| normal(ours) == normal(name))) {
        name.clear();
    }
    for ignored in &choices.ignored {
        names[find(ignored)?].clear();
    }
    let mut taken = Vec::new();
    for (ours, heading) in &choices.columns {
        let column = find(heading)?;
        if taken.contains(&column) {
            return Err(Problem::of_file(
                format!("the column `{heading}` is given two names"),
                "copy it, or drop one name",
            ));
        }
        taken.push(column);
        names[column].clone_from(ours);
    }
    Ok(names)
}
