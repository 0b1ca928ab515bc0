//! Labels, and a grid as a matrix.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::cells;
use crate::decimal::shared_decimals;
use crate::results::{Cell, Format, Presentation, Section, Sheet};

/// A grid with the values of one key side by side.
pub struct Matrix {
    pub sheet: Sheet,
    /// For each row of the grid, the row and the column of its value here.
    pub places: Vec<(usize, usize)>,
}

fn label_of(labels: &[(String, String)], name: &str) -> String {
    labels.iter().find(|(own, _)| own == name).map_or(name, |(_, label)| label).into()
}

impl Presentation {
    pub fn apply(&self, section: &Section) -> Section {
        match section {
            Section::Grid(sheet) if self.across.is_some() || self.has_labels() => {
                Section::Grid(Arc::new(self.matrix(sheet).map_or_else(|| self.labelled(sheet), |matrix| matrix.sheet)))
            }
            Section::Value { name, cell, format } => {
                Section::Value { name: self.value_title(name), cell: cell.clone(), format: *format }
            }
            Section::Grid(_) => section.clone(),
        }
    }

    fn has_labels(&self) -> bool {
        self.label.is_some() || !self.column_labels.is_empty()
    }

    pub fn value_title(&self, name: &str) -> String {
        self.figure_labels.as_ref().map_or_else(|| self.title(name), |labels| label_of(labels, name))
    }

    pub fn title(&self, name: &str) -> String {
        self.label.as_deref().unwrap_or(name).into()
    }

    pub fn heading(&self, sheet: &Sheet, column: usize) -> String {
        label_of(&self.column_labels, &sheet.columns[column].0)
    }

    pub fn labelled(&self, sheet: &Sheet) -> Sheet {
        let columns = sheet.columns.iter().enumerate().map(|(at, (_, format))| (self.heading(sheet, at), *format));
        Sheet { name: self.title(&sheet.name), columns: columns.collect(), rows: sheet.rows.clone() }
    }

    /// `None` unless it is asked for. Rows and columns come in the order in which they first occur.
    pub fn matrix(&self, grid: &Sheet) -> Option<Matrix> {
        let (across, value) = (self.across?, grid.columns.len() - 1);
        let (others, mut format) = ((0..value).filter(|key| *key != across).collect::<Vec<_>>(), grid.columns[value].1);
        let numbers = grid.rows.iter().filter_map(|row| row[value].finite_number());
        format.digits =
            format.digits.or_else(|| shared_decimals(numbers, format.unit).map(|decimals| decimals.min(20) as u8));
        let (mut rows, mut columns) = (FxHashMap::default(), FxHashMap::default());
        let mut sheet = Sheet { name: String::new(), columns: Vec::new(), rows: Vec::new() };
        sheet.columns.extend(others.iter().map(|key| (self.heading(grid, *key), grid.columns[*key].1)));
        let across_name = self.heading(grid, across);
        match sheet.columns.last_mut() {
            Some((corner, _)) => *corner += &format!(" \\ {across_name}"),
            None => sheet.columns.push((across_name, Format::default())),
        }
        let mut places = Vec::new();
        for cells in &grid.rows {
            let keys: Vec<Cell> = others.iter().map(|key| cells[*key].clone()).collect();
            let row = *rows.entry(format!("{keys:?}")).or_insert_with(|| {
                sheet.rows.push(if keys.is_empty() { vec![Cell::Text(self.heading(grid, value))] } else { keys });
                sheet.rows.len() - 1
            });
            let column = *columns.entry(format!("{:?}", cells[across])).or_insert_with(|| {
                sheet.columns.push((cells::shown(&cells[across], grid.columns[across].1), format));
                sheet.columns.len() - 1
            });
            places.push((row, column));
        }
        sheet.rows.iter_mut().for_each(|row| row.resize(sheet.columns.len(), Cell::Text(String::new())));
        grid.rows
            .iter()
            .zip(&places)
            .for_each(|(cells, &(row, column))| sheet.rows[row][column] = cells[value].clone());
        sheet.name = match (&self.label, self.column_labels.last()) {
            (Some(label), None) => label.clone(),
            _ => format!("{}: {}", self.title(&grid.name), self.heading(grid, value)),
        };
        Some(Matrix { sheet, places })
    }
}
