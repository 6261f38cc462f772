//! Estimates the queue in front of a radio's converter, which no protocol reports.
//!
//! A burst that returns ties the two streams together: it gives the offset from a row sent to its place
//! among the rows returned. The rows returned so far then say which row is coming back now. Of the rows
//! sent after that one, a fixed number are in the cables and buffers, and the rest are queued. The fixed
//! number is the quickest passage that any burst has had. Times are in seconds.

use super::flow::PATIENCE;
use super::rate::RateMeter;

/// The most rows that a radio is expected to return at one go.
const LARGEST_LUMP: f64 = 131_072.0;
/// The time in which a lump is forgotten, but for 1/e of it.
const LUMP_MEMORY: f64 = 4.0;

#[derive(Debug)]
pub(super) struct QueueGauge {
    pub(super) meter: RateMeter,
    pub(super) sent: u64,
    /// With those that are known to be missing.
    pub(super) returned: u64,
    /// A row's place among those returned, less its place among those sent.
    offset: f64,
    /// The queue was last taken to be empty at this row, so earlier bursts understate the offset.
    dry_row: u64,
    /// Bursts before this row were sent before the latest restart.
    restart_row: u64,
    /// The rows that return between sending a row to an empty queue and getting it back.
    transit: Option<f64>,
    /// When the queue runs empty, if the converter keeps its pace.
    empty_at: f64,
    last_arrival: f64,
    last_motion: f64,
    /// The rows that have just come faster than a converter makes them, and the most of late.
    rush: f64,
    lump: f64,
}

impl QueueGauge {
    pub(super) fn new(nominal_rate: f64) -> Self {
        Self {
            meter: RateMeter::new(nominal_rate),
            sent: 0,
            returned: 0,
            offset: 0.0,
            dry_row: 0,
            restart_row: 0,
            transit: None,
            empty_at: 0.0,
            last_arrival: 0.0,
            last_motion: 0.0,
            rush: 0.0,
            lump: 0.0,
        }
    }

    /// Rows in a second.
    pub(super) fn rate(&self) -> f64 {
        self.meter.recent
    }

    /// The time that the queue will last.
    pub(super) fn lasts(&self, now: f64) -> f64 {
        (self.empty_at - now).max(0.0)
    }

    /// The rows that are queued if the converter has stood still since the latest arrival.
    pub(super) fn most_rows(&self) -> f64 {
        self.sent as f64 + self.offset - self.transit() - self.returned as f64
    }

    pub(super) fn transit(&self) -> f64 {
        self.transit.unwrap_or(0.0)
    }

    /// The rows that the radio has lately returned at one go.
    pub(super) fn lump(&self) -> f64 {
        self.lump
    }

    pub(super) fn handle_sent(&mut self, now: f64, rows: u64) {
        self.sent += rows;
        self.empty_at = self.empty_at.max(now) + rows as f64 / self.rate();
        self.last_motion = now;
    }

    pub(super) fn handle_rows(&mut self, now: f64, rows: u64) {
        let passed = (now - self.last_arrival).max(0.0);
        self.rush = (self.rush - 2.0 * self.rate() * passed).max(0.0) + rows as f64;
        let remembered = self.lump / (1.0 + passed / LUMP_MEMORY);
        self.lump = remembered.max(self.rush).min(LARGEST_LUMP);
        self.last_arrival = now;
        self.last_motion = now;
        self.returned = self.returned.saturating_add(rows);
        self.meter.handle_arrival(now, self.returned as f64);
        if self.most_rows() < 0.0 {
            self.take_as_empty();
        }
        self.update();
    }

    /// `rows` are missing, or an unknown number if it is 0.
    pub(super) fn handle_gap(&mut self, rows: u64) {
        self.returned = self.returned.saturating_add(rows);
        if rows == 0 {
            self.meter.handle_restart();
            self.restart_row = self.sent;
            self.take_as_empty();
        }
    }

    /// The burst that was sent at `row`, when `returned` rows had come, has come back at `position`.
    pub(super) fn handle_burst(&mut self, row: u64, returned: u64, position: f64) {
        if row >= self.restart_row {
            let passage = (position - returned as f64).max(0.0);
            self.transit = Some(self.transit.map_or(passage, |least| least.min(passage)));
        }
        let offset = position - row as f64;
        if row >= self.dry_row || offset > self.offset {
            self.offset = offset;
        }
        self.update();
    }

    /// A radio that has long been still may have lost its queue, and be waiting for more.
    pub(super) fn handle_waiting(&mut self, now: f64) {
        let patience = PATIENCE.as_secs_f64() + self.lump / self.rate();
        if now - self.last_motion > patience {
            self.take_as_empty();
        }
    }

    fn take_as_empty(&mut self) {
        self.offset -= self.most_rows();
        self.dry_row = self.sent;
    }

    fn update(&mut self) {
        self.empty_at = self.last_arrival + self.most_rows().max(0.0) / self.rate();
    }
}
