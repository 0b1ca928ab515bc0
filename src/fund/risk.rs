//! Sharing the sums at risk that fell due (Hansen 1950, sections 18 and 22).

use std::collections::BTreeMap;

use super::members::{DeathSum, Member, MemberStatus};
use super::money::{Bearer, Cents, charge, share};
use super::period::Groups;
use super::statement::Statement;

/// Risks of both signs nearly cancel if their sum is less than this share of their sizes.
const LEAST_NET: f64 = 0.25;

/// How one group's deaths were shared.
#[derive(Debug, Default)]
pub struct Group {
    pub first_birth_year: Option<i32>,
    pub members: usize,
    pub deaths: usize,
    /// The shares in cents that the basis expects, and the sums at risk that fell due.
    pub expected: f64,
    pub due: Cents,
    /// Each share is this multiple of the expected one, if one multiple holds for the group.
    pub ratio: Option<f64>,
    /// Risks of each sign were shared apart.
    pub is_parted: bool,
    /// Some of it was borne by other groups, or by risks of the other sign.
    pub has_spilled: bool,
}

/// A member's share if deaths are as the basis expects; `funds` is his balance before it, in cents.
///
/// It is q times the sum at risk, and that is the death sum less the balance after the share.
pub fn expected_share(death_sum: DeathSum, funds: f64, q: f64) -> f64 {
    match death_sum {
        DeathSum::Fixed(sum) => q / (1.0 - q) * (sum.count() - funds),
        DeathSum::AboveBalance(sum) => q * sum.count(),
    }
}

struct Sharing<'a> {
    members: &'a [Member],
    statements: &'a mut [Statement],
    expected: Vec<f64>,
    /// What the groups could not place: charges, and gains.
    unplaced: [Cents; 2],
}

/// Takes each member's share off his closing balance. The error is what nobody can bear.
pub fn share_deaths(
    members: &[Member],
    rates: &[f64],
    groups: Option<Groups>,
    statements: &mut [Statement],
) -> Result<Vec<Group>, Cents> {
    let expected =
        (0..members.len()).map(|at| expected_share(members[at].death_sum, statements[at].closing.count(), rates[at]));
    let mut sharing = Sharing { members, expected: expected.collect(), statements, unplaced: [Cents::ZERO; 2] };
    let mut grouped: BTreeMap<Option<i32>, Vec<usize>> = BTreeMap::new();
    for (at, member) in members.iter().enumerate() {
        grouped.entry(groups.map(|groups| groups.of(member.age))).or_default().push(at);
    }
    let mut outcomes: Vec<Group> =
        grouped.iter().map(|(year, group)| Group { first_birth_year: *year, ..sharing.group(group) }).collect();
    if sharing.unplaced != [Cents::ZERO; 2] {
        let everyone: Vec<usize> = (0..members.len()).collect();
        let [charges, gains] = sharing.unplaced;
        let rest =
            sharing.spread(gains, &everyone, |risk| risk < 0.0) + sharing.spread(charges, &everyone, |risk| risk > 0.0);
        let rest = sharing.spread(rest, &everyone, |risk| risk != 0.0);
        if rest != Cents::ZERO {
            return Err(rest);
        }
    }
    for (outcome, group) in outcomes.iter_mut().zip(grouped.values()) {
        outcome.due = group.iter().map(|at| sharing.statements[*at].sum_at_risk_due(&members[*at])).sum();
    }
    Ok(outcomes)
}

impl Sharing<'_> {
    /// The share of one who died with a fixed sum raises what falls due by as much, so it relieves nobody.
    fn bears(&self, at: usize) -> bool {
        !(self.members[at].status == MemberStatus::Died && matches!(self.members[at].death_sum, DeathSum::Fixed(_)))
    }

    fn group(&mut self, group: &[usize]) -> Group {
        let dead: Vec<usize> =
            group.iter().copied().filter(|at| self.members[*at].status == MemberStatus::Died).collect();
        let dues: Vec<Cents> = dead.iter().map(|at| self.statements[*at].sum_at_risk_due(&self.members[*at])).collect();
        let due = [true, false]
            .map(|is_charge| dues.iter().copied().filter(|due| (*due > Cents::ZERO) == is_charge).sum::<Cents>());
        let bearers: Vec<usize> =
            group.iter().copied().filter(|at| self.bears(*at) && self.expected[*at] != 0.0).collect();
        let risks: Vec<f64> = bearers.iter().map(|at| self.expected[*at]).collect();
        let risk = [true, false].map(|is_charge| risks.iter().filter(|risk| (**risk > 0.0) == is_charge).sum::<f64>());
        let (net_due, net_risk) = (due[0] + due[1], risk[0] + risk[1]);
        let is_joint = net_risk.abs() > LEAST_NET * (risk[0] - risk[1]) && net_due.count() * net_risk >= 0.0;
        let (unplaced, mut ratios) = (self.unplaced, [0.0; 2]);
        if is_joint {
            ratios = [net_due.count() / net_risk; 2];
            let excess =
                bearers.iter().zip(share(net_due, &risks)).map(|(at, share)| self.statements[*at].bear(share)).sum();
            let rest = self.spread(excess, group, |risk| risk > 0.0);
            self.unplaced[0] += rest;
        } else {
            for sign in 0..2 {
                ratios[sign] = if risk[sign] == 0.0 { 1.0 } else { due[sign].count() / risk[sign] };
                let rest = self.spread(due[sign], group, |risk| risk != 0.0 && (risk > 0.0) == (sign == 0));
                self.unplaced[sign] += rest;
            }
        }
        for &at in &dead {
            if !self.bears(at) {
                let share = ratios[usize::from(self.expected[at] < 0.0)] * self.expected[at];
                // This share moves no money. It is capped all the same: a gain cannot exceed all that was inherited.
                self.statements[at].bear(Cents::nearest(share).max(due[1]));
            }
        }
        Group {
            members: group.len(),
            deaths: dead.len(),
            expected: group.iter().map(|at| self.expected[*at]).sum(),
            ratio: is_joint.then_some(ratios[0].abs()),
            is_parted: !is_joint && risk[0] != 0.0 && risk[1] != 0.0 && !dead.is_empty(),
            has_spilled: self.unplaced != unplaced,
            ..Group::default()
        }
    }

    /// Shares an amount among those whose risk `counts`, by its size. Gives what they cannot bear.
    fn spread(&mut self, amount: Cents, among: &[usize], counts: impl Fn(f64) -> bool) -> Cents {
        if amount == Cents::ZERO {
            return amount;
        }
        let bearers = among.iter().copied().filter(|at| self.bears(*at) && counts(self.expected[*at]));
        let bearer = |member: usize| Bearer {
            member,
            weight: self.expected[member].abs(),
            room: self.statements[member].closing,
        };
        charge(amount, bearers.map(bearer).collect(), |at, share, is_spared| {
            self.statements[at].bear(share);
            self.statements[at].is_exhausted |= is_spared;
        })
    }
}
