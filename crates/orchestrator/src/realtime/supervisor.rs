//! Watches over the threads of a run, and closes its accounts.

use std::sync::atomic::Ordering;

use super::live::Monitor;
use super::threads::{self, RunState, Thread};
use crate::measure::Timing;
use crate::plan::Plan;
use crate::stages::FrameAccounts;
use crate::{Interrupt, Live};

pub(super) struct Supervisor<'a> {
    pub(super) interrupt: &'a Interrupt,
    pub(super) warnings: &'a mut Vec<String>,
    /// Gets the number of symbols done.
    pub(super) show: &'a mut dyn FnMut(u64, Live),
}

/// What the transmitters counted.
#[derive(Clone, Copy)]
pub(super) struct Released {
    pub(super) frames: u64,
    /// Those of them that found no buffer.
    pub(super) dropped: u64,
}

/// How the threads ended.
pub(super) struct Ending {
    pub(super) result: Result<(), String>,
    placement: Vec<String>,
    state: RunState,
}

impl Supervisor<'_> {
    pub(super) fn watch(
        &mut self,
        plan: &Plan,
        threads: Vec<Thread>,
        mut monitor: Monitor,
    ) -> Ending {
        let placement = threads.iter().map(|thread| thread.name.clone()).collect();
        let state = RunState::default();
        let mut tick = || {
            let (done, live) = monitor.look(state.under_way.load(Ordering::Relaxed));
            (self.show)(done, live);
        };
        let run = &plan.scenario.run;
        let result = threads::run(
            threads,
            &state,
            run,
            self.interrupt,
            self.warnings,
            &mut tick,
        );
        Ending {
            result,
            placement,
            state,
        }
    }
}

impl Ending {
    pub(super) fn is_complete(&self, plan: &Plan, released: Released) -> bool {
        self.result.is_ok() && released.frames == plan.pacing.frames() && !self.state.is_aborted()
    }

    /// The frames that are still under way are lost.
    pub(super) fn close(&self, mut accounts: FrameAccounts, released: Released) -> Timing {
        accounts.lose_frames_before(released.frames);
        let mut timing = accounts.timing;
        (timing.sent, timing.dropped) = (released.frames, released.dropped);
        timing.placement = self.placement.clone();
        timing.stalls = self.state.stalls.summary();
        timing
    }
}
