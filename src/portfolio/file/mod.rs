//! The rows of a policy file as calls of a spec's products.

mod ages;
mod batch;
mod key;
mod mapping;
mod notes;

use std::sync::atomic::{AtomicU64, Ordering};

pub use ages::AgeRule;
pub use batch::{BATCH, BatchColumns};
pub use key::{ContractKey, ContractKeys, GivenArgument, Policy};
pub use mapping::{CellContent, ColumnMapping, basis_named, product_named};

use crate::actuarial::Status;
use crate::compile::program::{Dates, ItemId, Program};
use crate::diagnostic::{Code, Diagnostic, did_you_mean, one_of};
use crate::input::tabular::{Cell, Choices, GivenAs, Input, Problem, Reading, Records, Row, Size, normal};
use mapping::{MappedParameter, parameters, products};

const COLUMNS: [&str; 6] = ["id", "product", "status", "duration", "birth_date", "start_date"];

/// What made a policy fail.
pub enum FaultOrigin {
    Duration,
    Contract,
    /// A value of the spec, so that every policy would fail.
    Spec,
}

pub struct PolicyFile<'p> {
    pub records: Records,
    pub mappings: Vec<ColumnMapping<'p>>,
    /// For the rows that name no product.
    default_mapping: Option<usize>,
    pub id: Option<usize>,
    product: Option<usize>,
    status: Option<usize>,
    duration: Option<usize>,
    start: Option<usize>,
    dates: Dates,
    /// The columns that every policy fills.
    always_filled: Vec<usize>,
    spare: Vec<usize>,
    /// The first line whose `sum` is empty, of those read so far.
    first_without_sum: AtomicU64,
}

const STATUSES: [(&str, Status); 4] =
    [("", Status::Active), ("active", Status::Active), ("paid_up", Status::PaidUp), ("deceased", Status::Deceased)];

fn status_named(word: &[u8]) -> Option<Status> {
    STATUSES.into_iter().find(|(name, _)| name.as_bytes() == word).map(|(_, status)| status)
}

impl<'p> PolicyFile<'p> {
    /// `product` is that of the rows that name none.
    pub fn open(
        program: &'p Program,
        input: Input,
        product: Option<ItemId>,
        choices: &Choices,
        dates: Dates,
    ) -> Result<Self, Diagnostic> {
        let mut known: Vec<&str> = products(program).flat_map(|(_, item, _)| parameters(item)).chain(COLUMNS).collect();
        known.sort_unstable();
        known.dedup();
        let records = Records::open(input, choices, &known)?;
        let name = records.name.clone();
        records
            .check_names(&known)
            .and_then(|()| Self::new(program, records, product, dates))
            .map_err(|problem| problem.in_file(&name))
    }

    fn new(program: &'p Program, mut records: Records, default: Option<ItemId>, dates: Dates) -> Reading<Self> {
        let [id, product, status, duration, birth, start] = COLUMNS.map(|name| records.column(name));
        let (id, product, status, mut duration, birth, start) = (id?, product?, status?, duration?, birth?, start?);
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
        let mut mappings = used
            .map(|(_, item, product)| ColumnMapping::new(program, item, product, &records, births))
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
        let used: Vec<usize> = [id, product, status, duration, start]
            .into_iter()
            .flatten()
            .chain(inputs().map(|input| input.column))
            .collect();
        let spare = records.spare(&used);
        for input in inputs() {
            match input.content {
                CellContent::Births => records.expect_dates(input.column),
                CellContent::Texts | CellContent::Names => {}
                _ => records.expect_numbers(input.column, input.size),
            }
        }
        duration.into_iter().for_each(|column| records.expect_numbers(column, Size::Small));
        start.into_iter().for_each(|column| records.expect_dates(column));
        mappings.iter_mut().for_each(|mapping| mapping.usable = mapping.check(&records, &spare));
        let always_filled = [id, births.or(records.column("age")?), duration.or(start)].into_iter().flatten().collect();
        let file = Self {
            records,
            mappings,
            default_mapping,
            id,
            product,
            status,
            duration,
            start,
            dates,
            always_filled,
            spare,
            first_without_sum: u64::MAX.into(),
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
                    "birth dates give ages only with a rule: last or nearest birthday",
                    &["last", "nearest"].map(|rule| wording.wording("age-rule", rule)),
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

    /// Whether a product that the file uses has costs.
    pub fn has_costs(&self) -> bool {
        let costs =
            || self.mappings.iter().filter(|mapping| mapping.usable.is_ok()).map(|mapping| mapping.product.has_costs());
        if costs().all(|has| has) || costs().all(|has| !has) {
            return costs().any(|has| has);
        }
        let stop_at_costs = |row: Row| {
            if self.mapping_of(&row).is_ok_and(|mapping| self.mappings[mapping].product.has_costs()) {
                Err(())
            } else {
                Ok(())
            }
        };
        self.records.blocks().map_while(Result::ok).any(|block| block.each_row(stop_at_costs).is_err())
    }

    #[inline(always)]
    fn mapping_of(&self, row: &Row) -> Reading<usize> {
        let (Some(column), cell) = (self.product, self.product.map_or(Cell::EMPTY, |column| row.cell(column))) else {
            return Ok(0);
        };
        let names = || self.mappings.iter().map(|mapping| mapping.item.name.text.as_str());
        let exact = names().position(|name| cell == Cell::Text(name.as_bytes()));
        exact
            .or_else(|| {
                if cell.is_empty() {
                    self.default_mapping
                } else {
                    names().position(|name| normal(name) == normal(&cell.text()))
                }
            })
            .ok_or_else(|| {
                self.records.of_cell(row, column, "the spec has no such product", did_you_mean(&cell.text(), names()))
            })
    }

    #[inline(always)]
    fn status_of(&self, row: &Row) -> Reading<Status> {
        let Some(column) = self.status else { return Ok(Status::Active) };
        let exact = if let Cell::Text(word) = row.cell(column) { status_named(word) } else { None };
        let loose = || {
            Some(normal(&row.cell(column).text()))
                .filter(|word| !word.is_empty())
                .and_then(|word| status_named(word.as_bytes()))
        };
        exact.or_else(loose).ok_or_else(|| {
            self.records.of_cell(row, column, "this is no status", "write `active`, `paid_up` or `deceased`")
        })
    }

    /// `None` for a row of totals.
    pub fn read(&self, row: &Row, is_delimited: bool, contract_keys: &mut ContractKeys) -> Reading<Option<Policy>> {
        if self.records.is_totals(row, &self.always_filled)? {
            return Ok(None);
        }
        self.records.check_width(row, is_delimited)?;
        if let Some(id) = self.id.filter(|id| row.cell(*id).is_empty()) {
            return Err(self.records.of_cell(
                row,
                id,
                "each policy needs an id",
                "fill it in; if the row holds totals, write `Total`",
            ));
        }
        let index = self.mapping_of(row)?;
        let mapping = &self.mappings[index];
        mapping.usable.as_ref().map_err(Clone::clone)?;
        let (start, mut scale) = (contract_keys.0.len(), 1.0);
        contract_keys.start(index, self.status_of(row)?);
        for input in &mapping.inputs {
            match self.number(row, input)? {
                Some(number) if mapping.scales(input) => {
                    scale = number;
                    contract_keys.push_scaled();
                }
                Some(number) => contract_keys.push_number(number),
                None => self.other_than_number(row, input, contract_keys)?,
            }
        }
        let duration = match (self.duration, self.start, self.dates.valuation) {
            (Some(column), ..) => self.records.number(row, column, Size::Small)?,
            (None, Some(start), Some(valuation)) => ages::duration(self.records.date(row, start)?, valuation)
                .ok_or_else(|| {
                    self.records.of_cell(
                        row,
                        start,
                        format!("the policy starts after the valuation date, {valuation}"),
                        "take it out of the file",
                    )
                })?,
            _ => return Err(self.records.missing("duration", &self.spare)),
        };
        Ok(Some(Policy { words: (start, contract_keys.0.len()), scale, duration }))
    }

    #[inline(always)]
    fn number(&self, row: &Row, input: &MappedParameter) -> Reading<Option<f64>> {
        match input.content {
            CellContent::Numbers | CellContent::Any => self.records.try_number(row, input.column, input.size),
            CellContent::Sums => match self.records.try_number(row, input.column, input.size)? {
                Some(sum) if sum < 0.0 => {
                    Err(self.records.of_cell(row, input.column, "a sum cannot be negative", "correct it"))
                }
                sum => Ok(sum),
            },
            CellContent::Texts | CellContent::Names => Ok(None),
            CellContent::Births => self.age(row, input.column).map(Some),
        }
    }

    fn age(&self, row: &Row, column: usize) -> Reading<f64> {
        let (birth, start) = (self.records.date(row, column)?, self.records.date(row, self.start.unwrap_or(column))?);
        let age = self.dates.age_rule.and_then(|rule| ages::age(birth, start, rule));
        age.ok_or_else(|| {
            self.records.of_cell(
                row,
                column,
                format!("the birth is after the policy's start, {start}"),
                "correct one of the two",
            )
        })
    }

    fn other_than_number(&self, row: &Row, input: &MappedParameter, key: &mut ContractKeys) -> Reading<()> {
        let text = row.cell(input.column).text();
        match input.content {
            _ if text.is_empty() && input.is_required => {
                return Err(self.records.of_cell(row, input.column, "the product has no default for it", "fill it in"));
            }
            _ if text.is_empty() => {
                if input.content == CellContent::Sums {
                    self.first_without_sum.fetch_min(row.line, Ordering::Relaxed);
                }
                key.push_missing();
            }
            CellContent::Numbers | CellContent::Any if text.eq_ignore_ascii_case("life") => {
                key.push_number(f64::INFINITY)
            }
            CellContent::Texts | CellContent::Names | CellContent::Any => key.push_text(text.as_bytes()),
            _ => return self.records.number(row, input.column, input.size).map(drop),
        }
        Ok(())
    }

    /// Turns a message of the evaluator into a problem of the row, at the cell that it most likely comes from.
    #[cold]
    pub fn blame(&self, row: &Row, key: ContractKey, blame: &FaultOrigin, mistake: &Diagnostic) -> Box<Problem> {
        let mapping = &self.mappings[key.mapping()];
        let texts =
            mapping.inputs.iter().zip(key.given()).filter(|(input, given)| {
                matches!(given, GivenArgument::Text(_)) && input.content != CellContent::Texts
            });
        let texts: Vec<usize> = texts
            .filter(|_| mistake.code == Code::WrongKind { involves_text: true })
            .map(|(input, _)| input.column)
            .collect();
        let suspects = mapping.suspects(mistake);
        let filled = || suspects.iter().copied().filter(|column| !row.cell(*column).is_empty());
        let column = match blame {
            FaultOrigin::Spec => {
                return Problem::of_file(
                    format!("the spec fails: {}", mistake.message),
                    "`tetens run` or `tetens check` shows where",
                );
            }
            FaultOrigin::Duration => self.duration.or(self.start),
            FaultOrigin::Contract => {
                filled().find(|column| texts.contains(column)).or(texts.first().copied()).or(filled().next())
            }
        };
        match column {
            Some(column) => self.records.of_cell(row, column, &mistake.message, &mistake.hint),
            None => Problem::of_row(row.line, &mistake.message, &mistake.hint),
        }
    }
}
