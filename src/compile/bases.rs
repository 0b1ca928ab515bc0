//! The lines of a basis.

use rustc_hash::FxHashMap;

use super::mistakes;
use super::names::Scope;
use super::program::{Basis, Decrement, Definition, Expr, Parameters, Rate, StateLines, Transition};
use super::states::graph_of;
use super::{Compiler, Kind};
use crate::actuarial::Axis;
use crate::actuarial::states::StateSet;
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
        let known = parent
            .as_ref()
            .map(|(_, kind)| self.known_basis(*kind).map(|(_, basis)| (basis.causes.clone(), basis.graph.clone())));
        let (causes, inherited) = known.map_or((Some(Vec::new()), None), Option::unwrap_or_default);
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
            states: StateLines::default(),
            graph: None,
        };
        let mut stated = FxHashMap::default();
        for (line, span) in &written.block.lines {
            self.basis_line(&mut scope, &mut basis, line, *span);
            for what in settled_by(line) {
                let Some(first) = stated.insert(what.clone(), *span) else { continue };
                let mistake = Diagnostic::error(Code::Duplicate, *span, format!("this basis states `{what}` twice"));
                self.report(mistake.hint("keep one of the two").related(first, "first stated here"));
            }
        }
        if !written.block.broken.is_empty() {
            return Definition::Broken;
        }
        if !basis.states.transitions.is_empty() {
            self.check_transition_names(written);
        }
        if let Some(causes) = &basis.causes {
            let graph = graph_of(inherited.as_ref(), !causes.is_empty(), &basis, written.name.span);
            let graph = graph.map_err(|mistakes| self.mistakes.extend(mistakes));
            let Ok(graph) = graph else { return Definition::Broken };
            basis.graph = graph;
            self.check_reached(&basis);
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

    fn check_transition_names(&mut self, written: &tree::Basis) {
        for hidden in written.parameters.iter().filter(|parameter| matches!(&*parameter.name.text, "u" | "y")) {
            let message = "in a transition, `u` is the time spent in the state and `y` the second age";
            self.report(
                Diagnostic::error(Code::Duplicate, hidden.name.span, message).hint("give the parameter another name"),
            );
        }
    }

    /// Each of its own states must be reached from the first, or from one in which some product starts.
    fn check_reached(&mut self, basis: &Basis) {
        let (Some(graph), Some((names, _))) = (&basis.graph, &basis.states.names) else { return };
        let starts = (0..names.len()).filter(|state| *state == 0 || self.starts.contains(names[*state].text.as_str()));
        let reached: StateSet = starts.flat_map(|start| graph.reach[start].iter()).collect();
        for name in (graph.all() & !reached).iter().map(|state| &names[state]) {
            let message = format!("nothing reaches the state `{}` from `{}`", name.text, names[0].text);
            let hint = format!("add a transition into it, begin a product with `start {}`, or take it out", name.text);
            self.report(Diagnostic::error(Code::Incomplete, name.span, message).hint(hint));
        }
    }

    fn basis_line(&mut self, scope: &mut Scope, basis: &mut Basis, line: &BasisLine, span: Span) {
        match line {
            BasisLine::States(names) => basis.states.names = Some((names.clone(), span)),
            BasisLine::Lives(lives) => {
                basis.states.lives = Some((lives.each_ref().map(|life| self.basis_value(scope, life).0), span));
                basis.parameters.slots = scope.slots;
            }
            BasisLine::Transition(arrow, is_force, rate) => {
                let rate = self.rate(scope, rate, ["x", "t", "u", "y"]);
                basis.states.transitions.push(Transition { arrow: arrow.clone(), is_force: *is_force, rate, span });
            }
            BasisLine::Interest(rate) => basis.interest = Some(self.rate(scope, rate, ["x", "t"])),
            BasisLine::Limit(age, is_closed) => {
                (basis.limit, basis.is_closed) = (Some(self.rate(scope, age, ["", ""])), *is_closed)
            }
            BasisLine::Interim(rule) => basis.interim = Some(*rule),
            BasisLine::Split(split) => basis.split = Some(*split),
            BasisLine::Fractional(fractional) => basis.fractional = Some(*fractional),
            BasisLine::Instalments(instalments) => basis.instalments = Some(*instalments),
            BasisLine::Decrement(cause, kind, rate) => {
                let rate = self.rate(scope, rate, ["x", "t"]);
                basis.decrements.push(Decrement { cause: cause.text.clone(), kind: *kind, rate });
                basis
                    .causes
                    .iter_mut()
                    .filter(|causes| !causes.contains(&cause.text))
                    .for_each(|causes| causes.push(cause.text.clone()));
            }
        }
    }

    /// `names` are those of its age, its duration and so on.
    fn rate<const N: usize>(&mut self, scope: &Scope, rate: &tree::Expr, names: [&str; N]) -> Rate {
        let mut scope = scope.clone();
        let slots = names.map(|name| scope.push(name, Kind::Number));
        let expr = self.number(&mut scope, rate);
        let reads = self.doubt_axes(&expr, &[(slots[0], Axis::Age), (slots[1], Axis::Duration)]);
        let [uses_age, uses_duration, uses_stay, uses_second_age] =
            [0, 1, 2, 3].map(|name| slots.get(name).is_some_and(|slot| expr.mentions(*slot)));
        Rate {
            uses_age,
            uses_duration,
            uses_stay,
            uses_second_age,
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

    /// A basis with its name, if its causes and states are known before the spec runs.
    pub(super) fn known_basis(&mut self, kind: Kind) -> Option<(&str, &Basis)> {
        let (Kind::UncalledBasis(id) | Kind::Basis(Some(id))) = kind else { return None };
        self.define(id);
        let item = &self.items[id.index()];
        let Definition::Basis(basis) = &item.definition else { return None };
        basis.causes.is_some().then_some((&item.name.text, basis))
    }

    /// False if the basis is known to lack the cause.
    pub(super) fn check_cause(&mut self, basis: Kind, cause: &str, place: Span) -> bool {
        let Some((name, Basis { causes: Some(causes), .. })) = self.known_basis(basis) else { return true };
        if causes.iter().any(|own| own == cause) {
            return true;
        }
        let mistake = mistakes::no_such_cause(name, causes.iter().map(String::as_str), cause, place);
        self.report(mistake);
        false
    }
}

/// What a basis cannot state twice.
fn settled_by(line: &BasisLine) -> Vec<String> {
    vec![match line {
        BasisLine::Interest(_) => "interest".into(),
        BasisLine::Limit(..) => "limit".into(),
        BasisLine::Interim(_) => "interim".into(),
        BasisLine::Split(_) => "split".into(),
        BasisLine::Fractional(_) => "fractional".into(),
        BasisLine::Instalments(_) => "instalments".into(),
        BasisLine::States(_) => "states".into(),
        BasisLine::Lives(_) => "lives".into(),
        BasisLine::Decrement(cause, ..) => format!("decrement {}", cause.text),
        BasisLine::Transition(arrow, ..) => {
            return arrow
                .sources
                .iter()
                .map(|source| format!("transition {} -> {}", source.text, arrow.target.text))
                .collect();
        }
    }]
}
