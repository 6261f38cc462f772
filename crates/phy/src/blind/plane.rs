//! Finds the plane that two users' channels span, and each symbol's coordinates in it.

use fearless_simd::{Level, dispatch};
use num_complex::Complex32;

use crate::Received;
use crate::lanes::{LANES, Lanes, Tile, dot, narrow};

/// A direction counts if it has this many times the energy that noise gives to its strongest one.
const ABOVE_NOISE: f64 = 1.5;
/// Beyond this many times that energy, one step of the power iteration has found a direction.
const CLEAR: f64 = 12.0;
const MOST_STEPS: usize = 5;
/// Sums in `f32` cannot show a noise below this share of a symbol's energy.
pub(super) const RESOLUTION: f64 = 1e-5;

/// What a block holds.
pub(super) struct Found {
    /// The directions that stand out of the noise: 0, 1 or 2.
    pub(super) rank: usize,
    /// The unit of power of the coordinates.
    pub(super) noise: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Plane {
    /// Sixteen symbols at a time, a tile for each antenna.
    tiles: Vec<Tile>,
    directions: [Vec<Complex32>; 2],
    /// Those of the latest block. Lanes past its end are zero.
    pub(super) coordinates: [Vec<Tile>; 2],
}

/// The tiles from one group of symbols to the next. An odd number spreads them over the cache.
fn stride(antennas: usize) -> usize {
    antennas | 1
}

impl Plane {
    pub(super) fn new(antennas: usize, symbols: usize) -> Self {
        let groups = symbols.div_ceil(LANES);
        Self {
            tiles: vec![Tile::default(); groups * stride(antennas)],
            directions: std::array::from_fn(|_| vec![Complex32::ZERO; antennas]),
            coordinates: std::array::from_fn(|_| vec![Tile::default(); groups]),
        }
    }

    /// Looks for up to `users` directions, where the noise is at least `noise`.
    pub(super) fn find(&mut self, received: &Received, users: usize, noise: f64) -> Found {
        let (symbols, antennas) = received.samples.dim();
        let samples = received.samples.to_slice().expect("standard layout");
        self.gather(samples);
        let total = antennas as f64
            * received
                .energies
                .iter()
                .map(|energy| f64::from(*energy))
                .sum::<f64>();
        let edge = ((symbols as f64).sqrt() + (antennas as f64).sqrt()).powi(2);

        let axes = users.min(antennas);
        let mut energies = [0.0; 2];
        for (axis, energy) in energies.iter_mut().enumerate().take(axes) {
            let loudest = self.loudest(received.energies, axis);
            self.directions[axis].copy_from_slice(&samples[loudest * antennas..][..antennas]);
            self.aim(axis);
            for _ in 0..MOST_STEPS {
                combine(
                    &self.tiles,
                    &self.coordinates[axis],
                    &mut self.directions[axis],
                );
                *energy = self.aim(axis);
                if *energy > CLEAR * edge * noise {
                    break;
                }
            }
        }

        // What lies outside the plane shows an interferer, or a channel that moves.
        let outside = (antennas - axes) * symbols.saturating_sub(axes);
        let measured = match outside {
            0 => 0.0,
            _ => (total - energies[0] - energies[1]) / outside as f64,
        };
        let noise = noise.max(measured);
        let least = ABOVE_NOISE * edge * noise + 0.1 * RESOLUTION * total;
        let rank = energies
            .iter()
            .take_while(|energy| **energy > least)
            .count();
        let noise = noise.max(RESOLUTION * total / symbols as f64);
        for (axis, tiles) in self.coordinates.iter_mut().enumerate() {
            let scale = if axis < rank {
                noise.sqrt().recip() as f32
            } else {
                0.0
            };
            for tile in tiles {
                tile.re = tile.re.map(|value| value * scale);
                tile.im = tile.im.map(|value| value * scale);
            }
        }
        Found { rank, noise }
    }

    fn gather(&mut self, samples: &[Complex32]) {
        let antennas = self.directions[0].len();
        let groups = self.tiles.chunks_exact_mut(stride(antennas));
        for (tiles, rows) in groups.zip(samples.chunks(LANES * antennas)) {
            for (lane, row) in (0..LANES).zip(rows.chunks_exact(antennas)) {
                for (tile, sample) in tiles.iter_mut().zip(row) {
                    tile.set(lane, *sample);
                }
            }
        }
    }

    /// The symbol with the most energy that the axes before `axis` do not explain.
    fn loudest(&self, mean_energies: &[f32], axis: usize) -> usize {
        let antennas = self.directions[0].len() as f32;
        let mut loudest = (0, f32::MIN);
        for (symbol, energy) in mean_energies.iter().enumerate() {
            let explained = match axis {
                0 => 0.0,
                _ => self.coordinates[0][symbol / LANES]
                    .get(symbol % LANES)
                    .norm_sqr(),
            };
            let left = energy * antennas - explained;
            if left > loudest.1 {
                loudest = (symbol, left);
            }
        }
        loudest.0
    }

    /// Makes direction `axis` orthonormal to the one before. Returns the energy of the coordinates along it.
    fn aim(&mut self, axis: usize) -> f64 {
        let [first, second] = &mut self.directions;
        if axis == 0 {
            normalize(first);
        } else {
            let overlap = narrow(dot(first, second));
            second
                .iter_mut()
                .zip(&*first)
                .for_each(|(value, first)| *value -= first * overlap);
            normalize(second);
        }
        project(
            &self.tiles,
            &self.directions[axis],
            &mut self.coordinates[axis],
        )
    }
}

fn normalize(vector: &mut [Complex32]) {
    let squares = vector
        .iter()
        .map(|z| f64::from(z.re).powi(2) + f64::from(z.im).powi(2));
    let length = squares.sum::<f64>().sqrt();
    let scale = if length > 1e-30 {
        length.recip() as f32
    } else {
        0.0
    };
    vector.iter_mut().for_each(|z| *z *= scale);
}

/// Each symbol's uᴴy. Returns their energy.
fn project(tiles: &[Tile], direction: &[Complex32], coordinates: &mut [Tile]) -> f64 {
    dispatch!(Level::new(), simd => {
        let mut energy = Lanes::zero(simd).re;
        for (tiles, out) in tiles.chunks_exact(stride(direction.len())).zip(coordinates) {
            // Two sums side by side halve the chain of dependent operations.
            let mut sums = [Lanes::zero(simd); 2];
            for (tile, weight) in tiles.iter().zip(direction) {
                let sum = sums[0].plus_product(Lanes::splat(simd, *weight).conj(), Lanes::load(simd, tile));
                sums = [sums[1], sum];
            }
            let sum = Lanes { re: sums[0].re + sums[1].re, im: sums[0].im + sums[1].im };
            energy += sum.along(sum);
            sum.store(out);
        }
        crate::lanes::total(energy).into()
    })
}

/// Σ y·z* over the symbols: one step of the power iteration.
fn combine(tiles: &[Tile], coordinates: &[Tile], direction: &mut [Complex32]) {
    let stride = stride(direction.len());
    dispatch!(Level::new(), simd => {
        for (antenna, out) in direction.iter_mut().enumerate() {
            let mut sum = Lanes::zero(simd);
            for (tiles, z) in tiles.chunks_exact(stride).zip(coordinates) {
                sum = sum.plus_product(Lanes::load(simd, z).conj(), Lanes::load(simd, &tiles[antenna]));
            }
            *out = sum.total();
        }
    });
}
