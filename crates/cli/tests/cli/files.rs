//! What `--out` and `--record` may replace, and what they leave behind.

use super::*;

const RESULTS: &str = "report.json report.html junit.xml summary.md comparison.json results.csv users.csv \
    segments.csv timeline.csv latency.csv budgets.csv latency.hlog plots/sser.svg plots/latency.svg \
    plots/scenario-1-point-0-levels.svg .simolab-files.json";
const PROGRESS: &str = "checkpoint.jsonl checkpoint.previous.jsonl checkpoint.damaged checkpoint.previous.damaged .lock";
const CAMPAIGN: &str = "array.sh merge.sh submit.sh logs/shard-0.log logs/merge.log logs/slurm.log";
const ENDLESS: &str = "--set run.symbols=1e12 --set run.mode=realtime --set run.symbol_rate=1kHz";

/// The statuses of a command that did its job. Runs this short may be inconclusive.
const RAN: [i32; 2] = [0, 3];

/// A lab with the inputs of [`WRITERS`].
fn stocked() -> Lab {
    let lab = Lab::new();
    lab.write("s.yaml", SCENARIO.replace("50_000", "640"));
    lab.plant("in", "a.yaml b.yaml", &lab.read("s.yaml"));
    lab.expect(0, "run s.yaml --out old --record session");
    lab.expect(0, "run s.yaml --out part --shard 0/1");
    lab
}

/// Every command that writes to a folder.
const WRITERS: [&str; 9] = [
    "run s.yaml",
    "run s.yaml --shard 0/2",
    "run in",
    "design s.yaml",
    "replay session",
    "merge part",
    "compare old old",
    "report old",
    "slurm s.yaml --shards 2",
];

#[test]
fn a_users_file_under_every_name_survives_every_command() {
    let lab = stocked();
    for folder in ["r", "r/a", "r/b", "r/shards/0"] {
        lab.plant(
            folder,
            &format!("{RESULTS} {PROGRESS} {CAMPAIGN}"),
            "mine\n",
        );
    }
    lab.plant("r", "rec.sigmf-meta rec.sigmf-data", "mine\n");
    let before = lab.snapshot("r");
    for flag in ["", "--overwrite"] {
        for command in WRITERS {
            let name = if command.starts_with("compare") {
                "r/summary.md"
            } else {
                "r/results.csv"
            };
            lab.expect(2, &format!("{command} --out r {flag}"))
                .says(&[name]);
        }
        lab.expect(2, &format!("report old/report.json --out r/a {flag}"));
        lab.expect(2, &format!("run s.yaml --record r/rec {flag}"))
            .says(&["rec.sigmf-meta", "rec.sigmf-data"]);
    }
    lab.expect(2, "run in --out r --resume").says(&[
        "r/junit.xml",
        "r/a/checkpoint.jsonl",
        "r/b/latency.hlog",
    ]);
    assert_eq!(lab.snapshot("r"), before);
}

#[test]
fn a_lone_file_under_any_name_survives_whether_or_not_it_is_in_the_way() {
    let lab = stocked();
    let names = format!(
        "{RESULTS} {PROGRESS} {CAMPAIGN} plots logs shards a a/report.json shards/0/checkpoint.jsonl"
    );
    for name in names.split_whitespace() {
        for command in WRITERS {
            lab.plant("r", name, "mine\n");
            let before = lab.snapshot("r");
            let finished = finish(
                lab.command(&format!("{command} --out r --overwrite"))
                    .spawn()
                    .unwrap(),
            );
            assert_eq!(lab.read(&format!("r/{name}")), "mine\n", "{command}");
            if finished.status == 2 {
                finished.says(&[&format!("r/{name}")]);
                assert_eq!(lab.snapshot("r"), before, "{command} with {name}");
            } else {
                assert!(
                    RAN.contains(&finished.status),
                    "{command} with {name}: {}",
                    finished.stderr
                );
            }
            std::fs::remove_dir_all(lab.path("r")).unwrap();
        }
    }
}

#[test]
fn a_refusal_names_every_file_in_the_way() {
    let lab = stocked();
    lab.plant("r", "results.csv latency.csv plots/latency.svg", "mine\n");
    let before = lab.snapshot("r");
    for command in [
        "run s.yaml",
        "design s.yaml",
        "report old",
        "slurm s.yaml --shards 2",
    ] {
        lab.expect(2, &format!("{command} --out r")).says(&[
            "results.csv",
            "latency.csv",
            "plots/latency.svg",
        ]);
    }
    assert_eq!(lab.snapshot("r"), before);
}

#[test]
fn unrelated_files_are_no_obstacle_and_each_command_replaces_the_others_results() {
    let lab = stocked();
    let names = "notes.txt plots/2024-sser.svg logs/mine.log shards/data.bin a/notes.txt checkpoint.damaged .lock";
    lab.plant("r", names, "mine\n");
    lab.expect(0, "run s.yaml --out r");
    for command in WRITERS.iter().chain(WRITERS.iter().rev()) {
        let finished = finish(
            lab.command(&format!("{command} --out r --overwrite"))
                .spawn()
                .unwrap(),
        );
        assert!(
            RAN.contains(&finished.status),
            "{command}: {}",
            finished.stderr
        );
    }
    names
        .split(' ')
        .for_each(|name| assert_eq!(lab.read(&format!("r/{name}")), "mine\n"));
}

#[test]
fn a_file_that_the_user_has_edited_is_theirs() {
    let lab = stocked();
    let edited = lab.read("old/results.csv").replace("noma", "NOMA");
    lab.write("old/results.csv", &edited);
    lab.expect(2, "run s.yaml --out old --overwrite")
        .says(&["old/results.csv"]);
    assert_eq!(lab.read("old/results.csv"), edited);

    let mut samples = std::fs::read(lab.path("session.sigmf-data")).unwrap();
    samples[0] ^= 1;
    lab.write("session.sigmf-data", samples);
    lab.expect(2, "run s.yaml --record session --overwrite")
        .says(&["session.sigmf-data"]);
}

#[cfg(unix)]
#[test]
fn links_and_folders_under_our_names_are_in_the_way() {
    let lab = stocked();
    lab.plant("r", "junit.xml/inside", "mine\n");
    for (target, link) in [
        ("old/report.json", "r/report.json"),
        ("nowhere", "r/.lock"),
        ("old/plots", "r/plots"),
    ] {
        std::os::unix::fs::symlink(lab.path(target), lab.path(link)).unwrap();
    }
    lab.expect(2, "run s.yaml --out r --overwrite").says(&[
        "r/junit.xml",
        "r/report.json",
        "r/.lock",
        "r/plots",
    ]);
    assert!(!lab.path("nowhere").exists());
}

#[test]
fn a_damaged_checkpoint_is_set_aside_over_no_file_of_the_users() {
    let lab = stocked();
    lab.plant("part", "checkpoint.damaged", "mine\n");
    lab.write("part/checkpoint.jsonl", "noise");
    lab.expect(0, "run s.yaml --out part --shard 0/1 --resume")
        .says(&["is damaged"]);
    assert_eq!(lab.read("part/checkpoint.damaged"), "mine\n");
    assert_eq!(lab.read("part/checkpoint.damaged-2"), "noise");
}

#[test]
fn a_comparison_leaves_the_report_beside_it() {
    let lab = stocked();
    let report = lab.read("old/report.json");
    finish(
        lab.command("compare old old --out old --overwrite")
            .spawn()
            .unwrap(),
    );
    assert!(
        lab.read("old/summary.md")
            .starts_with("## simolab comparison")
    );
    assert_eq!(lab.read("old/report.json"), report);
}

#[test]
fn a_kill_leaves_no_verdict_of_an_earlier_run() {
    let lab = stocked();
    lab.expect(0, "run in --out r");
    finish(
        lab.command("compare old old --out r --overwrite")
            .spawn()
            .unwrap(),
    );
    assert!(lab.path("r/comparison.json").exists());
    let command = format!("run s.yaml --out r --overwrite {ENDLESS}");
    let mut child = lab.command(&command).spawn().unwrap();
    wait_until(|| lab.path("r/checkpoint.jsonl").exists());
    child.kill().unwrap();
    child.wait().unwrap();
    let left: Vec<String> = lab.snapshot("r").into_keys().collect();
    assert!(
        left.iter()
            .all(|name| name.starts_with('.') || name.starts_with("checkpoint")),
        "{left:?}"
    );
    lab.expect(0, "run s.yaml --out r --overwrite");
}

#[test]
fn resuming_a_smaller_suite_keeps_the_progress_of_the_rest_but_not_its_verdict() {
    let lab = stocked();
    lab.expect(0, "run in --out r");
    lab.expect(0, "run in/a.yaml s.yaml --out r --resume");
    assert!(lab.path("r/b/checkpoint.jsonl").exists() && !lab.path("r/b/junit.xml").exists());
}

#[test]
fn every_command_honours_a_live_run() {
    let lab = stocked();
    let command = format!("run s.yaml --out c/shards/0 --record live {ENDLESS}");
    let mut child = lab.command(&command).spawn().unwrap();
    wait_until(|| {
        lab.path("live.sigmf-data")
            .metadata()
            .is_ok_and(|file| file.len() > 0)
    });
    let mut commands = WRITERS
        .map(|command| format!("{command} --out c/shards/0 --overwrite"))
        .to_vec();
    commands.push("slurm s.yaml --shards 2 --out c --overwrite".to_owned());
    commands.push("run s.yaml --record live --overwrite".to_owned());
    let refusals: Vec<Finished> = commands
        .iter()
        .map(|command| finish(lab.command(command).spawn().unwrap()))
        .collect();
    child.kill().unwrap();
    child.wait().unwrap();
    for refusal in refusals {
        refusal.says(&["another run"]);
        assert_eq!(refusal.status, 2);
    }
    lab.expect(0, "run s.yaml --record live --overwrite");
}

/// A lab with the folders that release 0.1.0 wrote.
fn with_released_folders() -> Lab {
    let lab = Lab::new();
    for (name, text) in lab.snapshot(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/stored/1/folders"
    )) {
        lab.plant("", &name, &text);
    }
    lab
}

#[test]
fn folders_of_the_first_release_resume_and_overwrite() {
    let lab = with_released_folders();
    let points = lab.json("run/report.json")["points"].take();
    lab.expect(2, "run s.yaml --out run")
        .says(&["already holds results"]);
    lab.expect(0, "run s.yaml --out run --resume --set run.mode=realtime");
    assert_eq!(
        lab.json("run/report.json")["points"][0]["latency_ns"],
        points[0]["latency_ns"]
    );
    lab.expect(0, "run s.yaml --out campaign/shards/0 --shard 0/1 --resume");
    lab.expect(0, "merge campaign/shards --out campaign --overwrite");

    for lab in [lab, with_released_folders()] {
        lab.expect(0, "report run");
        lab.expect(0, "design s.yaml --out run --overwrite");
        lab.expect(0, "run s.yaml --out suite --overwrite");
        lab.expect(0, "slurm s.yaml --shards 2 --out campaign --overwrite");
        assert!(!lab.path("run/latency.csv").exists() && !lab.path("suite/a").exists());
        let left: Vec<String> = lab.snapshot("campaign").into_keys().collect();
        assert_eq!(
            left,
            [
                ".lock",
                ".simolab-files.json",
                "array.sh",
                "merge.sh",
                "submit.sh"
            ]
        );
    }
}

#[test]
fn edits_in_a_folder_of_the_first_release_are_kept() {
    let lab = with_released_folders();
    let edits = [
        ("campaign/results.csv", "noma", "mine"),
        ("campaign/plots/sser.svg", "#fff", "#eee"),
        ("campaign/summary.md", "PASS\n", "PASS\nMy notes\n"),
        ("campaign/array.sh", "\nexec", "\nmodule load x\nexec"),
    ];
    for (name, old, new) in edits {
        lab.write(name, lab.read(name).replacen(old, new, 1));
    }
    let before = lab.snapshot("campaign");
    lab.expect(2, "slurm s.yaml --shards 1 --out campaign --overwrite")
        .says(&edits.map(|edit| edit.0));
    assert_eq!(lab.snapshot("campaign"), before);
}

#[test]
fn a_later_manifest_asks_for_an_upgrade() {
    let lab = stocked();
    let name = "old/.simolab-files.json";
    lab.write(
        name,
        lab.read(name).replace("\"format\": 1", "\"format\": 2"),
    );
    lab.expect(2, "run s.yaml --out old --overwrite")
        .says(&["upgrade"]);
}
