//! The channel itself.

use std::f64::consts::PI;
use std::panic::AssertUnwindSafe;

use fearless_simd::{Simd, dispatch};
use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::{Complex32, Complex64};

use crate::gaussian::Stream;
use crate::hardware::{Amplifiers, Oscillators};
use crate::mix::mix;
use crate::model::MAX_USERS;
use crate::rows::{GaussianRows, Samples, zeros};
use crate::{Channel, ChannelError, Conditions, FrontEnd, Impairment, Model, SimdPath};

/// The symbols whose sent samples are impaired at one go.
const BATCH_SYMBOLS: usize = 256;

pub(crate) const TOO_FEW_GAINS: &str = "a channel must give a gain for each antenna and user";

/// What an emulator is built from.
struct Parts {
    channel: Box<dyn Channel>,
    /// In the order in which they act.
    impairments: Vec<Box<dyn Impairment>>,
}

impl std::fmt::Debug for Parts {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "a channel and {} impairments", self.impairments.len())
    }
}

/// Carries the users' samples to the antennas: amplifiers, fading, noise, interference, front end.
#[derive(Debug)]
pub struct Emulator {
    antennas: usize,
    users: usize,
    simd: SimdPath,
    /// A part's output follows from the symbol alone, so a panic leaves nothing in it half done.
    parts: AssertUnwindSafe<Parts>,
    /// Room for what leaves the transmitters.
    transmitted: Vec<Complex32>,
    noise: GaussianRows,
    interferer_key: u64,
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
        Self::with_parts(model, conditions, seed, model.channel(seed)?, Vec::new())
    }

    /// The same with `channel` in place of the model's fading. The `impairments` act in turn, each before the
    /// oscillators, the amplifiers and the front end that `conditions` describe.
    pub fn with_parts(
        model: &Model,
        conditions: &Conditions,
        seed: u64,
        channel: Box<dyn Channel>,
        mut impairments: Vec<Box<dyn Impairment>>,
    ) -> Result<Self, ChannelError> {
        model.validate()?;
        let Model {
            antennas,
            users,
            simd,
            ..
        } = *model;
        impairments.push(Box::new(Oscillators::new(users, simd)));
        impairments.push(Box::new(Amplifiers::default()));
        impairments.push(Box::new(FrontEnd::new(antennas, seed, simd)));
        let mut emulator = Self {
            antennas,
            users,
            simd,
            parts: AssertUnwindSafe(Parts {
                channel,
                impairments,
            }),
            transmitted: vec![Complex32::ZERO; BATCH_SYMBOLS * users],
            noise: GaussianRows::new(Stream::Noise.source(seed, simd), antennas),
            interferer_key: Stream::Interferer.source(seed, simd).key(),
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
        self.parts
            .impairments
            .iter_mut()
            .try_for_each(|impairment| impairment.set_conditions(conditions))?;
        self.conditions = *conditions;
        let Conditions {
            k_factor,
            noise_power,
            ..
        } = *conditions;
        self.amplitudes = conditions.path_gains.map(|gain| {
            let scattered = gain / (k_factor + 1.0);
            (
                scattered.sqrt() as f32,
                (scattered * k_factor).sqrt() as f32,
            )
        });
        self.noise_amplitudes = [noise_power, noise_power + conditions.interferer.power]
            .map(|power| power.sqrt() as f32);
        let vectors = self
            .steering
            .chunks_exact_mut(self.antennas)
            .zip(&mut self.steered_to);
        for ((vector, steered_to), angle) in
            vectors.zip(conditions.angles).filter(|_| k_factor > 0.0)
        {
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
    /// If either has another shape or is not in standard layout, or the channel gives too few gains.
    pub fn propagate(
        &mut self,
        first_symbol: u64,
        sent: ArrayView2<Complex32>,
        received: ArrayViewMut2<Complex32>,
    ) {
        assert_eq!(
            (sent.ncols(), received.dim()),
            (self.users, (sent.nrows(), self.antennas)),
            "shapes"
        );
        let mut sent = sent.to_slice().expect("standard layout");
        let mut received = received.into_slice().expect("standard layout");
        let mut remaining = sent.len() / self.users;
        let mut transmitted = std::mem::take(&mut self.transmitted);
        let mut first = first_symbol;
        while remaining > 0 {
            let symbols = remaining.min(BATCH_SYMBOLS);
            let x = &mut transmitted[..symbols * self.users];
            x.copy_from_slice(sent.split_off(..x.len()).expect("a row for each symbol"));
            let y = received
                .split_off_mut(..symbols * self.antennas)
                .expect("a row for each symbol");
            for impairment in &mut self.parts.impairments {
                impairment.transmit(first, rows(symbols, self.users, x));
            }
            self.fade(first, x, y);
            for impairment in &mut self.parts.impairments {
                impairment.receive(first, rows(symbols, self.antennas, y));
            }
            first += symbols as u64;
            remaining -= symbols;
        }
        self.transmitted = transmitted;
    }

    /// The true channel at `symbol`, from what is sent to what is received: all antennas of the first user, then
    /// of the second, and so on. It has the oscillators and the antennas' gains in it, and nothing that is not linear.
    ///
    /// # Panics
    /// If `gains` has another length, or the channel gives too few.
    pub fn true_gains(&mut self, symbol: u64, gains: &mut [Complex32]) {
        let Parts {
            channel,
            impairments,
        } = &mut *self.parts;
        gains.copy_from_slice(
            channel
                .gains(symbol)
                .get(..self.users * self.antennas)
                .expect(TOO_FEW_GAINS),
        );
        let users = gains
            .chunks_exact_mut(self.antennas)
            .zip(self.steering.chunks_exact(self.antennas));
        for ((own, steering), (scattered, direct)) in users.zip(self.amplitudes) {
            if self.conditions.correlation > 0.0 {
                correlate(own, self.conditions.correlation);
            }
            own.iter_mut()
                .zip(steering)
                .for_each(|(gain, sight)| *gain = *gain * scattered + sight * direct);
        }
        for impairment in impairments {
            impairment.adjust_gains(symbol, rows(self.users, self.antennas, gains));
        }
    }

    /// All that lies between the transmitters' and the receiver's hardware.
    fn fade(&mut self, first_symbol: u64, sent: &[Complex32], received: &mut [Complex32]) {
        let Conditions {
            k_factor,
            correlation,
            interferer,
            ..
        } = &self.conditions;
        let is_plain = [*k_factor, *correlation, interferer.power] == [0.0; 3];
        match self.users {
            1 if is_plain => self.plain::<1>(first_symbol, sent.as_chunks().0, received),
            2 if is_plain => self.plain::<2>(first_symbol, sent.as_chunks().0, received),
            users => dispatch!(self.simd.level, simd => {
                let rows = sent.chunks_exact(users).zip(received.chunks_exact_mut(self.antennas));
                for ((x, y), symbol) in rows.zip(first_symbol..) {
                    self.symbol(simd, symbol, x, y);
                }
            }),
        }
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
                let mut fading = self.parts.channel.gains(first_symbol + done as u64);
                assert!(fading.len() >= len * USERS, "{TOO_FEW_GAINS}");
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
        let (mut scattered, mut direct) =
            ([Complex32::ZERO; MAX_USERS], [Complex32::ZERO; MAX_USERS]);
        for (user, x) in x.iter().enumerate().take(MAX_USERS) {
            scattered[user] = x * self.amplitudes[user].0;
            direct[user] = x * self.amplitudes[user].1;
        }
        let fading = (&scattered[..x.len()], self.parts.channel.gains(symbol));
        assert!(fading.1.len() >= x.len() * y.len(), "{TOO_FEW_GAINS}");
        let interfered = conditions.interferer.is_on(self.interferer_key, symbol);
        let mut base = (
            self.noise_amplitudes[usize::from(interfered)],
            self.noise.row(symbol),
        );

        let (with_direct, correlated) = self.scratch.split_at_mut(y.len());
        if conditions.k_factor > 0.0 {
            mix(
                simd,
                with_direct,
                base,
                (&direct[..x.len()], &self.steering),
            );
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

fn rows(symbols: usize, width: usize, samples: &mut [Complex32]) -> ArrayViewMut2<'_, Complex32> {
    ArrayViewMut2::from_shape((symbols, width), samples).expect("whole rows")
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
pub(crate) fn correlate(samples: &mut [Complex32], correlation: f64) {
    let (keep, fresh) = (
        correlation as f32,
        (1.0 - correlation * correlation).sqrt() as f32,
    );
    let Some((&mut mut last, rest)) = samples.split_first_mut() else {
        return;
    };
    // Two antennas at a step halve the chain of dependent operations.
    let (pairs, odd) = rest.as_chunks_mut::<2>();
    for [first, second] in pairs {
        let (a, b) = (*first * fresh, *second * fresh);
        (*first, last) = (last * keep + a, last * (keep * keep) + (a * keep + b));
        *second = last;
    }
    odd.iter_mut()
        .for_each(|sample| *sample = last * keep + *sample * fresh);
}
