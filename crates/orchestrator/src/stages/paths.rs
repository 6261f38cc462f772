//! Each group's way to the array, kept at the conditions that the script gives it.

use std::ops::Range;

use simolab_channel::{ChannelError, Conditions};

use crate::plan::{Schedule, Script, Stretch};

pub(crate) struct Paths<'a, Path> {
    script: &'a Script,
    schedule: &'a Schedule,
    /// For each group, its path and the stretch whose conditions that has.
    groups: Vec<(Path, &'a Stretch)>,
    set_conditions: fn(&mut Path, &Conditions) -> Result<(), ChannelError>,
}

impl<'a, Path> Paths<'a, Path> {
    /// `make` gives a group's path for its first conditions.
    pub(crate) fn new(
        script: &'a Script,
        schedule: &'a Schedule,
        make: impl Fn(usize, &Conditions) -> Result<Path, ChannelError>,
        set_conditions: fn(&mut Path, &Conditions) -> Result<(), ChannelError>,
    ) -> Self {
        let stretch = script.stretch_at(0);
        let path = |group| {
            make(group, &script.conditions(stretch, 0, group)).expect("the plan is checked")
        };
        Self {
            script,
            schedule,
            groups: (0..script.groups.count())
                .map(|group| (path(group), stretch))
                .collect(),
            set_conditions,
        }
    }

    /// Cuts `symbols` wherever the group or its conditions change, and has each part carried by its path.
    #[inline]
    pub(crate) fn walk(
        &mut self,
        symbols: Range<u64>,
        mut carry: impl FnMut(&mut Path, Range<u64>),
    ) {
        let (script, schedule) = (self.script, self.schedule);
        for (symbols, stretch) in script.spans(symbols, true) {
            if self.groups.len() == 1 {
                carry(self.path(0, stretch, symbols.start), symbols);
                continue;
            }
            for (group, turn) in schedule.turns(symbols) {
                carry(self.path(group, stretch, turn.start), turn);
            }
        }
    }

    #[inline]
    fn path(&mut self, group: usize, stretch: &'a Stretch, symbol: u64) -> &mut Path {
        let (path, current) = &mut self.groups[group];
        if stretch.is_ramp() || !std::ptr::eq(stretch, *current) {
            (self.set_conditions)(path, &self.script.conditions(stretch, symbol, group))
                .expect("the plan is checked");
            *current = stretch;
        }
        path
    }
}
