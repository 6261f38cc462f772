//! The bounds on a scenario's sizes and powers.

use crate::scenario::{Control, Link, Mode, Problem, ensure};

pub(crate) const MAX_ANTENNAS: u64 = 1 << 20;
pub(crate) const MAX_USERS: usize = simolab_design::Cell::MAX_USERS;
pub(crate) const MAX_SYMBOLS: u64 = 1_000_000_000_000_000;
pub(crate) const MAX_BUFFER_BYTES: u64 = 1 << 30;
const MAX_MESSAGE_BITS: u64 = 1 << 24;
/// The confusion matrix is kept up to this many sum levels.
pub(crate) const MAX_CONFUSION_LEVELS: usize = 256;
/// The energies have a histogram for each slot, up to this many slots.
pub(crate) const MAX_HISTOGRAMS: usize = 16;
/// Received powers stay within this many dB of the noise, so that energies fit an `f32` with room to spare.
const MAX_LEVEL_DB: f64 = 150.0;

pub(crate) fn check_count(count: u64, key: &str, most: u64) -> Result<(), Problem> {
    ensure!(count > 0, key, "must be at least 1");
    ensure!(count <= most, key, "{count} passes the limit of {most}");
    Ok(())
}

pub(crate) fn check_range(value: f64, key: &str, least: f64, most: f64) -> Result<(), Problem> {
    ensure!(
        (least..=most).contains(&value),
        key,
        "{value:?} is out of range; give a value from {least:?} to {most:?}"
    );
    Ok(())
}

pub(crate) fn check_memory(bytes: u64, key: &str, what: &str, remedy: &str) -> Result<(), Problem> {
    let (needed, limit) = (bytes.div_ceil(1 << 20), MAX_BUFFER_BYTES >> 20);
    ensure!(
        bytes <= MAX_BUFFER_BYTES,
        key,
        "{what} need {needed} MiB, past the limit of {limit} MiB; {remedy}"
    );
    Ok(())
}

/// A generous figure for what one point's results take, in memory and in the report.
pub(crate) fn result_bytes(levels: usize, segments: usize, mode: Mode) -> u64 {
    let confusion = if levels <= MAX_CONFUSION_LEVELS {
        levels * levels
    } else {
        0
    };
    let histograms = if mode == Mode::Realtime {
        310_000 * (8 + 2 * segments)
    } else {
        0
    };
    ((16_384 + 256 * levels) * segments + 32 * confusion + histograms) as u64
}

pub(crate) fn check_power(watts: f64, key: &str) -> Result<(), Problem> {
    ensure!(
        (1e-30..=1e9).contains(&watts),
        key,
        "{watts:e} W is out of range; give a power from 1e-30 W to 1e9 W"
    );
    Ok(())
}

/// Checks a received power, given as a multiple of the noise power at the start.
pub(crate) fn check_level(ratio: f64, key: &str) -> Result<(), Problem> {
    let level = 10.0 * ratio.log10();
    ensure!(
        level.abs() <= MAX_LEVEL_DB,
        key,
        "a received power of {level:.0} dB relative to the noise passes the limit of ±{MAX_LEVEL_DB} dB; check the powers and gains"
    );
    Ok(())
}

pub(crate) fn check_link(link: &Link) -> Result<(), Problem> {
    check_count(link.antennas as u64, "link.antennas", MAX_ANTENNAS)?;
    for (index, user) in link.users.iter().enumerate() {
        let key = |name| format!("link.users.{index}.{name}");
        check_count(
            user.count.unwrap_or(1) as u64,
            &key("count"),
            MAX_USERS as u64,
        )?;
        ensure!(
            user.order >= 2,
            key("order"),
            "a user needs at least 2 levels"
        );
    }
    let users = link.user_count();
    ensure!(
        (1..=MAX_USERS).contains(&users),
        "link.users",
        "there are {users} users; list at least 1, up to the limit of {MAX_USERS}"
    );
    Ok(())
}

/// The bits that each user sends in a cycle.
pub(crate) fn message_bits(control: &Control) -> Result<u64, Problem> {
    let (bits, key) = match (control.message_bytes, control.message_bits) {
        (Some(bytes), None) => (bytes.saturating_mul(8), "control.message_bytes"),
        (None, Some(bits)) => (bits, "control.message_bits"),
        _ => {
            return Err(Problem::new(
                "control.message_bytes",
                "give either this key or `message_bits`",
            ));
        }
    };
    check_count(bits, key, MAX_MESSAGE_BITS).map(|()| bits)
}
