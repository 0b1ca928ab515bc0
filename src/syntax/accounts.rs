//! The trees of an account's lines.

use super::reader::{Pair, Parts, Read, Reader, Rule, choice};
use super::tree::{AccountLine, Movement, Posting};
use crate::actuarial::thiele::Timing;

impl<'a> Reader<'a> {
    pub fn account_line(&mut self, pair: Pair<'a>) -> Read<AccountLine> {
        match (pair.as_rule(), choice(pair.clone())) {
            (Rule::definition, _) => self.definition(pair).map(AccountLine::Let),
            (Rule::timing, Rule::kw_continuous) => Ok(AccountLine::Timing(Timing::Continuous)),
            (Rule::timing, _) => Ok(AccountLine::Timing(Timing::Yearly)),
            _ => self.posting(pair).map(|posting| AccountLine::Posting(posting.into())),
        }
    }

    fn posting(&self, pair: Pair) -> Read<Posting> {
        let movement = pair.clone().into_inner().filter_map(|word| movement(word.as_rule())).next_back();
        let mut parts = Parts::of(pair);
        let mut posting = Posting {
            movement: movement.unwrap_or(Movement::OnExit),
            amount: self.next_expr(&mut parts)?,
            causes: Vec::new(),
            start: None,
            period: None,
        };
        for part in parts {
            let value = || self.next_expr(&mut Parts::of(part.clone()));
            let repeated = match part.as_rule() {
                Rule::start | Rule::moment => posting.start.replace(value()?).is_some(),
                Rule::period => posting.period.replace(value()?).is_some(),
                Rule::name => self.add_cause(part.clone(), &mut posting.causes),
                _ => false,
            };
            if repeated {
                return Err(self.repeated(&part));
            }
        }
        Ok(posting)
    }
}

fn movement(word: Rule) -> Option<Movement> {
    Some(match word {
        Rule::kw_deposit => Movement::Deposit,
        Rule::kw_withdrawal => Movement::Withdrawal,
        Rule::kw_contribution => Movement::Contribution,
        Rule::kw_personal | Rule::kw_portfolio => Movement::Cost,
        Rule::kw_capital => Movement::CapitalCost,
        _ => return None,
    })
}
