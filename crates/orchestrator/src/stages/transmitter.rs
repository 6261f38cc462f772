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
        let Traffic {
            script, schedule, ..
        } = self.traffic;
        let payload = self.payload;
        for (span, stretch) in script.spans(frame.symbols.clone(), false) {
            let (scheme, modulators) = (
                &script.schemes[stretch.scheme],
                &self.modulators[stretch.scheme],
            );
            for (symbols, role) in self.traffic.framing.runs(span) {
                match role {
                    Role::Pilot(first) => {
                        for (symbol, index) in symbols.zip(first..) {
                            let (slot, count) = schedule.pilot(index);
                            let samples = frame.sent.view_mut(frame.rows_of(&(symbol..symbol + 1)));
                            modulators[slot].modulate(
                                symbol,
                                &[scheme.pilot_word(slot, count)],
                                samples,
                            );
                        }
                    }
                    Role::Payload(first) => {
                        for (slot, turn) in schedule.data_turns(symbols.clone(), first) {
                            let rows = frame.rows_of(&turn);
                            let words = &mut self.words[rows.clone()];
                            let sum = &scheme.slots[slot];
                            for (word, index) in
                                words.iter_mut().zip(first + turn.start - symbols.start..)
                            {
                                *word = payload.word(index, sum);
                            }
                            modulators[slot].modulate(turn.start, words, frame.sent.view_mut(rows));
                        }
                    }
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
