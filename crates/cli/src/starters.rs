//! The `init` command, and the scenarios that are built into the binary for it.

use std::fs::File;
use std::io::{ErrorKind, Write};

use crate::args::InitArgs;
use crate::console;
use crate::exit::{Failure, Status};

macro_rules! starters {
    ($($name:literal)*) => {
        /// Names and texts. `starters` links to `testbed-configs`, so that `cargo package` takes the files along.
        pub(crate) const STARTERS: &[(&str, &str)] = &[$(($name, include_str!(concat!("../starters/", $name, ".yaml")))),*];
    };
}

starters! {
    "quickstart" "serm-vs-med" "free-levels" "noma-vs-tdma" "one-in-a-billion" "correlated-array"
    "low-resolution-adc" "worn-hardware" "crane-blockage" "motion-control" "hil-conducted" "hil-over-the-air"
}

pub(crate) fn init(args: &InitArgs) -> Result<Status, Failure> {
    if args.list {
        // Each starter opens with the question that it answers.
        let line = |(name, text): &(&str, &str)| {
            format!(
                "{name:<20}{}\n",
                text.lines()
                    .next()
                    .unwrap_or_default()
                    .trim_start_matches("# ")
            )
        };
        return console::print(&STARTERS.iter().map(line).collect::<String>())
            .map(|()| Status::Passed);
    }
    let (name, text) = STARTERS
        .iter()
        .find(|starter| starter.0 == args.name)
        .expect("clap checks the name");
    let file = format!("{name}.yaml");
    File::create_new(&file)
        .and_then(|mut new| new.write_all(text.as_bytes()))
        .map_err(|error| match error.kind() {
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
    .map(|()| Status::Passed)
}
