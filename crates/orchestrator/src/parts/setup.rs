//! What a factory is given.

use std::cell::Cell;

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use serde::de::DeserializeOwned;
use simolab_channel::SimdPath;

use super::trace_files::TraceFiles;
use crate::groups::Groups;
use crate::scenario::{Node, Problem, Scenario};

/// Why a part cannot be made for a scenario. The user sees it with the file and the line.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct PartError(pub(super) Problem);

impl PartError {
    /// `key` is the dotted key at fault, such as `detector.options.window`. `message` names the remedy.
    pub fn new(key: &str, message: impl std::fmt::Display) -> Self {
        Self(Problem::new(key, message))
    }
}

/// One point of a campaign, while its parts are chosen.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) document: &'a Node,
    pub(crate) simd: SimdPath,
    pub(crate) traces: &'a TraceFiles,
    pub(crate) swept: &'a [String],
    pub(crate) groups: &'a Groups,
    pub(crate) block_data_symbols: Option<usize>,
    /// The group that a channel is made for. Other parts serve them all, and get the first.
    pub(crate) group: usize,
    pub(crate) point: usize,
    pub(crate) unit: f64,
}

fn mixed(value: u64) -> u64 {
    SplitMix64::seed_from_u64(value).next_u64()
}

/// The point that a part is made for.
pub struct Setup<'a> {
    pub(super) context: Context<'a>,
    /// Where the part's own keys are.
    options_key: String,
    are_options_read: Cell<bool>,
}

impl<'a> Setup<'a> {
    pub(super) fn new(context: Context<'a>, options_key: String) -> Self {
        Self {
            context,
            options_key,
            are_options_read: Cell::new(false),
        }
    }

    /// The point's place in the report's `points`.
    pub fn point(&self) -> usize {
        self.context.point
    }

    /// Receive antennas, N.
    pub fn antennas(&self) -> usize {
        self.context.scenario.link.antennas
    }

    /// The users who send at once. A group with fewer is filled up with silent ones.
    pub fn users(&self) -> usize {
        self.context.groups.width()
    }

    /// The number that each of those has in the link, which a silent one shares with the first. Where groups
    /// take turns, a channel's factory is called for each. Other parts serve all groups.
    pub fn user_numbers(&self) -> &[usize] {
        self.context.groups.seats(self.context.group)
    }

    /// Under `link.scheme: block` or `coherent`, the data symbols of a block. A detector gets those in each call.
    pub fn block_data_symbols(&self) -> Option<usize> {
        self.context.block_data_symbols
    }

    /// What every random draw must follow from. Each group's channel has its own.
    pub fn seed(&self) -> u64 {
        let Context {
            scenario, group, ..
        } = self.context;
        match group {
            0 => scenario.seed,
            _ => mixed(mixed(scenario.seed) ^ group as u64),
        }
    }

    /// The power in watts of a received sample of magnitude 1.
    pub fn sample_unit_w(&self) -> f64 {
        self.context.unit
    }

    /// Symbols in a second of link time.
    pub fn symbol_rate_hz(&self) -> f64 {
        self.context.scenario.run.symbol_rate.0
    }

    /// The part's own keys. Numbers may be spelled as anywhere in a scenario, and can be swept. Give `T`
    /// `#[serde(deny_unknown_fields)]`, so that a misspelt key is refused.
    pub fn options<T: DeserializeOwned>(&self) -> Result<T, PartError> {
        self.are_options_read.set(true);
        let none = Node::from_json(&serde_json::Value::Null);
        let options = self
            .context
            .document
            .get(&self.options_key)
            .unwrap_or(&none);
        options
            .read()
            .map_err(|problem| PartError(problem.within(&self.options_key)))
    }

    /// For a part whose keys are read with the script's.
    pub(super) fn leave_options_to_the_script(&self) {
        self.are_options_read.set(true);
    }

    /// The key of options that were given and never asked for.
    pub(super) fn ignored_options(&self) -> Option<&str> {
        let are_given = self
            .context
            .document
            .get(&self.options_key)
            .is_some_and(|node| !node.entries().is_empty());
        (are_given && !self.are_options_read.get()).then_some(&self.options_key)
    }
}
