//! The paper's receiver, with what it can learn from pilots and decisions.

use serde::{Deserialize, Serialize};

use crate::{
    Detector, EnergyDetector, GainTracker, Levels, Received, ThresholdTrainer, Thresholds, Word,
};

/// Checkpoints keep this. With neither part, the receiver goes by the levels that it is given.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Learnt {
    tracker: Option<GainTracker>,
    trainer: Option<ThresholdTrainer>,
}

/// An [`EnergyDetector`] as a [`Detector`].
#[derive(Debug, Clone)]
pub struct EnergyReceiver {
    detector: EnergyDetector,
    learnt: Learnt,
}

impl EnergyReceiver {
    /// A receiver that learns nothing.
    pub fn new(levels: &Levels, rule: Thresholds) -> Self {
        Self {
            detector: EnergyDetector::new(levels.sum, rule),
            learnt: Learnt::default(),
        }
    }

    /// Goes by `tracker`'s estimates, and takes no notice of the gains that it is given.
    #[must_use]
    pub fn tracking(mut self, tracker: GainTracker) -> Self {
        self.learnt.tracker = Some(tracker);
        self
    }

    /// Puts its thresholds where `trainer` finds them.
    #[must_use]
    pub fn training(mut self, trainer: ThresholdTrainer) -> Self {
        self.learnt.trainer = Some(trainer);
        self
    }
}

impl Learnt {
    fn expected(&self, levels: &Levels, word: Word) -> f64 {
        self.tracker.as_ref().map_or_else(
            || levels.power(word),
            |tracker| tracker.level(levels.sum, word),
        )
    }
}

impl Detector for EnergyReceiver {
    fn tune(&mut self, levels: &Levels) {
        let expected = |word| self.learnt.expected(levels, word);
        match &self.learnt.trainer {
            Some(trainer) => trainer.tune(&mut self.detector, expected),
            None => self.detector.retune(expected),
        }
    }

    fn decide(&mut self, received: Received, decided: &mut [Word]) {
        for (word, energy) in decided.iter_mut().zip(received.energies) {
            *word = self.detector.decide(f64::from(*energy));
        }
        if let Some(tracker) = &mut self.learnt.tracker {
            for (word, energy) in decided.iter().zip(received.energies) {
                tracker.decision(*word, f64::from(*energy));
            }
        }
    }

    fn pilot(&mut self, levels: &Levels, word: Word, received: Received) {
        let energy = f64::from(received.energies[0]);
        let expected = self.learnt.expected(levels, word);
        // Against a level that is known to be off, a pilot would teach the trainer the tracker's error.
        let is_steady = self
            .learnt
            .tracker
            .as_ref()
            .is_none_or(GainTracker::is_steady);
        if let Some(trainer) = self.learnt.trainer.as_mut().filter(|_| is_steady) {
            trainer.pilot(word, energy, expected);
        }
        if let Some(tracker) = &mut self.learnt.tracker {
            tracker.pilot(levels.sum, word, energy);
        }
        self.tune(levels);
    }

    fn redesigned(&mut self, levels: &Levels) {
        if let Some(tracker) = &mut self.learnt.tracker {
            tracker.restart(levels.sum);
        }
    }

    fn estimated_power(&self, levels: &Levels, word: Word) -> Option<f64> {
        self.learnt
            .tracker
            .as_ref()
            .map(|tracker| tracker.level(levels.sum, word))
    }

    fn state(&self) -> Option<serde_json::Value> {
        serde_json::to_value(&self.learnt).ok()
    }

    fn restore(&mut self, state: &serde_json::Value) -> bool {
        Learnt::deserialize(state)
            .map(|learnt| self.learnt = learnt)
            .is_ok()
    }
}
