//! A contract as terms from which its present values at any duration are read with no branch.
//!
//! Each amount is there in lanes: for no sum and no premium, and for a reference value of each thing that scales it.

use std::convert::identity;
use std::sync::Arc;

use smallvec::SmallVec;

use super::arena::ColumnArenas;
use super::term_list::{PaymentKind, Term, TermList};
use crate::actuarial::columns::cancels;
use crate::actuarial::quantity::Lanes;
use crate::actuarial::{Contract, Frequency, Interim, InterimRule, Payments, PolicyValuation, PremiumKind, Valuation};

/// A contract at one value of each thing in which it is linear.
#[derive(Clone, Copy)]
pub struct PricedAt<'a> {
    pub contract: &'a Contract,
    pub sum: f64,
}

/// The columns that some terms read, and the durations that they can value.
pub struct LifeColumns {
    values: Arc<[f64]>,
    /// Where D and v^x are in them, at duration 0.
    divisors: [u16; 2],
    /// The last duration up to which the terms can also value those between anniversaries.
    pub last_interim: u8,
    pub last_duration: f64,
}

/// Those of a second basis, with the place of each term's column in them.
pub struct SecondColumns {
    pub columns: LifeColumns,
    places: SmallVec<[u16; 8]>,
}

pub struct ColumnTerms<const N: usize> {
    pub columns: LifeColumns,
    /// For the same contract on the basis that has priced it.
    pub as_priced: Option<Box<SecondColumns>>,
    has_premiums: bool,
    pub has_costs: bool,
    pub has_dated_payments: bool,
    pub term: f64,
    pub premium_term: f64,
    pub per_reference: f64,
    pub sum: Lanes<N>,
    terms: SmallVec<[Term<N>; 6]>,
    /// By [`PremiumKind`].
    premiums: [Lanes<N>; 4],
}

impl<const N: usize> ColumnTerms<N> {
    /// `at_zero` is what the contract is in the first lane, unless it is nothing there. `others` are the further lanes.
    pub fn new(arenas: &mut ColumnArenas, at_zero: Option<PricedAt>, others: &[PricedAt], reference: f64) -> Self {
        let lanes: [Option<PricedAt>; N] =
            std::array::from_fn(|lane| lane.checked_sub(1).map(|other| others[other]).or(at_zero));
        let (contract, life) = (others[0].contract, &others[0].contract.insured.life);
        let (entry, mut terms) = (contract.insured.entry, TermList::new(contract, arenas.of(life)));
        terms.add_legs(PaymentKind::Premiums, &contract.premiums, Lanes::from(1.0));
        for (lane, priced) in lanes.iter().enumerate().rev() {
            let Some(PricedAt { contract, .. }) = priced else { continue };
            let own = Lanes(std::array::from_fn(|each| f64::from(each == lane)));
            terms.add_legs(PaymentKind::Benefits, &contract.benefits, own);
            terms.add_legs(PaymentKind::Selling, &contract.costs.selling, own);
            terms.add_legs(PaymentKind::Administration, &contract.costs.administration, own);
        }
        let TermList { arena, list, fit, fit_within_years, .. } = terms;
        let (columns, are_new) = arena.values(life);
        arenas.new_bytes += if are_new { size_of_val(&*columns) } else { 0 };
        // Where the contract would add years one by one, or start its columns again, it has to value its policies itself.
        let loses_digits = |Term { run, .. }: &Term<N>| {
            let end = run.column as usize + usize::from(run.to);
            run.is_summed() && cancels(columns[end - 1], columns[end])
        };
        // Below 0% the sums of the columns dwarf their differences.
        let keeps_digits = fit && !life.has_negative_interest() && !list.iter().any(loses_digits);
        let durations = 0..=if keeps_digits { contract.last_duration().ceil() as i32 } else { -1 };
        let valued = durations.take_while(|t| life.columns().can_value(entry + *t as usize)).count();
        let each = |value: &dyn Fn(PricedAt) -> f64| Lanes(lanes.map(|priced| priced.map_or(0.0, value)));
        let has_dated_payments = list.iter().any(|term| term.run.is_dated());
        let last_interim = match fit_within_years && contract.interim == InterimRule::Linear {
            // In a short last year the instalments are not those of a whole one.
            true if has_dated_payments => contract.term as u8,
            true => u8::MAX,
            false => 0,
        };
        let mut terms = Self {
            columns: LifeColumns {
                values: columns,
                divisors: [entry, entry + life.end() + 2].map(|start| start as u16),
                last_interim,
                last_duration: contract.last_duration().min(valued as f64 - 1.0),
            },
            as_priced: None,
            has_premiums: !contract.premiums.is_empty(),
            has_costs: lanes.iter().flatten().any(|priced| priced.contract.has_costs()),
            has_dated_payments,
            term: contract.term,
            premium_term: contract.premium_term,
            per_reference: 1.0 / reference,
            sum: each(&|priced| priced.sum),
            terms: if fit { list } else { SmallVec::new() },
            premiums: Default::default(),
        };
        let zillmered = each(&|priced| priced.contract.costs.zillmered);
        let at_issue = PolicyYear { zillmered, ..terms.in_year(None, Interim::at(0.0, contract.term), identity) };
        terms.premiums = PremiumKind::ALL.map(|kind| match contract.given[kind as usize] {
            Some(_) => each(&|priced| priced.contract.given[kind as usize].unwrap_or(0.0)),
            None => at_issue.equivalent_premium(kind),
        });
        terms
    }

    /// Takes the premiums of the same contract on its own basis; and its columns if they are wanted, and all that differs.
    pub fn follow(&mut self, own: Self, wants_columns: bool) {
        self.premiums = own.premiums;
        // Terms that cannot value the issue have no premiums to give.
        if own.columns.last_duration < 0.0 {
            self.columns.last_duration = own.columns.last_duration;
        }
        let is_alike = |(a, b): (&Term<N>, &Term<N>)| a.amount.0 == b.amount.0 && a.run.is_like(b.run);
        if wants_columns && self.terms.len() == own.terms.len() && self.terms.iter().zip(&own.terms).all(is_alike) {
            let places = own.terms.iter().map(|term| term.run.column).collect();
            self.as_priced = Some(SecondColumns { columns: own.columns, places }.into());
        }
    }

    /// What it takes in memory, apart from its columns.
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.as_priced.as_deref().map_or(0, size_of_val)
            + if self.terms.spilled() { self.terms.capacity() * size_of::<Term<N>>() } else { 0 }
    }

    /// The instalments of the premium in a year, 0 for a continuous one; none if its lines differ in that.
    pub fn premium_instalments(&self) -> Option<u8> {
        let mut all = self.terms.iter().filter(|term| term.run.kind == PaymentKind::Premiums);
        let first = all.next().map_or(0, |term| term.run.instalments);
        all.all(|term| term.run.instalments == first).then_some(first)
    }

    /// On its own columns, unless `second` ones are given. `merge` may make one lane of all, where a policy needs no more.
    #[inline(always)]
    pub fn in_year<const M: usize>(
        &self,
        second: Option<&SecondColumns>,
        interim: Interim,
        merge: impl Fn(Lanes<N>) -> Lanes<M> + Copy,
    ) -> PolicyYear<'_, N, M> {
        let mut values = [PresentValues::default(); 3];
        if interim.elapsed == 0.0 {
            self.add_present_values(second, interim.year, &mut values[..1], merge);
        } else {
            self.add_present_values(second, interim.year, &mut values[..2], merge);
            values[2] = self.within_year(interim, merge);
        }
        PolicyYear { contract: self, values, premiums: self.premiums.map(merge), zillmered: Lanes::default() }
    }

    /// Gives `visit` the start of each policy year that the terms can value, until it gives nothing.
    pub fn each_year(&self, mut visit: impl FnMut(usize, PolicyYear<N, N>) -> Option<()>) -> Option<()> {
        let mut values = vec![PresentValues::default(); (self.columns.last_duration.ceil() + 1.0) as usize];
        self.add_present_values(None, 0, &mut values, identity);
        let (premiums, zillmered) = (self.premiums, Lanes::default());
        let year = |start| PolicyYear { contract: self, values: [start; 3], premiums, zillmered };
        values.into_iter().enumerate().try_for_each(|(t, start)| visit(t, year(start)))
    }

    /// For the durations from `first` on.
    #[inline(always)]
    fn add_present_values<const M: usize>(
        &self,
        second: Option<&SecondColumns>,
        first: usize,
        values: &mut [PresentValues<M>],
        merge: impl Fn(Lanes<N>) -> Lanes<M> + Copy,
    ) {
        let life = second.map_or(&self.columns, |second| &second.columns);
        let columns = &*life.values;
        for (at, term @ &Term { run, .. }) in self.terms.iter().enumerate() {
            let column = second.map_or(run.column, |second| second.places[at]);
            let (column, from, to) = (usize::from(column), usize::from(run.from), usize::from(run.to));
            let (end, divisors) = (
                only_if(run.is_summed(), columns[column + to]),
                &columns[life.divisors[usize::from(run.is_certain())].into()..],
            );
            let (amount, share) = (merged(term, merge), only_if(run.kind == PaymentKind::Premiums, term.amount.0[0]));
            for (t, values) in (first..).zip(&mut *values) {
                let value = only_if(
                    (usize::from(run.counts_from) <= t) & (t < to),
                    (columns[column + t.max(from)] - end) / divisors[t],
                );
                values.by_kind[run.kind as usize] = values.by_kind[run.kind as usize] + amount * Lanes::from(value);
                values.premium_share += only_if((from <= t) & (t < to), share);
            }
        }
    }

    /// What the payments on fixed days add to each present value, and the share of a premium that is unearned.
    #[inline(always)]
    fn within_year<const M: usize>(
        &self,
        interim: Interim,
        merge: impl Fn(Lanes<N>) -> Lanes<M> + Copy,
    ) -> PresentValues<M> {
        let mut added = PresentValues::default();
        for term @ &Term { amount, run } in &self.terms {
            if (run.instalments > 0) & (usize::from(run.from) <= interim.year) & (interim.year < run.to.into()) {
                let ahead = Frequency::time_to_next(run.instalments.into(), interim.elapsed);
                if run.is_dated() {
                    let share = Lanes::from(interim.for_payments(1.0, interim.elapsed + ahead));
                    added.by_kind[run.kind as usize] = added.by_kind[run.kind as usize] + merged(term, merge) * share;
                } else {
                    added.premium_share += amount.0[0] * ahead;
                }
            }
        }
        added
    }
}

/// A term's amount. That of a premium of 1 is the same in every lane, and for any number of policies.
#[inline(always)]
fn merged<const N: usize, const M: usize>(term: &Term<N>, merge: impl Fn(Lanes<N>) -> Lanes<M>) -> Lanes<M> {
    if term.run.kind == PaymentKind::Premiums { Lanes::from(term.amount.0[0]) } else { merge(term.amount) }
}

/// The value or 0, with no branch for the processor to guess.
#[inline(always)]
fn only_if(condition: bool, value: f64) -> f64 {
    f64::from_bits(value.to_bits() & u64::from(condition).wrapping_neg())
}

/// At one duration.
#[derive(Clone, Copy, Default)]
struct PresentValues<const N: usize> {
    /// By [`PaymentKind`].
    by_kind: [Lanes<N>; 4],
    /// How many level premiums fall due in the year from then.
    premium_share: f64,
}

/// The places of a [`PolicyYear`]'s values, which stand for durations in its [`Valuation`].
const START: usize = 0;
const END: usize = 1;
const WITHIN: usize = 2;

/// A contract with its present values at the two ends of one policy year, and what is added to them within it.
pub struct PolicyYear<'a, const N: usize, const M: usize> {
    contract: &'a ColumnTerms<N>,
    values: [PresentValues<M>; 3],
    /// By [`PremiumKind`].
    premiums: [Lanes<M>; 4],
    /// Only the premiums need it, and they are found once.
    zillmered: Lanes<M>,
}

impl<const N: usize, const M: usize> Valuation<Lanes<M>> for PolicyYear<'_, N, M> {
    #[inline(always)]
    fn present_value(&self, payments: Payments, place: usize) -> Lanes<M> {
        let [premiums, benefits, selling, administration] = self.values[place].by_kind;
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

    fn zillmered(&self) -> Lanes<M> {
        self.zillmered
    }

    #[inline(always)]
    fn premium(&self, kind: PremiumKind) -> Lanes<M> {
        self.premiums[kind as usize]
    }
}

impl<const N: usize, const M: usize> PolicyValuation<Lanes<M>> for PolicyYear<'_, N, M> {
    #[inline(always)]
    fn has_costs(&self) -> bool {
        self.contract.has_costs
    }

    #[inline(always)]
    fn premium_term(&self) -> f64 {
        self.contract.premium_term
    }

    #[inline(always)]
    fn premium_due(&self, kind: PremiumKind, _: usize) -> Lanes<M> {
        self.premium(kind) * Lanes::from(self.values[START].premium_share)
    }

    #[inline(always)]
    fn interim_reserve(&self, kind: PremiumKind, interim: Interim) -> Lanes<M> {
        let line = interim.between(self.reserve(kind, START), || interim.at_year_end(self.reserve(kind, END)));
        if self.contract.has_dated_payments && interim.elapsed != 0.0 {
            line + self.reserve(kind, WITHIN)
        } else {
            line
        }
    }

    #[inline(always)]
    fn unearned_premium(&self, _: Interim) -> Lanes<M> {
        self.premium(PremiumKind::Net) * Lanes::from(self.values[WITHIN].premium_share)
    }
}
