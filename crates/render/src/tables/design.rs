//! The constellations and what theory says of them.

use simolab_orchestrator::report::{Block, Design, Sensitivity, format};

use super::dimensioning;
use super::table::{Table, row};
use crate::cell::USERS_LISTED;
use crate::style::count;

/// Longer lists of levels are cut in the middle.
const LEVELS_SHOWN: usize = 16;

pub(super) fn tables(design: &Design) -> Vec<Table> {
    let mut tables = vec![
        design
            .block
            .as_ref()
            .map_or_else(|| levels(design), |block| blocks(design, block)),
    ];
    tables.extend(sensitivity(design));
    tables.extend(target(design));
    tables.extend(dimensioning::table(design, ""));
    tables.extend(alternatives(design, ""));
    tables
}

pub(crate) fn theory_label(design: &Design) -> &'static str {
    if design.sser_ignores.is_empty() {
        "theory"
    } else {
        "ideal-channel theory"
    }
}

/// The energy detector's error rate. The other schemes have none.
pub(super) fn theory(log10_sser: f64) -> Option<String> {
    (!log10_sser.is_nan()).then(|| format::rate_from_log10(log10_sser))
}

fn powers(watts: &[f64]) -> String {
    let mut shown: Vec<String> = watts.iter().map(|watts| format::si(*watts, "W")).collect();
    if shown.len() > LEVELS_SHOWN {
        shown.splice(
            LEVELS_SHOWN / 2..shown.len() - LEVELS_SHOWN / 2,
            ["...".to_owned()],
        );
    }
    shown.join(", ")
}

/// Each user's gain, or of many the range.
pub(super) fn decibels(gains: &[f64]) -> String {
    if gains.len() > USERS_LISTED {
        let lowest = gains.iter().copied().fold(f64::INFINITY, f64::min);
        let highest = gains.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        return format!("{lowest:.1} to {highest:.1} dB");
    }
    let each: Vec<String> = gains.iter().map(|gain| format!("{gain:.1} dB")).collect();
    each.join(", ")
}

/// How the users are grouped, what each sends if they are few, and how well they are heard.
fn users(design: &Design) -> Vec<Vec<String>> {
    let users = &design.tx_levels_w;
    let mut rows = Vec::new();
    if let Some(groups) = design.groups.as_ref().filter(|groups| groups.len() > 1) {
        let size = groups.iter().map(Vec::len).max().unwrap_or(0);
        let grouping = format!("{} in {} groups of up to {size}", users.len(), groups.len());
        rows.push(row!["users", grouping]);
    }
    if users.len() <= USERS_LISTED {
        let signal = |levels: &[f64]| {
            let name = match (design.scheme.as_deref(), levels.len()) {
                (Some("coherent"), 2) => "BPSK".to_owned(),
                (Some("coherent"), 4) => "QPSK".to_owned(),
                (Some("coherent"), order) => format!("{order}-QAM"),
                _ => return powers(levels),
            };
            format!(
                "{name} at {}",
                format::si(levels.iter().sum::<f64>() / levels.len() as f64, "W")
            )
        };
        let sends =
            |(user, levels): (usize, &Vec<f64>)| row![format!("user {user} sends"), signal(levels)];
        rows.extend(users.iter().enumerate().map(sends));
        if let Some(offsets) = &design.frequency_offsets_hz {
            let each: Vec<String> = offsets
                .iter()
                .map(|hertz| format!("{hertz:+.1} Hz"))
                .collect();
            rows.push(row!["frequency offsets", each.join(", ")]);
        }
    }
    let noise = format::si(design.noise_power_w, "W");
    rows.push(row![
        "path gains",
        format!("{}, over {noise} of noise", decibels(&design.path_gains_db))
    ]);
    rows
}

fn cycle(design: &Design) -> String {
    match design.turns.as_ref().and_then(|turns| turns.last()) {
        Some(last) => format!("all turns take {}", format::si(last.end_s, "s")),
        None => format!(
            "every user sends once in {}",
            format::si(design.cycle_time_s, "s")
        ),
    }
}

fn blocks(design: &Design, block: &Block) -> Table {
    let knowledge = match block.csi.as_str() {
        "perfect" => "the receiver is told it",
        "pilots" => "estimated from the pilots",
        _ => "learnt from the block itself",
    };
    let most_energy = block.energy_per_bit_j.iter().copied().fold(0.0, f64::max);
    let (symbols, pilots) = (count(block.symbols, "symbol"), count(block.pilots, "pilot"));
    let mut rows = users(design);
    rows.extend([
        row![
            "block",
            format!(
                "{symbols} with {pilots}; latency includes the {} until its last symbol",
                format::si(block.wait_s, "s")
            )
        ],
        row!["channel", knowledge],
        row![
            "energy a bit",
            format!("up to {}, pilots included", format::si(most_energy, "J"))
        ],
        row!["cycle", cycle(design)],
    ]);
    let scheme = design.scheme.as_deref().unwrap_or_default();
    let antennas = count(design.antennas as u64, "antenna");
    Table::plain(
        &format!("Design: {scheme} {}, {antennas}", design.method),
        rows,
    )
}

fn levels(design: &Design) -> Table {
    let caveat = match &design.sser_ignores[..] {
        [] => String::new(),
        ignored => format!(": the ideal-channel value, without {}", ignored.join(", ")),
    };
    let search = design.search.as_ref().map(|search| {
        let extent = if search.exhaustive {
            "exhaustive"
        } else {
            "not exhaustive"
        };
        format!(
            "; none can pass {:.4}, and the search was {extent}",
            search.min_ratio_bound
        )
    });
    let whose = if design.turns.is_some() {
        " (the tightest group)"
    } else {
        ""
    };
    let mut rows = users(design);
    rows.extend([
        row!["sum levels", powers(&design.sum_levels_w) + whose],
        row!["thresholds", powers(&design.thresholds_w)],
        row![
            "min ratio",
            format!("{:.4}{}", design.min_ratio, search.unwrap_or_default())
        ],
        row!["cycle", cycle(design)],
        row![
            "SSER theory",
            format::rate_from_log10(design.log10_sser) + &caveat
        ],
    ]);
    let antennas = count(design.antennas as u64, "antenna");
    Table::plain(
        &format!("Design: {} {}, {antennas}", design.access, design.method),
        rows,
    )
}

fn sensitivity(design: &Design) -> Option<Table> {
    let errors = design.sensitivity.as_ref()?;
    let mut rows = vec![row!["", "all weaker", "all stronger", "worst mix"]];
    for error in errors {
        rows.push(row![
            format!("±{} dB", error.error_db),
            format::rate_from_log10(error.log10_sser_weaker),
            format::rate_from_log10(error.log10_sser_stronger),
            format::rate_from_log10(error.log10_sser_worst)
        ]);
    }
    Some(Table::headed("SSER when the path gains are off", rows))
}

pub(super) fn antennas(fewest: Option<usize>) -> String {
    fewest.map_or("out of reach".to_owned(), |antennas| antennas.to_string())
}

pub(super) fn least_power(design: &Design) -> String {
    let Some(target) = &design.target else {
        return String::new();
    };
    match (
        &target.min_power_w,
        target.power_change_db,
        target.log10_floor,
    ) {
        (Some(watts), Some(change), _) => format!("{} ({change:+.2} dB)", powers(watts)),
        (.., floor) => format!(
            "out of reach at any power: the error floor is {}",
            format::rate_from_log10(floor.unwrap_or_default())
        ),
    }
}

/// Says that the figures for a target are for the worst case, if they are.
pub(super) fn worst_case(design: &Design) -> String {
    let margin = design.target.as_ref().and_then(|target| target.margin_db);
    margin
        .map(|margin| format!(" (worst case within ±{margin} dB)"))
        .unwrap_or_default()
}

fn target(design: &Design) -> Option<Table> {
    let target = design.target.as_ref()?;
    let rows = vec![
        row!["fewest antennas", antennas(design.min_antennas)],
        row![
            format!("least power at N = {}", design.antennas),
            least_power(design)
        ],
    ];
    Some(Table::plain(
        &format!(
            "For an SSER of {}{}",
            format::rate(target.sser),
            worst_case(design)
        ),
        rows,
    ))
}

/// `place` tells the points of a sweep apart.
pub(super) fn alternatives(design: &Design, place: &str) -> Option<Table> {
    let others = design
        .alternatives
        .as_ref()
        .filter(|others| !others.is_empty())?;
    let line =
        |name: String, ratio: f64, log10: f64, errors: &[Sensitivity], cycle: f64, fewest| {
            let mut row = row![name, format!("{ratio:.4}"), format::rate_from_log10(log10)];
            row.extend(
                errors
                    .iter()
                    .map(|error| format::rate_from_log10(error.log10_sser_worst)),
            );
            row.push(format::si(cycle, "s"));
            row.extend(design.target.as_ref().map(|_| antennas(fewest)));
            row
        };
    let errors = design.sensitivity.as_deref().unwrap_or_default();
    let mut header = row!["", "min ratio", "SSER"];
    header.extend(
        errors
            .iter()
            .map(|error| format!("at ±{} dB", error.error_db)),
    );
    header.push("cycle".to_owned());
    if design.target.is_some() {
        header.push("antennas".to_owned());
    }
    let mut rows = vec![header];
    let is_listed = others
        .iter()
        .any(|other| other.access == design.access && other.method == design.method);
    if !is_listed {
        let name = format!("{} {}", design.access, design.method);
        rows.push(line(
            name,
            design.min_ratio,
            design.log10_sser,
            errors,
            design.cycle_time_s,
            design.min_antennas,
        ));
    }
    rows.extend(others.iter().map(|other| {
        let name = format!("{} {}", other.access, other.method);
        line(
            name,
            other.min_ratio,
            other.log10_sser,
            &other.sensitivity,
            other.cycle_time_s,
            other.min_antennas,
        )
    }));
    Some(Table::headed(&format!("Side by side{place}"), rows))
}
