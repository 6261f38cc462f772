//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

/// A real-time link-level testbed for noncoherent, non-orthogonal massive SIMO.
#[derive(Parser)]
#[command(
    name = "simolab",
    version,
    after_help = "\
Exit status: 0 passed, 1 a budget failed, 2 bad input, 3 inconclusive, 4 a fault while running, 130 interrupted."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run a scenario and judge its budgets
    #[command(after_help = "\
Examples:
  simolab run quickstart.yaml
  simolab run quickstart.yaml --set link.users.0.power=\"20 dBm\" --out results")]
    Run(RunArgs),
    /// Show a scenario's constellations and their theory, without running it
    #[command(after_help = "\
Examples:
  simolab design quickstart.yaml --set design.method=serm-free
  simolab design quickstart.yaml --compare --target-sser 1e-9")]
    Design(DesignArgs),
    /// Validate scenarios without running them
    #[command(after_help = "\
Examples:
  simolab check scenarios/*.yaml")]
    Check(CheckArgs),
    /// Be the software radio at the far end of a scenario's UDP link
    #[command(after_help = "\
Examples:
  simolab radio hil-conducted.yaml --set radio.software.loss_to_radio=0.01")]
    Radio(RadioArgs),
    /// Run the receiver on a SigMF recording
    #[command(after_help = "\
Examples:
  simolab replay session.sigmf-meta --set detector.thresholds=midpoint")]
    Replay(ReplayArgs),
}

/// What every command that reads a scenario takes.
#[derive(Args)]
pub(crate) struct Common {
    /// Override a scenario key; `null` removes it
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
    /// Print JSON, and nothing else, on standard output
    #[arg(long)]
    pub(crate) json: bool,
    /// Use at most this many worker threads
    #[arg(long, value_name = "N")]
    pub(crate) threads: Option<NonZeroUsize>,
}

#[derive(Args)]
pub(crate) struct Output {
    /// Keep report.json and the other results in this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Replace earlier results
    #[arg(long)]
    pub(crate) overwrite: bool,
}

#[derive(Args)]
pub(crate) struct RunArgs {
    /// The scenario file
    pub(crate) scenario: PathBuf,
    /// Write the received samples to PATH.sigmf-data and PATH.sigmf-meta
    #[arg(long, value_name = "PATH")]
    pub(crate) record: Option<PathBuf>,
    /// Start `simolab radio` in a process of its own for the length of the run
    #[arg(long)]
    pub(crate) with_radio: bool,
    #[command(flatten)]
    pub(crate) common: Common,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct DesignArgs {
    /// The scenario file
    pub(crate) scenario: PathBuf,
    /// Find the fewest antennas, and the least power, for this SSER
    #[arg(long, value_name = "X", value_parser = probability)]
    pub(crate) target_sser: Option<f64>,
    /// Set all methods, and TDMA, side by side
    #[arg(long)]
    pub(crate) compare: bool,
    #[command(flatten)]
    pub(crate) common: Common,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct CheckArgs {
    /// The scenario files
    #[arg(required = true)]
    pub(crate) scenarios: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) common: Common,
}

#[derive(Args)]
pub(crate) struct RadioArgs {
    /// The scenario file
    pub(crate) scenario: PathBuf,
    /// Override a scenario key; `null` removes it
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
    /// Stop when standard input closes, as it does when the parent process ends
    #[arg(long)]
    pub(crate) until_eof: bool,
}

#[derive(Args)]
pub(crate) struct ReplayArgs {
    /// Either file of the recording, or their common stem
    pub(crate) recording: PathBuf,
    #[command(flatten)]
    pub(crate) common: Common,
    #[command(flatten)]
    pub(crate) output: Output,
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| 0.0 < *value && *value < 1.0)
        .ok_or("give a number between 0 and 1, such as 1e-9")
}
