//! What the energies in a channel's markers say about its place.

use crate::burst::HEAD_BITS;

/// Markers are there when their contrast is this many deviations above none.
const PROOF: f32 = 4.5;
const HINT: f32 = 3.0;
/// What is left of the evidence after a burst.
const KEPT: f32 = 31.0 / 32.0;

/// Sums of energies over some pairs of chips.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Part {
    pub(super) on: f32,
    pub(super) off: f32,
    /// Of each pair's difference.
    pub(super) squares: f32,
    pub(super) pairs: f32,
}

impl Part {
    pub(super) fn contrast(&self) -> f32 {
        self.on - self.off
    }

    pub(super) fn noise(&self) -> f32 {
        self.off / self.pairs
    }

    /// Whether the chips that are off hold more than the noise `floor` and ringing explain.
    pub(super) fn is_disturbed(&self, floor: f32) -> bool {
        self.off > 0.25 * self.on
            && self.off > floor * (2.0 * self.pairs + 12.0 * self.pairs.sqrt())
    }
}

/// One channel of one burst.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Parts {
    /// The sync word and the ID, which are much the same in the next burst.
    pub(super) common: Part,
    pub(super) check: Part,
    pub(super) tail: Part,
    pub(super) tags: Part,
}

impl Parts {
    pub(super) fn evidence(&self) -> Evidence {
        // The DC was measured on the head's chips that are off, which favours them by this much.
        let contrast = |part: Part| part.contrast() - part.off * 2.0 / HEAD_BITS as f32;
        Evidence {
            common: contrast(self.common),
            own: contrast(self.check) + self.tail.contrast(),
            squares: self.common.squares + self.check.squares + self.tail.squares,
        }
    }

    pub(super) fn is_disturbed(&self, floor: f32) -> bool {
        [self.common, self.check, self.tail, self.tags]
            .iter()
            .any(|part| part.is_disturbed(floor))
    }
}

/// The contrast of the markers that bursts share, and of those that are one burst's own.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Evidence {
    pub(super) common: f32,
    pub(super) own: f32,
    pub(super) squares: f32,
}

impl Evidence {
    pub(super) fn add(&mut self, new: Self) {
        self.common = self.common * KEPT + new.common;
        self.own = self.own * KEPT + new.own;
        self.squares = self.squares * KEPT * KEPT + new.squares;
    }

    /// Of several channels in one burst.
    pub(super) fn join(self, other: Self) -> Self {
        Self {
            common: self.common + other.common,
            own: self.own + other.own,
            squares: self.squares + other.squares,
        }
    }

    /// Whether it is more than silence would give, though it need not be proof.
    pub(super) fn is_hint(&self) -> bool {
        self.common + self.own > HINT * self.squares.sqrt()
    }

    /// A channel that is whole bursts late has the common markers alone.
    pub(super) fn is_proof(&self) -> bool {
        self.common + self.own > PROOF * self.squares.sqrt() && self.own > 0.4 * self.common
    }
}
