//! Latency and frame counts of a real-time run.

use hdrhistogram::Histogram;

/// Nanoseconds, to three digits. Recording never allocates.
#[derive(Debug, Clone)]
pub(crate) struct Latency(pub(crate) Histogram<u64>);

impl Latency {
    /// A day. Anything longer is recorded as this.
    const LONGEST: u64 = 86_400_000_000_000;

    pub(crate) fn new() -> Self {
        Self(Histogram::new_with_bounds(1, Self::LONGEST, 3).expect("the bounds are valid"))
    }

    pub(crate) fn record(&mut self, nanos: u64) {
        self.0.saturating_record(nanos);
    }
}

/// When things happened to one frame, in nanoseconds from the start of the run.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Stamps {
    /// From the schedule, not from the clock, so that a stall before the transmitter is counted.
    pub(crate) release: u64,
    /// When each stage began and ended its work.
    pub(crate) stages: [(u64, u64); 3],
}

#[derive(Debug, Clone)]
pub(crate) struct Timing {
    pub(crate) end_to_end: Latency,
    /// Waiting and computing, for each stage. A frame's six parts add up to its end-to-end latency.
    pub(crate) stages: [(Latency, Latency); 3],
    pub(crate) sent: u64,
    pub(crate) lost: u64,
    pub(crate) late: u64,
    /// When the last frame was decoded.
    pub(crate) finished: u64,
    /// The stages on each thread.
    pub(crate) placement: Vec<String>,
}

impl Timing {
    pub(crate) fn new() -> Self {
        Self {
            end_to_end: Latency::new(),
            stages: std::array::from_fn(|_| (Latency::new(), Latency::new())),
            sent: 0,
            lost: 0,
            late: 0,
            finished: 0,
            placement: Vec::new(),
        }
    }

    pub(crate) fn decoded(&self) -> u64 {
        self.end_to_end.0.len()
    }

    pub(crate) fn record(&mut self, stamps: &Stamps, deadline: u64) {
        let mut ready = stamps.release;
        for ((waiting, computing), (began, ended)) in self.stages.iter_mut().zip(stamps.stages) {
            waiting.record(began.saturating_sub(ready));
            computing.record(ended.saturating_sub(began));
            ready = ended;
        }
        let latency = ready.saturating_sub(stamps.release);
        self.end_to_end.record(latency);
        self.late += u64::from(latency > deadline);
        self.finished = ready;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stall_before_the_transmitter_counts_from_the_schedule() {
        let mut timing = Timing::new();
        timing.record(&Stamps { release: 100, stages: [(900, 910), (930, 960), (1000, 1050)] }, 949);
        assert_eq!((timing.end_to_end.0.max(), timing.late), (950, 1));
        let parts = timing.stages.map(|(waiting, computing)| (waiting.0.max(), computing.0.max()));
        assert_eq!(parts, [(800, 10), (20, 30), (40, 50)]);
    }
}
