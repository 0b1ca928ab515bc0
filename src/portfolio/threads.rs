//! Blocks of rows through several threads, and their outcomes back in the file's order.
//!
//! Each thread reads, values and hands on a block itself, while its bytes are still in that core's cache.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::Plan;
use super::worker::{Outcome, Worker};
use crate::diagnostic::Diagnostic;
use crate::engine::portfolios::{Pool, RowValuer};
use crate::input::tabular::{Block, Reading};

/// Blocks under way for each thread. This bounds the memory, whatever the size of the file.
const AHEAD: usize = 3;

type Take<'a> = &'a mut (dyn FnMut(Reading<Outcome>) -> Result<(), Diagnostic> + Send);

/// Outcomes that wait for their turns.
struct Queue<'a> {
    waiting: BTreeMap<usize, Reading<Outcome>>,
    taken: usize,
    /// Missing while a thread uses it.
    take: Option<Take<'a>>,
    is_stopped: bool,
}

struct Turns<'a> {
    queue: Mutex<Queue<'a>>,
    moved: Condvar,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Turns<'_> {
    /// Until so many outcomes have been taken. False if the run has stopped.
    fn wait_for(&self, taken: usize) -> bool {
        let queue = self.moved.wait_while(lock(&self.queue), |queue| queue.taken < taken && !queue.is_stopped);
        !queue.unwrap_or_else(PoisonError::into_inner).is_stopped
    }

    /// Adds an outcome, and hands on all whose turn has come, unless another thread is doing so.
    fn deliver(&self, index: usize, outcome: Reading<Outcome>) -> Result<(), Diagnostic> {
        let mut queue = lock(&self.queue);
        queue.waiting.insert(index, outcome);
        let Some(take) = queue.take.take() else { return Ok(()) };
        while let Some(outcome) = queue.next() {
            drop(queue);
            take(outcome)?;
            queue = lock(&self.queue);
            queue.taken += 1;
            self.moved.notify_all();
        }
        queue.take = Some(take);
        Ok(())
    }
}

impl Queue<'_> {
    fn next(&mut self) -> Option<Reading<Outcome>> {
        self.waiting.remove(&self.taken)
    }
}

/// Stops the other threads when one fails or panics, since they would wait for it.
struct Stopper<'t, 'a>(Option<&'t Turns<'a>>);

impl Drop for Stopper<'_, '_> {
    fn drop(&mut self) {
        if let Some(turns) = self.0 {
            lock(&turns.queue).is_stopped = true;
            turns.moved.notify_all();
        }
    }
}

/// Gives the warnings of the threads' engines. The error is the first in the file's order.
pub fn stream(
    plan: &Plan,
    threads: usize,
    mut take: impl FnMut(Outcome) -> Result<(), Diagnostic> + Send,
) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
    let mut take =
        |outcome: Reading<Outcome>| take(outcome.map_err(|problem| problem.in_file(&plan.file.records.name))?);
    let queue = Queue { waiting: BTreeMap::new(), taken: 0, take: Some(&mut take), is_stopped: false };
    let (turns, pool, mut rows) = (Turns { queue: Mutex::new(queue), moved: Condvar::new() }, Pool::default(), 0);
    let mut with_rows_before = |block: Block| {
        let rows_before = rows;
        rows += if plan.file.id.is_none() && plan.layout.is_some() { block.count_rows() } else { 0 };
        (block, rows_before)
    };
    let blocks =
        Mutex::new(plan.file.records.blocks().fuse().map(|block| block.map(&mut with_rows_before)).enumerate());
    let next_block = || lock(&blocks).next();
    let work = || {
        let mut stopper = Stopper(Some(&turns));
        let mut worker = Worker::new(plan, RowValuer::new(plan.program, plan.file, plan.basis, pool.clone())?);
        while let Some((index, block)) = next_block()
            && turns.wait_for(index.saturating_sub(AHEAD * threads))
        {
            let outcome = block.and_then(|(block, rows_before)| worker.value_block(&block, rows_before));
            turns.deliver(index, outcome).map_err(|mistake| vec![mistake])?;
        }
        stopper.0 = None;
        Ok(worker.valuer.into_warnings())
    };
    let mut warnings = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(|| crate::stack::with_room(work))).collect();
        let joined =
            workers.into_iter().map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        joined.collect::<Result<Vec<_>, Vec<Diagnostic>>>()
    })?
    .concat();
    crate::diagnostic::arrange(&mut warnings);
    Ok(warnings)
}
