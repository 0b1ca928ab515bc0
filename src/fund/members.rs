//! The members file, read and written.

use std::cmp::Ordering;

use super::money::Cents;
use crate::diagnostic::Diagnostic;
use crate::input::tabular::{Cell, Choices, Input, Problem, Reading, Records, Row, Size};
use crate::report::fields::push_text;

pub const COLUMNS: [&str; 7] = ["id", "age", "balance", "contribution", "death_sum", "personal_costs", "status"];
const MOST_LISTED: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemberStatus {
    Stayed,
    Left,
    Died,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeathSum {
    Fixed(Cents),
    /// The closing balance and this much more.
    AboveBalance(Cents),
}

#[derive(Debug)]
pub struct Member {
    pub id: Box<str>,
    pub line: u64,
    /// Biological, at the start of the period.
    pub age: f64,
    pub balance: Cents,
    pub contribution: Cents,
    pub death_sum: DeathSum,
    pub personal_costs: Cents,
    pub status: MemberStatus,
    /// The cells of the user's own columns, as CSV with a comma before each.
    pub own_cells: Box<[u8]>,
}

pub struct Members {
    /// As messages give it.
    pub file: String,
    /// By id, so that the order of the rows decides nothing.
    pub all: Vec<Member>,
    pub own_headings: Vec<String>,
    pub notes: Vec<String>,
}

struct MemberColumns {
    records: Records,
    columns: [usize; 7],
    own: Vec<usize>,
}

impl Members {
    pub fn read(input: Input, choices: &Choices) -> Result<Self, Vec<Diagnostic>> {
        let records = Records::open(input, choices, &COLUMNS).map_err(|mistake| vec![mistake])?;
        let file = records.name.clone();
        let member_columns = MemberColumns::of(records).map_err(|problem| vec![problem.in_file(&file)])?;
        let (mut all, mut problems, mut notes) = (Vec::new(), Vec::new(), Vec::new());
        let read = member_columns.records.each_row(|row, is_delimited| {
            if member_columns.records.is_totals(&row, &member_columns.columns[..2])? {
                notes.push(format!("{file}, line {}: this row holds totals, and is no member", row.line));
                return Ok(());
            }
            match member_columns.records.check_width(&row, is_delimited).and_then(|()| member_columns.member(&row)) {
                Ok(member) => all.push(member),
                Err(problem) if problem.is_fatal || problems.len() + 1 >= MOST_LISTED => return Err(problem),
                Err(problem) => problems.push(problem),
            }
            Ok(())
        });
        problems.extend(read.err());
        all.sort_unstable_by(|a, b| by_id(&a.id, &b.id).then(a.line.cmp(&b.line)));
        let twins = all.windows(2).filter(|pair| pair[0].id == pair[1].id).take(MOST_LISTED);
        problems.extend(twins.map(|pair| {
            let message = format!("member `{}` is also in line {}", pair[1].id, pair[0].line);
            Problem::of_row(pair[1].line, message, "each member has one row")
        }));
        if problems.is_empty() && all.is_empty() {
            problems.push(Problem::of_file("it has no members", "write a row for each"));
        }
        if !problems.is_empty() {
            problems.sort_by_key(|problem| problem.line);
            return Err(problems.iter().map(|problem| problem.in_file(&file)).collect());
        }
        let own_headings =
            member_columns.own.iter().map(|column| member_columns.records.headings()[*column].clone()).collect();
        notes.extend(member_columns.records.notes());
        Ok(Self { file, all, own_headings, notes })
    }
}

/// Numbers by their size, then all other ids by their letters.
fn by_id(a: &str, b: &str) -> Ordering {
    let length = |id: &str| if id.bytes().all(|byte| byte.is_ascii_digit()) { id.len() } else { usize::MAX };
    length(a).cmp(&length(b)).then_with(|| a.cmp(b))
}

impl MemberColumns {
    fn of(mut records: Records) -> Reading<Self> {
        let found = COLUMNS.iter().map(|name| records.column(name)).collect::<Reading<Vec<_>>>()?;
        let own = records.spare(&found.iter().flatten().copied().collect::<Vec<_>>());
        records.check_names(&COLUMNS)?;
        let mut columns = [0; 7];
        for (index, column) in found.into_iter().enumerate() {
            columns[index] = column.ok_or_else(|| records.missing(COLUMNS[index], &own))?;
        }
        records.expect_numbers(columns[1], Size::Small);
        columns[2..6].iter().for_each(|column| records.expect_numbers(*column, Size::Any));
        Ok(Self { records, columns, own })
    }

    fn member(&self, row: &Row) -> Reading<Member> {
        let [id, age, balance, contribution, death_sum, personal_costs, status] = self.columns;
        if row.cell(id).is_empty() {
            return Err(self.records.of_cell(row, id, "each member needs an id", "fill it in"));
        }
        self.records.check_sound(row, id)?;
        let text = row.cell(status).text();
        let statuses = [("stayed", MemberStatus::Stayed), ("left", MemberStatus::Left), ("died", MemberStatus::Died)];
        let known = statuses.into_iter().find(|(word, _)| text.eq_ignore_ascii_case(word));
        let mut own_cells = Vec::new();
        for column in &self.own {
            own_cells.push(b',');
            push_text(&mut own_cells, row.cell(*column).text().as_bytes(), b',');
        }
        Ok(Member {
            id: row.cell(id).text().into(),
            line: row.line,
            age: self.records.number(row, age, Size::Small)?,
            balance: self.amount(row, balance)?,
            contribution: self.amount(row, contribution)?,
            death_sum: self.death_sum(row, death_sum)?,
            personal_costs: self.amount(row, personal_costs)?,
            status: known
                .ok_or_else(|| {
                    self.records.of_cell(row, status, "this is no status", "write `stayed`, `left` or `died`")
                })?
                .1,
            own_cells: own_cells.into(),
        })
    }

    fn amount(&self, row: &Row, column: usize) -> Reading<Cents> {
        let amount = self.records.number(row, column, Size::Any)?;
        let cents = if amount < 0.0 { Err("this amount cannot be negative") } else { Cents::of(amount) };
        cents.map_err(|message| self.records.of_cell(row, column, message, "give it in whole cents, from 0 on"))
    }

    /// An amount, `balance`, or `balance` plus an amount.
    fn death_sum(&self, row: &Row, column: usize) -> Reading<DeathSum> {
        let text = row.cell(column).text();
        let is_balance = |part: &str| part.trim().eq_ignore_ascii_case("balance");
        match text.split_once('+') {
            None if is_balance(&text) => Ok(DeathSum::AboveBalance(Cents::ZERO)),
            Some((one, other)) if is_balance(one) || is_balance(other) => {
                let mut cells = row.cells.to_vec();
                cells[column] = Cell::of(if is_balance(one) { other } else { one }.as_bytes());
                self.amount(&Row { cells: &cells, ..*row }, column).map(DeathSum::AboveBalance)
            }
            _ => self.amount(row, column).map(DeathSum::Fixed),
        }
    }
}
