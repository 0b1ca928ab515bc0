//! How the columns of a file fill the parameters of one product, or of a projection.

use crate::compile::program::{Definition, Expr, Item, ItemId, Node, Payment, Product, Program, Purpose};
use crate::compile::scaling::{Scaling, scaling};
use crate::compile::texts;
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean};
use crate::input::tabular::{Problem, Reading, Records, Size};

pub struct ColumnMapping<'p> {
    pub item: &'p Item,
    /// `None` for a projection.
    pub product: Option<&'p Product>,
    pub inputs: Vec<MappedParameter<'p>>,
    /// Its policies may be on a basis with states.
    pub may_have_states: bool,
    pub scaling: Option<Scaling>,
    pub sum_slot: Option<usize>,
    /// That of a parameter `count` which only multiplies all amounts. The row's weight does so in its stead.
    pub weight_slot: Option<usize>,
    /// It has an annuity that may be paid in months or quarters.
    pub(super) pays_instalments: bool,
    /// Why no row of this product can be read.
    pub usable: Reading<()>,
}

/// The columns that say where a policy is, and the slots that mark them among the inputs. They come after the parameters.
pub const STATE: (&str, usize) = ("state", usize::MAX - 1);
pub const SINCE: (&str, usize) = ("since", usize::MAX);

pub struct MappedParameter<'p> {
    pub slot: usize,
    pub(super) column: usize,
    pub content: CellContent,
    pub(super) size: Size,
    pub(super) is_required: bool,
    /// Those with which the spec compares it.
    pub texts: Vec<&'p str>,
}

/// The columns that count only if the user names them.
#[derive(Clone, Copy, Default)]
pub struct NamedColumns {
    pub count: Option<usize>,
    pub gross_premium: Option<usize>,
    pub paid_up_at: Option<usize>,
}

/// What the cells of a column may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellContent {
    /// Numbers, or `life`.
    Numbers,
    /// Numbers from 0 on.
    Sums,
    Texts,
    /// Names of the spec, as of a basis.
    Names,
    /// A number if it reads as one, `life`, `true` or `false`, and otherwise a text.
    Any,
    /// Birth dates, from which the age follows.
    Births,
    /// Start dates, from which the duration follows.
    Starts,
}

impl CellContent {
    /// For a parameter with this default.
    pub(super) fn of_default(default: Option<&Expr>) -> Self {
        match default.map(|default| &default.node) {
            Some(Node::Item(_)) => Self::Names,
            Some(Node::Text(_)) => Self::Texts,
            Some(Node::Number(_) | Node::Arithmetic(..) | Node::Negate(_)) => Self::Numbers,
            _ => Self::Any,
        }
    }

    pub(super) fn is_of_dates(self) -> bool {
        matches!(self, Self::Births | Self::Starts)
    }
}

/// The products of the user's files, and then those of the standard modules that they do not hide.
pub fn products(program: &Program) -> impl Iterator<Item = (ItemId, &Item, &Product)> {
    let visible = program.named.iter().chain(&program.standard).map(|id| (*id, program.item(*id)));
    visible.filter_map(|(id, item)| match &item.definition {
        Definition::Product(product) if program.find(&item.name.text) == Some(id) => Some((id, item, &**product)),
        _ => None,
    })
}

pub fn product_named(program: &Program, name: &str) -> Result<ItemId, String> {
    let names = products(program).map(|(_, item, _)| item.name.text.as_str());
    let found = products(program).find(|(_, item, _)| item.name.text == name).map(|(id, ..)| id);
    found.ok_or_else(|| format!("the spec has no product `{name}`; {}", did_you_mean(name, names)))
}

/// A basis, or a value that may be one.
pub fn basis_named(program: &Program, name: &str) -> Result<ItemId, String> {
    let names = program.bases().map(|id| program.item(id).name.text.as_str());
    let hint = if name.contains('(') {
        format!("declare `let chosen = {name}` there, and name that")
    } else {
        did_you_mean(name, names).text
    };
    program.find(name).ok_or_else(|| format!("the spec has no basis `{name}`; {hint}"))
}

pub fn parameters(item: &Item) -> impl Iterator<Item = &str> {
    item.signature.iter().flat_map(|signature| &signature.names).map(String::as_str)
}

impl ColumnMapping<'_> {
    /// Whether a column's numbers may be arguments of the product's own basis.
    pub fn feeds_basis(&self, input: &MappedParameter) -> bool {
        let arguments = |basis: &Expr| matches!(&basis.node, Node::Call(_, arguments) if arguments.iter().any(|each| each.value.mentions(input.slot)));
        input.takes_numbers() && self.product.and_then(|product| product.heading.basis.as_ref()).is_some_and(arguments)
    }
}

impl MappedParameter<'_> {
    pub fn is_parameter(&self) -> bool {
        self.slot < STATE.1
    }

    /// Tells the reader what its column holds.
    pub(super) fn announce(&self, records: &mut Records) {
        if self.content.is_of_dates() {
            records.expect_dates(self.column);
        } else if self.takes_numbers() {
            records.expect_numbers(self.column, self.size);
        }
    }

    pub(super) fn takes_numbers(&self) -> bool {
        matches!(self.content, CellContent::Numbers | CellContent::Sums | CellContent::Any)
    }

    /// Whether a cell of letters and digits is sure to be a text.
    pub(super) fn takes_word(&self, word: &[u8]) -> bool {
        match self.content {
            CellContent::Texts | CellContent::Names => true,
            CellContent::Any => {
                word.first().is_some_and(u8::is_ascii_alphabetic) && !word.eq_ignore_ascii_case(b"life")
            }
            CellContent::Numbers | CellContent::Sums | CellContent::Births | CellContent::Starts => false,
        }
    }
}

impl<'p> ColumnMapping<'p> {
    /// `births` is the column of birth dates, if they stand in for the age.
    pub(super) fn new(
        program: &'p Program,
        (id, item, product): (ItemId, &'p Item, &'p Product),
        records: &Records,
        births: Option<usize>,
        named: NamedColumns,
    ) -> Reading<Self> {
        let is_charged = named.gross_premium.is_some();
        let weight_slot = parameters(item).position(|name| name == "count").filter(|_| named.count.is_some());
        if weight_slot.is_some_and(|slot| {
            scaling(program, item, product, [slot], false).is_none_or(|scaling| scaling.has_fixed_part)
        }) {
            let message = format!("`count` would weight each row, and also be a parameter of `{}`", item.name.text);
            return Err(Problem::of_file(message, "give the parameter another name"));
        }
        let mut inputs = Vec::new();
        for (slot, name) in parameters(item).enumerate().filter(|(slot, _)| Some(*slot) != weight_slot) {
            let is_required = is_required(item, slot);
            let (column, content) = match births.filter(|_| slot == product.heading.age_slot) {
                Some(births) => (Some(births), CellContent::Births),
                None => (records.column(name)?, content(product, slot, name)),
            };
            let clauses = product.payments.iter().flat_map(Payment::clauses);
            let is_years =
                clauses.chain([&product.cover]).any(|clause| matches!(clause.node, Node::Argument(own) if own == slot));
            let size = if is_years || slot == product.heading.age_slot { Size::Small } else { Size::Any };
            let content = if is_years && content == CellContent::Any { CellContent::Numbers } else { content };
            let texts = || texts::of_parameter(program, id, slot);
            inputs.extend(column.map(|column| MappedParameter {
                slot,
                column,
                content,
                size,
                is_required,
                texts: texts(),
            }));
        }
        // `sum` is tried first: with a fee as the scale, hardly two policies would share a contract.
        let mut slots: Vec<&MappedParameter> = inputs
            .iter()
            .filter(|input| matches!(input.content, CellContent::Sums | CellContent::Numbers | CellContent::Any))
            .collect();
        slots.sort_by_key(|input| input.content != CellContent::Sums);
        let scaling = scaling(program, item, product, slots.iter().map(|input| input.slot), is_charged);
        let is_basis_given = inputs.iter().any(|input| input.slot == product.heading.basis_slot);
        let may_have_states = program.has_states && (is_basis_given || !is_on_one_life(program, product));
        for ((name, slot), content) in [(STATE, CellContent::Texts), (SINCE, CellContent::Numbers)] {
            let column =
                if may_have_states && parameters(item).all(|own| own != name) { records.column(name)? } else { None };
            inputs.extend(column.map(|column| MappedParameter {
                slot,
                column,
                content,
                size: Size::Small,
                is_required: false,
                texts: Vec::new(),
            }));
        }
        Ok(Self {
            scaling,
            may_have_states,
            weight_slot,
            pays_instalments: product.payments.iter().any(|line| {
                let is_in_months = line.terms.frequency.per_year().is_some_and(|times| times > 1);
                line.purpose == Purpose::Annuity && (is_in_months || line.per_year.is_some())
            }),
            sum_slot: parameters(item).position(|name| name == "sum"),
            usable: Ok(()),
            item,
            product: Some(product),
            inputs,
        })
    }

    /// Fails if a required column is missing, or a spare one looks like an optional one that is.
    pub(super) fn check(&self, records: &Records, spare: &[usize]) -> Reading<()> {
        let declared = self.item.signature.as_ref().map_or(0, |signature| signature.positional);
        let lacking =
            parameters(self.item).enumerate().take(declared).filter(|(slot, _)| Some(*slot) != self.weight_slot);
        let lacking: Vec<_> = lacking.filter(|(slot, _)| self.inputs.iter().all(|input| input.slot != *slot)).collect();
        if let Some((_, name)) = lacking.iter().find(|(slot, _)| is_required(self.item, *slot)) {
            return Err(records.missing(name, spare));
        }
        let of_states =
            [STATE, SINCE].into_iter().filter(|(_, slot)| self.may_have_states && self.place_of(*slot).is_none());
        let mut names = lacking.iter().map(|(_, name)| *name).chain(of_states.map(|(name, _)| -> &str { name }));
        names.try_for_each(|name| records.check_no_near_miss(name, spare))
    }

    /// That of a slot among the inputs.
    pub fn place_of(&self, slot: usize) -> Option<usize> {
        self.inputs.iter().position(|input| input.slot == slot)
    }

    /// The columns that the lines of which a message speaks are computed from, the likeliest culprit first.
    pub(super) fn suspects(&self, mistake: &Diagnostic) -> Vec<usize> {
        let Some(product) = self.product else { return Vec::new() };
        let places: Vec<Span> = mistake.places().collect();
        let (heading, mut slots) = (&product.heading, Vec::new());
        let mut look = |expr: &Expr, in_heading: bool, anywhere: bool| {
            mentioned(expr, in_heading, &mut |slot, span| {
                slots.extend((anywhere || places.iter().any(|place| place.contains(span))).then_some(slot));
            })
        };
        look(&product.cover, false, mistake.code == Code::PastTableEnd);
        for payment in &product.payments {
            let is_unpaid = !payment.is_benefit() && !payment.is_cost() && mistake.code == Code::NoPremiums;
            payment.clauses().chain(&payment.amount).for_each(|expr| look(expr, false, is_unpaid));
        }
        heading.parameters.defaults.iter().flatten().chain(&heading.basis).for_each(|expr| look(expr, true, false));
        // Of two ages, either may be the one.
        slots.extend(
            (mistake.code == Code::AgeOutOfRange && heading.second_age_slot.is_none()).then_some(heading.age_slot),
        );
        // What is left is a fault of the basis, which its arguments bring about.
        heading.basis.iter().for_each(|basis| mentioned(basis, true, &mut |slot, _| slots.push(slot)));
        slots.push(heading.basis_slot);
        slots
            .iter()
            .filter_map(|slot| self.inputs.iter().find(|input| input.slot == *slot))
            .map(|input| input.column)
            .collect()
    }
}

/// Whether a product's own basis is known to have no states.
fn is_on_one_life(program: &Program, product: &Product) -> bool {
    let basis = product
        .heading
        .basis
        .as_ref()
        .map(|basis| if let Node::Call(callee, _) = &basis.node { &callee.node } else { &basis.node });
    let Some(Node::Item(id)) = basis else { return false };
    matches!(&program.item(*id).definition, Definition::Basis(basis) if basis.causes.is_some() && basis.graph.is_none())
}

pub(super) fn is_required(item: &Item, slot: usize) -> bool {
    item.signature.as_ref().is_some_and(|signature| signature.required[slot])
}

fn mentioned(expr: &Expr, in_heading: bool, found: &mut dyn FnMut(usize, Span)) {
    match expr.node {
        Node::Argument(slot) => found(slot, expr.span),
        Node::Local(slot) if in_heading => found(slot, expr.span),
        _ => expr.parts().into_iter().for_each(|part| mentioned(part, in_heading, found)),
    }
}

fn content(product: &Product, slot: usize, name: &str) -> CellContent {
    let heading = &product.heading;
    let is_basis = slot == heading.basis_slot
        || heading.basis.as_ref().is_some_and(|basis| matches!(basis.node, Node::Local(own) if own == slot));
    match heading.parameters.defaults.get(slot).and_then(Option::as_ref) {
        _ if is_basis => CellContent::Names,
        _ if name == "sum" => CellContent::Sums,
        _ if slot == heading.age_slot => CellContent::Numbers,
        default => CellContent::of_default(default),
    }
}

impl ColumnMapping<'_> {
    pub fn has_costs(&self) -> bool {
        self.product.is_some_and(Product::has_costs)
    }

    /// Whether its figures have a part that does not grow with the scale. A parameter `sum` beside another scale is one.
    pub fn has_fixed_part(&self) -> bool {
        self.scaling
            .is_some_and(|scaling| scaling.has_fixed_part || self.sum_slot.is_some_and(|sum| sum != scaling.slot))
    }

    /// Whether this input is the scale of its policies.
    pub(super) fn scales(&self, input: &MappedParameter) -> bool {
        self.scaling.is_some_and(|scaling| scaling.slot == input.slot)
    }
}
