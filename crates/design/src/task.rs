//! A link in the form that the optimisers work on.

use simolab_phy::SumConstellation;

use crate::Link;

/// Each user's received powers in units of σ², ascending from 0.
pub(crate) type Levels = Vec<Vec<f64>>;
/// One level for each user.
pub(crate) type Choice = [u16; SumConstellation::MAX_USERS];

/// One user's limits on received power, in units of σ².
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Limits {
    /// The highest top level of uniform levels.
    pub(crate) span: f64,
    pub(crate) mean: f64,
    pub(crate) peak: f64,
    pub(crate) order: usize,
}

/// The users are sorted and their limits rounded, so that neither their order in the link nor a common
/// factor on all powers can send a search down another path.
pub(crate) struct Task {
    /// By ascending span.
    pub(crate) users: Vec<Limits>,
    /// For each, its index in the link and the watts to send for a received σ².
    origins: Vec<(usize, f64)>,
    pub(crate) antennas: f64,
    /// The factor by which each β may be off, either way.
    pub(crate) margin: f64,
}

/// Rounds to 13 digits, which stays within the 1e-12 that limits are kept to.
fn rounded(value: f64) -> f64 {
    format!("{value:.12e}").parse().unwrap_or(value)
}

impl Task {
    pub(crate) fn new(link: &Link) -> Self {
        let mut users: Vec<(Limits, (usize, f64))> = (link.users.iter().enumerate())
            .map(|(index, user)| {
                let unit = link.noise_power / user.path_gain;
                let (mean, peak) = (rounded(user.power / unit), rounded(user.peak_power / unit));
                (
                    Limits {
                        span: peak.min(2.0 * mean),
                        mean,
                        peak,
                        order: user.order,
                    },
                    (index, unit),
                )
            })
            .collect();
        users.sort_by(|a, b| a.0.partial_cmp(&b.0).expect("the limits are numbers"));
        let (users, origins) = users.into_iter().unzip();
        Self {
            users,
            origins,
            antennas: link.antennas as f64,
            margin: libm::exp10(link.margin_db / 10.0),
        }
    }

    /// In watts, and in the link's order.
    pub(crate) fn transmit_powers(&self, received: &Levels) -> Vec<Vec<f64>> {
        let mut powers = vec![Vec::new(); received.len()];
        for (levels, &(index, unit)) in received.iter().zip(&self.origins) {
            powers[index] = levels.iter().map(|level| level * unit).collect();
        }
        powers
    }

    pub(crate) fn sums(&self) -> usize {
        self.users.iter().map(|user| user.order).product()
    }

    /// Every choice, the first user changing fastest.
    pub(crate) fn choices(&self) -> Vec<Choice> {
        let choice = |mut index: usize| {
            let mut choice = Choice::default();
            for (level, user) in choice.iter_mut().zip(&self.users) {
                (*level, index) = ((index % user.order) as u16, index / user.order);
            }
            choice
        };
        (0..self.sums()).map(choice).collect()
    }

    /// The choices by ascending sum.
    pub(crate) fn ranking(&self, levels: &Levels) -> Vec<Choice> {
        let mut ranked: Vec<(f64, Choice)> = self
            .choices()
            .into_iter()
            .map(|choice| (sum_of(levels, &choice), choice))
            .collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().map(|(_, choice)| choice).collect()
    }

    /// Scales all `levels` alike until one user is at a limit.
    pub(crate) fn fill(&self, levels: &mut Levels) {
        let room = self
            .users
            .iter()
            .zip(&*levels)
            .map(|(user, levels)| user.room(levels))
            .fold(f64::INFINITY, f64::min);
        levels.iter_mut().flatten().for_each(|level| *level *= room);
    }
}

impl Limits {
    /// The factor that takes `levels` to the nearer limit.
    pub(crate) fn room(&self, levels: &[f64]) -> f64 {
        (self.mean * self.order as f64 / levels.iter().sum::<f64>())
            .min(self.peak / levels[self.order - 1])
    }
}

/// The received power of `choice`, without the noise.
pub(crate) fn sum_of(levels: &Levels, choice: &Choice) -> f64 {
    levels
        .iter()
        .zip(choice)
        .map(|(levels, index)| levels[usize::from(*index)])
        .sum()
}

/// The largest ratio above 1 at which something is `possible`, given that it is at `low`.
pub(crate) fn largest_ratio(
    low: f64,
    high: f64,
    steps: usize,
    mut possible: impl FnMut(f64) -> bool,
) -> f64 {
    // Bisecting ln(r − 1) resolves ratios near 1 as well as large ones.
    let (mut low, mut high) = (libm::log(low - 1.0), libm::log(high - 1.0));
    for _ in 0..steps {
        let middle = 0.5 * (low + high);
        if possible(1.0 + libm::exp(middle)) {
            low = middle
        } else {
            high = middle
        }
    }
    1.0 + libm::exp(low)
}

/// Counts work, in units of about a microsecond, so that a search ends alike on every machine.
pub(crate) struct Effort<'a> {
    spent: f64,
    progress: &'a mut dyn FnMut(f64),
}

impl<'a> Effort<'a> {
    const LIMIT: f64 = 8e6;

    pub(crate) fn new(progress: &'a mut dyn FnMut(f64)) -> Self {
        Self {
            spent: 0.0,
            progress,
        }
    }

    pub(crate) fn spend(&mut self, work: f64) {
        let percent = |spent: f64| (100.0 * spent / Self::LIMIT) as u32;
        if percent(self.spent + work) > percent(self.spent) {
            (self.progress)(((self.spent + work) / Self::LIMIT).min(1.0));
        }
        self.spent += work;
    }

    pub(crate) fn spent(&self) -> f64 {
        self.spent
    }

    /// Whether less than `share` of the limit is spent.
    pub(crate) fn is_below(&self, share: f64) -> bool {
        self.spent < share * Self::LIMIT
    }
}
