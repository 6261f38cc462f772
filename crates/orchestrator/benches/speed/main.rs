//! Speed as ratios within one run. `ci/bench.sh` installs the peers and runs every section, or those named.
//!
//! `docs/performance.md` describes the workload and the method.

mod batch;
mod designs;
mod detector;
mod direct;
mod harness;
mod hil;
mod peers;
mod plain;
mod realtime;
mod release;

use std::process::ExitCode;

const SECTIONS: &[(&str, fn())] = &[
    ("batch", batch::against_plain_rust),
    ("release", release::one_core),
    ("numpy", batch::against_numpy),
    ("threads", batch::two_threads),
    ("antennas", batch::antennas),
    ("memory", batch::memory),
    ("channels", batch::channels),
    ("schemes", batch::schemes),
    ("direct", direct::against_waveforms),
    ("detector", detector::against_volk),
    ("realtime", realtime::rates),
    ("lanes", realtime::sixteen_cores),
    ("latency", realtime::latency),
    ("designs", designs::free_designs),
    ("groups", designs::groups),
    ("hil", hil::against_an_echo),
];

fn main() -> ExitCode {
    let chosen: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    if let Some(unknown) = chosen
        .iter()
        .find(|name| SECTIONS.iter().all(|section| section.0 != *name))
    {
        let names: Vec<&str> = SECTIONS.iter().map(|section| section.0).collect();
        eprintln!(
            "there is no section `{unknown}`; the sections are: {}",
            names.join(", ")
        );
        return ExitCode::from(2);
    }
    let host = harness::campaign(&[]).design().host;
    println!(
        "{}, {} cores, {}",
        host.cpu.unwrap_or(host.arch),
        host.cores,
        host.simd
    );
    for (name, run) in SECTIONS {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            println!("\n== {name}");
            run();
        }
    }
    ExitCode::SUCCESS
}
