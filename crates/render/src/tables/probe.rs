//! What a probe measured of a radio.

use simolab_orchestrator::report::{Probe, ProbedChannel};

use super::{Table, row};
use crate::style::printable;

pub(crate) fn probe(probe: &Probe) -> Vec<Table> {
    let mut tables = Vec::new();
    if !probe.channels.is_empty() {
        let mut rows = vec![row![
            "channel", "delay", "level", "peak", "noise", "DC", "clipped", "state"
        ]];
        rows.extend(probe.channels.iter().enumerate().map(channel));
        let title = format!(
            "Channels, in samples and dBFS. A run is {} dB stronger",
            probe.below_run_db
        );
        tables.push(Table::headed(&title, rows));
        tables.push(link(probe));
    }
    let mut advice: Vec<_> = probe
        .advice
        .iter()
        .map(|line| row![format!("- {}", printable(line))])
        .collect();
    if probe.partial {
        advice.push(row!["the test was interrupted"]);
    } else if advice.is_empty() {
        advice.push(row!["nothing"]);
    }
    tables.push(Table::plain("To change", advice));
    tables
}

fn channel((number, channel): (usize, &ProbedChannel)) -> Vec<String> {
    let figure = |value: Option<f64>| value.map_or("-".to_owned(), |value| format!("{value:.1}"));
    let state = match channel.swapped_with {
        Some(other) => format!("swapped with {other}"),
        None => printable(&channel.state),
    };
    row![
        number,
        figure(channel.delay_samples),
        figure(channel.level_dbfs),
        figure(channel.peak_dbfs),
        figure(channel.noise_dbfs),
        figure(channel.dc_offset_dbfs),
        percent(Some(channel.clipped)),
        state
    ]
}

fn percent(share: Option<f64>) -> String {
    share.map_or("unknown".to_owned(), |share| {
        format!("{:.2}%", 100.0 * share)
    })
}

fn link(probe: &Probe) -> Table {
    let clock = if probe.has_clock {
        "on its own clock"
    } else {
        "following what it is sent"
    };
    let measured = probe
        .measured_sample_rate_hz
        .map_or("unknown".to_owned(), |rate| {
            format!("{rate:.0} samples/s, {clock}")
        });
    let rows = vec![
        row!["radio's rate", measured],
        row![
            "scenario's rate",
            format!("{:.0} samples/s", probe.sample_rate_hz)
        ],
        row!["lost on the way out", percent(probe.loss_to_radio)],
        row!["lost on the way back", percent(probe.loss_from_radio)],
        row![
            "test bursts",
            format!("{} intact, {} lost", probe.bursts_intact, probe.bursts_lost)
        ],
    ];
    Table::plain("Link", rows)
}
