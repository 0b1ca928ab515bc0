//! What a contract is expected to pay and to receive, period by period.

use std::ops::Range;

use super::{Condition, Contract, Insured, InterimRule, Leg, Payments, Quantity, Status, split_years};

impl Insured {
    /// The chance to leave between two durations by a cause or by any, for a policy in force at the first.
    fn leaving(&self, cause: Option<usize>, during: Range<f64>) -> (f64, f64) {
        let (mut staying, mut gone) = (1.0, 0.0);
        for year in during.start as usize..during.end.ceil() as usize {
            let Some(rates) = self.life.years.get(self.entry + year) else { return (0.0, gone) };
            let [from, to] = [during.start, during.end].map(|time| (time - year as f64).clamp(0.0, 1.0));
            if rates.staying(from) == 0.0 {
                return (0.0, gone);
            }
            gone += staying * (rates.gone(cause, to) - rates.gone(cause, from)) / rates.staying(from);
            staying *= rates.staying(to) / rates.staying(from);
        }
        (staying, gone)
    }

    /// The chance that a policy in force at one duration is still so at a later one.
    pub fn staying(&self, during: Range<f64>) -> f64 {
        self.leaving(None, during).0
    }

    /// The value at one duration of 1 that is due at another.
    pub fn discount(&self, during: Range<f64>) -> f64 {
        let [start, end] = [during.start, during.end].map(split_years).map(|(year, part)| {
            self.life.discount(self.entry + year) * (1.0 + self.life.interest(self.entry + year)).powf(-part)
        });
        end / start
    }
}

impl Contract {
    /// The term; or if the life ends before, the time by which all in force at `from` have left and been paid.
    pub fn end_of_cover(&self, from: f64) -> f64 {
        let years = &self.insured.life.years[self.insured.entry..];
        let last = years
            .iter()
            .skip(from as usize)
            .position(|year| year.survival == 0.0)
            .map_or(years.len(), |at| from as usize + at + 1);
        let certain = self.legs().filter(|leg| !matches!(leg.condition, Condition::Contingent(_)));
        certain.map(|leg| leg.window.to).filter(|end| end.is_finite()).fold(last as f64, f64::max).min(self.term)
    }

    /// What arises between two durations, for a policy in force at `from`: with interest its value then, and without its
    /// amount. A claim counts when the exit happens.
    pub fn expected(&self, payments: Payments, from: f64, during: Range<f64>, with_interest: bool) -> f64 {
        let life = if with_interest { self.insured.life.clone() } else { self.insured.life.without_interest() };
        let exact = self.valued_exactly(Insured { life, ..self.insured });
        let is_deceased = self.status == Status::Deceased;
        let legs = self.legs_of(payments).filter(|leg| !is_deceased || leg.outlives(from)).map(|leg| {
            let mut leg = if is_deceased { leg.as_certain() } else { leg.clone() };
            leg.weigh(&exact.insured);
            leg
        });
        let legs: Vec<Leg> = legs.collect();
        let [start, end] = [during.start, during.end].map(|time| {
            let later =
                legs.iter().filter(|_| time <= self.term + 1e-12).map(|leg| exact.value_of_later(leg, from..time));
            later.sum::<f64>() * exact.insured.discount(from..time)
        });
        start.less(end)
    }

    /// At the end of a time, the value of the benefits and costs that are then still owed to those who have left within it,
    /// for a policy in force at its start.
    pub fn owed_after_exit(&self, during: Range<f64>) -> f64 {
        let exact = self.valued_exactly(self.insured.clone());
        let legs = self.benefits.iter().chain(self.costs.legs()).filter(|_| during.end <= self.term + 1e-12);
        let owed = |leg: &Leg| match leg.condition {
            Condition::Contingent(_) => 0.0,
            _ if self.status == Status::Deceased && !leg.outlives(during.start) => 0.0,
            _ if self.status == Status::Deceased => exact.value_of_later(&leg.as_certain(), during.clone()),
            _ => match self.insured.staying(during.clone()) {
                0.0 => exact.value_of_later(leg, during.clone()),
                staying => {
                    exact.value_of_later(leg, during.clone()).less(staying * exact.value_at::<f64>([leg], during.end))
                }
            },
        };
        legs.fold(0.0, |sum, leg| sum + owed(leg))
    }

    /// One of the same term with no legs, by which others are valued exactly between anniversaries.
    fn valued_exactly(&self, insured: Insured) -> Self {
        Self { interim: InterimRule::Exact, ..Self::new(insured, self.term) }
    }

    /// At the end of a time, the value of all that a leg has still to pay, for a policy in force at its start.
    fn value_of_later(&self, leg: &Leg, during: Range<f64>) -> f64 {
        let value =
            |chance: f64, leg: &Leg| if chance == 0.0 { 0.0 } else { chance * self.value_at::<f64>([leg], during.end) };
        match leg.condition {
            Condition::Contingent(_) => value(self.insured.staying(during.clone()), leg),
            Condition::Certain { once_reached, .. } => {
                let sure_from = once_reached.map_or(0.0, f64::from).clamp(during.start, during.end);
                value(self.insured.staying(during.start..sure_from), leg)
            }
            Condition::AfterExit(cause) => {
                let (staying, gone) = self.insured.leaving(Some(cause as usize), during.clone());
                value(staying, leg) + value(gone, &leg.as_certain())
            }
        }
    }
}
