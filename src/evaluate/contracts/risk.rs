//! A contract's present value as a random variable.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

use super::standing::{Knowledge, Whereabouts};
use super::stays::Stays;
use crate::actuarial::states::{Distribution, Moments, Question, Standing, Unlisted, Unsolved, as_states};
use crate::actuarial::{Measure, Payments};
use crate::compile::members::{Loss, RiskMember};
use crate::compile::program::Member;
use crate::compile::{Kind, mistakes};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::evaluate::{Call, Eval, Evaluator, Event, Fault, Frame, Object, ProductCall, Value};

pub struct Risk<'p> {
    source: Source<'p>,
    moments: OnceCell<Moments>,
    distribution: OnceCell<Distribution>,
}

enum Source<'p> {
    Policy(OnePolicy<'p>),
    /// As it is written.
    Portfolio(String),
}

struct OnePolicy<'p> {
    call: Rc<ProductCall<'p>>,
    loss: Loss,
    standing: Standing,
    premium: f64,
}

impl<'p> Evaluator<'p> {
    pub fn risk(
        &mut self,
        call: &Rc<ProductCall<'p>>,
        loss: Loss,
        duration: f64,
        whereabouts: Whereabouts,
        place: Span,
    ) -> Eval<Risk<'p>> {
        let call = self.as_at(call, duration, place)?;
        if loss == Loss::Gross {
            self.price_costs(&call, place)?;
        }
        let contract = call.contract()?;
        self.check_duration(contract, Measure::Reserve, duration, place)?;
        let of_one_life = Standing { duration, state: 0, entered: 0.0 };
        let standing =
            if call.has_states() { self.standing_of(&call, duration, whereabouts, place)? } else { of_one_life };
        let premium = match (loss, contract.premiums.is_empty()) {
            (Loss::Payout, _) | (_, true) => 0.0,
            (Loss::Net, _) => self.contract_measure(&call, Measure::Premium, 0.0, place)?,
            (Loss::Gross, _) => self.contract_measure(&call, Measure::GrossPremium, 0.0, place)?,
        };
        Ok(Risk {
            source: Source::Policy(OnePolicy { call, loss, standing, premium }),
            moments: OnceCell::new(),
            distribution: OnceCell::new(),
        })
    }
}

impl<'p> OnePolicy<'p> {
    fn ask<T>(
        &self,
        evaluator: &mut Evaluator<'p>,
        place: Span,
        work: impl FnOnce(&Question, &mut Stays) -> Result<T, Unsolved>,
    ) -> Eval<T> {
        let (own, duration, converted) = (self.call.contract()?, self.standing.duration, OnceCell::new());
        let (contract, states) = own.states.as_ref().map_or_else(
            || {
                let (contract, states) = converted.get_or_init(|| as_states(own, duration));
                (contract, states)
            },
            |states| (own, states),
        );
        let weights = [
            (Payments::Premiums, -self.premium),
            (Payments::Benefits, 1.0),
            (Payments::Costs, f64::from(self.loss == Loss::Gross)),
        ];
        let counted = weights.into_iter().filter(|(_, weight)| *weight != 0.0);
        let streams =
            counted.flat_map(|(payments, weight)| states.streams(contract, contract.legs_of(payments), [weight, 0.0]));
        let streams = streams.filter(|stream| !stream.scope.is_forfeited_by(self.standing));
        let mut question = Question::new(&states.model, streams, duration);
        question.exact_in_last_year(contract.term);
        evaluator.with_lines(&self.call, &states.model, place, |lines| work(&question, lines))
    }

    fn moments(&self, evaluator: &mut Evaluator<'p>, place: Span) -> Eval<Moments> {
        let (moments, size) = self.ask(evaluator, place, |question, lines| {
            Ok((question.answer::<Moments>(self.standing, lines)?, question.largest_amount()))
        })?;
        // What is left of rounding is no loss, and no spread.
        let mean = if self.premium != 0.0 && moments.mean.abs() < 1e-12 * size { 0.0 } else { moments.mean };
        let is_certain = moments.variance < (1e-13 * size).powi(2).max(1e-15 * mean * mean);
        Ok(if is_certain { Moments { mean, ..Moments::default() } } else { Moments { mean, ..moments } })
    }

    fn distribution(&self, evaluator: &mut Evaluator<'p>, place: Span) -> Eval<Distribution> {
        let listed =
            self.ask(evaluator, place, |question, lines| match question.distribution(self.standing, lines) {
                Err(Unlisted::Unsolved(unsolved)) => Err(unsolved),
                listed => Ok(listed),
            })?;
        listed.or_else(|unlisted| {
            let graph = || self.call.basis.graph(place).map(|graph| graph.1);
            Err(refusal(
                place,
                &match unlisted {
                    Unlisted::SeveralTimes(transition) => {
                        format!(
                            "it depends on the moment of `{}`, and on that of a later transition",
                            graph()?.arrow(transition)
                        )
                    }
                    Unlisted::Stays(state) => format!("it depends on the time spent in `{}`", graph()?.names[state]),
                    Unlisted::TooMany | Unlisted::Unsolved(_) => {
                        format!("it has more than {} of them", Distribution::MOST_OUTCOMES)
                    }
                },
            ))
        })
    }
}

fn refusal(place: Span, reason: &str) -> Fault {
    let mistake =
        Diagnostic::error(Code::Misplaced, place, format!("the outcomes of this value cannot be listed: {reason}"));
    Fault::misuse(mistake.hint(
        "it has `.mean`, `.sd` and `.skewness`; for many policies, `mean + normal_quantile(p) * sd` is near a quantile",
    ))
}

impl<'p> Risk<'p> {
    pub fn of_portfolio(name: String, moments: Moments) -> Self {
        Self { source: Source::Portfolio(name), moments: moments.into(), distribution: OnceCell::new() }
    }

    pub fn moments(&self, evaluator: &mut Evaluator<'p>, place: Span) -> Eval<Moments> {
        match (self.moments.get(), &self.source) {
            (None, Source::Policy(policy)) => {
                policy.moments(evaluator, place).map(|moments| *self.moments.get_or_init(|| moments))
            }
            (moments, _) => moments.copied().ok_or(Fault::Reported),
        }
    }

    pub fn distribution(&self, evaluator: &mut Evaluator<'p>, place: Span) -> Eval<&Distribution> {
        match (self.distribution.get(), &self.source) {
            (Some(distribution), _) => Ok(distribution),
            (_, Source::Policy(policy)) => {
                policy.distribution(evaluator, place).map(|listed| self.distribution.get_or_init(|| listed))
            }
            (_, Source::Portfolio(_)) => Err(refusal(place, "it is that of a whole portfolio")),
        }
    }

    /// `None` for the skewness of what is certain.
    fn figure(
        &self,
        evaluator: &mut Evaluator<'p>,
        member: RiskMember,
        argument: f64,
        place: Span,
    ) -> Eval<Option<f64>> {
        if matches!(member, RiskMember::Quantile | RiskMember::TailMean) && !(argument > 0.0 && argument <= 1.0) {
            let message = || format!("a probability above 0 and up to 1 is needed, but this is {}", brief(argument));
            return Err(evaluator.out_of_range(place, "write one such as 0.95 or 95%", message));
        }
        let value = match member {
            RiskMember::Mean => self.moments(evaluator, place)?.mean,
            RiskMember::Variance => self.moments(evaluator, place)?.variance,
            RiskMember::Sd => self.moments(evaluator, place)?.variance.sqrt(),
            RiskMember::Skewness => match self.moments(evaluator, place)? {
                Moments { variance: 0.0, .. } => return Ok(None),
                Moments { variance, third, .. } => third / variance / variance.sqrt(),
            },
            RiskMember::Quantile => self.distribution(evaluator, place)?.quantile(argument),
            RiskMember::ProbabilityAbove => self.distribution(evaluator, place)?.probability_above(argument),
            RiskMember::TailMean => self.distribution(evaluator, place)?.tail_mean(argument),
        };
        evaluator.finite(value, place).map(Some)
    }

    fn built_in(
        &self,
        evaluator: &mut Evaluator<'p>,
        own: RiskMember,
        member: &Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let argument = match own.signature() {
            Some(signature) => Some(
                evaluator.given(signature, call, frame).and_then(|[only]| evaluator.as_number(&only, call.place))?,
            ),
            None if member.arguments.is_some() => {
                return Err(Fault::misuse(mistakes::takes_no_arguments(&member.name)));
            }
            None => None,
        };
        let Some(value) = self.figure(evaluator, own, argument.unwrap_or_default(), call.place)? else {
            return Ok(Value::None);
        };
        let subject = &|| {
            format!("{self}: {}{}", call.callee, argument.map_or(String::new(), |given| format!("({})", brief(given))))
        };
        evaluator.notify(Event::Reading { subject, value });
        Ok(Value::Number(value))
    }
}

impl<'p> Object<'p> for Risk<'p> {
    fn kind(&self) -> Kind {
        Kind::Risk
    }

    fn member(
        &self,
        evaluator: &mut Evaluator<'p>,
        member: &'p Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Option<Eval<Value<'p>>> {
        RiskMember::named(call.callee).map(|own| self.built_in(evaluator, own, member, call, frame))
    }
}

impl fmt::Display for Risk<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.source {
            Source::Portfolio(name) => write!(out, "{name}"),
            Source::Policy(OnePolicy { call, loss, standing, .. }) => {
                let state =
                    call.contract().map(|contract| Knowledge::Exact(*standing).words(contract)).unwrap_or_default();
                write!(out, "the {} at {} of {call}{state}", loss.name().replace('_', " "), brief(standing.duration))
            }
        }
    }
}
