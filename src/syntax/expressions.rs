//! The tree of an expression.

use std::sync::LazyLock;

use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::reader::{Pair, Parts, Read, Reader, Rule};
use super::tree::{Argument, Arithmetic, Comparison, Expr, ExprKind, Goal, Loop, Operator, Unknown};
use crate::decimal::Unit;
use crate::diagnostic::{Code, Diagnostic, Span};

/// Levels of operators, calls and brackets in one expression.
const DEEPEST: u32 = 2000;

static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    let left = |rule| Op::infix(rule, Assoc::Left);
    PrattParser::new()
        .op(left(Rule::kw_or))
        .op(left(Rule::kw_and))
        .op(Op::prefix(Rule::kw_not))
        .op(left(Rule::comparison))
        .op(left(Rule::plus) | left(Rule::minus))
        .op(left(Rule::times) | left(Rule::over))
        .op(Op::prefix(Rule::negate) | Op::prefix(Rule::affirm))
        .op(Op::infix(Rule::power, Assoc::Right))
        .op(Op::postfix(Rule::arguments) | Op::postfix(Rule::member) | Op::postfix(Rule::index))
});

fn too_deep(span: Span) -> Box<Diagnostic> {
    let message = format!("an expression may be at most {DEEPEST} operations deep");
    Box::new(Diagnostic::error(Code::Limit, span, message).hint("split it with `let`, or use `total`"))
}

fn node(kind: ExprKind, span: Span) -> Read<Expr> {
    let depth = 1 + kind.parts().iter().map(|part| part.depth).max().unwrap_or(0);
    if depth > DEEPEST { Err(too_deep(span)) } else { Ok(Expr { kind, span, depth }) }
}

impl<'a> Reader<'a> {
    pub fn expression(&mut self, pair: Pair<'a>) -> Read<Expr> {
        self.expr(pair)
    }

    pub fn expr(&self, pair: Pair) -> Read<Expr> {
        let span = self.span(&pair);
        let pairs = pair.into_inner();
        if pairs.len() > 4 * DEEPEST as usize {
            return Err(too_deep(span));
        }
        PRECEDENCE
            .map_primary(|operand| self.operand(operand))
            .map_prefix(|sign, inner| {
                let inner = inner?;
                let span = self.span(&sign).to(inner.span);
                match sign.as_rule() {
                    Rule::negate => node(ExprKind::Negate(inner.into()), span),
                    Rule::kw_not => node(ExprKind::Not(inner.into()), span),
                    _ => Ok(Expr { span, ..inner }),
                }
            })
            .map_postfix(|inner, suffix| self.suffix(inner?, suffix))
            .map_infix(|left, sign, right| self.binary(left?, &sign, right?))
            .parse(pairs)
    }

    pub fn optional_expr(&self, pair: Option<Pair>) -> Read<Option<Expr>> {
        pair.map(|pair| self.expr(pair)).transpose()
    }

    /// The next expression among `parts`.
    pub fn next_expr(&self, parts: &mut Parts) -> Read<Expr> {
        self.expr(parts.take_one(Rule::expression))
    }

    fn binary(&self, left: Expr, sign: &Pair, right: Expr) -> Read<Expr> {
        let operator = match sign.as_str() {
            "or" => Operator::Or,
            "and" => Operator::And,
            "==" => Operator::Compare(Comparison::Equal),
            "!=" => Operator::Compare(Comparison::Unequal),
            "<" => Operator::Compare(Comparison::Less),
            "<=" => Operator::Compare(Comparison::LessOrEqual),
            ">" => Operator::Compare(Comparison::Greater),
            ">=" => Operator::Compare(Comparison::GreaterOrEqual),
            "+" => Operator::Arithmetic(Arithmetic::Add),
            "*" => Operator::Arithmetic(Arithmetic::Multiply),
            "/" => Operator::Arithmetic(Arithmetic::Divide),
            "^" => Operator::Arithmetic(Arithmetic::Power),
            _ => Operator::Arithmetic(Arithmetic::Subtract),
        };
        if let (Operator::Compare(_), ExprKind::Binary(Operator::Compare(_), sides)) = (operator, &left.kind)
            && left.span.bytes().end == sides[1].span.bytes().end
        {
            return Err(self.mistake(sign, "comparisons do not chain", "write `a < b and b < c`"));
        }
        let span = left.span.to(right.span);
        node(ExprKind::Binary(operator, Box::new([left, right])), span)
    }

    fn suffix(&self, inner: Expr, suffix: Pair) -> Read<Expr> {
        let span = inner.span.to(self.span(&suffix));
        if suffix.as_rule() == Rule::member {
            return node(ExprKind::Member(inner.into(), self.name(Parts::of(suffix).take_one(Rule::name))), span);
        }
        if suffix.as_rule() == Rule::index {
            return node(ExprKind::Index([inner, self.next_expr(&mut Parts::of(suffix))?].into()), span);
        }
        let mut arguments: Vec<Argument> = Vec::new();
        for part in Parts::of(suffix) {
            match part.as_rule() {
                Rule::argument => arguments.push(self.argument(part)?),
                Rule::loops => {
                    let Some(Argument { label: None, value }) = arguments.pop() else {
                        return Err(self.mistake(&part, "a named argument cannot have a `for`", "remove the name"));
                    };
                    let loops = self.loops(part)?;
                    return node(ExprKind::Over { callee: inner.into(), body: value.into(), loops }, span);
                }
                _ => {}
            }
        }
        node(ExprKind::Call(inner.into(), arguments), span)
    }

    fn argument(&self, pair: Pair) -> Read<Argument> {
        let mut parts = Parts::of(pair);
        let label = parts.optional(Rule::label).map(|label| self.name(Parts::of(label).take_one(Rule::name)));
        Ok(Argument { label, value: self.next_expr(&mut parts)? })
    }

    pub fn loops(&self, pair: Pair) -> Read<Vec<Loop>> {
        let looping = |pair| {
            let mut parts = Parts::of(pair);
            Ok(Loop {
                name: self.name(parts.take_one(Rule::name)),
                first: self.next_expr(&mut parts)?,
                last: self.optional_expr(parts.after(Rule::dots))?,
                step: self.optional_expr(parts.after(Rule::kw_step))?,
            })
        };
        Parts::of(pair).all_of(Rule::looping).map(looping).collect()
    }

    pub fn operand(&self, pair: Pair) -> Read<Expr> {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::number => self.number(&pair)?,
            Rule::text => ExprKind::Text(self.unquoted(pair).text),
            Rule::name => ExprKind::Name(pair.as_str().into()),
            Rule::group => return Ok(Expr { span, ..self.next_expr(&mut Parts::of(pair))? }),
            Rule::list if pair.clone().into_inner().any(|part| part.as_rule() == Rule::loops) => {
                let parts = &mut Parts::of(pair);
                ExprKind::Listed(self.next_expr(parts)?.into(), self.loops(parts.take_one(Rule::loops))?)
            }
            Rule::list => {
                let items = Parts::of(pair).all_of(Rule::expression).map(|item| self.expr(item));
                ExprKind::List(items.collect::<Read<_>>()?)
            }
            Rule::choice => {
                let parts = &mut Parts::of(pair);
                ExprKind::If(Box::new([self.next_expr(parts)?, self.next_expr(parts)?, self.next_expr(parts)?]))
            }
            _ => self.search(pair)?,
        };
        node(kind, span)
    }

    fn search(&self, pair: Pair) -> Read<ExprKind> {
        let mut parts = Parts::of(pair);
        let mut goal = Goal::Solve;
        let mut unknowns = Vec::new();
        for part in parts.by_ref() {
            match part.as_rule() {
                Rule::kw_whole => goal = Goal::SolveWhole,
                Rule::kw_minimize => goal = Goal::Minimize,
                Rule::kw_maximize => goal = Goal::Maximize,
                Rule::unknown => {
                    let ends = &mut Parts::of(part);
                    let name = self.name(ends.take_one(Rule::name));
                    unknowns.push(Unknown { name, low: self.next_expr(ends)?, high: self.next_expr(ends)? });
                }
                Rule::kw_where | Rule::kw_of => break,
                _ => {}
            }
        }
        Ok(ExprKind::Search { goal, unknowns, target: self.next_expr(&mut parts)?.into() })
    }

    /// A per cent or per mille sign moves the decimal point, so that `2.5%` is exactly `0.025`.
    fn number(&self, pair: &Pair) -> Read<ExprKind> {
        let text = pair.as_str();
        let signs = [("%", Unit::Percent), ("‰", Unit::Permille), ("permille", Unit::Permille)];
        let signed = signs.iter().find_map(|(sign, unit)| Some((text.strip_suffix(sign)?, *unit)));
        let (figures, unit) = signed.unwrap_or((text, Unit::Plain));
        let figures = figures.trim_end().replace('_', "");
        let (digits, exponent) = figures.split_once(['e', 'E']).unwrap_or((&figures, "0"));
        let exponent = exponent.parse::<i32>().ok().and_then(|exponent| exponent.checked_sub(unit.places()));
        match exponent.and_then(|exponent| format!("{digits}e{exponent}").parse::<f64>().ok()) {
            Some(value) if value.is_finite() => Ok(ExprKind::Number(value, unit)),
            _ => Err(self.mistake(pair, "this number is too large", "numbers reach about 1e308")),
        }
    }
}
