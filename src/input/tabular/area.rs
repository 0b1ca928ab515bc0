//! Places as a spreadsheet names them.

use std::ops::RangeInclusive;
use std::str::FromStr;

/// `A` for 0, `AA` for 26.
pub fn column_letters(column: usize) -> String {
    let places: Vec<usize> = std::iter::successors(Some(column), |column| (column / 26).checked_sub(1)).collect();
    places.iter().rev().map(|place| char::from(b'A' + (place % 26) as u8)).collect()
}

/// The reverse, for one to three capitals.
pub fn lettered_column(letters: &str) -> Option<usize> {
    let is_sound = (1..=3).contains(&letters.len()) && letters.bytes().all(|letter| letter.is_ascii_uppercase());
    is_sound.then(|| letters.bytes().fold(0, |number, letter| 26 * number + usize::from(letter - b'A') + 1) - 1)
}

/// A block of cells, such as `A7:F108`.
#[derive(Clone, Debug)]
pub struct Area {
    pub lines: RangeInclusive<u64>,
    pub columns: RangeInclusive<usize>,
}

impl FromStr for Area {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.replace(['$', ' '], "").to_ascii_uppercase();
        let corner = |corner: &str, otherwise: u64| {
            let (letters, line) =
                corner.split_at(corner.find(|sign: char| sign.is_ascii_digit()).unwrap_or(corner.len()));
            Some((lettered_column(letters)?, if line.is_empty() { otherwise } else { line.parse().ok()? }))
        };
        let corners = text.split_once(':').and_then(|(first, last)| corner(first, 1).zip(corner(last, u64::MAX)));
        let area = corners.map(|((left, top), (right, bottom))| Self { lines: top..=bottom, columns: left..=right });
        area.filter(|area| !area.lines.is_empty() && !area.columns.is_empty())
            .ok_or("write its top left and its bottom right cell, as in A7:F108")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_lettered_as_in_a_spreadsheet() {
        for (column, letters) in [(0, "A"), (25, "Z"), (26, "AA"), (701, "ZZ"), (702, "AAA")] {
            assert_eq!((column_letters(column).as_str(), lettered_column(letters)), (letters, Some(column)));
        }
    }
}
