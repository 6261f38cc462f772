//! The antennas that a packet error rate takes.

use simolab_orchestrator::report::{Antennas, Design, Sizing, format};

use super::table::{Table, row};
use crate::style::count;

fn sharing(sizing: &Sizing) -> String {
    match (sizing.access.as_str(), sizing.group_size, sizing.groups) {
        ("tdma", ..) => "TDMA at the same bit rate".to_owned(),
        (_, 1, 2..) => "TDMA, one user at a time".to_owned(),
        (_, size, groups) => format!("{} of up to {size}", count(groups as u64, "group")),
    }
}

fn antennas(found: &Antennas) -> String {
    if let (Some(fewest), Some([first, last])) = (found.fewest, found.ci95) {
        return format!("{fewest} [{first}, {last}]");
    }
    let largest = found.largest_tried.unwrap_or_default();
    let rate = found
        .rate_there_ci95
        .map(format::interval)
        .unwrap_or_default();
    if found.has_floor {
        format!("no array is enough: the rate stays at {rate} up to {largest}")
    } else {
        format!("none up to {largest}, where the rate is {rate}")
    }
}

/// `place` tells the points of a sweep apart.
pub(super) fn table(design: &Design, place: &str) -> Option<Table> {
    let dimensioning = design.dimensioning.as_ref()?;
    let mut rows = vec![row!["", "cycle", "for the mean", "for the worst user"]];
    for sizing in &dimensioning.sizings {
        let remark = if sizing.fits_cycle == Some(false) {
            ", too long"
        } else {
            ""
        };
        rows.push(row![
            sharing(sizing),
            format::si(sizing.min_cycle_time_s, "s") + remark,
            antennas(&sizing.mean),
            antennas(&sizing.worst_user)
        ]);
    }
    let target = format::rate(dimensioning.packet_error_rate);
    let title = format!("Antennas for a packet error rate of {target}{place}");
    Some(Table::headed(&title, rows))
}
