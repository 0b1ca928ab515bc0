//! The trees of statements that name a file.

use super::reader::{Pair, Parts, Read, Reader, Rule, choice};
use super::tree::{AgeRule, Allocation, Dates, ExprKind, Matching, Name, Portfolio, Reconciliation, Table, Tolerance};
use crate::input::tabular::GivenAs;
use crate::input::tabular::{Choices, DateOrder, Mark, plain_date};
use crate::input::{Ending, Measured, SelectRows, TableChoices};

fn in_spec() -> Choices {
    Choices { given_as: GivenAs::Clauses, ..Choices::default() }
}

impl Reader<'_> {
    fn text_of(&self, clause: &Pair) -> String {
        self.unquoted(Parts::of(clause.clone()).take_one(Rule::text)).text
    }

    /// Takes in a clause on how to read a tabular file. Tells whether it repeats an earlier one.
    fn file_clause(&self, clause: &Pair, choices: &mut Choices) -> bool {
        match (clause.as_rule(), choice(clause.clone())) {
            (Rule::sheet, _) => return choices.sheet.replace(self.text_of(clause)).is_some(),
            (_, Rule::kw_point) => return choices.decimal.replace(Mark::Point).is_some(),
            (_, Rule::kw_comma) => return choices.decimal.replace(Mark::Comma).is_some(),
            (_, Rule::kw_dmy) => return choices.date_order.replace(DateOrder::Dmy).is_some(),
            (_, Rule::kw_mdy) => return choices.date_order.replace(DateOrder::Mdy).is_some(),
            (Rule::ignored, _) => choices.ignored.push(self.text_of(clause)),
            (Rule::mapping, _) => {
                let name = Parts::of(clause.clone()).take_one(Rule::name);
                choices.columns.push((name.as_str().into(), self.text_of(clause)));
            }
            _ => {}
        }
        false
    }

    /// `take` tells whether a clause repeats an earlier one.
    fn clauses_once(&self, clauses: Parts, mut take: impl FnMut(&Pair) -> Read<bool>) -> Read<()> {
        clauses.into_iter().try_for_each(|clause| if take(&clause)? { Err(self.repeated(&clause)) } else { Ok(()) })
    }

    pub fn table(&self, mut parts: Parts) -> Read<Table> {
        let name = self.name(parts.take_one(Rule::name));
        let source = self.unquoted(parts.take_one(Rule::text));
        let mut choices = TableChoices { file: in_spec(), ..TableChoices::default() };
        self.clauses_once(parts, |clause| {
            Ok(match (clause.as_rule(), choice(clause.clone())) {
                (_, Rule::kw_closed) => choices.ending.replace(Ending::Closed).is_some(),
                (_, Rule::kw_extended) => choices.ending.replace(Ending::Extended).is_some(),
                (_, Rule::kw_entry_age) => choices.rows.replace(SelectRows::EntryAge).is_some(),
                (_, Rule::kw_attained_age) => choices.rows.replace(SelectRows::AttainedAge).is_some(),
                (_, Rule::kw_units) => choices.measured.replace(Measured::Units).is_some(),
                (_, Rule::kw_percent) => choices.measured.replace(Measured::Percent).is_some(),
                (_, Rule::kw_permille) => choices.measured.replace(Measured::Permille).is_some(),
                (_, Rule::kw_survivors) => choices.measured.replace(Measured::Survivors).is_some(),
                (Rule::table_part, _) => choices.part.replace(self.count(clause.clone(), u8::MAX)?.into()).is_some(),
                (Rule::table_column, _) => choices.column.replace(self.text_of(clause)).is_some(),
                _ => self.file_clause(clause, &mut choices.file),
            })
        })?;
        Ok(Table { name, source, choices })
    }

    pub fn portfolio(&self, mut parts: Parts) -> Read<Portfolio> {
        let name = self.name(parts.take_one(Rule::name));
        let source = self.unquoted(parts.take_one(Rule::text));
        let product = parts.optional(Rule::kw_of).map(|_| self.name(parts.take_one(Rule::name)));
        let (mut choices, mut dates) = (in_spec(), Dates::default());
        let (mut derived, mut conditions) = (Vec::new(), Vec::new());
        self.clauses_once(parts, |clause| {
            Ok(match (clause.as_rule(), choice(clause.clone())) {
                (_, Rule::kw_last) => dates.age_rule.replace(AgeRule::Last).is_some(),
                (_, Rule::kw_nearest) => dates.age_rule.replace(AgeRule::Nearest).is_some(),
                (_, Rule::kw_next) => dates.age_rule.replace(AgeRule::Next).is_some(),
                (Rule::derived, _) => {
                    let column = self.definition(clause.clone())?;
                    derived.push((column.name, column.value));
                    false
                }
                (Rule::condition, _) => {
                    conditions.push(self.next_expr(&mut Parts::of(clause.clone()))?);
                    false
                }
                (Rule::valuation_date, _) => {
                    let date = plain_date(&self.text_of(clause))
                        .map_err(|hint| self.mistake(clause, "this is not a date", hint))?;
                    dates.valuation.replace(date).is_some()
                }
                _ => self.file_clause(clause, &mut choices),
            })
        })?;
        Ok(Portfolio { name, source, product, choices, dates, derived, conditions })
    }

    fn text_or_name(&self, pair: Pair) -> Name {
        if pair.as_rule() == Rule::text { self.unquoted(pair) } else { self.name(pair) }
    }

    pub fn reconciliation(&self, whole: Pair) -> Read<Reconciliation> {
        let mut parts = Parts::of(whole.clone());
        let (name, _) = (self.name(parts.take_one(Rule::name)), parts.take_one(Rule::equals));
        let ours = parts.optional(Rule::text).unwrap_or_else(|| parts.take_one(Rule::name));
        let theirs = self.unquoted(parts.take_one(Rule::text));
        let (mut choices, mut matching) = (in_spec(), Matching::default());
        self.clauses_once(parts, |clause| {
            let column = clause
                .clone()
                .into_inner()
                .find(|part| matches!(part.as_rule(), Rule::text | Rule::name))
                .map(|part| self.text_or_name(part).text);
            match clause.as_rule() {
                Rule::key => matching.keys.extend(column),
                Rule::ignored => matching.ignored.extend(column),
                Rule::allowance => {
                    let mut parts = Parts::of(clause.clone());
                    if let ExprKind::Number(size, _) = self.operand(parts.take_one(Rule::number))?.kind {
                        matching.tolerances.push(Tolerance {
                            column,
                            size,
                            is_relative: parts.optional(Rule::kw_relative).is_some(),
                        });
                    }
                }
                _ => return Ok(self.file_clause(clause, &mut choices)),
            }
            Ok(false)
        })?;
        if matching.keys.is_empty() {
            return Err(self.mistake(
                &whole,
                "this does not say by which column rows match",
                "add a clause such as `key id`",
            ));
        }
        Ok(Reconciliation {
            name,
            is_file: ours.as_rule() == Rule::text,
            ours: self.text_or_name(ours),
            theirs,
            choices,
            matching,
        })
    }

    pub fn allocation(&self, mut parts: Parts) -> Read<Allocation> {
        let name = self.name(parts.take_one(Rule::name));
        let [members, period] = [(); 2].map(|()| self.unquoted(parts.take_one(Rule::text)));
        let mut choices = in_spec();
        self.clauses_once(parts, |clause| Ok(self.file_clause(clause, &mut choices)))?;
        Ok(Allocation { name, members, period, choices })
    }
}
