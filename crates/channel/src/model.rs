//! What describes a channel: the parts fixed for a run, and those that may change in it.

use std::sync::Arc;

use crate::error::require;
use crate::{Amplifier, ChannelError, Interferer, Oscillator, ReceiverFaults, SimdPath, Trace};

/// The most users on one channel.
pub(crate) const MAX_USERS: usize = 8;

/// How the small-scale fading G moves in time.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Fading {
    /// G is drawn afresh after this many symbols, and constant in between.
    Block(u64),
    /// G moves with the Jakes spectrum. The value is the Doppler frequency over the symbol rate, up to ¼.
    Doppler(f64),
    /// G steps through a measured trace, holding each matrix for this many symbols, and starts over
    /// at its end.
    Trace(Arc<Trace>, u64),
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
        Self {
            antennas,
            users,
            fading: Fading::Block(1),
            simd: SimdPath::best(),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), ChannelError> {
        require(self.antennas > 0, "a channel needs an antenna")?;
        require(
            (1..=MAX_USERS).contains(&self.users),
            "a channel has 1 to 8 users",
        )?;
        match &self.fading {
            Fading::Block(symbols) => {
                require(*symbols > 0, "a fading block lasts at least one symbol")
            }
            Fading::Doppler(frequency) => require(
                *frequency > 0.0 && *frequency <= 0.25,
                "the Doppler frequency is above 0, and at most a quarter of the symbol rate",
            ),
            Fading::Trace(trace, symbols) => {
                let (_, antennas, users) = trace.dim();
                require(
                    (antennas, users) == (self.antennas, self.users),
                    "the trace has other antennas or users",
                )?;
                require(*symbols > 0, "a step of a trace lasts at least one symbol")
            }
        }
    }

    /// Roughly the memory that one [`Emulator`](crate::Emulator) takes, without the trace.
    pub fn memory_bytes(&self) -> u64 {
        let matrices = if matches!(self.fading, Fading::Doppler(_)) {
            crate::doppler::TAPS + 8
        } else {
            2
        };
        8 * self.antennas as u64 * (matrices * self.users + 6) as u64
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
    /// The Rician K, linear: the power of the line of sight over that of the scattering. 0 is Rayleigh.
    pub k_factor: f64,
    /// Each user's direction from the broadside of a half-wavelength linear array, in radians.
    pub angles: [f64; MAX_USERS],
    /// ρ: the scattering at antennas i and j has the covariance ρ^|i−j|.
    pub correlation: f64,
    /// Each user's transmitter.
    pub amplifiers: [Amplifier; MAX_USERS],
    /// Each user's oscillator. Only an [`Emulator`](crate::Emulator) plays it.
    pub oscillators: [Oscillator; MAX_USERS],
    /// Another system in the band.
    pub interferer: Interferer,
    /// The receiver's front end.
    pub receiver: ReceiverFaults,
}

impl Conditions {
    /// i.i.d. Rayleigh fading and ideal hardware. Users without an entry in `path_gains` are not heard.
    pub fn new(path_gains: &[f64], noise_power: f64) -> Self {
        Self {
            path_gains: std::array::from_fn(|k| path_gains.get(k).copied().unwrap_or(0.0)),
            noise_power,
            k_factor: 0.0,
            angles: [0.0; MAX_USERS],
            correlation: 0.0,
            amplifiers: Default::default(),
            oscillators: Default::default(),
            interferer: Interferer::default(),
            receiver: ReceiverFaults::default(),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), ChannelError> {
        let power = |x: &f64| x.is_finite() && *x >= 0.0;
        require(
            self.path_gains.iter().chain([&self.noise_power]).all(power),
            "path gains and the noise power must be finite and not negative",
        )?;
        require(
            power(&self.k_factor),
            "the K-factor must be finite and not negative",
        )?;
        require(
            self.angles.iter().all(|angle| angle.is_finite()),
            "angles must be finite",
        )?;
        require(
            (0.0..=1.0).contains(&self.correlation),
            "the correlation is from 0 to 1",
        )?;
        self.amplifiers.iter().try_for_each(Amplifier::validate)?;
        self.oscillators.iter().try_for_each(Oscillator::validate)?;
        self.interferer.validate()
    }
}
