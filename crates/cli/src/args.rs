//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use simolab_orchestrator::{Shard, Tolerances};

use crate::starters::{STARTERS, starter_names};

/// A real-time link-level testbed for noncoherent, non-orthogonal massive SIMO.
#[derive(Parser)]
#[command(
    name = "simolab",
    version,
    after_help = "\
Examples:
  simolab init
  simolab run quickstart.yaml --out results

Exit status: 0 passed, 1 a budget failed, 2 bad input, 3 inconclusive, 4 a fault while running, 130 interrupted."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Write a commented starter scenario into the current folder
    #[command(after_help = "\
Examples:
  simolab init --list
  simolab init crane-blockage")]
    Init(InitArgs),
    /// Run scenarios and judge their budgets
    #[command(after_help = "\
Examples:
  simolab run quickstart.yaml
  simolab run quickstart.yaml --set link.users.0.power=\"20 dBm\" --out results
  simolab run scenarios/ --out results
  simolab run long.yaml --out results --resume
  simolab run long.yaml --out shards/0 --shard 0/4")]
    Run(RunArgs),
    /// Show a scenario's constellations and their theory, without running it
    #[command(after_help = "\
Examples:
  simolab design quickstart.yaml --set design.method=serm-free
  simolab design quickstart.yaml --compare --target-sser 1e-9
  simolab design factory-cell.yaml --target-per 1e-9")]
    Design(DesignArgs),
    /// Validate scenarios without running them
    #[command(after_help = "\
Examples:
  simolab check scenarios/*.yaml")]
    Check(CheckArgs),
    /// Show the arrays in a .npy, .npz, .mat or HDF5 file, and what its trace is like
    #[command(after_help = "\
Examples:
  simolab inspect rays.mat
  simolab inspect wideband.h5 --set 'channel.axes=[user, antenna, subcarrier, time]' --set channel.select.subcarrier=0")]
    Inspect(InspectArgs),
    /// Test a scenario's radio with weak bursts, and say what to change
    #[command(after_help = "\
Examples:
  simolab probe hil-conducted.yaml --with-radio
  simolab probe lab.yaml --set radio.channels=2 --json

Exit status: 0 if the link locks, and 4 if it does not.")]
    Probe(ProbeArgs),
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
    /// Combine the results of `run --shard`, and judge them
    #[command(after_help = "\
Examples:
  simolab merge shards/0 shards/1 shards/2 shards/3 --out results
  simolab merge shards --json")]
    Merge(MergeArgs),
    /// Judge a report against a baseline report
    #[command(after_help = "\
Examples:
  simolab compare baseline.json results/report.json
  simolab compare baseline.json results --latency-tolerance 0.2 --out comparison")]
    Compare(CompareArgs),
    /// Write, or submit, a Slurm job array with a job that merges its shards
    #[command(after_help = "\
Examples:
  simolab slurm sweep.yaml --shards 32 --out campaign
  simolab slurm sweep.yaml --shards 32 --out campaign --partition cpu --time 2:00:00 --submit")]
    Slurm(SlurmArgs),
    /// Draw the page, the plots and the tables again from a stored report
    #[command(after_help = "\
Examples:
  simolab report results
  simolab report baseline.json --out figures")]
    Report(ReportArgs),
    /// Print the JSON Schema of scenarios, for completion in editors
    #[command(after_help = "\
Examples:
  simolab schema > simolab.schema.json

A scenario then names it in its first line:
  # yaml-language-server: $schema=simolab.schema.json")]
    Schema,
    /// Print a completion script for a shell
    #[command(after_help = "\
Examples:
  simolab completions bash > ~/.local/share/bash-completion/completions/simolab
  simolab completions fish > ~/.config/fish/completions/simolab.fish")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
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
    /// Keep the results in this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Replace earlier results. Files that simolab did not write are never replaced
    #[arg(long)]
    pub(crate) overwrite: bool,
}

#[derive(Args)]
pub(crate) struct InitArgs {
    /// The starter to write, as NAME.yaml
    #[arg(default_value = STARTERS[0].0, value_parser = starter_names())]
    pub(crate) name: String,
    /// Name the starters, each with the question that it answers
    #[arg(long, conflicts_with = "name")]
    pub(crate) list: bool,
}

#[derive(Args)]
pub(crate) struct InspectArgs {
    /// The file, which is known by its content
    pub(crate) file: PathBuf,
    /// Choose the trace, with channel.variable, channel.axes or channel.select
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
    /// Print JSON, and nothing else, on standard output
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
pub(crate) struct ReportArgs {
    /// A report, or a folder with a report.json
    pub(crate) report: PathBuf,
    /// Write here. By default the folder of a report.json, or for NAME.json a folder NAME beside it
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Replace a page that another report left there
    #[arg(long)]
    pub(crate) overwrite: bool,
}

#[derive(Args)]
pub(crate) struct RunArgs {
    /// Scenario files, or folders of them
    #[arg(required = true)]
    pub(crate) scenarios: Vec<PathBuf>,
    /// Go on from the checkpoint in the --out folder, if there is one
    #[arg(long, requires = "out", conflicts_with_all = ["overwrite", "record"])]
    pub(crate) resume: bool,
    /// Run only part I of N, counting from 0, for `merge`
    #[arg(long, value_name = "I/N", requires = "out", conflicts_with = "record")]
    pub(crate) shard: Option<Shard>,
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
    /// Find the fewest antennas for this packet error rate, by runs on the scenario's own channel
    #[arg(long, value_name = "X", value_parser = probability, conflicts_with = "target_sser")]
    pub(crate) target_per: Option<f64>,
    /// Set all methods and TDMA side by side, or with --target-per the sizes of group and TDMA
    #[arg(long)]
    pub(crate) compare: bool,
    #[command(flatten)]
    pub(crate) common: Common,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct CheckArgs {
    /// Scenario files, or folders of them
    #[arg(required = true)]
    pub(crate) scenarios: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) common: Common,
}

#[derive(Args)]
pub(crate) struct ProbeArgs {
    /// The scenario file
    pub(crate) scenario: PathBuf,
    /// Override a scenario key; `null` removes it
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
    /// Print JSON, and nothing else, on standard output
    #[arg(long)]
    pub(crate) json: bool,
    /// Start `simolab radio` in a process of its own for the length of the test
    #[arg(long)]
    pub(crate) with_radio: bool,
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
    /// A .sigmf archive, either file of a recording, or their common stem
    pub(crate) recording: PathBuf,
    #[command(flatten)]
    pub(crate) common: Common,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct MergeArgs {
    /// The --out folder of each shard, or a folder that holds them
    #[arg(required = true, value_name = "DIR")]
    pub(crate) folders: Vec<PathBuf>,
    /// Print JSON, and nothing else, on standard output
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct CompareArgs {
    /// The baseline: a report, or a folder with a report.json
    pub(crate) old: PathBuf,
    /// The report to judge
    pub(crate) new: PathBuf,
    /// The chance that an unchanged link is flagged, over all its error rates
    #[arg(long, value_name = "P", value_parser = probability, default_value_t = Tolerances::default().alpha)]
    pub(crate) alpha: f64,
    /// The fraction by which latency may rise, such as 0.2 or 20%
    #[arg(long, value_name = "X", value_parser = fraction, default_value_t = Tolerances::default().latency)]
    pub(crate) latency_tolerance: f64,
    /// Pass an error rate only if a rise of this size is ruled out, such as 0.2 or 20%
    #[arg(long, value_name = "X", value_parser = fraction)]
    pub(crate) max_rise: Option<f64>,
    /// Judge the 99th percentile of latency as well as the median
    #[arg(long)]
    pub(crate) tail: bool,
    /// Print JSON, and nothing else, on standard output
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct SlurmArgs {
    /// The scenario file, on a file system that the nodes share
    pub(crate) scenario: PathBuf,
    /// The number of tasks, which go into as many arrays as the cluster needs
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(Shard::MAX_COUNT)))]
    pub(crate) shards: u32,
    /// The folder for the scripts, the shards and the merged results
    #[arg(long, value_name = "DIR")]
    pub(crate) out: PathBuf,
    /// Discard an earlier campaign in that folder
    #[arg(long)]
    pub(crate) overwrite: bool,
    /// Override a scenario key; `null` removes it
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
    /// The cores of each task
    #[arg(long, value_name = "N", default_value = "1")]
    pub(crate) threads: NonZeroUsize,
    /// Passed on to sbatch
    #[arg(long)]
    pub(crate) partition: Option<String>,
    /// Passed on to sbatch: the time limit of each job
    #[arg(long)]
    pub(crate) time: Option<String>,
    /// Passed on to sbatch
    #[arg(long)]
    pub(crate) account: Option<String>,
    /// Submit the jobs as well as writing their scripts
    #[arg(long)]
    pub(crate) submit: bool,
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    const HINT: &str =
        "give a fraction from 0 to 1, such as 0.2, or a percentage, such as 20% or 300%";
    let percentage = text.strip_suffix('%');
    let value: f64 = percentage
        .unwrap_or(text)
        .trim()
        .parse()
        .map_err(|_| HINT)?;
    match percentage {
        Some(_) if value.is_finite() && value >= 0.0 => Ok(value / 100.0),
        // A bare 20 is more likely meant as 20% than as 2000%.
        None if (0.0..=1.0).contains(&value) => Ok(value),
        _ => Err(HINT),
    }
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| 0.0 < *value && *value < 1.0)
        .ok_or("give a number between 0 and 1, such as 0.01 or 1e-9")
}
