//! Aligned text and Markdown. Golden files hold the text, so its layout must not change.

use unicode_width::UnicodeWidthStr;

use super::{blocks, cells};
use crate::results::{Cell, Section, Sheet};

/// A column with its heading first.
struct TextColumn {
    cells: Vec<String>,
    is_text: bool,
}

impl TextColumn {
    fn width(&self) -> usize {
        self.cells.iter().map(|cell| cell.width()).max().unwrap_or(0)
    }
}

pub fn text(sections: &[Section]) -> String {
    let block = |block: &[Section]| match block {
        [Section::Grid(sheet)] => {
            let mut lines = lines(&columns(sheet), 0, |width, _| "-".repeat(width), "  ");
            lines.insert(0, sheet.name.clone());
            lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
        }
        values => equations("", &named_values(values)),
    };
    blocks(sections).map(block).collect::<Vec<String>>().join("\n")
}

pub fn markdown(sections: &[Section]) -> String {
    let table = |mut columns: Vec<TextColumn>| {
        columns.iter_mut().flat_map(|column| &mut column.cells).for_each(|cell| *cell = cell.replace('|', "\\|"));
        let rule = |width: usize, is_text: bool| "-".repeat(width - 1) + if is_text { "-" } else { ":" };
        lines(&columns, 3, rule, " | ").iter().map(|line| format!("| {line} |\n")).collect::<String>()
    };
    let block = |block: &[Section]| match block {
        [Section::Grid(sheet)] => format!("### {}\n\n{}", sheet.name, table(columns(sheet))),
        values => {
            let (names, values) = [("name".into(), "value".into())].into_iter().chain(named_values(values)).unzip();
            table(vec![TextColumn { cells: names, is_text: true }, TextColumn { cells: values, is_text: false }])
        }
    };
    blocks(sections).map(block).collect::<Vec<_>>().join("\n")
}

/// Lines of `name = value`, with the signs under one another.
pub fn equations(indent: &str, pairs: &[(String, String)]) -> String {
    let width = pairs.iter().map(|(name, _)| name.width()).max().unwrap_or(0);
    let line =
        |(name, value): &(String, String)| format!("{indent}{name}{} = {value}", " ".repeat(width - name.width()));
    pairs.iter().map(|pair| line(pair).trim_end().to_owned() + "\n").collect()
}

fn named_values(sections: &[Section]) -> Vec<(String, String)> {
    let named = |section: &Section| match section {
        Section::Value { name, cell, format } => Some((name.clone(), cells::shown(cell, *format))),
        Section::Grid(_) => None,
    };
    sections.iter().filter_map(named).collect()
}

fn columns(sheet: &Sheet) -> Vec<TextColumn> {
    let column = |(index, (name, format)): (usize, &(String, _))| {
        let values = sheet.rows.iter().map(move |row| &row[index]);
        let is_text = values.clone().all(|cell| matches!(cell, Cell::Text(_)));
        TextColumn { cells: [name.clone()].into_iter().chain(cells::column(values, *format)).collect(), is_text }
    };
    sheet.columns.iter().enumerate().map(column).collect()
}

/// The heading, a rule and the rows. Texts go to the left of their column, all else to the right.
fn lines(columns: &[TextColumn], least_width: usize, rule: impl Fn(usize, bool) -> String, gap: &str) -> Vec<String> {
    let columns: Vec<(&TextColumn, usize)> =
        columns.iter().map(|column| (column, column.width().max(least_width))).collect();
    let row = |row: usize| {
        let cell = |&(column, width): &(&TextColumn, usize)| {
            let (cell, padding) = (&column.cells[row], " ".repeat(width - column.cells[row].width()));
            if column.is_text { format!("{cell}{padding}") } else { format!("{padding}{cell}") }
        };
        columns.iter().map(cell).collect::<Vec<_>>().join(gap)
    };
    let mut lines: Vec<String> = (0..columns[0].0.cells.len()).map(row).collect();
    lines.insert(1, columns.iter().map(|(column, width)| rule(*width, column.is_text)).collect::<Vec<_>>().join(gap));
    lines
}
