//! One lane: it takes whichever frame is next, and carries it through all three stages.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use rtrb::{Consumer, Producer, RingBuffer};
use simolab_phy::Word;

use super::threads::{Context, OwnLine, Step, Worker, after_a_nap};
use crate::measure::Stamps;
use crate::plan::{Cadence, Plan};
use crate::scenario::{Overflow, StageName};
use crate::stages::{Digest, Frame, Medium, Receiver, Transmitter};

/// Every lane but the first leaves a frame alone for this many nanoseconds, and each for a `RANK_STEP` more than
/// the one before. So only as many lanes get work as the load needs.
const HEAD_START: u64 = 2000;
const RANK_STEP: u64 = 250;
/// Any of those that has had no work for this long takes naps, and spins no core.
const DROWSY: u64 = 1_000_000;

/// The frames that no lane has taken yet.
pub(super) struct Queue {
    next: OwnLine<AtomicU64>,
    /// The lanes that may still deliver.
    open_lanes: AtomicUsize,
}

impl Queue {
    pub(super) fn new(lanes: usize) -> Self {
        Self {
            next: OwnLine::default(),
            open_lanes: lanes.into(),
        }
    }

    pub(super) fn next(&self) -> u64 {
        self.next.load(Ordering::Relaxed)
    }

    /// Takes the frames from `first` to `last`, unless another lane was quicker.
    fn take(&self, first: u64, last: u64) -> bool {
        self.next
            .compare_exchange(first, last + 1, Ordering::Relaxed, Ordering::Relaxed)
            .is_ok()
    }

    /// Once this holds, all that the lanes made is in their rings.
    pub(super) fn is_closed(&self) -> bool {
        self.open_lanes.load(Ordering::Acquire) == 0
    }
}

/// What a lane made of a frame.
pub(super) struct Parcel {
    /// The frames from this one up to `index` were dropped.
    pub(super) first: u64,
    pub(super) index: u64,
    pub(super) digest: Digest,
    pub(super) stamps: Stamps,
}

impl Parcel {
    /// For a frame of so many `symbols`.
    pub(super) fn bytes(symbols: usize) -> usize {
        size_of::<Self>() + symbols * (size_of::<f32>() + size_of::<Word>())
    }
}

/// The collector's ends of a lane's rings. Each has room for all of the lane's parcels.
pub(super) struct Exit {
    pub(super) full: Consumer<Box<Parcel>>,
    pub(super) empty: Producer<Box<Parcel>>,
}

/// Lanes lie side by side, and must share no cache line.
#[repr(align(128))]
pub(super) struct Lane<'a> {
    cadence: Cadence<'a>,
    queue: &'a Queue,
    head_start: u64,
    frame: Frame,
    transmitter: Transmitter<'a>,
    medium: Medium<'a>,
    receiver: Receiver<'a>,
    stage: StageName,
    /// For the frame that awaits the receiver.
    in_hand: Option<Box<Parcel>>,
    full: Producer<Box<Parcel>>,
    empty: Consumer<Box<Parcel>>,
    last_work: u64,
    pub(super) dropped: u64,
}

impl<'a> Lane<'a> {
    pub(super) fn new(plan: &'a Plan, queue: &'a Queue, rank: usize) -> (Self, Exit) {
        let (symbols, parcels) = (plan.pacing.frame_symbols, plan.pacing.ring_frames);
        let (full, full_at_exit) = RingBuffer::new(parcels);
        let (empty_at_exit, empty) = RingBuffer::new(parcels);
        let mut exit = Exit {
            full: full_at_exit,
            empty: empty_at_exit,
        };
        let parcel = || Parcel {
            first: 0,
            index: 0,
            digest: Digest::new(symbols),
            stamps: Stamps::default(),
        };
        while exit.empty.push(Box::new(parcel())).is_ok() {}
        let lane = Self {
            cadence: plan.cadence(),
            queue,
            head_start: if rank == 0 {
                0
            } else {
                HEAD_START + RANK_STEP * rank as u64
            },
            frame: Frame::new(plan.frame_shape(symbols)),
            transmitter: Transmitter::new(plan.traffic(), symbols),
            medium: Medium::new(plan.medium()),
            receiver: Receiver::new(plan.receiver(), symbols),
            stage: StageName::Transmitter,
            in_hand: None,
            full,
            empty,
            last_work: 0,
            dropped: 0,
        };
        (lane, exit)
    }

    /// A parcel for the next frame, or what to report if there is none.
    fn take_frame(&mut self, context: &Context) -> Result<Box<Parcel>, Step> {
        let pacing = self.cadence.pacing;
        let first = self.queue.next();
        if first == pacing.frames() || context.state.is_draining() {
            self.queue.open_lanes.fetch_sub(1, Ordering::Release);
            return Err(Step::Done);
        }
        let (now, due) = (context.clock.now(), pacing.release(first) + self.head_start);
        if now < due || self.empty.is_empty() {
            let is_drowsy = self.head_start > 0 && now > self.last_work + DROWSY;
            context.clock.set_needed(!is_drowsy);
            return Err(Step::Idle(if is_drowsy {
                due.max(after_a_nap(now))
            } else {
                due
            }));
        }
        let index = match self.cadence.run.overflow {
            Overflow::Block => first,
            Overflow::Drop => first.max(
                pacing
                    .released_by(now)
                    .saturating_sub(pacing.ring_frames as u64),
            ),
        };
        if !self.queue.take(first, index) {
            return Err(Step::Worked);
        }
        context.clock.set_needed(true);
        self.dropped += index - first;
        let mut parcel = self.empty.pop().expect("the ring is not empty");
        (parcel.first, parcel.index) = (first, index);
        parcel.stamps.release = pacing.release(index);
        self.last_work = now;
        Ok(parcel)
    }

    /// Does a stage's `work`, which follows on from the last without a pause.
    fn timed(
        &mut self,
        stage: StageName,
        parcel: &mut Parcel,
        context: &Context,
        work: fn(&mut Self, &mut Parcel),
    ) {
        self.stage = stage;
        work(self, parcel);
        let began = std::mem::replace(&mut self.last_work, context.clock.after_work());
        parcel.stamps.stages[stage as usize] = (began, self.last_work);
    }

    fn send_next(&mut self, context: &Context) -> Result<Box<Parcel>, Step> {
        let mut parcel = self.take_frame(context)?;
        self.frame.symbols = self
            .cadence
            .pacing
            .symbols_of(parcel.index..parcel.index + 1);
        self.timed(StageName::Transmitter, &mut parcel, context, |lane, _| {
            lane.transmitter.process(&mut lane.frame)
        });
        self.timed(StageName::Medium, &mut parcel, context, |lane, _| {
            lane.medium.process(&mut lane.frame)
        });
        Ok(parcel)
    }
}

impl Worker for Lane<'_> {
    fn stage(&self) -> StageName {
        self.stage
    }

    fn poll(&mut self, context: &Context) -> Step {
        let mut parcel = match self
            .in_hand
            .take()
            .map_or_else(|| self.send_next(context), Ok)
        {
            Ok(parcel) => parcel,
            Err(step) => return step,
        };
        if let Some(end) = self.cadence.last_symbol_in(parcel.index) {
            self.last_work = context.clock.now();
            if self.last_work < end {
                self.in_hand = Some(parcel);
                return Step::Idle(end);
            }
        }
        self.timed(StageName::Receiver, &mut parcel, context, |lane, parcel| {
            lane.receiver.digest(&lane.frame, &mut parcel.digest)
        });
        assert!(
            self.full.push(parcel).is_ok(),
            "the ring has room for every parcel"
        );
        Step::Worked
    }
}
