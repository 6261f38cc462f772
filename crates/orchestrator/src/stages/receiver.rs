//! Runs the detectors over a frame. It knows the pilots, and nothing else of what was sent.

use std::ops::Range;

use simolab_phy::{Detector, Levels, Received, Role, SumConstellation, Word, mean_energies};

use super::Frame;
use super::listener::{Deaf, Decided, Digest, Listener};
use crate::measure::Learning;
use crate::plan::{Blocks, Powers, ReceiverPlan, Stretch};

pub(crate) struct Receiver<'a> {
    plan: ReceiverPlan<'a>,
    /// One for each slot.
    detectors: Vec<Box<dyn Detector>>,
    /// β and σ² as each detector is given them, in the unit of the samples.
    given: Vec<Powers>,
    /// The stretch that the detectors are tuned for, and the scheme of the latest symbol.
    stretch: Option<&'a Stretch>,
    scheme: usize,
    energies: Vec<f32>,
    words: Vec<Word>,
}

fn levels<'a>(slots: &'a [SumConstellation], powers: &'a [Powers], slot: usize) -> Levels<'a> {
    let (sum, powers) = (&slots[slot], &powers[slot]);
    let mut levels = Levels::new(sum, &powers.path_gains[..sum.users().len()], powers.noise);
    levels.slot = slot;
    levels
}

impl<'a> Receiver<'a> {
    /// For frames of up to `capacity` symbols.
    pub(crate) fn new(plan: ReceiverPlan<'a>, capacity: usize) -> Self {
        let script = plan.script;
        let slots = &script.schemes[0].slots;
        let given: Vec<Powers> = (0..slots.len())
            .map(|slot| {
                script
                    .planned_powers(script.groups.of_slot(slot))
                    .in_units_of(script.unit())
            })
            .collect();
        Self {
            plan,
            detectors: (0..slots.len())
                .map(|slot| (plan.detector.make.0)(&levels(slots, &given, slot)))
                .collect(),
            given,
            stretch: None,
            scheme: 0,
            energies: vec![0.0; capacity],
            words: vec![0; capacity],
        }
    }

    /// What the next symbol's decision depends on, if the detectors can say.
    pub(crate) fn learning(&self) -> Option<Learning> {
        let slots = self
            .detectors
            .iter()
            .map(|detector| detector.state())
            .collect::<Option<_>>()?;
        Some(Learning {
            scheme: self.scheme,
            slots,
        })
    }

    /// Carries on from where another receiver stopped, and says whether it could.
    pub(crate) fn resume(&mut self, learning: &Learning) -> bool {
        self.scheme = learning.scheme;
        self.stretch = None;
        let mut slots = self.detectors.iter_mut().zip(&learning.slots);
        slots.len() == self.plan.script.schemes[0].slots.len()
            && slots.all(|(detector, state)| detector.restore(state))
    }

    pub(crate) fn process(&mut self, frame: &Frame, listener: &mut impl Listener) {
        mean_energies(frame.received.view(frame.rows()), self.energies_for(frame));
        let Some(blocks) = self.plan.schedule.blocks else {
            return self.process_energies(frame, listener);
        };
        for start in frame.symbols.clone().step_by(blocks.symbols as usize) {
            self.process_block(frame, blocks, start, listener);
        }
    }

    /// Does what needs no earlier frame: everything, unless the detectors learn.
    pub(crate) fn digest(&mut self, frame: &Frame, digest: &mut Digest) {
        let rows = frame.rows();
        digest.symbols = frame.symbols.clone();
        digest.is_decided = self.plan.detector.support.is_stateless;
        if !digest.is_decided {
            return mean_energies(
                frame.received.view(rows.clone()),
                &mut digest.energies[rows],
            );
        }
        self.process(frame, &mut Deaf);
        digest.energies[rows.clone()].copy_from_slice(&self.energies[rows.clone()]);
        digest.words[rows.clone()].copy_from_slice(&self.words[rows]);
    }

    /// Decides from a `digest`'s energies alone.
    pub(super) fn process_digest(&mut self, digest: &Digest, listener: &mut impl Listener) {
        let frame = Frame::without_samples(digest.symbols.clone());
        self.energies_for(&frame)
            .copy_from_slice(&digest.energies[frame.rows()]);
        self.process_energies(&frame, listener);
    }

    /// The detector keeps the levels that hold at the block's `start`, whatever the script does within it.
    fn process_block(
        &mut self,
        frame: &Frame,
        blocks: Blocks,
        start: u64,
        listener: &mut impl Listener,
    ) {
        let ReceiverPlan {
            script,
            schedule,
            framing,
            ..
        } = self.plan;
        let (stretch, slot) = (script.stretch_at(start), schedule.slot_at(start));
        self.follow(stretch, start);
        let data = start + blocks.pilots..start + blocks.symbols;
        let rows = frame.rows_of(&data);
        let mut received = Received::new(
            frame.received.view(rows.clone()),
            &self.energies[rows.clone()],
        );
        received.pilots = frame.received.view(frame.rows_of(&(start..data.start)));
        if blocks.is_informed {
            received.gains = frame.gains.view(rows.clone());
        }
        let words = &mut self.words[rows];
        self.detectors[slot].decide(received, words);
        if let Some(scrambler) = &self.plan.scrambler {
            scrambler.apply(
                data.start,
                words,
                &script.schemes[stretch.scheme].slots[slot],
            );
        }
        for (symbols, stretch) in script.spans(data, false) {
            let (rows, end) = (frame.rows_of(&symbols), symbols.end);
            listener.payload(&Decided {
                stretch,
                first: framing.payload_before(symbols.start),
                symbols,
                energies: &self.energies[rows.clone()],
                words: &self.words[rows],
            });
            listener.reached(stretch, end);
        }
    }

    /// Tunes the detectors for `symbol`, if anything has changed.
    #[inline]
    fn follow(&mut self, stretch: &'a Stretch, symbol: u64) {
        if self
            .stretch
            .is_none_or(|tuned| !std::ptr::eq(tuned, stretch))
        {
            self.tune(stretch, symbol, 0..self.detectors.len());
        } else if self.plan.follows_truth && stretch.is_ramp() {
            let slot = self.plan.schedule.slot_at(symbol);
            self.tune(stretch, symbol, slot..slot + 1);
        }
    }

    /// Where ‖y‖²/N goes for each of `frame`'s symbols.
    pub(crate) fn energies_for(&mut self, frame: &Frame) -> &mut [f32] {
        &mut self.energies[frame.rows()]
    }

    /// For a `frame` whose [energies](Self::energies_for) are in place.
    pub(crate) fn process_energies(&mut self, frame: &Frame, listener: &mut impl Listener) {
        let ReceiverPlan {
            script,
            framing,
            follows_truth,
            ..
        } = self.plan;
        for (span, stretch) in script.spans(frame.symbols.clone(), follows_truth) {
            self.follow(stretch, span.start);
            for (symbols, role) in framing.runs(span.clone()) {
                let rows = frame.rows_of(&symbols);
                match role {
                    Role::Pilot(first) => self.learn(frame, stretch, rows, first, listener),
                    Role::Payload(first) => {
                        self.decide(frame, symbols.clone(), first);
                        let energies = &self.energies[rows.clone()];
                        listener.payload(&Decided {
                            stretch,
                            symbols,
                            first,
                            energies,
                            words: &self.words[rows],
                        });
                    }
                }
            }
            listener.reached(stretch, span.end);
        }
    }

    /// A new `stretch` needs all `slots` tuned.
    fn tune(&mut self, stretch: &'a Stretch, symbol: u64, slots: Range<usize>) {
        let script = self.plan.script;
        let is_redesigned = std::mem::replace(&mut self.scheme, stretch.scheme) != stretch.scheme;
        for slot in slots {
            if self.plan.follows_truth {
                let truth = script.powers(stretch, symbol, script.groups.of_slot(slot));
                self.given[slot] = truth.in_units_of(script.unit());
            }
            let levels = levels(&script.schemes[stretch.scheme].slots, &self.given, slot);
            if is_redesigned {
                self.detectors[slot].redesigned(&levels);
            }
            self.detectors[slot].tune(&levels);
        }
        self.stretch = Some(stretch);
    }

    /// `rows` hold the pilots from number `first` on.
    fn learn(
        &mut self,
        frame: &Frame,
        stretch: &Stretch,
        rows: Range<usize>,
        first: u64,
        listener: &mut impl Listener,
    ) {
        let scheme = &self.plan.script.schemes[stretch.scheme];
        let levels = |slot: usize| levels(&scheme.slots, &self.given, slot);
        for (row, index) in rows.zip(first..) {
            let (slot, count) = self.plan.schedule.pilot(index);
            let word = scheme.pilot_word(slot, count);
            let received =
                Received::new(frame.received.view(row..row + 1), &self.energies[row..=row]);
            self.detectors[slot].pilot(&levels(slot), word, received);
            let estimate =
                |slot: usize, word| self.detectors[slot].estimated_power(&levels(slot), word);
            listener.pilot(stretch, frame.symbols.start + row as u64, &estimate);
        }
    }

    /// `symbols` are the payload from number `first` on.
    fn decide(&mut self, frame: &Frame, symbols: Range<u64>, first: u64) {
        for (slot, turn) in self.plan.schedule.data_turns(symbols, first) {
            let turn = frame.rows_of(&turn);
            let received = Received::new(
                frame.received.view(turn.clone()),
                &self.energies[turn.clone()],
            );
            self.detectors[slot].decide(received, &mut self.words[turn]);
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;

    use super::*;

    impl Listener for Vec<Word> {
        fn payload(&mut self, decided: &Decided) {
            self.extend(decided.words);
        }

        fn pilot(&mut self, _: &Stretch, _: u64, _: &dyn Fn(usize, Word) -> Option<f64>) {}

        fn reached(&mut self, _: &Stretch, _: u64) {}
    }

    #[test]
    fn each_level_is_decided_as_its_word_and_pilots_are_left_out() {
        let plan = crate::test_plan(&["detector={pilot_interval: 100, training_symbols: 1}"]);
        let sum = &plan.scheme().slots[0];
        let mut frame = Frame::new(plan.frame_shape(5));
        frame.symbols = 0..5;
        for (row, level) in (1..).zip(sum.levels()) {
            frame
                .received
                .flat_mut(row..row + 1)
                .fill(Complex32::from((level / 0.01).sqrt() as f32));
        }
        let mut words = Vec::new();
        Receiver::new(plan.receiver(), 5).process(&frame, &mut words);
        assert_eq!(words, sum.words());
    }
}
