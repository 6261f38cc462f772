//! What the markers of a burst say about the radio: its DC offset, its noise and its gain.

use num_complex::Complex32;

/// What lies between the two ends of a radio link.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Path {
    /// Each channel has a steady gain of its own, which is taken out. Oversampled chips are averaged.
    Cable,
    /// The channels fade, so only their mean gain is taken out. One sample stands for each chip, which
    /// makes the noise power that of a sample.
    Air,
}

/// One channel's statistics. Powers are relative to full scale.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ChannelLevels {
    pub(crate) dc: Complex32,
    /// The power of chips that are off, without the DC.
    pub(crate) noise: f32,
    /// What chips that are on have on top of that.
    pub(crate) marker: f32,
}

/// Averages over the channels. Powers are relative to full scale.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct RadioLevels {
    /// The power of the DC offset.
    pub dc: f64,
    /// The power of the noise.
    pub noise: f64,
    /// The power of the markers.
    pub marker: f64,
    /// How many more samples arrive than were sent, as a fraction.
    pub drift: f64,
}

#[derive(Debug)]
pub(crate) struct Calibration {
    path: Path,
    pub(crate) channels: Vec<ChannelLevels>,
    /// The bursts behind the averages of the DC and of the gain, and all bursts.
    dc_bursts: f32,
    gain_bursts: f32,
    bursts: f64,
    drift: f64,
}

fn mean(channels: &[ChannelLevels], value: impl Fn(&ChannelLevels) -> f32) -> f32 {
    channels.iter().map(value).sum::<f32>() / channels.len() as f32
}

impl Calibration {
    pub(crate) fn new(path: Path, channels: usize) -> Self {
        Self {
            path,
            channels: vec![ChannelLevels::default(); channels],
            dc_bursts: 0.0,
            gain_bursts: 0.0,
            bursts: 0.0,
            drift: 0.0,
        }
    }

    /// Takes in what one burst measured. A change that noise cannot explain, as after a radio's restart,
    /// starts the average anew.
    pub(crate) fn update(&mut self, measured: &[ChannelLevels], drift: f64) {
        let pairs = || self.channels.iter().zip(measured);
        let dc_moved = pairs()
            .map(|(old, new)| (old.dc - new.dc).norm_sqr() - 0.5 * new.noise)
            .sum::<f32>()
            > 0.0;
        // Over the air a fade is no change of gain, and following it would be an AGC.
        let is_cable = self.path == Path::Cable;
        let gain_moved = is_cable
            && pairs().any(|(old, new)| {
                (old.marker - new.marker).abs()
                    > 0.1 * new.marker + (new.marker.abs() * new.noise).sqrt() + new.noise
            });
        self.dc_bursts = if dc_moved {
            1.0
        } else {
            (self.dc_bursts + 1.0).min(64.0)
        };
        self.gain_bursts = if gain_moved {
            1.0
        } else {
            (self.gain_bursts + 1.0).min(if is_cable { 32.0 } else { 65_536.0 })
        };
        for (old, new) in self.channels.iter_mut().zip(measured) {
            old.dc += (new.dc - old.dc) / self.dc_bursts;
            old.noise += (new.noise - old.noise) / self.dc_bursts;
            old.marker += (new.marker - old.marker) / self.gain_bursts;
        }
        self.bursts += 1.0;
        self.drift += (drift - self.drift) / self.bursts;
    }

    /// For each channel, the amplitude gain that brings the markers to `marker_power`.
    pub(crate) fn gains(&self, marker_power: f32) -> impl Iterator<Item = f32> {
        let overall = mean(&self.channels, |channel| channel.marker);
        self.channels.iter().map(move |channel| match self.path {
            Path::Air => (marker_power / overall).sqrt(),
            // Raising a channel that is as good as dead would only add its noise.
            Path::Cable if channel.marker < 1e-3 * overall => 0.0,
            Path::Cable => (marker_power / channel.marker).sqrt(),
        })
    }

    pub(crate) fn levels(&self) -> Option<RadioLevels> {
        (self.bursts > 0.0).then(|| RadioLevels {
            dc: mean(&self.channels, |channel| channel.dc.norm_sqr()).into(),
            noise: mean(&self.channels, |channel| channel.noise).into(),
            marker: mean(&self.channels, |channel| channel.marker).into(),
            drift: self.drift,
        })
    }
}
