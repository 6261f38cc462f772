//! Checks the software radio's clock and its channels' delays.

use crate::limits::{check_memory, check_range};
use crate::scenario::{Problem, Software, ensure};

/// The radio returns `channels`.
pub(super) fn check(software: &Software, channels: usize) -> Result<(), Problem> {
    let key = "radio.software.channel_delays";
    let delays = &software.channel_delays;
    ensure!(
        delays.is_empty() || delays.len() == channels,
        key,
        "give one delay for each channel that the radio returns, which is {channels}, not {}",
        delays.len()
    );
    for (index, delay) in delays.iter().enumerate() {
        check_range(*delay, &format!("{key}.{index}"), 0.0, 1e5)?;
    }
    let bytes = 8 * delays.iter().sum::<f64>() as u64;
    check_memory(bytes, key, "the delays", "shorten them")?;
    let Some(clock) = &software.clock else {
        return Ok(());
    };
    if let Some(rate) = clock.sample_rate {
        check_range(rate.0, "radio.software.clock.sample_rate", 1.0, 1e9)?;
    }
    for (index, pause) in clock.pauses.iter().enumerate() {
        for (name, time) in [("at", pause.at), ("duration", pause.duration)] {
            let key = format!("radio.software.clock.pauses.{index}.{name}");
            check_range(time.0, &key, 0.0, 1e9)?;
        }
    }
    Ok(())
}
