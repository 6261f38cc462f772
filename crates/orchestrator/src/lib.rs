//! Runs simolab scenarios and judges them against their budgets.
//!
//! A [`Source`] is a scenario's text. A [`Campaign`] is that scenario checked and designed, with one
//! point for each combination of its sweep. Running it gives a [`Report`].
//!
//! A scenario can also name detectors, channels and more of your own: see [`parts`].
//!
//! Counts follow from the scenario alone: they are the same for any number of threads, in batch and in
//! real time. Once a real-time run has started, its stages take no lock, allocate nothing and print
//! nothing. Memory does not depend on the number of symbols.
//!
//! ```
//! use simolab_orchestrator::{Campaign, RunOptions, Source, report::Verdict};
//!
//! let text = "
//! link:
//!   antennas: 128
//!   noise_power: 10 mW
//!   users: [{ power: 25 dBm }, { power: 25 dBm }]
//! run: { symbols: 20_000 }
//! budgets: { sser: 1e-2 }
//! ";
//! let campaign = Campaign::new(Source::from_bytes(text.as_bytes(), "example.yaml".as_ref())?)?;
//! let report = campaign.run(&RunOptions::default(), &mut |_progress| {});
//! assert_eq!(report.verdict, Some(Verdict::Pass));
//! # Ok::<(), simolab_orchestrator::ScenarioError>(())
//! ```

// Each floor uses only those below it. From the top:
mod software_radio;

mod campaign;

mod assess;

mod batch;
mod realtime;

mod groups;
mod hil;
mod options;
mod recording;
mod stages;

mod measure;

mod plan;

pub mod parts;

mod traces;

mod control;
mod limits;
mod lock;
pub mod report;
mod source;
mod store;

pub use assess::{Change, Comparison, Tolerances};
pub use campaign::{
    Campaign, Checkpoints, PacketTarget, Replay, Shard, Signals, Study, merge, merge_with_parts,
};
pub use control::{Interrupt, Live, Progress};
pub use lock::FolderLock;
pub use options::RunOptions;
pub use parts::scenario_schema;
pub use recording::RecordingPath;
pub use report::Report;
use simolab_scenario as scenario;
pub use software_radio::SoftwareRadio;
pub use source::{ScenarioError, Source};
pub use store::{StoreError, write_atomically};
pub use traces::inspect;

/// Property tests run the same cases every time.
#[cfg(test)]
fn seeded_cases() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// The plan of two binary users at N = 128, with `overrides`.
#[cfg(test)]
fn test_plan(overrides: &[&str]) -> plan::Plan {
    let text = "link: { antennas: 128, noise_power: 10 mW, users: [{ power: 316 mW }, { power: 316 mW }] }";
    let mut source = Source::from_bytes(text.as_bytes(), "test.yaml".as_ref()).unwrap();
    overrides
        .iter()
        .for_each(|assignment| source.set(assignment).unwrap());
    Campaign::new(source).unwrap().points.remove(0)
}
