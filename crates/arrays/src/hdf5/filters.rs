//! Undoes the filters that a chunk went through.

use hdf5_reader::filters::apply_pipeline_with_limit;
use hdf5_reader::messages::filter_pipeline::FilterDescription;

use crate::error::{Fault, Result, damaged};

const GZIP: u16 = 1;
const SHUFFLE: u16 = 2;
const FLETCHER32: u16 = 3;
const MAX_FILTERS: usize = 4;

/// Refuses a filter that is not supported, by name.
pub(super) fn check(filters: &[FilterDescription]) -> Result<()> {
    for filter in filters {
        let name = match filter.id {
            GZIP | SHUFFLE | FLETCHER32 => continue,
            4 => "szip",
            5 => "nbit",
            6 => "scaleoffset",
            307 => "bzip2",
            32000 => "lzf",
            32001 => "blosc",
            32004 => "lz4",
            32008 => "bitshuffle",
            32015 => "zstd",
            other => &other.to_string(),
        };
        return Err(Fault::Unsupported(format!(
            "the array is packed with the HDF5 filter {name}; save it with compression=\"gzip\", or \
             convert the file with h5repack -f GZIP=4"
        )));
    }
    if filters.len() > MAX_FILTERS {
        return Err(Fault::TooMany(MAX_FILTERS, "filters on an array"));
    }
    Ok(())
}

/// The `len` bytes of a chunk. The bits of `skipped` mark filters that it did not go through.
pub(super) fn unpack(
    stored: &[u8],
    filters: &[FilterDescription],
    skipped: u32,
    width: usize,
    len: usize,
) -> Result<Vec<u8>> {
    // A byte to spare lets the inflater reach its checksum, and shows a chunk that is too long.
    let bytes = apply_pipeline_with_limit(stored, filters, skipped, width, None, Some(len + 1))?;
    if bytes.len() != len {
        return Err(damaged("a chunk has the wrong length"));
    }
    Ok(bytes)
}
