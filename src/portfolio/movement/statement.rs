//! The lines of a movement, totalled over the policies.

use std::collections::BTreeMap;

use super::policy::{Line, PolicyMovement, RESERVES, Reserves};
use crate::decimal::Unit;
use crate::portfolio::totals::Sum;
use crate::report::Style;
use crate::results::{Cell, Format, Section, Sheet};

/// So many policies are named.
const MOST_NAMED: usize = 10;

#[derive(Clone, Copy, Default)]
struct LineTotal {
    policies: Sum,
    reserves: [Sum; 4],
}

/// A policy whose movement is not explained.
pub struct Suspect {
    pub id: String,
    /// The largest of its amounts, without the sign.
    pub size: f64,
    pub amounts: Reserves,
    pub cause: String,
}

#[derive(Default)]
pub struct Statement {
    lines: BTreeMap<Line, LineTotal>,
    /// How many there are, and the largest.
    pub unexplained_rows: usize,
    suspects: Vec<Suspect>,
}

impl Statement {
    pub fn add(&mut self, movement: PolicyMovement) {
        for posting in movement.0 {
            let total = self.lines.entry(posting.line).or_default();
            total.policies.add(posting.policies);
            total.reserves.iter_mut().zip(posting.reserves).for_each(|(sum, amount)| sum.add(amount));
        }
    }

    pub fn add_suspect(&mut self, suspect: Suspect) {
        self.unexplained_rows += 1;
        self.keep(suspect);
    }

    fn keep(&mut self, suspect: Suspect) {
        self.suspects.insert(self.suspects.partition_point(|other| other.size >= suspect.size), suspect);
        self.suspects.truncate(MOST_NAMED);
    }

    pub fn merge(&mut self, later: Self) {
        for (line, more) in later.lines {
            let total = self.lines.entry(line).or_default();
            total.policies.merge(more.policies);
            total.reserves.iter_mut().zip(more.reserves).for_each(|(sum, more)| sum.merge(more));
        }
        self.unexplained_rows += later.unexplained_rows;
        later.suspects.into_iter().for_each(|suspect| self.keep(suspect));
    }

    /// For the first so many reserves.
    pub fn sections(mut self, reserves: usize, digits: u8, style: Style) -> Vec<Section> {
        let blank = if matches!(style, Style::Text | Style::Markdown) { Cell::Text(String::new()) } else { Cell::None };
        let (plain, money) = (Format::default(), Format { unit: Unit::Plain, digits: Some(digits) });
        let amounts = || RESERVES[..reserves].iter().map(move |(name, _)| (*name, money));
        for line in Line::kinds().filter(|line| !matches!(line, Line::Exits(_) | Line::StatusChanges(_))) {
            self.lines.entry(line).or_default();
        }
        let row = |(line, total): (&Line, &LineTotal)| {
            let name = match line {
                Line::Exits(which) | Line::StatusChanges(which) => format!("{}: {which}", line.kind()),
                _ => line.kind().into(),
            };
            let policies = (!matches!(line, Line::Flow(_) | Line::ChangeOfBasis)).then(|| total.policies.value());
            let amounts = total.reserves[..reserves].iter().map(|sum| Cell::Number(sum.value()));
            [Cell::Text(name), policies.map_or(blank.clone(), Cell::Number)].into_iter().chain(amounts).collect()
        };
        let columns = [("line", plain), ("policies", plain)].into_iter().chain(amounts());
        let mut sections = vec![Sheet::section("movement", columns, self.lines.iter().map(row).collect())];
        if !self.suspects.is_empty() {
            let row = |Suspect { id, amounts, cause, .. }| {
                let amounts = amounts.into_iter().take(reserves).map(Cell::Number);
                [Cell::Text(id)].into_iter().chain(amounts).chain([Cell::Text(cause)]).collect()
            };
            let columns = [("id", plain)].into_iter().chain(amounts()).chain([("likely_cause", plain)]);
            sections.push(Sheet::section("unexplained", columns, self.suspects.into_iter().map(row).collect()));
        }
        sections
    }
}
