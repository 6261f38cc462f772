//! The medium stage when there is a radio. Many frames are under way at once, and some never return.

use std::collections::VecDeque;

use rtrb::{Consumer, Producer};
use simolab_radio::session::Idle;

use super::threads::{Context, Step, Worker};
use super::workers::{Slot, pass_on, receive};
use crate::hil::{Fate, RadioDriver, fill_frame};
use crate::plan::Cadence;
use crate::scenario::StageName;

pub(super) struct RadioCarrier<'a, 'plan> {
    cadence: Cadence<'a>,
    driver: &'a mut RadioDriver<'plan>,
    input: Consumer<Box<Slot>>,
    output: Producer<Box<Slot>>,
    /// The frames that have gone out, oldest first.
    away: VecDeque<Box<Slot>>,
    next: u64,
}

impl<'a, 'plan> RadioCarrier<'a, 'plan> {
    pub(super) fn new(
        cadence: Cadence<'a>,
        driver: &'a mut RadioDriver<'plan>,
        input: Consumer<Box<Slot>>,
        output: Producer<Box<Slot>>,
    ) -> Self {
        Self {
            cadence,
            driver,
            input,
            output,
            away: VecDeque::with_capacity(cadence.pacing.ring_frames),
            next: 0,
        }
    }

    /// Takes the next frame if the link is free, or else keeps the radio flowing.
    fn load(&mut self, context: &Context) -> Step {
        if self.driver.is_sending() {
            return Step::Idle(0);
        }
        match receive(
            &mut self.input,
            StageName::Medium,
            self.cadence.due(self.next),
            context,
        ) {
            Ok(mut slot) => {
                let index = slot.index;
                slot.timed(StageName::Medium, &self.cadence, context, |frame| {
                    self.driver.send_frame(index, frame)
                });
                self.away.push_back(slot);
                self.next = index + 1;
                Step::Worked
            }
            Err(step) if self.away.is_empty() => step,
            Err(step) => {
                let has_stopped = matches!(step, Step::Done)
                    || self.away.len() == self.cadence.pacing.ring_frames;
                self.driver.handle_idle(if has_stopped {
                    Idle::Stopped
                } else {
                    Idle::BetweenFrames
                });
                Step::Idle(0)
            }
        }
    }
}

impl Worker for RadioCarrier<'_, '_> {
    fn stage(&self) -> StageName {
        StageName::Medium
    }

    fn poll(&mut self, context: &Context) -> Step {
        let step = self.load(context);
        let radio = self.driver.radio();
        let exchanged = self.driver.exchange(&mut |fate| {
            let mut slot = self
                .away
                .pop_front()
                .expect("the session tells each frame's fate once");
            slot.lost = matches!(fate, Fate::Lost);
            if let Fate::Delivered(chips) = fate {
                fill_frame(radio, chips, &mut slot.frame);
            }
            slot.stamps.stages[StageName::Medium as usize].1 = context.clock.after_work();
            pass_on(&mut self.output, slot);
        });
        if exchanged == Ok(true) {
            context.clock.after_work();
        }
        match (exchanged, step) {
            (Err(reason), _) => Step::Failed(reason),
            (Ok(true), Step::Idle(_)) => Step::Worked,
            (Ok(_), step) => step,
        }
    }
}
