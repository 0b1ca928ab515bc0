//! What a valuation of a policy file is asked for, and what follows from that for all its threads.

use crate::actuarial::grouped::Method;
use crate::actuarial::{FIGURES, GROSS_FIGURES, NET_FIGURES};
use crate::compile::members::ContractMember;
use crate::compile::program::{Dates, ItemId, Member, Node, OpenExpr, Program, RowRules, ShownColumn};
use crate::diagnostic::Diagnostic;
use crate::evaluate::Evaluator;
use crate::input::tabular::{Choices, Problem};
use crate::portfolio::estimation::Estimation;
use crate::portfolio::file::{ColumnMapping, PolicyFile};
use crate::portfolio::in_spec::evaluator;
use crate::portfolio::revaluation::Revaluation;
use crate::portfolio::shown::ShownExpr;
use crate::portfolio::valuer::Valuer;
use crate::report::policy_files::{FileFormat, RowFormat};
use crate::world::{Destination, World};

#[derive(Default)]
pub struct Request<'a> {
    /// That of the rows that name none.
    pub product: Option<ItemId>,
    /// Replaces that of every policy.
    pub basis: Option<ItemId>,
    pub choices: Choices,
    pub dates: Dates,
    /// Those of the command's options unless given.
    pub rules: Option<&'a RowRules>,
    pub by: Option<&'a str>,
    /// All ids are checked for repeats, however many there are.
    pub checks_all_ids: bool,
    /// With its name.
    pub estimation: Option<(String, Estimation)>,
    pub digits: Option<u8>,
    /// All cores if none is given.
    pub threads: Option<usize>,
    pub output: Option<(Destination<'a>, FileFormat)>,
    pub rejects: Option<Destination<'a>>,
    /// Learns the share of the file that is done.
    pub progress: Option<&'a (dyn Fn(f64) + Sync)>,
}

/// What all threads share.
pub struct StreamPlan<'f, 'p> {
    pub world: &'p dyn World,
    pub program: &'p Program,
    pub file: &'f PolicyFile<'p>,
    pub basis: Option<ItemId>,
    on: Option<&'p OpenExpr>,
    pub by: Option<usize>,
    /// The further columns.
    pub shown: Vec<&'p ShownColumn>,
    /// How many of the figures matter: the first three, or with costs all.
    pub figures: usize,
    pub row_format: Option<RowFormat>,
    /// The method whose auxiliary numbers are written.
    pub method: Option<Method>,
    pub keeps_rejects: bool,
}

impl<'f, 'p> StreamPlan<'f, 'p> {
    pub fn new(
        world: &'p dyn World,
        program: &'p Program,
        file: &'f PolicyFile<'p>,
        request: &Request,
    ) -> Result<Self, Box<Problem>> {
        let (records, figures) = (&file.records, if file.has_costs() { GROSS_FIGURES } else { NET_FIGURES });
        // There are totals by product in any case.
        let by = request.by.filter(|name| *name != "product" || !matches!(records.column(name), Ok(None)));
        let by = by.map(|name| file.column_to_total_by(name)).transpose()?;
        let method = if let Some((_, Estimation::MeanAge(method))) = request.estimation { Some(method) } else { None };
        let auxiliary: &[&str] = match method {
            Some(Method::Ruch { .. }) => &["auxiliary", "auxiliary_of_benefits"],
            Some(_) => &["auxiliary"],
            None => &[],
        };
        let options = &program.policy_options;
        let mut shown = Vec::new();
        for column in &options.shown {
            let name = column.name.text.as_str();
            if column.at_duration.is_none() && (FIGURES.contains(&name) || ["id", "policies"].contains(&name)) {
                return Err(Problem::of_file(
                    format!("`{name}` is one of its figures already"),
                    "give the shown column another name",
                ));
            }
            if !used_mappings(file).any(|mapping| ShownExpr::of(program, column, mapping.item).is_some()) {
                return Err(Problem::of_file(
                    format!("none of its products has a member `{name}`"),
                    "declare it in the product with `let`",
                ));
            }
            shown.extend((!FIGURES[1..figures].contains(&name)).then_some(column));
        }
        let names: Vec<&str> = shown.iter().map(|column| column.name.text.as_str()).collect();
        let headings =
            [&["id"], &FIGURES[1..figures], &names, auxiliary].concat().into_iter().map(String::from).collect();
        let row_format = request.output.as_ref().map(|(_, file_format)| RowFormat {
            file_format: *file_format,
            headings,
            digits: request.digits,
            has_numeric_ids: false,
        });
        Ok(Self {
            world,
            program,
            file,
            basis: request.basis,
            on: options.on.as_ref(),
            by,
            shown,
            figures,
            row_format,
            method,
            keeps_rejects: request.rejects.is_some(),
        })
    }

    /// Each thread has its own.
    pub fn valuer(&self) -> Result<(Evaluator<'p>, Valuer<'f, 'p>), Vec<Diagnostic>> {
        let mut evaluator = evaluator(self.program, self.world);
        let revaluation = Revaluation::of_options(&mut evaluator, self.basis, self.on)?;
        Ok((evaluator, Valuer::new(self.file, revaluation)))
    }

    /// For the members of products that follow the basis of the valuation, though a tariff most often fixes them.
    pub fn notes_on_shown(&self) -> impl Iterator<Item = String> {
        let is_own_value = |member: &Member| {
            let is_value = matches!(member.of_contract, Some(ContractMember::Measure(measure)) if measure.takes_duration() && !measure.is_of_a_year());
            is_value && matches!(member.object.node, Node::This)
        };
        let follows = move |column: &&&ShownColumn| {
            let asks = |mapping: &ColumnMapping| {
                ShownExpr::of(self.program, column, mapping.item)
                    .is_some_and(|shown| shown.asks(self.program, mapping.item, &is_own_value))
            };
            self.on.is_some() && column.at_duration.is_some() && used_mappings(self.file).any(asks)
        };
        self.shown.iter().filter(follows).map(|column| {
            let name = &column.name.text;
            format!("`{name}` is worked out on the basis of `--on`; if the tariff fixes it, write `as_priced.` before each reserve that it uses")
        })
    }
}

fn used_mappings<'a, 'p>(file: &'a PolicyFile<'p>) -> impl Iterator<Item = &'a ColumnMapping<'p>> {
    file.mappings.iter().filter(|mapping| mapping.usable.is_ok())
}
