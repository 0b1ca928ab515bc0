//! The period file: what the fund really earned and spent, and what the explanatory basis expects.

use std::path::Path;

use super::money::Cents;
use crate::compile::program::{ItemId, Program};
use crate::diagnostic::{Code, Diagnostic, Sources, Span, did_you_mean};
use crate::evaluate::Evaluator;
use crate::input::tabular::{Cell, Mark, Size, number_with};
use crate::input::{Setting, read_settings};
use crate::world::World;

const KEYS: [&str; 8] = [
    "interest",
    "capital_costs",
    "portfolio_costs",
    "year",
    "group_years",
    "basis",
    "expected_portfolio_cost",
    "expected_capital_cost",
];

pub struct Period {
    pub interest: Cents,
    pub capital_costs: Cents,
    pub portfolio_costs: Cents,
    pub groups: Option<Groups>,
    /// The explanatory basis, with its costs for each head and its rate of capital costs.
    pub basis: ItemId,
    pub expected_portfolio_cost: f64,
    pub expected_capital_cost: f64,
}

/// Deaths are shared within runs of biological birth years.
#[derive(Clone, Copy)]
pub struct Groups {
    year: i32,
    pub width: i32,
}

impl Groups {
    /// The first birth year of the group of one who has `age` as the period starts.
    pub fn of(self, age: f64) -> i32 {
        (f64::from(self.year) - age).floor().div_euclid(self.width.into()) as i32 * self.width
    }
}

struct PeriodReader<'a, 'p> {
    settings: &'a [(Setting, Span)],
    name: &'a str,
    sources: &'a Sources,
    program: &'p Program,
    evaluator: &'a mut Evaluator<'p>,
    mistakes: Vec<Diagnostic>,
}

impl Period {
    pub fn read<'p>(
        world: &dyn World,
        path: &Path,
        evaluator: &mut Evaluator<'p>,
        sources: &mut Sources,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (program, settings) = (evaluator.program, read_settings(world, path, sources)?);
        let unknown = settings.iter().filter(|(setting, _)| !KEYS.contains(&setting.name.as_str()));
        let unknown = unknown.map(|(setting, place)| {
            Diagnostic::error(Code::UnknownName, *place, format!("a period has no `{}`", setting.name))
                .hint(did_you_mean(&setting.name, KEYS))
        });
        let name = crate::input::portable(path);
        let mut reader =
            PeriodReader { settings: &settings, name: &name, sources, program, evaluator, mistakes: unknown.collect() };
        let [interest, capital_costs, portfolio_costs] =
            [0, 1, 2].map(|key| reader.amount(KEYS[key]).unwrap_or_default());
        let (groups, basis) = (reader.groups(), reader.basis());
        let [expected_portfolio_cost, expected_capital_cost] =
            [6, 7].map(|key| reader.number(KEYS[key]).map_or(0.0, |(cost, _)| cost));
        match basis.filter(|_| reader.mistakes.is_empty()) {
            Some(basis) => Ok(Self {
                interest,
                capital_costs,
                portfolio_costs,
                groups,
                basis,
                expected_portfolio_cost,
                expected_capital_cost,
            }),
            None => Err(reader.mistakes),
        }
    }
}

impl PeriodReader<'_, '_> {
    fn given(&self, key: &str) -> Option<(String, Span)> {
        self.settings
            .iter()
            .find(|(setting, _)| setting.name == key)
            .map(|(setting, place)| (setting.value.clone(), *place))
    }

    fn refuse<T>(&mut self, place: Span, message: impl Into<String>, hint: impl Into<String>) -> Option<T> {
        self.mistakes.push(Diagnostic::error(Code::BadFile, place, message).hint(hint.into()));
        None
    }

    fn lacks<T>(&mut self, key: &str, hint: &str) -> Option<T> {
        self.mistakes
            .push(Diagnostic::unplaced(Code::Incomplete, format!("{} does not give `{key}`", self.name)).hint(hint));
        None
    }

    /// A number, or the name of one in the spec.
    fn number(&mut self, key: &str) -> Option<(f64, Span)> {
        let (text, place) = self.given(key)?;
        // A comma could be either mark here.
        let written = number_with(Cell::of(text.replace('_', "").as_bytes()), Mark::Point, Size::Any)
            .filter(|_| !text.contains(','));
        let value = match (written, self.program.find(&text)) {
            (Some(number), _) => Ok(number),
            (None, Some(item)) => self.evaluator.ask(|evaluator| {
                let value = evaluator.named(item)?;
                evaluator.finite(evaluator.as_number(&value, place)?, place)
            }),
            (None, None) => {
                return self.refuse(
                    place,
                    format!("`{text}` is neither a number nor a value of the spec"),
                    "write it as in 1250.50, with no comma",
                );
            }
        };
        value.map(|value| (value, place)).map_err(|mistakes| self.mistakes.extend(mistakes)).ok()
    }

    fn amount(&mut self, key: &str) -> Option<Cents> {
        let Some((text, place)) = self.given(key) else {
            return self.lacks(key, "add it as an amount of money; 0 if there was none");
        };
        if text.contains(['%', '‰']) {
            return self.refuse(place, format!("`{key}` is an amount of money, not a rate"), "give the period's total");
        }
        // As it is typed, since YAML drops the zeros at the end.
        let typed =
            self.sources.text(place.file)[place.bytes().end..].split(['\n', '#', ',']).next().unwrap_or_default();
        if typed.split_once('.').is_some_and(|(_, rest)| rest.bytes().take_while(u8::is_ascii_digit).count() == 3) {
            return self.refuse(
                place,
                "this point could be a decimal mark or group thousands",
                "write no thousands mark, and at most two decimals",
            );
        }
        let (amount, _) = self.number(key)?;
        let cents = if amount < 0.0 && key != "interest" { Err("costs cannot be negative") } else { Cents::of(amount) };
        cents.map_or_else(|message| self.refuse(place, message, "give it in whole cents"), Some)
    }

    fn whole(&mut self, key: &str) -> Option<i32> {
        match self.number(key)? {
            (number, _) if number.fract() == 0.0 && (1.0..10_000.0).contains(&number) => Some(number as i32),
            (_, place) => self.refuse(place, format!("`{key}` is a whole number from 1 to 9999"), "correct it"),
        }
    }

    fn groups(&mut self) -> Option<Groups> {
        match (self.whole("year"), self.whole("group_years")?) {
            (Some(year), width) => Some(Groups { year, width }),
            (None, _) => self.lacks("year", "groups by birth year need the calendar year of the period"),
        }
    }

    fn basis(&mut self) -> Option<ItemId> {
        let bases = self.program.bases().collect::<Vec<_>>();
        let names: Vec<&str> = bases.iter().map(|id| self.program.item(*id).name.text.as_str()).collect();
        match (self.given("basis"), &bases[..]) {
            (Some((name, place)), _) => self
                .program
                .find(&name)
                .or_else(|| self.refuse(place, format!("the spec has no basis `{name}`"), did_you_mean(&name, names))),
            (None, [only]) => Some(*only),
            (None, _) => self.lacks("basis", &format!("name the explanatory basis: {}", did_you_mean("", names))),
        }
    }
}
