//! Ages and durations as tables write them, and the headings over them.

use crate::actuarial::Axis;
use crate::input::grid::stem;
use crate::input::tabular::{Cell, normal};
use crate::input::{OLDEST, whole_number};

const AGE_WORDS: [&str; 14] = [
    "age",
    "ages",
    "alter",
    "âge",
    "età",
    "eta",
    "edad",
    "idade",
    "leeftijd",
    "ålder",
    "wiek",
    "eintrittsalter",
    "lebensalter",
    "altersjahr",
];
/// Headings with such a word are about an age, but are not over the ages.
const NOT_THE_AGE: [&str; 9] = ["q", "qx", "rate", "rates", "shift", "setback", "at", "by", "mean"];
const YEAR_WORDS: [&str; 14] =
    ["jahre", "jahren", "jahr", "j", "years", "year", "yrs", "y", "ans", "an", "anni", "años", "jaar", "old"];

/// What a row stands for besides its own age.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Single,
    AndYounger,
    AndOlder,
}

/// `60`, `60 Jahre`, `[60]`, `60-61`, `<= 20`, `under 1`, `110+`, `100 and over`.
pub fn age_of(cell: Cell) -> Option<(u32, Reach)> {
    let text = cell.text();
    if let Some(age) = whole_number(&text.replace(',', "."), OLDEST) {
        return Some((age, Reach::Single));
    }
    let text = Some(text).filter(|text| text.len() <= 40)?.to_lowercase();
    let spaced = text.replace(|sign: char| sign.is_ascii_digit(), " ").replace(['[', ']', '.'], " ");
    let words: Vec<&str> = spaced.split_whitespace().filter(|word| !YEAR_WORDS.contains(word)).collect();
    let digits = text.split(|sign: char| !sign.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let numbers: Vec<u32> = digits.map(|digits| whole_number(digits, OLDEST)).collect::<Option<_>>()?;
    match (&numbers[..], words.join(" ").as_str()) {
        (&[age], "") if !text.starts_with('.') => Some((age, Reach::Single)),
        (&[age, next], "-" | "–" | "—" | "to" | "bis" | "bis unter") if next == age + 1 => {
            Some((age, Reach::Single))
        }
        (&[age], "<=" | "≤" | "and under" | "or less" | "or younger" | "und jünger" | "ou moins") => {
            Some((age, Reach::AndYounger))
        }
        (&[1], "<" | "under" | "unter" | "less than" | "moins de") => Some((0, Reach::Single)),
        (&[age], "<" | "under" | "unter" | "less than" | "moins de") => Some((age.checked_sub(1)?, Reach::AndYounger)),
        (
            &[age],
            "+" | ">=" | "≥" | "and over" | "and older" | "or over" | "or more" | "or older" | "und älter" | "und mehr"
            | "et plus" | "ou plus",
        ) => Some((age, Reach::AndOlder)),
        _ => None,
    }
}

/// How surely a heading is over ages or durations.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sureness {
    /// It is such a word among others: `Age exact x`.
    AmongWords,
    Plain,
}

pub fn axis_of(heading: &str) -> Option<(Axis, Sureness)> {
    let (stem, words) = (stem(heading), normal(heading));
    let words: Vec<&str> = words.split(|sign: char| !sign.is_alphanumeric()).collect();
    match stem.as_str() {
        "x" | "y" | "[x]" | "entry_age" | "issue_age" | "attained_age" | "select_age" | "age_x" | "alter_x"
        | "age_[x]" => Some((Axis::Age, Sureness::Plain)),
        stem if AGE_WORDS.contains(&stem) => Some((Axis::Age, Sureness::Plain)),
        "duration" | "t" => Some((Axis::Duration, Sureness::Plain)),
        "policy_year" | "versicherungsjahr" => Some((Axis::Duration, Sureness::AmongWords)),
        "age_at_entry" | "age_at_issue" => Some((Axis::Age, Sureness::AmongWords)),
        _ if words.len() > 5 || words.iter().any(|word| NOT_THE_AGE.contains(word)) => None,
        _ => words.iter().any(|word| AGE_WORDS.contains(word)).then_some((Axis::Age, Sureness::AmongWords)),
    }
}
