//! The script, compiled so that the link's state at any symbol can be looked up.

use std::ops::Range;
use std::sync::Arc;

use simolab_channel::Conditions;
use simolab_phy::SumConstellation;

use super::Scheme;
use super::installation::Installation;
use super::knobs::{AllPowers, Knobs, Powers, Setting};
use crate::groups::Groups;

/// The symbols from one step to the next.
#[derive(Debug)]
pub(crate) struct Segment {
    pub(crate) name: String,
    pub(crate) symbols: Range<u64>,
    pub(crate) redesigned: bool,
}

/// A part of a segment in which every knob is constant or on one ramp.
#[derive(Debug)]
pub(crate) struct Stretch {
    pub(crate) symbols: Range<u64>,
    pub(crate) segment: usize,
    pub(crate) scheme: usize,
    pub(super) start: Knobs,
    /// The values just past the last symbol, if any differ.
    pub(super) end: Option<Knobs>,
}

impl Stretch {
    pub(crate) fn is_ramp(&self) -> bool {
        self.end.is_some()
    }

    fn setting(&self, symbol: u64) -> Setting<'_> {
        let Some(end) = &self.end else {
            return self.start.held();
        };
        let part =
            (symbol - self.symbols.start) as f64 / (self.symbols.end - self.symbols.start) as f64;
        self.start.towards(end, part)
    }
}

/// A run without a script has one segment and one stretch.
#[derive(Debug)]
pub(crate) struct Script {
    pub(super) installation: Installation,
    /// What the `link` section gives, in watts, before any step.
    pub(crate) planned: AllPowers,
    /// The same in full, in the unit of the samples, for as many users as can share one emulator.
    pub(crate) planned_conditions: Conditions,
    pub(crate) groups: Arc<Groups>,
    pub(crate) schemes: Vec<Arc<Scheme>>,
    pub(crate) segments: Vec<Segment>,
    /// None is empty, and together they cover the run.
    pub(crate) stretches: Vec<Stretch>,
}

impl Script {
    /// The power in watts of a received sample of magnitude 1.
    pub(crate) fn unit(&self) -> f64 {
        self.installation.unit
    }

    /// Each user's, over the symbol rate.
    pub(crate) fn frequency_offsets(&self) -> impl Iterator<Item = f64> {
        self.installation.frequency_offsets()
    }

    #[inline]
    pub(crate) fn stretch_at(&self, symbol: u64) -> &Stretch {
        &self.stretches
            [self.stretches[1..].partition_point(|stretch| stretch.symbols.start <= symbol)]
    }

    pub(crate) fn segment_at(&self, symbol: u64) -> usize {
        self.stretch_at(symbol).segment
    }

    /// Cuts `symbols` at the borders of stretches. With `singly`, a ramp comes symbol by symbol.
    #[inline]
    pub(crate) fn spans(
        &self,
        mut symbols: Range<u64>,
        singly: bool,
    ) -> impl Iterator<Item = (Range<u64>, &Stretch)> {
        std::iter::from_fn(move || {
            let start = symbols.clone().next()?;
            let stretch = self.stretch_at(start);
            symbols.start = if singly && stretch.is_ramp() {
                start + 1
            } else {
                stretch.symbols.end.min(symbols.end)
            };
            Some((start..symbols.start, stretch))
        })
    }

    /// For the seats of `group`, in watts.
    pub(crate) fn powers(&self, stretch: &Stretch, symbol: u64, group: usize) -> Powers {
        self.installation
            .powers(stretch.setting(symbol), self.groups.seats(group))
    }

    /// The same before any step.
    pub(crate) fn planned_powers(&self, group: usize) -> Powers {
        self.planned.of(self.groups.seats(group))
    }

    pub(crate) fn conditions(&self, stretch: &Stretch, symbol: u64, group: usize) -> Conditions {
        self.installation
            .conditions(stretch.setting(symbol), self.groups.members(group))
    }

    /// Both ends of every stretch, which bound what lies in between.
    fn ends(&self) -> impl Iterator<Item = (&Stretch, u64)> {
        self.stretches.iter().flat_map(|stretch| {
            [stretch.symbols.start, stretch.symbols.end].map(|symbol| (stretch, symbol))
        })
    }

    /// What becomes of [`planned_conditions`](Self::planned_conditions) at those ends, with the scheme there.
    pub(crate) fn extremes(&self) -> impl Iterator<Item = (Conditions, &Scheme)> {
        let users = first_users(&self.groups);
        self.ends().map(move |(stretch, symbol)| {
            let conditions = self
                .installation
                .conditions(stretch.setting(symbol), &users);
            (conditions, &*self.schemes[stretch.scheme])
        })
    }

    /// The highest mean power that an antenna ever receives, in the unit of the samples.
    pub(crate) fn peak_power(&self) -> f64 {
        let peaks = self.ends().flat_map(|(stretch, symbol)| {
            let slots = self.schemes[stretch.scheme].slots.iter().enumerate();
            slots.map(move |(slot, sum)| {
                let conditions = self.conditions(stretch, symbol, self.groups.of_slot(slot));
                let floor = conditions.noise_power
                    + conditions.interferer.power
                    + conditions.receiver.dc_power;
                floor + sum.received(sum.words()[sum.words().len() - 1], &conditions.path_gains)
            })
        });
        peaks.fold(0.0, f64::max)
    }
}

pub(super) fn first_users(groups: &Groups) -> Vec<usize> {
    (0..groups.users().min(SumConstellation::MAX_USERS)).collect()
}
