//! BPSK, QPSK and 16-QAM with Gray labels, and the pilots that go with them.

use std::f64::consts::TAU;

use num_complex::Complex64;

/// A constellation of unit mean power. The low half of a label's bits is on I, and the high half on Q.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Qam {
    /// One bit.
    Bpsk,
    /// Two bits.
    Qpsk,
    /// Four bits.
    Qam16,
}

/// The amplitude of each pair of bits. Neighbours differ in one bit.
const FOUR_LEVELS: [f64; 4] = [1.0, -1.0, 3.0, -3.0];

impl Qam {
    /// The one with so many points.
    pub fn of_order(order: usize) -> Option<Self> {
        [Self::Bpsk, Self::Qpsk, Self::Qam16]
            .into_iter()
            .find(|qam| qam.order() == order)
    }

    /// The number of points.
    pub fn order(self) -> usize {
        match self {
            Self::Bpsk => 2,
            Self::Qpsk => 4,
            Self::Qam16 => 16,
        }
    }

    /// From a point to the nearest decision boundary.
    pub fn margin(self) -> f64 {
        match self {
            Self::Bpsk => 1.0,
            Self::Qpsk => 0.5f64.sqrt(),
            Self::Qam16 => 0.1f64.sqrt(),
        }
    }

    /// The highest power of a point.
    pub fn peak(self) -> f64 {
        if self == Self::Qam16 { 1.8 } else { 1.0 }
    }

    /// The point that carries `label`.
    pub fn point(self, label: u16) -> Complex64 {
        let level = |bits: u16| FOUR_LEVELS[usize::from(bits & 3)] * self.margin();
        match self {
            Self::Bpsk => level(label & 1).into(),
            Self::Qpsk => Complex64::new(level(label & 1), level(label >> 1 & 1)),
            Self::Qam16 => Complex64::new(level(label), level(label >> 2)),
        }
    }

    /// The label of the point nearest to `value`.
    #[inline]
    pub fn nearest(self, value: Complex64) -> u16 {
        let sign = |x: f64| u16::from(x < 0.0);
        let pair = |x: f64| sign(x) | u16::from(x.abs() > 2.0 * self.margin()) << 1;
        match self {
            Self::Bpsk => sign(value.re),
            Self::Qpsk => sign(value.re) | sign(value.im) << 1,
            Self::Qam16 => pair(value.re) | pair(value.im) << 2,
        }
    }
}

/// What `user` sends in pilot number `index` of `count`, at unit power: the rows of a DFT.
pub(crate) fn pilot(user: usize, index: usize, count: usize) -> Complex64 {
    let (sin, cos) = libm::sincos(TAU * (user * index % count) as f64 / count as f64);
    Complex64::new(cos, sin)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_have_unit_power_and_neighbours_differ_in_one_bit() {
        for qam in [Qam::Bpsk, Qam::Qpsk, Qam::Qam16] {
            let labels = 0..qam.order() as u16;
            let powers = labels.clone().map(|label| qam.point(label).norm_sqr());
            assert!((powers.clone().sum::<f64>() / qam.order() as f64 - 1.0).abs() < 1e-12);
            assert!((powers.fold(0.0, f64::max) - qam.peak()).abs() < 1e-12);
            for a in labels.clone() {
                assert_eq!(qam.nearest(qam.point(a)), a);
                for b in labels.clone().filter(|b| *b != a) {
                    let steps = (qam.point(a) - qam.point(b)).norm() / (2.0 * qam.margin());
                    assert!(steps > 0.999 && (steps > 1.001 || (a ^ b).count_ones() == 1));
                }
            }
        }
    }
}
