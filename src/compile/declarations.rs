//! The first pass: every declared name gets its item, so that order does not matter.

use super::declared::{Declared, Syntax};
use super::program::{Definition, Item, ItemId, OwnMember};
use super::{Compiler, Kind, Origin, Signature};
use crate::actuarial::states::Graph;
use crate::diagnostic::{Code, Diagnostic};
use crate::input::lookup::{ACROSS, as_name};
use crate::syntax::tree::{self, AccountLine, BasisLine, BrokenLine, ExprKind, GridLine, Name, ProductLine, Statement};

pub fn declared_twice(name: &Name, first: &Name) -> Diagnostic {
    Diagnostic::error(Code::Duplicate, name.span, format!("`{}` is declared twice", name.text))
        .hint("give one of the two another name")
        .related(first.span, "first declared here")
}

impl<'a> Compiler<'a> {
    pub(super) fn declare_all(&mut self) {
        let statements = || {
            self.units
                .iter()
                .enumerate()
                .flat_map(|(index, unit)| unit.statements.iter().map(move |each| (index, each)))
        };
        let statements: Vec<_> = statements().collect();
        for (unit, statement) in &statements {
            self.statement(*unit, statement);
        }
        for (unit, statement) in statements {
            if let Statement::Broken(BrokenLine { name: Some(name), .. }) = statement
                && !self.own_names.contains_key(name.text.as_str())
            {
                self.declare(unit, name, Syntax::Broken);
            }
        }
    }

    fn statement(&mut self, unit: usize, statement: &'a Statement) {
        match statement {
            Statement::Let(definition) => self.declare(unit, &definition.name, let_syntax(definition)),
            Statement::Param(name, default) => self.declare(unit, name, Syntax::Param(default)),
            Statement::Table(table) => self.declare(unit, &table.name, Syntax::Table(table)),
            Statement::Lookup(lookup) => self.declare(unit, &lookup.name, Syntax::Lookup(lookup)),
            Statement::Basis(basis) => self.declare(unit, &basis.name, Syntax::Basis(basis)),
            Statement::Product(product) => self.declare(unit, &product.name, Syntax::Product(product)),
            Statement::Account(account) => self.declare(unit, &account.name, Syntax::Account(account)),
            Statement::Portfolio(portfolio) => self.declare(unit, &portfolio.name, Syntax::Portfolio(portfolio)),
            Statement::Grid(grid) => self.declare(unit, &grid.name, Syntax::Grid(grid)),
            Statement::Projection(written) => self.declare(unit, &written.name, Syntax::Projection(written)),
            Statement::Show(tree::Shown { name, value: Some(value), .. }) => {
                self.declare(unit, name, Syntax::Value(value))
            }
            Statement::Search(search @ tree::Expr { kind: ExprKind::Search { unknowns, .. }, .. }, ..) => {
                if let [only] = &unknowns[..] {
                    return self.declare(unit, &only.name, Syntax::Value(search));
                }
                let system = self.add_item(unit, &unknowns[0].name, Syntax::System(search), None);
                for (index, unknown) in unknowns.iter().enumerate() {
                    self.declare(unit, &unknown.name, Syntax::Unknown(system, index));
                }
            }
            _ => {}
        }
    }

    fn declare(&mut self, unit: usize, name: &'a Name, syntax: Syntax<'a>) {
        let id = self.add_item(unit, name, syntax, None);
        let standard = matches!(self.units[unit].origin, Origin::Standard(_));
        let names = if standard { &mut self.standard_names } else { &mut self.own_names };
        let first = *names.entry(&name.text).or_insert(id);
        if first != id {
            self.report(declared_twice(name, &self.items[first.index()].name));
        }
    }

    pub(super) fn add_item(&mut self, unit: usize, name: &Name, syntax: Syntax<'a>, product: Option<ItemId>) -> ItemId {
        let id = ItemId(self.items.len() as u32);
        self.note_declaration(name);
        let signature = match syntax {
            Syntax::Function(definition) => definition.parameters.as_deref().map(signature),
            Syntax::Projection(written) => Some(signature(written.parameters.as_deref().unwrap_or_default())),
            Syntax::Basis(basis) => Some(signature(&basis.parameters)),
            Syntax::Product(tree::Product { parameters, .. }) | Syntax::Account(tree::Product { parameters, .. }) => {
                Some(with_basis(signature(parameters)))
            }
            Syntax::Lookup(tree::Lookup { choices, .. }) => {
                let keys = choices.keys.iter().map(|key| as_name(&key.name));
                let names: Vec<String> = keys.chain(choices.across.map(|_| ACROSS.into())).collect();
                Some(Signature { required: vec![true; names.len()], positional: names.len(), names, unlisted: 0 })
            }
            Syntax::Grid(grid) => Some(Signature::of(
                &grid.loops.iter().map(|each| each.name.text.as_str()).collect::<Vec<_>>(),
                &[],
                &[],
            )),
            _ => None,
        };
        self.items.push(Item { name: name.clone(), signature, members: Vec::new(), definition: Definition::Broken });
        self.declared.push(Declared {
            syntax,
            unit,
            product,
            projection: None,
            lineage: Vec::new(),
            level: 0,
            started: false,
            kind: Kind::Unknown,
        });
        match syntax {
            Syntax::Basis(basis) => basis.block.lines.iter().for_each(|(line, _)| self.basis_names(line)),
            Syntax::Product(product) => {
                let starts = product.block.lines.iter().filter_map(|(line, _)| match line {
                    ProductLine::Start(state) => Some(state.text.as_str()),
                    _ => None,
                });
                self.starts.extend(starts);
                self.product_members(unit, id, product, |line| match line {
                    ProductLine::Let(definition) => Some(definition),
                    _ => None,
                })
            }
            Syntax::Account(account) => self.product_members(unit, id, account, |line| match line {
                AccountLine::Let(definition) => Some(definition),
                _ => None,
            }),
            Syntax::Grid(grid) => self.grid_members(unit, id, grid),
            Syntax::Projection(written) => self.declare_lines(unit, id, written),
            _ => {}
        }
        id
    }

    fn basis_names(&mut self, line: &'a BasisLine) {
        match line {
            BasisLine::Decrement(cause, ..) => self.causes.extend([cause.text.as_str()]),
            BasisLine::States(names) => {
                self.states.extend(names.iter().map(|name| name.text.as_str()).chain([Graph::IN_FORCE]))
            }
            BasisLine::Lives(_) => {
                self.states.extend(Graph::of_two_lives().state_names().map(|(name, _)| -> &str { name }))
            }
            _ => {}
        }
    }

    fn product_members<L>(
        &mut self,
        unit: usize,
        id: ItemId,
        product: &'a tree::Product<L>,
        definition: fn(&L) -> Option<&tree::Definition>,
    ) {
        let mut names: Vec<&Name> = product.parameters.iter().map(|parameter| &parameter.name).collect();
        for (index, name) in names.iter().enumerate() {
            self.add_member(id, name, OwnMember::Parameter(index));
        }
        for definition in product.block.lines.iter().filter_map(|(line, _)| definition(line)) {
            let member = self.add_item(unit, &definition.name, let_syntax(definition), Some(id));
            self.add_member(id, &definition.name, OwnMember::Let(member));
            if let Some(first) = names.iter().find(|name| name.text == definition.name.text) {
                self.report(declared_twice(&definition.name, first));
            }
            names.push(&definition.name);
        }
        self.broken_members(unit, id, &product.block.broken);
    }

    fn grid_members(&mut self, unit: usize, id: ItemId, grid: &'a tree::Grid) {
        let columns = grid.block.lines.iter().filter_map(|(line, _)| match line {
            GridLine::Column(column) => Some(&column.name),
            _ => None,
        });
        for (index, name) in grid.loops.iter().map(|each| &each.name).chain(columns).enumerate() {
            self.add_member(id, name, OwnMember::Column(index));
        }
        self.broken_members(unit, id, &grid.block.broken);
    }

    pub(super) fn broken_members(&mut self, unit: usize, id: ItemId, lines: &'a [BrokenLine]) {
        for name in lines.iter().filter_map(|line| line.name.as_ref()) {
            let member = self.add_item(unit, name, Syntax::Broken, Some(id));
            self.add_member(id, name, OwnMember::Let(member));
        }
    }

    pub(super) fn add_member(&mut self, owner: ItemId, name: &'a Name, member: OwnMember) {
        self.member_names.insert(&name.text);
        self.note_member_declaration(owner, name);
        self.items[owner.index()].members.push((name.text.clone(), member));
    }
}

pub fn let_syntax(definition: &tree::Definition) -> Syntax<'_> {
    if definition.parameters.is_some() { Syntax::Function(definition) } else { Syntax::Value(&definition.value) }
}

fn signature(parameters: &[tree::Parameter]) -> Signature {
    Signature {
        names: parameters.iter().map(|parameter| parameter.name.text.clone()).collect(),
        required: parameters.iter().map(|parameter| parameter.default.is_none()).collect(),
        positional: parameters.len(),
        unlisted: 0,
    }
}

/// Every product takes `basis:`.
fn with_basis(mut signature: Signature) -> Signature {
    if signature.find("basis").is_none() {
        signature.names.push("basis".into());
        signature.required.push(false);
    }
    signature
}
