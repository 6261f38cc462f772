//! The mixture that a block is drawn from.

use super::prior::Column;
use super::shape::BlockShape;

/// The share of the draws that is not tilted, and the share that makes two users trade places.
const PLAIN: f64 = 0.05;
const SWAPS: f64 = 0.25;
/// Each fade's share of Chernoff's tilt, its push's share of the way to the boundary, and how often it is drawn.
/// Where errors come in bursts, or the receiver is worse than the tilt assumes, the gentler ones find them.
const FADES: [(f64, f64, f64); 5] = [
    (1.0, 1.0, 0.35),
    (0.65, 0.85, 0.3),
    (0.35, 0.65, 0.15),
    (0.12, 0.4, 0.1),
    (1.0, 0.6, 0.1),
];

/// The filter through which a user is seen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct View {
    pub(super) user: usize,
    /// Whether it steers clear of the other users.
    pub(super) avoids_others: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Tilt {
    /// Each user's channel v is weighted by e^(−θ‖v‖²).
    Energies([f64; 2]),
    /// One user fades, and one of its symbols is pushed.
    Fade { view: View, theta: f64, push: f64 },
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Law {
    pub(super) tilt: Tilt,
    pub(super) chance: f64,
    /// The ln of what the weighted law must be divided by, leaving aside any other users that it avoids.
    pub(super) ln_moment: f64,
}

/// `known` is the law of what the receiver learns of each channel, and `thetas` are Chernoff's tilts of them.
pub(super) fn mixture(shape: &BlockShape, known: &[Column], thetas: &[f64]) -> Vec<Law> {
    let mut laws = vec![Law {
        tilt: Tilt::Energies([0.0; 2]),
        chance: PLAIN,
        ln_moment: 0.0,
    }];
    if let (true, [first, second]) = (shape.ranks_users, known) {
        for (share, chance) in [(1.0, 0.8), (0.7, 0.2)] {
            let theta = share * levelling(first, second);
            laws.push(Law {
                tilt: Tilt::Energies([theta, -theta]),
                chance: SWAPS * chance,
                ln_moment: first.ln_moment(theta) + second.ln_moment(-theta),
            });
        }
    }
    // A joint decision is as good as the matched filter, until the two channels come near each other.
    let filters: &[(bool, f64)] = match (known.len(), shape.pilots) {
        (1, _) => &[(false, 1.0)],
        (_, 0) => &[(false, 0.6), (true, 0.4)],
        _ => &[(true, 1.0)],
    };
    let each = (1.0 - laws.iter().map(|law| law.chance).sum::<f64>()) / known.len() as f64;
    for (user, (column, chernoff)) in known.iter().zip(thetas).enumerate() {
        for &(avoids_others, share) in filters {
            laws.extend(FADES.map(|(strength, push, chance)| Law {
                tilt: Tilt::Fade {
                    view: View {
                        user,
                        avoids_others,
                    },
                    theta: strength * chernoff,
                    push,
                },
                chance: each * share * chance,
                ln_moment: column.ln_moment(strength * chernoff),
            }));
        }
    }
    laws
}

/// The θ on `first`, with −θ on `second`, that gives both the same mean energy.
fn levelling(first: &Column, second: &Column) -> f64 {
    let limit = |column: &Column| column.variances.iter().copied().fold(0.0, f64::max).recip();
    let (mut low, mut high) = (-limit(first), limit(second));
    for _ in 0..100 {
        let theta = f64::midpoint(low, high);
        if first.mean_energy(theta) > second.mean_energy(-theta) {
            low = theta;
        } else {
            high = theta;
        }
    }
    f64::midpoint(low, high)
}
