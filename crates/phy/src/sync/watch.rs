//! Checks each channel of each burst, and keeps what that says about its place.
//!
//! A channel that is out of line has signal in chips that should be off. One that has faded has only
//! its usual noise there, which proves nothing, so the evidence for it is gathered over many bursts.

use num_complex::Complex32;

use super::chips::{Grid, View};
use crate::Path;
use crate::burst::{CHECK_BITS, HEAD_BITS, Marker};
use crate::calibration::ChannelLevels;

/// Markers are there when their contrast is this many deviations above none.
const PROOF: f32 = 4.5;
/// What is left of the evidence after a burst.
const KEPT: f32 = 31.0 / 32.0;
/// The bursts without proof before a channel is looked for. Each needless search doubles them.
const LEAST_PATIENCE: u32 = 2;
const MOST_PATIENCE: u32 = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// Nothing speaks for its place or against it.
    New,
    Aligned,
    /// It has to prove its place before another burst is intact.
    Doubted,
    Dead,
    OutOfReach,
}

/// Sums of energies over some pairs of chips.
#[derive(Debug, Clone, Copy, Default)]
struct Part {
    on: f32,
    off: f32,
    /// Of each pair's difference.
    squares: f32,
    pairs: f32,
}

impl Part {
    fn contrast(&self) -> f32 {
        self.on - self.off
    }

    fn noise(&self) -> f32 {
        self.off / self.pairs
    }

    /// Whether the chips that are off hold more than the noise `floor` and ringing explain.
    fn is_disturbed(&self, floor: f32) -> bool {
        self.off > 0.25 * self.on
            && self.off > floor * (2.0 * self.pairs + 12.0 * self.pairs.sqrt())
    }
}

/// One channel of one burst.
#[derive(Debug, Clone, Copy, Default)]
struct Parts {
    /// The sync word and the ID, which are much the same in the next burst.
    common: Part,
    check: Part,
    tail: Part,
    tags: Part,
}

impl Parts {
    fn evidence(&self) -> Evidence {
        // The DC was measured on the head's chips that are off, which favours them by this much.
        let contrast = |part: Part| part.contrast() - part.off * 2.0 / HEAD_BITS as f32;
        Evidence {
            common: contrast(self.common),
            own: contrast(self.check) + self.tail.contrast(),
            squares: self.common.squares + self.check.squares + self.tail.squares,
        }
    }

    fn is_disturbed(&self, floor: f32) -> bool {
        [self.common, self.check, self.tail, self.tags]
            .iter()
            .any(|part| part.is_disturbed(floor))
    }
}

/// The contrast of the markers that bursts share, and of those that are one burst's own.
#[derive(Debug, Clone, Copy, Default)]
struct Evidence {
    common: f32,
    own: f32,
    squares: f32,
}

impl Evidence {
    fn add(&mut self, new: Self) {
        self.common = self.common * KEPT + new.common;
        self.own = self.own * KEPT + new.own;
        self.squares = self.squares * KEPT * KEPT + new.squares;
    }

    /// A channel that is whole bursts late has the common markers alone.
    fn is_proof(&self) -> bool {
        self.common + self.own > PROOF * self.squares.sqrt() && self.own > 0.4 * self.common
    }
}

#[derive(Debug, Clone)]
pub(super) struct ChannelWatch {
    pub(super) state: State,
    pub(super) was_found: bool,
    /// Whether it has failed a burst since the latest intact one. Channels that take turns at having
    /// the burst that is found must all be looked for.
    has_failed: bool,
    /// Whether it has had a burst since the latest intact one, or the latest survey that failed.
    had_burst: bool,
    /// The channels that shared its latest burst, if that came after the latest intact one.
    peers: usize,
    /// Whether a survey has found it out of reach since the latest intact burst.
    was_out_of_reach: bool,
    /// Whether it was too weak to be a part of the latest payload.
    pub(super) is_muted: bool,
    pub(super) moves: u64,
    pub(super) dead_bursts: u64,
    /// The usual power of chips that are off.
    floor: Option<f32>,
    /// Whether the next burst that it has, or any if it is dead, sets that.
    takes_any_floor: bool,
    /// Whether each burst by itself should prove its place.
    is_steady: bool,
    evidence: Evidence,
    unproven_bursts: u32,
    patience: u32,
}

impl ChannelWatch {
    /// Whether it should be looked for elsewhere.
    pub(super) fn is_missing(&self) -> bool {
        match self.state {
            State::New | State::Doubted | State::OutOfReach => true,
            State::Aligned | State::Dead => {
                self.has_failed || self.unproven_bursts >= self.patience
            }
        }
    }

    /// A burst was intact, and the channel had this gain in its payload.
    pub(super) fn handle_intact(&mut self, gain: f32) {
        self.has_failed = false;
        self.had_burst = false;
        self.peers = 0;
        self.was_out_of_reach = false;
        self.is_muted = gain == 0.0 && self.state == State::Aligned;
        self.dead_bursts += u64::from(self.is_muted || self.state == State::Dead);
    }

    pub(super) fn doubt(&mut self) {
        self.has_failed = true;
        self.evidence = Evidence::default();
        if self.state != State::OutOfReach {
            self.state = State::Doubted;
        }
    }

    pub(super) fn handle_move(&mut self) {
        self.state = State::Doubted;
        self.evidence = Evidence::default();
        self.patience = LEAST_PATIENCE;
        self.moves += 1;
    }

    /// It was found where it is, so what spoke against that was noise.
    pub(super) fn handle_found_in_place(&mut self) {
        self.takes_any_floor = true;
        self.wait_longer();
    }

    pub(super) fn handle_not_found(&mut self, has_heads: bool) {
        // The sender may have paused while a late channel was still the reference.
        let has_bursts = std::mem::take(&mut self.had_burst) || has_heads;
        self.state = if has_bursts {
            State::OutOfReach
        } else {
            State::Dead
        };
        self.was_out_of_reach = has_bursts;
        self.takes_any_floor = !has_bursts;
        self.is_steady = false;
        self.wait_longer();
    }

    fn wait_longer(&mut self) {
        self.unproven_bursts = 0;
        self.patience = (2 * self.patience).min(MOST_PATIENCE);
    }

    fn relearns_floor(&self, parts: &Parts) -> bool {
        let has_head = parts.common.contrast() > 3.0 * parts.common.squares.sqrt();
        self.takes_any_floor && (has_head || self.state == State::Dead)
    }

    /// The noise to expect. Until it has one of its own, that is the `usual` one of the other channels.
    fn floor_for(&self, parts: &Parts, usual: Option<f32>) -> f32 {
        let own = parts.common.noise();
        match self.floor {
            _ if self.relearns_floor(parts) => own,
            Some(floor) => floor,
            None if parts.evidence().is_proof() => own,
            None => usual.unwrap_or(own),
        }
    }

    fn accept(&mut self, parts: &Parts, path: Path, peers: usize) {
        let noise = parts.common.noise();
        let relearns = self.relearns_floor(parts);
        let floor = self.floor.filter(|_| !relearns).unwrap_or(noise);
        self.floor = Some(floor + (noise - floor) / 8.0);
        self.takes_any_floor &= !relearns;
        self.evidence.add(parts.evidence());
        if !self.evidence.is_proof() && !parts.evidence().is_proof() {
            self.unproven_bursts = self.unproven_bursts.saturating_add(1);
            return;
        }
        if self.state == State::Aligned && self.unproven_bursts >= self.patience {
            self.wait_longer();
        }
        self.state = State::Aligned;
        self.was_found = true;
        self.had_burst = true;
        self.peers = peers;
        self.is_steady = path == Path::Cable && parts.common.on > 8.0 * parts.common.off;
        self.evidence = Evidence::default();
        self.unproven_bursts = 0;
    }
}

#[derive(Debug)]
pub(super) struct Watch {
    path: Path,
    pub(super) channels: Vec<ChannelWatch>,
    parts: Vec<Parts>,
    energies: Vec<f32>,
    /// The channels that the latest burst speaks against.
    failed: Vec<bool>,
}

impl Watch {
    pub(super) fn new(path: Path, channels: usize) -> Self {
        let channel = ChannelWatch {
            state: State::New,
            was_found: false,
            has_failed: false,
            had_burst: false,
            peers: 0,
            was_out_of_reach: false,
            is_muted: false,
            moves: 0,
            dead_bursts: 0,
            floor: None,
            takes_any_floor: false,
            is_steady: false,
            evidence: Evidence::default(),
            unproven_bursts: 0,
            patience: LEAST_PATIENCE,
        };
        Self {
            path,
            channels: vec![channel; channels],
            parts: vec![Parts::default(); channels],
            energies: vec![0.0; channels],
            failed: vec![false; channels],
        }
    }

    /// Whether no channel is suspected to be out of line.
    pub(super) fn is_in_line(&self) -> bool {
        let is_suspect =
            |channel: &ChannelWatch| matches!(channel.state, State::Doubted | State::OutOfReach);
        !self.channels.iter().any(is_suspect)
    }

    pub(super) fn is_settled(&self) -> bool {
        let is_settled =
            |channel: &ChannelWatch| matches!(channel.state, State::Aligned | State::Dead);
        self.channels.iter().all(is_settled)
    }

    /// Of channels that are out of reach of each other, whether this one is to blame: it is not one of
    /// a majority that has its bursts together.
    pub(super) fn is_out_of_reach(&self, channel: usize) -> bool {
        2 * self.channels[channel].peers <= self.channels.len()
            && self.channels[channel].state != State::Dead
            && self.channels.iter().any(|channel| channel.was_out_of_reach)
    }

    pub(super) fn doubt_all(&mut self) {
        let aligned = self
            .channels
            .iter_mut()
            .filter(|channel| channel.state == State::Aligned);
        aligned.for_each(ChannelWatch::doubt);
    }

    /// A channel that has no others is in line as soon as it has a whole burst.
    pub(super) fn handle_only_channel(&mut self, is_whole: bool) {
        if is_whole {
            self.channels[0].state = State::Aligned;
        }
    }

    /// Sums up each channel's markers in burst `id`.
    pub(super) fn read(
        &mut self,
        view: View,
        grid: Grid,
        id: u32,
        measured: &[ChannelLevels],
        scratch: &mut [Complex32],
    ) {
        self.parts.fill(Parts::default());
        let mut add = |marker: Marker, select: fn(&mut Parts) -> &mut Part| {
            for (on, off) in marker.pairs() {
                let chips = view.chips(grid, on, scratch).iter().zip(measured);
                for (energy, (chip, levels)) in self.energies.iter_mut().zip(chips) {
                    *energy = (chip - levels.dc).norm_sqr();
                }
                let chips = view.chips(grid, off, scratch).iter().zip(measured);
                for ((parts, on), (chip, levels)) in
                    self.parts.iter_mut().zip(&self.energies).zip(chips)
                {
                    let off = (chip - levels.dc).norm_sqr();
                    let part = select(parts);
                    part.on += on;
                    part.off += off;
                    part.squares += (on - off).powi(2);
                    part.pairs += 1.0;
                }
            }
        };
        let [common, check] = view.format.head(id).split_at(HEAD_BITS - CHECK_BITS);
        add(common, |parts| &mut parts.common);
        add(check, |parts| &mut parts.check);
        add(view.format.tail(id), |parts| &mut parts.tail);
        view.format
            .tags(id)
            .for_each(|tag| add(tag, |parts| &mut parts.tags));
    }

    /// Judges each channel by the burst that was read, and says whether it could. One that is neither
    /// whole on all channels together nor on any alone says nothing about their places.
    pub(super) fn judge(&mut self, is_whole: bool, slipped: &[bool]) -> bool {
        let proven = self
            .parts
            .iter()
            .filter(|parts| parts.evidence().is_proof());
        let peers = proven.clone().count();
        let count = peers as f32;
        let usual_floor =
            (count > 0.0).then(|| proven.map(|parts| parts.common.noise()).sum::<f32>() / count);
        // Far below the signal, nothing disturbs. A radio may have no noise at all.
        let power: f32 = self
            .parts
            .iter()
            .map(|parts| parts.common.on / parts.common.pairs)
            .sum();
        let least_floor = 1e-6 * power / self.parts.len() as f32;
        let mut is_usable = is_whole;
        for (index, (channel, parts)) in self.channels.iter().zip(&self.parts).enumerate() {
            let is_proof = parts.evidence().is_proof();
            let floor = channel.floor_for(parts, usual_floor).max(least_floor);
            let has_tail = parts.tail.contrast() > 0.3 * parts.check.contrast();
            let shows_enough = is_proof || channel.relearns_floor(parts);
            let has_vanished = channel.is_steady && !(shows_enough && has_tail);
            self.failed[index] = parts.is_disturbed(floor) || has_vanished || slipped[index];
            is_usable |= is_proof && has_tail && !self.failed[index];
        }
        if is_usable {
            for ((channel, parts), failed) in
                self.channels.iter_mut().zip(&self.parts).zip(&self.failed)
            {
                if *failed {
                    channel.doubt();
                } else {
                    channel.accept(parts, self.path, peers);
                }
            }
        }
        is_usable
    }
}
