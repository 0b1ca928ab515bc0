//! Calls and members.

use std::sync::Arc;

use super::declarations::Syntax;
use super::expressions::Typed;
use super::members::{self, AccountMember, BasisMember, ContractMember};
use super::names::{self, Meaning, Scope};
use super::program::{Argument, Builtin, Expr, ItemId, Member, Name, Node, OwnMember};
use super::{Compiler, Kind, Signature};
use crate::diagnostic::{Diagnostic, Span, did_you_mean, nearest};
use crate::syntax::tree::{self, ExprKind};

/// The arguments of a call, and the kind of each.
struct Given {
    arguments: Vec<Argument>,
    kinds: Vec<Kind>,
}

impl Compiler<'_> {
    pub(super) fn call(
        &mut self,
        scope: &mut Scope,
        callee: &tree::Expr,
        arguments: &[tree::Argument],
        span: Span,
    ) -> Typed {
        let (node, kind) = match &callee.kind {
            ExprKind::Member(object, name) => return self.member_of(scope, object, name, Some(arguments), span),
            ExprKind::Name(text) => match (self.meaning(scope, text, callee.span), names::builtin(text)) {
                (Some(Meaning::OfThis(product)), _) => {
                    let name = Name { text: text.clone(), span: callee.span };
                    return self.member_of_this(scope, product, &name, Some(arguments), span);
                }
                // A number cannot be called, so one named `floor` leaves the function in reach.
                (Some(Meaning::Builtin(builtin)), _)
                | (
                    Some(Meaning::Plain(Node::Local(_) | Node::Argument(_), _) | Meaning::Plain(_, Kind::Number)),
                    Some(builtin),
                ) => {
                    return self.builtin(scope, builtin, text, arguments, span);
                }
                (Some(Meaning::Plain(node, kind)), _) => (node, kind),
                (None, _) => self.name(scope, text, callee.span),
            },
            _ => {
                let (callee, kind) = self.expr(scope, callee);
                (callee.node, kind)
            }
        };
        let mut given = self.given(scope, arguments, false);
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

    fn given(&mut self, scope: &mut Scope, arguments: &[tree::Argument], of_basis: bool) -> Given {
        if let Some(pair) = arguments.windows(2).find(|pair| pair[0].label.is_some() && pair[1].label.is_none()) {
            let mistake = Diagnostic::error(pair[1].value.span, "an argument without a name follows one with a name");
            self.report(mistake.hint("name this one too; a decimal needs a point, not a comma"));
            return Given {
                arguments: vec![Argument {
                    label: None,
                    value: Expr { node: Node::Broken, span: pair[1].value.span },
                    slot: None,
                }],
                kinds: Vec::new(),
            };
        }
        let argument = |argument: &tree::Argument| {
            let is_cause = of_basis && argument.label.as_ref().is_some_and(|label| label.text == "cause");
            let (value, kind) =
                if is_cause { self.cause(scope, &argument.value) } else { self.expr(scope, &argument.value) };
            (Argument { label: argument.label.clone(), value, slot: None }, kind)
        };
        let (arguments, kinds) = arguments.iter().map(argument).unzip();
        Given { arguments, kinds }
    }

    /// After `cause:` the name of a decrement means that decrement, whatever else has the name.
    fn cause(&mut self, scope: &mut Scope, value: &tree::Expr) -> (Expr, Kind) {
        match &value.kind {
            ExprKind::Name(name)
                if self.causes.contains(name.as_str()) || self.meaning(scope, name, value.span).is_none() =>
            {
                (Expr { node: Node::Text(Arc::new(name.clone())), span: value.span }, Kind::Text)
            }
            _ => (self.of_kind(scope, value, Kind::Text), Kind::Text),
        }
    }

    /// Whether the arguments match, each being of the kind that `wanted` gives for its name.
    fn bind(
        &mut self,
        signature: &Signature,
        callee: &str,
        given: &Given,
        span: Span,
        wanted: fn(&str) -> Kind,
    ) -> bool {
        if given.kinds.len() != given.arguments.len() {
            return false;
        }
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

    fn bind_item(&mut self, id: ItemId, callee: &str, given: &Given, span: Span, wanted: fn(&str) -> Kind) -> bool {
        let signature = self.items[id.index()].signature.clone().unwrap_or_default();
        self.bind(&signature, callee, given, span, wanted)
    }

    /// A basis may go without brackets only if all its parameters have defaults.
    pub(super) fn lacking_arguments(&self, kind: Kind, span: Span) -> Vec<Diagnostic> {
        let Kind::Family(id) = kind else { return Vec::new() };
        let item = &self.items[id.index()];
        item.signature.iter().flat_map(|signature| signature.mistakes(&item.name.text, &[], span)).collect()
    }

    /// The kind of the result, unless the call is wrong.
    fn check_call(&mut self, kind: Kind, callee: Span, given: &Given, span: Span) -> Option<Kind> {
        let name = self.sources.quote(callee);
        match kind {
            Kind::Unknown => (given.kinds.len() == given.arguments.len()).then_some(Kind::Unknown),
            Kind::Table => {
                self.bind(members::table_signature(), &name, given, span, |_| Kind::Number).then_some(Kind::Number)
            }
            Kind::Function(id) => self.bind_item(id, &name, given, span, |_| Kind::Unknown).then(|| self.define(id)),
            Kind::Family(id) => {
                self.bind_item(id, &name, given, span, |_| Kind::Unknown).then_some(Kind::Basis(Some(id)))
            }
            Kind::Product(id) => {
                let wanted = |parameter: &str| match parameter {
                    "age" => Kind::Number,
                    "basis" => Kind::Basis(None),
                    _ => Kind::Unknown,
                };
                (self.bind_item(id, &name, given, span, wanted) && self.has_basis(id, given, span))
                    .then_some(self.made_by(id))
            }
            _ => {
                self.report(kind.not_callable(callee));
                None
            }
        }
    }

    fn has_basis(&mut self, id: ItemId, given: &Given, span: Span) -> bool {
        let (Syntax::Product(tree::Product { name, parameters, basis, .. })
        | Syntax::Account(tree::Product { name, parameters, basis, .. })) = self.declared[id.index()].syntax
        else {
            return true;
        };
        let labels = given.arguments.iter().flat_map(|argument| &argument.label);
        let mut names = labels.chain(parameters.iter().map(|parameter| &parameter.name));
        let has = basis.is_some() || names.any(|name| name.text == "basis");
        if !has {
            self.report(members::no_basis(&name.text, span));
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
        let given = self.given(scope, arguments, false);
        let (signature, wanted): (_, fn(&str) -> Kind) = match builtin {
            Builtin::Min | Builtin::Max if arguments.len() > 1 => {
                (Signature::of(&vec!["value"; arguments.len()], &[], &[]), |_| Kind::Number)
            }
            Builtin::Min | Builtin::Max if given.kinds == [Kind::Number] => {
                (Signature::of(&["a", "b"], &[], &[]), |_| Kind::Number)
            }
            Builtin::Min | Builtin::Max | Builtin::Total => (Signature::of(&["list"], &[], &[]), |_| Kind::List),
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

    pub(super) fn member_of(
        &mut self,
        scope: &mut Scope,
        object: &tree::Expr,
        name: &Name,
        arguments: Option<&[tree::Argument]>,
        span: Span,
    ) -> Typed {
        let object = self.expr(scope, object);
        self.member(scope, object, name, arguments, span)
    }

    pub(super) fn member_of_this(
        &mut self,
        scope: &mut Scope,
        product: ItemId,
        name: &Name,
        arguments: Option<&[tree::Argument]>,
        span: Span,
    ) -> Typed {
        self.member(scope, (Expr { node: Node::This, span: name.span }, self.made_by(product)), name, arguments, span)
    }

    fn member(
        &mut self,
        scope: &mut Scope,
        (object, kind): (Expr, Kind),
        name: &Name,
        arguments: Option<&[tree::Argument]>,
        span: Span,
    ) -> Typed {
        let (of_contract, of_basis) = (ContractMember::named(&name.text), BasisMember::named(&name.text));
        let given = self.given(scope, arguments.unwrap_or_default(), of_basis.is_some());
        let (called, of_account) = (arguments.is_some(), AccountMember::named(&name.text));
        let owner = if let Kind::Contract(Some(id)) | Kind::Account(Some(id)) | Kind::Grid(id) = kind {
            Some(id)
        } else {
            None
        };
        let own = owner.and_then(|owner| self.items[owner.index()].member(&name.text));
        let result = match (kind, own, of_contract, of_basis) {
            (_, Some(OwnMember::Let(id)), ..) => self.own_member(scope, id, name, called.then_some(&given), span),
            (Kind::Contract(_), _, Some(member), _) => {
                let result = match member {
                    ContractMember::Measure(_) => Kind::Number,
                    ContractMember::Basis => Kind::Basis(None),
                    ContractMember::PaidUp | ContractMember::Deceased => kind,
                };
                self.built_in_member(member.signature(), name, called.then_some(&given), span).then_some(result)
            }
            (Kind::Account(_), ..) if of_account.is_some() => {
                let signature = (of_account == Some(AccountMember::Balance)).then(members::at_duration);
                let result = if of_account == Some(AccountMember::Basis) { Kind::Basis(None) } else { Kind::Number };
                self.built_in_member(signature, name, called.then_some(&given), span).then_some(result)
            }
            (Kind::Grid(id), Some(_), ..) if called => {
                self.bind_item(id, &name.text, &given, span, |_| Kind::Unknown).then_some(Kind::Unknown)
            }
            (Kind::Grid(_), Some(_), ..) => Some(Kind::List),
            (_, Some(_), ..) => Some(Kind::Unknown),
            (Kind::Family(_) | Kind::Basis(_), _, _, Some(member)) => {
                self.basis_member((&object, kind), member, name, &given, span)
            }
            (Kind::Unknown | Kind::Contract(None) | Kind::Account(None), ..) => self.any_member(&object, name),
            _ => {
                self.report(members::no_such_member(kind, owner.map(|owner| &self.items[owner.index()]), name));
                None
            }
        };
        let Some(result) = result else { return (Node::Broken, Kind::Unknown) };
        let arguments = called.then_some(given.arguments);
        let may_be_own = self.member_names.contains(name.text.as_str());
        (
            Node::Member(
                Member { object, name: name.clone(), arguments, of_contract, of_account, of_basis, may_be_own }.into(),
            ),
            result,
        )
    }

    fn own_member(
        &mut self,
        scope: &Scope,
        id: ItemId,
        name: &Name,
        given: Option<&Given>,
        span: Span,
    ) -> Option<Kind> {
        self.note_use(scope, id, name.span);
        let none = Given { arguments: Vec::new(), kinds: Vec::new() };
        match (self.declared[id.index()].syntax, given) {
            (Syntax::Broken, _) => None,
            (Syntax::Function(_), _) => {
                self.bind_item(id, &name.text, given.unwrap_or(&none), span, |_| Kind::Unknown).then(|| self.define(id))
            }
            (_, None) => Some(self.define(id)),
            (_, Some(given)) => {
                let kind = self.define(id);
                self.check_call(kind, name.span, given, span)
            }
        }
    }

    /// Whether a member has the numbers that it takes, or no brackets if it takes none.
    fn built_in_member(
        &mut self,
        signature: Option<&Signature>,
        name: &Name,
        given: Option<&Given>,
        span: Span,
    ) -> bool {
        let none = Given { arguments: Vec::new(), kinds: Vec::new() };
        match signature {
            Some(signature) => self.bind(signature, &name.text, given.unwrap_or(&none), span, |_| Kind::Number),
            None => {
                self.mistakes.extend(given.map(|_| members::takes_no_arguments(name)));
                given.is_none()
            }
        }
    }

    fn basis_member(
        &mut self,
        (object, kind): (&Expr, Kind),
        member: BasisMember,
        name: &Name,
        given: &Given,
        span: Span,
    ) -> Option<Kind> {
        let before = self.mistakes.len();
        self.mistakes.extend(self.lacking_arguments(kind, object.span));
        let wanted = |parameter: &str| if parameter == "cause" { Kind::Text } else { Kind::Number };
        if self.bind(member.signature(), &name.text, given, span, wanted) {
            for argument in &given.arguments {
                if let Node::Text(cause) = &argument.value.node {
                    self.check_cause(kind, cause, argument.value.span);
                }
            }
        }
        (self.mistakes.len() == before).then_some(Kind::Number)
    }

    /// Of an object whose kind is not known yet. A library may name a member that only its users
    /// declare, so only a slip for a known name is a mistake before the spec runs.
    fn any_member(&mut self, object: &Expr, name: &Name) -> Option<Kind> {
        let built_in = ContractMember::all().map(|(name, _)| name).chain(BasisMember::ALL.map(|(name, _)| name));
        let mut known: Vec<&str> = built_in.chain(AccountMember::ALL.map(|(name, _)| name)).collect();
        let exists = known.contains(&name.text.as_str()) || self.member_names.contains(name.text.as_str());
        if exists || matches!(object.node, Node::Broken) {
            return Some(Kind::Unknown);
        }
        known.extend(&self.member_names);
        let Some(near) = nearest(&name.text, known) else { return Some(Kind::Unknown) };
        let mistake = Diagnostic::error(name.span, format!("no contract, basis or grid has a member `{}`", name.text));
        self.report(mistake.hint(did_you_mean(&name.text, [near])));
        None
    }
}
