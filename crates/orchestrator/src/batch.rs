//! Runs points unpaced on all cores.
//!
//! A point is cut into chunks that depend only on its plan. Workers take chunks as they come free, and
//! the results are joined in order, so an outcome always covers the symbols from the first to some last.

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::RunOptions;
use crate::control::{Interrupt, TICK, death_notice};
use crate::measure::{Outcome, Tally};
use crate::plan::Plan;
use crate::stages::{Frame, Learning, Medium, Receiver, Transmitter};

/// Antenna samples in a chunk: a few milliseconds of work.
const CHUNK_SAMPLES: u64 = 1 << 21;
/// Antenna samples in a frame: 16 KiB, which stays in the first-level cache between the stages.
const FRAME_SAMPLES: usize = 2048;
/// How many chunks each worker may be ahead of a stalled one. This bounds the memory.
const LEAD: u64 = 16;

/// A whole number of control cycles.
fn chunk_symbols(plan: &Plan) -> u64 {
    let cycle = plan.cycle.as_ref().map_or(1, |cycle| cycle.symbols);
    (CHUNK_SAMPLES / plan.model.antennas.max(16) as u64).max(1).next_multiple_of(cycle)
}

fn chunks(plan: &Plan) -> u64 {
    (plan.symbols() - plan.framing.preamble()).div_ceil(chunk_symbols(plan))
}

/// The symbols of `chunks`. The first chunk also has the preamble.
fn symbols_of(plan: &Plan, chunks: Range<u64>) -> Range<u64> {
    let start = |index: u64| {
        if index == 0 {
            0
        } else {
            (plan.framing.preamble() + index * chunk_symbols(plan)).min(plan.symbols())
        }
    };
    start(chunks.start)..start(chunks.end)
}

/// The stages for one point, on one thread.
struct Chain<'a> {
    plan: &'a Plan,
    frame_symbols: usize,
    frame: Frame,
    transmitter: Transmitter<'a>,
    medium: Medium<'a>,
    receiver: Receiver<'a>,
}

impl<'a> Chain<'a> {
    fn new(plan: &'a Plan) -> Self {
        let frame_symbols = (FRAME_SAMPLES / plan.model.antennas).max(1);
        Self {
            plan,
            frame_symbols,
            frame: Frame::new(plan, frame_symbols),
            transmitter: Transmitter::new(plan, frame_symbols),
            medium: Medium::new(plan),
            receiver: Receiver::new(plan, frame_symbols),
        }
    }

    /// Returns nothing if it is interrupted.
    fn run(
        &mut self,
        symbols: Range<u64>,
        learning: Option<Learning>,
        interrupt: &Interrupt,
    ) -> Option<Chunk> {
        let mut tally = Tally::new(self.plan, symbols.clone());
        self.receiver.resume(learning);
        for start in symbols.clone().step_by(self.frame_symbols) {
            if interrupt.is_raised() {
                return None;
            }
            self.frame.symbols = start..symbols.end.min(start + self.frame_symbols as u64);
            self.transmitter.process(&mut self.frame);
            self.medium.process(&mut self.frame);
            self.receiver.process(&self.frame, &mut tally);
        }
        Some(Chunk { tally, learning: self.receiver.learning().cloned() })
    }
}

struct Chunk {
    tally: Tally,
    /// What the receiver knows at the end of the chunk.
    learning: Option<Learning>,
}

/// One point's place in the queue.
struct Job<'a> {
    plan: &'a Plan,
    outcome: &'a mut Outcome,
    /// Chunks before this one are in the outcome.
    joined: u64,
    /// Chunks before this one have been handed out.
    taken: u64,
    /// Finished chunks that wait for an earlier one.
    early: BTreeMap<u64, Chunk>,
    /// What the receiver knows after the joined chunks.
    learning: Option<Learning>,
}

impl Job<'_> {
    fn finish(&mut self, index: u64, chunk: Chunk) {
        self.early.insert(index, chunk);
        while let Some(chunk) = self.early.remove(&self.joined) {
            self.outcome.tally.append(&chunk.tally);
            self.learning = chunk.learning;
            self.joined += 1;
            self.outcome.complete = self.joined == chunks(self.plan);
        }
    }
}

struct Queue<'a> {
    jobs: Vec<Job<'a>>,
    /// Jobs before this one are complete.
    first_open: usize,
    workers: usize,
    fault: Option<String>,
}

struct Shared<'a> {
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

    /// The next job and chunk to work on, or `None` when it is time to leave.
    fn take(&self) -> Option<(usize, &'a Plan, u64, Option<Learning>)> {
        let mut queue = self.lock();
        loop {
            while queue.jobs.get(queue.first_open)?.outcome.complete {
                queue.first_open += 1;
            }
            if queue.fault.is_some() || self.interrupt.is_raised() {
                return None;
            }
            let first = queue.first_open;
            // A receiver that learns needs each chunk's end before the next one's start.
            let lead = |job: &Job| if job.plan.learns() { 1 } else { self.lead };
            let available = |job: &Job| job.taken < chunks(job.plan).min(job.joined + lead(job));
            if let Some((index, job)) =
                queue.jobs.iter_mut().enumerate().skip(first).find(|(_, job)| available(job))
            {
                job.taken += 1;
                return Some((index, job.plan, job.taken - 1, job.learning.clone()));
            }
            queue = self.freed.wait_timeout(queue, TICK).unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    fn work(&self) {
        let mut chain: Option<Chain> = None;
        while let Some((job, plan, index, learning)) = self.take() {
            chain.take_if(|chain| !std::ptr::eq(chain.plan, plan));
            let chain = chain.get_or_insert_with(|| Chain::new(plan));
            let Some(chunk) = chain.run(symbols_of(plan, index..index + 1), learning, self.interrupt) else {
                return;
            };
            self.lock().jobs[job].finish(index, chunk);
            self.freed.notify_all();
        }
    }

    fn leave(&self, fault: Option<String>) {
        let mut queue = self.lock();
        queue.workers -= 1;
        queue.fault = queue.fault.take().or(fault);
        self.left.notify_all();
    }
}

/// Fills in the outcome of each point. `watch` gets the number of symbols done.
pub(crate) fn run<'a>(
    points: Vec<(&'a Plan, &'a mut Outcome)>,
    options: &'a RunOptions,
    watch: &mut dyn FnMut(u64),
) -> Result<(), String> {
    let workers = if points.is_empty() { 0 } else { options.workers() };
    let jobs = points.into_iter().map(|(plan, outcome)| Job {
        plan,
        outcome,
        joined: 0,
        taken: 0,
        early: BTreeMap::new(),
        learning: None,
    });
    let shared = Shared {
        queue: Mutex::new(Queue { jobs: jobs.collect(), first_open: 0, workers, fault: None }),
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
            let done = queue
                .jobs
                .iter()
                .fold(0u64, |done, job| done.saturating_add(symbols_of(job.plan, 0..job.joined).end));
            drop(queue);
            watch(done);
        }
    })
}
