//! The fading and the hardware's faults.

use serde::{Deserialize, Serialize};

use super::{Options, PartName, one};
use crate::units::{Decibels, Frequency, Gain, Power};

section! {
    #[serde(default)]
    struct Channel {
        /// The kind of fading: `rayleigh` is scattering only, `rician` adds a line of sight from each user's
        /// `angle`, and `trace` is a measured channel.
        model: PartName,
        /// The model's own keys, if it has any.
        options: Option<Options>,
        /// The power of the line of sight over that of the scattering, for the `rician` model.
        k_factor: Option<Gain>,
        /// ρ from 0 to 1: antennas i and j are correlated by ρ^|i−j|.
        correlation: Option<f64>,
        /// Symbols for which the fading, or one step of a trace, stays constant. 1 by default.
        coherence_symbols: Option<u64>,
        /// The highest Doppler shift, instead of `coherence_symbols`.
        doppler: Option<Frequency>,
        /// A .npy, .npz, .mat or HDF5 file for the `trace` model, relative to the scenario.
        trace: Option<String>,
        /// The array in that file, if it has several candidates.
        variable: Option<String>,
        /// A name for each of its axes. By default [time, antenna, user].
        axes: Option<Vec<String>>,
        /// What to take of each named axis: an index from 0, a list, or `from`, `to` and `step`.
        select: Option<Options>,
        /// Where the users' path gains come from.
        path_gains: Option<PathGains>,
        /// Scales each user's trace to a mean power of 1.
        normalize: Option<bool>,
        /// Says that the trace is every channel that matters, not a sample. A pass then claims nothing beyond it.
        exhaustive: Option<bool>,
    }

    #[derive(Default)]
    #[serde(default)]
    struct Impairments {
        /// What a transmitter emits when off, relative to its `power`.
        tx_leakage: Option<Gain>,
        /// The transmitters' amplifiers, by Rapp's model.
        compression: Option<Compression>,
        /// Each transmitter's oscillator is off by an amount of its own, drawn from the seed within ± this.
        frequency_offset: Option<Frequency>,
        /// The width of each oscillator's line, from Wiener phase noise.
        linewidth: Option<Frequency>,
        /// The standard deviation of the antennas' gains.
        gain_mismatch: Option<Decibels>,
        /// How many antennas deliver nothing.
        dead_antennas: Option<usize>,
        /// The power of a constant added to each antenna's samples.
        dc_offset: Option<Power>,
        /// The receiver's converters.
        adc: Option<Adc>,
        /// Another system in the band.
        interferer: Option<Interferer>,
        /// More impairments by name, each with its own keys, in the order in which they act.
        extra: Option<Options>,
    }

    struct Compression {
        /// The output power that is never passed.
        saturation: Power,
        /// Rapp's p: the larger, the sharper the knee. 2 by default.
        smoothness: Option<f64>,
    }

    struct Adc {
        /// The received power at which a tone reaches the rails.
        full_scale: Power,
        /// Bits for each of I and Q, from 1 to 24. Without it the converter only clips.
        bits: Option<u8>,
    }

    struct Interferer {
        /// Its power at each antenna while it is on.
        power: Power,
        /// The share of the time that it is on.
        #[serde(default = "one::<f64>")]
        duty_cycle: f64,
        /// It switches on or off at random after this many symbols.
        #[serde(default = "one::<u64>")]
        burst_symbols: u64,
    }
}

choice! {
    enum PathGains {
        /// From the `link` section alone.
        Link,
        /// Each user's mean power in the trace is part of its β, and the design allows for it.
        Trace,
    }
}

impl Default for Channel {
    fn default() -> Self {
        Self {
            model: PartName("rayleigh".to_owned()),
            options: None,
            k_factor: None,
            correlation: None,
            coherence_symbols: None,
            doppler: None,
            trace: None,
            variable: None,
            axes: None,
            select: None,
            path_gains: None,
            normalize: None,
            exhaustive: None,
        }
    }
}
