//! Draws the users' data and modulates it.

use simolab_phy::{Modulator, Payload, Word};

use super::Frame;
use crate::plan::Plan;

pub(crate) struct Transmitter<'a> {
    plan: &'a Plan,
    payload: Payload,
    modulator: Modulator,
    words: Vec<Word>,
}

impl<'a> Transmitter<'a> {
    pub(crate) fn new(plan: &'a Plan, capacity: usize) -> Self {
        let seed = plan.scenario.seed;
        Self {
            plan,
            payload: Payload::new(seed),
            modulator: Modulator::new(&plan.sum, seed),
            words: vec![0; capacity],
        }
    }

    pub(crate) fn process(&mut self, frame: &mut Frame) {
        let words = &mut self.words[frame.rows()];
        for (word, symbol) in words.iter_mut().zip(frame.symbols.clone()) {
            *word = self.payload.word(symbol, &self.plan.sum);
        }
        self.modulator.modulate(frame.symbols.start, words, frame.sent.view_mut(frame.rows()));
    }
}
