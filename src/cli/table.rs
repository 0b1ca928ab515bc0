//! `tetens table`.

use std::path::Path;

use super::{Outcome, Status, print, remark};
use crate::compile::open_table;
use crate::diagnostic::Sources;
use crate::input::{SelectRows, TableChoices};
use crate::report::{self, Style};

#[derive(clap::Args)]
pub struct Table {
    /// A bundled table, or a CSV or XTbML file
    #[arg(value_name = "NAME_OR_FILE")]
    source: Option<String>,
    /// Which table of a file that holds several, counted from 1
    #[arg(long, value_name = "N", requires = "source")]
    part: Option<usize>,
    /// What the rows of a select table are
    #[arg(long, value_name = "ROWS", value_parser = ["entry_age", "attained_age"], requires = "source")]
    by: Option<String>,
    /// How to write the rates
    #[arg(long, value_enum, default_value_t)]
    format: Style,
}

impl Table {
    pub(super) fn execute(self) -> Outcome {
        let Some(source) = &self.source else {
            print(&report::write(self.format, &[report::bundled_tables()], &[]))?;
            return Ok(Status::Done);
        };
        let rows = self.by.map(|rows| if rows == "entry_age" { SelectRows::EntryAge } else { SelectRows::AttainedAge });
        let choices = TableChoices { ending: None, part: self.part, rows };
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        let file = open_table(source, Path::new(source), choices, None, &mut sources, &mut diagnostics);
        if let Some(file) = &file {
            let warnings: Vec<String> = diagnostics.iter().map(|warning| sources.one_line(warning)).collect();
            let heading = if self.format == Style::Text { report::table_heading(file) + "\n" } else { String::new() };
            print(&(heading + &report::write(self.format, &report::table_sheets(&file.table), &warnings)))?;
        }
        remark(&sources.draw(&diagnostics));
        Ok(if file.is_some() { Status::Done } else { Status::BadInput })
    }
}
