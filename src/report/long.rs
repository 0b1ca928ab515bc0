//! A table with too many rows to hold as cells, written piece by piece after the other results.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::fields::push_text;
use super::{Style, data};
use crate::results::Section;

/// Adds the text of the cell in a row and a column.
type CellText<'a> = Box<dyn Fn(usize, usize, &mut String) + 'a>;

pub struct LongTable<'a> {
    pub name: &'static str,
    pub headings: Vec<&'static str>,
    /// This many columns hold texts; those after them hold numbers.
    pub texts: usize,
    pub rows: usize,
    pub cell: CellText<'a>,
}

impl LongTable<'_> {
    /// CSV holds this table alone.
    pub fn write(&self, style: Style, before: &[Section], warnings: &[String], out: &mut dyn Write) -> io::Result<()> {
        let mut out = io::BufWriter::with_capacity(1 << 16, out);
        let name = self.name;
        match style {
            Style::Csv => self.write_csv(&mut out)?,
            Style::Text | Style::Markdown => {
                let title = if style == Style::Text { format!("{name}\n") } else { format!("### {name}\n\n") };
                write!(out, "{}\n{title}", super::write(style, before, warnings))?;
                self.write_aligned(style, &mut out)?;
            }
            Style::Json => {
                let document = data::json(before, warnings);
                let (head, tail) = document.rsplit_once("\n  },\n  \"warnings\"").unwrap_or((&document, ""));
                write!(out, "{head},\n    \"{name}\": [")?;
                self.write_objects(["\n      ", ",\n      "], &mut out)?;
                write!(out, "\n    ]\n  }},\n  \"warnings\"{tail}")?;
            }
            Style::Yaml => {
                let document = data::yaml(before, warnings);
                let (head, tail) = document.rsplit_once("\nwarnings:").unwrap_or((&document, ""));
                write!(out, "{head}\n  {name}:")?;
                self.write_objects(["\n  - "; 2], &mut out)?;
                write!(out, "\nwarnings:{tail}")?;
            }
        }
        out.flush()
    }

    fn each_cell(&self, mut visit: impl FnMut(usize, usize, &str) -> io::Result<()>) -> io::Result<()> {
        let mut text = String::new();
        for (row, column) in (0..self.rows).flat_map(|row| (0..self.headings.len()).map(move |column| (row, column))) {
            text.clear();
            (self.cell)(row, column, &mut text);
            visit(row, column, &text)?;
        }
        Ok(())
    }

    fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.headings.join(","))?;
        let mut field = Vec::new();
        self.each_cell(|_, column, text| {
            field.clear();
            push_text(&mut field, text.as_bytes(), b',');
            field.push(if column + 1 == self.headings.len() { b'\n' } else { b',' });
            out.write_all(&field)
        })
    }

    fn write_objects(&self, [first, later]: [&str; 2], out: &mut impl Write) -> io::Result<()> {
        let keys: Vec<String> = self
            .headings
            .iter()
            .enumerate()
            .map(|(column, heading)| format!("{}\"{heading}\": ", if column == 0 { "{" } else { ", " }))
            .collect();
        self.each_cell(|row, column, text| {
            if column == 0 {
                out.write_all(if row == 0 { first } else { later }.as_bytes())?;
            }
            out.write_all(keys[column].as_bytes())?;
            if column < self.texts {
                serde_json::to_writer(&mut *out, text)?
            } else {
                out.write_all(text.as_bytes())?
            }
            if column + 1 == keys.len() { out.write_all(b"}") } else { Ok(()) }
        })
    }

    fn write_aligned(&self, style: Style, out: &mut impl Write) -> io::Result<()> {
        let width = |column: usize, text: &str| if column < self.texts { text.width() } else { text.len() };
        let mut widths: Vec<usize> =
            self.headings.iter().map(|heading| heading.len().max(if style == Style::Text { 0 } else { 3 })).collect();
        self.each_cell(|_, column, text| {
            widths[column] = widths[column].max(width(column, text));
            Ok(())
        })?;
        let [start, gap, end] = if style == Style::Text { ["", "  ", "\n"] } else { ["| ", " | ", " |\n"] };
        let spaces = " ".repeat(widths.iter().copied().max().unwrap_or(0));
        let mut put = |column: usize, text: &str| {
            let padding = &spaces[..widths[column] - width(column, text)];
            let escaped = (style == Style::Markdown && text.contains('|')).then(|| text.replace('|', "\\|"));
            let text = escaped.as_deref().unwrap_or(text);
            let [left, right] = if column < self.texts { [text, padding] } else { [padding, text] };
            let parts =
                [if column == 0 { start } else { gap }, left, right, if column + 1 == widths.len() { end } else { "" }];
            parts.iter().try_for_each(|part| out.write_all(part.as_bytes()))
        };
        self.headings.iter().enumerate().try_for_each(|(column, heading)| put(column, heading))?;
        for (column, width) in widths.iter().enumerate() {
            put(
                column,
                &("-".repeat(width - 1) + if style == Style::Markdown && column >= self.texts { ":" } else { "-" }),
            )?;
        }
        self.each_cell(|_, column, text| put(column, text))
    }
}
