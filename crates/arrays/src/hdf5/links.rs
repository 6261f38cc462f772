//! Finds the members of a group.
//!
//! Only hard links count. A soft link leads to something that is listed under its own name, and an
//! external link leads out of the file.

use std::collections::BTreeMap;

use hdf5_reader::btree_v1::collect_btree_v1_leaves_storage;
use hdf5_reader::btree_v2::{BTreeV2Header, BTreeV2Record, collect_btree_v2_records_storage};
use hdf5_reader::fractal_heap::{FractalHeap, FractalHeapDirectBlockCache};
use hdf5_reader::io::Cursor;
use hdf5_reader::local_heap::LocalHeap;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::link::{self, LinkMessage, LinkTarget};
use hdf5_reader::messages::link_info::LinkInfoMessage;
use hdf5_reader::messages::symbol_table_msg::SymbolTableMessage;
use hdf5_reader::symbol_table::SymbolTableNode;

use super::source::Source;
use crate::error::{Fault, Result, damaged};
use crate::limits::{MAX_ARRAYS, MAX_NAME_BYTES};

/// The cache type that marks a soft link in a symbol table.
const SOFT_LINK: u32 = 2;

/// The address of each member, by name.
pub(super) type Members = BTreeMap<String, u64>;

pub(super) fn members(source: &Source, messages: &[HdfMessage]) -> Result<Members> {
    let mut members = Members::new();
    for message in messages {
        match message {
            HdfMessage::Link(link) => add_link(&mut members, link)?,
            HdfMessage::SymbolTable(table) => add_table(&mut members, source, table)?,
            HdfMessage::LinkInfo(info) if !source.is_undefined(info.fractal_heap_address) => {
                add_heap(&mut members, source, info)?;
            }
            _ => {}
        }
    }
    Ok(members)
}

fn add(members: &mut Members, name: String, address: u64) -> Result<()> {
    if name.len() > MAX_NAME_BYTES {
        return Err(Fault::TooMany(MAX_NAME_BYTES, "bytes in a name"));
    }
    if members.len() == MAX_ARRAYS {
        return Err(Fault::TooMany(MAX_ARRAYS, "entries"));
    }
    match members.insert(name, address) {
        Some(_) => Err(damaged("a group has two members of one name")),
        None => Ok(()),
    }
}

fn add_link(members: &mut Members, link: &LinkMessage) -> Result<()> {
    match link.target {
        LinkTarget::Hard { address } => add(members, link.name.clone(), address),
        _ => Ok(()),
    }
}

/// The earliest format keeps a tree of nodes, whose entries have their names in a heap.
fn add_table(members: &mut Members, source: &Source, table: &SymbolTableMessage) -> Result<()> {
    let (storage, offsets, lengths) = (source.storage(), source.offset_size, source.length_size);
    let heap = LocalHeap::parse_at_storage(storage, table.heap_address, offsets, lengths)?;
    let names = storage.read_range(heap.data_segment_address, heap.data_segment_size as usize)?;
    let root = table.btree_address;
    let nodes = collect_btree_v1_leaves_storage(storage, root, offsets, lengths, None, &[], None)?;
    for (_, address) in nodes {
        let prefix = storage.read_range(address, 8)?;
        let count = usize::from(u16::from_le_bytes([prefix[6], prefix[7]]));
        let bytes = storage.read_range(address, 8 + count * (2 * usize::from(offsets) + 24))?;
        let node = SymbolTableNode::parse(&mut Cursor::new(&bytes), offsets, lengths)?;
        for entry in node
            .entries
            .iter()
            .filter(|entry| entry.cache_type != SOFT_LINK)
        {
            let name = names
                .get(entry.link_name_offset as usize..)
                .and_then(|rest| rest.split(|byte| *byte == 0).next())
                .ok_or_else(|| damaged("a member has no name"))?;
            let name = String::from_utf8_lossy(name).into_owned();
            add(members, name, entry.object_header_address)?;
        }
    }
    Ok(())
}

/// The latest format keeps the links of a large group in a heap, with a tree for an index.
fn add_heap(members: &mut Members, source: &Source, info: &LinkInfoMessage) -> Result<()> {
    let (storage, offsets, lengths) = (source.storage(), source.offset_size, source.length_size);
    let heap = FractalHeap::parse_at_storage(storage, info.fractal_heap_address, offsets, lengths)?;
    let root = info.btree_name_index_address;
    let tree = BTreeV2Header::parse_at_storage(storage, root, offsets, lengths)?;
    let mut cache = FractalHeapDirectBlockCache::default();
    for record in
        collect_btree_v2_records_storage(storage, &tree, offsets, lengths, None, &[], None)?
    {
        if let BTreeV2Record::LinkNameHash { heap_id, .. } = record {
            let bytes =
                heap.get_object_storage_cached(&heap_id, storage, offsets, lengths, &mut cache)?;
            let link = link::parse(&mut Cursor::new(&bytes), offsets, lengths, bytes.len())?;
            add_link(members, &link)?;
        }
    }
    Ok(())
}
