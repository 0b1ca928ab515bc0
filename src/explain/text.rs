//! How a result came about, step by step.

use rustc_hash::FxHashSet;

use super::trace::{AccountStep, Step, Trace, ValuationStep};
use crate::actuarial::thiele::{LedgerYear, Timing};
use crate::compile::program::Goal;
use crate::decimal::{brief, in_full};
use crate::diagnostic::{FileId, Sources};
use crate::evaluate::SearchOutcome;
use crate::report::{equations, text};
use crate::results::{Cell, Format, Section, Sheet};

/// Each step comes after those that it uses, and a step that recurs is given once for each row.
pub fn explanation(trace: &Trace, sources: &Sources) -> String {
    let mut seen = FxHashSet::default();
    let mut paragraphs = Vec::new();
    for step in &trace.steps {
        let paragraph = match step {
            Step::Row(row) => {
                seen.clear();
                format!("== {row} ==\n")
            }
            Step::Value { name, place, value } => {
                let written = Some(sources.quote(*place)).filter(|written| written != value);
                let sides = written.into_iter().chain([value.clone()]);
                equations("", &[name.clone(), String::new()].into_iter().zip(sides).collect::<Vec<_>>())
            }
            Step::Reading { subject, value } => format!("{subject} = {}\n", in_full(*value)),
            Step::LookedUp { subject, rows } => format!("{subject}\n  {}\n", rows.replace("; ", "\n  ")),
            Step::Cell { name, place, is_total, reads, value } => {
                let sum = if *is_total { "the total of " } else { "" };
                let reads =
                    if reads.is_empty() { String::new() } else { format!("  reads\n{}", equations("    ", reads)) };
                format!(
                    "{name}  ({})\n  = {sum}{}\n  = {value}\n{reads}",
                    sources.locate(*place),
                    sources.quote(*place)
                )
            }
            Step::Valuation(step) => valuation(step, sources),
            Step::Account(step) => account(step, sources),
            Step::Search(outcome) => search(outcome, sources),
        };
        if seen.insert(paragraph.clone()) {
            paragraphs.push(paragraph);
        }
    }
    if trace.steps_left_out > 0 {
        paragraphs.push(format!("{} more valuations and column values are left out.\n", trace.steps_left_out));
    }
    paragraphs.join("\n")
}

/// The formula of the last valuation that a file asks for, without the values of its columns.
pub fn last_formula(trace: &Trace, file: FileId) -> Option<String> {
    trace.steps.iter().rev().find_map(|step| match step {
        Step::Valuation(step) if step.place.file == file => {
            let steps = step.audited.working.steps.iter().map(|(name, formula, _)| (name.clone(), formula.clone()));
            Some(equations("", &steps.collect::<Vec<_>>()))
        }
        _ => None,
    })
}

fn valuation(step: &ValuationStep, sources: &Sources) -> String {
    let rates: Vec<_> = step.rates.iter().map(|(name, rate)| (name.clone(), sources.quote(*rate))).collect();
    let steps = step
        .audited
        .working
        .steps
        .iter()
        .flat_map(|(name, formula, value)| [(name.clone(), formula.clone()), (String::new(), brief(*value))]);
    let mut readings: Vec<_> = step.audited.working.readings.iter().collect();
    readings.sort_by(|a, b| a.column.cmp(&b.column).then(a.ages[0].total_cmp(&b.ages[0])));
    let readings: Vec<_> = readings.iter().map(|reading| (reading.symbol(), in_full(reading.value))).collect();
    let audit = match &step.audited.recomputed {
        Ok(audited) => vec![
            ("engine".into(), in_full(step.audited.value)),
            ("evalexpr".into(), in_full(*audited)),
            ("difference".into(), brief((audited - step.audited.value).abs())),
        ],
        Err(reason) => vec![("engine".into(), in_full(step.audited.value)), ("evalexpr".into(), reason.clone())],
    };
    let parts = [("basis", rates), ("formula", steps.collect()), ("columns", readings), ("audit", audit)];
    let parts = parts
        .iter()
        .filter(|(_, lines)| !lines.is_empty())
        .map(|(title, lines)| format!("  {title}\n{}", equations("    ", lines)));
    format!(
        "{}  ({})\n  {}\n{}{}",
        sources.quote(step.place),
        sources.locate(step.place),
        step.subject,
        step.audited.method.as_ref().map_or(String::new(), |method| format!("  method\n    {method}\n")),
        parts.collect::<String>()
    )
}

fn account(step: &AccountStep, sources: &Sources) -> String {
    let rates: Vec<_> = step.rates.iter().map(|(name, rate)| (name.clone(), sources.quote(*rate))).collect();
    let lines: String = step.lines.iter().map(|line| format!("    {}\n", sources.quote(*line))).collect();
    let equation = match step.timing {
        Timing::Yearly => "V(t+1) = (V(t) + contribution - costs) * (1 + i - capital) - q * (benefit - V(t+1))",
        Timing::Continuous => "V' = (delta - capital) * V + contribution - costs - mu * (benefit - V)",
    };
    let row = |(year, &LedgerYear { opening, moved, flows, closing }): (usize, &LedgerYear)| {
        let figures = [opening, moved, flows.contributions, flows.interest, flows.costs, flows.risk, closing];
        [year as f64].into_iter().chain(figures).map(Cell::Number).collect()
    };
    let headings = ["t", "opening", "moved", "contributions", "interest", "costs", "risk", "closing"];
    let years = Sheet {
        name: "years: closing = opening + moved + contributions + interest - costs - risk".into(),
        columns: headings.map(|heading| (heading.into(), Format::default())).into(),
        rows: step.entries.iter().enumerate().map(row).collect(),
    };
    let years: String = text(&[Section::Grid(years.into())]).lines().map(|line| format!("    {line}\n")).collect();
    format!(
        "{}  ({})\n  {}\n  basis\n{}  lines\n{lines}  equation\n    {equation}\n{}  result: {}\n",
        sources.quote(step.place),
        sources.locate(step.place),
        step.subject,
        equations("    ", &rates),
        &years[2..],
        step.value.map_or("none".into(), in_full),
    )
}

fn search(outcome: &SearchOutcome, sources: &Sources) -> String {
    let method = match (outcome.goal, outcome.sides.len()) {
        (Goal::SolveWhole, _) => "each whole number in turn",
        (Goal::Solve, 0 | 1) => "a scan of the range, then Brent's method",
        (Goal::Solve, _) => "Gauss-Newton from several starts",
        (Goal::Minimize | Goal::Maximize, _) => "a scan of the range, then Brent's search for an optimum",
    };
    let mut lines = vec![("range", outcome.range.clone())];
    lines.extend(outcome.bracket.map(|[low, high]| ("bracket", format!("{}..{}", brief(low), brief(high)))));
    if outcome.answer.is_some() {
        lines.push(("iterations", format!("{} ({method})", outcome.iterations)));
    }
    lines.push(("answer", outcome.answer.clone().unwrap_or_else(|| "none".into())));
    for [left, right] in &outcome.sides {
        lines.extend([
            ("left side", in_full(*left)),
            ("right side", in_full(*right)),
            ("residual", brief(left - right)),
        ]);
    }
    lines.extend(outcome.best.map(|best| ("best value", in_full(best))));
    let lines: String = lines.iter().map(|(name, value)| format!("  {name:<12}{value}\n")).collect();
    format!("{}  ({})\n{lines}", sources.quote(outcome.place), sources.locate(outcome.place))
}
