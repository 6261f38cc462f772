//! The link that blocks are drawn on. Channels are for samples of a sender's own power.

use std::ops::Range;

use super::course::Course;
use super::prior::{Column, Spectrum};
use super::shape::BlockShape;
use crate::error::require;
use crate::{ChannelError, Conditions, Model};

#[derive(Debug)]
pub(super) struct Link {
    pub(super) shape: BlockShape,
    pub(super) antennas: usize,
    pub(super) seats: usize,
    pub(super) noise: f64,
    pub(super) course: Course,
    /// The law of each sender's channel, and of what the receiver learns of it.
    pub(super) channels: Vec<Column>,
    pub(super) known: Vec<Column>,
    /// The noise that lies between the two.
    pub(super) blur: f64,
}

impl Link {
    pub(super) fn new(
        model: &Model,
        conditions: &Conditions,
        shape: BlockShape,
    ) -> Result<Self, ChannelError> {
        model.validate()?;
        conditions.validate()?;
        require(
            (1..=model.users).contains(&shape.senders.len())
                && shape.symbols > shape.pilots
                && shape.blocks > 0
                && (shape.pilots == model.users || shape.pilots == 0 && !shape.estimates),
            "a block has a sender, data, and either no pilots or one for each seat",
        )?;
        require(
            conditions.correlation < 1.0 && conditions.noise_power > 0.0,
            "tilts need noise, and a correlation below 1",
        )?;
        let spectrum = Spectrum::new(model.antennas, conditions.correlation);
        let senders = shape.senders.iter().enumerate();
        let channels: Vec<_> = senders
            .map(|(user, sender)| Column::of_user(&spectrum, conditions, user, sender.power))
            .collect();
        let blur = if shape.estimates {
            conditions.noise_power / shape.pilots as f64
        } else {
            0.0
        };
        let snr = channels.iter().map(Column::mean_variance).sum::<f64>() / conditions.noise_power;
        Ok(Self {
            antennas: model.antennas,
            seats: model.users,
            noise: conditions.noise_power,
            course: Course::new(model, shape.symbols, shape.symbols * shape.blocks, snr)?,
            known: channels
                .iter()
                .map(|channel| channel.blurred(blur))
                .collect(),
            channels,
            blur,
            shape,
        })
    }

    pub(super) fn users(&self) -> usize {
        self.channels.len()
    }

    /// The rows of a block that are data.
    pub(super) fn data(&self) -> Range<usize> {
        self.shape.pilots..self.shape.symbols
    }

    /// Where in the turn the channel of `block` is learnt: in the middle of its pilots, or else of all of it.
    pub(super) fn anchor(&self, block: usize) -> usize {
        let BlockShape {
            symbols,
            pilots,
            estimates,
            ..
        } = self.shape;
        block * symbols + if estimates { pilots / 2 } else { symbols / 2 }
    }

    /// The share of what is learnt that is channel, for scattering of this `variance`.
    pub(super) fn trust(&self, variance: f64) -> f64 {
        if self.blur > 0.0 {
            variance / (variance + self.blur)
        } else {
            1.0
        }
    }

    /// The same over all of `user`'s power.
    fn mean_trust(&self, user: usize) -> f64 {
        self.trust(self.channels[user].mean_energy(0.0) / self.antennas as f64)
    }

    /// Noise and the errors of the estimates, at an antenna.
    fn disturbance(&self) -> f64 {
        let unknown = |channel: &Column| self.blur * self.trust(channel.mean_variance());
        self.noise + self.channels.iter().map(unknown).sum::<f64>()
    }

    /// What a filter adds to the energy of `user`'s learnt channel when it steers clear of it.
    pub(super) fn ridge(&self, user: usize) -> f64 {
        let is_mmse = self.shape.pilots > 0 && !self.shape.forces_zeros;
        self.disturbance() / self.mean_trust(user).powi(2) * if is_mmse { 1.0 } else { 1e-6 }
    }

    /// A symbol of `user` is wrong with a chance of about e^(−θ·vᴴAv), at the worst place of a block.
    pub(super) fn chernoff(&self, user: usize) -> f64 {
        let renewed = self.course.renewed(self.anchor(0), self.shape.symbols - 1);
        let moved = renewed * self.channels.iter().map(Column::mean_variance).sum::<f64>();
        (self.shape.senders[user].margin * self.mean_trust(user)).powi(2)
            / (self.disturbance() + moved)
    }
}
