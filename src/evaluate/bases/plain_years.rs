//! The first years of a life, from rates that the kernel gives for all of them at once.

use smallvec::SmallVec;

use crate::actuarial::{Decrement, OwnColumns, Year, YearPart};
use crate::compile::program::RateKind;
use crate::evaluate::values::{Basis, BoundDecrement};
use crate::evaluate::{Circumstances, Evaluator};

impl<'p> Evaluator<'p> {
    /// Up to the first of `most` years that needs an error or a warning.
    pub(super) fn add_plain_years(&mut self, basis: &Basis<'p>, start: f64, most: usize, years: &mut Vec<Year>) {
        let is_yearly = basis.decrements.iter().all(|decrement| decrement.kind != RateKind::Force);
        if most == 0 || start.fract() != 0.0 || !is_yearly {
            return;
        }
        let (formulas, mut rates, causes) =
            (self.formulas.clone(), std::mem::take(&mut self.bases.rates), basis.decrements.len());
        rates.clear();
        let (interest, is_level) = (&basis.interest, basis.interest.rate.is_level());
        let mut lines = basis.decrements.iter().map(|decrement| &decrement.line).chain((!is_level).then_some(interest));
        if lines.all(|line| formulas.rates(self, line.rate, &line.arguments, start, most, &mut rates)) {
            if is_level {
                rates.resize((causes + 1) * most, self.rate(interest, start, 0.0).unwrap_or(f64::NAN));
            }
            add_years(basis, start, rates.split_at(causes * most), years);
        }
        self.bases.rates = rates;
    }

    /// Fills the columns of so many years from an entry age. False unless all are years of partial rates below 1.
    pub fn fill_own_columns(&mut self, basis: &Basis<'p>, age: f64, years: usize, columns: &mut OwnColumns) -> bool {
        let are_partial = basis.decrements.iter().all(|decrement| decrement.kind == RateKind::Partial);
        if !are_partial
            || basis.states.is_some()
            || years == 0
            || age < 0.0
            || age.fract() != 0.0
            || age + years as f64 >= basis.sure_limit()
        {
            return false;
        }
        let (formulas, mut rates) = (self.formulas.clone(), std::mem::take(&mut self.bases.rates));
        rates.clear();
        self.under(Circumstances { in_rates: true, ..Circumstances::default() }, |evaluator| {
            for line in basis.decrements.iter().map(|decrement| &decrement.line).chain([&basis.interest]) {
                if line.rate.is_level() {
                    rates.resize(rates.len() + years, evaluator.rate(line, age, 0.0).unwrap_or(f64::NAN));
                } else if !formulas.rates(evaluator, line.rate, &line.arguments, age, years, &mut rates) {
                    let (end, durations) = (rates.len() + years, (0..years).map(|year| year as f64));
                    rates.extend(durations.map_while(|t| evaluator.rate(line, age + t, t).ok()));
                    rates.resize(end, f64::NAN);
                }
            }
        });
        let (exits, interest) = rates.split_at(rates.len() - years);
        let are_plain = leading(exits, |rate| (0.0..1.0).contains(&rate)) == exits.len()
            && leading(interest, is_plain_interest) == years;
        if are_plain {
            columns.fill(exits, interest, basis.split);
        }
        self.bases.rates = rates;
        are_plain
    }
}

fn is_plain_interest(rate: f64) -> bool {
    rate.abs() < 1.0
}

/// The rates of exit go by cause and year.
fn add_years(basis: &Basis, start: f64, (exits, interest): (&[f64], &[f64]), years: &mut Vec<Year>) {
    // The evaluator warns of each such year, and must come to it only once.
    let plain = if leading(interest, is_plain_interest) == interest.len() { interest.len() } else { 0 };
    let by_cause = exits.chunks(interest.len());
    let plain =
        by_cause.clone().map(|rates| leading(rates, |rate| (0.0..=1.0).contains(&rate))).fold(plain, usize::min);
    let age = |year: usize| start + f64::from(year as u32);
    if let [BoundDecrement { kind: RateKind::Partial, .. }] = basis.decrements[..] {
        let rates = interest[..plain].iter().zip(exits).enumerate();
        return years.extend(
            rates.map(|(year, (interest, rate))| Year::of_one_rate(*interest, age(year), *rate, basis.fractional)),
        );
    }
    years.extend((0..plain).map_while(|year| {
        let decrement = |(line, rates): (&BoundDecrement, &[f64])| {
            if line.kind == RateKind::Partial {
                Decrement::Partial(rates[year])
            } else {
                Decrement::Dependent(rates[year])
            }
        };
        let decrements: SmallVec<[Decrement; 2]> =
            basis.decrements.iter().zip(by_cause.clone()).map(decrement).collect();
        Some(Year::new(
            interest[year],
            YearPart::new(age(year), 1.0, &decrements, basis.split, basis.fractional)?,
            None,
        ))
    }));
}

/// How many of the first rates are plain. As a rule all are, which is quick to see.
#[inline]
fn leading(rates: &[f64], is_plain: impl Fn(f64) -> bool) -> usize {
    let are_all = rates.iter().fold(true, |all, rate| all & is_plain(*rate));
    if are_all { rates.len() } else { rates.iter().take_while(|rate| is_plain(**rate)).count() }
}
