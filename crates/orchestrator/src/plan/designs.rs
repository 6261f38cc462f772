//! Groups and designs by their inputs, since a sweep often repeats them.

use std::collections::HashMap;
use std::sync::Arc;

use super::design::Request;
use super::grouping::{self, Grouping};
use super::knobs::AllPowers;
use super::scheme::{Scheme, StoredScheme};
use crate::groups::Groups;
use crate::limits::message_bits;
use crate::parts::threshold_rule;
use crate::scenario::{Method, Problem, Scenario, ensure};

#[derive(Default)]
pub(super) struct Designs {
    groupings: HashMap<String, Arc<Groups>>,
    schemes: HashMap<String, Arc<Scheme>>,
    stored: Option<std::vec::IntoIter<StoredScheme>>,
}

fn unfit() -> Problem {
    Problem::new(
        "design",
        "the stored constellations do not fit the scenario",
    )
}

impl Designs {
    /// Hands out `schemes` and their groups in turn, whatever this version would design.
    pub(super) fn stored(schemes: Vec<StoredScheme>) -> Self {
        Self {
            stored: Some(schemes.into_iter()),
            ..Self::default()
        }
    }

    /// The groups of a point. They stay for its whole run, through any redesign.
    pub(super) fn groups(
        &mut self,
        scenario: &Scenario,
        powers: &AllPowers,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Arc<Groups>, Problem> {
        let users = scenario.link.user_count();
        let size = match grouping::read(&scenario.link)? {
            Grouping::Given(groups) => return Ok(Arc::new(groups)),
            Grouping::Open(size) => size,
        };
        if let Some(stored) = &self.stored {
            let next = stored.as_slice().first().ok_or_else(unfit)?;
            let groups = grouping::named(&next.groups, users, size);
            return groups.map(Arc::new).map_err(|_| unfit());
        }
        let request = Request::new(scenario, Arc::new(Groups::one(users)), powers)?;
        let bits = scenario.control.as_ref().map(message_bits);
        let bits = bits.transpose()?;
        let rule = threshold_rule(&scenario.detector);
        let inputs = format!("{request:?} {size} {bits:?} {rule:?}");
        if !self.groupings.contains_key(&inputs) {
            let groups = request.best_groups(size, bits, rule, progress)?;
            self.groupings.insert(inputs.clone(), Arc::new(groups));
        }
        Ok(self.groupings[&inputs].clone())
    }

    pub(super) fn scheme(
        &mut self,
        scenario: &Scenario,
        groups: &Arc<Groups>,
        powers: &AllPowers,
        method_varies: bool,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Arc<Scheme>, Problem> {
        if let Some(stored) = &mut self.stored {
            let scheme = stored
                .next()
                .and_then(|scheme| scheme.restore(&scenario.link, groups, powers));
            return scheme.map(Arc::new).ok_or_else(unfit);
        }
        let design = &scenario.design;
        ensure!(
            design.method == Method::Custom || method_varies || design.levels.is_none(),
            "design.levels",
            "levels are used only with `method: custom`; set that or remove them"
        );
        let request = Request::new(scenario, groups.clone(), powers)?;
        let inputs = format!("{request:?}");
        if !self.schemes.contains_key(&inputs) {
            self.schemes
                .insert(inputs.clone(), Arc::new(request.design(progress)?));
        }
        Ok(self.schemes[&inputs].clone())
    }
}
