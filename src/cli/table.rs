//! `tetens table`.

use std::path::Path;

use encoding_rs::Encoding;

use super::outcome::{ExitStatus, Outcome};
use crate::compile::{open_table, row_condition};
use crate::diagnostic::{Severity, Sources, worst};
use crate::host::{Machine, print, remark};
use crate::input::tabular::{Area, Choices, Mark};
use crate::input::{Measured, SelectRows, TableChoices, encoding_named};
use crate::report::{self, Style};
use crate::syntax::parse_value;

#[derive(clap::Args)]
pub struct ShowTable {
    /// A bundled table, or a file: XTbML, CSV or a workbook
    #[arg(value_name = "NAME_OR_FILE")]
    source: Option<String>,
    /// Which table of a file that holds several, counted from 1
    #[arg(long, value_name = "N", requires = "source")]
    part: Option<usize>,
    /// What the rows of a select table are
    #[arg(long, value_name = "ROWS", value_parser = ["entry_age", "attained_age"], requires = "source")]
    by: Option<String>,
    /// The heading or the letter of the rates; for a select table, a range such as B:D
    #[arg(long, value_name = "HEADING", requires = "source")]
    column: Option<String>,
    /// The heading or the letter of the ages
    #[arg(long, value_name = "HEADING", requires = "source")]
    ages: Option<String>,
    /// Take only the rows that meet this, as in 'Year == 2019'
    #[arg(long = "where", value_name = "CONDITION", requires = "source")]
    condition: Option<String>,
    /// Read only this block, as in A7:F108
    #[arg(long, value_name = "BLOCK", requires = "source")]
    cells: Option<Area>,
    /// The encoding of a text file, such as windows-1251
    #[arg(long, value_name = "NAME", value_parser = encoding_named, requires = "source")]
    encoding: Option<&'static Encoding>,
    /// What the figures are, if the file does not say
    #[arg(long = "in", value_enum, value_name = "UNIT", requires = "source")]
    measured: Option<Measured>,
    /// The sheet of a workbook, by name or by number from 1
    #[arg(long, requires = "source")]
    sheet: Option<String>,
    /// The decimal mark, if the file's numbers do not show it
    #[arg(long, value_name = "point|comma", value_parser = crate::tasks::options::mark, requires = "source")]
    decimal: Option<Mark>,
    /// How to write the rates
    #[arg(long, value_enum, default_value_t)]
    format: Style,
}

impl ShowTable {
    pub(super) fn execute(self) -> Outcome {
        let Some(source) = &self.source else {
            print(&report::write(self.format, &[report::bundled_tables()], &[]))?;
            return Ok(ExitStatus::Done);
        };
        let rows = self.by.map(|rows| if rows == "entry_age" { SelectRows::EntryAge } else { SelectRows::AttainedAge });
        let Self { sheet, decimal, encoding, cells: area, column, ages, measured, part, .. } = self;
        let file = Choices { sheet, decimal, encoding, area, ..Choices::default() };
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        let condition = self.condition.and_then(|text| {
            let written = parse_value(sources.add("--where", text.as_str()), &text, &mut diagnostics)?;
            row_condition(&written, &|_| None).map_err(|mistake| diagnostics.push(*mistake)).ok()
        });
        let choices = TableChoices { file, column, ages, condition, measured, ending: None, part, rows };
        let is_sound = worst(&diagnostics) != Some(Severity::Error);
        let open = || open_table(&Machine, source, Path::new(source), &choices, None, &mut sources, &mut diagnostics);
        let file = is_sound.then(open).flatten();
        if let Some(file) = &file {
            let warnings: Vec<String> = diagnostics.iter().map(|warning| sources.one_line(warning)).collect();
            let heading = if self.format == Style::Text { report::table_heading(file) + "\n" } else { String::new() };
            print(&(heading + &report::write(self.format, &report::table_sheets(&file.table), &warnings)))?;
        }
        remark(&sources.draw(&diagnostics));
        Ok(if file.is_some() { ExitStatus::Done } else { ExitStatus::BadInput })
    }
}
