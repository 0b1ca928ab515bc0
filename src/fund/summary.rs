//! A closed period as results.

use super::Allocation;
use super::members::{Member, MemberStatus};
use super::money::Cents;
use super::statement::Statement;
use crate::decimal::Unit;
use crate::diagnostic::count_of;
use crate::report::LongTable;
use crate::results::{Cell, Format, Section, Sheet};

const MONEY: Format = Format { unit: Unit::Plain, digits: Some(2) };
const RATE: Format = Format { unit: Unit::Percent, digits: Some(4) };
const COUNT: Format = Format { unit: Unit::Plain, digits: None };

type Item = fn(&Member, &Statement) -> Cents;

/// The columns of a statement after `id` and `status`.
const ITEMS: [(&str, Item); 12] = [
    ("opening", |member, _| member.balance),
    ("contribution", |member, _| member.contribution),
    ("interest", |_, statement| statement.interest),
    ("personal_costs", |_, statement| statement.personal_costs),
    ("portfolio_costs", |_, statement| statement.portfolio_costs),
    ("capital_costs", |_, statement| statement.capital_costs),
    ("risk_share", |_, statement| statement.risk),
    ("sum_at_risk_due", |member, statement| statement.sum_at_risk_due(member)),
    ("payout", |member, statement| statement.payout(member)),
    (
        "closing",
        |member, statement| if member.status == MemberStatus::Stayed { statement.closing } else { Cents::ZERO },
    ),
    ("provisional", |_, statement| statement.provisional),
    ("adjustment", |member, statement| {
        if member.status == MemberStatus::Left { statement.closing - statement.provisional } else { Cents::ZERO }
    }),
];

fn status(member: &Member, statement: &Statement) -> &'static str {
    match member.status {
        MemberStatus::Stayed if statement.goes_on(member) => "stayed",
        MemberStatus::Stayed => "exhausted",
        MemberStatus::Left => "left",
        MemberStatus::Died => "died",
    }
}

impl Allocation {
    fn rows(&self) -> impl Iterator<Item = (&Member, &Statement)> {
        self.members.all.iter().zip(&self.statements)
    }

    fn count(&self, wanted: &str) -> usize {
        self.rows().filter(|(member, statement)| status(member, statement) == wanted).count()
    }

    /// The counts, the totals of the statements, the realised rates and the deaths by group.
    pub fn summary(&self) -> Vec<Section> {
        let value =
            |name: &str, number: Option<f64>, format| Section::Value { name: name.into(), cell: number.into(), format };
        let counts =
            ["stayed", "left", "died", "exhausted"].map(|name| value(name, Some(self.count(name) as f64), COUNT));
        let total = |item: Item| self.rows().map(|(member, statement)| item(member, statement)).sum::<Cents>();
        let totals = ITEMS.map(|(name, item)| value(name, Some(total(item).units()), MONEY));
        let of_balances = |cents: f64| (self.invested != Cents::ZERO).then(|| cents / self.invested.count());
        let per_head = total(|_, statement| statement.portfolio_costs).units() / self.statements.len() as f64;
        let rates = [
            value("interest_rate", of_balances(self.period.interest.count()), RATE),
            value("expected_interest_rate", of_balances(self.expected_interest), RATE),
            value("capital_cost_rate", of_balances(self.period.capital_costs.count()), RATE),
            value("expected_capital_cost_rate", Some(self.period.expected_capital_cost), RATE),
            value("cost_per_head", Some(per_head), MONEY),
            value("expected_cost_per_head", Some(self.period.expected_portfolio_cost), MONEY),
        ];
        counts.into_iter().chain(totals).chain(rates).chain([self.deaths()]).collect()
    }

    fn deaths(&self) -> Section {
        let years = self.period.groups.iter().flat_map(|_| [("born_from", COUNT), ("born_to", COUNT)]);
        let ratio = Format { digits: Some(2), ..RATE };
        let columns =
            years.chain([("members", COUNT), ("deaths", COUNT), ("expected", MONEY), ("due", MONEY), ("ratio", ratio)]);
        let row = |group: &super::risk::Group| {
            let years = group.first_birth_year.zip(self.period.groups).into_iter();
            let years = years.flat_map(|(first, groups)| [first, first + groups.width - 1].map(f64::from));
            let figures = [group.members as f64, group.deaths as f64, group.expected / 100.0, group.due.units()];
            years.chain(figures).map(Cell::Number).chain([group.ratio.into()]).collect()
        };
        Sheet::section("deaths", columns, self.groups.iter().map(row).collect())
    }

    pub fn statements(&self) -> LongTable<'_> {
        let headings = ["id", "status"].into_iter().chain(ITEMS.map(|(name, _)| name)).collect();
        let cell = |row: usize, column: usize, text: &mut String| {
            let (member, statement) = (&self.members.all[row], &self.statements[row]);
            match column {
                0 => text.push_str(&member.id),
                1 => text.push_str(status(member, statement)),
                _ => ITEMS[column - 2].1(member, statement).write(text),
            }
        };
        LongTable { name: "statements", headings, texts: 2, rows: self.statements.len(), cell: Box::new(cell) }
    }

    /// The statements as an ordinary grid, for a fund that a spec declares.
    pub fn statement_grid(&self) -> Section {
        let columns = [("id", COUNT), ("status", COUNT)].into_iter().chain(ITEMS.map(|(name, _)| (name, MONEY)));
        let row = |(member, statement): (&Member, &Statement)| {
            let texts = [&*member.id, status(member, statement)].map(|text| Cell::Text(text.into()));
            texts.into_iter().chain(ITEMS.map(|(_, item)| Cell::Number(item(member, statement).units()))).collect()
        };
        Sheet::section("statements", columns, self.rows().map(row).collect())
    }

    pub fn next_members(&self) -> Vec<u8> {
        self.members.next_period(&self.statements)
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.members.notes.clone();
        let spared: Vec<&str> =
            self.rows().filter(|(_, statement)| statement.is_exhausted).map(|(member, _)| &*member.id).collect();
        if !spared.is_empty() {
            let more = if spared.len() > 10 { ", ..." } else { "" };
            warnings.push(format!(
                "{} could not bear all shares ({}{more}); the others bear the rest, and an exhausted account is closed",
                count_of(spared.len(), "balance"),
                spared[..spared.len().min(10)].join(", "),
            ));
        }
        for group in &self.groups {
            let whose = group.first_birth_year.map_or("the fund".into(), |year| format!("the group born from {year}"));
            warnings.extend(group.is_parted.then(|| format!("in {whose}, sums at risk of both signs nearly cancel or the deaths run against them, so each sign is shared apart")));
            warnings.extend(group.has_spilled.then(|| {
                format!("in {whose}, too few at the same kind of risk are left, so all others at risk take a part")
            }));
        }
        warnings
    }
}
