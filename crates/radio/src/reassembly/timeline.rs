//! Says at which position a datagram belongs, from those that came before it.

use super::ruler::{Piece, Ruler};
use super::sizes::Sizes;

/// A new size is believed at once in a datagram that is at most this many ahead.
const NEW_SIZE_REACH: i128 = 64;
/// A clock that has been wrong is trusted again after this many datagrams that it got right.
const PROBATION: u32 = 1024;

/// A datagram whose position is known.
#[derive(Debug, Clone, Copy)]
pub(super) struct Placed {
    pub(super) piece: Piece,
    pub(super) origin: u64,
}

#[derive(Debug)]
pub(super) struct Timeline {
    /// The datagram with the highest position.
    pub(super) newest: Option<Placed>,
    /// The same for each stream of datagrams.
    pub(super) lanes: Vec<Option<Placed>>,
    sizes: Sizes,
    /// While this is above 0, short counts are followed instead of marks. gr-difi needs that: its
    /// timestamp jumps ahead whenever its picoseconds overflow, and stands until the time has caught up.
    distrust: u32,
    has_jitter: bool,
    has_changed_size: bool,
}

impl Timeline {
    pub(super) fn new(lanes: usize) -> Self {
        Self {
            newest: None,
            lanes: vec![None; lanes],
            sizes: Sizes::new(),
            distrust: 0,
            has_jitter: false,
            has_changed_size: false,
        }
    }

    /// Forgets all positions.
    pub(super) fn clear(&mut self) {
        self.newest = None;
        self.lanes.fill(None);
        self.sizes.clear();
    }

    pub(super) fn distrust_clock(&mut self) {
        self.distrust = PROBATION;
    }

    /// Whether `piece` comes next by its count, but not by its mark.
    pub(super) fn is_clock_in_doubt(&self, ruler: &Ruler, piece: Piece) -> bool {
        let Some(Placed { piece: latest, .. }) = self.lanes[piece.lane] else {
            return false;
        };
        self.distrust == 0
            && piece.counted_from(latest) == Some(1)
            && piece.mark != latest.mark
            && !ruler.follows(latest, piece)
            && ruler
                .agreed_datagrams(latest, piece)
                .is_none_or(|datagrams| datagrams > 0)
    }

    /// Whether `piece` has a size that its sequence number does not vouch for.
    pub(super) fn is_size_in_doubt(&self, ruler: &Ruler, piece: Piece) -> bool {
        if !ruler.properties.counts_datagrams {
            return false;
        }
        let Some((newest, (_, len))) = self.newest.zip(self.sizes.locate(ruler, piece.mark)) else {
            return piece.len != ruler.datagram_samples;
        };
        let ahead = ruler.datagrams(newest.piece.mark, piece.mark);
        piece.len != len && !(1..=NEW_SIZE_REACH).contains(&ahead)
    }

    /// The position of the mark of `piece`, unless it is the first.
    pub(super) fn locate(&mut self, ruler: &Ruler, piece: Piece) -> Option<i128> {
        let newest = self.newest?;
        if ruler.properties.counts_datagrams {
            return Some(self.sizes.locate(ruler, piece.mark)?.0);
        }
        let latest = self.lanes[piece.lane].unwrap_or(newest);
        if let Some(counted) = piece.counted_from(latest.piece) {
            if counted != 0 && piece.mark == latest.piece.mark && piece.lane == latest.piece.lane {
                self.distrust_clock();
            }
            if self.distrust > 0 {
                return Some(self.locate_by_count(ruler, latest, piece, counted));
            }
        }
        let origin = i128::from(newest.origin) + ruler.positions(newest.piece.mark, piece.mark);
        Some(self.snap(ruler, latest, piece, origin))
    }

    fn locate_by_count(
        &mut self,
        ruler: &Ruler,
        latest: Placed,
        piece: Piece,
        counted: i128,
    ) -> i128 {
        let agreed = ruler.agreed_datagrams(latest.piece, piece);
        self.distrust = if agreed.is_some() {
            self.distrust - 1
        } else {
            PROBATION
        };
        let datagrams = agreed.filter(|_| counted != 1).unwrap_or(counted);
        let origin = i128::from(latest.origin);
        let extent = i128::from(ruler.extent(piece));
        if datagrams > 0 {
            origin + i128::from(ruler.extent(latest.piece)) + (datagrams - 1) * extent
        } else {
            origin + datagrams * extent
        }
    }

    /// Moves `origin` onto the grid of datagrams if it is nearly there.
    fn snap(&mut self, ruler: &Ruler, latest: Placed, piece: Piece, origin: i128) -> i128 {
        let extent = i128::from(ruler.extent(latest.piece));
        let offset = origin - i128::from(latest.origin);
        let error = (offset + extent / 2).rem_euclid(extent) - extent / 2;
        self.has_changed_size |= piece.len != latest.piece.len;
        if error.abs() > ruler.jitter(latest.piece) * ruler.lanes as i128 {
            return origin;
        }
        self.has_jitter |=
            error != 0 && offset - error == extent && piece.lane == latest.piece.lane;
        // Datagrams of several sizes have no grid, and exact marks need none.
        if self.has_changed_size && !self.has_jitter {
            origin
        } else {
            origin - error
        }
    }

    /// Notes a datagram that is used.
    pub(super) fn handle_placed(&mut self, placed: Placed) {
        let is_newer = |than: Option<Placed>| than.is_none_or(|than| placed.origin > than.origin);
        if is_newer(self.lanes[placed.piece.lane]) {
            self.lanes[placed.piece.lane] = Some(placed);
        }
        if is_newer(self.newest) {
            self.newest = Some(placed);
            self.sizes.handle_newest(placed.piece, placed.origin);
        }
    }

    /// The newest datagram of the stream that is furthest behind, once each has had one.
    pub(super) fn slowest(&self) -> Option<Placed> {
        *self
            .lanes
            .iter()
            .min_by_key(|lane| lane.map(|placed| placed.origin))?
    }
}
