//! Rows of a file, ready to be projected.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::evaluate::{Evaluator, Fault, Value};
use crate::input::tabular::{Block, Cell, PlainRoom, Problem, Reading, Row};
use crate::portfolio::file::{BATCH, ContractKeys, GivenArgument, Policy, PolicyFile, spec_fails};
use crate::portfolio::stream::screening::Screened;
use crate::portfolio::valuer::text_value;

const UNSET: u64 = 0x7ffc << 48;
const FIRST_OTHER: u64 = UNSET + 1;

#[derive(Default)]
pub struct Points<'p> {
    /// By point and parameter, if the file's columns are the projection's own.
    /// Any but a finite number has the bits of its place among the `others`, after [`FIRST_OTHER`].
    arguments: Vec<f64>,
    others: Vec<Value<'p>>,
    width: usize,
    /// If they are a product's, each point's contract.
    pub keys: ContractKeys,
    pub policies: Vec<Policy>,
    /// If the file says so, how many policies each point stands for.
    pub weights: Vec<f64>,
    pub lines: Vec<u64>,
    ids: Vec<u8>,
    id_ends: Vec<usize>,
    /// The texts in the column that totals go by, and for each point the place of its own.
    pub groups: Vec<Box<str>>,
    pub group_of: Vec<u32>,
}

impl<'p> Points<'p> {
    /// An argument, if it is finite. Equal bits stand for equal arguments.
    #[inline(always)]
    pub fn word(&self, point: usize, slot: usize) -> f64 {
        self.arguments.get(point * self.width + slot).copied().unwrap_or(f64::from_bits(UNSET))
    }

    pub fn argument(&self, point: usize, slot: usize) -> Value<'p> {
        match self.word(point, slot) {
            word if word.to_bits() == UNSET => Value::Unset,
            word if word.is_nan() => self.others[(word.to_bits() - FIRST_OTHER) as usize].clone(),
            number => Value::Number(number),
        }
    }

    /// Makes room for so many times the points that it has.
    pub fn reserve_times(&mut self, times: usize) {
        self.arguments.reserve_exact(self.arguments.len() * times);
        self.lines.reserve_exact(self.lines.len() * times);
        self.ids.reserve_exact(self.ids.len() * times);
        self.id_ends.reserve_exact(self.id_ends.len() * times);
    }

    pub fn count(&self) -> usize {
        self.lines.len()
    }

    /// Empty if the file has no ids.
    pub fn id(&self, point: usize) -> &[u8] {
        let end = |point: usize| self.id_ends.get(point).copied().unwrap_or(0);
        &self.ids[point.checked_sub(1).map_or(0, end)..end(point)]
    }

    /// How many policies a point stands for.
    pub fn weight(&self, point: usize) -> f64 {
        self.weights.get(point).copied().unwrap_or(1.0)
    }
}

pub struct PointReader<'f, 'p> {
    file: &'f PolicyFile<'p>,
    by: Option<usize>,
    pub points: Points<'p>,
    pub screened: Screened,
    /// The rows that cannot be read, with their lines.
    pub problems: Vec<(u64, Box<Problem>)>,
    /// For each point, the rows before it that are no rows of totals. It numbers the policies of a file without ids.
    pub numbers: Vec<u64>,
    rows: u64,
    group_places: FxHashMap<Box<str>, u32>,
    /// By parameter and text.
    texts: FxHashMap<(usize, String), f64>,
}

impl<'f, 'p> PointReader<'f, 'p> {
    pub fn new(file: &'f PolicyFile<'p>, by: Option<usize>, rows_before: u64) -> Self {
        let (points, screened, problems, numbers, group_places, texts) = Default::default();
        Self { file, by, points, screened, problems, numbers, rows: rows_before, group_places, texts }
    }

    /// `starts` is room to work in.
    pub fn read(&mut self, evaluator: &mut Evaluator<'p>, block: &Block, starts: &mut PlainRoom) {
        let (file, first) = (self.file, self.points.count());
        let plain = file
            .batch_columns()
            .and_then(|numbers| Some((block.plain_rows(file.records.headings().len(), starts)?, numbers)));
        if let Some(((rows, last), mut numbers)) = plain {
            for rows in rows.batches(BATCH) {
                file.read_columns(&rows, &mut numbers);
                for (row, line) in (0..rows.count()).zip(rows.first_line..) {
                    let Some(policy) = file.read_plain(&rows, &numbers, row, &mut self.points.keys) else {
                        let cells: Vec<Cell> = rows.cells(row).collect();
                        if cells.iter().any(|cell| !cell.is_empty()) {
                            self.row(evaluator, &Row { line, cells: &cells, is_last: false }, true);
                        }
                        continue;
                    };
                    self.rows += 1;
                    let added = self.add(evaluator, policy, line, &|column| Cell::of(rows.cell(row, column).bytes()));
                    self.problems.extend(added.err().map(|problem| (line, problem)));
                }
            }
            self.each_row(evaluator, &last);
        } else {
            self.each_row(evaluator, block);
        }
        self.screened.progress = block.progress;
        if file.id.is_some() {
            self.screened.ids.extend((first..self.points.count()).map(|point| self.points.id(point)));
        }
    }

    fn each_row(&mut self, evaluator: &mut Evaluator<'p>, block: &Block) {
        let Ok(()) = block.each_row(|row| {
            self.row(evaluator, &row, block.is_delimited());
            Ok::<_, std::convert::Infallible>(())
        });
    }

    fn row(&mut self, evaluator: &mut Evaluator<'p>, row: &Row, is_delimited: bool) {
        self.rows += 1;
        let (file, mut read) = (self.file, None);
        let screened = file.screen(evaluator, row, is_delimited, |row, counts| {
            let text_in =
                |column: Option<usize>| column.map(|column| row.cell(column).text().into_owned()).unwrap_or_default();
            if counts {
                read = Some((file.read(row, &mut self.points.keys)?, text_in(file.id), text_in(self.by)));
            }
            Ok(())
        });
        let added = screened.and_then(|screened| {
            match (screened, read) {
                (None, _) => self.screened.totals_lines.push(row.line),
                (_, None) => self.screened.unmet += 1,
                (_, Some((policy, id, group))) => {
                    let cell =
                        |column| Cell::Text(if Some(column) == file.id { id.as_bytes() } else { group.as_bytes() });
                    self.add(evaluator, policy, row.line, &cell)?;
                }
            }
            Ok(())
        });
        self.problems.extend(added.err().map(|problem| (row.line, problem)));
    }

    /// `cell` gives the row's id and its group.
    #[inline]
    fn add<'c>(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        policy: Policy,
        line: u64,
        cell: &impl Fn(usize) -> Cell<'c>,
    ) -> Reading<()> {
        if self.file.has_points() {
            self.add_arguments(evaluator, &policy, line)?;
        } else {
            self.points.policies.push(policy);
        }
        let points = &mut self.points;
        points.lines.push(line);
        points.weights.extend(self.file.named.count.map(|_| policy.count));
        match self.file.id.map(cell) {
            Some(Cell::Text(id)) => {
                points.ids.extend_from_slice(id);
                points.id_ends.push(points.ids.len());
            }
            _ => self.numbers.push(self.rows),
        }
        if let Some(text) = self.by.map(|column| cell(column).text()) {
            let place = self.group_places.get(&*text).copied().unwrap_or_else(|| {
                points.groups.push(text.as_ref().into());
                *self.group_places.entry(text.into()).or_insert(points.groups.len() as u32 - 1)
            });
            points.group_of.push(place);
        }
        Ok(())
    }

    #[inline]
    fn add_arguments(&mut self, evaluator: &mut Evaluator<'p>, policy: &Policy, line: u64) -> Reading<()> {
        let (mapping, Points { arguments, others, width, keys, .. }) = (&self.file.mappings[0], &mut self.points);
        let start = arguments.len();
        *width = mapping.item.signature.as_ref().map_or(0, |signature| signature.names.len());
        arguments.resize(start + *width, f64::from_bits(UNSET));
        let key = keys.of(policy);
        let numbers = key.numbers().inspect(|numbers| {
            mapping
                .inputs
                .iter()
                .zip(*numbers)
                .for_each(|(input, bits)| arguments[start + input.slot] = f64::from_bits(*bits));
        });
        for (input, given) in
            mapping.inputs.iter().zip(key.given()).take(if numbers.is_some() { 0 } else { usize::MAX })
        {
            let value = match given {
                GivenArgument::Missing | GivenArgument::Scaled => continue,
                GivenArgument::Number(number) => number,
                GivenArgument::Text(text) => match self.texts.entry((input.slot, text)) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(new) => match text_value(evaluator, &new.key().1, input, mapping.item.name.span) {
                        Ok(value) => {
                            others.push(value);
                            *new.insert(f64::from_bits(FIRST_OTHER + others.len() as u64 - 1))
                        }
                        Err(fault) => {
                            arguments.truncate(start);
                            let Fault::Raised(raised) = fault else { return Err(spec_fails(evaluator)) };
                            let (heading, cell) = (self.file.heading_of(input), Cell::Text(new.key().1.as_bytes()));
                            return Err(Problem::of_cell(
                                line,
                                heading,
                                cell,
                                raised.diagnostic.message,
                                raised.diagnostic.hint,
                            ));
                        }
                    },
                },
            };
            arguments[start + input.slot] = value;
        }
        keys.clear();
        Ok(())
    }
}
