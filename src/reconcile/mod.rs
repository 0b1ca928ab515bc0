//! Comparing two tables of results, row by row and cell by cell.

mod side;
mod summary;

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use crate::compile::program::{Matching, Tolerance};
use crate::decimal::is_within;
use crate::diagnostic::{Code, Diagnostic, did_you_mean};
use crate::input::tabular::{Choices, Input, normal};
use crate::world::{World, lock};
use side::{Side, SideCell};

pub struct Reconciliation {
    /// Ours, and theirs. So are all pairs here.
    sides: [Side; 2],
    columns: Vec<ComparedColumn>,
    uncompared: [Vec<String>; 2],
    matched: usize,
    /// Rows whose key the other side lacks, and rows whose key is not unique on one side or the other.
    unmatched: [Vec<usize>; 2],
    duplicates: [Vec<usize>; 2],
    /// The largest first.
    differences: Vec<Difference>,
}

struct ComparedColumn {
    name: String,
    absolute: f64,
    relative: f64,
    /// Pairs of cells of which at least one is filled, and those that differ.
    compared: usize,
    different: usize,
    /// Of all rows, matched or not.
    totals: [Option<f64>; 2],
    /// The two numbers that lie furthest apart.
    furthest: Option<[f64; 2]>,
}

struct Difference {
    rows: [usize; 2],
    column: usize,
    /// Infinite if one of the two is no number.
    size: f64,
}

/// Each file has its own choices on how to read it.
pub fn reconcile(
    world: &dyn World,
    files: [(Input, &Choices); 2],
    matching: &Matching,
) -> Result<Reconciliation, Diagnostic> {
    let [mut ours, mut theirs] =
        [Side::open(files[0].0, files[0].1, &matching.keys)?, Side::open(files[1].0, files[1].1, &matching.keys)?];
    let (mut pairs, mut columns) = ([Vec::new(), Vec::new()], Vec::new());
    for own in ours.others() {
        let name = &ours.records.headings()[own];
        let find = |side: &Side| side.records.column(name).map_err(|problem| problem.in_file(&side.records.name));
        let is_ignored = matching.ignored.iter().any(|ignored| normal(ignored) == normal(name));
        if let Some(other) = (!is_ignored)
            .then(|| find(&ours).and(find(&theirs)))
            .transpose()?
            .flatten()
            .filter(|other| theirs.others().contains(other))
        {
            pairs[0].push(own);
            pairs[1].push(other);
            columns.push(ComparedColumn::new(name, &matching.tolerances));
        }
    }
    let names = || columns.iter().map(|column| column.name.as_str());
    let mapped = files[1]
        .1
        .columns
        .iter()
        .map(|(name, _)| name)
        .filter(|name| !matching.keys.iter().any(|key| normal(key) == normal(name)));
    if let Some(unknown) = matching
        .tolerances
        .iter()
        .flat_map(|tolerance| &tolerance.column)
        .chain(mapped)
        .find(|wanted| names().all(|name| normal(name) != normal(wanted)))
    {
        return Err(Diagnostic::unplaced(Code::UnknownName, format!("no column `{unknown}` is compared"))
            .hint(did_you_mean(unknown, names())));
    }
    let uncompared = [(&ours, &pairs[0]), (&theirs, &pairs[1])].map(|(side, compared)| side.uncompared(compared));
    let mut loaded = [Ok(()), Ok(())];
    let waiting = Mutex::new([&mut ours, &mut theirs].into_iter().zip(&pairs).zip(&mut loaded));
    world.in_parallel(2, &|| {
        let next = lock(&waiting).next();
        next.into_iter().for_each(|((side, columns), loaded)| *loaded = side.load(columns));
    });
    drop(waiting);
    loaded.into_iter().collect::<Result<(), _>>()?;
    let (unmatched, duplicates, differences) = Default::default();
    let mut reconciliation =
        Reconciliation { sides: [ours, theirs], columns, uncompared, matched: 0, unmatched, duplicates, differences };
    reconciliation.compare();
    Ok(reconciliation)
}

impl ComparedColumn {
    /// A tolerance for this column prevails over one for all.
    fn new(name: &str, tolerances: &[Tolerance]) -> Self {
        let size = |is_relative: bool| {
            let of_kind = || tolerances.iter().rev().filter(move |tolerance| tolerance.is_relative == is_relative);
            let own = of_kind()
                .find(|tolerance| tolerance.column.as_deref().is_some_and(|column| normal(column) == normal(name)));
            own.or(of_kind().find(|tolerance| tolerance.column.is_none())).map_or(0.0, |tolerance| tolerance.size)
        };
        Self {
            name: name.into(),
            absolute: size(false),
            relative: size(true),
            compared: 0,
            different: 0,
            totals: [None; 2],
            furthest: None,
        }
    }
}

impl Reconciliation {
    /// Having compared nothing is no agreement.
    pub fn agrees(&self) -> bool {
        let lists = self.unmatched.iter().chain(&self.duplicates);
        self.compared() > 0 && self.differences.is_empty() && lists.into_iter().all(Vec::is_empty)
    }

    fn compared(&self) -> usize {
        self.columns.iter().map(|column| column.compared).sum()
    }

    fn compare(&mut self) {
        let Self { sides, columns, .. } = self;
        // For each key, how often each side has it and in which row last.
        let mut places: FxHashMap<&str, u32> =
            FxHashMap::with_capacity_and_hasher(sides[0].count(), Default::default());
        let mut keys: Vec<[(u32, u32); 2]> = Vec::new();
        let rows_of = |at: usize| {
            let key_of = |row: usize| {
                let place = *places.entry(sides[at].key(row)).or_insert(keys.len() as u32) as usize;
                keys.resize(keys.len().max(place + 1), Default::default());
                keys[place][at] = (keys[place][at].0 + 1, row as u32);
                place
            };
            (0..sides[at].count()).map(key_of).collect::<Vec<usize>>()
        };
        for (at, places) in [0, 1].map(rows_of).into_iter().enumerate() {
            for (row, place) in places.into_iter().enumerate() {
                match keys[place] {
                    [(1, _), (1, other)] if at == 0 => {
                        self.matched += 1;
                        for (index, column) in columns.iter_mut().enumerate() {
                            let rows = [row, other as usize];
                            self.differences.extend(column.compare(sides, rows, index).map(|size| Difference {
                                rows,
                                column: index,
                                size,
                            }));
                        }
                    }
                    [(1, _), (1, _)] => {}
                    [(0 | 1, _), (0 | 1, _)] => self.unmatched[at].push(row),
                    _ => self.duplicates[at].push(row),
                }
            }
        }
        for (index, column) in columns.iter_mut().enumerate() {
            column.totals = sides.each_ref().map(|side| side.total(index));
        }
        self.differences.sort_by(|a, b| {
            b.size.total_cmp(&a.size).then_with(|| sides[0].key(a.rows[0]).cmp(sides[0].key(b.rows[0])))
        });
    }
}

impl ComparedColumn {
    /// The size of the difference, if it is beyond both tolerances.
    fn compare(&mut self, sides: &[Side; 2], rows: [usize; 2], index: usize) -> Option<f64> {
        let size = match (sides[0].entry(rows[0], index), sides[1].entry(rows[1], index)) {
            (SideCell::Empty, SideCell::Empty) => return None,
            (SideCell::Number(a), SideCell::Number(b)) => {
                let size = (a - b).abs().min(f64::MAX);
                self.furthest = self.furthest.filter(|[c, d]| (c - d).abs() >= size).or(Some([a, b]));
                (!is_within(a, b, self.absolute.max(self.relative * a.abs().max(b.abs())))).then_some(size)
            }
            (a @ SideCell::Text(..), b @ SideCell::Text(..))
                if sides[0].text(a) == sides[1].text(b) && !is_no_value(sides[0].text(a)) =>
            {
                None
            }
            _ => Some(f64::INFINITY),
        };
        self.compared += 1;
        self.different += usize::from(size.is_some());
        size
    }
}

/// Two systems that have both failed do not agree.
fn is_no_value(text: &str) -> bool {
    ["nan", "inf", "-inf", "infinity", "#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?"]
        .iter()
        .any(|word| text.eq_ignore_ascii_case(word))
}
