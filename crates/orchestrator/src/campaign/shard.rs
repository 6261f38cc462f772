//! Splitting a campaign over machines.

use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::plan::Plan;

/// One of the equal parts of a campaign. It is written `I/N`, with I counting from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub(super) index: u32,
    pub(super) count: u32,
}

impl Shard {
    /// The most shards of one campaign.
    pub const MAX_COUNT: u32 = 100_000;

    /// Its place in the order of a point's chunks. Turning it from point to point spreads small points.
    pub(super) fn place(self, point: usize) -> u64 {
        (u64::from(self.index) + u64::from(self.count) - point as u64 % u64::from(self.count))
            % u64::from(self.count)
    }

    /// Its chunks of point number `point`. A point whose chunks depend on each other goes whole to one shard.
    pub(crate) fn chunks(self, point: usize, plan: &Plan) -> Range<u64> {
        let is_whole = plan.streams() || plan.is_sequential() || plan.scenario.run.stop.is_some();
        let border = |place: u64| match place {
            1.. if is_whole => plan.chunks(),
            _ => (u128::from(plan.chunks()) * u128::from(place)).div_ceil(self.count.into()) as u64,
        };
        border(self.place(point))..border(self.place(point) + 1)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let shard = text.split_once('/').and_then(|(index, count)| {
            Some(Self {
                index: index.parse().ok()?,
                count: count.parse().ok()?,
            })
        });
        let shard =
            shard.filter(|shard| shard.index < shard.count && shard.count <= Self::MAX_COUNT);
        shard.ok_or(format!(
            "write I/N, with I from 0 to N - 1 and N up to {}, such as 0/4",
            Self::MAX_COUNT
        ))
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
