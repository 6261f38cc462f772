//! The coherent receiver: a channel estimate from pilots, a linear filter, and the nearest point.

mod filter;
mod tracker;

use num_complex::{Complex32, Complex64};

pub use self::filter::Equalizer;
pub use self::tracker::PhaseTracking;

use self::filter::{Filter, MAX_USERS};
use self::tracker::Tracker;
use crate::lanes::{dot, narrow};
use crate::qam::pilot;
use crate::{Detector, Levels, Qam, Received, Word};

#[derive(Debug, Clone, Copy)]
struct User {
    qam: Qam,
    /// In √W.
    amplitude: f64,
    /// The mean power at an antenna.
    received: f64,
}

/// Decides users with [QAM constellations](crate::Constellation::qam), a block at a time. It goes by
/// [`Received::gains`] if there are any, and otherwise by the block's [pilots](Received::pilots).
#[derive(Debug, Clone)]
pub struct CoherentReceiver {
    equalizer: Equalizer,
    tracking: Option<PhaseTracking>,
    antennas: usize,
    users: Vec<User>,
    noise: f64,
    /// For symbols of unit power, one user's after another.
    channels: Vec<Complex32>,
    filter: Filter,
}

impl CoherentReceiver {
    /// Silent users may follow those with a QAM constellation.
    pub fn new(levels: &Levels, antennas: usize, equalizer: Equalizer) -> Self {
        let mut receiver = Self {
            equalizer,
            tracking: None,
            antennas,
            users: Vec::with_capacity(MAX_USERS),
            noise: 0.0,
            channels: Vec::with_capacity(antennas * levels.sum.users().len()),
            filter: Filter::default(),
        };
        receiver.tune(levels);
        receiver
    }

    /// Follows each user's phase from the pilots to the end of the block.
    #[must_use]
    pub fn tracking(mut self, expected: PhaseTracking) -> Self {
        self.tracking = Some(expected);
        self
    }

    /// The MMSE estimate for i.i.d. Rayleigh fading. Its error counts as noise.
    fn estimate(&mut self, received: &Received) {
        let count = received.pilots.nrows();
        assert!(count >= self.users.len(), "a pilot for each user");
        let mut noise = self.noise;
        self.channels.fill(Complex32::ZERO);
        let channels = self.channels.chunks_exact_mut(self.antennas);
        for (seat, (channel, user)) in channels.zip(&self.users).enumerate() {
            let weight = user.received / (count as f64 * user.received + self.noise);
            noise += weight * self.noise;
            for (index, samples) in received.pilots.rows().into_iter().enumerate() {
                let weight = narrow(pilot(seat, index, count).conj() * weight);
                channel
                    .iter_mut()
                    .zip(samples)
                    .for_each(|(gain, sample)| *gain += weight * sample);
            }
        }
        self.filter
            .design(&self.channels, self.antennas, noise, self.equalizer);
    }

    fn take_gains(&mut self, received: &Received, symbol: usize) {
        let channels = self.channels.chunks_exact_mut(self.antennas);
        for (seat, (channel, user)) in channels.zip(&self.users).enumerate() {
            for (gain, known) in channel.iter_mut().zip(received.gains_of(symbol, seat)) {
                *gain = known * user.amplitude as f32;
            }
        }
        self.filter
            .design(&self.channels, self.antennas, self.noise, self.equalizer);
    }
}

impl Detector for CoherentReceiver {
    fn tune(&mut self, levels: &Levels) {
        let seats = levels.sum.users().iter().zip(levels.path_gains);
        self.users.clear();
        self.users.extend(seats.map_while(|(user, gain)| {
            Some(User {
                qam: user.modulation()?,
                amplitude: user.mean_power().sqrt(),
                received: user.mean_power() * gain,
            })
        }));
        self.noise = levels.noise;
        self.channels
            .resize(self.users.len() * self.antennas, Complex32::ZERO);
    }

    fn decide(&mut self, received: Received, decided: &mut [Word]) {
        let is_informed = received.gains.nrows() > 0;
        if !is_informed {
            self.estimate(&received);
        }
        let pilots = received.pilots.nrows() as f64;
        let mut trackers = self.tracking.filter(|_| !is_informed).map(|expected| {
            // The estimate is of the channel in the middle of the pilots.
            self.filter
                .errors
                .map(|error| Tracker::new(expected, (pilots + 1.0) / 2.0, 0.5 * error / pilots))
        });
        let mut matched = [Complex64::ZERO; MAX_USERS];
        for (symbol, word) in decided.iter_mut().enumerate() {
            if is_informed && received.gains_change_at(symbol) {
                self.take_gains(&received, symbol);
            }
            for (value, channel) in matched
                .iter_mut()
                .zip(self.channels.chunks_exact(self.antennas))
            {
                *value = dot(channel, received.row(symbol));
            }
            *word = 0;
            for (seat, user) in self.users.iter().enumerate().rev() {
                let tracker = trackers.as_mut().map(|trackers| &mut trackers[seat]);
                let value = self.filter.apply(seat, &matched[..self.users.len()]);
                let value = tracker
                    .as_ref()
                    .map_or(value, |tracker| tracker.turned_back(value));
                let label = user.qam.nearest(value);
                if let Some(tracker) = tracker {
                    tracker.advance(value, user.qam.point(label), self.filter.errors[seat]);
                }
                *word = *word * user.qam.order() as Word + label;
            }
        }
    }
}
