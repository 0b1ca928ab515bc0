//! What a grouped method gives: its estimate for each group, beside the exact value.

use crate::actuarial::grouped::Makeham;
use crate::decimal::Unit;
use crate::results::{Cell, Format, Section, Sheet};

#[derive(Debug)]
pub struct Grouping {
    /// What the groups go by.
    pub key: &'static str,
    pub groups: Vec<Group>,
    /// The policies that the method does not cover, which are valued exactly.
    pub uncovered: Group,
    /// With the name of each basis.
    pub fits: Vec<(String, Makeham)>,
}

#[derive(Debug, Default)]
pub struct Group {
    pub basis: String,
    pub key: Option<Cell>,
    pub policies: f64,
    pub mean_age: Option<f64>,
    pub second_age: Option<f64>,
    pub estimate: f64,
    pub exact: f64,
}

impl Group {
    pub fn add(&mut self, policies: f64, estimate: f64, exact: f64) {
        (self.policies, self.estimate, self.exact) =
            (self.policies + policies, self.estimate + estimate, self.exact + exact);
    }

    /// As a share of the exact value; there is none of 0, unless the estimate is 0 too.
    pub fn deviation(&self) -> Option<f64> {
        if self.estimate == self.exact {
            Some(0.0)
        } else {
            Some((self.estimate - self.exact) / self.exact.abs()).filter(|share| share.is_finite())
        }
    }
}

impl Grouping {
    pub fn total(&self) -> Group {
        let mut total = Group::default();
        self.groups
            .iter()
            .chain([&self.uncovered])
            .for_each(|group| total.add(group.policies, group.estimate, group.exact));
        total
    }

    /// A row for each group; with `whole`, also one for the policies not covered and one for all.
    pub fn grid(&self, name: &str, money: Format, whole: bool) -> Section {
        let (age, plain) = (Format { unit: Unit::Plain, digits: Some(2) }, Format::default());
        let has = |has: &dyn Fn(&Group) -> bool| self.groups.iter().any(has);
        let columns = [
            ("basis", plain, has(&|group| group.basis != self.groups[0].basis)),
            (self.key, plain, true),
            ("policies", plain, true),
            ("mean_age", age, has(&|group| group.mean_age.is_some())),
            ("mean_age_of_benefits", age, has(&|group| group.second_age.is_some())),
            ("estimate", money, true),
            ("exact", money, true),
            ("deviation", Format { unit: Unit::Percent, digits: Some(3) }, true),
        ];
        let row = |group: &Group, label: &str| {
            let key = group.key.clone().unwrap_or(Cell::Text(label.into()));
            let figures = [
                Some(group.policies),
                group.mean_age,
                group.second_age,
                Some(group.estimate),
                Some(group.exact),
                group.deviation(),
            ];
            let cells = [Cell::Text(group.basis.clone()), key].into_iter().chain(figures.map(Cell::from));
            cells.zip(&columns).filter(|(_, (.., is_shown))| *is_shown).map(|(cell, _)| cell).collect()
        };
        let mut rows: Vec<Vec<Cell>> = self.groups.iter().map(|group| row(group, "")).collect();
        rows.extend((whole && self.uncovered.policies > 0.0).then(|| row(&self.uncovered, "not covered")));
        rows.extend(whole.then(|| row(&self.total(), "all")));
        Sheet::section(
            name,
            columns.iter().filter(|(.., is_shown)| *is_shown).map(|(name, format, _)| (*name, *format)),
            rows,
        )
    }
}
