//! Hardware in the loop: drives a radio session with frames, a UDP socket and a clock.
//!
//! ```text
//! frame → chips → session → port ═ tokio ═ radio ═ tokio ═ port → session → chips → frame
//! ```

mod chips;
mod clock;
mod driver;
mod port;
pub(crate) mod socket;
mod wording;

pub(crate) use chips::{ChipSource, fill_frame};
pub(crate) use driver::{Fate, RadioDriver};
