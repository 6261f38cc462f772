//! Which of two users are on in a symbol, given their channels and not their phases.
//!
//! Everything is in units of the noise, so a score is a log-likelihood over that of silence.

use std::f32::consts::TAU;

use fearless_simd::{Simd, f32x16, prelude::*};

use crate::lanes::Lanes;

/// What a user's unknown phase costs in likelihood: ln I₀(x) is about x − ½·ln(2πx), and x is near the
/// channel's `energy` where it matters.
pub(super) fn phase_cost(energy: f32) -> f32 {
    0.5 * libm::log1pf(TAU * energy)
}

/// The channels h₀ and h₁ of the users' on levels.
#[derive(Clone, Copy)]
pub(super) struct Geometry<S: Simd> {
    /// ‖h‖² with the phase's cost. It is infinite for a user who is not there.
    pub(super) costs: [f32x16<S>; 2],
    /// −h₀ᴴh₁.
    pub(super) overlap: Lanes<S>,
    /// 1/‖h₀‖².
    pub(super) first_inverse: f32x16<S>,
}

pub(super) struct Choice<S: Simd> {
    /// 1 for a user who is on, and 0 for one who is off.
    pub(super) on: [f32x16<S>; 2],
    /// Each user's phasor, or 0.
    pub(super) symbols: [Lanes<S>; 2],
    pub(super) score: f32x16<S>,
}

/// `matched` is hᴴy for each user.
#[inline(always)]
pub(super) fn choose<S: Simd>(
    simd: S,
    matched: [Lanes<S>; 2],
    geometry: &Geometry<S>,
) -> Choice<S> {
    let Geometry {
        costs,
        overlap,
        first_inverse,
    } = *geometry;
    let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
    let (first_size, first_alone) = matched[0].polar(simd);
    let (second_size, second_alone) = matched[1].polar(simd);
    let first_score = first_size * 2.0 - costs[0];
    let second_score = second_size * 2.0 - costs[1];

    // With both on, zero forcing gives one phase, and then each is fitted to what the other leaves.
    let (_, rough) = matched[1]
        .plus_product(overlap.conj(), matched[0].scaled(first_inverse))
        .polar(simd);
    let (_, first_joint) = matched[0].plus_product(overlap, rough).polar(simd);
    let (left, second_joint) = matched[1]
        .plus_product(overlap.conj(), first_joint)
        .polar(simd);
    let joint_score = (first_joint.along(matched[0]) + left) * 2.0 - costs[0] - costs[1];

    let single_score = first_score.max(second_score).max(zero);
    let both = joint_score.simd_gt(single_score);
    let first = first_score
        .simd_gt(second_score.max(zero))
        .select(one, zero);
    let second = second_score.simd_gt(zero).select(one - first, zero);
    let (first_alone, second_alone) = (first_alone.scaled(first), second_alone.scaled(second));
    Choice {
        on: [both.select(one, first), both.select(one, second)],
        symbols: [
            Lanes {
                re: both.select(first_joint.re, first_alone.re),
                im: both.select(first_joint.im, first_alone.im),
            },
            Lanes {
                re: both.select(second_joint.re, second_alone.re),
                im: both.select(second_joint.im, second_alone.im),
            },
        ],
        score: joint_score.max(single_score),
    }
}
