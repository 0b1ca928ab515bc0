//! A contract cut down to what its reserves need, so that many can be kept.

use std::rc::Rc;

use crate::actuarial::{Costs, Known, Leg, Measure, Valuation, split_years};
use crate::engine::contract::{Contract, Status};
use crate::engine::lifespan::Lifespan;

/// In the order of [`crate::compile::portfolios::FIGURES`].
pub type Figures = [f64; 8];

pub struct Priced {
    pub lifespan: Rc<Lifespan>,
    /// Premiums, benefits, selling costs and administration costs, which end at `ends`.
    legs: Box<[Leg]>,
    ends: [u32; 3],
    entry: u32,
    deceased: bool,
    has_costs: bool,
    term: f64,
    zillmer: f64,
    premiums: [f64; 4],
    sum: f64,
}

impl Priced {
    /// The contract's costs must be known, if it has any.
    pub fn of(contract: &Contract, sum: f64) -> Self {
        let benefits = contract.benefits.get().map_or(&[][..], |benefits| benefits);
        let valuation = contract.valuation(benefits, contract.cost_legs(), &contract.known);
        let Costs { selling, administration, zillmer } = valuation.costs;
        let (mut legs, mut ends) = (
            Vec::with_capacity(valuation.premiums.len() + benefits.len() + selling.len() + administration.len()),
            [0; 4],
        );
        for (end, part) in ends.iter_mut().zip([valuation.premiums, benefits, selling, administration]) {
            let is_premiums = std::ptr::eq(part, valuation.premiums);
            legs.extend(part.iter().filter(|leg| is_premiums || !leg.is_nothing()).cloned());
            *end = legs.len() as u32;
        }
        let has_costs = ends[3] > ends[1] || zillmer != 0.0;
        Self {
            lifespan: contract.lifespan.clone(),
            legs: legs.into(),
            ends: [ends[0], ends[1], ends[2]],
            entry: contract.entry as u32,
            deceased: matches!(contract.status, Status::Deceased(_)),
            term: contract.term(),
            premiums: valuation.level_premiums(has_costs),
            has_costs,
            zillmer,
            sum,
        }
    }

    /// Whether all its figures are 0.
    pub fn is_nothing(&self) -> bool {
        self.legs.len() == self.ends[0] as usize && self.zillmer == 0.0 && self.sum == 0.0
    }

    pub fn bytes(&self) -> usize {
        self.legs.iter().map(Leg::bytes).sum::<usize>() + size_of::<Self>()
    }

    /// Whether a duration is sure to lie within the cover and the life.
    #[inline]
    pub fn covers(&self, duration: f64) -> bool {
        let years = (self.lifespan.life.end() - self.entry as usize) as f64;
        (0.0..=self.term).contains(&duration) && (duration <= years - 1.0 || self.term <= years)
    }

    #[inline(always)]
    pub fn figures(&self, duration: f64) -> Figures {
        let (premiums, rest) = self.legs.split_at(self.ends[0] as usize);
        let (benefits, rest) = rest.split_at((self.ends[1] - self.ends[0]) as usize);
        let (selling, administration) = rest.split_at((self.ends[2] - self.ends[1]) as usize);
        let valuation = Valuation {
            life: &self.lifespan.life,
            entry: self.entry as usize,
            term: self.term,
            premiums,
            benefits,
            costs: Costs { selling, administration, zillmer: self.zillmer },
            deceased: self.deceased,
            known: &Known::of_premiums(self.premiums),
        };
        let share = valuation.premium_share(split_years(duration).0);
        let [net, zillmer, gross, _] = self.premiums.map(|premium| premium * share);
        let reserve = valuation.measure(Measure::Reserve, duration);
        if !self.has_costs {
            return [self.sum, net, reserve, net, net, reserve, 0.0, reserve];
        }
        let others = [Measure::ZillmerReserve, Measure::CostReserve, Measure::GrossReserve]
            .map(|measure| valuation.measure(measure, duration));
        [self.sum, net, reserve, zillmer, gross, others[0], others[1], others[2]]
    }
}
