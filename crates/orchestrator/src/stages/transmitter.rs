//! Draws the users' data, inserts the pilots and modulates both.

use num_complex::Complex32;
use simolab_phy::{Modulator, Payload, Role, Scrambler, SumConstellation, Word};

use super::Frame;
use crate::plan::{Scheme, Traffic};

pub(crate) struct Transmitter<'a> {
    traffic: Traffic<'a>,
    payload: Payload,
    /// For each scheme and slot.
    modulators: Vec<Vec<Modulator>>,
    /// For each scheme and slot, the samples of each word, if the data goes without phases.
    amplitudes: Option<Vec<Vec<Vec<Complex32>>>>,
    words: Vec<Word>,
    /// With room for the words as they go on the air.
    scrambler: Option<(Scrambler, Vec<Word>)>,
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
            amplitudes: None,
            words: vec![0; capacity],
            scrambler: traffic
                .schedule
                .scrambler(seed)
                .map(|scrambler| (scrambler, vec![0; capacity])),
        }
    }

    /// Leaves the data's random phases out, for a medium in which they make no difference.
    pub(crate) fn drop_phases(&mut self) {
        let of_slot = |sum: &SumConstellation| {
            let powers = (0..sum.levels().len() as Word).flat_map(|word| sum.tx_powers(word));
            powers
                .map(|power| Complex32::from(power.sqrt() as f32))
                .collect()
        };
        let schemes = self.traffic.script.schemes.iter();
        self.amplitudes = Some(
            schemes
                .map(|scheme| scheme.slots.iter().map(of_slot).collect())
                .collect(),
        );
    }

    /// The data in the latest frame, row by row. The rows of pilots mean nothing.
    pub(crate) fn words(&self) -> &[Word] {
        &self.words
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
                            let row = frame.rows_of(&(symbol..symbol + 1));
                            if schedule.blocks.is_some() {
                                frame
                                    .sent
                                    .flat_mut(row)
                                    .copy_from_slice(modulators[slot].pilot(count as usize));
                                continue;
                            }
                            let samples = frame.sent.view_mut(row);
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
                            payload.fill(first + turn.start - symbols.start, sum, words);
                            if let Some(amplitudes) = &self.amplitudes {
                                let table = &amplitudes[stretch.scheme][slot];
                                let samples = frame.sent.flat_mut(rows);
                                // A count known at compile time spares a call for each row.
                                match sum.users().len() {
                                    2 => look_up(2, table, words, samples),
                                    users => look_up(users, table, words, samples),
                                }
                                continue;
                            }

                            let on_air = match &mut self.scrambler {
                                None => words,
                                Some((scrambler, room)) => {
                                    let room = &mut room[rows.clone()];
                                    room.copy_from_slice(words);
                                    scrambler.apply(turn.start, room, sum);
                                    room
                                }
                            };
                            modulators[slot].modulate(
                                turn.start,
                                on_air,
                                frame.sent.view_mut(rows),
                            );
                        }
                    }
                }
            }
        }
    }
}

/// Fills `samples` with the rows of `table` for `words`.
#[inline(always)]
fn look_up(users: usize, table: &[Complex32], words: &[Word], samples: &mut [Complex32]) {
    for (word, row) in words.iter().zip(samples.chunks_exact_mut(users)) {
        row.copy_from_slice(&table[usize::from(*word) * users..][..users]);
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
