//! The bounds on a scenario's sizes and powers.

use simolab_phy::SumConstellation;

use crate::measure::MAX_CONFUSION_LEVELS;
use crate::scenario::{Link, Problem, ensure};

pub(crate) const MAX_ANTENNAS: u64 = 1 << 20;
pub(crate) const MAX_SYMBOLS: u64 = 1_000_000_000_000_000;
pub(crate) const MAX_BUFFER_BYTES: u64 = 1 << 30;
/// βP/σ² stays within this many dB of 1, so that energies fit an `f32` with room to spare.
const MAX_SNR_DB: f64 = 150.0;

pub(crate) fn check_count(count: u64, key: &str, most: u64) -> Result<(), Problem> {
    ensure!(count > 0, key, "must be at least 1");
    ensure!(count <= most, key, "{count} passes the limit of {most}");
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
pub(crate) fn result_bytes(levels: usize) -> u64 {
    let confusion = if levels <= MAX_CONFUSION_LEVELS { levels * levels } else { 0 };
    (16_384 + 256 * levels + 32 * confusion) as u64
}

fn check_power(watts: f64, key: &str) -> Result<(), Problem> {
    ensure!(
        (1e-30..=1e9).contains(&watts),
        key,
        "{watts:e} W is out of range; give a power from 1e-30 W to 1e9 W"
    );
    Ok(())
}

pub(crate) fn check_link(link: &Link) -> Result<(), Problem> {
    check_count(link.antennas as u64, "link.antennas", MAX_ANTENNAS)?;
    check_power(link.noise_power.0, "link.noise_power")?;
    let (users, most) = (link.users.len(), SumConstellation::MAX_USERS);
    ensure!(
        (1..=most).contains(&users),
        "link.users",
        "there are {users} users; list at least 1, up to the limit of {most}"
    );
    let mut sums = 1usize;
    for (index, user) in link.users.iter().enumerate() {
        let key = |name: &str| format!("link.users.{index}.{name}");
        check_power(user.power.0, &key("power"))?;
        ensure!(
            user.gain() > 0.0,
            key("path_gain"),
            "a linear gain of 0 lets nothing through; for no loss, write `0 dB`"
        );
        let snr = 10.0 * (user.gain() * user.power.0 / link.noise_power.0).log10();
        ensure!(
            snr.abs() <= MAX_SNR_DB,
            format!("link.users.{index}"),
            "the SNR of {snr:.0} dB passes the limit of ±{MAX_SNR_DB} dB; check the power, the path gain and the noise"
        );
        ensure!(user.order >= 2, key("order"), "a user needs at least 2 levels");
        sums = sums.saturating_mul(user.order);
        let most = SumConstellation::MAX_LEVELS;
        ensure!(
            sums <= most,
            key("order"),
            "the orders multiply to more than the limit of {most} sum levels; lower them"
        );
    }
    Ok(())
}
