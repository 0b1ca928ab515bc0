//! Dates as people write them in cells.

use chrono::NaiveDate;

use super::Cell;
use super::numbers::whole;

/// Which comes first in a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    Dmy,
    Mdy,
}

/// The two forms in which nearly all files have their dates: 2024-12-31 and 31.12.2024.
#[inline]
pub fn unmistakable(cell: Cell) -> Option<NaiveDate> {
    let Cell::Text(text) = cell else { return None };
    let (year, month, day) = match text {
        [_, _, _, _, b'-', _, _, b'-', _, _] => (&text[..4], &text[5..7], &text[8..]),
        [_, _, b'.', _, _, b'.', _, _, _, _] => (&text[6..], &text[3..5], &text[..2]),
        _ => return None,
    };
    NaiveDate::from_ymd_opt(whole(year)? as i32, whole(month)? as u32, whole(day)? as u32)
}

/// With the year first, or with points between its parts, a date has only one order.
pub fn date_with(cell: Cell, order: DateOrder) -> Option<NaiveDate> {
    if let Cell::Date(date) = cell {
        return Some(date);
    }
    let text = cell.text();
    if let Some(date) = with_month_name(&text) {
        return Some(date);
    }
    let (text, time) = text.split_once([' ', 'T']).unwrap_or((&text, ":"));
    let parts: smallvec::SmallVec<[&str; 3]> = text.split(['-', '/', '.']).collect();
    let (year, month, day) = match parts[..] {
        _ if !time.contains(':') || !parts.iter().all(|part| part.bytes().all(|byte| byte.is_ascii_digit())) => {
            return None;
        }
        [all] if all.len() == 8 && matches!(&all[..2], "18" | "19" | "20" | "21") => (&all[..4], &all[4..6], &all[6..]),
        [year, month, day] if year.len() == 4 => (year, month, day),
        [day, month, year] if order == DateOrder::Dmy || text.contains('.') => (year, month, day),
        [month, day, year] => (year, month, day),
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year.parse().ok().filter(|_| year.len() == 4)?, month.parse().ok()?, day.parse().ok()?)
}

/// The months in English, German, French, Italian, Spanish and Dutch.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier gennaio enero januari",
    "february februar février fevrier febbraio febrero februari",
    "march märz maerz mrz mars marzo maart mrt",
    "april avril aprile abril",
    "may mai maggio mayo mei",
    "june juni juin giugno junio",
    "july juli juillet luglio julio",
    "august août aout agosto augustus",
    "september septembre settembre septiembre",
    "october oktober octobre ottobre octubre",
    "november novembre noviembre",
    "december dezember décembre decembre dicembre diciembre",
];

/// `31 Dec 2024`, `31DEC2024`, `December 31st, 2024`, `31. Dezember 2024`. A name may be cut to three letters or more.
fn with_month_name(text: &str) -> Option<NaiveDate> {
    let text = Some(text).filter(|text| text.chars().filter(|sign| sign.is_alphabetic()).count() >= 3)?.to_lowercase();
    let words = text.split(|sign: char| !sign.is_alphabetic());
    let mut words = words.filter(|word| !["", "st", "nd", "rd", "th", "er", "de", "of", "am", "pm"].contains(word));
    let word = words.next().filter(|word| word.chars().count() >= 3 && words.next().is_none())?;
    let mut months = (1..).zip(MONTHS).filter(|(_, names)| names.split(' ').any(|name| name.starts_with(word)));
    let (month, _) = months.next().filter(|_| months.next().is_none())?;
    let numbers: Vec<&str> =
        text.split(|sign: char| !sign.is_ascii_digit()).filter(|digits| !digits.is_empty()).collect();
    let (day, year) = match numbers[..] {
        [_, _, _, ..] if !text.contains(':') => return None,
        [day, year, ..] | [year, day, ..] if year.len() == 4 && day.len() <= 2 => (day, year),
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year.parse().ok()?, month, day.parse().ok()?)
}

/// The order that a cell must have, if only one of the two makes a date of it.
pub fn evidence(cell: Cell) -> Option<DateOrder> {
    match [DateOrder::Dmy, DateOrder::Mdy].map(|order| date_with(cell, order)) {
        [Some(_), None] => Some(DateOrder::Dmy),
        [None, Some(_)] => Some(DateOrder::Mdy),
        _ => None,
    }
}

/// A date that stands alone, and so must not depend on an order.
pub fn plain_date(text: &str) -> Result<NaiveDate, &'static str> {
    let date = date_with(Cell::of(text.as_bytes()), DateOrder::Dmy).filter(|_| {
        text.contains('.')
            || with_month_name(text).is_some()
            || text.get(..4).is_some_and(|year| year.parse::<u16>().is_ok())
    });
    date.ok_or("write it as 2026-12-31")
}
