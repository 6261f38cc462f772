//! Direct draws against waveforms.

use crate::harness::{WORKLOAD, batch_rate_of, medians, show};

const MOTION_CONTROL: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../testbed-configs/motion-control.yaml"
);

pub(crate) fn against_waveforms() {
    let motion_control = std::fs::read_to_string(MOTION_CONTROL).expect("it is in the repository");
    // With the symbols that take each estimator about a tenth of a second.
    let cases = [
        ("N = 128", WORKLOAD, "link.antennas=128", ["3e5", "8e6"]),
        ("N = 1024", WORKLOAD, "link.antennas=1024", ["4e4", "8e6"]),
        (
            "motion-control.yaml",
            &motion_control,
            "budgets={}",
            ["1e5", "4e6"],
        ),
        (
            "held for 256 symbols",
            WORKLOAD,
            "channel.coherence_symbols=256",
            ["6e5", "8e6"],
        ),
        (
            "held for 4 symbols",
            WORKLOAD,
            "channel.coherence_symbols=4",
            ["5e5", "1e6"],
        ),
        (
            "fresh and correlated",
            WORKLOAD,
            "channel.correlation=0.7",
            ["2e5", "2e5"],
        ),
    ];
    for (name, scenario, setting, symbols) in cases {
        let contenders =
            ["waveform", "direct"]
                .into_iter()
                .zip(symbols)
                .map(|(estimator, symbols)| {
                    let estimator = format!("run.estimator={estimator}");
                    batch_rate_of(
                        scenario,
                        &[setting, &estimator, &format!("run.symbols={symbols}")],
                    )
                });
        let rates = medians(contenders.collect());
        show(
            &format!("direct, {name}"),
            rates[1] / 1e6,
            "M symbols/s",
            rates[1] / rates[0],
        );
    }
}
