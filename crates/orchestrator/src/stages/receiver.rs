//! Decides each symbol from its energy, and scores the decision.

use simolab_phy::{EnergyDetector, Payload, mean_energies};

use super::Frame;
use crate::measure::Tally;
use crate::plan::Plan;

pub(crate) struct Receiver<'a> {
    plan: &'a Plan,
    detector: EnergyDetector,
    /// For scoring only.
    payload: Payload,
    energies: Vec<f32>,
}

impl<'a> Receiver<'a> {
    pub(crate) fn new(plan: &'a Plan, capacity: usize) -> Self {
        let mut detector = EnergyDetector::new(&plan.sum, plan.thresholds());
        detector.retune(|word| {
            plan.sum.received(word, &plan.conditions.path_gains) + plan.conditions.noise_power
        });
        Self { plan, detector, payload: Payload::new(plan.scenario.seed), energies: vec![0.0; capacity] }
    }

    pub(crate) fn process(&mut self, frame: &Frame, tally: &mut Tally) {
        let energies = &mut self.energies[frame.rows()];
        mean_energies(frame.received.view(frame.rows()), energies);
        let sum = &*self.plan.sum;
        tally.count_decoded(frame.symbols.clone());
        for (&energy, symbol) in energies.iter().zip(frame.symbols.clone()) {
            tally.score(sum, symbol, self.payload.word(symbol, sum), self.detector.decide(f64::from(energy)));
        }
    }
}
