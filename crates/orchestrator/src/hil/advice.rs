//! From what a probe measured to the settings to change.

use super::channels::{name, select};
use crate::plan::RadioPlan;
use crate::report::{Probe, ProbedChannel};

/// A run's samples peak about 10 dB above its markers.
const HIGHEST_LEVEL_DBFS: f64 = -10.0;
/// Below this, the radio's own noise adds to the emulated channel's.
const LEAST_CABLE_SNR_DB: f64 = 30.0;
/// Rates that differ by less are the same, as far as a few seconds tell.
const RATE_TOLERANCE: f64 = 0.003;
/// A radio without a clock that returns less than this share of the rate is not keeping up.
const SUSTAINED: f64 = 0.9;

/// What the test showed beside the figures in its report.
pub(super) struct Observations {
    /// Why it ended early, in the words of a run.
    pub(super) fault: Option<String>,
    /// What a run would warn of.
    pub(super) remarks: Vec<String>,
    /// The channels that never rose above their noise.
    pub(super) silent_channels: Vec<usize>,
    /// Between the two ends' clocks, as a fraction.
    pub(super) drift: f64,
}

pub(super) fn advise(radio: &RadioPlan, probe: &Probe, observations: Observations) -> Vec<String> {
    let mut advice = Vec::new();
    if !probe.locked && !probe.partial {
        advice.extend(why_unlocked(radio, probe, &observations.silent_channels));
    }
    advice.extend(observations.remarks);
    advice.extend(levels(radio, probe));
    advice.extend(rate(radio, probe));
    advice.extend(losses(radio, probe));
    advice.extend(observations.fault);
    if observations.drift.abs() > 250e-6 {
        advice.push(format!(
            "the two ends' clocks differ by {:.0} ppm, and 300 is the limit. Give them one reference",
            observations.drift.abs() * 1e6
        ));
    }
    advice
}

fn why_unlocked(radio: &RadioPlan, probe: &Probe, silent: &[usize]) -> Option<String> {
    if probe.channels.is_empty() {
        return None;
    }
    if let Some(silent) = name(silent) {
        return Some(format!(
            "{silent}: nothing rises above the noise. Check the cable or the antenna, that both ends have the same \
             frequency and that the radio receives on {}; then raise the gain",
            radio.send_to
        ));
    }
    let is_unread =
        |channel: &ProbedChannel| channel.state == "not-found" && channel.clipped == 0.0;
    (radio.keys.samples_per_symbol < 4 && probe.channels.iter().all(is_unread)).then(|| {
        "a signal comes back, but its markers cannot be read. If the streams and the rate are right, set \
         `radio.samples_per_symbol: 4`: filters, drift and a fraction of delay all smear single samples"
            .to_owned()
    })
}

fn levels(radio: &RadioPlan, probe: &Probe) -> Vec<String> {
    let mut advice = Vec::new();
    let channels = &probe.channels[..];
    // The channels whose excess is positive, and the greatest.
    let worst = |excess: &dyn Fn(&ProbedChannel) -> Option<f64>| {
        let named = name(&select(channels, |channel| excess(channel) > Some(0.0)))?;
        Some((
            named,
            channels
                .iter()
                .filter_map(excess)
                .fold(0.0, f64::max)
                .ceil(),
        ))
    };
    let level_in_run = |channel: &ProbedChannel| Some(channel.level_dbfs? + probe.below_run_db);
    if let Some(clipped) = name(&select(channels, |channel| channel.clipped > 1e-4)) {
        advice.push(format!(
            "{clipped}: even the test bursts clip. Lower the gain, or add attenuation, by {:.0} dB or more",
            probe.below_run_db - HIGHEST_LEVEL_DBFS
        ));
    } else if let Some((loud, excess)) =
        worst(&|channel| Some(level_in_run(channel)? - HIGHEST_LEVEL_DBFS))
    {
        advice.push(format!(
            "{loud}: a run would clip. Lower the gain, or raise `radio.backoff`, by {excess} dB"
        ));
    }
    let lack = |channel: &ProbedChannel| {
        Some(LEAST_CABLE_SNR_DB - (level_in_run(channel)? - channel.noise_dbfs?))
    };
    if let Some((weak, lack)) = worst(&lack).filter(|_| radio.is_conducted()) {
        advice.push(format!(
            "{weak}: the radio's noise would add to a run's errors. Raise the transmit gain, or take out attenuation, by {lack} dB"
        ));
    }
    if let Some((offset, _)) = worst(&|channel| Some(channel.dc_offset_dbfs? + 20.0)) {
        advice.push(format!(
            "{offset}: the DC offset takes up the converter's range. Tune with an LO offset"
        ));
    }
    advice
}

fn rate(radio: &RadioPlan, probe: &Probe) -> Option<String> {
    let measured = probe.measured_sample_rate_hz?;
    let planned = probe.sample_rate_hz;
    let ratio = measured / planned;
    if !probe.has_clock {
        return (ratio < SUSTAINED).then(|| {
            format!(
                "the link carried {measured:.0} samples/s of {planned:.0}. Lower `run.symbol_rate`"
            )
        });
    }
    let symbol_rate = measured * (radio.session.payload_chips / radio.chips_per_symbol) as f64
        / radio.period as f64;
    let mut advice = format!(
        "the radio runs at {measured:.0} samples/s, and the scenario needs {planned:.0}. Set the radio to that, or `run.symbol_rate` to {symbol_rate:.1} Hz"
    );
    // Interleaved streams that are miscounted look like another rate.
    let streams = ratio * probe.channels.len() as f64;
    let is_miscounted =
        (streams - streams.round()).abs() < 0.02 && streams.round() != probe.channels.len() as f64;
    if !probe.locked && is_miscounted && streams > 0.5 {
        advice += &format!(
            ". If its rate is right, the number of its streams is {streams:.0}, not {}",
            probe.channels.len()
        );
    }
    // Steering fills a faster radio's spare time with silence.
    let is_off = ratio < 1.0 - RATE_TOLERANCE || !probe.locked && ratio > 1.0 + RATE_TOLERANCE;
    is_off.then_some(advice)
}

fn losses(radio: &RadioPlan, probe: &Probe) -> Vec<String> {
    let mut advice = Vec::new();
    let percent = |share: Option<f64>| {
        share
            .filter(|share| *share > 0.0)
            .map(|share| 100.0 * share)
    };
    if let Some(loss) = percent(probe.loss_to_radio) {
        advice.push(format!(
            "{loss:.2}% of the datagrams are lost on the way to the radio. Lower `radio.window_datagrams` or the rate, or enlarge the radio's socket buffer"
        ));
    }
    if let Some(loss) = percent(probe.loss_from_radio) {
        advice.push(format!(
            "{loss:.2}% of the datagrams are lost on the way back. Raise net.core.rmem_max, and keep `radio.payload_bytes` within the MTU"
        ));
    }
    let software = &radio.keys.software;
    if !advice.is_empty() && software.loss_to_radio + software.loss_from_radio > 0.0 {
        advice.push("if this is the software radio, it loses datagrams on purpose, as `radio.software` asks".to_owned());
    }
    if advice.is_empty() && probe.locked && probe.bursts_lost > 0 {
        advice.push(format!(
            "{} of {} bursts were damaged, with no datagram known to be lost. Look for underruns in the radio, and keep its AGC off",
            probe.bursts_lost,
            probe.bursts_lost + probe.bursts_intact
        ));
    }
    advice
}
