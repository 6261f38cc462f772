//! Starts the real-time threads, keeps them polling, and ends them together.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::stalls::{Clock, Stalls};
use crate::control::{Interrupt, TICK, death_notice};
use crate::scenario::{Run, StageName, word_for};

/// A thread sleeps only until this long before its next frame, since waking takes up to about this.
const WAKE_MARGIN: u64 = 500_000;
/// The nanoseconds slept between two polls where nothing is urgent. A thread that sleeps is run again sooner
/// than one that spins, when other processes want the core.
const NAP: u64 = 200_000;
/// Polls between two offers of the core to other threads. Spinning without any would cost a whole
/// time slice whenever another process shares the core.
const POLLS_PER_YIELD: u32 = 64;
/// An offer is a system call, so none is made in the pause between frames that follow closer than this.
const PATIENCE: u64 = 1500;
/// Time for the threads to settle between the starting signal and the first frame.
const LEAD_IN: Duration = Duration::from_millis(2);
/// How long the frames under way may take to arrive after an interrupt.
const DRAIN: Duration = Duration::from_secs(1);

/// What a worker did when it was polled.
pub(super) enum Step {
    Worked,
    /// It expects nothing before this time, which may have passed.
    Idle(u64),
    /// It has nothing left to do, now or later.
    Done,
    /// The run cannot go on, for this reason.
    Failed(String),
}

/// The time to stay [idle](Step::Idle) until, for a short sleep.
pub(super) fn after_a_nap(now: u64) -> u64 {
    now + WAKE_MARGIN + NAP
}

/// A stage that never blocks, so that several can share a thread.
pub(super) trait Worker: Send {
    /// The stage that it is, or is at.
    fn stage(&self) -> StageName;
    fn poll(&mut self, context: &Context) -> Step;
}

/// Workers that share a core, and what the report calls them.
pub(super) struct Thread<'a> {
    pub(super) name: String,
    pub(super) workers: Vec<&'a mut dyn Worker>,
}

impl<'a> Thread<'a> {
    /// It is named after their stages.
    pub(super) fn of(workers: Vec<&'a mut dyn Worker>) -> Self {
        let stages = Vec::from_iter(workers.iter().map(|worker| word_for(worker.stage())));
        Self {
            name: stages.join(" + "),
            workers,
        }
    }
}

/// What the threads and their supervisor share.
#[derive(Default)]
pub(super) struct RunState {
    epoch: OnceLock<Instant>,
    ready: AtomicUsize,
    /// The transmitter releases no more frames.
    draining: AtomicBool,
    /// Every thread leaves at once.
    aborted: AtomicBool,
    /// How many stages, from the transmitter on, have passed on their last frame.
    stages_done: AtomicUsize,
    /// The frames that have been released and not yet received.
    pub(super) under_way: OwnLine<AtomicUsize>,
    pub(super) stalls: OwnLine<Stalls>,
}

/// Keeps a value that is written for every frame off the cache line of those that are polled.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct OwnLine<T>(T);

impl<T> std::ops::Deref for OwnLine<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl RunState {
    pub(super) fn is_draining(&self) -> bool {
        self.draining.load(Ordering::Relaxed)
    }

    pub(super) fn is_aborted(&self) -> bool {
        self.aborted.load(Ordering::Relaxed)
    }

    fn abort(&self) {
        self.aborted.store(true, Ordering::Relaxed);
    }

    pub(super) fn is_done(&self, stage: usize) -> bool {
        self.stages_done.load(Ordering::Acquire) > stage
    }
}

/// One thread's view of the run.
pub(super) struct Context<'a> {
    pub(super) state: &'a RunState,
    pub(super) clock: Clock<'a>,
}

impl Context<'_> {
    /// Polls `workers` until they are done. `index` is that of the one being polled.
    fn poll_all(
        &self,
        workers: &mut Vec<&mut dyn Worker>,
        index: &mut usize,
    ) -> Result<(), String> {
        let (mut idle_polls, mut idle_since) = (0u32, None);
        while !workers.is_empty() && !self.state.is_aborted() {
            let mut wake = Some(u64::MAX);
            *index = 0;
            while let Some(worker) = workers.get_mut(*index) {
                match worker.poll(self) {
                    Step::Worked => wake = None,
                    Step::Idle(until) => wake = wake.map(|wake| wake.min(until)),
                    Step::Done => {
                        let stage = workers.remove(*index).stage();
                        self.state
                            .stages_done
                            .fetch_max(stage as usize + 1, Ordering::Release);
                        wake = None;
                        continue;
                    }
                    Step::Failed(reason) => return Err(reason),
                }
                *index += 1;
            }
            let Some(wake) = wake else {
                (idle_polls, idle_since) = (0, None);
                continue;
            };
            idle_polls = idle_polls.wrapping_add(1);
            if !idle_polls.is_multiple_of(POLLS_PER_YIELD) {
                continue;
            }
            let now = self.clock.now();
            match wake.saturating_sub(now).checked_sub(WAKE_MARGIN) {
                Some(spare) => self
                    .clock
                    .sleep(Duration::from_nanos(spare).min(TICK), WAKE_MARGIN),
                None if now - *idle_since.get_or_insert(now) >= PATIENCE => thread::yield_now(),
                None => {}
            }
        }
        Ok(())
    }
}

/// Applies the pinning and the priority that `run` asks for, and says what was refused.
fn tune(index: usize, run: &Run) -> Vec<String> {
    let mut refused = Vec::new();
    if run.pin_threads {
        // From the last core down, as the first tends to serve interrupts.
        let core =
            core_affinity::get_core_ids().and_then(|cores| cores.into_iter().rev().nth(index));
        if !core.is_some_and(core_affinity::set_for_current) {
            refused.push(
                "run.pin_threads: pinning was refused, so the threads are not pinned".to_owned(),
            );
        }
    }
    if let Some(priority) = run.priority
        && !set_priority(priority)
    {
        refused.push(format!(
            "run.priority: real-time priority {priority} was refused, so the threads have the normal one; \
             it needs CAP_SYS_NICE or a high enough `ulimit -r`"
        ));
    }
    refused
}

#[cfg(unix)]
fn set_priority(priority: u8) -> bool {
    use thread_priority::{
        RealtimeThreadSchedulePolicy::Fifo, ThreadPriority, ThreadSchedulePolicy::Realtime,
    };
    priority.try_into().is_ok_and(|value| {
        let thread = thread_priority::thread_native_id();
        thread_priority::set_thread_priority_and_policy(
            thread,
            ThreadPriority::Crossplatform(value),
            Realtime(Fifo),
        )
        .is_ok()
    })
}

#[cfg(not(unix))]
fn set_priority(_: u8) -> bool {
    false
}

/// Runs `threads` until all are done or one dies.
pub(super) fn run(
    threads: Vec<Thread>,
    state: &RunState,
    run: &Run,
    interrupt: &Interrupt,
    warnings: &mut Vec<String>,
    tick: &mut dyn FnMut(),
) -> Result<(), String> {
    let supervisor = thread::current();
    let warnings = Mutex::new(warnings);
    let running = AtomicUsize::new(0);
    let body = |index: usize, mut workers: Vec<&mut dyn Worker>| {
        for warning in tune(index, run) {
            let mut warnings = warnings.lock().unwrap_or_else(PoisonError::into_inner);
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        state.ready.fetch_add(1, Ordering::Release);
        supervisor.unpark();
        let context = Context {
            state,
            clock: Clock::start(*state.epoch.wait(), &state.stalls),
        };
        let mut current = 0;
        let result = catch_unwind(AssertUnwindSafe(|| {
            context.poll_all(&mut workers, &mut current)
        }));
        let result = result.unwrap_or_else(|panic| {
            let stage = workers.get(current).map(|worker| word_for(worker.stage()));
            Err(death_notice(stage.as_deref().unwrap_or("thread"), &*panic))
        });
        if result.is_err() {
            state.abort();
        }
        running.fetch_sub(1, Ordering::Release);
        supervisor.unpark();
        result
    };

    thread::scope(|scope| {
        let mut result = Ok(());
        let mut handles = Vec::new();
        for (index, Thread { name, workers }) in threads.into_iter().enumerate() {
            match thread::Builder::new()
                .name(name)
                .spawn_scoped(scope, move || body(index, workers))
            {
                Ok(handle) => handles.push(handle),
                Err(error) => {
                    result = Err(format!("cannot start a real-time thread: {error}"));
                    state.abort();
                }
            }
        }
        running.store(handles.len(), Ordering::Release);
        while state.ready.load(Ordering::Acquire) < handles.len() {
            thread::park_timeout(TICK);
        }
        state.epoch.get_or_init(|| Instant::now() + LEAD_IN);

        let mut interrupted = None;
        while running.load(Ordering::Acquire) > 0 {
            thread::park_timeout(TICK);
            tick();
            if interrupt.is_raised() {
                state.draining.store(true, Ordering::Relaxed);
                if interrupted.get_or_insert_with(Instant::now).elapsed() > DRAIN {
                    state.abort();
                }
            }
        }
        let ends = handles.into_iter().map(|handle| {
            handle
                .join()
                .unwrap_or_else(|p| Err(death_notice("thread", &*p)))
        });
        ends.fold(result, Result::and)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Scripted(StageName, fn() -> Step);

    impl Worker for Scripted {
        fn stage(&self) -> StageName {
            self.0
        }

        fn poll(&mut self, _: &Context) -> Step {
            self.1()
        }
    }

    #[test]
    fn a_stage_that_dies_ends_the_others_and_is_named() {
        let mut waits = Scripted(StageName::Transmitter, || Step::Idle(0));
        let mut dies = Scripted(StageName::Medium, || panic!("out of range"));
        let mut sleeps = Scripted(StageName::Receiver, || Step::Idle(u64::MAX));
        let threads = vec![
            Thread::of(vec![&mut waits, &mut dies]),
            Thread::of(vec![&mut sleeps]),
        ];
        let result = run(
            threads,
            &RunState::default(),
            &Run::default(),
            &Interrupt::default(),
            &mut vec![],
            &mut || {},
        );
        assert_eq!(result.unwrap_err(), "the medium died: out of range");
    }

    #[test]
    fn refused_pinning_and_priority_are_warnings() {
        let asking = Run {
            pin_threads: true,
            priority: Some(200),
            ..Run::default()
        };
        let refused = tune(usize::MAX, &asking);
        assert!(
            refused[0].starts_with("run.pin_threads") && refused[1].starts_with("run.priority"),
            "{refused:?}"
        );
    }
}
