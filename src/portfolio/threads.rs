//! Blocks of rows through several threads, and their outcomes back in the file's order.

use std::collections::BTreeMap;
use std::sync::mpsc;
use std::sync::{Mutex, PoisonError};

use super::Plan;
use super::worker::{Outcome, Worker};
use crate::diagnostic::Diagnostic;
use crate::engine::portfolios::RowValuer;
use crate::input::tabular::{Block, Reading};

/// Blocks under way for each thread. This bounds the memory, whatever the size of the file.
const AHEAD: usize = 4;

/// Gives the warnings of the threads' engines. The error is the first in the file's order.
pub fn stream(
    plan: &Plan,
    threads: usize,
    mut take: impl FnMut(Outcome) -> Result<(), Diagnostic>,
) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
    let (send_work, work) = mpsc::channel::<(usize, Block, u64)>();
    let (send_outcome, outcomes) = mpsc::channel::<(usize, Reading<Outcome>)>();
    let work = Mutex::new(work);
    let next_block = || work.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
    std::thread::scope(|scope| {
        let worker = |send_outcome: mpsc::Sender<_>| {
            let mut worker = Worker::new(plan, RowValuer::new(plan.program, plan.file, plan.basis)?);
            while let Some((index, block, rows_before)) = next_block() {
                if send_outcome.send((index, worker.value_block(&block, rows_before))).is_err() {
                    break;
                }
            }
            Ok(worker.valuer.into_warnings())
        };
        let senders = std::iter::repeat_n(send_outcome, threads);
        let workers: Vec<_> =
            senders.map(|sender| scope.spawn(move || crate::stack::with_room(|| worker(sender)))).collect();

        let mut blocks = plan.file.records.blocks().fuse();
        let (mut sent, mut taken, mut rows, mut waiting) = (0, 0, 0, BTreeMap::new());
        let ended = loop {
            if sent - taken < AHEAD * threads
                && let Some(block) = blocks.next()
            {
                match block {
                    Ok(block) => {
                        let rows_before = rows;
                        rows += if plan.file.id.is_none() && plan.layout.is_some() { block.count_rows() } else { 0 };
                        drop(send_work.send((sent, block, rows_before)));
                    }
                    Err(problem) => drop(waiting.insert(sent, Err(problem))),
                }
                sent += 1;
            } else if let Some(outcome) = waiting.remove(&taken) {
                taken += 1;
                if let Err(mistake) =
                    outcome.map_err(|problem| problem.in_file(&plan.file.records.name)).and_then(&mut take)
                {
                    break Err(vec![mistake]);
                }
            } else if let Some((index, outcome)) = (taken < sent).then(|| outcomes.recv().ok()).flatten() {
                waiting.insert(index, outcome);
            } else {
                break Ok(());
            }
        };
        drop((send_work, outcomes));
        let joined =
            workers.into_iter().map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        let mut warnings = joined.collect::<Result<Vec<_>, Vec<Diagnostic>>>()?.concat();
        crate::diagnostic::arrange(&mut warnings);
        ended.map(|()| warnings)
    })
}
