//! Runs points unpaced on all cores.
//!
//! A point is cut into chunks that depend only on its plan. Workers take chunks as they come free, and
//! the results are joined in order, so an outcome always covers one unbroken run of chunks. That is what
//! a stop rule looks at, and what a checkpoint keeps.

mod chain;
mod importance;
mod sampler;
mod stop;

pub(crate) use importance::complete_stored;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use self::chain::{Chain, Chunk};
use crate::RunOptions;
use crate::control::{Interrupt, TICK, death_notice};
use crate::measure::Outcome;
use crate::plan::Plan;
use crate::stages::Learning;

/// How many chunks each worker may be ahead of a stalled one. This bounds the memory.
const LEAD: u64 = 16;

/// One point's place in the queue.
struct Job {
    point: usize,
    /// Chunks before this one have been handed out.
    taken: u64,
    /// Finished chunks that wait for an earlier one.
    early: BTreeMap<u64, Chunk>,
    /// Up to when the outcome's time has been counted.
    counted: Option<Instant>,
}

struct Queue<'a> {
    outcomes: &'a mut [Outcome],
    /// The points that are not complete, in order.
    jobs: Vec<Job>,
    workers: usize,
    fault: Option<String>,
}

struct Shared<'a> {
    plans: &'a [Plan],
    queue: Mutex<Queue<'a>>,
    /// Wakes workers that found nothing to take.
    freed: Condvar,
    /// Wakes the supervisor when a worker leaves.
    left: Condvar,
    lead: u64,
    interrupt: &'a Interrupt,
}

impl<'a> Shared<'a> {
    fn lock(&self) -> MutexGuard<'_, Queue<'a>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next point and chunk to work on, or `None` when it is time to leave.
    fn take(&self) -> Option<(usize, u64, Option<Learning>)> {
        let mut guard = self.lock();
        while !guard.jobs.is_empty() && guard.fault.is_none() && !self.interrupt.is_raised() {
            let Queue { jobs, outcomes, .. } = &mut *guard;
            for job in jobs {
                // A receiver that learns needs each chunk's end before the next one's start.
                let (outcome, lead) =
                    (&outcomes[job.point], if self.plans[job.point].learns() { 1 } else { self.lead });
                if job.taken < outcome.last_chunk.min(outcome.chunks.end + lead) {
                    job.taken += 1;
                    job.counted.get_or_insert_with(Instant::now);
                    return Some((job.point, job.taken - 1, outcome.learning.clone()));
                }
            }
            guard = self.freed.wait_timeout(guard, TICK).unwrap_or_else(PoisonError::into_inner).0;
        }
        None
    }

    fn finish(&self, point: usize, index: u64, chunk: Chunk) {
        let Queue { jobs, outcomes, .. } = &mut *self.lock();
        // A stop rule may have ended the point meanwhile.
        let Some(place) = jobs.iter().position(|job| job.point == point) else { return };
        let (job, outcome, now) = (&mut jobs[place], &mut outcomes[point], Instant::now());
        outcome.seconds += job.counted.replace(now).map_or(0.0, |before| (now - before).as_secs_f64());
        job.early.insert(index, chunk);
        while let Some(chunk) = job.early.remove(&outcome.chunks.end).filter(|_| !outcome.complete) {
            outcome.tally.append(&chunk.tally);
            outcome.learning = chunk.learning;
            outcome.chunks.end += 1;
            outcome.stopped_by = stop::reached(&self.plans[point], outcome).map(str::to_owned);
            outcome.complete = outcome.stopped_by.is_some() || outcome.chunks.end == outcome.last_chunk;
        }
        if outcome.complete {
            jobs.remove(place);
        }
        self.freed.notify_all();
    }

    fn work(&self) {
        let mut current: Option<(usize, Chain)> = None;
        while let Some((point, index, learning)) = self.take() {
            let plan = &self.plans[point];
            current.take_if(|(prepared, _)| *prepared != point);
            let (_, chain) = current.get_or_insert_with(|| (point, Chain::new(plan)));
            let Some(chunk) =
                chain.run(plan, plan.symbols_of_chunks(index..index + 1), learning, self.interrupt)
            else {
                return;
            };
            self.finish(point, index, chunk);
        }
    }

    fn leave(&self, fault: Option<String>) {
        let mut queue = self.lock();
        queue.workers -= 1;
        queue.fault = queue.fault.take().or(fault);
        self.left.notify_all();
    }
}

/// Carries on with the outcomes of `points`. `watch` sees all outcomes now and then, and can end the run.
pub(crate) fn run(
    plans: &[Plan],
    outcomes: &mut [Outcome],
    points: &[usize],
    options: &RunOptions,
    watch: &mut dyn FnMut(&[Outcome]) -> Result<(), String>,
) -> Result<(), String> {
    let workers = if points.is_empty() { 0 } else { options.workers() };
    let jobs = points
        .iter()
        .map(|&point| Job { point, taken: outcomes[point].chunks.end, early: BTreeMap::new(), counted: None })
        .collect();
    let shared = Shared {
        plans,
        queue: Mutex::new(Queue { outcomes, jobs, workers, fault: None }),
        freed: Condvar::new(),
        left: Condvar::new(),
        lead: LEAD * workers as u64,
        interrupt: &options.interrupt,
    };
    std::thread::scope(|scope| {
        for _ in 0..workers {
            let spawned = std::thread::Builder::new().name("batch".into()).spawn_scoped(scope, || {
                let panic = catch_unwind(AssertUnwindSafe(|| shared.work())).err();
                shared.leave(panic.map(|panic| death_notice("batch worker", &*panic)));
            });
            if let Err(error) = spawned {
                shared.leave(Some(format!("cannot start a worker thread: {error}")));
            }
        }
        loop {
            let waited = shared.left.wait_timeout_while(shared.lock(), TICK, |queue| queue.workers > 0);
            let mut queue = waited.unwrap_or_else(PoisonError::into_inner).0;
            if queue.workers == 0 {
                return queue.fault.take().map_or(Ok(()), Err);
            }
            let fault = watch(queue.outcomes).err();
            queue.fault = queue.fault.take().or(fault);
        }
    })
}
