//! Options that several commands share.

use std::path::PathBuf;

use chrono::NaiveDate;

use crate::compile::PolicyOptionTexts;
use crate::compile::program::{Dates, DurationRule, Item, ItemId, OwnMember, Program};
use crate::input::tabular::{Choices, DateOrder, GivenAs, Mark, in_expression, plain_date};
use crate::pipeline::Parameters;
use crate::portfolio::{AgeRule, POLICY, basis_named, product_named};

#[derive(clap::Args)]
pub struct ParameterOptions {
    /// Replace a `param` of the spec; may be repeated, and prevails over --params
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = pair)]
    settings: Vec<(String, String)>,
    /// Replace `param`s from a file of `name: value` lines
    #[arg(long, value_name = "FILE.yaml")]
    params: Option<PathBuf>,
}

impl ParameterOptions {
    pub fn parameters(&self) -> Parameters<'_> {
        Parameters { file: self.params.as_deref(), settings: &self.settings, ..Parameters::default() }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub struct FileOptions {
    /// Say which heading is meant by one of our names, as in age=Eintrittsalter; may be repeated
    #[arg(long = "column", value_name = "NAME=HEADING", value_parser = pair)]
    columns: Vec<(String, String)>,
    /// Leave a column unread; may be repeated
    #[arg(long = "ignore", value_name = "HEADING")]
    ignored: Vec<String>,
    /// The sheet of a workbook, by name or by number from 1
    #[arg(long)]
    sheet: Option<String>,
    /// The encoding of a text file that is not UTF-8, such as windows-1251
    #[arg(long, value_name = "NAME", value_parser = crate::input::encoding_named)]
    encoding: Option<&'static encoding_rs::Encoding>,
    /// The decimal mark, if the file's numbers do not show it
    #[arg(long, value_name = "point|comma", value_parser = mark)]
    decimal: Option<Mark>,
    /// Whether 01/02/2024 has the day or the month first, if the file's dates do not show it
    #[arg(long, value_enum, value_name = "ORDER")]
    date_order: Option<DateOrder>,
}

impl FileOptions {
    pub fn choices(&self) -> Choices {
        Choices {
            sheet: self.sheet.clone(),
            decimal: self.decimal,
            date_order: self.date_order,
            columns: self.columns.clone(),
            ignored: self.ignored.clone(),
            encoding: self.encoding,
            given_as: GivenAs::Options,
            ..Choices::default()
        }
    }
}

/// What a command is told of the policies in a file.
#[derive(clap::Args)]
#[command(next_help_heading = "The policies")]
pub struct PolicyOptions {
    /// The product of the rows that name none; not needed if the spec has only one
    #[arg(long)]
    product: Option<String>,
    /// Price and value every policy on this basis of the spec
    #[arg(long)]
    basis: Option<String>,
    /// Keep each policy's premiums, and value it on this basis; may use its parameters, as in "second(sex)"
    #[arg(long, value_name = "BASIS")]
    on: Option<String>,
    /// Work out a column, as in "duration=months / 12", count=n or gross_premium=paid; may be repeated
    #[arg(long = "let", value_name = "NAME=EXPR", value_parser = named_expression)]
    derived: Vec<(String, String)>,
    /// Take only the rows that meet this, as in 'status != "lapsed"'; may be repeated
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,
    /// Take durations from the column `start_date`, up to this day
    #[arg(long, value_name = "DATE", value_parser = plain_date)]
    valuation_date: Option<NaiveDate>,
    /// How the part of a policy year is counted from dates; by days if not given
    #[arg(long, value_enum, value_name = "RULE", requires = "valuation_date")]
    duration_rule: Option<DurationRule>,
    /// Take entry ages from the columns `birth_date` and `start_date`, by this birthday
    #[arg(long, value_enum, value_name = "RULE")]
    age_rule: Option<AgeRule>,
}

impl PolicyOptions {
    pub fn texts(&self) -> PolicyOptionTexts {
        let (derived, conditions) = (self.derived.clone(), self.conditions.clone());
        PolicyOptionTexts { derived, conditions, on: self.on.clone(), ..PolicyOptionTexts::default() }
    }

    pub fn product(&self, program: &Program) -> Result<Option<ItemId>, String> {
        self.product.as_deref().map(|name| product_named(program, name)).transpose()
    }

    pub fn basis(&self, program: &Program) -> Result<Option<ItemId>, String> {
        self.basis.as_deref().map(|name| basis_named(program, name)).transpose()
    }

    /// Refuses the options that would mean nothing to a projection.
    pub fn check_fit(&self, projection: &Item) -> Result<(), String> {
        let has = |name| matches!(projection.member(name), Some(OwnMember::Parameter(_)));
        let needs = [
            ("--product", self.product.is_some(), POLICY),
            ("--basis", self.basis.is_some(), POLICY),
            ("--on", self.on.is_some(), POLICY),
            ("--valuation-date", self.valuation_date.is_some(), "duration"),
            ("--age-rule", self.age_rule.is_some(), "age"),
        ];
        match needs.into_iter().find(|(_, is_given, parameter)| *is_given && !has(parameter) && !has(POLICY)) {
            Some((option, _, name)) => Err(format!(
                "{option} is for a projection with a parameter `{name}`, and `{}` has none",
                projection.name.text
            )),
            None => Ok(()),
        }
    }

    pub fn dates(&self) -> Dates {
        Dates { valuation: self.valuation_date, age_rule: self.age_rule, duration_rule: self.duration_rule }
    }
}

/// A name, and the expression after it if there is one.
pub fn name_or_definition(text: &str) -> Result<(String, Option<String>), String> {
    let (name, expression) =
        text.split_once('=').map_or((text, None), |(name, expression)| (name, Some(expression.trim())));
    match in_expression(name.trim()) == name.trim() && expression != Some("") {
        true => Ok((name.trim().into(), expression.map(String::from))),
        false => Err("write a name of letters, digits and `_`, then `=` and an expression".into()),
    }
}

fn named_expression(text: &str) -> Result<(String, String), String> {
    let (name, expression) = name_or_definition(text)?;
    expression.map(|expression| (name.clone(), expression)).ok_or(format!("write `{name}=EXPR`"))
}

pub fn pair(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => Ok((name.into(), value.into())),
        _ => Err("write a name, `=` and a value, as in rate=3%".into()),
    }
}

pub fn mark(text: &str) -> Result<Mark, String> {
    match text {
        "point" | "dot" | "." => Ok(Mark::Point),
        "comma" | "," => Ok(Mark::Comma),
        _ => Err("write `point` or `comma`".into()),
    }
}

pub fn tolerance(text: &str) -> Result<f64, String> {
    let value = text.parse().ok().filter(|value| (0.0..f64::INFINITY).contains(value));
    value.ok_or_else(|| "give a number from 0 on, with a decimal point, such as 0.01 or 1e-9".into())
}
