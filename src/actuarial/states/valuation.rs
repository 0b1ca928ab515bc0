//! The present values, premiums and reserves of a contract on a model of states.

use std::sync::Arc;

use super::cells::Fineness;
use super::stay::Stay;
use super::stream::Payee;
use super::{Law, Model, Money, Question, Solution, Standing, StayLines, Stream, Unsolved};
use crate::actuarial::{
    Contract, Interim, InterimRule, Leg, Measure, Payments, PolicyValuation, PremiumKind, Quantity, Valuation,
    split_years,
};

/// What a contract on several states has in the place of one life.
#[derive(Clone, Debug)]
pub struct InStates {
    pub model: Arc<Model>,
    /// The state at issue.
    pub start: usize,
}

/// The two kinds of [`Payments`] that one sweep values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Premiums and benefits.
    Net,
    /// All costs, and those of administration.
    Costs,
}

impl InStates {
    pub fn at_issue(&self) -> Standing {
        Standing { duration: 0.0, state: self.start, entered: 0.0 }
    }

    /// Legs of a contract, each with its weights in the two lanes.
    pub fn streams<'a>(
        &self,
        contract: &Contract,
        legs: impl IntoIterator<Item = &'a Leg>,
        weights: [f64; 2],
    ) -> impl Iterator<Item = Stream<'a>> {
        let by_shares = match self.model.law {
            Law::Forces(_) => false,
            Law::Exits(_) => true,
            Law::Yearly(..) | Law::Lives(_) => contract.interim == InterimRule::Linear,
        };
        legs.into_iter().filter_map(move |leg| Stream::of(leg, weights, by_shares))
    }

    pub fn question<'a>(&'a self, contract: &'a Contract, side: Side, from: f64) -> Question<'a> {
        let [first, second] = match side {
            Side::Net => [(&contract.premiums[..], [1.0, 0.0]), (&contract.benefits[..], [0.0, 1.0])],
            Side::Costs => {
                [(&contract.costs.selling[..], [1.0, 0.0]), (&contract.costs.administration[..], [1.0, 1.0])]
            }
        }
        .map(|(legs, weights)| self.streams(contract, legs, weights));
        Question::new(&self.model, first.chain(second), from)
    }

    /// Whether a value of the contract in a state depends on how long the stay there has lasted.
    pub fn needs_stay(&self, contract: &Contract, state: usize) -> bool {
        let mut scopes = contract.legs().filter_map(|leg| leg.scope.as_deref());
        self.model.remembering().has(state)
            || scopes.any(|scope| scope.states.has(state) && scope.settles_after() > 0.0)
    }

    /// The lengths of a stay at which the values at a duration jump or bend: where a waiting period ends on a day of payment.
    pub fn breaks_of_values(&self, contract: &Contract, duration: f64) -> Vec<f64> {
        let mut stays = self.model.breaks.stays.clone();
        for (leg, scope) in contract.legs().filter_map(|leg| Some((leg, leg.scope.as_deref()?))) {
            let times = f64::from(leg.frequency().per_year().unwrap_or(1));
            for stay in scope.stay_breaks() {
                let dates = ((duration * times).ceil() as u32..).map(|date| f64::from(date) / times);
                let dates = dates.take_while(|date| *date <= (duration + stay).min(leg.window.to.ceil()));
                let own = dates.chain([duration, leg.window.from, leg.window.to]).map(|date| stay - (date - duration));
                stays.extend(own.filter(|own| *own > 1e-9 && *own <= stay));
            }
        }
        stays.sort_by(f64::total_cmp);
        stays.dedup_by(|later, earlier| *later - *earlier < 1e-9);
        stays
    }

    /// Whether claims go on after the cover.
    pub fn runs_on(&self, contract: &Contract) -> bool {
        contract.legs().filter_map(|leg| leg.scope.as_deref()).any(|scope| scope.entered_by.is_finite())
    }

    /// The term; or the time by which all have left and been paid, if that is earlier or claims run on.
    pub fn end_of_cover(&self, contract: &Contract) -> f64 {
        let ends = [Side::Net, Side::Costs].map(|side| self.question(contract, side, 0.0).end());
        let last = ends.into_iter().fold(self.model.years() as f64, f64::max);
        if self.runs_on(contract) { last } else { last.min(contract.term) }
    }

    /// The last at which a policy can be in force.
    pub fn last_duration(&self, contract: &Contract) -> f64 {
        if self.runs_on(contract) { (self.model.years() as f64).max(contract.term) } else { contract.last_duration() }
    }

    /// The present values of a side for a policy, from the solution of its question from issue.
    #[inline]
    pub fn values(
        &self,
        contract: &Contract,
        (side, solution): (Side, &Solution<Money>),
        standing: Standing,
        lines: &mut dyn StayLines,
    ) -> Result<[f64; 2], Unsolved> {
        let [first, second] = self.values_with_guarantees(contract, (side, solution), standing, lines)?;
        let forfeited = self.forfeited(contract, standing).filter(|_| side == Side::Net);
        Ok([first, forfeited.fold(second, |rest, leg| rest.less(self.value_of_guarantee(contract, leg, standing)))])
    }

    #[inline]
    fn values_with_guarantees(
        &self,
        contract: &Contract,
        (side, solution): (Side, &Solution<Money>),
        standing: Standing,
        lines: &mut dyn StayLines,
    ) -> Result<[f64; 2], Unsolved> {
        if solution.memory.exists() || contract.interim == InterimRule::Exact {
            return Ok(solution.value_then(&self.question(contract, side, 0.0), standing, lines)?.0);
        }
        let at_whole = |year: usize| solution.at_anniversary(year, standing.state, self.model.width());
        let (interim, payments) =
            (Interim::at(standing.duration, contract.term), Payments::ALL.as_chunks::<2>().0[side as usize]);
        let opening = at_whole(interim.year);
        if interim.fraction == 0.0 {
            return Ok(opening.0);
        }
        let closing = match self.model.law {
            Law::Forces(_) if interim.length < 1.0 => solution.value_then(
                &self.question(contract, side, 0.0),
                Standing { duration: contract.term, ..standing },
                lines,
            )?,
            _ => interim.at_year_end(at_whole(interim.year + 1)),
        };
        Ok([0, 1].map(|lane| {
            interim.between(opening.0[lane], || closing.0[lane])
                + self.for_payments(contract, contract.legs_of(payments[lane]), standing, lines)
        }))
    }

    /// What payments on fixed days add to the line between two anniversaries.
    #[inline]
    pub fn for_payments<'a>(
        &self,
        contract: &Contract,
        legs: impl Iterator<Item = &'a Leg>,
        standing: Standing,
        lines: &mut dyn StayLines,
    ) -> f64 {
        let (interim, payee) =
            (Interim::at(standing.duration, contract.term), Payee { state: standing.state, entered: standing.entered });
        let dated = legs.filter(|leg| leg.is_dated());
        self.streams(contract, dated, [1.0; 2]).filter(|stream| stream.scope.states.has(payee.state)).fold(
            0.0,
            |sum, stream| {
                let [due, paid] =
                    [interim.length, interim.fraction].map(|until| stream.paid(payee, interim.year, until, lines));
                sum + interim.for_payments(due, paid)
            },
        )
    }

    /// What some legs pay between two durations to a policy that stays where it is: with interest its value at the first.
    pub fn paid_to_stayer<'a>(
        &self,
        streams: impl Iterator<Item = Stream<'a>>,
        standing: Standing,
        until: f64,
        with_interest: bool,
        lines: &mut dyn StayLines,
    ) -> Result<f64, Unsolved> {
        let streams = streams.filter(|stream| !stream.scope.is_forfeited_by(standing));
        let streams = streams.map(|stream| Stream { counted: standing.duration..until, ..stream });
        let question = Question { with_interest, ..Question::new(&self.model, streams, standing.duration) };
        let standing = Standing { state: standing.state, ..self.model.counted(standing) };
        let (mut stay, mut paid, memory) = (Stay::default(), Money::default(), super::walk::Memory::of(&question));
        for cell in question.cells(until, Fineness::Usual, lines)? {
            paid = paid + question.due(standing.state, standing.entered, &cell, lines);
            for part in memory.parts(&cell, cell.from, standing.entered) {
                question.fill(standing.state, standing.entered, &part, lines, &mut stay);
                paid = paid + stay.paid_in_all;
            }
        }
        Ok(paid.0[0] / question.discount(standing.duration))
    }
}

/// A contract for a policy in one state at one duration.
#[derive(Clone, Copy)]
pub struct StateValuation<'a, Q> {
    pub contract: &'a Contract,
    pub standing: Standing,
    /// By [`Payments`]: at issue, at the duration, and a year later. The place stands for the duration in [`Valuation`].
    pub values: [[Q; 4]; 3],
    /// The value of the benefits that the policy gets in the coming year if it stays.
    pub to_stayer: f64,
}

impl<Q: Quantity> Valuation<Q> for StateValuation<'_, Q> {
    #[inline]
    fn present_value(&self, payments: Payments, place: usize) -> Q {
        self.values[place][payments as usize].clone()
    }

    fn has_premiums(&self) -> bool {
        !self.contract.premiums.is_empty()
    }

    fn zillmered(&self) -> Q {
        Q::from(self.contract.costs.zillmered).named(|| "zillmer".into())
    }

    #[inline]
    fn premium(&self, kind: PremiumKind) -> Q {
        let given = self.contract.given[kind as usize].map(Q::from);
        given.unwrap_or_else(|| self.equivalent_premium(kind)).named(|| kind.name().into())
    }
}

impl<Q: Quantity> StateValuation<'_, Q> {
    /// The premiums that the policy pays where it is.
    fn own_premiums(&self) -> impl Iterator<Item = &Leg> {
        let Standing { duration, state, entered } = self.standing;
        let pays = move |leg: &&Leg| {
            leg.scope.as_ref().is_some_and(|scope| scope.states.has(state) && scope.admits(entered, duration))
        };
        self.contract.premiums.iter().filter(pays)
    }

    fn due(&self, kind: PremiumKind) -> Q {
        let year = split_years(self.standing.duration).0;
        self.premium(kind) * Q::from(self.own_premiums().fold(0.0, |share, leg| share + leg.due(year)))
    }

    fn unearned(&self) -> Q {
        let (year, part) = split_years(self.standing.duration);
        let legs = self.own_premiums().filter(|_| self.contract.interim == InterimRule::Linear);
        self.premium(PremiumKind::Net) * Q::from(legs.fold(0.0, |share, leg| share + leg.unearned(year, part)))
    }

    /// Any but the retrospective reserve, for which a state does not tell enough of the past.
    pub fn measure(&self, measure: Measure) -> Q {
        let (net, year) = (PremiumKind::Net, self.standing.duration..self.standing.duration + 1.0);
        match (measure, Payments::of(measure), PremiumKind::of_reserve(measure)) {
            (_, Some(payments), _) => self.present_value(payments, 1),
            (.., Some(kind)) => self.reserve(kind, 1),
            (Measure::ZillmerPremium, ..) => self.premium(PremiumKind::Zillmer),
            (Measure::GrossPremium | Measure::FairPremium, ..) => self.premium(PremiumKind::Gross),
            (Measure::PremiumDue, ..) => self.due(net),
            (Measure::GrossPremiumDue, ..) => self.due(PremiumKind::Gross),
            (Measure::UnearnedPremium, ..) => self.unearned(),
            (Measure::SavingsPremium, ..) => {
                let next = self.reserve(net, 2) * Q::from(self.contract.insured.discount(year));
                next - self.reserve(net, 1) + Q::from(self.to_stayer)
            }
            (Measure::RiskPremium, ..) => self.due(net) - self.measure(Measure::SavingsPremium),
            _ => self.premium(net),
        }
    }
}

impl PolicyValuation<f64> for StateValuation<'_, f64> {
    fn has_costs(&self) -> bool {
        self.contract.has_costs()
    }

    fn premium_term(&self) -> f64 {
        self.contract.premium_term
    }

    fn premium_due(&self, kind: PremiumKind, _: usize) -> f64 {
        self.due(kind)
    }

    fn interim_reserve(&self, kind: PremiumKind, _: Interim) -> f64 {
        self.reserve(kind, 1)
    }

    fn unearned_premium(&self, _: Interim) -> f64 {
        self.unearned()
    }
}
