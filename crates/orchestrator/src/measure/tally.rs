//! Error counts. They are integers, so parts of a run add up exactly to the whole.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use simolab_phy::{Role, SumConstellation, Word};

use super::bursts::Clusters;
use super::cycles::CycleCounts;
use super::folded::Folded;
use super::weights::Weights;
use crate::plan::Plan;
use crate::scenario::{Estimator, Mode};

/// The confusion matrix is kept up to this many sum levels.
pub(crate) const MAX_CONFUSION_LEVELS: usize = 256;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct UserErrors {
    pub(crate) symbols: u64,
    pub(crate) bits: u64,
}

/// The counts of one segment.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Counts {
    /// The payload symbols decoded in each slot.
    pub(crate) slots: Vec<u64>,
    pub(crate) errors: u64,
    pub(crate) lost: u64,
    pub(crate) users: Vec<UserErrors>,
    /// The first symbol at which the tracked gains were right.
    pub(crate) settled: Option<u64>,
    /// Present where errors are not independent.
    pub(crate) clusters: Option<Clusters>,
    /// The counts by their place in the trace. They lack what was stored without them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) by_step: Option<Folded>,
    pub(crate) cycles: Option<CycleCounts>,
    /// Under importance sampling, the weights of the system's errors, and then those of each user's
    /// symbol errors and bit errors. The plain counts are then those of the tilted draws.
    pub(crate) weights: Option<(Weights, Vec<[Weights; 2]>)>,
    /// The ln of the most weight that a draw can give to an error of the system, and then of each user.
    /// It follows from the plan, and is empty before the first draw.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) ln_heaviest: Vec<f64>,
}

impl Counts {
    fn new(plan: &Plan, start: u64) -> Self {
        let cycles = plan.cycle.as_ref().map(|cycle| {
            let first = start.saturating_sub(plan.framing.preamble()) / cycle.symbols;
            let clusters = plan.memory.block.map(|block| Clusters::new(first, block.div_ceil(cycle.symbols)));
            CycleCounts::new(plan.model.users, cycle.survivable.unwrap_or(u64::MAX), clusters)
        });
        let coherence = plan.scenario.channel.coherence_symbols.unwrap_or(1);
        Self {
            slots: vec![0; plan.scheme().slots.len()],
            errors: 0,
            lost: 0,
            users: vec![UserErrors::default(); plan.model.users],
            settled: None,
            clusters: plan.memory.block.map(|block| Clusters::new(start, block)),
            by_step: plan.trace.as_ref().map(|trace| Folded::new(trace.symbols(coherence), coherence)),
            ln_heaviest: Vec::new(),
            cycles,
            weights: (plan.scenario.run.estimator == Estimator::Importance)
                .then(|| (Weights::default(), vec![Default::default(); plan.model.users])),
        }
    }

    pub(crate) fn decoded(&self) -> u64 {
        self.slots.iter().sum()
    }

    /// The ln of the most weight that an error of `user`, or else of the system, can have.
    pub(crate) fn ln_heaviest_of(&self, user: Option<usize>) -> f64 {
        self.ln_heaviest.get(user.map_or(0, |user| user + 1)).copied().unwrap_or(f64::INFINITY)
    }

    /// Notes that draws can have these weights too.
    pub(crate) fn allow_for(&mut self, ln_heaviest: &[f64]) {
        self.ln_heaviest.resize(self.ln_heaviest.len().max(ln_heaviest.len()), f64::MIN);
        self.ln_heaviest.iter_mut().zip(ln_heaviest).for_each(|(most, more)| *most = most.max(*more));
    }

    /// Adds the counts of the symbols that follow, which may be of another segment. Clusters in time are
    /// left out.
    pub(crate) fn append(&mut self, next: &Self) {
        self.allow_for(&next.ln_heaviest);
        merge(
            self.by_step.as_mut().map(|folded| &mut folded.clusters),
            next.by_step.as_ref().map(|folded| &folded.clusters),
        );
        add(&mut self.slots, &next.slots);
        self.errors += next.errors;
        self.lost += next.lost;
        for (user, next) in self.users.iter_mut().zip(&next.users) {
            user.symbols += next.symbols;
            user.bits += next.bits;
        }
        if let (Some((system, users)), Some((more, more_users))) = (&mut self.weights, &next.weights) {
            system.append(more);
            users
                .iter_mut()
                .flatten()
                .zip(more_users.iter().flatten())
                .for_each(|(weights, more)| weights.append(more));
        }
        self.settled = self.settled.or(next.settled);
        if let (Some(cycles), Some(next)) = (&mut self.cycles, &next.cycles) {
            cycles.append(next);
        }
    }
}

fn add(counts: &mut [u64], more: &[u64]) {
    counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
}

fn merge(clusters: Option<&mut Clusters>, more: Option<&Clusters>) {
    if let (Some(clusters), Some(more)) = (clusters, more) {
        clusters.merge(more);
    }
}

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
        (0..self.sum.users().len())
            .map(|user| (self.sum.label(self.sent, user) ^ self.sum.label(self.decided, user)).count_ones())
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
    pub(crate) fn new(plan: &Plan, symbols: Range<u64>) -> Self {
        let (script, levels) = (&plan.script, plan.scheme().levels());
        let first_segment = script.segment_at(symbols.start);
        let segments = &script.segments[first_segment..=script.segment_at(symbols.end - 1)];
        // Tilted draws would give a series, a matrix and a histogram that say nothing about the link.
        let is_plain = plan.scenario.run.estimator == Estimator::Waveform;
        let has_series =
            is_plain && (plan.scenario.run.mode == Mode::Realtime || !plan.scenario.script.is_empty());
        let cycle = plan
            .cycle
            .as_ref()
            .map_or(0, |cycle| symbols.start.saturating_sub(plan.framing.preamble()) / cycle.symbols);
        Self {
            segments: segments.iter().map(|segment| Counts::new(plan, segment.symbols.start)).collect(),
            first_segment,
            confusion: vec![0; if is_plain && levels <= MAX_CONFUSION_LEVELS { levels * levels } else { 0 }],
            energies: vec![0; usize::from(is_plain) * plan.scheme().slots.len() * plan.energy_bins.count],
            series: has_series.then(|| Clusters::new(0, plan.bin_symbols())),
            open_cycle: (cycle, 0),
        }
    }

    pub(crate) fn segment(&mut self, index: usize) -> &mut Counts {
        &mut self.segments[index - self.first_segment]
    }

    /// The payload symbols decoded, and the errors among them.
    pub(crate) fn totals(&self) -> (u64, u64) {
        self.segments.iter().fold((0, 0), |sums, counts| (sums.0 + counts.decoded(), sums.1 + counts.errors))
    }

    /// `symbols` are all payload, and the first is payload symbol number `first`.
    pub(crate) fn count_decoded(&mut self, segment: usize, symbols: Range<u64>, first: u64) {
        self.series.iter_mut().for_each(|series| series.add_trials(symbols.clone()));
        let counts = self.segment(segment);
        let (count, slots) = (symbols.end - symbols.start, counts.slots.len() as u64);
        match &mut counts.slots[..] {
            [only] => *only += count,
            all => (0..slots).for_each(|step| {
                all[((first + step) % slots) as usize] += (count + slots - 1 - step) / slots
            }),
        }
        counts.clusters.iter_mut().for_each(|clusters| clusters.add_trials(symbols.clone()));
        counts.by_step.iter_mut().for_each(|folded| folded.add_trials(symbols.clone()));
    }

    pub(crate) fn count_error(&mut self, plan: &Plan, decision: &Decision) {
        let Decision { segment, symbol, .. } = *decision;
        self.series.iter_mut().for_each(|series| series.add_events(symbol..symbol + 1));
        let counts = self.segment(segment);
        counts.errors += 1;
        counts.clusters.iter_mut().for_each(|clusters| clusters.add_events(symbol..symbol + 1));
        counts.by_step.iter_mut().for_each(|folded| folded.add_event(symbol));
        let mut users = 0;
        for (index, (user, wrong_bits)) in counts.users.iter_mut().zip(decision.wrong_bits()).enumerate() {
            user.symbols += u64::from(wrong_bits > 0);
            user.bits += u64::from(wrong_bits);
            users |= u8::from(wrong_bits > 0) << index;
        }
        self.fail_packets(plan, segment, symbol, users);
    }

    pub(crate) fn count_weighted(&mut self, plan: &Plan, decision: &Decision, ln_weight: f64) {
        self.count_error(plan, decision);
        let Some((system, users)) = &mut self.segment(decision.segment).weights else { return };
        system.add(ln_weight);
        for (wrong_bits, [symbols, bits]) in
            decision.wrong_bits().zip(users).filter(|(wrong_bits, _)| *wrong_bits > 0)
        {
            symbols.add(ln_weight);
            bits.add(ln_weight + libm::log(wrong_bits.into()));
        }
    }

    /// A lost symbol fails every packet that spans it.
    pub(crate) fn count_lost(&mut self, plan: &Plan, symbols: Range<u64>) {
        let framing = &plan.framing;
        let everyone = u8::MAX >> (8 - plan.model.users);
        for (mut span, stretch) in plan.script.spans(symbols, false) {
            let segment = stretch.segment;
            self.segment(segment).lost +=
                framing.payload_before(span.end) - framing.payload_before(span.start);
            let Some(cycle) = &plan.cycle else { continue };
            while let Some((data, _)) =
                framing.runs(span.clone()).find(|run| matches!(run.1, Role::Payload(_)))
            {
                self.fail_packets(plan, segment, data.start, everyone);
                // On to the last cycle that starts in the span, failing those in between at once.
                let (open, last) = (self.open_cycle.0, (span.end - 1 - framing.preamble()) / cycle.symbols);
                if last == open {
                    break;
                }
                self.close_cycles(plan, segment, framing.preamble() + (open + 1) * cycle.symbols);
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
    fn fail_packets(&mut self, plan: &Plan, segment: usize, symbol: u64, users: u8) {
        let Some(cycle) = &plan.cycle else { return };
        self.close_cycles(plan, segment, symbol);
        let start = plan.framing.preamble() + self.open_cycle.0 * cycle.symbols;
        let place = plan.framing.payload_before(symbol) - plan.framing.payload_before(start);
        let sending = cycle
            .spans
            .iter()
            .enumerate()
            .fold(0, |mask, (user, span)| mask | u8::from(place < *span) << user);
        self.open_cycle.1 |= users & sending;
    }

    /// Counts the cycles that end before `symbol` in `segment`.
    #[inline]
    pub(crate) fn close_cycles(&mut self, plan: &Plan, segment: usize, symbol: u64) {
        let Some(cycle) = &plan.cycle else { return };
        let ((open, failures), next) =
            (self.open_cycle, symbol.saturating_sub(plan.framing.preamble()) / cycle.symbols);
        if let Some(cycles) = self.segment(segment).cycles.as_mut().filter(|_| next > open) {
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
        for (counts, next) in
            self.segments[next.first_segment - self.first_segment..].iter_mut().zip(&next.segments)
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
        let plan = crate::test_plan(&["control={message_bytes: 1, cycle_time: 100 us}", "run.symbols=400"]);
        let mut tally = Tally::new(&plan, 0..400);
        for lost in [8..20, 47..48, 70..141, 208..219] {
            tally.count_lost(&plan, lost);
        }
        tally.close_cycles(&plan, 0, 400);
        let cycles = tally.segments[0].cycles.as_ref().unwrap();
        assert_eq!(
            (cycles.cycles, cycles.failed, cycles.longest, &cycles.failed_packets[..]),
            (20, 5, 4, &[5, 5][..])
        );
    }
}
