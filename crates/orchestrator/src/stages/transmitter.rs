//! Draws the users' data, inserts the pilots and modulates both.

use simolab_phy::{Modulator, Payload, Role, Word};

use super::Frame;
use crate::plan::{Plan, Scheme};

pub(crate) struct Transmitter<'a> {
    plan: &'a Plan,
    payload: Payload,
    /// For each scheme and slot.
    modulators: Vec<Vec<Modulator>>,
    words: Vec<Word>,
}

impl<'a> Transmitter<'a> {
    pub(crate) fn new(plan: &'a Plan, capacity: usize) -> Self {
        let seed = plan.scenario.seed;
        let for_scheme = |scheme: &Scheme| scheme.slots.iter().map(|sum| Modulator::new(sum, seed)).collect();
        let modulators = plan.script.schemes.iter().map(|scheme| for_scheme(scheme)).collect();
        Self { plan, payload: Payload::new(seed), modulators, words: vec![0; capacity] }
    }

    pub(crate) fn process(&mut self, frame: &mut Frame) {
        let script = &self.plan.script;
        for (span, stretch) in script.spans(frame.symbols.clone(), false) {
            let (scheme, modulators) = (&script.schemes[stretch.scheme], &self.modulators[stretch.scheme]);
            for (symbols, role) in self.plan.framing.runs(span) {
                let rows = frame.rows_of(&symbols);
                let words = &mut self.words[rows.clone()];
                let (Role::Pilot(first) | Role::Payload(first)) = role;
                let (places, payload) = (words.iter_mut().zip(first..), self.payload);
                match (role, &scheme.slots[..]) {
                    (Role::Pilot(_), _) => places.for_each(|(word, index)| *word = scheme.pilot(index).1),
                    (Role::Payload(_), [sum]) => {
                        places.for_each(|(word, index)| *word = payload.word(index, sum))
                    }
                    (Role::Payload(_), slots) => places
                        .for_each(|(word, index)| *word = payload.word(index, &slots[scheme.slot(index)])),
                }
                // Neighbouring symbols share a modulator only if there is a single slot.
                let together = if modulators.len() == 1 { words.len() } else { 1 };
                for (words, offset) in words.chunks(together).zip(0..) {
                    let row = rows.start + offset as usize;
                    let samples = frame.sent.view_mut(row..row + together);
                    modulators[scheme.slot(first + offset)].modulate(symbols.start + offset, words, samples);
                }
            }
        }
    }
}
