//! Whole cents, and sharing them out so that none is lost.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Neg, Sub, SubAssign};

/// Up to this, a double holds each cent of one amount.
const LARGEST: f64 = 1e13;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cents(pub i64);

impl Cents {
    pub const ZERO: Self = Self(0);
    /// What all amounts of a fund may add up to, so that no sum of them overflows.
    pub const MOST: Self = Self(1 << 59);

    /// The error says what is wrong with the amount.
    pub fn of(amount: f64) -> Result<Self, &'static str> {
        let cents = (amount * 100.0).round();
        if amount.abs() >= LARGEST {
            Err("an amount must be under 10,000,000,000,000")
        } else if (amount * 100.0 - cents).abs() > 1e-6 + 4.0 * f64::EPSILON * cents.abs() {
            Err("an amount cannot have fractions of a cent")
        } else {
            Ok(Self(cents as i64))
        }
    }

    pub fn nearest(cents: f64) -> Self {
        Self(cents.round() as i64)
    }

    pub fn count(self) -> f64 {
        self.0 as f64
    }

    pub fn units(self) -> f64 {
        self.count() / 100.0
    }

    pub fn write(self, text: &mut String) {
        let (units, cents) = (self.0.unsigned_abs() / 100, (self.0.unsigned_abs() % 100) as u8);
        text.extend((self.0 < 0).then_some('-'));
        text.push_str(itoa::Buffer::new().format(units));
        text.extend([b'.', b'0' + cents / 10, b'0' + cents % 10].map(char::from));
    }
}

impl fmt::Display for Cents {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut text = String::new();
        self.write(&mut text);
        out.write_str(&text)
    }
}

impl Add for Cents {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Neg for Cents {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Sub for Cents {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl AddAssign for Cents {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Cents {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Sum for Cents {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::ZERO, Add::add)
    }
}

/// Shares in proportion to weights, none of which is 0 and whose sum is not. They add up to `total`:
/// the cents that rounding down leaves go to the largest remainders, and among equal ones to the first.
pub fn share(total: Cents, weights: &[f64]) -> Vec<Cents> {
    let each = total.count() / weights.iter().sum::<f64>();
    let mut shares: Vec<Cents> = weights.iter().map(|weight| Cents((each * weight).floor() as i64)).collect();
    let left = (total - shares.iter().copied().sum()).0;
    let count = (weights.len() as i64).max(1);
    let (all, some) = (left.div_euclid(count), left.rem_euclid(count) as usize);
    shares.iter_mut().for_each(|share| *share += Cents(all));
    if some > 0 {
        let remainder = |(index, weight): (usize, &f64)| (each * weight - (each * weight).floor(), index);
        let mut order: Vec<(f64, usize)> = weights.iter().enumerate().map(remainder).collect();
        order.select_nth_unstable_by(some, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        order[..some].iter().for_each(|(_, index)| shares[*index] += Cents(1));
    }
    shares
}

/// One who may be charged.
#[derive(Clone, Copy)]
pub struct Bearer {
    pub member: usize,
    /// Above 0.
    pub weight: f64,
    /// The most that he can be charged.
    pub room: Cents,
}

/// Charges `total` by weight, nobody beyond his room; the others make up for that. `charge` also
/// learns whether the member was spared a part. Gives what nobody could bear.
pub fn charge(mut total: Cents, mut bearers: Vec<Bearer>, mut charge: impl FnMut(usize, Cents, bool)) -> Cents {
    while !bearers.is_empty() {
        let shares = share(total, &bearers.iter().map(|bearer| bearer.weight).collect::<Vec<_>>());
        if bearers.iter().zip(&shares).all(|(bearer, share)| *share <= bearer.room) {
            bearers.iter().zip(shares).for_each(|(bearer, share)| charge(bearer.member, share, false));
            return Cents::ZERO;
        }
        // Those with the least room for their weight are full first, and each raises the others' shares.
        let mut order: Vec<(Bearer, Cents)> = bearers.into_iter().zip(shares).collect();
        order.sort_by(|(a, _), (b, _)| (a.room.count() / a.weight).total_cmp(&(b.room.count() / b.weight)));
        let mut weights: Vec<f64> = order
            .iter()
            .rev()
            .scan(0.0, |sum, (bearer, _)| {
                *sum += bearer.weight;
                Some(*sum)
            })
            .collect();
        bearers = Vec::new();
        for (bearer, share) in order {
            let due = total.count() * bearer.weight / weights.pop().unwrap_or(bearer.weight);
            if share > bearer.room || bearers.is_empty() && due > bearer.room.count() + 0.5 {
                charge(bearer.member, bearer.room, true);
                total -= bearer.room;
            } else {
                bearers.push(bearer);
            }
        }
        bearers.sort_by_key(|bearer| bearer.member);
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn left_over_cents_go_to_the_largest_remainders() {
        assert_eq!(share(Cents(100), &[1.0, 1.0, 1.0]), [Cents(34), Cents(33), Cents(33)]);
        assert_eq!(share(Cents(10), &[1.0, 2.0, 4.0]), [Cents(1), Cents(3), Cents(6)]);
        assert_eq!(share(Cents(-7), &[3.0, -1.0]), [Cents(-10), Cents(3)]);
    }

    #[test]
    fn what_one_cannot_bear_goes_to_the_others() {
        let bearers = [10, 35, 500].into_iter().enumerate().map(|(member, room)| Bearer {
            member,
            weight: 1.0,
            room: Cents(room),
        });
        let mut charged = [(0, false); 3];
        let rest =
            charge(Cents(90), bearers.clone().collect(), |member, share, spared| charged[member] = (share.0, spared));
        assert_eq!((rest, charged), (Cents::ZERO, [(10, true), (35, true), (45, false)]));
        assert_eq!(charge(Cents(600), bearers.collect(), |_, _, _| {}), Cents(55));
    }
}
