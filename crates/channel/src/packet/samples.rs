//! A packet's energies from samples that go through the real front end. It suits every channel.

use fearless_simd::dispatch;
use num_complex::Complex32;

use super::state::{KnownSymbol, Packet};
use crate::Fading;
use crate::doppler::Doppler;
use crate::emulator::correlate;
use crate::mix::mix;

/// The fading as the emulator makes it, before the known symbol corrects it.
#[derive(Debug)]
enum Course {
    Blocks {
        symbols: u64,
        /// The block whose `gains` are in hand.
        held: Option<u64>,
        gains: Vec<Complex32>,
    },
    Doppler(Box<Doppler>),
}

impl Course {
    fn restart(&mut self, packet: &Packet) {
        match self {
            Self::Blocks { held, .. } => *held = None,
            Self::Doppler(process) => process.restart(packet.fading_source.clone()),
        }
    }

    fn gains(&mut self, packet: &Packet, place: usize) -> &[Complex32] {
        let symbol = packet.first_symbol + place as u64;
        match self {
            Self::Blocks {
                symbols,
                held,
                gains,
            } => {
                let block = symbol / *symbols;
                if held.replace(block) != Some(block) {
                    packet.fading_source.fill(block, gains);
                }
                gains
            }
            Self::Doppler(process) => {
                dispatch!(packet.simd.level, simd => process.row(simd, symbol))
            }
        }
    }

    fn covariance(&self, packet: &Packet, places: [usize; 2]) -> f32 {
        let times = places.map(|place| packet.first_symbol + place as u64);
        match self {
            Self::Blocks { symbols, .. } => f32::from(times[0] / symbols == times[1] / symbols),
            Self::Doppler(process) => process.covariance_of(times.map(|time| time as f64)) as f32,
        }
    }
}

#[derive(Debug)]
pub(super) struct Sampled {
    course: Course,
    /// The scattering at the symbol in hand, the correction, and then the steering vectors.
    vectors: Vec<Complex32>,
    weights: Vec<Complex32>,
    white: Vec<Complex32>,
    received: Vec<Complex32>,
}

impl Sampled {
    pub(super) fn new(packet: &Packet, fading: &Fading) -> Self {
        let len = packet.antennas * packet.users;
        let course = match *fading {
            Fading::Block(symbols) => Course::Blocks {
                symbols,
                held: None,
                gains: vec![Complex32::ZERO; len],
            },
            Fading::Doppler(frequency) => Course::Doppler(Box::new(Doppler::new(
                packet.fading_source.clone(),
                len,
                frequency,
            ))),
            Fading::Trace(..) => unreachable!("a trace is refused"),
        };
        let zeros = vec![Complex32::ZERO; packet.antennas];
        Self {
            course,
            vectors: [&zeros[..], &zeros, &packet.steering].concat(),
            weights: Vec::with_capacity(2 + packet.users),
            white: zeros.clone(),
            received: zeros,
        }
    }

    pub(super) fn draw(&mut self, packet: &mut Packet, known: &KnownSymbol, energies: &mut [f32]) {
        let antennas = packet.antennas;
        self.course.restart(packet);
        self.vectors[antennas..2 * antennas].fill(Complex32::ZERO);
        self.receive(packet, known.place, Complex32::ZERO);
        packet.correction(known, &mut self.received);
        self.vectors[antennas..2 * antennas].copy_from_slice(&self.received);

        for place in (0..packet.symbols()).filter(|place| *place != known.place) {
            let pairs = packet
                .scattered(place)
                .iter()
                .zip(packet.scattered(known.place));
            let shared: Complex32 = pairs.map(|(here, there)| here * there.conj()).sum();
            let covariance = self.course.covariance(packet, [place, known.place]);
            self.receive(packet, place, shared * covariance);
            packet.front_end.apply(&mut self.received);
            energies[place] = mean_energy(&self.received);
        }
    }

    /// Draws what the antennas receive at `place`, with so much of the `correction`.
    fn receive(&mut self, packet: &mut Packet, place: usize, correction: Complex32) {
        packet.random.fill(&mut self.white);
        self.weights.clear();
        self.weights.extend([Complex32::ONE, correction]);
        self.weights.extend(packet.direct(place));
        let fading = (packet.scattered(place), self.course.gains(packet, place));
        let noise = (packet.noise[place].sqrt() as f32, &self.white[..]);
        dispatch!(packet.simd.level, simd => {
            let scattering = &mut self.vectors[..packet.antennas];
            mix(simd, scattering, (0.0, noise.1), fading);
            if packet.conditions.correlation > 0.0 {
                correlate(scattering, packet.conditions.correlation);
            }
            mix(simd, &mut self.received, noise, (&self.weights, &self.vectors));
        });
    }
}

fn mean_energy(samples: &[Complex32]) -> f32 {
    let (blocks, rest) = bytemuck::cast_slice::<_, f32>(samples).as_chunks::<16>();
    let mut sums = [0f32; 16];
    for block in blocks {
        for (sum, value) in sums.iter_mut().zip(block) {
            *sum += value * value;
        }
    }
    let rest = rest.iter().map(|value| value * value);
    sums.into_iter().chain(rest).sum::<f32>() / samples.len() as f32
}
