//! Draws the users' data, inserts the pilots and modulates both.

use simolab_phy::{Modulator, Payload, Role, Word};

use super::Frame;
use crate::plan::{Scheme, Traffic};

pub(crate) struct Transmitter<'a> {
    traffic: Traffic<'a>,
    payload: Payload,
    /// For each scheme and slot.
    modulators: Vec<Vec<Modulator>>,
    words: Vec<Word>,
}

impl<'a> Transmitter<'a> {
    pub(crate) fn new(traffic: Traffic<'a>, capacity: usize) -> Self {
        let seed = traffic.seed;
        let for_scheme = |scheme: &Scheme| {
            scheme
                .slots
                .iter()
                .map(|sum| Modulator::new(sum, seed))
                .collect()
        };
        let modulators = traffic
            .script
            .schemes
            .iter()
            .map(|scheme| for_scheme(scheme))
            .collect();
        Self {
            traffic,
            payload: Payload::new(seed),
            modulators,
            words: vec![0; capacity],
        }
    }

    pub(crate) fn process(&mut self, frame: &mut Frame) {
        let script = self.traffic.script;
        for (span, stretch) in script.spans(frame.symbols.clone(), false) {
            let (scheme, modulators) = (
                &script.schemes[stretch.scheme],
                &self.modulators[stretch.scheme],
            );
            for (symbols, role) in self.traffic.framing.runs(span) {
                let rows = frame.rows_of(&symbols);
                let words = &mut self.words[rows.clone()];
                let (Role::Pilot(first) | Role::Payload(first)) = role;
                let (places, payload) = (words.iter_mut().zip(first..), self.payload);
                match (role, &scheme.slots[..]) {
                    (Role::Pilot(_), _) => {
                        places.for_each(|(word, index)| *word = scheme.pilot(index).1)
                    }
                    (Role::Payload(_), [sum]) => {
                        places.for_each(|(word, index)| *word = payload.word(index, sum))
                    }
                    (Role::Payload(_), slots) => places.for_each(|(word, index)| {
                        *word = payload.word(index, &slots[scheme.slot(index)])
                    }),
                }
                // Neighbouring symbols share a modulator only if there is a single slot.
                let together = if modulators.len() == 1 {
                    words.len()
                } else {
                    1
                };
                for (words, offset) in words.chunks(together).zip(0..) {
                    let row = rows.start + offset as usize;
                    let samples = frame.sent.view_mut(row..row + together);
                    modulators[scheme.slot(first + offset)].modulate(
                        symbols.start + offset,
                        words,
                        samples,
                    );
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_preamble_goes_through_every_word_and_a_frame_may_start_anywhere() {
        let plan = crate::test_plan(&["detector={pilot_interval: 5, training_symbols: 4}"]);
        let sent = |symbols: std::ops::Range<u64>| {
            let mut frame = Frame::new(plan.frame_shape(20));
            frame.symbols = symbols;
            Transmitter::new(plan.traffic(), 20).process(&mut frame);
            frame.sent.flat(frame.rows()).to_vec()
        };
        let whole = sent(0..20);
        let are_on: Vec<bool> = whole[..8].iter().map(|x| x.norm_sqr() > 0.0).collect();
        let mut pairs: Vec<&[bool]> = are_on.chunks(2).collect();
        pairs.sort();
        assert_eq!(
            pairs,
            [[false, false], [false, true], [true, false], [true, true]]
        );
        assert_eq!([sent(0..7), sent(7..20)].concat(), whole);
    }
}
