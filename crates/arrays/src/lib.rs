//! Reads a numeric array, or part of one, from a NumPy, MATLAB or HDF5 file.
//!
//! [`ArrayFile::open`] knows a file by its content and lists its arrays. [`ArrayFile::read`] takes chosen
//! indices along each axis, and holds little more than its result in memory.
//!
//! Checksums are verified for every HDF5 chunk that has one, and for a zip member or a compressed MATLAB
//! variable unless most of a large one is passed over.

mod contain;
mod error;
mod file;
mod format;
mod hdf5;
mod info;
mod limits;
mod mat5;
mod npy;
mod npz;
mod number;
mod selection;
mod stream;

pub use error::ArrayError;
pub use file::ArrayFile;
pub use format::Format;
pub use info::{ArrayInfo, Element};
pub use limits::{
    MAX_ARRAYS, MAX_AXES, MAX_CHUNK_BYTES, MAX_DEPTH, MAX_INFLATED_BYTES, MAX_NAME_BYTES,
    MAX_SELECTION_BYTES,
};
pub use npy::read_npy;
