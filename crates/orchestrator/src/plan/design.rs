//! Calls the design crate, and puts its refusals in the scenario's terms.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use simolab_design::{DesignError, GainError, Link, User};
use simolab_phy::{Constellation, ConstellationError, SumConstellation, Thresholds, Word};

use super::knobs::Powers;
use crate::limits::check_range;
use crate::report::Search;
use crate::scenario::{self, Access, Method, Problem, Scenario, ensure};

/// The constellations in use. Data symbols take the slots in turn, and so do pilots.
#[derive(Debug)]
pub(crate) struct Scheme {
    /// In watts. With NOMA there is one.
    pub(crate) slots: Vec<SumConstellation>,
    pub(crate) search: Option<Search>,
}

impl Scheme {
    /// The slot of data symbol or pilot number `index`.
    #[inline]
    pub(crate) fn slot(&self, index: u64) -> usize {
        if self.slots.len() == 1 {
            0
        } else {
            (index % self.slots.len() as u64) as usize
        }
    }

    /// Cuts `rows`, which hold the data symbols from number `first` on, into runs of one slot.
    #[inline]
    pub(crate) fn turns(
        &self,
        first: u64,
        rows: Range<usize>,
    ) -> impl Iterator<Item = (usize, Range<usize>)> {
        let together = if self.slots.len() == 1 {
            rows.len().max(1)
        } else {
            1
        };
        let start = rows.start;
        rows.step_by(together)
            .map(move |row| (self.slot(first + (row - start) as u64), row..row + together))
    }

    /// The slot and word of pilot number `index`. Pilots go through all words in turn.
    pub(crate) fn pilot(&self, index: u64) -> (usize, Word) {
        let slot = self.slot(index);
        (
            slot,
            (index / self.slots.len() as u64 % self.slots[slot].levels().len() as u64) as Word,
        )
    }

    /// The slot in which `user` sends.
    pub(crate) fn slot_of(&self, user: usize) -> usize {
        user % self.slots.len()
    }

    pub(crate) fn user(&self, user: usize) -> &Constellation {
        &self.slots[self.slot_of(user)].users()[user]
    }

    /// The slot with the smallest ratio between two levels.
    pub(crate) fn tightest(&self) -> &SumConstellation {
        self.slots
            .iter()
            .min_by(|a, b| a.min_ratio().total_cmp(&b.min_ratio()))
            .expect("there is a slot")
    }

    /// The number of sum levels in all slots.
    pub(crate) fn levels(&self) -> usize {
        self.slots.iter().map(|sum| sum.levels().len()).sum()
    }
}

/// A scheme as recordings and checkpoints keep it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredScheme {
    /// Each user's levels and labels, in each slot.
    slots: Vec<Vec<(Vec<f64>, Vec<u16>)>>,
    search: Option<Search>,
}

impl StoredScheme {
    pub(crate) fn of(scheme: &Scheme) -> Self {
        let user = |user: &Constellation| (user.levels().to_vec(), user.labels().to_vec());
        Self {
            slots: scheme
                .slots
                .iter()
                .map(|sum| sum.users().iter().map(user).collect())
                .collect(),
            search: scheme.search.clone(),
        }
    }

    fn restore(self, scenario: &Scenario, powers: &Powers) -> Option<Scheme> {
        let slot = |users: Vec<(Vec<f64>, Vec<u16>)>| {
            let users = users
                .into_iter()
                .map(|(levels, labels)| Constellation::new(levels)?.with_labels(labels));
            let gains = &powers.path_gains[..scenario.link.users.len()];
            SumConstellation::new(users.collect::<Result<_, _>>().ok()?, gains, powers.noise).ok()
        };
        let scheme = Scheme {
            slots: self.slots.into_iter().map(slot).collect::<Option<_>>()?,
            search: self.search,
        };
        let orders = scheme.slots.iter().map(|sum| {
            sum.users()
                .iter()
                .map(Constellation::order)
                .collect::<Vec<_>>()
        });
        orders.eq(slot_orders(&scenario.link)).then_some(scheme)
    }
}

/// Each user's order in each slot.
pub(super) fn slot_orders(link: &scenario::Link) -> Vec<Vec<usize>> {
    let (orders, count) = (link.users.iter().map(|user| user.order), link.users.len());
    let in_turn = |slot| {
        orders
            .clone()
            .enumerate()
            .map(|(user, order)| {
                if user == slot {
                    order.saturating_pow(count as u32)
                } else {
                    1
                }
            })
            .collect()
    };
    if link.access == Access::Tdma {
        (0..count).map(in_turn).collect()
    } else {
        vec![orders.collect()]
    }
}

/// Designs by their inputs, since a sweep often repeats them.
#[derive(Default)]
pub(super) struct Cache {
    made: HashMap<String, Arc<Scheme>>,
    stored: Option<std::vec::IntoIter<StoredScheme>>,
}

impl Cache {
    /// Hands out `schemes` in turn, whatever this version would design.
    pub(super) fn stored(schemes: Vec<StoredScheme>) -> Self {
        Self {
            stored: Some(schemes.into_iter()),
            ..Self::default()
        }
    }

    pub(super) fn design(
        &mut self,
        scenario: &Scenario,
        powers: &Powers,
        method_varies: bool,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Arc<Scheme>, Problem> {
        if let Some(stored) = &mut self.stored {
            let scheme = stored
                .next()
                .and_then(|scheme| scheme.restore(scenario, powers));
            return scheme.map(Arc::new).ok_or_else(|| {
                Problem::new(
                    "design",
                    "the stored constellations do not fit the scenario",
                )
            });
        }
        let design = &scenario.design;
        ensure!(
            design.method == Method::Custom || method_varies || design.levels.is_none(),
            "design.levels",
            "levels are used only with `method: custom`; set that or remove them"
        );
        let request = Request::new(scenario, powers)?;
        let inputs = format!("{request:?}");
        if !self.made.contains_key(&inputs) {
            self.made
                .insert(inputs.clone(), Arc::new(request.design(progress)?));
        }
        Ok(self.made[&inputs].clone())
    }
}

/// All that a design depends on.
#[derive(Debug, Clone)]
pub(crate) struct Request {
    pub(crate) users: Vec<User>,
    pub(crate) noise_power: f64,
    pub(crate) antennas: usize,
    pub(crate) margin_db: f64,
    pub(crate) access: Access,
    pub(crate) method: simolab_design::Method,
}

impl Request {
    pub(crate) fn new(scenario: &Scenario, powers: &Powers) -> Result<Self, Problem> {
        let (link, design) = (&scenario.link, &scenario.design);
        let user = |(user, gain): (&scenario::User, f64)| {
            let mut limits = User::new(user.power.0, gain, user.order);
            limits.peak_power = user.peak_power.map_or(f64::INFINITY, |peak| peak.0);
            limits
        };
        let margin_db = design.margin.unwrap_or_default().0;
        check_range(margin_db, "design.margin", 0.0, 10.0)?;
        Ok(Self {
            users: link.users.iter().zip(powers.path_gains).map(user).collect(),
            noise_power: powers.noise,
            antennas: link.antennas,
            margin_db,
            access: link.access,
            method: Self::method(design.method, design)?,
        })
    }

    pub(crate) fn method(
        method: Method,
        design: &scenario::Design,
    ) -> Result<simolab_design::Method, Problem> {
        Ok(match (method, &design.levels) {
            (Method::Serm, _) => simolab_design::Method::Serm,
            (Method::Med, _) => simolab_design::Method::Med,
            (Method::SermExact, _) => simolab_design::Method::SermExact,
            (Method::SermFree, _) => simolab_design::Method::SermFree,
            (Method::Custom, Some(levels)) => simolab_design::Method::Custom(
                levels
                    .iter()
                    .map(|user| user.iter().map(|power| power.0).collect())
                    .collect(),
            ),
            (Method::Custom, None) => {
                let message = "`method: custom` needs each user's powers, such as [[0 W, 0.4 W], [0 W, 0.6 W]]";
                return Err(Problem::new("design.levels", message));
            }
        })
    }

    pub(crate) fn design(&self, progress: &mut dyn FnMut(f64)) -> Result<Scheme, Problem> {
        let link = Link::new(self.users.clone(), self.noise_power, self.antennas)
            .and_then(|link| link.with_margin(self.margin_db));
        let scheme = link.and_then(|link| match self.access {
            Access::Tdma => Ok(Scheme {
                slots: link.design_tdma(&self.method, progress)?,
                search: None,
            }),
            Access::Noma => link.design(&self.method, progress).map(|design| Scheme {
                slots: vec![design.sum],
                search: design.search.map(|search| Search {
                    min_ratio_bound: search.min_ratio_bound,
                    exhaustive: search.exhaustive,
                }),
            }),
        });
        scheme.map_err(|error| {
            explain(
                &error,
                matches!(self.method, simolab_design::Method::Custom(_)),
            )
        })
    }

    /// `scheme`'s ln SSER at `antennas`, with the path gains off by `error_db`: all too low, all too high,
    /// and the worst mix.
    pub(crate) fn ln_ssers(
        &self,
        scheme: &Scheme,
        rule: Thresholds,
        antennas: usize,
        error_db: f64,
    ) -> [f64; 3] {
        let gains: Vec<f64> = self.users.iter().map(|user| user.path_gain).collect();
        let rates = scheme
            .slots
            .iter()
            .map(|sum| GainError::new(sum, &gains, rule, antennas, error_db));
        let slots: Vec<[f64; 3]> = rates
            .map(|rates| [rates.weaker, rates.stronger, rates.worst])
            .collect();
        [0, 1, 2].map(|kind| {
            simolab_design::ln_mean(&slots.iter().map(|slot| slot[kind]).collect::<Vec<_>>())
        })
    }
}

fn explain(error: &DesignError, custom: bool) -> Problem {
    let (key, remedy) = match error {
        DesignError::LevelCount { user, .. } => (
            format!("design.levels.{user}"),
            "; change the levels or the user's `order`, which under TDMA is raised to the number of users",
        ),
        DesignError::Power { user, .. } => (
            format!("design.levels.{user}"),
            "; lower them or raise the limit",
        ),
        DesignError::Constellation(ConstellationError::Collision { .. }) if custom => (
            "design.levels".to_owned(),
            "; the sums collide, so change a level until all sums differ",
        ),
        DesignError::Constellation(_) if !custom => (
            "link.users".to_owned(),
            "; the weakest user is lost in the noise, so raise its power",
        ),
        _ if custom => ("design.levels".to_owned(), ""),
        _ => ("link.access".to_owned(), ""),
    };
    Problem::new(key, format!("{error}{remedy}"))
}
