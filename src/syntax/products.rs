//! The trees of a product's lines.

use super::reader::{Pair, Parts, Read, Reader, Rule, choice};
use super::tree::{Arrow, Expr, Name, Payment, Phase, ProductLine, Purpose, StateClauses, Terms};
use crate::actuarial::Frequency;

impl<'a> Reader<'a> {
    pub fn product_line(&mut self, pair: Pair<'a>) -> Read<ProductLine> {
        match pair.as_rule() {
            Rule::definition => self.definition(pair).map(ProductLine::Let),
            Rule::cover => self.clause_value(Parts::of(pair).take_one(Rule::period)).map(ProductLine::Cover),
            Rule::charged => self.clause_value(pair).map(ProductLine::GrossPremium),
            Rule::first_state => Ok(ProductLine::Start(self.name(Parts::of(pair).take_one(Rule::name)))),
            _ => self.payment(pair).map(|payment| ProductLine::Payment(payment.into())),
        }
    }

    fn clause_value(&self, clause: Pair) -> Read<Expr> {
        self.next_expr(&mut Parts::of(clause))
    }

    fn payment(&self, pair: Pair) -> Read<Payment> {
        let mut payment = Payment {
            purpose: Purpose::Premium,
            amount: None,
            causes: Vec::new(),
            start: None,
            period: None,
            guarantee: None,
            per_year: None,
            after: Vec::new(),
            terms: Terms::default(),
            in_states: StateClauses {
                place: None,
                states: Vec::new(),
                arrows: Vec::new(),
                waiting: None,
                longest: None,
                runs_on: false,
            },
        };
        let mut frequency = None;
        self.clauses(pair, &mut payment, &mut frequency)?;
        payment.terms.frequency = frequency.unwrap_or_default();
        Ok(payment)
    }

    pub fn arrow(&self, sources: Vec<Name>, target: Pair) -> Arrow {
        Arrow { sources, target: self.name(Parts::of(target).take_one(Rule::name)) }
    }

    /// Tells whether it repeats an earlier one.
    pub fn add_cause(&self, cause: Pair, causes: &mut Vec<Name>) -> bool {
        let repeats = causes.iter().any(|earlier| earlier.text == cause.as_str());
        causes.push(self.name(cause));
        repeats
    }

    fn clauses(&self, pair: Pair, payment: &mut Payment, frequency: &mut Option<Frequency>) -> Read<()> {
        let timed = pair.as_rule() == Rule::at_time;
        for part in Parts::of(pair) {
            payment.purpose = purpose(part.as_rule()).unwrap_or(payment.purpose);
            let clause = part.clone();
            if let Rule::in_states | Rule::target | Rule::waiting | Rule::longest | Rule::running_on = part.as_rule() {
                payment.in_states.place.get_or_insert(self.span(&part));
            }
            let repeated = match part.as_rule() {
                Rule::on_exit | Rule::at_time => self.clauses(clause, payment, frequency).map(|()| false)?,
                Rule::expression if timed => payment.start.replace(self.expr(clause)?).is_some(),
                Rule::expression => payment.amount.replace(self.expr(clause)?).is_some(),
                Rule::shape => payment.amount.replace(self.clause_value(clause)?).is_some(),
                Rule::start => payment.start.replace(self.clause_value(clause)?).is_some(),
                Rule::period => payment.period.replace(self.clause_value(clause)?).is_some(),
                Rule::guarantee => payment.guarantee.replace(self.clause_value(clause)?).is_some(),
                Rule::frequency if choice(part.clone()) == Rule::expression => {
                    payment.per_year = Some(self.clause_value(clause)?);
                    frequency.replace(Frequency::Yearly).is_some()
                }
                Rule::frequency | Rule::kw_immediately => frequency.replace(how_often(choice(clause))).is_some(),
                Rule::arrears => std::mem::replace(&mut payment.terms.in_arrears, true),
                Rule::kw_claim => std::mem::replace(&mut payment.terms.is_claim_cost, true),
                Rule::certainty => {
                    let mut causes = Parts::of(clause).all_of(Rule::name);
                    causes.any(|cause| self.add_cause(cause, &mut payment.after))
                        || std::mem::replace(&mut payment.terms.certain, true)
                }
                Rule::phase => {
                    let phase = if choice(clause) == Rule::kw_paying { Phase::Paying } else { Phase::PremiumFree };
                    payment.terms.phase.replace(phase).is_some() || !payment.in_states.states.is_empty()
                }
                Rule::name => self.add_cause(clause, &mut payment.causes),
                Rule::target => {
                    payment.in_states.arrows.push(self.arrow(std::mem::take(&mut payment.causes), clause));
                    false
                }
                Rule::in_states => {
                    let (states, mut names) = (&mut payment.in_states.states, Parts::of(clause).all_of(Rule::name));
                    payment.terms.phase.is_some()
                        || !states.is_empty()
                        || names.any(|state| self.add_cause(state, states))
                }
                Rule::waiting => payment.in_states.waiting.replace(self.clause_value(clause)?).is_some(),
                Rule::longest => payment.in_states.longest.replace(self.clause_value(clause)?).is_some(),
                Rule::running_on => std::mem::replace(&mut payment.in_states.runs_on, true),
                _ => false,
            };
            if repeated {
                return Err(self.repeated(&part));
            }
        }
        Ok(())
    }
}

fn purpose(word: Rule) -> Option<Purpose> {
    Some(match word {
        Rule::on_exit => Purpose::OnExit,
        Rule::at_time => Purpose::AtTime,
        Rule::kw_annuity => Purpose::Annuity,
        Rule::kw_acquisition => Purpose::Acquisition,
        Rule::kw_collection => Purpose::Collection,
        Rule::kw_administration => Purpose::Administration,
        Rule::kw_zillmer => Purpose::Zillmer,
        _ => return None,
    })
}

fn how_often(word: Rule) -> Frequency {
    match word {
        Rule::kw_yearly => Frequency::Yearly,
        Rule::kw_half_yearly => Frequency::HalfYearly,
        Rule::kw_quarterly => Frequency::Quarterly,
        Rule::kw_monthly => Frequency::Monthly,
        _ => Frequency::Continuous,
    }
}
