//! The medium stage when there is a radio. Many frames are under way at once, and some never return.

use std::collections::VecDeque;
use std::time::Duration;

use rtrb::{Consumer, Producer};
use simolab_radio::session::{Idle, Turn};

use super::threads::{Context, Step, Worker, after_a_nap};
use super::workers::{Slot, pass_on, receive};
use crate::hil::{Fate, RadioDriver, fill_frame};
use crate::plan::Cadence;
use crate::scenario::{Mode, StageName};

pub(super) struct RadioCarrier<'a, 'plan> {
    cadence: Cadence<'a>,
    driver: &'a mut RadioDriver<'plan>,
    input: Consumer<Box<Slot>>,
    output: Producer<Box<Slot>>,
    /// The frames that have gone out, oldest first. Those given up keep their place, marked as lost.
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

    fn turn(&mut self, release: u64, context: &Context) -> Turn {
        if self.cadence.run.mode != Mode::Realtime {
            return Turn::Send;
        }
        let late = Duration::from_nanos(context.clock.now().saturating_sub(release));
        self.driver
            .handle_release(Duration::from_nanos(release), late)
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
                match self.turn(slot.stamps.release, context) {
                    Turn::Send => slot.timed(StageName::Medium, &self.cadence, context, |frame| {
                        self.driver.send_frame(index, frame)
                    }),
                    Turn::GiveUp => slot.lost = true,
                }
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

/// Passes on the frames that were given up, as far as their turn has come.
fn pass_on_given_up(
    away: &mut VecDeque<Box<Slot>>,
    output: &mut Producer<Box<Slot>>,
    context: &Context,
) {
    while away.front().is_some_and(|slot| slot.lost) {
        let mut slot = away.pop_front().expect("there is a front");
        slot.stamps.stages[StageName::Medium as usize].1 = context.clock.after_work();
        pass_on(output, slot);
    }
}

impl Worker for RadioCarrier<'_, '_> {
    fn stage(&self) -> StageName {
        StageName::Medium
    }

    fn poll(&mut self, context: &Context) -> Step {
        let step = self.load(context);
        pass_on_given_up(&mut self.away, &mut self.output, context);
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
            pass_on_given_up(&mut self.away, &mut self.output, context);
        });
        if exchanged == Ok(true) {
            context.clock.after_work();
        }
        match (exchanged, step) {
            (Err(reason), _) => Step::Failed(reason),
            (Ok(true), Step::Idle(_)) => Step::Worked,
            (Ok(false), Step::Idle(due)) => Step::Idle(match self.driver.allows_naps() {
                None => due,
                Some(false) => 0,
                Some(true) => after_a_nap(context.clock.now()),
            }),
            (Ok(_), step) => step,
        }
    }
}
