//! What describes a channel: the parts fixed for a run, and those that may change in it.

use crate::SimdPath;

/// The most users on one channel.
pub(crate) const MAX_USERS: usize = 8;

/// A parameter is outside its range.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ChannelError(pub(crate) &'static str);

pub(crate) fn require(condition: bool, rule: &'static str) -> Result<(), ChannelError> {
    if condition { Ok(()) } else { Err(ChannelError(rule)) }
}

/// How the small-scale fading G moves in time.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Fading {
    /// G is drawn afresh after this many symbols, and constant in between.
    Block(u64),
}

/// The parts of a channel that are fixed for a run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Model {
    /// Receive antennas, N.
    pub antennas: usize,
    /// Transmitters, K: 1 to 8.
    pub users: usize,
    /// The fading's course in time.
    pub fading: Fading,
    /// The instruction set to compute with.
    pub simd: SimdPath,
}

impl Model {
    /// A fresh G for every symbol, on the fastest instruction set.
    pub fn new(antennas: usize, users: usize) -> Self {
        Self { antennas, users, fading: Fading::Block(1), simd: SimdPath::best() }
    }

    pub(crate) fn validate(&self) -> Result<(), ChannelError> {
        require(self.antennas > 0, "a channel needs an antenna")?;
        require((1..=MAX_USERS).contains(&self.users), "a channel has 1 to 8 users")?;
        match self.fading {
            Fading::Block(symbols) => require(symbols > 0, "a fading block lasts at least one symbol"),
        }
    }
}

/// The parts of a channel that may change from one symbol to the next.
///
/// Samples are `f32`, so choose a unit of power that keeps them near 1, such as the noise power.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Conditions {
    /// Each user's linear power gain, β. Entries past the last user are ignored.
    pub path_gains: [f64; MAX_USERS],
    /// The noise power at each antenna, σ².
    pub noise_power: f64,
}

impl Conditions {
    /// i.i.d. Rayleigh fading. Users without an entry in `path_gains` are not heard.
    pub fn new(path_gains: &[f64], noise_power: f64) -> Self {
        Self { path_gains: std::array::from_fn(|k| path_gains.get(k).copied().unwrap_or(0.0)), noise_power }
    }

    pub(crate) fn validate(&self) -> Result<(), ChannelError> {
        let power = |x: &f64| x.is_finite() && *x >= 0.0;
        require(
            self.path_gains.iter().chain([&self.noise_power]).all(power),
            "path gains and the noise power must be finite and not negative",
        )
    }
}
