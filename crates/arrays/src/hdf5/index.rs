//! Looks chunks up in any of HDF5's six kinds of index.

use hdf5_reader::btree_v1::{BTreeV1Key, collect_btree_v1_leaves_storage};
use hdf5_reader::chunk_index::{
    ChunkEntry, collect_implicit_chunk_entries, collect_v2_chunk_entries_storage,
    single_chunk_entry,
};
use hdf5_reader::extensible_array::collect_extensible_array_chunk_entries_storage;
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::messages::dataspace::DataspaceMessage;
use hdf5_reader::messages::layout::ChunkIndexing;

use super::source::Source;
use crate::error::Result;

pub(super) struct Index<'a> {
    pub source: &'a Source,
    pub address: u64,
    /// The earliest format names none, and has a version 1 tree.
    pub kind: Option<&'a ChunkIndexing>,
    pub space: &'a DataspaceMessage,
    pub chunk_shape: &'a [u32],
    pub width: usize,
}

impl Index<'_> {
    /// The most cells of the grid of chunks that one search should cover.
    pub(super) fn cells_per_search(&self) -> u64 {
        match self.kind {
            // Every search walks the whole tree, so there should be few.
            None | Some(ChunkIndexing::BTreeV2) => 1 << 18,
            // A search costs as much as it has cells.
            _ => 1 << 10,
        }
    }

    /// The written chunks from `first` to `last` in the grid of chunks, both included.
    pub(super) fn find(&self, first: &[u64], last: &[u64]) -> Result<Vec<ChunkEntry>> {
        let Self {
            source,
            address,
            chunk_shape: chunk,
            ..
        } = *self;
        source.renew();
        let (storage, offsets, lengths) =
            (source.storage(), source.offset_size, source.length_size);
        let bounds = Some((first, last));
        let axes = chunk.len();
        let shape = &self.space.dims;
        // An index that is an array has a slot for each chunk of the largest shape allowed.
        let largest = self.space.max_dims.as_deref().unwrap_or(shape);
        Ok(match self.kind {
            None => {
                let axes_count = Some(axes as u32);
                collect_btree_v1_leaves_storage(
                    storage, address, offsets, lengths, axes_count, chunk, bounds,
                )?
                .into_iter()
                .filter_map(|(key, address)| leaf_entry(key, address, axes))
                .collect()
            }
            Some(&ChunkIndexing::SingleChunk {
                filtered_size,
                filters,
            }) => {
                vec![single_chunk_entry(address, filtered_size, filters, axes)]
            }
            Some(ChunkIndexing::Implicit) => collect_implicit_chunk_entries(
                address,
                largest,
                chunk,
                self.width,
                bounds,
                storage.len(),
            )?,
            Some(ChunkIndexing::FixedArray { .. }) => collect_fixed_array_chunk_entries_storage(
                storage, address, offsets, lengths, largest, chunk, bounds,
            )?,
            Some(ChunkIndexing::ExtensibleArray { .. }) => {
                let largest = Some(largest);
                collect_extensible_array_chunk_entries_storage(
                    storage, address, offsets, lengths, shape, largest, chunk, bounds,
                )?
            }
            Some(ChunkIndexing::BTreeV2) => collect_v2_chunk_entries_storage(
                storage,
                address,
                offsets,
                lengths,
                axes as u32,
                chunk,
                bounds,
            )?,
        })
    }
}

fn leaf_entry(key: BTreeV1Key, address: u64, axes: usize) -> Option<ChunkEntry> {
    let BTreeV1Key::RawData {
        chunk_size,
        filter_mask,
        mut offsets,
    } = key
    else {
        return None;
    };
    offsets.truncate(axes);
    Some(ChunkEntry {
        address,
        size: chunk_size.into(),
        filter_mask,
        offsets,
    })
}
