//! Each user's power levels, and the levels that their sum takes at the receiver.

use crate::Qam;

/// All users' labels for one symbol, as a mixed-radix number with the first user's label lowest.
/// Where the orders are powers of two, this is the users' bits side by side.
pub type Word = u16;

/// Two levels closer than this fraction of the larger one count as equal.
const COLLISION: f64 = 1e-9;

/// Why levels do not form a usable constellation.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ConstellationError {
    /// A user has no level, or its levels are negative, not finite or not ascending.
    #[error("a user's levels must be finite, not negative, distinct and ascending")]
    Levels,
    /// The labels are not a permutation of `0..order`.
    #[error("a user's labels must name each level once")]
    Labels,
    /// There are no users, or more users or sums than are supported.
    #[error(
        "a link has 1 to {} users, whose orders multiply to at most {}",
        SumConstellation::MAX_USERS,
        SumConstellation::MAX_LEVELS
    )]
    Size,
    /// The gains do not match the users, or a gain or the noise is not positive and finite.
    #[error("each user needs a positive path gain, and the noise power must be positive")]
    Gains,
    /// The sum is not uniquely factorable.
    #[error(
        "the users' levels {first:?} and {second:?} (counted from 0) both add up to {power:e} W at \
         the receiver, which cannot tell them apart"
    )]
    Collision {
        /// Each user's level in one of the two combinations.
        first: Vec<usize>,
        /// Each user's level in the other.
        second: Vec<usize>,
        /// The received power that both give, noise included.
        power: f64,
    },
}

/// One user's transmit powers |x|² (the paper's 𝒳ₖ), and the label that each carries.
#[derive(Debug, Clone, PartialEq)]
pub struct Constellation {
    /// Ascending.
    levels: Vec<f64>,
    /// `labels[i]` belongs to `levels[i]`. A permutation of `0..order`.
    labels: Vec<u16>,
    /// Present if the data is in the phase too. Levels may then repeat.
    modulation: Option<Qam>,
}

impl Constellation {
    /// Takes ascending powers in watts. An order that is a power of two gets Gray labels, and any
    /// other order counts upwards. A single level stands for a user that carries no data.
    pub fn new(levels: Vec<f64>) -> Result<Self, ConstellationError> {
        let ascending = levels.windows(2).all(|pair| pair[0] < pair[1]);
        if levels.is_empty() || !ascending || levels.iter().any(|l| !l.is_finite() || *l < 0.0) {
            return Err(ConstellationError::Levels);
        }
        if levels.len() > SumConstellation::MAX_LEVELS {
            return Err(ConstellationError::Size);
        }
        let gray = levels.len().is_power_of_two();
        let labels = (0..levels.len() as u16).map(|i| if gray { i ^ (i >> 1) } else { i });
        Ok(Self {
            labels: labels.collect(),
            levels,
            modulation: None,
        })
    }

    /// The points of `qam` at a mean `power` in watts, for a coherent receiver.
    pub fn qam(qam: Qam, power: f64) -> Result<Self, ConstellationError> {
        if !(power.is_finite() && power > 0.0) {
            return Err(ConstellationError::Levels);
        }
        let level = |label: &u16| qam.point(*label).norm_sqr() * power;
        let mut labels: Vec<u16> = (0..qam.order() as u16).collect();
        labels.sort_by(|a, b| level(a).total_cmp(&level(b)));
        Ok(Self {
            levels: labels.iter().map(level).collect(),
            labels,
            modulation: Some(qam),
        })
    }

    /// Its points, unless the data is in the power alone.
    pub fn modulation(&self) -> Option<Qam> {
        self.modulation
    }

    /// Replaces the labels, given in the order of the levels.
    pub fn with_labels(self, labels: Vec<u16>) -> Result<Self, ConstellationError> {
        let mut sorted = labels.clone();
        sorted.sort_unstable();
        if !sorted.into_iter().eq(0..self.order() as u16) {
            return Err(ConstellationError::Labels);
        }
        Ok(Self { labels, ..self })
    }

    /// The powers in watts, ascending.
    pub fn levels(&self) -> &[f64] {
        &self.levels
    }

    /// The label of each level: its bits, where the order is a power of two.
    pub fn labels(&self) -> &[u16] {
        &self.labels
    }

    /// The number of levels, M.
    pub fn order(&self) -> usize {
        self.levels.len()
    }

    /// The mean power in watts, with all levels equally likely.
    pub fn mean_power(&self) -> f64 {
        self.levels.iter().sum::<f64>() / self.order() as f64
    }
}

/// The variances c = Σ βₖ|xₖ|² + σ² that an antenna can see (the paper's 𝒞).
///
/// Unless a user has a [modulation](Constellation::modulation), a value that exists is uniquely factorable: each
/// level belongs to exactly one [`Word`].
#[derive(Debug, Clone, PartialEq)]
pub struct SumConstellation {
    users: Vec<Constellation>,
    /// Row `word` holds each user's label, which would otherwise cost two divisions for every error.
    labels: Vec<u16>,
    /// Row `word` holds each user's transmit power.
    powers: Vec<f64>,
    /// Ascending.
    levels: Vec<f64>,
    /// `words[i]` gives `levels[i]`.
    words: Vec<Word>,
}

impl SumConstellation {
    /// The most users on one link.
    pub const MAX_USERS: usize = 8;
    /// The largest product of the users' orders.
    pub const MAX_LEVELS: usize = 4096;

    /// Adds up `users` through their linear `path_gains` (β), over `noise_power` watts (σ²).
    pub fn new(
        users: Vec<Constellation>,
        path_gains: &[f64],
        noise_power: f64,
    ) -> Result<Self, ConstellationError> {
        let size = users
            .iter()
            .fold(1usize, |size, user| size.saturating_mul(user.order()));
        if !(1..=Self::MAX_USERS).contains(&users.len()) || size > Self::MAX_LEVELS {
            return Err(ConstellationError::Size);
        }
        let positive = |x: &f64| x.is_finite() && *x > 0.0;
        if path_gains.len() != users.len() || !path_gains.iter().chain([&noise_power]).all(positive)
        {
            return Err(ConstellationError::Gains);
        }
        let mut labels = Vec::new();
        for mut rest in 0..size {
            for user in &users {
                labels.push((rest % user.order()) as u16);
                rest /= user.order();
            }
        }
        let mut sum = Self {
            users,
            labels,
            powers: Vec::new(),
            levels: Vec::new(),
            words: Vec::new(),
        };
        sum.words = (0..size as Word).collect();
        sum.powers = (sum.words.iter())
            .flat_map(|&word| sum.level_indices(word).zip(&sum.users))
            .map(|(index, user)| user.levels[index])
            .collect();

        let signal: Vec<f64> = sum
            .words
            .iter()
            .map(|&w| sum.received(w, path_gains))
            .collect();
        sum.words
            .sort_by(|&a, &b| signal[usize::from(a)].total_cmp(&signal[usize::from(b)]));
        sum.levels = sum
            .words
            .iter()
            .map(|&w| signal[usize::from(w)] + noise_power)
            .collect();
        if !sum.levels.iter().all(positive) {
            return Err(ConstellationError::Gains);
        }
        if sum.users.iter().any(|user| user.modulation.is_some()) {
            return Ok(sum);
        }
        for (pair, levels) in sum.words.windows(2).zip(sum.levels.windows(2)) {
            let (low, high) = (signal[usize::from(pair[0])], signal[usize::from(pair[1])]);
            if high - low <= COLLISION * high || levels[0] >= levels[1] {
                return Err(ConstellationError::Collision {
                    first: sum.level_indices(pair[0]).collect(),
                    second: sum.level_indices(pair[1]).collect(),
                    power: levels[1],
                });
            }
        }
        Ok(sum)
    }

    /// The users' own constellations.
    pub fn users(&self) -> &[Constellation] {
        &self.users
    }

    /// The received powers in watts, noise included, ascending.
    pub fn levels(&self) -> &[f64] {
        &self.levels
    }

    /// The word behind each of [`levels`](Self::levels).
    pub fn words(&self) -> &[Word] {
        &self.words
    }

    /// The smallest ratio of neighbouring levels, which rules the error rate as N grows.
    pub fn min_ratio(&self) -> f64 {
        self.levels
            .windows(2)
            .map(|pair| pair[1] / pair[0])
            .fold(f64::INFINITY, f64::min)
    }

    /// Joins one label for each user into a word. Each label is taken modulo its user's order.
    pub fn word(&self, labels: &[u16]) -> Word {
        self.users
            .iter()
            .zip(labels)
            .rev()
            .fold(0, |word, (user, label)| {
                let order = user.order() as Word;
                word * order + label % order
            })
    }

    /// The word in which each user sends its level number `indices`, counted from the lowest. Users past the
    /// last index send their lowest. There is none if an index is out of range.
    pub fn word_of_levels(&self, indices: impl IntoIterator<Item = i64>) -> Option<Word> {
        let (mut word, mut place) = (0, 1);
        for (user, index) in self
            .users
            .iter()
            .zip(indices.into_iter().chain(std::iter::repeat(0)))
        {
            word += place * user.labels.get(usize::try_from(index).ok()?)?;
            place *= user.order() as Word;
        }
        Some(word)
    }

    /// The label that `word` gives to `user`.
    ///
    /// # Panics
    /// If there is no such word or user.
    #[inline]
    pub fn label(&self, word: Word, user: usize) -> u16 {
        let users = self.users.len();
        self.labels[usize::from(word) * users..][..users][user]
    }

    /// Each user's transmit power in watts for `word`.
    ///
    /// # Panics
    /// If `word` is not below the number of levels.
    pub fn tx_powers(&self, word: Word) -> &[f64] {
        let users = self.users.len();
        &self.powers[usize::from(word) * users..][..users]
    }

    /// The power that `word` delivers through `path_gains`, without noise.
    ///
    /// # Panics
    /// If `word` is not below the number of levels.
    pub fn received(&self, word: Word, path_gains: &[f64]) -> f64 {
        self.tx_powers(word)
            .iter()
            .zip(path_gains)
            .map(|(power, gain)| power * gain)
            .sum()
    }

    fn level_indices(&self, word: Word) -> impl Iterator<Item = usize> {
        self.users.iter().enumerate().map(move |(k, user)| {
            let label = self.label(word, k);
            user.labels
                .iter()
                .position(|&l| l == label)
                .expect("labels are a permutation")
        })
    }
}
