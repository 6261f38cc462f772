//! The values that a script can change, as plain numbers that can be ramped.

use std::ops::{Index, IndexMut};

use simolab_phy::{SumConstellation, Word};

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
        pub(super) enum LinkKnob { $($name),* }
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

/// The link's knobs, then those of each entry of `link.users`. A limit that is absent is infinite.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Knobs(pub(super) Vec<f64>);

impl Knobs {
    pub(super) fn new() -> Self {
        Self(vec![0.0; LINK_KEYS.len()])
    }

    /// Adds the path gain, the distance and the angle of the next entry.
    pub(super) fn push_entry(&mut self, values: [f64; USER_KEYS.len()]) {
        self.0.extend(values);
    }

    pub(super) fn held(&self) -> Setting<'_> {
        self.towards(self, 1.0)
    }

    /// At the fraction `part` of a ramp to `end`.
    pub(super) fn towards<'a>(&'a self, end: &'a Self, part: f64) -> Setting<'a> {
        Setting {
            start: self,
            end,
            part,
        }
    }
}

/// The knobs at one symbol. Each is worked out when it is read, as a group needs few of a cell's.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    start: &'a Knobs,
    end: &'a Knobs,
    part: f64,
}

impl Setting<'_> {
    fn value(&self, knob: usize) -> f64 {
        between(knob, self.start.0[knob], self.end.0[knob], self.part)
    }

    pub(super) fn link(&self, knob: LinkKnob) -> f64 {
        self.value(knob as usize)
    }

    /// The path gain, the distance and the angle.
    pub(super) fn entry(&self, entry: usize) -> [f64; USER_KEYS.len()] {
        std::array::from_fn(|key| self.value(LINK_KEYS.len() + entry * USER_KEYS.len() + key))
    }
}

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
    if let ["link", "users", entry, name] = key.split('.').collect::<Vec<_>>()[..] {
        let place = USER_KEYS.iter().position(|(known, _)| *known == name);
        let knob = entry.parse::<u16>().ok().zip(place);
        let knob = knob
            .map(|(entry, place)| LINK_KEYS.len() + usize::from(entry) * USER_KEYS.len() + place);
        return Vec::from_iter(knob);
    }
    let section = format!("{key}.");
    let is_set =
        |known: &str| known == key || key.starts_with("impairments") && known.starts_with(&section);
    (0..LINK_KEYS.len())
        .filter(|knob| is_set(LINK_KEYS[*knob].0))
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

/// β of each seat of a group, and σ².
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Powers {
    pub(crate) path_gains: [f64; SumConstellation::MAX_USERS],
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

/// The same for all users of the link.
#[derive(Debug, Clone)]
pub(crate) struct AllPowers {
    pub(crate) path_gains: Vec<f64>,
    pub(crate) noise: f64,
}

impl AllPowers {
    /// Those of the users on these `seats`.
    pub(crate) fn of(&self, seats: &[usize]) -> Powers {
        Powers {
            path_gains: std::array::from_fn(|seat| {
                seats.get(seat).map_or(0.0, |user| self.path_gains[*user])
            }),
            noise: self.noise,
        }
    }
}
