//! What a reconciliation has found.

use super::side::SideCell;
use super::{Difference, Reconciliation};
use crate::decimal::{in_full, round};
use crate::report::fields::push_text;
use crate::results::{Cell, Format, Section, Sheet};

const SIDES: [&str; 2] = ["ours", "theirs"];

fn plain<'a>(names: &[&'a str]) -> Vec<(&'a str, Format)> {
    names.iter().map(|name| (*name, Format::default())).collect()
}

fn count(number: usize) -> Cell {
    Cell::Number(number as f64)
}

/// Without the digits that rounding may have made: to 13 digits of the larger number, or to cents if it holds them.
fn difference(ours: f64, theirs: f64) -> Option<f64> {
    let (exact, larger) = (ours - theirs, ours.abs().max(theirs.abs()));
    let places = |power: i32| (12 - power).max((14 - power).min(2));
    let tidy = if exact == 0.0 { 0.0 } else { round(exact, places(larger.log10().floor() as i32)) };
    Some(if tidy == 0.0 { exact } else { tidy }).filter(|difference| difference.is_finite())
}

impl Reconciliation {
    /// Each list has at most `most` rows.
    pub fn summary(&self, most: usize) -> Vec<Section> {
        let value = |name: &str, cell| Section::Value { name: name.into(), cell, format: Format::default() };
        let mut sections = vec![
            value("agree", Cell::Truth(self.agrees())),
            value("rows_ours", count(self.sides[0].count())),
            value("rows_theirs", count(self.sides[1].count())),
            value("rows_matched", count(self.matched)),
            value("only_in_ours", count(self.unmatched[0].len())),
            value("only_in_theirs", count(self.unmatched[1].len())),
            value("rows_with_duplicate_keys", count(self.duplicates.iter().map(Vec::len).sum())),
            value("cells_compared", count(self.compared())),
            value("cells_different", count(self.differences.len())),
        ];
        let columns = self.columns.iter().map(|column| {
            let [ours, theirs] = column.totals;
            let largest = column.furthest.and_then(|[ours, theirs]| difference(ours, theirs)).map(f64::abs);
            let figures = [ours, theirs, ours.zip(theirs).and_then(|(ours, theirs)| difference(ours, theirs)), largest];
            [Cell::Text(column.name.clone()), count(column.different)]
                .into_iter()
                .chain(figures.map(Cell::from))
                .collect()
        });
        let uncompared = (0..2).flat_map(|at| {
            self.uncompared[at].iter().map(move |name| vec![Cell::Text(SIDES[at].into()), Cell::Text(name.clone())])
        });
        let listed = |lists: &[Vec<usize>; 2]| -> Vec<Vec<Cell>> {
            let row = |at: usize, row: usize| {
                vec![
                    Cell::Text(SIDES[at].into()),
                    Cell::Text(self.sides[at].shown_key(row)),
                    Cell::Number(self.sides[at].line(row) as f64),
                ]
            };
            (0..2).flat_map(|at| lists[at].iter().take(most).map(move |own| row(at, *own))).collect()
        };
        let grids = [
            (
                "columns",
                plain(&["column", "different", "total_ours", "total_theirs", "difference", "largest"]),
                columns.collect(),
            ),
            (
                "largest_differences",
                plain(&["key", "column", "ours", "theirs", "difference", "relative"]),
                self.differences.iter().take(most).map(|each| self.cells(each)).collect(),
            ),
            ("rows_on_one_side", plain(&["only_in", "key", "line"]), listed(&self.unmatched)),
            ("duplicate_keys", plain(&["side", "key", "line"]), listed(&self.duplicates)),
            ("columns_not_compared", plain(&["side", "column"]), uncompared.collect()),
        ];
        sections.extend(
            grids
                .into_iter()
                .filter(|(.., rows)| !rows.is_empty())
                .map(|(name, columns, rows)| Sheet::section(name, columns, rows)),
        );
        sections
    }

    fn cells(&self, &Difference { rows, column, .. }: &Difference) -> Vec<Cell> {
        let entries = [0, 1].map(|at| self.sides[at].entry(rows[at], column));
        let shown = [0, 1].map(|at| match entries[at] {
            SideCell::Empty => Cell::None,
            SideCell::Number(number) => Cell::Number(number),
            text => Cell::Text(self.sides[at].text(text).into()),
        });
        let sizes = match entries {
            [SideCell::Number(ours), SideCell::Number(theirs)] => {
                let difference = difference(ours, theirs);
                [difference, difference.map(|difference| difference / ours.abs().max(theirs.abs()))]
            }
            _ => [None; 2],
        };
        let names = [self.sides[0].shown_key(rows[0]), self.columns[column].name.clone()].map(Cell::Text);
        names.into_iter().chain(shown).chain(sizes.map(Cell::from)).collect()
    }

    /// Every finding as CSV: the differences from the largest down, and then the rows that have no partner.
    pub fn findings(&self) -> Vec<u8> {
        let mut file = b"finding,key,column,ours,theirs,difference,relative,line_ours,line_theirs\n".to_vec();
        let mut add = |finding: &str, mut cells: Vec<Cell>, lines: [Option<u64>; 2]| {
            cells.resize(6, Cell::None);
            file.extend(finding.bytes());
            for cell in cells.into_iter().chain(lines.map(|line| line.map(|line| line as f64).into())) {
                file.push(b',');
                match cell {
                    Cell::Number(number) => file.extend(in_full(number).bytes()),
                    Cell::Text(text) => push_text(&mut file, text.as_bytes(), b','),
                    _ => {}
                }
            }
            file.push(b'\n');
        };
        for each in &self.differences {
            add("different", self.cells(each), [0, 1].map(|at| Some(self.sides[at].line(each.rows[at]))));
        }
        for (at, side) in self.sides.iter().enumerate() {
            for (finding, rows) in [
                (format!("only in {}", SIDES[at]), &self.unmatched[at]),
                ("duplicate key".into(), &self.duplicates[at]),
            ] {
                rows.iter().for_each(|row| {
                    add(
                        &finding,
                        vec![Cell::Text(side.shown_key(*row))],
                        [0, 1].map(|own| (own == at).then(|| side.line(*row))),
                    )
                });
            }
        }
        file
    }

    pub fn notes(&self) -> Vec<String> {
        let mut notes: Vec<String> = self.sides.iter().flat_map(|side| side.notes.iter().take(5)).cloned().collect();
        let loose = |at: usize| {
            self.unmatched[at]
                .iter()
                .take(1000)
                .map(move |row| self.sides[at].key(*row).trim_start_matches('0').to_lowercase())
        };
        let ours: Vec<String> = loose(0).collect();
        notes.extend(
            loose(1).any(|key| ours.contains(&key)).then(|| {
                "some keys differ only in leading zeros or in case; keys are matched as they are typed".into()
            }),
        );
        notes
    }

    /// One sentence on how it ended.
    pub fn verdict(&self) -> &'static str {
        match self.agrees() {
            true => "the tables agree",
            false if self.columns.is_empty() => "nothing was compared: the tables share no column but the key",
            false if self.compared() == 0 => "nothing was compared: no key has one filled row on each side",
            false => "the tables differ",
        }
    }
}
