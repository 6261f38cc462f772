//! The channels that the iteration starts from.
//!
//! Once the plane is whitened, the two channels are orthogonal unit vectors, whatever their lengths and angle
//! were. A symbol then has an energy of 0, 1 or 2, by how many users are on. Those of energy 1 lie at two
//! opposite points of the Bloch sphere, so the axis through them gives both channels.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use num_complex::Complex64;

use super::fit::{Channels, Fit, Metric};
use crate::lanes::{Lanes, Tile, narrow, total, widen};

/// A fit that is right but has not quite settled leaves less than this share of the whitened signal.
const UNSETTLED: f64 = 2e-3;
/// A block shorter than this can fit wrong channels almost as well as the right ones, so it must leave less than
/// this share of the noise. Fitting the phases takes a quarter of it.
const SHORT: f64 = 128.0;
const SHORT_SHARE: f64 = 0.7;
/// The whitened energies of symbols in which one user is on.
const ALONE: [f32; 2] = [0.45, 1.5];
const GOLDEN: f64 = 1.618_033_988_749_895;
/// The axes of an icosahedron. No axis is more than 38° from one of them.
const AXES: [[f64; 3]; 6] = [
    [0.0, 1.0, GOLDEN],
    [0.0, -1.0, GOLDEN],
    [1.0, GOLDEN, 0.0],
    [-1.0, GOLDEN, 0.0],
    [GOLDEN, 0.0, 1.0],
    [GOLDEN, 0.0, -1.0],
];
/// How often each user might be on, where half of the time does not fit.
const SHARES: [[f64; 2]; 7] = [
    [0.5, 0.5],
    [0.9, 0.5],
    [0.5, 0.9],
    [1.0, 1.0],
    [0.12, 0.5],
    [0.5, 0.12],
    [0.12, 0.12],
];

/// The Cholesky factor of the coordinates' covariance, for users who are on half of the time.
pub(super) struct Whitening {
    diagonal: [f64; 2],
    below: Complex64,
    symbols: f64,
}

impl Whitening {
    /// The block has two directions.
    pub(super) fn of(coordinates: &[Vec<Tile>; 2], symbols: usize) -> Self {
        let (first, second, cross) = dispatch!(Level::new(), simd => {
            let mut cross = Lanes::zero(simd);
            let mut energies = [cross.re; 2];
            for (a, b) in coordinates[0].iter().zip(&coordinates[1]) {
                let (a, b) = (Lanes::load(simd, a), Lanes::load(simd, b));
                energies = [energies[0] + a.along(a), energies[1] + b.along(b)];
                cross = cross.plus_product(b, a.conj());
            }
            (f64::from(total(energies[0])), f64::from(total(energies[1])), widen(cross.total()))
        });
        let on = symbols as f64 / 2.0;
        let top = (first / on).sqrt();
        let below = cross / on / top;
        let bottom = (second / on - below.norm_sqr()).max(1e-9).sqrt();
        Self {
            diagonal: [top, bottom],
            below,
            symbols: symbols as f64,
        }
    }

    /// Shrinks the stronger direction to the weaker one. A start that is a little off is then no worse for a weak
    /// user than for a strong one.
    pub(super) fn metric(&self) -> Metric {
        let [top, bottom] = self.diagonal;
        let lean = -self.below / top;
        [
            [
                ((bottom / top).powi(2) + lean.norm_sqr()).into(),
                lean.conj(),
            ],
            [lean, Complex64::ONE],
        ]
    }

    /// Whether `fit` leaves no more than noise in that metric. A wrong one leaves a share of the signal.
    pub(super) fn accepts(&self, fit: &Fit) -> bool {
        let signal = self.symbols * self.diagonal[1].powi(2);
        let noise = self.symbols * (self.metric()[0][0].re + 1.0);
        let most = if self.symbols < SHORT {
            SHORT_SHARE * noise
        } else {
            noise + 2.0 * noise.sqrt()
        };
        signal - fit.explained < most + UNSETTLED * signal && !fit.is_in_step
    }

    /// The start that nearly always fits.
    pub(super) fn likely(&self, coordinates: &[Vec<Tile>; 2]) -> Channels {
        self.along(principal_axis(self.scatter(coordinates)), [0.5; 2])
    }

    /// Starts all over the sphere, for a block whose users are far from being on half of the time.
    pub(super) fn others(&self) -> impl Iterator<Item = Channels> {
        SHARES
            .iter()
            .flat_map(move |shares| AXES.iter().map(move |axis| self.along(*axis, *shares)))
    }

    /// The second moments of the Bloch vectors of the symbols in which one user is on.
    fn scatter(&self, coordinates: &[Vec<Tile>; 2]) -> [[f64; 3]; 3] {
        let inverse = self.diagonal.map(|length| length.recip() as f32);
        dispatch!(Level::new(), simd => {
            let zero = Lanes::zero(simd);
            let below = Lanes::splat(simd, narrow(-self.below));
            let mut moments = [[zero.re; 3]; 3];
            for (a, b) in coordinates[0].iter().zip(&coordinates[1]) {
                let a = Lanes::load(simd, a).scaled(f32x16::splat(simd, inverse[0]));
                let b = Lanes::load(simd, b).plus_product(below, a).scaled(f32x16::splat(simd, inverse[1]));
                let (cross, first, second) = (zero.plus_product(b, a.conj()), a.along(a), b.along(b));
                let is_alone = (first + second).simd_gt(ALONE[0]) & (first + second).simd_lt(ALONE[1]);
                let bloch = [cross.re * 2.0, cross.im * 2.0, first - second];
                for (row, value) in moments.iter_mut().zip(bloch) {
                    let value = is_alone.select(value, zero.re);
                    for (moment, other) in row.iter_mut().zip(bloch) {
                        *moment = value.mul_add_precise(other, *moment);
                    }
                }
            }
            let mut scatter = [[0.0; 3]; 3];
            for (sum, moment) in scatter.as_flattened_mut().iter_mut().zip(moments.as_flattened()) {
                *sum = total(*moment).into();
            }
            scatter
        })
    }

    /// The channels at the two ends of `axis`, for users who are on for these `shares` of the time.
    fn along(&self, [x, y, z]: [f64; 3], shares: [f64; 2]) -> Channels {
        let length = (x * x + y * y + z * z).sqrt();
        // This is the upper end, or else the lower one. Either way the pair is the same.
        let a = Complex64::from(length + z.abs() + 1e-12);
        let b = Complex64::new(x, y) * z.signum();
        let ends = [[a, b], [-b.conj(), a]];
        [0, 1].map(|user| {
            let scale = (0.5 / shares[user] / (a.norm_sqr() + b.norm_sqr())).sqrt();
            let [first, second] = ends[user].map(|value| value * scale);
            [
                first * self.diagonal[0],
                first * self.below + second * self.diagonal[1],
            ]
        })
    }
}

/// By squaring the matrix until one direction is left.
fn principal_axis(mut matrix: [[f64; 3]; 3]) -> [f64; 3] {
    for _ in 0..6 {
        let trace = matrix[0][0] + matrix[1][1] + matrix[2][2] + f64::MIN_POSITIVE;
        let scaled = matrix.map(|row| row.map(|value| value / trace));
        matrix = scaled.map(|a| scaled.map(|b| a[0] * b[0] + a[1] * b[1] + a[2] * b[2]));
    }
    let longest = (0..3).max_by(|a, b| matrix[*a][*a].total_cmp(&matrix[*b][*b]));
    matrix[longest.unwrap_or(0)]
}

/// The start for a block with one direction. Σ|z|⁴/Σ|z|² is the on level, however often the user is on.
pub(super) fn single(coordinates: &[Tile]) -> Channels {
    let (mut squares, mut fourths) = (0.0, 0.0);
    for tile in coordinates {
        for (re, im) in tile.re.iter().zip(tile.im) {
            let power = f64::from(re * re + im * im);
            squares += power;
            fourths += power * power;
        }
    }
    let mut channels = Channels::default();
    channels[0][0] = (fourths / squares).sqrt().into();
    channels
}
