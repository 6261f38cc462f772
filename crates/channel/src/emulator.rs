//! The channel itself.

use std::f64::consts::PI;
use std::sync::Arc;

use fearless_simd::{Simd, dispatch};
use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::{Complex32, Complex64};

use crate::doppler::Doppler;
use crate::gaussian::Stream;
use crate::mix::mix;
use crate::model::MAX_USERS;
use crate::rows::{GaussianRows, Samples, zeros};
use crate::{Amplifier, ChannelError, Conditions, Fading, FrontEnd, Model, SimdPath, Trace};

/// The scattered part of G. A row holds all antennas of the first user, then of the second, and so on.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "each emulator has one")]
enum Scattering {
    Block(GaussianRows, u64),
    Doppler(Box<Doppler>),
    Trace(Arc<Trace>, u64),
}

impl Scattering {
    /// The row of `symbol`, and those of the next symbols if they are at hand.
    #[inline(always)]
    fn rows_from<S: Simd>(&mut self, simd: S, symbol: u64) -> &[Complex32] {
        match self {
            Self::Block(rows, 1) => rows.rows_from(symbol),
            Self::Block(rows, symbols) => rows.row(symbol / *symbols),
            Self::Doppler(doppler) => doppler.row(simd, symbol),
            Self::Trace(trace, symbols) => trace.row(symbol / *symbols),
        }
    }
}

/// Carries the users' samples to the antennas: amplifiers, fading, noise, interference, front end.
#[derive(Debug)]
pub struct Emulator {
    antennas: usize,
    users: usize,
    simd: SimdPath,
    scattering: Scattering,
    noise: GaussianRows,
    interferer_key: u64,
    front_end: FrontEnd,
    conditions: Conditions,
    /// Each user's amplitude gain for the scattered part and for the line of sight.
    amplitudes: [(f32, f32); MAX_USERS],
    /// The noise amplitude with the interferer off and on.
    noise_amplitudes: [f32; 2],
    /// a(θ) for each user, and the angles that it was made for.
    steering: Samples,
    steered_to: [f64; MAX_USERS],
    /// Two antenna vectors.
    scratch: Samples,
}

impl Emulator {
    /// A channel whose every draw follows from `seed`.
    pub fn new(model: &Model, conditions: &Conditions, seed: u64) -> Result<Self, ChannelError> {
        model.validate()?;
        let Model { antennas, users, simd, .. } = *model;
        let fading = Stream::Fading.source(seed, simd);
        let mut emulator = Self {
            antennas,
            users,
            simd,
            scattering: match &model.fading {
                Fading::Block(symbols) => {
                    Scattering::Block(GaussianRows::new(fading, antennas * users), *symbols)
                }
                Fading::Doppler(frequency) => {
                    Scattering::Doppler(Box::new(Doppler::new(fading, antennas * users, *frequency)))
                }
                Fading::Trace(trace, symbols) => Scattering::Trace(trace.clone(), *symbols),
            },
            noise: GaussianRows::new(Stream::Noise.source(seed, simd), antennas),
            interferer_key: Stream::Interferer.source(seed, simd).key(),
            front_end: FrontEnd::new(antennas, seed, simd),
            conditions: *conditions,
            amplitudes: [(0.0, 0.0); MAX_USERS],
            noise_amplitudes: [0.0; 2],
            steering: zeros(antennas * users),
            steered_to: [f64::NAN; MAX_USERS],
            scratch: zeros(2 * antennas),
        };
        emulator.set_conditions(conditions)?;
        Ok(emulator)
    }

    /// Applies `conditions` to the symbols that are propagated from now on.
    pub fn set_conditions(&mut self, conditions: &Conditions) -> Result<(), ChannelError> {
        conditions.validate()?;
        self.front_end.set_faults(&conditions.receiver)?;
        self.conditions = *conditions;
        let Conditions { k_factor, noise_power, .. } = *conditions;
        self.amplitudes = conditions.path_gains.map(|gain| {
            let scattered = gain / (k_factor + 1.0);
            (scattered.sqrt() as f32, (scattered * k_factor).sqrt() as f32)
        });
        self.noise_amplitudes =
            [noise_power, noise_power + conditions.interferer.power].map(|power| power.sqrt() as f32);
        let vectors = self.steering.chunks_exact_mut(self.antennas).zip(&mut self.steered_to);
        for ((vector, steered_to), angle) in vectors.zip(conditions.angles).filter(|_| k_factor > 0.0) {
            if *steered_to != angle {
                *steered_to = angle;
                steer(vector, angle);
            }
        }
        Ok(())
    }

    /// Turns `sent` (symbols × users), which starts at `first_symbol`, into `received` (symbols ×
    /// antennas).
    ///
    /// # Panics
    /// If either has another shape or is not in standard layout.
    pub fn propagate(
        &mut self,
        first_symbol: u64,
        sent: ArrayView2<Complex32>,
        received: ArrayViewMut2<Complex32>,
    ) {
        assert_eq!((sent.ncols(), received.dim()), (self.users, (sent.nrows(), self.antennas)), "shapes");
        let sent = sent.to_slice().expect("standard layout");
        let received = received.into_slice().expect("standard layout");
        match self.users {
            1 if self.is_plain() => self.plain::<1>(first_symbol, sent.as_chunks().0, received),
            2 if self.is_plain() => self.plain::<2>(first_symbol, sent.as_chunks().0, received),
            users => dispatch!(self.simd.level, simd => {
                let rows = sent.chunks_exact(users).zip(received.chunks_exact_mut(self.antennas));
                for ((x, y), symbol) in rows.zip(first_symbol..) {
                    self.symbol(simd, symbol, x, y);
                }
            }),
        }
        self.front_end.apply(received);
    }

    fn is_plain(&self) -> bool {
        let Conditions { k_factor, correlation, interferer, amplifiers, .. } = &self.conditions;
        [*k_factor, *correlation, interferer.power] == [0.0; 3]
            && amplifiers[..self.users].iter().all(Amplifier::is_ideal)
    }

    /// What [`symbol`](Self::symbol) does for scattering and noise alone. With few antennas, its
    /// decisions would cost as much as the arithmetic.
    fn plain<const USERS: usize>(
        &mut self,
        first_symbol: u64,
        sent: &[[Complex32; USERS]],
        received: &mut [Complex32],
    ) {
        let (len, gain) = (self.antennas, self.noise_amplitudes[0]);
        let amplitudes: [f32; USERS] = std::array::from_fn(|user| self.amplitudes[user].0);
        dispatch!(self.simd.level, simd => {
            let (mut done, mut received) = (0, received);
            while done < sent.len() {
                let mut noise = self.noise.rows_from(first_symbol + done as u64);
                let mut fading = self.scattering.rows_from(simd, first_symbol + done as u64);
                while let (Some(x), Some(base), Some(rows)) =
                    (sent.get(done), noise.split_off(..len), fading.split_off(..len * USERS))
                {
                    let weights: [Complex32; USERS] = std::array::from_fn(|user| x[user] * amplitudes[user]);
                    let y = received.split_off_mut(..len).expect("a row for each symbol");
                    mix(simd, y, (gain, base), (&weights, rows));
                    done += 1;
                }
            }
        });
    }

    #[inline(always)]
    fn symbol<S: Simd>(&mut self, simd: S, symbol: u64, x: &[Complex32], y: &mut [Complex32]) {
        let conditions = &self.conditions;
        let (mut scattered, mut direct) = ([Complex32::ZERO; MAX_USERS], [Complex32::ZERO; MAX_USERS]);
        for (user, x) in x.iter().enumerate().take(MAX_USERS) {
            let x = conditions.amplifiers[user].apply(*x);
            (scattered[user], direct[user]) = (x * self.amplitudes[user].0, x * self.amplitudes[user].1);
        }
        let fading = (&scattered[..x.len()], self.scattering.rows_from(simd, symbol));
        let interfered = conditions.interferer.is_on(self.interferer_key, symbol);
        let mut base = (self.noise_amplitudes[usize::from(interfered)], self.noise.row(symbol));

        let (with_direct, correlated) = self.scratch.split_at_mut(y.len());
        if conditions.k_factor > 0.0 {
            mix(simd, with_direct, base, (&direct[..x.len()], &self.steering));
            base = (1.0, with_direct);
        }
        if conditions.correlation == 0.0 {
            return mix(simd, y, base, fading);
        }
        // The recursion is linear, so one pass over the users' sum equals one over each column of G.
        mix(simd, correlated, (0.0, base.1), fading);
        correlate(correlated, conditions.correlation);
        mix(simd, y, base, (&[Complex32::ONE], correlated));
    }
}

/// The response of a half-wavelength linear array, aₙ = exp(jπn·sin θ).
pub(crate) fn steer(vector: &mut [Complex32], angle: f64) {
    let (sin, cos) = libm::sincos(PI * libm::sin(angle));
    let mut phasor = Complex64::ONE;
    for value in vector {
        *value = Complex32::new(phasor.re as f32, phasor.im as f32);
        phasor *= Complex64::new(cos, sin);
    }
}

/// Gives white `samples` the covariance ρ^|i−j| by a first-order recursion.
#[inline(always)]
fn correlate(samples: &mut [Complex32], correlation: f64) {
    let (keep, fresh) = (correlation as f32, (1.0 - correlation * correlation).sqrt() as f32);
    let Some((&mut mut last, rest)) = samples.split_first_mut() else { return };
    // Two antennas at a step halve the chain of dependent operations.
    let (pairs, odd) = rest.as_chunks_mut::<2>();
    for [first, second] in pairs {
        let (a, b) = (*first * fresh, *second * fresh);
        (*first, last) = (last * keep + a, last * (keep * keep) + (a * keep + b));
        *second = last;
    }
    odd.iter_mut().for_each(|sample| *sample = last * keep + *sample * fresh);
}
