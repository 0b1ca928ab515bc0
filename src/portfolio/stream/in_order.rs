//! Jobs through several threads, and their results back in order.
//!
//! Each thread fetches a job, does it and hands on the result itself, while the bytes are still in that core's cache.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex};

use crate::world::{World, lock};

/// How many threads work, and how many jobs each may be ahead of the results that have been taken. That bounds the memory.
#[derive(Clone, Copy)]
pub struct Crew {
    pub threads: usize,
    pub ahead: usize,
}

type Take<'a, R, E> = &'a mut (dyn FnMut(R) -> Result<(), E> + Send);

/// Results that wait for their turns.
struct Queue<'a, R, E> {
    waiting: BTreeMap<usize, R>,
    taken: usize,
    /// Missing while a thread uses it.
    take: Option<Take<'a, R, E>>,
    is_stopped: bool,
}

pub struct Turns<'a, J, R, E> {
    jobs: Mutex<&'a mut (dyn Iterator<Item = (usize, J)> + Send)>,
    queue: Mutex<Queue<'a, R, E>>,
    moved: Condvar,
    ahead: usize,
}

/// Runs `thread` on each of some threads, where it calls [`Turns::work`], and gives what each returns.
pub fn run<J, R: Send, E: Send, T: Send>(
    world: &dyn World,
    Crew { threads, ahead }: Crew,
    jobs: impl Iterator<Item = J> + Send,
    mut take: impl FnMut(R) -> Result<(), E> + Send,
    thread: impl Fn(&Turns<J, R, E>) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let (mut jobs, ends) = (jobs.take_while(|_| !world.is_stopped()).fuse().enumerate(), Mutex::new(Vec::new()));
    let queue = Queue { waiting: BTreeMap::new(), taken: 0, take: Some(&mut take), is_stopped: false };
    let turns =
        Turns { jobs: Mutex::new(&mut jobs), queue: Mutex::new(queue), moved: Condvar::new(), ahead: ahead * threads };
    world.in_parallel(threads, &|| {
        let mut guard = StopOnFailure(Some(&turns));
        let end = thread(&turns);
        guard.0.take_if(|_| end.is_ok());
        lock(&ends).push(end);
    });
    std::mem::take(&mut *lock(&ends)).into_iter().collect()
}

impl<J, R, E> Turns<'_, J, R, E> {
    /// Does jobs until there are none left, or another thread has failed.
    pub fn work(&self, mut job: impl FnMut(J) -> R) -> Result<(), E> {
        let next = || lock(&self.jobs).next();
        while let Some((index, input)) = next()
            && self.wait_for(index.saturating_sub(self.ahead))
        {
            self.deliver(index, job(input))?;
        }
        Ok(())
    }

    /// Until so many results have been taken. False if the run has stopped.
    fn wait_for(&self, taken: usize) -> bool {
        let queue = self.moved.wait_while(lock(&self.queue), |queue| queue.taken < taken && !queue.is_stopped);
        queue.is_ok_and(|queue| !queue.is_stopped)
    }

    /// Adds a result, and hands on all whose turn has come, unless another thread is doing so.
    fn deliver(&self, index: usize, result: R) -> Result<(), E> {
        let mut queue = lock(&self.queue);
        queue.waiting.insert(index, result);
        let Some(take) = queue.take.take() else { return Ok(()) };
        while let turn = queue.taken
            && let Some(result) = queue.waiting.remove(&turn)
        {
            drop(queue);
            take(result)?;
            queue = lock(&self.queue);
            queue.taken += 1;
            self.moved.notify_all();
        }
        queue.take = Some(take);
        Ok(())
    }
}

/// Stops the other threads when one fails or panics, since they would wait for it.
struct StopOnFailure<'t, 'a, J, R, E>(Option<&'t Turns<'a, J, R, E>>);

impl<J, R, E> Drop for StopOnFailure<'_, '_, J, R, E> {
    fn drop(&mut self) {
        if let Some(turns) = self.0 {
            lock(&turns.queue).is_stopped = true;
            turns.moved.notify_all();
        }
    }
}
