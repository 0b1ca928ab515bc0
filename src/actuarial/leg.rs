//! What is paid: streams of payments, called legs.

use std::ops::Range;
use std::sync::Arc;

use super::states::Scope;
use super::{Amount, Flow, Frequency, snap, split_years};

/// One stream of payments, over policy years.
#[derive(Clone, Debug)]
pub struct Leg {
    pub condition: Condition,
    pub window: Window,
    pub amount: Amount,
    /// A factor on every amount.
    pub weight: f64,
    /// Each year's payment falls at the start of the next year.
    pub delayed: bool,
    pub dating: Dating,
    /// The time of a single payment, or that at which a guarantee starts.
    pub moment: f64,
    /// On a model of states, where it is paid. Its condition then tells only whether on a transition, and how often.
    pub scope: Option<Arc<Scope>>,
}

/// How a leg's payments leave the reserve between two anniversaries, where that is linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dating {
    /// Evenly over their year: claims, regular premiums and yearly costs.
    Spread,
    /// Each on its day: annuities, a single premium, and the costs of issue.
    Instalments,
    /// The same, where each instalment is for the period that ends then.
    InArrears,
    /// It only takes something off another leg: the year's first instalment in arrears, or a guarantee that has not begun.
    Offset,
    /// One payment before the cover ends, on its day.
    Once,
    /// One payment as the cover ends, up to which the reserve runs.
    AtMaturity,
}

/// To whom a leg is paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    /// To those in force, or to those who leave.
    Contingent(Flow),
    /// In advance, come what may; but with `once_reached`, only if in force at that duration.
    Certain { frequency: Frequency, once_reached: Option<u16> },
    /// At the start of the year, to those who have left by this cause since the valuation.
    AfterExit(u32),
}

/// The policy years from one duration to another, which may be infinite.
///
/// A year counts with the share of it that lies inside. That is the linear interpolation between
/// whole terms, and it also places a single payment at a fractional time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub from: f64,
    pub to: f64,
}

impl Window {
    pub fn at(time: f64) -> Self {
        Self { from: time, to: time + 1.0 }
    }

    /// The years that count at all.
    pub fn years(self) -> Range<usize> {
        let ((first, _), (last, part)) = (split_years(self.from), split_years(self.to));
        if self.to > self.from { first..last.saturating_add(usize::from(part > 0.0)) } else { 0..0 }
    }

    /// The same, if each counts in full.
    #[inline]
    fn whole_years(self) -> Option<Range<usize>> {
        let (from, to) = (self.from as u32, self.to as u32);
        (f64::from(from) == self.from && (f64::from(to) == self.to || to == u32::MAX))
            .then_some(from as usize..to as usize)
    }

    /// The years that are in both.
    pub fn within(self, other: Self) -> Self {
        let from = self.from.max(other.from);
        Self { from, to: self.to.min(other.to).max(from) }
    }

    pub fn share(self, year: usize) -> f64 {
        let start = year as f64;
        (self.to.min(start + 1.0) - self.from.max(start)).max(0.0)
    }
}

impl Leg {
    pub fn new(condition: Condition, window: Window, amount: Amount) -> Self {
        let (dating, moment) = (Dating::Spread, window.from);
        Self { condition, window, amount, weight: 1.0, delayed: false, dating, moment, scope: None }
    }

    pub fn frequency(&self) -> Frequency {
        match self.condition {
            Condition::Contingent(Flow::InForce(frequency) | Flow::Exit(_, frequency))
            | Condition::Certain { frequency, .. } => frequency,
            Condition::AfterExit(_) => Frequency::Yearly,
        }
    }

    /// Whether a policy that stays in force gets it, or pays it.
    pub fn is_for_survivors(&self) -> bool {
        matches!(self.condition, Condition::Contingent(Flow::InForce(_)) | Condition::Certain { .. })
    }

    /// Whether each payment leaves a linear reserve on its day.
    #[inline]
    pub fn is_dated(&self) -> bool {
        !matches!(self.dating, Dating::Spread | Dating::AtMaturity)
    }

    /// On one life it is, whatever the state.
    #[inline]
    pub fn is_paid_in(&self, state: usize) -> bool {
        self.scope.as_ref().is_none_or(|scope| scope.states.has(state))
    }

    /// The same payments, come what may.
    pub fn as_certain(&self) -> Self {
        Self { condition: Condition::Certain { frequency: self.frequency(), once_reached: None }, ..self.clone() }
    }

    pub fn is_single_payment(&self) -> bool {
        matches!(self.dating, Dating::Once | Dating::AtMaturity)
    }

    /// A single payment between two anniversaries is valued as a part at each of them. Once it is made, neither counts.
    #[inline]
    pub fn is_paid_by(&self, duration: usize) -> bool {
        self.dating == Dating::Once && self.moment < duration as f64
    }

    /// The amount, if it is the same in all years and paid in its own.
    pub fn level_amount(&self) -> Option<f64> {
        let mut amounts = self.window.years().map(|year| self.amount.of(year));
        let first = amounts.next().filter(|_| !self.delayed)?;
        (matches!(self.amount, Amount::Level(_)) || amounts.all(|amount| amount == first))
            .then_some(self.weight * first)
    }

    /// The leg whose amounts are (these − those of `base`) / `per`.
    pub fn growth_from(&self, base: &Self, per: f64) -> Self {
        let growth = |year: usize| crate::decimal::tidy((self.amount.of(year) - base.amount.of(year)) / per);
        let amount = match &self.amount {
            Amount::Level(_) => Amount::Level(growth(0)),
            listed => Amount::Yearly((0..listed.years()).map(growth).collect()),
        };
        Self { amount, scope: self.scope.clone(), ..*self }
    }

    pub fn is_nothing(&self) -> bool {
        match &self.amount {
            Amount::Level(amount) => *amount == 0.0,
            listed => (0..listed.years()).all(|year| listed.of(year) == 0.0),
        }
    }

    /// The same annuity with each payment at the end of its period: in each year the first
    /// instalment goes, and one at the year's end comes.
    pub fn in_arrears(self) -> Vec<Self> {
        let condition = match self.condition {
            Condition::Contingent(_) | Condition::AfterExit(_) => Condition::Contingent(Flow::D),
            Condition::Certain { once_reached, .. } => {
                Condition::Certain { frequency: Frequency::Yearly, once_reached }
            }
        };
        let weight = self.weight * self.frequency().period();
        let at_year_end = |year| self.amount.at(year, 1.0);
        let is_timed = matches!(self.amount, Amount::Timed(_));
        let amount = if is_timed {
            Amount::Yearly((0..self.amount.years()).map(at_year_end).collect())
        } else {
            self.amount.clone()
        };
        let last = Self { condition, weight, amount, delayed: true, scope: self.scope.clone(), ..self };
        let first = Self { weight: -weight, delayed: false, dating: Dating::Offset, ..last.clone() };
        match self.frequency() {
            Frequency::Yearly => vec![last],
            Frequency::Continuous => vec![self],
            // The mean of a timed amount leaves out the first instalment by itself.
            _ if is_timed => vec![Self { dating: Dating::InArrears, ..self }, last],
            _ => vec![Self { dating: Dating::InArrears, ..self }, first, last],
        }
    }

    /// The same annuity with its first `years` certain once it has started. A fractional start is the mix
    /// of the two whole ones around it; with `keeps_length` the end moves with the start.
    pub fn guaranteed(self, years: f64, keeps_length: bool) -> impl Iterator<Item = Self> {
        let Window { from, to } = self.window;
        let (whole, fraction) = split_years(from);
        let starts = [(whole, 1.0 - fraction), (whole + 1, fraction)].into_iter().filter(|(_, weight)| *weight > 0.0);
        starts.flat_map(move |(start, weight)| {
            let begin = start as f64;
            let (sure, end) = (begin + years, if keeps_length { snap(to - from + begin) } else { to });
            let condition = Condition::Certain { frequency: self.frequency(), once_reached: Some(start as u16) };
            [
                Self { condition, window: Window { from: begin, to: sure.min(end) }, weight, ..self.clone() },
                Self { window: Window { from: sure, to: end }, weight, ..self.clone() },
            ]
        })
    }

    /// All that falls due in the year from `duration`, without interest.
    #[inline]
    pub fn due(&self, duration: usize) -> f64 {
        if let Amount::Timed(_) = self.amount { self.paid(duration, 0.0..1.0) } else { self.multiple(duration) }
    }

    /// What the leg's column at `duration` is multiplied by.
    pub(super) fn multiple(&self, duration: usize) -> f64 {
        let year = duration.checked_sub(usize::from(self.delayed));
        year.map_or(0.0, |year| self.weight * self.window.share(year) * self.amount.of(year))
    }

    /// Whether it is still paid for a life that left just before `duration`.
    pub fn outlives(&self, duration: f64) -> bool {
        matches!(self.condition, Condition::Certain { once_reached, .. } if once_reached.is_none() || self.moment < duration)
    }

    /// Calls `each` for every run of equal amounts among those that fall due at `durations`.
    #[inline(always)]
    pub(super) fn runs(&self, durations: Range<usize>, mut each: impl FnMut(f64, Range<usize>)) {
        let (Amount::Level(amount), Some(years)) = (&self.amount, self.window.whole_years()) else {
            return self.uneven_runs(durations, &mut each);
        };
        let (amount, delay) = (self.weight * amount, usize::from(self.delayed));
        let run = (years.start + delay).max(durations.start)..years.end.saturating_add(delay).min(durations.end);
        if amount != 0.0 && !run.is_empty() {
            each(amount, run);
        }
    }

    #[inline(never)]
    fn uneven_runs(&self, durations: Range<usize>, each: &mut impl FnMut(f64, Range<usize>)) {
        let delay = usize::from(self.delayed);
        let years = self.window.years();
        let mut from = (years.start + delay).max(durations.start);
        let end = years.end.saturating_add(delay).min(durations.end);
        let last_whole = split_years(self.window.to).0.saturating_add(delay);
        while from < end {
            let amount = self.multiple(from);
            let to = match self.amount {
                Amount::Level(_) if from < last_whole && (from - delay) as f64 >= self.window.from => {
                    last_whole.min(end)
                }
                _ => (from + 1..end).find(|&later| self.multiple(later) != amount).unwrap_or(end),
            };
            if amount != 0.0 {
                each(amount, from..to);
            }
            from = to;
        }
    }
}
