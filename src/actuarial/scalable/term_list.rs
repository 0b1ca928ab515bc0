//! A contract's legs as terms of the form `amount × (column − column)`.

use std::ops::Range;

use smallvec::SmallVec;

use super::arena::{ArenaColumn, ColumnArena};
use crate::actuarial::quantity::Lanes;
use crate::actuarial::{Amount, Condition, Contract, Dating, Flow, Frequency, Leg, Status};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PaymentKind {
    Premiums,
    Benefits,
    Selling,
    Administration,
}

/// A level amount over a run of durations.
#[derive(Clone, Copy)]
pub struct Term<const N: usize> {
    pub amount: Lanes<N>,
    pub run: Run,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Run {
    /// Where its column is in the arena, at duration 0.
    pub column: u16,
    pub from: u8,
    pub to: u8,
    /// The first duration at which it counts; before that a guarantee has not started.
    pub counts_from: u8,
    pub kind: PaymentKind,
    /// The instalments in a year, if they leave the reserve on their days or are unearned for a time; otherwise 0.
    pub instalments: u8,
    flags: u8,
}

impl Run {
    const SUMMED: u8 = 1;
    const CERTAIN: u8 = 2;
    const DATED: u8 = 4;

    /// Whether it differs at most in where its column lies.
    pub fn is_like(self, other: Self) -> bool {
        self == Self { column: self.column, ..other }
    }

    /// It reads a difference of sums, and not one value of a yearly column.
    #[inline(always)]
    pub fn is_summed(self) -> bool {
        self.flags & Self::SUMMED != 0
    }

    /// It is divided by v^x, and not by D.
    #[inline(always)]
    pub fn is_certain(self) -> bool {
        self.flags & Self::CERTAIN != 0
    }

    /// Its instalments leave the reserve on their days.
    #[inline(always)]
    pub fn is_dated(self) -> bool {
        self.flags & Self::DATED != 0
    }
}

/// The terms of a contract, while they are being collected.
pub struct TermList<'a, const N: usize> {
    contract: &'a Contract,
    pub arena: &'a mut ColumnArena,
    pub list: SmallVec<[Term<N>; 6]>,
    /// False if a payment has no such terms, or runs past the columns or past what a [`Run`] can hold.
    pub fit: bool,
    /// False if the terms do not tell what is paid when within a year.
    pub fit_within_years: bool,
}

impl<'a, const N: usize> TermList<'a, N> {
    pub fn new(contract: &'a Contract, arena: &'a mut ColumnArena) -> Self {
        Self { contract, arena, list: SmallVec::new(), fit: true, fit_within_years: true }
    }

    /// `lanes` is 1 for each lane in which the legs count.
    pub fn add_legs(&mut self, kind: PaymentKind, legs: &[Leg], lanes: Lanes<N>) {
        for leg in legs {
            let is_whole = |time: f64| time == f64::from(time as u32) || time == f64::INFINITY;
            let is_dated = !matches!(leg.dating, Dating::Spread | Dating::AtMaturity) && leg.is_for_survivors();
            let times = leg.frequency().per_year().filter(|_| is_dated || kind == PaymentKind::Premiums);
            if is_dated || times.is_some() {
                let is_even =
                    is_whole(leg.window.from) && is_whole(leg.window.to) || leg.frequency() == Frequency::Yearly;
                self.fit_within_years &= is_even && (leg.dating != Dating::Offset || is_whole(leg.window.to));
                self.fit &= !matches!(leg.amount, Amount::Timed(_));
            }
            self.fit &= leg.dating != Dating::Once || is_whole(leg.moment);
            let dated = if is_dated && times.is_some() { Run::DATED } else { 0 };
            let run = Run {
                column: 0,
                from: 0,
                to: 0,
                counts_from: 0,
                kind,
                instalments: times.unwrap_or(0) as u8,
                flags: dated,
            };
            self.add_leg(leg, run, lanes);
        }
    }

    fn add_leg(&mut self, leg: &Leg, like: Run, lanes: Lanes<N>) {
        let Contract { insured, status, .. } = self.contract;
        let (life, entry, end, is_alive) =
            (&*insured.life, insured.entry, insured.years() + 1, *status != Status::Deceased);
        let amounts = |amount: f64| lanes * Lanes::from(amount);
        match leg.condition {
            Condition::Contingent(flow) => leg.runs(0..if is_alive { end } else { 0 }, |amount, run| {
                let column = if run.len() == 1 { ArenaColumn::Yearly(flow) } else { ArenaColumn::Summed(flow) };
                self.add(column, run, 0, like, amounts(amount));
            }),
            Condition::Certain { frequency, once_reached } => leg.runs(0..usize::MAX, |amount, run| {
                if run.end > end {
                    return self.fit = false;
                }
                // Up to its start, a guarantee is a payment of its value then.
                let start = once_reached.map(usize::from);
                if let Some(start) = start.filter(|_| is_alive) {
                    let value: f64 = run.clone().map(|t| life.certain_year(frequency, entry + t)).sum();
                    let (undated, value) =
                        (Run { instalments: 0, flags: 0, ..like }, amount * value / life.discount(entry + start));
                    self.add(ArenaColumn::Yearly(Flow::D), start..start + 1, 0, undated, amounts(value));
                }
                self.fit_within_years &= is_alive || start.is_none();
                let is_one_payment = run.len() == 1 && frequency == Frequency::Yearly;
                let column = if is_one_payment { ArenaColumn::Discount } else { ArenaColumn::Certain(frequency) };
                let counts_from = start.map_or(0, |start| if is_alive { start } else { leg.moment as usize } + 1);
                self.add(column, run, counts_from, like, amounts(amount));
            }),
            Condition::AfterExit(cause) => leg.runs(1..usize::MAX, |amount, run| {
                self.fit &= run.end <= end;
                for date in run.start..run.end.min(end) {
                    let value = amounts(amount * life.discount(entry + date));
                    self.add(ArenaColumn::Leavers(cause), 0..date, 0, like, value);
                }
            }),
        }
    }

    fn add(&mut self, column: ArenaColumn, run: Range<usize>, counts_from: usize, like: Run, amount: Lanes<N>) {
        let flags = match column {
            ArenaColumn::Yearly(_) => 0,
            ArenaColumn::Summed(_) | ArenaColumn::Leavers(_) => Run::SUMMED,
            ArenaColumn::Discount => Run::CERTAIN,
            ArenaColumn::Certain(_) => Run::CERTAIN | Run::SUMMED,
        };
        let insured = &self.contract.insured;
        let column = self.arena.start(&insured.life, column) + insured.entry;
        self.fit &= run.end.max(counts_from) <= u8::MAX.into() && column <= u16::MAX.into();
        let [from, to, counts_from] = [run.start, run.end, counts_from].map(|duration| duration as u8);
        let run = Run { column: column as u16, from, to, counts_from, flags: flags | like.flags, ..like };
        match self.list.iter_mut().find(|term| term.run == run) {
            Some(term) => term.amount = term.amount + amount,
            None => self.list.push(Term { amount, run }),
        }
    }
}
