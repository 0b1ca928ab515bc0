//! Tables in XTbML, the format of the Society of Actuaries' table database.
//!
//! Declared limits and increments are often wrong in these files, so only the cells are believed.

use std::collections::BTreeMap;
use std::ops::Range;

use roxmltree::{Document, Node};

use super::{BadInput, OLDEST, SelectRows, TableChoices, TableFile, number, out_of_step, wears_off, whole_number};
use crate::actuarial::{Axis, RateTable, SecondAxis};

pub(super) type Read<T> = Result<T, BadInput>;

const LATEST_YEAR: u32 = 9999;
const DEEPEST_ELEMENTS: usize = 100;

/// What the file says that its figures are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ContentKind {
    Rates,
    Survivors,
    Improvements,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dimension {
    Age,
    Duration,
    Year,
    /// Of a claim: `day`, `week`, `month` or `quarter`.
    Period(&'static str),
}

#[derive(Clone)]
pub(super) struct RateElement {
    pub key: u32,
    pub value: f64,
    bytes: Range<usize>,
}

/// One `<Table>` element.
pub(super) struct TableElement<'a> {
    pub node: Node<'a, 'a>,
    description: &'a str,
    /// As declared; an ultimate table may declare a duration that its cells do not have.
    pub declared: Vec<Option<Dimension>>,
    pub nested: bool,
}

pub fn read(text: &str, choices: &TableChoices) -> Read<TableFile> {
    let document = parse(text)?;
    let root = document.root_element();
    let content = match text_of(root, "ContentType").to_lowercase() {
        kind if kind.contains("projection scale") => ContentKind::Improvements,
        kind if kind.contains("life table") => ContentKind::Survivors,
        _ => ContentKind::Rates,
    };
    let sheets: Vec<TableElement> = children(root, "Table").map(TableElement::new).collect();
    let tables: Vec<&[TableElement]> = sheets.chunk_by(|first, next| first.is_select() && !next.nested).collect();
    let title = Some(text_of(root, "TableName").to_owned()).filter(|title| !title.is_empty());
    let mut file =
        TableFile { table: RateTable::by_age(0, Vec::new()), title, remarks: <_>::default(), durations: None };
    match choose(root, &tables, choices.part)? {
        [select, ultimate] => {
            file.table = ultimate.single(content, &mut file.remarks.notes)?;
            file.table.second = Some(select_rates(select, ultimate, choices.rows, &mut file)?);
            return Ok(file);
        }
        [sheet] if sheet.is_select() => {
            return Err(sheet.refuse("this select table has no ultimate table after it", "add the ultimate rates"));
        }
        [sheet] if sheet.nested => match sheet.claim_axes() {
            Some(axes) => {
                file.table = sheet.claims(axes)?;
                file.remarks.notes.push(format!("The file says: {}", sheet.description));
            }
            None => file.table = sheet.by_year(content)?,
        },
        [sheet, ..] => file.table = sheet.single(content, &mut file.remarks.notes)?,
        [] => {}
    }
    match choices.rows {
        Some(_) => Err(BadInput::new(tag(root), "this is not a select table", "leave out `by`")),
        None => Ok(file),
    }
}

fn parse(text: &str) -> Read<Document<'_>> {
    // The XML reader recurses once for each open element.
    let mut depth = 0_usize;
    for (at, _) in text.match_indices('<') {
        let rest = &text[at + 1..];
        let closes_itself = || rest.find(['<', '>']).is_some_and(|end| rest[..end].ends_with('/'));
        match rest.chars().next() {
            Some('/') => depth = depth.saturating_sub(1),
            Some('?' | '!') => {}
            _ => depth += usize::from(!closes_itself()),
        }
        if depth > DEEPEST_ELEMENTS {
            return Err(BadInput::new(
                at..at + 1,
                "elements are nested too deeply for a table",
                "is this an XTbML file?",
            ));
        }
    }
    Document::parse(text).map_err(|error| {
        let line: usize = text.split_inclusive('\n').take(error.pos().row as usize - 1).map(str::len).sum();
        let at = line + text[line..].chars().take(error.pos().col as usize - 1).map(char::len_utf8).sum::<usize>();
        BadInput::new(
            at..at,
            format!("this is not XML that can be read: {error}"),
            "is the file complete and unchanged?",
        )
    })
}

fn choose<'s, 'a>(root: Node, tables: &[&'s [TableElement<'a>]], part: Option<usize>) -> Read<&'s [TableElement<'a>]> {
    if tables.is_empty() {
        return Err(BadInput::new(tag(root), "this XML file holds no `Table` element", "is it an XTbML file?"));
    }
    let chosen = part.or((tables.len() == 1).then_some(1)).and_then(|part| tables.get(part.checked_sub(1)?));
    chosen.copied().ok_or_else(|| {
        let list: String = tables
            .iter()
            .zip(1..)
            .map(|(sheets, part)| format!("\n  part {part}: {}", sheets[0].description))
            .collect();
        let message = format!("this file holds {}:{list}", crate::diagnostic::count_of(tables.len(), "table"));
        BadInput::new(tag(root), message, "pick one, as in `table name = \"file.xml\" part 1`, or with `--part 1`")
    })
}

/// The select rates, with their rows taken as the user says or as the figures show.
///
/// XTbML lists them by entry age. But files that give their ultimate table a duration axis were
/// copied from printed pages, and some of those go by attained age without saying so.
fn select_rates(
    select: &TableElement,
    ultimate: &TableElement,
    stated: Option<SelectRows>,
    file: &mut TableFile,
) -> Read<SecondAxis> {
    const SETTLE: &str = "compare with the published table, then add `by entry_age` or `by attained_age` \
                          after the file's name (`--by` for `tetens table`)";
    let rows = select.rows(ContentKind::Rates)?;
    let reading = |meaning| select.select(&rows, meaning, file.table.last());
    if let Some(stated) = stated {
        return reading(stated);
    }
    let (by_entry, by_attained) = (reading(SelectRows::EntryAge)?, reading(SelectRows::AttainedAge)?);
    let fits = (wears_off(&by_entry, &file.table), wears_off(&by_attained, &file.table));
    let (rates, doubt) = match (fits, ultimate.declared.len() > 1) {
        ((false, true), true) => {
            (by_attained, Some("are read as attained ages, because only then does selection wear off"))
        }
        ((false, true), false) => (by_entry, Some("are read as entry ages, but look like attained ages")),
        ((true, false), _) | (_, false) => (by_entry, None),
        (_, true) => (by_entry, Some("are read as entry ages, but files of this shape may mean attained ages")),
    };
    file.remarks.doubts.extend(doubt.map(|doubt| (format!("the rows of this select table {doubt}"), SETTLE.into())));
    Ok(rates)
}

impl<'a> TableElement<'a> {
    fn new(node: Node<'a, 'a>) -> Self {
        let dimension = |axis: Node| {
            let name =
                format!("{} {}", axis.attribute("id").unwrap_or_default(), text_of(axis, "AxisName")).to_lowercase();
            let starts = |start: &str| name.split_whitespace().any(|word| word.starts_with(start));
            let known = [
                ("age", Dimension::Age),
                ("du", Dimension::Duration),
                ("policy", Dimension::Duration),
                ("year", Dimension::Year),
                ("day", Dimension::Period("day")),
                ("week", Dimension::Period("week")),
                ("month", Dimension::Period("month")),
                ("quarter", Dimension::Period("quarter")),
            ];
            known.into_iter().find(|(start, _)| starts(start)).map(|(_, dimension)| dimension)
        };
        Self {
            node,
            description: text_of(node, "TableDescription"),
            declared: node.descendants().filter(|each| each.has_tag_name("AxisDef")).map(dimension).collect(),
            nested: Self::outer_axes(node).any(|axis| axis.has_attribute("t")),
        }
    }

    pub fn outer_axes(table: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
        children(table, "Values").flat_map(|values| children(values, "Axis"))
    }

    fn is_select(&self) -> bool {
        self.nested && self.declared == [Some(Dimension::Age), Some(Dimension::Duration)]
    }

    pub fn refuse(&self, message: &str, hint: &str) -> BadInput {
        BadInput::new(tag(self.node), message, hint)
    }

    /// The cells below an element that are not empty.
    pub fn cells(&self, parent: Node, content: ContentKind) -> Read<Vec<RateElement>> {
        const CONVERT: &str = "convert the figures to yearly rates in units, in a CSV file with the columns `age,q`";
        let prose = self.description.to_lowercase();
        if ["per thousand", "per 1000", "per 1,000", "per mille"].iter().any(|words| prose.contains(words)) {
            return Err(
                self.refuse("by its description this table is per thousand, so its figures are not rates", CONVERT)
            );
        }
        if number(text_of(self.node, "ScalingFactor")).is_some_and(|factor| factor != 0.0) {
            return Err(self.refuse("this table has a scaling factor, so its figures are not rates", CONVERT));
        }
        let allowed = match content {
            ContentKind::Rates => 0.0..=1.0,
            ContentKind::Survivors => 0.0..=f64::MAX,
            ContentKind::Improvements => -1.0..=1.0,
        };
        let filled = parent.descendants().filter(|cell| cell.has_tag_name("Y"));
        let filled =
            filled.map(|cell| (cell, cell.text().unwrap_or_default().trim())).filter(|(_, text)| !text.is_empty());
        let cell = |(cell, text): (Node, &str)| match number(text) {
            Some(value) if allowed.contains(&value) => {
                Ok(RateElement { key: key(cell, LATEST_YEAR)?, value, bytes: cell.range() })
            }
            Some(_) => Err(BadInput::new(
                cell.range(),
                format!("the rate {text} is not between {} and 1", allowed.start()),
                CONVERT,
            )),
            None => Err(BadInput::new(cell.range(), format!("`{text}` is not a rate"), "write it as in 0.0012")),
        };
        filled.map(cell).collect()
    }

    fn rows(&self, content: ContentKind) -> Read<Vec<(u32, Vec<RateElement>)>> {
        let mut rows: Vec<(u32, Vec<RateElement>)> = Vec::new();
        for axis in Self::outer_axes(self.node) {
            let age = key(axis, OLDEST)?;
            let previous =
                rows.last().map(|(previous, _)| *previous).filter(|previous| !self.is_select() || *previous >= age);
            if let Some((message, hint)) = previous.and_then(|previous| out_of_step("age", previous, age)) {
                return Err(BadInput::new(tag(axis), message, hint));
            }
            let cells = self.cells(axis, content)?;
            in_step(if self.is_select() { "duration" } else { "year" }, &cells)?;
            rows.push((age, cells));
        }
        Ok(rows)
    }

    fn single(&self, content: ContentKind, notes: &mut Vec<String>) -> Read<RateTable> {
        let (axis, what) = match self.declared.first() {
            Some(Some(Dimension::Age)) => (Axis::Age, "age"),
            Some(Some(Dimension::Duration)) => (Axis::Duration, "duration"),
            _ => return Err(self.unknown_axes()),
        };
        let cells = self.cells(self.node, content)?;
        in_step(what, &cells)?;
        let mut rates: Vec<f64> = cells.iter().map(|cell| cell.value).collect();
        if content == ContentKind::Survivors && (rates.iter().any(|value| *value > 1.0) || falls_from_one(&rates)) {
            rates = super::rates_of_survivors(&rates).map_err(|index| {
                let message = "this file holds survivors, and their number rises here";
                BadInput::new(cells[index].bytes.clone(), message, "correct the figure: survivors can only fall")
            })?;
            notes.push("The file holds survivors; each rate is 1 - l(x+1) / l(x).".into());
        } else if axis == Axis::Age && content != ContentKind::Improvements {
            super::drop_zeros_after_life(cells.first().map_or(0, |cell| cell.key), &mut rates, notes);
        }
        let first = match cells.first().filter(|_| !rates.is_empty()) {
            Some(cell) if axis == Axis::Duration => first_duration(cell).map(|_| 0)?,
            Some(cell) if cells[cells.len() - 1].key <= OLDEST => cell.key,
            _ => return Err(self.refuse("this table has no rates for the ages of a life", "is the file complete?")),
        };
        let extended = axis == Axis::Duration || content == ContentKind::Improvements;
        Ok(RateTable { axis, extended, ..RateTable::by_age(first, rates) })
    }

    fn select(&self, rows: &[(u32, Vec<RateElement>)], meaning: SelectRows, last_age: u32) -> Read<SecondAxis> {
        // An empty cell still shows where the durations start.
        let cells = self.node.descendants().filter(|cell| cell.has_tag_name("Y"));
        let keyed = cells.map(|cell| Ok(RateElement { key: key(cell, OLDEST)?, value: 0.0, bytes: cell.range() }));
        let keyed = keyed.collect::<Read<Vec<_>>>()?;
        let first = keyed.iter().min_by_key(|cell| cell.key);
        let base = first_duration(
            first.ok_or_else(|| self.refuse("this select table has no rates", "is the file complete?"))?,
        )?;
        let mut rates = BTreeMap::new();
        for (age, cell) in rows.iter().flat_map(|(age, cells)| cells.iter().map(move |cell| (*age, cell))) {
            let duration = cell.key - base;
            let entry = if meaning == SelectRows::EntryAge { Some(age) } else { age.checked_sub(duration) };
            if let Some(entry) = entry.filter(|entry| *entry >= rows[0].0 && entry + duration <= last_age) {
                rates.insert((entry, duration), cell.value);
            }
        }
        let period = keyed.iter().map(|cell| cell.key - base + 1).max().unwrap_or(0);
        Ok(SecondAxis::Select { period, rates })
    }

    fn by_year(&self, content: ContentKind) -> Read<RateTable> {
        if self.declared != [Some(Dimension::Age), Some(Dimension::Year)] || content == ContentKind::Survivors {
            return Err(self.unknown_axes());
        }
        let rows = self.rows(content)?;
        let years = |cells: &[RateElement]| cells.first().map(|first| (first.key, cells.len()));
        let shared = years(&rows[0].1).filter(|shared| rows.iter().all(|(_, cells)| years(cells) == Some(*shared)));
        let (first, count) = shared
            .ok_or_else(|| self.refuse("the ages of this table do not all have the same years", "fill the gaps"))?;
        let values: Vec<Vec<f64>> =
            rows.iter().map(|(_, cells)| cells.iter().map(|cell| cell.value).collect()).collect();
        let table = RateTable::by_age(rows[0].0, values.iter().map(|row| row[count - 1]).collect());
        let second = Some(SecondAxis::Years { first, rows: values });
        Ok(RateTable { second, extended: content == ContentKind::Improvements, ..table })
    }

    fn unknown_axes(&self) -> BadInput {
        self.refuse(
            "the axes of this table are not ones that can be read",
            "a table goes by age, by duration, by both, or by age and year",
        )
    }
}

fn falls_from_one(values: &[f64]) -> bool {
    values.first() == Some(&1.0) && values.is_sorted_by(|earlier, later| earlier >= later)
}

/// Files count the first policy year as 0 or as 1.
fn first_duration(cell: &RateElement) -> Read<u32> {
    let mistake = || {
        BadInput::new(cell.bytes.clone(), format!("the durations start at {}", cell.key), "they must start at 0 or 1")
    };
    Some(cell.key).filter(|key| *key <= 1).ok_or_else(mistake)
}

fn in_step(what: &str, cells: &[RateElement]) -> Read<()> {
    cells.windows(2).try_for_each(|pair| match out_of_step(what, pair[0].key, pair[1].key) {
        Some((message, hint)) => Err(BadInput::new(pair[1].bytes.clone(), message, hint)),
        None => Ok(()),
    })
}

pub(super) fn key(node: Node, most: u32) -> Read<u32> {
    let text = node.attribute("t").unwrap_or_default();
    let mistake = || {
        BadInput::new(tag(node), format!("`{text}` is not an age, a duration or a year"), "`t` must be a whole number")
    };
    whole_number(text, most).ok_or_else(mistake)
}

fn children<'a>(parent: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(move |child| child.has_tag_name(name))
}

fn text_of<'a>(parent: Node<'a, 'a>, name: &str) -> &'a str {
    parent.descendants().find(|each| each.has_tag_name(name)).and_then(|each| each.text()).unwrap_or_default().trim()
}

/// The `<` with which an element starts.
fn tag(node: Node) -> Range<usize> {
    node.range().start..node.range().start + 1
}
