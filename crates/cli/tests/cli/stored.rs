//! Files as version 1 of each format has them, in `tests/stored/1`. They are never written again: a
//! change that breaks one of these tests needs a new format version, and a migration.

use serde_json::{Value, json};
use simolab_orchestrator::report::Suite;

use crate::Lab;

fn lab() -> Lab {
    let (lab, stored) = (
        Lab::new(),
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/1"),
    );
    let files = "scenario.yaml report.json shards/0/checkpoint.jsonl shards/1/checkpoint.jsonl \
        emulator.sigmf-meta emulator.sigmf-data radio.sigmf-meta radio.sigmf-data";
    for name in files.split_whitespace() {
        std::fs::create_dir_all(lab.path(name).parent().unwrap()).unwrap();
        std::fs::copy(format!("{stored}/{name}"), lab.path(name)).unwrap();
    }
    lab
}

/// Whether all of `old` is in `new`, which may have more fields.
fn is_kept(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => old.iter().all(|(key, value)| is_kept(value, &new[key])),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_kept(old, new))
        }
        _ => old == new,
    }
}

#[test]
fn a_report_opens_whole() {
    let lab = lab();
    let read = Suite::from_file(&lab.path("report.json"))
        .unwrap()
        .reports
        .remove(0);
    assert!(is_kept(&lab.json("report.json"), &json!(read)));
    lab.expect(0, "report report.json --out drawn");
    assert!(lab.read("drawn/report.html").contains("weaker"));
}

#[test]
fn a_scenario_and_its_checkpoints_give_the_stored_counts() {
    let lab = lab();
    let counts = |report: Value| {
        let point = &report["points"][0];
        json!([
            point["errors"]["confusion"],
            point["control"]["failed_packets"]
        ])
    };
    let stored = counts(lab.json("report.json"));
    assert_eq!(stored[0][1], json!([0, 74119, 1009, 0]));
    lab.write(
        "resolved.yaml",
        lab.json("report.json")["scenario"].to_string(),
    );
    lab.expect(0, "run scenario.yaml --shard 0/2 --out shards/0 --resume");
    for command in [
        "run scenario.yaml --json",
        "run resolved.yaml --json",
        "merge shards --json",
    ] {
        assert_eq!(counts(lab.expect(0, command).json()), stored, "{command}");
    }
}

#[test]
fn recordings_give_their_runs_decisions() {
    let lab = lab();
    for (name, top_level) in [("emulator", [0, 3, 22, 41]), ("radio", [0, 2, 17, 47])] {
        let report = lab.expect(0, &format!("replay {name} --json")).json();
        let errors = &report["points"][0]["errors"];
        assert_eq!(
            (&errors["symbols"], &errors["confusion"][3]),
            (&json!(256), &json!(top_level))
        );
    }
}

/// Copies the files of `stored/1/NAME`.
fn lab_of(name: &str) -> Lab {
    let lab = Lab::new();
    let folder = format!("{}/tests/stored/1/{name}", env!("CARGO_MANIFEST_DIR"));
    for file in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), lab.path(file.file_name())).unwrap();
    }
    lab
}

/// Puts a stored checkpoint into a folder of its own.
fn restore(lab: &Lab, checkpoint: &str, folder: &str) {
    std::fs::create_dir_all(lab.path(folder)).unwrap();
    lab.write(&format!("{folder}/checkpoint.jsonl"), lab.read(checkpoint));
}

/// All that follows from the random streams alone.
fn draws(report: &Value) -> Vec<Value> {
    let fields = "errors/symbols errors/symbol_errors errors/sser errors/confusion errors/users/0/bit_errors \
        errors/users/1/symbol_errors errors/importance energies control/failed_packets \
        control/consecutive_failures control/survival_violations design/path_gains_db";
    let points = report["points"].as_array().unwrap();
    let of_point = |point: &Value| {
        fields
            .split_whitespace()
            .map(|field| json!(point.pointer(&format!("/{field}"))))
            .collect()
    };
    points.iter().map(of_point).collect()
}

#[test]
fn every_random_stream_is_as_stored_and_old_shards_merge_with_new_ones() {
    for name in [
        "doppler",
        "importance",
        "odd-orders",
        "impairments",
        "cycles",
        "trace",
    ] {
        let lab = lab_of(&format!("streams/{name}"));
        let stored = draws(&lab.json("report.json"));
        let whole = lab.expect(0, "run scenario.yaml --json").json();
        assert_eq!(draws(&whole), stored, "{name}");
        for (old, new) in [(0, 1), (1, 0)] {
            restore(
                &lab,
                &format!("shard-{old}.jsonl"),
                &format!("mixed-{old}/{old}"),
            );
            restore(&lab, &format!("shard-{old}.jsonl"), &format!("old/{old}"));
            lab.expect(
                0,
                &format!("run scenario.yaml --shard {new}/2 --out mixed-{old}/{new}"),
            );
            assert_eq!(
                draws(&lab.expect(0, &format!("merge mixed-{old} --json")).json()),
                stored,
                "{name}"
            );
        }
        if name == "trace" {
            // Neither shard says how long the trace is, and `merge` has no trace to look at.
            lab.expect(3, "merge old").says(&["--resume"]);
            lab.expect(0, "run scenario.yaml --shard 1/2 --out old/1 --resume");
        }
        assert_eq!(
            draws(&lab.expect(0, "merge old --json").json()),
            stored,
            "{name}"
        );
    }
}

#[test]
fn a_stored_pass_on_too_little_evidence_does_not_stand() {
    let lab = lab_of("one-frame");
    assert!(
        lab.read("checkpoint.jsonl")
            .contains("0 of 1 frames is within")
    );
    restore(&lab, "checkpoint.jsonl", "r");
    let point = lab
        .expect(3, "run scenario.yaml --out r --resume --json")
        .json()["points"][0]
        .take();
    assert_eq!(
        [
            &point["budgets"][0]["verdict"],
            &point["budgets"][1]["verdict"]
        ],
        ["pass", "inconclusive"]
    );
    assert_eq!(point["latency_ns"]["count"], 1);
}
