//! What a period has made of each member's balance.

use super::members::{COLUMNS, DeathSum, Member, MemberStatus, Members};
use super::money::Cents;
use crate::decimal::{in_full, tidy};
use crate::report::fields::push_text;

/// One member's profit and loss statement.
#[derive(Clone, Copy, Debug, Default)]
pub struct Statement {
    pub personal_costs: Cents,
    pub portfolio_costs: Cents,
    pub interest: Cents,
    pub capital_costs: Cents,
    /// His share in the sums at risk that fell due.
    pub risk: Cents,
    /// What is left after the items so far.
    pub closing: Cents,
    /// What a leaver was paid on the explanatory basis.
    pub provisional: Cents,
    /// His balance could not bear all his shares.
    pub is_exhausted: bool,
}

impl Statement {
    /// Takes on a share of the deaths, and gives what the balance cannot bear of it.
    pub fn bear(&mut self, share: Cents) -> Cents {
        let borne = share.min(self.closing);
        self.risk += borne;
        self.closing -= borne;
        self.is_exhausted |= borne < share;
        share - borne
    }

    pub fn sum_at_risk_due(&self, member: &Member) -> Cents {
        match (member.status, member.death_sum) {
            (MemberStatus::Died, DeathSum::Fixed(sum)) => sum - self.closing,
            (MemberStatus::Died, DeathSum::AboveBalance(sum)) => sum,
            _ => Cents::ZERO,
        }
    }

    pub fn payout(&self, member: &Member) -> Cents {
        if member.status == MemberStatus::Stayed { Cents::ZERO } else { self.closing + self.sum_at_risk_due(member) }
    }

    pub fn goes_on(&self, member: &Member) -> bool {
        member.status == MemberStatus::Stayed && !(self.is_exhausted && self.closing == Cents::ZERO)
    }
}

impl Members {
    /// The members file from which the next period starts.
    pub fn next_period(&self, statements: &[Statement]) -> Vec<u8> {
        let mut file = COLUMNS.join(",").into_bytes();
        for heading in &self.own_headings {
            file.push(b',');
            push_text(&mut file, heading.as_bytes(), b',');
        }
        let mut figures = String::new();
        for (member, statement) in
            self.all.iter().zip(statements).filter(|(member, statement)| statement.goes_on(member))
        {
            file.push(b'\n');
            push_text(&mut file, member.id.as_bytes(), b',');
            figures.clear();
            figures.extend([",", &in_full(tidy(member.age + 1.0))]);
            for amount in [statement.closing, member.contribution] {
                figures.push(',');
                amount.write(&mut figures);
            }
            figures.push(',');
            match member.death_sum {
                DeathSum::Fixed(sum) => sum.write(&mut figures),
                DeathSum::AboveBalance(Cents::ZERO) => figures.push_str("balance"),
                DeathSum::AboveBalance(sum) => figures.push_str(&format!("balance + {sum}")),
            }
            file.extend([figures.as_bytes(), b",0.00,stayed", &member.own_cells].concat());
        }
        file.push(b'\n');
        file
    }
}
