//! Why a file or a selection is refused.

use std::fmt::Display;
use std::io;

use crate::limits::{MAX_CHUNK_BYTES, MAX_INFLATED_BYTES, MAX_SELECTION_BYTES};

/// A refusal. Its message gives the cause and any remedy, and leaves the path to the caller.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ArrayError(#[from] Fault);

pub(crate) type Result<T> = std::result::Result<T, Fault>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error(transparent)]
    Io(io::Error),
    #[error(
        "it is {0}, not a .npy, .npz, MATLAB (v5 to v7.3) or HDF5 file; save the array with \
         numpy.save, h5py, or save -v7 in MATLAB or Octave"
    )]
    Unknown(&'static str),
    #[error("not a readable .npy file: {0}")]
    Header(#[from] HeaderError),
    #[error("the file is cut short or damaged: {0}")]
    Damaged(String),
    #[error("the array holds {0}; save it as complex64 or complex128")]
    Type(String),
    #[error("{0}")]
    Unsupported(String),
    #[error("the file has more than {0} {1}; save the array in a file of its own")]
    TooMany(usize, &'static str),
    #[error("part of the array was never written, or the file is damaged; write every value")]
    Unwritten,
    #[error("the selection does not fit the file: {0}")]
    Picks(String),
    #[error(
        "a selection of shape {0:?} takes more than {limit} GiB; select less",
        limit = MAX_SELECTION_BYTES >> 30
    )]
    LargeSelection(Vec<usize>),
    #[error("there is not enough memory for a selection of shape {0:?}; select less")]
    Memory(Vec<usize>),
    #[error(
        "the array has chunks of more than {limit} MiB; save it with smaller chunks",
        limit = MAX_CHUNK_BYTES >> 20
    )]
    LargeChunk,
    #[error(
        "more than {limit} GiB would have to be unpacked; save the array without compression, or \
         save a part of it",
        limit = MAX_INFLATED_BYTES >> 30
    )]
    Inflation,
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => damaged("its data end early"),
            io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => damaged(error),
            _ => Self::Io(error),
        }
    }
}

pub(crate) fn damaged(cause: impl Display) -> Fault {
    Fault::Damaged(printable(&cause.to_string()))
}

/// Text from a file, shortened and without control characters, for a message.
pub(crate) fn printable(text: &str) -> String {
    text.chars().filter(|c| !c.is_control()).take(200).collect()
}

/// What is wrong with the header of a `.npy` file.
#[derive(Debug, thiserror::Error)]
pub(crate) enum HeaderError {
    #[error("it ends inside its header")]
    CutShort,
    #[error("its header is not that of a plain array")]
    NotPlain,
    #[error("error parsing header: start does not match magic string")]
    Magic,
    #[error("error parsing header: unknown version number: {0}.{1}")]
    Version(u8, u8),
    #[error("error parsing header: newline missing at end of header")]
    Newline,
    #[error("error parsing header: unknown key: {0}")]
    UnknownKey(String),
    #[error("error parsing header: missing key: {0}")]
    MissingKey(&'static str),
    #[error("error parsing header: illegal value for key {0}: {1}")]
    Value(&'static str, String),
}
