//! The sheet of the spec's outputs and named values.

use rustc_hash::FxHashSet;

use super::exporter::{Exporter, Link, LinkedFrame, OutputCell};
use super::sheet::{CellFormula, CellStyle};
use crate::compile::program::{Definition, Expr, Goal, ItemId, Node, Output, Search};
use crate::evaluate::{Eval, Value};
use crate::results::{Cell, Format, Section};

impl<'p> Exporter<'p, '_> {
    pub(super) fn export(&mut self, sections: &[Section]) {
        let (program, mut items, mut names) = (self.evaluator.program, Vec::new(), FxHashSet::default());
        let (mut runs, mut figure_cells) = (Vec::new(), Vec::new());
        for output in &program.outputs {
            match output {
                Output::Show { name, item, format, label, .. }
                    if sections
                        .iter()
                        .any(|section| matches!(section, Section::Value { name: own, .. } if *own == name.text)) =>
                {
                    if names.insert(name.text.as_str()) {
                        let place = self.named_row(label.as_ref().unwrap_or(&name.text), *format);
                        self.output_cells.insert(*item, place);
                    }
                    items.push(*item);
                }
                Output::Show { name, item, .. } => {
                    let Ok(Value::Run(run)) = self.evaluator.named(*item) else { continue };
                    let presentation = program.presentation(output);
                    let figures = run.projection.figures().map(|(_, line)| format!("{}.{}", name.text, line.name.text));
                    let shown = sections.iter().filter(|section| figures.clone().any(|name| name == section.name()));
                    for ((line, _), section) in run.projection.figures().zip(shown) {
                        if let Section::Value { name, cell, format } = section
                            && names.insert(name.as_str())
                        {
                            figure_cells.push((
                                *item,
                                line,
                                cell,
                                self.named_row(&presentation.value_title(name), *format),
                            ));
                        }
                    }
                    runs.extend(names.insert(&name.text).then_some((*item, name.text.as_str(), presentation)));
                }
                Output::Grid(id) => {
                    names.insert(&program.item(*id).name.text);
                    items.push(*id);
                }
                _ => {}
            }
        }
        for section in sections.iter().filter(|section| !names.contains(section.name())) {
            self.add_values(section);
        }
        self.outputs[0].end += 1;
        for (id, name, presentation) in runs {
            let table = sections.iter().find(|section| section.name() == name);
            let is_live = matches!(self.global(id), Link::Run(run) if self.show_run(&run, name, &presentation, table));
            table.filter(|_| !is_live).into_iter().for_each(|table| self.add_values(table));
        }
        for (id, line, cell, (page, at, format)) in figure_cells {
            let link = if let Link::Run(run) = self.global(id) { self.cell(&run, line, None) } else { None };
            self.show(page, at, cell, link.unwrap_or(Link::ValueOnly), format);
        }
        items.into_iter().for_each(|id| drop(self.global(id)));
        for id in &program.named {
            if let Definition::Lookup(lookup) = &program.item(*id).definition {
                self.lookup_page(*id, lookup);
            }
            if let (Definition::Value(_), Ok(Value::Contract(_))) =
                (&program.item(*id).definition, self.quiet_value(*id))
                && let Link::Contract(contract) = self.global(*id)
                && !contract.call.depends_on_duration_asked()
            {
                self.schedule(&contract);
            }
        }
        for id in program
            .parameters
            .iter()
            .filter(|id| !self.globals.get(id).is_some_and(|link| matches!(link, Link::Formula(_))))
            .collect::<Vec<_>>()
        {
            let (value, row, name) = (
                self.quiet_value(*id).map_or(Cell::None, |value| value.key()),
                self.assumptions.new_row(),
                &program.item(*id).name,
            );
            self.assumptions.text(row, 0, &name.text, CellStyle::Plain);
            self.assumptions.constant((row, 1), value, CellStyle::Plain, Format::default());
            self.assumptions.text(
                row,
                2,
                &format!("{}; for information: no formula uses this cell", self.sources.locate(name.span)),
                CellStyle::Plain,
            );
        }
    }

    /// Only what the outputs have not needed is looked at without solving anything.
    fn quiet_value(&mut self, id: ItemId) -> Eval<Value<'p>> {
        match self.evaluator.program.item(id).definition {
            Definition::Value(_) => self.evaluator.dry_run(|evaluator| evaluator.named(id)),
            _ => Ok(Value::None),
        }
    }

    fn named_row(&mut self, name: &str, format: Format) -> OutputCell {
        let row = self.outputs[0].new_row();
        self.outputs[0].text(row, 0, name, CellStyle::Plain);
        (0, (row, 1), format)
    }

    /// Results that come from files.
    fn add_values(&mut self, section: &Section) {
        match section {
            Section::Value { name, cell, format } => {
                let (page, at, format) = self.named_row(name, *format);
                self.show(page, at, cell, Link::ValueOnly, format);
            }
            Section::Grid(sheet) => {
                let page = self.new_page(
                    &sheet.name,
                    &sheet.name,
                    &sheet.columns.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>(),
                );
                for cells in &sheet.rows {
                    let row = self.outputs[page].new_row();
                    (0..).zip(cells).zip(&sheet.columns).for_each(|((column, cell), (_, format))| {
                        self.outputs[page].constant((row, column), cell.clone(), CellStyle::Value, *format)
                    });
                }
            }
        }
    }

    pub(super) fn global(&mut self, id: ItemId) -> Link<'p> {
        if self.globals.contains_key(&id) || crate::stack::is_full() {
            return self.globals.get(&id).cloned().unwrap_or(Link::ValueOnly);
        }
        self.globals.insert(id, Link::ValueOnly);
        let outer = (std::mem::take(&mut self.depth), self.evaluator.suspend_work());
        let link =
            crate::stack::with_room(|| match (&self.evaluator.program.item(id).definition, self.evaluator.named(id)) {
                (Definition::Value(body), Ok(value)) => self.in_frame(body.slots, None, |exporter, context| {
                    exporter.named_value(id, &body.expr, &value, context)
                }),
                (Definition::Grid(grid), Ok(Value::Grid(rows))) => self.grid(grid, &rows.sheet),
                _ => Link::ValueOnly,
            });
        self.depth = outer.0;
        self.evaluator.resume_work(outer.1);
        self.globals.insert(id, link.clone());
        link
    }

    fn named_value(&mut self, id: ItemId, expr: &'p Expr, value: &Value<'p>, context: LinkedFrame<'_, 'p>) -> Link<'p> {
        let (program, output_cell) = (self.evaluator.program, self.output_cells.get(&id).copied());
        let name = &program.item(id).name;
        if let Node::Search(search) = &expr.node {
            let is_pick = |own: &ItemId, index| matches!(&program.item(*own).definition, Definition::Value(body) if matches!(body.expr.node, Node::Pick(system, at) if (system, at) == (id, index)));
            let owners = (0..search.unknowns.len()).map(|index| {
                program.named.iter().copied().find(|own| is_pick(own, index)).or((index == 0).then_some(id))
            });
            let places: Vec<OutputCell> = owners
                .flatten()
                .map(|own| {
                    self.output_cells
                        .remove(&own)
                        .unwrap_or_else(|| self.named_row(&program.item(own).name.text, Format::default()))
                })
                .collect();
            return self.place(expr, value, context, &places);
        }
        let link = match (self.link(expr, context), value) {
            (Link::Fixed, Value::Number(rate)) if self.rates.contains(&id) => {
                let label =
                    if name.text.contains("interest") { name.text.clone() } else { format!("interest: {}", name.text) };
                Link::Formula(self.input(&label, *rate, name.span))
            }
            (link, _) => link,
        };
        if let Link::Run(run) = &link {
            run.name.get_or_init(|| &name.text);
        }
        let is_own = !matches!(expr.node, Node::Pick(..)) && !self.rates.contains(&id);
        let needs_cell = is_own
            && matches!(value, Value::Number(number) if number.is_finite())
            && matches!(link, Link::Formula(_) | Link::ValueOnly);
        let output_cell = output_cell
            .filter(|_| self.output_cells.contains_key(&id))
            .or_else(|| needs_cell.then(|| self.named_row(&name.text, Format::default())));
        let Some((page, at, format)) = output_cell else { return link };
        self.outputs[0].text(at.0, 4, &self.sources.quote(expr.span), CellStyle::Plain);
        self.show(page, at, &value.key(), link, format)
    }

    /// Puts an expression's value at the first place, if there is one. A search takes a place for each unknown.
    pub(super) fn place(
        &mut self,
        expr: &'p Expr,
        value: &Value<'p>,
        context: LinkedFrame<'_, 'p>,
        places: &[OutputCell],
    ) -> Link<'p> {
        let link = match (&expr.node, value) {
            (Node::Search(search), Value::Number(_) | Value::List(_)) => {
                return self.solved(expr, search, context, places).unwrap_or(Link::ValueOnly);
            }
            _ => self.link(expr, context),
        };
        places.first().map_or(link.clone(), |(page, at, format)| self.show(*page, *at, &value.key(), link, *format))
    }

    /// Writes a cell, and gives the link by which others use it.
    pub(super) fn show(
        &mut self,
        page: usize,
        at: (u32, u16),
        cell: &Cell,
        link: Link<'p>,
        format: Format,
    ) -> Link<'p> {
        let formula = if let Link::Formula(term) = &link { Some(term.clone()) } else { None };
        let is_constant =
            matches!(link, Link::Fixed) || formula.is_none() && link.is_input_independent() && !link.is_stale();
        let kind = match &formula {
            _ if is_constant => "constant",
            Some(term) if term.is_stale => "formula that uses a value",
            Some(_) => "formula",
            None => "value",
        };
        if page == 0 {
            self.outputs[0].text(at.0, 3, kind, CellStyle::Plain);
        }
        if is_constant {
            self.outputs[page].constant(at, cell.clone(), CellStyle::Plain, format);
            return link;
        }
        let reference = self.outputs[page].put(at, cell.clone(), formula, format);
        if let Cell::Number(_) | Cell::Truth(_) = cell { Link::Formula(reference) } else { link }
    }

    /// Each unknown as a value, with the residual of its equation as a formula in the next column.
    pub(super) fn solved(
        &mut self,
        expr: &'p Expr,
        search: &'p Search,
        context: LinkedFrame<'_, 'p>,
        places: &[OutputCell],
    ) -> Option<Link<'p>> {
        let answers = self.evaluator.all_unknowns(search, expr.span, context.frame).ok().flatten()?;
        let place = |(index, unknown): (usize, &crate::compile::program::Unknown)| {
            places
                .get(index)
                .copied()
                .unwrap_or_else(|| self.named_row(&format!("{} (within a formula)", unknown.name), Format::default()))
        };
        let places: Vec<OutputCell> = search.unknowns.iter().enumerate().map(place).collect();
        let is_stale = !matches!(self.without_formula(expr, context), Link::Fixed);
        let mut links = Vec::new();
        for ((unknown, answer), &(page, at, format)) in search.unknowns.iter().zip(answers).zip(&places) {
            let reference = CellFormula { is_stale, ..self.outputs[page].put(at, Cell::Number(answer), None, format) };
            // The residual is meant to be that of this very value.
            self.set(
                context,
                unknown.slot,
                Value::Number(answer),
                Link::Formula(CellFormula { is_stale: false, ..reference.clone() }),
            );
            links.push(Link::Formula(reference));
            if page == 0 {
                self.outputs[0].text(at.0, 3, "solved value", CellStyle::Plain);
                self.outputs[0].text(at.0, 4, &self.sources.quote(expr.span), CellStyle::Plain);
            }
        }
        let equations =
            search.target.conjuncts().into_iter().filter(|_| matches!(search.goal, Goal::Solve | Goal::SolveWhole));
        for (equation, &(page, (row, column), _)) in equations.zip(&places) {
            let Node::Compare(_, sides) = &equation.node else { continue };
            let [Ok(left), Ok(right)] = sides.each_ref().map(|side| self.evaluator.number(side, context.frame)) else {
                continue;
            };
            let formula =
                if let Some(Link::Formula(term)) = self.combine(&sides.each_ref(), context, &|sides| sides.join("-")) {
                    Some(term)
                } else {
                    None
                };
            self.outputs[page].put(
                (row, column + 1),
                Cell::Number(left - right),
                formula,
                Format { digits: Some(10), ..Format::default() },
            );
        }
        search.unknowns.iter().for_each(|unknown| self.links[context.frame.base + unknown.slot] = Link::Fixed);
        if search.gives_all { Some(Link::List(links.into())) } else { links.into_iter().next() }
    }
}
