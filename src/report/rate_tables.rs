//! Rate tables as they were read.

use std::collections::BTreeSet;

use crate::actuarial::{Axis, ClaimRates, RateTable, SecondAxis};
use crate::decimal::{Decimal, brief};
use crate::input::{BUNDLED_TABLES, TableChoices, TableFile, read_bundled};
use crate::results::{Cell, Format, Section, Sheet};

pub fn bundled_tables() -> Section {
    let row = |bundled: &crate::input::BundledTable| {
        let table = read_bundled(bundled, &TableChoices::default()).ok()?.table;
        let ages = format!("{} to {}", table.first, table.last());
        Some([bundled.name, &ages, bundled.population, bundled.publisher].map(|text| Cell::Text(text.into())).into())
    };
    sheet(
        "tables",
        ["name", "ages", "population", "publisher"].map(String::from).into(),
        BUNDLED_TABLES.iter().filter_map(row).collect(),
    )
}

/// What the table is and how it ends, in a few lines.
pub fn table_heading(file: &TableFile) -> String {
    let table = &file.table;
    let (first, last) = (table.first, table.last());
    let extent = match (&table.second, table.axis) {
        (_, Axis::Duration) => format!("Durations {first} to {last}, in completed years: name(t)."),
        (None, _) => format!("Ages {first} to {last}: name(x)."),
        (Some(SecondAxis::Select { period, .. }), _) => {
            format!(
                "Select for {}: name(x, t), at the attained age x. Ultimate at ages {first} to {last}: name(x).",
                crate::diagnostic::count_of(*period as usize, "year")
            )
        }
        (Some(SecondAxis::Years { .. }), _) => format!("Ages {first} to {last}, by calendar year: name(x, year)."),
        (Some(SecondAxis::Claim(ClaimRates { period, .. })), _) => {
            format!(
                "Claims that begin at ages {first} to {last}: name(x, n) is the chance to end in {period} n of the claim."
            )
        }
    };
    let ending = if let Some(SecondAxis::Claim(ClaimRates { period, .. })) = table.second {
        format!("Its rates are for one {period} each, and are linear between its ages.")
    } else if table.extended {
        "Past its end it keeps its last value.".into()
    } else if table.stops_short() {
        format!(
            "Its last rate is only {}: a contract that runs past it needs the table `closed` or `extended`.",
            brief(table.last_rate())
        )
    } else if table.rates.contains(&1.0) {
        format!("The rate is 1 at age {}.", first as usize + table.rates.iter().take_while(|rate| **rate < 1.0).count())
    } else {
        format!("All who reach age {} leave within that year.", last + 1)
    };
    let lines = file.title.iter().chain([&extent, &ending]).chain(&file.remarks.notes);
    lines.map(|line| format!("{line}\n")).collect()
}

pub fn table_sheets(table: &RateTable) -> Vec<Section> {
    let axis = if table.axis == Axis::Age { "age" } else { "duration" };
    let keyed = |key: u32, cells: Vec<Cell>| [vec![Cell::Number(key.into())], cells].concat();
    let single = |name| {
        let rows = (table.first..).zip(&table.rates).map(|(age, rate)| keyed(age, vec![Cell::Number(*rate)]));
        sheet(name, vec![axis.into(), "q".into()], rows.collect())
    };
    match &table.second {
        None => vec![single("rates")],
        Some(SecondAxis::Select { period, rates }) => {
            let entries: BTreeSet<u32> = rates.keys().map(|(entry, _)| *entry).collect();
            let cell = |entry, duration| rates.get(&(entry, duration)).map_or(Cell::None, |rate| Cell::Number(*rate));
            let rows = entries
                .into_iter()
                .map(|entry| keyed(entry, (0..*period).map(|duration| cell(entry, duration)).collect()));
            let names = ["entry_age".into()].into_iter().chain((0..*period).map(|duration| format!("t{duration}")));
            vec![sheet("select", names.collect(), rows.collect()), single("ultimate")]
        }
        Some(SecondAxis::Claim(ClaimRates { period, rates })) => {
            let row = |(&(number, age), rate): (&(u32, u32), &f64)| {
                keyed(number, [age.into(), *rate].map(Cell::Number).into())
            };
            vec![sheet("rates", [*period, "age", "q"].map(String::from).into(), rates.iter().map(row).collect())]
        }
        Some(SecondAxis::Years { first, rows }) => {
            let names = ["age".into()].into_iter().chain((*first..).take(rows[0].len()).map(|year| year.to_string()));
            let rows = (table.first..)
                .zip(rows)
                .map(|(age, rates)| keyed(age, rates.iter().copied().map(Cell::Number).collect()));
            vec![sheet("rates", names.collect(), rows.collect())]
        }
    }
}

/// Every digit that was read is shown.
fn sheet(name: &str, names: Vec<String>, rows: Vec<Vec<Cell>>) -> Section {
    let decimals =
        |cell: &Cell| if let Cell::Number(number) = cell { Decimal::of(*number).decimals().min(20) as u8 } else { 0 };
    let column = |(index, name)| {
        (name, Format { digits: rows.iter().map(|row| decimals(&row[index])).max(), ..Format::default() })
    };
    Section::Grid(
        Sheet { name: name.into(), columns: names.into_iter().enumerate().map(column).collect(), rows }.into(),
    )
}
