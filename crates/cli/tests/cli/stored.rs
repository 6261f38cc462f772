//! Files as version 1 of each format has them, in `tests/stored/1`. They are never written again: a
//! change that breaks one of these tests needs a new format version, and a migration.

use serde_json::{Value, json};
use simolab_orchestrator::report::Suite;

use crate::Lab;

fn lab() -> Lab {
    let (lab, stored) = (Lab::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/1"));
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
    let read = Suite::from_file(&lab.path("report.json")).unwrap().reports.remove(0);
    assert!(is_kept(&lab.json("report.json"), &json!(read)));
    lab.expect(0, "report report.json --out drawn");
    assert!(lab.read("drawn/report.html").contains("weaker"));
}

#[test]
fn a_scenario_and_its_checkpoints_give_the_stored_counts() {
    let lab = lab();
    let counts = |report: Value| {
        let point = &report["points"][0];
        json!([point["errors"]["confusion"], point["control"]["failed_packets"]])
    };
    let stored = counts(lab.json("report.json"));
    assert_eq!(stored[0][1], json!([0, 74119, 1009, 0]));
    lab.write("resolved.yaml", lab.json("report.json")["scenario"].to_string());
    lab.expect(0, "run scenario.yaml --shard 0/2 --out shards/0 --resume");
    for command in ["run scenario.yaml --json", "run resolved.yaml --json", "merge shards --json"] {
        assert_eq!(counts(lab.expect(0, command).json()), stored, "{command}");
    }
}

#[test]
fn recordings_give_their_runs_decisions() {
    let lab = lab();
    for (name, top_level) in [("emulator", [0, 3, 22, 41]), ("radio", [0, 2, 17, 47])] {
        let report = lab.expect(0, &format!("replay {name} --json")).json();
        let errors = &report["points"][0]["errors"];
        assert_eq!((&errors["symbols"], &errors["confusion"][3]), (&json!(256), &json!(top_level)));
    }
}
