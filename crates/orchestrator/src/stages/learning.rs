//! What a receiver has learnt from pilots and decisions.

use serde::{Deserialize, Serialize};
use simolab_phy::{EnergyDetector, GainTracker, SumConstellation, ThresholdTrainer, Word};

use crate::plan::{Plan, Powers};
use crate::scenario::{Gains, ThresholdRule};

/// All that a receiver carries from one symbol to the next.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Learning {
    /// The scheme that the latest symbol used.
    pub(super) scheme: usize,
    pub(super) slots: Vec<SlotLearning>,
}

/// With neither part, the receiver goes by what it is told.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct SlotLearning {
    pub(super) tracker: Option<GainTracker>,
    trainer: Option<ThresholdTrainer>,
}

impl Learning {
    pub(super) fn new(plan: &Plan) -> Self {
        let (detector, antennas, slots) =
            (&plan.scenario.detector, plan.model.antennas, &plan.scheme().slots);
        let planned = plan.script.planned.in_units_of(plan.script.unit());
        let memory = detector.memory_symbols() as f64 / detector.pilot_interval() as f64;
        let slot = |sum| SlotLearning {
            tracker: (detector.gains == Gains::Tracked)
                .then(|| GainTracker::new(sum, &planned.path_gains, planned.noise, antennas, memory)),
            trainer: (detector.thresholds == ThresholdRule::Trained)
                .then(|| ThresholdTrainer::new(sum, antennas)),
        };
        Self { scheme: 0, slots: slots.iter().map(slot).collect() }
    }
}

impl SlotLearning {
    /// Where the receiver expects `word`. A tracker takes no notice of what it is `told`.
    pub(super) fn expected(&self, sum: &SumConstellation, told: &Powers, word: Word) -> f64 {
        self.tracker.as_ref().map_or_else(|| told.level(sum, word), |tracker| tracker.level(sum, word))
    }

    pub(super) fn pilot(&mut self, sum: &SumConstellation, told: &Powers, word: Word, energy: f64) {
        let expected = self.expected(sum, told, word);
        // Against a level that is known to be off, a pilot would teach the trainer the tracker's error.
        let is_steady = self.tracker.as_ref().is_none_or(GainTracker::is_steady);
        if let Some(trainer) = self.trainer.as_mut().filter(|_| is_steady) {
            trainer.pilot(word, energy, expected);
        }
        if let Some(tracker) = &mut self.tracker {
            tracker.pilot(sum, word, energy);
        }
    }

    pub(super) fn tune(&self, detector: &mut EnergyDetector, sum: &SumConstellation, told: &Powers) {
        let expected = |word| self.expected(sum, told, word);
        match &self.trainer {
            Some(trainer) => trainer.tune(detector, expected),
            None => detector.retune(expected),
        }
    }
}
