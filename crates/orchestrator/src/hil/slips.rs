//! Finds datagrams that were lost or repeated on the way to the radio, which no count shows.
//!
//! Each moves the signal by one datagram. With GNU Radio's format it may also turn the channels, since
//! the radio deals the samples out in turn. Datagrams of silence turn them on until they are back.

use simolab_phy::{Burst, BurstFormat};

use crate::plan::RadioPlan;

/// Bursts whose channels are turned may not be found at all, so a filler is tried after this many.
const BLIND_BURSTS: u64 = 4;

#[derive(Debug)]
pub(super) struct Slips {
    /// The rows that one lost datagram takes with it, and the datagrams that carry those rows.
    datagram_rows: f64,
    streams: u64,
    /// How far a burst's timing may be off.
    jitter: f64,
    /// The rows without a burst after which turned channels are suspected, if they can turn.
    blind_rows: Option<u64>,
    rows_without_burst: u64,
    /// Where the latest burst was sent, and how much later it was received.
    latest: Option<(u64, f64)>,
    /// Bursts sent before this row went out before the latest filler.
    filled_at: u64,
    pub(super) filler_due: bool,
    pub(super) count: u64,
    pub(super) lost_datagrams: u64,
}

impl Slips {
    /// Up to `window` rows are away at once.
    pub(super) fn new(radio: &RadioPlan, window: u64) -> Self {
        let in_turn = if radio.can_turn() { radio.group.datagrams } else { 1 };
        Self {
            datagram_rows: radio.group.rows as f64 / in_turn as f64,
            streams: (radio.group.datagrams / in_turn) as u64,
            jitter: 2.0 + radio.keys.samples_per_symbol as f64,
            blind_rows: radio.can_turn().then(|| window + BLIND_BURSTS * radio.period as u64),
            rows_without_burst: 0,
            latest: None,
            filled_at: 0,
            filler_due: false,
            count: 0,
            lost_datagrams: 0,
        }
    }

    /// Takes a burst that was sent at row `sent`.
    pub(super) fn handle_burst(&mut self, sent: u64, burst: Burst) {
        self.filler_due |= burst.turned && sent >= self.filled_at;
        if !(burst.intact || burst.turned) {
            return;
        }
        self.rows_without_burst = 0;
        let offset = burst.position - sent as f64;
        let Some((before, earlier_offset)) = self.latest.replace((sent, offset)) else { return };
        let (slip, tolerance) =
            (offset - earlier_offset, self.jitter + BurstFormat::MAX_DRIFT * sent.abs_diff(before) as f64);
        if slip.abs() > tolerance {
            self.count += 1;
            // A device that ran out of samples also slips, but by any amount.
            let missing = (-slip / self.datagram_rows).round();
            if missing > 0.0 && (slip + missing * self.datagram_rows).abs() <= tolerance {
                self.lost_datagrams += missing as u64 * self.streams;
            }
        }
    }

    pub(super) fn handle_rows(&mut self, rows: u64) {
        self.rows_without_burst += rows;
        self.filler_due |= self.blind_rows.is_some_and(|limit| self.rows_without_burst > limit);
    }

    /// A filler has gone out before row `sent`.
    pub(super) fn handle_filler(&mut self, sent: u64) {
        (self.filler_due, self.filled_at, self.rows_without_burst) = (false, sent, 0);
    }

    /// The radio has started anew.
    pub(super) fn forget(&mut self) {
        self.latest = None;
    }
}
