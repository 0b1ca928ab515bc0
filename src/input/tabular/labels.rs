//! The words with which a spreadsheet labels a row of totals.

use super::Cell;

const TOTALS: [&str; 15] = [
    "total",
    "totals",
    "totale",
    "totaal",
    "totaux",
    "subtotal",
    "zwischensumme",
    "sum",
    "summe",
    "somme",
    "gesamt",
    "gesamtergebnis",
    "gesamtsumme",
    "σ",
    "∑",
];
/// These are labels only where a key should be.
const OTHERS: [&str; 10] =
    ["ergebnis", "insgesamt", "summen", "all", "alle", "average", "mean", "mittelwert", "durchschnitt", "moyenne"];

/// In lower case, if it has no digit. `Grand total` counts as `total`.
#[inline(always)]
fn first_word(cell: Cell) -> Option<String> {
    let Cell::Text(bytes @ [..b'0' | b':'.., ..]) = cell else { return None };
    let mut words =
        bytes.split(|byte| matches!(byte, b' ' | b':' | b'(')).skip_while(|word| word.eq_ignore_ascii_case(b"grand"));
    words
        .next()
        .filter(|word| word.len() > 1 && !word.iter().any(u8::is_ascii_digit))
        .map(|word| String::from_utf8_lossy(word).to_lowercase())
}

/// Whether a cell starts with such a word, as `Total 2025` and `Gesamtbestand` do.
#[inline]
pub fn is_label(cell: Cell) -> bool {
    first_word(cell)
        .is_some_and(|word| word.starts_with("gesamt") || TOTALS.iter().chain(&OTHERS).any(|label| *label == word))
}

/// Whether it starts with a word for a total that no policy's id would start with, so that it is a label in any row.
pub fn is_sure_label(cell: Cell) -> bool {
    first_word(cell).is_some_and(|word| word != "sum" && TOTALS.contains(&word.as_str()))
}

/// Whether a cell is a word for a total, and nothing else.
pub fn is_only_total(cell: Cell) -> bool {
    TOTALS.contains(&cell.text().to_lowercase().trim_start_matches("grand ").trim_end_matches(':'))
}
