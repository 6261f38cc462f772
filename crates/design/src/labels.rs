//! Bit labels under which the likely confusions cost the fewest bits.
//!
//! Errors go almost only to a neighbouring sum. Where sums interleave, that can be any of a user's other
//! levels, so Gray labels are not always the best. Each user's labels can be chosen by themselves.

use simolab_phy::{Constellation, ConstellationError, SumConstellation};

use crate::sser::ln_pair_error;

/// Up to this order every labelling is tried. Beyond it, pairs of labels are swapped while that helps.
const MAX_EXHAUSTIVE_ORDER: usize = 8;

/// For each level, the others that it is confused with and how often.
struct Confusions(Vec<Vec<(usize, f64)>>);

impl Confusions {
    fn cost_of(&self, level: usize, labels: &[u16]) -> f64 {
        self.0[level]
            .iter()
            .map(|(other, weight)| {
                weight * f64::from((labels[level] ^ labels[*other]).count_ones())
            })
            .sum()
    }

    fn cost(&self, labels: &[u16]) -> f64 {
        (0..labels.len())
            .map(|level| self.cost_of(level, labels))
            .sum()
    }

    /// Tries every order of `labels[from..]`.
    fn permute(&self, labels: &mut [u16], from: usize, best: &mut (f64, Vec<u16>)) {
        if from == labels.len() && is_gain(self.cost(labels), best.0) {
            *best = (self.cost(labels), labels.to_vec());
        }
        for other in from..labels.len() {
            labels.swap(from, other);
            self.permute(labels, from + 1, best);
            labels.swap(from, other);
        }
    }

    fn swap_while_it_helps(&self, labels: &mut [u16]) {
        let mut improved = true;
        while std::mem::take(&mut improved) {
            for (a, b) in (0..labels.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let before = self.cost_of(a, labels) + self.cost_of(b, labels);
                labels.swap(a, b);
                if is_gain(self.cost_of(a, labels) + self.cost_of(b, labels), before) {
                    improved = true
                } else {
                    labels.swap(a, b)
                }
            }
        }
    }
}

fn is_gain(cost: f64, before: f64) -> bool {
    cost < before * (1.0 - 1e-9)
}

/// The users of `sum`, whose labels are Gray's, with the best labels for `antennas`.
pub(crate) fn relabel(
    sum: &SumConstellation,
    antennas: usize,
) -> Result<Vec<Constellation>, ConstellationError> {
    let ln_errors: Vec<f64> = sum
        .levels()
        .windows(2)
        .map(|pair| ln_pair_error(antennas as f64, pair[1] / pair[0]))
        .collect();
    let worst = ln_errors.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let relabel = |(index, user): (usize, &Constellation)| {
        let mut confusions = Confusions(vec![Vec::new(); user.order()]);
        let mut labels = user.labels().to_vec();
        let level_of = |word| {
            user.levels()
                .partition_point(|level| *level < sum.tx_powers(word)[index])
        };
        for (pair, ln_error) in sum.words().windows(2).zip(&ln_errors) {
            let (a, b, weight) = (
                level_of(pair[0]),
                level_of(pair[1]),
                libm::exp(ln_error - worst),
            );
            confusions.0[a].push((b, weight));
            confusions.0[b].push((a, weight));
        }
        let is_ideal = confusions.0.iter().zip(&labels).all(|(others, label)| {
            others
                .iter()
                .all(|(other, _)| (label ^ labels[*other]).count_ones() <= 1)
        });
        if is_ideal || !user.order().is_power_of_two() {
            return Ok(user.clone());
        }
        if user.order() <= MAX_EXHAUSTIVE_ORDER {
            let mut best = (confusions.cost(&labels), labels.clone());
            confusions.permute(&mut labels, 1, &mut best);
            labels = best.1;
        } else {
            confusions.swap_while_it_helps(&mut labels);
        }
        user.clone().with_labels(labels)
    };
    sum.users().iter().enumerate().map(relabel).collect()
}
