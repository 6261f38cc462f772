//! The values that a script can change, as plain numbers that can be ramped.

use std::ops::{Index, IndexMut};

use simolab_channel::{Adc, Conditions, IndoorFactory, thermal_noise};
use simolab_phy::{SumConstellation, Word};

use crate::limits::{MAX_SYMBOLS, check_count, check_level, check_power, check_range};
use crate::scenario::{Environment, Link, Problem, Scenario, ensure};

const USERS: usize = SumConstellation::MAX_USERS;

/// How a knob moves during a ramp.
#[derive(Clone, Copy, PartialEq)]
enum Course {
    Linear,
    /// Evenly in decibels, unless one end is zero.
    Decibels,
}
use Course::{Decibels, Linear};

const USER_KEYS: [(&str, Course); 3] = [
    ("path_gain", Decibels),
    ("distance", Linear),
    ("angle", Linear),
];

macro_rules! link_knobs {
    ($($name:ident $key:literal $course:ident,)*) => {
        #[derive(Clone, Copy)]
        enum LinkKnob { $($name),* }
        const LINK_KEYS: &[(&str, Course)] = &[$(($key, $course)),*];
    };
}

link_knobs! {
    Noise "link.noise_power" Decibels,
    KFactor "channel.k_factor" Decibels,
    Correlation "channel.correlation" Linear,
    Leakage "impairments.tx_leakage" Decibels,
    Saturation "impairments.compression.saturation" Decibels,
    Smoothness "impairments.compression.smoothness" Linear,
    Mismatch "impairments.gain_mismatch" Linear,
    Dead "impairments.dead_antennas" Linear,
    Dc "impairments.dc_offset" Decibels,
    FullScale "impairments.adc.full_scale" Decibels,
    Bits "impairments.adc.bits" Linear,
    Interference "impairments.interferer.power" Decibels,
    Duty "impairments.interferer.duty_cycle" Linear,
    Burst "impairments.interferer.burst_symbols" Linear,
}

pub(super) const KNOBS: usize = LINK_KEYS.len() + USERS * USER_KEYS.len();

/// The link's knobs, then each user's. A limit that is absent is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Knobs(pub(super) [f64; KNOBS]);

impl Index<LinkKnob> for Knobs {
    type Output = f64;

    fn index(&self, knob: LinkKnob) -> &f64 {
        &self.0[knob as usize]
    }
}

impl IndexMut<LinkKnob> for Knobs {
    fn index_mut(&mut self, knob: LinkKnob) -> &mut f64 {
        &mut self.0[knob as usize]
    }
}

/// The scenario key of a knob.
pub(super) fn key_of(knob: usize) -> String {
    match knob.checked_sub(LINK_KEYS.len()) {
        None => LINK_KEYS[knob].0.to_owned(),
        Some(index) => {
            format!(
                "link.users.{}.{}",
                index / USER_KEYS.len(),
                USER_KEYS[index % USER_KEYS.len()].0
            )
        }
    }
}

/// The knobs that `key` sets. There are none if the key cannot change during a run.
pub(super) fn set_by(key: &str) -> Vec<usize> {
    let key = if matches!(key, "link.noise_figure" | "link.bandwidth") {
        "link.noise_power"
    } else {
        key
    };
    let section = format!("{key}.");
    (0..KNOBS)
        .filter(|knob| {
            key_of(*knob) == key
                || key.starts_with("impairments") && key_of(*knob).starts_with(&section)
        })
        .collect()
}

/// The value of `knob` at the fraction `part` of a ramp.
pub(super) fn between(knob: usize, from: f64, to: f64, part: f64) -> f64 {
    let course = knob.checked_sub(LINK_KEYS.len()).map_or_else(
        || LINK_KEYS[knob].1,
        |index| USER_KEYS[index % USER_KEYS.len()].1,
    );
    if from == to || part >= 1.0 {
        to
    } else if course == Decibels && from > 0.0 && to > 0.0 {
        from * libm::pow(to / from, part)
    } else {
        from + (to - from) * part
    }
}

/// β and σ².
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Powers {
    pub(crate) path_gains: [f64; USERS],
    pub(crate) noise: f64,
}

impl Powers {
    /// The received power of `word`.
    pub(crate) fn level(&self, sum: &SumConstellation, word: Word) -> f64 {
        sum.received(word, &self.path_gains) + self.noise
    }

    /// The same with received powers counted in `unit`.
    pub(crate) fn in_units_of(&self, unit: f64) -> Self {
        Self {
            path_gains: self.path_gains.map(|gain| gain / unit),
            noise: self.noise / unit,
        }
    }
}

/// What turns knobs into a channel, and does not change during a run.
#[derive(Debug, Clone)]
pub(super) struct Installation {
    carrier: f64,
    /// The case and the shadowing in dB of each user that has a distance.
    losses: [Option<(IndoorFactory, f64)>; USERS],
    power_limits: [f64; USERS],
    /// Those that the channel's model heeds.
    pub(super) channel_keys: &'static [&'static str],
    /// The noise power at the start, which is the unit of the received samples.
    pub(super) unit: f64,
}

fn noise_power(link: &Link) -> Result<f64, Problem> {
    let (watts, key) = match (link.noise_power, link.bandwidth, link.noise_figure) {
        (Some(power), None, None) => (power.0, "link.noise_power"),
        (None, Some(bandwidth), Some(figure)) => {
            ensure!(
                figure.0 >= 1.0,
                "link.noise_figure",
                "a noise figure is 0 dB or more"
            );
            (thermal_noise(bandwidth.0, figure.0), "link.bandwidth")
        }
        _ => {
            return Err(Problem::new(
                "link.noise_power",
                "give either this key, or both `bandwidth` and `noise_figure`",
            ));
        }
    };
    check_power(watts, key).map(|()| watts)
}

impl Installation {
    pub(super) fn new(
        scenario: &Scenario,
        channel_keys: &'static [&'static str],
    ) -> Result<Self, Problem> {
        let link = &scenario.link;
        let carrier = link.carrier.map_or(0.0, |carrier| carrier.0);
        let mut installation = Self {
            carrier,
            losses: [None; USERS],
            power_limits: [0.0; USERS],
            channel_keys,
            unit: noise_power(link)?,
        };
        for (index, user) in link.users.iter().enumerate() {
            installation.power_limits[index] = user.power.0;
            if user.distance.is_none() {
                continue;
            }
            ensure!(
                carrier > 0.0,
                "link.carrier",
                "a user with a `distance` needs the carrier frequency, such as 3.75 GHz"
            );
            let case = match user.environment.or(link.environment) {
                Some(Environment::Los) => IndoorFactory::Los,
                Some(Environment::Sl) => IndoorFactory::SparseLow,
                Some(Environment::Dl) => IndoorFactory::DenseLow,
                Some(Environment::Sh) => IndoorFactory::SparseHigh,
                Some(Environment::Dh) => IndoorFactory::DenseHigh,
                None => {
                    return Err(Problem::new(
                        "link.environment",
                        "a user with a `distance` needs one of: los, sl, dl, sh, dh",
                    ));
                }
            };
            let shadowing = if link.shadowing == Some(false) {
                0.0
            } else {
                case.shadowing_db(scenario.seed, index)
            };
            installation.losses[index] = Some((case, shadowing));
        }
        Ok(installation)
    }

    /// Checks the changeable keys of `scenario`, and reads them.
    pub(super) fn knobs(&self, scenario: &Scenario) -> Result<Knobs, Problem> {
        use LinkKnob::*;
        let (link, channel, faults) = (&scenario.link, &scenario.channel, &scenario.impairments);
        let mut knobs = Knobs([0.0; KNOBS]);
        knobs[Noise] = noise_power(link)?;
        knobs[KFactor] = channel
            .k_factor
            .filter(|_| self.channel_keys.contains(&"k_factor"))
            .map_or(0.0, |k| k.0);
        knobs[Correlation] = channel
            .correlation
            .filter(|_| self.channel_keys.contains(&"correlation"))
            .unwrap_or(0.0);
        knobs[Leakage] = faults.tx_leakage.map_or(0.0, |leakage| leakage.0);
        knobs[Saturation] = faults
            .compression
            .as_ref()
            .map_or(f64::INFINITY, |c| c.saturation.0);
        knobs[Smoothness] = faults
            .compression
            .as_ref()
            .and_then(|c| c.smoothness)
            .unwrap_or(2.0);
        knobs[Mismatch] = faults.gain_mismatch.map_or(0.0, |spread| spread.0);
        knobs[Dead] = faults.dead_antennas.unwrap_or(0) as f64;
        knobs[Dc] = faults.dc_offset.map_or(0.0, |power| power.0);
        knobs[FullScale] = faults
            .adc
            .as_ref()
            .map_or(f64::INFINITY, |adc| adc.full_scale.0);
        knobs[Bits] = faults
            .adc
            .as_ref()
            .and_then(|adc| adc.bits)
            .map_or(f64::INFINITY, f64::from);
        knobs[Interference] = faults
            .interferer
            .as_ref()
            .map_or(0.0, |interferer| interferer.power.0);
        knobs[Duty] = faults
            .interferer
            .as_ref()
            .map_or(1.0, |interferer| interferer.duty_cycle);
        knobs[Burst] = faults
            .interferer
            .as_ref()
            .map_or(1, |interferer| interferer.burst_symbols) as f64;

        let key = |knob: LinkKnob| LINK_KEYS[knob as usize].0;
        ensure!(
            knobs[Leakage] <= 1.0,
            key(Leakage),
            "it is relative to `power`, and at most 0 dB; write one such as -25 dB"
        );
        let ranges = [
            (KFactor, 0.0, 1e15),
            (Correlation, 0.0, 1.0),
            (Saturation, 1e-30, 1e9),
            (Smoothness, 0.1, 100.0),
            (Mismatch, 0.0, 20.0),
            (Dead, 0.0, link.antennas as f64),
            (Bits, 1.0, 24.0),
            (Duty, 0.0, 1.0),
        ];
        for (knob, least, most) in ranges
            .into_iter()
            .filter(|range| knobs[range.0].is_finite())
        {
            check_range(knobs[knob], key(knob), least, most)?;
        }
        check_count(knobs[Burst] as u64, key(Burst), MAX_SYMBOLS)?;
        for knob in [Noise, Dc, FullScale, Interference] {
            let is_off =
                knobs[knob].is_infinite() || knobs[knob] == 0.0 && !matches!(knob, FullScale);
            if !is_off {
                check_level(knobs[knob] / self.unit, key(knob))?;
            }
        }

        for (index, user) in link.users.iter().enumerate() {
            let key = |name: &str| format!("link.users.{index}{name}");
            check_power(user.power.0, &key(".power"))?;
            user.peak_power
                .map_or(Ok(()), |peak| check_power(peak.0, &key(".peak_power")))?;
            ensure!(
                user.path_gain.0 > 0.0,
                key(".path_gain"),
                "a linear gain of 0 lets nothing through; for no loss, write `0 dB`"
            );
            ensure!(
                user.distance.is_some() == self.losses[index].is_some(),
                key(".distance"),
                "a user has a distance for the whole run or not at all"
            );
            ensure!(
                user.distance.is_none_or(|distance| distance.0 > 0.0),
                key(".distance"),
                "the distance must be above 0"
            );
            let values = [
                user.path_gain.0,
                user.distance.unwrap_or_default().0,
                user.angle.unwrap_or_default().0,
            ];
            knobs.0[LINK_KEYS.len() + index * values.len()..][..values.len()]
                .copy_from_slice(&values);
            check_level(
                self.powers(&knobs).path_gains[index] * user.power.0 / self.unit,
                &key(""),
            )?;
        }
        Ok(knobs)
    }

    /// In watts.
    pub(super) fn powers(&self, knobs: &Knobs) -> Powers {
        let path_gains = std::array::from_fn(|index| {
            let [gain, distance, _] = knobs.user(index);
            self.losses[index].map_or(gain, |(case, shadowing)| {
                gain * libm::exp10(-(case.path_loss_db(distance, self.carrier) + shadowing) / 10.0)
            })
        });
        Powers {
            path_gains,
            noise: knobs[LinkKnob::Noise],
        }
    }

    /// With received powers in [`unit`](Self::unit)s.
    pub(super) fn conditions(&self, knobs: &Knobs) -> Conditions {
        use LinkKnob::*;
        let powers = self.powers(knobs).in_units_of(self.unit);
        let mut conditions = Conditions::new(&powers.path_gains, powers.noise);
        conditions.k_factor = knobs[KFactor];
        conditions.correlation = knobs[Correlation];
        conditions.angles = std::array::from_fn(|index| knobs.user(index)[2].to_radians());
        for (amplifier, limit) in conditions.amplifiers.iter_mut().zip(self.power_limits) {
            amplifier.leakage = knobs[Leakage] * limit;
            amplifier.saturation = knobs[Saturation];
            amplifier.smoothness = knobs[Smoothness];
        }
        conditions.interferer.power = knobs[Interference] / self.unit;
        conditions.interferer.duty_cycle = knobs[Duty];
        conditions.interferer.burst_symbols = knobs[Burst].round() as u64;
        conditions.receiver.gain_mismatch_db = knobs[Mismatch];
        conditions.receiver.dead_antennas = knobs[Dead].round() as usize;
        conditions.receiver.dc_power = knobs[Dc] / self.unit;
        let bits = knobs[Bits].is_finite().then(|| knobs[Bits].round() as u8);
        conditions.receiver.adc = knobs[FullScale]
            .is_finite()
            .then(|| Adc::new(knobs[FullScale] / self.unit, bits));
        conditions
    }
}

impl Knobs {
    fn user(&self, index: usize) -> [f64; USER_KEYS.len()] {
        self.0[LINK_KEYS.len()..].as_chunks().0[index]
    }
}
