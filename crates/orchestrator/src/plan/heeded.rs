//! Refuses keys that the chosen parts would take no notice of.

use crate::scenario::{Channel, Detector, Gains, Problem, ThresholdRule, ensure};

/// The channel's model heeds only `heeded`. Another key that is set must be `excused`.
pub(super) fn check_channel(
    channel: &Channel,
    heeded: &[&str],
    excused: &dyn Fn(&str) -> bool,
) -> Result<(), Problem> {
    let own = if heeded.contains(&"trace") {
        "a trace".to_owned()
    } else {
        format!("`{}`", channel.model.0)
    };
    let set = serde_json::to_value(channel).expect("a scenario has only text for keys");
    let names = set
        .as_object()
        .into_iter()
        .flat_map(|keys| keys.keys().map(String::as_str));
    for name in names.filter(|name| !["model", "options"].contains(name) && !heeded.contains(name))
    {
        let reason = match name {
            "k_factor" => "it needs `model: rician`".to_owned(),
            "correlation" => format!("{own} has its own correlation"),
            "doppler" | "coherence_symbols" => format!("{own} has its own course in time"),
            "trace" | "variable" | "axes" | "select" | "path_gains" | "normalize"
            | "exhaustive" => "it needs `model: trace`".to_owned(),
            _ => "it belongs to another model".to_owned(),
        };
        let key = format!("channel.{name}");
        ensure!(excused(&key), key, "this key would be ignored, as {reason}");
    }
    Ok(())
}

/// For a detector that neither tracks gains nor has thresholds.
pub(super) fn check_other_detector(detector: &Detector) -> Result<(), Problem> {
    let reason = "this value would be ignored, as it belongs to `kind: energy`";
    ensure!(
        detector.thresholds == ThresholdRule::Ml,
        "detector.thresholds",
        "{reason}"
    );
    ensure!(
        detector.gains != Gains::Tracked,
        "detector.gains",
        "{reason}"
    );
    Ok(())
}
