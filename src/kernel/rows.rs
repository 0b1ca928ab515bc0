//! From the lines of a projection to a graph.

use super::Obstacle;
use super::graph::{Action, Graph, Register, Type};
use super::lowering::{Lowered, Lowering, Slots};
use crate::compile::Kind;
use crate::compile::program::{
    Argument, Arithmetic, Assertion, Body, Builtin, Comparison, Definition, Expr, ItemId, Node, Parameters, Program,
    Projection, Role,
};
use crate::diagnostic::Span;

/// Rounds in which the types of the lines that are read in other rows must settle.
const MOST_ROUNDS: usize = 6;

/// With the questions that its operations ask.
pub fn lower<'p>(program: &'p Program, projection: &'p Projection) -> Result<(Graph, Vec<Body>), Obstacle> {
    let mut assumed = vec![None; projection.lines.len()];
    for _ in 0..MOST_ROUNDS {
        let mut lowering = Lowering::new(program, Some(projection));
        lowering.assumed = assumed;
        lowering.outputs(projection)?;
        let Lowering { mut graph, questions, assumed: taken, .. } = lowering;
        let found =
            |(taken, line): (&Option<Type>, &Option<Register>)| taken.and(*line).map(|line| graph.type_of(line));
        assumed = taken.iter().zip(&graph.lines).map(found).collect();
        if assumed == taken {
            graph.join_reads();
            return Ok((graph, questions));
        }
    }
    Err(Obstacle { place: projection.lines[0].name.span, reason: "its lines do not keep to one kind of value" })
}

impl<'p> Lowering<'p> {
    fn outputs(&mut self, projection: &'p Projection) -> Result<(), Obstacle> {
        let rows = &projection.rows;
        self.graph.lines = vec![None; projection.lines.len()];
        self.bind_arguments(&projection.parameters)?;
        let Some(last) = &rows.last else {
            return Err(Obstacle { place: rows.first.span, reason: "its rows are a list, and no range" });
        };
        let (slots, one) = (vec![None; projection.slots], self.graph.constant(1.0, Type::Number));
        let step = rows.step.as_ref().map_or(Ok(one), |step| self.expr(step, &slots))?;
        let range = [self.expr(&rows.first, &slots)?, self.expr(last, &slots)?, step];
        self.graph.outputs.range = range.map(|end| self.graph.as_number(end));
        for (place, line) in projection.columns().chain(projection.figures()) {
            let register = self.line(place, line.name.span)?;
            match line.role {
                _ if !line.can_be_added() => {
                    let sound = self.graph.is_sound(register);
                    self.graph.outputs.checks.push(sound);
                }
                role => {
                    let register = if line.kind == Kind::Truth { self.graph.as_truth(register) } else { register };
                    let outputs = &mut self.graph.outputs;
                    if role == Role::Column { &mut outputs.columns } else { &mut outputs.figures }.push(register);
                }
            }
        }
        projection.assertions.iter().try_for_each(|assertion| self.assertion(assertion, &slots))?;
        let is_waiting = |this: &Self, line: usize| this.assumed[line].is_some() && this.graph.lines[line].is_none();
        while let Some(line) = (0..projection.lines.len()).find(|line| is_waiting(self, *line)) {
            self.line(line, projection.lines[line].name.span)?;
        }
        Ok(())
    }

    fn bind_arguments(&mut self, parameters: &'p Parameters) -> Result<(), Obstacle> {
        let mut slots = vec![None; parameters.slots];
        for (slot, default) in parameters.defaults.iter().enumerate() {
            let mut argument = self.graph.add(Action::Argument(slot), &[], Type::Any);
            if let Some(default) = default {
                let (default, is_unset) =
                    (self.expr(default, &slots)?, self.graph.add(Action::IsUnset, &[argument], Type::Truth));
                argument = self.graph.select(is_unset, [default, argument]);
                let sound = self.graph.is_sound(argument);
                self.graph.outputs.checks.push(sound);
            }
            slots[slot] = Some(argument);
            self.arguments.push(argument);
        }
        Ok(())
    }

    /// Its check may fail by a hair where the assertion holds, but never the other way round.
    fn assertion(&mut self, assertion: &'p Assertion, slots: &Slots) -> Result<(), Obstacle> {
        let tolerance = assertion.tolerance.as_ref().map(|tolerance| self.expr(tolerance, slots)).transpose()?;
        for condition in assertion.condition.conjuncts() {
            let holds = match (condition.equation(), tolerance) {
                (Some([left, right]), Some(mut allowed)) => {
                    let sides = [self.expr(left, slots)?, self.expr(right, slots)?];
                    let (graph, abs) = (&mut self.graph, Action::Builtin(Builtin::Abs));
                    let difference = graph.numeric(Action::Arithmetic(Arithmetic::Subtract), &sides);
                    let [gap, left, right] = [difference, sides[0], sides[1]].map(|value| graph.numeric(abs, &[value]));
                    if assertion.relative {
                        let size = graph.numeric(Action::Builtin(Builtin::Max), &[left, right]);
                        allowed = graph.numeric(Action::Arithmetic(Arithmetic::Multiply), &[allowed, size]);
                    }
                    graph.numeric(Action::Compare(Comparison::LessOrEqual), &[gap, allowed])
                }
                _ => self.expr(condition, slots)?,
            };
            let holds = self.graph.as_truth(holds);
            self.graph.outputs.checks.push(holds);
        }
        Ok(())
    }

    /// Its value in this row.
    fn line(&mut self, place: usize, read_at: Span) -> Lowered {
        let line = &self.projection(read_at)?.lines[place];
        let (None, Definition::Value(body)) = (self.graph.lines[place], &self.program.item(line.item).definition)
        else {
            return Ok(self.graph.lines[place].unwrap_or_else(|| self.graph.poison(Type::Any)));
        };
        if self.open.contains(&line.item) {
            return Err(Obstacle { place: read_at, reason: "this line may need itself" });
        }
        self.open.push(line.item);
        let mut register = self.expr(&body.expr, &vec![None; body.slots])?;
        self.open.pop();
        if line.role == Role::Total {
            let term = self.graph.operations[register].clone();
            let factors = match term.action {
                Action::Arithmetic(Arithmetic::Multiply) => [term.inputs[0], term.inputs[1]],
                _ => [register, self.graph.constant(1.0, Type::Number)],
            };
            register = self.graph.numeric(Action::Total, &factors);
            self.graph.places.insert(register, line.name.span);
        }
        self.graph.lines[place] = Some(register);
        Ok(register)
    }

    pub(super) fn cell(&mut self, item: ItemId, row: Option<&'p [Argument]>, expr: &'p Expr, slots: &Slots) -> Lowered {
        let projection = self.projection(expr.span)?;
        let line = projection.place_of(item);
        let own = &projection.lines[line];
        let Some(arguments) = row else { return self.line(line, expr.span) };
        let [row] = arguments else { return Ok(self.graph.poison(Type::Any)) };
        let key = self.expr(&row.value, slots)?;
        if own.role == Role::Let && !own.varies {
            // It may hold a table, and this is then a call.
            let callee = self.line(line, expr.span)?;
            if self.graph.type_of(callee) == Type::Any {
                let [first, second] = [0, 1].map(|slot| Expr { node: Node::Local(slot), span: expr.span });
                let call = Node::Call(first.into(), vec![Argument { value: second, ..row.clone() }]);
                return Ok(self.question(Body { expr: Expr { node: call, span: expr.span }, slots: 2 }, &[callee, key]));
            }
        }
        let (key, result) = (self.graph.as_number(key), self.assumed[line].unwrap_or(Type::Any));
        match self.graph.shift_of(key) {
            Some(0) => self.line(line, expr.span),
            shift => {
                self.assumed[line] = Some(result);
                Ok(self.graph.add(Action::Read { line, shift }, &[key], result))
            }
        }
    }
}
