//! One row of a policy file as a policy.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use super::mapping::{ColumnMapping, MappedParameter};
use super::spelling::spelt_as;
use super::{
    CellContent, ContractKey, ContractKeys, FaultOrigin, GivenArgument, Policy, PolicyFile, Refused, STATUSES, ages,
};
use crate::actuarial::Status;
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Severity, did_you_mean, nearest};
use crate::evaluate::{Evaluator, Fault};
use crate::input::tabular::{Cell, Problem, Reading, Row, Size, in_expression, normal};

/// How the words for a policy that has ended start, in English, German and French.
const EXITS: [&str; 21] = [
    "dead",
    "died",
    "death",
    "claim",
    "gestorben",
    "surrend",
    "laps",
    "matur",
    "expir",
    "cancel",
    "terminat",
    "exit",
    "storn",
    "rückkauf",
    "ablauf",
    "abgel",
    "gekünd",
    "erlosch",
    "rachat",
    "résili",
    "échu",
];

pub fn is_known_exit(status: &str) -> bool {
    EXITS.iter().any(|exit| normal(status).starts_with(exit))
}

/// Whether a text that is no status seems to be meant for a policy in force.
pub fn seems_in_force(status: &str) -> bool {
    const WORDS: [&str; 10] = [
        "active",
        "paid_up",
        "deceased",
        "in_force",
        "aktiv",
        "actif",
        "live",
        "premium_paying",
        "in_payment",
        "beitragsfrei",
    ];
    let word = normal(status);
    !is_known_exit(status) && word != "inactive" && (WORDS.contains(&word.as_str()) || nearest(&word, WORDS).is_some())
}

fn failure_of_spec(message: &str) -> Box<Problem> {
    Problem::of_file(format!("the spec fails: {message}"), "`tetens run` or `tetens check` shows where")
}

/// After a fault that has been reported.
pub fn spec_fails(evaluator: &Evaluator) -> Box<Problem> {
    let reported = evaluator.diagnostics().iter().find(|each| each.severity > Severity::Warning);
    failure_of_spec(reported.map_or("a value has a mistake", |mistake| &mistake.message))
}

fn status_named(word: &[u8]) -> Option<Status> {
    STATUSES.into_iter().find(|(name, _)| name.as_bytes() == word).map(|(_, status)| status)
}

impl<'p> PolicyFile<'p> {
    #[inline(always)]
    pub(super) fn mapping_of(&self, row: &Row) -> Reading<usize> {
        let (Some(column), cell) = (self.product, self.product.map_or(Cell::EMPTY, |column| row.cell(column))) else {
            return Ok(0);
        };
        let names = || self.mappings.iter().map(|mapping| mapping.item.name.text.as_str());
        if let Some(exact) = names().position(|name| cell == Cell::Text(name.as_bytes())) {
            return Ok(exact);
        }
        let text = cell.text();
        let spelt = spelt_as(&text, names())
            .map_err(|choice| self.records.of_cell(row, column, choice.message, choice.hint))?;
        let loose = || names().position(|name| spelt.map_or(normal(name) == normal(&text), |spelt| spelt == name));
        let found = if cell.is_empty() { self.default_mapping } else { loose() };
        found.ok_or_else(|| {
            self.records.of_cell(row, column, "the spec has no such product", did_you_mean(&text, names()))
        })
    }

    /// The error is the cell's text, if that is no status of a policy in force.
    #[inline(always)]
    pub fn status_of(&self, row: &Row) -> Result<Status, String> {
        let Some(cell) = self.status.map(|column| row.cell(column)) else { return Ok(Status::Active) };
        let exact = if let Cell::Text(word) = cell { status_named(word) } else { None };
        let loose = || {
            Some(normal(&cell.text())).filter(|word| !word.is_empty()).and_then(|word| status_named(word.as_bytes()))
        };
        exact.or_else(loose).ok_or_else(|| cell.text().into())
    }

    #[cold]
    pub fn no_status(&self, row: &Row, text: &str) -> Box<Problem> {
        let (column, choices) = (self.status.unwrap_or_default(), &self.records.choices);
        let way = match is_known_exit(text) {
            true => {
                let condition = format!("{} != \"{text}\"", in_expression(self.records.heading(column)));
                format!("leave out such exits with {}", choices.with_expression("where", &condition))
            }
            false => format!(
                "say which of them it means with {}, or leave out exits with {}",
                choices.derivation("status", "EXPR"),
                choices.with_expression("where", "CONDITION")
            ),
        };
        self.records.of_cell(
            row,
            column,
            "this is no status",
            format!("write `active`, `paid_up` or `deceased`, or {way}"),
        )
    }

    /// Gives `visit` the row with the columns that are worked out, and whether it meets the conditions; `None` for a row of totals.
    #[inline]
    pub fn screen<T>(
        &self,
        evaluator: &mut Evaluator<'p>,
        row: &Row,
        is_delimited: bool,
        visit: impl FnOnce(&Row, bool) -> Reading<T>,
    ) -> Reading<Option<T>> {
        if self.records.is_totals(row, &self.always_filled)? {
            return Ok(None);
        }
        self.records.check_width(row, is_delimited)?;
        if self.rules.is_empty() { visit(row, true) } else { self.rules.apply(evaluator, &self.records, row, visit) }
            .map(Some)
    }

    /// Of a row that has been screened.
    pub fn read(&self, row: &Row, contract_keys: &mut ContractKeys) -> Reading<Policy> {
        if let Some(id) = self.id.filter(|id| row.cell(*id).is_empty()) {
            return Err(self.records.of_cell(
                row,
                id,
                "each policy needs an id",
                "fill it in; if the row holds totals, write `Total`",
            ));
        }
        self.id.map_or(Ok(()), |id| self.records.check_sound(row, id))?;
        let index = self.mapping_of(row)?;
        let mapping = &self.mappings[index];
        mapping.usable.as_ref().map_err(Clone::clone)?;
        let status = self.status_of(row).map_err(|text| self.no_status(row, &text))?;
        let (premium, stop) = (
            self.amount(row, self.named.gross_premium, Size::Any)?,
            self.amount(row, self.named.paid_up_at, Size::Small)?,
        );
        // A row without a premium of its own pays the product's, which may not be linear in the scale.
        let may_scale = premium.is_some()
            || self.named.gross_premium.is_none()
            || mapping.product.is_none_or(|product| product.gross_premium.is_none());
        let (start, mut scale) = (contract_keys.0.len(), None);
        contract_keys.start(index, if stop.is_some() && status == Status::Active { Status::PaidUp } else { status });
        for input in &mapping.inputs {
            match self.number(row, input)? {
                Some(number) if mapping.scales(input) && may_scale => {
                    scale = Some(number);
                    contract_keys.push_scaled();
                }
                Some(number) => contract_keys.push_number(number),
                None => self.other_than_number(row, input, contract_keys)?,
            }
        }
        match (self.named.gross_premium, premium) {
            (None, _) => {}
            (_, Some(_)) if scale.is_some() => contract_keys.push_scaled(),
            (_, Some(premium)) => contract_keys.push_number(premium),
            (_, None) => {
                if status == Status::Active {
                    self.first_without_premium.fetch_min(row.line, Ordering::Relaxed);
                }
                contract_keys.push_missing();
            }
        }
        let duration = if mapping.product.is_some() { self.duration_of(row, mapping)? } else { 0.0 };
        match (self.named.paid_up_at, stop) {
            (None, _) => {}
            (Some(column), Some(stop)) if stop > duration => {
                let message = format!("the premiums stop after the policy's duration, {}", brief(duration));
                return Err(self.records.of_cell(row, column, message, "leave it empty while they are paid"));
            }
            (_, Some(stop)) => contract_keys.push_number(stop),
            (_, None) => contract_keys.push_missing(),
        }
        let count = match self.named.count {
            Some(column) => self
                .amount(row, Some(column), Size::Any)?
                .map_or_else(|| self.records.number(row, column, Size::Any), Ok)?,
            None => 1.0,
        };
        let policy = Policy::new((start, contract_keys.0.len()), scale.unwrap_or(1.0), duration);
        Ok(Policy { count, gross_premium: premium.filter(|_| scale.is_some()).unwrap_or(0.0), ..policy })
    }

    /// A number from 0 on; `None` if there is no such column, or its cell is empty.
    #[inline(always)]
    fn amount(&self, row: &Row, column: Option<usize>, size: Size) -> Reading<Option<f64>> {
        let Some(column) = column.filter(|column| !row.cell(*column).is_empty()) else { return Ok(None) };
        match self.records.number(row, column, size)? {
            ..0.0 => Err(self.records.of_cell(row, column, "this cannot be negative", "correct it")),
            number => Ok(Some(number)),
        }
    }

    fn duration_of(&self, row: &Row, mapping: &ColumnMapping) -> Reading<f64> {
        let (column, valuation) = match (self.duration, self.start, self.dates.valuation) {
            (Some(column), ..) => return self.records.number(row, column, Size::Small),
            (None, Some(start), Some(valuation)) => (start, valuation),
            _ => return Err(self.records.missing("duration", &self.spare)),
        };
        let (start, rule) = (self.records.date(row, column)?, self.dates.duration_rule);
        if mapping.pays_instalments
            && rule.is_none()
            && row.line < self.first_misplaced.load(Ordering::Relaxed)
            && ages::misplaces_a_month(start, valuation)
        {
            self.first_misplaced.fetch_min(row.line, Ordering::Relaxed);
        }
        ages::duration(start, valuation, rule).ok_or_else(|| {
            let message = format!("the policy starts after the valuation date, {valuation}");
            let way = self.records.choices.with_expression("where", "duration != none");
            self.records.of_cell(row, column, message, format!("correct it, or leave out such rows with {way}"))
        })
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
            CellContent::Starts => self.duration_of(row, &self.mappings[0]).map(Some),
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
        self.records.check_sound(row, input.column)?;
        let text = row.cell(input.column).text();
        match input.content {
            _ if text.is_empty() && input.is_required => {
                let owner = if self.has_points() { "projection" } else { "product" };
                return Err(self.records.of_cell(
                    row,
                    input.column,
                    format!("the {owner} has no default for it"),
                    "fill it in",
                ));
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

    /// The problem of a row whose policy has been refused.
    #[cold]
    pub fn refusal(
        &self,
        evaluator: &mut Evaluator<'p>,
        row: &Row,
        is_delimited: bool,
        key: ContractKey,
        refused: Refused,
    ) -> Box<Problem> {
        let reported = evaluator.diagnostics().iter().find(|each| each.severity > Severity::Warning).cloned();
        let blamed = self.screen(evaluator, row, is_delimited, |row, _| match (&refused, &reported) {
            (Refused(origin, Fault::Raised(raised)), _) => Err(self.blame(row, key, origin, &raised.diagnostic)),
            (Refused(_, Fault::Reported), Some(mistake)) => Err(self.blame(row, key, &FaultOrigin::Spec, mistake)),
            _ => Ok(()),
        });
        blamed.err().unwrap_or_else(|| {
            Problem::of_row(
                row.line,
                "a value that this policy needs is `none`",
                "check the product's lines for this row",
            )
        })
    }

    /// The same where the row is no longer at hand, and is read again.
    pub fn refusal_in_line(
        &self,
        evaluator: &mut Evaluator<'p>,
        line: u64,
        key: ContractKey,
        refused: Refused,
    ) -> Box<Problem> {
        let mut refused = Some(refused);
        let found = self.records.each_row(|row, is_delimited| match refused.take_if(|_| row.line == line) {
            Some(refused) => Err(self.refusal(evaluator, &row, is_delimited, key, refused)),
            None => Ok(()),
        });
        found.err().unwrap_or_else(|| Problem::of_file("it has changed while it was read", "try again"))
    }

    /// Turns a message of the evaluator into a problem of the row, at the cell that it most likely comes from.
    fn blame(&self, row: &Row, key: ContractKey, blame: &FaultOrigin, mistake: &Diagnostic) -> Box<Problem> {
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
        let is_number = |column: &usize| {
            let mut inputs = mapping.inputs.iter().zip(key.given());
            inputs.any(|(input, given)| input.column == *column && matches!(given, GivenArgument::Number(_)))
        };
        let column = match blame {
            FaultOrigin::Spec => return failure_of_spec(&mistake.message),
            FaultOrigin::Shown => None,
            FaultOrigin::Input(slot) => mapping.place_of(*slot).map(|place| mapping.inputs[place].column),
            FaultOrigin::Duration => self.duration.or(self.start),
            FaultOrigin::Contract if mistake.code == (Code::WrongKind { involves_text: false }) => {
                // Such as a 1 for `true`. Of several numbers, any may be the one.
                let numbers: BTreeSet<usize> = filled().filter(is_number).collect();
                numbers.first().copied().filter(|_| numbers.len() == 1)
            }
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
