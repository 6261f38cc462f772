//! The command and its output folder, from inside another program.

use simolab_cli::out_dir::{Claim, Contents, Earlier, OutDir};
use simolab_cli::{Status, run};
use simolab_orchestrator::report::Suite;

use super::*;

#[test]
fn a_command_returns_its_status_and_leaves_the_process_alive() {
    assert_eq!(run(["simolab", "--version"]), Status::Passed);
    assert_eq!(run(["simolab", "check"]), Status::BadInput);
    assert_eq!(run(["simolab", "check", "absent.yaml"]), Status::BadInput);
}

#[test]
fn a_program_fills_a_folder_as_the_command_does() {
    let lab = Lab::new();
    lab.expect(0, "design s.yaml --out command");
    let suite = Suite::from_file(&lab.path("command")).unwrap();
    let claim = || Claim::new(&lab.path("program"), Contents::Results, Earlier::Refuse);
    OutDir::prepare(claim())
        .unwrap()
        .write(simolab_render::files::report(&suite.reports[0]))
        .unwrap();
    assert_eq!(lab.snapshot("program"), lab.snapshot("command"));
    assert_eq!(
        OutDir::prepare(claim())
            .err()
            .map(|failure| failure.status()),
        Some(Status::BadInput)
    );
}
