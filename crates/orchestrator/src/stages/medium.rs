//! Carries a frame through the emulated channel, as the script has it at each symbol.

use ndarray::{ArrayView2, ArrayViewMut2, Axis, Slice};
use num_complex::Complex32;
use simolab_channel::{Conditions, Emulator};

use super::{Frame, Paths};
use crate::plan::MediumPlan;

/// An emulator for each group. All share one seed, and so the noise, the interferer and the front end.
pub(crate) struct Medium<'a>(Paths<'a, Emulator>);

impl<'a> Medium<'a> {
    pub(crate) fn new(plan: MediumPlan<'a>) -> Self {
        let emulator = |group: usize, conditions: &Conditions| {
            let channel = (plan.channels[group].make.0)();
            let impairments = plan.impairments.iter().map(|recipe| (recipe.make.0)());
            Emulator::with_parts(
                plan.model,
                conditions,
                plan.seed,
                channel,
                impairments.collect(),
            )
        };
        Self(Paths::new(
            plan.script,
            plan.schedule,
            emulator,
            Emulator::set_conditions,
        ))
    }

    /// For samples that are in no frame.
    pub(crate) fn propagate(
        &mut self,
        first: u64,
        sent: ArrayView2<Complex32>,
        mut received: ArrayViewMut2<Complex32>,
    ) {
        self.0
            .walk(first..first + sent.nrows() as u64, |emulator, symbols| {
                let rows =
                    Slice::from((symbols.start - first) as usize..(symbols.end - first) as usize);
                emulator.propagate(
                    symbols.start,
                    sent.slice_axis(Axis(0), rows),
                    received.slice_axis_mut(Axis(0), rows),
                );
            });
    }

    pub(crate) fn process(&mut self, frame: &mut Frame) {
        self.0.walk(frame.symbols.clone(), |emulator, symbols| {
            let rows = frame.rows_of(&symbols);
            emulator.propagate(
                symbols.start,
                frame.sent.view(rows.clone()),
                frame.received.view_mut(rows.clone()),
            );
            if !frame.gains.is_empty() {
                for (symbol, row) in symbols.zip(rows) {
                    emulator.true_gains(symbol, frame.gains.flat_mut(row..row + 1));
                }
            }
        });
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
