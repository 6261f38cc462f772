//! What each stage is told. None of them sees the whole plan.

use simolab_channel::Model;
use simolab_phy::{Framing, Scrambler};

use super::{Cycle, EnergyBins, Pacing, Plan, Schedule, Script};
use crate::parts::{ChannelRecipe, DetectorRecipe, ImpairmentRecipe};
use crate::scenario::{Budgets, Estimator, Gains, Mode, Run};

#[derive(Clone, Copy)]
pub(crate) struct FrameShape {
    pub(crate) symbols: usize,
    pub(crate) users: usize,
    pub(crate) antennas: usize,
    /// Whether it carries the true channel, for a receiver that is told it.
    pub(crate) has_gains: bool,
}

/// What is sent. Only the transmitter and the scorer know it.
#[derive(Clone, Copy)]
pub(crate) struct Traffic<'a> {
    pub(crate) schedule: &'a Schedule,
    pub(crate) script: &'a Script,
    pub(crate) framing: Framing,
    pub(crate) seed: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct MediumPlan<'a> {
    pub(crate) schedule: &'a Schedule,
    pub(crate) script: &'a Script,
    pub(crate) model: &'a Model,
    /// One for each group.
    pub(crate) channels: &'a [ChannelRecipe],
    pub(crate) impairments: &'a [ImpairmentRecipe],
    pub(crate) seed: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct ReceiverPlan<'a> {
    pub(crate) schedule: &'a Schedule,
    pub(crate) script: &'a Script,
    pub(crate) framing: Framing,
    pub(crate) detector: &'a DetectorRecipe,
    pub(crate) scrambler: Option<Scrambler>,
    /// Whether the detector is given the true β and σ² at every symbol, or only those at the start.
    pub(crate) follows_truth: bool,
}

/// What is counted.
#[derive(Clone, Copy)]
pub(crate) struct TallyPlan<'a> {
    pub(crate) schedule: &'a Schedule,
    pub(crate) script: &'a Script,
    pub(crate) framing: Framing,
    pub(crate) users: usize,
    pub(crate) antennas: usize,
    /// Absent under importance sampling, whose draws form no cycles.
    pub(crate) cycle: Option<&'a Cycle>,
    pub(crate) energy_bins: EnergyBins,
    /// The symbols that are counted together, where errors cluster.
    pub(crate) block: Option<u64>,
    /// The symbols of one pass through a trace, and of one of its steps.
    pub(crate) trace: Option<(u64, u64)>,
    /// The symbols in a bin of the time series, if there is one.
    pub(crate) bin_symbols: Option<u64>,
    pub(crate) is_weighted: bool,
    pub(crate) weighs_packets: bool,
}

/// What is timed.
#[derive(Clone, Copy)]
pub(crate) struct TimingPlan<'a> {
    pub(crate) script: &'a Script,
    pub(crate) pacing: Pacing,
    pub(crate) budgets: &'a Budgets,
    pub(crate) bin_symbols: u64,
    pub(crate) has_radio: bool,
}

/// When frames go through the rings.
#[derive(Clone, Copy)]
pub(crate) struct Cadence<'a> {
    pub(crate) pacing: Pacing,
    pub(crate) run: &'a Run,
}

impl Cadence<'_> {
    /// The time before which `frame` cannot be decided, as a block is still on the air.
    pub(crate) fn last_symbol_in(&self, frame: u64) -> Option<u64> {
        self.pacing
            .last_symbol_in(frame)
            .filter(|_| self.run.mode == Mode::Realtime)
    }

    /// The earliest time at which `frame` can turn up.
    pub(crate) fn due(&self, frame: u64) -> u64 {
        if self.run.mode == Mode::Realtime {
            self.pacing.release(frame)
        } else {
            0
        }
    }
}

impl Plan {
    pub(crate) fn frame_shape(&self, symbols: usize) -> FrameShape {
        FrameShape {
            symbols,
            users: self.model.users,
            antennas: self.model.antennas,
            has_gains: self.blocks().is_some_and(|blocks| blocks.is_informed),
        }
    }

    pub(crate) fn traffic(&self) -> Traffic<'_> {
        Traffic {
            schedule: &self.schedule,
            script: &self.script,
            framing: self.framing,
            seed: self.scenario.seed,
        }
    }

    pub(crate) fn medium(&self) -> MediumPlan<'_> {
        MediumPlan {
            schedule: &self.schedule,
            script: &self.script,
            model: &self.model,
            channels: &self.parts.channels,
            impairments: &self.parts.impairments,
            seed: self.scenario.seed,
        }
    }

    pub(crate) fn receiver(&self) -> ReceiverPlan<'_> {
        ReceiverPlan {
            schedule: &self.schedule,
            script: &self.script,
            framing: self.framing,
            detector: &self.parts.detector,
            scrambler: self.schedule.scrambler(self.scenario.seed),
            follows_truth: match self.scenario.detector.gains {
                Gains::Known => true,
                Gains::Initial => false,
                Gains::Tracked => !self.learns(),
            },
        }
    }

    pub(crate) fn tally(&self) -> TallyPlan<'_> {
        let run = &self.scenario.run;
        let coherence = self.scenario.channel.coherence_symbols.unwrap_or(1);
        let has_series = run.mode == Mode::Realtime || !self.scenario.script.is_empty();
        let is_weighted = run.estimator == Estimator::Importance;
        TallyPlan {
            schedule: &self.schedule,
            script: &self.script,
            framing: self.framing,
            users: self.users(),
            antennas: self.model.antennas,
            cycle: self.cycle.as_ref().filter(|_| !is_weighted),
            energy_bins: self.energy_bins,
            block: self.memory.block,
            trace: self
                .trace
                .as_ref()
                .map(|trace| (trace.symbols(coherence), coherence)),
            bin_symbols: has_series.then(|| self.bin_symbols()),
            is_weighted,
            weighs_packets: is_weighted && self.cycle.is_some(),
        }
    }

    pub(crate) fn timing(&self) -> TimingPlan<'_> {
        TimingPlan {
            script: &self.script,
            pacing: self.pacing,
            budgets: &self.scenario.budgets,
            bin_symbols: self.bin_symbols(),
            has_radio: self.radio.is_some(),
        }
    }

    pub(crate) fn cadence(&self) -> Cadence<'_> {
        Cadence {
            pacing: self.pacing,
            run: &self.scenario.run,
        }
    }
}
