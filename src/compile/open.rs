//! Expressions about the rows of a policy file: `let`, `where`, the basis of `on`, and shown columns.

use super::declared::Syntax;
use super::members::ContractMember;
use super::names::Scope;
use super::program::{
    Argument, Definition, Expr, ItemId, Member, Name, Node, OpenExpr, OpenName, PolicyOptions, RowRules, ShownColumn,
};
use super::{Compiler, Kind};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::parse_value;
use crate::syntax::tree::{self, ExprKind};

/// A command's options that hold expressions, as they were typed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PolicyOptionTexts {
    pub derived: Vec<(String, String)>,
    pub conditions: Vec<String>,
    pub on: Option<String>,
    pub new_on: Option<String>,
    /// A member that is named alone has no expression.
    pub shown: Vec<(String, Option<String>)>,
    pub asked: Option<String>,
}

/// What the open names of an expression may stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpenTo {
    Columns,
    Parameters,
}

/// The heading, if this is the call `cell("heading")`.
pub fn heading_of<'t>(callee: &tree::Expr, arguments: &'t [tree::Argument]) -> Option<&'t str> {
    match (&callee.kind, arguments) {
        (ExprKind::Name(name), [tree::Argument { label: None, value }]) if name == "cell" => {
            if let ExprKind::Text(heading) = &value.kind { Some(heading) } else { None }
        }
        _ => None,
    }
}

/// A local's name for a heading, which no name of the language can be.
pub fn cell_key(heading: &str) -> String {
    format!("\"{heading}\"")
}

impl Compiler<'_> {
    pub(super) fn open_expr(&mut self, scope: &mut Scope, written: &tree::Expr, to: OpenTo, wanted: Kind) -> OpenExpr {
        let mut names = Vec::new();
        self.open_names(scope, written, to, &mut names);
        let expr = match wanted {
            Kind::Basis(_) => self.basis_value(scope, written).0,
            _ => self.of_kind(scope, written, wanted),
        };
        scope.pop(names.len());
        names.retain(|name| expr.mentions(name.slot));
        OpenExpr { expr, names, slots: scope.slots }
    }

    /// Gives a slot to each name that the file may have.
    fn open_names(&self, scope: &mut Scope, written: &tree::Expr, to: OpenTo, names: &mut Vec<OpenName>) {
        let (key, text, otherwise) = match &written.kind {
            ExprKind::Name(name) => {
                let is_constant = matches!(name.as_str(), "life" | "none" | "true" | "false");
                if is_constant || to == OpenTo::Parameters && !self.member_names.contains(name.as_str()) {
                    return;
                }
                (name.clone(), name.as_str(), self.global(scope, name))
            }
            ExprKind::Call(callee, arguments) => match heading_of(callee, arguments) {
                Some(heading) if to == OpenTo::Columns && self.global(scope, "cell").is_none() => {
                    (cell_key(heading), heading, None)
                }
                _ => {
                    let callee = Some(&**callee).filter(|callee| !matches!(callee.kind, ExprKind::Name(_)));
                    let parts = callee.into_iter().chain(arguments.iter().map(|argument| &argument.value));
                    return parts.for_each(|part| self.open_names(scope, part, to, names));
                }
            },
            other => return other.parts().into_iter().for_each(|part| self.open_names(scope, part, to, names)),
        };
        if scope.local(&key).is_none() {
            let name = Name { text: text.into(), span: written.span };
            // For an editor it means the spec's own value, if there is one.
            let slot = match otherwise {
                Some(id) => scope.push_declared(&self.items[id.index()].name, Kind::Unknown),
                None => scope.push(&key, Kind::Unknown),
            };
            names.push(OpenName { name, slot, otherwise });
        }
    }

    pub(super) fn row_rules(
        &mut self,
        scope: &Scope,
        derived: &[(Name, tree::Expr)],
        conditions: &[tree::Expr],
    ) -> RowRules {
        self.distinct(derived.iter().map(|(name, _)| name));
        let mut open = |written, wanted| self.open_expr(&mut scope.clone(), written, OpenTo::Columns, wanted);
        RowRules {
            derived: derived.iter().map(|(name, written)| (name.clone(), open(written, Kind::Unknown))).collect(),
            conditions: conditions.iter().map(|written| open(written, Kind::Truth)).collect(),
        }
    }

    pub(super) fn policy_options(&mut self, texts: &PolicyOptionTexts) -> PolicyOptions {
        let derived = texts.derived.iter().filter_map(|(name, text)| {
            Some((self.option_name("--let", name), self.option_value(&format!("--let {name}"), text)?))
        });
        let derived: Vec<_> = derived.collect();
        let conditions: Vec<_> =
            texts.conditions.iter().filter_map(|text| self.option_value("--where", text)).collect();
        let [on, new_on] = [("--on", &texts.on), ("--new-on", &texts.new_on)].map(|(option, text)| {
            let written = self.option_value(option, text.as_ref()?)?;
            Some(self.open_expr(&mut Scope::top(), &written, OpenTo::Parameters, Kind::Basis(None)))
        });
        let shown: Vec<_> =
            texts.shown.iter().filter_map(|(name, text)| self.shown_column(name, text.as_deref())).collect();
        self.distinct(shown.iter().map(|column| &column.name));
        let asked = texts.asked.as_ref().and_then(|text| self.asked(text));
        PolicyOptions { rows: self.row_rules(&Scope::top(), &derived, &conditions), on, new_on, shown, asked }
    }

    fn asked(&mut self, text: &str) -> Option<ItemId> {
        let (written, mut scope) = (self.option_value("the expression", text)?, Scope::top());
        let (expr, _) = self.expr(&mut scope, &written);
        let id =
            self.add_item(self.units.len() - 1, &Name { text: text.into(), span: written.span }, Syntax::Broken, None);
        self.items[id.index()].definition = Definition::Value(scope.body(expr));
        Some(id)
    }

    fn option_name(&mut self, option: &str, name: &str) -> Name {
        Name { text: name.into(), span: Span::new(self.sources.add(option, name), 0..name.len()) }
    }

    fn option_value(&mut self, option: &str, text: &str) -> Option<tree::Expr> {
        parse_value(self.sources.add(option, text), text, self.mistakes)
    }

    fn shown_column(&mut self, name: &str, text: Option<&str>) -> Option<ShownColumn> {
        let (name, mut scope) = (self.option_name("--show", name), Scope::top());
        let [policy, duration] =
            [("policy", Kind::Contract(None)), ("", Kind::Number)].map(|(name, kind)| scope.push(name, kind));
        if let Some(text) = text {
            let written = self.option_value(&format!("--show {}", name.text), text)?;
            let expr = self.number(&mut scope, &written);
            return Some(ShownColumn { name, body: scope.body(expr), at_duration: None });
        }
        let (of_contract, span) = (ContractMember::named(&name.text), name.span);
        let may_be_own = self.member_names.contains(name.text.as_str());
        if !may_be_own && !matches!(of_contract, Some(ContractMember::Measure(_) | ContractMember::Duration)) {
            let known =
                self.member_names.iter().copied().chain(ContractMember::all().map(|(name, _)| -> &str { name }));
            let hint = match crate::diagnostic::nearest(&name.text, known) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("declare it in the product with `let`, or write `--show {}=EXPR`", name.text),
            };
            self.report(
                Diagnostic::error(Code::UnknownName, span, format!("no product has a figure `{}`", name.text))
                    .hint(hint),
            );
            return None;
        }
        let local = |slot| Expr { node: Node::Local(slot), span };
        let member = |arguments| {
            let (object, name) = (local(policy), name.clone());
            let member = Member { object, name, arguments, of_contract, of_account: None, of_basis: None, may_be_own };
            Expr { node: Node::Member(member.into()), span }
        };
        let at_duration = Some(member(Some(vec![Argument { label: None, value: local(duration), slot: None }])));
        Some(ShownColumn { body: scope.body(member(None)), at_duration, name })
    }
}
