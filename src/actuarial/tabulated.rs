//! A contract with the present values of its legs looked up in tables, for valuing many policies.
//!
//! A leg's table holds what [`Contract::still_due`] gives at each duration, and serves every contract that has that leg
//! in any amount. Premiums and reserves follow by the rules of [`Valuation`]. They are found for two scales at once,
//! 0 and a reference, so policies that differ only in their sums and durations share one tabulated contract.

use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::quantity::Pair;
use super::{
    Amount, Condition, Contract, Figures, Interim, Leg, Life, Payments, PolicyValuation, PremiumKind, Status,
    Valuation, snap,
};

/// What the tables that a thread keeps at hand may take. Those that contracts use live on without it.
const MOST_TABLE_BYTES: usize = 6 << 20;

/// No life has more years, so a table of premiums for life can stop here.
const LONGEST_LIFE: f64 = 1004.0;

/// A contract at one value of the parameter in which it is linear.
#[derive(Clone, Copy)]
pub struct PricedAt<'a> {
    pub contract: &'a Contract,
    pub sum: f64,
}

/// What a table is added to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Total {
    PremiumShare,
    Premiums,
    Benefits,
    Selling,
    Administration,
}

struct Term {
    /// By duration. The last value holds for all later ones.
    table: Arc<[f64]>,
    /// The factor on the table at the scale 0, and at the reference scale.
    amounts: Pair,
    total: Total,
}

pub struct TabulatedContract {
    terms: Box<[Term]>,
    term: f64,
    premium_term: f64,
    /// The last duration that the tables can value.
    last_duration: f64,
    per_reference: f64,
    has_premiums: bool,
    has_costs: bool,
    sum: Pair,
    zillmered: Pair,
    /// By [`PremiumKind`].
    premiums: [Pair; 4],
}

/// All that a table depends on. Numbers go by their bits.
#[derive(PartialEq, Eq, Hash)]
struct TableKey {
    /// The address of the life, the index of entry and whether the insured has died; none for what falls due.
    insured: Option<(usize, usize, bool)>,
    condition: Condition,
    window: [u64; 2],
    delayed: bool,
    yearly_amounts: Box<[u64]>,
}

/// One thread's tables.
#[derive(Default)]
pub struct LegTables {
    /// The weak reference keeps another life from getting the address in the key.
    tables: FxHashMap<TableKey, (Arc<[f64]>, Weak<Life>)>,
    bytes: usize,
}

impl LegTables {
    /// A contract that is linear in a scale, from what it is at the scale `reference` and at 0, unless it is nothing
    /// there. Also gives the bytes that it and its new tables take.
    pub fn tabulate(
        &mut self,
        at_reference: PricedAt,
        reference: f64,
        at_zero: Option<PricedAt>,
    ) -> (TabulatedContract, usize) {
        if self.bytes > MOST_TABLE_BYTES {
            *self = Self::default();
        }
        let (contract, bytes_before) = (at_reference.contract, self.bytes);
        let mut terms = SmallVec::<[Term; 8]>::new();
        self.add_terms(contract, Total::PremiumShare, &contract.premiums, [1.0; 2], &mut terms);
        self.add_terms(contract, Total::Premiums, &contract.premiums, [1.0; 2], &mut terms);
        for (priced, sides) in [(Some(at_reference), [0.0, 1.0]), (at_zero, [1.0, 0.0])] {
            let Some(PricedAt { contract, .. }) = priced else { continue };
            self.add_terms(contract, Total::Benefits, &contract.benefits, sides, &mut terms);
            self.add_terms(contract, Total::Selling, &contract.costs.selling, sides, &mut terms);
            self.add_terms(contract, Total::Administration, &contract.costs.administration, sides, &mut terms);
        }
        let pair = |value: fn(PricedAt) -> f64| Pair([at_zero.map_or(0.0, value), value(at_reference)]);
        let mut tabulated = TabulatedContract {
            terms: terms.into_boxed_slice(),
            term: contract.term,
            premium_term: contract.premium_term,
            last_duration: contract.last_duration().min(valued_durations(contract, contract.term + 2.0) as f64 - 1.0),
            per_reference: 1.0 / reference,
            has_premiums: !contract.premiums.is_empty(),
            has_costs: at_zero.iter().chain([&at_reference]).any(|priced| !priced.contract.costs.is_empty()),
            sum: pair(|priced| priced.sum),
            zillmered: pair(|priced| priced.contract.costs.zillmered),
            premiums: Default::default(),
        };
        let at_issue = tabulated.in_year(Interim::at(0.0, contract.term));
        tabulated.premiums = PremiumKind::ALL.map(|kind| at_issue.equivalent_premium(kind));
        let bytes = size_of::<TabulatedContract>() + size_of_val(&*tabulated.terms) + self.bytes - bytes_before;
        (tabulated, bytes)
    }

    /// `sides` is 1 for each of the two scales at which the legs count.
    fn add_terms(
        &mut self,
        contract: &Contract,
        total: Total,
        legs: &[Leg],
        sides: [f64; 2],
        terms: &mut SmallVec<[Term; 8]>,
    ) {
        for leg in legs.iter().filter(|leg| !leg.is_nothing()) {
            let factor = if let Amount::Level(amount) = leg.amount { leg.weight * amount } else { leg.weight };
            let (table, amounts) = (self.table(contract, total, leg), Pair(sides) * Pair::from(factor));
            match terms.iter_mut().find(|term| term.total == total && Arc::ptr_eq(&term.table, table)) {
                Some(term) => term.amounts = term.amounts + amounts,
                None => terms.push(Term { table: table.clone(), amounts, total }),
            }
        }
    }

    /// That of the leg with no weight, and with 1 for a level amount.
    fn table(&mut self, contract: &Contract, total: Total, leg: &Leg) -> &Arc<[f64]> {
        // A round number differs only in its highest bits, and the hash wants them low.
        let bits = |number: &f64| number.to_bits().swap_bytes();
        let (life, is_share) = (&contract.insured.life, total == Total::PremiumShare);
        let key = TableKey {
            insured: (!is_share)
                .then(|| (Arc::as_ptr(life).addr(), contract.insured.entry, contract.status == Status::Deceased)),
            condition: leg.condition,
            window: [bits(&leg.window.from), bits(&leg.window.to)],
            delayed: leg.delayed,
            yearly_amounts: if let Amount::Yearly(amounts) = &leg.amount {
                amounts.iter().map(bits).collect()
            } else {
                Box::default()
            },
        };
        let entry = self.tables.entry(key).or_insert_with_key(|key| {
            let amount = if let Amount::Level(_) = leg.amount { Amount::Level(1.0) } else { leg.amount.clone() };
            let (unit, end) =
                (Leg { amount, weight: 1.0, ..*leg }, leg.window.to.ceil() + f64::from(leg.delayed) + 1.0);
            let table: Arc<[f64]> = match is_share {
                true => (0..end.min(LONGEST_LIFE) as usize).map(|year| unit.due(year)).collect(),
                false => (0..valued_durations(contract, end).max(1)).map(|t| contract.still_due([&unit], t)).collect(),
            };
            self.bytes += size_of_val(&*table) + size_of_val(&*key.yearly_amounts) + 2 * size_of::<TableKey>();
            (table, Arc::downgrade(life))
        });
        &entry.0
    }
}

/// How many durations from 0 on, and under `end`, the columns can value without starting again.
fn valued_durations(contract: &Contract, end: f64) -> usize {
    let (insured, columns) = (&contract.insured, contract.insured.life.columns());
    (0..(end as usize).min(insured.years() + 1)).take_while(|t| columns.can_value(insured.entry + t)).count()
}

impl TabulatedContract {
    /// The figures of `count` policies whose scales add up to `scale`; none for a duration that the tables lack.
    #[inline(always)]
    pub fn figures(&self, count: f64, scale: f64, duration: f64) -> Option<Figures> {
        let duration = snap(duration);
        if !(0.0..=self.last_duration).contains(&duration) {
            return None;
        }
        let (interim, growth) = (Interim::at(duration, self.term), scale * self.per_reference);
        let pairs = self.in_year(interim).figures(self.sum, duration, interim);
        Some(std::array::from_fn(|at| {
            let [fixed, at_reference] = pairs[at].0;
            count * fixed + growth * (at_reference - fixed)
        }))
    }

    /// A number from each place in memory that valuing a policy at this duration will read.
    #[inline(always)]
    pub fn preload(&self, duration: f64) -> u64 {
        self.terms
            .iter()
            .fold(self.premiums[0].0[0].to_bits(), |all, term| all ^ term.at(duration as u32 as usize).to_bits())
    }

    #[inline(always)]
    fn in_year(&self, interim: Interim) -> PolicyYear<'_> {
        let next = if interim.elapsed == 0.0 { Default::default() } else { self.totals(interim.year + 1) };
        PolicyYear { contract: self, year: interim.year, totals: [self.totals(interim.year), next] }
    }

    #[inline(always)]
    fn totals(&self, t: usize) -> [Pair; 5] {
        let mut totals = [Pair::default(); 5];
        for term in &self.terms {
            totals[term.total as usize] = totals[term.total as usize] + term.amounts * Pair::from(term.at(t));
        }
        totals
    }
}

impl Term {
    #[inline(always)]
    fn at(&self, t: usize) -> f64 {
        self.table[t.min(self.table.len() - 1)]
    }
}

/// A tabulated contract with its present values at the two ends of one policy year.
struct PolicyYear<'a> {
    contract: &'a TabulatedContract,
    year: usize,
    /// By [`Total`].
    totals: [[Pair; 5]; 2],
}

impl Valuation<Pair> for PolicyYear<'_> {
    #[inline(always)]
    fn present_value(&self, payments: Payments, t: usize) -> Pair {
        let totals = &self.totals[t - self.year];
        match payments {
            Payments::Premiums => totals[Total::Premiums as usize],
            Payments::Benefits => totals[Total::Benefits as usize],
            Payments::Costs => totals[Total::Selling as usize] + totals[Total::Administration as usize],
            Payments::Administration => totals[Total::Administration as usize],
        }
    }

    fn has_premiums(&self) -> bool {
        self.contract.has_premiums
    }

    fn zillmered(&self) -> Pair {
        self.contract.zillmered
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
    fn premium_share(&self, year: usize) -> f64 {
        self.totals[year - self.year][Total::PremiumShare as usize].0[0]
    }
}
