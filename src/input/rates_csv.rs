//! A table as rows of `age,q`.

use std::ops::Range;

use super::{BadInput, OLDEST, number, out_of_step, whole_number};
use crate::actuarial::{Axis, Table};

const AGE_HEADINGS: [&str; 3] = ["age", "x", "alter"];
const DURATION_HEADINGS: [&str; 2] = ["duration", "t"];
const RATE_HEADINGS: [&str; 5] = ["q", "qx", "q_x", "q(x)", "rate"];
const MOST_MISTAKES: usize = 20;

struct Row {
    cells: Vec<String>,
    bytes: Range<usize>,
}

/// Which cells of a row hold what.
struct Layout {
    axis: Axis,
    age: usize,
    rate: usize,
    width: usize,
}

pub fn read(text: &str) -> Result<Table, Vec<BadInput>> {
    let rows = rows(text);
    let (layout, rows) = layout(&rows).map_err(|mistake| vec![mistake])?;
    let what = if layout.axis == Axis::Age { "age" } else { "duration" };
    let (mut ages, mut rates, mut mistakes) = (Vec::new(), Vec::new(), Vec::new());
    for row in rows {
        let mut refuse = |message: String, hint: &str| mistakes.push(BadInput::new(row.bytes.clone(), message, hint));
        let cell = |index: usize| row.cells.get(index).map_or("", String::as_str);
        if row.cells.len() > layout.width {
            let message = format!("this row has {} cells, but the table has {} columns", row.cells.len(), layout.width);
            refuse(message, "write decimals with a point, as in 0.0012");
        }
        let previous = ages.last().copied();
        let age = whole_number(cell(layout.age), OLDEST);
        match (age, previous) {
            (None, _) => {
                refuse(format!("`{}` is not a whole {what}", cell(layout.age)), "write it in plain digits, as in 30")
            }
            (Some(age), Some(previous)) => {
                out_of_step(what, previous, age).into_iter().for_each(|(message, hint)| refuse(message, hint))
            }
            _ => {}
        }
        ages.extend(age.or(previous.map(|previous| previous + 1)));
        match number(cell(layout.rate)) {
            Some(rate) if (0.0..=1.0).contains(&rate) => rates.push(rate),
            Some(_) => refuse(
                format!("the rate {} is not between 0 and 1", cell(layout.rate)),
                "write rates in units: not in per cent or per mille, and not as survivors",
            ),
            None if cell(layout.rate).is_empty() => {
                refuse("this row has no rate".into(), "fill it in, or remove the row")
            }
            None => {
                refuse(format!("`{}` is not a rate", cell(layout.rate)), "write it with a decimal point, as in 0.0012")
            }
        }
        if mistakes.len() >= MOST_MISTAKES {
            break;
        }
    }
    match ages.first() {
        _ if !mistakes.is_empty() => Err(mistakes),
        Some(first) => Ok(Table { axis: layout.axis, ..Table::by_age(*first, rates) }),
        None => Err(vec![no_rates()]),
    }
}

fn no_rates() -> BadInput {
    BadInput::new(0..0, "this table has no rates", "write a heading `age,q` and then one row for each age")
}

/// The rows that hold anything, without their empty cells at the end.
fn rows(text: &str) -> Vec<Row> {
    let is_data = |line: &&str| !line.trim().is_empty() && !line.starts_with('#');
    let first = text.lines().find(is_data).unwrap_or_default();
    let delimiter = [b';', b'\t'].into_iter().find(|sign| first.as_bytes().contains(sign)).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).comment(Some(b'#'));
    let mut reader = builder.from_reader(text.as_bytes());
    let (mut rows, mut record) = (Vec::new(), csv::StringRecord::new());
    // Text in memory, in rows of any length, gives the reader nothing to fail on.
    while reader.read_record(&mut record).unwrap_or(false) {
        let mut cells: Vec<String> = record.iter().map(|cell| cell.trim().into()).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let end = text[..reader.position().byte() as usize].trim_end_matches('\n').len();
        if !cells.is_empty() {
            rows.push(Row { cells, bytes: text[..end].rfind('\n').map_or(0, |before| before + 1)..end });
        }
    }
    rows
}

fn layout(rows: &[Row]) -> Result<(Layout, &[Row]), BadInput> {
    let (first, rest) = rows.split_first().ok_or_else(no_rates)?;
    if first.cells.iter().all(|cell| number(cell).is_some()) {
        return Ok((Layout { axis: Axis::Age, age: 0, rate: 1, width: 2 }, rows));
    }
    let find = |headings: &[&str]| {
        let mut found =
            (0..first.cells.len()).filter(|&index| headings.contains(&first.cells[index].to_lowercase().as_str()));
        found.next().filter(|_| found.next().is_none())
    };
    let (axis, age) =
        find(&AGE_HEADINGS).map_or((Axis::Duration, find(&DURATION_HEADINGS)), |age| (Axis::Age, Some(age)));
    match (age, find(&RATE_HEADINGS)) {
        (Some(age), Some(rate)) => Ok((Layout { axis, age, rate, width: first.cells.len() }, rest)),
        _ => Err(BadInput::new(
            first.bytes.clone(),
            "the first row does not name one column of ages and one of rates",
            "head them `age,q`, and start any title line with `#`",
        )),
    }
}
