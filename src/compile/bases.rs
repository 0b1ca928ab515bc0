//! The lines of a basis.

use rustc_hash::FxHashMap;

use super::mistakes;
use super::names::Scope;
use super::program::{Basis, Decrement, Definition, Expr, Parameters, Rate};
use super::{Compiler, Kind};
use crate::actuarial::Axis;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree::{self, BasisLine};

impl Compiler<'_> {
    pub(super) fn basis(&mut self, mut scope: Scope, written: &tree::Basis) -> Definition {
        let before = self.mistakes.len();
        let defaults = self.defaults(&mut scope, &written.parameters);
        for hidden in written.parameters.iter().filter(|parameter| matches!(&*parameter.name.text, "x" | "t")) {
            let mistake = Diagnostic::error(
                Code::Duplicate,
                hidden.name.span,
                "in a basis, `x` is the attained age and `t` the duration",
            );
            self.report(mistake.hint("give the parameter another name"));
        }
        let parent = written.parent.as_ref().map(|parent| self.basis_value(&mut scope, parent));
        let causes =
            parent.as_ref().map_or(Some(Vec::new()), |(_, kind)| self.causes_of(*kind).map(|(_, causes)| causes));
        let mut basis = Basis {
            parameters: Parameters { defaults, slots: scope.slots },
            parent: parent.map(|(parent, _)| parent),
            interest: None,
            decrements: Vec::new(),
            limit: None,
            split: None,
            fractional: None,
            instalments: None,
            interim: None,
            is_closed: false,
            causes,
        };
        let mut stated = FxHashMap::default();
        for (line, span) in &written.block.lines {
            let what = self.basis_line(&scope, &mut basis, line);
            if let Some(first) = stated.insert(what.clone(), *span) {
                let mistake = Diagnostic::error(Code::Duplicate, *span, format!("this basis states `{what}` twice"));
                self.report(mistake.hint("keep one of the two").related(first, "first stated here"));
            }
        }
        if !written.block.broken.is_empty() {
            return Definition::Broken;
        }
        if basis.interest.is_none() && basis.parent.is_none() && self.mistakes.len() == before {
            let mistake = Diagnostic::error(
                Code::Incomplete,
                written.name.span,
                format!("basis `{}` has no interest rate", written.name.text),
            );
            self.report(mistake.hint("add a line such as `interest = 2.5%`, or extend a basis that has one"));
        }
        Definition::Basis(basis.into())
    }

    /// Adds a line, and says what it settles.
    fn basis_line(&mut self, scope: &Scope, basis: &mut Basis, line: &BasisLine) -> String {
        match line {
            BasisLine::Interest(rate) => basis.interest = Some(self.rate(scope, rate, true)),
            BasisLine::Limit(age, is_closed) => {
                (basis.limit, basis.is_closed) = (Some(self.rate(scope, age, false)), *is_closed)
            }
            BasisLine::Interim(rule) => basis.interim = Some(*rule),
            BasisLine::Split(split) => basis.split = Some(*split),
            BasisLine::Fractional(fractional) => basis.fractional = Some(*fractional),
            BasisLine::Instalments(instalments) => basis.instalments = Some(*instalments),
            BasisLine::Decrement(cause, kind, rate) => {
                let rate = self.rate(scope, rate, true);
                basis.decrements.push(Decrement { cause: cause.text.clone(), kind: *kind, rate });
                basis
                    .causes
                    .iter_mut()
                    .filter(|causes| !causes.contains(&cause.text))
                    .for_each(|causes| causes.push(cause.text.clone()));
            }
        }
        match line {
            BasisLine::Interest(_) => "interest".into(),
            BasisLine::Limit(..) => "limit".into(),
            BasisLine::Interim(_) => "interim".into(),
            BasisLine::Split(_) => "split".into(),
            BasisLine::Fractional(_) => "fractional".into(),
            BasisLine::Instalments(_) => "instalments".into(),
            BasisLine::Decrement(cause, ..) => format!("decrement {}", cause.text),
        }
    }

    fn rate(&mut self, scope: &Scope, rate: &tree::Expr, yearly: bool) -> Rate {
        let mut scope = scope.clone();
        let [age, duration] = ["x", "t"].map(|name| scope.push(if yearly { name } else { "" }, Kind::Number));
        let expr = self.number(&mut scope, rate);
        let reads = self.doubt_axes(&expr, &[(age, Axis::Age), (duration, Axis::Duration)]);
        Rate {
            uses_age: expr.mentions(age),
            uses_duration: expr.mentions(duration),
            reads,
            body: scope.body(expr),
            questions: Default::default(),
        }
    }

    /// An expression that must give a basis with all its arguments.
    pub(super) fn basis_value(&mut self, scope: &mut Scope, value: &tree::Expr) -> (Expr, Kind) {
        let (expr, kind) = self.expr(scope, value);
        self.mistakes.extend(self.lacking_arguments(kind, expr.span));
        (self.require(expr, kind, Kind::Basis(None)), kind)
    }

    /// The name and the causes of a basis, if they are known before the spec runs.
    fn causes_of(&mut self, kind: Kind) -> Option<(String, Vec<String>)> {
        let (Kind::UncalledBasis(id) | Kind::Basis(Some(id))) = kind else { return None };
        self.define(id);
        let item = &self.items[id.index()];
        let Definition::Basis(basis) = &item.definition else { return None };
        Some((item.name.text.clone(), basis.causes.clone()?))
    }

    /// False if the basis is known to lack the cause.
    pub(super) fn check_cause(&mut self, basis: Kind, cause: &str, place: Span) -> bool {
        let lacking = self.causes_of(basis).filter(|(_, causes)| causes.iter().all(|own| own != cause));
        let Some((basis, causes)) = lacking else { return true };
        self.report(mistakes::no_such_cause(&basis, causes.iter().map(String::as_str), cause, place));
        false
    }
}
