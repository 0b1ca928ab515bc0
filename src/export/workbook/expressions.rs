//! Expressions as formulas.

use super::exporter::{Exporter, InputDependence, Link, LinkedFrame};
use super::sheet::{CellFormula, is_within_limits};
use crate::compile::program::{
    Argument, Arithmetic, Builtin, Comparison, Definition, Expr, Item, ItemId, Loop, Member, Node, OwnMember,
    Parameters,
};
use crate::evaluate::{Frame, Value};

/// Deeper expressions become values.
const DEEPEST: usize = 60;
const MOST_TERMS: u64 = 250;

impl<'p> Exporter<'p, '_> {
    /// How the value of an expression hangs on the workbook's inputs.
    pub(super) fn link(&mut self, expr: &'p Expr, context: LinkedFrame<'_, 'p>) -> Link<'p> {
        self.depth += 1;
        let is_affordable = self.depth <= DEEPEST && self.evaluator.spend(100, expr.span).is_ok();
        let link = is_affordable.then(|| self.try_link(expr, context)).flatten();
        self.depth -= 1;
        match link {
            Some(Link::Formula(term)) if is_within_limits(&term.text) => Link::Formula(term),
            None | Some(Link::Formula(_) | Link::ValueOnly) => self.without_formula(expr, context),
            Some(link) => link,
        }
    }

    pub(super) fn without_formula(&mut self, expr: &'p Expr, context: LinkedFrame<'_, 'p>) -> Link<'p> {
        let locals: Vec<bool> =
            self.links.get(context.frame.base..).unwrap_or_default().iter().map(Link::is_fixed).collect();
        let is_fixed = context.this.is_none()
            && self.dependence(expr, &|slot| locals.get(slot).is_none_or(|is_fixed| *is_fixed), &|_| false, None)
                == InputDependence::Independent;
        match self.evaluator.value(expr, context.frame) {
            Ok(value) if is_fixed && (value.cell().is_some() || matches!(value, Value::Item(..))) => Link::Fixed,
            // The rest of a projection's line keeps its formula.
            Ok(Value::Number(number)) if number.is_finite() && matches!(context.this, Some(Link::Run(_))) => {
                Link::Formula(CellFormula::stale(number))
            }
            _ => Link::ValueOnly,
        }
    }

    fn try_link(&mut self, expr: &'p Expr, context: LinkedFrame<'_, 'p>) -> Option<Link<'p>> {
        let mut operation = |parts: &[&'p Expr], text: &dyn Fn(&[String]) -> String| self.combine(parts, context, text);
        Some(match &expr.node {
            Node::Number(_) | Node::Truth(_) | Node::None | Node::Text(_) | Node::Item(_) | Node::Maturity => {
                Link::Fixed
            }
            Node::Local(slot) => self.links[context.frame.base + slot].clone(),
            Node::Global(id) => self.global(*id),
            Node::Pick(system, index) => {
                if let Link::List(unknowns) = self.global(*system) {
                    unknowns[*index].clone()
                } else {
                    Link::ValueOnly
                }
            }
            Node::This => context.this?.clone(),
            Node::Argument(_) | Node::Key | Node::Cell(..) => match (context.this?, &expr.node) {
                (Link::Run(run), _) => self.part_of_run(run, expr, context)?,
                (Link::Contract(contract), Node::Argument(slot)) => contract.arguments[*slot].clone(),
                _ => return None,
            },
            Node::List(items) => Link::List(items.iter().map(|item| self.link(item, context)).collect()),
            Node::Listed(body, loops) => {
                let mut items = Vec::new();
                self.each_turn(loops, context, &mut |exporter| {
                    items.push(exporter.link(body, context));
                    (items.len() as u64 <= MOST_TERMS).then_some(())
                })?;
                Link::List(items.into())
            }
            Node::Index(sides) => match (self.link(&sides[0], context), self.link(&sides[1], context)) {
                (Link::List(items), index) if index.is_fixed() => {
                    items.get(self.evaluator.number(&sides[1], context.frame).ok()?.round() as usize)?.clone()
                }
                _ => return None,
            },
            Node::Builtin(Builtin::Length, list) => {
                matches!(self.link(&list[0], context), Link::List(_)).then_some(Link::Fixed)?
            }
            Node::Negate(inner) => operation(&[inner], &|parts| format!("(-{})", parts[0]))?,
            Node::Not(inner) => operation(&[inner], &|parts| format!("NOT({})", parts[0]))?,
            Node::Arithmetic(sign, sides) => {
                operation(&[&sides[0], &sides[1]], &|parts| format!("({})", parts.join(arithmetic(*sign))))?
            }
            Node::Compare(sign, sides) => {
                operation(&[&sides[0], &sides[1]], &|parts| format!("({})", parts.join(comparison(*sign))))?
            }
            Node::And(sides) | Node::Or(sides) => {
                match (self.settled(&sides[0], context), matches!(expr.node, Node::Or(_))) {
                    (Some(holds), is_or) if holds == is_or => Link::Fixed,
                    (Some(_), _) => self.link(&sides[1], context),
                    (None, true) => {
                        self.combine(&sides.each_ref(), context, &|parts| format!("IF({})", parts.join(",TRUE,")))?
                    }
                    (None, false) => {
                        self.combine(&sides.each_ref(), context, &|parts| format!("IF({},FALSE)", parts.join(",")))?
                    }
                }
            }
            Node::If(parts) => match self.settled(&parts[0], context) {
                Some(holds) => self.link(&parts[if holds { 1 } else { 2 }], context),
                None => self.combine(&parts.each_ref(), context, &|parts| format!("IF({})", parts.join(",")))?,
            },
            Node::Builtin(builtin, arguments) => {
                operation(&arguments.iter().collect::<Vec<_>>(), &|parts| function(*builtin, parts))?
            }
            Node::Call(callee, arguments) => {
                match (self.evaluator.value(callee, context.frame).ok()?, self.link(callee, context)) {
                    (Value::Item(id, item), Link::Fixed) => self.call(id, item, arguments, context, None)?,
                    _ => return None,
                }
            }
            Node::Member(member) => self.member(member, expr, context)?,
            Node::Total(body, loops) => {
                let mut terms = Vec::new();
                self.each_turn(loops, context, &mut |exporter| {
                    let link = exporter.link(body, context);
                    let term = Self::term(&link, &mut || exporter.evaluator.value(body, context.frame).ok())?;
                    terms.push((matches!(link, Link::Fixed), term));
                    (terms.len() as u64 <= MOST_TERMS).then_some(())
                })?;
                let is_fixed = terms.iter().all(|(is_fixed, _)| *is_fixed);
                let texts: Vec<&str> = terms.iter().map(|(_, term)| term.text.as_str()).collect();
                if is_fixed {
                    Link::Fixed
                } else {
                    Link::Formula(CellFormula::of(format!("({})", texts.join("+")), terms.iter().map(|(_, term)| term)))
                }
            }
            Node::Search(search) => self.solved(expr, search, context, &[])?,
            Node::Integral(..) | Node::Join(_) | Node::ForEachPolicy(_) | Node::Broken => {
                return None;
            }
        })
    }

    /// The truth of a condition that no input can change.
    fn settled(&mut self, condition: &'p Expr, context: LinkedFrame<'_, 'p>) -> Option<bool> {
        self.link(condition, context).is_fixed().then(|| self.evaluator.truth(condition, context.frame).ok())?
    }

    /// The formula of a part that has one, or that is a fixed number.
    pub(super) fn term(link: &Link, value: &mut dyn FnMut() -> Option<Value<'p>>) -> Option<CellFormula> {
        match (link, matches!(link, Link::Fixed | Link::List(_)).then(value).flatten()) {
            (Link::Formula(term), _) => Some(term.clone()),
            (Link::Fixed, Some(Value::Number(number))) if number.is_finite() => Some(CellFormula::number(number)),
            (Link::Fixed, Some(Value::Truth(truth))) => Some(CellFormula::fixed(truth.to_string().to_uppercase())),
            (Link::List(links), Some(Value::List(values))) => {
                let terms = links
                    .iter()
                    .zip(values.iter())
                    .map(|(link, value)| Self::term(link, &mut || Some(value.clone())))
                    .collect::<Option<Vec<_>>>()?;
                (1..255).contains(&terms.len()).then(|| {
                    CellFormula::of(terms.iter().map(|term| term.text.as_str()).collect::<Vec<_>>().join(","), &terms)
                })
            }
            _ => None,
        }
    }

    pub(super) fn combine(
        &mut self,
        parts: &[&'p Expr],
        context: LinkedFrame<'_, 'p>,
        text: &dyn Fn(&[String]) -> String,
    ) -> Option<Link<'p>> {
        let links: Vec<Link> = parts.iter().map(|part| self.link(part, context)).collect();
        if links.iter().all(|link| matches!(link, Link::Fixed)) {
            return Some(Link::Fixed);
        }
        let terms = parts
            .iter()
            .zip(&links)
            .map(|(part, link)| Self::term(link, &mut || self.evaluator.value(part, context.frame).ok()))
            .collect::<Option<Vec<_>>>();
        let Some(terms) = terms else { return links.iter().all(Link::is_fixed).then_some(Link::Fixed) };
        Some(Link::Formula(CellFormula::of(
            text(&terms.iter().map(|term| term.text.clone()).collect::<Vec<_>>()),
            &terms,
        )))
    }

    /// Runs `turn` for each turn of the loops, until it gives nothing.
    fn each_turn(
        &mut self,
        loops: &'p [Loop],
        context: LinkedFrame<'_, 'p>,
        turn: &mut dyn FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        let Some((looping, inner)) = loops.split_first() else { return turn(self) };
        let added = self.keys(looping, context, MOST_TERMS)?.into_iter().try_for_each(|(value, link)| {
            self.set(context, looping.slot, value, link);
            self.each_turn(inner, context, turn)
        });
        self.links[context.frame.base + looping.slot] = Link::Fixed;
        added
    }

    /// What a loop goes through, if its length is fixed and at most `most`.
    pub(super) fn keys(
        &mut self,
        looping: &'p Loop,
        context: LinkedFrame<'_, 'p>,
        most: u64,
    ) -> Option<Vec<(Value<'p>, Link<'p>)>> {
        let sequence =
            self.evaluator.sequence(looping, context.frame).ok().filter(|sequence| sequence.count() <= most)?;
        let ends: Vec<Link> = looping.ends().map(|end| self.link(end, context)).collect();
        let link = |index: u64| match &ends[..] {
            [Link::List(items)] => items.get(index as usize).cloned(),
            _ => ends.iter().all(Link::is_fixed).then_some(Link::Fixed),
        };
        (0..sequence.count()).map(|index| Some((sequence.get(index), link(index)?))).collect()
    }

    pub(super) fn set(&mut self, context: LinkedFrame, slot: usize, value: Value<'p>, link: Link<'p>) {
        self.evaluator.slots(context.frame)[slot] = value;
        self.links[context.frame.base + slot] = link;
    }

    /// Runs `work` in a new frame, on the evaluator's stack and on that of the links.
    pub(super) fn in_frame<T>(
        &mut self,
        slots: usize,
        this: Option<&Link<'p>>,
        work: impl FnOnce(&mut Self, LinkedFrame<'_, 'p>) -> T,
    ) -> T {
        let value = match this {
            Some(Link::Contract(contract)) => Some(Value::Contract(contract.call.clone())),
            Some(Link::Run(run)) => Some(Value::Run(run.run.clone())),
            _ => None,
        };
        let base = self.evaluator.open_frame(slots);
        self.links.resize(base + slots, Link::Fixed);
        let result = work(self, LinkedFrame { frame: Frame { base, this: value.as_ref() }, this });
        self.evaluator.close_frame(base);
        self.links.truncate(base);
        result
    }

    pub(super) fn call(
        &mut self,
        id: ItemId,
        item: &'p Item,
        arguments: &'p [Argument],
        caller: LinkedFrame<'_, 'p>,
        this: Option<&Link<'p>>,
    ) -> Option<Link<'p>> {
        let parameters: &'p Parameters = match &item.definition {
            Definition::Function(function) => &function.parameters,
            Definition::Basis(basis) => &basis.parameters,
            Definition::Product(product) => &product.heading.parameters,
            Definition::Projection(projection) => &projection.parameters,
            Definition::Lookup(lookup) => return self.look_up((id, item, lookup), arguments, caller),
            Definition::Table(_) => {
                return arguments.iter().all(|each| self.link(&each.value, caller).is_fixed()).then_some(Link::Fixed);
            }
            _ => return None,
        };
        let mut given = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            let slot = item.signature.as_ref()?.slot(position, argument)?;
            given.push((
                slot,
                self.evaluator.value(&argument.value, caller.frame).ok()?,
                self.link(&argument.value, caller),
            ));
        }
        self.in_frame(parameters.slots, this, |exporter, context| {
            given.into_iter().for_each(|(slot, value, link)| exporter.set(context, slot, value, link));
            for (slot, default) in parameters.defaults.iter().enumerate() {
                if let (Some(default), Value::Unset) = (default, &exporter.evaluator.slots(context.frame)[slot]) {
                    let (value, link) =
                        (exporter.evaluator.value(default, context.frame).ok()?, exporter.link(default, context));
                    exporter.set(context, slot, value, link);
                }
            }
            match &item.definition {
                Definition::Function(function) => Some(exporter.link(&function.result, context)),
                Definition::Basis(basis) => exporter.basis(id, basis, context).map(Link::Basis),
                Definition::Projection(projection) => Some(exporter.run_called((id, item, projection), context)),
                _ => exporter.contract(id, item, context).map(Link::Contract),
            }
        })
    }

    fn member(&mut self, member: &'p Member, expr: &'p Expr, context: LinkedFrame<'_, 'p>) -> Option<Link<'p>> {
        let (link, arguments) = (self.link(&member.object, context), member.arguments.as_deref().unwrap_or_default());
        let own = if let Link::Contract(own) = &link { own.call.item.member(&member.name.text) } else { None };
        match (&link, own, member.built_in(own.is_some())) {
            (Link::Run(run), ..) => self.run_member(run, member, context),
            (Link::Contract(_), Some(OwnMember::Let(id)), _) => {
                match (&self.evaluator.program.item(id).definition, &member.arguments) {
                    (Definition::Value(body), None) => Some(self.in_frame(
                        body.slots,
                        Some(&link),
                        |exporter, context| exporter.link(&body.expr, context),
                    )),
                    _ => self.call(id, self.evaluator.program.item(id), arguments, context, Some(&link)),
                }
            }
            (Link::Contract(this), _, Some(built_in)) => self.contract_member(this, built_in, arguments, context),
            (Link::Contract(this), Some(OwnMember::Parameter(slot)), _) if member.arguments.is_none() => {
                Some(this.arguments[slot].clone())
            }
            _ => match self.evaluator.value(&member.object, context.frame).ok()? {
                Value::Row(row) => {
                    let Link::List(members) = link else { return None };
                    members.get(row.lookup.data.member(&member.name.text)?).cloned()
                }
                Value::Grid(rows) => self.grid_member(&rows, member, context),
                Value::Object(_) => self.run_of_portfolio(member, expr, context),
                object => {
                    let basis = self.as_basis(&object, link, context)?;
                    self.basis_member(&basis, member, expr, context)
                }
            },
        }
    }
}

fn arithmetic(sign: Arithmetic) -> &'static str {
    match sign {
        Arithmetic::Add => "+",
        Arithmetic::Subtract => "-",
        Arithmetic::Multiply => "*",
        Arithmetic::Divide => "/",
        Arithmetic::Power => "^",
    }
}

fn comparison(sign: Comparison) -> &'static str {
    match sign {
        Comparison::Equal => "=",
        Comparison::Unequal => "<>",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
    }
}

fn function(builtin: Builtin, parts: &[String]) -> String {
    let (first, second) = (&parts[0], parts.get(1).map_or("0", String::as_str));
    let name = match builtin {
        Builtin::Round => return format!("ROUND({first},{second})"),
        Builtin::RoundTo => return format!("(ROUND({first}/{second},0)*{second})"),
        Builtin::Ceil => return format!("(-INT(-{first}))"),
        Builtin::Error => return "NA()".into(),
        Builtin::Min => "MIN",
        Builtin::Max => "MAX",
        Builtin::Total => "SUM",
        Builtin::Length => "COUNT",
        Builtin::Abs => "ABS",
        Builtin::Exp => "EXP",
        Builtin::Ln => "LN",
        Builtin::Sqrt => "SQRT",
        Builtin::Floor => "INT",
        Builtin::Normal => "NORMSDIST",
        Builtin::NormalQuantile => "NORMSINV",
    };
    format!("{name}({})", parts.join(","))
}
