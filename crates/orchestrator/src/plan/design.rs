//! Calls the design crate, and puts its refusals in the scenario's terms.

use std::collections::HashMap;
use std::sync::Arc;

use simolab_design::{DesignError, Link, User};
use simolab_phy::{ConstellationError, SumConstellation};

use crate::scenario::{Method, Problem, Scenario, ensure};

/// Designs by their inputs, since a sweep often repeats them.
#[derive(Default)]
pub(super) struct Cache(HashMap<String, Arc<SumConstellation>>);

impl Cache {
    pub(super) fn design(
        &mut self,
        scenario: &Scenario,
        method_is_swept: bool,
    ) -> Result<Arc<SumConstellation>, Problem> {
        let design = &scenario.design;
        let custom = design.method == Method::Custom;
        ensure!(
            custom || method_is_swept || design.levels.is_none(),
            "design.levels",
            "levels are used only with `method: custom`; set that or remove them"
        );
        let users = scenario.link.users.iter().map(|user| User::new(user.power.0, user.gain(), user.order));
        let link =
            Link::new(users.collect(), scenario.link.noise_power.0).map_err(|e| Problem::new("link", e))?;
        let inputs = format!("{link:?} {design:?}");
        if let Some(sum) = self.0.get(&inputs) {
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
        let sum = Arc::new(sum.map_err(|error| explain(&error, custom))?);
        self.0.insert(inputs, sum.clone());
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
