//! The outputs of a spec that are made from files, once the evaluator has run.

use crate::compile::program::{Definition, ItemId, Job, Matching, Ours, Program, Task};
use crate::diagnostic::{Code, Diagnostic, Sources};
use crate::evaluate::{Fault, Value};
use crate::input::tabular::{Choices, GivenAs, Input, Mark};
use crate::report::policy_files::FileFormat;
use crate::report::{self, Style};
use crate::results::Section;
use crate::world::{Destination, World};
use crate::{fund, portfolio, reconcile};

/// Rows of each list of a reconciliation.
const MOST_LISTED: usize = 10;

type Done = Result<(Vec<Section>, Vec<Diagnostic>), Vec<Diagnostic>>;

/// The results of a job, and what there is to say of it.
pub fn perform(
    world: &dyn World,
    job: &Job,
    program: &Program,
    sources: &mut Sources,
) -> (Vec<Section>, Vec<Diagnostic>) {
    let done = match &job.task {
        Task::Allocate { members, choices, period } => {
            fund::allocate(world, &mut portfolio::evaluator(program, world), members, choices, period, sources).map(
                |allocation| {
                    let warnings = allocation
                        .warnings()
                        .into_iter()
                        .map(|warning| Diagnostic::warning(Code::Doubtful, job.name.span, warning));
                    (
                        allocation.summary().into_iter().chain([allocation.statement_grid()]).collect(),
                        warnings.collect(),
                    )
                },
            )
        }
        Task::Reconcile { ours, theirs, choices, matching } => {
            sources.note_input(theirs);
            with_our_table(world, program, ours, sources, |input, own| {
                compare(world, job, [(input, own), (Input::File(world, theirs), choices)], matching)
            })
        }
    };
    let (mut sections, mut diagnostics) = done.unwrap_or_else(|mistakes| (Vec::new(), mistakes));
    sections.iter_mut().for_each(|section| section.rename(|name| format!("{}.{name}", job.name.text)));
    diagnostics.iter_mut().for_each(|each| each.place = each.place.or(Some(job.name.span)));
    (sections, diagnostics)
}

fn compare(world: &dyn World, job: &Job, files: [(Input, &Choices); 2], matching: &Matching) -> Done {
    let found = reconcile::reconcile(world, files, matching)?;
    let mut remarks: Vec<Diagnostic> =
        found.notes().into_iter().map(|note| Diagnostic::warning(Code::Doubtful, job.name.span, note)).collect();
    remarks.extend((!found.agrees()).then(|| {
        Diagnostic::failure(Code::Differences, job.name.span, found.verdict()).hint("its results list the findings")
    }));
    Ok((found.summary(MOST_LISTED), remarks))
}

/// A portfolio or a grid is written out as CSV, so that it is compared just as a file is.
fn with_our_table(
    world: &dyn World,
    program: &Program,
    ours: &Ours,
    sources: &mut Sources,
    work: impl FnOnce(Input, &Choices) -> Done,
) -> Done {
    let choices = Choices { given_as: GivenAs::Clauses, ..Choices::default() };
    let id = match ours {
        Ours::File(path) => {
            sources.note_input(path);
            return work(Input::File(world, path), &choices);
        }
        Ours::Item(id) => *id,
    };
    let name = format!("`{}`", program.item(id).name.text);
    work(Input::Memory(&name, &as_csv(world, program, id)?), &Choices { decimal: Some(Mark::Point), ..choices })
}

fn as_csv(world: &dyn World, program: &Program, id: ItemId) -> Result<Vec<u8>, Vec<Diagnostic>> {
    let Definition::Portfolio(book) = &program.item(id).definition else {
        return portfolio::evaluator(program, world).ask(|evaluator| match evaluator.named(id)? {
            Value::Grid(grid) => Ok(report::write(Style::Csv, &[Section::Grid(grid.sheet.clone())], &[]).into_bytes()),
            _ => Err(Fault::Reported),
        });
    };
    let mut bytes = Vec::new();
    let output = Some((Destination { path: Default::default(), bytes: &mut bytes }, FileFormat::Delimited(b',')));
    let projection = book.product.filter(|id| program.projection(*id).is_some());
    let request = portfolio::Request {
        product: book.product.filter(|_| projection.is_none()),
        choices: book.choices.clone(),
        dates: book.dates,
        rules: Some(&book.rows),
        output,
        ..Default::default()
    };
    match (projection, Input::File(world, &book.path)) {
        (Some(projection), input) => drop(portfolio::project(world, program, projection, input, request, false)?),
        (None, input) => drop(portfolio::value(world, program, input, request)?),
    }
    Ok(bytes)
}
