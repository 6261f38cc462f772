//! Carries a frame through the emulated channel, as the script has it at each symbol.

use std::ops::Range;

use simolab_channel::Emulator;

use super::Frame;
use crate::plan::{MediumPlan, Schedule, Script, Stretch};

pub(crate) struct Medium<'a> {
    script: &'a Script,
    schedule: &'a Schedule,
    /// For each group, an emulator and the stretch whose conditions it has. All share one seed, and so the
    /// noise, the interferer and the front end.
    groups: Vec<(Emulator, &'a Stretch)>,
}

impl<'a> Medium<'a> {
    pub(crate) fn new(plan: MediumPlan<'a>) -> Self {
        let stretch = plan.script.stretch_at(0);
        let groups = plan.channels.iter().enumerate().map(|(group, channel)| {
            let impairments = plan.impairments.iter().map(|recipe| (recipe.make.0)());
            let emulator = Emulator::with_parts(
                plan.model,
                &plan.script.conditions(stretch, 0, group),
                plan.seed,
                (channel.make.0)(),
                impairments.collect(),
            );
            (emulator.expect("the plan is checked"), stretch)
        });
        Self {
            script: plan.script,
            schedule: plan.schedule,
            groups: groups.collect(),
        }
    }

    pub(crate) fn process(&mut self, frame: &mut Frame) {
        for (symbols, stretch) in self.script.spans(frame.symbols.clone(), true) {
            if self.groups.len() == 1 {
                self.carry(frame, 0, symbols, stretch);
                continue;
            }
            for (group, turn) in self.schedule.turns(symbols) {
                self.carry(frame, group, turn, stretch);
            }
        }
    }

    fn carry(
        &mut self,
        frame: &mut Frame,
        group: usize,
        symbols: Range<u64>,
        stretch: &'a Stretch,
    ) {
        let (emulator, current) = &mut self.groups[group];
        if stretch.is_ramp() || !std::ptr::eq(stretch, *current) {
            emulator
                .set_conditions(&self.script.conditions(stretch, symbols.start, group))
                .expect("the plan is checked");
            *current = stretch;
        }
        let rows = frame.rows_of(&symbols);
        emulator.propagate(
            symbols.start,
            frame.sent.view(rows.clone()),
            frame.received.view_mut(rows),
        );
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;

    use super::*;

    #[test]
    fn a_step_of_the_script_acts_from_its_own_symbol_within_a_frame() {
        let step = "script=[{at: 15 us, set: {link.users.0.path_gain: -10 dB}}]";
        let plan = crate::test_plan(&["link.antennas=16384", step]);
        let mut frame = Frame::new(plan.frame_shape(4));
        frame.symbols = 1..5;
        frame.sent.view_mut(0..4).column_mut(0).fill(Complex32::ONE);
        Medium::new(plan.medium()).process(&mut frame);
        // In units of the 10 mW of noise. A mean of 16,384 has a deviation of 0.8%.
        for (row, expected) in [101.0, 101.0, 11.0, 11.0].into_iter().enumerate() {
            let energy = frame
                .received
                .flat(row..row + 1)
                .iter()
                .map(Complex32::norm_sqr)
                .sum::<f32>()
                / 16384.0;
            assert!(
                (energy / expected - 1.0).abs() < 0.032,
                "row {row}: {energy}"
            );
        }
    }
}
