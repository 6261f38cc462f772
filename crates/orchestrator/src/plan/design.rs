//! Calls the design crate, and puts its refusals in the scenario's terms.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use simolab_design::{DesignError, Link, User};
use simolab_phy::{Constellation, ConstellationError, SumConstellation, Word};

use super::knobs::Powers;
use crate::scenario::{self, Method, Problem, Scenario, ensure};

/// The constellations in use. Data symbols take the slots in turn, and so do pilots.
#[derive(Debug)]
pub(crate) struct Scheme {
    /// In watts. With NOMA there is one.
    pub(crate) slots: Vec<SumConstellation>,
}

impl Scheme {
    /// The slot of data symbol or pilot number `index`.
    #[inline]
    pub(crate) fn slot(&self, index: u64) -> usize {
        if self.slots.len() == 1 { 0 } else { (index % self.slots.len() as u64) as usize }
    }

    /// The slot and word of pilot number `index`. Pilots go through all words in turn.
    pub(crate) fn pilot(&self, index: u64) -> (usize, Word) {
        let slot = self.slot(index);
        (slot, (index / self.slots.len() as u64 % self.slots[slot].levels().len() as u64) as Word)
    }

    /// The slot in which `user` sends.
    pub(crate) fn slot_of(&self, user: usize) -> usize {
        user % self.slots.len()
    }

    pub(crate) fn user(&self, user: usize) -> &Constellation {
        &self.slots[self.slot_of(user)].users()[user]
    }

    /// The number of sum levels in all slots.
    pub(crate) fn levels(&self) -> usize {
        self.slots.iter().map(|sum| sum.levels().len()).sum()
    }
}

/// A scheme as recordings and checkpoints keep it: each user's levels and labels, in each slot.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredScheme(Vec<Vec<(Vec<f64>, Vec<u16>)>>);

impl StoredScheme {
    pub(crate) fn of(scheme: &Scheme) -> Self {
        let user = |user: &Constellation| (user.levels().to_vec(), user.labels().to_vec());
        Self(scheme.slots.iter().map(|sum| sum.users().iter().map(user).collect()).collect())
    }

    fn restore(self, scenario: &Scenario, powers: &Powers) -> Option<Scheme> {
        let slot = |users: Vec<(Vec<f64>, Vec<u16>)>| {
            let users =
                users.into_iter().map(|(levels, labels)| Constellation::new(levels)?.with_labels(labels));
            let gains = &powers.path_gains[..scenario.link.users.len()];
            SumConstellation::new(users.collect::<Result<_, _>>().ok()?, gains, powers.noise).ok()
        };
        let scheme = Scheme { slots: self.0.into_iter().map(slot).collect::<Option<_>>()? };
        let orders =
            scheme.slots.iter().map(|sum| sum.users().iter().map(Constellation::order).collect::<Vec<_>>());
        orders.eq(slot_orders(&scenario.link)).then_some(scheme)
    }
}

/// Each user's order in each slot.
pub(super) fn slot_orders(link: &scenario::Link) -> Vec<Vec<usize>> {
    vec![link.users.iter().map(|user| user.order).collect()]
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
        Self { stored: Some(schemes.into_iter()), ..Self::default() }
    }

    pub(super) fn design(
        &mut self,
        scenario: &Scenario,
        powers: &Powers,
        method_varies: bool,
    ) -> Result<Arc<Scheme>, Problem> {
        if let Some(stored) = &mut self.stored {
            let scheme = stored.next().and_then(|scheme| scheme.restore(scenario, powers));
            return scheme
                .map(Arc::new)
                .ok_or_else(|| Problem::new("design", "the stored constellations do not fit the scenario"));
        }
        let design = &scenario.design;
        let custom = design.method == Method::Custom;
        ensure!(
            custom || method_varies || design.levels.is_none(),
            "design.levels",
            "levels are used only with `method: custom`; set that or remove them"
        );
        let users = scenario
            .link
            .users
            .iter()
            .zip(powers.path_gains)
            .map(|(user, gain)| User::new(user.power.0, gain, user.order));
        let link = Link::new(users.collect(), powers.noise).map_err(|error| Problem::new("link", error))?;
        let inputs = format!("{link:?} {design:?}");
        if let Some(sum) = self.made.get(&inputs) {
            return Ok(sum.clone());
        }
        let sum = match (design.method, &design.levels) {
            (Method::Serm, _) => simolab_design::serm(&link),
            (Method::Med, _) => simolab_design::med(&link),
            (Method::Custom, Some(levels)) => {
                let watts: Vec<Vec<f64>> =
                    levels.iter().map(|user| user.iter().map(|p| p.0).collect()).collect();
                simolab_design::custom(&link, &watts)
            }
            (Method::Custom, None) => {
                let message =
                    "`method: custom` needs each user's powers, such as [[0 W, 0.4 W], [0 W, 0.6 W]]";
                return Err(Problem::new("design.levels", message));
            }
        };
        let sum = Arc::new(Scheme { slots: vec![sum.map_err(|error| explain(&error, custom))?] });
        self.made.insert(inputs, sum.clone());
        Ok(sum)
    }
}

fn explain(error: &DesignError, custom: bool) -> Problem {
    let (key, remedy) = match error {
        DesignError::LevelCount { user, .. } => {
            (format!("design.levels.{user}"), "; change the levels or the user's `order`")
        }
        DesignError::MeanPower { user, .. } => {
            (format!("design.levels.{user}"), "; lower them or raise the user's `power`")
        }
        DesignError::Constellation(ConstellationError::Collision { .. }) if custom => {
            ("design.levels".to_owned(), "; the sums collide, so change a level until all sums differ")
        }
        _ if custom => ("design.levels".to_owned(), ""),
        _ => ("design.method".to_owned(), ""),
    };
    Problem::new(key, format!("{error}{remedy}"))
}
