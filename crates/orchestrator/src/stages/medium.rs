//! Carries a frame through the emulated channel.

use simolab_channel::Emulator;

use super::Frame;
use crate::plan::Plan;

pub(crate) struct Medium {
    emulator: Emulator,
}

impl Medium {
    pub(crate) fn new(plan: &Plan) -> Self {
        Self {
            emulator: Emulator::new(&plan.model, &plan.conditions, plan.scenario.seed)
                .expect("the plan is checked"),
        }
    }

    pub(crate) fn process(&mut self, frame: &mut Frame) {
        let rows = frame.rows();
        self.emulator.propagate(
            frame.symbols.start,
            frame.sent.view(rows.clone()),
            frame.received.view_mut(rows),
        );
    }
}
