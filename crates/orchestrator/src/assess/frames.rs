//! Budgets on the frames of a run that streams: their loss, their lateness and their latency.

use super::advice;
use super::ruling::{at_most, within};
use crate::measure::{FrameCounts, Latency};
use crate::report::{Budget, Verdict, format};
use simolab_stats::{Rate, Spells};

/// A percentile is judged once this many samples are expected beyond it.
const SAMPLES_BEYOND: f64 = 10.0;
const ALPHA: f64 = 0.05;

pub(super) struct Frames<'a> {
    pub(super) counts: &'a FrameCounts,
    /// Whether lost frames count as late and as slower than any other. They do unless loss has a budget.
    pub(super) counts_lost: bool,
    pub(super) frame_symbols: f64,
}

impl Frames<'_> {
    pub(super) fn loss(&self, budget: Budget) -> Budget {
        self.share(budget, self.counts.lost.rate(self.counts.total()))
    }

    pub(super) fn lateness(&self, budget: Budget) -> Budget {
        let judged = |late: &Spells| self.share(budget.clone(), self.with_lost(late));
        allowing_for_the_host(judged(&self.counts.late), judged(&self.counts.own_late))
    }

    /// A pass needs more than the percentile of this run: the share of the frames beyond the limit must be
    /// shown to be below the one that the percentile allows.
    pub(super) fn latency(&self, budget: Budget, quantile: f64) -> Budget {
        let lost = if self.counts_lost {
            self.counts.lost.count()
        } else {
            0
        };
        let judged = |latency| percentile(budget.clone(), quantile, latency, lost);
        let mut budget = allowing_for_the_host(
            judged(&self.counts.latency),
            judged(&self.counts.own_latency),
        );
        let slow = self
            .counts
            .slow
            .iter()
            .find(|(limit, _)| *limit as f64 == budget.limit);
        let Some((_, slow)) = slow.filter(|_| budget.verdict == Verdict::Pass && quantile < 1.0)
        else {
            return budget;
        };
        let rate = self.with_lost(slow);
        let [_, most] = rate.interval(ALPHA);
        if most <= 1.0 - quantile {
            return budget;
        }
        budget.verdict = Verdict::Inconclusive;
        budget.detail += &format!(
            " in this run, but up to {} of the frames may be slower",
            format::rate(most)
        );
        let advice = simolab_stats::to_settle(rate, 1.0 - quantile, ALPHA, None);
        advice::with_symbols(budget, advice, rate.trials * self.frame_symbols)
    }

    fn with_lost(&self, events: &Spells) -> Rate {
        // Lost frames keep their places in time, so that they part the spells of the others.
        if self.counts_lost {
            return events.and(&self.counts.lost).rate(self.counts.total());
        }
        Rate {
            trials: self.counts.decoded as f64,
            ..events.rate(self.counts.total())
        }
    }

    /// A limit of 0 asks for none in this run, which no interval could show.
    fn share(&self, budget: Budget, rate: Rate) -> Budget {
        let Some(measured) = rate.value() else {
            return budget.with(Verdict::Inconclusive, "no frame was decoded");
        };
        let counted = format!("{} of {} frames", rate.events, rate.trials);
        if budget.limit == 0.0 {
            return at_most(budget, measured, &counted, format::rate);
        }
        let budget = within(
            budget,
            measured,
            rate.interval(ALPHA),
            &format!(", from {counted}"),
        );
        if budget.verdict != Verdict::Inconclusive {
            return budget;
        }
        let advice = simolab_stats::to_settle(rate, budget.limit, ALPHA, None);
        advice::with_symbols(budget, advice, rate.trials * self.frame_symbols)
    }
}

/// Takes a budget as measured, and as it would be without the host's stalls.
fn allowing_for_the_host(raw: Budget, own: Budget) -> Budget {
    let (verdict, words) = match (raw.verdict, own.verdict) {
        (Verdict::Fail, Verdict::Fail) => (Verdict::Fail, "and"),
        (Verdict::Fail, _) => (Verdict::Inconclusive, "but"),
        _ => return raw,
    };
    let detail = format!(
        "{}, {words} without the host's stalls {}",
        raw.detail, own.detail
    );
    raw.with(verdict, detail)
}

/// `lost` more frames never arrived.
fn percentile(budget: Budget, quantile: f64, latency: &Latency, lost: u64) -> Budget {
    let (decoded, total) = (latency.0.len() as f64, (latency.0.len() + lost) as f64);
    let needed = if quantile < 1.0 {
        (SAMPLES_BEYOND / (1.0 - quantile)).round()
    } else {
        1.0
    };
    if total < needed {
        return budget.with(
            Verdict::Inconclusive,
            format!("{total} frames are too few for this percentile, which needs {needed}"),
        );
    }
    if quantile * total > decoded {
        return budget.with(
            Verdict::Fail,
            format!("{lost} of {total} frames were lost, so this percentile never arrived"),
        );
    }
    let measured = latency.0.value_at_quantile(quantile * (total / decoded)) as f64;
    at_most(budget, measured, &format::nanos(measured), format::nanos)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Budgets;

    fn frames(counts: &FrameCounts) -> Frames<'_> {
        Frames {
            counts,
            counts_lost: true,
            frame_symbols: 32.0,
        }
    }

    /// 10,000 frames, of which those that `is_bad` picks take 2 µs and the others 1 µs.
    fn timed(budgets: &Budgets, is_bad: fn(u64) -> bool) -> FrameCounts {
        let mut counts = FrameCounts::new(Some(budgets));
        (0..10_000).for_each(|frame| {
            counts.record(Some([if is_bad(frame) { 2000 } else { 1000 }; 2]), 1500)
        });
        counts
    }

    #[test]
    fn one_burst_of_frames_proves_less_than_as_many_apart() {
        let budgets = crate::test_plan(&["budgets.latency.p99=1500 ns"])
            .scenario
            .budgets;
        let apart: fn(u64) -> bool = |frame| frame % 200 == 0;
        for (is_bad, verdict) in [
            (apart, Verdict::Pass),
            (|frame| frame < 50, Verdict::Inconclusive),
        ] {
            let late = timed(&budgets, is_bad);
            assert_eq!(
                frames(&late).lateness(Budget::new("", 0.01)).verdict,
                verdict
            );
            assert_eq!(
                frames(&late).latency(Budget::new("", 1500.0), 0.99).verdict,
                verdict
            );
            assert_eq!(
                frames(&late).lateness(Budget::new("", 0.0)).verdict,
                Verdict::Fail
            );
            assert_eq!(
                frames(&late).loss(Budget::new("", 0.0)).verdict,
                Verdict::Pass
            );

            let mut lossy = FrameCounts::new(None);
            (0..10_000).for_each(|frame| {
                if is_bad(frame) {
                    lossy.lose(1)
                } else {
                    lossy.record(None, 0)
                }
            });
            assert_eq!(frames(&lossy).loss(Budget::new("", 0.01)).verdict, verdict);
        }
    }

    #[test]
    fn a_percentile_needs_samples_and_ranks_lost_frames_last() {
        let mut latency = Latency::new();
        (1..=1000).for_each(|nanos| latency.record(nanos));
        let judged = |quantile, limit, lost| {
            percentile(Budget::new("", limit), quantile, &latency, lost).verdict
        };
        assert_eq!(judged(0.99, 990.0, 0), Verdict::Pass);
        assert_eq!(judged(0.99, 989.0, 0), Verdict::Fail);
        assert_eq!(judged(0.999, 1e9, 0), Verdict::Inconclusive);
        assert_eq!(judged(0.5, 600.0, 0), Verdict::Pass);
        assert_eq!(judged(0.5, 600.0, 400), Verdict::Fail);
        assert_eq!(judged(0.99, 1e9, 20), Verdict::Fail);
    }
}
