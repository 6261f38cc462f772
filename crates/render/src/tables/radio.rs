//! A radio link's counters and levels.

use simolab_orchestrator::report::{Radio, format};

use super::table::{Table, row};

/// The counts that are not zero.
fn mishaps(counts: &[(u64, &str)]) -> String {
    let happened = counts.iter().filter(|(count, _)| *count > 0);
    let listed: Vec<String> = happened
        .map(|(count, name)| format!("{count} {name}"))
        .collect();
    if listed.is_empty() {
        "none".to_owned()
    } else {
        listed.join(", ")
    }
}

/// The rows about a radio's own clock, if it has one.
fn clock(radio: &Radio) -> Vec<(&'static str, String)> {
    let mut rows = Vec::new();
    if let Some(rate) = radio.measured_sample_rate_hz {
        let offset = 100.0 * (rate / radio.sample_rate_hz - 1.0);
        rows.push((
            "measured rate",
            format!("{rate:.0} S/s, {offset:+.2}% from the plan"),
        ));
    }
    if let Some(underruns) = radio.underruns {
        let reserve = radio.reserve_s.map(|reserve| format::si(reserve, "s"));
        let reserve = reserve.map(|reserve| format!(", with a reserve of {reserve} at the end"));
        rows.push((
            "underruns",
            format!("{underruns}{}", reserve.unwrap_or_default()),
        ));
    }
    let bins = radio.backlog.as_deref().unwrap_or_default();
    let peak = bins.iter().max_by(|a, b| a.max_s.total_cmp(&b.max_s));
    if let Some((peak, last)) = peak.zip(bins.last()) {
        let text = format!(
            "{} at the most, {:.1} s into the run, and {} at the end",
            format::si(peak.max_s, "s"),
            peak.start_s,
            format::si(last.max_s, "s")
        );
        rows.push(("backlog", text));
    }
    if let Some(frames) = radio.frames_given_up.filter(|frames| *frames > 0) {
        rows.push(("frames given up", frames.to_string()));
    }
    rows
}

/// Nothing for a single channel. Many are given by their range.
fn channel_rows(radio: &Radio) -> Vec<Vec<String>> {
    let line = |name: &str, values: Vec<Option<f64>>, unit: &str| {
        let number = |value: f64| ((value * 10.0).round() / 10.0 + 0.0).to_string();
        let text = if values.len() > 8 {
            let known = || values.iter().flatten().copied();
            let least = known().reduce(f64::min)?;
            format!(
                "{} to {}",
                number(least),
                number(known().fold(least, f64::max))
            )
        } else {
            Vec::from_iter(
                values
                    .iter()
                    .map(|value| value.map_or("none".to_owned(), number)),
            )
            .join(", ")
        };
        (values.len() > 1).then(|| row![name, format!("{text} {unit}")])
    };
    let delays = radio
        .channel_delays_samples
        .iter()
        .flatten()
        .copied()
        .map(Some);
    let gains = radio.channel_gains_db.clone().unwrap_or_default();
    let lines = [
        line("channel delays", delays.collect(), "samples"),
        line("channel gains", gains, "dB"),
    ];
    lines.into_iter().flatten().collect()
}

pub(super) fn table(radio: &Radio) -> Table {
    let datagrams = &radio.datagrams;
    let rate = format!(
        "{}, {:.1}% of it markers and guards",
        format::si(radio.sample_rate_hz, "S/s"),
        100.0 * radio.overhead
    );
    let traffic = format!(
        "{} sent, {} received, into a socket buffer of {} bytes",
        datagrams.sent, datagrams.received, radio.socket_buffer_bytes
    );
    let network = [
        (datagrams.lost_to_radio, "lost on the way out"),
        (datagrams.lost_from_radio, "lost on the way back"),
        (datagrams.overflowed, "dropped here"),
        (datagrams.duplicates, "duplicates"),
        (datagrams.reordered, "reordered"),
        (datagrams.late, "late"),
        (datagrams.malformed, "malformed"),
        (datagrams.empty, "empty"),
        (datagrams.foreign, "foreign"),
    ];
    let signal = [
        (radio.restarts, "restarts"),
        (radio.slips, "slips"),
        (radio.damaged_frames, "damaged frames"),
        (radio.clipped_sent, "samples clipped on sending"),
        (radio.clipped_received, "samples clipped on receiving"),
    ];
    let mut rows = vec![
        row!["sample rate", rate],
        row!["datagrams", traffic],
        row!["network faults", mishaps(&network)],
        row!["signal faults", mishaps(&signal)],
    ];
    rows.extend(
        clock(radio)
            .into_iter()
            .map(|(name, text)| row![name, text]),
    );
    let levels = [
        ("level", radio.level_dbfs, "dBFS"),
        ("noise", radio.noise_dbfs, "dBFS"),
        ("DC offset", radio.dc_offset_dbfs, "dBFS"),
        ("drift", radio.drift_ppm, "ppm"),
    ];
    for (name, value, unit) in levels {
        if let Some(value) = value {
            rows.push(row![name, format!("{value:.1} {unit}")]);
        }
    }
    rows.extend(channel_rows(radio));
    if radio.round_trip_ns.count > 0 {
        let median = format::nanos(radio.round_trip_ns.p50 as f64);
        rows.push(row!["round trip", format!("{median} at the median")]);
    }
    Table::plain(&format!("Radio: {}, {}", radio.protocol, radio.mode), rows)
}
