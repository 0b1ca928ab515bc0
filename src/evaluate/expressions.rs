//! Walking an expression.

use std::rc::Rc;

use super::{Cause, Eval, Evaluator, Fault, Frame, Value};
use crate::compile::Kind;
use crate::compile::program::{Arithmetic, Builtin, Comparison, Definition, Expr, Node};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};

impl<'p> Evaluator<'p> {
    /// Never fails with `Missing`: that is the value `none`.
    #[inline]
    pub fn value(&mut self, expr: &'p Expr, frame: Frame<'_, 'p>) -> Eval<Value<'p>> {
        match expr.node {
            Node::Number(number) => Ok(Value::Number(number)),
            Node::Local(slot) => Ok(self.stack[frame.base + slot].clone()),
            _ => match self.compound(expr, frame) {
                Err(Fault::Missing) => Ok(Value::None),
                result => result,
            },
        }
    }

    fn compound(&mut self, expr: &'p Expr, frame: Frame<'_, 'p>) -> Eval<Value<'p>> {
        self.budget.count_operation();
        let this = || frame.this.ok_or(Fault::Reported);
        Ok(match &expr.node {
            Node::Number(number) => Value::Number(*number),
            Node::Truth(truth) => Value::Truth(*truth),
            Node::None => Value::None,
            Node::Text(text) => Value::Text(text.clone()),
            Node::Local(slot) => self.stack[frame.base + slot].clone(),
            Node::Global(id) => return self.global(*id, expr.span),
            Node::Item(id) => match self.program.item(*id) {
                item if matches!(item.definition, Definition::Broken) => return Err(Fault::Reported),
                item => Value::Item(*id, item),
            },
            Node::Pick(system, index) => match self.global(*system, expr.span)? {
                Value::List(unknowns) => unknowns[*index].clone(),
                _ => Value::None,
            },
            Node::This => this()?.clone(),
            Node::Argument(index) => this()?.arguments()[*index].clone(),
            Node::Maturity => Value::Number(self.maturity(this()?, expr.span)?),
            Node::Key => return self.key(frame, expr.span),
            Node::Cell(line, row) => return self.read_cell(*line, row.as_deref(), expr.span, frame),
            Node::List(items) => {
                Value::List(Rc::new(items.iter().map(|item| self.value(item, frame)).collect::<Eval<_>>()?))
            }
            Node::Listed(body, loops) => {
                let mut items = Vec::new();
                self.list_items(body, loops, expr.span, frame, &mut items).map(|()| Value::List(Rc::new(items)))?
            }
            Node::Index(sides) => return self.item_at(sides, frame),
            Node::Join(sides) => return self.join(sides, frame),
            Node::Negate(inner) => Value::Number(-self.number(inner, frame)?),
            Node::Arithmetic(sign, sides) => match self.arithmetic(*sign, sides, expr.span, frame) {
                Err(fault) if *sign == Arithmetic::Add => return self.join_instead(fault, sides, frame),
                result => Value::Number(result?),
            },
            Node::Not(inner) => Value::Truth(!self.truth(inner, frame)?),
            Node::Compare(sign, sides) => {
                let [left, right] = &**sides;
                let sides = [self.value(left, frame)?, self.value(right, frame)?];
                Value::Truth(self.compare(*sign, &sides, [left.span, right.span])?)
            }
            Node::And(sides) => Value::Truth(self.truth(&sides[0], frame)? && self.truth(&sides[1], frame)?),
            Node::Or(sides) => Value::Truth(self.truth(&sides[0], frame)? || self.truth(&sides[1], frame)?),
            Node::If(parts) => {
                let branch = if self.truth(&parts[0], frame)? { 1 } else { 2 };
                return self.value(&parts[branch], frame);
            }
            Node::Builtin(Builtin::Error, message) => {
                let message = self.value(&message[0], frame)?;
                let Value::Text(text) = &message else { return Err(self.wrong_kind(&message, Kind::Text, expr.span)) };
                return Err(self
                    .out_of_range(expr.span, "the spec refuses this case", || text.to_string())
                    .with_code(Code::Refused));
            }
            Node::Builtin(Builtin::Length, list) => Value::Number(self.list(&list[0], frame)?.len() as f64),
            Node::Builtin(builtin, arguments) => Value::Number(self.builtin(*builtin, arguments, expr.span, frame)?),
            Node::Call(callee, arguments) => {
                let value = self.value(callee, frame)?;
                return self.call(&value, callee.span, arguments, expr.span, frame);
            }
            Node::Member(member) => return self.member(member, expr.span, frame),
            Node::Total(body, loops) => Value::Number(self.total(body, loops, expr.span, frame)?),
            Node::Integral(body, over) => Value::Number(self.integral(body, over, expr.span, frame)?),
            Node::Search(search) => return self.search(search, expr.span, frame),
            Node::ForEachPolicy(_) | Node::Broken => return Err(Fault::Reported),
        })
    }

    #[inline]
    pub fn number(&mut self, expr: &'p Expr, frame: Frame<'_, 'p>) -> Eval<f64> {
        match (&expr.node, frame.this) {
            (Node::Number(number), _) => Ok(*number),
            (Node::Local(slot), _) => self.as_number(&self.stack[frame.base + slot], expr.span),
            (Node::Argument(index), Some(this)) => self.as_number(&this.arguments()[*index], expr.span),
            (Node::Arithmetic(sign, sides), _) => self.arithmetic(*sign, sides, expr.span, frame),
            _ => {
                let value = self.compound(expr, frame)?;
                self.as_number(&value, expr.span)
            }
        }
    }

    #[inline]
    pub fn as_number(&self, value: &Value, place: Span) -> Eval<f64> {
        if let Value::Number(number) = value { Ok(*number) } else { Err(self.wrong_kind(value, Kind::Number, place)) }
    }

    pub fn truth(&mut self, expr: &'p Expr, frame: Frame<'_, 'p>) -> Eval<bool> {
        match self.compound(expr, frame)? {
            Value::Truth(truth) => Ok(truth),
            other => Err(self.wrong_kind(&other, Kind::Truth, expr.span)),
        }
    }

    pub fn list(&mut self, expr: &'p Expr, frame: Frame<'_, 'p>) -> Eval<Rc<Vec<Value<'p>>>> {
        match self.compound(expr, frame)? {
            Value::List(items) => Ok(items),
            other => Err(self.wrong_kind(&other, Kind::List, expr.span)),
        }
    }

    #[cold]
    pub fn wrong_kind(&self, value: &Value, wanted: Kind, place: Span) -> Fault {
        match value {
            Value::None | Value::Unset => Fault::Missing,
            _ => Fault::misuse(value.kind().instead_of(wanted, place)),
        }
    }

    fn arithmetic(&mut self, sign: Arithmetic, sides: &'p [Expr; 2], place: Span, frame: Frame<'_, 'p>) -> Eval<f64> {
        self.budget.count_operation();
        let (a, b) = (self.number(&sides[0], frame)?, self.number(&sides[1], frame)?);
        let result = sign.apply(a, b);
        // `life - 5` is still life.
        let endless = || (a.is_infinite() || b.is_infinite()) && !(sign == Arithmetic::Divide && b == 0.0);
        if result.is_finite() || result.is_infinite() && endless() {
            return Ok(result);
        }
        Err(self.raise(Cause::Undefined, || undefined(sign, a, b, place)))
    }

    /// `none` is equal only to itself, and neither less nor greater than anything.
    pub fn compare(&self, sign: Comparison, [left, right]: &[Value; 2], places: [Span; 2]) -> Eval<bool> {
        if let Comparison::Equal | Comparison::Unequal = sign {
            let equal = match (left, right) {
                (Value::Number(a), Value::Number(b)) => a == b,
                (Value::None, other) | (other, Value::None) => matches!(other, Value::None),
                _ => match (left.cell(), right.cell()) {
                    (Some(a), Some(b)) if left.kind() == right.kind() => a == b,
                    _ => {
                        return Err(Fault::misuse(left.kind().not_comparable(right.kind(), places[0].to(places[1]))));
                    }
                },
            };
            return Ok(equal == (sign == Comparison::Equal));
        }
        let (a, b) = (self.as_number(left, places[0])?, self.as_number(right, places[1])?);
        if let Some(decisions) = &mut *self.decisions.borrow_mut() {
            decisions.compare(a, b, places[0]);
        }
        Ok(sign.holds(a, b))
    }
}

fn undefined(sign: Arithmetic, a: f64, b: f64, place: Span) -> Diagnostic {
    let symbol = match sign {
        Arithmetic::Add => '+',
        Arithmetic::Subtract => '-',
        Arithmetic::Multiply => '*',
        Arithmetic::Divide => '/',
        Arithmetic::Power => '^',
    };
    let (message, hint) = match sign {
        Arithmetic::Divide if b == 0.0 => ("division by zero", "guard it with an `if`"),
        Arithmetic::Power if a == 0.0 => ("division by zero", "guard it with an `if`"),
        _ if a.is_infinite() || b.is_infinite() => {
            ("this has no value for a term without end", "treat `life` apart with an `if`")
        }
        Arithmetic::Power if a < 0.0 && b.fract() != 0.0 => {
            ("a negative number has no fractional power", "check the sign of the base")
        }
        _ => ("the result is too large for a number", "numbers reach about 1e308"),
    };
    Diagnostic::error(Code::Undefined, place, format!("{message}: {} {symbol} {}", brief(a), brief(b))).hint(hint)
}
