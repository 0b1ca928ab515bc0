//! A lowered contract with no costs and a level premium, as its reserve at each whole duration.
//!
//! Its words are the mark with the years of premiums, and then for a scale of 1 the sum, the premium and the reserves.

use super::lowered::Figures;

/// In the first word; the extent of a list of terms never has it.
pub const MARK: u64 = 1 << 30;
/// The words before the reserves.
pub const HEAD: usize = 3;

/// Adds the words of a schedule, unless the premium is not level. `years` have the premium and the reserve.
pub fn add(words: &mut Vec<u64>, sum: f64, years: impl ExactSizeIterator<Item = [f64; 2]> + Clone) -> bool {
    let premiums = years.clone().map(|[premium, _]| premium);
    let Some(premium) = premiums.clone().next() else { return false };
    let paying = premiums.clone().take_while(|own| *own == premium).count();
    let is_level = premiums.skip(paying).all(|own| own == 0.0);
    if is_level {
        words.extend([MARK | paying as u64 | (years.len() as u64 - 1) << 32, sum.to_bits(), premium.to_bits()]);
        words.extend(years.map(|[_, reserve]| reserve.to_bits()));
    }
    is_level
}

/// `None` past the last whole duration.
#[inline(always)]
pub fn figures(words: &[u64], scale: f64, duration: f64, figures: &mut Figures) -> Option<()> {
    let (&[extent, sum, premium], reserves) = words.split_first_chunk::<HEAD>()?;
    if !(0.0..=f64::from((extent >> 32) as u32)).contains(&duration) {
        return None;
    }
    let year = duration as u32;
    let (part, mut reserve) = (duration - f64::from(year), f64::from_bits(reserves[year as usize]));
    if part > 0.0 {
        reserve = (1.0 - part) * reserve + part * f64::from_bits(reserves[year as usize + 1]);
    }
    let is_due = u64::from(year < u32::from(extent as u16)).wrapping_neg();
    let (net, reserve) = (scale * f64::from_bits(premium & is_due), scale * reserve);
    *figures = [scale * f64::from_bits(sum), net, reserve, net, net, reserve, 0.0, reserve];
    Some(())
}
