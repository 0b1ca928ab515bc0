//! The rows of a policy file as calls of a spec's products.

mod ages;
mod batch;
mod derived;
mod ids;
mod key;
mod mapping;
mod notes;
mod points;
mod rows;
pub mod spelling;

use std::sync::atomic::AtomicU64;

pub use ages::AgeRule;
pub use batch::{BATCH, BatchColumns, is_word};
pub use ids::{Ids, id_order};
pub use key::{ContractKey, ContractKeys, GivenArgument, Policy, SCALED};
pub use mapping::{CellContent, ColumnMapping, MappedParameter, SINCE, STATE, basis_named, product_named};
pub use rows::{is_known_exit, seems_in_force, spec_fails};

use crate::actuarial::Status;
use crate::compile::program::{Dates, ItemId, Program, RowRules};
use crate::diagnostic::{Code, Diagnostic, did_you_mean, one_of};
use crate::evaluate::Fault;
use crate::input::tabular::{Choices, GivenAs, Input, Problem, Reading, Records, Row, Size, normal};
use derived::BoundRules;
use mapping::{NamedColumns, parameters, products};

const COLUMNS: [&str; 6] = ["id", "product", "status", "duration", "birth_date", "start_date"];
/// Those of [`NamedColumns`].
const ON_REQUEST: [&str; 3] = ["count", "gross_premium", "paid_up_at"];

/// The parameter of a projection that takes a policy's contract.
pub const POLICY: &str = "policy";

/// What the user says of a policy file.
#[derive(Clone, Copy)]
pub struct FileChoices<'a, 'p> {
    /// That of the rows that name none.
    pub product: Option<ItemId>,
    /// Unless it takes a policy, the columns are its own parameters.
    pub projection: Option<ItemId>,
    pub choices: &'a Choices,
    pub dates: Dates,
    pub rules: &'p RowRules,
    /// The column that totals go by.
    pub by: Option<&'a str>,
}

/// What made a policy fail.
pub enum FaultOrigin {
    Duration,
    Contract,
    /// The input with this slot.
    Input(usize),
    /// A value of the spec, so that every policy would fail.
    Spec,
    /// A further column, or a projection.
    Shown,
}

pub struct Refused(pub FaultOrigin, pub Fault);

pub struct PolicyFile<'p> {
    pub records: Records,
    pub mappings: Vec<ColumnMapping<'p>>,
    /// For the rows that name no product.
    default_mapping: Option<usize>,
    pub id: Option<usize>,
    product: Option<usize>,
    pub status: Option<usize>,
    duration: Option<usize>,
    start: Option<usize>,
    pub named: NamedColumns,
    dates: Dates,
    pub rules: BoundRules<'p>,
    /// The columns that every policy fills.
    always_filled: Vec<usize>,
    spare: Vec<usize>,
    /// The first line whose `sum` is empty, of those read so far.
    first_without_sum: AtomicU64,
    /// The same for the gross premium of a policy that pays.
    first_without_premium: AtomicU64,
    /// The same for a duration by days that is on the wrong side of an instalment.
    first_misplaced: AtomicU64,
}

pub const STATUSES: [(&str, Status); 4] =
    [("", Status::Active), ("active", Status::Active), ("paid_up", Status::PaidUp), ("deceased", Status::Deceased)];

impl<'p> PolicyFile<'p> {
    pub fn open(program: &'p Program, input: Input, asked: FileChoices<'_, 'p>) -> Result<Self, Diagnostic> {
        let of_points = asked.projection.filter(|id| parameters(program.item(*id)).all(|name| name != POLICY));
        let mut known: Vec<&str> = match of_points {
            Some(id) => parameters(program.item(id)).chain(["id", "birth_date", "start_date"]).collect(),
            None => products(program).flat_map(|(_, item, _)| parameters(item)).chain(COLUMNS).collect(),
        };
        known.extend([STATE.0, SINCE.0].into_iter().filter(|_| program.has_states && of_points.is_none()));
        known.sort_unstable();
        known.dedup();
        let expressions = || asked.rules.derived.iter().map(|(_, open)| open).chain(&asked.rules.conditions);
        let read: Vec<&str> = expressions().flat_map(|open| &open.names).map(|open| open.name.text.as_str()).collect();
        let mut records = Records::open(input, asked.choices, &[&known[..], &read].concat())?;
        records.can_derive = true;
        known.extend(ON_REQUEST.iter().filter(|name| of_points.is_none() || **name == "count"));
        let is_used = |name: &str| known.iter().chain(&read).chain(&asked.by).any(|own| normal(own) == normal(name));
        if let Some((name, _)) = asked.rules.derived.iter().find(|(name, _)| !is_used(&name.text)) {
            let mistake =
                Diagnostic::error(Code::UnknownName, name.span, format!("nothing reads a column `{}`", name.text));
            return Err(mistake.hint(did_you_mean(&name.text, known)));
        }
        let name = records.name.clone();
        records.check_names(&known).map_err(|problem| problem.in_file(&name))?;
        let rules = BoundRules::new(program, asked.rules, asked.dates, &mut records)?;
        let file = match of_points.and_then(|id| Some((id, program.projection(id)?))) {
            Some(projection) => Self::of_points(program, projection, records, rules, asked),
            None => Self::new(program, records, rules, asked),
        };
        file.map_err(|problem| problem.in_file(&name))
    }

    fn new(program: &'p Program, mut records: Records, rules: BoundRules<'p>, asked: FileChoices) -> Reading<Self> {
        let FileChoices { product: default, dates, .. } = asked;
        let [id, product, status, duration, birth, start] = COLUMNS.map(|name| records.column(name));
        let (id, product, status, mut duration, birth, start) = (id?, product?, status?, duration?, birth?, start?);
        let derives = |name: &str| asked.rules.derived.iter().any(|(own, _)| normal(&own.text) == name);
        for (name, source) in [
            ("duration", dates.valuation.map(|_| "the valuation date")),
            ("age", dates.age_rule.map(|_| "the age rule")),
        ] {
            if let Some(source) = source.filter(|_| derives(name)) {
                return Err(Problem::of_file(
                    format!("`{name}` is worked out, and also follows from {source}"),
                    "keep one of the two",
                ));
            }
        }
        let births = birth.filter(|_| {
            start.is_some() && (dates.age_rule.is_some() || records.column("age").is_ok_and(|age| age.is_none()))
        });
        duration = duration.filter(|_| dates.valuation.is_none());
        let start = start.filter(|_| births.is_some() || duration.is_none());
        let all: Vec<_> = products(program).collect();
        let own: Vec<ItemId> = all.iter().map(|(id, ..)| *id).filter(|id| program.named.contains(id)).collect();
        let default = default.or(if let [only] = own[..] {
            Some(only)
        } else if let [(only, ..)] = all[..] {
            Some(only)
        } else {
            None
        });
        let used = all.iter().filter(|(id, ..)| product.is_some() || default == Some(*id));
        let default_mapping = used.clone().position(|(id, ..)| default == Some(*id));
        let [count, gross_premium, paid_up_at] = ON_REQUEST.map(|name| {
            // A heading that is given the name of a parameter is only that parameter.
            let is_parameter = used.clone().any(|(_, item, _)| parameters(item).any(|own| own == name));
            if derives(name) || records.is_named(name) && !is_parameter { records.column(name) } else { Ok(None) }
        });
        let named = NamedColumns { count: count?, gross_premium: gross_premium?, paid_up_at: paid_up_at? };
        let mut mappings = used
            .map(|product| ColumnMapping::new(program, *product, &records, births, named))
            .collect::<Reading<Vec<_>>>()?;
        if mappings.is_empty() {
            let names: Vec<String> = all.iter().take(20).map(|(_, item, _)| item.name.text.clone()).collect();
            let options: Vec<String> = names
                .iter()
                .map(|name| {
                    if records.choices.given_as == GivenAs::Clauses {
                        format!("`of {name}`")
                    } else {
                        format!("`--product {name}`")
                    }
                })
                .collect();
            return Err(match &options[..] {
                [] => Problem::of_file(
                    "the spec has no product to value it with",
                    "declare one, or add `use std.products`",
                ),
                _ => Problem::of_file(
                    "it has no column `product`, and the spec has several",
                    format!("add {}", one_of(&options)),
                ),
            });
        }
        let inputs = || mappings.iter().flat_map(|mapping| &mapping.inputs);
        let used: Vec<usize> =
            [id, product, status, duration, start, named.count, named.gross_premium, named.paid_up_at]
                .into_iter()
                .flatten()
                .chain(inputs().map(|input| input.column))
                .chain(rules.read.iter().copied())
                .collect();
        let spare = records.spare(&used);
        inputs().for_each(|input| input.announce(&mut records));
        duration.into_iter().chain(named.paid_up_at).for_each(|column| records.expect_numbers(column, Size::Small));
        named.count.into_iter().chain(named.gross_premium).for_each(|column| records.expect_numbers(column, Size::Any));
        start.into_iter().for_each(|column| records.expect_dates(column));
        mappings.iter_mut().for_each(|mapping| mapping.usable = mapping.check(&records, &spare));
        let always_filled = [id, births.or(records.column("age")?), duration.or(start)].into_iter().flatten();
        let always_filled = always_filled.filter_map(|column| rules.origins(column).first().copied()).collect();
        let file = Self {
            records,
            mappings,
            default_mapping,
            id,
            product,
            status,
            duration,
            start,
            named,
            dates,
            rules,
            always_filled,
            spare,
            first_without_sum: u64::MAX.into(),
            first_without_premium: u64::MAX.into(),
            first_misplaced: u64::MAX.into(),
        };
        file.check(births.is_some()).map(|()| file)
    }

    fn check(&self, has_births: bool) -> Reading<()> {
        let (records, wording) = (&self.records, &self.records.choices);
        let lacks = |message: &str, options: &[String]| {
            Err(records.of_header(message.into(), format!("add {}", one_of(options))))
        };
        match (self.duration, self.start, self.dates.valuation) {
            (None, None, Some(_)) => return Err(records.missing("start_date", &self.spare)),
            (None, None, None) => return Err(records.missing("duration", &self.spare)),
            (None, Some(_), None) => {
                return lacks(
                    "start dates give durations only with a valuation date",
                    &[wording.wording("valuation-date", "2026-12-31")],
                );
            }
            _ => {}
        }
        match (has_births, self.dates.age_rule) {
            (true, None) => {
                return lacks(
                    "birth dates give ages only with a rule: last, nearest or next birthday",
                    &["last", "nearest", "next"].map(|rule| wording.wording("age-rule", rule)),
                );
            }
            (false, Some(_)) => {
                return Err(records.missing(
                    if records.column("birth_date")?.is_some() { "start_date" } else { "birth_date" },
                    &self.spare,
                ));
            }
            _ => {}
        }
        let lacking =
            [("product", self.product), ("status", self.status)].into_iter().filter(|(_, column)| column.is_none());
        lacking.into_iter().try_for_each(|(name, _)| records.check_no_near_miss(name, &self.spare))?;
        if self.product.is_none() { self.mappings[0].usable.clone() } else { Ok(()) }
    }

    /// For work that cannot do without ids.
    pub fn id_column(&self) -> Reading<usize> {
        self.id.ok_or_else(|| self.records.missing("id", &self.spare))
    }

    pub fn column_to_total_by(&self, name: &str) -> Reading<usize> {
        let headings = || self.records.headings().iter().map(String::as_str);
        let lacking = || {
            self.records
                .of_header(format!("there is no column `{name}` to total by"), did_you_mean(name, headings()).text)
        };
        self.records.column(name)?.or(headings().position(|heading| heading == name)).ok_or_else(lacking)
    }

    pub fn heading_of(&self, input: &MappedParameter) -> &str {
        self.records.heading(input.column)
    }

    /// Whether a product that the file uses has costs, or the file has gross premiums.
    pub fn has_costs(&self) -> bool {
        let costs = || self.mappings.iter().filter(|mapping| mapping.usable.is_ok()).map(ColumnMapping::has_costs);
        let is_product_derived = self.product.is_some_and(|column| column >= self.records.headings().len());
        if self.named.gross_premium.is_some() || is_product_derived || costs().all(|has| has) || costs().all(|has| !has)
        {
            return self.named.gross_premium.is_some() || costs().any(|has| has);
        }
        let stop_at_costs = |row: Row| {
            if self.mapping_of(&row).is_ok_and(|mapping| self.mappings[mapping].has_costs()) { Err(()) } else { Ok(()) }
        };
        self.records.blocks().map_while(Result::ok).any(|block| block.each_row(stop_at_costs).is_err())
    }
}
