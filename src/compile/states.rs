//! The checks of states and transitions. The compiler makes them where it knows the basis, and the evaluator elsewhere.

use std::sync::Arc;

use super::program::{Arrow, Basis, Name, Payment, Phase, Purpose};
use crate::actuarial::Instalments;
use crate::actuarial::states::{Graph, Moves, Scope, StateSet};
use crate::diagnostic::{Code, Diagnostic, Hint, Span, did_you_mean};

type Checked<T> = Result<T, Box<Diagnostic>>;

fn error(code: Code, place: Span, message: String, hint: impl Into<Hint>) -> Diagnostic {
    Diagnostic::error(code, place, message).hint(hint)
}

fn refuse<T>(code: Code, place: Span, message: impl Into<String>, hint: impl Into<Hint>) -> Checked<T> {
    Err(Diagnostic::error(code, place, message.into()).hint(hint.into()).into())
}

/// The states of a basis that stands at `place`, with those that it inherits. `has_causes` counts inherited ones too.
pub fn graph_of(
    inherited: Option<&Arc<Graph>>,
    has_causes: bool,
    basis: &Basis,
    place: Span,
) -> Result<Option<Arc<Graph>>, Vec<Diagnostic>> {
    let lines = &basis.states;
    let own =
        lines.names.as_ref().map(|(_, span)| *span).or(lines.transitions.first().map(|transition| transition.span));
    let graph = match (lines.lives.as_ref(), own, inherited.map(|graph| graph.moves)) {
        (None, None, None) => return Ok(None),
        (Some(&(_, place)), Some(_), _)
        | (Some(&(_, place)), _, Some(Moves::Yearly | Moves::Forces))
        | (_, Some(place), Some(Moves::Lives)) => {
            let mistake = Diagnostic::error(Code::Misplaced, place, "`lives` has states and transitions of its own");
            return Err(vec![mistake.hint("write dependent lives with `states` alone")]);
        }
        (Some(_), ..) => Graph::of_two_lives().clone(),
        (None, None, _) => inherited.cloned().ok_or_else(Vec::new)?,
        (None, Some(own), _) => Arc::new(extended(inherited.map(Arc::as_ref), basis, own)?),
    };
    let (message, hint) = match graph.moves {
        Moves::Lives if has_causes => {
            ("a basis with `lives` has no decrements of its own", "put them into the basis of each life")
        }
        _ if has_causes => {
            ("a basis has decrements or states, but not both", "write each cause of exit as a transition")
        }
        _ if basis.split.is_some() => ("`split` is for decrements, and this basis has states", "take that line out"),
        _ if basis.instalments == Some(Instalments::Woolhouse) => {
            ("on states and on two lives, instalments are always exact", "take out `instalments = woolhouse`")
        }
        Moves::Lives if basis.fractional.is_some() || basis.limit.is_some() => {
            ("each of two lives has its own `fractional` and `limit`", "put that line into the basis of each life")
        }
        Moves::Forces if basis.fractional.is_some() => {
            ("`fractional` is for yearly rates, and these transitions are forces", "take that line out")
        }
        _ => return Ok(Some(graph)),
    };
    Err(vec![Diagnostic::error(Code::Misplaced, place, message).hint(hint)])
}

/// `place` is that of the basis's first line about states.
fn extended(inherited: Option<&Graph>, basis: &Basis, place: Span) -> Result<Graph, Vec<Diagnostic>> {
    let (lines, mut mistakes) = (&basis.states, Vec::new());
    let names: Vec<String> = match (&lines.names, inherited) {
        (Some((names, _)), _) => names.iter().map(|name| name.text.clone()).collect(),
        (None, Some(graph)) => graph.names.clone(),
        (None, None) => {
            return Err(vec![error(
                Code::Incomplete,
                place,
                "a transition needs states".into(),
                "add a line such as `states healthy, sick, dead`",
            )]);
        }
    };
    if names.len() > StateSet::MOST {
        let hint = "for rates that depend on the time in a state, use `u`";
        return Err(vec![error(
            Code::Limit,
            place,
            format!("a basis may have at most {} states", StateSet::MOST),
            hint,
        )]);
    }
    for (index, name) in lines.names.iter().flat_map(|(names, _)| names).enumerate() {
        if names[..index].contains(&name.text) {
            mistakes.push(error(
                Code::Duplicate,
                name.span,
                format!("the state `{}` is named twice", name.text),
                "keep one of the two",
            ));
        }
    }
    let (find, mut transitions) = (|name: &str| names.iter().position(|own| own == name), Vec::new());
    for ends in
        inherited.iter().flat_map(|graph| graph.transitions.iter().map(|ends| ends.map(|state| &graph.names[state])))
    {
        match ends.map(|name| find(name).ok_or(name)) {
            [Ok(from), Ok(to)] => transitions.push([from, to]),
            [Err(name), _] | [_, Err(name)] => {
                let message = format!("the basis that this one extends has the state `{name}`");
                return Err(vec![error(Code::Incomplete, place, message, "name it here too")]);
            }
        }
    }
    let is_force =
        inherited.map(|graph| graph.moves == Moves::Forces).or(lines.transitions.first().map(|first| first.is_force));
    for line in &lines.transitions {
        let mut state = |name: &Name| {
            let hint = || did_you_mean(&name.text, names.iter().map(String::as_str));
            let unknown = || {
                mistakes.push(error(
                    Code::UnknownName,
                    name.span,
                    format!("this basis has no state `{}`", name.text),
                    hint(),
                ))
            };
            find(&name.text).ok_or_else(unknown).ok()
        };
        let (sources, to): (Vec<usize>, _) =
            (line.arrow.sources.iter().filter_map(&mut state).collect(), state(&line.arrow.target));
        if to.is_some_and(|to| sources.contains(&to)) {
            let message = format!("a transition cannot lead from `{0}` to `{0}`", line.arrow.target.text);
            mistakes.push(error(Code::Misplaced, line.span, message, "leave it out: all who do not move, stay"));
        }
        if Some(line.is_force) != is_force {
            let message = "the transitions of one basis are all forces, or all yearly probabilities".into();
            mistakes.push(error(Code::Misplaced, line.span, message, "write `force` in all of them, or in none"));
        }
        for ends in to.into_iter().flat_map(|to| sources.iter().map(move |from| [*from, to])) {
            transitions.extend((!transitions.contains(&ends)).then_some(ends));
        }
    }
    if transitions.is_empty() && mistakes.is_empty() {
        let hint = "add a line such as `transition healthy -> dead = 0.01`";
        mistakes.push(error(Code::Incomplete, place, "these states have no transition".into(), hint));
    }
    let moves = if is_force == Some(true) { Moves::Forces } else { Moves::Yearly };
    if mistakes.is_empty() { Ok(Graph::new(moves, names, transitions)) } else { Err(mistakes) }
}

pub fn needs_states(basis: &str, place: Span) -> Diagnostic {
    Diagnostic::error(Code::Misplaced, place, format!("this needs states, and basis `{basis}` has none"))
        .hint("use a basis with `states` or `lives`")
}

/// The states of a basis, with that one's name for messages.
#[derive(Clone, Copy)]
pub struct NamedGraph<'a>(pub &'a str, pub &'a Graph);

impl NamedGraph<'_> {
    pub fn states(self, name: &str, place: Span) -> Checked<StateSet> {
        let Self(basis, graph) = self;
        let hint = || did_you_mean(name, graph.state_names().map(|(name, _)| name));
        graph.states_named(name).map_or_else(
            || refuse(Code::UnknownName, place, format!("basis `{basis}` has no state `{name}`"), hint()),
            Ok,
        )
    }

    pub fn state(self, name: &str, place: Span) -> Checked<usize> {
        let Some(states) = self.1.states_named(name) else {
            let message = format!("basis `{}` has no state `{name}`", self.0);
            return refuse(
                Code::UnknownName,
                place,
                message,
                did_you_mean(name, self.1.names.iter().map(String::as_str)),
            );
        };
        let hint = || did_you_mean("", states.iter().map(|state| self.1.names[state].as_str()));
        states.single().map_or_else(
            || {
                refuse(
                    Code::Misplaced,
                    place,
                    format!("`{name}` stands for several states, and this needs one"),
                    hint(),
                )
            },
            Ok,
        )
    }

    pub fn start(self, start: Option<&Name>) -> Checked<usize> {
        start.map_or(Ok(0), |start| self.state(&start.text, start.span))
    }

    fn all_of(self, names: &[Name]) -> Checked<StateSet> {
        names.iter().try_fold(StateSet::NONE, |all, name| Ok(all | self.states(&name.text, name.span)?))
    }

    /// Those on which a line is paid, each once.
    fn transitions(self, payment: &Payment) -> Checked<Vec<usize>> {
        let (Self(basis, graph), mut all) = (self, Vec::new());
        let mut add = |ends: [StateSet; 2], place: Span, what: String| {
            all.extend(graph.between(ends));
            let hint = || {
                format!(
                    "it has {}",
                    (0..graph.transitions.len()).map(|each| graph.arrow(each)).collect::<Vec<_>>().join(", ")
                )
            };
            graph.between(ends).next().map_or_else(
                || refuse(Code::UnknownName, place, format!("basis `{basis}` has no transition {what}"), hint()),
                |_| Ok(()),
            )
        };
        for Name { text, span } in &payment.causes {
            let Some((_, ends)) = graph.event_names().find(|(name, _)| name == text) else {
                let entered = graph.event_names().filter(|(_, ends)| graph.between(*ends).next().is_some());
                let hint = did_you_mean(text, entered.map(|(name, _)| name));
                return refuse(Code::UnknownName, *span, format!("basis `{basis}` has no state `{text}`"), hint);
            };
            add(ends, *span, format!("into `{text}`"))?;
        }
        for Arrow { sources, target } in &payment.in_states.arrows {
            for source in sources {
                let ends = [self.states(&source.text, source.span)?, self.states(&target.text, target.span)?];
                add(ends, source.span, format!("from `{}` to `{}`", source.text, target.text))?;
            }
        }
        all.sort_unstable();
        all.dedup();
        Ok(all)
    }

    /// Where a line is paid; `None` for a cost that follows the premiums.
    pub fn scope(self, payment: &Payment, start: usize) -> Checked<Option<Scope>> {
        let (graph, terms, stated) = (self.1, payment.terms, self.all_of(&payment.in_states.states)?);
        if let Some(cause) = payment.after.first() {
            return refuse(
                Code::Misplaced,
                cause.span,
                "`certain after` is for decrements",
                "name the states in which it is paid, with `while`",
            );
        }
        let needs_while = |what: &str| {
            let hint = format!("add `while {}`, or the states that are meant", graph.names[start]);
            refuse(Code::Incomplete, payment.span, format!("on a basis with states, {what}"), hint)
        };
        let states = match payment.purpose {
            Purpose::OnExit => {
                let transitions = self.transitions(payment)?;
                let states = transitions.iter().map(|each| graph.transitions[*each][0]).collect();
                return Ok(Some(Scope { transitions, ..Scope::of(states) }));
            }
            _ if terms.certain && (payment.in_states.place.is_some() || payment.uses_stay) => {
                return refuse(
                    Code::Misplaced,
                    payment.span,
                    "a certain payment does not depend on the state",
                    "keep `certain` or the other",
                );
            }
            _ if terms.certain => graph.all(),
            _ if !stated.is_empty() => stated,
            Purpose::Premium if payment.period.is_some() => return needs_while("a premium must say who pays it"),
            Purpose::Premium | Purpose::Acquisition | Purpose::Zillmer => StateSet::only(start),
            Purpose::Annuity | Purpose::AtTime if !terms.is_claim_cost => {
                return needs_while("a benefit must say who gets it");
            }
            Purpose::Collection => return Ok(None),
            _ if terms.phase == Some(Phase::Paying) => return Ok(None),
            _ => graph.in_force(),
        };
        let comes_back = graph.between([!states, states]).next().is_some();
        if payment.guarantee.is_some() && (comes_back || !states.has(start) || payment.remembers()) {
            let message = "only an annuity that runs from its start until it ends for good can be guaranteed";
            return refuse(Code::Misplaced, payment.span, message, "take out `guaranteed`");
        }
        Ok(Some(Scope::of(states)))
    }
}
