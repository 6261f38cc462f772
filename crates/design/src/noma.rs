//! Levels for users who send at once.

use crate::task::{Effort, Task};
use crate::{Design, DesignError, Link, Method, free, nested};

impl Link {
    /// Levels for all users sending at once. A long search calls `progress` with the share of its
    /// effort that is spent.
    pub fn design(
        &self,
        method: &Method,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Design, DesignError> {
        let task = Task::new(self);
        let (received, search) = match method {
            Method::Serm => (nested::serm(&task), None),
            Method::Med => (nested::med(&task), None),
            Method::SermExact => (nested::exact(&task, &mut Effort::new(progress)), None),
            Method::SermFree => free::search(&task, &mut Effort::new(progress)),
            Method::Custom(levels) => {
                return Ok(Design {
                    sum: self.sum(self.check(levels)?)?,
                    search: None,
                });
            }
        };
        Ok(Design {
            sum: self.sum(task.transmit_powers(&received))?,
            search,
        })
    }
}
