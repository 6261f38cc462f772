//! Holds a receiver's decisions against what was sent.

use simolab_phy::{Payload, SumConstellation, Word};

use super::receiver::{Decided, Listener};
use crate::measure::{Decision, Tally};
use crate::plan::{Stretch, TallyPlan};

/// Tracked levels have settled within this many standard deviations of the energy.
const SETTLED: f64 = 0.35;

pub(crate) struct Scorer<'a> {
    pub(crate) plan: TallyPlan<'a>,
    payload: Payload,
    /// Where each slot's words start among those of all slots, and at last their number.
    offsets: Vec<usize>,
    /// Room for the errors in one turn: the step into the run, the word sent and the word decided.
    errors: Vec<(u32, Word, Word)>,
}

impl<'a> Scorer<'a> {
    /// For frames of up to `capacity` symbols, whose data follows from `seed`.
    pub(crate) fn new(plan: TallyPlan<'a>, seed: u64, capacity: usize) -> Self {
        let mut offsets = vec![0];
        for sum in &plan.script.schemes[0].slots {
            offsets.push(offsets[offsets.len() - 1] + sum.levels().len());
        }
        Self {
            plan,
            offsets,
            payload: Payload::new(seed),
            errors: vec![(0, 0, 0); capacity],
        }
    }

    /// A listener that counts what it hears in `tally`.
    pub(crate) fn counting<'b>(&'b mut self, tally: &'b mut Tally) -> impl Listener + use<'a, 'b> {
        let payload = self.payload;
        Counting {
            scorer: self,
            tally,
            sent: move |_, index, sum: &SumConstellation| payload.word(index, sum),
        }
    }

    /// The same, and quicker, where the `words` sent from `first_symbol` on are still at hand.
    pub(crate) fn counting_against<'b>(
        &'b mut self,
        words: &'b [Word],
        first_symbol: u64,
        tally: &'b mut Tally,
    ) -> impl Listener + use<'a, 'b> {
        Counting {
            scorer: self,
            tally,
            sent: move |symbol: u64, _, _: &SumConstellation| {
                words[(symbol - first_symbol) as usize]
            },
        }
    }
}

struct Counting<'a, 'b, Sent> {
    scorer: &'b mut Scorer<'a>,
    tally: &'b mut Tally,
    /// The word sent, from a symbol's index, its number among the payload and its constellation.
    sent: Sent,
}

impl<Sent: Fn(u64, u64, &SumConstellation) -> Word> Listener for Counting<'_, '_, Sent> {
    fn payload(&mut self, decided: &Decided) {
        let Scorer {
            plan,
            offsets,
            errors,
            ..
        } = &mut *self.scorer;
        let Decided { stretch, first, .. } = *decided;
        let segment = stretch.segment;
        let scheme = &plan.script.schemes[stretch.scheme];
        let levels = offsets[offsets.len() - 1];
        let bins = plan.energy_bins;
        self.tally
            .count_decoded(plan, segment, decided.symbols.clone(), first);
        let start = decided.symbols.start;
        for (slot, turn) in plan.schedule.data_turns(decided.symbols.clone(), first) {
            let steps = (turn.start - start) as usize..(turn.end - start) as usize;
            let sum = &scheme.slots[slot];
            let offset = offsets[slot];
            let histogram = self
                .tally
                .energies
                .get_mut(slot * bins.count..)
                .unwrap_or_default();
            let confusion = self
                .tally
                .confusion
                .get_mut(offset * levels + offset..)
                .unwrap_or_default();
            let mut count = 0;
            let symbols = decided.words[steps.clone()]
                .iter()
                .zip(&decided.energies[steps.clone()]);
            for ((&word, &energy), step) in symbols.zip(steps) {
                let sent = (self.sent)(start + step as u64, first + step as u64, sum);
                if let Some(bin) = histogram.get_mut(bins.index(energy)) {
                    *bin += 1;
                }
                if let Some(cell) =
                    confusion.get_mut(usize::from(sent) * levels + usize::from(word))
                {
                    *cell += 1;
                }
                // Errors cannot be predicted, so they are gathered without a branch.
                errors[count] = (step as u32, sent, word);
                count += usize::from(sent != word);
            }
            for &(step, sent, word) in &errors[..count] {
                let words = sum.levels().len();
                assert!(
                    usize::from(word) < words,
                    "the detector decided on word {word}, of only {words}"
                );
                let symbol = decided.symbols.start + u64::from(step);
                self.tally.count_error(
                    plan,
                    &Decision {
                        segment,
                        symbol,
                        sum,
                        senders: scheme.senders(slot),
                        sent,
                        decided: word,
                    },
                );
            }
        }
    }

    /// Notes when the detectors' estimates first come near the truth, which they never see.
    fn pilot(
        &mut self,
        stretch: &Stretch,
        symbol: u64,
        estimate: &dyn Fn(usize, Word) -> Option<f64>,
    ) {
        let plan = &self.scorer.plan;
        let settled = &mut self.tally.segment(stretch.segment).settled;
        if settled.is_some()
            || stretch.is_ramp()
            || symbol < plan.framing.preamble()
            || estimate(0, 0).is_none()
        {
            return;
        }
        let tolerance = SETTLED / (plan.antennas as f64).sqrt();
        let is_right = plan.script.schemes[stretch.scheme]
            .slots
            .iter()
            .enumerate()
            .all(|(slot, sum)| {
                let truth = plan
                    .script
                    .powers(stretch, symbol, plan.script.groups.of_slot(slot))
                    .in_units_of(plan.script.unit());
                let is_near =
                    |word, power: f64| (power / truth.level(sum, word) - 1.0).abs() < tolerance;
                sum.words()
                    .iter()
                    .all(|&word| estimate(slot, word).is_some_and(|power| is_near(word, power)))
            });
        *settled = is_right.then_some(symbol);
    }

    fn reached(&mut self, stretch: &Stretch, symbol: u64) {
        self.tally
            .close_cycles(&self.scorer.plan, stretch.segment, symbol);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_word_counts_against_its_user_and_its_cycle() {
        let plan = crate::test_plan(&["control.message_bits=4", "run.symbols=8"]);
        let sum = &plan.scheme().slots[0];
        let mut words: Vec<Word> = (0..8)
            .map(|symbol| Payload::new(1).word(symbol, sum))
            .collect();
        words[5] = sum.word(&[sum.label(words[5], 0), 1 - sum.label(words[5], 1)]);

        let mut tally = Tally::new(&plan.tally(), 0..8);
        let mut scorer = Scorer::new(plan.tally(), 1, 8);
        let stretch = plan.script.stretch_at(0);
        scorer.counting(&mut tally).payload(&Decided {
            stretch,
            symbols: 0..8,
            first: 0,
            energies: &[1.0; 8],
            words: &words,
        });
        scorer.counting(&mut tally).reached(stretch, 8);
        let counts = tally.segment(0);
        assert_eq!(
            [
                counts.decoded(),
                counts.errors,
                counts.users[0].symbols,
                counts.users[1].symbols
            ],
            [8, 1, 0, 1]
        );
        assert_eq!(
            counts
                .cycles
                .as_ref()
                .map(|cycles| (cycles.cycles, &cycles.failed_packets[..])),
            Some((2, &[0, 1][..]))
        );
    }
}
