//! The first release, as the yardstick. `ci/bench.sh` builds it and names its binary in `SIMOLAB_RELEASE`.

use std::process::Command;

use crate::harness::{Contender, WORKLOAD, campaign, medians, run, show};

/// The keys for a run of about a quarter of a second.
pub(crate) fn sized(antennas: usize) -> [String; 2] {
    [
        format!("link.antennas={antennas}"),
        format!("run.symbols={}", (64 << 20) / antennas),
    ]
}

/// Its symbols a second on one core, by the wall time in its report.
pub(crate) fn batch_rate(antennas: usize) -> Contender<'static> {
    let binary = std::env::var("SIMOLAB_RELEASE").expect("ci/bench.sh sets SIMOLAB_RELEASE");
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

pub(crate) fn one_core() {
    let [antennas, symbols] = sized(128);
    let campaign = campaign(&[&antennas, &symbols]);
    let ours = || {
        let report = run(&campaign, 1);
        report.points[0].errors.as_ref().unwrap().symbols as f64 / report.elapsed_s.unwrap()
    };
    let rates = medians(vec![batch_rate(128), Box::new(ours)]);
    for (name, rate) in ["e5b64d1, one core", "simolab, one core"]
        .iter()
        .zip(&rates)
    {
        show(name, rate / 1e6, "M symbols/s", rate / rates[0]);
    }
}
