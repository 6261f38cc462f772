//! What both ways to draw a packet work from: its weights, its noise and its random numbers.

use ndarray::ArrayView2;
use num_complex::{Complex32, Complex64};

use crate::emulator::steer;
use crate::gaussian::Stream;
use crate::random::{Random, seed_of_draw};
use crate::{ChannelError, Conditions, FrontEnd, GaussianSource, Model, SimdPath};

/// The symbol of a packet that the others are drawn to fit.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct KnownSymbol<'a> {
    /// Its place in the packet.
    pub place: usize,
    /// What the antennas received, before the front end.
    pub antennas: &'a [Complex32],
    /// Whether the interferer was on.
    pub is_interfered: bool,
}

impl<'a> KnownSymbol<'a> {
    /// A symbol with these three fields.
    pub fn new(place: usize, antennas: &'a [Complex32], is_interfered: bool) -> Self {
        Self {
            place,
            antennas,
            is_interfered,
        }
    }
}

/// The packet in hand.
#[derive(Debug)]
pub(super) struct Packet {
    pub(super) antennas: usize,
    pub(super) users: usize,
    pub(super) simd: SimdPath,
    pub(super) conditions: Conditions,
    pub(super) front_end: FrontEnd,
    /// a(θ) for each user. Empty without a line of sight.
    pub(super) steering: Vec<Complex32>,
    pub(super) first_symbol: u64,
    /// The noise power in each symbol, with the interferer's.
    pub(super) noise: Vec<f64>,
    pub(super) random: Random,
    /// The source of a fading that is read out of order.
    pub(super) fading_source: GaussianSource,
    key: u64,
    /// The weight of each user's scattering, symbol after symbol.
    scattered: Vec<Complex32>,
    /// Room for the tridiagonal solve.
    solving: Vec<(f64, Complex64)>,
}

impl Packet {
    pub(super) fn new(
        model: &Model,
        conditions: &Conditions,
        seed: u64,
        symbols: usize,
    ) -> Result<Self, ChannelError> {
        let Model {
            antennas,
            users,
            simd,
            ..
        } = *model;
        let mut front_end = FrontEnd::new(antennas, seed, simd);
        front_end.set_faults(&conditions.receiver)?;
        let sights = if conditions.k_factor > 0.0 { users } else { 0 };
        let mut steering = vec![Complex32::ZERO; sights * antennas];
        for (vector, angle) in steering.chunks_mut(antennas).zip(conditions.angles) {
            steer(vector, angle);
        }
        Ok(Self {
            antennas,
            users,
            simd,
            conditions: *conditions,
            front_end,
            steering,
            first_symbol: 0,
            noise: vec![0.0; symbols],
            random: Random::new(Stream::Packet.source(seed, simd)),
            fading_source: Stream::PacketFading.source(seed, simd),
            key: Stream::Packet.source(seed, simd).key(),
            scattered: vec![Complex32::ZERO; symbols * users],
            solving: vec![(0.0, Complex64::ZERO); antennas],
        })
    }

    pub(super) fn symbols(&self) -> usize {
        self.noise.len()
    }

    /// Takes up draw number `index`.
    pub(super) fn start(
        &mut self,
        index: u64,
        first_symbol: u64,
        sent: ArrayView2<Complex32>,
        known: &KnownSymbol,
    ) {
        let seed = seed_of_draw(self.key, index);
        self.random = Random::new(Stream::Packet.source(seed, self.simd));
        self.fading_source = Stream::PacketFading.source(seed, self.simd);
        self.first_symbol = first_symbol;

        let conditions = &self.conditions;
        for (user, samples) in sent.columns().into_iter().enumerate() {
            let amplitude =
                (conditions.path_gains[user] / (conditions.k_factor + 1.0)).sqrt() as f32;
            let weights = self.scattered[user..].iter_mut().step_by(self.users);
            for (weight, x) in weights.zip(samples) {
                *weight = conditions.amplifiers[user].apply(*x) * amplitude;
            }
        }

        let interferer = conditions.interferer;
        let known_burst = (first_symbol + known.place as u64) / interferer.burst_symbols;
        self.noise.fill(conditions.noise_power);
        let mut place = 0;
        while interferer.power > 0.0 && place < self.symbols() {
            let burst = (first_symbol + place as u64) / interferer.burst_symbols;
            let end = self.end_of_block(place, interferer.burst_symbols);
            let is_on = if burst == known_burst {
                known.is_interfered
            } else {
                self.random.uniform() < interferer.duty_cycle
            };
            if is_on {
                self.noise[place..end].fill(self.conditions.noise_power + interferer.power);
            }
            place = end;
        }
    }

    /// Where the block that holds `place` leaves off, if the run is cut into blocks of `length` symbols.
    pub(super) fn end_of_block(&self, place: usize, length: u64) -> usize {
        let left = length - (self.first_symbol + place as u64) % length;
        place + left.min((self.symbols() - place) as u64) as usize
    }

    /// The weight of each user's scattering.
    pub(super) fn scattered(&self, place: usize) -> &[Complex32] {
        &self.scattered[place * self.users..][..self.users]
    }

    pub(super) fn scattered_power(&self, place: usize) -> f64 {
        self.scattered(place)
            .iter()
            .map(|weight| f64::from(weight.norm_sqr()))
            .sum()
    }

    /// The weight of each steering vector.
    pub(super) fn direct(&self, place: usize) -> impl Iterator<Item = Complex32> {
        let ratio = self.conditions.k_factor.sqrt() as f32;
        let sights = if self.steering.is_empty() {
            0
        } else {
            self.users
        };
        self.scattered(place)[..sights]
            .iter()
            .map(move |weight| weight * ratio)
    }

    /// Turns a `draw` of the known symbol into the vector u that corrects the fading: a part of it that
    /// reaches that symbol with the weight c moves by c̄·u.
    ///
    /// For the antennas' covariance R, the scattered power S and the noise σ², u is
    /// R·(S·R + σ²)⁻¹·(y − draw) = (S + σ²·R⁻¹)⁻¹·(y − draw), and R⁻¹ is tridiagonal.
    pub(super) fn correction(&mut self, known: &KnownSymbol, draw: &mut [Complex32]) {
        let scattered = self.scattered_power(known.place);
        if scattered == 0.0 {
            return draw.fill(Complex32::ZERO);
        }
        let noise = self.noise[known.place];
        let rho = self.conditions.correlation;
        let side = -noise * rho / (1.0 - rho * rho);

        // Each antenna's inverse pivot, and its side of the equation after the elimination.
        let mut last = (0.0, Complex64::ZERO);
        for (n, (y, drawn)) in known.antennas.iter().zip(&*draw).enumerate() {
            let neighbours = u8::from(n > 0) + u8::from(n + 1 < self.antennas);
            let middle = scattered + noise - rho * side * f64::from(neighbours);
            let factor = side * last.0;
            let miss = widen(y - drawn);
            last = ((middle - side * factor).recip(), miss - last.1 * factor);
            self.solving[n] = last;
        }
        let mut next = Complex64::ZERO;
        for (u, (inverse_pivot, miss)) in draw.iter_mut().zip(&self.solving).rev() {
            next = (miss - next * side) * inverse_pivot;
            *u = Complex32::new(next.re as f32, next.im as f32);
        }
    }
}

pub(super) fn widen(z: Complex32) -> Complex64 {
    Complex64::new(z.re.into(), z.im.into())
}
