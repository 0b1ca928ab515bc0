//! Filling the [`Index`] while a spec is compiled. Nothing here runs unless an index is wanted.

use super::declared::Syntax;
use super::index::{Family, Index, Meant, Mention, PROBE};
use super::names::{Meaning, Scope};
use super::program::{Argument, Definition, Item, ItemId, Name, Node};
use super::{Compiler, Kind};
use crate::diagnostic::Span;
use crate::syntax::tree::{AccountLine, Arrow, BasisLine, Expr, ExprKind, ProductLine, Statement};

impl<'a> Compiler<'a> {
    fn mention(&mut self, place: Span, meant: impl IntoIterator<Item = Meant>, whole: Option<Span>) {
        if let Some(index) = &mut self.index {
            index.mentions.extend(meant.into_iter().map(|meant| Mention { place, meant, whole }));
        }
    }

    pub(super) fn note_declaration(&mut self, name: &Name) {
        self.mention(name.span, [Meant::Declared(name.span)], None);
    }

    pub(super) fn note_member_declaration(&mut self, owner: ItemId, name: &Name) {
        self.note_declaration(name);
        if let Some(index) = &mut self.index {
            index.members.entry((owner, name.text.clone())).or_insert(name.span);
        }
    }

    /// Gives a name of the spec the next slot of a frame.
    pub(super) fn push_local(&mut self, scope: &mut Scope, name: &Name, kind: Kind) -> usize {
        self.note_declaration(name);
        scope.push_declared(name, kind)
    }

    pub(super) fn note_built_in(&mut self, place: Span) {
        self.mention(place, [Meant::BuiltIn(Family::Plain)], None);
    }

    pub(super) fn note_key(&mut self, place: Span, key: &Name) {
        self.mention(place, [Meant::Declared(key.span)], None);
    }

    pub(super) fn note_item(&mut self, place: Span, id: ItemId) {
        self.mention(place, [Meant::Declared(self.items[id.index()].name.span)], None);
    }

    /// The names of the spec in the `where` of a table or a look-up.
    pub(super) fn note_constants(&mut self, scope: &Scope, written: &Expr) {
        match &written.kind {
            _ if self.index.is_none() => {}
            ExprKind::Name(name) => {
                self.global(scope, name).into_iter().for_each(|id| self.note_item(written.span, id))
            }
            other => other.parts().into_iter().for_each(|part| self.note_constants(scope, part)),
        }
    }

    pub(super) fn note_name(&mut self, scope: &Scope, name: &str, place: Span, meaning: Option<&Meaning>) {
        if self.index.is_some() && name == PROBE {
            return self.offer_names(scope, place);
        }
        if let (Some(_), Some(meaning)) = (&self.index, meaning) {
            self.mention(place, self.meant_by(scope, name, meaning), None);
        }
    }

    /// More than one if a product restates a member of one that it extends, or if a column hides a name of the spec.
    pub(super) fn meant_by(&self, scope: &Scope, name: &str, meaning: &Meaning) -> Vec<Meant> {
        let of_owner = || {
            let owner = scope.block()?;
            let author = self.declared[owner.index()].lineage.get(scope.level).map_or(owner, |level| level.id);
            self.place_of_member(author, name)
        };
        let place = match meaning {
            Meaning::Plain(Node::Local(_), _) => scope.place_of(name),
            Meaning::Plain(Node::Argument(_), _) => of_owner(),
            Meaning::Plain(Node::Key, _) => scope.projection.and_then(|id| self.place_of_key(id)),
            Meaning::Line(line) => Some(self.items[line.index()].name.span),
            // The member itself is noted as one that follows a dot is.
            Meaning::OfThis(_) => return of_owner().map(Meant::Declared).into_iter().collect(),
            Meaning::Plain(Node::Text(_), _) => return self.labels_named(name),
            Meaning::Plain(Node::Maturity, _) | Meaning::Builtin(_) => None,
            Meaning::Plain(..) => of_owner().or(self.global(scope, name).map(|id| self.items[id.index()].name.span)),
        };
        vec![place.map_or(Meant::BuiltIn(Family::Plain), Meant::Declared)]
    }

    fn place_of_key(&self, projection: ItemId) -> Option<Span> {
        let Syntax::Projection(written) = self.declared[projection.index()].syntax else { return None };
        Some(written.loops.first()?.name.span)
    }

    pub(super) fn place_of_member(&self, owner: ItemId, name: &str) -> Option<Span> {
        self.index.as_ref()?.members.get(&(owner, name.into())).copied()
    }

    /// `whole` is the object with this member and its arguments.
    pub(super) fn note_member(&mut self, scope: &Scope, kind: Kind, name: &Name, whole: Span) {
        if self.index.is_some() && name.text == PROBE {
            self.offer_members(kind);
        } else if self.index.is_some() {
            let meant = self.members_of(kind).into_iter().filter(|(own, _)| *own == name.text).map(|(_, meant)| meant);
            let count = if kind.owner().is_some() { 1 } else { usize::MAX };
            self.mention(name.span, meant.take(count), scope.is_closed().then_some(whole));
        }
    }

    /// All that can follow a value of a kind. Its owner's own come first.
    pub(super) fn members_of(&self, kind: Kind) -> Vec<(String, Meant)> {
        let families: &[Family] = match kind {
            Kind::Contract(_) => &[Family::Contract],
            Kind::UncalledBasis(_) | Kind::Basis(_) => &[Family::Basis],
            Kind::Account(_) => &[Family::Account],
            Kind::Portfolio => &[Family::Portfolio],
            Kind::Grouping => &[Family::Grouping],
            Kind::Risk => &[Family::Risk],
            Kind::Unknown => &Family::WITH_MEMBERS,
            _ => &[],
        };
        let is_owner = |id: ItemId| match (kind, self.declared[id.index()].syntax) {
            (Kind::Contract(None), Syntax::Product(_)) | (Kind::Account(None), Syntax::Account(_)) => true,
            (Kind::Projection(None), Syntax::Projection(_)) | (Kind::Unknown, _) => true,
            _ => kind.owner() == Some(id),
        };
        let mut members = Vec::new();
        for (id, item) in (0..).map(ItemId).zip(&self.items).filter(|(id, _)| is_owner(*id)) {
            let own = item.members.iter().filter_map(|(name, _)| Some((name, self.place_of_member(id, name)?)));
            members.extend(own.map(|(name, place)| (name.clone(), Meant::Declared(place))));
            if let (Definition::Lookup(lookup), Kind::Row(_)) = (&item.definition, kind) {
                members.extend(lookup.data.members.iter().map(|name| (name.clone(), Meant::BuiltIn(Family::Other))));
            }
        }
        for family in families {
            members.extend(family.names().into_iter().map(|name| (name.into(), Meant::BuiltIn(*family))));
        }
        if let Kind::Projected(_) = kind {
            members.extend(["policies", "policy", "on"].map(|name| (name.into(), Meant::BuiltIn(Family::Portfolio))));
        }
        members
    }

    /// The names of arguments, for a call of one of the items that `is_callee` allows.
    pub(super) fn note_arguments(&mut self, arguments: &[Argument], is_callee: impl Fn(ItemId, &Item, Syntax) -> bool) {
        if self.index.is_none() {
            return;
        }
        for label in arguments.iter().flat_map(|argument| &argument.label) {
            let declared = (0..).map(ItemId).zip(&self.declared);
            let callees = declared.filter(|(id, own)| is_callee(*id, &self.items[id.index()], own.syntax));
            let parameters = callees.flat_map(|(_, own)| own.syntax.parameter_names());
            let meant: Vec<_> =
                parameters.filter(|own| own.text == label.text).map(|own| Meant::Declared(own.span)).collect();
            self.mention(label.span, meant, None);
        }
    }

    /// A cause or a state is known by its name alone, in whichever basis it stands.
    pub(super) fn note_label(&mut self, name: &str, place: Span) {
        if self.index.is_some() {
            self.mention(place, self.labels_named(name), None);
        }
    }

    fn labels_named(&self, name: &str) -> Vec<Meant> {
        let bases =
            self.statements().filter_map(|each| if let Statement::Basis(basis) = each { Some(basis) } else { None });
        let declared = bases.flat_map(|basis| basis.labels()).filter(|own| own.text == name);
        let meant: Vec<Meant> = declared.map(|own| Meant::Declared(own.span)).collect();
        if meant.is_empty() { vec![Meant::BuiltIn(Family::Other)] } else { meant }
    }

    fn statements(&self) -> impl Iterator<Item = &'a Statement> + use<'a> {
        self.units.iter().flat_map(|unit| &unit.statements)
    }

    /// With the causes and states that lines name outside their expressions.
    pub(super) fn finished_index(&mut self) -> Index {
        if self.index.is_some() {
            self.statements().flat_map(labels_in).for_each(|name| self.note_label(&name.text, name.span));
        }
        let mut index = self.index.take().unwrap_or_default();
        index.mentions.sort();
        index.mentions.dedup_by_key(|mention| (mention.place, mention.meant));
        index
    }
}

fn labels_in(statement: &Statement) -> Vec<&Name> {
    fn of_arrow(arrow: &Arrow) -> impl Iterator<Item = &Name> {
        arrow.sources.iter().chain([&arrow.target])
    }
    let mut names = Vec::new();
    match statement {
        Statement::Basis(basis) => {
            names.extend(basis.labels());
            for (line, _) in &basis.block.lines {
                if let BasisLine::Transition(arrow, ..) = line {
                    names.extend(of_arrow(arrow));
                }
            }
        }
        Statement::Product(product) => product.block.lines.iter().for_each(|(line, _)| match line {
            ProductLine::Start(state) => names.push(state),
            ProductLine::Payment(payment) => {
                names.extend(payment.causes.iter().chain(&payment.after).chain(&payment.in_states.states));
                names.extend(payment.in_states.arrows.iter().flat_map(of_arrow));
            }
            _ => {}
        }),
        Statement::Account(account) => account.block.lines.iter().for_each(|(line, _)| {
            if let AccountLine::Posting(posting) = line {
                names.extend(&posting.causes);
            }
        }),
        _ => {}
    }
    names
}
