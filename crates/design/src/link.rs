//! What a design starts from, and what it gives.

use simolab_phy::{Constellation, ConstellationError, SumConstellation};

use crate::labels;

/// Levels may exceed a limit by this fraction, which covers rounding.
const ROUNDING: f64 = 1e-9;

/// Why no design came out.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DesignError {
    /// A parameter is outside its range.
    #[error("{0}")]
    Parameter(&'static str),
    /// Custom levels do not match a user's order.
    #[error("user {user} needs {order} levels, but {given} are given")]
    LevelCount {
        /// The user's index.
        user: usize,
        /// The user's order.
        order: usize,
        /// The number of levels given.
        given: usize,
    },
    /// Custom levels exceed one of a user's limits.
    #[error(
        "the levels of user {user} have {kind} power of {power:.6e} W, above its limit of {limit:.6e} W"
    )]
    Power {
        /// The user's index.
        user: usize,
        /// `an average` or `a peak`.
        kind: &'static str,
        /// What the levels have, in watts.
        power: f64,
        /// The user's limit, in watts.
        limit: f64,
    },
    /// The levels do not form a constellation.
    #[error(transparent)]
    Constellation(#[from] ConstellationError),
}

/// One transmitter.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct User {
    /// The limit on the average transmit power in watts, P.
    pub power: f64,
    /// The limit on any one level in watts, which may be infinite.
    pub peak_power: f64,
    /// The linear power gain to each antenna, β.
    pub path_gain: f64,
    /// The number of levels, M.
    pub order: usize,
}

impl User {
    /// A user limited only in average power.
    pub fn new(power: f64, path_gain: f64, order: usize) -> Self {
        Self {
            power,
            peak_power: f64::INFINITY,
            path_gain,
            order,
        }
    }
}

/// How the levels are chosen. `SermFree` is never worse than `SermExact`, nor that than `Serm` or `Med`,
/// with ML thresholds and at the worst of the link's margin.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// Nested uniform levels with the largest smallest ratio, which is best as N grows. For two users of
    /// equal order this is the paper's Proposition 1.
    Serm,
    /// Evenly spaced sums, which maximise the minimum Euclidean distance. The paper gives no formula
    /// for its baseline, so this is a reconstruction.
    Med,
    /// Nested uniform levels with the lowest exact SSER: the paper's problem P1.1.
    SermExact,
    /// Any levels, with the lowest exact SSER that a bounded search finds.
    SermFree,
    /// Each user's transmit powers in watts, in any order. They are checked against the limits.
    Custom(Vec<Vec<f64>>),
}

/// The users' constellations, in the link's order of users.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Design {
    /// The levels, with labels that keep bit errors low.
    pub sum: SumConstellation,
    /// How far [`Method::SermFree`] got.
    pub search: Option<Search>,
}

/// What a search for free levels has shown.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Search {
    /// No levels within the limits have a smallest ratio above this.
    pub min_ratio_bound: f64,
    /// Whether every order of the sums was either optimised or shown to be worse.
    pub exhaustive: bool,
}

/// The users, the noise that they compete with, and the array.
#[derive(Debug, Clone, PartialEq)]
pub struct Link {
    pub(crate) users: Vec<User>,
    pub(crate) noise_power: f64,
    pub(crate) antennas: usize,
    pub(crate) margin_db: f64,
}

impl Link {
    /// `noise_power` is σ² at each antenna, in watts.
    pub fn new(users: Vec<User>, noise_power: f64, antennas: usize) -> Result<Self, DesignError> {
        let sums = users
            .iter()
            .fold(1usize, |sums, user| sums.saturating_mul(user.order));
        if !(1..=SumConstellation::MAX_USERS).contains(&users.len())
            || sums > SumConstellation::MAX_LEVELS
        {
            return Err(ConstellationError::Size.into());
        }
        if antennas == 0 || users.iter().any(|user| user.order < 2) {
            return Err(DesignError::Parameter(
                "a link needs an antenna, and each user an order of at least 2",
            ));
        }
        let powers = users.iter().flat_map(|user| {
            [
                user.power,
                user.path_gain,
                user.path_gain * user.power.min(user.peak_power) / noise_power,
            ]
        });
        if !powers
            .chain([noise_power])
            .all(|x| x.is_normal() && x > 0.0)
            || users.iter().any(|user| user.peak_power.is_nan())
        {
            return Err(DesignError::Parameter(
                "powers and path gains must be positive and finite",
            ));
        }
        Ok(Self {
            users,
            noise_power,
            antennas,
            margin_db: 0.0,
        })
    }

    /// Designs for the worst case of each β being off by up to `margin_db` (at most 10), unknown to the
    /// receiver. `Med` and `Custom` levels do not depend on it.
    pub fn with_margin(self, margin_db: f64) -> Result<Self, DesignError> {
        let is_valid = (0.0..=10.0).contains(&margin_db);
        is_valid
            .then_some(Self { margin_db, ..self })
            .ok_or(DesignError::Parameter("a margin is from 0 to 10 dB"))
    }

    pub(crate) fn check(&self, levels: &[Vec<f64>]) -> Result<Vec<Vec<f64>>, DesignError> {
        if levels.len() != self.users.len() {
            return Err(DesignError::Parameter(
                "there must be one list of levels for each user",
            ));
        }
        let check = |(user, (limits, levels)): (usize, (&User, &Vec<f64>))| {
            if levels.len() != limits.order {
                return Err(DesignError::LevelCount {
                    user,
                    order: limits.order,
                    given: levels.len(),
                });
            }
            let mut levels = levels.clone();
            levels.sort_by(f64::total_cmp);
            let mean = levels.iter().sum::<f64>() / limits.order as f64;
            let powers = [
                ("an average", mean, limits.power),
                ("a peak", levels[limits.order - 1], limits.peak_power),
            ];
            match powers
                .into_iter()
                .find(|(_, power, limit)| *power > limit * (1.0 + ROUNDING))
            {
                Some((kind, power, limit)) => Err(DesignError::Power {
                    user,
                    kind,
                    power,
                    limit,
                }),
                None => Ok(levels),
            }
        };
        self.users
            .iter()
            .zip(levels)
            .enumerate()
            .map(check)
            .collect()
    }

    pub(crate) fn gains(&self) -> Vec<f64> {
        self.users.iter().map(|user| user.path_gain).collect()
    }

    /// The sum of each user's ascending transmit powers, with the default labels.
    pub(crate) fn plain_sum(&self, levels: Vec<Vec<f64>>) -> Result<SumConstellation, DesignError> {
        let users = levels
            .into_iter()
            .map(Constellation::new)
            .collect::<Result<_, _>>()?;
        Ok(SumConstellation::new(
            users,
            &self.gains(),
            self.noise_power,
        )?)
    }

    /// The same with labels that keep bit errors low.
    pub(crate) fn sum(&self, levels: Vec<Vec<f64>>) -> Result<SumConstellation, DesignError> {
        Ok(SumConstellation::new(
            labels::relabel(&self.plain_sum(levels)?, self.antennas)?,
            &self.gains(),
            self.noise_power,
        )?)
    }
}
