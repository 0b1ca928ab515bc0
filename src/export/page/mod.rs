//! A report as one page that needs no other file and runs no script.

mod chart;
mod collector;
mod contracts;
mod diagram;
mod exhibits;
mod html;
mod notation;
mod plots;

pub use collector::ReportCollector;

use super::Provenance;
use crate::compile::program::{Output, Plot, Program};
use crate::decimal::{Decimal, Unit, brief};
use crate::diagnostic::{Sources, count_of};
use crate::evaluate::Evaluator;
use crate::report::{blocks, cells};
use crate::results::{Cell, Section, Sheet};
use chart::Chart;
use exhibits::{ContractExhibit, Exhibits, LossExhibit, MOST_SHOWN, Points, SearchExhibit, StatesExhibit};
use html::{escaped, grouped};

const MOST_ROWS: usize = 2000;
const SYMBOLS: &str = "<p class=\"faint\">At issue, <i>A</i> is the present value of the benefits, <i>ä</i> that of a premium of 1 and \
    <i>K</i> that of the costs. <i>Z</i> is the zillmered amount. <i>P</i>, <i>P<sup>Z</sup></i> and <i>P</i>″ are the net, \
    the Zillmer and the gross premium.</p>\n";

/// `evaluator` has given the sections, which come as data and as they are shown, and `collector` has observed it.
pub fn page<'p>(
    evaluator: &mut Evaluator<'p>,
    collector: ReportCollector<'p>,
    sources: &Sources,
    [sections, for_people]: [&[Section]; 2],
    provenance: &Provenance,
) -> String {
    let (program, assertions) = (evaluator.program, evaluator.assertions());
    let (title, exhibits) = (escaped(&provenance.title), &collector.finish(evaluator));
    let part = |heading: &str, body: String| if body.is_empty() { body } else { format!("<h2>{heading}</h2>\n{body}") };
    let warnings: String =
        provenance.warnings.iter().map(|warning| format!("<p class=\"warning\">{}</p>\n", escaped(warning))).collect();
    let within = |class: &str, body: String| {
        if body.is_empty() { body } else { format!("<div class=\"{class}\">{body}</div>\n") }
    };
    let symbols = if exhibits.contracts.is_empty() { "" } else { SYMBOLS };
    let account = |(subject, course): &(String, Points)| {
        Chart {
            title: subject,
            axes: [("years since entry", Unit::Plain), ("balance", Unit::Plain)],
            lines: vec![(String::new(), course)],
            mark: None,
            window: None,
        }
        .figure()
    };
    let more = format!(
        "<p class=\"faint\">Of the contracts, accounts and searches that the outputs use, the first {MOST_SHOWN} of each kind are shown.</p>\n"
    );
    let body = [
        format!(
            "<h1>{title}</h1>\n<p class=\"faint\">Made by Tetens {}. {} passed.</p>\n{warnings}",
            provenance.version,
            count_of(assertions, "assertion")
        ),
        part(
            "Outputs",
            within(
                "outputs",
                blocks(for_people).zip(blocks(sections)).map(|(shown, data)| outputs(shown, data, program)).collect(),
            ),
        ),
        part("Contracts", symbols.to_owned() + &exhibits.contracts.iter().map(contract).collect::<String>()),
        part("Accounts", within("charts", exhibits.accounts.iter().map(account).collect())),
        part("Solved unknowns", within("charts", exhibits.searches.iter().map(|each| search(each, sources)).collect())),
        if exhibits.has_more { more } else { String::new() },
        part("Assumptions", assumptions(exhibits, program, sources, provenance)),
        part(
            "Inputs",
            pairs(
                ["file", "SHA-256"],
                provenance.inputs.iter().map(|(name, hash)| (escaped(name), format!("<code>{}</code>", escaped(hash)))),
            ),
        ),
    ];
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n{}</body>\n</html>\n",
        include_str!("style.css"),
        body.concat()
    )
}

/// A table of two texts that are HTML already; nothing if it has no row.
fn pairs([left, right]: [&str; 2], rows: impl Iterator<Item = (String, String)>) -> String {
    let rows: String = rows
        .map(|(left, right)| format!("<tr><td class=\"text\">{left}</td><td class=\"text\">{right}</td></tr>\n"))
        .collect();
    if rows.is_empty() {
        return rows;
    }
    format!(
        "<table class=\"wrap\"><thead><tr><th class=\"text\">{left}</th><th class=\"text\">{right}</th></tr></thead>\n<tbody>{rows}</tbody></table>\n"
    )
}

fn assumptions(exhibits: &Exhibits, program: &Program, sources: &Sources, provenance: &Provenance) -> String {
    let both = |(name, value): &(String, String)| (escaped(name), escaped(value));
    let written = program
        .blocks
        .iter()
        .map(|place| format!("<pre>{}</pre>\n", escaped(&sources.text(place.file)[place.bytes()])));
    pairs(["table", "source"], provenance.tables.iter().map(both))
        + &pairs(["parameter", "value"], exhibits.parameters.iter().map(both))
        + &written.collect::<String>()
}

fn outputs(block: &[Section], data: &[Section], program: &Program) -> String {
    if let ([Section::Grid(shown)], [Section::Grid(sheet)]) = (block, data) {
        let plots = program.plots.iter().filter(|plot| program.item(plot.grid).name.text == sheet.name);
        let figure = |plot: &Plot| plots::figure(plot, &program.presentation(&Output::Grid(plot.grid)).labelled(sheet));
        let is_projected = |output: &&Output| matches!(output, Output::Show { name, projection: Some(_), .. } if name.text == sheet.name);
        let columns = program.outputs.iter().find(is_projected).map(|_| plots::each_column(shown));
        return columns.unwrap_or_default() + &grid(shown) + &plots.map(figure).collect::<String>();
    }
    let row = |section: &Section| match section {
        Section::Value { name, cell, format } => format!(
            "<tr><th class=\"text\">{}</th><td>{}</td></tr>\n",
            escaped(name),
            escaped(&cells::shown(cell, *format))
        ),
        Section::Grid(_) => String::new(),
    };
    format!("<div class=\"scroll\"><table><tbody>{}</tbody></table></div>\n", block.iter().map(row).collect::<String>())
}

fn grid(sheet: &Sheet) -> String {
    let rows = &sheet.rows[..sheet.rows.len().min(MOST_ROWS)];
    let column = |(index, (_, format)): (usize, &(String, _))| {
        let class = if rows.iter().all(|row| matches!(row[index], Cell::Text(_))) { " class=\"text\"" } else { "" };
        (class, cells::column(rows.iter().map(|row| &row[index]), *format))
    };
    let columns: Vec<(&str, Vec<String>)> = sheet.columns.iter().enumerate().map(column).collect();
    let head: String = sheet
        .columns
        .iter()
        .zip(&columns)
        .map(|((name, _), (class, _))| format!("<th{class}>{}</th>", escaped(name)))
        .collect();
    let line = |row: usize| {
        format!(
            "<tr>{}</tr>\n",
            columns
                .iter()
                .map(|(class, cells)| format!("<td{class}>{}</td>", escaped(&cells[row])))
                .collect::<String>()
        )
    };
    let cut = if rows.len() < sheet.rows.len() {
        format!(": the first {MOST_ROWS} of {} rows", sheet.rows.len())
    } else {
        String::new()
    };
    let body: String = (0..rows.len()).map(line).collect();
    format!(
        "<div class=\"scroll\"><table><caption>{}{cut}</caption><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>\n",
        escaped(&sheet.name)
    )
}

fn contract(exhibit: &ContractExhibit) -> String {
    let chart = |title: &str, axes: [&str; 2], lines: &[(&str, Points)]| {
        let lines = lines.iter().map(|(name, points)| (String::from(*name), points)).collect();
        Chart { title, axes: axes.map(|label| (label, Unit::Plain)), lines, mark: None, window: None }.figure()
    };
    let premiums: Vec<String> =
        exhibit.premiums.iter().map(|(name, premium)| format!("{name} {}", grouped(&brief(*premium)))).collect();
    let in_states = exhibit.states.iter().map(|StatesExhibit { graph, reserves }| {
        let reserves: Vec<_> = reserves.iter().map(|(state, points)| (state.as_str(), points.clone())).collect();
        diagram::figure(graph, "States and transitions")
            + &chart("Net reserve in each state, at the start of a stay", ["duration in years", "reserve"], &reserves)
    });
    let (spread, of_loss) = exhibit.loss.as_ref().map(loss).unwrap_or_default();
    let of_start =
        if exhibit.states.is_some() { "Reserves by duration, in the starting state" } else { "Reserves by duration" };
    format!(
        "<h3>{}</h3>\n<p class=\"faint\">{}{spread}</p>\n{}<div class=\"charts\">{}{}{}{of_loss}</div>\n",
        escaped(&exhibit.subject),
        if premiums.is_empty() { "It has no premiums.".into() } else { format!("Premiums: {}.", premiums.join(", ")) },
        notation::formulas(&exhibit.working),
        in_states.collect::<String>(),
        chart(of_start, ["duration in years", "reserve"], &exhibit.reserves),
        chart("Parts of the premium", ["duration at the start of the year", "amount a year"], &exhibit.parts),
    )
}

/// A sentence and a chart.
fn loss(LossExhibit { moments, distribution, deviations }: &LossExhibit) -> (String, String) {
    let (deviation, short) =
        (moments.variance.sqrt(), |number: f64| grouped(&brief(Decimal::of(number).significant(4).value())));
    let skewness = moments.third / deviation.powi(3);
    let words = format!(
        " The loss at issue has a standard deviation of {} and a skewness of {}.",
        short(deviation),
        short(skewness)
    );
    let (title, axes, points) = match distribution.is_empty() {
        true => (
            "Spread of the loss, whose outcomes cannot be listed",
            [("duration in years", Unit::Plain), ("standard deviation", Unit::Plain)],
            deviations,
        ),
        false => (
            "Distribution of the loss at issue",
            [("loss", Unit::Plain), ("probability of this or less", Unit::Percent)],
            distribution,
        ),
    };
    (words, Chart { title, axes, lines: vec![(String::new(), points)], mark: None, window: None }.figure())
}

fn search(exhibit: &SearchExhibit, sources: &Sources) -> String {
    let title = sources.quote(exhibit.place) + &exhibit.row.as_ref().map(|row| format!(" ({row})")).unwrap_or_default();
    let answer = Decimal::of(exhibit.answer.0).significant(6).value();
    Chart {
        title: &title,
        axes: [
            (&exhibit.unknown, Unit::Plain),
            (if exhibit.is_root { "left side less right side" } else { "value" }, Unit::Plain),
        ],
        lines: vec![(String::new(), &exhibit.curve)],
        mark: Some((exhibit.answer, format!("{} = {}", exhibit.unknown, grouped(&brief(answer))))),
        window: chart::window(&exhibit.curve, exhibit.answer.1),
    }
    .figure()
}
