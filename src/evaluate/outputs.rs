//! A spec's outputs, and the named values that they need.

use super::evaluator::{Global, Mode};
use super::{Cause, Eval, Evaluator, Event, Fault, Value};
use crate::compile::program::{Definition, Format, ItemId, Name, Output};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::results::{Cell, Section};

impl<'p> Evaluator<'p> {
    /// For each of the program's outputs its results, if it has any that the evaluator can give.
    /// `tell` learns each as soon as it is there.
    pub fn outputs(&mut self, tell: &mut dyn FnMut(&Output, &[Section])) -> Vec<Vec<Section>> {
        let program = self.program;
        crate::stack::with_room(|| {
            let results = program.outputs.iter().map(|output| (output, self.output(output)));
            let sections = results.inspect(|(output, sections)| tell(output, sections)).map(|(_, own)| own).collect();
            self.dry_run(|evaluator| program.unused.iter().for_each(|id| drop(evaluator.named(*id))));
            sections
        })
    }

    /// Evaluates one value or grid and nothing else. Of a grid, `row` picks one, from 0.
    pub fn only(&mut self, item: ItemId, row: Option<usize>) {
        self.mode = row.map_or(Mode::Full, |row| Mode::OneRow { grid: item, row });
        if let Ok(Value::Run(run)) = crate::stack::with_room(|| self.named(item)) {
            let explained = run
                .projection
                .figures()
                .try_for_each(|(line, _)| self.explained_cell(&run, run.place(line, None)).map(drop));
            explained.unwrap_or_else(|fault| self.report(fault));
        }
    }

    /// One value as an output of this name.
    pub fn as_output(&mut self, item: ItemId, name: &str) -> Vec<Section> {
        let name = Name { text: name.into(), span: self.program.item(item).name.span };
        let sections = crate::stack::with_room(|| match self.global(item, name.span)? {
            Value::Grid(rows) => Ok(vec![Section::Grid(rows.sheet.clone())]),
            _ => self.show(&name, item, Format::default()),
        });
        sections.map_err(|fault| self.report(fault)).unwrap_or_default()
    }

    /// What the name of an item stands for.
    pub fn named(&mut self, id: ItemId) -> Eval<Value<'p>> {
        let item = self.program.item(id);
        match item.definition {
            Definition::Value(_) | Definition::Grid(_) | Definition::Portfolio(_) => self.global(id, item.name.span),
            Definition::Broken => Err(Fault::Reported),
            _ => Ok(Value::Item(id, item)),
        }
    }

    fn output(&mut self, output: &'p Output) -> Vec<Section> {
        self.refill_work();
        let section = match output {
            Output::Show { name, item, format, .. } => self.show(name, *item, *format),
            Output::Grid(id) => self.global(*id, self.program.item(*id).name.span).map(|grid| match grid {
                Value::Grid(rows) => vec![Section::Grid(rows.sheet.clone())],
                _ => Vec::new(),
            }),
            Output::Assert { assertion, slots } => {
                self.in_frame(*slots, None, |evaluator, frame| evaluator.assert(assertion, frame)).map(|()| Vec::new())
            }
            Output::Job(_) => Ok(Vec::new()),
        };
        section.map_err(|fault| self.report(fault)).unwrap_or_default()
    }

    fn show(&mut self, name: &Name, item: ItemId, format: Format) -> Eval<Vec<Section>> {
        let value = self.global(item, name.span)?;
        if let Value::Object(object) = &value
            && let Some(sections) = object.shown(self, name, format)
        {
            return sections;
        }
        if let Value::Run(run) = &value {
            return self.show_run(run, &name.text, format);
        }
        let place = match &self.program.item(item).definition {
            Definition::Value(body) => body.expr.span,
            _ => name.span,
        };
        Ok(vec![Section::Value { name: name.text.clone(), cell: self.shown(&value, place)?, format }])
    }

    /// A value as an output, which can be neither infinite nor a contract.
    pub fn shown(&self, value: &Value, place: Span) -> Eval<Cell> {
        match value {
            Value::Number(number) if !number.is_finite() => Err(self.raise(Cause::Undefined, || {
                Diagnostic::error(
                    Code::Undefined,
                    place,
                    "this is `life`, a term without end, and cannot be shown as a number",
                )
                .hint("show a finite value, such as `min(term, 100)`")
            })),
            Value::List(items) if items.iter().any(|item| matches!(item, Value::List(_))) => Err(Fault::misuse(
                Diagnostic::error(Code::WrongKind { involves_text: false }, place, "a list of lists cannot be shown")
                    .hint("use a grid"),
            )),
            Value::List(items) => items.iter().map(|item| self.shown(item, place)).collect::<Eval<_>>().map(Cell::List),
            _ => value.cell().ok_or_else(|| Fault::misuse(value.kind().not_showable(place))),
        }
    }

    /// A value or a grid, computed when first needed. Its fault is reported once, here.
    #[inline]
    pub fn global(&mut self, id: ItemId, place: Span) -> Eval<Value<'p>> {
        match &self.globals[id.index()] {
            Global::Done(value) => Ok(value.clone()),
            Global::Failed => Err(Fault::Reported),
            Global::Waiting => self.compute_global(id, place),
            Global::Running => {
                let message = format!("a cycle: `{}` needs itself", self.program.item(id).name.text);
                Err(Fault::misuse(
                    Diagnostic::error(Code::Cycle, place, message)
                        .hint("define it from something else, or find it with `solve`"),
                ))
            }
        }
    }

    fn compute_global(&mut self, id: ItemId, place: Span) -> Eval<Value<'p>> {
        if crate::stack::is_full() {
            return Err(Fault::too_deep(place));
        }
        self.globals[id.index()] = Global::Running;
        let outer =
            (std::mem::take(&mut self.circumstances), self.suspend_work(), self.row.take(), self.bases.oldest_read);
        let (item, were_personal) = (self.program.item(id), std::mem::take(&mut self.bases.are_personal));
        let value = crate::stack::with_room(|| match &item.definition {
            Definition::Value(body) => {
                self.in_frame(body.slots, None, |evaluator, frame| evaluator.value(&body.expr, frame))
            }
            Definition::Grid(grid) => {
                self.in_frame(grid.slots, None, |evaluator, frame| evaluator.grid(id, grid, frame))
            }
            Definition::Portfolio(portfolio) => self.portfolios.clone().open(self, item, portfolio),
            _ => Err(Fault::Reported),
        });
        let value = value.map_err(|fault| self.report(fault)).ok();
        if let (Some(value), Definition::Value(body)) = (&value, &item.definition) {
            self.notify(Event::Named { name: &item.name.text, place: body.expr.span, value });
        }
        (self.circumstances, self.budget, self.row, self.bases.oldest_read) = outer;
        self.bases.are_personal = were_personal;
        self.globals[id.index()] = value.clone().map_or(Global::Failed, Global::Done);
        value.ok_or(Fault::Reported)
    }
}
