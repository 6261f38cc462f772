//! Everything that one point needs in order to run.

use std::ops::Range;

use simolab_channel::{Conditions, Model};
use simolab_phy::{Framing, Thresholds};

use super::features::Features;
use super::{
    Blocks, Cycle, EnergyBins, Pacing, Powers, RadioPlan, Request, Schedule, Scheme, Script,
    Stretch,
};
use crate::parts::{Chosen, Memory, TraceFacts, threshold_rule};
use crate::report::Params;
use crate::scenario::{Estimator, Gains, Problem, Scenario};

/// The most bins in the time series.
const BINS: u64 = 200;
/// Antenna samples in a chunk of batch work: some ten milliseconds. Checkpoints count in chunks.
const CHUNK_SAMPLES: u64 = 1 << 21;
/// A direct draw is taken to cost what one antenna in this many does, for the fading.
const DIRECT_GAIN: usize = 64;

/// A tilted block costs about this many times what its symbols do in a waveform run.
const TILTED_BLOCK_COST: usize = 16;

/// One point of a campaign. A plan that exists can be run.
#[derive(Debug)]
pub(crate) struct Plan {
    /// With this point's swept values, and with defaults filled in.
    pub(crate) scenario: Scenario,
    pub(crate) params: Params,
    pub(crate) script: Script,
    pub(crate) parts: Chosen,
    pub(crate) features: Features,
    /// The channel of one group. Its users are the seats.
    pub(crate) model: Model,
    /// Absent without a trace, and for results that were stored without these facts.
    pub(crate) trace: Option<TraceFacts>,
    pub(crate) framing: Framing,
    pub(crate) pacing: Pacing,
    pub(crate) energy_bins: EnergyBins,
    pub(crate) cycle: Option<Cycle>,
    pub(crate) schedule: Schedule,
    pub(crate) radio: Option<RadioPlan>,
    pub(crate) memory: Memory,
    pub(crate) warnings: Vec<Problem>,
}

impl Plan {
    /// All symbols of the run, pilots included.
    pub(crate) fn symbols(&self) -> u64 {
        self.pacing.symbols
    }

    /// The users of all groups.
    pub(crate) fn users(&self) -> usize {
        self.script.groups.users()
    }

    pub(crate) fn seconds(&self, symbols: u64) -> f64 {
        symbols as f64 / self.scenario.run.symbol_rate.0
    }

    pub(crate) fn bin_symbols(&self) -> u64 {
        self.symbols().div_ceil(BINS)
    }

    pub(crate) fn streams(&self) -> bool {
        self.scenario.streams()
    }

    /// Absent under the energy scheme.
    pub(crate) fn blocks(&self) -> Option<Blocks> {
        self.schedule.blocks
    }

    /// A whole number of control cycles, or else of blocks.
    pub(crate) fn chunk_symbols(&self) -> u64 {
        let cost = match self.scenario.run.estimator {
            Estimator::Direct => self.model.antennas / DIRECT_GAIN,
            Estimator::Importance if self.blocks().is_some() => {
                self.model.antennas.max(16) * TILTED_BLOCK_COST
            }
            _ => self.model.antennas,
        };
        (CHUNK_SAMPLES / cost.max(16) as u64)
            .max(1)
            .next_multiple_of(
                self.cycle
                    .as_ref()
                    .map_or(self.pacing.together, |cycle| cycle.symbols),
            )
    }

    pub(crate) fn chunks(&self) -> u64 {
        (self.symbols() - self.framing.preamble()).div_ceil(self.chunk_symbols())
    }

    /// The first chunk also has the preamble.
    pub(crate) fn symbols_of_chunks(&self, chunks: Range<u64>) -> Range<u64> {
        let start = |index: u64| {
            if index == 0 {
                0
            } else {
                (self.framing.preamble() + index * self.chunk_symbols()).min(self.symbols())
            }
        };
        start(chunks.start)..start(chunks.end)
    }

    /// The chance that one interval misses the truth. A run that stops once its budgets are settled looks
    /// at them after 1, 2, 4, … chunks and at its end, and those looks share the 5%.
    pub(crate) fn alpha(&self) -> f64 {
        let looks_early = self
            .scenario
            .run
            .stop
            .as_ref()
            .is_some_and(|stop| stop.settled);
        0.05 / if looks_early {
            f64::from(self.chunks().ilog2() + 2)
        } else {
            1.0
        }
    }

    /// The β and σ² that the thresholds are set for in `stretch`, taking a receiver that learns to be right.
    pub(crate) fn believed(&self, stretch: &Stretch, group: usize) -> Powers {
        let is_fixed = self.scenario.detector.gains == Gains::Initial && !self.learns();
        if is_fixed {
            self.script.planned_powers(group)
        } else {
            self.script.powers(stretch, stretch.symbols.start, group)
        }
    }

    /// The constellations before any redesign.
    pub(crate) fn scheme(&self) -> &Scheme {
        &self.script.schemes[0]
    }

    /// What the constellations were designed for.
    pub(crate) fn request(&self) -> Request {
        let request = Request::new(
            &self.scenario,
            self.script.groups.clone(),
            &self.script.planned,
        );
        Request {
            ln_shares: self.schedule.ln_shares(),
            ..request.expect("the plan is checked")
        }
    }

    /// The rule for thresholds that are not trained.
    pub(crate) fn thresholds(&self) -> Thresholds {
        threshold_rule(&self.scenario.detector)
    }

    /// Whether the detector's decisions may depend on earlier symbols, so that the chunks go one after another.
    pub(crate) fn is_sequential(&self) -> bool {
        !self.parts.detector.support.is_stateless
    }

    /// Whether the errors of different groups are known to be independent.
    pub(crate) fn groups_fail_alone(&self) -> bool {
        let has_own_fading = self.parts.channel().support.fading.is_some() && !self.has_trace();
        let has_bursts = |(conditions, _): (Conditions, _)| conditions.interferer.power > 0.0;
        has_own_fading
            && self.radio.is_none()
            && self.scenario.impairments.extra.is_none()
            && !self.script.extremes().any(has_bursts)
    }

    pub(crate) fn has_trace(&self) -> bool {
        self.parts.channel_keys.contains(&"trace")
    }

    /// Whether the receiver tracks its gains or trains its thresholds.
    pub(crate) fn learns(&self) -> bool {
        self.blocks().is_none() && self.scenario.detector.learns()
    }
}
