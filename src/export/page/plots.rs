//! The chart of a `plot` statement, and those of a projection.

use std::collections::BTreeMap;

use super::chart::Chart;
use super::exhibits::Points;
use crate::compile::program::Plot;
use crate::decimal::Unit;
use crate::report::cells::shown;
use crate::results::{Cell, Format, Sheet};

const MOST_LINES: usize = 16;
const MOST_CHARTS: usize = 24;

/// A chart for each column of a projection, since a probability and an amount cannot share an axis.
pub fn each_column(sheet: &Sheet) -> String {
    let chart = |(column, (name, format)): (usize, &(String, Format))| {
        let points: Points =
            sheet.rows.iter().filter_map(|row| Some((row[0].finite_number()?, row[column].finite_number()))).collect();
        let axes = [(sheet.columns[0].0.as_str(), sheet.columns[0].1.unit), ("", format.unit)];
        let chart = Chart {
            title: &format!("{}: {name}", sheet.name),
            axes,
            lines: vec![(String::new(), &points)],
            mark: None,
            window: None,
        };
        chart.figure()
    };
    let charts: String = sheet.columns.iter().enumerate().skip(1).take(MOST_CHARTS).map(chart).collect();
    if charts.is_empty() { charts } else { format!("<div class=\"charts\">{charts}</div>\n") }
}

/// A line for each plotted column and each combination of the grid's other keys.
pub fn figure(plot: &Plot, sheet: &Sheet) -> String {
    let number = |cell: &Cell| {
        if let Cell::Number(number) = cell { Some(*number).filter(|number| number.is_finite()) } else { None }
    };
    let (mut lines, mut places): (Vec<(String, Points)>, _) = (Vec::new(), BTreeMap::new());
    for (&column, row) in plot.columns.iter().flat_map(|column| sheet.rows.iter().map(move |row| (column, row))) {
        let keys = plot
            .apart
            .iter()
            .map(|key| format!("{} {}", sheet.columns[*key].0, shown(&row[*key], sheet.columns[*key].1)));
        let own = (plot.columns.len() > 1 || plot.apart.is_empty()).then(|| sheet.columns[column].0.clone());
        let name = own.into_iter().chain(keys).collect::<Vec<_>>().join(", ");
        let place = *places.entry(name.clone()).or_insert(lines.len());
        lines.extend((place == lines.len()).then(|| (name, Points::new())));
        lines[place].1.extend(number(&row[plot.across]).map(|x| (x, number(&row[column]))));
    }
    lines.retain(|(_, points)| points.iter().any(|(_, y)| y.is_some()));
    lines.iter_mut().for_each(|(_, points)| points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let names = plot.columns.iter().map(|column| sheet.columns[*column].0.as_str()).collect::<Vec<_>>().join(", ");
    let unit = |column: &usize| sheet.columns[*column].1.unit;
    let shared =
        plot.columns.first().map(unit).filter(|first| plot.columns.iter().all(|column| unit(column) == *first));
    let (across, format) = &sheet.columns[plot.across];
    let cut = if lines.len() > MOST_LINES {
        format!("; the first {MOST_LINES} of {} lines", lines.len())
    } else {
        String::new()
    };
    let chart = Chart {
        title: &format!("{}: {names} against {across}{cut}", sheet.name),
        axes: [(across, format.unit), (if names.len() > 32 { "value" } else { &names }, shared.unwrap_or(Unit::Plain))],
        lines: lines.iter().take(MOST_LINES).map(|(name, points)| (name.clone(), points)).collect(),
        mark: None,
        window: None,
    };
    Some(chart.figure())
        .filter(|figure| !figure.is_empty())
        .unwrap_or("<p class=\"warning\">This plot has no numbers to draw.</p>\n".into())
}
