//! Numbers as people read them: commercial rounding and decimal notation.
//!
//! A number is read to 15 significant digits, as spreadsheets read it. That is all that a double
//! is sure to hold, so 2.675 and 1.15 × 3 = 3.45 are halves whichever way their last bit fell.

const SURE_DIGITS: i32 = 15;
/// Significant digits shown where the user asks for no number of decimals.
pub const SHOWN_DIGITS: i32 = 10;

/// The scale on which a number is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unit {
    #[default]
    Plain,
    Percent,
    Permille,
    /// With its thousands grouped.
    Amount,
}

impl Unit {
    /// Places by which the decimal point moves to the right on this scale.
    pub fn places(self) -> i32 {
        match self {
            Self::Plain | Self::Amount => 0,
            Self::Percent => 2,
            Self::Permille => 3,
        }
    }

    pub fn sign(self) -> &'static str {
        match self {
            Self::Plain | Self::Amount => "",
            Self::Percent => "%",
            Self::Permille => "‰",
        }
    }
}

/// How an output asks for its numbers to be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Format {
    pub unit: Unit,
    pub digits: Option<u8>,
}

/// `digits` × 10^`exponent`, with no zero at the end of `digits`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decimal {
    digits: i64,
    exponent: i32,
}

impl Decimal {
    /// Reads a finite number.
    pub fn of(value: f64) -> Self {
        Self::of_shortest(value).unwrap_or_else(|| Self::of_all_digits(value))
    }

    /// From the fewest digits that tell it from its neighbours. `None` where those lie so near a half that they cannot decide.
    fn of_shortest(value: f64) -> Option<Self> {
        let (mut buffer, mut digits, mut exponent, mut is_fraction) = (zmij::Buffer::new(), 0_i64, 0, false);
        for sign in buffer.format_finite(Some(value.abs()).filter(|size| (1e-5..1e15).contains(size))?).bytes() {
            match sign {
                b'0'..=b'9' => {
                    (digits, exponent) = (10 * digits + i64::from(sign - b'0'), exponent - i32::from(is_fraction))
                }
                b'.' => is_fraction = true,
                _ => return None,
            }
        }
        let dropped = (digits.ilog10() + 1).saturating_sub(SURE_DIGITS as u32);
        let (unit, half) = (10_i64.pow(dropped), 10_i64.pow(dropped) / 2);
        // The shortest digits are off by at most 0.12 of the fifteenth.
        let is_clear = dropped == 0 || 8 * (digits % unit - half).abs() > unit;
        is_clear.then(|| Self::new((digits + half) / unit * value.signum() as i64, exponent + dropped as i32))
    }

    fn of_all_digits(value: f64) -> Self {
        let text = format!("{value:.*e}", SURE_DIGITS as usize - 1);
        let (digits, exponent) = text.split_once('e').unwrap_or(("0", "0"));
        let exponent = exponent.parse::<i32>().unwrap_or(0) - (SURE_DIGITS - 1);
        Self::new(digits.replace('.', "").parse().unwrap_or(0), exponent)
    }

    fn new(mut digits: i64, mut exponent: i32) -> Self {
        if digits == 0 {
            return Self { digits, exponent: 0 };
        }
        while digits % 10 == 0 {
            digits /= 10;
            exponent += 1;
        }
        Self { digits, exponent }
    }

    pub fn in_unit(self, unit: Unit) -> Self {
        Self::new(self.digits, self.exponent + unit.places())
    }

    /// Rounded to `decimals` places, halves away from zero.
    pub fn rounded(self, decimals: i32) -> Self {
        let dropped = -decimals - self.exponent;
        if dropped <= 0 {
            return self;
        }
        let unit = 10_i64.pow(dropped.min(SURE_DIGITS + 1) as u32);
        Self::new(self.digits.signum() * ((self.digits.abs() + unit / 2) / unit), -decimals)
    }

    pub fn significant(self, digits: i32) -> Self {
        self.rounded(digits - 1 - self.magnitude())
    }

    /// The power of ten of the first digit.
    pub fn magnitude(self) -> i32 {
        self.digits.unsigned_abs().checked_ilog10().map_or(0, |log| log as i32 + self.exponent)
    }

    /// Places needed to write it in full.
    pub fn decimals(self) -> i32 {
        (-self.exponent).max(0)
    }

    /// Whether plain notation would be mostly zeros.
    pub fn is_extreme(self) -> bool {
        !(-6..SURE_DIGITS).contains(&self.magnitude())
    }

    pub fn value(self) -> f64 {
        format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::NAN)
    }

    /// Written with exactly `decimals` places. Zero has no sign.
    pub fn fixed(self, decimals: i32) -> String {
        let Self { digits, exponent } = self.rounded(decimals);
        let zeros = if digits == 0 { 0 } else { (exponent + decimals) as usize };
        let figures = format!("{}{}", digits.abs(), "0".repeat(zeros));
        let mut text = format!("{figures:0>width$}", width = decimals as usize + 1);
        if decimals > 0 {
            text.insert(text.len() - decimals as usize, '.');
        }
        if digits < 0 { format!("-{text}") } else { text }
    }

    /// Written to ten significant digits, with no zeros after the last.
    pub fn general(self) -> String {
        if self.is_extreme() {
            return format!("{:e}", self.significant(SHOWN_DIGITS).value());
        }
        let shown = self.rounded((SHOWN_DIGITS - 1 - self.magnitude()).max(0));
        shown.fixed(shown.decimals())
    }
}

/// A number as messages write it.
pub fn brief(value: f64) -> String {
    match value {
        f64::INFINITY => "life".into(),
        f64::NEG_INFINITY => "-life".into(),
        _ => Decimal::of(value).general(),
    }
}

/// The decimals that show the largest of some numbers to ten significant digits, or fewer if none needs so many.
pub fn shared_decimals(numbers: impl Iterator<Item = f64> + Clone, unit: Unit) -> Option<i32> {
    let read = |number| Decimal::of(number).in_unit(unit);
    let largest =
        Some(read(numbers.clone().map(f64::abs).fold(0.0, f64::max))).filter(|largest| !largest.is_extreme())?;
    let most = (SHOWN_DIGITS - 1 - largest.magnitude()).max(0);
    numbers.map(|number| read(number).rounded(most).decimals()).max()
}

/// A written number with a mark between its thousands.
pub fn grouped(number: &str, mark: char) -> String {
    let start = usize::from(number.starts_with('-'));
    let digits = number[start..].bytes().take_while(u8::is_ascii_digit).count();
    let mut text = String::from(number);
    (1..=digits.saturating_sub(1) / 3).for_each(|group| text.insert(start + digits - 3 * group, mark));
    text
}

/// A number in the fewest digits that read back as the very same number.
pub fn in_full(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        _ if !value.is_finite() => brief(value),
        _ if (1e-6..1e15).contains(&value.abs()) => format!("{value}"),
        _ => format!("{value:e}"),
    }
}

/// Commercial rounding to `decimals` places, which may be negative.
pub fn round(value: f64, decimals: i32) -> f64 {
    if !value.is_finite() {
        return value;
    }
    if let Some((units, unit)) = u8::try_from(decimals).ok().and_then(|decimals| rounded_units(value, decimals)) {
        return (units as f64 / unit as f64).copysign(value) + 0.0;
    }
    let read = Decimal::of(value);
    if read.magnitude() + decimals >= SURE_DIGITS { value } else { read.rounded(decimals).value() }
}

/// A number's size in units of its last decimal, and how many of those make 1. `None` where only its digits can tell, as
/// near a half.
#[inline]
pub fn rounded_units(value: f64, decimals: u8) -> Option<(u64, u64)> {
    let unit = 10_u64.pow(decimals.min(15).into());
    let scaled = value.abs() * unit as f64;
    let (whole, part) = (scaled as u64, scaled - (scaled as u64) as f64);
    (decimals <= 15 && scaled <= 1e12 && (part - 0.5).abs() >= 0.01).then(|| (whole + u64::from(part > 0.5), unit))
}

/// Commercial rounding to a multiple of `step`.
pub fn round_to(value: f64, step: f64) -> f64 {
    tidy(round(value / step, 0) * step)
}

/// The number that `value` reads as: 0.3 for 3 × 0.1.
pub fn tidy(value: f64) -> f64 {
    if value.is_finite() && value.fract() != 0.0 { Decimal::of(value).value() } else { value }
}

/// 1.1 is within 0.1 of 1, as the decimals read, though their doubles are a hair further apart.
pub fn is_within(a: f64, b: f64, allowed: f64) -> bool {
    let hair = (2.0 * f64::EPSILON * a.abs().max(b.abs())).min(1e-6 * allowed);
    a == b || a.is_finite() && b.is_finite() && (a - b).abs() <= allowed + hair
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortest_digits_round_as_all_digits_do() {
        let values = (1..200_000).map(|at| f64::from(at).sin() * 10_f64.powi(at % 23 - 7));
        let quick = values
            .flat_map(|value| [value, (value * 1e3).round() / 1e3])
            .filter_map(|value| Some((value, Decimal::of_shortest(value)?)));
        let parts = |number: Decimal| (number.digits, number.exponent);
        assert!(
            quick.inspect(|(value, quick)| assert_eq!(parts(*quick), parts(Decimal::of_all_digits(*value)))).count()
                > 200_000
        );
    }

    #[test]
    fn halves_go_away_from_zero_as_they_read() {
        assert_eq!(round(2.675, 2), 2.68);
        assert_eq!(round(-2.5, 0), -3.0);
        assert_eq!(round(1.15 * 3.0, 1), 3.5);
        assert_eq!(round(1250.0, -2), 1300.0);
        assert_eq!(round(1e-40, 2), 0.0);
        assert_eq!(round(1.0 / 3.0, 20), 1.0 / 3.0);
        assert_eq!(round_to(1.025, 0.05), 1.05);
        assert_eq!(round_to(-12.5, 5.0), -15.0);
    }

    #[test]
    fn writes_numbers() {
        assert_eq!(Decimal::of(0.039_681_489).in_unit(Unit::Permille).fixed(2), "39.68");
        assert_eq!(Decimal::of(-0.001).fixed(2), "0.00");
        assert_eq!(Decimal::of(1200.0).fixed(1), "1200.0");
        assert_eq!(Decimal::of(-0.995).fixed(2), "-1.00");
        assert_eq!(brief(2.0 / 3.0), "0.6666666667");
        assert_eq!(brief(123_456_789_012.4), "123456789012");
        assert_eq!(brief(-1.5e-9), "-1.5e-9");
    }
}
