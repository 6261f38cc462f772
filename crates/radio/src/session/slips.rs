//! Finds datagrams that were lost or repeated on the way to the radio, which no count shows.
//!
//! Each moves the signal by one datagram. A radio that deals samples out in turn may also have its
//! channels swapped from then on. Fillers, which are datagrams of silence, move them on until they are back.

use simolab_phy::{Burst, BurstFormat, Synchronizer};

use super::config::Layout;

/// Bursts whose channels are swapped may not be found at all, so a filler is tried after this many.
const BLIND_BURSTS: u64 = 4;
/// Channels that are being brought in line give no intact burst for up to this many rows either.
const ALIGNING_ROWS: u64 = 3 * Synchronizer::MAX_SKEW as u64;

/// When a burst was sent, and how much later it was received, both in rows.
#[derive(Debug, Clone, Copy)]
struct Passage {
    sent_row: u64,
    delay: f64,
}

#[derive(Debug)]
pub(super) struct SlipDetector {
    /// The rows that one lost datagram takes with it.
    datagram_rows: f64,
    /// The datagrams that carry those rows.
    streams: u64,
    /// How far a burst's timing may be off, in rows.
    jitter: f64,
    /// The rows without a burst after which swapped channels are suspected, if they can swap.
    blind_rows: Option<u64>,
    rows_without_burst: u64,
    is_aligning: bool,
    /// Those sent since one was last found. A radio with a clock returns rows without them too.
    unanswered_bursts: u64,
    /// Bursts before this row were sent with pauses between them, which a clock turns into slips.
    steady_from: u64,
    latest: Option<Passage>,
    /// The rows by which the delay has grown and that have not been taken yet.
    surplus: f64,
    /// Bursts sent before this row went out before the latest filler.
    filled_at: u64,
    pub(super) filler_due: bool,
    pub(super) slips: u64,
    pub(super) lost_datagrams: u64,
}

impl SlipDetector {
    /// Up to `window_rows` are away at once.
    pub(super) fn new(layout: &Layout, samples_per_chip: usize, window_rows: u64) -> Self {
        let group = layout.group;
        let datagrams_per_stream = group.datagrams / group.streams();
        Self {
            datagram_rows: group.rows as f64 / datagrams_per_stream as f64,
            streams: group.streams() as u64,
            jitter: 2.0 + samples_per_chip as f64,
            blind_rows: layout
                .can_swap_channels
                .then(|| window_rows + BLIND_BURSTS * layout.period as u64),
            rows_without_burst: 0,
            is_aligning: true,
            unanswered_bursts: 0,
            steady_from: 0,
            latest: None,
            surplus: 0.0,
            filled_at: 0,
            filler_due: false,
            slips: 0,
            lost_datagrams: 0,
        }
    }

    /// Counts only what happens from `row` on.
    pub(super) fn start_at(&mut self, row: u64) {
        self.steady_from = row;
        self.slips = 0;
    }

    pub(super) fn handle_departure(&mut self) {
        self.unanswered_bursts += 1;
    }

    /// Returns the rows by which the signal has slipped since the burst before, if it has.
    pub(super) fn handle_burst(&mut self, sent_row: u64, burst: Burst) -> Option<f64> {
        self.is_aligning = !burst.settled;
        let is_swapped = burst.turned;
        self.filler_due |= is_swapped && sent_row >= self.filled_at;
        if !(burst.intact || is_swapped) {
            return None;
        }
        self.rows_without_burst = 0;
        self.unanswered_bursts = 0;
        let delay = burst.position - sent_row as f64;
        let earlier = self.latest.replace(Passage { sent_row, delay })?;
        if earlier.sent_row < self.steady_from {
            return None;
        }
        let slip = delay - earlier.delay;
        // Jitter cancels out, but a loss must not hide what is added after it.
        self.surplus = (self.surplus + slip).max(-self.jitter);
        let tolerance =
            self.jitter + BurstFormat::MAX_DRIFT * sent_row.abs_diff(earlier.sent_row) as f64;
        if slip.abs() <= tolerance {
            return None;
        }
        self.slips += 1;
        // A device that ran out of samples also slips, but by any amount.
        let missing = (-slip / self.datagram_rows).round();
        if missing > 0.0 && (slip + missing * self.datagram_rows).abs() <= tolerance {
            self.lost_datagrams += missing as u64 * self.streams;
        }
        Some(slip)
    }

    /// The rows that have come back without having been sent, by drift or duplicates, since the last call.
    pub(super) fn take_surplus(&mut self) -> u64 {
        let rows = self.surplus.max(0.0).floor();
        self.surplus -= rows;
        rows as u64
    }

    /// `beyond_window` more rows than the window's can be away.
    pub(super) fn handle_rows(&mut self, rows: u64, beyond_window: u64) {
        self.rows_without_burst += rows;
        let grace = beyond_window + if self.is_aligning { ALIGNING_ROWS } else { 0 };
        self.filler_due |= self.unanswered_bursts >= BLIND_BURSTS
            && self
                .blind_rows
                .is_some_and(|limit| self.rows_without_burst > limit + grace);
    }

    /// A filler has gone out before `next_row`.
    pub(super) fn handle_filler(&mut self, next_row: u64) {
        self.filler_due = false;
        self.filled_at = next_row;
        self.unanswered_bursts = 0;
        self.rows_without_burst = 0;
    }

    /// The radio has started anew, with a delay of its own.
    pub(super) fn handle_restart(&mut self) {
        self.latest = None;
    }
}
