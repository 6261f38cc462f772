//! The paper's detector.

use simolab_phy::{EnergyReceiver, GainTracker, Levels, ThresholdTrainer, Thresholds};

use super::recipe::{DetectorRecipe, Memory, Support};
use super::setup::{PartError, Setup};
use crate::scenario::{Detector, Gains, LinkScheme, ThresholdRule};

pub(super) const NAME: &str = "energy";
pub(super) const KEYS: &[&str] = &["thresholds", "gains", "memory_symbols"];

/// The rule for thresholds that are not trained.
pub(crate) fn threshold_rule(keys: &Detector) -> Thresholds {
    match keys.thresholds {
        ThresholdRule::Ml | ThresholdRule::Trained => Thresholds::Ml,
        ThresholdRule::Midpoint => Thresholds::Midpoint,
    }
}

pub(super) fn factory(setup: &Setup) -> Result<DetectorRecipe, PartError> {
    super::block::check_scheme(setup, LinkScheme::Energy)?;
    let keys = setup.context.scenario.detector.clone();
    let antennas = setup.antennas();
    let support = if keys.learns() {
        Support {
            title: "the receiver's learning".to_owned(),
            direct: true,
            memory: Some(Memory::MEASURED),
            ..Support::default()
        }
    } else {
        Support {
            theory: true,
            is_stateless: true,
            ..Support::modelled("")
        }
    };
    let make = move |levels: &Levels| {
        let mut receiver = EnergyReceiver::new(levels, threshold_rule(&keys));
        if keys.gains == Gains::Tracked {
            let pilots = keys.memory_symbols() as f64 / keys.pilot_interval() as f64;
            receiver = receiver.tracking(GainTracker::new(
                levels.sum,
                levels.path_gains,
                levels.noise,
                antennas,
                pilots,
            ));
        }
        if keys.thresholds == ThresholdRule::Trained {
            receiver = receiver.training(ThresholdTrainer::new(levels.sum, antennas));
        }
        receiver
    };
    Ok(DetectorRecipe::detector(make).supporting(support))
}
