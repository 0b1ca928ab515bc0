//! Calls.

use std::sync::Arc;

use super::declared::Syntax;
use super::expressions::Typed;
use super::members;
use super::mistakes;
use super::names::{self, Meaning, Scope};
use super::open::{cell_key, heading_of};
use super::program::{Argument, Builtin, Expr, ItemId, Name, Node};
use super::{Compiler, Kind, Signature};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree::{self, ExprKind};

/// The arguments of a call, and the kind of each.
pub struct TypedArguments {
    pub arguments: Vec<Argument>,
    pub kinds: Vec<Kind>,
}

/// What some arguments of a call may name, though it is no value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Named {
    Nothing,
    Causes,
    States,
}

impl Compiler<'_> {
    pub(super) fn call(
        &mut self,
        scope: &mut Scope,
        callee: &tree::Expr,
        arguments: &[tree::Argument],
        span: Span,
    ) -> Typed {
        if let Some((slot, _)) = heading_of(callee, arguments).and_then(|heading| scope.local(&cell_key(heading))) {
            return (Node::Local(slot), Kind::Unknown);
        }
        let (node, kind) = match &callee.kind {
            ExprKind::Member(object, name) => return self.member_of(scope, object, name, Some(arguments), span),
            ExprKind::Name(text) => match (self.resolve(scope, text, callee.span), names::builtin(text)) {
                (Some(meaning @ Meaning::OfThis(product)), _) => {
                    self.note_name(scope, text, callee.span, Some(&meaning));
                    let name = Name { text: text.clone(), span: callee.span };
                    return self.member_of_this(scope, product, &name, Some(arguments), span);
                }
                // A line named `floor` hides the built-in function only where a row can be meant.
                (Some(Meaning::Line(_)), Some(builtin)) if arguments.len() > 1 => {
                    return self.builtin(scope, builtin, text, arguments, span);
                }
                (Some(Meaning::Line(line)), _) => {
                    self.note_item(callee.span, line);
                    return self.line(scope, line, callee.span, Some((arguments, span)));
                }
                // A number cannot be called, so a user's number named `floor` does not hide the built-in function.
                (Some(Meaning::Builtin(builtin)), _)
                | (
                    Some(Meaning::Plain(Node::Local(_) | Node::Argument(_), _) | Meaning::Plain(_, Kind::Number)),
                    Some(builtin),
                ) => {
                    self.note_built_in(callee.span);
                    return self.builtin(scope, builtin, text, arguments, span);
                }
                (Some(meaning @ Meaning::Plain(..)), _) => {
                    self.note_name(scope, text, callee.span, Some(&meaning));
                    let Meaning::Plain(node, kind) = meaning else { return (Node::Broken, Kind::Unknown) };
                    (node, kind)
                }
                (None, _) => self.name(scope, text, callee.span),
            },
            _ => {
                let (callee, kind) = self.expr(scope, callee);
                (callee.node, kind)
            }
        };
        let mut given = self.given(scope, arguments, Named::Nothing);
        let result = self.check_call(kind, callee.span, &given, span);
        if let (Some(_), Node::Item(id)) = (result, &node)
            && let Some(signature) = &self.items[id.index()].signature
        {
            for (position, argument) in given.arguments.iter_mut().enumerate() {
                argument.slot = signature.slot(position, argument);
            }
        }
        match result {
            Some(kind) => (Node::Call(Expr { node, span: callee.span }.into(), given.arguments), kind),
            None => (Node::Broken, if let Kind::Product(id) = kind { self.made_by(id) } else { Kind::Unknown }),
        }
    }

    pub(super) fn given(&mut self, scope: &mut Scope, arguments: &[tree::Argument], named: Named) -> TypedArguments {
        if let Some(pair) = arguments.windows(2).find(|pair| pair[0].label.is_some() && pair[1].label.is_none()) {
            let mistake = Diagnostic::error(
                Code::WrongArguments,
                pair[1].value.span,
                "an argument without a name follows one with a name",
            );
            self.report(mistake.hint("name this one too; a decimal needs a point, not a comma"));
            return TypedArguments {
                arguments: vec![Argument {
                    label: None,
                    value: Expr { node: Node::Broken, span: pair[1].value.span },
                    slot: None,
                }],
                kinds: Vec::new(),
            };
        }
        let argument = |argument: &tree::Argument| {
            let (value, kind) = match (named, argument.label.as_ref().map(|label| label.text.as_str())) {
                (Named::Causes, Some("cause")) => self.cause(scope, &argument.value, named),
                (Named::States, Some("state" | "given")) if !self.states.is_empty() => {
                    self.cause(scope, &argument.value, named)
                }
                _ => self.expr(scope, &argument.value),
            };
            (Argument { label: argument.label.clone(), value, slot: None }, kind)
        };
        let (arguments, kinds) = arguments.iter().map(argument).unzip();
        TypedArguments { arguments, kinds }
    }

    /// After `cause:` the name of a decrement means that decrement, whatever else has the name; and so for `state:`.
    fn cause(&mut self, scope: &mut Scope, value: &tree::Expr, named: Named) -> (Expr, Kind) {
        let known = if named == Named::Causes { &self.causes } else { &self.states };
        match &value.kind {
            ExprKind::Name(name)
                if known.contains(name.as_str()) || self.meaning(scope, name, value.span).is_none() =>
            {
                self.note_label(name, value.span);
                (Expr { node: Node::Text(Arc::new(name.clone())), span: value.span }, Kind::Text)
            }
            _ if named == Named::States => self.expr(scope, value),
            _ => (self.of_kind(scope, value, Kind::Text), Kind::Text),
        }
    }

    /// Whether the arguments match, each being of the kind that `wanted` gives for its name.
    pub(super) fn bind(
        &mut self,
        signature: &Signature,
        callee: &str,
        given: &TypedArguments,
        span: Span,
        wanted: fn(&str) -> Kind,
    ) -> bool {
        if given.kinds.len() != given.arguments.len() {
            return false;
        }
        self.offer_arguments(signature, &given.arguments);
        let mut mistakes = signature.mistakes(callee, &given.arguments, span);
        for (position, (argument, kind)) in given.arguments.iter().zip(&given.kinds).enumerate() {
            let wanted =
                signature.slot(position, argument).map_or(Kind::Unknown, |slot| wanted(&signature.names[slot]));
            if !kind.fits(wanted) {
                mistakes.push(kind.instead_of(wanted, argument.value.span));
            } else if wanted == Kind::Basis(None) {
                mistakes.extend(self.lacking_arguments(*kind, argument.value.span));
            }
        }
        let sound = mistakes.is_empty();
        self.mistakes.append(&mut mistakes);
        sound
    }

    pub(super) fn bind_item(
        &mut self,
        id: ItemId,
        callee: &str,
        given: &TypedArguments,
        span: Span,
        wanted: fn(&str) -> Kind,
    ) -> bool {
        let signature = self.items[id.index()].signature.clone().unwrap_or_default();
        self.note_arguments(&given.arguments, |own, _, _| own == id);
        self.bind(&signature, callee, given, span, wanted)
    }

    /// A basis may go without brackets only if all its parameters have defaults.
    pub(super) fn lacking_arguments(&self, kind: Kind, span: Span) -> Vec<Diagnostic> {
        let Kind::UncalledBasis(id) = kind else { return Vec::new() };
        let item = &self.items[id.index()];
        item.signature.iter().flat_map(|signature| signature.mistakes(&item.name.text, &[], span)).collect()
    }

    /// The kind of the result, unless the call is wrong.
    pub(super) fn check_call(&mut self, kind: Kind, callee: Span, given: &TypedArguments, span: Span) -> Option<Kind> {
        let name = self.sources.quote(callee);
        match kind {
            Kind::Unknown => self.note_arguments(&given.arguments, |_, _, _| true),
            Kind::Portfolio => self.note_arguments(&given.arguments, |_, _, own| matches!(own, Syntax::Basis(_))),
            Kind::Projected(id) => self.note_arguments(&given.arguments, |own, _, _| own == id),
            _ => {}
        }
        match kind {
            Kind::Unknown => (given.kinds.len() == given.arguments.len()).then_some(Kind::Unknown),
            Kind::Table => {
                self.bind(members::table_signature(), &name, given, span, |_| Kind::Number).then_some(Kind::Number)
            }
            Kind::Portfolio => {
                let wanted = |parameter: &str| if parameter == "basis" { Kind::Basis(None) } else { Kind::Unknown };
                self.bind(&self.revaluation(!given.arguments.is_empty()), &name, given, span, wanted).then_some(kind)
            }
            Kind::Projected(id) => {
                let names = self.items[id.index()].signature.clone().unwrap_or_default().names;
                let signature = Signature::of(&[], &[], &names.iter().map(String::as_str).collect::<Vec<_>>());
                self.bind(&signature, &name, given, span, |_| Kind::Unknown).then_some(kind)
            }
            Kind::Function(id) if self.is_projection(id) => {
                self.bind_item(id, &name, given, span, |_| Kind::Unknown).then_some(self.made_by(id))
            }
            Kind::Function(id) | Kind::Lookup(id) => {
                self.bind_item(id, &name, given, span, |_| Kind::Unknown).then(|| self.define(id))
            }
            Kind::UncalledBasis(id) => {
                self.bind_item(id, &name, given, span, |_| Kind::Unknown).then_some(Kind::Basis(Some(id)))
            }
            Kind::Product(id) => (self.bind_product(id, &name, given, span) && self.has_basis(id, given, span))
                .then_some(self.made_by(id)),
            _ => {
                self.report(kind.not_callable(callee));
                None
            }
        }
    }

    pub(super) fn bind_product(&mut self, id: ItemId, callee: &str, given: &TypedArguments, span: Span) -> bool {
        self.bind_item(id, callee, given, span, |parameter| match parameter {
            "age" => Kind::Number,
            "basis" => Kind::Basis(None),
            _ => Kind::Unknown,
        })
    }

    fn has_basis(&mut self, id: ItemId, given: &TypedArguments, span: Span) -> bool {
        let (Syntax::Product(tree::Product { name, parameters, basis, .. })
        | Syntax::Account(tree::Product { name, parameters, basis, .. })) = self.declared[id.index()].syntax
        else {
            return true;
        };
        let labels = given.arguments.iter().flat_map(|argument| &argument.label);
        let mut names = labels.chain(parameters.iter().map(|parameter| &parameter.name));
        let inherits = self.declared[id.index()].lineage.iter().any(|level| {
            let arguments = level.written.parent.iter().flat_map(|parent| &parent.arguments);
            let is_given = arguments.flat_map(|argument| &argument.label).any(|label| label.text == "basis");
            is_given || level.written.basis.is_some() || level.slot_of("basis").is_some()
        });
        let has = basis.is_some() || inherits || names.any(|name| name.text == "basis");
        if !has {
            self.report(mistakes::no_basis(&name.text, span));
        }
        has
    }

    fn builtin(
        &mut self,
        scope: &mut Scope,
        builtin: Builtin,
        name: &str,
        arguments: &[tree::Argument],
        span: Span,
    ) -> Typed {
        let given = self.given(scope, arguments, Named::Nothing);
        let (signature, wanted): (_, fn(&str) -> Kind) = match builtin {
            Builtin::Min | Builtin::Max if arguments.len() > 1 => {
                (Signature::of(&vec!["value"; arguments.len()], &[], &[]), |_| Kind::Number)
            }
            Builtin::Min | Builtin::Max if given.kinds == [Kind::Number] => {
                (Signature::of(&["a", "b"], &[], &[]), |_| Kind::Number)
            }
            Builtin::Min | Builtin::Max | Builtin::Total | Builtin::Length => {
                (Signature::of(&["list"], &[], &[]), |_| Kind::List)
            }
            Builtin::Round => (Signature::of(&["value"], &["digits"], &[]), |_| Kind::Number),
            Builtin::Error => (Signature::of(&["message"], &[], &[]), |_| Kind::Text),
            Builtin::RoundTo => (Signature::of(&["value", "step"], &[], &[]), |_| Kind::Number),
            _ => (Signature::of(&["value"], &[], &[]), |_| Kind::Number),
        };
        if !self.bind(&signature, name, &given, span, wanted) {
            return (Node::Broken, Kind::Number);
        }
        let mut arguments: Vec<_> = given.arguments.into_iter().enumerate().collect();
        arguments.sort_by_key(|(position, argument)| signature.slot(*position, argument));
        let kind = if builtin == Builtin::Error { Kind::Unknown } else { Kind::Number };
        (Node::Builtin(builtin, arguments.into_iter().map(|(_, argument)| argument.value).collect()), kind)
    }
}
