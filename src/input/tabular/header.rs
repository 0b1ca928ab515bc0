//! Finding the row of headings, and telling what a heading means.

use super::block::{HEAD_ROWS, Recognise};
use super::{Cell, Mark, Problem, Reading, Row, Size, Store, number_with};
use crate::diagnostic::nearest;

pub struct Header {
    pub line: u64,
    /// Up to the last that is not empty.
    pub headings: Vec<String>,
}

/// A heading without its case and padding: `Birth Date` is `birth_date`.
pub fn normal(heading: &str) -> String {
    let words = heading.split(|sign: char| sign.is_whitespace() || matches!(sign, '_' | '-' | '\u{200b}' | '\u{feff}'));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_").to_lowercase()
}

/// Whether a heading may well be meant as `name`: `Summ`, `Summe`, `SumAssured` or `Sum insured` for `sum`.
pub fn is_near_miss(heading: &str, name: &str) -> bool {
    let (heading, name) = (parted(heading), normal(name));
    let is_long = name.chars().count() >= 3;
    let has_word = heading.split(|sign: char| !sign.is_alphanumeric()).any(|word| word == name);
    let is_longer = heading.strip_prefix(&name).is_some_and(|rest| rest.chars().count() <= 2);
    heading.replace('_', "") == name.replace('_', "")
        || is_long && (has_word || is_longer || nearest(&heading, [name.as_str()]).is_some())
}

/// Also with a break wherever a capital starts a word.
fn parted(heading: &str) -> String {
    let signs = heading.chars().zip(heading.chars().skip(1).chain([' ']));
    let parted =
        signs.flat_map(|(sign, next)| [Some(sign), (sign.is_lowercase() && next.is_uppercase()).then_some(' ')]);
    normal(&parted.flatten().collect::<String>())
}

/// What a heading says of the thing that it nearly names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    /// It is another spelling, or adds only words that change nothing: `Summe`, `term_years`, `age_at_entry`.
    Same,
    InMonths,
    /// It may be another thing, or in another unit: `attained_age`, `sum_k`.
    Doubtful,
}

pub fn likeness(heading: &str, name: &str) -> Likeness {
    const MONTHS: [&str; 11] = ["m", "mo", "mon", "mth", "mths", "mnth", "month", "months", "monat", "monate", "mois"];
    const IDLE: [&str; 18] = [
        "in", "at", "of", "y", "yr", "yrs", "year", "years", "jahre", "entry", "issue", "policy", "insured", "assured",
        "name", "code", "number", "no",
    ];
    let (heading, name) = (parted(heading), normal(name));
    // One more letter may be a unit, as in `sumk`. It is none in `Summ`, `Summe` and `terms`.
    let is_spelling = |rest: &str| ["e", "s"].contains(&rest) || name == "sum" && rest == "m";
    let rest =
        heading.strip_prefix(&name).filter(|rest| !is_spelling(rest) && (MONTHS.contains(rest) || rest.len() == 1));
    let words: Vec<&str> = rest.unwrap_or(&heading).split(|sign: char| !sign.is_alphanumeric()).collect();
    let is_own = |word: &str| {
        word == name.replace('_', "") || name.split('_').any(|own| own == word || nearest(word, [own]).is_some())
    };
    let further: Vec<&str> =
        words.into_iter().filter(|word| !word.is_empty() && !IDLE.contains(word) && !is_own(word)).collect();
    match further[..] {
        _ if heading.contains(['%', '‰']) => Likeness::Doubtful,
        [] => Likeness::Same,
        [unit] if MONTHS.contains(&unit) => Likeness::InMonths,
        _ => Likeness::Doubtful,
    }
}

pub fn is_number(cell: Cell) -> bool {
    [Mark::Point, Mark::Comma].into_iter().any(|mark| number_with(cell, mark, Size::Any).is_some())
}

impl Header {
    /// The first row with the most known headings; if no row has one, the first of the widest.
    pub fn find(store: &Store, recognise: Recognise) -> Reading<Self> {
        if let Some(headings) = store.given_headings() {
            return Ok(Self { line: 0, headings: headings.iter().map(|heading| heading.trim().into()).collect() });
        }
        let mut rows = Vec::new();
        for block in store.blocks(0) {
            let is_enough = block?.each_row(|row| {
                rows.push(Candidate::of(&row, recognise));
                if rows.len() < HEAD_ROWS { Ok(()) } else { Err(()) }
            });
            if is_enough.is_err() {
                break;
            }
        }
        let score =
            |index: &usize| (rows[*index].known, if rows[*index].known == 0 { rows[*index].texts.len() } else { 0 });
        let best = (0..rows.len()).rev().max_by_key(score);
        let best =
            best.ok_or_else(|| Problem::of_file("it is empty", "it needs a row of headings, and rows under it"))?;
        let is_data = |row: &&Candidate| row.numbers >= 2 && 2 * row.numbers >= rows[best].texts.len();
        if let Some(data) = rows[..best].iter().find(is_data).filter(|_| rows[best].known > 0) {
            let message = format!("this looks like a row of figures, but the headings are in line {}", rows[best].line);
            return Err(Problem::of_row(data.line, message, "move the headings to the top").fatal());
        }
        let Candidate { line, texts, .. } = rows.swap_remove(best);
        Ok(Self { line, headings: texts })
    }
}

struct Candidate {
    line: u64,
    texts: Vec<String>,
    known: usize,
    numbers: usize,
}

impl Candidate {
    fn of(row: &Row, recognise: Recognise) -> Self {
        let mut texts: Vec<String> = row.cells.iter().map(|cell| cell.text().into()).collect();
        while texts.pop_if(|text| text.is_empty()).is_some() {}
        Self {
            line: row.line,
            texts,
            known: recognise(row),
            numbers: row.cells.iter().filter(|cell| is_number(**cell)).count(),
        }
    }
}
