//! Hardware in the loop: frames out to a radio over UDP, and back.
//!
//! ```text
//! uplink → flow control → port ═ tokio ═ radio ═ tokio ═ port → reassembly → downlink
//! ```

mod downlink;
mod faults;
mod flow;
mod link;
mod port;
mod slips;
mod socket;
mod software;
mod uplink;

pub(crate) use downlink::{Content, Downlink};
pub(crate) use link::{Link, News};
pub use software::SoftwareRadio;

/// Frames take the lower half of the burst IDs, in a cycle. Probes, which carry nothing, take the upper.
const FRAME_IDS: u64 = simolab_phy::BurstFormat::IDS as u64 / 2;
