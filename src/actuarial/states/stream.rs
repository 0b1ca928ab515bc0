//! What a leg pays in a state or on a transition, at each moment.

use std::ops::Range;

use super::cells::{Cell, SAME_TIME, aligned};
use super::{Gate, Model, Money, Standing, StateSet, StayBreaks, StayLines};
use crate::actuarial::{Amount, Condition, Dating, Flow, Frequency, Leg, Window, YearCourse};

/// Where in a model a leg is paid.
#[derive(Clone, Debug)]
pub struct Scope {
    /// For a leg that is paid on transitions, the states that they leave.
    pub states: StateSet,
    pub transitions: Vec<usize>,
    /// It is paid once the stay has lasted so long, and until it has lasted so long.
    pub stay: Window,
    /// It is paid only for a stay that has begun by then.
    pub entered_by: f64,
    pub by_stay: Option<StayAmount>,
    /// It is certain, but only for a policy that has passed this gate. A leg with the dating
    /// [`Dating::Offset`] takes its value off for the others.
    pub guarantee: Option<Gate>,
}

/// An amount that depends on the stay.
#[derive(Clone, Debug, Default)]
pub struct StayAmount {
    /// Its place among the product's payments; none for a value of the contract itself.
    pub line: Option<usize>,
    /// The net and the gross premium that it sees.
    pub premiums: [f64; 2],
    pub breaks: StayBreaks,
}

impl Scope {
    pub fn of(states: StateSet) -> Self {
        let stay = Window { from: 0.0, to: f64::INFINITY };
        Self { states, transitions: Vec::new(), stay, entered_by: f64::INFINITY, by_stay: None, guarantee: None }
    }

    /// The length of a stay from which on its payments no longer depend on it.
    pub fn settles_after(&self) -> f64 {
        match self.by_stay {
            Some(_) => f64::INFINITY,
            None if self.stay.to.is_finite() => self.stay.to,
            None => self.stay.from,
        }
    }

    /// The lengths of a stay at which they can jump.
    pub fn stay_breaks(&self) -> impl Iterator<Item = f64> {
        let of_amount = self.by_stay.iter().flat_map(|amount| amount.breaks.stays.iter().copied());
        [self.stay.from, self.stay.to].into_iter().filter(|stay| *stay > 0.0 && stay.is_finite()).chain(of_amount)
    }

    /// Whether it is a guarantee that has never begun for a policy.
    pub fn is_forfeited_by(&self, standing: Standing) -> bool {
        self.guarantee.is_some_and(|gate| gate.is_missed_by(standing))
    }

    pub(super) fn admits(&self, entered: f64, time: f64) -> bool {
        let stay = (time - entered).max(0.0) + 10.0 * SAME_TIME;
        stay >= self.stay.from
            && (stay < self.stay.to || self.stay.to.is_infinite())
            && entered <= self.entered_by + SAME_TIME
    }
}

/// A leg as a part of one question.
#[derive(Clone, Debug)]
pub struct Stream<'a> {
    pub leg: &'a Leg,
    pub scope: &'a Scope,
    /// What its amounts count for in each of the two lanes.
    pub weights: Money,
    /// A year that lies partly in its window counts with that share, as it does for one life. Otherwise the window is exact.
    pub by_shares: bool,
    /// Only what arises in this time counts.
    pub counted: Range<f64>,
}

/// A policy, as far as an amount can depend on it.
#[derive(Clone, Copy)]
pub(super) struct Payee {
    pub state: usize,
    pub entered: f64,
}

impl<'a> Stream<'a> {
    /// `None` for a leg of one life.
    #[inline]
    pub fn of(leg: &'a Leg, weights: [f64; 2], by_shares: bool) -> Option<Self> {
        let by_shares = by_shares && !matches!(leg.amount, Amount::Timed(_));
        let weights = crate::actuarial::quantity::Lanes(weights);
        Some(Self { leg, scope: leg.scope.as_deref()?, weights, by_shares, counted: 0.0..f64::INFINITY })
    }

    pub fn is_claim(&self) -> bool {
        matches!(self.leg.condition, Condition::Contingent(Flow::Exit(..)))
    }

    fn is_single(&self) -> bool {
        self.leg.is_single_payment() || self.leg.dating == Dating::Offset
    }

    /// Whether what a policy gets depends on the very moment at which it moves.
    pub(super) fn flows(&self) -> bool {
        let has_curve = || {
            (0..self.leg.amount.years()).any(|year| matches!(self.leg.amount.course(year), Some(YearCourse::Curve(_))))
        };
        self.leg.frequency() == Frequency::Continuous
            || self.is_claim() && (self.scope.by_stay.is_some() || has_curve())
    }

    /// The time after which nothing more arises.
    pub(super) fn end(&self, model: &Model) -> f64 {
        let (window, times) = (self.leg.window, self.leg.frequency().per_year().map(f64::from));
        let own = match times.filter(|_| self.leg.dating == Dating::InArrears) {
            _ if self.is_single() && !self.is_split() => self.leg.moment,
            _ if self.is_single() => self.leg.moment.ceil(),
            _ if window.to <= window.from => 0.0,
            _ if self.by_shares => window.to.ceil(),
            Some(times) => (window.to * times - 1e-9).ceil() / times,
            None => window.to,
        };
        let outlasts = !(self.scope.states & model.graph.all() & !model.graph.in_force()).is_empty();
        own.min(self.counted.end).min(if outlasts { f64::INFINITY } else { model.years() as f64 })
    }

    /// Whether it is one payment that is valued as a part at each anniversary around it.
    fn is_split(&self) -> bool {
        self.by_shares && self.leg.dating == Dating::AtMaturity
    }

    /// Marks the months at whose start it can pay or jump, one bit each, and adds the other such times.
    pub(super) fn add_cuts(&self, first_year: usize, months: &mut [u16], cuts: &mut Vec<f64>) {
        let (leg, pattern) =
            (self.leg, |times: usize| (0..12).step_by(12 / times).fold(0, |bits, month| bits | 1 << month));
        let exact =
            [leg.window.from, leg.window.to, leg.moment].into_iter().filter(|_| !self.by_shares || self.is_single());
        cuts.extend(exact.chain([self.counted.start, self.counted.end, self.scope.entered_by]));
        cuts.extend(self.scope.by_stay.iter().flat_map(|amount| &amount.breaks.durations));
        let (dates, years) = (pattern(leg.frequency().per_year().unwrap_or(1) as usize), leg.window.years());
        for (year, months) in (first_year..).zip(months).filter(|(year, _)| years.contains(year)) {
            *months |= if (year + 1) as f64 > self.counted.start { dates } else { 0 };
            match leg.amount.course(year) {
                Some(YearCourse::Steps(steps)) => *months |= pattern(steps.len()),
                Some(YearCourse::Curve(curve)) => cuts.extend(curve.cuts().map(|cut| year as f64 + cut)),
                _ => {}
            }
        }
    }

    /// How fast its amount changes at a time within a year.
    pub(super) fn variation(&self, year: usize, time: f64) -> f64 {
        if let Some(YearCourse::Curve(curve)) = self.leg.amount.course(year) { curve.variation(time) } else { 0.0 }
    }

    /// For a period that starts at `within` of a year, and a payment that arises at `time`.
    #[inline]
    fn amount(&self, payee: Payee, (year, within): (usize, f64), time: f64, lines: &mut dyn StayLines) -> f64 {
        self.leg.weight
            * match &self.scope.by_stay {
                Some(amount) => {
                    lines.amount(amount, payee.state, year, year as f64 + within, (time - payee.entered).max(0.0))
                }
                None => self.leg.amount.at(year, within),
            }
    }

    /// What falls due at a time. `month` is its number from the issue, if it starts one.
    #[inline(always)]
    pub(super) fn due(&self, payee: Payee, time: f64, month: Option<u32>, lines: &mut dyn StayLines) -> f64 {
        let leg = self.leg;
        let is_counted = self.counted.contains(&(time + SAME_TIME)) && self.scope.states.has(payee.state);
        if !is_counted || self.is_claim() || !self.scope.admits(payee.entered, time) {
            return 0.0;
        }
        if self.is_single() && !self.is_split() {
            return match self.scope.by_stay {
                _ if !(0.0..SAME_TIME).contains(&(aligned(leg.moment) - time)) => 0.0,
                Some(_) => self.amount(payee, crate::actuarial::split_years(time), time, lines),
                None => leg.single_amount(),
            };
        }
        let (Some(month), Some(times)) = (month, leg.frequency().per_year()) else { return 0.0 };
        let date = (month * times).is_multiple_of(12).then_some(month * times / 12);
        let Some(period) = date.and_then(|date| date.checked_sub(u32::from(leg.dating == Dating::InArrears))) else {
            return 0.0;
        };
        let (year, within) = ((period / times) as usize, f64::from(period % times) / f64::from(times));
        let (start, times) = (f64::from(period), f64::from(times));
        let share = match self.by_shares {
            true => leg.window.share(year),
            false => (leg.window.to * times).min(start + 1.0) - (leg.window.from * times).max(start),
        };
        if share > 1e-9 { share / times * self.amount(payee, (year, within), time, lines) } else { 0.0 }
    }

    /// The share of its amount that counts for what arises within a cell.
    #[inline]
    pub(super) fn share_in(&self, payee: Payee, cell: &Cell) -> f64 {
        let (middle, window) = (f64::midpoint(cell.from, cell.to), self.leg.window);
        match self.by_shares {
            _ if !self.scope.states.has(payee.state) || !self.counted.contains(&middle) => 0.0,
            _ if !self.scope.admits(payee.entered, middle) => 0.0,
            true => window.share(cell.year),
            false => f64::from((window.from..window.to).contains(&middle)),
        }
    }

    /// The value at issue of a claim, or of a year's continuous payments, at a node of a cell.
    #[inline]
    pub(super) fn value_at(&self, payee: Payee, cell: &Cell, node: usize, lines: &mut dyn StayLines) -> f64 {
        let time = cell.time(node).max(cell.from + 1e-13);
        let Some(times) = self.leg.frequency().per_year().map(f64::from) else {
            return cell.discounts[node] * self.amount(payee, (cell.year, time - cell.year as f64), time, lines);
        };
        let period = (cell.middle() * times).floor();
        let within = if self.scope.by_stay.is_some() { period / times } else { time - cell.year as f64 };
        cell.discount_at((period + 1.0) / times) * self.amount(payee, (cell.year, within), time, lines)
    }

    /// What falls due in a state from an anniversary up to a time within its year, without interest.
    pub(super) fn paid(&self, payee: Payee, year: usize, until: f64, lines: &mut dyn StayLines) -> f64 {
        let (start, times) = (year as f64, self.leg.frequency().per_year());
        match times {
            _ if !self.scope.states.has(payee.state) || self.is_claim() => 0.0,
            _ if self.is_single() => {
                let time = aligned(self.leg.moment);
                if (start..aligned(start + until)).contains(&time) { self.due(payee, time, None, lines) } else { 0.0 }
            }
            None => self.leg.paid(year, 0.0..until),
            Some(times) => {
                let (dates, window) = ((until * f64::from(times) - 1e-9).ceil() as u32, self.leg.window);
                let mut due = |date: u32| {
                    let month = 12 * year as u32 + date * 12 / times;
                    self.due(payee, f64::from(month) / 12.0, Some(month), lines)
                };
                match self.leg.amount {
                    Amount::Level(_) if window.from <= start - 1.0 && window.to >= start + 1.0 => {
                        f64::from(dates) * due(0)
                    }
                    _ => (0..dates).map(due).sum(),
                }
            }
        }
    }
}
