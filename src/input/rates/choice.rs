//! Which columns of a block hold the rates that the user means.

use super::blocks::Block;
use super::select::{self, SelectColumns};
use super::stacked::Stacked;
use super::years;
use crate::diagnostic::one_of;
use crate::input::TableChoices;
use crate::input::grid::stem;
use crate::input::tabular::{Problem, Reading, column_letters, is_number, shortened};

const RATE_HEADINGS: [&str; 7] = ["q", "qx", "q_x", "qy", "q_y", "rate", "rates"];
/// The other columns of a life table.
const NO_RATES: [&str; 13] = ["p", "px", "d", "dx", "e", "ex", "m", "mx", "mu", "mux", "tx", "ax", "year"];
const MOST_LISTED: usize = 40;

/// The columns that make one table.
#[derive(Clone)]
pub enum Pick {
    One(usize),
    Select(SelectColumns),
    Years(Vec<usize>),
}

/// What a refusal needs to offer only options that work.
#[derive(Clone, Copy)]
pub struct Offers<'a> {
    pub is_readable: &'a dyn Fn(&Pick) -> bool,
    /// The rows need a condition too.
    pub stacked: Option<&'a Stacked>,
}

impl Pick {
    pub fn columns(&self) -> &[usize] {
        match self {
            Self::One(column) => std::slice::from_ref(column),
            Self::Select(SelectColumns { columns, .. }) | Self::Years(columns) => columns,
        }
    }
}

impl Block<'_> {
    /// The columns with figures that hold no ages, and that no condition reads. If there is none, those that are headed.
    pub fn value_columns(&self, choices: &TableChoices) -> Vec<usize> {
        let tested = choices.condition.as_ref().map(|condition| condition.columns(&self.headings)).unwrap_or_default();
        let free = (0..self.headings.width()).filter(|column| self.keys.iter().all(|key| key.column != *column));
        let has_figures = |column: &usize| {
            self.rows.iter().any(|row| is_number(row.cell(*column)) || row.cell(*column).flaw().is_some())
        };
        let with_figures: Vec<usize> =
            free.clone().filter(|column| has_figures(column) && !tested.contains(column)).collect();
        if with_figures.is_empty() {
            free.filter(|column| self.headings.get(*column).is_written).collect()
        } else {
            with_figures
        }
    }

    /// The tables that some columns make.
    pub fn picks(&self, columns: &[usize]) -> Vec<Pick> {
        let of_one_key = |a: &usize, b: &usize| self.key_of(*a).column == self.key_of(*b).column;
        let selects = select::find(&self.headings, columns).into_iter().map(Pick::Select);
        let by_year = columns.chunk_by(of_one_key).flat_map(|own| years::find(&self.headings, own)).map(Pick::Years);
        let mut picks: Vec<Pick> = selects.chain(by_year).collect();
        let is_alone = |column: &&usize| {
            let is_attained_age = !picks.is_empty() && stem(self.headings.get(**column).lowest()).starts_with("x+");
            !is_attained_age && picks.iter().all(|pick| !pick.columns().contains(column))
        };
        let alone: Vec<Pick> = columns.iter().filter(is_alone).map(|column| Pick::One(*column)).collect();
        picks.extend(alone);
        picks.sort_by_key(|pick| pick.columns()[0]);
        picks
    }

    /// What the user names, or the only table that can hold the rates.
    pub fn pick(&self, choices: &TableChoices, offers: Offers) -> Reading<Pick> {
        let (headings, columns) = (&self.headings, self.value_columns(choices));
        let (fitting, message) = match &choices.column {
            Some(wanted) => {
                let all: Vec<usize> =
                    (0..headings.width()).filter(|column| self.keys.iter().all(|key| key.column != *column)).collect();
                let found = Some(headings.find(wanted, &columns)).filter(|found| !found.is_empty());
                let found = found.unwrap_or_else(|| headings.find(wanted, &all));
                if found.is_empty() {
                    return Err(self
                        .choice(&format!("there is no column `{wanted}`"), &self.picks(&columns), choices, offers)
                        .unwrap_or_else(|| headings.no_such_column(wanted, &columns)));
                }
                let picks = self.picks(&found);
                let likeliest = Some(self.likeliest(picks.clone())).filter(|likeliest| !likeliest.is_empty());
                (likeliest.unwrap_or(picks), format!("several columns are headed `{wanted}`"))
            }
            None => {
                let headed: Vec<usize> =
                    columns.iter().copied().filter(|column| headings.get(*column).is_written).collect();
                let picks = self.picks(if headed.is_empty() { &columns } else { &headed });
                if picks.len() > 1 && picks.iter().filter(|pick| matches!(pick, Pick::Select(_))).count() < 2 {
                    select::check_steps(headings, &headed)?;
                }
                (self.likeliest(picks), "several columns could hold the rates".into())
            }
        };
        match &fitting[..] {
            [only] => Ok(only.clone()),
            [] => {
                Err(Problem::of_row(headings.line, "no column is headed as rates or survivors", "head it `q` or `lx`"))
            }
            _ => Err(self.choice(&message, &fitting, choices, offers).unwrap_or_else(|| {
                let option = self.option(&fitting[0], choices);
                Problem::of_row(headings.line, message, format!("pick one, as with {option}"))
            })),
        }
    }

    /// Leaves out the other columns of a life table.
    fn likeliest(&self, picks: Vec<Pick>) -> Vec<Pick> {
        let stems = |pick: &Pick| -> Vec<String> {
            let heading = self.headings.get(pick.columns()[0]);
            if let Pick::One(_) = pick { vec![stem(heading.lowest()), stem(&heading.own())] } else { Vec::new() }
        };
        let is_rate = |pick: &Pick| {
            let is_symbol = self.headings.get(pick.columns()[0]).full().contains("q(x)");
            is_symbol || stems(pick).iter().any(|stem| RATE_HEADINGS.contains(&stem.as_str()))
        };
        // Beside `q`, a column `q female` is a choice to be made, and so is a select table.
        let is_like_rate = |pick: &Pick| {
            is_rate(pick)
                || !matches!(pick, Pick::One(_))
                || stems(pick).iter().any(|stem| stem.starts_with("q_") || stem.starts_with("qx_"))
        };
        let is_other = |pick: &Pick| stems(pick).iter().any(|stem| NO_RATES.contains(&stem.replace('_', "").as_str()));
        match (picks.len(), picks.iter().any(is_rate)) {
            (1, _) if !is_other(&picks[0]) => picks,
            (_, true) => picks.into_iter().filter(is_like_rate).collect(),
            (_, false) => picks.into_iter().filter(|pick| !is_other(pick)).collect(),
        }
    }

    fn option(&self, pick: &Pick, choices: &TableChoices) -> String {
        match *pick.columns() {
            [only] => self.headings.option(&choices.file, "column", only, &self.value_columns(choices)),
            ref several => choices.file.wording("column", &letters(several)),
        }
    }

    /// Lists the tables that can be read, each with its letters and its first rates.
    fn choice(&self, message: &str, picks: &[Pick], choices: &TableChoices, offers: Offers) -> Option<Box<Problem>> {
        let readable: Vec<&Pick> = picks.iter().filter(|pick| (offers.is_readable)(pick)).take(MOST_LISTED).collect();
        let heading = |pick: &Pick| match pick.columns() {
            [first, .., last] => {
                format!("{} to {}", self.headings.get(*first).full(), self.headings.get(*last).lowest())
            }
            columns => [self.title_over(columns[0]), self.headings.get(columns[0]).full()].concat(),
        };
        let widest = |width: &dyn Fn(&Pick) -> usize| readable.iter().map(|pick| width(pick)).max();
        let (left, middle) =
            (widest(&|pick| letters(pick.columns()).len())?, widest(&|pick| heading(pick).chars().count().min(90))?);
        let line = |pick: &&Pick| {
            let (column, key) = (pick.columns()[0], self.key_of(pick.columns()[0]).column);
            let filled: Vec<_> = self.rows.iter().filter(|row| is_number(row.cell(column))).take(3).collect();
            let rates: Vec<String> = filled.iter().map(|row| shortened(&row.cell(column).text())).collect();
            let from = filled.first().map(|row| shortened(&row.cell(key).text())).unwrap_or_default();
            let heading: String = heading(pick).chars().filter(|sign| !sign.is_control()).take(90).collect();
            format!("\n  {:left$}  {heading:middle$}  from {from}: {}", letters(pick.columns()), rates.join("  "))
        };
        let mut options: Vec<String> = readable.iter().take(20).map(|pick| self.option(pick, choices)).collect();
        let mut first = String::new();
        if let Some(stacked) = offers.stacked {
            let with_each = |own: &String| {
                stacked.options.iter().map(|rows| format!("{own}{rows}").replace("``", " ")).collect::<Vec<_>>()
            };
            (options, first) =
                (options.iter().flat_map(with_each).take(20).collect(), format!("{}, and ", stacked.message()));
        }
        let message = format!("{first}{message}:{}", readable.iter().map(line).collect::<String>());
        Some(Problem::of_row(self.headings.line, message, format!("add {}", one_of(&options))))
    }

    /// Where tables stand side by side with the same headings, the title over this one, and a colon.
    fn title_over(&self, column: usize) -> String {
        let is_twin =
            |other: usize| other != column && self.headings.get(other).full() == self.headings.get(column).full();
        let cells =
            self.titles.iter().rev().flat_map(|line| (self.key_of(column).column..=column).map(|own| line.cell(own)));
        let title = cells
            .filter(|_| self.keys.len() > 1 && (0..self.headings.width()).any(is_twin))
            .find(|cell| !cell.is_empty());
        title.map(|cell| format!("{}: ", shortened(&cell.text()))).unwrap_or_default()
    }

    /// The ages of a column are the nearest to its left.
    pub fn key_of(&self, column: usize) -> super::blocks::KeyColumn {
        *self.keys.iter().rfind(|key| key.column < column).unwrap_or(&self.keys[0])
    }
}

fn letters(columns: &[usize]) -> String {
    match columns {
        [first, .., last] => format!("{}:{}", column_letters(*first), column_letters(*last)),
        _ => columns.iter().map(|column| column_letters(*column)).collect(),
    }
}
