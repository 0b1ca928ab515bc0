//! Finding the tables of a sheet. Each hangs on a run of ages down a column, with its headings above that.

use std::ops::Range;

use super::ages::{Sureness, age_of, axis_of};
use crate::actuarial::Axis;
use crate::diagnostic::one_of;
use crate::input::TableChoices;
use crate::input::grid::{Headings, Line};
use crate::input::tabular::{Cell, Problem, Reading, column_letters, is_number, lettered_column, normal};

/// A table's headings are sought in so many rows above it.
const HEADING_ROWS: usize = 8;

/// A column of ages or durations.
#[derive(Clone, Copy)]
pub struct KeyColumn {
    pub column: usize,
    /// What its heading says, or the user.
    pub named: Option<(Axis, Sureness)>,
}

/// One table, or several side by side.
pub struct Block<'a> {
    /// The rows between the table before and the headings, and those between the headings and the figures.
    pub titles: Vec<&'a Line>,
    pub headings: Headings,
    pub lowest_heading: Option<&'a Line>,
    /// From the left.
    pub keys: Vec<KeyColumn>,
    /// From its first age up to the next table, with any remarks under it.
    pub rows: Vec<&'a Line>,
    /// Some of those may repeat them, as each page of a print does.
    pub heading_texts: Vec<String>,
}

fn age(line: &Line, column: usize) -> Option<u32> {
    age_of(line.cell(column)).map(|(age, _)| age)
}

/// The runs of ages in a column. A new one starts where the ages start again after a break.
fn runs(lines: &[&Line], column: usize) -> Vec<Range<usize>> {
    let mut runs: Vec<(Range<usize>, u32)> = Vec::new();
    for (at, age) in lines.iter().enumerate().filter_map(|(at, line)| Some((at, age(line, column)?))) {
        match runs.last_mut() {
            Some((run, last)) if age > *last || lines[run.end - 1].number + 1 == lines[at].number => {
                (run.end, *last) = (at + 1, age)
            }
            _ => runs.push((at..at + 1, age)),
        }
    }
    let has_figure = |line: &&Line| line.cells().enumerate().any(|(at, cell)| at != column && is_number(cell));
    let is_only = runs.len() == 1;
    runs.into_iter().map(|(run, _)| run).filter(|run| is_only || lines[run.clone()].iter().any(has_figure)).collect()
}

/// Whether most of a run's ages are one more than the one before, and they are not scattered among other rows.
fn rises(lines: &[&Line], column: usize) -> bool {
    let mut ages: Vec<u32> = lines.iter().filter_map(|line| age(line, column)).collect();
    let count = ages.len();
    ages.dedup();
    let steps = ages.windows(2).filter(|pair| pair[1] == pair[0] + 1).count();
    steps > 0 && 2 * steps >= ages.len() - 1 && 20 * ages.len() >= count && 3 * count >= lines.len()
}

/// The nearest heading of ages or durations above a row: what it says, and its row.
fn heading_above(lines: &[&Line], first: usize, column: usize) -> Option<((Axis, Sureness), usize)> {
    let above = (first.saturating_sub(HEADING_ROWS)..first).rev().take_while(|at| age(lines[*at], column).is_none());
    let is_heading_row = |at: usize| {
        let filled = |at: usize| lines[at].cells().filter(|cell| !cell.is_empty()).count();
        filled(at) > 1 || at + 1 == first && at > 0 && filled(at - 1) > 0
    };
    above.filter(|at| is_heading_row(*at)).find_map(|at| Some((axis_of(&lines[at].cell(column).text())?, at)))
}

/// The columns that may hold the ages of some rows, from the left.
fn candidates(lines: &[&Line], within: Range<usize>) -> Vec<KeyColumn> {
    let width = lines[within.clone()].iter().map(|line| line.width()).max().unwrap_or(0);
    let of_column = |column: usize| {
        let runs = runs(&lines[within.clone()], column)
            .into_iter()
            .map(|run| within.start + run.start..within.start + run.end);
        runs.map(|run| (rises(&lines[run.clone()], column), run)).collect::<Vec<_>>()
    };
    let all: Vec<_> = (0..width).map(of_column).collect();
    // Whole numbers under the word "Age" may be in a list of a table's properties, away from its rates.
    let has_rates = |run: &Range<usize>| {
        let is_rate = |cell: Cell| is_number(cell) && age_of(cell).is_none();
        2 * lines[run.clone()].iter().filter(|line| line.cells().any(is_rate)).count() >= run.len()
    };
    let needs_rates = all.iter().flatten().any(|(rises, run)| *rises && has_rates(run));
    let candidate = |(column, runs): (usize, &Vec<(bool, Range<usize>)>)| {
        let judged = runs.iter().filter(|(_, run)| !needs_rates || has_rates(run)).map(|(rises, run)| {
            let counts = |sureness| *rises || sureness == Sureness::Plain || run.len() == 1;
            (
                heading_above(lines, run.start, column)
                    .map(|(named, _)| named)
                    .filter(|(_, sureness)| counts(*sureness)),
                *rises,
            )
        });
        let (named, _) =
            judged.filter(|(named, rises)| named.is_some() || *rises).max_by_key(|(named, _)| named.is_some())?;
        Some(KeyColumn { column, named })
    };
    all.iter().enumerate().filter_map(candidate).collect()
}

/// Ages come before durations, and what is plainly headed before what is not. Of equals, the first counts.
fn best(candidates: &[KeyColumn]) -> Option<KeyColumn> {
    let rank = |key: &&KeyColumn| key.named.map(|(axis, sureness)| (sureness, axis == Axis::Age));
    candidates.iter().rev().max_by_key(rank).copied()
}

pub fn find<'a>(lines: &'a [Line], choices: &TableChoices) -> Reading<Vec<Block<'a>>> {
    let comments: Vec<&Line> = lines.iter().take_while(|line| line.is_comment()).collect();
    let lines: Vec<&Line> = lines.iter().filter(|line| !line.is_comment()).collect();
    let main = match &choices.ages {
        Some(wanted) => stated(&lines, wanted)?,
        None => best(&candidates(&lines, 0..lines.len()))
            .or_else(|| lone_row(&lines))
            .ok_or_else(|| no_ages(&lines, choices))?,
    };
    let runs = runs(&lines, main.column);
    let (mut blocks, mut free) = (Vec::<Block>::new(), 0);
    for run in runs {
        let headed = heading_rows(&lines, free..run.start, main.column);
        blocks.push(block(&lines, [free..headed.start, headed, run.clone()], main, choices.ages.is_some()));
        free = run.end;
    }
    blocks.last_mut().into_iter().for_each(|last| last.rows.extend(&lines[free..]));
    blocks.iter_mut().for_each(|block| block.titles.extend(&comments));
    if blocks.is_empty() { Err(no_ages(&lines, choices)) } else { Ok(blocks) }
}

/// Among the rows above a table, those of its headings: they stand together, and reach beyond the column of the ages.
fn heading_rows(lines: &[&Line], above: Range<usize>, column: usize) -> Range<usize> {
    let reaches = |at: &usize| lines[*at].cells().enumerate().any(|(own, cell)| own != column && !cell.is_empty());
    let near = above.start.max(above.end.saturating_sub(HEADING_ROWS))..above.end;
    let Some(last) = near.clone().rfind(reaches) else { return above.end..above.end };
    let joins = |at: &usize| lines[*at].number + 1 == lines[at + 1].number && reaches(at);
    let first = (near.start..last).rev().take_while(joins).last().unwrap_or(last);
    let named = heading_above(lines, above.end, column).map(|(_, at)| at).filter(|at| near.contains(at));
    named.map_or(first..last + 1, |at| first.min(at)..last.max(at) + 1)
}

fn block<'a>(
    lines: &[&'a Line],
    [titles, headed, run]: [Range<usize>; 3],
    main: KeyColumn,
    is_stated: bool,
) -> Block<'a> {
    let (rows, heading_rows) = (&lines[run.clone()], &lines[headed.clone()]);
    let width = rows.iter().chain(heading_rows).map(|line| line.width()).max().unwrap_or(0);
    let is_empty = |column: usize| rows.iter().all(|row| row.cell(column).is_empty());
    let own = heading_above(lines, run.start, main.column);
    let main = KeyColumn { named: if is_stated { main.named } else { own.map(|(named, _)| named) }, ..main };
    // A further column of ages starts a table of its own if it is so headed, or if an empty column stands before it.
    let starts_table = |key: &KeyColumn| match key.named {
        _ if is_stated || key.column == main.column => false,
        Some((axis, sureness)) => {
            main.named.is_none_or(|(own, _)| own == axis) && (sureness == Sureness::Plain || key.column > main.column)
        }
        None => key.column > main.column + 1 && is_empty(key.column - 1),
    };
    let mut keys: Vec<KeyColumn> =
        candidates(lines, run.clone()).into_iter().filter(starts_table).chain([main]).collect();
    keys.sort_by_key(|key| key.column);
    let main_row = heading_rows.iter().position(|row| axis_of(&row.cell(main.column).text()).is_some());
    let stands_apart = |column: usize| is_empty(column) || keys.iter().any(|key| key.column == column);
    Block {
        titles: lines[titles].iter().chain(&lines[headed.end..run.start]).copied().collect(),
        headings: Headings::of(
            heading_rows,
            main_row.unwrap_or(heading_rows.len().saturating_sub(1)),
            width,
            stands_apart,
        ),
        lowest_heading: heading_rows.last().copied(),
        heading_texts: heading_rows.iter().map(|row| row.text()).collect(),
        keys,
        rows: rows.into(),
    }
}

/// The column that the user has named for the ages.
fn stated(lines: &[&Line], wanted: &str) -> Reading<KeyColumn> {
    let width = lines.iter().map(|line| line.width()).max().unwrap_or(0);
    let with_ages: Vec<(usize, usize)> =
        (0..width).filter_map(|column| Some((column, runs(lines, column).first()?.start))).collect();
    let is_so_headed = |&&(column, first): &&(usize, usize)| {
        let above: Vec<String> = lines[first.saturating_sub(HEADING_ROWS)..first]
            .iter()
            .map(|line| line.cell(column).text().into())
            .collect();
        (0..above.len())
            .any(|at| [&above[at], &above[at..].join(" ")].iter().any(|text| normal(text) == normal(wanted)))
    };
    let lettered = || with_ages.iter().find(|(column, _)| Some(*column) == lettered_column(wanted));
    let &(column, first) = with_ages.iter().find(is_so_headed).or_else(lettered).ok_or_else(|| {
        let letters: Vec<String> =
            candidates(lines, 0..lines.len()).iter().map(|key| format!("`{}`", column_letters(key.column))).collect();
        let hint = if letters.is_empty() {
            "no column has whole ages that rise".into()
        } else {
            format!("name {}", one_of(&letters))
        };
        Problem::of_file(format!("there is no column `{wanted}` with ages in it"), hint)
    })?;
    let axis = heading_above(lines, first, column).map_or((Axis::Age, Sureness::Plain), |(named, _)| named);
    Ok(KeyColumn { column, named: Some(axis) })
}

/// A file of two columns of numbers needs no headings, however its ages run.
fn lone_row(lines: &[&Line]) -> Option<KeyColumn> {
    let is_pair = |line: &&&Line| line.width() == 2 && age(line, 0).is_some() && is_number(line.cell(1));
    lines.first().filter(is_pair).map(|_| KeyColumn { column: 0, named: None })
}

fn no_ages(lines: &[&Line], choices: &TableChoices) -> Box<Problem> {
    for (at, line) in lines.iter().enumerate().filter(|(_, line)| line.width() > 1) {
        let ages: Vec<u32> = (0..line.width()).filter_map(|column| age(line, column)).collect();
        if ages.len() > 4 && ages.windows(2).all(|pair| pair[1] == pair[0] + 1) {
            let hint = "read it with `lookup` and `across`, or turn the table so that they run down a column";
            return Problem::of_row(line.number, "its ages run along this row", hint);
        }
        let headed =
            (0..line.width()).find(|column| matches!(axis_of(&line.cell(*column).text()), Some((_, Sureness::Plain))));
        match headed.map(|column| (column, lines.get(at + 1))) {
            Some((column, Some(first))) => {
                let hint = "write it in plain digits, as in 30; for bands of ages, use `lookup`";
                return Problem::of_cell(
                    first.number,
                    &line.cell(column).text(),
                    first.cell(column),
                    "this is not a whole age",
                    hint,
                );
            }
            Some(_) => return Problem::of_file("it has no rates", "write one row for each age"),
            None => {}
        }
    }
    let hint = format!(
        "if a column has them, name it with {}; other data is read with `lookup`",
        choices.file.wording("ages", "LETTER")
    );
    Problem::of_file("it has no column of ages or durations that rise one by one", hint)
}
