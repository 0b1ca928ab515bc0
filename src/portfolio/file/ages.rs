//! Ages and durations from dates.

use chrono::{Datelike, Months, NaiveDate};

pub use crate::syntax::tree::AgeRule;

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

/// The completed policy years, and the share of the current one's days that has passed.
pub fn duration(start: NaiveDate, valuation: NaiveDate) -> Option<f64> {
    let years = whole_years(start, valuation)?;
    let [last, next] = [years, years + 1].map(|years| months_after(start, 12 * years));
    let days_to = |date: NaiveDate| f64::from(date.num_days_from_ce() - last.num_days_from_ce());
    Some(f64::from(years) + days_to(valuation) / days_to(next).max(1.0))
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
        assert_eq!(duration(date("2020-02-29"), date("2023-02-28")), Some(3.0));
        assert_eq!(duration(date("2020-01-01"), date("2024-07-02")), Some(4.5));
    }
}
