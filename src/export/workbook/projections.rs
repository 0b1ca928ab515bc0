//! Each projection as a sheet, with a row for each of its own.
//!
//! Its columns come first, then the `let` lines and the terms of the totals. To their right stand its arguments, and
//! the lines that have one value.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::amounts::is_amount;
use super::exporter::{Exporter, Link, LinkedFrame};
use super::sheet::{CellFormula, CellStyle, address};
use crate::compile::program::{
    Argument, Definition, Expr, Item, ItemId, Member, Node, OwnMember, Projection, ProjectionLine, Role,
};
use crate::evaluate::{Circumstances, Run, Value, fingerprint};
use crate::results::{Cell, Format, Presentation, Section};

/// A projection that would pass one of these gets no sheet, and its results are values.
const MOST_ROWS: usize = 5000;
const MOST_RUNS: usize = 50;
const MOST_CELLS: usize = 300_000;
/// Above the first row are the title and the headings.
const FIRST_ROW: u32 = 2;

type LineAndRow = (usize, Option<usize>);

pub struct RunLink<'p> {
    pub run: Rc<Run<'p>>,
    /// That of the first value which holds it.
    pub name: OnceCell<&'p str>,
    given: Vec<Link<'p>>,
    /// It is laid out when a cell is first asked for.
    sheet: OnceCell<Option<RunSheet<'p>>>,
}

struct RunSheet<'p> {
    page: usize,
    rows: usize,
    arguments: Vec<Link<'p>>,
    /// By line, if it has a column; and the format of its cells.
    columns: Vec<(Option<u16>, Format)>,
    /// The column of the single values, and the next free row there.
    side: u16,
    side_row: std::cell::Cell<u32>,
    /// `None` while the cell is being linked.
    cells: RefCell<FxHashMap<LineAndRow, Option<Link<'p>>>>,
}

impl<'p> Exporter<'p, '_> {
    /// The projection whose arguments are in the frame.
    pub(super) fn run_called(
        &mut self,
        (id, item, projection): (ItemId, &'p Item, &'p Projection),
        context: LinkedFrame<'_, 'p>,
    ) -> Link<'p> {
        let count = projection.parameters.defaults.len();
        let run = Run::new(id, item, projection, self.evaluator.slots(context.frame)[..count].to_vec());
        self.run_link(run.into(), self.links[context.frame.base..][..count].to_vec())
    }

    /// `book.policy(id)`, whose arguments come from its row in a file.
    pub(super) fn run_of_portfolio(
        &mut self,
        member: &'p Member,
        expr: &'p Expr,
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Link<'p>> {
        let Node::Global(id) = member.object.node else { return None };
        let (Definition::Portfolio(_), Ok(Value::Run(run))) =
            (&self.evaluator.program.item(id).definition, self.evaluator.value(expr, context.frame))
        else {
            return None;
        };
        let mut is_fixed = |expr| self.link(expr, context).is_fixed();
        let is_plain = member.arguments.iter().flatten().all(|argument| is_fixed(&argument.value))
            && run.arguments.iter().all(|argument| argument.cell().is_some())
            && self.in_frame(run.projection.parameters.slots, None, |exporter, context| {
                exporter.evaluator.slots(context.frame)[..run.arguments.len()].clone_from_slice(&run.arguments);
                run.projection
                    .parameters
                    .defaults
                    .iter()
                    .flatten()
                    .all(|default| exporter.link(default, context).is_fixed())
            });
        is_plain.then(|| self.run_link(run.clone(), vec![Link::Fixed; run.arguments.len()]))
    }

    fn run_link(&mut self, run: Rc<Run<'p>>, given: Vec<Link<'p>>) -> Link<'p> {
        let formulas =
            given.iter().map(|link| if let Link::Formula(formula) = link { formula.text.as_str() } else { "," });
        let key = fingerprint(run.item, &run.arguments) + &formulas.collect::<String>();
        if self.runs.len() >= MOST_RUNS && !self.runs.contains_key(&key) {
            return Link::ValueOnly;
        }
        let new = || RunLink { run, name: OnceCell::new(), given, sheet: OnceCell::new() }.into();
        Link::Run(self.runs.entry(key).or_insert_with(new).clone())
    }

    /// Fills the sheet of a projection that is shown as `table`. False if it has none of that name.
    pub(super) fn show_run(
        &mut self,
        link: &Rc<RunLink<'p>>,
        name: &str,
        presentation: &Presentation,
        table: Option<&Section>,
    ) -> bool {
        let Some(sheet) = self.sheet_of(link).filter(|_| link.name.get() == Some(&name)) else { return false };
        for row in 0..sheet.rows {
            link.run.projection.columns().for_each(|(line, _)| drop(self.cell(link, line, Some(row))));
        }
        if let Some(Section::Grid(table)) = table {
            for cell in
                self.outputs[sheet.page].cells.iter_mut().filter(|cell| usize::from(cell.column) < table.columns.len())
            {
                let column = usize::from(cell.column);
                match cell.row {
                    0 => cell.value = presentation.label.clone().map_or(cell.value.clone(), Cell::Text),
                    1 => cell.value = Cell::Text(presentation.heading(table, column)),
                    _ => cell.format = table.columns[column].1,
                }
            }
        }
        true
    }

    fn sheet_of<'r>(&mut self, link: &'r RunLink<'p>) -> Option<&'r RunSheet<'p>> {
        link.sheet.get_or_init(|| self.lay_out(link)).as_ref()
    }

    fn lay_out(&mut self, RunLink { run, name, given, .. }: &RunLink<'p>) -> Option<RunSheet<'p>> {
        let (projection, program, keys) = (run.projection, self.evaluator.program, self.evaluator.keys(run).ok()?);
        let has_column = |line: &ProjectionLine| match line.role {
            Role::Let => line.varies && matches!(program.item(line.item).definition, Definition::Value(_)),
            role => role != Role::Figure,
        };
        let mut lines: Vec<_> = projection.lines.iter().enumerate().filter(|(_, line)| has_column(line)).collect();
        lines.sort_by_key(|(_, line)| (line.role != Role::Column, line.role == Role::Total));
        let (rows, side) = (keys.count() as usize, u16::try_from(lines.len() + 3).ok().filter(|side| *side < 16_000)?);
        let cells = Some(self.projection_cells + rows * lines.len())
            .filter(|cells| rows <= MOST_ROWS && *cells <= MOST_CELLS)?;
        self.projection_cells = cells;
        let heading = |line: &ProjectionLine| {
            format!("{}{}", if line.role == Role::Total { "term of " } else { "" }, line.name.text)
        };
        let headings: Vec<String> = lines.iter().map(|(_, line)| heading(line)).collect();
        let headings = [projection.rows.name.as_str()]
            .into_iter()
            .chain(headings.iter().map(String::as_str))
            .chain(["", "name", "value"]);
        let page =
            self.new_page(name.get_or_init(|| &run.item.name.text), &run.to_string(), &headings.collect::<Vec<_>>());
        for row in 0..keys.count() {
            let at = self.outputs[page].new_row();
            self.outputs[page].constant((at, 0), keys.get(row).key(), CellStyle::Plain, projection.key_column().1);
        }
        let mut columns: Vec<_> = projection.lines.iter().map(|line| (None, line.format)).collect();
        (1..).zip(lines).for_each(|(column, (line, _))| columns[line].0 = Some(column));
        let mut sheet = RunSheet {
            page,
            rows,
            arguments: given.clone(),
            columns,
            side,
            side_row: FIRST_ROW.into(),
            cells: RefCell::default(),
        };
        for (slot, name) in run.item.signature.iter().flat_map(|signature| &signature.names).enumerate() {
            let Some(cell) = run.arguments[slot].cell() else { continue };
            let at = self.side_place(&sheet, name);
            sheet.arguments[slot] = match &given[slot] {
                Link::Fixed if cell.finite_number().is_some() && is_amount(program, projection, slot) => {
                    self.outputs[page].constant(at, cell, CellStyle::Input, Format::default());
                    Link::Formula(CellFormula::data(self.outputs[page].reference(at.0, at.1)))
                }
                link => self.show(page, at, &cell, link.clone(), Format::default()),
            };
        }
        Some(sheet)
    }

    fn side_place(&mut self, sheet: &RunSheet, name: &str) -> (u32, u16) {
        let row = sheet.side_row.replace(sheet.side_row.get() + 1);
        self.outputs[sheet.page].text(row, sheet.side - 1, name, CellStyle::Plain);
        (row, sheet.side)
    }

    /// An argument, the key or a cell, as a line reads it.
    pub(super) fn part_of_run(
        &mut self,
        link: &Rc<RunLink<'p>>,
        expr: &'p Expr,
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Link<'p>> {
        let (sheet, run) = (self.sheet_of(link)?, &link.run);
        match &expr.node {
            Node::Argument(slot) => Some(sheet.arguments[*slot].clone()),
            Node::Cell(line, None) => self.cell(link, run.projection.place_of(*line), run.row.get()),
            Node::Cell(line, Some(row)) => self.cell_in_row(link, run.projection.place_of(*line), row, context),
            _ => Some(match run.key(run.row.get())? {
                Value::Number(_) => Link::Formula(CellFormula::fixed(
                    self.outputs[sheet.page].reference(FIRST_ROW + run.row.get()? as u32, 0),
                )),
                _ => Link::Fixed,
            }),
        }
    }

    pub(super) fn run_member(
        &mut self,
        link: &Rc<RunLink<'p>>,
        member: &'p Member,
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Link<'p>> {
        let (sheet, run) = (self.sheet_of(link)?, &link.run);
        let id = match run.item.member(&member.name.text)? {
            OwnMember::Parameter(slot) => return member.arguments.is_none().then(|| sheet.arguments[slot].clone()),
            OwnMember::Let(id) => id,
            OwnMember::Column(_) => return None,
        };
        let (item, line) = (self.evaluator.program.item(id), run.projection.place_of(id));
        match (&item.definition, &member.arguments) {
            (Definition::Function(_), Some(arguments)) => {
                self.call(id, item, arguments, context, Some(&Link::Run(link.clone())))
            }
            (_, Some(row)) => self.cell_in_row(link, line, row, context),
            (_, None) if sheet.columns[line].0.is_some() && run.projection.lines[line].role != Role::Total => {
                (0..sheet.rows).map(|row| self.cell(link, line, Some(row))).collect::<Option<_>>().map(Link::List)
            }
            (_, None) => self.cell(link, line, None),
        }
    }

    fn cell_in_row(
        &mut self,
        link: &Rc<RunLink<'p>>,
        line: usize,
        row: &'p [Argument],
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Link<'p>> {
        let ([Argument { value: key, .. }], run) = (row, &link.run) else { return None };
        // A line without a column may hold a table, and this is then a call.
        self.sheet_of(link)?.columns[line].0.filter(|_| self.link(key, context).is_fixed())?;
        let key = self.evaluator.value(key, context.frame).ok()?;
        let missing = Link::Formula(CellFormula::fixed("NA()".into()));
        self.evaluator.keys(run).ok()?.position(&key).map_or(Some(missing), |row| self.cell(link, line, Some(row)))
    }

    /// Writes a cell when it is first asked for, and gives the link by which others read it.
    pub(super) fn cell(&mut self, link: &Rc<RunLink<'p>>, line: usize, row: Option<usize>) -> Option<Link<'p>> {
        let (sheet, run) = (self.sheet_of(link)?, &link.run);
        let (own, (column, format)) = (&run.projection.lines[line], sheet.columns[line]);
        let row = row.filter(|_| column.is_some() && own.role != Role::Total);
        if let Some(known) = sheet.cells.borrow().get(&(line, row)) {
            return known.clone();
        }
        sheet.cells.borrow_mut().insert((line, row), None);
        let outer = (std::mem::take(&mut self.depth), self.evaluator.suspend_work());
        let value = self.evaluator.cell(run, run.place(line, row)).ok();
        let found = value.and_then(|value| {
            let found = if own.role == Role::Total {
                self.total(link, sheet, line)?
            } else {
                self.line_in_row(link, line, row).1
            };
            let Some(cell) = value.cell() else { return Some(found) };
            let at = match (row, column) {
                (Some(row), Some(column)) => (FIRST_ROW + row as u32, column),
                _ => self.side_place(sheet, &own.name.text),
            };
            Some(self.put_cell(sheet, at, &cell, found, format))
        });
        self.depth = outer.0;
        self.evaluator.resume_work(outer.1);
        sheet.cells.borrow_mut().insert((line, row), found.clone());
        found
    }

    /// Others read a constant from its cell too.
    fn put_cell(&mut self, sheet: &RunSheet, at: (u32, u16), cell: &Cell, link: Link<'p>, format: Format) -> Link<'p> {
        let is_mere_value = matches!((&link, cell), (Link::Formula(formula), Cell::Number(number)) if formula.is_stale && formula.text == CellFormula::number(*number).text);
        match self.show(sheet.page, at, cell, if is_mere_value { Link::ValueOnly } else { link }, format) {
            Link::Fixed if cell.finite_number().is_some() => {
                Link::Formula(CellFormula::fixed(self.outputs[sheet.page].reference(at.0, at.1)))
            }
            link => link,
        }
    }

    /// The value of a line's expression in a row, if it is a total's; and its link.
    fn line_in_row(&mut self, link: &Rc<RunLink<'p>>, line: usize, row: Option<usize>) -> (Option<Cell>, Link<'p>) {
        let (run, own) = (&link.run, &link.run.projection.lines[line]);
        let (Definition::Value(body), false) =
            (&self.evaluator.program.item(own.item).definition, crate::stack::is_full())
        else {
            return (None, Link::ValueOnly);
        };
        let (outer, in_cell) = (run.row.replace(row), Circumstances { in_cell: true, ..Default::default() });
        let found = crate::stack::with_room(|| {
            self.in_frame(body.slots, Some(&Link::Run(link.clone())), |exporter, context| {
                let mut term = || {
                    exporter
                        .evaluator
                        .under(in_cell, |evaluator| evaluator.value(&body.expr, context.frame))
                        .ok()?
                        .cell()
                };
                ((own.role == Role::Total).then(&mut term).flatten(), exporter.link(&body.expr, context))
            })
        });
        run.row.set(outer);
        found
    }

    fn total(&mut self, link: &Rc<RunLink<'p>>, sheet: &RunSheet, line: usize) -> Option<Link<'p>> {
        let (column, mut terms) = (sheet.columns[line].0?, Vec::new());
        for row in 0..sheet.rows {
            self.evaluator.refill_work();
            let (term, found) = self.line_in_row(link, line, Some(row));
            let at = (FIRST_ROW + row as u32, column);
            let Link::Formula(term) = self.put_cell(sheet, at, &term?, found, sheet.columns[line].1) else {
                return Some(Link::ValueOnly);
            };
            terms.push(term);
        }
        let cells =
            [self.outputs[sheet.page].reference(FIRST_ROW, column), address(FIRST_ROW + sheet.rows as u32 - 1, column)];
        Some(Link::Formula(CellFormula::of(format!("SUM({})", cells.join(":")), &terms)))
    }
}
