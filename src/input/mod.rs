//! Bytes to text, tables and parameters.

mod bundled;
mod encoding;
mod grid;
pub mod lookup;
mod parameters;
mod rates;
pub mod tabular;
mod text;
mod xtbml;
mod xtbml_claims;

use std::ops::{Range, RangeInclusive};
use std::path::Path;

pub use bundled::{BUNDLED_TABLES, BundledTable, STANDARD_MODULES, bundled_table};
pub use encoding::encoding_named;
pub use grid::{Operand, RowCondition};
pub use parameters::{Setting, Typed, read_settings};
pub use text::{file_hash, hash, portable, read_text, unify_line_ends, unreadable};

use crate::actuarial::{RateTable, SecondAxis};
use crate::diagnostic::{Code, Diagnostic, FileId, Sources, Span};
use crate::world::{PathKind, World};

/// No table reaches further.
const OLDEST: u32 = 1000;

/// A mistake in a text that is not a spec.
#[derive(Debug)]
pub struct BadInput {
    pub bytes: Range<usize>,
    pub message: String,
    pub hint: String,
}

impl BadInput {
    fn new(bytes: Range<usize>, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { bytes, message: message.into(), hint: hint.into() }
    }

    pub fn in_file(self, file: FileId) -> Diagnostic {
        Diagnostic::error(Code::BadFile, Span::new(file, self.bytes), self.message).hint(self.hint)
    }
}

/// What the user may say about a table file.
#[derive(Clone, Debug, Default)]
pub struct TableChoices {
    pub file: tabular::Choices,
    /// The heading or the letter of the rates, and of the ages.
    pub column: Option<String>,
    pub ages: Option<String>,
    pub condition: Option<RowCondition>,
    pub measured: Option<Measured>,
    pub ending: Option<Ending>,
    /// Which of the file's tables, counted from 1.
    pub part: Option<usize>,
    pub rows: Option<SelectRows>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Closed,
    Extended,
}

/// What the figures of a table are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Measured {
    Units,
    Percent,
    Permille,
    Survivors,
    /// Per ten to this power, as a heading may say.
    #[value(skip)]
    Per(usize),
}

impl Measured {
    /// By way of the digits, so that 3.59 per mille is the very number 0.00359.
    fn in_units(self, figure: f64) -> f64 {
        let places = match self {
            Self::Percent => 2,
            Self::Permille => 3,
            Self::Per(power) => power,
            Self::Units | Self::Survivors => return figure,
        };
        format!("{figure}e-{places}").parse().unwrap_or(figure)
    }
}

/// What the ages down the side of a select table are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SelectRows {
    EntryAge,
    AttainedAge,
}

#[derive(Debug)]
pub struct TableFile {
    pub table: RateTable,
    pub title: Option<String>,
    pub remarks: Remarks,
    /// If it is one column of a select table, the durations for which that holds.
    pub durations: Option<RangeInclusive<u32>>,
}

#[derive(Debug, Default)]
pub struct Remarks {
    /// What was done to the file's figures to make rates of them.
    pub notes: Vec<String>,
    /// What the file leaves open, and how to settle it.
    pub doubts: Vec<(String, String)>,
}

/// Reads a bundled table.
pub fn read_bundled(table: &BundledTable, choices: &TableChoices) -> Result<TableFile, Diagnostic> {
    let file = rates::of_text(table.text, choices).map_err(|problem| problem.in_file(table.name))?;
    let title = Some(format!("{}: {}; {}", table.name, table.population, table.publisher));
    Ok(TableFile { title, ..file }.ended(choices))
}

/// Reads a table in XTbML or in any tabular format; the file itself says which.
pub fn read_table(
    world: &dyn World,
    path: &Path,
    choices: &TableChoices,
    sources: &mut Sources,
) -> Result<TableFile, Diagnostic> {
    sources.note_input(path);
    let name = portable(path);
    let markup = (world.kind_of(path) == PathKind::File).then(|| text::markup(world, path)).flatten().transpose();
    let file = match markup
        .map_err(|reason| Diagnostic::unplaced(Code::Unreadable, format!("cannot read {name}: {reason}")))?
    {
        None => rates::of_file(tabular::Input::File(world, path), choices).map_err(|problem| problem.in_file(&name))?,
        Some(_) if choices.is_for_a_sheet() => {
            let mistake = Diagnostic::unplaced(
                Code::Misplaced,
                format!("{name}: an XTbML file has no sheets or columns, and says its own unit"),
            );
            return Err(mistake.hint("pick one of its tables with `part`"));
        }
        Some(text) => {
            xtbml::read(&text, choices).map_err(|mistake| mistake.in_file(sources.add(name, text.as_str())))?
        }
    };
    Ok(file.ended(choices))
}

impl TableChoices {
    fn is_for_a_sheet(&self) -> bool {
        let picks_cells =
            self.column.is_some() || self.ages.is_some() || self.condition.is_some() || self.file.area.is_some();
        picks_cells || self.measured.is_some() || self.file.sheet.is_some()
    }
}

impl TableFile {
    fn ended(mut self, choices: &TableChoices) -> Self {
        if let Some(ending) = choices.ending {
            self.table.closed = ending == Ending::Closed;
            self.table.extended = ending == Ending::Extended;
        }
        self
    }
}

/// The error is the index at which the survivors rise, or fall below 0.
fn rates_of_survivors(survivors: &[f64]) -> Result<Vec<f64>, usize> {
    let pairs = || survivors.windows(2);
    match pairs().position(|pair| !(0.0..=pair[0]).contains(&pair[1])) {
        Some(before) => Err(before + 1),
        None => Ok(pairs().take_while(|pair| pair[0] > 0.0).map(|pair| (pair[0] - pair[1]) / pair[0]).collect()),
    }
}

/// Some files fill the ages after the end of life with zeros.
fn drop_zeros_after_life(first: u32, rates: &mut Vec<f64>, notes: &mut Vec<String>) {
    let filled = rates.iter().rposition(|rate| *rate > 0.0).map_or(rates.len(), |last| last + 1);
    if filled < rates.len() && rates[filled - 1] >= 0.3 {
        notes.push(format!("The rates of 0 from age {} on are read as blanks.", first as usize + filled));
        rates.truncate(filled);
    }
}

/// Whether at each attained age the select rates rise with the duration towards the ultimate rate.
fn wears_off(select: &SecondAxis, ultimate: &RateTable) -> bool {
    let SecondAxis::Select { rates, .. } = select else { return false };
    rates.iter().all(|(&(entry, duration), rate)| {
        let longer = entry.checked_sub(1).and_then(|earlier| rates.get(&(earlier, duration + 1)).copied());
        longer.or(ultimate.rate(f64::from(entry + duration), None).ok()).is_none_or(|longer| *rate <= longer)
    })
}

/// A finite number in plain or scientific notation.
fn number(text: &str) -> Option<f64> {
    text.trim().parse::<f64>().ok().filter(|value| value.is_finite())
}

/// A whole number from 0 to `most`, also if written `31.0`.
fn whole_number(text: &str, most: u32) -> Option<u32> {
    number(text)
        .filter(|value| value.fract() == 0.0 && (0.0..=f64::from(most)).contains(value))
        .map(|value| value as u32)
}

/// What is wrong if `age` follows `previous` in a table.
fn out_of_step(what: &str, previous: u32, age: u32) -> Option<(String, &'static str)> {
    match age.checked_sub(previous) {
        Some(1) => None,
        Some(0) => Some((format!("{what} {age} is repeated"), "keep one of the two rates")),
        Some(_) => Some((format!("the table jumps from {what} {previous} to {age}"), "it needs a rate for every year")),
        None => Some((format!("{what} {age} comes after {previous}"), "sort the rows in rising order, each once")),
    }
}
