//! From what was sent to the energy that is received.

use std::panic::AssertUnwindSafe;

use fearless_simd::dispatch;
use ndarray::ArrayView2;
use num_complex::Complex32;

use super::draws::{BLOCK, Draws};
use super::signal::{Course, EMPTY_ROW, Row, Signal};
use crate::doppler::Doppler;
use crate::error::require;
use crate::gaussian::Stream;
use crate::model::MAX_USERS;
use crate::{Amplifier, Channel, ChannelError, Conditions, Fading, FrontEnd, Model, SimdPath};

/// Gives each symbol's ‖y‖²/N with the law that it has behind an [`Emulator`](crate::Emulator), but makes
/// no antenna samples. Gain mismatch and a converter need those, and are refused.
///
/// The interferer's bursts, the dead antennas and the fading are those of the emulator with the same seed.
/// The noise is not, and neither is uncorrelated fading that is new at every symbol.
///
/// The time for a symbol does not depend on N, but each new G or Doppler knot takes time in proportion to
/// N. So nothing is gained where a G must be drawn for every symbol, as fresh correlated fading needs.
#[derive(Debug)]
pub struct DirectChannel {
    antennas: usize,
    users: usize,
    simd: SimdPath,
    /// Whether G is i.i.d. and new at every symbol, so that without correlation it acts like more noise.
    is_fresh: bool,
    /// Its output follows from the symbol alone, so a panic leaves nothing in it half done.
    signal: AssertUnwindSafe<Signal>,
    draws: Draws,
    front_end: FrontEnd,
    interferer_key: u64,
    conditions: Conditions,
    /// √β for each user.
    amplitudes: [f32; MAX_USERS],
    /// The real and imaginary parts of √β·x for each user, and then those of the DC offset.
    sent: Vec<[Row; 2]>,
    powers: Row,
    variances: Row,
}

impl DirectChannel {
    /// A channel whose every draw follows from `seed`.
    pub fn new(model: &Model, conditions: &Conditions, seed: u64) -> Result<Self, ChannelError> {
        Self::with_fading_seed(model, conditions, seed, seed)
    }

    /// The same with a seed of its own for G, so that several channels can end at one array.
    pub fn with_fading_seed(
        model: &Model,
        conditions: &Conditions,
        seed: u64,
        fading_seed: u64,
    ) -> Result<Self, ChannelError> {
        model.validate()?;
        let course = match model.fading {
            Fading::Block(hold) | Fading::Trace(_, hold) => {
                Course::Held(model.channel(fading_seed)?, hold)
            }
            Fading::Doppler(frequency) => {
                let source = Stream::Fading.source(fading_seed, model.simd);
                Course::Moving(Box::new(Doppler::new(
                    source,
                    model.antennas * model.users,
                    frequency,
                )))
            }
        };
        let is_fresh = matches!(model.fading, Fading::Block(1));
        Self::following(model, conditions, seed, course, is_fresh)
    }

    /// The same with `channel` in place of the model's fading. It is asked for G at every symbol.
    pub fn with_channel(
        model: &Model,
        conditions: &Conditions,
        seed: u64,
        channel: Box<dyn Channel>,
    ) -> Result<Self, ChannelError> {
        model.validate()?;
        Self::following(model, conditions, seed, Course::Held(channel, 1), false)
    }

    fn following(
        model: &Model,
        conditions: &Conditions,
        seed: u64,
        course: Course,
        is_fresh: bool,
    ) -> Result<Self, ChannelError> {
        let mut channel = Self {
            antennas: model.antennas,
            users: model.users,
            simd: model.simd,
            is_fresh,
            signal: AssertUnwindSafe(Signal::new(model, course)),
            draws: Draws::new(model.antennas, seed, model.simd),
            front_end: FrontEnd::new(model.antennas, seed, model.simd),
            interferer_key: Stream::Interferer.source(seed, model.simd).key(),
            conditions: Conditions::new(&[], 0.0),
            amplitudes: [0.0; MAX_USERS],
            sent: vec![[EMPTY_ROW; 2]; model.users + 1],
            powers: EMPTY_ROW,
            variances: EMPTY_ROW,
        };
        channel.set_conditions(conditions)?;
        Ok(channel)
    }

    /// Applies `conditions` to the symbols that are drawn from now on.
    pub fn set_conditions(&mut self, conditions: &Conditions) -> Result<(), ChannelError> {
        conditions.validate()?;
        let faults = &conditions.receiver;
        require(
            faults.adc.is_none(),
            "a converter needs the antennas' samples",
        )?;
        require(
            faults.gain_mismatch_db == 0.0,
            "gain mismatch needs the antennas' samples",
        )?;
        self.front_end.set_faults(faults)?;
        if faults.dead_antennas != self.conditions.receiver.dead_antennas {
            let gains = self.front_end.power_gains().enumerate();
            self.signal.set_dead(
                gains
                    .filter(|(_, gain)| *gain == 0.0)
                    .map(|(antenna, _)| antenna),
            );
        }
        if faults.dc_power != self.conditions.receiver.dc_power {
            self.sent[self.users]
                .as_flattened_mut()
                .fill((faults.dc_power / 2.0).sqrt() as f32);
        }
        self.conditions = *conditions;
        self.amplitudes = conditions.path_gains.map(|gain| gain.sqrt() as f32);
        let scatters = !self.scatters_like_noise();
        self.signal.set_conditions(conditions, scatters);
        Ok(())
    }

    fn scatters_like_noise(&self) -> bool {
        self.is_fresh && self.conditions.correlation == 0.0
    }

    /// Fills `energies` with ‖y‖²/N for each row of `sent` (symbols × users), which starts at `first_symbol`.
    ///
    /// # Panics
    /// If `sent` has another shape or is not in standard layout, or the channel gives too few gains.
    pub fn draw(
        &mut self,
        first_symbol: u64,
        sent: ArrayView2<Complex32>,
        mut energies: &mut [f32],
    ) {
        assert_eq!(sent.dim(), (energies.len(), self.users), "shapes");
        let mut sent = sent.to_slice().expect("standard layout");
        let mut first = first_symbol;
        while !energies.is_empty() {
            let len = energies.len().min(BLOCK - (first % BLOCK as u64) as usize);
            self.take_in(
                sent.split_off(..len * self.users)
                    .expect("a row for each symbol"),
            );
            self.signal
                .powers(first..first + len as u64, &self.sent, &mut self.powers);
            self.add_the_white_part(
                first,
                energies
                    .split_off_mut(..len)
                    .expect("no more than are left"),
            );
            first += len as u64;
        }
    }

    /// Passes `sent` through the amplifiers and the path gains, into rows.
    fn take_in(&mut self, sent: &[Complex32]) {
        let amplifiers = &self.conditions.amplifiers[..self.users];
        let are_ideal = amplifiers.iter().all(Amplifier::is_ideal);
        let rows = &mut self.sent[..self.users];
        // A count known at compile time turns the copying into shuffles.
        dispatch!(self.simd.level, _ => match self.users {
            1 if are_ideal => split::<1>(sent, &self.amplitudes, rows),
            2 if are_ideal => split::<2>(sent, &self.amplitudes, rows),
            users => {
                for (user, [re, im]) in rows.iter_mut().enumerate() {
                    for ((x, re), im) in sent.chunks_exact(users).zip(re).zip(im) {
                        let x = amplifiers[user].apply(x[user]) * self.amplitudes[user];
                        *re = x.re;
                        *im = x.im;
                    }
                }
            }
        });
    }

    /// For symbols that lie in one block.
    fn add_the_white_part(&mut self, first_symbol: u64, energies: &mut [f32]) {
        let Conditions {
            noise_power,
            k_factor,
            interferer,
            receiver,
            ..
        } = &self.conditions;
        self.draws.turn_to(
            first_symbol / BLOCK as u64,
            self.antennas - receiver.dead_antennas,
        );
        let len = energies.len();
        let start = (first_symbol % BLOCK as u64) as usize;
        let along = &self.draws.along[start..][..len];
        let across = &self.draws.across[start..][..len];
        let powers = &self.powers[..len];
        let scattering = if self.scatters_like_noise() {
            &self.sent[..self.users]
        } else {
            &[]
        };
        let scattered = (1.0 / (k_factor + 1.0)) as f32;
        // A dead antenna still delivers the DC offset.
        let floor =
            (receiver.dc_power * receiver.dead_antennas as f64 / self.antennas as f64) as f32;
        let variances = &mut self.variances[..len];
        dispatch!(self.simd.level, _ => {
            variances.fill(*noise_power as f32);
            if interferer.power > 0.0 {
                for (variance, symbol) in variances.iter_mut().zip(first_symbol..) {
                    if interferer.is_on(self.interferer_key, symbol) {
                        *variance += interferer.power as f32;
                    }
                }
            }
            for [re, im] in scattering {
                for ((variance, re), im) in variances.iter_mut().zip(re).zip(im) {
                    *variance += (re * re + im * im) * scattered;
                }
            }
            let white = variances.iter().zip(along).zip(across);
            for ((energy, power), ((variance, along), across)) in energies.iter_mut().zip(powers).zip(white) {
                let amplitude = power.sqrt() + variance.sqrt() * along;
                *energy = amplitude * amplitude + variance * across + floor;
            }
        });
    }
}

#[inline(always)]
fn split<const USERS: usize>(
    sent: &[Complex32],
    amplitudes: &[f32; MAX_USERS],
    rows: &mut [[Row; 2]],
) {
    let rows = &mut rows[..USERS];
    let (sent, _) = sent.as_chunks::<USERS>();
    for (symbol, x) in sent[..sent.len().min(BLOCK)].iter().enumerate() {
        for user in 0..USERS {
            rows[user][0][symbol] = x[user].re * amplitudes[user];
            rows[user][1][symbol] = x[user].im * amplitudes[user];
        }
    }
}
