//! Received samples as SigMF files.

mod archive;
mod captures;
mod dataset;
mod path;
mod recorder;
mod session;

pub(crate) use captures::Captures;
pub(crate) use dataset::{Dataset, refusal};
pub use path::RecordingPath;
pub(crate) use recorder::{Recorder, Tap, layout};
pub(crate) use session::Session;
