//! Ages and durations from dates.

use chrono::{Datelike, Months, NaiveDate};

pub use crate::syntax::tree::AgeRule;
use crate::syntax::tree::DurationRule;

/// A day that the later month lacks becomes its last: of 29 February, the anniversary in other years is the 28th.
#[inline]
fn months_after(date: NaiveDate, months: u32) -> NaiveDate {
    let month = date.month0() + months;
    let same_day = NaiveDate::from_ymd_opt(date.year() + (month / 12) as i32, month % 12 + 1, date.day());
    same_day.or_else(|| date.checked_add_months(Months::new(months))).unwrap_or(NaiveDate::MAX)
}

/// `None` if `to` comes before `from`.
#[inline]
fn whole_years(from: NaiveDate, to: NaiveDate) -> Option<u32> {
    let years = u32::try_from(to.year() - from.year()).ok()?;
    // A leap day moves the number of a day in its year by 1 at most.
    let is_before = match i64::from(to.ordinal()) - i64::from(from.ordinal()) {
        -1..=1 => months_after(from, 12 * years) > to,
        days => days < 0,
    };
    years.checked_sub(u32::from(is_before))
}

pub fn age(birth: NaiveDate, start: NaiveDate, rule: AgeRule) -> Option<f64> {
    let last = whole_years(birth, start)?;
    let takes_next = match rule {
        AgeRule::Last => false,
        AgeRule::Nearest => months_after(birth, 12 * last + 6) <= start,
        AgeRule::Next => true,
    };
    Some(f64::from(last + u32::from(takes_next)))
}

/// The completed policy years or months, and the share of the current one's days that has passed; in years.
#[inline]
pub fn duration(start: NaiveDate, valuation: NaiveDate, rule: Option<DurationRule>) -> Option<f64> {
    let periods = |whole: u32, months: u32| {
        let [last, next] = [whole, whole + 1].map(|whole| months_after(start, months * whole));
        let days_to = |date: NaiveDate| f64::from(date.num_days_from_ce() - last.num_days_from_ce());
        f64::from(whole) + days_to(valuation) / days_to(next).max(1.0)
    };
    let years = whole_years(start, valuation)?;
    if rule != Some(DurationRule::Months) {
        return Some(periods(years, 12));
    }
    let months = (12 * years..12 * years + 12).rfind(|months| months_after(start, *months) <= valuation)?;
    Some(periods(months, 1) / 12.0)
}

/// Whether a duration by days has another number of monthly dates behind it than the calendar has.
pub fn misplaces_a_month(start: NaiveDate, valuation: NaiveDate) -> bool {
    let passed = |rule| duration(start, valuation, Some(rule)).map(|years| (12.0 * years - 1e-9).ceil());
    passed(DurationRule::Days) != passed(DurationRule::Months)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn date(text: &str) -> NaiveDate {
        text.parse().unwrap()
    }

    #[test]
    fn the_nearest_birthday_changes_after_six_months() {
        let at = |start, rule| age(date("1980-03-15"), date(start), rule);
        assert_eq!([at("2020-03-14", AgeRule::Last), at("2020-03-15", AgeRule::Last)], [Some(39.0), Some(40.0)]);
        assert_eq!([at("2020-09-14", AgeRule::Nearest), at("2020-09-15", AgeRule::Nearest)], [Some(40.0), Some(41.0)]);
        assert_eq!(at("1980-03-14", AgeRule::Last), None);
    }

    #[test]
    fn the_next_birthday_is_never_today_and_29_february_falls_on_the_28th() {
        let at = |start, rule| age(date("1980-02-29"), date(start), rule);
        assert_eq!([at("2021-02-27", AgeRule::Last), at("2021-02-28", AgeRule::Last)], [Some(40.0), Some(41.0)]);
        assert_eq!([at("2020-02-28", AgeRule::Next), at("2020-02-29", AgeRule::Next)], [Some(40.0), Some(41.0)]);
    }

    #[test]
    fn a_duration_counts_the_days_of_its_own_policy_year() {
        assert_eq!(duration(date("2020-02-29"), date("2023-02-28"), None), Some(3.0));
        assert_eq!(duration(date("2020-01-01"), date("2024-07-02"), None), Some(4.5));
    }

    #[test]
    fn by_months_no_instalment_is_paid_before_its_day() {
        let at = |start, valuation| duration(date(start), date(valuation), Some(DurationRule::Months));
        assert_eq!(at("2020-03-01", "2024-12-31"), Some((57.0 + 30.0 / 31.0) / 12.0));
        assert_eq!([at("2020-01-31", "2020-02-29"), at("2020-01-31", "2021-01-31")], [Some(1.0 / 12.0), Some(1.0)]);
        assert!(misplaces_a_month(date("2020-03-01"), date("2024-12-31")));
        assert!(!misplaces_a_month(date("2020-03-15"), date("2024-12-31")));
    }
}
