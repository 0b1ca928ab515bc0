//! From a sheet to a look-up.

use std::cmp::Ordering;

use super::{ACROSS, Key, LookupChoices, LookupData, as_key, as_name, order, written};
use crate::diagnostic::one_of;
use crate::input::grid::{self, Headings, Line, Numbers, is_blank, stem};
use crate::input::rates::{age_of, unit_in};
use crate::input::tabular::{
    self, Choices, Input, Mark, Problem, Reading, Row, Store, is_label, is_number, lettered_column, normal,
};
use crate::input::{Measured, Remarks};
use crate::results::Cell;

const MOST_ENTRIES: usize = 1_000_000;
/// The headings are sought in so many rows, and take up at most so many.
const HEAD_ROWS: usize = 100;
const HEADING_ROWS: usize = 6;

fn names(cell: tabular::Cell, key: &Key) -> bool {
    !cell.is_empty() && [normal(&cell.text()), stem(&cell.text())].contains(&normal(&key.name))
}

pub fn read(input: Input, choices: &LookupChoices) -> Reading<(LookupData, Remarks)> {
    let recognise =
        |row: &Row| 2 * choices.keys.iter().filter(|key| row.cells.iter().any(|cell| names(*cell, key))).count();
    let file = Choices { heeds_formats: true, ..choices.sheet.file.clone() };
    let store = Store::open(input, &file, &recognise)?;
    let lines = grid::lines(&store, &file)?;
    let (headings, keys, mut rows) = under_headings(lines.iter().filter(|line| !line.is_comment()).collect(), choices)?;
    let mut remarks = Remarks::default();
    set_remarks_aside(&mut rows, &keys, &mut remarks);
    if let Some(condition) = &choices.sheet.condition {
        condition.apply(&mut rows, &headings, &file)?;
    }
    let columns = value_columns(&headings, &keys, &rows, &store, choices)?;
    let cells = || rows.iter().flat_map(|row| keys.iter().chain(&columns).map(|column| row.cell(*column)));
    // Between commas, a point can only be the decimal mark.
    let has_commas = || cells().any(|cell| is_number(cell) && cell.text().contains(','));
    let file = Choices {
        decimal: file.decimal.or((store.is_comma_delimited() && !has_commas()).then_some(Mark::Point)),
        ..file
    };
    let reader = CellReader { headings: &headings, numbers: Numbers::among(cells(), &file), rows: &rows };
    let units = columns
        .iter()
        .map(|column| reader.unit(*column, &store, choices, &mut remarks))
        .collect::<Reading<Vec<_>>>()?;
    let key_cells = keys.iter().zip(&choices.keys).map(|(column, key)| reader.keys(*column, key));
    let key_cells = key_cells.collect::<Reading<Vec<_>>>()?;
    let across = choices.across.map(|rule| Key { name: ACROSS.into(), rule });
    let titles = titles(&headings, &columns, across.is_some())?;
    let across_cells = across.as_ref().map(|key| reader.headings_as_keys(&titles, key)).transpose()?;
    let mut entries: Vec<(Vec<Cell>, u64)> = Vec::new();
    for (at, row) in rows.iter().enumerate() {
        let own = || key_cells.iter().map(|cells| cells[at].clone());
        let values = columns.iter().zip(&units).map(|(column, unit)| reader.value(row, *column, *unit));
        let values = values.collect::<Reading<Vec<_>>>()?;
        match &across_cells {
            Some(further) => entries.extend(
                further
                    .iter()
                    .zip(values)
                    .map(|(key, value)| (own().chain([key.clone(), value]).collect(), row.number)),
            ),
            None => entries.push((own().chain(values).collect(), row.number)),
        }
        if entries.len() > MOST_ENTRIES {
            let message = format!("a look-up may have at most {MOST_ENTRIES} entries");
            return Err(Problem::of_row(row.number, message, "pick some rows with `where`"));
        }
    }
    let members =
        if across.is_some() { vec!["value".into()] } else { titles.iter().map(|title| as_name(title)).collect() };
    let keys = choices.keys.iter().map(|key| Key { name: as_name(&key.name), rule: key.rule }).chain(across).collect();
    remarks.doubts.extend(store.doubts(&file).map(|doubt| (doubt, String::new())));
    Ok((sorted(keys, members, entries)?, remarks))
}

/// The headings, the columns of the keys, and the rows.
fn under_headings<'a>(lines: Vec<&'a Line>, choices: &LookupChoices) -> Reading<(Headings, Vec<usize>, Vec<&'a Line>)> {
    let known = |line: &Line| choices.keys.iter().filter(|key| line.cells().any(|cell| names(cell, key))).count();
    let is_wide = |line: &Line| line.cells().filter(|cell| !cell.is_empty()).count() > 1 || line.cell(0).is_empty();
    let main = (0..lines.len().min(HEAD_ROWS)).rev().max_by_key(|at| (is_wide(lines[*at]), known(lines[*at])));
    let main = main.ok_or_else(|| Problem::of_file("it is empty", "it needs a row of headings, and rows under it"))?;
    let joins = |at: &usize| lines[*at].number + 1 == lines[at + 1].number && lines[*at].width() > 1;
    let first = (main.saturating_sub(HEADING_ROWS / 2)..main).rev().take_while(joins).last().unwrap_or(main);
    // A further row of headings has no number, and where the keys are it has nothing, or words over numbers.
    let key_columns: Vec<usize> = (0..lines[main].width())
        .filter(|column| choices.keys.iter().any(|key| names(lines[main].cell(*column), key)))
        .collect();
    let is_heading = |at: &usize| {
        let is_over_numbers = |column: &usize| {
            lines.get(at + 1..).is_some_and(|later| {
                later.iter().take(HEADING_ROWS).filter(|line| is_number(line.cell(*column))).count() * 2
                    > later.len().min(HEADING_ROWS)
            })
        };
        !lines[*at].cells().any(is_number)
            && !key_columns.is_empty()
            && key_columns.iter().all(|column| {
                lines[*at].cell(*column).is_empty()
                    || is_over_numbers(column)
                        && age_of(lines[*at].cell(*column)).is_none()
                        && lines[*at].cell(*column).flaw().is_none()
            })
    };
    let end = (main + 1..lines.len().min(main + HEADING_ROWS / 2)).take_while(is_heading).last().unwrap_or(main) + 1;
    let (rows, width) = (&lines[end..], lines[first..].iter().map(|line| line.width()).max().unwrap_or(0));
    let stands_apart =
        |column: usize| key_columns.contains(&column) || rows.iter().all(|row| row.cell(column).is_empty());
    let (headings, all) =
        (Headings::of(&lines[first..end], main - first, width, stands_apart), (0..width).collect::<Vec<_>>());
    let column_of = |key: &Key| {
        let in_main: Vec<usize> =
            key_columns.iter().copied().filter(|column| names(lines[main].cell(*column), key)).collect();
        let lettered = || lettered_column(&key.name).filter(|column| *column < width).into_iter().collect();
        let found = [in_main, headings.headed(&key.name, &all)].into_iter().find(|found| !found.is_empty());
        match found.unwrap_or_else(lettered)[..] {
            [only] => Ok(only),
            [] => Err(headings.no_such_column(&key.name, &all)),
            ref several => {
                let letters: Vec<String> =
                    several.iter().map(|column| format!("`{}`", tabular::column_letters(*column))).collect();
                let message = format!("several columns are headed `{}`", key.name);
                Err(Problem::of_row(
                    headings.line,
                    message,
                    format!("name the key by its letter: {}", one_of(&letters)),
                ))
            }
        }
    };
    let keys = choices.keys.iter().map(column_of).collect::<Reading<_>>()?;
    if rows.is_empty() {
        return Err(Problem::of_file("it has no row under its headings", "add its data"));
    }
    Ok((headings, keys, rows.into()))
}

/// A last row of totals, and lines of text at the end.
fn set_remarks_aside(rows: &mut Vec<&Line>, keys: &[usize], remarks: &mut Remarks) {
    while let [.., before, last] = rows[..] {
        let is_lone_text = last.cells().filter(|cell| !cell.is_empty()).count() == 1
            && last.cells().all(|cell| !is_number(cell) && cell.flaw().is_none());
        let has_number_keys = keys.iter().any(|key| is_number(rows[0].cell(*key)));
        if has_number_keys && keys.iter().any(|key| is_label(last.cell(*key))) && !is_lone_text {
            remarks.doubts.push((format!("line {} holds totals, and is left out", last.number), String::new()));
        } else if !is_lone_text || !has_number_keys && keys.len() == 1 && before.number + 1 == last.number {
            return;
        }
        rows.pop();
    }
}

fn value_columns(
    headings: &Headings,
    keys: &[usize],
    rows: &[&Line],
    store: &Store,
    choices: &LookupChoices,
) -> Reading<Vec<usize>> {
    let others: Vec<usize> = (0..headings.width()).filter(|column| !keys.contains(column)).collect();
    let headed = (0..headings.width()).rfind(|column| headings.get(*column).is_written).map_or(0, |last| last + 1);
    if let Some(row) = rows
        .iter()
        .find(|row| row.width() > headed)
        .filter(|_| store.is_comma_delimited() && choices.sheet.column.is_none())
    {
        let message = format!("this row has {} cells, but there are {headed} headings", row.width());
        return Err(Problem::of_row(row.number, message, "with commas between the cells, decimals need a point"));
    }
    let named = |wanted: &String| {
        Some(headings.find(wanted, &others))
            .filter(|found| !found.is_empty())
            .ok_or_else(|| headings.no_such_column(wanted, &others))
    };
    let ignored = choices.sheet.file.ignored.iter().map(named).collect::<Reading<Vec<_>>>()?.concat();
    let tested = choices.sheet.condition.as_ref().map(|condition| condition.columns(headings)).unwrap_or_default();
    let is_wanted = |column: &usize| headings.get(*column).is_written && !tested.contains(column);
    let columns =
        choices.sheet.column.as_ref().map_or_else(|| Ok(others.iter().copied().filter(is_wanted).collect()), named)?;
    let columns: Vec<usize> = columns.into_iter().filter(|column| !ignored.contains(column)).collect();
    if columns.is_empty() {
        return Err(Problem::of_row(
            headings.line,
            "it has no headed column besides its keys",
            "name one with `column`",
        ));
    }
    Ok(columns)
}

/// The shortest form of the headings that tells all columns apart.
fn titles(headings: &Headings, columns: &[usize], are_keys: bool) -> Reading<Vec<String>> {
    let all = |title: &dyn Fn(usize) -> String| columns.iter().map(|column| title(*column)).collect::<Vec<_>>();
    let forms = [all(&|column| headings.get(column).own()), all(&|column| headings.name(column))];
    let repeated = |titles: &[String]| {
        let names: Vec<String> =
            titles.iter().map(|title| if are_keys { title.clone() } else { as_name(title) }).collect();
        (0..names.len()).find(|at| names[..*at].contains(&names[*at]) || names[*at].is_empty() && names.len() > 1)
    };
    let first = repeated(&forms[1]).map(|at| columns[at]).unwrap_or_default();
    forms.into_iter().find(|titles| repeated(titles).is_none()).ok_or_else(|| {
        let hint =
            format!("take one with `column \"{}\"`, or some with `column \"B:D\"`", tabular::column_letters(first));
        Problem::of_row(headings.line, format!("several columns are headed `{}`", headings.name(first)), hint)
    })
}

struct CellReader<'a> {
    headings: &'a Headings,
    numbers: Numbers<'a>,
    rows: &'a [&'a Line],
}

impl CellReader<'_> {
    /// A look-up holds any figures, so a unit in a heading is applied only if the user says so.
    fn unit(&self, column: usize, store: &Store, choices: &LookupChoices, remarks: &mut Remarks) -> Reading<Measured> {
        let has_signs = store.shows_percent(column) == Some(true)
            || self.rows.iter().any(|row| row.cell(column).text().ends_with(['%', '‰']));
        let heading = self.headings.get(column).own();
        match (choices.sheet.measured, unit_in(&heading, false)) {
            (Some(Measured::Survivors), _) => {
                Err(Problem::of_file("a look-up makes no rates of survivors", "read them with `table`"))
            }
            _ if has_signs => Ok(Measured::Units),
            (None, Some(unit @ (Measured::Percent | Measured::Permille))) if heading.contains(['%', '‰']) => {
                let message = format!("the heading `{heading}` names a unit, but its figures are taken as they stand");
                let word = if unit == Measured::Percent { "percent" } else { "permille" };
                remarks.doubts.push((message, format!("add `in {word}` to scale them, or `in units` to keep them")));
                Ok(Measured::Units)
            }
            (stated, _) => Ok(stated.unwrap_or(Measured::Units)),
        }
    }

    fn plain(&self, cell: tabular::Cell) -> Result<Cell, (&'static str, String)> {
        let text = cell.text();
        // Such digits are a code, and no amount.
        let is_code = text.bytes().all(|byte| byte.is_ascii_digit())
            && (text.len() > 15 || text.len() > 1 && text.starts_with('0'));
        Ok(match (cell.flaw(), self.numbers.read(cell)?, text.to_lowercase().as_str()) {
            (Some((message, hint)), ..) => return Err((message, hint.into())),
            (_, Some(number), _) if !is_code => Cell::Number(number),
            (.., "true" | "wahr") => Cell::Truth(true),
            (.., "false" | "falsch") => Cell::Truth(false),
            (.., "life") => Cell::Number(f64::INFINITY),
            _ => Cell::Text(text.into()),
        })
    }

    fn value(&self, row: &Line, column: usize, unit: Measured) -> Reading<Cell> {
        let cell = row.cell(column);
        let is_among_numbers = || self.rows.iter().take(HEAD_ROWS).any(|row| is_number(row.cell(column)));
        match self.plain(cell).map_err(|(message, hint)| self.headings.problem(row, column, message, hint))? {
            _ if cell.is_empty() || is_blank(cell) && is_among_numbers() => Ok(Cell::None),
            Cell::Number(number) => Ok(Cell::Number(unit.in_units(number))),
            other => Ok(other),
        }
    }

    /// Among numbers, `60 years` and `110+` are numbers too. The error has the place of the cell.
    fn as_keys(&self, cells: &[tabular::Cell], key: &Key) -> Result<Vec<Cell>, (usize, &'static str, String)> {
        let read = cells.iter().enumerate().map(|(at, cell)| match self.plain(*cell) {
            _ if cell.is_empty() => Err((at, "each row needs its keys", "fill it in".into())),
            read => read.map(as_key).map_err(|(message, hint)| (at, message, hint)),
        });
        let read = read.collect::<Result<Vec<Cell>, _>>()?;
        let as_number = |(read, cell): (&Cell, &tabular::Cell)| match read {
            Cell::Number(number) => Some(*number),
            _ => age_of(*cell)
                .map(|(age, _)| age.into())
                .or_else(|| cell.text().strip_suffix('+')?.trim().parse::<u32>().ok().map(f64::from)),
        };
        let numbers: Vec<Option<f64>> = read.iter().zip(cells).map(as_number).collect();
        let has_plain_numbers = read.iter().any(|cell| matches!(cell, Cell::Number(_)));
        let is_worded = cells.iter().all(|cell| cell.text().contains(' '));
        match numbers.iter().position(Option::is_none) {
            None if has_plain_numbers || is_worded || !key.rule.is_exact() => {
                Ok(numbers.into_iter().map(Cell::from).collect())
            }
            Some(at) if !key.rule.is_exact() => Err((
                at,
                "only numbers can be banded, interpolated or extended",
                "write a number; for a band, its lower end".into(),
            )),
            _ => Ok(read),
        }
    }

    fn keys(&self, column: usize, key: &Key) -> Reading<Vec<Cell>> {
        let cells: Vec<_> = self.rows.iter().map(|row| row.cell(column)).collect();
        self.as_keys(&cells, key)
            .map_err(|(at, message, hint)| self.headings.problem(self.rows[at], column, message, hint))
    }

    fn headings_as_keys(&self, titles: &[String], key: &Key) -> Reading<Vec<Cell>> {
        let cells: Vec<_> = titles.iter().map(|title| tabular::Cell::Text(title.as_bytes())).collect();
        let numbers = Numbers::among(cells.iter().copied(), self.numbers.choices);
        let reader = CellReader { numbers, ..*self };
        reader
            .as_keys(&cells, key)
            .map_err(|(at, message, hint)| Problem::of_cell(self.headings.line, &titles[at], cells[at], message, hint))
    }
}

/// Fails if two entries have the same keys.
fn sorted(keys: Vec<Key>, members: Vec<String>, mut entries: Vec<(Vec<Cell>, u64)>) -> Reading<LookupData> {
    let mut by: Vec<usize> = (0..keys.len()).collect();
    by.sort_by_key(|key| !keys[*key].rule.is_exact());
    let compare = |a: &[Cell], b: &[Cell]| {
        by.iter().fold(Ordering::Equal, |so_far, key| so_far.then_with(|| order(&a[*key], &b[*key])))
    };
    entries.sort_by(|(a, _), (b, _)| compare(a, b));
    let repeats = entries.windows(2).filter(|pair| compare(&pair[0].0, &pair[1].0).is_eq());
    if let Some([(cells, first), (others, again)]) = repeats.min_by_key(|pair| pair[1].1) {
        let given: Vec<String> =
            keys.iter().zip(cells).map(|(key, cell)| format!("{} = {}", key.name, written(cell))).collect();
        let differing = members
            .iter()
            .zip(cells.iter().zip(others).skip(keys.len()))
            .filter(|(_, (a, b))| a != b && matches!(a, Cell::Text(_)));
        let hint = match differing.map(|(name, _)| name).next() {
            Some(name) => format!("make `{name}` a further key, or pick some rows with `where`"),
            None => "keep one of the two rows, or add the key that tells them apart".into(),
        };
        return Err(Problem::of_row(
            *again,
            format!("the key {} is also that of line {first}", given.join(", ")),
            hint,
        ));
    }
    let lines = entries.iter().map(|(_, line)| *line).collect();
    Ok(LookupData {
        keys,
        members,
        order: by,
        cells: entries.into_iter().flat_map(|(cells, _)| cells).collect(),
        lines,
    })
}
