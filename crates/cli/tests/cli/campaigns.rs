//! Checkpoints, shards and the scripts for Slurm.

use super::*;

fn points(lab: &Lab, words: &str) -> Value {
    lab.expect(0, &format!("{words} --json")).json()["points"].take()
}

/// The chunks that the latest checkpoint in `r` has, over all points.
fn chunks_kept(lab: &Lab) -> u64 {
    let text = std::fs::read_to_string(lab.path("r/checkpoint.jsonl")).unwrap_or_default();
    let contents: Value =
        serde_json::from_str(text.lines().nth(1).unwrap_or("")).unwrap_or_default();
    contents["outcomes"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|outcome| outcome["chunks"]["end"].as_u64())
        .sum()
}

#[test]
fn a_campaign_that_is_killed_and_damaged_ends_with_the_same_counts() {
    let lab = Lab::new();
    lab.write(
        "s.yaml",
        SCENARIO.replace("50_000", "2e6")
            + "control: { message_bytes: 4 }\nchannel: { coherence_symbols: 7 }\nsweep: { detector.gains: [known, tracked] }\n",
    );
    let unbroken = points(&lab, "run s.yaml");
    let damages: [fn(&mut Vec<u8>); 4] = [
        |_| {},
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| {
            let digit = bytes
                .iter()
                .rposition(|byte| (b'1'..b'9').contains(byte))
                .unwrap();
            bytes[digit] += 1;
        },
        Vec::clear,
    ];
    let mut kept = 0;
    for damage in damages {
        let mut child = lab
            .command("run s.yaml --out r --resume --threads 1")
            .spawn()
            .unwrap();
        wait_until(|| chunks_kept(&lab) > kept || child.try_wait().unwrap().is_some());
        child.kill().unwrap();
        child.wait().unwrap();
        kept = kept.max(chunks_kept(&lab));
        // A kill between two renames leaves only the checkpoint before the latest.
        let mut bytes = std::fs::read(lab.path("r/checkpoint.jsonl")).unwrap_or_default();
        damage(&mut bytes);
        lab.write("r/checkpoint.jsonl", bytes);
    }
    lab.expect(2, "run s.yaml --out r").says(&["--resume"]);
    let resumed = lab.expect(0, "run s.yaml --out r --resume --json");
    resumed.says(&["checkpoint.jsonl is damaged"]);
    assert!(kept > 0);
    assert_eq!(resumed.json()["points"], unbroken);
}

#[test]
fn resuming_takes_the_stored_counts_and_refuses_another_scenario() {
    let lab = Lab::new();
    // No two real-time runs have the same latencies, so equal ones were not run again.
    let run = "run s.yaml --out r --resume --set run.mode=realtime";
    let first = points(&lab, run);
    lab.write(
        "s.yaml",
        format!(
            "# A comment changes nothing.\n{}",
            SCENARIO.replace("10 mW", "0.01 W")
        ),
    );
    assert_eq!(points(&lab, run), first);
    lab.expect(2, &format!("{run} --set link.users.1.power=1W"))
        .says(&["has changed", "link.users.1.power"]);
    lab.expect(2, &format!("{run} --shard 0/2"))
        .says(&["another shard"]);
    assert_eq!(lab.json("r/report.json")["points"], first);

    lab.expect(0, "design s.yaml --out d");
    lab.expect(2, "run s.yaml --out d --resume")
        .says(&["already holds results"]);
    lab.expect(2, "run s.yaml --resume").says(&["--out"]);
}

#[test]
fn shards_merge_into_exactly_the_report_of_one_machine() {
    let cases = [
        "run.symbols=200_000",
        "sweep.link.antennas=[4,64,300,128]",
        "run={symbols: 100_000, estimator: importance}",
        "sweep={run.stop: [{errors: 100}, {precision: 0.2}], detector.gains: [known, tracked]}",
        "script=[{at: 90 ms, name: dip, ramp: 10 ms, set: {link.users.0.path_gain: -2 dB}}]",
        "sweep={channel.doppler: [100 Hz], control: [{message_bits: 24, survival_time: 200 us}], link.antennas: [200]}",
    ];
    for (case, count) in cases.into_iter().zip([3, 2, 4, 3, 7, 5]) {
        let lab = Lab::new();
        let run = |words: &str| {
            let finished = finish(
                lab.command(words)
                    .args(["--json", "--set", case])
                    .spawn()
                    .unwrap(),
            );
            assert_eq!(finished.status, 0, "{}", finished.stderr);
            finished.json()
        };
        let shards = (0..count).map(|index| {
            run(&format!(
                "run s.yaml --shard {index}/{count} --out all/{index}"
            ))
        });
        let symbols = |report: &Value| -> u64 {
            report["points"]
                .as_array()
                .unwrap()
                .iter()
                .map(|point| point["errors"]["symbols"].as_u64().unwrap())
                .sum()
        };
        let (shares, whole): (Vec<u64>, _) = (
            shards.map(|shard| symbols(&shard)).collect(),
            run("run s.yaml"),
        );
        assert!(
            shares.iter().all(|share| *share < symbols(&whole)),
            "{case}: {shares:?}"
        );
        assert_eq!(points(&lab, "merge all"), whole["points"], "{case}");
    }
}

#[test]
fn merge_names_every_shard_that_is_wrong() {
    let lab = Lab::new();
    for (folder, shard) in [
        ("a", "0/5"),
        ("b", "1/5"),
        ("again", "1/5"),
        ("broken", "2/5"),
        ("stray", "3/5 --set seed=2"),
        ("other", "0/2"),
    ] {
        lab.expect(0, &format!("run s.yaml --out {folder} --shard {shard}"))
            .says(&["`merge` judges"]);
    }
    lab.expect(0, "run s.yaml --out whole");
    lab.write(
        "broken/checkpoint.jsonl",
        lab.read("broken/checkpoint.jsonl")
            .replace("25 dBm", "26 dBm"),
    );
    lab.expect(
        2,
        "merge stray a b again broken other whole nowhere --out m",
    )
    .says(&[
        "shard 1/5 is repeated: it is in b and in again",
        "broken is damaged",
        "stray is foreign: it differs from the others in `seed`",
        "other is foreign",
        "whole is foreign",
        "nowhere has no checkpoint",
        "shard 4/5 is missing",
    ]);
    assert!(!lab.path("m").exists());
    lab.expect(2, "run s.yaml --out x --shard 2/2")
        .says(&["from 0"]);
}

#[cfg(unix)]
#[test]
fn an_interrupted_shard_is_not_merged() {
    let lab = Lab::new();
    let child = lab
        .command("run s.yaml --out r --shard 0/1 --set run.symbols=1e12")
        .spawn()
        .unwrap();
    wait_until(|| chunks_kept(&lab) > 0);
    lab.expect(
        2,
        "run s.yaml --out r --shard 0/1 --set run.symbols=1e12 --resume",
    )
    .says(&["another run"]);
    signal(&child, "TERM");
    assert_eq!(finish(child).status, 130);
    lab.expect(2, "merge r").says(&["unfinished", "--resume"]);
}

/// `ci/slurm.sh` does the same with the real Slurm.
#[cfg(unix)]
#[test]
fn the_slurm_scripts_run_the_campaign_and_keep_text_as_text() {
    let lab = Lab::new();
    let nasty = "it's \"$(touch pwned)\" `touch pwned`;\n#SBATCH %j";
    let mut slurm = lab.command("slurm s.yaml --shards 2 --time 5 --out");
    slurm.arg(nasty).args([
        "--partition",
        nasty,
        "--account",
        nasty,
        "--set",
        &format!("name={nasty}"),
    ]);
    assert_eq!(finish(slurm.spawn().unwrap()).status, 0);
    let script = r#"
        sbatch() { printf '%s\0' "$@" >>arguments; echo '41;cluster'; }
        scontrol() { false; }
        (. "$0/submit.sh") && for task in 0 1; do SLURM_ARRAY_TASK_ID=$task sh "$0/array.sh"; done && sh "$0/merge.sh""#;
    assert!(
        Command::new("sh")
            .args(["-c", script])
            .arg(lab.path(nasty))
            .current_dir(lab.path(""))
            .output()
            .unwrap()
            .status
            .success()
    );

    let arguments = lab.read(&format!("{nasty}/arguments"));
    for expected in [
        &format!("--partition={nasty}"),
        &format!("--account={nasty}"),
        "--time=5",
        "--array=0-1",
        "--dependency=afterany:41",
    ] {
        assert!(
            arguments.split('\0').any(|argument| argument == expected),
            "{expected} in {arguments:?}"
        );
    }
    let report = lab.json(&format!("{nasty}/report.json"));
    assert_eq!(
        (&report["name"], &report["points"]),
        (&nasty.into(), &points(&lab, "run s.yaml"))
    );
    assert!(!lab.path("pwned").exists() && !lab.path(nasty).join("pwned").exists());
}
