//! Valuing a policy file as a stream.

mod summary;
mod threads;
mod worker;

use std::collections::BTreeMap;
use std::path::Path;

use crate::actuarial::grouped::Method;
use crate::compile::portfolios::FIGURES;
use crate::compile::program::{Dates, ItemId, Program};
use crate::diagnostic::{Code, Diagnostic, did_you_mean};
use crate::engine::portfolios::{Estimation, Grouping, Pool, RowValuer, Totals};
use crate::input::tabular::{Choices, Problem};
use crate::output::Output;
use crate::policies::PolicyFile;
use crate::report::fields::push_text;
use crate::report::policy_files::{Encoding, Layout, Writer};

const MOST_GROUPS: usize = 100_000;
/// Rows of totals that get a note each.
const MOST_NOTES: usize = 5;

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
    pub output: Option<(Output, Encoding)>,
    pub rejects: Option<Output>,
    /// Learns the share of the file that is done.
    pub progress: Option<&'a (dyn Fn(f64) + Sync)>,
}

/// What all threads share.
struct Plan<'f, 'p> {
    program: &'p Program,
    file: &'f PolicyFile<'p>,
    basis: Option<ItemId>,
    by: Option<usize>,
    /// How many of the figures matter: the first three, or with costs all.
    figures: usize,
    layout: Option<Layout>,
    /// The method whose auxiliary numbers are written.
    method: Option<Method>,
    keeps_rejects: bool,
}

#[derive(Default)]
pub struct Valued {
    pub totals: Totals,
    by_product: Vec<(String, Totals)>,
    /// With the heading of the column.
    by_column: Option<(String, BTreeMap<Box<str>, Totals>)>,
    figures: usize,
    digits: Option<u8>,
    /// If rejects were asked for, their number.
    pub rejected: Option<u64>,
    grouping: Option<(String, Grouping)>,
    pub notes: Vec<String>,
    pub warnings: Vec<Diagnostic>,
    /// Written to their ends, and still to be moved into place.
    pub outputs: Vec<Output>,
}

pub fn value(program: &Program, path: &Path, mut request: Request) -> Result<Valued, Vec<Diagnostic>> {
    let failed = |message: String| Diagnostic::unplaced(Code::Unwritable, message);
    let file = PolicyFile::open(program, path, request.product, &request.choices, request.dates)
        .map_err(|mistake| vec![mistake])?;
    let plan = Plan::new(program, &file, &request).map_err(|problem| vec![problem.in_file(&file.records.name)])?;
    let writer =
        request.output.take().zip(plan.layout.clone()).map(|((output, _), layout)| Writer::new(output, layout));
    let mut writer = writer.transpose().map_err(|message| vec![failed(message)])?;
    if let Some(rejects) = &mut request.rejects {
        let mut header = Vec::new();
        for heading in file.records.headings() {
            push_text(&mut header, heading.as_bytes(), b',');
            header.push(b',');
        }
        rejects.put(&[&header[..], b"line,reason\n"].concat()).map_err(|message| vec![failed(message)])?;
    }

    let (mut by_product, mut by_column) =
        (vec![Totals::default(); file.forms.len()], BTreeMap::<Box<str>, Totals>::new());
    let (mut notes, mut totals_rows, mut rejected, mut left_out) =
        (Vec::from_iter(file.note_on_spare(plan.by)), 0, 0, Vec::new());
    notes.extend(plan.basis.and_then(|_| file.note_on_replaced_basis()));
    let threads = request.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    let warnings = threads::stream(&plan, threads, |outcome| {
        by_product.iter_mut().zip(&outcome.by_product).for_each(|(totals, more)| totals.merge(more));
        outcome.by_column.into_iter().for_each(|(key, more)| by_column.entry(key).or_default().merge(&more));
        if by_column.len() > MOST_GROUPS {
            return Err(failed(format!("totals can go by at most {MOST_GROUPS} different values"))
                .hint("`-o` writes each policy's figures"));
        }
        notes.extend(
            outcome
                .totals_lines
                .iter()
                .take(MOST_NOTES.saturating_sub(totals_rows))
                .map(|line| file.note_on_totals(*line)),
        );
        totals_rows += outcome.totals_lines.len();
        rejected += outcome.rejected.len() as u64;
        left_out.extend(outcome.rejected.iter().filter(|_| request.estimation.is_some()));
        request.progress.inspect(|progress| progress(outcome.progress));
        request.rejects.iter_mut().try_for_each(|rejects| rejects.put(&outcome.rejects)).map_err(failed)?;
        writer.iter_mut().try_for_each(|writer| writer.write(&outcome.rows)).map_err(failed)
    })?;
    notes.extend((totals_rows > MOST_NOTES).then(|| format!("{} more rows hold totals", totals_rows - MOST_NOTES)));

    notes.extend(file.note_on_empty_sums());

    let mut totals = Totals::default();
    by_product.iter().for_each(|more| totals.merge(more));
    notes.extend(
        (totals.policies + rejected == 0)
            .then(|| format!("{}: there is no policy under the headings", file.records.name)),
    );
    let estimate = |(name, estimation)| {
        Ok((name, RowValuer::new(program, &file, plan.basis, Pool::default())?.estimate(estimation, &left_out)?))
    };
    let products = file.forms.iter().map(|form| form.item.name.text.clone()).zip(by_product);
    Ok(Valued {
        totals,
        by_product: products.filter(|(_, totals)| totals.policies > 0).collect(),
        by_column: plan.by.map(|column| (file.records.headings()[column].clone(), by_column)),
        figures: plan.figures,
        digits: request.digits,
        rejected: request.rejects.as_ref().map(|_| rejected),
        grouping: request.estimation.map(estimate).transpose().map_err(|mistakes: Vec<Diagnostic>| mistakes)?,
        notes,
        warnings,
        outputs: request
            .rejects
            .into_iter()
            .chain(writer.map(Writer::close).transpose().map_err(|message| vec![failed(message)])?)
            .collect(),
    })
}

impl<'f, 'p> Plan<'f, 'p> {
    fn new(program: &'p Program, file: &'f PolicyFile<'p>, request: &Request) -> Result<Self, Box<Problem>> {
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
        let layout = request.output.as_ref().map(|(_, encoding)| Layout {
            encoding: *encoding,
            headings,
            digits: request.digits,
        });
        Ok(Self {
            program,
            file,
            basis: request.basis,
            by,
            figures,
            layout,
            method,
            keeps_rejects: request.rejects.is_some(),
        })
    }
}
