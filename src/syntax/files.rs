//! The trees of statements that name a file.

use super::reader::{Pair, Parts, Read, Reader, Rule, choice};
use super::tree::{
    AgeRule, Allocation, Dates, DurationRule, Expr, ExprKind, Lookup, Matching, Name, Portfolio, Reconciliation, Table,
    Tolerance,
};
use crate::input::lookup::{Between, Key, KeyRule, LookupChoices};
use crate::input::tabular::GivenAs;
use crate::input::tabular::{Choices, DateOrder, Mark, plain_date};
use crate::input::{Ending, Measured, SelectRows, TableChoices, encoding_named};

/// Each that is interpolated doubles the rows of a call.
const MOST_KEYS: usize = 10;

fn in_spec() -> Choices {
    Choices { given_as: GivenAs::Clauses, ..Choices::default() }
}

impl Reader<'_> {
    pub fn text_of(&self, clause: &Pair) -> String {
        self.unquoted(Parts::of(clause.clone()).take_one(Rule::text)).text
    }

    /// Takes in a clause on how to read a tabular file. Tells whether it repeats an earlier one.
    fn file_clause(&self, clause: &Pair, choices: &mut Choices) -> Read<bool> {
        match (clause.as_rule(), choice(clause.clone())) {
            (Rule::sheet, _) => return Ok(choices.sheet.replace(self.text_of(clause)).is_some()),
            (_, Rule::kw_point) => return Ok(choices.decimal.replace(Mark::Point).is_some()),
            (_, Rule::kw_comma) => return Ok(choices.decimal.replace(Mark::Comma).is_some()),
            (_, Rule::kw_dmy) => return Ok(choices.date_order.replace(DateOrder::Dmy).is_some()),
            (_, Rule::kw_mdy) => return Ok(choices.date_order.replace(DateOrder::Mdy).is_some()),
            (Rule::encoding, _) => {
                let encoding = encoding_named(&self.text_of(clause))
                    .map_err(|hint| self.mistake(clause, "there is no such encoding", hint));
                return Ok(choices.encoding.replace(encoding?).is_some());
            }
            (Rule::area, _) => {
                let area = self
                    .text_of(clause)
                    .parse()
                    .map_err(|hint| self.mistake(clause, "this is no block of cells", hint));
                return Ok(choices.area.replace(area?).is_some());
            }
            (Rule::ignored, _) => choices.ignored.push(self.text_of(clause)),
            (Rule::mapping, _) => {
                let name = Parts::of(clause.clone()).take_one(Rule::name);
                choices.columns.push((name.as_str().into(), self.text_of(clause)));
            }
            _ => {}
        }
        Ok(false)
    }

    /// The same for the clauses that tables and look-ups share.
    fn sheet_clause(&self, clause: &Pair, choices: &mut TableChoices, condition: &mut Option<Expr>) -> Read<bool> {
        Ok(match (clause.as_rule(), choice(clause.clone())) {
            (_, Rule::kw_units) => choices.measured.replace(Measured::Units).is_some(),
            (_, Rule::kw_percent) => choices.measured.replace(Measured::Percent).is_some(),
            (_, Rule::kw_permille) => choices.measured.replace(Measured::Permille).is_some(),
            (_, Rule::kw_survivors) => choices.measured.replace(Measured::Survivors).is_some(),
            (Rule::table_column, _) => choices.column.replace(self.text_of(clause)).is_some(),
            (Rule::condition, _) => condition.replace(self.next_expr(&mut Parts::of(clause.clone()))?).is_some(),
            _ => self.file_clause(clause, &mut choices.file)?,
        })
    }

    /// `take` tells whether a clause repeats an earlier one.
    fn clauses_once(&self, clauses: Parts, mut take: impl FnMut(&Pair) -> Read<bool>) -> Read<()> {
        clauses.into_iter().try_for_each(|clause| if take(&clause)? { Err(self.repeated(&clause)) } else { Ok(()) })
    }

    pub fn table(&self, mut parts: Parts) -> Read<Table> {
        let name = self.name(parts.take_one(Rule::name));
        let source = self.unquoted(parts.take_one(Rule::text));
        let (mut choices, mut condition) = (TableChoices { file: in_spec(), ..TableChoices::default() }, None);
        self.clauses_once(parts, |clause| {
            Ok(match (clause.as_rule(), choice(clause.clone())) {
                (_, Rule::kw_closed) => choices.ending.replace(Ending::Closed).is_some(),
                (_, Rule::kw_extended) => choices.ending.replace(Ending::Extended).is_some(),
                (_, Rule::kw_entry_age) => choices.rows.replace(SelectRows::EntryAge).is_some(),
                (_, Rule::kw_attained_age) => choices.rows.replace(SelectRows::AttainedAge).is_some(),
                (Rule::table_part, _) => choices.part.replace(self.count(clause.clone(), u8::MAX)?.into()).is_some(),
                (Rule::table_ages, _) => choices.ages.replace(self.text_of(clause)).is_some(),
                _ => self.sheet_clause(clause, &mut choices, &mut condition)?,
            })
        })?;
        Ok(Table { name, source, choices, condition })
    }

    pub fn lookup(&self, whole: Pair) -> Read<Lookup> {
        let mut parts = Parts::of(whole.clone());
        let name = self.name(parts.take_one(Rule::name));
        let (source, mut choices, mut condition) =
            (self.unquoted(parts.take_one(Rule::text)), LookupChoices::default(), None);
        choices.sheet.file = in_spec();
        self.clauses_once(parts, |clause| match clause.as_rule() {
            Rule::across => Ok(choices.across.replace(self.key_rule(clause)?).is_some()),
            Rule::lookup_keys => {
                for key in Parts::of(clause.clone()).all_of(Rule::lookup_key) {
                    let name =
                        key.clone().into_inner().next().map(|name| self.text_or_name(name).text).unwrap_or_default();
                    if choices.keys.iter().any(|earlier| earlier.name == name) {
                        return Err(self.repeated(&key));
                    }
                    choices.keys.push(Key { name, rule: self.key_rule(&key)? });
                }
                Ok(false)
            }
            _ => self.sheet_clause(clause, &mut choices.sheet, &mut condition),
        })?;
        if !(1..=MOST_KEYS).contains(&choices.keys.len()) {
            let message = format!("a look-up has 1 to {MOST_KEYS} keys");
            return Err(self.mistake(&whole, message, "name their columns, as in `key age, term`"));
        }
        Ok(Lookup { name, source, choices, condition })
    }

    fn key_rule(&self, key: &Pair) -> Read<KeyRule> {
        let mut rule = KeyRule::default();
        self.clauses_once(Parts::of(key.clone()), |word| {
            Ok(match word.as_rule() {
                Rule::kw_banded => std::mem::replace(&mut rule.between, Between::Banded) != Between::Nothing,
                Rule::kw_interpolated => {
                    std::mem::replace(&mut rule.between, Between::Interpolated) != Between::Nothing
                }
                Rule::kw_extended => std::mem::replace(&mut rule.extended, true),
                _ => false,
            })
        })?;
        Ok(rule)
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
                (_, Rule::kw_days) => dates.duration_rule.replace(DurationRule::Days).is_some(),
                (_, Rule::kw_months) => dates.duration_rule.replace(DurationRule::Months).is_some(),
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
                _ => self.file_clause(clause, &mut choices)?,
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
                _ => return self.file_clause(clause, &mut choices),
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
        self.clauses_once(parts, |clause| self.file_clause(clause, &mut choices))?;
        Ok(Allocation { name, members, period, choices })
    }
}
