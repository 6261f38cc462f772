//! Pushes one symbol's error, as a filter sees it, towards a decision boundary.
//!
//! That error is a complex Gaussian, in units of its deviation here. Moving its mean by `reach` in a direction
//! d has the likelihood ratio e^(2·reach·Re(d*·error) − reach²), and the direction is left to chance.

use std::f64::consts::{FRAC_PI_2, TAU};

use num_complex::Complex64;

use super::shape::BlockSender;

/// The directions in which a sample can go wrong.
#[derive(Clone, Copy)]
pub(super) enum Ways {
    One(Complex64),
    Four,
    Any,
}

impl Ways {
    pub(super) fn of(sender: &BlockSender, sample: Complex64) -> Self {
        match sample.norm_sqr() {
            0.0 => Self::Any,
            power if sender.is_binary => Self::One(-sample / power.sqrt()),
            _ => Self::Four,
        }
    }

    pub(super) fn pick(self, uniform: f64) -> Complex64 {
        let angle = match self {
            Self::One(way) => return way,
            Self::Four => FRAC_PI_2 * (4.0 * uniform).floor(),
            Self::Any => TAU * uniform,
        };
        let (sin, cos) = libm::sincos(angle);
        Complex64::new(cos, sin)
    }

    /// The likelihood ratio over e^(2·reach·`size` − reach²), which bounds it. `size` is that of `error`.
    pub(super) fn share_of_bound(self, reach: f64, error: Complex64, size: f64) -> f64 {
        let towards = |along: f64| libm::exp(2.0 * reach * (along - size));
        match self {
            Self::One(way) => towards((way.conj() * error).re),
            Self::Four => {
                [error.re, -error.re, error.im, -error.im]
                    .map(towards)
                    .iter()
                    .sum::<f64>()
                    / 4.0
            }
            Self::Any => scaled_bessel(2.0 * reach * size),
        }
    }
}

/// I₀(x)·e⁻ˣ, by its series or else its asymptotic one.
fn scaled_bessel(x: f64) -> f64 {
    let (mut sum, mut term) = (1.0, 1.0);
    if x < 12.0 {
        for k in 1..24 {
            term *= x * x / f64::from(4 * k * k);
            sum += term;
        }
        return sum * libm::exp(-x);
    }
    for k in 1..10 {
        term *= f64::from((2 * k - 1) * (2 * k - 1)) / (f64::from(8 * k) * x);
        sum += term;
    }
    sum / (TAU * x).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_is_the_mean_of_its_directions() {
        for reach in [0.0, 0.4, 2.9, 3.1, 40.0] {
            let error = Complex64::new(1.2, -1.6);
            let way = |step: u32| Ways::One(Ways::Any.pick(f64::from(step) / 1000.0));
            let mean = (0..1000)
                .map(|step| way(step).share_of_bound(reach, error, 2.0))
                .sum::<f64>()
                / 1000.0;
            assert!(
                (Ways::Any.share_of_bound(reach, error, 2.0) / mean - 1.0).abs() < 1e-7,
                "{reach}"
            );
        }
    }
}
