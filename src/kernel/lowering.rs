//! From the lines of a projection to a graph.

use rustc_hash::FxHashMap;

use super::graph::{Action, Graph, Register, Type};
use super::{Obstacle, questions};
use crate::compile::Kind;
use crate::compile::program::{
    Argument, Arithmetic, Assertion, Body, Builtin, Comparison, Definition, Expr, ItemId, Node, Program, Projection,
    Role,
};
use crate::diagnostic::Span;

/// Expressions that are lowered, with each call of a function written out.
const MOST_EXPRESSIONS: usize = 20_000;
/// Rounds in which the types of the lines that are read in other rows must settle.
const MOST_ROUNDS: usize = 6;

type Lowered = Result<Register, Obstacle>;
/// The slots of a frame. Those without a register belong to sums and searches.
type Slots = [Option<Register>];

struct Lowering<'p> {
    program: &'p Program,
    projection: &'p Projection,
    graph: Graph,
    questions: Vec<Body>,
    arguments: Vec<Register>,
    globals: FxHashMap<ItemId, Register>,
    /// By line, the type that it is taken to have where another row reads it; `None` if none does.
    assumed: Vec<Option<Type>>,
    /// The lines and functions that are being lowered.
    open: Vec<ItemId>,
    expressions: usize,
}

/// With the questions that its operations ask.
pub fn lower<'p>(program: &'p Program, projection: &'p Projection) -> Result<(Graph, Vec<Body>), Obstacle> {
    let mut assumed = vec![None; projection.lines.len()];
    for _ in 0..MOST_ROUNDS {
        let (graph, questions, arguments, globals, open, expressions) = Default::default();
        let mut lowering =
            Lowering { program, projection, graph, questions, arguments, globals, assumed, open, expressions };
        lowering.outputs()?;
        let Lowering { graph, questions, assumed: taken, .. } = lowering;
        let found =
            |(taken, line): (&Option<Type>, &Option<Register>)| taken.and(*line).map(|line| graph.type_of(line));
        assumed = taken.iter().zip(&graph.lines).map(found).collect();
        if assumed == taken {
            return Ok((graph, questions));
        }
    }
    Err(Obstacle { place: projection.lines[0].name.span, reason: "its lines do not keep to one kind of value" })
}

impl<'p> Lowering<'p> {
    fn outputs(&mut self) -> Result<(), Obstacle> {
        let (projection, rows) = (self.projection, &self.projection.rows);
        self.graph.lines = vec![None; projection.lines.len()];
        self.bind_arguments()?;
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

    fn bind_arguments(&mut self) -> Result<(), Obstacle> {
        let parameters = &self.projection.parameters;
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
        let line = &self.projection.lines[place];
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

    fn expr(&mut self, expr: &'p Expr, slots: &Slots) -> Lowered {
        self.expressions += 1;
        if self.expressions > MOST_EXPRESSIONS || crate::stack::is_full() {
            return Err(Obstacle { place: expr.span, reason: "it is too long, with all its functions written out" });
        }
        crate::stack::with_room(|| self.node(expr, slots))
    }

    fn all(&mut self, exprs: &'p [Expr], slots: &Slots) -> Result<Vec<Register>, Obstacle> {
        exprs.iter().map(|expr| self.expr(expr, slots)).collect()
    }

    fn node(&mut self, expr: &'p Expr, slots: &Slots) -> Lowered {
        let [no, yes] = [0.0, 1.0].map(|truth| self.graph.constant(truth, Type::Truth));
        let (action, inputs) = match &expr.node {
            Node::Number(number) if number.is_finite() => return Ok(self.graph.constant(*number, Type::Number)),
            Node::Truth(truth) => return Ok(if *truth { yes } else { no }),
            Node::Local(slot) => return Ok(slots[*slot].unwrap_or_else(|| self.graph.poison(Type::Any))),
            Node::Argument(slot) => return Ok(self.arguments[*slot]),
            Node::Builtin(Builtin::Error, _) => return Ok(self.graph.poison(Type::Any)),
            Node::Cell(line, row) => return self.cell(self.projection.place_of(*line), row.as_deref(), expr, slots),
            Node::Global(id) if self.globals.contains_key(id) => return Ok(self.globals[id]),
            Node::Global(id) => return self.ask(expr, slots).inspect(|value| drop(self.globals.insert(*id, *value))),
            Node::Call(..) | Node::Member(_) => return self.call(expr, slots),
            Node::Not(inner) => return self.expr(inner, slots).map(|inner| self.graph.select(inner, [no, yes])),
            Node::And(sides) | Node::Or(sides) => {
                let (first, second) = (self.expr(&sides[0], slots)?, self.expr(&sides[1], slots)?);
                let second = self.graph.as_truth(second);
                return Ok(self
                    .graph
                    .select(first, if let Node::And(_) = expr.node { [second, no] } else { [yes, second] }));
            }
            Node::If(parts) => {
                return self.all(&parts[..], slots).map(|parts| self.graph.select(parts[0], [parts[1], parts[2]]));
            }
            Node::Key => (Action::Key, Vec::new()),
            Node::Negate(inner) => {
                let factors = vec![self.expr(inner, slots)?, self.graph.constant(-1.0, Type::Number)];
                (Action::Arithmetic(Arithmetic::Multiply), factors)
            }
            Node::Arithmetic(sign, sides) => (Action::Arithmetic(*sign), self.all(&sides[..], slots)?),
            Node::Compare(sign, sides) => {
                let sides = self.all(&sides[..], slots)?;
                let may_be_of_others = sides.iter().all(|side| self.graph.type_of(*side) != Type::Number);
                if may_be_of_others && matches!(sign, Comparison::Equal | Comparison::Unequal) {
                    return self.ask(expr, slots).map(|answer| self.graph.as_truth(answer));
                }
                (Action::Compare(*sign), sides)
            }
            Node::Builtin(builtin @ (Builtin::Min | Builtin::Max), numbers) if numbers.len() > 1 => {
                let numbers = self.all(numbers, slots)?;
                let pair = |so_far, next: &Register| self.graph.numeric(Action::Builtin(*builtin), &[so_far, *next]);
                return Ok(numbers[1..].iter().fold(numbers[0], pair));
            }
            Node::Builtin(Builtin::Min | Builtin::Max | Builtin::Total | Builtin::Length, _) => {
                return self.ask(expr, slots);
            }
            Node::Builtin(builtin, numbers) => (Action::Builtin(*builtin), self.all(numbers, slots)?),
            _ => return self.ask(expr, slots),
        };
        Ok(self.graph.numeric(action, &inputs))
    }

    fn cell(&mut self, line: usize, row: Option<&'p [Argument]>, expr: &'p Expr, slots: &Slots) -> Lowered {
        let own = &self.projection.lines[line];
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

    /// A function that does not call itself is written out in the place of its call.
    fn call(&mut self, expr: &'p Expr, slots: &Slots) -> Lowered {
        let (id, arguments) = match &expr.node {
            Node::Call(callee, arguments) => {
                (if let Node::Item(id) = callee.node { Some(id) } else { None }, &arguments[..])
            }
            Node::Member(member) if matches!(member.object.node, Node::This) => {
                let line = self.projection.lines.iter().find(|line| line.name.text == member.name.text);
                (line.map(|line| line.item), member.arguments.as_deref().unwrap_or_default())
            }
            _ => (None, &[][..]),
        };
        let (Some(id), true) = (id, arguments.iter().all(|argument| argument.slot.is_some())) else {
            return self.ask(expr, slots);
        };
        let Definition::Function(function) = &self.program.item(id).definition else { return self.ask(expr, slots) };
        if self.open.contains(&id) {
            return self.ask(expr, slots);
        }
        let mut own = vec![None; function.parameters.slots];
        for argument in arguments {
            own[argument.slot.unwrap_or_default()] = Some(self.expr(&argument.value, slots)?);
        }
        self.open.push(id);
        for (slot, default) in function.parameters.defaults.iter().enumerate() {
            if let (None, Some(default)) = (own[slot], default) {
                own[slot] = Some(self.expr(default, &own)?);
            }
        }
        let result = self.expr(&function.result, &own)?;
        self.open.pop();
        // The evaluator works out each argument, also one that the function does not come to use.
        Ok(own.iter().flatten().fold(result, |result, argument| self.graph.depending_on(result, *argument)))
    }

    fn ask(&mut self, expr: &'p Expr, slots: &Slots) -> Lowered {
        let (question, parts) = questions::with_holes(expr, slots.len(), &|slot| slots[slot].is_some())?;
        let inputs = parts.into_iter().map(|part| self.expr(part, slots)).collect::<Result<Vec<_>, _>>()?;
        Ok(self.question(Body { expr: question, slots: slots.len() + inputs.len() }, &inputs))
    }

    /// The inputs fill the last slots of its frame.
    fn question(&mut self, question: Body, inputs: &[Register]) -> Register {
        self.questions.push(question);
        self.graph.add(Action::Ask(self.questions.len() - 1), inputs, Type::Any)
    }
}
