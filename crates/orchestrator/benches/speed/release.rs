//! The command beside that of the first release. `ci/bench.sh` builds both, and names them in the environment.

use std::process::Command;

use crate::harness::{Contender, WORKLOAD, medians, show};

/// The keys for a run of about a quarter of a second.
pub(crate) fn sized(antennas: usize) -> [String; 2] {
    [
        format!("link.antennas={antennas}"),
        format!("run.symbols={}", (64 << 20) / antennas),
    ]
}

/// Symbols a second on one core, by the wall time in the report of the binary that `variable` names.
fn rate_of(variable: &str, antennas: usize) -> Contender<'static> {
    let binary = std::env::var(variable).expect("ci/bench.sh names the binaries");
    let scenario = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&scenario, WORKLOAD).unwrap();
    Box::new(move || {
        let mut command = Command::new(&binary);
        command
            .args(["run", "--json", "--threads=1"])
            .arg(scenario.path());
        command.args(sized(antennas).map(|key| format!("--set={key}")));
        let report: serde_json::Value =
            serde_json::from_slice(&command.output().unwrap().stdout).unwrap();
        report["points"][0]["errors"]["symbols"].as_f64().unwrap()
            / report["elapsed_s"].as_f64().unwrap()
    })
}

/// The first release's.
pub(crate) fn batch_rate(antennas: usize) -> Contender<'static> {
    rate_of("SIMOLAB_RELEASE", antennas)
}

pub(crate) fn one_core() {
    let rates = medians(vec![batch_rate(128), rate_of("SIMOLAB", 128)]);
    for (name, rate) in ["e5b64d1, one core", "simolab, one core"]
        .iter()
        .zip(&rates)
    {
        show(name, rate / 1e6, "M symbols/s", rate / rates[0]);
    }
}
