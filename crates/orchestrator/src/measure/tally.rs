//! Error counts. They are integers, so parts of a run add up exactly to the whole.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use simolab_phy::{SumConstellation, Word};
use simolab_stats::Clusters;

use super::counts::{Counts, add, merge};
use super::failures::Failures;
use crate::limits::{MAX_CONFUSION_LEVELS, MAX_HISTOGRAMS};
use crate::plan::TallyPlan;

/// A payload symbol as it was sent and as it was decided.
pub(crate) struct Decision<'a> {
    pub(crate) segment: usize,
    pub(crate) symbol: u64,
    pub(crate) sum: &'a SumConstellation,
    /// The user at each seat of `sum`.
    pub(crate) senders: &'a [usize],
    pub(crate) sent: Word,
    pub(crate) decided: Word,
}

impl Decision<'_> {
    /// Each sender, with the number of its bits that are wrong.
    fn wrong_bits(&self) -> impl Iterator<Item = (usize, u32)> {
        let wrong = |seat| self.sum.label(self.sent, seat) ^ self.sum.label(self.decided, seat);
        let users = self.senders.iter().enumerate();
        users.map(move |(seat, user)| (*user, wrong(seat).count_ones()))
    }

    /// The same for those who have any.
    fn wrong_users(&self) -> impl Iterator<Item = (usize, u32)> {
        self.wrong_bits().filter(|(_, bits)| *bits > 0)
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
    /// The histogram of the payload's energies, slot after slot. Empty if there are too many.
    pub(crate) energies: Vec<u64>,
    /// The time series.
    pub(crate) series: Option<Clusters>,
    /// The cycle under way, and the packets that have failed in it.
    #[serde(skip)]
    open_cycle: u64,
    #[serde(skip)]
    failures: Failures,
}

impl Tally {
    /// `symbols` is not empty, and starts with the run or with a cycle.
    pub(crate) fn new(plan: &TallyPlan, symbols: Range<u64>) -> Self {
        let script = plan.script;
        let levels = script.schemes[0].levels();
        let slots = script.schemes[0].slots.len();
        let first_segment = script.segment_at(symbols.start);
        let segments = &script.segments[first_segment..=script.segment_at(symbols.end - 1)];
        // Tilted draws would give a series, a matrix and a histogram that say nothing about the link.
        let is_plain = !plan.is_weighted;
        // Nor do levels and energies say anything of a receiver that works in blocks.
        let goes_by_levels = is_plain && plan.schedule.blocks.is_none();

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
                if goes_by_levels && levels <= MAX_CONFUSION_LEVELS {
                    levels * levels
                } else {
                    0
                }
            ],
            energies: vec![
                0;
                usize::from(goes_by_levels && slots <= MAX_HISTOGRAMS)
                    * slots
                    * plan.energy_bins.count
            ],
            series: plan
                .bin_symbols
                .filter(|_| is_plain)
                .map(|bin| Clusters::new(0, bin)),
            open_cycle: cycle,
            failures: Failures::default(),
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
    pub(crate) fn count_decoded(
        &mut self,
        plan: &TallyPlan,
        segment: usize,
        symbols: Range<u64>,
        first: u64,
    ) {
        self.series
            .iter_mut()
            .for_each(|series| series.add_trials(symbols.clone()));
        let counts = self.segment(segment);
        for (slot, turn) in plan.schedule.data_turns(symbols.clone(), first) {
            counts.slots[slot] += turn.end - turn.start;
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
        for (user, wrong_bits) in decision.wrong_bits() {
            counts.users[user].symbols += u64::from(wrong_bits > 0);
            counts.users[user].bits += u64::from(wrong_bits);
        }
        let users = decision.wrong_users().map(|(user, _)| user);
        self.fail_packets(plan, segment, symbol..symbol + 1, users);
    }

    pub(crate) fn count_weighted(&mut self, plan: &TallyPlan, decision: &Decision, ln_weight: f64) {
        self.count_error(plan, decision);
        let Some((system, users)) = &mut self.segment(decision.segment).weights else {
            return;
        };
        system.add(ln_weight);
        for (user, wrong_bits) in decision.wrong_users() {
            let [symbols, bits] = &mut users[user];
            symbols.add(ln_weight);
            bits.add(ln_weight + libm::log(wrong_bits.into()));
        }
    }

    /// Adds a tilted block in which so many symbols were `wrong`, and each of `senders` had so many wrong symbols
    /// and bits. The plain counts are of such draws.
    pub(crate) fn count_weighted_block(
        &mut self,
        segment: usize,
        ln_weight: f64,
        wrong: u32,
        senders: &[usize],
        errors: &[[u32; 2]],
    ) {
        let counts = self.segment(segment);
        let Some((system, users)) = &mut counts.weights else {
            return;
        };
        let ln_times = |count: u32| ln_weight + libm::log(count.into());
        counts.errors += 1;
        system.add(ln_times(wrong));
        let mut ln_heaviest = vec![ln_times(wrong)];
        for (&user, &[symbols, bits]) in senders.iter().zip(errors) {
            ln_heaviest.push(ln_times(symbols).max(f64::MIN));
            if symbols > 0 {
                counts.users[user].symbols += 1;
                counts.users[user].bits += 1;
                users[user][0].add(ln_times(symbols));
                users[user][1].add(ln_times(bits));
            }
        }
        counts.allow_for_slot(senders, &ln_heaviest);
    }

    /// A lost symbol fails every packet that spans it.
    pub(crate) fn count_lost(&mut self, plan: &TallyPlan, symbols: Range<u64>) {
        let framing = &plan.framing;
        for (span, stretch) in plan.script.spans(symbols, false) {
            let segment = stretch.segment;
            self.segment(segment).lost +=
                framing.payload_before(span.end) - framing.payload_before(span.start);
            let Some(cycle) = plan.cycle else { continue };
            let mut start = span.start.max(framing.preamble());
            while start < span.end {
                let elapsed = (start - framing.preamble()) % cycle.symbols;
                let whole_cycles = (span.end - start) / cycle.symbols;
                if elapsed == 0 && whole_cycles > 0 {
                    self.close_cycles(plan, segment, start);
                    self.lose_cycles(plan, segment, whole_cycles);
                    start += whole_cycles * cycle.symbols;
                } else {
                    let end = span.end.min(start - elapsed + cycle.symbols);
                    self.fail_packets(plan, segment, start..end, 0..plan.users);
                    start = end;
                }
            }
            self.close_cycles(plan, segment, span.end);
        }
    }

    /// Fails every packet of `count` cycles, from the open one on.
    fn lose_cycles(&mut self, plan: &TallyPlan, segment: usize, count: u64) {
        let lost = self.open_cycle..self.open_cycle + count;
        self.open_cycle = lost.end;
        if let Some(cycles) = &mut self.segment(segment).cycles {
            cycles.push(lost, &(0..plan.users).collect());
        }
    }

    /// Fails the packets of those `users` whose message spans any of `symbols`, which lie in one cycle.
    fn fail_packets(
        &mut self,
        plan: &TallyPlan,
        segment: usize,
        symbols: Range<u64>,
        users: impl Iterator<Item = usize>,
    ) {
        let Some(cycle) = plan.cycle else { return };
        self.close_cycles(plan, segment, symbols.start);
        let framing = &plan.framing;
        let earlier = framing.payload_before(framing.preamble() + self.open_cycle * cycle.symbols);
        let [from, to] =
            [symbols.start, symbols.end].map(|symbol| framing.payload_before(symbol) - earlier);
        for user in users {
            let message = &cycle.messages[user];
            if from.max(message.start) < to.min(message.end) {
                self.failures.insert(user);
            }
        }
    }

    /// Counts the cycles that end before `symbol` in `segment`.
    #[inline]
    pub(crate) fn close_cycles(&mut self, plan: &TallyPlan, segment: usize, symbol: u64) {
        let Some(cycle) = plan.cycle else { return };
        let open = self.open_cycle;
        let next = symbol.saturating_sub(plan.framing.preamble()) / cycle.symbols;
        let cycles = self.segments[segment - self.first_segment].cycles.as_mut();
        if let Some(cycles) = cycles.filter(|_| next > open) {
            cycles.push(open..open + 1, &self.failures);
            self.failures.clear();
            cycles.push(open + 1..next, &self.failures);
            self.open_cycle = next;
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
    fn lost_symbols_fail_only_the_groups_whose_turns_they_touch() {
        // Cycles of 30 symbols, with turns of 8 for users 2, 0 and 1.
        let plan = crate::test_plan(&[
            "link.users.0.count=2",
            "link.groups=[[2], [0], [1]]",
            "control={message_bytes: 1, cycle_time: 150 us}",
            "run.symbols=300",
        ]);
        let plan = plan.tally();
        let mut tally = Tally::new(&plan, 0..300);
        for lost in [8..16, 54..60, 83..91, 143..210] {
            tally.count_lost(&plan, lost);
        }
        tally.close_cycles(&plan, 0, 300);
        let cycles = tally.segments[0].cycles.as_ref().unwrap();
        assert_eq!(
            (cycles.failed, &cycles.failed_packets[..]),
            (6, &[3, 4, 3][..])
        );
    }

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
