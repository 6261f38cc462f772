//! Decides a block and estimates its channels, in turn, within the plane that they span.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use num_complex::Complex64;

use super::choice::{Geometry, choose, phase_cost};
use crate::lanes::{LANES, Lanes, Tile, narrow, total, widen};

const MOST_ROUNDS: usize = 10;
/// A round that gains less log-likelihood than this is the last.
const SETTLED: f64 = 1.0;
/// n random phasors add up to more than this many times n in power once in 3,000 blocks.
const IN_STEP: f64 = 8.0;
/// The weight of the channels so far, in symbols. It keeps those of a user who was never on.
const INERTIA: f64 = 1e-3;

/// Each user's channel, by its two coordinates.
pub(super) type Channels = [[Complex64; 2]; 2];
/// For each symbol, 1 if the first user is on, plus 2 if the second is.
pub(super) type States = [[f32; LANES]];

/// The Hermitian matrix M in the distance dᴴMd.
pub(super) type Metric = [[Complex64; 2]; 2];
/// The metric of maximum likelihood in white noise.
pub(super) const EUCLID: Metric = [
    [Complex64::ONE, Complex64::ZERO],
    [Complex64::ZERO, Complex64::ONE],
];

#[derive(Clone, Copy)]
pub(super) struct Fit {
    /// ‖h‖² of each user who was on at all.
    pub(super) energies: [Option<f64>; 2],
    /// The log-likelihood over that of silence.
    pub(super) score: f64,
    /// How much of the block's energy the decisions account for.
    pub(super) explained: f64,
    /// Whether the two users' phases go together more than random ones would. One user alone is then being
    /// taken for both, with h₀ − h₁ as the other's channel.
    pub(super) is_in_step: bool,
}

/// Improves `channels`, of which `users` count. The decisions go to `states`.
pub(super) fn settle(
    coordinates: &[Vec<Tile>; 2],
    metric: &Metric,
    channels: &mut Channels,
    users: usize,
    states: &mut States,
) -> Fit {
    let mut fit = round(coordinates, metric, channels, users, states);
    for _ in 1..MOST_ROUNDS {
        let before = fit.score;
        fit = round(coordinates, metric, channels, users, states);
        if fit.score < before + SETTLED {
            break;
        }
    }
    fit
}

/// Decides with `channels`, and replaces them by the least-squares ones for those decisions.
fn round(
    coordinates: &[Vec<Tile>; 2],
    metric: &Metric,
    channels: &mut Channels,
    users: usize,
    states: &mut States,
) -> Fit {
    let filters = channels
        .map(|h| [0, 1].map(|axis| h[0].conj() * metric[0][axis] + h[1].conj() * metric[1][axis]));
    let product =
        |a: usize, b: usize| filters[a][0] * channels[b][0] + filters[a][1] * channels[b][1];
    let energies = [0, 1].map(|user| product(user, user).re);
    let phase_costs = energies.map(|energy| phase_cost(energy as f32));
    let costs = [0, 1].map(|user| {
        if user < users {
            energies[user] as f32 + phase_costs[user]
        } else {
            f32::INFINITY
        }
    });
    let overlap = product(0, 1);
    let filters = filters.map(|filter| filter.map(narrow));

    let (score, counts, shared, together, products) = dispatch!(Level::new(), simd => {
           let geometry = Geometry {
               costs: [f32x16::splat(simd, costs[0]), f32x16::splat(simd, costs[1])],
               overlap: Lanes::splat(simd, narrow(-overlap)),
               first_inverse: f32x16::splat(simd, (energies[0] + 1e-9).recip() as f32),
           };
           let zero = Lanes::zero(simd);
           let (mut score, mut counts, mut shared) = (zero.re, [zero.re; 2], zero.re);
           let (mut together, mut products) = (zero, [[zero; 2]; 2]);
           for ((first, second), state) in coordinates[0].iter().zip(&coordinates[1]).zip(states) {
               let z = [Lanes::load(simd, first), Lanes::load(simd, second)];
               let mut matched = [zero; 2];
               for (sum, filter) in matched.iter_mut().zip(&filters) {
                   *sum = zero
                       .plus_product(Lanes::splat(simd, filter[0]), z[0])
                       .plus_product(Lanes::splat(simd, filter[1]), z[1]);
               }
               let choice = choose(simd, matched, &geometry);
               (choice.on[0] + choice.on[1] * 2.0).store_slice(state);
               score += choice.score;
    shared += choice.on[0] * choice.on[1];
               counts = [counts[0] + choice.on[0], counts[1] + choice.on[1]];
               together = together.plus_product(choice.symbols[0], choice.symbols[1].conj());
               for (sums, symbol) in products.iter_mut().zip(choice.symbols) {
                   *sums = [sums[0].plus_product(z[0], symbol.conj()), sums[1].plus_product(z[1], symbol.conj())];
               }
           }
           let [[a, b], [c, d]] = products;
           (
               total(score),
               [total(counts[0]), total(counts[1])],
               f64::from(total(shared)),
    together.total(),
               [[a.total(), b.total()], [c.total(), d.total()]],
           )
       });

    let together = widen(together);
    let [first, second] = counts.map(|count| f64::from(count) + INERTIA);
    let determinant = (first * second - together.norm_sqr()).max(INERTIA * INERTIA);
    for axis in 0..2 {
        let [a, b] =
            [0, 1].map(|user| widen(products[user][axis]) + channels[user][axis] * INERTIA);
        channels[0][axis] = (a * second - b * together.conj()) / determinant;
        channels[1][axis] = (b * first - a * together) / determinant;
    }
    Fit {
        energies: [0, 1].map(|user| (counts[user] > 0.0).then_some(energies[user])),
        score: score.into(),
        is_in_step: together.norm_sqr() > shared * IN_STEP.min(0.6 * shared),
        explained: f64::from(score)
            + f64::from(counts[0] * phase_costs[0] + counts[1] * phase_costs[1]),
    }
}
