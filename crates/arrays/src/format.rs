//! Tells a file's format from its content.

use std::fmt;
use std::fs::File;

use crate::error::{Fault, Result, damaged};
use crate::stream::read_range;

pub(crate) const NPY_MAGIC: &[u8] = b"\x93NUMPY";
const HDF5_MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";

/// The format of a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// One NumPy array.
    Npy,
    /// A zip archive of NumPy arrays.
    Npz,
    /// MATLAB's own format, written as v5, v6 or v7.
    Mat5,
    /// MATLAB v7.3, which is HDF5 behind a header.
    Mat73,
    /// Any other HDF5 file.
    Hdf5,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Npy => "NumPy .npy",
            Self::Npz => "NumPy .npz",
            Self::Mat5 => "MATLAB v5 to v7",
            Self::Mat73 => "MATLAB v7.3",
            Self::Hdf5 => "HDF5",
        })
    }
}

pub(crate) fn detect(file: &File, len: u64) -> Result<Format> {
    let head = read_range(file, 0, len.min(128) as usize)?;
    if head.starts_with(NPY_MAGIC) {
        return Ok(Format::Npy);
    }
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
        return Ok(Format::Npz);
    }
    if head.starts_with(HDF5_MAGIC) {
        return Ok(Format::Hdf5);
    }
    match head.get(124..) {
        Some(b"\x00\x01IM" | b"\x01\x00MI") => return Ok(Format::Mat5),
        Some(b"\x00\x02IM" | b"\x02\x00MI") => return Ok(Format::Mat73),
        _ => {}
    }
    // HDF5 may follow a block of the user's, whose length is a power of two.
    let starts = (9..63).map(|power| 1 << power);
    for start in starts.take_while(|start| start + 8 <= len) {
        if read_range(file, start, 8)? == HDF5_MAGIC {
            return Ok(Format::Hdf5);
        }
    }
    if head.starts_with(b"MATLAB ") {
        return Err(damaged("its MATLAB header is incomplete"));
    }
    Err(Fault::Unknown(describe(&head)))
}

/// What a file that cannot be read seems to be.
fn describe(head: &[u8]) -> &'static str {
    let is_text = |byte: &u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
    match head {
        [] => "empty",
        [0x80, 2..=5, ..] => "a Python pickle",
        [0x1f, 0x8b, ..] => "compressed with gzip",
        _ if head.starts_with(b"# Created by Octave") => "in Octave's text format",
        _ if head.starts_with(b"Octave-1-") => "in Octave's binary format",
        _ if head.starts_with(b"version https://git-lfs") => "a Git LFS pointer",
        _ if head.iter().all(is_text) => "text",
        _ if is_mat4(head) => "in MATLAB's v4 format",
        _ => "in an unknown format",
    }
}

/// A v4 file has no magic. It starts with a type, two lengths, a flag and the length of a name.
fn is_mat4(head: &[u8]) -> bool {
    let ([kind, _, _, is_complex, name_len, ..], _) = head.as_chunks() else {
        return false;
    };
    [u32::from_le_bytes, u32::from_be_bytes].iter().any(|word| {
        word(*kind) < 1053 && word(*is_complex) < 2 && (2..=64).contains(&word(*name_len))
    })
}
