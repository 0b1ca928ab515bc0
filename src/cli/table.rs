//! `tetens table`.

use std::path::Path;

use super::outcome::{ExitStatus, Outcome};
use crate::compile::open_table;
use crate::diagnostic::Sources;
use crate::host::{Machine, print, remark};
use crate::input::tabular::{Choices, Mark};
use crate::input::{Measured, SelectRows, TableChoices};
use crate::report::{self, Style};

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
    /// The heading of the rates, if there are several
    #[arg(long, value_name = "HEADING", requires = "source")]
    column: Option<String>,
    /// What the figures are, if the file does not say
    #[arg(long = "in", value_enum, value_name = "UNIT", requires = "source")]
    measured: Option<Measured>,
    /// The sheet of a workbook, by name or by number from 1
    #[arg(long, requires = "source")]
    sheet: Option<String>,
    /// The decimal mark, if the file's numbers do not show it
    #[arg(long, value_name = "point|comma", value_parser = super::options::mark, requires = "source")]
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
        let file = Choices { sheet: self.sheet, decimal: self.decimal, ..Choices::default() };
        let choices =
            TableChoices { file, column: self.column, measured: self.measured, ending: None, part: self.part, rows };
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        let file = open_table(&Machine, source, Path::new(source), &choices, None, &mut sources, &mut diagnostics);
        if let Some(file) = &file {
            let warnings: Vec<String> = diagnostics.iter().map(|warning| sources.one_line(warning)).collect();
            let heading = if self.format == Style::Text { report::table_heading(file) + "\n" } else { String::new() };
            print(&(heading + &report::write(self.format, &report::table_sheets(&file.table), &warnings)))?;
        }
        remark(&sources.draw(&diagnostics));
        Ok(if file.is_some() { ExitStatus::Done } else { ExitStatus::BadInput })
    }
}
