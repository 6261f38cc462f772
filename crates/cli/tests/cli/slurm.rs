//! The scripts for Slurm, with stand-ins for its commands. `ci/slurm.sh` uses the real ones.

use super::*;

/// Runs `submit.sh` where `scontrol show config` prints `config`, and returns each call of `sbatch`.
fn submit(lab: &Lab, folder: &str, config: &str) -> Vec<String> {
    let script = r#"
        calls=$PWD/calls config=$1
        : >"$calls"
        sbatch() { echo "$*" >>"$calls"; echo "$(($(wc -l <"$calls")));cluster"; }
        scontrol() { [ -n "$config" ] && echo "$config"; }
        . "./$0/submit.sh""#;
    assert_eq!(shell(lab, &["-c", script, folder, config], 0), 0);
    lab.read("calls").lines().map(str::to_owned).collect()
}

fn shell(lab: &Lab, arguments: &[&str], task: u32) -> i32 {
    let mut shell = Command::new("sh");
    shell
        .args(arguments)
        .current_dir(lab.path(""))
        .env("SLURM_ARRAY_TASK_ID", task.to_string());
    shell.output().unwrap().status.code().unwrap()
}

#[test]
fn a_campaign_is_split_into_arrays_that_the_cluster_takes() {
    let lab = Lab::new();
    lab.expect(0, "slurm s.yaml --shards 1002 --out c");
    let limited =
        "MaxArraySize            = 5000\nSchedulerParameters     = bf_continue,max_array_tasks=501";
    let cases = [
        ("", &[(0, 1000), (1001, 0)][..], "afterany:1:2 "),
        (
            "MaxArraySize            = 1002",
            &[(0, 1001)],
            "afterany:1 ",
        ),
        (limited, &[(0, 500), (501, 500)], "afterany:1:2 "),
    ];
    for (config, arrays, dependency) in cases {
        let calls = submit(&lab, "c", config);
        assert_eq!(calls.len(), arrays.len() + 1, "{calls:?}");
        for (call, (first, last)) in calls.iter().zip(arrays) {
            assert!(
                call.ends_with(&format!(
                    "--array=0-{last} --cpus-per-task=1 array.sh {first}"
                )),
                "{call}"
            );
        }
        assert!(calls[arrays.len()].contains(dependency), "{calls:?}");
    }
    assert_eq!(shell(&lab, &["c/array.sh", "1001"], 0), 0);
    assert!(
        lab.read("c/logs/shard-1001.log")
            .contains("Shard 1001/1002 is done")
    );
}

#[test]
fn a_folders_name_is_not_taken_for_a_pattern() {
    let lab = Lab::new();
    for (folder, output) in [
        ("100%j", "/100%%j/logs/slurm.log "),
        (r"a\b%j", "--output=/dev/null "),
    ] {
        lab.expect(0, &format!("slurm s.yaml --shards 1 --out {folder}"));
        assert!(
            submit(&lab, folder, "")
                .iter()
                .all(|call| call.contains(output)),
            "{folder}"
        );
        assert_eq!(shell(&lab, &[&format!("{folder}/array.sh")], 0), 0);
        assert!(
            lab.read(&format!("{folder}/logs/shard-0.log"))
                .contains("is done")
        );
    }
}

#[test]
fn overwriting_leaves_nothing_of_the_earlier_campaign_and_all_of_the_users() {
    let lab = Lab::new();
    lab.plant("c", "submit.sh shards/data.bin", "mine\n");
    lab.expect(2, "slurm s.yaml --shards 1 --out c --overwrite")
        .says(&["c/submit.sh"]);
    std::fs::rename(lab.path("c/submit.sh"), lab.path("c/mine.sh")).unwrap();

    lab.expect(0, "slurm s.yaml --shards 2 --out c");
    submit(&lab, "c", "");
    for (script, task) in [("c/array.sh", 0), ("c/array.sh", 1), ("c/merge.sh", 0)] {
        assert_eq!(shell(&lab, &[script], task), 0);
    }
    assert_eq!(lab.json("c/report.json")["verdict"], "pass");
    lab.plant("c", "shards/1/notes.txt", "mine\n");
    lab.write("queued.sh", lab.read("c/array.sh"));

    lab.expect(0, "slurm s.yaml --shards 1 --out c --overwrite");
    assert_eq!(
        shell(&lab, &["queued.sh"], 0),
        2,
        "a job of the earlier campaign stays out"
    );
    let mut left: Vec<String> = lab.snapshot("c").into_keys().collect();
    left.retain(|name| !name.ends_with(".lock") && !name.ends_with(".simolab-files.json"));
    assert_eq!(
        left,
        [
            "array.sh",
            "merge.sh",
            "mine.sh",
            "shards/1/notes.txt",
            "shards/data.bin",
            "submit.sh"
        ]
    );
}
