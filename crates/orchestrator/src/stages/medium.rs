//! Carries a frame through the emulated channel, as the script has it at each symbol.

use simolab_channel::Emulator;

use super::Frame;
use crate::plan::{MediumPlan, Script, Stretch};

pub(crate) struct Medium<'a> {
    script: &'a Script,
    emulator: Emulator,
    /// The stretch whose conditions the emulator has.
    stretch: &'a Stretch,
}

impl<'a> Medium<'a> {
    pub(crate) fn new(plan: MediumPlan<'a>) -> Self {
        let stretch = plan.script.stretch_at(0);
        let conditions = plan.script.conditions(stretch, 0);
        let impairments = plan
            .impairments
            .iter()
            .map(|recipe| (recipe.make.0)())
            .collect();
        let emulator = Emulator::with_parts(
            plan.model,
            &conditions,
            plan.seed,
            (plan.channel.make.0)(),
            impairments,
        );
        Self {
            script: plan.script,
            emulator: emulator.expect("the plan is checked"),
            stretch,
        }
    }

    pub(crate) fn process(&mut self, frame: &mut Frame) {
        let script = self.script;
        for (symbols, stretch) in script.spans(frame.symbols.clone(), true) {
            if stretch.is_ramp() || !std::ptr::eq(stretch, self.stretch) {
                self.emulator
                    .set_conditions(&script.conditions(stretch, symbols.start))
                    .expect("the plan is checked");
                self.stretch = stretch;
            }
            let rows = frame.rows_of(&symbols);
            self.emulator.propagate(
                symbols.start,
                frame.sent.view(rows.clone()),
                frame.received.view_mut(rows),
            );
        }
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
