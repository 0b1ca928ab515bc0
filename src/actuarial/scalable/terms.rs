//! A contract as terms of the form `amount × (column − column)`, from which its present values at any duration are
//! read with no branch. Each amount is there for two scales, 0 and a reference.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::arena::{ArenaColumn, ColumnArena, ColumnArenas};
use crate::actuarial::columns::cancels;
use crate::actuarial::quantity::Pair;
use crate::actuarial::{
    Condition, Contract, Flow, Interim, Leg, Payments, PolicyValuation, PremiumKind, Status, Valuation,
};

/// A contract at one value of the parameter in which it is linear.
#[derive(Clone, Copy)]
pub struct PricedAt<'a> {
    pub contract: &'a Contract,
    pub sum: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PaymentKind {
    Premiums,
    Benefits,
    Selling,
    Administration,
}

/// A level amount over a run of durations.
#[derive(Clone, Copy)]
struct Term {
    /// At the scale 0, and at the reference scale.
    amount: Pair,
    run: Run,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Run {
    /// Where its column is in the arena, at duration 0. A run of one year reads a yearly column, and a longer one its sums.
    column: u16,
    from: u8,
    to: u8,
    /// The first duration at which it counts; before that a guarantee has not started.
    counts_from: u8,
    /// It is divided by v^x, and not by D.
    is_certain: bool,
    kind: PaymentKind,
}

pub struct ColumnTerms {
    columns: Arc<[f64]>,
    /// Where D and v^x are in them, at duration 0.
    divisors: [u16; 2],
    has_premiums: bool,
    pub has_costs: bool,
    pub term: f64,
    pub premium_term: f64,
    /// The last that the terms can value.
    pub last_duration: f64,
    pub per_reference: f64,
    pub sum: Pair,
    terms: SmallVec<[Term; 6]>,
    /// By [`PremiumKind`].
    premiums: [Pair; 4],
}

impl ColumnTerms {
    /// From what a contract is at the scale `reference`, and at 0 unless it is nothing there.
    pub fn new(arenas: &mut ColumnArenas, at_reference: PricedAt, reference: f64, at_zero: Option<PricedAt>) -> Self {
        let (contract, life) = (at_reference.contract, &at_reference.contract.insured.life);
        let (entry, arena) = (contract.insured.entry, arenas.of(life));
        let mut terms = TermList { contract, arena, list: SmallVec::new(), fit: true };
        terms.add_legs(PaymentKind::Premiums, &contract.premiums, [1.0, 1.0]);
        for (priced, sides) in [(Some(at_reference), [0.0, 1.0]), (at_zero, [1.0, 0.0])] {
            let Some(PricedAt { contract, .. }) = priced else { continue };
            terms.add_legs(PaymentKind::Benefits, &contract.benefits, sides);
            terms.add_legs(PaymentKind::Selling, &contract.costs.selling, sides);
            terms.add_legs(PaymentKind::Administration, &contract.costs.administration, sides);
        }
        let TermList { arena, list, fit, .. } = terms;
        let (columns, are_new) = arena.values(life);
        arenas.new_bytes += if are_new { size_of_val(&*columns) } else { 0 };
        // Where the contract would add years one by one, or start its columns again, it has to value its policies itself.
        let loses_digits = |Term { run, .. }: &Term| {
            let end = run.column as usize + usize::from(run.to);
            run.to - run.from > 1 && cancels(columns[end - 1], columns[end])
        };
        // Below 0% the sums of the columns dwarf their differences.
        let keeps_digits = !life.has_negative_interest() && !list.iter().any(loses_digits);
        let durations = 0..=if fit && keeps_digits { contract.last_duration().ceil() as i32 } else { -1 };
        let valued = durations.take_while(|t| life.columns().can_value(entry + *t as usize)).count();
        let pair = |value: fn(PricedAt) -> f64| Pair([at_zero.map_or(0.0, value), value(at_reference)]);
        let mut terms = Self {
            columns,
            divisors: [entry, entry + life.end() + 2].map(|start| start as u16),
            has_premiums: !contract.premiums.is_empty(),
            has_costs: at_zero.iter().chain([&at_reference]).any(|priced| !priced.contract.costs.is_empty()),
            term: contract.term,
            premium_term: contract.premium_term,
            last_duration: contract.last_duration().min(valued as f64 - 1.0),
            per_reference: 1.0 / reference,
            sum: pair(|priced| priced.sum),
            terms: list,
            premiums: Default::default(),
        };
        let zillmered = pair(|priced| priced.contract.costs.zillmered);
        if !fit {
            terms.terms.clear();
        }
        let at_issue = PolicyYear { zillmered, ..terms.in_year(Interim::at(0.0, contract.term)) };
        terms.premiums = PremiumKind::ALL.map(|kind| at_issue.equivalent_premium(kind));

        terms
    }

    /// What it takes in memory, apart from its columns.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + if self.terms.spilled() { self.terms.capacity() * size_of::<Term>() } else { 0 }
    }

    #[inline(always)]
    pub fn in_year(&self, interim: Interim) -> PolicyYear<'_> {
        let mut values = [PresentValues::default(); 2];
        self.add_present_values(interim.year, &mut values[..1]);
        if interim.elapsed != 0.0 {
            self.add_present_values(interim.year + 1, &mut values[1..]);
        }
        PolicyYear { contract: self, year: interim.year, start: values[0], end: values[1], zillmered: Pair::default() }
    }

    /// Gives `visit` the start of each policy year that the terms can value, until it gives nothing.
    pub fn each_year(&self, mut visit: impl FnMut(usize, PolicyYear) -> Option<()>) -> Option<()> {
        let mut values = vec![PresentValues::default(); (self.last_duration.ceil() + 1.0) as usize];
        self.add_present_values(0, &mut values);
        let year = |year, start| PolicyYear { contract: self, year, start, end: start, zillmered: Pair::default() };
        values.into_iter().enumerate().try_for_each(|(t, start)| visit(t, year(t, start)))
    }

    /// For the durations from `first` on.
    #[inline(always)]
    fn add_present_values(&self, first: usize, values: &mut [PresentValues]) {
        let columns = &*self.columns;
        for &Term { amount, run } in &self.terms {
            let (column, from, to) = (usize::from(run.column), usize::from(run.from), usize::from(run.to));
            let (end, divisors) = (
                only_if(to - from > 1, columns[column + to]),
                &columns[self.divisors[usize::from(run.is_certain)].into()..],
            );
            let share = only_if(run.kind == PaymentKind::Premiums, amount.0[0]);
            for (t, values) in (first..).zip(&mut *values) {
                let value = only_if(
                    (usize::from(run.counts_from) <= t) & (t < to),
                    (columns[column + t.max(from)] - end) / divisors[t],
                );
                values.by_kind[run.kind as usize] = values.by_kind[run.kind as usize] + amount * Pair::from(value);
                values.premium_share += only_if((from <= t) & (t < to), share);
            }
        }
    }
}

/// The value or 0, with no branch for the processor to guess.
#[inline(always)]
fn only_if(condition: bool, value: f64) -> f64 {
    f64::from_bits(value.to_bits() & u64::from(condition).wrapping_neg())
}

/// The terms of a contract, while they are being collected.
struct TermList<'a> {
    contract: &'a Contract,
    arena: &'a mut ColumnArena,
    list: SmallVec<[Term; 6]>,
    /// False if a payment runs past the columns, or past what a [`Run`] can hold.
    fit: bool,
}

impl TermList<'_> {
    /// `sides` is 1 for each of the two scales at which the legs count.
    fn add_legs(&mut self, kind: PaymentKind, legs: &[Leg], sides: [f64; 2]) {
        let Contract { insured, status, .. } = self.contract;
        let (life, entry, end, is_alive) =
            (&*insured.life, insured.entry, insured.years() + 1, *status != Status::Deceased);
        let mut add = |column: ArenaColumn, run: Range<usize>, counts_from: usize, amount: f64| {
            let is_certain = matches!(column, ArenaColumn::Discount | ArenaColumn::Certain(_));
            let [from, to, counts_from] = [run.start, run.end, counts_from].map(|duration| duration as u8);
            let column = self.arena.start(life, column) + entry;
            self.fit &= run.end.max(counts_from.into()) <= u8::MAX.into() && column <= u16::MAX.into();
            let run = Run { column: column as u16, from, to, counts_from, is_certain, kind };
            let amount = Pair(sides) * Pair::from(amount);
            match self.list.iter_mut().find(|term| term.run == run) {
                Some(term) => term.amount = term.amount + amount,
                None => self.list.push(Term { amount, run }),
            }
        };
        let mut is_within_columns = true;
        for leg in legs {
            match leg.condition {
                Condition::Contingent(flow) => leg.runs(0..if is_alive { end } else { 0 }, |amount, run| {
                    add(
                        if run.len() == 1 { ArenaColumn::Yearly(flow) } else { ArenaColumn::Summed(flow) },
                        run,
                        0,
                        amount,
                    );
                }),
                Condition::Certain { frequency, once_reached } => leg.runs(0..usize::MAX, |amount, run| {
                    if run.end > end {
                        is_within_columns = false;
                        return;
                    }
                    // Up to its start, a guarantee is a payment of its value then.
                    let start = once_reached.map(usize::from);
                    if let Some(start) = start.filter(|_| is_alive) {
                        let value: f64 = run.clone().map(|t| life.certain_year(frequency, entry + t)).sum();
                        add(
                            ArenaColumn::Yearly(Flow::D),
                            start..start + 1,
                            0,
                            amount * value / life.discount(entry + start),
                        );
                    }
                    let (column, factor) = match run.len() {
                        1 => (ArenaColumn::Discount, frequency.annuity_certain(life.interest(entry + run.start))),
                        _ => (ArenaColumn::Certain(frequency), 1.0),
                    };
                    add(column, run, start.map_or(0, |start| start + 1), amount * factor);
                }),
            }
        }
        self.fit &= is_within_columns;
    }
}

/// At one duration.
#[derive(Clone, Copy, Default)]
struct PresentValues {
    /// By [`PaymentKind`].
    by_kind: [Pair; 4],
    /// How many level premiums fall due in the year from then.
    premium_share: f64,
}

/// A contract with its present values at the two ends of one policy year.
pub struct PolicyYear<'a> {
    contract: &'a ColumnTerms,
    year: usize,
    start: PresentValues,
    end: PresentValues,
    /// Only the premiums need it, and they are found once.
    zillmered: Pair,
}

impl Valuation<Pair> for PolicyYear<'_> {
    #[inline(always)]
    fn present_value(&self, payments: Payments, t: usize) -> Pair {
        let [premiums, benefits, selling, administration] =
            if t == self.year { self.start.by_kind } else { self.end.by_kind };
        match payments {
            Payments::Premiums => premiums,
            Payments::Benefits => benefits,
            Payments::Costs => selling + administration,
            Payments::Administration => administration,
        }
    }

    fn has_premiums(&self) -> bool {
        self.contract.has_premiums
    }

    fn zillmered(&self) -> Pair {
        self.zillmered
    }

    #[inline(always)]
    fn premium(&self, kind: PremiumKind) -> Pair {
        self.contract.premiums[kind as usize]
    }
}

impl PolicyValuation<Pair> for PolicyYear<'_> {
    #[inline(always)]
    fn has_costs(&self) -> bool {
        self.contract.has_costs
    }

    #[inline(always)]
    fn premium_term(&self) -> f64 {
        self.contract.premium_term
    }

    #[inline(always)]
    fn premium_due(&self, kind: PremiumKind, _: usize) -> Pair {
        self.premium(kind) * Pair::from(self.start.premium_share)
    }

    #[inline(always)]
    fn reserve_at(&self, kind: PremiumKind, t: usize) -> Pair {
        self.reserve(kind, t)
    }
}
