//! Opens a file, and hands it to the reader of its format.

use std::fs::{self, File};
use std::path::Path;

use ndarray::ArrayD;
use num_complex::Complex32;

use crate::contain::contain;
use crate::error::{ArrayError, Fault, Result};
use crate::format::{self, Format};
use crate::info::{ArrayInfo, Listing};
use crate::{hdf5, mat5, npy, npz};

/// An open file of arrays.
#[derive(Debug)]
pub struct ArrayFile {
    file: File,
    format: Format,
    contents: Contents,
}

#[derive(Debug)]
enum Contents {
    NumPy(Listing<npy::Place>),
    Mat5(Listing<mat5::Place>),
    Hdf5(Listing<hdf5::Place>),
}

impl ArrayFile {
    /// Opens the file at `path`, whatever its name, and lists its arrays.
    pub fn open(path: &Path) -> std::result::Result<Self, ArrayError> {
        let (file, len) = open_regular(path)?;
        let format = format::detect(&file, len)?;
        let contents = match format {
            Format::Npy => Contents::NumPy(npy::list(&file, len)?),
            Format::Npz => Contents::NumPy(contain(|| npz::list(&file, len))?),
            Format::Mat5 => Contents::Mat5(mat5::list(&file, len)?),
            Format::Mat73 | Format::Hdf5 => Contents::Hdf5(contain(|| hdf5::list(&file, format))?),
        };
        Ok(Self {
            file,
            format,
            contents,
        })
    }

    /// The format that the content showed.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The arrays: by name in an HDF5 or v7.3 file, and otherwise in the file's order.
    pub fn arrays(&self) -> &[ArrayInfo] {
        match &self.contents {
            Contents::NumPy(listing) => &listing.arrays,
            Contents::Mat5(listing) => &listing.arrays,
            Contents::Hdf5(listing) => &listing.arrays,
        }
    }

    /// Reads from the array at position `array` in [`Self::arrays`].
    ///
    /// `picks` has, for each axis, the indices to take, in any order and with any repeats. The result is in
    /// standard layout, and its axis `i` has length `picks[i].len()`.
    pub fn read(
        &mut self,
        array: usize,
        picks: &[Vec<usize>],
    ) -> std::result::Result<ArrayD<Complex32>, ArrayError> {
        let values = match &self.contents {
            Contents::NumPy(listing) => {
                let (info, place) = listing.get(array)?;
                npy::read(&self.file, &info.shape, place, picks)
            }
            Contents::Mat5(listing) => {
                let (info, place) = listing.get(array)?;
                mat5::read(&self.file, &info.shape, place, picks)
            }
            Contents::Hdf5(listing) => {
                let (info, place) = listing.get(array)?;
                contain(|| hdf5::read(&self.file, &info.shape, place, picks))
            }
        };
        Ok(values?)
    }
}

/// The file and its length. Its kind is checked first, since opening a FIFO waits for a writer.
fn open_regular(path: &Path) -> Result<(File, u64)> {
    let metadata = fs::metadata(path).map_err(Fault::Io)?;
    if metadata.is_dir() {
        return Err(Fault::Unknown("a directory"));
    }
    if !metadata.is_file() {
        return Err(Fault::Unknown("a pipe, socket or device"));
    }
    Ok((File::open(path).map_err(Fault::Io)?, metadata.len()))
}
