//! Designs beyond the paper's, through the whole link, and dimensioning.

use simolab_orchestrator::Study;
use simolab_orchestrator::report::Design;

use super::loopback::{campaign, while_serving, with_radio};
use super::*;

const THREE: &str = "link.users=[{power: 316 mW}, {power: 100 mW}, {power: 1 W, peak_power: 1 W}]";

fn studied(overrides: &[&str], target_sser: Option<f64>, compare: bool) -> Design {
    let mut study = Study::default();
    (study.target_sser, study.compare) = (target_sser, compare);
    load(BASE, overrides)
        .unwrap()
        .study(&study, &mut |_| {})
        .points
        .remove(0)
        .design
}

#[test]
fn every_design_matches_theory_in_batch_in_real_time_and_through_a_radio() {
    let cases: [&[&str]; 7] = [
        &["link.users=[{power: 20 mW, order: 8}]"],
        &[THREE],
        &[THREE, "design.method=med"],
        &[
            "link.users.0.order=4",
            "link.users.1.order=3",
            "design.method=serm-exact",
        ],
        &["link.users.0.order=4", "design.method=serm-free"],
        &[
            "link.access=tdma",
            "link.antennas=8",
            "link.users.1.path_gain=-6 dB",
        ],
        &[
            THREE,
            "link.access=tdma",
            "link.users.1.order=3",
            "design.method=serm-exact",
        ],
    ];
    for case in cases {
        let case = [&["link.antennas=64", "run.symbols=60_001"], case].concat();
        let batch = point(&case);
        assert_matches_theory(&batch);
        assert_eq!(
            point(&[&case[..], &["run.mode=realtime"]].concat()).errors,
            batch.errors,
            "{case:?}"
        );
        let campaign = campaign(&with_radio(&case));
        let carried = while_serving(&campaign, || campaign.run(&options(2), &mut |_| {}))
            .points
            .remove(0);
        let ratio = carried.errors.unwrap().sser.unwrap() / batch.errors.unwrap().sser.unwrap();
        assert!((0.85..1.15).contains(&ratio), "{case:?}: {ratio}");
    }
}

#[test]
fn tdma_keeps_the_bit_rate_and_pays_with_its_cycle() {
    let case = [
        "link.access=tdma",
        "link.antennas=8",
        "control.message_bits=9",
    ];
    let point = point(&case);
    let users = point.errors.unwrap().users;
    assert!(
        users
            .iter()
            .all(|user| (user.symbols, user.bits) == (50_000, Some(100_000)))
    );
    assert_eq!(
        (
            point.design.cycle_time_s,
            point.control.unwrap().min_cycle_time_s
        ),
        (1e-6, 5e-6)
    );
    let noma = &studied(&case, None, false).alternatives.unwrap()[0];
    assert_eq!((&*noma.access, noma.cycle_time_s), ("noma", 5e-7));
}

#[test]
fn the_fewest_antennas_are_the_known_ones() {
    let fewest = |overrides: &[&str]| studied(overrides, Some(1e-9), false).min_antennas;
    assert_eq!(
        [
            fewest(&[]),
            fewest(&["design.method=med"]),
            fewest(&["link.access=tdma"])
        ],
        [Some(642), Some(867), Some(64)]
    );
    assert_eq!(
        [
            fewest(&["link.noise_power=1 pW"]),
            fewest(&["link.noise_power=1 pW", "design.method=med"])
        ],
        [Some(624), Some(845)]
    );
    assert_eq!(fewest(&["design.margin=2 dB"]), None);
}

#[test]
fn dimensioning_designs_anew_and_is_tight() {
    for method in [
        "design.method=serm",
        "design.method=serm-exact",
        "design.method=serm-free",
    ] {
        let case = [method, "link.users.0.order=4", "link.antennas=4000"];
        let found = studied(&case, Some(1e-6), false);
        let sser = |changes: &[&str]| studied(&[&case, changes].concat(), None, false).sser;
        let at_antennas = |antennas: usize| sser(&[&format!("link.antennas={antennas}")]);
        assert!(
            at_antennas(found.min_antennas.unwrap()) <= 1e-6
                && at_antennas(found.min_antennas.unwrap() - 1) > 1e-6,
            "{method}"
        );
        let watts = found.target.unwrap().min_power_w.unwrap()[0];
        let at_power = |watts: f64| {
            sser(&[
                &format!("link.users.0.power={watts} W"),
                &format!("link.users.1.power={watts} W"),
            ])
        };
        assert!(
            at_power(watts) <= 1e-6 && at_power(watts * 0.997) > 1e-6,
            "{method}"
        );
    }
}

#[test]
fn a_target_below_the_error_floor_is_said_to_be_out_of_reach() {
    let target = studied(&["link.antennas=623"], Some(1e-9), false)
        .target
        .unwrap();
    assert!(
        target.min_power_w.is_none() && (-9.0..-8.98).contains(&target.log10_floor.unwrap()),
        "{target:?}"
    );
    assert!(
        studied(&["link.antennas=624"], Some(1e-9), false)
            .target
            .unwrap()
            .min_power_w
            .is_some()
    );
}

#[test]
fn the_stated_sensitivity_is_what_a_run_with_wrong_gains_measures() {
    let design = studied(&["design.method=serm-free"], None, true);
    let errors = &design.sensitivity.unwrap()[0];
    for (gains, log10) in [
        ([-0.5, -0.5], errors.log10_sser_weaker),
        ([0.5, 0.5], errors.log10_sser_stronger),
    ] {
        let script = format!(
            "script=[{{at: 0 s, set: {{link.users.0.path_gain: {} dB, link.users.1.path_gain: {} dB}}}}]",
            gains[0], gains[1]
        );
        assert_rate(
            super::errors(&["design.method=serm-free", "detector.gains=initial", &script])
                .symbol_errors,
            100_000,
            10f64.powf(log10),
        );
    }
    let names: Vec<String> = design
        .alternatives
        .unwrap()
        .iter()
        .map(|other| format!("{} {}", other.access, other.method))
        .collect();
    assert_eq!(
        names,
        [
            "noma med",
            "noma serm",
            "noma serm-exact",
            "noma serm-free",
            "tdma serm"
        ]
    );
}
