//! Which grouped method is asked for.

use super::book::Book;
use super::groups::Grouping;
use super::valuer::Valuer;
use super::{humbert, mean_ages};
use crate::actuarial::grouped::Method;
use crate::compile::members::MethodName;
use crate::decimal::brief;
use crate::diagnostic::Span;
use crate::evaluate::{Eval, Evaluator};

/// A way to estimate a total that can also be had exactly.
#[derive(Clone, Copy, Debug)]
pub enum Estimation {
    MeanAge(Method),
    Humbert,
}

impl Estimation {
    /// The error says which argument is wrong.
    pub fn new(
        name: MethodName,
        growth: Option<f64>,
        horizon: Option<f64>,
        weights: Option<f64>,
    ) -> Result<Self, String> {
        let is_sound = |years: &f64| years.fract() == 0.0 && (1.0..=200.0).contains(years);
        let years = || match horizon {
            Some(years) => Some(years)
                .filter(is_sound)
                .map(|years| years as usize)
                .ok_or(format!("the horizon is a whole number of years from 1 to 200, not {}", brief(years))),
            None => Err("this method needs a horizon, such as 15".to_owned()),
        };
        let method = match (name, growth, weights) {
            (MethodName::Lidstone | MethodName::T | MethodName::Humbert, ..) if horizon.is_some() => {
                return Err("this method has no horizon".into());
            }
            (MethodName::Lidstone, Some(growth), None | Some(19.0)) if !(0.5..=2.0).contains(&growth) => {
                return Err(format!("the growth is Makeham's c, such as 1.1, from 0.5 to 2; not {}", brief(growth)));
            }
            (MethodName::Lidstone, growth, None | Some(19.0)) => Method::Lidstone { growth },
            (_, Some(_), _) => return Err("only `lidstone` with the weights of formula 19 has a growth".into()),
            (MethodName::Lidstone, _, Some(17.0)) => Method::Formula17,
            (MethodName::T, _, None | Some(20.0)) => Method::T,
            (MethodName::T, _, Some(18.0)) => Method::Formula18,
            (.., Some(_)) => {
                return Err("the weights are those of formula 17 or 19 for `lidstone`, and of 18 or 20 for `t`".into());
            }
            (MethodName::LeepinZ, ..) => Method::LeepinZ { horizon: years()? },
            (MethodName::LeepinT, ..) => Method::LeepinT { horizon: years()? },
            (MethodName::Ruch, ..) => Method::Ruch { horizon: years()? },
            (MethodName::Humbert, ..) => return Ok(Self::Humbert),
        };
        Ok(Self::MeanAge(method))
    }

    pub(super) fn of<'p>(
        self,
        book: &Book,
        evaluator: &mut Evaluator<'p>,
        valuer: &Valuer<'_, 'p>,
        place: Span,
    ) -> Eval<Grouping> {
        match self {
            Self::MeanAge(method) => mean_ages::estimate(book, evaluator, valuer, method, place),
            Self::Humbert => humbert::estimate(book, evaluator, valuer, place),
        }
    }
}
