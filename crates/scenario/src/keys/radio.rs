//! The link to an external radio, and the software radio that can stand in for one.

use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::Value;

use super::{Options, PartName, one};
use crate::units::{Angle, Decibels, Frequency, Gain, Time, parse_flag};

/// On, off, or left to simolab. Reports give it in every case, the last as null.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[serde(transparent)]
pub struct Switch(pub Option<bool>);

impl super::Absent for Switch {}

impl<'de> Deserialize<'de> for Switch {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let flag = match Value::deserialize(deserializer)? {
            Value::Null => return Ok(Self(None)),
            Value::String(text) => parse_flag(&text),
            other => parse_flag(&other.to_string()),
        };
        flag.map(|flag| Self(Some(flag))).map_err(de::Error::custom)
    }
}

section! {
    struct Radio {
        /// The layout of the datagrams: `gnuradio` is GNU Radio's UDP blocks with a sequence number, and `difi` is
        /// DIFI (VITA 49.2).
        #[serde(default = "gnuradio")]
        protocol: PartName,
        /// The protocol's own keys, if it has any.
        options: Option<Options>,
        /// The radio's IP address and port. Samples are taken only from this host.
        send_to: String,
        /// The address and port that simolab binds, and that the radio sends to.
        listen: String,
        /// What the radio carries.
        #[serde(default)]
        mode: RadioMode,
        /// The radio's physical channels, in conducted mode.
        #[serde(default = "one::<usize>")]
        channels: usize,
        /// How long each value is held. Following a drifting clock takes 4 or more.
        #[serde(default = "one::<usize>")]
        samples_per_symbol: usize,
        /// The whole UDP payload, header included.
        #[serde(default = "ethernet_payload")]
        payload_bytes: usize,
        /// The run ends when the radio has not answered for this long.
        #[serde(default = "five_seconds")]
        timeout: Time,
        /// How far the highest level stays below full scale.
        #[serde(default = "twelve_decibels")]
        backoff: Decibels,
        /// Silence after each frame, on each channel. It should cover the radio's delay.
        guard_samples: Option<usize>,
        /// The most datagrams on their way at once. By default 64, or fewer large ones.
        window_datagrams: Option<usize>,
        /// The receive buffer to ask the system for.
        #[serde(default = "four_mebibytes")]
        socket_buffer_bytes: usize,
        /// Polls the socket from the medium's own thread, which spares two hand-overs and a wake-up. By default, where
        /// the host and the radio allow it.
        #[serde(default)]
        busy_poll: Switch,
        /// Hands Linux many datagrams in one call, by UDP segmentation offload. A capture on this host shows them joined.
        /// By default, where the socket is polled and the system agrees.
        #[serde(default)]
        batch_sends: Switch,
        /// DIFI: the bits of I and of Q that are sent, from 4 to 16. By default 16; gr-difi starts with 8.
        bits: Option<u8>,
        /// DIFI: the byte order of 16-bit samples. gr-difi needs `little`.
        #[serde(default)]
        byte_order: ByteOrder,
        /// DIFI: the stream ID of the first channel, in both directions.
        #[serde(default)]
        first_stream_id: u32,
        /// What `simolab radio` does to the signal. A run takes no notice of this.
        #[serde(default)]
        software: Software,
    }

    #[serde(default)]
    struct Software {
        /// The delay, which may have a fraction.
        delay_samples: f64,
        /// The power gain.
        gain: Gain,
        /// The phase shift.
        phase: Angle,
        /// How much faster the receiving clock runs, in parts per million.
        drift_ppm: f64,
        /// The power of the DC offset, relative to full scale.
        dc_offset: Gain,
        /// The power of the added noise, relative to full scale.
        noise: Gain,
        /// The resolution of a converter that clips at full scale. DIFI packets have this many bits, from 4 to 16.
        adc_bits: Option<u8>,
        /// The chance that a datagram is lost on the way to the radio.
        loss_to_radio: f64,
        /// The chance that a datagram is lost on the way back.
        loss_from_radio: f64,
        /// The chance that a datagram comes twice, in each direction.
        duplicates: f64,
        /// The chance that a datagram is overtaken by up to three others, in each direction.
        reordering: f64,
        /// The chance that a datagram is followed by a short, an empty or a foreign one, on the way back.
        junk: f64,
        /// Where the radio's sequence numbers, or its DIFI seconds, start.
        first_count: u64,
        /// A further delay in samples for each channel that is returned, which may have a fraction.
        channel_delays: Vec<f64>,
        /// Gives the radio a clock of its own. Without one, it answers sample for sample.
        clock: Option<SoftwareClock>,
    }

    #[derive(Default)]
    #[serde(default)]
    struct SoftwareClock {
        /// The converter's rate. By default it is the one that `simolab check` prints.
        sample_rate: Option<Frequency>,
        /// Times at which the converter stands still.
        pauses: Vec<Pause>,
    }

    struct Pause {
        /// When it begins, from the radio's start.
        at: Time,
        /// How long it lasts.
        duration: Time,
    }
}

impl Default for Software {
    fn default() -> Self {
        Self {
            delay_samples: 0.0,
            gain: Gain(1.0),
            phase: Angle(0.0),
            drift_ppm: 0.0,
            dc_offset: Gain(0.0),
            noise: Gain(0.0),
            adc_bits: None,
            loss_to_radio: 0.0,
            loss_from_radio: 0.0,
            duplicates: 0.0,
            reordering: 0.0,
            junk: 0.0,
            first_count: 0,
            channel_delays: Vec::new(),
            clock: None,
        }
    }
}

choice! {
    enum RadioMode {
        /// The emulator's antenna samples go one after another through a cable.
        Conducted,
        /// One stream for each user goes out, and one for each antenna comes back.
        OverTheAir,
    }

    enum ByteOrder {
        /// As the standard has it.
        Big,
        /// The low byte first.
        Little,
    }
}

fn gnuradio() -> PartName {
    PartName("gnuradio".to_owned())
}

fn ethernet_payload() -> usize {
    1472
}

fn five_seconds() -> Time {
    Time(5.0)
}

fn twelve_decibels() -> Decibels {
    Decibels(12.0)
}

fn four_mebibytes() -> usize {
    4 << 20
}
