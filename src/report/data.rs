//! JSON, YAML and CSV: full precision, unscaled by `as`.

use serde_json::{Map, Value, json};

use super::blocks;
use super::fields::push_text;
use crate::decimal::in_full;
use crate::results::{Cell, Section};

/// Whole numbers up to this are exact in a double, and are written without a point.
const LARGEST_EXACT: f64 = 9e15;

pub fn json(sections: &[Section], warnings: &[String]) -> String {
    serialised(&document(sections, warnings), false)
}

pub fn yaml(sections: &[Section], warnings: &[String]) -> String {
    serialised(&document(sections, warnings), true)
}

pub fn serialised(document: &Value, as_yaml: bool) -> String {
    if as_yaml { super::yaml::write(document) } else { format!("{document:#}\n") }
}

/// A value, or the rows of a grid as objects.
pub fn content(section: &Section) -> Value {
    match section {
        Section::Value { cell, .. } => value(cell),
        Section::Grid(sheet) => {
            let names = || sheet.columns.iter().map(|(name, _)| name.clone());
            sheet.rows.iter().map(|row| Value::Object(names().zip(row.iter().map(value)).collect())).collect()
        }
    }
}

fn document(sections: &[Section], warnings: &[String]) -> Value {
    let (mut values, mut grids) = (Map::new(), Map::new());
    for section in sections {
        match section {
            Section::Value { name, .. } => values.insert(name.clone(), content(section)),
            Section::Grid(sheet) => grids.insert(sheet.name.clone(), content(section)),
        };
    }
    json!({ "values": values, "grids": grids, "warnings": warnings })
}

fn value(cell: &Cell) -> Value {
    match cell {
        Cell::None => Value::Null,
        Cell::Number(number) if number.is_infinite() => in_full(*number).into(),
        Cell::Number(number) if number.fract() == 0.0 && number.abs() < LARGEST_EXACT => (*number as i64).into(),
        Cell::Number(number) => (*number).into(),
        Cell::Truth(truth) => (*truth).into(),
        Cell::Text(text) => text.as_str().into(),
        Cell::List(items) => items.iter().map(value).collect(),
    }
}

/// One table if there is one block. Several are parted by an empty row, each grid under its name,
/// and all rows are filled to the same length.
pub fn csv(sections: &[Section]) -> String {
    let several = blocks(sections).count() > 1;
    let mut rows: Vec<Vec<String>> = Vec::new();
    for block in blocks(sections) {
        rows.extend((!rows.is_empty()).then(Vec::new));
        if let [Section::Value { .. }, ..] = block {
            rows.push(vec!["name".into(), "value".into()]);
        }
        for section in block {
            match section {
                Section::Value { name, cell, .. } => rows.push(vec![name.clone(), field(cell)]),
                Section::Grid(sheet) => {
                    rows.extend(several.then(|| vec![sheet.name.clone()]));
                    rows.push(sheet.columns.iter().map(|(name, _)| name.clone()).collect());
                    rows.extend(sheet.rows.iter().map(|row| row.iter().map(field).collect()));
                }
            }
        }
    }
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    let mut out = Vec::new();
    for mut row in rows {
        row.resize(width, String::new());
        for (column, field) in row.iter().enumerate() {
            push_text(&mut out, field.as_bytes(), b',');
            out.push(if column + 1 == width { b'\n' } else { b',' });
        }
    }
    String::from_utf8_lossy(&out).into()
}

pub fn field(cell: &Cell) -> String {
    match cell {
        Cell::None => String::new(),
        Cell::Number(number) => in_full(*number),
        Cell::Text(text) => text.clone(),
        Cell::Truth(_) | Cell::List(_) => value(cell).to_string(),
    }
}
