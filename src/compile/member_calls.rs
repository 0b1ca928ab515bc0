//! What follows a dot.

use super::calls::{Named, TypedArguments};
use super::declared::Syntax;
use super::expressions::Typed;
use super::members::{self, AccountMember, BasisMember, ContractMember};
use super::members::{GroupingMember, PortfolioMember, RiskMember};
use super::mistakes;
use super::names::Scope;
use super::open::OpenTo;
use super::program::{Argument, Expr, ItemId, Member, Name, Node, OwnMember};
use super::{Compiler, Kind, Signature};
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean, nearest};
use crate::syntax::tree;

impl Compiler<'_> {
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
        let given = match (kind, of_contract, arguments) {
            (
                Kind::Portfolio | Kind::Projected(_),
                Some(ContractMember::On),
                Some([tree::Argument { label, value }]),
            ) => {
                let open = self.open_expr(scope, value, OpenTo::Parameters, Kind::Basis(None));
                let value = Expr { node: Node::ForEachPolicy(open.into()), span: value.span };
                TypedArguments {
                    arguments: vec![Argument { label: label.clone(), value, slot: None }],
                    kinds: vec![Kind::Unknown],
                }
            }
            _ => self.given(
                scope,
                arguments.unwrap_or_default(),
                if of_basis.is_some() { Named::Causes } else { Named::States },
            ),
        };
        let (called, of_account) = (arguments.is_some(), AccountMember::named(&name.text));
        self.note_member(scope, kind, name, span);
        let owner = kind.owner();
        let own = owner.and_then(|owner| self.items[owner.index()].member(&name.text));
        let may_be_own = self.member_names.contains(name.text.as_str());
        let is_hidden =
            |member: &ContractMember| member.gives_way() && (own.is_some() || owner.is_none() && may_be_own);
        let result = match (kind, own, of_contract.filter(|member| !is_hidden(member)), of_basis) {
            (Kind::Projection(_) | Kind::Projected(_), Some(OwnMember::Let(id)), ..)
                if !matches!(self.declared[id.index()].syntax, Syntax::Function(_)) =>
            {
                self.line_from_outside(scope, id, name, called.then_some(&given), span)
            }
            (Kind::Projected(_), None, Some(ContractMember::On), _) => {
                self.built_in_member(Some(members::on_basis()), name, called.then_some(&given), span).then_some(kind)
            }
            (Kind::Projected(_), None, ..) if name.text == "policies" => {
                self.built_in_member(None, name, called.then_some(&given), span).then_some(Kind::Number)
            }
            (Kind::Projected(id), None | Some(OwnMember::Parameter(_)), ..) if name.text == "policy" => self
                .bind(members::by_id(), &name.text, &given, span, |_| Kind::Unknown)
                .then_some(Kind::Projection(Some(id))),
            (_, Some(OwnMember::Let(id)), ..) => self.own_member(scope, id, name, called.then_some(&given), span),
            (Kind::Contract(_), _, Some(member), _) => {
                let result = match member {
                    ContractMember::Measure(_) | ContractMember::Duration | ContractMember::Flow(_) => Kind::Number,
                    ContractMember::Basis => Kind::Basis(None),
                    ContractMember::Risk(_) => Kind::Risk,
                    ContractMember::States => Kind::List,
                    _ => kind,
                };
                self.built_in_member(member.signature(), name, called.then_some(&given), span).then_some(result)
            }
            (Kind::Account(_), ..) if of_account.is_some() => {
                let signature = (of_account == Some(AccountMember::Balance)).then(members::at_duration);
                let result = if of_account == Some(AccountMember::Basis) { Kind::Basis(None) } else { Kind::Number };
                self.built_in_member(signature, name, called.then_some(&given), span).then_some(result)
            }
            (Kind::Portfolio, ..) if PortfolioMember::named(&name.text).is_some() => {
                match PortfolioMember::named(&name.text) {
                    Some(PortfolioMember::Method(method)) => self
                        .bind(method.signature(), &name.text, &given, span, |_| Kind::Number)
                        .then_some(Kind::Grouping),
                    Some(PortfolioMember::On) => self
                        .built_in_member(Some(members::on_basis()), name, called.then_some(&given), span)
                        .then_some(kind),
                    Some(PortfolioMember::Risk(_)) => {
                        self.built_in_member(None, name, called.then_some(&given), span).then_some(Kind::Risk)
                    }
                    _ => self.built_in_member(None, name, called.then_some(&given), span).then_some(Kind::Number),
                }
            }
            (Kind::Grouping, ..) if GroupingMember::named(&name.text).is_some() => GroupingMember::named(&name.text)
                .filter(|member| self.bind(member.signature(), &name.text, &given, span, |_| Kind::Unknown))
                .map(|_| Kind::Number),
            (Kind::Risk, ..) if RiskMember::named(&name.text).is_some() => RiskMember::named(&name.text)
                .filter(|member| self.built_in_member(member.signature(), name, called.then_some(&given), span))
                .map(|_| Kind::Number),
            (Kind::Row(id), ..) if self.is_lookup_member(Some(id), &name.text) => Some(Kind::Unknown),
            (Kind::Grid(id), Some(_), ..) if called => {
                self.bind_item(id, &name.text, &given, span, |_| Kind::Unknown).then_some(Kind::Unknown)
            }
            (Kind::Grid(_), Some(_), ..) => Some(Kind::List),
            (_, Some(_), ..) => Some(Kind::Unknown),
            (Kind::UncalledBasis(_) | Kind::Basis(_), _, _, Some(member)) => {
                self.basis_member((&object, kind), member, name, &given, span)
            }
            (Kind::Unknown | Kind::Contract(None) | Kind::Account(None) | Kind::Projection(None), ..) => {
                self.note_arguments(&given.arguments, |_, item, _| item.name.text == name.text);
                let signature =
                    of_contract.and_then(ContractMember::signature).or(of_basis.map(BasisMember::signature));
                signature.into_iter().for_each(|signature| self.offer_arguments(signature, &given.arguments));
                self.any_member(&object, name)
            }
            _ => {
                self.report(mistakes::no_such_member(kind, owner.map(|owner| &self.items[owner.index()]), name));
                None
            }
        };
        let Some(result) = result else { return (Node::Broken, Kind::Unknown) };
        let arguments = called.then_some(given.arguments);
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
        given: Option<&TypedArguments>,
        span: Span,
    ) -> Option<Kind> {
        self.note_use(scope, id, name.span);
        let none = TypedArguments { arguments: Vec::new(), kinds: Vec::new() };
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

    /// Whether a member has the arguments that it takes, or no brackets if it takes none.
    pub(super) fn built_in_member(
        &mut self,
        signature: Option<&Signature>,
        name: &Name,
        given: Option<&TypedArguments>,
        span: Span,
    ) -> bool {
        let none = TypedArguments { arguments: Vec::new(), kinds: Vec::new() };
        match signature {
            Some(signature) => {
                let wanted = |parameter: &str| match parameter {
                    "basis" => Kind::Basis(None),
                    "discounted" => Kind::Truth,
                    "state" | "given" => Kind::Text,
                    _ => Kind::Number,
                };
                self.bind(signature, &name.text, given.unwrap_or(&none), span, wanted)
            }
            None => {
                self.mistakes.extend(given.map(|_| mistakes::takes_no_arguments(name)));
                given.is_none()
            }
        }
    }

    fn basis_member(
        &mut self,
        (object, kind): (&Expr, Kind),
        member: BasisMember,
        name: &Name,
        given: &TypedArguments,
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
        known.extend(PortfolioMember::all().map(|(name, _)| name).chain(GroupingMember::ALL.map(|(name, _)| name)));
        known.push("policy");
        let exists = known.contains(&name.text.as_str())
            || RiskMember::named(&name.text).is_some()
            || self.member_names.contains(name.text.as_str());
        if exists || matches!(object.node, Node::Broken) || self.is_lookup_member(None, &name.text) {
            return Some(Kind::Unknown);
        }
        known.extend(&self.member_names);
        let Some(near) = nearest(&name.text, known) else { return Some(Kind::Unknown) };
        let mistake = Diagnostic::error(
            Code::UnknownName,
            name.span,
            format!("no contract, basis or grid has a member `{}`", name.text),
        );
        self.report(mistake.hint(did_you_mean(&name.text, [near])));
        None
    }
}
