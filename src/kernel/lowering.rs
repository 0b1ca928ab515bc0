//! From expressions to the operations of a graph.

use rustc_hash::FxHashMap;

use super::graph::{Action, Graph, Register, Type};
use super::{Obstacle, questions};
use crate::compile::program::{
    Argument, Arithmetic, Body, Builtin, Comparison, Definition, Expr, ItemId, Node, Parameters, Program, Projection,
};
use crate::diagnostic::Span;

/// Expressions that are lowered, with each call of a function written out.
const MOST_EXPRESSIONS: usize = 20_000;
pub const TOO_LONG: &str = "it is too long, with all its functions written out";

pub type Lowered = Result<Register, Obstacle>;
/// The slots of a frame. Those without a register belong to sums and searches.
pub type Slots = [Option<Register>];

pub struct Lowering<'p> {
    pub program: &'p Program,
    /// Without one, it is a formula of the evaluator's that is being lowered.
    projection: Option<&'p Projection>,
    pub graph: Graph,
    pub questions: Vec<Body>,
    /// Those of the projection, or of the product whose lines are being lowered; and the end of that product's cover.
    pub arguments: Vec<Register>,
    pub maturity: Option<Register>,
    /// Premiums may be estimated.
    pub estimates: bool,
    globals: FxHashMap<ItemId, Register>,
    /// By line, the type that it is taken to have where another row reads it; `None` if none does.
    pub assumed: Vec<Option<Type>>,
    /// The lines and functions that are being lowered.
    pub open: Vec<ItemId>,
    /// How many conditions decide whether the evaluator would come to this expression.
    conditions: usize,
    expressions: usize,
}

impl<'p> Lowering<'p> {
    pub fn new(program: &'p Program, projection: Option<&'p Projection>) -> Self {
        let (graph, questions, arguments, maturity, estimates, globals, assumed, open, conditions, expressions) =
            Default::default();
        Self {
            program,
            projection,
            graph,
            questions,
            arguments,
            maturity,
            estimates,
            globals,
            assumed,
            open,
            conditions,
            expressions,
        }
    }

    pub fn projection(&self, place: Span) -> Result<&'p Projection, Obstacle> {
        self.projection.ok_or(Obstacle { place, reason: "it reads the contract or the projection in which it stands" })
    }

    pub fn expr(&mut self, expr: &'p Expr, slots: &Slots) -> Lowered {
        self.expressions += 1;
        if self.expressions > MOST_EXPRESSIONS || crate::stack::is_full() {
            return Err(Obstacle { place: expr.span, reason: TOO_LONG });
        }
        crate::stack::with_room(|| self.node(expr, slots))
    }

    fn all(&mut self, exprs: &'p [Expr], slots: &Slots) -> Result<Vec<Register>, Obstacle> {
        exprs.iter().map(|expr| self.expr(expr, slots)).collect()
    }

    fn branch(&mut self, expr: &'p Expr, slots: &Slots) -> Lowered {
        self.conditions += 1;
        let lowered = self.expr(expr, slots);
        self.conditions -= 1;
        lowered
    }

    fn node(&mut self, expr: &'p Expr, slots: &Slots) -> Lowered {
        let [no, yes] = [0.0, 1.0].map(|truth| self.graph.constant(truth, Type::Truth));
        let (action, inputs) = match &expr.node {
            Node::Number(number) if number.is_finite() => return Ok(self.graph.constant(*number, Type::Number)),
            Node::Truth(truth) => return Ok(if *truth { yes } else { no }),
            Node::Local(slot) => return Ok(slots[*slot].unwrap_or_else(|| self.graph.poison(Type::Any))),
            Node::Argument(slot) if *slot < self.arguments.len() => return Ok(self.arguments[*slot]),
            Node::Maturity if self.maturity.is_some() => return Ok(self.maturity.unwrap_or_default()),
            Node::Argument(_) | Node::Maturity | Node::This | Node::Key if self.projection.is_none() => {
                return self.projection(expr.span).map(|_| no);
            }
            Node::Builtin(Builtin::Error, _) => return Ok(self.graph.poison(Type::Any)),
            Node::Cell(line, row) => return self.cell(*line, row.as_deref(), expr, slots),
            Node::Global(id) if self.globals.contains_key(id) => return Ok(self.globals[id]),
            Node::Global(id) => {
                return self.ask(expr, slots).map(|value| *self.globals.entry(*id).or_insert(value));
            }
            Node::Call(..) | Node::Member(_) => return self.call(expr, slots),
            Node::Not(inner) => return self.expr(inner, slots).map(|inner| self.graph.select(inner, [no, yes])),
            Node::And(sides) | Node::Or(sides) => {
                let (first, second) = (self.expr(&sides[0], slots)?, self.branch(&sides[1], slots)?);
                let second = self.graph.as_truth(second);
                return Ok(self
                    .graph
                    .select(first, if let Node::And(_) = expr.node { [second, no] } else { [yes, second] }));
            }
            Node::If(parts) => {
                let condition = self.expr(&parts[0], slots)?;
                let branches = [self.branch(&parts[1], slots)?, self.branch(&parts[2], slots)?];
                return Ok(self.graph.select(condition, branches));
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

    /// A function that does not call itself is written out in the place of its call.
    fn call(&mut self, expr: &'p Expr, slots: &Slots) -> Lowered {
        let (id, arguments) = match &expr.node {
            Node::Call(callee, arguments) => {
                (if let Node::Item(id) = callee.node { Some(id) } else { None }, &arguments[..])
            }
            Node::Member(member) if matches!(member.object.node, Node::This) => {
                let line = self.projection(expr.span)?.lines.iter().find(|line| line.name.text == member.name.text);
                (line.map(|line| line.item), member.arguments.as_deref().unwrap_or_default())
            }
            Node::Member(member) if self.estimates => {
                return self.premium(member, slots)?.map_or_else(|| self.ask(expr, slots), Ok);
            }
            _ => (None, &[][..]),
        };
        let Some(id) = id else { return self.ask(expr, slots) };
        let Definition::Function(function) = &self.program.item(id).definition else { return self.ask(expr, slots) };
        self.called(id, &function.parameters, arguments, slots, |lowering, own| {
            lowering.expr(&function.result, own).map(Some)
        })?
        .map_or_else(|| self.ask(expr, slots), Ok)
    }

    /// What `inside` gives with the slots of a call. `None` if the call has not been checked, or lies within itself.
    pub fn called(
        &mut self,
        id: ItemId,
        parameters: &'p Parameters,
        arguments: &'p [Argument],
        slots: &Slots,
        inside: impl FnOnce(&mut Self, &Slots) -> Result<Option<Register>, Obstacle>,
    ) -> Result<Option<Register>, Obstacle> {
        if self.open.contains(&id) || arguments.iter().any(|argument| argument.slot.is_none()) {
            return Ok(None);
        }
        let mut own = vec![None; parameters.slots];
        for argument in arguments {
            own[argument.slot.unwrap_or_default()] = Some(self.expr(&argument.value, slots)?);
        }
        self.open.push(id);
        for (slot, default) in parameters.defaults.iter().enumerate() {
            if let (None, Some(default)) = (own[slot], default) {
                own[slot] = Some(self.expr(default, &own)?);
            }
        }
        let result = inside(self, &own)?;
        self.open.pop();
        // The evaluator works out each argument, also one that is not used.
        Ok(result.map(|result| {
            own.iter().flatten().fold(result, |result, argument| self.graph.depending_on(result, *argument))
        }))
    }

    /// Whether it takes no work to speak of and warns of nothing, so that it does no harm in a branch that is not chosen.
    pub fn is_harmless(&self, expr: &Expr) -> bool {
        let definition = |id| &self.program.item(id).definition;
        match expr.node {
            Node::Call(ref callee, _) => {
                matches!(callee.node, Node::Item(id) if matches!(definition(id), Definition::Table(_) | Definition::Lookup(_)))
            }
            Node::Global(id) => {
                matches!(definition(id), Definition::Value(Body { expr: Expr { node: Node::Number(_), .. }, .. }))
            }
            _ => matches!(expr.node, Node::Text(_) | Node::Item(_) | Node::Compare(..) | Node::Index(_)),
        }
    }

    fn ask(&mut self, expr: &'p Expr, slots: &Slots) -> Lowered {
        if self.projection.is_none() && self.conditions > 0 && !self.is_harmless(expr) {
            return Err(Obstacle { place: expr.span, reason: "the evaluator may not come to this" });
        }
        let (question, parts) = questions::with_holes(expr, slots.len(), &|slot| slots[slot].is_some())?;
        let inputs = parts.into_iter().map(|part| self.expr(part, slots)).collect::<Result<Vec<_>, _>>()?;
        Ok(self.question(Body { expr: question, slots: slots.len() + inputs.len() }, &inputs))
    }

    /// The inputs fill the last slots of its frame.
    pub fn question(&mut self, question: Body, inputs: &[Register]) -> Register {
        self.questions.push(question);
        self.graph.add(Action::Ask(self.questions.len() - 1), inputs, Type::Any)
    }
}
