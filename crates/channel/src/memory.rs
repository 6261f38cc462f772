//! How long a trace stays alike, which decides how many fades it holds.
//!
//! Everything is measured on powers. Phases say nothing here: a sounder's oscillator can scramble them
//! from step to step while the fade stays the same.

use crate::Trace;

/// Fades are followed on at most this many pairs of an antenna and a user.
const MOST_PATHS: usize = 128;
/// A fade is half over when the autocorrelation of its power has fallen to this.
const FADED: f64 = 0.2;
/// With a larger share of the powers' variance frozen in time, the trace is a single fade. Unequal
/// antennas under Rayleigh fading never reach it.
const FROZEN: f64 = 0.5;
/// An autocorrelation that comes back to this means that the trace repeats itself.
const REPEATED: f64 = 0.8;
/// The products in the quick look for a repeat at each lag, and the most lags that get a full look.
const GLANCE: usize = 512;
const MOST_CANDIDATES: usize = 16;
/// Neighbouring stretches are alike when their means correlate by this much, and by so many standard errors.
const ALIKE: f64 = 0.3;
const BEYOND_CHANCE: f64 = 4.0;

/// A trace's own course in time. All lengths are in steps, from 1 to the length of the trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceMemory {
    /// How long a fade at one antenna lasts: half a period, for Jakes fading.
    pub fade: usize,
    /// How long a change in a user's whole power lasts, or in how alike two users' channels are. Blockage
    /// and shadowing make this longer than a fade.
    pub shadow: usize,
    /// After how many steps the trace repeats itself. If it does not, this is its length.
    pub period: usize,
}

impl Trace {
    /// Measures the trace's memory, in a few passes over it.
    pub fn memory(&self) -> TraceMemory {
        let (steps, ..) = self.dim();
        let powers = Fluctuations::of(self);
        if powers.frozen_share > FROZEN {
            return TraceMemory {
                fade: steps,
                shadow: steps,
                period: steps,
            };
        }
        let faded = powers.first_faded_lag();
        let period = powers.period(faded).unwrap_or(steps);
        let fade = if faded == 1 { 1 } else { 2 * faded };
        let shadow = self.gram_series().map(longest_likeness).fold(1, usize::max);
        TraceMemory {
            fade: fade.min(period),
            shadow: shadow.min(period),
            period,
        }
    }

    /// The magnitude of each entry of GᴴG over time, which is all that the received energy depends on.
    fn gram_series(&self) -> impl Iterator<Item = Vec<f64>> {
        let (steps, antennas, users) = self.dim();
        let pairs = (0..users).flat_map(|first| (0..=first).map(move |second| (first, second)));
        pairs.map(move |(first, second)| {
            let entry = |step: usize| {
                let of_user = |user: usize| &self.row(step as u64)[user * antennas..][..antennas];
                let products = of_user(first)
                    .iter()
                    .zip(of_user(second))
                    .map(|(a, b)| a * b.conj());
                let wide = products.map(|z| num_complex::Complex64::new(z.re.into(), z.im.into()));
                wide.sum::<num_complex::Complex64>().norm_sqr().sqrt()
            };
            (0..steps).map(entry).collect()
        })
    }
}

/// The powers of some paths, each less its mean over time, in units of its user's mean power.
struct Fluctuations {
    /// Step after step.
    values: Vec<f32>,
    paths: usize,
    variance: f64,
    /// The largest share of any user's variance that lies between the paths' means.
    frozen_share: f64,
}

impl Fluctuations {
    fn of(trace: &Trace) -> Self {
        let (steps, antennas, users) = trace.dim();
        let followed = (MOST_PATHS / users).clamp(1, antennas);
        let paths = followed * users;
        let mut values = vec![0.0; steps * paths];
        let mut frozen_share = 0f64;
        for (user, unit) in trace
            .mean_powers()
            .into_iter()
            .enumerate()
            .filter(|(_, unit)| *unit > 0.0)
        {
            let mut frozen = 0.0;
            let mut moving = 0.0;
            for path in 0..followed {
                let place = user * antennas + path * antennas / followed;
                let power =
                    |step: usize| f64::from(trace.row(step as u64)[place].norm_sqr()) / unit;
                let mean = (0..steps).map(power).sum::<f64>() / steps as f64;
                frozen += (mean - 1.0).powi(2);
                for step in 0..steps {
                    let fluctuation = power(step) - mean;
                    moving += fluctuation * fluctuation / steps as f64;
                    values[step * paths + user * followed + path] = fluctuation as f32;
                }
            }
            // Below this there is only the rounding of the file's numbers.
            let moves = moving > 1e-10 * followed as f64;
            frozen_share = frozen_share.max(if moves {
                frozen / (frozen + moving)
            } else {
                1.0
            });
        }
        let variance = mean_product(&values, &values);
        Self {
            values,
            paths,
            variance,
            frozen_share,
        }
    }

    fn steps(&self) -> usize {
        self.values.len() / self.paths
    }

    fn correlation(&self, lag: usize) -> f64 {
        mean_product(&self.values, &self.values[lag * self.paths..]) / self.variance
    }

    fn first_faded_lag(&self) -> usize {
        let mut lag = 1;
        while lag < self.steps() && self.correlation(lag) >= FADED {
            lag += lag.div_ceil(3);
        }
        lag
    }

    /// The first lag, past the `faded` one, at which the trace is like itself again.
    fn period(&self, faded: usize) -> Option<usize> {
        let start = &self.values[..GLANCE.min(self.values.len() / 2)];
        let like_the_start = REPEATED * mean_product(start, start);
        let glance =
            |lag: &usize| mean_product(start, &self.values[lag * self.paths..]) > like_the_start;
        let mut lags = faded + 1..=self.steps() / 2;
        for _ in 0..MOST_CANDIDATES {
            let first = lags.find(glance)?;
            let last = lags.by_ref().take_while(glance).last().unwrap_or(first);
            let middle = first.midpoint(last);
            if self.correlation(middle) > REPEATED {
                return Some(middle);
            }
        }
        None
    }
}

/// Over the length of the shorter.
fn mean_product(a: &[f32], b: &[f32]) -> f64 {
    let sum: f64 = a
        .iter()
        .zip(b)
        .map(|(a, b)| f64::from(*a) * f64::from(*b))
        .sum();
    sum / a.len().min(b.len()).max(1) as f64
}

/// Twice the longest stretch whose mean is like its neighbour's, or 1. Averaging brings out a slow change
/// that the fading hides from step to step.
fn longest_likeness(mut means: Vec<f64>) -> usize {
    let mut stretch = 1;
    let mut longest = 1;
    while means.len() > 4 {
        let count = means.len() as f64;
        let centre = means.iter().sum::<f64>() / count;
        let variance: f64 = means.iter().map(|mean| (mean - centre).powi(2)).sum();
        let covariance: f64 = means
            .windows(2)
            .map(|pair| (pair[0] - centre) * (pair[1] - centre))
            .sum();
        stretch *= 2;
        if covariance > variance * ALIKE.max(BEYOND_CHANCE / count.sqrt()) {
            longest = stretch;
        }
        means = means
            .chunks_exact(2)
            .map(|pair| pair[0].midpoint(pair[1]))
            .collect();
    }
    longest
}
