//! `init`, `schema`, `completions` and `--help`, and how output behaves in a pipe.

use super::*;

#[test]
fn every_shipped_scenario_is_a_starter() {
    let lab = Lab::new();
    let shipped = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../testbed-configs");
    let copies = Path::new(env!("CARGO_MANIFEST_DIR")).join("starters");
    let list = lab.expect(0, "init --list").stdout;
    for folder in [&shipped, &copies] {
        assert_eq!(
            list.lines().count(),
            folder.read_dir().unwrap().count(),
            "{}",
            folder.display()
        );
    }
    for (name, question) in list.lines().map(|line| line.split_once(' ').unwrap()) {
        let file = format!("{name}.yaml");
        lab.expect(0, &format!("init {name}")).says(&[&file]);
        let original = std::fs::read_to_string(shipped.join(&file)).unwrap();
        assert!(
            lab.read(&file) == original,
            "run: cp testbed-configs/{file} crates/cli/starters"
        );
        assert!(
            question.contains('?'),
            "{name} should open with its question"
        );
    }
}

#[test]
fn init_replaces_nothing_and_knows_its_names() {
    let lab = Lab::new();
    lab.write("quickstart.yaml", "mine");
    lab.expect(2, "init").says(&["quickstart.yaml exists"]);
    assert_eq!(lab.read("quickstart.yaml"), "mine");
    lab.expect(2, "init ../quickstart")
        .says(&["possible values", "crane-blockage"]);
}

#[test]
fn a_missing_starter_is_recognised_and_init_takes_its_file_name() {
    let lab = Lab::new();
    lab.expect(2, "check factory-cell.yaml")
        .says(&["simolab init factory-cell"]);
    lab.expect(0, "init factory-cell.yaml");
    lab.expect(0, "check factory-cell.yaml");
}

#[test]
fn every_command_has_examples_and_is_completed() {
    let lab = Lab::new();
    let help = lab.expect(0, "--help").stdout;
    let listed = help
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .split("\n\n")
        .next()
        .unwrap();
    let commands: Vec<&str> = listed
        .lines()
        .filter_map(|line| line[2..].split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert_eq!(commands.len(), 14);
    for command in &commands {
        lab.expect(0, &format!("{command} --help"))
            .says(&[&format!("Examples:\n  simolab {command} ")]);
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        lab.expect(0, &format!("completions {shell}"))
            .says(&[&commands[..], &["target-sser", "target-per"]].concat());
    }
}

#[test]
fn piped_output_is_plain_and_a_closed_pipe_changes_nothing() {
    let lab = Lab::new();
    let failing = "run s.yaml --set run.mode=realtime --set budgets.sser=1e-3";
    let piped = lab.expect(1, failing);
    assert!(!format!("{}{}", piped.stdout, piped.stderr).contains(['\x1b', '\r']));

    for (status, words) in [
        (1, failing),
        (0, "schema"),
        (0, "completions zsh"),
        (0, "init --list"),
        (2, "run no.yaml"),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ended = lab
            .command(words)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .status()
            .unwrap();
        assert_eq!(ended.code(), Some(status), "{words}");
    }
}

#[test]
fn paths_are_relative_to_the_scenario() {
    let lab = Lab::new();
    std::fs::create_dir(lab.path("site")).unwrap();
    let header = format!(
        "{:<117}\n",
        "{'descr': '<c8', 'fortran_order': False, 'shape': (1, 128, 2), }"
    );
    let samples = [1.0f32, 0.0]
        .repeat(256)
        .into_iter()
        .flat_map(f32::to_le_bytes)
        .collect::<Vec<_>>();
    lab.write(
        "site/hall.npy",
        [b"\x93NUMPY\x01\0\x76\0", header.as_bytes(), &samples].concat(),
    );
    let text = format!("{SCENARIO}channel: {{ model: trace, trace: hall.npy }}");
    lab.write("site/s.yaml", &text);
    lab.write("s.yaml", &text);
    lab.expect(0, "check site/s.yaml");
    lab.expect(2, "check s.yaml").says(&["hall.npy"]);
}
