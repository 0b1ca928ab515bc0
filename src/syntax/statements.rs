//! The trees of statements, bases and grids.

use super::reader::{Pair, Parts, Read, Reader, Rule, choice};
use super::tree::{
    Assertion, Basis, BasisLine, Definition, Expectation, ExprKind, Format, Grid, GridLine, Import, Line, Name,
    Parameter, Parent, Plot, Product, RateKind, Shown, Statement,
};
use crate::actuarial::{Fractional, Instalments, InterimRule, Split};
use crate::decimal::Unit;

const MOST_DIGITS: u8 = 20;

impl<'a> Reader<'a> {
    pub fn statement(&mut self, line: &Line) -> Statement {
        self.line(line, Rule::top_line, |reader, pair| reader.top(pair, line)).unwrap_or_else(Statement::Broken)
    }

    fn top(&mut self, pair: Pair<'a>, heading: &Line) -> Read<Statement> {
        let span = self.span(&pair);
        let mut parts = Parts::of(pair.clone());
        Ok(match pair.as_rule() {
            Rule::definition => Statement::Let(self.definition(pair)?),
            Rule::parameter => Statement::Param(self.name(parts.take_one(Rule::name)), self.next_expr(&mut parts)?),
            Rule::import if choice(pair.clone()) == Rule::text => {
                Statement::Use(Import::File(self.unquoted(parts.take_one(Rule::text))))
            }
            Rule::import => Statement::Use(Import::Standard(self.name(parts.take_one(Rule::name)))),
            Rule::table => Statement::Table(self.table(parts)?),
            Rule::lookup => Statement::Lookup(self.lookup(pair)?),
            Rule::basis => Statement::Basis(Basis {
                name: self.name(parts.take_one(Rule::name)),
                parameters: self.parameters(&mut parts)?.unwrap_or_default(),
                parent: self.optional_expr(parts.after(Rule::kw_extends))?,
                block: self.block(heading, Rule::basis_line, Self::basis_line),
            }),
            Rule::product => {
                Statement::Product(self.product(parts, heading, Rule::product_line, Self::product_line)?)
            }
            Rule::account => {
                Statement::Account(self.product(parts, heading, Rule::account_line, Self::account_line)?)
            }
            rule @ (Rule::grid | Rule::projection) => {
                let (statement, line): (fn(Grid) -> Statement, _) = match rule {
                    Rule::grid => (Statement::Grid, Rule::grid_line),
                    _ => (Statement::Projection, Rule::projection_line),
                };
                let pivot = pair.clone().into_inner().find(|part| part.as_rule() == Rule::pivot);
                statement(Grid {
                    name: self.name(parts.take_one(Rule::name)),
                    parameters: self.parameters(&mut parts)?,
                    loops: self.loops(parts.take_one(Rule::loops))?,
                    label: self.label(pair.into_inner().flatten())?,
                    across: pivot.map(|pivot| self.name(Parts::of(pivot).take_one(Rule::name))),
                    block: self.block(heading, line, Self::grid_line),
                })
            }
            Rule::portfolio => Statement::Portfolio(self.portfolio(parts)?),
            Rule::reconciliation => Statement::Reconcile(self.reconciliation(pair)?),
            Rule::plot => {
                let has_across = pair.into_inner().any(|word| word.as_rule() == Rule::kw_against);
                let grid = self.name(parts.take_one(Rule::name));
                let mut columns: Vec<_> = parts.all_of(Rule::name).map(|name| self.name(name)).collect();
                Statement::Plot(Plot { grid, across: columns.pop_if(|_| has_across), columns })
            }
            Rule::allocation => Statement::Allocate(self.allocation(parts)?),
            Rule::show => Statement::Show(self.shown(parts)?),
            Rule::assertion => Statement::Assert(self.assertion(parts)?),
            Rule::expectation if choice(pair) == Rule::kw_error => Statement::Expect(Expectation::Error, span),
            Rule::expectation => Statement::Expect(Expectation::Failure, span),
            _ => {
                let search = parts.optional(Rule::solve).unwrap_or_else(|| parts.take_one(Rule::optimum));
                let (search, (format, label)) = (self.operand(search)?, self.format(parts)?);
                Statement::Search(search, format, label)
            }
        })
    }

    fn product<L>(
        &mut self,
        mut parts: Parts,
        heading: &Line,
        rule: Rule,
        line: fn(&mut Self, Pair<'a>) -> Read<L>,
    ) -> Read<Product<L>> {
        let (name, parameters) = (self.name(parts.take_one(Rule::name)), self.parameters(&mut parts)?);
        let (before, basis) = (parts.optional(Rule::parent), self.optional_expr(parts.after(Rule::kw_on))?);
        let parent = before.or(parts.optional(Rule::parent)).map(|parent| self.parent(parent)).transpose()?;
        Ok(Product {
            name,
            parameters: parameters.unwrap_or_default(),
            basis,
            parent,
            block: self.block(heading, rule, line),
        })
    }

    fn parent(&self, pair: Pair) -> Read<Parent> {
        let call = self.next_expr(&mut Parts::of(pair.clone()))?;
        if let ExprKind::Call(callee, arguments) = call.kind
            && let ExprKind::Name(text) = callee.kind
        {
            return Ok(Parent { name: Name { text, span: callee.span }, arguments, span: call.span });
        }
        Err(self.mistake(&pair, "a product extends the call of another", "write it as `extends endowment(age, term)`"))
    }

    pub fn definition(&self, pair: Pair) -> Read<Definition> {
        let mut parts = Parts::of(pair);
        Ok(Definition {
            name: self.name(parts.take_one(Rule::name)),
            parameters: self.parameters(&mut parts)?,
            value: self.next_expr(&mut parts)?,
        })
    }

    fn parameters(&self, parts: &mut Parts) -> Read<Option<Vec<Parameter>>> {
        let declared = |pair| {
            let mut parts = Parts::of(pair);
            let name = self.name(parts.take_one(Rule::name));
            Ok(Parameter { name, default: self.optional_expr(parts.after(Rule::equals))? })
        };
        let list = parts.optional(Rule::parameters);
        list.map(|list| Parts::of(list).all_of(Rule::declared).map(declared).collect()).transpose()
    }

    pub fn repeated(&self, clause: &Pair) -> Box<crate::diagnostic::Diagnostic> {
        self.mistake(clause, "this line has settled that already", "keep one of the two")
    }

    pub fn count(&self, clause: Pair, most: u8) -> Read<u8> {
        let count = Parts::of(clause).take_one(Rule::count);
        let value = count.as_str().parse().ok().filter(|value| *value <= most);
        value.ok_or_else(|| self.mistake(&count, "this number is too large", format!("the most is {most}")))
    }

    fn shown(&self, mut parts: Parts) -> Read<Shown> {
        let (name, value) = (self.name(parts.take_one(Rule::name)), self.optional_expr(parts.after(Rule::equals))?);
        let (format, label) = self.format(parts)?;
        Ok(Shown { name, value, format, label })
    }

    /// With the label.
    fn format(&self, parts: Parts) -> Read<(Format, Option<String>)> {
        let (mut format, parts) = (Format::default(), parts.collect::<Vec<_>>());
        for part in &parts {
            match choice(part.clone()) {
                Rule::kw_percent => format.unit = Unit::Percent,
                Rule::kw_permille => format.unit = Unit::Permille,
                Rule::kw_amount => format = Format { unit: Unit::Amount, digits: format.digits.or(Some(2)) },
                Rule::count => format.digits = Some(self.count(part.clone(), MOST_DIGITS)?),
                _ => {}
            }
        }
        Ok((format, self.label(parts.into_iter())?))
    }

    fn label<'p>(&self, parts: impl Iterator<Item = Pair<'p>>) -> Read<Option<String>> {
        let mut captions = parts.filter(|part| part.as_rule() == Rule::caption);
        let label = captions.next().map(|caption| self.text_of(&caption));
        captions.next().map_or(Ok(label), |second| Err(self.repeated(&second)))
    }

    fn assertion(&self, mut parts: Parts) -> Read<Assertion> {
        let condition = self.next_expr(&mut parts)?;
        let Some(mut within) = parts.optional(Rule::tolerance).map(Parts::of) else {
            return Ok(Assertion { condition, tolerance: None, relative: false });
        };
        let tolerance = Some(self.next_expr(&mut within)?);
        Ok(Assertion { condition, tolerance, relative: within.optional(Rule::kw_relative).is_some() })
    }

    fn grid_line(&mut self, pair: Pair<'a>) -> Read<GridLine> {
        Ok(match pair.as_rule() {
            Rule::definition => GridLine::Let(self.definition(pair)?),
            Rule::assertion => GridLine::Assert(self.assertion(Parts::of(pair))?),
            Rule::total => GridLine::Total(self.shown(Parts::of(pair))?),
            Rule::figure => GridLine::Figure(self.shown(Parts::of(pair))?),
            _ => GridLine::Column(self.shown(Parts::of(pair))?),
        })
    }

    fn basis_line(&mut self, pair: Pair<'a>) -> Read<BasisLine> {
        let mut parts = Parts::of(pair.clone());
        let names =
            || pair.clone().into_inner().filter(|part| part.as_rule() == Rule::name).map(|name| self.name(name));
        Ok(match (pair.as_rule(), choice(pair.clone())) {
            (Rule::states, _) => BasisLine::States(names().collect()),
            (Rule::lives, _) => BasisLine::Lives([self.next_expr(&mut parts)?, self.next_expr(&mut parts)?]),
            (Rule::transition, _) => {
                let arrow = self.arrow(names().collect(), parts.take_one(Rule::target));
                let is_force = pair.clone().into_inner().any(|word| word.as_rule() == Rule::kw_force);
                BasisLine::Transition(arrow, is_force, self.next_expr(&mut parts)?)
            }
            (Rule::interest, _) => BasisLine::Interest(self.next_expr(&mut parts)?),
            (Rule::limit, last) => BasisLine::Limit(self.next_expr(&mut parts)?, last == Rule::kw_closed),
            (Rule::interim, Rule::kw_exact) => BasisLine::Interim(InterimRule::Exact),
            (Rule::interim, _) => BasisLine::Interim(InterimRule::Linear),
            (Rule::split, Rule::kw_udd) => BasisLine::Split(Split::Udd),
            (Rule::split, _) => BasisLine::Split(Split::ConstantForce),
            (Rule::fractional, Rule::kw_udd) => BasisLine::Fractional(Fractional::Udd),
            (Rule::fractional, Rule::kw_balducci) => BasisLine::Fractional(Fractional::Balducci),
            (Rule::fractional, _) => BasisLine::Fractional(Fractional::ConstantForce),
            (Rule::instalments, Rule::kw_exact) => BasisLine::Instalments(Instalments::Exact),
            (Rule::instalments, _) => BasisLine::Instalments(Instalments::Woolhouse),
            _ => {
                let cause = self.name(parts.take_one(Rule::name));
                let kind = match parts.next().map(|word| word.as_rule()) {
                    Some(Rule::kw_force) => RateKind::Force,
                    Some(Rule::kw_dependent) => RateKind::Dependent,
                    _ => RateKind::Partial,
                };
                BasisLine::Decrement(cause, kind, self.next_expr(&mut parts)?)
            }
        })
    }
}
