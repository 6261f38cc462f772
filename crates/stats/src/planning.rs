//! How many more trials it takes to tell a rate from a limit.

use crate::Rate;

/// The next run is planned with this interval, which is 1.64 standard errors wider than the one that judges
/// it, so that it settles the budget 19 times in 20.
const PLANNING_ALPHA: f64 = 3e-4;
/// A run of fewer bad spells than this has not shown how much its errors cluster.
const TELLING_SPELLS: f64 = 30.0;

pub struct Advice {
    /// How many times the evidence it takes.
    pub factor: f64,
    /// The share of the limit by which the rate must differ from it, if the run leaves that in doubt.
    pub gap: Option<f64>,
}

/// `theory` is the exact rate, where it is known.
pub fn to_settle(rate: Rate, limit: f64, alpha: f64, theory: Option<f64>) -> Option<Advice> {
    let [lower, upper] = rate.interval(alpha);
    let mut planned = Rate {
        leeway: [1.0; 2],
        ..rate
    };
    let mut value = rate.value()?;
    let mut gap = None;
    if let Some(theory) = theory.filter(|theory| (lower..=upper).contains(theory)) {
        value = theory;
    } else if value > 0.0 {
        // An estimate lies this near the limit only by chance.
        let least_ratio = (upper / lower).powf(0.125).min(2.0);
        if (value / limit).max(limit / value) < least_ratio {
            let is_above = value > limit && limit * least_ratio < 1.0;
            value = if is_above {
                limit * least_ratio
            } else {
                limit / least_ratio
            };
            gap = Some((value / limit - 1.0).abs());
        }
    }
    planned.events = value * rate.trials;
    if rate.trials < TELLING_SPELLS * rate.burst {
        planned.inflation = rate.inflation.max(rate.burst);
    }
    // So far below the limit, the next run will most likely see no event, and needs no margin.
    let alpha = if value > limit / 100.0 {
        alpha.min(PLANNING_ALPHA)
    } else {
        alpha
    };
    // Steps of 5% give the two digits that such an estimate deserves.
    let factors: Vec<f64> = (1..900)
        .map(|step| 1.05f64.powi(step))
        .take_while(|f| f * rate.trials < 1e17)
        .collect();
    let is_open = |factor: &f64| {
        let [lower, upper] = planned.scaled(*factor).interval(alpha);
        lower <= limit && limit < upper
    };
    factors
        .get(factors.partition_point(is_open))
        .map(|&factor| Advice { factor, gap })
}
