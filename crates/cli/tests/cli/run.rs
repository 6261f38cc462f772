//! `run`, `design` and `check`.

use super::*;

#[test]
fn the_exit_status_follows_the_worst_budget() {
    let lab = Lab::new();
    lab.expect(0, "run s.yaml --set budgets.sser=1e-2")
        .says(&["PASS", "theory 3.7"]);
    lab.expect(1, "run s.yaml --set budgets.sser=1e-3")
        .says(&["FAIL"]);
    lab.expect(3, "run s.yaml --set budgets.sser=3.7e-3")
        .says(&["INCONCLUSIVE", "would settle it"]);
    lab.expect(1, "run s.yaml --set sweep.budgets.sser=[3.7e-3,1e-3,1e-2]");
    lab.expect(2, "run s.yaml --set link.noise_power=3").says(&[
        "s.yaml",
        "link.noise_power",
        "no unit",
    ]);
    lab.expect(2, "run missing.yaml").says(&["missing.yaml"]);
    lab.expect(2, "run s.yaml --threads 0");
    lab.expect(4, "run s.yaml --out s.yaml/inside")
        .says(&["cannot write"]);
}

#[test]
fn json_has_the_published_fields_and_equals_the_stored_report() {
    let lab = Lab::new();
    let report = lab
        .expect(
            0,
            "run s.yaml --json --out r --set run.mode=realtime --set seed=7",
        )
        .json();
    assert_eq!(report, lab.json("r/report.json"));
    assert_eq!(
        (&report["format"], &report["seed"], &report["verdict"]),
        (&1.into(), &7.into(), &"pass".into())
    );
    let numbers = "design/tx_levels_w/1/1 design/sum_levels_w/3 design/thresholds_w/2 design/min_ratio design/sser \
        design/log10_sser errors/symbols errors/symbol_errors errors/sser errors/ci95/1 frames/sent frames/decoded \
        frames/lost frames/late latency_ns/count latency_ns/p50 latency_ns/p99 latency_ns/p999 latency_ns/max";
    for field in numbers.split_whitespace() {
        assert!(
            report
                .pointer(&format!("/points/0/{field}"))
                .is_some_and(Value::is_number),
            "{field}"
        );
    }
    assert_eq!(report["scenario"]["run"]["frame_symbols"], 32);
    assert!(report["host"]["cores"].is_number() && report["version"].is_string());

    let designed = lab.expect(0, "design s.yaml --json").json();
    assert_eq!(
        designed["points"][0]
            .as_object()
            .unwrap()
            .keys()
            .collect::<Vec<_>>(),
        ["params", "design"]
    );
}

#[test]
fn earlier_results_are_replaced_only_on_request() {
    let lab = Lab::new();
    lab.expect(0, "run s.yaml --out r");
    lab.expect(2, "run s.yaml --out r --set seed=2")
        .says(&["--overwrite"]);
    assert_eq!(lab.json("r/report.json")["seed"], 1);
    lab.expect(0, "run s.yaml --out r --set seed=2 --overwrite");
    assert_eq!(lab.json("r/report.json")["seed"], 2);
}

#[test]
fn check_goes_through_every_file() {
    let lab = Lab::new();
    lab.write("bad.yaml", SCENARIO.replace("run:", "rnu:"));
    lab.expect(2, "check bad.yaml s.yaml")
        .says(&["bad.yaml:5", "`run`", "s.yaml: ok"]);
    assert_eq!(
        lab.expect(0, "check s.yaml --json").json()["scenarios"][0]["valid"],
        true
    );
}

#[test]
fn text_shows_bounds_and_tiny_rates_instead_of_zero() {
    let lab = Lab::new();
    lab.expect(
        0,
        "run s.yaml --set link.antennas=32768 --set run.symbols=100",
    )
    .says(&["< 3.62e-2, 95% interval", "e-401"]);
}

#[cfg(unix)]
#[test]
fn a_signal_keeps_a_partial_report() {
    for (name, mode) in [("INT", "realtime"), ("TERM", "batch")] {
        let lab = Lab::new();
        let child = lab
            .command(&format!(
                "run s.yaml --out r --set run.symbols=1e12 --set run.mode={mode}"
            ))
            .spawn()
            .unwrap();
        // The folder is made after the signal handlers are in place.
        wait_until(|| lab.path("r").exists());
        signal(&child, name);
        assert_eq!(finish(child).status, 130);
        assert_eq!(lab.json("r/report.json")["partial"], true);
    }
}
