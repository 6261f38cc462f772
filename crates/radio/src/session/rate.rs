//! Measures the rate at which a radio's rows arrive.
//!
//! Rows come late by any amount but never early, so each stretch of time is marked by its most punctual
//! arrival. A stretch whose rate is far from the median holds a pause, and is left out.

use std::collections::VecDeque;

/// Stretches grow from the first length to the full one, so that a rough rate is known at once. In seconds.
const FIRST_STRETCH: f64 = 0.01;
const FULL_STRETCH: f64 = 0.25;
const KEPT_STRETCHES: usize = 256;
const RECENT_STRETCHES: usize = 16;
/// A stretch may differ from the median by this share and this many seconds.
const TOLERATED_SHARE: f64 = 0.005;
const TOLERATED_TIME: f64 = 0.001;
/// Until this many agree, the rate is taken to be what it was.
const LEAST_AGREEING: usize = 3;
/// A rate that rests on fewer seconds than this is not reported.
const LEAST_EVIDENCE: f64 = 0.1;

/// Rows and seconds: either since the session began, or between two arrivals.
#[derive(Debug, Clone, Copy, Default)]
struct Span {
    rows: f64,
    seconds: f64,
}

impl Span {
    fn rate(self) -> f64 {
        self.rows / self.seconds
    }
}

#[derive(Debug)]
pub(super) struct RateMeter {
    /// Rows in a second, of late.
    pub(super) recent: f64,
    stretches: VecDeque<Span>,
    length: f64,
    ends: f64,
    /// The most punctual arrivals of the stretch before and of this one.
    earlier: Option<Span>,
    best: Option<Span>,
}

impl RateMeter {
    pub(super) fn new(nominal: f64) -> Self {
        Self {
            recent: nominal,
            stretches: VecDeque::with_capacity(KEPT_STRETCHES),
            length: FIRST_STRETCH,
            ends: 0.0,
            earlier: None,
            best: None,
        }
    }

    /// By `seconds`, `rows` have come in all.
    pub(super) fn handle_arrival(&mut self, seconds: f64, rows: f64) {
        if seconds >= self.ends {
            self.close_stretch();
            self.ends = seconds + self.length;
            self.length = (1.5 * self.length).min(FULL_STRETCH);
        }
        let beats = |best: Span| rows - best.rows >= self.recent * (seconds - best.seconds);
        if self.best.is_none_or(beats) {
            self.best = Some(Span { rows, seconds });
        }
    }

    /// An unknown number of rows is missing here.
    pub(super) fn handle_restart(&mut self) {
        self.earlier = None;
        self.best = None;
    }

    fn close_stretch(&mut self) {
        let Some(best) = self.best.take() else {
            return;
        };
        let Some(earlier) = self.earlier else {
            self.earlier = Some(best);
            return;
        };
        let stretch = Span {
            rows: best.rows - earlier.rows,
            seconds: best.seconds - earlier.seconds,
        };
        // Two marks on either side of a border say nothing about the rate.
        if stretch.seconds < self.length / 4.0 || stretch.rows <= 0.0 {
            return;
        }
        self.earlier = Some(best);
        if self.stretches.len() == KEPT_STRETCHES {
            self.stretches.pop_front();
        }
        self.stretches.push_back(stretch);
        self.recent = self
            .steady(RECENT_STRETCHES)
            .map_or(self.recent, Span::rate);
    }

    /// The sum of those among the latest `count` stretches that agree with their median, if enough do.
    fn steady(&self, count: usize) -> Option<Span> {
        let mut sorted = [Span::default(); KEPT_STRETCHES];
        let sorted = &mut sorted[..count.min(self.stretches.len())];
        for (place, stretch) in sorted.iter_mut().zip(self.stretches.iter().rev()) {
            *place = *stretch;
        }
        sorted.sort_unstable_by(|a, b| a.rate().total_cmp(&b.rate()));
        // Each has one vote, so that a long pause cannot outvote the short stretches at the start.
        let median = sorted.get(sorted.len() / 2)?.rate();
        let agrees = |stretch: &&Span| {
            (stretch.rows / median - stretch.seconds).abs()
                <= TOLERATED_SHARE * stretch.seconds + TOLERATED_TIME
        };
        let add = |sum: Span, stretch: &Span| Span {
            rows: sum.rows + stretch.rows,
            seconds: sum.seconds + stretch.seconds,
        };
        let agreeing = sorted.iter().filter(agrees);
        (agreeing.clone().count() >= LEAST_AGREEING).then(|| agreeing.fold(Span::default(), add))
    }

    /// Rows in a second, over about the latest minute.
    pub(super) fn measured(&self) -> Option<f64> {
        let steady = self.steady(KEPT_STRETCHES)?;
        (steady.seconds >= LEAST_EVIDENCE).then(|| steady.rate())
    }
}
