//! One cell of a table, and one row.

use std::borrow::Cow;

use chrono::NaiveDate;
use encoding_rs::WINDOWS_1252;

use crate::decimal::in_full;

/// It follows the text of a formula that a workbook holds no result of.
pub(super) const NO_RESULT: &str = "(with no stored result)";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    /// Without quotes or padding; UTF-8 if it can be, and otherwise Windows-1252.
    Text(&'a [u8]),
    Number(f64),
    Date(NaiveDate),
}

impl<'a> Cell<'a> {
    pub const EMPTY: Self = Self::Text(b"");

    #[inline]
    pub fn of(bytes: &'a [u8]) -> Self {
        match bytes {
            [b'('..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] | [] => Self::Text(bytes),
            _ => Self::Text(unpadded(bytes)),
        }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        matches!(self, Self::Text([]))
    }

    /// What is wrong and what to do, if a program has left this in place of a value.
    pub fn flaw(self) -> Option<(&'static str, &'static str)> {
        const ERRORS: [&str; 12] = [
            "#REF!", "#N/A", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#BEZUG!", "#NV", "#WERT!", "#ZAHL!",
            "#SPILL!",
        ];
        match self {
            Self::Text(text @ [b'#', ..]) if ERRORS.iter().any(|error| error.as_bytes() == text) => {
                Some(("a formula has failed here", "mend it in the spreadsheet, and save the file again"))
            }
            Self::Text(text @ [b'=', ..]) if text.ends_with(NO_RESULT.as_bytes()) => {
                Some(("this formula has not been calculated", "open the workbook in a spreadsheet, and save it first"))
            }
            Self::Number(number) if number.is_nan() => {
                Some(("NaN is not an empty cell", "write a null in its place, as `fill_nan(None)` does in polars"))
            }
            _ => None,
        }
    }

    pub fn text(self) -> Cow<'a, str> {
        match self {
            Self::Text(bytes) => {
                str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
            }
            Self::Number(number) if number.fract() == 0.0 && number.abs() < 1e21 => format!("{number}").into(),
            Self::Number(number) if number.is_finite() => in_full(number).into(),
            Self::Number(number) => number.to_string().into(),
            Self::Date(date) => date.to_string().into(),
        }
    }
}

/// Also without the apostrophe that keeps a spreadsheet from taking a text for a formula.
#[cold]
fn unpadded(bytes: &[u8]) -> &[u8] {
    let is_padding = |sign: char| sign.is_whitespace() || matches!(sign, '\u{feff}' | '\u{200b}');
    let inner = str::from_utf8(bytes).map(|text| text.trim_matches(is_padding).as_bytes()).unwrap_or_else(|_| {
        let is_sign = |byte: &u8| !byte.is_ascii_whitespace() && *byte != 0xa0;
        let start = bytes.iter().position(is_sign).unwrap_or(bytes.len());
        &bytes[start..bytes.iter().rposition(is_sign).map_or(start, |last| last + 1)]
    });
    if let [b'\'', b'=' | b'+' | b'-' | b'@', ..] = inner { &inner[1..] } else { inner }
}

/// A row that is not empty.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub line: u64,
    pub cells: &'a [Cell<'a>],
    /// Nothing follows it in the file.
    pub is_last: bool,
}

impl<'a> Row<'a> {
    #[inline]
    pub fn cell(&self, column: usize) -> Cell<'a> {
        self.cells.get(column).copied().unwrap_or(Cell::EMPTY)
    }
}
