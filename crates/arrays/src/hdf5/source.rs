//! Gives the HDF5 parser a file's structures, within bounds.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hdf5_reader::error::Error;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::object_header::ObjectHeader;
use hdf5_reader::{Hdf5File, OpenOptions, Storage, StorageBuffer};

use crate::error::{Fault, Result, damaged};
use crate::stream::{Extent, read_range};

const MAX_HEADER_BYTES: usize = 1 << 20;
const MAX_STRUCTURE_BYTES: usize = 16 << 20;
/// Structures may point at one another many times over, so a walk is bounded by what it reads.
const MAX_WALK_BYTES: u64 = 256 << 20;

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        damaged(error)
    }
}

struct Bounded {
    file: File,
    len: u64,
    walked: AtomicU64,
}

impl Storage for Bounded {
    fn len(&self) -> u64 {
        self.len
    }

    fn read_range(&self, offset: u64, len: usize) -> std::result::Result<StorageBuffer, Error> {
        if offset.saturating_add(len as u64) > self.len {
            return Err(Error::OffsetOutOfBounds(offset));
        }
        let cost = len.max(64) as u64;
        if len > MAX_STRUCTURE_BYTES || self.walked.fetch_add(cost, Relaxed) > MAX_WALK_BYTES {
            return Err(Error::Other("its structures are too large".to_owned()));
        }
        Ok(StorageBuffer::from_vec(read_range(
            &self.file, offset, len,
        )?))
    }
}

/// An open HDF5 file. It has no means of opening the other files that it may name.
pub(super) struct Source {
    bounded: Arc<Bounded>,
    parser: Hdf5File,
    /// The bytes in an address and in a length.
    pub offset_size: u8,
    pub length_size: u8,
}

impl Source {
    pub(super) fn open(file: &File) -> Result<Self> {
        let len = file.metadata()?.len();
        let bounded = Arc::new(Bounded {
            file: file.try_clone()?,
            len,
            walked: AtomicU64::new(0),
        });
        let options = OpenOptions::default().with_max_object_header_bytes(MAX_HEADER_BYTES);
        let parser = Hdf5File::from_storage_with_options(bounded.clone(), options)?;
        let superblock = parser.superblock();
        let declared = superblock.eof_address;
        if declared > len {
            return Err(damaged(format!("it has {len} of its {declared} bytes")));
        }
        Ok(Self {
            offset_size: superblock.offset_size,
            length_size: superblock.length_size,
            bounded,
            parser,
        })
    }

    pub(super) fn file(&self) -> &File {
        &self.bounded.file
    }

    pub(super) fn storage(&self) -> &dyn Storage {
        self.parser.storage()
    }

    pub(super) fn root(&self) -> Result<u64> {
        Ok(self.parser.superblock().root_object_header_address()?)
    }

    /// Starts a new walk, with the whole allowance.
    pub(super) fn renew(&self) {
        self.bounded.walked.store(0, Relaxed);
    }

    /// Whether an address is the one that stands for none.
    pub(super) fn is_undefined(&self, address: u64) -> bool {
        hdf5_reader::io::Cursor::is_undefined_offset(address, self.offset_size)
    }

    /// The part of the file that has `len` bytes at `address`.
    pub(super) fn extent(&self, address: u64, len: u64) -> Result<Extent> {
        let start = address.saturating_add(self.parser.superblock().base_address);
        let extent = Extent::plain(start, len);
        extent.check(self.bounded.len)?;
        Ok(extent)
    }

    /// The messages that describe the object at `address`.
    pub(super) fn messages(&self, address: u64) -> std::result::Result<Vec<HdfMessage>, Error> {
        let header = ObjectHeader::parse_at_storage_with_limit(
            self.storage(),
            address,
            self.offset_size,
            self.length_size,
            MAX_HEADER_BYTES,
        )?;
        // The parser keeps every header that it resolves, so it is asked only for those that need it.
        let is_shared = |message: &HdfMessage| matches!(message, HdfMessage::Shared(_));
        if header.messages.iter().any(is_shared) {
            return Ok(self.parser.get_or_parse_header(address)?.messages.clone());
        }
        Ok(header.messages)
    }
}
