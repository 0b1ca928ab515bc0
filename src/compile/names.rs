//! What a name means where it stands.

use std::sync::Arc;

use super::declared::Syntax;
use super::declared::Use;
use super::members::{AccountMember, ContractMember, find};
use super::program::{Body, Builtin, Expr, ItemId, Name, Node, OwnMember};
use super::{Compiler, Kind, Origin};
use crate::actuarial::Measure;
use crate::diagnostic::{Code, Diagnostic, Fact, Hint, Span, nearest};

const CONSTANTS: [&str; 4] = ["life", "none", "true", "false"];
const BUILTINS: [(&str, Builtin); 13] = [
    ("min", Builtin::Min),
    ("max", Builtin::Max),
    ("total", Builtin::Total),
    ("abs", Builtin::Abs),
    ("exp", Builtin::Exp),
    ("ln", Builtin::Ln),
    ("sqrt", Builtin::Sqrt),
    ("floor", Builtin::Floor),
    ("ceil", Builtin::Ceil),
    ("round", Builtin::Round),
    ("round_to", Builtin::RoundTo),
    ("error", Builtin::Error),
    ("length", Builtin::Length),
];
/// Any name of the user's comes before these, and no message offers them.
const GIVING_WAY: [(&str, Builtin); 2] = [("normal", Builtin::Normal), ("normal_quantile", Builtin::NormalQuantile)];
/// Looking for a near name costs time for each name there is, so a flood of mistakes goes without.
const MOST_SUGGESTIONS: usize = 200;

/// The functions and the constants.
pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    BUILTINS.into_iter().chain(GIVING_WAY).map(|(name, _)| name).chain(["integral"]).chain(CONSTANTS)
}

pub fn builtin(name: &str) -> Option<Builtin> {
    find(&BUILTINS, name)
}

/// The part of a product in which an expression stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProductPart {
    /// A term, a time or the shape of the premiums.
    Clause,
    Amount,
    /// An amount of an account.
    Posting,
    Member,
}

/// The names of one frame. A local's slot is its place in the list.
#[derive(Clone)]
pub struct Scope {
    /// Each with the place that declares it, unless it is built in.
    locals: Vec<(String, Kind, Option<Span>)>,
    /// Further names for slots, which locals hide.
    pub aliases: Vec<(Name, usize)>,
    pub slots: usize,
    /// Which product of a lineage has written the expression.
    pub level: usize,
    standard: bool,
    /// The item being compiled; none for an assertion.
    owner: Option<ItemId>,
    pub product: Option<(ItemId, ProductPart)>,
    /// The projection of which it is a part.
    pub projection: Option<ItemId>,
    /// The expression is not evaluated every time that its owner is.
    pub guarded: bool,
}

impl Scope {
    pub fn top() -> Self {
        Self {
            locals: Vec::new(),
            aliases: Vec::new(),
            slots: 0,
            level: 0,
            standard: false,
            owner: None,
            product: None,
            projection: None,
            guarded: false,
        }
    }

    /// For an expression from the standard library, or from the user's files.
    pub fn written_in(self, standard: bool) -> Self {
        Self { standard, ..self }
    }

    pub fn local(&self, name: &str) -> Option<(usize, Kind)> {
        let local = self.locals.iter().rposition(|(own, ..)| own == name).map(|slot| (slot, self.locals[slot].1));
        local.or_else(|| self.aliases.iter().find(|(own, _)| own.text == name).map(|(_, slot)| (*slot, Kind::Unknown)))
    }

    /// Where a local is declared.
    pub fn place_of(&self, name: &str) -> Option<Span> {
        let alias = || self.aliases.iter().find(|(own, _)| own.text == name).map(|(own, _)| own.span);
        self.locals.iter().rfind(|(own, ..)| own == name).map_or_else(alias, |(.., place)| *place)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.locals
            .iter()
            .map(|(name, ..)| name.as_str())
            .chain(self.aliases.iter().map(|(name, _)| name.text.as_str()))
    }

    /// The product, account or projection of which it is a part.
    pub fn block(&self) -> Option<ItemId> {
        self.product.map(|(product, _)| product).or(self.projection)
    }

    /// Whether all names mean what they do at the top of the user's spec.
    pub fn is_closed(&self) -> bool {
        self.names().next().is_none() && self.block().is_none() && !self.standard
    }

    pub fn push_declared(&mut self, name: &Name, kind: Kind) -> usize {
        let slot = self.push(&name.text, kind);
        self.locals[slot].2 = Some(name.span);
        slot
    }

    pub fn push(&mut self, name: &str, kind: Kind) -> usize {
        self.locals.push((name.into(), kind, None));
        self.slots = self.slots.max(self.locals.len());
        self.locals.len() - 1
    }

    /// Sets slots aside, so that the next local has at least slot `count`.
    pub fn reserve(&mut self, count: usize) {
        while self.locals.len() < count {
            self.push("", Kind::Unknown);
        }
    }

    pub fn pop(&mut self, count: usize) {
        self.locals.truncate(self.locals.len() - count);
    }

    pub fn body(&self, expr: Expr) -> Body {
        Body { expr, slots: self.slots }
    }
}

pub enum Meaning {
    Plain(Node, Kind),
    /// A member of the contract that is being valued.
    OfThis(ItemId),
    /// A line of the projection that is being run.
    Line(ItemId),
    Builtin(Builtin),
}

impl Compiler<'_> {
    pub(super) fn scope_of(&self, id: ItemId) -> Scope {
        let declared = &self.declared[id.index()];
        Scope {
            standard: self.is_standard(id),
            level: declared.level,
            owner: Some(id),
            product: declared.product.map(|product| (product, ProductPart::Member)),
            projection: declared.projection,
            ..Scope::top()
        }
    }

    pub(super) fn is_standard(&self, id: ItemId) -> bool {
        matches!(self.units[self.declared[id.index()].unit].origin, Origin::Standard(_))
    }

    /// That of a name which is written at a place.
    pub(super) fn meaning(&mut self, scope: &Scope, name: &str, place: Span) -> Option<Meaning> {
        let meaning = self.resolve(scope, name, place);
        self.note_name(scope, name, place, meaning.as_ref());
        meaning
    }

    /// From the inside out: locals, the product's own names, declarations, what is built in.
    pub(super) fn resolve(&mut self, scope: &Scope, name: &str, place: Span) -> Option<Meaning> {
        if let Some((slot, kind)) = scope.local(name) {
            return Some(Meaning::Plain(Node::Local(slot), kind));
        }
        if let Some(meaning) = scope.projection.and_then(|projection| self.meaning_in(projection, name)) {
            return Some(meaning);
        }
        let in_account = scope.product.is_some_and(|(id, _)| self.is_account(id));
        let built_in = ContractMember::named(name)
            .filter(|member| !in_account && !matches!(member, ContractMember::Duration | ContractMember::Flow(_)));
        let of_account = AccountMember::named(name).filter(|_| in_account);
        if let Some((product, within)) = scope.product {
            match (
                self.own_member_named(product, scope.level, name),
                built_in.filter(|member| !member.gives_way()),
                within,
            ) {
                (Some(OwnMember::Parameter(index)), ..) => {
                    return Some(Meaning::Plain(Node::Argument(index), Kind::Unknown));
                }
                (Some(_), ..)
                | (_, Some(ContractMember::Measure(_)), ProductPart::Member)
                | (_, Some(ContractMember::Measure(Measure::Premium | Measure::GrossPremium)), ProductPart::Amount) => {
                    return Some(Meaning::OfThis(product));
                }
                (.., ProductPart::Member) if of_account.is_some_and(|member| member != AccountMember::Basis) => {
                    return Some(Meaning::OfThis(product));
                }
                _ if name == "maturity" && !in_account => return Some(Meaning::Plain(Node::Maturity, Kind::Number)),
                _ => {}
            }
        }
        if let Some(id) = self.global(scope, name) {
            return Some(self.item(scope, id, place));
        }
        Some(match name {
            "life" => Meaning::Plain(Node::Number(f64::INFINITY), Kind::Number),
            "none" => Meaning::Plain(Node::None, Kind::Unknown),
            "true" | "false" => Meaning::Plain(Node::Truth(name == "true"), Kind::Truth),
            _ if built_in.is_some() || of_account.is_some() => Meaning::OfThis(scope.product?.0),
            _ if self.states.contains(name) => Meaning::Plain(Node::Text(Arc::new(name.into())), Kind::Text),
            _ => Meaning::Builtin(builtin(name).or(find(&GIVING_WAY, name))?),
        })
    }

    pub(super) fn is_account(&self, id: ItemId) -> bool {
        matches!(self.declared[id.index()].syntax, Syntax::Account(_))
    }

    /// What calling a product, an account or a projection gives.
    pub(super) fn made_by(&self, id: ItemId) -> Kind {
        match self.declared[id.index()].syntax {
            Syntax::Account(_) => Kind::Account(Some(id)),
            Syntax::Projection(_) => Kind::Projection(Some(id)),
            _ => Kind::Contract(Some(id)),
        }
    }

    pub(super) fn global(&self, scope: &Scope, name: &str) -> Option<ItemId> {
        self.own_names.get(name).filter(|_| !scope.standard).or(self.standard_names.get(name)).copied()
    }

    fn item(&mut self, scope: &Scope, id: ItemId, place: Span) -> Meaning {
        self.note_use(scope, id, place);
        let kind = match self.declared[id.index()].syntax {
            Syntax::Broken => return Meaning::Plain(Node::Broken, Kind::Unknown),
            Syntax::Grid(_) => return Meaning::Plain(Node::Global(id), Kind::Grid(id)),
            Syntax::Projection(written) if written.parameters.is_none() => {
                let (run, kind) = self.run_of(scope, id);
                return Meaning::Plain(run.node, kind);
            }
            Syntax::Function(_) | Syntax::Projection(_) => Kind::Function(id),
            Syntax::Table(_) => Kind::Table,
            Syntax::Lookup(_) => Kind::Lookup(id),
            Syntax::Basis(_) => Kind::UncalledBasis(id),
            Syntax::Product(_) | Syntax::Account(_) => Kind::Product(id),
            _ => return Meaning::Plain(Node::Global(id), self.define(id)),
        };
        Meaning::Plain(Node::Item(id), kind)
    }

    pub(super) fn note_use(&mut self, scope: &Scope, used: ItemId, place: Span) {
        self.uses.push(Use { user: scope.owner, used, place, guarded: scope.guarded });
    }

    pub(super) fn unknown_name(&mut self, scope: &Scope, name: &str, place: Span) {
        if self.units.iter().any(|unit| unit.incomplete) {
            return;
        }
        let owner = scope.block();
        let own = owner.iter().flat_map(|owner| &self.items[owner.index()].members);
        let built_in = ContractMember::all()
            .filter(|(_, member)| {
                scope.product.is_some()
                    && !matches!(member, ContractMember::Flow(_) | ContractMember::Risk(_) | ContractMember::States)
            })
            .map(|(name, _)| -> &str { name });
        let known = (scope.locals.iter().map(|(name, ..)| name.as_str()))
            .chain(own.map(|(name, _)| name.as_str()))
            .chain(built_in)
            .chain(self.own_names.keys().chain(self.standard_names.keys()).map(|name| -> &str { name }))
            .chain(CONSTANTS)
            .chain(BUILTINS.map(|(name, _)| name));
        let near = nearest(name, known.take(if self.mistakes.len() < MOST_SUGGESTIONS { usize::MAX } else { 0 }));
        let hint = match (near, name) {
            (Some(near), _) if scope.projection.is_some() => Hint::slip(name, near),
            (_, "x") => "`x` is the attained age only in the lines of a basis; in a product write `age + t`".into(),
            (_, "t") => "`t` is the duration only in the lines of a basis and in the amounts of a product".into(),
            (_, "time" | "premiums_paid") if scope.product.is_some() => {
                "it is known only in an amount itself; give it to a `let` as an argument".into()
            }
            (_, "u") if !self.states.is_empty() => {
                "`u` is the time spent in a state only in a transition and in an amount".into()
            }
            (_, "y") if !self.states.is_empty() => "`y` is the second attained age only in a transition".into(),
            (_, "log") => Hint { text: "the natural logarithm is `ln`".into(), ..Hint::slip(name, "ln") },
            (_, "sum") if scope.product.is_none() => "to add up, write `total(... for k in a..b)`".into(),
            (_, "integral") => "write `integral(... for s in a..b)`".into(),
            (Some(near), _) => Hint::slip(name, near),
            (None, _) => match standard_home(name) {
                Some(module) => Hint {
                    text: format!("it is in the standard library: add `use std.{module}`"),
                    fact: Some(Fact::MissingModule(module)),
                },
                None => format!("declare it, as in `let {name} = ...`").into(),
            },
        };
        self.report(Diagnostic::error(Code::UnknownName, place, format!("unknown name `{name}`")).hint(hint));
    }
}

/// The module of the standard library that declares a name.
fn standard_home(name: &str) -> Option<&'static str> {
    let declares = |line: &str| {
        let mut words = line.split([' ', '(']);
        matches!(words.next(), Some("let" | "projection" | "product" | "account" | "basis"))
            && words.next() == Some(name)
    };
    crate::input::STANDARD_MODULES.iter().find(|(_, text)| text.lines().any(declares)).map(|(module, _)| *module)
}
