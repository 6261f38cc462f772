//! What the user is told about a radio's channels, which are counted from 0.

use simolab_phy::{ChannelHealth, ChannelStatus, Synchronizer};

use crate::plan::RadioPlan;
use crate::report;

/// The channels that a message names before it counts the rest.
const NAMED: usize = 8;

/// Absent where there is only the rounding of the arithmetic.
pub(super) fn decibels(power: f64) -> Option<f64> {
    (power > 1e-14).then(|| 10.0 * power.log10())
}

/// To a hundredth of a sample.
pub(super) fn delay(channel: &ChannelStatus) -> f64 {
    (channel.delay * 100.0).round() / 100.0
}

/// The numbers of the channels that pass `test`.
pub(super) fn select<T>(channels: &[T], test: impl Fn(&T) -> bool) -> Vec<usize> {
    (0..channels.len())
        .filter(|index| test(&channels[*index]))
        .collect()
}

/// Such as "channel 2" or "channels 0, 3". Absent for none.
pub(super) fn name(numbers: &[usize]) -> Option<String> {
    let list = Vec::from_iter(numbers.iter().take(NAMED).map(usize::to_string)).join(", ");
    match numbers.len() {
        0 => None,
        1 => Some(format!("channel {list}")),
        2..=NAMED => Some(format!("channels {list}")),
        count => Some(format!("channels {list} and {} more", count - NAMED)),
    }
}

fn was_dead(channel: &ChannelStatus) -> bool {
    channel.health == ChannelHealth::Dead || channel.dead_bursts > 0
}

pub(super) fn summarize(channels: &[ChannelStatus], radio: &mut report::Radio) {
    if channels
        .iter()
        .all(|channel| channel.health == ChannelHealth::Searching)
    {
        return;
    }
    let strongest = channels
        .iter()
        .map(|channel| channel.marker)
        .fold(0.0, f64::max);
    let gain = |channel: &ChannelStatus| {
        let gain =
            decibels(channel.marker / strongest).map(|gain| (gain * 100.0).round() / 100.0 + 0.0);
        gain.filter(|_| channel.health != ChannelHealth::Dead)
    };
    radio.channel_delays_samples = Some(channels.iter().map(delay).collect());
    radio.channel_gains_db = Some(channels.iter().map(gain).collect());
    radio.dead_channels = Some(select(channels, was_dead));
    radio.swapped_channels = Some(select(channels, |channel| channel.swapped_with.is_some()));
}

/// What is wrong with the channels, and what to do about it.
pub(super) fn findings(radio: &RadioPlan, channels: &[ChannelStatus]) -> Vec<String> {
    let named = |test: fn(&ChannelStatus) -> bool| name(&select(channels, test));
    let mut findings = Vec::new();
    if let Some(dead) = named(was_dead) {
        findings.push(if radio.is_conducted() {
            format!("{dead}: dead, or 30 dB below the rest, so the antennas on it count as silent. Check the cable and the gains")
        } else {
            format!("{dead}: dead, or faded below the noise for long. Check the antenna and the gain")
        });
    }
    if let Some(far) = named(|channel| channel.health == ChannelHealth::OutOfReach) {
        findings.push(format!(
            "{far}: out of line with the rest by more than {} samples, so no frame is scored. Start the radio's channels together",
            Synchronizer::MAX_SKEW
        ));
    }
    let is_explained = !findings.is_empty();
    let is_any_aligned = channels
        .iter()
        .any(|channel| channel.health == ChannelHealth::Aligned);
    if let Some(open) = named(|channel| channel.health == ChannelHealth::Searching)
        .filter(|_| is_any_aligned && !is_explained)
    {
        findings.push(format!(
            "{open}: not in line with the rest at the end. Check the level, and that the delay is steady and within {} samples of theirs",
            Synchronizer::MAX_SKEW
        ));
    }
    let swaps = channels.iter().enumerate().filter_map(|(number, channel)| {
        Some(format!(
            "channel {number} returns what channel {} is sent",
            channel.swapped_with?
        ))
    });
    let swaps: Vec<String> = swaps.take(NAMED).collect();
    if !swaps.is_empty() {
        findings.push(format!(
            "swapped channels: {}. Check the cables",
            swaps.join(", ")
        ));
    }
    if let Some(moving) = named(|channel| channel.moves > 1) {
        findings.push(format!(
            "{moving}: brought in line more than once, which loses frames each time. Look for restarts, and for samples that the radio drops"
        ));
    }
    findings
}

pub(crate) fn warnings(radio: &RadioPlan, channels: &[ChannelStatus]) -> Vec<String> {
    let findings = findings(radio, channels).into_iter();
    findings
        .map(|finding| format!("radio: {finding}"))
        .collect()
}
