//! What real hardware does to a signal, in parts that can be used alone or in a chain.

use fearless_simd::dispatch;
use num_complex::Complex32;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::error::require;
use crate::gaussian::{Stream, standard_normals};
use crate::{ChannelError, SimdPath};

fn is_power(value: f64) -> bool {
    value.is_finite() && value >= 0.0
}

/// A transmitter that cannot switch fully off and that compresses. The default is ideal.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Amplifier {
    /// The output power in the off state, in the unit of |x|².
    pub leakage: f64,
    /// The output power that is never passed, in the same unit.
    pub saturation: f64,
    /// Rapp's p: the larger, the sharper the knee.
    pub smoothness: f64,
}

impl Default for Amplifier {
    fn default() -> Self {
        Self {
            leakage: 0.0,
            saturation: f64::INFINITY,
            smoothness: 2.0,
        }
    }
}

impl Amplifier {
    pub(crate) fn validate(&self) -> Result<(), ChannelError> {
        require(
            is_power(self.leakage),
            "the leakage must be finite and not negative",
        )?;
        require(
            self.saturation > 0.0 && self.smoothness > 0.0,
            "the saturation and the smoothness must be positive",
        )
    }

    #[inline]
    pub(crate) fn is_ideal(&self) -> bool {
        self.leakage == 0.0 && self.saturation == f64::INFINITY
    }

    /// The output for the input `x`. The phase is kept.
    #[inline]
    pub fn apply(&self, x: Complex32) -> Complex32 {
        if self.is_ideal() {
            return x;
        }
        let input = f64::from(x.norm_sqr());
        let driven = input.max(self.leakage);
        // P/(1 + (P/S)^p)^(1/p) is symmetric in P and S, and this way round it cannot overflow.
        let (low, high) = (driven.min(self.saturation), driven.max(self.saturation));
        let output = low
            / libm::pow(
                1.0 + libm::pow(low / high, self.smoothness),
                self.smoothness.recip(),
            );
        if input > 0.0 {
            x * (output / input).sqrt() as f32
        } else {
            Complex32::from(output.sqrt() as f32)
        }
    }
}

/// A converter that clips I and Q, and rounds them to evenly spaced levels with none at zero.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Adc {
    /// The square of the value at which I or Q clips, in the unit of |y|².
    pub full_scale: f64,
    /// From 1 to 24. Without it the converter only clips.
    pub bits: Option<u8>,
}

impl Adc {
    /// A converter with these two fields.
    pub fn new(full_scale: f64, bits: Option<u8>) -> Self {
        Self { full_scale, bits }
    }

    #[inline(always)]
    fn apply(&self, values: &mut [f32]) {
        let rail = self.full_scale.sqrt() as f32;
        let Some(bits) = self.bits else {
            return values.iter_mut().for_each(|x| *x = x.max(-rail).min(rail));
        };
        let half = (1u32 << (bits - 1)) as f32;
        let (step, per_step) = (rail / half, half / rail);
        values
            .iter_mut()
            .for_each(|x| *x = ((*x * per_step).floor().max(-half).min(half - 1.0) + 0.5) * step);
    }
}

/// The faults between the antennas and the samples, in the order in which they act. The default is ideal.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct ReceiverFaults {
    /// The standard deviation of the antennas' log-normal gains, in dB.
    pub gain_mismatch_db: f64,
    /// Antennas that deliver neither signal nor noise. The seed picks them.
    pub dead_antennas: usize,
    /// The power of a constant added to every antenna, in the unit of |y|².
    pub dc_power: f64,
    /// The converter.
    pub adc: Option<Adc>,
}

/// Applies [`ReceiverFaults`] to the samples of an array.
#[derive(Debug, Clone)]
pub struct FrontEnd {
    simd: SimdPath,
    faults: ReceiverFaults,
    /// For each antenna, a standard normal for its gain and its place in the order of failing.
    draws: Vec<(f32, usize)>,
    /// The amplitude gain of each real value.
    gains: Vec<f32>,
}

impl FrontEnd {
    /// An ideal front end, whose later faults follow from `seed`.
    pub fn new(antennas: usize, seed: u64, simd: SimdPath) -> Self {
        let lottery = standard_normals(seed, Stream::Antennas, 1, antennas);
        let mut order: Vec<usize> = (0..antennas).collect();
        order.sort_by(|a, b| lottery[*a].total_cmp(&lottery[*b]));
        let draws = standard_normals(seed, Stream::Antennas, 0, antennas)
            .into_iter()
            .zip(order)
            .collect();
        Self {
            simd,
            faults: ReceiverFaults::default(),
            draws,
            gains: vec![1.0; 2 * antennas],
        }
    }

    /// Changes the faults. Antennas keep their draws, so those that are dead stay dead as more fail.
    pub fn set_faults(&mut self, faults: &ReceiverFaults) -> Result<(), ChannelError> {
        require(
            is_power(faults.gain_mismatch_db) && is_power(faults.dc_power),
            "the mismatch and the DC power must be finite and not negative",
        )?;
        require(
            faults.dead_antennas <= self.draws.len(),
            "more antennas are dead than there are",
        )?;
        let usable = |adc: Adc| {
            adc.full_scale.is_normal()
                && adc.full_scale > 0.0
                && adc.bits.is_none_or(|bits| (1..=24).contains(&bits))
        };
        require(
            faults.adc.is_none_or(usable),
            "a converter has a positive full scale and 1 to 24 bits",
        )?;
        if (faults.gain_mismatch_db, faults.dead_antennas)
            != (self.faults.gain_mismatch_db, self.faults.dead_antennas)
        {
            for (pair, &(normal, rank)) in self.gains.chunks_exact_mut(2).zip(&self.draws) {
                let gain = libm::exp10f(normal * faults.gain_mismatch_db as f32 / 20.0);
                pair.fill(if rank < faults.dead_antennas {
                    0.0
                } else {
                    gain
                });
            }
        }
        self.faults = *faults;
        Ok(())
    }

    pub(crate) fn power_gains(&self) -> impl Iterator<Item = f32> {
        self.amplitude_gains().map(|gain| gain * gain)
    }

    pub(crate) fn amplitude_gains(&self) -> impl Iterator<Item = f32> {
        self.gains.iter().step_by(2).copied()
    }

    /// Changes `samples`, which hold all antennas for one instant after another.
    #[inline]
    pub fn apply(&self, samples: &mut [Complex32]) {
        if self.faults == ReceiverFaults::default() {
            return;
        }
        let values: &mut [f32] = bytemuck::cast_slice_mut(samples);
        let offset = (self.faults.dc_power / 2.0).sqrt() as f32;
        dispatch!(self.simd.level, _ => {
            for row in values.chunks_mut(self.gains.len()) {
                row.iter_mut().zip(&self.gains).for_each(|(x, gain)| *x = *x * gain + offset);
            }
            if let Some(adc) = &self.faults.adc {
                adc.apply(values);
            }
        });
    }
}

/// Another system in the band, which reaches the antennas as extra white noise. The default is silent.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Interferer {
    /// Its power at each antenna while it is on, in the unit of |y|².
    pub power: f64,
    /// The chance that it is on in any one burst interval.
    pub duty_cycle: f64,
    /// The length of those intervals.
    pub burst_symbols: u64,
}

impl Default for Interferer {
    fn default() -> Self {
        Self {
            power: 0.0,
            duty_cycle: 1.0,
            burst_symbols: 1,
        }
    }
}

impl Interferer {
    pub(crate) fn validate(&self) -> Result<(), ChannelError> {
        require(
            is_power(self.power),
            "the interferer's power must be finite and not negative",
        )?;
        require(
            (0.0..=1.0).contains(&self.duty_cycle) && self.burst_symbols > 0,
            "a duty cycle is from 0 to 1, and a burst lasts a symbol or more",
        )
    }

    #[inline]
    pub(crate) fn is_on(&self, key: u64, symbol: u64) -> bool {
        self.power > 0.0 && {
            let draw =
                SplitMix64::seed_from_u64(key ^ (symbol / self.burst_symbols)).next_u64() >> 11;
            (draw as f64) < self.duty_cycle * (1u64 << 53) as f64
        }
    }
}
