//! Speed as ratios within one run. `cargo bench` runs every section; `cargo bench -- NAME...` runs some.
//!
//! `docs/performance.md` describes the workload and the method.

mod batch;
mod designs;
mod harness;
mod hil;
mod plain;

use std::process::ExitCode;

const SECTIONS: &[(&str, fn())] = &[
    ("batch", batch::against_plain_rust),
    ("channels", batch::channels),
    ("designs", designs::free_designs),
    ("hil", hil::against_an_echo),
];

fn main() -> ExitCode {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if let Some(unknown) = chosen.iter().find(|name| SECTIONS.iter().all(|section| section.0 != *name)) {
        let names: Vec<&str> = SECTIONS.iter().map(|section| section.0).collect();
        eprintln!("there is no section `{unknown}`; the sections are: {}", names.join(", "));
        return ExitCode::from(2);
    }
    for (name, run) in SECTIONS {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            println!("\n== {name}");
            run();
        }
    }
    ExitCode::SUCCESS
}
