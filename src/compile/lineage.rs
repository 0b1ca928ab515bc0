//! A product that extends another. The other's lines are compiled anew for it, and the other's parameters become further
//! arguments of its own.

use super::calls::{Named, TypedArguments};
use super::declarations::let_syntax;
use super::declared::{Level, Syntax};
use super::names::Scope;
use super::program::{Argument, Expr, Heading, ItemId, Node, OwnMember};
use super::{Compiler, Kind};
use crate::diagnostic::{Code, Diagnostic};
use crate::syntax::tree::{self, ExprKind, ProductLine};

const LONGEST_LINEAGE: usize = 20;

impl<'a> Compiler<'a> {
    /// Gives each product the members of those that it extends. All names have been declared.
    pub(super) fn inherit_members(&mut self) {
        for id in (0..self.items.len() as u32).map(ItemId) {
            let Syntax::Product(written) = self.declared[id.index()].syntax else { continue };
            let own = Level { id, written, slots: (0..written.parameters.len()).collect() };
            let (mut lineage, mut slots) = (vec![own], written.parameters.len() + 1);
            while let Some(parent) = self.parent_of(&lineage, &mut slots) {
                lineage.push(parent);
            }
            (1..).zip(&lineage[1..]).for_each(|(level, parent)| self.inherit(id, level, parent));
            self.declared[id.index()].lineage = lineage;
        }
    }

    /// What the last of a lineage extends. `slots` counts the arguments so far.
    fn parent_of(&mut self, lineage: &[Level<'a>], slots: &mut usize) -> Option<Level<'a>> {
        let child = lineage.last()?;
        let call = child.written.parent.as_ref()?;
        let scope = self.scope_of(child.id);
        let Some(id) = self.global(&scope, &call.name.text) else {
            self.unknown_name(&scope, &call.name.text, call.name.span);
            return None;
        };
        self.note_item(call.name.span, id);
        let (code, message, hint) = match self.declared[id.index()].syntax {
            Syntax::Broken => return None,
            Syntax::Product(_) if lineage.iter().any(|level| level.id == id) => (
                Code::Cycle,
                format!("a cycle: `{}` extends itself", call.name.text),
                "give the new product another name, or extend another",
            ),
            Syntax::Product(_) if lineage.len() > LONGEST_LINEAGE => (
                Code::Limit,
                format!("products may extend one another at most {LONGEST_LINEAGE} deep"),
                "shorten the chain",
            ),
            Syntax::Product(written) => {
                // An argument that is just a parameter of the child shares that one's slot.
                let slot = |(index, parameter): (usize, &tree::Parameter)| {
                    let shared = match argument(call, index, &parameter.name.text).map(|value| &value.kind) {
                        Some(ExprKind::Name(name)) => child.slot_of(name),
                        _ => None,
                    };
                    shared.unwrap_or_else(|| std::mem::replace(slots, *slots + 1))
                };
                return Some(Level { id, written, slots: written.parameters.iter().enumerate().map(slot).collect() });
            }
            _ => (
                Code::WrongKind { involves_text: false },
                "this is not a product".into(),
                "name one that is declared with `product`",
            ),
        };
        self.report(Diagnostic::error(code, call.name.span, message).hint(hint));
        None
    }

    fn inherit(&mut self, heir: ItemId, level: usize, parent: &Level<'a>) {
        let is_free = |this: &Self, name: &str| this.items[heir.index()].member(name).is_none();
        for (parameter, slot) in parent.written.parameters.iter().zip(&parent.slots) {
            if is_free(self, &parameter.name.text) && parameter.name.text != "basis" {
                self.add_member(heir, &parameter.name, OwnMember::Parameter(*slot));
            }
        }
        for (line, _) in &parent.written.block.lines {
            if let ProductLine::Let(definition) = line
                && is_free(self, &definition.name.text)
            {
                let unit = self.declared[parent.id.index()].unit;
                let member = self.add_item(unit, &definition.name, let_syntax(definition), Some(heir));
                self.declared[member.index()].level = level;
                self.add_member(heir, &definition.name, OwnMember::Let(member));
            }
        }
    }

    /// What a name means in the lines of a product, or in those that it has from one that it extends.
    pub(super) fn own_member_named(&self, product: ItemId, level: usize, name: &str) -> Option<OwnMember> {
        if level == 0 {
            return self.items[product.index()].member(name);
        }
        let lineage = &self.declared[product.index()].lineage[level..];
        match self.items[lineage[0].id.index()].member(name)? {
            OwnMember::Parameter(_) if name == "basis" => None,
            OwnMember::Parameter(_) => lineage.iter().find_map(|level| level.slot_of(name)).map(OwnMember::Parameter),
            member => Some(member),
        }
    }

    /// Adds the arguments of the products that one extends, and their basis if it has none. False if one is broken.
    pub(super) fn inherit_heading(&mut self, id: ItemId, heading: &mut Heading, basis: &mut Kind) -> bool {
        let lineage = self.declared[id.index()].lineage.clone();
        let arguments = lineage.iter().flat_map(|level| &level.slots).map(|slot| slot + 1);
        let count = arguments.fold(lineage[0].slots.len() + 1, usize::max);
        let mut is_sound = lineage.last().is_some_and(|root| root.written.parent.is_none());
        for (child, parent) in lineage.iter().zip(&lineage[1..]) {
            let Some(call) = &child.written.parent else { continue };
            self.note_use(&self.scope_of(id), parent.id, call.name.span);
            let mut scope = self.heading_scope(id, child, count);
            let given = self.given(&mut scope, &call.arguments, Named::Nothing);
            is_sound &= parent.written.block.broken.is_empty()
                && self.bind_product(parent.id, &call.name.text, &given, call.span);
            heading.parameters.slots = heading.parameters.slots.max(scope.slots);
            if is_sound {
                self.inherit_arguments(id, parent, given, count, heading, basis);
            }
        }
        is_sound
    }

    fn inherit_arguments(
        &mut self,
        id: ItemId,
        parent: &Level,
        given: TypedArguments,
        count: usize,
        heading: &mut Heading,
        basis: &mut Kind,
    ) {
        let signature = self.items[parent.id.index()].signature.clone().unwrap_or_default();
        let mut values: Vec<Option<(Expr, Kind)>> = signature.names.iter().map(|_| None).collect();
        for (position, (argument, kind)) in given.arguments.into_iter().zip(given.kinds).enumerate() {
            let (slot, Argument { value, .. }) = (signature.slot(position, &argument).unwrap_or_default(), argument);
            values[slot] = Some((value, kind));
        }
        let (mut scope, defaults) = (self.heading_scope(id, parent, count), &mut heading.parameters.defaults);
        defaults.resize_with(defaults.len().max(self.declared[id.index()].lineage[0].slots.len() + 1), || None);
        for ((parameter, slot), value) in parent.written.parameters.iter().zip(&parent.slots).zip(&mut values) {
            if *slot == defaults.len() {
                let default =
                    || self.guarded(&mut scope, |this, scope| Some(this.expr(scope, parameter.default.as_ref()?)));
                defaults.push(value.take().or_else(default).map(|(value, _)| value));
            }
        }
        let own = match parent.slot_of("basis") {
            Some(slot) => Some((Expr { node: Node::Local(slot), span: parent.written.name.span }, Kind::Unknown)),
            None => values.pop().flatten(),
        };
        let own = own.or_else(|| parent.written.basis.as_ref().map(|basis| self.basis_value(&mut scope, basis)));
        if let (None, Some((own, kind))) = (&heading.basis, own) {
            (heading.basis, *basis) = (Some(own), kind);
        }
        heading.parameters.slots = heading.parameters.slots.max(scope.slots);
    }

    /// That in which the heading of one product of a lineage is compiled, for a frame of `count` arguments.
    fn heading_scope(&self, id: ItemId, level: &Level, count: usize) -> Scope {
        let mut scope = self.scope_of(id).written_in(self.is_standard(level.id));
        scope.reserve(count);
        scope.aliases =
            level.written.parameters.iter().map(|each| each.name.clone()).zip(level.slots.clone()).collect();
        scope
    }
}

/// The one that a call gives for the parameter with this place and name.
fn argument<'t>(call: &'t tree::Parent, index: usize, name: &str) -> Option<&'t tree::Expr> {
    let is_for_it = |(position, argument): &(usize, &tree::Argument)| {
        argument.label.as_ref().map_or(*position == index, |label| label.text == name)
    };
    call.arguments.iter().enumerate().find(is_for_it).map(|(_, argument)| &argument.value)
}
