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

/// A preamble of pilots and then a single one at regular intervals, or else blocks that open with pilots. The
/// default has no pilots.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Framing {
    preamble: u64,
    /// What repeats after the preamble: pilots, at least one data symbol, and pilots again.
    leading: u64,
    data: u64,
    trailing: u64,
}

impl Default for Framing {
    fn default() -> Self {
        Self {
            preamble: 0,
            leading: 0,
            data: 1 << 62,
            trailing: 1,
        }
    }
}

impl Framing {
    /// After `preamble` pilots, the last of every `interval` symbols is one. The interval is at least 2.
    pub fn new(preamble: u64, interval: u64) -> Option<Self> {
        (interval >= 2).then(|| Self {
            preamble,
            data: interval - 1,
            ..Self::default()
        })
    }

    /// Blocks of `symbols`, the first so many of which are `pilots`. At least one is data.
    pub fn in_blocks(symbols: u64, pilots: u64) -> Option<Self> {
        (symbols > pilots).then(|| Self {
            preamble: 0,
            leading: pilots,
            data: symbols - pilots,
            trailing: 0,
        })
    }

    /// The number of pilots before the first data, leaving aside those of a block.
    pub fn preamble(&self) -> u64 {
        self.preamble
    }

    #[inline]
    fn period(&self) -> u64 {
        self.leading + self.data + self.trailing
    }

    /// The whole periods between the preamble and `symbol`, and its place in the next.
    #[inline]
    fn locate(&self, symbol: u64) -> (u64, u64) {
        let after = symbol.saturating_sub(self.preamble);
        // Without pilots there is one period, and a division would take longer than a symbol does.
        if after < self.period() {
            (0, after)
        } else {
            (after / self.period(), after % self.period())
        }
    }

    /// The number of data symbols before `symbol`.
    #[inline]
    pub fn payload_before(&self, symbol: u64) -> u64 {
        let (periods, place) = self.locate(symbol);
        periods * self.data + place.saturating_sub(self.leading)
    }

    /// The number of symbols that it takes to send `payload` data symbols from the start.
    pub fn length(&self, payload: u64) -> u64 {
        let pilots = payload.div_ceil(self.data) * self.leading
            + payload.saturating_sub(1) / self.data * self.trailing;
        self.preamble + payload + pilots
    }

    /// The number of symbols that holds `payload` data symbols wherever it starts after the preamble, or at
    /// whichever block.
    pub fn room_for(&self, payload: u64) -> u64 {
        if *self == Self::default() {
            return payload;
        }
        payload + payload.div_ceil(self.data) * (self.leading + self.trailing)
    }

    /// Cuts `symbols` wherever the role changes or a block ends.
    #[inline]
    pub fn runs(self, mut symbols: Range<u64>) -> impl Iterator<Item = (Range<u64>, Role)> {
        std::iter::from_fn(move || {
            let start = symbols.clone().next()?;
            let payload = self.payload_before(start);
            let (_, place) = self.locate(start);
            let pilot = Role::Pilot(start - payload);
            let (length, role) = if start < self.preamble {
                (self.preamble - start, pilot)
            } else if place < self.leading {
                (self.leading - place, pilot)
            } else if place < self.leading + self.data {
                (self.leading + self.data - place, Role::Payload(payload))
            } else {
                (1, pilot)
            };
            symbols.start = (start + length).min(symbols.end);
            Some((start..symbols.start, role))
        })
    }
}
