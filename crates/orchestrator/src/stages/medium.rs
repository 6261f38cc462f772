//! Carries a frame through the emulated channel, as the script has it at each symbol.

use simolab_channel::Emulator;

use super::Frame;
use crate::plan::{Plan, Stretch};

pub(crate) struct Medium<'a> {
    plan: &'a Plan,
    emulator: Emulator,
    /// The stretch whose conditions the emulator has.
    stretch: &'a Stretch,
}

impl<'a> Medium<'a> {
    pub(crate) fn new(plan: &'a Plan) -> Self {
        let stretch = plan.script.stretch_at(0);
        let emulator = Emulator::new(&plan.model, &plan.script.conditions(stretch, 0), plan.scenario.seed);
        Self { plan, emulator: emulator.expect("the plan is checked"), stretch }
    }

    pub(crate) fn process(&mut self, frame: &mut Frame) {
        let script = &self.plan.script;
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
