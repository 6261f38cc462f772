//! Lists NumPy's `.npz` format, a zip archive of `.npy` files.

use std::fs::File;
use std::io::BufReader;

use zip::{CompressionMethod, ZipArchive};

use crate::error::{Fault, HeaderError, Result, damaged};
use crate::info::Listing;
use crate::npy;
use crate::stream::{Extent, Packing, Stream, read_range};

/// The record that ends an archive has 22 bytes and a comment.
const MAX_END_RECORD: u64 = 22 + u16::MAX as u64;

pub(crate) fn list(file: &File, len: u64) -> Result<Listing<npy::Place>> {
    check_end(file, len)?;
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let mut listing = Listing::new();
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(member.name_raw());
        listing.visit(&name, 0)?;
        let Some(name) = name.strip_suffix(".npy") else {
            continue;
        };
        // macOS adds a member of metadata beside each file that it zips.
        if name.starts_with("__MACOSX/") {
            continue;
        }
        let packing = match member.compression() {
            CompressionMethod::STORE if !member.encrypted() => Packing::Plain,
            CompressionMethod::DEFLATE if !member.encrypted() => Packing::Deflate,
            _ => return Err(unsupported_packing()),
        };
        let extent = Extent {
            start: member
                .data_start()
                .ok_or_else(|| damaged("a member has no data"))?,
            stored_len: member.compressed_size(),
            packing,
            len: member.size(),
            crc: Some(member.crc32()),
        };
        extent.check(len)?;
        members.push((name.to_owned(), extent));
    }
    if members.is_empty() && !archive.is_empty() {
        return Err(Fault::Unknown("a zip archive of other files"));
    }
    for (name, extent) in members {
        match npy::describe(&mut Stream::new(file, extent), extent, name.clone()) {
            Ok((info, place)) => listing.push(info, place),
            Err(Fault::Header(HeaderError::NotPlain)) => listing.push_opaque(name, "records"),
            Err(fault) => return Err(fault),
        }
    }
    Ok(listing)
}

/// Spares a search of the whole file for a directory that was cut off.
fn check_end(file: &File, len: u64) -> Result<()> {
    let tail_len = len.min(MAX_END_RECORD);
    let tail = read_range(file, len - tail_len, tail_len as usize)?;
    if !tail.windows(4).rev().any(|bytes| bytes == b"PK\x05\x06") {
        return Err(damaged("the archive's directory is missing"));
    }
    Ok(())
}

fn unsupported_packing() -> Fault {
    let cause = "the archive is encrypted, or compressed by another method than deflate";
    Fault::Unsupported(format!("{cause}; save it with numpy.savez_compressed"))
}
