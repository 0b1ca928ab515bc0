//! Options that several commands share.

use std::path::PathBuf;

use crate::input::tabular::{Choices, DateOrder, GivenAs, Mark};
use crate::pipeline::Parameters;

#[derive(clap::Args)]
pub struct ParameterOptions {
    /// Replace a `param` of the spec; may be repeated, and prevails over --params
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = pair)]
    settings: Vec<(String, String)>,
    /// Replace `param`s from a file of `name: value` lines
    #[arg(long, value_name = "FILE.yaml")]
    params: Option<PathBuf>,
}

impl ParameterOptions {
    pub fn parameters(&self) -> Parameters<'_> {
        Parameters { file: self.params.as_deref(), settings: &self.settings }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub struct FileOptions {
    /// Say which heading is meant by one of our names, as in age=Eintrittsalter; may be repeated
    #[arg(long = "column", value_name = "NAME=HEADING", value_parser = pair)]
    columns: Vec<(String, String)>,
    /// Leave a column unread; may be repeated
    #[arg(long = "ignore", value_name = "HEADING")]
    ignored: Vec<String>,
    /// The sheet of a workbook, by name or by number from 1
    #[arg(long)]
    sheet: Option<String>,
    /// The decimal mark, if the file's numbers do not show it
    #[arg(long, value_name = "point|comma", value_parser = mark)]
    decimal: Option<Mark>,
    /// Whether 01/02/2024 has the day or the month first, if the file's dates do not show it
    #[arg(long, value_enum, value_name = "ORDER")]
    date_order: Option<DateOrder>,
}

impl FileOptions {
    pub fn choices(&self) -> Choices {
        Choices {
            sheet: self.sheet.clone(),
            decimal: self.decimal,
            date_order: self.date_order,
            columns: self.columns.clone(),
            ignored: self.ignored.clone(),
            given_as: GivenAs::Options,
        }
    }
}

pub fn pair(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => Ok((name.into(), value.into())),
        _ => Err("write a name, `=` and a value, as in rate=3%".into()),
    }
}

pub fn mark(text: &str) -> Result<Mark, String> {
    match text {
        "point" | "dot" | "." => Ok(Mark::Point),
        "comma" | "," => Ok(Mark::Comma),
        _ => Err("write `point` or `comma`".into()),
    }
}

pub fn tolerance(text: &str) -> Result<f64, String> {
    let value = text.parse().ok().filter(|value| (0.0..f64::INFINITY).contains(value));
    value.ok_or_else(|| "give a number from 0 on, with a decimal point, such as 0.01 or 1e-9".into())
}
