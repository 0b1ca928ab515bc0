//! `tetens reconcile`.

use std::path::PathBuf;

use encoding_rs::Encoding;

use super::outcome::{ExitStatus, Outcome};
use crate::compile::program::{Matching, Tolerance};
use crate::diagnostic::Sources;
use crate::host::{Machine, OutputFile, print, remark};
use crate::input::encoding_named;
use crate::input::tabular::{Choices, GivenAs, Input, Mark};
use crate::reconcile::reconcile;
use crate::report::{self, Style};
use crate::tasks::options::{mark, pair, tolerance};
use crate::tasks::stream::expect_csv;

#[derive(clap::Args)]
pub struct Reconcile {
    /// Our results: CSV, TSV, xlsx, xls, ods or Parquet; `-` for standard input
    ours: PathBuf,
    /// The other system's
    theirs: PathBuf,
    /// The column by which rows match, or OURS=THEIRS; repeat it for a key of several
    #[arg(long = "key", value_name = "COLUMN", required = true, value_delimiter = ',')]
    keys: Vec<String>,
    /// Allow this absolute difference: in all columns, or as COLUMN=ABS in one; may be repeated
    #[arg(long, value_name = "ABS", value_parser = by_column, allow_negative_numbers = true)]
    tolerance: Vec<(Option<String>, f64)>,
    /// The same for a relative difference; a cell passes within either
    #[arg(long, value_name = "REL", value_parser = by_column, allow_negative_numbers = true)]
    relative: Vec<(Option<String>, f64)>,
    /// Say which of their headings is meant by one of ours; may be repeated
    #[arg(long = "column", value_name = "OURS=THEIRS", value_parser = pair)]
    columns: Vec<(String, String)>,
    /// Leave one of our columns uncompared; may be repeated
    #[arg(long = "ignore", value_name = "COLUMN")]
    ignored: Vec<String>,
    /// Write all findings to this CSV file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How many rows of each list to print
    #[arg(long, value_name = "N", default_value_t = 10)]
    top: usize,
    /// How to write the findings
    #[arg(long, value_enum, default_value_t)]
    format: Style,
    /// The sheet of their workbook
    #[arg(long)]
    sheet: Option<String>,
    /// The decimal mark of their file, if its numbers do not show it
    #[arg(long, value_name = "point|comma", value_parser = mark)]
    decimal: Option<Mark>,
    /// The encoding of their text file, such as windows-1251
    #[arg(long, value_name = "NAME", value_parser = encoding_named)]
    encoding: Option<&'static Encoding>,
    /// The sheet of our workbook
    #[arg(long, value_name = "SHEET")]
    our_sheet: Option<String>,
    /// The decimal mark of our file, if its numbers do not show it
    #[arg(long, value_name = "point|comma", value_parser = mark)]
    our_decimal: Option<Mark>,
    /// The encoding of our text file
    #[arg(long, value_name = "NAME", value_parser = encoding_named)]
    our_encoding: Option<&'static Encoding>,
}

fn by_column(text: &str) -> Result<(Option<String>, f64), String> {
    match text.rsplit_once('=') {
        Some((column, size)) => Ok((Some(column.trim().into()), tolerance(size)?)),
        None => Ok((None, tolerance(text)?)),
    }
}

impl Reconcile {
    pub(super) fn execute(mut self) -> Outcome {
        for key in &mut self.keys {
            if let Ok((ours, theirs)) = pair(key) {
                self.columns.push((ours.clone(), theirs));
                *key = ours;
            }
        }
        let inputs = [self.ours.clone(), self.theirs.clone()];
        let output = self
            .output
            .as_ref()
            .map(|path| expect_csv(path).and_then(|()| OutputFile::create(path, &inputs)))
            .transpose()?;
        let tolerances = [(self.tolerance, false), (self.relative, true)].into_iter();
        let tolerances = tolerances.flat_map(|(given, is_relative)| {
            given.into_iter().map(move |(column, size)| Tolerance { column, size, is_relative })
        });
        let matching = Matching { keys: self.keys, tolerances: tolerances.collect(), ignored: self.ignored };
        let ours = Choices {
            sheet: self.our_sheet,
            decimal: self.our_decimal,
            encoding: self.our_encoding,
            given_as: GivenAs::OurOptions,
            ..Choices::default()
        };
        let theirs = Choices {
            sheet: self.sheet,
            decimal: self.decimal,
            encoding: self.encoding,
            columns: self.columns,
            ..Choices::default()
        };
        let found = match reconcile(
            &Machine,
            [(Input::File(&Machine, &self.ours), &ours), (Input::File(&Machine, &self.theirs), &theirs)],
            &matching,
        ) {
            Ok(found) => found,
            Err(mistake) => {
                remark(&Sources::default().draw(&[mistake]));
                return Ok(ExitStatus::BadInput);
            }
        };
        let output = output.map(|mut output| output.put(&found.findings()).map(|()| output)).transpose()?;
        print(&report::write(self.format, &found.summary(self.top), &found.notes()))?;
        output.map(OutputFile::finish).transpose()?;
        found.notes().iter().for_each(|note| remark(&format!("note: {note}\n")));
        remark(&format!("{}\n", found.verdict()));
        Ok(if found.agrees() { ExitStatus::Done } else { ExitStatus::Failed })
    }
}
