//! Shares the chunks of all points out among threads, and joins their results in order.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::direct::Direct;
use super::engine::Engine;
use super::importance::Importance;
use super::rare_blocks::RareBlocks;
use super::waveform::Waveform;
use crate::control::{Interrupt, TICK, death_notice};
use crate::measure::{Learning, Outcome, Tally};
use crate::options::RunOptions;
use crate::plan::Plan;
use crate::scenario::Estimator;

/// The name of the rule that ends a point after the chunks that its outcome has, if any does.
pub(crate) type StopRule = fn(&Plan, &Outcome) -> Option<&'static str>;

/// How many chunks each worker may be ahead of a stalled one. This bounds the memory.
const LEAD: u64 = 16;

fn engine(plan: &Plan) -> Box<dyn Engine + '_> {
    match plan.scenario.run.estimator {
        Estimator::Waveform => Box::new(Waveform::new(plan)),
        Estimator::Direct => Box::new(Direct::new(plan)),
        Estimator::Importance => match plan.blocks() {
            Some(blocks) => Box::new(RareBlocks::new(plan, blocks)),
            None => Box::new(Importance::new(plan)),
        },
    }
}

struct Chunk {
    tally: Tally,
    /// What the receiver knows at its end.
    learning: Option<Learning>,
}

/// A chunk to work on. A sequential point comes with the engine of the chunk before, or else with what the
/// checkpoint has of it.
struct Task<'a> {
    point: usize,
    index: u64,
    engine: Option<Box<dyn Engine + 'a>>,
    learning: Option<Learning>,
}

/// One point's place in the queue.
struct Job<'a> {
    point: usize,
    /// Chunks before this one have been handed out.
    taken: u64,
    /// Finished chunks that wait for an earlier one.
    early: BTreeMap<u64, Chunk>,
    /// Up to when the outcome's time has been counted.
    counted: Option<Instant>,
    /// Of a sequential point, between two of its chunks.
    engine: Option<Box<dyn Engine + 'a>>,
}

struct Queue<'a> {
    outcomes: &'a mut [Outcome],
    /// The points that are not complete, in order.
    jobs: Vec<Job<'a>>,
    workers: usize,
    fault: Option<String>,
}

struct Pool<'a> {
    plans: &'a [Plan],
    queue: Mutex<Queue<'a>>,
    /// Wakes workers that found nothing to take.
    freed: Condvar,
    /// Wakes the supervisor when a worker leaves.
    left: Condvar,
    lead: u64,
    stop: StopRule,
    interrupt: &'a Interrupt,
}

impl<'a> Pool<'a> {
    fn lock(&self) -> MutexGuard<'_, Queue<'a>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next point and chunk to work on, or `None` when it is time to leave.
    fn take(&self) -> Option<Task<'a>> {
        let mut guard = self.lock();
        while !guard.jobs.is_empty() && guard.fault.is_none() && !self.interrupt.is_raised() {
            let Queue { jobs, outcomes, .. } = &mut *guard;
            for job in jobs {
                // A receiver that learns needs each chunk's end before the next one's start.
                let lead = if self.plans[job.point].is_sequential() {
                    1
                } else {
                    self.lead
                };
                let outcome = &outcomes[job.point];
                if job.taken < outcome.last_chunk.min(outcome.chunks.end + lead) {
                    job.taken += 1;
                    job.counted.get_or_insert_with(Instant::now);
                    let engine = job.engine.take();
                    let learning = outcome
                        .learning
                        .as_ref()
                        .filter(|_| engine.is_none())
                        .cloned();
                    return Some(Task {
                        point: job.point,
                        index: job.taken - 1,
                        engine,
                        learning,
                    });
                }
            }
            guard = self
                .freed
                .wait_timeout(guard, TICK)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
        None
    }

    fn finish(&self, point: usize, index: u64, chunk: Chunk, engine: Option<Box<dyn Engine + 'a>>) {
        let Queue { jobs, outcomes, .. } = &mut *self.lock();
        // A stop rule may have ended the point meanwhile.
        let Some(place) = jobs.iter().position(|job| job.point == point) else {
            return;
        };
        let job = &mut jobs[place];
        let outcome = &mut outcomes[point];
        let now = Instant::now();
        job.engine = engine;
        outcome.seconds += job
            .counted
            .replace(now)
            .map_or(0.0, |before| (now - before).as_secs_f64());
        job.early.insert(index, chunk);
        while let Some(chunk) = job
            .early
            .remove(&outcome.chunks.end)
            .filter(|_| !outcome.complete)
        {
            outcome.tally.append(&chunk.tally);
            outcome.learning = chunk.learning;
            outcome.chunks.end += 1;
            outcome.stopped_by = (self.stop)(&self.plans[point], outcome).map(str::to_owned);
            outcome.complete =
                outcome.stopped_by.is_some() || outcome.chunks.end == outcome.last_chunk;
        }
        if outcome.complete {
            jobs.remove(place);
        }
        self.freed.notify_all();
    }

    fn work(&self) {
        // The engine of the latest point whose chunks any thread can take.
        let mut kept: Option<(usize, Box<dyn Engine + 'a>)> = None;
        while let Some(Task {
            point,
            index,
            engine: carried,
            learning,
        }) = self.take()
        {
            let plan = &self.plans[point];
            let own = kept
                .take()
                .filter(|(prepared, _)| *prepared == point)
                .map(|(_, engine)| engine);
            let mut engine = carried.or(own).unwrap_or_else(|| {
                let mut engine = engine(plan);
                let is_ready = learning.is_none_or(|learning| engine.resume(&learning));
                assert!(
                    is_ready,
                    "the detector cannot take up the state in the checkpoint; run without --resume"
                );
                engine
            });
            let symbols = plan.symbols_of_chunks(index..index + 1);
            let mut tally = Tally::new(&plan.tally(), symbols.clone());
            if engine.run(symbols, &mut tally, self.interrupt).is_none() {
                return;
            }
            if plan.is_sequential() {
                self.finish(
                    point,
                    index,
                    Chunk {
                        tally,
                        learning: engine.learning(),
                    },
                    Some(engine),
                );
            } else {
                self.finish(
                    point,
                    index,
                    Chunk {
                        tally,
                        learning: None,
                    },
                    None,
                );
                kept = Some((point, engine));
            }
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
    stop: StopRule,
    watch: &mut dyn FnMut(&[Outcome]) -> Result<(), String>,
) -> Result<(), String> {
    let workers = if points.is_empty() {
        0
    } else {
        options.workers()
    };
    let jobs = points
        .iter()
        .map(|&point| Job {
            point,
            taken: outcomes[point].chunks.end,
            early: BTreeMap::new(),
            counted: None,
            engine: None,
        })
        .collect();
    let pool = Pool {
        plans,
        queue: Mutex::new(Queue {
            outcomes,
            jobs,
            workers,
            fault: None,
        }),
        freed: Condvar::new(),
        left: Condvar::new(),
        lead: LEAD * workers as u64,
        stop,
        interrupt: &options.interrupt,
    };
    std::thread::scope(|scope| {
        for _ in 0..workers {
            let spawned = std::thread::Builder::new()
                .name("batch".into())
                .spawn_scoped(scope, || {
                    let panic = catch_unwind(AssertUnwindSafe(|| pool.work())).err();
                    pool.leave(panic.map(|panic| death_notice("batch worker", &*panic)));
                });
            if let Err(error) = spawned {
                pool.leave(Some(format!("cannot start a worker thread: {error}")));
            }
        }
        loop {
            let waited = pool
                .left
                .wait_timeout_while(pool.lock(), TICK, |queue| queue.workers > 0);
            let mut queue = waited.unwrap_or_else(PoisonError::into_inner).0;
            if queue.workers == 0 {
                return queue.fault.take().map_or(Ok(()), Err);
            }
            let fault = watch(queue.outcomes).err();
            queue.fault = queue.fault.take().or(fault);
        }
    })
}
