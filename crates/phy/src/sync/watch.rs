//! Checks each channel of each burst, and keeps what that says about its place.
//!
//! A channel that is out of line has signal in chips that should be off. One that has faded has only
//! its usual noise there, which proves nothing, so the evidence for it is gathered over many bursts.

use num_complex::Complex32;

use super::chips::{Grid, View};
use super::evidence::{Evidence, Part, Parts};
use crate::Path;
use crate::burst::{CHECK_BITS, HEAD_BITS, Marker};
use crate::calibration::ChannelLevels;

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
        // Over the air, the channels in line may seem faded while one that is late has a burst alone.
        let pairs = self.channels.iter().zip(&self.parts);
        let in_line = pairs.filter(|(channel, _)| channel.state == State::Aligned);
        let shared = in_line
            .map(|(_, parts)| parts.evidence())
            .reduce(Evidence::join);
        let is_unshared = self.path == Path::Air && shared.is_some_and(|shared| !shared.is_hint());
        let mut is_usable = is_whole;
        for (index, (channel, parts)) in self.channels.iter().zip(&self.parts).enumerate() {
            let is_proof = parts.evidence().is_proof();
            let floor = channel.floor_for(parts, usual_floor).max(least_floor);
            let has_tail = parts.tail.contrast() > 0.3 * parts.check.contrast();
            let shows_enough = is_proof || channel.relearns_floor(parts);
            let has_vanished = channel.is_steady && !(shows_enough && has_tail);
            let is_alone =
                is_unshared && is_proof && !matches!(channel.state, State::New | State::Aligned);
            self.failed[index] =
                parts.is_disturbed(floor) || has_vanished || is_alone || slipped[index];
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
