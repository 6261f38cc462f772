//! What the user is told about a radio session: its faults, its warnings and its part of the report.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use simolab_radio::session::{Fault, Statistics};

use super::mismatch;
use super::port::Port;
use crate::measure::Latency;
use crate::plan::RadioPlan;
use crate::report::{self, Datagrams, format};
use crate::scenario::word_for;

pub(super) fn cannot_listen(radio: &RadioPlan, error: &io::Error) -> String {
    format!(
        "cannot listen on {}: {error}; check that `radio.listen` is an address of this host, and is free",
        radio.listen
    )
}

pub(super) fn cannot_reach(radio: &RadioPlan, error: &io::Error) -> String {
    format!(
        "cannot reach the radio at {} from {}: {error}",
        radio.send_to, radio.listen
    )
}

/// What to check when the radio does not answer.
pub(super) fn diagnose(
    radio: &RadioPlan,
    fault: Fault,
    statistics: &Statistics,
    port: &Port,
) -> String {
    let counters = statistics.received;
    let timeout = format::si(radio.keys.timeout.0, "s");
    if let Some(cause) = mismatch::describe(radio, fault) {
        return format!(
            "the radio does not match the scenario: {cause}. It should be set to {radio}"
        );
    }
    let stranger = port
        .status
        .stranger
        .get()
        .filter(|_| counters.accepted == 0);
    let hint = match (fault, stranger) {
        (Fault::Unlocked, _) => {
            let samples = if radio.session.wire.properties().quantizes {
                ", with the scenario's `radio.bits` and `radio.byte_order`"
            } else {
                ""
            };
            return format!(
                "samples came from the radio, but no intact frame was found in them for {timeout}. Check the cabling and the gains \
                 (clipped samples: {}), that the AGC is off, that little is lost (lost datagrams: {}), that \
                 `radio.samples_per_symbol` is 4 or more if the clocks differ or the delay has a fraction, and that the radio is set to {radio}{samples}",
                counters.clipped, counters.lost
            );
        }
        (_, Some(host)) => {
            format!("Datagrams came from {host}, which is not the host in `radio.send_to`")
        }
        (Fault::Malformed { bytes }, _) => format!(
            "Its datagrams of {bytes} bytes make no sense; check `radio.payload_bytes` and `radio.protocol`"
        ),
        (Fault::Foreign, _) if counters.other_streams.is_some() => format!(
            "Its stream IDs begin at {}; check `radio.first_stream_id`",
            counters.other_streams.unwrap_or_default().0
        ),
        (Fault::Foreign, _) => "Its datagrams are of another protocol or stream; \
                                check `radio.protocol` and `radio.first_stream_id`"
            .to_owned(),
        _ if radio.session.wire.properties().has_context => format!(
            "Check that it is running, that no firewall is in the way, that it takes {} bits (`radio.bits`) and \
             stream ID {} (`radio.first_stream_id`), and that it is set to {radio}",
            radio.session.outbound.bits, radio.keys.first_stream_id
        ),
        _ => {
            format!(
                "Check that it is running, that no firewall is in the way, and that it is set to {radio}"
            )
        }
    };
    format!("the radio was silent for {timeout}, or sent nothing usable. {hint}")
}

pub(super) fn warn(
    radio: &RadioPlan,
    statistics: &Statistics,
    port: &Port,
    warnings: &mut Vec<String>,
) {
    let counters = statistics.received;
    let granted = port.granted_bytes;
    let asked = radio.keys.socket_buffer_bytes;
    if granted < asked {
        warnings.push(format!("radio.socket_buffer_bytes: {granted} bytes were granted of {asked}; if datagrams are lost, raise net.core.rmem_max"));
    }
    if radio.keys.batch_sends.0 == Some(true) && !port.status.batching.load(Relaxed) {
        warnings.push("radio.batch_sends: the system refused it, so the datagrams went one by one; it needs Linux, and a payload within the MTU".to_owned());
    }
    if let Some(cause) = statistics
        .mismatch
        .and_then(|fault| mismatch::describe(radio, fault))
    {
        warnings.push(format!("radio: {cause}"));
    }
    if counters.clipped * 10_000 > counters.samples {
        let converter = counters
            .narrow_converter_bits
            .map_or_else(String::new, |bits| {
                format!(" of a {bits}-bit converter in 16-bit words")
            });
        warnings.push(format!(
            "radio: {} received samples were at full scale{converter}; lower the gain or raise `radio.backoff`",
            counters.clipped
        ));
    }
}

pub(super) fn summarize(
    radio: &RadioPlan,
    statistics: &Statistics,
    port: &Port,
    startup: Option<Duration>,
    round_trip: &Latency,
) -> report::Radio {
    let counters = statistics.received;
    let levels = statistics.levels;
    // Below this there is only the rounding of the arithmetic.
    let decibels = |power: Option<f64>| {
        power
            .filter(|power| *power > 1e-14)
            .map(|power| 10.0 * power.log10())
    };
    let payload = radio.session.payload_chips * radio.keys.samples_per_symbol;
    report::Radio {
        protocol: radio.keys.protocol.0.clone(),
        mode: word_for(radio.keys.mode),
        sample_rate_hz: radio.session.outbound.sample_rate,
        overhead: 1.0 - payload as f64 / radio.period as f64,
        socket_buffer_bytes: port.granted_bytes as u64,
        busy_poll: Some(port.is_polled()),
        batch_sends: Some(port.status.batching.load(Relaxed)),
        startup_s: startup.map(|time| time.as_secs_f64()),
        round_trip_ns: round_trip.summary(),
        datagrams: Datagrams {
            sent: statistics.datagrams_sent,
            lost_to_radio: statistics.lost_to_radio,
            received: counters.accepted,
            lost_from_radio: counters.lost,
            overflowed: port.status.overflowed.load(Relaxed),
            duplicates: counters.duplicates,
            reordered: counters.reordered,
            late: counters.late,
            malformed: counters.malformed,
            empty: counters.empty,
            foreign: counters.foreign + port.status.foreign.load(Relaxed),
        },
        restarts: counters.restarts,
        slips: statistics.slips,
        damaged_frames: statistics.damaged_frames,
        clipped_sent: statistics.clipped_sent,
        clipped_received: counters.clipped,
        level_dbfs: decibels(levels.map(|levels| levels.marker)),
        noise_dbfs: decibels(levels.map(|levels| levels.noise)),
        dc_offset_dbfs: decibels(levels.map(|levels| levels.dc)),
        drift_ppm: levels
            .filter(|_| radio.keys.samples_per_symbol > 1)
            .map(|levels| levels.drift * 1e6),
        ..report::Radio::default()
    }
}
