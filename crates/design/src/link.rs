//! What a design starts from.

use simolab_phy::{Constellation, ConstellationError, SumConstellation};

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
    #[error("user {user} has order {order}, but {given} levels are given")]
    LevelCount {
        /// The user's index.
        user: usize,
        /// The user's order.
        order: usize,
        /// The number of levels given.
        given: usize,
    },
    /// Custom levels exceed a user's average power.
    #[error("the levels of user {user} average {mean:.6e} W, above its limit of {limit:.6e} W")]
    MeanPower {
        /// The user's index.
        user: usize,
        /// The mean of the levels, in watts.
        mean: f64,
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
    /// The linear power gain to each antenna, β.
    pub path_gain: f64,
    /// The number of levels, M.
    pub order: usize,
}

impl User {
    /// A user limited only in average power.
    pub fn new(power: f64, path_gain: f64, order: usize) -> Self {
        Self { power, path_gain, order }
    }
}

/// The users and the noise that they compete with.
#[derive(Debug, Clone, PartialEq)]
pub struct Link {
    pub(crate) users: Vec<User>,
    pub(crate) noise_power: f64,
}

impl Link {
    /// `noise_power` is σ² at each antenna, in watts. Designs keep the order of `users`.
    pub fn new(users: Vec<User>, noise_power: f64) -> Result<Self, DesignError> {
        let link = Self { users, noise_power };
        let sums = link.users.iter().fold(1usize, |sums, user| sums.saturating_mul(user.order));
        if !(1..=SumConstellation::MAX_USERS).contains(&link.users.len())
            || sums > SumConstellation::MAX_LEVELS
        {
            return Err(ConstellationError::Size.into());
        }
        if link.users.iter().any(|user| user.order < 2) {
            return Err(DesignError::Parameter("each user's order must be at least 2"));
        }
        let powers = link.users.iter().flat_map(|user| [user.power, user.path_gain, link.snr(user)]);
        if !powers.chain([noise_power]).all(|x| x.is_normal() && x > 0.0) {
            return Err(DesignError::Parameter("powers and path gains must be positive and finite"));
        }
        Ok(link)
    }

    /// βP/σ².
    pub(crate) fn snr(&self, user: &User) -> f64 {
        user.path_gain * user.power / self.noise_power
    }

    /// The sum of each user's ascending transmit powers.
    pub(crate) fn sum(
        &self,
        levels: impl IntoIterator<Item = Vec<f64>>,
    ) -> Result<SumConstellation, DesignError> {
        let users = levels.into_iter().map(Constellation::new).collect::<Result<_, _>>()?;
        let gains: Vec<f64> = self.users.iter().map(|user| user.path_gain).collect();
        Ok(SumConstellation::new(users, &gains, self.noise_power)?)
    }

    /// The same from received powers in units of σ².
    pub(crate) fn sum_of_received(&self, received: &[Vec<f64>]) -> Result<SumConstellation, DesignError> {
        self.sum(self.users.iter().zip(received).map(|(user, levels)| {
            levels.iter().map(|level| level * self.noise_power / user.path_gain).collect()
        }))
    }
}

/// Checks each user's own transmit powers, in watts and in any order, against the link's limits.
pub fn custom(link: &Link, levels: &[Vec<f64>]) -> Result<SumConstellation, DesignError> {
    if levels.len() != link.users.len() {
        return Err(DesignError::Parameter("there must be one list of levels for each user"));
    }
    for (index, (user, levels)) in link.users.iter().zip(levels).enumerate() {
        if levels.len() != user.order {
            return Err(DesignError::LevelCount { user: index, order: user.order, given: levels.len() });
        }
        let mean = levels.iter().sum::<f64>() / user.order as f64;
        if mean > user.power * (1.0 + ROUNDING) {
            return Err(DesignError::MeanPower { user: index, mean, limit: user.power });
        }
    }
    link.sum(levels.iter().cloned().map(|mut levels| {
        levels.sort_by(f64::total_cmp);
        levels
    }))
}
