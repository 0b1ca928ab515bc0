//! The totals of a projected file, for people and for programs.

use serde_json::json;

use super::projector::Model;
use super::stream::Outcome;
use super::sums::{FigureTotals, summed_columns, summed_figures, table_section};
use crate::compile::program::{Projection, ProjectionLine, Role};
use crate::diagnostic::{Diagnostic, Sources, count_of};
use crate::input::tabular::PlainCell;
use crate::portfolio::stream::screening::RowCounts;
use crate::portfolio::stream::summary::{in_order_of_size, named, object, value};
use crate::report::policy_files::{EncodedRows, FileFormat, PolicyWriter, RowFormat};
use crate::report::{self, PolicyFigures, Style, data};
use crate::results::{Cell, Format, Section, Sheet};
use crate::world::Destination;

pub struct BookProjection<'p> {
    model: Model<'p>,
    all: Outcome,
    /// The heading of the column that totals go by.
    by: Option<String>,
    pub counts: RowCounts,
    digits: Option<u8>,
    /// If the output was to stay in memory.
    pub kept: Option<PolicyFigures>,
    pub notes: Vec<String>,
    /// With the failed assertions.
    pub warnings: Vec<Diagnostic>,
}

/// On the lines that are not added up, and the figures that some policies lack.
pub fn notes_on_sums(projection: &Projection, totals: &FigureTotals) -> Vec<String> {
    let left_out = projection.lines.iter().filter(|line| line.role != Role::Let && !line.can_be_added());
    let left_out = left_out
        .map(|line| format!("`{}` is {}, which cannot be added up, and is left out", line.name.text, line.kind.noun()));
    let lacking =
        summed_figures(projection).enumerate().map(|(at, (_, line))| (line, totals.rows_without(at) as usize));
    let lacking = lacking.filter(|(_, rows)| *rows > 0).map(|(line, rows)| {
        format!("there is no number `{}` for {}, so its total is of the others", line.name.text, count_of(rows, "row"))
    });
    left_out.chain(lacking).collect()
}

impl<'p> BookProjection<'p> {
    pub(super) fn new(
        model: Model<'p>,
        mut all: Outcome,
        by: Option<String>,
        counts: RowCounts,
        digits: Option<u8>,
        mut notes: Vec<String>,
        mut warnings: Vec<Diagnostic>,
    ) -> Self {
        notes.extend(notes_on_sums(model.projection, &all.totals));
        notes.extend(
            (all.failed > 0)
                .then(|| format!("an assertion fails for {}, which the totals include", count_of(all.failed, "row"))),
        );
        warnings.append(&mut all.failures);
        Self { model, all, by, counts, digits, kept: None, notes, warnings }
    }

    pub fn has_failures(&self) -> bool {
        self.all.failed > 0
    }

    /// Where the work was done.
    pub fn account_of_work(&self, sources: &Sources) -> String {
        let Outcome { totals, evaluated, first_evaluated, .. } = &self.all;
        let rows = |count: usize| count_of(count, "row");
        match (&self.model.kernel, first_evaluated) {
            (Err(obstacle), _) => format!(
                "the evaluator has projected all rows, because of {}: {}",
                sources.locate(obstacle.place),
                obstacle.reason
            ),
            (Ok(kernel), None) => format!(
                "the kernel, of {}, has projected all {}",
                count_of(kernel.size(), "operation"),
                rows(totals.rows as usize)
            ),
            (Ok(_), Some((line, reason))) => {
                format!(
                    "the kernel has left {evaluated} of {} to the evaluator; in the first, line {line} of the file, {reason}",
                    rows(totals.rows as usize)
                )
            }
        }
    }

    pub fn write(&self, style: Style, warnings: &[String]) -> String {
        if let Style::Json | Style::Yaml = style {
            let mut document = object(&self.counts.sections(self.all.totals.policies));
            document.insert("totals".into(), object(&self.totals()).into());
            document.insert("rows".into(), data::content(&self.rows()));
            document.extend(self.groups().map(|groups| ("by".into(), data::content(&groups))));
            document.insert("warnings".into(), json!(warnings));
            return data::serialised(&document.into(), style == Style::Yaml);
        }
        report::write(style, &self.for_people(), warnings)
    }

    /// What JSON has, but side by side.
    pub fn for_programs(&self) -> Vec<Section> {
        let values = self.counts.sections(self.all.totals.policies).into_iter().chain(self.totals());
        values.chain([self.rows()]).chain(self.groups().map(|groups| named(groups, "by"))).collect()
    }

    pub fn for_people(&self) -> Vec<Section> {
        let (counts, totals) = (self.counts.sections(self.all.totals.policies), self.totals());
        // A projection without figures has nothing else to show.
        let rows = totals.is_empty().then(|| self.rows());
        counts.into_iter().chain(totals).chain(self.groups()).chain(rows).collect()
    }

    fn totals(&self) -> Vec<Section> {
        let total = |(at, (_, line)): (usize, (usize, &ProjectionLine))| {
            value(&line.name.text, self.all.totals.total(at), self.format_of(line))
        };
        summed_figures(self.model.projection).enumerate().map(total).collect()
    }

    fn rows(&self) -> Section {
        let format = Format { digits: self.digits, ..Format::default() };
        table_section(self.model.projection, "rows", format, self.all.rows.table())
    }

    fn format_of(&self, line: &ProjectionLine) -> Format {
        Format { digits: self.digits.or(line.format.digits), ..line.format }
    }

    fn groups(&self) -> Option<Section> {
        let (heading, figures) = (self.by.as_ref()?, summed_figures(self.model.projection));
        let is_taken = heading == "policies" || figures.clone().any(|(_, line)| line.name.text == *heading);
        let key = if is_taken { format!("by_{heading}") } else { heading.clone() };
        let keys = [key.as_str(), "policies"].map(|name| (name, Format::default()));
        let row = |(key, totals): (&str, &FigureTotals)| {
            let totals =
                [Some(totals.policies)].into_iter().chain((0..figures.clone().count()).map(|at| totals.total(at)));
            [Cell::Text(key.into())].into_iter().chain(totals.map(Cell::from)).collect()
        };
        let columns =
            keys.into_iter().chain(figures.clone().map(|(_, line)| (line.name.text.as_str(), self.format_of(line))));
        Some(Sheet::section(&format!("by {heading}"), columns, in_order_of_size(&self.all.groups).map(row).collect()))
    }

    /// Each column, added up over the policies.
    pub fn write_rows(&self, output: Destination, file_format: FileFormat) -> Result<(), Diagnostic> {
        let projection = self.model.projection;
        let headings =
            [&projection.rows.name].into_iter().chain(summed_columns(projection).map(|(_, line)| &line.name.text));
        let (table, mut encoded) = (self.all.rows.table(), EncodedRows::default());
        let has_numeric_ids = table.iter().all(|row| row[0].finite_number().is_some());
        let format =
            RowFormat { file_format, headings: headings.cloned().collect(), digits: self.digits, has_numeric_ids };
        for row in table {
            let key = data::field(&row[0]);
            encoded.start(&format, PlainCell::new(key.as_bytes(), key.len()), has_numeric_ids);
            row[1..].iter().for_each(|sum| encoded.push(&format, sum.finite_number()));
            encoded.end(&format);
        }
        let mut writer = PolicyWriter::new(output, format)?;
        writer.write(&encoded).and_then(|()| writer.close().map(drop))
    }
}
