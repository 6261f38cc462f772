//! Whole campaigns: their points, checkpoints and shards, and runs and replays of them.

mod checkpoint;
mod checkpoint_files;
mod identity;
mod merge;
mod points;
mod probe;
mod replay;
mod run;
mod shard;
mod signals;
mod sizing;
mod study;

pub use checkpoint::Checkpoints;
pub use merge::{merge, merge_with_parts};
pub use points::Campaign;
pub use replay::Replay;
pub use shard::Shard;
pub use signals::Signals;
pub use sizing::PacketTarget;
pub use study::Study;
