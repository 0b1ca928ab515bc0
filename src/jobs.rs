//! The outputs of a spec that are made from files, once the engine has run.

use std::path::Path;

use crate::compile::program::{Definition, ItemId, Job, Matching, Ours, Program, Task};
use crate::diagnostic::{Code, Diagnostic, Sources};
use crate::engine::Session;
use crate::engine::results::Section;
use crate::input::tabular::GivenAs;
use crate::input::tabular::{Choices, Mark};
use crate::output::Output;
use crate::report::policy_files::Encoding;
use crate::report::{self, Style};
use crate::{fund, portfolio, reconcile};

/// Rows of each list of a reconciliation.
const MOST_LISTED: usize = 10;

type Done = Result<(Vec<Section>, Vec<Diagnostic>), Vec<Diagnostic>>;

/// The results of a job, and what there is to say of it.
pub fn perform(job: &Job, program: &Program, sources: &mut Sources) -> (Vec<Section>, Vec<Diagnostic>) {
    let done = match &job.task {
        Task::Allocate { members, choices, period } => {
            fund::allocate(program, members, choices, period, sources).map(|allocation| {
                let warnings = allocation
                    .warnings()
                    .into_iter()
                    .map(|warning| Diagnostic::warning(Code::Doubtful, job.name.span, warning));
                (allocation.summary().into_iter().chain([allocation.statement_grid()]).collect(), warnings.collect())
            })
        }
        Task::Reconcile { ours, theirs, choices, matching } => {
            sources.note_input(theirs);
            with_our_table(program, ours, sources, |path, own| compare(job, [(path, own), (theirs, choices)], matching))
        }
    };
    let (mut sections, mut diagnostics) = done.unwrap_or_else(|mistakes| (Vec::new(), mistakes));
    sections.iter_mut().for_each(|section| section.rename(|name| format!("{}.{name}", job.name.text)));
    diagnostics.iter_mut().for_each(|each| each.place = each.place.or(Some(job.name.span)));
    (sections, diagnostics)
}

fn compare(job: &Job, files: [(&Path, &Choices); 2], matching: &Matching) -> Done {
    let found = reconcile::reconcile(files, matching).map_err(|mistake| vec![mistake])?;
    let mut remarks: Vec<Diagnostic> =
        found.notes().into_iter().map(|note| Diagnostic::warning(Code::Doubtful, job.name.span, note)).collect();
    remarks.extend((!found.agrees()).then(|| {
        Diagnostic::failure(Code::Differences, job.name.span, found.verdict()).hint("its results list the findings")
    }));
    Ok((found.summary(MOST_LISTED), remarks))
}

/// A portfolio or a grid is written to a temporary file, so that it is compared just as a file is.
fn with_our_table(
    program: &Program,
    ours: &Ours,
    sources: &mut Sources,
    work: impl FnOnce(&Path, &Choices) -> Done,
) -> Done {
    let choices = Choices { given_as: GivenAs::Clauses, ..Choices::default() };
    let id = match ours {
        Ours::File(path) => {
            sources.note_input(path);
            return work(path, &choices);
        }
        Ours::Item(id) => *id,
    };
    let folder = tempfile::tempdir().map_err(|error| {
        vec![Diagnostic::unplaced(Code::Unwritable, format!("cannot make a temporary file: {error}"))]
    })?;
    let (path, name) = (folder.path().join("ours.csv"), &program.item(id).name.text);
    write_table(program, id, &path)?;
    work(&path, &Choices { decimal: Some(Mark::Point), ..choices }).map_err(|mut mistakes| {
        mistakes
            .iter_mut()
            .for_each(|each| each.message = each.message.replace(&crate::input::portable(&path), &format!("`{name}`")));
        mistakes
    })
}

fn write_table(program: &Program, id: ItemId, path: &Path) -> Result<(), Vec<Diagnostic>> {
    let failed = |message: String| vec![Diagnostic::unplaced(Code::Unwritable, message)];
    let Definition::Portfolio(book) = &program.item(id).definition else {
        let text = report::write(Style::Csv, &[Session::new(program).grid(id)?], &[]);
        return crate::output::write_whole(path, text.as_bytes(), &[]).map_err(failed);
    };
    let output = Some((Output::create(path, &[]).map_err(failed)?, Encoding::Delimited(b',')));
    let request = portfolio::Request {
        product: book.product,
        choices: book.choices.clone(),
        dates: book.dates,
        output,
        ..Default::default()
    };
    portfolio::value(program, &book.path, request)?.outputs.into_iter().try_for_each(Output::finish).map_err(failed)
}
