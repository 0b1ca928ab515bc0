//! Each grid as a sheet.

use super::exporter::{Exporter, Link, LinkedFrame};
use super::sheet::{CellStyle, WorkbookSheet};
use crate::compile::program::{Grid, GridLine, ItemId, Loop, Member, Node, OwnMember};
use crate::evaluate::{Circumstances, GridValue, Value};
use crate::report::Matrix;
use crate::results::{Cell, Sheet};

/// Later rows are values.
const MOST_LIVE_ROWS: usize = 5000;

impl<'p> Exporter<'p, '_> {
    /// Gives the links of its cells, row by row.
    pub(super) fn grid(&mut self, grid: &'p Grid, sheet: &Sheet) -> Link<'p> {
        let is_solved = |line: &GridLine| matches!(line, GridLine::Cell { value, format: Some(_), .. } if matches!(value.node, Node::Search(_)));
        let shown = grid.lines.iter().filter(|line| matches!(line, GridLine::Cell { format: Some(_), .. }));
        // A solved column has its residual in the next.
        let widths: Vec<u16> =
            grid.loops.iter().map(|_| 1).chain(shown.map(|line| 1 + u16::from(is_solved(line)))).collect();
        let names = (0..sheet.columns.len()).map(|column| grid.presentation.heading(sheet, column));
        let headings = names
            .zip(&widths)
            .flat_map(|(name, width)| [name.clone(), format!("residual of {name}")].into_iter().take((*width).into()));
        let headings: Vec<String> = headings.collect();
        // A matrix comes first, and reads the cells of the grid's own rows.
        let matrix = grid.presentation.matrix(sheet).map(|matrix| {
            let headings: Vec<&str> = matrix.sheet.columns.iter().map(|(heading, _)| heading.as_str()).collect();
            (self.new_page(&sheet.name, &matrix.sheet.name, &headings), matrix)
        });
        let name = if matrix.is_some() {
            format!("{} rows", sheet.name.chars().take(21).collect::<String>())
        } else {
            sheet.name.clone()
        };
        let headings: Vec<&str> = headings.iter().map(String::as_str).collect();
        let page = self.new_page(&name, &grid.presentation.title(&sheet.name), &headings);
        let columns: Vec<u16> =
            widths.iter().scan(0, |next, width| Some(std::mem::replace(next, *next + width))).collect();
        let mut rows = Vec::new();
        self.in_frame(grid.slots, None, |exporter, context| {
            exporter.add_rows(&GridSheet { grid, sheet, page, columns: &columns }, &grid.loops, context, &mut rows)
        });
        for cells in &sheet.rows[rows.len()..] {
            let row = self.outputs[page].new_row();
            for (index, cell) in cells.iter().enumerate() {
                let cell_style = if index < grid.loops.len() { CellStyle::Plain } else { CellStyle::Value };
                self.outputs[page].constant((row, columns[index]), cell.clone(), cell_style, sheet.columns[index].1);
            }
        }
        matrix.into_iter().for_each(|(page, matrix)| self.add_matrix(page, &matrix, &rows));
        Link::List(rows.into())
    }

    /// `rows` are the links of the grid's first rows.
    fn add_matrix(&mut self, page: usize, Matrix { sheet, places }: &Matrix, rows: &[Link<'p>]) {
        let (first, keys) = (self.outputs[page].end, places.first().map_or(0, |(_, column)| *column));
        for cells in &sheet.rows {
            let row = self.outputs[page].new_row();
            for (column, (cell, (_, format))) in (0..).zip(cells.iter().zip(&sheet.columns)).take(keys) {
                self.outputs[page].constant((row, column), cell.clone(), CellStyle::Plain, *format);
            }
        }
        for (at, &(row, column)) in places.iter().enumerate() {
            let link = if let Some(Link::List(cells)) = rows.get(at) { cells.last().cloned() } else { None };
            let (place, format) = ((first + row as u32, column as u16), sheet.columns[column].1);
            self.show(page, place, &sheet.rows[row][column], link.unwrap_or(Link::ValueOnly), format);
        }
    }

    /// Stops at the first row that cannot be followed.
    fn add_rows(
        &mut self,
        table: &GridSheet<'_, 'p>,
        loops: &'p [Loop],
        context: LinkedFrame<'_, 'p>,
        rows: &mut Vec<Link<'p>>,
    ) -> Option<()> {
        let Some((looping, inner)) = loops.split_first() else {
            let cells = table.sheet.rows.get(rows.len()).filter(|_| rows.len() < MOST_LIVE_ROWS)?;
            rows.push(self.add_row(table, cells, context));
            return Some(());
        };
        self.keys(looping, context, u64::MAX)?.into_iter().try_for_each(|(value, link)| {
            self.set(context, looping.slot, value, link);
            crate::stack::with_room(|| self.add_rows(table, inner, context, rows))
        })
    }

    fn add_row(
        &mut self,
        &GridSheet { grid, sheet, page, columns }: &GridSheet<'_, 'p>,
        cells: &[Cell],
        context: LinkedFrame<'_, 'p>,
    ) -> Link<'p> {
        let (row, mut links) = (self.outputs[page].new_row(), Vec::new());
        self.evaluator.refill_work();
        for (index, looping) in grid.loops.iter().enumerate() {
            let link = self.links[context.frame.base + looping.slot].clone();
            links.push(self.show(
                page,
                (row, columns[index]),
                &cells[index],
                if link.is_input_independent() && !link.is_stale() { Link::Fixed } else { link },
                sheet.columns[index].1,
            ));
        }
        for line in &grid.lines {
            let GridLine::Cell { slot, value: expr, format, .. } = line else { continue };
            let in_cell = Circumstances { in_cell: true, ..Default::default() };
            let value =
                self.evaluator.under(in_cell, |evaluator| evaluator.value(expr, context.frame)).unwrap_or(Value::None);
            let place = format.map(|format| (page, (row, columns[links.len()]), format));
            let link = self.place(expr, &value, context, place.as_slice());
            links.extend(format.map(|_| link.clone()));
            self.set(context, *slot, value, link);
        }
        Link::List(links.into())
    }

    pub(super) fn grid_member(
        &mut self,
        rows: &GridValue,
        member: &'p Member,
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Link<'p>> {
        let (item, id): (_, ItemId) = (self.evaluator.program.item(rows.id), rows.id);
        let (Link::List(links), Some(OwnMember::Column(column))) = (self.global(id), item.member(&member.name.text))
        else {
            return None;
        };
        let cell = |row: usize| if let Link::List(cells) = links.get(row)? { cells.get(column).cloned() } else { None };
        let Some(arguments) = &member.arguments else {
            return (0..rows.sheet.rows.len()).map(cell).collect::<Option<_>>().map(Link::List);
        };
        let mut keys = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            let link = self.link(&argument.value, context);
            let is_fixed = link.is_fixed() || matches!(link, Link::Basis(_));
            keys.push((
                item.signature.as_ref()?.slot(position, argument)?,
                self.evaluator.value(&argument.value, context.frame).ok().filter(|_| is_fixed)?.key(),
            ));
        }
        cell(rows.sheet.rows.iter().position(|row| keys.iter().all(|(slot, key)| row[*slot] == *key))?)
    }

    /// A sheet among the outputs, with a name that a workbook allows.
    pub(super) fn new_page(&mut self, name: &str, title: &str, headings: &[&str]) -> usize {
        let short: String = name.chars().take(26).collect();
        let is_taken = |name: &str| {
            let others = self.outputs.iter().map(|page| page.name.as_str()).chain([
                "Assumptions",
                "Premiums",
                "Reserves",
                "Inputs",
                "History",
            ]);
            let is_for_columns =
                name.to_lowercase().strip_prefix("columns ").is_some_and(|rest| rest.parse::<u32>().is_ok());
            is_for_columns || others.into_iter().any(|other| other.to_lowercase() == name.to_lowercase())
        };
        let free = [short.clone(), format!("{short} grid")]
            .into_iter()
            .chain((2..).map(|number| format!("{short} ({number})")))
            .find(|name| !is_taken(name));
        self.outputs.push(WorkbookSheet::new(&free.unwrap_or(short), title, headings));
        self.outputs.len() - 1
    }
}

#[derive(Clone, Copy)]
struct GridSheet<'a, 'p> {
    grid: &'p Grid,
    sheet: &'a Sheet,
    page: usize,
    /// Where each of the grid's columns is on the page.
    columns: &'a [u16],
}
