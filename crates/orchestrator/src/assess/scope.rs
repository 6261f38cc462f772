//! The evidence of a whole run or of one segment, as budgets and reports see it.

use std::ops::Range;

use super::learning;
use super::packets::Packets;
use super::rare_packets::RarePackets;
use super::trace::Playback;
use crate::measure::{Counts, FrameCounts, Outcome};
use crate::plan::Plan;
use simolab_stats::{Rate, inflation};

pub(crate) struct Scope<'a> {
    pub(crate) counts: Counts,
    /// The system symbol errors among the decoded symbols.
    pub(crate) sser: Rate,
    pub(crate) packets: Option<Packets>,
    pub(crate) frames: Option<&'a FrameCounts>,
    /// Present if the channel is a trace.
    pub(crate) playback: Option<Playback<'a>>,
}

impl<'a> Scope<'a> {
    pub(crate) fn new(plan: &'a Plan, outcome: &'a Outcome, segment: Option<usize>) -> Self {
        let parts = segment.map_or(&outcome.tally.segments[..], |index| {
            &outcome.tally.segments[index..=index]
        });
        let mut counts = parts[0].clone();
        parts[1..].iter().for_each(|next| counts.append(next));
        let played = played(plan, outcome, segment, &counts);
        let playback = Playback::new(plan, played.clone());

        let burst = plan.memory.burst.unwrap_or(1) as f64;
        // The steps of an exhaustive trace differ, but none of them is left to chance.
        let clusters_by_chance =
            plan.memory.burst.is_some() || playback.as_ref().is_some_and(|p| !p.is_exhaustive);
        let clustering = |measured: f64, burst: f64| match plan.memory.block {
            _ if !clusters_by_chance => 1.0,
            Some(_) => measured,
            None => burst,
        };

        let mut sser = Rate::independent(counts.errors, counts.decoded());
        sser.burst = burst;
        sser.inflation = clustering(
            inflation(parts.iter().filter_map(|part| part.clusters.as_ref())),
            burst,
        );
        if let Some(playback) = &playback {
            sser = playback.symbol_errors(sser, counts.by_step.as_ref());
        }
        let settling = learning::leeway(plan, &played, sser.value().unwrap_or(0.0));
        sser.leeway[0] *= settling;
        if let Some((weights, _)) = &counts.weights {
            sser = weights.rate(counts.decoded(), 1, counts.ln_heaviest_of(None));
        }

        let packets = counts
            .cycles
            .as_ref()
            .zip(plan.cycle.as_ref())
            .map(|(cycles, cycle)| {
                let users = plan.users() as f64;
                let mut rate = Rate::new(
                    cycles.failed_packets.iter().sum::<u64>() as f64 / users,
                    cycles.cycles as f64,
                );
                rate.burst = (burst / cycle.symbols as f64).ceil();
                let clusters = parts
                    .iter()
                    .filter_map(|part| part.cycles.as_ref()?.clusters.as_ref());
                rate.inflation = clustering(inflation(clusters), rate.burst);
                if let Some(playback) = &playback {
                    rate = playback.packet_errors(rate, cycle.symbols);
                }
                rate.leeway[0] *= settling;
                // The packets of a group tend to fail together, so they count as one trial. So do those of all
                // groups, if anything can strike several at once.
                let together = if counts.lost == 0 && plan.groups_fail_alone() {
                    plan.model.users
                } else {
                    plan.users()
                };
                Packets::counted(cycles, rate, together)
            });
        let packets =
            packets.or_else(|| RarePackets::new(plan, &counts, parts).map(Packets::weighted));
        let timing = outcome.timing.as_ref();
        let frames =
            timing.map(|timing| segment.map_or(&timing.whole, |index| timing.segment(index)));
        Self {
            counts,
            sser,
            packets,
            frames,
            playback,
        }
    }

    /// The packets, if they are weighted and not counted.
    pub(crate) fn weighted_packets(&self) -> Option<(&Packets, &RarePackets)> {
        let packets = self.packets.as_ref()?;
        Some((packets, packets.weighted.as_ref()?))
    }

    /// Whether the importance weights say nothing of the SSER, or of the mean packet error rate.
    pub(crate) fn is_degenerate(&self) -> bool {
        let packets = self.weighted_packets().map(|(packets, _)| packets.mean);
        packets
            .into_iter()
            .chain([self.sser])
            .any(|rate| !rate.inflation.is_finite())
    }

    /// The errors, or under importance sampling as many of equal weight as they are worth. Weighted packets count
    /// as those of the user who has the fewest.
    pub(crate) fn effective_errors(&self) -> f64 {
        if let Some((_, rare)) = self.weighted_packets() {
            return rare.least_effective();
        }
        self.counts
            .weights
            .as_ref()
            .map_or(self.counts.errors as f64, |(weights, _)| {
                weights.effective()
            })
    }
}

/// The symbols past the preamble that `counts` cover. A stop rule, an interrupt or a shard cuts them short.
fn played(plan: &Plan, outcome: &Outcome, segment: Option<usize>, counts: &Counts) -> Range<u64> {
    let planned = segment.map_or(0..plan.symbols(), |index| {
        plan.script.segments[index].symbols.clone()
    });
    let first = plan.symbols_of_chunks(outcome.chunks.clone()).start;
    let start = planned
        .start
        .max(first)
        .max(plan.framing.preamble())
        .min(planned.end);
    let payload = plan.framing.payload_before(start) + counts.decoded() + counts.lost;
    let is_whole = payload >= plan.framing.payload_before(planned.end);
    start..if is_whole {
        planned.end
    } else {
        plan.framing.length(payload).max(start)
    }
}
