//! Latency and frame counts of a real-time run.

use std::ops::Range;

use simolab_stats::Spells;

use super::Latency;
use crate::plan::TimingPlan;
use crate::report::HostStalls;
use crate::scenario::Budgets;

/// When things happened to one frame, in nanoseconds from the start of the run.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Stamps {
    /// From the schedule, not from the clock, so that a stall before the transmitter is counted.
    pub(crate) release: u64,
    /// When each stage began and ended its work.
    pub(crate) stages: [(u64, u64); 3],
}

/// The frames of the whole run or of one segment.
#[derive(Debug, Clone)]
pub(crate) struct FrameCounts {
    /// End to end. A replay times nothing.
    pub(crate) latency: Latency,
    /// The same less what the host's stalls explain.
    pub(crate) own_latency: Latency,
    pub(crate) decoded: u64,
    pub(crate) lost: Spells,
    pub(crate) late: Spells,
    pub(crate) own_late: Spells,
    /// The frames beyond the limit of each budget on a percentile.
    pub(crate) slow: Vec<(u64, Spells)>,
}

impl FrameCounts {
    pub(crate) fn new(budgets: Option<&Budgets>) -> Self {
        let percentiles = budgets
            .iter()
            .flat_map(|budgets| &budgets.latency)
            .flat_map(|latency| latency.iter());
        Self {
            latency: Latency::new(),
            own_latency: Latency::new(),
            decoded: 0,
            lost: Spells::default(),
            late: Spells::default(),
            own_late: Spells::default(),
            slow: percentiles
                .map(|(.., limit)| (limit.nanos(), Spells::default()))
                .collect(),
        }
    }

    pub(crate) fn total(&self) -> u64 {
        self.decoded + self.lost.count()
    }

    pub(crate) fn record(&mut self, latencies: Option<[u64; 2]>, deadline: u64) {
        let frame = self.total();
        self.decoded += 1;
        let Some([latency, own]) = latencies else {
            return;
        };
        self.latency.record(latency);
        self.own_latency.record(own);
        let this_one_if = |is_beyond: bool| frame..frame + u64::from(is_beyond);
        self.late.add(this_one_if(latency > deadline));
        self.own_late.add(this_one_if(own > deadline));
        for (limit, slow) in &mut self.slow {
            slow.add(this_one_if(latency > *limit));
        }
    }

    pub(crate) fn lose(&mut self, frames: u64) {
        self.lost.add(self.total()..self.total() + frames);
    }
}

/// Works out how much of each frame's latency is the host's doing.
///
/// A stall delays the frames under way and the backlog behind them. The debt is paid off as the
/// backlog drains: it never covers more than a frame's latency above the lowest so far.
#[derive(Debug, Clone)]
struct StallDebt {
    stalled: u64,
    debt: u64,
    floor: u64,
}

impl StallDebt {
    /// Takes the time that the host has taken from all threads so far.
    fn own_latency(&mut self, latency: u64, stalled: u64, computing: u64) -> u64 {
        let new = stalled.saturating_sub(std::mem::replace(&mut self.stalled, stalled));
        // Until a frame has come through unhindered, its work stands in for the lowest latency.
        self.floor = self.floor.min(if self.debt + new == 0 {
            latency
        } else {
            computing.max(latency.saturating_sub(self.debt + new))
        });
        self.debt = (self.debt + new).min(latency.saturating_sub(self.floor));
        latency - self.debt
    }
}

/// The latencies in one bin of the time series.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LatencyBin {
    pub(crate) frames: u64,
    pub(crate) sum: f64,
    pub(crate) max: u64,
}

/// A frame belongs to the segment and the bin of its first symbol.
#[derive(Debug, Clone)]
pub(crate) struct Timing {
    pub(crate) whole: FrameCounts,
    /// Empty if there is only one, and it has no budgets of its own.
    segments: Vec<FrameCounts>,
    pub(crate) series: Vec<LatencyBin>,
    /// Waiting and computing, for each stage. A frame's six parts add up to its end-to-end latency.
    pub(crate) stages: [(Latency, Latency); 3],
    /// As counted by the transmitter.
    pub(crate) sent: u64,
    /// Those of them that found no buffer.
    pub(crate) dropped: u64,
    /// When the last frame was decoded.
    pub(crate) finished: u64,
    /// The stages on each thread.
    pub(crate) placement: Vec<String>,
    /// The number of lanes, if the frames are spread over lanes rather than the stages over threads.
    pub(crate) lanes: Option<u64>,
    pub(crate) stalls: HostStalls,
    stall_debt: StallDebt,
    /// The least time that the slowest stage, or all lanes together, have needed for a frame.
    bottleneck: u64,
}

impl Timing {
    pub(crate) fn new(plan: &TimingPlan) -> Self {
        let budgets = plan.budgets;
        let segments = plan.script.segments.iter();
        Self {
            whole: FrameCounts::new(Some(budgets)),
            segments: segments
                .filter(|_| plan.script.segments.len() > 1 || !budgets.segments.is_empty())
                .map(|segment| FrameCounts::new(budgets.segments.get(&segment.name)))
                .collect(),
            series: vec![
                LatencyBin::default();
                plan.pacing.symbols.div_ceil(plan.bin_symbols) as usize
            ],
            stages: std::array::from_fn(|_| (Latency::new(), Latency::new())),
            sent: 0,
            dropped: 0,
            finished: 0,
            placement: Vec::new(),
            lanes: None,
            stalls: HostStalls::default(),
            stall_debt: StallDebt {
                stalled: 0,
                debt: 0,
                floor: u64::MAX,
            },
            bottleneck: u64::MAX,
        }
    }

    pub(crate) fn segment(&self, index: usize) -> &FrameCounts {
        self.segments.get(index).unwrap_or(&self.whole)
    }

    /// The whole run, and then each segment.
    pub(crate) fn scopes_mut(&mut self) -> impl Iterator<Item = &mut FrameCounts> {
        [&mut self.whole].into_iter().chain(&mut self.segments)
    }

    /// `stalled` is the time that the host has taken from all threads so far.
    pub(crate) fn record(
        &mut self,
        plan: &TimingPlan,
        first_symbol: u64,
        stamps: &Stamps,
        stalled: u64,
    ) {
        let mut ready = stamps.release;
        for ((waiting, computing), (began, ended)) in self.stages.iter_mut().zip(stamps.stages) {
            waiting.record(began.saturating_sub(ready));
            computing.record(ended.saturating_sub(began));
            ready = ended;
        }
        self.finished = ready;
        let latency = ready.saturating_sub(stamps.release);
        let work = stamps
            .stages
            .map(|(began, ended)| ended.saturating_sub(began));
        // Even its best time leaves an overloaded stage a backlog, which no stall excuses. A radio is
        // left out, as it works on many frames at once.
        let slowest = match self.lanes {
            Some(lanes) => work.iter().sum::<u64>() / lanes,
            None if plan.has_radio => work[0].max(work[2]),
            None => work[0].max(work[1]).max(work[2]),
        };
        self.bottleneck = self.bottleneck.min(slowest);
        let backlog = self
            .whole
            .decoded
            .saturating_mul(self.bottleneck)
            .saturating_sub(stamps.release);
        let own = self
            .stall_debt
            .own_latency(latency, stalled, work.iter().sum())
            .max(backlog.min(latency));
        self.count(plan, first_symbol, Some([latency, own]));
        let bin = &mut self.series[(first_symbol / plan.bin_symbols) as usize];
        *bin = LatencyBin {
            frames: bin.frames + 1,
            sum: bin.sum + latency as f64,
            max: bin.max.max(latency),
        };
    }

    pub(crate) fn count(
        &mut self,
        plan: &TimingPlan,
        first_symbol: u64,
        latency: Option<[u64; 2]>,
    ) {
        self.whole.record(latency, plan.pacing.deadline);
        if let Some(segment) = self.segments.get_mut(plan.script.segment_at(first_symbol)) {
            segment.record(latency, plan.pacing.deadline);
        }
    }

    pub(crate) fn lose(&mut self, plan: &TimingPlan, frames: Range<u64>) {
        self.whole.lose(frames.end - frames.start);
        let frame_at = |symbol: u64| {
            symbol
                .div_ceil(plan.pacing.frame_symbols as u64)
                .clamp(frames.start, frames.end)
        };
        for (counts, segment) in self.segments.iter_mut().zip(&plan.script.segments) {
            counts.lose(frame_at(segment.symbols.end) - frame_at(segment.symbols.start));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stall_excuses_its_backlog_and_nothing_later() {
        let mut stall_debt = StallDebt {
            stalled: 0,
            debt: 0,
            floor: u64::MAX,
        };
        // Latency and the stalls so far: a stall of 300 that drains, one that delays no frame, and a spike.
        let frames = [
            (10, 0),
            (310, 300),
            (210, 300),
            (110, 300),
            (10, 300),
            (10, 900),
            (500, 900),
            (450, 940),
        ];
        assert_eq!(
            frames.map(|(latency, stalled)| stall_debt.own_latency(latency, stalled, 8)),
            [10, 10, 8, 8, 8, 8, 498, 408]
        );
    }

    #[test]
    fn no_stall_excuses_the_backlog_of_an_overloaded_stage() {
        let plan = crate::test_plan(&[]);
        let plan = plan.timing();
        let mut timing = Timing::new(&plan);
        // A frame is due every 10 ns and takes 100, while another thread stalls all the time.
        for (frame, began) in (0..10).map(|frame| (frame, 100 * frame)) {
            let stages = [
                (began, began),
                (began, began + 100),
                (began + 100, began + 100),
            ];
            timing.record(
                &plan,
                0,
                &Stamps {
                    release: 10 * frame,
                    stages,
                },
                began + 100,
            );
        }
        assert_eq!(
            (
                timing.whole.latency.0.max(),
                timing.whole.own_latency.0.max()
            ),
            (910, 810)
        );
    }

    #[test]
    fn a_stall_before_the_transmitter_counts_from_the_schedule() {
        let plan = crate::test_plan(&["run.deadline=949 ns"]);
        let plan = plan.timing();
        let mut timing = Timing::new(&plan);
        timing.record(
            &plan,
            0,
            &Stamps {
                release: 100,
                stages: [(900, 910), (930, 960), (1000, 1050)],
            },
            0,
        );
        assert_eq!(
            (timing.whole.latency.0.max(), timing.whole.late.count()),
            (950, 1)
        );
        let parts = timing
            .stages
            .map(|(waiting, computing)| (waiting.0.max(), computing.0.max()));
        assert_eq!(parts, [(800, 10), (20, 30), (40, 50)]);
    }
}
