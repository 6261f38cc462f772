//! Holds a receiver's decisions against what was sent.

use simolab_phy::{Payload, Word};

use super::listener::{Decided, Listener};
use crate::measure::{Decision, Tally};
use crate::plan::{Stretch, TallyPlan};

/// Tracked levels have settled within this many standard deviations of the energy.
const SETTLED: f64 = 0.35;
/// Up to so many words are each counted in a pass of their own, which beats adding to a few cells at random.
const FEW_WORDS: usize = 4;

pub(crate) struct Scorer<'a> {
    pub(crate) plan: TallyPlan<'a>,
    payload: Payload,
    /// Where each slot's words start among those of all slots, and at last their number.
    offsets: Vec<usize>,
    /// Room for the words sent in one turn.
    sent: Vec<Word>,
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
            sent: vec![0; capacity],
        }
    }

    /// A listener that counts what it hears in `tally`.
    pub(crate) fn counting<'b>(&'b mut self, tally: &'b mut Tally) -> impl Listener + use<'a, 'b> {
        Counting {
            scorer: self,
            tally,
            at_hand: None,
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
            at_hand: Some((words, first_symbol)),
        }
    }
}

struct Counting<'a, 'b> {
    scorer: &'b mut Scorer<'a>,
    tally: &'b mut Tally,
    at_hand: Option<(&'b [Word], u64)>,
}

/// Adds to `cells`, which are `stride` apart, how often each of so many `words` was `sent`.
fn count_sent(cells: &mut [u64], stride: usize, words: usize, sent: &[Word]) {
    if words > FEW_WORDS {
        return sent
            .iter()
            .for_each(|word| cells[usize::from(*word) * stride] += 1);
    }
    for sent in sent.chunks(u16::MAX.into()) {
        for word in 0..words {
            let count = sent.iter().fold(0u16, |count, sent| {
                count.wrapping_add(u16::from(*sent == word as Word))
            });
            cells[word * stride] += u64::from(count);
        }
    }
}

/// Calls `found` with each step at which the two differ. Errors cannot be predicted, so they are gathered in a mask.
fn for_each_difference(sent: &[Word], decided: &[Word], mut found: impl FnMut(usize)) {
    const MASK: usize = u64::BITS as usize;
    for (part, (sent, decided)) in sent.chunks(MASK).zip(decided.chunks(MASK)).enumerate() {
        let pairs = sent.iter().zip(decided).rev();
        let mut mask = pairs.fold(0u64, |mask, (sent, decided)| {
            2 * mask + u64::from(sent != decided)
        });
        while mask != 0 {
            found(part * MASK + mask.trailing_zeros() as usize);
            mask &= mask - 1;
        }
    }
}

impl Listener for Counting<'_, '_> {
    fn payload(&mut self, decided: &Decided) {
        let Scorer {
            plan,
            payload,
            offsets,
            sent: room,
        } = &mut *self.scorer;
        let Decided { stretch, first, .. } = *decided;
        let (segment, start) = (stretch.segment, decided.symbols.start);
        let scheme = &plan.script.schemes[stretch.scheme];
        let (levels, bins) = (offsets[offsets.len() - 1], plan.energy_bins);
        self.tally
            .count_decoded(plan, segment, decided.symbols.clone(), first);
        for (slot, turn) in plan.schedule.data_turns(decided.symbols.clone(), first) {
            let steps = (turn.start - start) as usize..(turn.end - start) as usize;
            let (sum, words) = (&scheme.slots[slot], &decided.words[steps.clone()]);
            let sent = match self.at_hand {
                Some((sent, from)) => &sent[(turn.start - from) as usize..][..words.len()],
                None => {
                    let room = &mut room[..words.len()];
                    payload.fill(first + steps.start as u64, sum, room);
                    &*room
                }
            };
            if let Some(histogram) = self
                .tally
                .energies
                .get_mut(slot * bins.count..(slot + 1) * bins.count)
            {
                bins.count_in(histogram, &decided.energies[steps]);
            }
            // Every symbol first counts as right, on the diagonal, and the errors are then moved off it.
            let cell = |sent: Word, decided: Word| {
                (offsets[slot] + usize::from(sent)) * levels + offsets[slot] + usize::from(decided)
            };
            let (has_confusion, count) = (!self.tally.confusion.is_empty(), sum.levels().len());
            if has_confusion {
                count_sent(
                    &mut self.tally.confusion[cell(0, 0)..],
                    levels + 1,
                    count,
                    sent,
                );
            }
            for_each_difference(sent, words, |step| {
                let (sent, word) = (sent[step], words[step]);
                assert!(
                    usize::from(word) < count,
                    "the detector decided on word {word}, of only {count}"
                );
                if has_confusion {
                    self.tally.confusion[cell(sent, sent)] -= 1;
                    self.tally.confusion[cell(sent, word)] += 1;
                }
                let symbol = turn.start + step as u64;
                let senders = scheme.senders(slot);
                self.tally.count_error(
                    plan,
                    &Decision {
                        segment,
                        symbol,
                        sum,
                        senders,
                        sent,
                        decided: word,
                    },
                );
            });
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
