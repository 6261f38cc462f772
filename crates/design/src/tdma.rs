//! The orthogonal baseline: users take turns.

use simolab_phy::SumConstellation;

use crate::task::Task;
use crate::{DesignError, Link, Method, User, free};

impl Link {
    /// One constellation for each user's slot, in which the others are silent.
    ///
    /// A user has one slot in K, so it needs its order to the power of K for the same bit rate. Its power
    /// limits hold within its slot. Alone, it is not bound to uniform levels: `Serm` gives the geometric
    /// ones with the largest smallest ratio, and `SermExact` and `SermFree` those with the lowest SSER.
    pub fn design_tdma(
        &self,
        method: &Method,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Vec<SumConstellation>, DesignError> {
        let count = self.users.len();
        let users = self.users.iter().map(|user| User {
            order: user.order.saturating_pow(count as u32),
            ..*user
        });
        let raised = Self {
            users: users.collect(),
            ..self.clone()
        };
        if raised
            .users
            .iter()
            .any(|user| user.order > SumConstellation::MAX_LEVELS)
        {
            return Err(DesignError::Parameter(
                "taking turns at this bit rate passes the limit of 4096 levels in a slot",
            ));
        }
        let custom = if let Method::Custom(levels) = method {
            Some(raised.check(levels)?)
        } else {
            None
        };
        let slot = |(index, user): (usize, &User)| {
            let alone = Self {
                users: vec![*user],
                ..self.clone()
            };
            let mut designed = |method| {
                alone
                    .design(method, progress)
                    .map(|design| design.sum.users()[0].levels().to_vec())
            };
            let mut levels = vec![vec![0.0]; count];
            levels[index] = match (method, &custom) {
                (_, Some(custom)) => custom[index].clone(),
                (Method::Serm, _) => {
                    let task = Task::new(&alone);
                    task.transmit_powers(&vec![free::geometric(&task.users[0], task.margin)])
                        .remove(0)
                }
                (Method::Med, _) => designed(&Method::Med)?,
                _ => designed(&Method::SermFree)?,
            };
            self.sum(levels)
        };
        raised.users.iter().enumerate().map(slot).collect()
    }
}
