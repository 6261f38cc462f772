//! Several scenarios under one verdict, `compare`, and what CI systems read.

use super::*;

/// Each test case's class, name, and the element that says how it ended.
fn junit_cases(xml: &str) -> Vec<[String; 3]> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let cases = document
        .descendants()
        .filter(|node| node.has_tag_name("testcase"))
        .map(|case| {
            let end = case.first_element_child().unwrap().tag_name().name();
            [
                case.attribute("classname").unwrap(),
                case.attribute("name").unwrap(),
                end,
            ]
            .map(str::to_owned)
        });
    cases.collect()
}

#[test]
fn a_folder_of_scenarios_gets_one_verdict() {
    let lab = Lab::new();
    std::fs::create_dir(lab.path("all")).unwrap();
    for (name, limit) in [("a.yaml", "1e-2"), ("b.yml", "3.7e-3"), ("c.yaml", "1e-3")] {
        lab.write(
            &format!("all/{name}"),
            format!("{SCENARIO}budgets: {{ sser: {limit} }}\n"),
        );
    }
    lab.write("all/notes.txt", "not a scenario");
    lab.expect(3, "run all/a.yaml all/b.yml s.yaml")
        .says(&["Overall: INCONCLUSIVE"]);
    let suite = lab.expect(1, "run all s.yaml --out r --json").json();
    assert_eq!(
        (&suite, &suite["verdict"]),
        (&lab.json("r/report.json"), &"fail".into())
    );
    assert_eq!(suite["reports"][1], lab.json("r/b/report.json"));
    assert_eq!(
        junit_cases(&lab.read("r/junit.xml")),
        [
            ["a", "sser", "system-out"],
            ["b", "sser", "skipped"],
            ["c", "sser", "failure"],
            ["s", "run", "system-out"]
        ]
    );
    assert!(lab.read("r/summary.md").starts_with("## simolab budgets: FAIL\n\n| Verdict | Where | What | Detail |\n|---|---|---|---|\n| FAIL | c | sser |"));
    lab.expect(2, "run all --out r")
        .says(&["already holds results"]);
    lab.expect(1, "run all s.yaml --out r --resume");
    lab.expect(0, "compare r r");

    lab.write("all/z.yaml", "link: 3");
    lab.expect(2, "run all --out never").says(&["z.yaml:1"]);
    assert!(!lab.path("never").exists());
    lab.expect(2, "run r").says(&["holds no .yaml"]);
}

#[test]
fn compare_gates_on_a_baseline() {
    let lab = Lab::new();
    lab.expect(0, "run s.yaml --out old");
    lab.expect(0, "run s.yaml --out same --set seed=2");
    lab.expect(0, "run s.yaml --out worse --set design.method=med");
    lab.expect(0, "compare old/report.json same")
        .says(&["no significant rise"]);
    lab.expect(0, "compare worse old");
    let comparison = lab.expect(1, "compare old worse --json --out c").json();
    assert_eq!(comparison, lab.json("c/comparison.json"));
    assert_eq!(
        junit_cases(&lab.read("c/junit.xml")),
        [["s", "sser", "failure"]]
    );
    assert!(lab.read("c/summary.md").contains("a significant rise"));

    lab.expect(0, "design s.yaml --out design");
    lab.expect(2, "compare old design")
        .says(&["no measured point in common"]);
    lab.expect(2, "compare old s.yaml")
        .says(&["s.yaml cannot be read as a report"]);
    lab.write(
        "later.json",
        lab.read("old/report.json")
            .replacen("\"format\": 1", "\"format\": 2", 1),
    );
    lab.expect(2, "compare old later.json").says(&["upgrade"]);
}

#[test]
fn names_stay_text_in_xml_and_markdown() {
    let lab = Lab::new();
    lab.write(
        "s.yaml",
        format!("{SCENARIO}name: \"<script>]]> & '\\\" | [a](b) \\e\\uFFFF\\n#\"\n"),
    );
    lab.expect(0, "run s.yaml --out r");
    assert_eq!(
        junit_cases(&lab.read("r/junit.xml"))[0][0],
        "<script>]]> & '\" | [a](b)    #"
    );
    assert!(
        lab.read("r/summary.md")
            .contains(r#"| \<script\>\]\]\> \& '" \| \[a\](b)    # | run |"#)
    );
}

/// Stopping the process is a stall like any of a host's. A delay in a stage is the pipeline's own.
#[cfg(unix)]
#[test]
fn a_tail_that_the_host_explains_is_inconclusive_and_one_of_the_pipeline_fails() {
    let lab = Lab::new();
    lab.write(
        "s.yaml",
        SCENARIO.replace(
            "50_000",
            "15_000\n  mode: realtime\n  symbol_rate: 5 kHz\nbudgets: { latency: { max: 400 ms } }",
        ),
    );
    let child = lab
        .command("run s.yaml --json --record rec")
        .spawn()
        .unwrap();
    wait_until(|| {
        lab.path("rec.sigmf-data")
            .metadata()
            .is_ok_and(|file| file.len() > 0)
    });
    signal(&child, "STOP");
    std::thread::sleep(std::time::Duration::from_millis(700));
    signal(&child, "CONT");
    let stalled = finish(child);
    stalled.says(&["but without the host's stalls"]);
    let point = &stalled.json()["points"][0];
    assert_eq!(stalled.status, 3);
    assert!(
        point["latency_ns"]["max"]
            .as_u64()
            .min(point["host_stalls"]["max_ns"].as_u64())
            > Some(400_000_000)
    );

    let delay = "--set run.inject_delay.stage=receiver --set run.inject_delay.delay=100ms";
    lab.expect(1, &format!("run s.yaml --set run.symbols=2000 {delay}"))
        .says(&["and without the host's stalls"]);
}
