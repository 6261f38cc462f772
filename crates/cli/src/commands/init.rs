//! The `init` command: writes a starter scenario.

use std::fs::File;
use std::io::{ErrorKind, Write};

use crate::args::InitArgs;
use crate::console;
use crate::exit::{Failure, Status};
use crate::starters::STARTERS;

pub(super) fn init(args: &InitArgs) -> Result<Status, Failure> {
    if args.list {
        console::print(&list())?;
    } else {
        write(&args.name)?;
    }
    Ok(Status::Passed)
}

fn list() -> String {
    let mut list = String::new();
    for (name, text) in STARTERS {
        // Each starter opens with the question that it answers.
        let question = text
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("# ");
        list += &format!("{name:<20}{question}\n");
    }
    list
}

fn write(name: &str) -> Result<(), Failure> {
    let (_, text) = STARTERS
        .iter()
        .find(|(known, _)| *known == name)
        .expect("clap checks the name");
    let file = format!("{name}.yaml");
    let written = File::create_new(&file).and_then(|mut new| new.write_all(text.as_bytes()));
    written.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => {
            Failure::bad_input(format!("{file} exists; rename or remove it first"))
        }
        _ => Failure::fault(format!("cannot write {file}: {error}")),
    })?;
    let flag = if text.contains("\nradio:") {
        " --with-radio"
    } else {
        ""
    };
    console::print(&format!(
        "Wrote {file}. Next: simolab run {file}{flag} --out results\n"
    ))
}
