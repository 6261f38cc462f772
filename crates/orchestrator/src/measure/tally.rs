//! Error counts. They are integers, so parts of a run add up exactly to the whole.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use simolab_phy::{Role, SumConstellation, Word};
use simolab_stats::Clusters;

use super::counts::{Counts, add, merge};
use crate::limits::MAX_CONFUSION_LEVELS;
use crate::plan::TallyPlan;

/// A payload symbol as it was sent and as it was decided.
pub(crate) struct Decision<'a> {
    pub(crate) segment: usize,
    pub(crate) symbol: u64,
    pub(crate) sum: &'a SumConstellation,
    pub(crate) sent: Word,
    pub(crate) decided: Word,
}

impl Decision<'_> {
    /// For each user.
    fn wrong_bits(&self) -> impl Iterator<Item = u32> {
        (0..self.sum.users().len()).map(|user| {
            (self.sum.label(self.sent, user) ^ self.sum.label(self.decided, user)).count_ones()
        })
    }
}

/// The counts of consecutive symbols, which must be counted in order. Counting never allocates.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// The segments that the symbols touch, from number `first_segment` on.
    pub(crate) segments: Vec<Counts>,
    first_segment: usize,
    /// A row for each word sent and a column for each word decided, slot after slot. Empty if there
    /// are too many.
    pub(crate) confusion: Vec<u64>,
    /// The histogram of the payload's energies, slot after slot.
    pub(crate) energies: Vec<u64>,
    /// The time series.
    pub(crate) series: Option<Clusters>,
    /// The cycle under way, with a bit for each user whose packet has failed in it.
    #[serde(skip)]
    open_cycle: (u64, u8),
}

impl Tally {
    /// `symbols` is not empty, and starts with the run or with a cycle.
    pub(crate) fn new(plan: &TallyPlan, symbols: Range<u64>) -> Self {
        let script = plan.script;
        let levels = script.schemes[0].levels();
        let first_segment = script.segment_at(symbols.start);
        let segments = &script.segments[first_segment..=script.segment_at(symbols.end - 1)];
        // Tilted draws would give a series, a matrix and a histogram that say nothing about the link.
        let is_plain = !plan.is_weighted;

        let cycle = plan.cycle.map_or(0, |cycle| {
            symbols.start.saturating_sub(plan.framing.preamble()) / cycle.symbols
        });
        Self {
            segments: segments
                .iter()
                .map(|segment| Counts::new(plan, segment.symbols.start))
                .collect(),
            first_segment,
            confusion: vec![
                0;
                if is_plain && levels <= MAX_CONFUSION_LEVELS {
                    levels * levels
                } else {
                    0
                }
            ],
            energies: vec![
                0;
                usize::from(is_plain)
                    * plan.script.schemes[0].slots.len()
                    * plan.energy_bins.count
            ],
            series: plan
                .bin_symbols
                .filter(|_| is_plain)
                .map(|bin| Clusters::new(0, bin)),
            open_cycle: (cycle, 0),
        }
    }

    pub(crate) fn segment(&mut self, index: usize) -> &mut Counts {
        &mut self.segments[index - self.first_segment]
    }

    /// The payload symbols decoded, and the errors among them.
    pub(crate) fn totals(&self) -> (u64, u64) {
        self.segments.iter().fold((0, 0), |sums, counts| {
            (sums.0 + counts.decoded(), sums.1 + counts.errors)
        })
    }

    /// `symbols` are all payload, and the first is payload symbol number `first`.
    pub(crate) fn count_decoded(&mut self, segment: usize, symbols: Range<u64>, first: u64) {
        self.series
            .iter_mut()
            .for_each(|series| series.add_trials(symbols.clone()));
        let counts = self.segment(segment);
        let (count, slots) = (symbols.end - symbols.start, counts.slots.len() as u64);
        match &mut counts.slots[..] {
            [only] => *only += count,
            all => (0..slots).for_each(|step| {
                all[((first + step) % slots) as usize] += (count + slots - 1 - step) / slots
            }),
        }
        counts
            .clusters
            .iter_mut()
            .for_each(|clusters| clusters.add_trials(symbols.clone()));
        counts
            .by_step
            .iter_mut()
            .for_each(|folded| folded.add_trials(symbols.clone()));
    }

    pub(crate) fn count_error(&mut self, plan: &TallyPlan, decision: &Decision) {
        let Decision {
            segment, symbol, ..
        } = *decision;
        self.series
            .iter_mut()
            .for_each(|series| series.add_events(symbol..symbol + 1));
        let counts = self.segment(segment);
        counts.errors += 1;
        counts
            .clusters
            .iter_mut()
            .for_each(|clusters| clusters.add_events(symbol..symbol + 1));
        counts
            .by_step
            .iter_mut()
            .for_each(|folded| folded.add_event(symbol));
        let mut users = 0;
        for (index, (user, wrong_bits)) in counts
            .users
            .iter_mut()
            .zip(decision.wrong_bits())
            .enumerate()
        {
            user.symbols += u64::from(wrong_bits > 0);
            user.bits += u64::from(wrong_bits);
            users |= u8::from(wrong_bits > 0) << index;
        }
        self.fail_packets(plan, segment, symbol, users);
    }

    pub(crate) fn count_weighted(&mut self, plan: &TallyPlan, decision: &Decision, ln_weight: f64) {
        self.count_error(plan, decision);
        let Some((system, users)) = &mut self.segment(decision.segment).weights else {
            return;
        };
        system.add(ln_weight);
        for (wrong_bits, [symbols, bits]) in decision
            .wrong_bits()
            .zip(users)
            .filter(|(wrong_bits, _)| *wrong_bits > 0)
        {
            symbols.add(ln_weight);
            bits.add(ln_weight + libm::log(wrong_bits.into()));
        }
    }

    /// A lost symbol fails every packet that spans it.
    pub(crate) fn count_lost(&mut self, plan: &TallyPlan, symbols: Range<u64>) {
        let framing = &plan.framing;
        let everyone = u8::MAX >> (8 - plan.users);
        for (mut span, stretch) in plan.script.spans(symbols, false) {
            let segment = stretch.segment;
            self.segment(segment).lost +=
                framing.payload_before(span.end) - framing.payload_before(span.start);
            let Some(cycle) = plan.cycle else { continue };
            while let Some((data, _)) = framing
                .runs(span.clone())
                .find(|run| matches!(run.1, Role::Payload(_)))
            {
                self.fail_packets(plan, segment, data.start, everyone);
                // On to the last cycle that starts in the span, failing those in between at once.
                let (open, last) = (
                    self.open_cycle.0,
                    (span.end - 1 - framing.preamble()) / cycle.symbols,
                );
                if last == open {
                    break;
                }
                self.close_cycles(
                    plan,
                    segment,
                    framing.preamble() + (open + 1) * cycle.symbols,
                );
                self.segment(segment)
                    .cycles
                    .iter_mut()
                    .for_each(|cycles| cycles.push(open + 1..last, everyone));
                self.open_cycle = (last, 0);
                span.start = framing.preamble() + last * cycle.symbols;
            }
            self.close_cycles(plan, segment, span.end);
        }
    }

    /// Fails the packets of those `users` whose message spans `symbol`.
    fn fail_packets(&mut self, plan: &TallyPlan, segment: usize, symbol: u64, users: u8) {
        let Some(cycle) = plan.cycle else { return };
        self.close_cycles(plan, segment, symbol);
        let start = plan.framing.preamble() + self.open_cycle.0 * cycle.symbols;
        let place = plan.framing.payload_before(symbol) - plan.framing.payload_before(start);
        let sending = cycle
            .spans
            .iter()
            .enumerate()
            .fold(0, |mask, (user, span)| {
                mask | u8::from(place < *span) << user
            });
        self.open_cycle.1 |= users & sending;
    }

    /// Counts the cycles that end before `symbol` in `segment`.
    #[inline]
    pub(crate) fn close_cycles(&mut self, plan: &TallyPlan, segment: usize, symbol: u64) {
        let Some(cycle) = plan.cycle else { return };
        let ((open, failures), next) = (
            self.open_cycle,
            symbol.saturating_sub(plan.framing.preamble()) / cycle.symbols,
        );
        if let Some(cycles) = self
            .segment(segment)
            .cycles
            .as_mut()
            .filter(|_| next > open)
        {
            cycles.push(open..open + 1, failures);
            cycles.push(open + 1..next, 0);
            self.open_cycle = (next, 0);
        }
    }

    /// Adds the counts of the symbols that follow those counted so far.
    pub(crate) fn append(&mut self, next: &Self) {
        add(&mut self.confusion, &next.confusion);
        add(&mut self.energies, &next.energies);
        merge(self.series.as_mut(), next.series.as_ref());
        for (counts, next) in self.segments[next.first_segment - self.first_segment..]
            .iter_mut()
            .zip(&next.segments)
        {
            counts.append(next);
            merge(counts.clusters.as_mut(), next.clusters.as_ref());
            merge(
                counts.cycles.as_mut().and_then(|c| c.clusters.as_mut()),
                next.cycles.as_ref().and_then(|c| c.clusters.as_ref()),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lost_symbols_fail_only_the_cycles_whose_messages_they_touch() {
        // Cycles of 20 symbols, of which the first 8 carry the messages.
        let plan = crate::test_plan(&[
            "control={message_bytes: 1, cycle_time: 100 us}",
            "run.symbols=400",
        ]);
        let plan = plan.tally();
        let mut tally = Tally::new(&plan, 0..400);
        for lost in [8..20, 47..48, 70..141, 208..219] {
            tally.count_lost(&plan, lost);
        }
        tally.close_cycles(&plan, 0, 400);
        let cycles = tally.segments[0].cycles.as_ref().unwrap();
        assert_eq!(
            (
                cycles.cycles,
                cycles.failed,
                cycles.longest,
                &cycles.failed_packets[..]
            ),
            (20, 5, 4, &[5, 5][..])
        );
    }
}
