//! Trees to a program: names, kinds and arguments are checked, and names become slots.
//!
//! A mistake leaves a `Broken` node or item behind, and compiling goes on, so that one pass finds
//! all there are and none is reported twice.

mod accounts;
mod arguments;
mod bases;
mod basis;
mod calls;
mod conditions;
mod cycles;
mod declarations;
mod declared;
mod dependence;
mod doubts;
mod expressions;
mod files;
pub mod index;
mod jobs;
mod kind;
mod lineage;
mod member_calls;
pub mod members;
mod mentions;
pub mod mistakes;
mod names;
mod nodes;
mod offers;
mod open;
mod outputs;
mod portfolios;
mod products;
pub mod program;
mod projection;
mod projections;
mod recursive_grids;
pub mod scaling;
mod searches;
mod settings;
mod signature;
pub mod states;
mod tables;
pub mod texts;

use rustc_hash::{FxHashMap, FxHashSet};

pub use conditions::row_condition;
pub use doubts::wrong_axis;
pub use files::{Origin, SpecFile, load};
pub use kind::Kind;
pub use open::PolicyOptionTexts;
pub use settings::Override;
pub use signature::Signature;
pub use tables::{TableCache, open_table};

use crate::diagnostic::{Diagnostic, Sources};
use crate::syntax::tree::Statement;
use crate::world::World;
use declared::{Declared, Syntax};
use index::Index;
use program::{Definition, Item, ItemId, Program};

/// What is compiled.
pub struct Order<'a> {
    /// The last is the spec itself.
    pub units: &'a [SpecFile],
    pub tables: &'a TableCache,
    pub overrides: &'a [Override],
    pub policy_options: &'a PolicyOptionTexts,
    /// An editor wants to know what each name means.
    pub wants_index: bool,
}

pub fn compile(
    world: &dyn World,
    Order { units, tables, overrides, policy_options, wants_index }: Order,
    sources: &mut Sources,
    mistakes: &mut Vec<Diagnostic>,
) -> Program {
    let mut compiler = Compiler {
        world,
        units,
        tables,
        index: wants_index.then(Index::default),
        sources,
        mistakes,
        items: Vec::new(),
        declared: Vec::new(),
        own_names: FxHashMap::default(),
        standard_names: FxHashMap::default(),
        causes: FxHashSet::default(),
        states: FxHashSet::default(),
        starts: FxHashSet::default(),
        member_names: FxHashSet::default(),
        uses: Vec::new(),
        replaced: FxHashMap::default(),
    };
    compiler.declare_all();
    compiler.inherit_members();
    compiler.apply(overrides);
    // Look-ups come first, since their files say which members there are.
    let mut all: Vec<ItemId> = (0..compiler.items.len() as u32).map(ItemId).collect();
    all.sort_by_key(|id| !matches!(compiler.declared[id.index()].syntax, Syntax::Lookup(_)));
    for id in all {
        compiler.define(id);
    }
    let outputs = compiler.outputs();
    let statements = units.last().into_iter().flat_map(|unit| &unit.statements);
    let plots = statements
        .filter_map(|each| if let Statement::Plot(plot) = each { compiler.plot(plot) } else { None })
        .collect();
    let policy_options = compiler.policy_options(policy_options);
    compiler.break_cycles();
    compiler.find_dependences();
    compiler.find_varying_lines();
    let unused = compiler.unused_values();
    let (parameters, blocks) = compiler.assumptions();
    let index = compiler.finished_index();
    let mut named: Vec<ItemId> = compiler.own_names.into_values().collect();
    named.sort();
    let mut standard: Vec<ItemId> = compiler.standard_names.into_values().collect();
    standard.sort();
    let (items, has_states) = (compiler.items, !compiler.states.is_empty());
    Program { items, named, standard, outputs, plots, parameters, blocks, unused, policy_options, has_states, index }
}

struct Compiler<'a> {
    world: &'a dyn World,
    units: &'a [SpecFile],
    tables: &'a TableCache,
    index: Option<Index>,
    sources: &'a mut Sources,
    mistakes: &'a mut Vec<Diagnostic>,
    items: Vec<Item>,
    /// What each item was written as, and how far it is compiled.
    declared: Vec<Declared<'a>>,
    /// The names of the user's files, which hide those of the standard library.
    own_names: FxHashMap<&'a str, ItemId>,
    standard_names: FxHashMap<&'a str, ItemId>,
    /// The decrements of all bases.
    causes: FxHashSet<&'a str>,
    /// The names of the states of all bases, and those in which some product starts.
    states: FxHashSet<&'a str>,
    starts: FxHashSet<&'a str>,
    /// The parameters and members of all products, and the columns of all grids.
    member_names: FxHashSet<&'a str>,
    uses: Vec<declared::Use>,
    /// The values given for `param`s from outside.
    replaced: FxHashMap<ItemId, std::rc::Rc<crate::syntax::tree::Expr>>,
}

impl Compiler<'_> {
    /// Compiles an item unless that is done or under way, and gives the kind of its value or result.
    fn define(&mut self, id: ItemId) -> Kind {
        // At the end of a very long chain the kind stays unknown, and the item waits for its turn.
        if !crate::stack::is_full() && !std::mem::replace(&mut self.declared[id.index()].started, true) {
            let (definition, kind) = crate::stack::with_room(|| self.definition(id));
            self.items[id.index()].definition = definition;
            self.declared[id.index()].kind = kind;
        }
        self.declared[id.index()].kind
    }

    fn definition(&mut self, id: ItemId) -> (Definition, Kind) {
        let mut scope = self.scope_of(id);
        let (expr, kind) = match self.declared[id.index()].syntax {
            Syntax::Value(value) => self.expr(&mut scope, value),
            Syntax::Param(default) => self.param(&mut scope, id, default),
            Syntax::System(search) => self.system(&mut scope, search),
            Syntax::Unknown(system, index) => self.unknown(&mut scope, id, system, index),
            Syntax::Function(definition) => return self.function(scope, definition),
            Syntax::Table(table) => return (self.table(id, table), Kind::Table),
            Syntax::Lookup(lookup) => return self.lookup(id, lookup),
            Syntax::Basis(basis) => return (self.basis(scope, basis), Kind::Unknown),
            Syntax::Product(product) => return (self.product(scope, id, product), Kind::Unknown),
            Syntax::Account(account) => return (self.account(scope, id, account), Kind::Unknown),
            Syntax::Portfolio(portfolio) => return self.portfolio(scope, id, portfolio),
            Syntax::Grid(grid) => return (self.grid(scope, id, grid), Kind::Unknown),
            Syntax::Projection(written) => return (self.projection(scope, id, written), Kind::Projection(Some(id))),
            Syntax::Repeated(name) => self.repeated(&mut scope, name),
            Syntax::RunOf(projection) => self.run_of(&scope, projection),
            Syntax::Broken => return (Definition::Broken, Kind::Unknown),
        };
        (Definition::Value(scope.body(expr)), kind)
    }

    fn report(&mut self, mistake: Diagnostic) {
        self.mistakes.push(mistake);
    }
}
