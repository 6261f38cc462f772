//! Overrides, sweeps and the messages for bad input.

use proptest::prelude::*;
use serde_json::json;

use super::*;

#[test]
fn a_fault_in_the_file_is_named_with_its_line_key_and_remedy() {
    let cases: [(&str, &str, &[&str]); 8] = [
        (
            "antennas",
            "antenas",
            &["test.yaml:2", "link.antenas", "did you mean `antennas`"],
        ),
        (
            "10 mW",
            "10",
            &["test.yaml:3", "link.noise_power", "no unit", "dBm"],
        ),
        (
            "10 mW",
            ".nan W",
            &["test.yaml:3", "link.noise_power", "not a finite number"],
        ),
        ("10 mW", "NaN W", &["test.yaml:3", "not a finite number"]),
        ("10 mW", "-10 mW", &["test.yaml:3", "negative"]),
        ("10 mW", "", &["test.yaml:3", "no value"]),
        ("128", "0", &["test.yaml:2", "link.antennas", "at least 1"]),
        (
            "  antennas: 128\n",
            "",
            &["test.yaml:1", "link.antennas", "required"],
        ),
    ];
    for (from, to, parts) in cases {
        assert_mentions(
            &load(BASE.replace(from, to), &[]).unwrap_err().to_string(),
            parts,
        );
    }
}

#[test]
fn bad_overrides_and_designs_are_refused() {
    let cases: [(&[&str], &[&str]); 12] = [
        (&["budgets.latency=1 ms"], &["budgets.latency", "p99"]),
        (&["impairments.tx_leakage=25 dB"], &["tx_leakage", "-25 dB"]),
        (&["link.users.2.power=1 W"], &["--set", "list of 2"]),
        (
            &["link.users.0.path_gain=-10"],
            &["link.users.0.path_gain", "-10 dB"],
        ),
        (&["link.antennas"], &["KEY=VALUE"]),
        (&["budgets.sser=null"], &["no such key"]),
        (&["budgets.sser=0"], &["budgets.sser"]),
        (&["design.method=custom"], &["design.levels"]),
        (
            &["design.levels=[[0 W, 1 mW], [0 W, 2 mW]]"],
            &["method: custom"],
        ),
        (
            &["design={method: custom, levels: [[0 W, 0.2 W], [0 W, 0.2 W]]}"],
            &["design.levels", "collide"],
        ),
        (
            &["design={method: custom, levels: [[0 W, 0.2 W], [0 W, 1 W]]}"],
            &["design.levels.1", "limit"],
        ),
        (&["sweep.link.antennas=[4, 0]"], &["link.antennas=0"]),
    ];
    for (overrides, parts) in cases {
        assert_mentions(&refusal(overrides), parts);
    }
    assert_mentions(
        &load(format!("version: 2\nnovel: 1\n{BASE}"), &[])
            .unwrap_err()
            .to_string(),
        &["test.yaml:1", "upgrade"],
    );
}

#[test]
fn keys_that_do_not_do_what_they_seem_to_get_a_warning() {
    let cases = [
        ("link.users.1.angle=30 deg", "rician"),
        ("channel={model: rician, k_factor: 10 dB}", "0 deg"),
        ("link.carrier=3 GHz", "distance"),
        ("detector.memory_symbols=10", "tracked"),
        ("run.overflow=drop", "realtime"),
        (
            "script=[{at: 1 ms, ramp: 1 ms, redesign: true, set: {link.users.1.power: 1 W}}]",
            "at once",
        ),
    ];
    for (assignment, remedy) in cases {
        assert_mentions(
            &load(BASE, &[assignment]).unwrap().warnings().concat(),
            &[remedy],
        );
    }
}

#[test]
fn the_report_names_the_instruction_set_that_was_used() {
    assert_eq!(
        run_on(1, &["run={symbols: 10, simd: portable}"]).host.simd,
        "portable"
    );
}

#[test]
fn a_sweep_is_the_product_with_the_first_key_slowest() {
    let text =
        format!("{BASE}sweep:\n  link.antennas: [64, 1e2]\n  link.users.0.power: [20 dBm, 1 W]\n");
    let params = |overrides| {
        json!(
            load(&text, overrides)
                .unwrap()
                .design()
                .points
                .iter()
                .map(|p| &p.params)
                .collect::<Vec<_>>()
        )
    };
    let at = |antennas, power| json!({ "link.antennas": antennas, "link.users.0.power": power });
    assert_eq!(
        params(&[]),
        json!([
            at(64, "20 dBm"),
            at(64, "1 W"),
            at(100, "20 dBm"),
            at(100, "1 W")
        ])
    );
    assert_eq!(
        params(&["link.users.0.power=2 W"]),
        json!([{ "link.antennas": 64 }, { "link.antennas": 100 }])
    );
}

#[test]
fn the_scenario_in_a_report_repeats_the_run() {
    let first = run_on(
        2,
        &[
            "link.users.0.power=23.7 dBm",
            "seed=18446744073709551615",
            "sweep.link.antennas=[3, 9]",
        ],
    );
    let again = load(first.scenario.to_string(), &[])
        .unwrap()
        .run(&options(1), &mut |_| {});
    assert_eq!(
        (&again.points, &again.scenario),
        (&first.points, &first.scenario)
    );
    assert_eq!(
        serde_json::from_str::<Report>(&first.to_json()).unwrap(),
        first
    );
}

proptest! {
    #![proptest_config(seeded_cases())]

    #[test]
    fn damaged_text_is_loaded_or_refused_by_name(edits in prop::collection::vec((0..BASE.len(), prop::sample::select(&b"\0\t\n :-,[]{}&*#'\"!|>?e9.\xff\xc2"[..])), 1..5)) {
        let mut text = BASE.as_bytes().to_vec();
        for (at, byte) in edits {
            text[at] = byte;
        }
        match load(&text, &[]) {
            Ok(campaign) => prop_assert!(campaign.design().points[0].design.log10_sser < 0.0),
            Err(error) => prop_assert!(error.to_string().starts_with("test.yaml")),
        }
    }
}
