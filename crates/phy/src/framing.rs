//! Which symbols are pilots and which carry data.

use std::ops::Range;

/// What a run of symbols is for, with the number of earlier symbols of its kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Words that the receiver knows.
    Pilot(u64),
    /// Data.
    Payload(u64),
}

/// A preamble of pilots, then data with a single pilot at regular intervals. The default has no pilots.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Framing {
    preamble: u64,
    /// Data symbols between two pilots. At least 1.
    gap: u64,
}

impl Default for Framing {
    fn default() -> Self {
        Self {
            preamble: 0,
            gap: 1 << 62,
        }
    }
}

impl Framing {
    /// After `preamble` pilots, the last of every `interval` symbols is one. The interval is at least 2.
    pub fn new(preamble: u64, interval: u64) -> Option<Self> {
        (interval >= 2).then(|| Self {
            preamble,
            gap: interval - 1,
        })
    }

    /// The number of pilots before the first data.
    pub fn preamble(&self) -> u64 {
        self.preamble
    }

    /// The number of data symbols before `symbol`.
    #[inline]
    pub fn payload_before(&self, symbol: u64) -> u64 {
        let after = symbol.saturating_sub(self.preamble);
        after - after / (self.gap + 1)
    }

    /// The number of symbols that it takes to send `payload` data symbols from the start.
    pub fn length(&self, payload: u64) -> u64 {
        self.preamble + payload + payload.saturating_sub(1) / self.gap
    }

    /// The number of symbols that holds `payload` data symbols wherever it starts after the preamble.
    pub fn room_for(&self, payload: u64) -> u64 {
        payload
            + if *self == Self::default() {
                0
            } else {
                payload.div_ceil(self.gap)
            }
    }

    /// Cuts `symbols` wherever the role changes.
    #[inline]
    pub fn runs(self, mut symbols: Range<u64>) -> impl Iterator<Item = (Range<u64>, Role)> {
        std::iter::from_fn(move || {
            let start = symbols.clone().next()?;
            let payload = self.payload_before(start);
            let (end, role) = match start
                .checked_sub(self.preamble)
                .map(|after| after % (self.gap + 1))
            {
                None => (self.preamble, Role::Pilot(start)),
                Some(place) if place == self.gap => (start + 1, Role::Pilot(start - payload)),
                Some(place) => (start + self.gap - place, Role::Payload(payload)),
            };
            symbols.start = end.min(symbols.end);
            Some((start..symbols.start, role))
        })
    }
}
