//! Levels for users who send at once.

use crate::task::{Effort, Task};
use crate::{Design, DesignError, Link, Method, Search, free, nested};

impl Link {
    /// Levels for all users sending at once. A long search calls `progress` with the share of its
    /// effort that is spent.
    pub fn design(
        &self,
        method: &Method,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Design, DesignError> {
        let (levels, search) = self.levels(method, &mut Effort::new(progress))?;
        Ok(Design {
            sum: self.sum(levels)?,
            search,
        })
    }

    /// Each user's ascending transmit powers.
    pub(crate) fn levels(
        &self,
        method: &Method,
        effort: &mut Effort,
    ) -> Result<(Vec<Vec<f64>>, Option<Search>), DesignError> {
        let task = Task::new(self);
        let (received, search) = match method {
            Method::Serm => (nested::serm(&task), None),
            Method::Med => (nested::med(&task), None),
            Method::SermExact => (nested::exact(&task, effort), None),
            Method::SermFree => free::search(&task, effort),
            Method::Custom(levels) => return Ok((self.check(levels)?, None)),
        };
        Ok((task.transmit_powers(&received), search))
    }
}
