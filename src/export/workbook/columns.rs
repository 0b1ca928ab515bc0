//! The sheet of one life: its rates, and its commutation columns as formulas of them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::sheet::{CellFormula, CellStyle, WorkbookSheet, address};
use crate::actuarial::{
    Column, Flow, Frequency, Instalments, Life, TimedPayment, Year, column_name, snap, split_years,
};
use crate::decimal::{Unit, in_full};
use crate::results::{Cell, Format};

const FIRST_ROW: u32 = 2;
const INTEREST: u16 = 1;
const DISCOUNT: u16 = 2;
/// The rate of all exits; with several causes, theirs follow.
const RATES: u16 = 3;

const RATE: Format = Format { unit: Unit::Plain, digits: Some(8) };
const AMOUNT: Format = Format { unit: Unit::Plain, digits: Some(4) };
pub const PERCENT: Format = Format { unit: Unit::Percent, digits: Some(4) };

#[derive(Clone)]
pub enum YearlyInterest {
    /// The year's cell is an input of its own.
    Input,
    Formula(CellFormula),
}

impl YearlyInterest {
    pub fn formula(&self) -> Option<&CellFormula> {
        if let Self::Formula(formula) = self { Some(formula) } else { None }
    }
}

pub struct ColumnSheet {
    pub page: WorkbookSheet,
    life: Arc<Life>,
    causes: Vec<String>,
    /// Some interest rate is a value that would move.
    pub is_stale: bool,
    survivors: u16,
    /// The yearly column of each flow; its sums are in the next.
    flows: FxHashMap<Flow, u16>,
    certain: FxHashMap<Frequency, u16>,
    width: u16,
}

fn at(index: usize, column: u16) -> String {
    address(FIRST_ROW + index as u32, column)
}

fn list(numbers: impl Iterator<Item = f64>) -> String {
    format!("{{{}}}", numbers.map(in_full).collect::<Vec<_>>().join(","))
}

impl ColumnSheet {
    pub fn new(name: &str, title: &str, life: Arc<Life>, causes: Vec<String>, interest: &[YearlyInterest]) -> Self {
        let page = WorkbookSheet::new(name, title, &["age", "interest", "v^x", "q"]);
        let is_stale = interest.iter().filter_map(YearlyInterest::formula).any(|term| term.is_stale);
        let survivors = RATES + 1 + if causes.len() > 1 { causes.len() as u16 } else { 0 };
        let (flows, certain) = Default::default();
        let mut columns =
            Self { page, life: life.clone(), causes, is_stale, survivors, flows, certain, width: survivors };
        let life = &*life;
        for index in 0..life.end() + 2 {
            columns.put_rates(
                life,
                index,
                interest
                    .get(index)
                    .unwrap_or(&YearlyInterest::Formula(CellFormula::live(at(index.max(1) - 1, INTEREST)))),
            );
        }
        for (column, cause) in (RATES + 1..survivors).zip(columns.causes.clone()) {
            columns.page.text(1, column, &format!("q {cause}"), CellStyle::Heading);
        }
        columns.add("l", |index| {
            (
                life.survivors(index),
                if index == 0 {
                    "100000".into()
                } else {
                    format!("{}*(1-{})", at(index - 1, survivors), at(index - 1, RATES))
                },
            )
        });
        columns.flow(Flow::D);
        columns.flow(Flow::Exit(None, Frequency::Yearly));
        columns
    }

    fn put_rates(&mut self, life: &Life, index: usize, interest: &YearlyInterest) {
        let (row, page) = (FIRST_ROW + index as u32, &mut self.page);
        page.constant((row, 0), Cell::Number(life.age(index)), CellStyle::Plain, Format::default());
        match interest {
            YearlyInterest::Formula(formula) => {
                drop(page.put((row, INTEREST), Cell::Number(life.interest(index)), Some(formula.clone()), PERCENT))
            }
            YearlyInterest::Input => {
                page.constant((row, INTEREST), Cell::Number(life.interest(index)), CellStyle::Input, PERCENT)
            }
        }
        let discount = if index == 0 {
            format!("(1+{})^(-{})", at(0, INTEREST), at(0, 0))
        } else {
            format!("{}/(1+{})", at(index - 1, DISCOUNT), at(index - 1, INTEREST))
        };
        page.put((row, DISCOUNT), Cell::Number(life.discount(index)), Some(CellFormula::live(discount)), RATE);
        let rate = |cause: Option<usize>| {
            Cell::Number(life.years.get(index).map_or(f64::from(cause.unwrap_or(0) == 0), |year| year.gone(cause, 1.0)))
        };
        if self.survivors == RATES + 1 {
            return page.constant((row, RATES), rate(None), CellStyle::Input, RATE);
        }
        page.put(
            (row, RATES),
            rate(None),
            Some(CellFormula::live(format!("SUM({}:{})", at(index, RATES + 1), at(index, self.survivors - 1)))),
            RATE,
        );
        (RATES + 1..self.survivors)
            .enumerate()
            .for_each(|(cause, column)| page.constant((row, column), rate(Some(cause)), CellStyle::Input, RATE));
    }

    /// `cell` gives the value and the formula at an index.
    fn add(&mut self, heading: &str, cell: impl Fn(usize) -> (f64, String)) -> u16 {
        self.page.text(1, self.width, heading, CellStyle::Heading);
        for index in 0..self.life.end() + 2 {
            let (value, formula) = cell(index);
            self.page.put(
                (FIRST_ROW + index as u32, self.width),
                Cell::Number(value),
                Some(CellFormula::live(formula)),
                AMOUNT,
            );
        }
        self.width += 1;
        self.width - 1
    }

    fn rate_column(&self, cause: Option<u32>) -> u16 {
        cause.filter(|_| self.causes.len() > 1).map_or(RATES, |cause| RATES + 1 + cause as u16)
    }

    fn flow(&mut self, flow: Flow) -> u16 {
        let flow = if let (Flow::Exit(_, frequency), 1) = (flow, self.causes.len()) {
            Flow::Exit(None, frequency)
        } else {
            flow
        };
        if let Some(column) = self.flows.get(&flow) {
            return *column;
        }
        let (life, causes) = (self.life.clone(), self.causes.clone());
        let (life, causes) = (&*life, causes.iter().map(String::as_str).collect::<Vec<_>>());
        let (yearly, sums) = life.series(flow);
        let formulas: Vec<String> = (0..yearly.len()).map(|index| self.yearly_formula(life, flow, index)).collect();
        let column = self.add(&column_name(Column::Yearly { flow, restart: None }, &causes), |index| {
            (yearly[index], formulas[index].clone())
        });
        let sum = |index: usize| {
            if index + 1 == sums.len() {
                at(index, column)
            } else {
                format!("{}+{}", at(index, column), at(index + 1, column + 1))
            }
        };
        self.add(&column_name(Column::Summed { flow, restart: None }, &causes), |index| (sums[index], sum(index)));
        *self.flows.entry(flow).or_insert(column)
    }

    fn yearly_formula(&self, life: &Life, flow: Flow, index: usize) -> String {
        let (discounted, growth) = (at(index, self.survivors + 1), format!("(1+{})", at(index, INTEREST)));
        let rate = at(index, self.rate_column(if let Flow::Exit(cause, _) = flow { cause } else { None }));
        match (flow, life.years.get(index)) {
            (Flow::D, _) if index <= life.end() => format!("{}*{}", at(index, self.survivors), at(index, DISCOUNT)),
            (_, None) => "0".into(),
            (Flow::Exit(_, Frequency::Yearly), _) => format!("{discounted}*{rate}/{growth}"),
            (Flow::InForce(frequency), _) if life.instalments == Instalments::Woolhouse => {
                format!(
                    "{discounted}-{}*({discounted}-{})",
                    (1.0 - frequency.period()) / 2.0,
                    at(index + 1, self.survivors + 1)
                )
            }
            (_, Some(year)) => format!("{discounted}*{}", self.timed_value(year, flow, index, 0.0)),
        }
    }

    /// The value at a year's start of a flow from a time in that year on, for each who is in force at the start.
    fn timed_value(&self, year: &Year, flow: Flow, index: usize, from: f64) -> String {
        let payments = year.timed_payments(flow, from);
        let rate = self.own(index, self.rate_column(if let Flow::Exit(cause, _) = flow { cause } else { None }), from);
        let part = |of: fn(&TimedPayment) -> f64| list(payments.iter().map(of));
        let fixed = if let Flow::InForce(_) = flow { part(|payment| payment.fixed) + "+" } else { String::new() };
        let (by_rate, times) = (part(|payment| payment.by_rate), part(|payment| -payment.time));
        format!("SUMPRODUCT(({fixed}{by_rate}*{rate})*(1+{})^{times})", self.own(index, INTEREST, from))
    }

    /// A cell as a formula of this sheet names it; for a time within the year, as one of any sheet does.
    fn own(&self, index: usize, column: u16, time: f64) -> String {
        if time == 0.0 { at(index, column) } else { self.page.reference(FIRST_ROW + index as u32, column) }
    }

    /// The share of those in force at a year's start who leave by a time in it.
    fn gone(&self, cause: Option<u32>, index: usize, time: f64) -> Option<String> {
        let share = self.life.years.get(index)?.share_gone(cause.map(|cause| cause as usize), time);
        Some(format!("{}*{}", in_full(share), self.own(index, self.rate_column(cause), time)))
    }

    /// A column's value at a time within the year from an index.
    fn within_year(&self, column: Column, index: usize, time: f64) -> Option<String> {
        let cell = |column: u16| self.own(index, column, time);
        let (discounted, growth) = (cell(self.survivors + 1), format!("(1+{})", cell(INTEREST)));
        let value = match column {
            Column::Discount => format!("{}*{growth}^(-{})", cell(DISCOUNT), in_full(time)),
            Column::Yearly { flow: Flow::D, restart: None } => {
                format!("{discounted}*(1-{})*{growth}^(-{})", self.gone(None, index, time)?, in_full(time))
            }
            Column::Rest { flow, restart: None } => {
                format!("{discounted}*{}", self.timed_value(self.life.years.get(index)?, flow, index, time))
            }
            Column::CertainRest(frequency) => {
                // Without exits, the payments of any year are those of an annuity certain.
                let payments = self.life.years[0].timed_payments(Flow::InForce(frequency), time);
                let part = |of: fn(&TimedPayment) -> f64| list(payments.iter().map(of));
                format!(
                    "{}*SUMPRODUCT({}*{growth}^{})",
                    cell(DISCOUNT),
                    part(|each| each.fixed),
                    part(|each| -each.time)
                )
            }
            _ => return None,
        };
        Some(format!("({value})"))
    }

    /// Those who leave by a cause between two ages.
    fn leavers(&self, cause: u32, from: f64, until: f64) -> Option<String> {
        let [(first, begun), (last, part)] = [from, until].map(|age| self.position(age));
        let (last, part) = if last < self.life.end() { (last, part) } else { (self.life.end(), 0.0) };
        let years =
            |column| format!("{}:{}", self.page.reference(FIRST_ROW + first as u32, column), at(last - 1, column));
        let mut text = match first < last {
            true => format!("SUMPRODUCT({}*{})", years(self.survivors), years(self.rate_column(Some(cause)))),
            false => "0".into(),
        };
        for (sign, index, time) in [('+', last, part), ('-', first, begun)].into_iter().filter(|(.., time)| *time > 0.0)
        {
            text +=
                &format!("{sign}{}*{}", self.own(index, self.survivors, time), self.gone(Some(cause), index, time)?);
        }
        Some(format!("({text})"))
    }

    /// The index of the year in which an age lies, and the time since that year began.
    fn position(&self, age: f64) -> (usize, f64) {
        split_years(snap(age - self.life.start))
    }

    fn certain(&mut self, frequency: Frequency) -> u16 {
        let life = self.life.clone();
        let cell = |index: usize| {
            let rate = at(index, INTEREST);
            let year = match frequency.per_year() {
                Some(1) => String::new(),
                Some(times) => format!("*IF({rate}=0,1,{rate}/(1+{rate})/{times}/(1-(1+{rate})^(-1/{times})))"),
                None => format!("*IF({rate}=0,1,{rate}/(1+{rate})/LN(1+{rate}))"),
            };
            (life.certain_year(frequency, index), at(index, DISCOUNT) + &year)
        };
        let column = self.certain.get(&frequency).copied().unwrap_or_else(|| {
            self.add(&column_name(Column::Certain { frequency, until: 0.0 }, &[]).replacen('N', "", 1), cell)
        });
        *self.certain.entry(frequency).or_insert(column)
    }

    /// The index of a whole age that the sheet has.
    fn index(&self, age: f64) -> Option<usize> {
        let (life, time) = (&self.life, snap(age - self.life.start));
        (time.fract() == 0.0 && (0.0..=(life.end() + 1) as f64).contains(&time)).then_some(time as usize)
    }

    fn reference(&self, age: f64, column: u16) -> Option<String> {
        Some(self.page.reference(FIRST_ROW + self.index(age)? as u32, column))
    }

    fn sum(&self, from: f64, last: usize, column: u16) -> Option<String> {
        Some(format!("SUM({}:{})", self.reference(from, column)?, at(last, column)))
    }

    /// The cell of a column at an age, if the sheet can have it.
    pub fn cell(&mut self, column: Column, age: f64) -> Option<String> {
        let (index, time) = self.position(age);
        let column = match column {
            Column::Leavers { cause, until, restart: None } => return self.leavers(cause, age, until),
            _ if time > 0.0 && index <= self.life.end() + 1 => return self.within_year(column, index, time),
            Column::Yearly { flow, restart: None } => self.flow(flow),
            Column::Summed { flow, restart: None } => self.flow(flow) + 1,
            Column::Discount => DISCOUNT,
            Column::Certain { frequency, until } => {
                let column = self.certain(frequency);
                return self.sum(age, self.index(until)?.checked_sub(1)?, column);
            }
            _ => return None,
        };
        self.reference(age, column)
    }

    /// S or R.
    pub fn summed_twice(&mut self, flow: Flow, age: f64) -> Option<String> {
        let column = self.flow(flow) + 1;
        self.sum(age, self.life.end() + 1, column)
    }

    pub fn rate(&self, cause: Option<u32>, age: f64) -> Option<String> {
        self.reference(age, self.rate_column(cause))
    }

    pub fn survivors(&self, age: f64) -> Option<String> {
        self.reference(age, self.survivors)
    }

    pub fn interest(&self, age: f64) -> Option<String> {
        self.reference(age.floor() + self.life.start.fract(), INTEREST)
    }
}
