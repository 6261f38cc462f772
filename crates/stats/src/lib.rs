//! Intervals and tests for rates whose events come in bursts or with weights. It knows nothing of links.
//!
//! It serves simolab's own crates, which ask for exactly its version. Its items may change in any release.

#![doc(hidden)]

mod beta;
mod bursts;
mod folded;
mod interval;
mod normal;
mod planning;
mod rise;
mod spells;
mod weights;

pub use bursts::{Clusters, inflation};
pub use folded::Folded;
pub use interval::Rate;
pub use planning::{Advice, to_settle};
pub use rise::Reported;
pub use spells::Spells;
pub use weights::Weights;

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
