//! Bounds on the memory and the work that a file can ask for.

/// The most bytes of `Complex32` in one selection.
pub const MAX_SELECTION_BYTES: u64 = 1 << 30;
/// The most bytes in one unpacked HDF5 chunk.
pub const MAX_CHUNK_BYTES: u64 = 256 << 20;
/// The most bytes that are unpacked to reach a selection, or to list a file.
pub const MAX_INFLATED_BYTES: u64 = 16 << 30;
/// The most entries in a file, counting groups and entries that are not listed.
pub const MAX_ARRAYS: usize = 65_536;
/// The most axes of an array.
pub const MAX_AXES: usize = 32;
/// The most groups or structs around an array.
pub const MAX_DEPTH: usize = 32;
/// The most bytes in an array's name, with the groups or structs around it.
pub const MAX_NAME_BYTES: usize = 1024;

/// Deflate cannot unpack one byte to more than this many.
pub(crate) const DEFLATE_RATIO: u64 = 1032;
