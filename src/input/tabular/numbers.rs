//! Numbers as people write them in cells.

use super::Cell;

/// The decimal mark. The other of the two signs may group digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Mark {
    Point,
    Comma,
}

/// How large the numbers of a column can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// Under a thousand, as ages and terms are, so that a point or a comma can only be the decimal mark.
    Small,
    Any,
}

impl Mark {
    pub fn noun(self) -> &'static str {
        if self == Self::Point { "point" } else { "comma" }
    }
}

/// Up to 15 digits and nothing else.
#[inline(always)]
pub fn whole(bytes: &[u8]) -> Option<f64> {
    if bytes.is_empty() || bytes.len() > 15 {
        return None;
    }
    let mut value = 0_i64;
    for byte in bytes {
        let digit = byte.wrapping_sub(b'0');
        if digit > 9 {
            return None;
        }
        value = 10 * value + i64::from(digit);
    }
    Some(value as f64)
}

/// Up to 15 digits with a decimal mark among them, and nothing else.
#[inline]
pub fn decimal(bytes: &[u8], mark: Mark) -> Option<f64> {
    const POWERS: [f64; 15] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let at = bytes.iter().position(|byte| *byte == if mark == Mark::Point { b'.' } else { b',' })?;
    let power = POWERS.get(bytes.len() - at - 1).filter(|_| bytes.len() <= 16)?;
    // Both numbers are exact, so the quotient is the nearest double.
    Some((whole(&bytes[..at])? * power + whole(&bytes[at + 1..])?) / power)
}

/// The value of a cell under a decimal mark.
#[inline]
pub fn number_with(cell: Cell, mark: Mark, size: Size) -> Option<f64> {
    match cell {
        Cell::Number(number) => Some(number).filter(|number| number.is_finite()),
        Cell::Date(_) => None,
        Cell::Text(bytes) => {
            let is_plain = || mark == Mark::Point && bytes.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-'));
            let other = || {
                if is_plain() { str::from_utf8(bytes).ok()?.parse().ok() } else { written(&cell.text(), mark, size) }
            };
            decimal(bytes, mark).or_else(other).filter(|number| number.is_finite())
        }
    }
}

/// The mark that a cell must have, if only one of the two makes a number of it.
pub fn evidence(cell: Cell, size: Size) -> Option<Mark> {
    if !matches!(cell, Cell::Text(bytes) if bytes.iter().any(|byte| matches!(byte, b'.' | b','))) {
        return None;
    }
    match [Mark::Point, Mark::Comma].map(|mark| number_with(cell, mark, size)) {
        [Some(_), None] => Some(Mark::Point),
        [None, Some(_)] => Some(Mark::Comma),
        _ => None,
    }
}

fn written(text: &str, mark: Mark, size: Size) -> Option<f64> {
    let (decimal, grouping) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let units =
        [('%', 2), ('‰', 3)].into_iter().find_map(|(sign, places)| Some((text.strip_suffix(sign)?.trim_end(), places)));
    let (text, places) = units.unwrap_or((text, 0));
    let (sign, text) = match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (figures, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let exponent: i16 = exponent.replace('−', "-").parse().ok()?;
    let (before, after) = figures.split_once(decimal).unwrap_or((figures, ""));
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let digits = match before.chars().find(|sign| !sign.is_ascii_digit()) {
        None => before.into(),
        Some(separator) => {
            // Nobody groups the digits of a percentage, or of a number with an exponent.
            let may_group = size == Size::Any && places == 0 && figures == text;
            let is_separator = separator == grouping || "'’‘`´ \u{a0}\u{202f}\u{2009}".contains(separator);
            let groups: Vec<&str> = before.split(separator).collect();
            let is_grouped = (1..=3).contains(&groups[0].len()) && groups[1..].iter().all(|group| group.len() == 3);
            (may_group && is_separator && is_grouped && !before.starts_with('0')).then(|| groups.concat())?
        }
    };
    let is_number = is_digits(&digits) && is_digits(after) && digits.len() + after.len() > 0;
    is_number.then(|| format!("{sign}0{digits}.{after}0e{}", i32::from(exponent) - places).parse().ok())?
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cell(text: &str) -> Cell<'_> {
        Cell::of(text.as_bytes())
    }

    #[test]
    fn each_notation_tells_its_mark() {
        for (text, mark) in [
            ("125.000,50", Mark::Comma),
            ("125'000.50", Mark::Point),
            ("125’000.50", Mark::Point),
            ("125,000.50", Mark::Point),
            ("125 000,5", Mark::Comma),
            ("1.250005e5", Mark::Point),
        ] {
            assert_eq!(evidence(cell(text), Size::Any), Some(mark), "{text}");
            assert_eq!(number_with(cell(text), mark, Size::Any), Some(125_000.5), "{text}");
        }
        assert_eq!(number_with(cell("−2,5 %"), Mark::Comma, Size::Any), Some(-0.025));
    }

    #[test]
    fn three_digits_after_a_mark_tell_nothing_unless_they_cannot_be_a_group() {
        assert_eq!(evidence(cell("1.000"), Size::Any), None);
        assert_eq!(evidence(cell("1.000"), Size::Small), Some(Mark::Point));
        assert_eq!(evidence(cell("0,125"), Size::Any), Some(Mark::Comma));
        assert_eq!(evidence(cell("1.000.000"), Size::Any), Some(Mark::Comma));
    }

    #[test]
    fn what_only_looks_like_a_number_is_refused() {
        for text in
            ["NaN", "inf", "1e999", "12 34", "1,23,456", "1.2.3", ".", "-", "e5", "1e", "0x10", "5-", "1'000 000"]
        {
            assert_eq!(number_with(cell(text), Mark::Point, Size::Any), None, "{text}");
        }
    }
}
