//! The sample rate that a stream's timestamps imply, whatever its context says.

use super::ruler::{Piece, Ruler};

/// Time is measured in samples of this rate, in Hz.
const TICKS: f64 = 1e10;
/// Steps whose rates are within this fraction of each other belong together.
const SPREAD: f64 = 0.05;

/// Steps from one datagram to the next, added up.
#[derive(Debug, Clone, Copy, Default)]
struct Steps {
    count: u64,
    samples: f64,
    seconds: f64,
}

impl Steps {
    fn rate(self) -> f64 {
        self.samples / self.seconds
    }
}

/// Follows the first stream that it meets.
#[derive(Debug, Default)]
pub(super) struct Pace {
    latest: Option<Piece>,
    steps: Steps,
    /// In Hz, from the latest run of like steps.
    pub(super) rate: Option<f64>,
}

impl Pace {
    /// Says whether `piece` lies where the ruler's rate and bits would have it.
    pub(super) fn handle_piece(&mut self, ruler: &Ruler, piece: Piece) -> bool {
        if self.latest.is_some_and(|latest| latest.lane != piece.lane) {
            return false;
        }
        let Some(earlier) = self.latest.replace(piece) else {
            return false;
        };
        let mut fine = ruler.stream.clone();
        fine.sample_rate = TICKS;
        let ticks = ruler.wire.samples_between(&fine, earlier.mark, piece.mark);
        // Some senders leave the count at 0.
        if ticks <= 0 || !matches!(piece.counted_from(earlier), None | Some(0 | 1)) {
            return false;
        }
        let samples = earlier.len as f64;
        let seconds = ticks as f64 / TICKS;
        if self.steps.count > 0 && (samples / seconds / self.steps.rate() - 1.0).abs() > SPREAD {
            self.steps = Steps::default();
        }
        self.steps.count += 1;
        self.steps.samples += samples;
        self.steps.seconds += seconds;
        if self.steps.count > 1 {
            self.rate = Some(self.steps.rate());
        }
        ruler.follows(earlier, piece)
    }

    /// The other usual depth at which the timestamps would fit the ruler's rate, if there is one.
    pub(super) fn bits(&self, ruler: &Ruler) -> Option<u8> {
        let bits = f64::from(ruler.stream.bits) * self.rate? / ruler.stream.sample_rate;
        [8, 12, 16].into_iter().find(|usual| {
            *usual != ruler.stream.bits && (bits / f64::from(*usual) - 1.0).abs() < 0.01
        })
    }
}
