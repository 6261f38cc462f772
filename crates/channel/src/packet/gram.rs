//! A packet's energies without its samples.
//!
//! Apart from white noise, each y is a weighted sum of a few vectors: the lines of sight, the DC offset and
//! the fading's basis. Their Gram matrix gives that sum's energy, and with the noise it is noncentral χ².

use std::f64::consts::{SQRT_2, TAU};
use std::ops::Range;

use fearless_simd::dispatch;
use num_complex::{Complex32, Complex64};

use super::state::{KnownSymbol, Packet, widen};
use crate::basis::Basis;
use crate::doppler::Doppler;
use crate::emulator::correlate;
use crate::mix::mix;
use crate::random::Random;
use crate::{Fading, ReceiverFaults};

/// With more vectors of fading than this, samples are quicker.
pub(super) const MAX_FADING_VECTORS: usize = 48;

/// Whether the front end treats the antennas unequally, or is not linear.
pub(super) fn needs_samples(faults: &ReceiverFaults) -> bool {
    faults.gain_mismatch_db > 0.0 || faults.dead_antennas > 0 || faults.adc.is_some()
}

#[derive(Debug)]
pub(super) struct Gram {
    /// It is empty for fading that is white in time and space, which counts as noise.
    basis: Basis,
    /// The fading is drawn afresh after this many symbols.
    block: u64,
    /// The fading's vectors, course after course, then the steering vectors, then any DC offset.
    vectors: Vec<Complex32>,
    /// The lower triangle of their Gram matrix, row after row.
    products: Vec<Complex64>,
    /// The weight of each vector in the symbol in hand.
    weights: Vec<Complex32>,
    /// Two antenna vectors.
    scratch: Vec<Complex32>,
    /// Two for each symbol.
    normals: Vec<Complex32>,
}

impl Gram {
    /// There is none unless the front end is linear and treats the antennas alike, and the fading has a low
    /// rank.
    pub(super) fn new(packet: &Packet, fading: &Fading) -> Option<Self> {
        let faults = packet.conditions.receiver;
        if needs_samples(&faults) {
            return None;
        }
        let symbols = packet.symbols();
        let (basis, block) = match *fading {
            Fading::Block(1) if packet.conditions.correlation == 0.0 => (Basis::empty(), u64::MAX),
            Fading::Block(block @ 2..) => (Basis::held(symbols), block),
            Fading::Doppler(frequency) => {
                let process = Doppler::new(packet.fading_source.clone(), 1, frequency);
                let most = MAX_FADING_VECTORS / packet.users;
                (
                    Basis::of_doppler(&process, symbols, most, Basis::TOLERANCE)?,
                    u64::MAX,
                )
            }
            _ => return None,
        };
        let mut vectors = vec![Complex32::ZERO; basis.rank * packet.users * packet.antennas];
        vectors.extend(&packet.steering);
        if faults.dc_power > 0.0 {
            let mut offset = vec![Complex32::ZERO; packet.antennas];
            packet.front_end.apply(&mut offset);
            vectors.extend(offset);
        }
        let count = vectors.len() / packet.antennas;
        Some(Self {
            basis,
            block,
            vectors,
            products: Vec::with_capacity(count * (count + 1) / 2),
            weights: Vec::with_capacity(count),
            scratch: vec![Complex32::ZERO; 2 * packet.antennas],
            normals: vec![Complex32::ZERO; 2 * symbols],
        })
    }

    pub(super) fn draw(&mut self, packet: &mut Packet, known: &KnownSymbol, energies: &mut [f32]) {
        packet.random.fill(&mut self.normals);
        let mut places = 0..0;
        while places.end < packet.symbols() {
            places = places.end..packet.end_of_block(places.end, self.block);
            self.draw_fading(packet);
            if self.basis.rank > 0 && places.contains(&known.place) {
                self.fit(packet, known);
            }
            self.multiply(packet);
            self.draw_energies(packet, places.clone(), energies);
        }
    }

    fn draw_fading(&mut self, packet: &mut Packet) {
        let vectors = self.vectors.chunks_mut(packet.antennas);
        for vector in vectors.take(self.basis.rank * packet.users) {
            packet.random.fill(vector);
            if packet.conditions.correlation > 0.0 {
                correlate(vector, packet.conditions.correlation);
            }
        }
    }

    /// Sets the weights of all that is before the front end.
    fn weigh(&mut self, packet: &Packet, place: usize) {
        self.weights.clear();
        for course in self.basis.row(place) {
            self.weights
                .extend(packet.scattered(place).iter().map(|weight| weight * course));
        }
        self.weights.extend(packet.direct(place));
    }

    /// Makes the fading a draw given the `known` symbol.
    fn fit(&mut self, packet: &mut Packet, known: &KnownSymbol) {
        self.weigh(packet, known.place);
        let (white, correction) = self.scratch.split_at_mut(packet.antennas);
        packet.random.fill(white);
        let noise = (packet.noise[known.place].sqrt() as f32, &*white);
        dispatch!(packet.simd.level, simd => mix(simd, correction, noise, (&self.weights, &self.vectors)));
        packet.correction(known, correction);
        let vectors = self.vectors.chunks_mut(packet.antennas).zip(&self.weights);
        for (vector, weight) in vectors.take(self.basis.rank * packet.users) {
            for (value, correction) in vector.iter_mut().zip(&*correction) {
                *value += weight.conj() * correction;
            }
        }
    }

    fn multiply(&mut self, packet: &Packet) {
        self.products.clear();
        let vectors = self.vectors.chunks(packet.antennas);
        dispatch!(packet.simd.level, _ => {
            for (row, vector) in vectors.clone().enumerate() {
                for other in vectors.clone().take(row + 1) {
                    self.products.push(inner_product(vector, other));
                }
            }
        });
    }

    /// The energy of the weighted sum of the vectors.
    fn signal_energy(&self) -> f64 {
        let mut products = &self.products[..];
        let mut energy = 0.0;
        for (row, weight) in self.weights.iter().enumerate() {
            let weight = widen(*weight);
            let terms = products[..row].iter().zip(&self.weights);
            let before: Complex64 = terms.map(|(product, other)| product * widen(*other)).sum();
            energy += 2.0 * (weight.conj() * before).re + weight.norm_sqr() * products[row].re;
            products = &products[row + 1..];
        }
        energy.max(0.0)
    }

    fn draw_energies(&mut self, packet: &mut Packet, places: Range<usize>, energies: &mut [f32]) {
        let antennas = packet.antennas as f64;
        for place in places {
            self.weigh(packet, place);
            if packet.conditions.receiver.dc_power > 0.0 {
                self.weights.push(Complex32::ONE);
            }
            let mut white = packet.noise[place];
            if self.basis.rank == 0 {
                white += packet.scattered_power(place);
            }
            // The noise along the signal, and that in the other N − 1 directions.
            let along = widen(self.normals[2 * place]) * white.sqrt() + self.signal_energy().sqrt();
            let normal = f64::from(self.normals[2 * place + 1].re) * SQRT_2;
            let across = white * gamma(antennas - 1.0, normal, &mut packet.random);
            energies[place] = ((along.norm_sqr() + across) / antennas) as f32;
        }
    }
}

/// aᴴb, summed in the same order on every instruction set.
#[inline(always)]
fn inner_product(a: &[Complex32], b: &[Complex32]) -> Complex64 {
    let (a_blocks, a_rest) = a.as_chunks::<8>();
    let (b_blocks, b_rest) = b.as_chunks::<8>();
    let mut straight = [0f32; 16];
    let mut crossed = [0f32; 16];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        let a: &[f32; 16] = bytemuck::cast_ref(a);
        let b: &[f32; 16] = bytemuck::cast_ref(b);
        for lane in 0..16 {
            straight[lane] += a[lane] * b[lane];
            crossed[lane] += a[lane] * b[lane ^ 1];
        }
    }
    let lanes = straight.chunks(2).zip(crossed.chunks(2));
    let blocks = lanes.map(|(re, im)| Complex32::new(re[0] + re[1], im[0] - im[1]));
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a.conj() * b);
    blocks.chain(rest).map(widen).sum()
}

/// A Gamma variate of a whole `shape` by Marsaglia and Tsang's method, whose first try is from `normal`.
fn gamma(shape: f64, mut normal: f64, random: &mut Random) -> f64 {
    if shape == 0.0 {
        return 0.0;
    }
    let centre = shape - 1.0 / 3.0;
    loop {
        let root = 1.0 + normal / (9.0 * centre).sqrt();
        let cube = root * root * root;
        let square = normal * normal;
        let uniform = random.uniform();
        let is_accepted = root > 0.0
            && (uniform < 1.0 - 0.0331 * square * square
                || libm::log(uniform) < 0.5 * square + centre * (1.0 - cube + libm::log(cube)));
        if is_accepted {
            return centre * cube;
        }
        normal = (-2.0 * libm::log(random.uniform())).sqrt() * libm::cos(TAU * random.uniform());
    }
}
