//! Hardware in the loop: drives a radio session with frames, a UDP socket and a clock.
//!
//! ```text
//! frame → chips → session → port ═ tokio ═ radio ═ tokio ═ port → session → chips → frame
//! ```

mod advice;
pub(crate) mod channels;
mod chips;
mod clock;
mod driver;
pub(crate) mod frame_size;
mod meters;
mod mismatch;
mod port;
mod probe;
pub(crate) mod socket;
mod wording;

pub(crate) use chips::{ChipSource, fill_frame};
pub(crate) use driver::{Fate, RadioDriver};
pub(crate) use probe::probe;
