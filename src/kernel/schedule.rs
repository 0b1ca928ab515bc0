//! In which pass over the rows each operation runs.
//!
//! Even passes run forwards and odd ones backwards. An operation that is the same in all rows runs once, before a pass.
//! One that is the same for all policies runs once for each row, and its value is fetched by every batch. What a later row
//! or a later pass reads is kept in a history.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::Obstacle;
use super::graph::{Action, Graph, LegFlow, Operation, Outputs, Register};
use super::steps::{Step, Task};

#[derive(Default)]
pub struct Pass {
    pub once: Vec<Step>,
    pub each_row: Vec<Step>,
}

pub struct Schedule {
    /// By register. Those that recall a value follow those of the graph.
    pub operations: Vec<Operation>,
    /// What the range needs.
    pub of_range: Vec<Step>,
    /// What follows from the key alone, and the registers of it that the passes read.
    pub of_key: Vec<Step>,
    pub fetched: Vec<Register>,
    pub passes: Vec<Pass>,
    /// By history, the rows that it must reach back where the keys go up by 1; `None` for all.
    pub reaches: Vec<Option<usize>>,
    pub flows: Vec<LegFlow>,
    pub outputs: Outputs,
}

#[derive(Clone, Copy, Default)]
struct Timing {
    pass: usize,
    varies: bool,
    /// The first pass that can use it.
    ready: usize,
}

struct Scheduler {
    graph: Graph,
    timings: Vec<Timing>,
    /// By register, whether it is the same for all policies.
    is_shared: Vec<bool>,
    fetched: Vec<Register>,
    passes: Vec<Pass>,
    /// The register that each history keeps, and its reach.
    histories: Vec<(Register, Option<usize>)>,
    recalled: FxHashMap<(Register, usize), Register>,
}

impl Schedule {
    pub fn of(graph: Graph) -> Result<Self, Obstacle> {
        let (Outputs { range, columns, figures, checks }, timings) = (graph.outputs.clone(), timings(&graph)?);
        let needed = needed_by(&graph, &[&columns[..], &figures, &checks].concat());
        let of_range = needed_by(&graph, &range).into_iter().map(|register| match graph.operations[register].action {
            Action::Key | Action::Read { .. } | Action::Total => {
                Step::computing(register, Action::Constant(f64::NAN.to_bits()), &[])
            }
            action => Step::computing(register, action, &graph.operations[register].inputs),
        });
        let of_range = of_range.collect();
        let passes =
            (0..=timings.iter().map(|timing| timing.ready).max().unwrap_or(0)).map(|_| Pass::default()).collect();
        let (is_shared, (fetched, histories, recalled)) = (shared(&graph), Default::default());
        let of_key = needed.iter().filter(|register| is_shared[**register]).map(|register| {
            Step::computing(*register, graph.operations[*register].action, &graph.operations[*register].inputs)
        });
        let of_key = of_key.collect();
        let mut scheduler = Scheduler { graph, timings, is_shared, fetched, passes, histories, recalled };
        needed.into_iter().for_each(|register| scheduler.place(register));
        let sums = columns.iter().enumerate().map(|(place, column)| (Task::Sum(place as u32), *column));
        sums.chain(checks.iter().map(|check| (Task::Check, *check)))
            .for_each(|(task, input)| scheduler.follow(input, task));
        for history in 0..scheduler.histories.len() {
            scheduler.follow(scheduler.histories[history].0, Task::Keep(history as u32));
        }
        let Scheduler { graph: Graph { operations, outputs, flows, .. }, passes, histories, fetched, .. } = scheduler;
        Ok(Self {
            operations,
            of_range,
            of_key,
            flows,
            fetched,
            passes,
            reaches: histories.into_iter().map(|(_, reach)| reach).collect(),
            outputs,
        })
    }
}

fn shared(graph: &Graph) -> Vec<bool> {
    graph.operations.iter().fold(Vec::new(), |mut is_shared, Operation { action, inputs, .. }| {
        let is_own = matches!(action, Action::Argument(_) | Action::Read { .. } | Action::Total);
        is_shared.push(!is_own && inputs.iter().all(|input| is_shared[*input]));
        is_shared
    })
}

impl Scheduler {
    fn place(&mut self, register: Register) {
        let (Operation { action, mut inputs, .. }, Timing { pass, varies, .. }) =
            (self.graph.operations[register].clone(), self.timings[register]);
        if varies && self.is_shared[register] {
            return;
        }
        inputs.iter_mut().for_each(|input| *input = self.in_pass(*input, pass));
        let mut step = Step::computing(register, action, &inputs);
        if let (Action::Read { shift, .. }, Some(source)) = (action, source_of(&self.graph, register)) {
            let reach = shift.filter(|_| self.timings[source].ready == pass).map(|shift| shift.unsigned_abs() as usize);
            step = Step::in_each_row(
                Task::Read { history: self.history_of(source, reach) as u32, shift },
                register,
                inputs[0],
            );
        }
        // Only a question has more inputs than its step.
        if let Action::Ask(_) = action {
            self.graph.operations[register].inputs = inputs;
        }
        let pass = &mut self.passes[pass];
        if varies || action == Action::Total { &mut pass.each_row } else { &mut pass.once }.push(step);
    }

    /// The register in which a pass finds the value of another.
    fn in_pass(&mut self, register: Register, pass: usize) -> Register {
        if self.timings[register].varies && self.is_shared[register] {
            self.fetched.extend((!self.fetched.contains(&register)).then_some(register));
            return register;
        }
        if !self.timings[register].varies || self.timings[register].pass == pass {
            return register;
        }
        if let Some(known) = self.recalled.get(&(register, pass)) {
            return *known;
        }
        let (output, task) = (self.graph.operations.len(), Task::Recall(self.history_of(register, None) as u32));
        self.graph.operations.push(self.graph.operations[register].clone());
        self.passes[pass].each_row.push(Step::in_each_row(task, output, output));
        *self.recalled.entry((register, pass)).or_insert(output)
    }

    fn history_of(&mut self, source: Register, reach: Option<usize>) -> usize {
        let Some(known) = self.histories.iter().position(|(own, _)| *own == source) else {
            self.histories.push((source, reach));
            return self.histories.len() - 1;
        };
        self.histories[known].1 = self.histories[known].1.zip(reach).map(|(own, reach)| own.max(reach));
        known
    }

    /// Adds a step that takes a register's value as soon as it is there.
    fn follow(&mut self, input: Register, task: Task) {
        let (Timing { ready, varies, .. }, is_check) = (self.timings[input], matches!(task, Task::Check));
        let (input, pass) = (self.in_pass(input, ready), &mut self.passes[ready]);
        let steps = if is_check && !varies { &mut pass.once } else { &mut pass.each_row };
        steps.push(if is_check { Step::new(task, input, [input; 3]) } else { Step::in_each_row(task, input, input) });
    }
}

/// The register of the line that an operation reads in another row.
fn source_of(graph: &Graph, register: Register) -> Option<Register> {
    if let Action::Read { line, .. } = graph.operations[register].action { graph.lines[line] } else { None }
}

fn needs(graph: &Graph, register: Register) -> impl Iterator<Item = Register> {
    graph.operations[register].inputs.iter().copied().chain(source_of(graph, register))
}

/// In order.
fn needed_by(graph: &Graph, results: &[Register]) -> Vec<Register> {
    let (mut is_needed, mut waiting) = (vec![false; graph.operations.len()], results.to_vec());
    while let Some(register) = waiting.pop() {
        if !std::mem::replace(&mut is_needed[register], true) {
            waiting.extend(needs(graph, register));
        }
    }
    (0..is_needed.len()).filter(|register| is_needed[*register]).collect()
}

/// Operations that need one another run in one pass. If that cannot give one of them a row in time, it reads poison.
fn timings(graph: &Graph) -> Result<Vec<Timing>, Obstacle> {
    let (count, mut edges) = (graph.operations.len(), DiGraph::<(), ()>::new());
    let nodes: Vec<NodeIndex> = (0..count).map(|_| edges.add_node(())).collect();
    edges.extend_with_edges(
        (0..count)
            .flat_map(|from| needs(graph, from).map(move |to| (from, to)))
            .map(|(from, to)| (nodes[from], nodes[to])),
    );
    let mut timings = vec![Timing::default(); count];
    for group in kosaraju_scc(&edges) {
        let group: Vec<Register> = group.into_iter().map(NodeIndex::index).collect();
        let timing = match group[..] {
            [only] if source_of(graph, only) != Some(only) => timing_alone(graph, &timings, only),
            _ => timing_together(graph, &timings, &group)?,
        };
        group.into_iter().for_each(|register| timings[register] = timing);
    }
    Ok(timings)
}

fn timing_alone(graph: &Graph, timings: &[Timing], register: Register) -> Timing {
    let Operation { action, inputs, .. } = &graph.operations[register];
    let varies = *action == Action::Key || inputs.iter().any(|input| timings[*input].varies);
    let earliest = inputs.iter().map(|input| timings[*input].ready).max().unwrap_or(0);
    let pass = match (*action, source_of(graph, register).map(|source| timings[source].ready)) {
        // Each total is added up from the first row, as the evaluator does it.
        (Action::Total, _) => {
            let pass = earliest.next_multiple_of(2);
            return Timing { pass, varies: false, ready: pass + 1 };
        }
        (Action::Read { shift: Some(shift), .. }, Some(source)) if (shift < 0) == source.is_multiple_of(2) => source,
        (_, Some(source)) if varies => (source + 1).next_multiple_of(2),
        (_, Some(source)) => source + 1,
        (_, None) => 0,
    };
    Timing { pass: pass.max(earliest), varies, ready: pass.max(earliest) }
}

fn timing_together(graph: &Graph, timings: &[Timing], group: &[Register]) -> Result<Timing, Obstacle> {
    if let Some(place) = group.iter().find_map(|register| graph.places.get(register)) {
        return Err(Obstacle { place: *place, reason: "this total may need itself" });
    }
    let (mut earliest, mut backwards) = (0, false);
    for register in group {
        let Operation { action, inputs, .. } = &graph.operations[*register];
        let outer_source = source_of(graph, *register).filter(|source| !group.contains(source));
        let readies = inputs.iter().map(|input| timings[*input].ready);
        earliest = readies.chain(outer_source.map(|source| timings[source].ready + 1)).fold(earliest, usize::max);
        backwards |= matches!(action, Action::Read { shift: Some(1..), .. });
    }
    let pass = earliest + usize::from(earliest.is_multiple_of(2) == backwards);
    Ok(Timing { pass, varies: true, ready: pass })
}
