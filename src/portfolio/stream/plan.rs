//! What a valuation of a policy file is asked for, and what follows from that for all its threads.

use crate::actuarial::FIGURES;
use crate::actuarial::grouped::Method;
use crate::compile::program::{Dates, ItemId, Program};
use crate::diagnostic::{Diagnostic, did_you_mean};
use crate::evaluate::{Evaluator, Value};
use crate::input::tabular::{Choices, Problem};
use crate::portfolio::estimation::Estimation;
use crate::portfolio::file::PolicyFile;
use crate::portfolio::in_spec::evaluator;
use crate::portfolio::revaluation::Revaluation;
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
    pub by: Option<&'a str>,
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
    pub by: Option<usize>,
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
        let (records, figures) = (&file.records, if file.has_costs() { FIGURES.len() } else { 3 });
        let by = match request.by {
            Some(name) => match records.column(name)?.or(records.headings().iter().position(|heading| heading == name))
            {
                // There are totals by product in any case.
                None if name == "product" => None,
                None => {
                    return Err(records.of_header(
                        format!("there is no column `{name}` to total by"),
                        did_you_mean(name, records.headings().iter().map(String::as_str)),
                    ));
                }
                column => column,
            },
            None => None,
        };
        let method = if let Some((_, Estimation::MeanAge(method))) = request.estimation { Some(method) } else { None };
        let auxiliary: &[&str] = match method {
            Some(Method::Ruch { .. }) => &["auxiliary", "auxiliary_of_benefits"],
            Some(_) => &["auxiliary"],
            None => &[],
        };
        let headings = [&["id"], &FIGURES[1..figures], auxiliary].concat();
        let row_format = request.output.as_ref().map(|(_, file_format)| RowFormat {
            file_format: *file_format,
            headings,
            digits: request.digits,
        });
        Ok(Self {
            world,
            program,
            file,
            basis: request.basis,
            by,
            figures,
            row_format,
            method,
            keeps_rejects: request.rejects.is_some(),
        })
    }

    /// Each thread has its own.
    pub fn valuer(&self) -> Result<(Evaluator<'p>, Valuer<'f, 'p>), Vec<Diagnostic>> {
        let mut evaluator = evaluator(self.program, self.world);
        let basis = self.basis.map(|id| {
            let place = self.program.item(id).name.span;
            evaluator.ask(|evaluator| evaluator.named(id).and_then(|value| evaluator.as_basis(&value, place)))
        });
        let revaluation = Revaluation { basis: basis.transpose()?.map(Value::Basis), parameters: Vec::new() };
        Ok((evaluator, Valuer::new(self.file, revaluation)))
    }
}
