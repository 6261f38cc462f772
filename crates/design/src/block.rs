//! On-off levels for the blind block receiver, and groups for the receivers that work in blocks.
//!
//! That receiver tells two users apart by the power of their channels. A lower level for the weaker one makes it
//! mistake them less often, and makes noise worse for that user.

use simolab_phy::{Constellation, SumConstellation};

use crate::{DesignError, User, ln_mean};

/// A swap hands two whole messages to the wrong receivers, so it weighs as much as this many other failures.
const SWAP_WEIGHT: f64 = 4.0;
/// The stronger user sends no more than it takes to bring its own failures below this share of the weaker one's.
const NEGLIGIBLE: f64 = 0.02;
/// The most by which the two levels differ. The stronger user's faults would drown the weaker.
const MAX_RATIO: f64 = 1e3;
const MIN_RATIO: f64 = 1.1;

/// The ln of the chance that the weaker of two Rayleigh channels has more energy, at a power `ratio` above 1.
/// This is I₁/₍₁₊ᵣ₎(N, N).
pub fn ln_swap(ratio: f64, antennas: usize) -> f64 {
    let n = antennas as f64;
    // The tail of a binomial with 2N − 1 trials, from N successes on.
    let ln_first = libm::lgamma(2.0 * n) - libm::lgamma(n + 1.0) - libm::lgamma(n)
        + (n - 1.0) * libm::log(ratio)
        - (2.0 * n - 1.0) * libm::log1p(ratio);
    let (mut sum, mut term) = (1.0, 1.0);
    for more in 1..antennas {
        term *= (n - more as f64) / (n + more as f64) / ratio;
        sum += term;
        if term < 1e-17 {
            break;
        }
    }
    ln_first + libm::log(sum)
}

/// What the levels of a block link are chosen for.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct BlockLink {
    /// σ², in watts.
    pub noise_power: f64,
    /// Receive antennas, N.
    pub antennas: usize,
    /// The symbols of a block.
    pub symbols: u64,
    /// Each path gain may be off by this much.
    pub margin_db: f64,
    /// The highest Doppler shift, over the symbol rate.
    pub doppler: f64,
}

impl BlockLink {
    /// A link with these three fields, no margin, and a channel that holds.
    pub fn new(noise_power: f64, antennas: usize, symbols: u64) -> Self {
        Self {
            noise_power,
            antennas,
            symbols,
            margin_db: 0.0,
            doppler: 0.0,
        }
    }

    /// The levels of one or two binary users, in their order.
    pub fn design(&self, users: &[User]) -> Result<SumConstellation, DesignError> {
        let snr_of = |user: &User| user.path_gain / self.noise_power;
        let highest = |user: &User| (2.0 * user.power).min(user.peak_power);
        let on_levels = match users {
            [user] if user.order == 2 => vec![highest(user)],
            [first, second] if (first.order, second.order) == (2, 2) => {
                let most = [first, second].map(|user| highest(user) * snr_of(user));
                let mut snrs = self.best_snrs(most[0].min(most[1]), most[0].max(most[1]));
                if most[0] > most[1] {
                    snrs.reverse();
                }
                users
                    .iter()
                    .zip(snrs)
                    .map(|(user, snr)| (snr / snr_of(user)).min(highest(user)))
                    .collect()
            }
            _ => {
                return Err(DesignError::Parameter(
                    "the block receiver handles one or two binary users",
                ));
            }
        };
        let levels = on_levels
            .into_iter()
            .map(|on| Constellation::new(vec![0.0, on]));
        let gains: Vec<f64> = users.iter().map(|user| user.path_gain).collect();
        Ok(SumConstellation::new(
            levels.collect::<Result<_, _>>()?,
            &gains,
            self.noise_power,
        )?)
    }

    /// Roughly the ln of the chance that noise fails a user's block, at this SNR of its on level: the Chernoff
    /// bound on a symbol, with its factor from the saddle point. The other user's phase takes half a dimension.
    fn ln_noise(&self, snr: f64) -> f64 {
        let snr = snr / libm::exp10(self.margin_db / 10.0);
        let dimensions = self.antennas as f64 - 0.5;
        let energy = dimensions * snr / (1.0 + snr / 4.0);
        libm::log(0.7 * self.symbols as f64)
            - 0.25 * libm::log1p(energy)
            - dimensions * libm::log1p(snr / 4.0)
    }

    /// The ln of the weighted failures that the stronger user's level has a part in.
    fn ln_of_the_stronger(&self, weak: f64, strong: f64) -> f64 {
        let ratio = (strong / weak / libm::exp10(self.margin_db / 5.0)).max(1.0);
        let swaps = libm::log(2.0 * SWAP_WEIGHT) + ln_swap(ratio, self.antennas);
        ln_mean(&[swaps, self.ln_noise(strong)]) + std::f64::consts::LN_2
    }

    /// The SNRs of the two on levels, within the most that each user can reach.
    fn best_snrs(&self, weak_limit: f64, strong_limit: f64) -> [f64; 2] {
        const STEPS: u32 = 600;
        let ratios = || {
            (0..=STEPS).map(|step| {
                MIN_RATIO * libm::pow(MAX_RATIO / MIN_RATIO, f64::from(step) / f64::from(STEPS))
            })
        };
        let at_ratio = |ratio: f64| {
            let weak = weak_limit.min(strong_limit / ratio);
            [weak, weak * ratio]
        };
        // What a channel moves between the middle of a block and its end is noise to the other user.
        let moved = 0.5 * (std::f64::consts::PI * self.doppler * self.symbols as f64).powi(2);
        let cost = |[weak, strong]: [f64; 2]| {
            ln_mean(&[
                self.ln_noise(weak / (1.0 + moved * strong)),
                self.ln_of_the_stronger(weak, strong),
            ])
        };
        let costs: Vec<([f64; 2], f64)> = ratios()
            .map(at_ratio)
            .map(|snrs| (snrs, cost(snrs)))
            .collect();
        let least = costs
            .iter()
            .map(|(_, cost)| *cost)
            .fold(f64::INFINITY, f64::min);
        let is_enough = |([weak, _], cost): &&([f64; 2], f64)| {
            *cost <= least + if *weak == weak_limit { NEGLIGIBLE } else { 0.0 }
        };
        costs.iter().find(is_enough).unwrap_or(&costs[0]).0
    }
}

/// The fewest groups of at most `size`, dealt out from the strongest user down. Each group so has users who lie
/// far apart in power.
///
/// # Panics
/// If `size` is 0.
pub fn dealt_groups(users: &[User], size: usize) -> Vec<Vec<usize>> {
    let received = |user: &usize| users[*user].power * users[*user].path_gain;
    let mut ranked: Vec<usize> = (0..users.len()).collect();
    ranked.sort_by(|a, b| received(b).total_cmp(&received(a)));
    let count = users.len().div_ceil(size);
    let group = |first: usize| {
        let mut members: Vec<usize> = ranked[first..].iter().step_by(count).copied().collect();
        members.sort_unstable();
        members
    };
    (0..count).map(group).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn swaps_follow_the_incomplete_beta_function() {
        for (ratio, antennas) in [(1.0, 5), (6.3, 1), (6.3, 12), (1.6, 16), (1.05, 900)] {
            let n = antennas as f64;
            let exact = statrs::function::beta::beta_reg(n, n, 1.0 / (1.0 + ratio));
            assert!(
                (ln_swap(ratio, antennas) - exact.ln()).abs() < 1e-8,
                "{ratio}, {antennas}"
            );
        }
    }

    #[test]
    fn levels_keep_to_the_limits_and_lie_apart() {
        for (gain, antennas) in [
            (1.0, 1),
            (1.0, 24),
            (0.3, 24),
            (1e-4, 24),
            (1e4, 8),
            (1.0, 100_000),
        ] {
            let mut users = [User::new(0.316, gain, 2), User::new(0.316, 1.0, 2)];
            users[1].peak_power = 0.5;
            let sum = BlockLink::new(0.01, antennas, 256).design(&users).unwrap();
            let on = [0, 1].map(|user| sum.users()[user].levels()[1]);
            assert!(
                on[0] <= 0.632 && on[1] <= 0.5 && (on[0] > 0.631 || on[1] > 0.499),
                "{on:?}"
            );
            let apart = (on[0] * gain / on[1]).ln().abs();
            assert!(
                apart >= MIN_RATIO.ln() - 1e-9 && apart <= MAX_RATIO.ln() + 1e-9,
                "{on:?}"
            );
        }
    }
}
