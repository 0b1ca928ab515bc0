//! The totals of a valuation, for people and for programs.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::screening::RowCounts;
use crate::actuarial::FIGURES;
use crate::decimal::Unit;
use crate::diagnostic::Diagnostic;
use crate::portfolio::groups::Grouping;
use crate::portfolio::totals::RowTotals;
use crate::report::{self, PolicyFigures, Style, data};
use crate::results::{Cell, Format, Section, Sheet};

pub struct BookValuation {
    pub totals: RowTotals,
    pub(super) by_product: Vec<(String, RowTotals)>,
    /// With the heading of the column.
    pub(super) by_column: Option<(String, BTreeMap<Box<str>, RowTotals>)>,
    pub(super) figures: usize,
    /// The names of the further columns.
    pub(super) shown: Vec<String>,
    pub counts: RowCounts,
    pub(super) digits: Option<u8>,
    pub(super) grouping: Option<(String, Grouping)>,
    /// If the output was to stay in memory.
    pub kept: Option<PolicyFigures>,
    pub notes: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

pub fn value(name: &str, number: impl Into<Option<f64>>, format: Format) -> Section {
    Section::Value { name: name.into(), cell: number.into().into(), format }
}

/// Numbers come first, by their size.
pub fn in_order_of_size<T>(groups: &BTreeMap<Box<str>, T>) -> impl Iterator<Item = (&str, &T)> {
    let mut rows: Vec<(&str, &T)> = groups.iter().map(|(key, totals)| (&**key, totals)).collect();
    let size = |key: &str| key.replace(',', ".").parse().unwrap_or(f64::INFINITY);
    rows.sort_by(|a, b| size(a.0).total_cmp(&size(b.0)));
    rows.into_iter()
}

pub fn named(mut section: Section, name: &str) -> Section {
    section.rename(|_| name.into());
    section
}

pub fn object(sections: &[Section]) -> Map<String, Value> {
    sections.iter().map(|section| (section.name().into(), data::content(section))).collect()
}

impl BookValuation {
    pub fn write(&self, style: Style, warnings: &[String]) -> String {
        if let Style::Json | Style::Yaml = style {
            return data::serialised(&self.document(warnings), style == Style::Yaml);
        }
        report::write(style, &self.for_people(), warnings)
    }

    /// What JSON has, but side by side.
    pub fn for_programs(&self) -> Vec<Section> {
        let mut sections = self.counts();
        sections.extend(self.total_values(FIGURES.len()).into_iter().chain([self.products(FIGURES.len())]));
        sections.extend(self.groups(FIGURES.len()).map(|groups| named(groups, "by")));
        if let Some((_, grouping)) = &self.grouping {
            sections.push(grouping.grid("groups", self.money(), false));
            sections.extend(self.estimate(grouping).into_iter().chain(fits(grouping)));
        }
        sections
    }

    pub fn for_people(&self) -> Vec<Section> {
        let mut sections = self.counts();
        sections.extend(self.total_values(self.figures));
        sections.extend((self.by_product.len() > 1).then(|| self.products(self.figures)));
        sections.extend(self.groups(self.figures));
        if let Some((name, grouping)) = &self.grouping {
            sections.push(grouping.grid(name, self.money(), true));
            sections.extend(self.estimate(grouping).into_iter().chain(fits(grouping)));
        }
        sections
    }

    fn document(&self, warnings: &[String]) -> Value {
        let mut document = object(&self.counts());
        document.insert("totals".into(), object(&self.total_values(FIGURES.len())).into());
        document.insert("products".into(), data::content(&self.products(FIGURES.len())));
        document.extend(self.groups(FIGURES.len()).map(|groups| ("by".into(), data::content(&groups))));
        document.extend(self.grouping.as_ref().map(|(name, grouping)| {
            let mut method = Map::from_iter([("name".into(), json!(name))]);
            let sections = self
                .estimate(grouping)
                .into_iter()
                .chain([grouping.grid("groups", self.money(), false)])
                .chain(fits(grouping));
            method.extend(object(&sections.collect::<Vec<_>>()));
            ("method".into(), method.into())
        }));
        document.insert("warnings".into(), json!(warnings));
        document.into()
    }

    fn money(&self) -> Format {
        Format { unit: Unit::Plain, digits: self.digits }
    }

    fn counts(&self) -> Vec<Section> {
        self.counts.sections(self.totals.totals.policies)
    }

    /// The first so many figures, and then the further columns.
    fn named_totals(&self, totals: &RowTotals, figures: usize) -> impl Iterator<Item = (&str, f64)> {
        let shown = self.shown.iter().enumerate().filter(move |(_, name)| !FIGURES[..figures].contains(&name.as_str()));
        let shown: Vec<_> = shown.map(|(column, name)| (name.as_str(), totals.shown(column))).collect();
        FIGURES[..figures].iter().copied().zip(totals.totals.figures()).chain(shown)
    }

    fn total_values(&self, figures: usize) -> Vec<Section> {
        self.named_totals(&self.totals, figures).map(|(name, total)| value(name, total, self.money())).collect()
    }

    fn grid<'a>(
        &self,
        name: &str,
        key: &str,
        figures: usize,
        rows: impl Iterator<Item = (&'a str, &'a RowTotals)>,
    ) -> Section {
        // A key such as `sum` must not hide the total of that name.
        let is_taken = key == "policies" || FIGURES.contains(&key) || self.shown.iter().any(|name| name == key);
        let key = if is_taken { format!("by_{key}") } else { key.into() };
        let columns = [(key.as_str(), Format::default()), ("policies", Format::default())]
            .into_iter()
            .chain(self.named_totals(&self.totals, figures).map(|(name, _)| (name, self.money())));
        let row = |(key, totals): (&str, &RowTotals)| {
            let numbers =
                [totals.totals.policies].into_iter().chain(self.named_totals(totals, figures).map(|(_, total)| total));
            [Cell::Text(key.into())].into_iter().chain(numbers.map(Cell::Number)).collect()
        };
        Sheet::section(name, columns, rows.map(row).collect())
    }

    fn products(&self, figures: usize) -> Section {
        self.grid("products", "product", figures, self.by_product.iter().map(|(name, totals)| (name.as_str(), totals)))
    }

    fn groups(&self, figures: usize) -> Option<Section> {
        let (heading, groups) = self.by_column.as_ref()?;
        Some(self.grid(&format!("by {heading}"), heading, figures, in_order_of_size(groups)))
    }

    fn estimate(&self, grouping: &Grouping) -> [Section; 4] {
        let total = grouping.total();
        [
            value("estimate", total.estimate, self.money()),
            value("exact", total.exact, self.money()),
            value("deviation", total.deviation(), Format { unit: Unit::Percent, digits: Some(3) }),
            value("uncovered", grouping.uncovered.policies, Format::default()),
        ]
    }
}

fn fits(grouping: &Grouping) -> Option<Section> {
    let (plain, error) = (Format::default(), Format { unit: Unit::Percent, digits: Some(2) });
    let columns = ["basis", "from_age", "to_age", "a", "b", "c"]
        .map(|name| (name, plain))
        .into_iter()
        .chain([("mean_error", error)]);
    let rows = grouping.fits.iter().map(|(basis, fit)| {
        let numbers = [fit.ages[0], fit.ages[1], fit.a, fit.b, fit.c, fit.error].map(Cell::Number);
        [Cell::Text(basis.clone())].into_iter().chain(numbers).collect()
    });
    (!grouping.fits.is_empty()).then(|| Sheet::section("makeham_fit", columns, rows.collect()))
}
