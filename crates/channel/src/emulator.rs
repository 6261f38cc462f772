//! The channel itself.

use fearless_simd::dispatch;
use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex32;

use crate::mix::mix;
use crate::model::MAX_USERS;
use crate::rows::GaussianRows;
use crate::{ChannelError, Conditions, Fading, GaussianSource, Model};

const FADING_STREAM: u64 = 1;
const NOISE_STREAM: u64 = 2;

/// Carries the users' samples to the antennas.
#[derive(Debug)]
pub struct Emulator {
    model: Model,
    /// A row holds G: all antennas of the first user, then of the second, and so on.
    fading: GaussianRows,
    noise: GaussianRows,
    amplitudes: [f32; MAX_USERS],
    noise_amplitude: f32,
}

impl Emulator {
    /// A channel whose every draw follows from `seed`.
    pub fn new(model: &Model, conditions: &Conditions, seed: u64) -> Result<Self, ChannelError> {
        model.validate()?;
        let source = |stream| GaussianSource::new(seed, stream, model.simd);
        let mut emulator = Self {
            model: model.clone(),
            fading: GaussianRows::new(source(FADING_STREAM), model.antennas * model.users),
            noise: GaussianRows::new(source(NOISE_STREAM), model.antennas),
            amplitudes: [0.0; MAX_USERS],
            noise_amplitude: 0.0,
        };
        emulator.set_conditions(conditions)?;
        Ok(emulator)
    }

    /// Applies `conditions` to the symbols that are propagated from now on.
    pub fn set_conditions(&mut self, conditions: &Conditions) -> Result<(), ChannelError> {
        conditions.validate()?;
        self.amplitudes = conditions.path_gains.map(|gain| gain.sqrt() as f32);
        self.noise_amplitude = conditions.noise_power.sqrt() as f32;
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
        let Model { antennas, users, fading: Fading::Block(coherence), simd } = self.model;
        assert_eq!((sent.ncols(), received.dim()), (users, (sent.nrows(), antennas)), "shapes");
        let sent = sent.to_slice().expect("standard layout").chunks_exact(users);
        let received = received.into_slice().expect("standard layout").chunks_exact_mut(antennas);
        dispatch!(simd.level, simd => {
            let mut weights = [Complex32::ZERO; MAX_USERS];
            for ((x, y), symbol) in sent.zip(received).zip(first_symbol..) {
                for ((weight, x), amplitude) in weights.iter_mut().zip(x).zip(self.amplitudes) {
                    *weight = x * amplitude;
                }
                let fading = self.fading.row(symbol / coherence);
                mix(simd, y, (self.noise_amplitude, self.noise.row(symbol)), (&weights[..users], fading));
            }
        });
    }
}
