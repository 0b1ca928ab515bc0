//! Running a kernel for one batch of policies after another, on one thread.

use std::rc::Rc;

use super::Kernel;
use super::handles::Handles;
use super::history::History;
use super::lanes::{self, Group, Operand};
use super::memo::Memo;
use super::registers::{Held, Registers};
use super::steps::{Step, Task};
use super::sweep::Sweep;
use crate::evaluate::{Evaluator, Sequence, Value};

/// With more than this, they are forgotten before the next batch, and so are all answers.
const MOST_HANDLES: usize = 50_000;

/// Those of a batch: at least one, and at most [`super::LANES`].
pub struct Policies<'a, 'p> {
    pub count: usize,
    /// By lane, what it counts for in the sums; empty if each counts 1.
    pub weights: &'a [f64],
    /// Writes each policy's argument for a parameter, where that is a finite number; or says false if all have the same.
    pub numbers: &'a dyn Fn(usize, &mut [f64]) -> bool,
    /// Any other, of a lane and a parameter.
    pub argument: &'a dyn Fn(usize, usize) -> Value<'p>,
}

/// Of the lines that can be added up.
#[derive(Default)]
pub struct BatchResults {
    /// By row and column, the sum over the policies. It is of no use if any policy is left over.
    pub sums: Vec<f64>,
    /// By policy and figure.
    pub figures: Vec<f64>,
    /// By policy, whether it is left to the evaluator.
    pub is_left_over: Vec<bool>,
}

pub struct Machine<'p> {
    pub(super) kernel: Rc<Kernel<'p>>,
    pub(super) instructions: pulp::Arch,
    pub(super) registers: Registers,
    pub(super) histories: Vec<History>,
    /// By register.
    pub(super) memos: Vec<Memo>,
    pub(super) handles: Handles<'p>,
    pub(super) shared: SharedRows,
    pub(super) results: BatchResults,
}

/// By row, the registers that are the same for all policies.
#[derive(Default)]
pub struct SharedRows {
    /// The first key and the step that they are for.
    keys: Option<[f64; 2]>,
    rows: usize,
    pub values: Vec<Held>,
}

pub struct Batch<'a, 'p> {
    pub evaluator: &'a mut Evaluator<'p>,
    pub policies: &'a Policies<'a, 'p>,
    pub keys: &'a Sequence<'p>,
    pub has_unit_step: bool,
    pub weights_of_last_group: Group,
}

impl<'a, 'p> Batch<'a, 'p> {
    fn new(evaluator: &'a mut Evaluator<'p>, policies: &'a Policies<'a, 'p>, keys: &'a Sequence<'p>) -> Self {
        let has_unit_step = matches!(keys, Sequence::Range { step: 1.0, .. });
        Self {
            evaluator,
            policies,
            keys,
            has_unit_step,
            weights_of_last_group: lanes::weights_of_last_group(policies.count),
        }
    }
}

impl<'p> Machine<'p> {
    pub fn new(kernel: Rc<Kernel<'p>>) -> Self {
        let count = kernel.schedule.operations.len();
        Self {
            instructions: pulp::Arch::new(),
            registers: Registers::new(count),
            histories: kernel.schedule.reaches.iter().map(|_| History::default()).collect(),
            memos: (0..count).map(|_| Memo::default()).collect(),
            handles: Handles::default(),
            shared: SharedRows::default(),
            results: BatchResults::default(),
            kernel,
        }
    }

    /// The parameters on which the range depends.
    pub fn parameters_of_range(&self) -> Vec<usize> {
        let slot = |step: &Step| if let Task::Argument(slot) = step.task { Some(slot as usize) } else { None };
        self.kernel.schedule.of_range.iter().filter_map(slot).collect()
    }

    /// For each policy its first key, its last key and its step. They are not all finite if it is left to the evaluator.
    pub fn ranges(&mut self, evaluator: &mut Evaluator<'p>, policies: &Policies<'_, 'p>) -> Vec<[f64; 3]> {
        let (kernel, keys) = (self.kernel.clone(), &Sequence::range(0.0, 0.0, 1.0));
        self.start(policies);
        self.once(&kernel.schedule.of_range, &mut Batch::new(evaluator, policies, keys));
        let range = kernel.schedule.outputs.range.map(|end| self.registers.get(end));
        (0..policies.count).map(|lane| range.map(|end| end.at(lane))).collect()
    }

    /// The figures of a kernel that has no rows.
    pub fn run_once(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        policies: &Policies<'_, 'p>,
    ) -> impl Iterator<Item = Operand<'_>> {
        let (kernel, keys) = (self.kernel.clone(), &Sequence::Range { first: 0.0, step: 1.0, count: 1 });
        self.start(policies);
        self.once(
            &kernel.schedule.passes[0].once,
            &mut Batch { evaluator, policies, keys, has_unit_step: true, weights_of_last_group: Group::default() },
        );
        self.kernel.schedule.outputs.figures.iter().map(|figure| self.registers.get(*figure))
    }

    /// For policies whose rows have these keys.
    pub fn run(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        policies: &Policies<'_, 'p>,
        keys: &Sequence<'p>,
    ) -> &BatchResults {
        let (kernel, rows) = (self.kernel.clone(), keys.count() as usize);
        let (schedule, batch) = (&kernel.schedule, &mut Batch::new(evaluator, policies, keys));
        self.start(policies);
        self.results.is_left_over.clear();
        self.results.is_left_over.resize(policies.count, false);
        self.results.sums.resize(rows * schedule.outputs.columns.len(), 0.0);
        for (history, reach) in self.histories.iter_mut().zip(&schedule.reaches) {
            history.start(rows, reach.filter(|_| batch.has_unit_step));
        }
        self.share_rows(batch);
        for (number, pass) in schedule.passes.iter().enumerate() {
            self.once(&pass.once, batch);
            if !pass.each_row.is_empty() {
                let (steps, backwards, fetched) = (&pass.each_row, number % 2 == 1, &schedule.fetched);
                Sweep { machine: self, steps, batch, rows: 0..rows, backwards, fetched }.run();
            }
        }
        let BatchResults { figures, is_left_over, .. } = &mut self.results;
        let width = schedule.outputs.figures.len();
        figures.resize(policies.count * width, 0.0);
        for (place, figure) in schedule.outputs.figures.iter().enumerate() {
            let values = self.registers.get(*figure);
            for (lane, (figures, is_left_over)) in figures.chunks_exact_mut(width).zip(&mut *is_left_over).enumerate() {
                figures[place] = values.at(lane);
                *is_left_over |= !figures[place].is_finite();
            }
        }
        &self.results
    }

    fn start(&mut self, policies: &Policies) {
        if self.handles.weight > MOST_HANDLES {
            (self.handles, self.shared) = Default::default();
            self.memos.fill_with(Memo::default);
        }
        self.registers.start_batch(policies.count);
    }

    fn once(&mut self, steps: &[Step], batch: &mut Batch<'_, 'p>) {
        Sweep { machine: self, steps, batch, rows: 0..1, backwards: false, fetched: &[] }.run();
    }

    /// Works out what follows from the keys alone, unless an earlier batch has had the same keys.
    fn share_rows(&mut self, batch: &mut Batch<'_, 'p>) {
        let (kernel, rows) = (self.kernel.clone(), batch.keys.count() as usize);
        let keys = if let Sequence::Range { first, step, .. } = *batch.keys { Some([first, step]) } else { None };
        if keys.is_some() && keys == self.shared.keys && rows <= self.shared.rows {
            return;
        }
        self.shared = SharedRows { keys, rows, values: Vec::new() };
        for row in 0..rows {
            let steps = &kernel.schedule.of_key;
            Sweep { machine: self, steps, batch, rows: row..row + 1, backwards: false, fetched: &[] }.run();
            self.shared.values.extend(kernel.schedule.fetched.iter().map(|register| self.registers.held(*register)));
        }
    }
}
