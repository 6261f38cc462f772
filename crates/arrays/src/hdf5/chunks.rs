//! Reads the chunks that a selection touches, one at a time.

use hdf5_reader::chunk_index::ChunkEntry;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::ChunkIndexing;
use num_complex::Complex32;

use super::dataset::Dataset;
use super::filters;
use super::index::Index;
use super::source::Source;
use crate::error::{Fault, Result, damaged};
use crate::info::byte_len;
use crate::limits::{DEFLATE_RATIO, MAX_CHUNK_BYTES, MAX_INFLATED_BYTES};
use crate::number::Encoding;
use crate::selection::{Selection, Span, gather};
use crate::stream::{Stream, read_range};

pub(super) struct Chunks<'a> {
    index: Index<'a>,
    filters: &'a [FilterDescription],
    encoding: Encoding,
    /// The bytes in an unpacked chunk.
    len: u64,
}

impl<'a> Chunks<'a> {
    pub(super) fn new(
        source: &'a Source,
        dataset: &Dataset<'a>,
        address: u64,
        lens: &'a [u32],
        kind: Option<&'a ChunkIndexing>,
        encoding: Encoding,
    ) -> Result<Self> {
        filters::check(dataset.filters)?;
        // The latest format gives the width of a value as one more length.
        let axes = dataset.space.dims.len();
        let fits = axes > 0 && lens.len() == axes + usize::from(kind.is_some());
        if !fits || lens.contains(&0) {
            return Err(damaged("the chunks do not fit the array"));
        }
        let chunk_shape = &lens[..axes];
        let shape: Vec<_> = chunk_shape.iter().map(|len| *len as usize).collect();
        let len = byte_len(&shape, encoding.width).ok_or(Fault::LargeChunk)?;
        if len > MAX_CHUNK_BYTES && !dataset.filters.is_empty() {
            return Err(Fault::LargeChunk);
        }
        let index = Index {
            source,
            address,
            kind,
            space: dataset.space,
            chunk_shape,
            width: encoding.width,
        };
        Ok(Self {
            index,
            filters: dataset.filters,
            encoding,
            len,
        })
    }

    pub(super) fn read(&self, selection: &Selection) -> Result<Vec<Complex32>> {
        let spans = selection.spans();
        let axes = spans.iter().zip(self.index.chunk_shape);
        let grid: Vec<_> = axes.map(|(span, len)| cut(span, *len as usize)).collect();
        let count = grid.iter().map(Vec::len).product();
        self.check_total(count)?;
        let mut values = selection.zeros()?;
        let mut batch = Batch::default();
        for number in 0..count {
            let chunk = nth_chunk(&grid, number);
            if batch.cells_with(&chunk) > self.index.cells_per_search() {
                self.read_batch(&std::mem::take(&mut batch), &mut values)?;
            }
            batch.push(chunk);
        }
        self.read_batch(&batch, &mut values)?;
        Ok(values)
    }

    /// Refuses `count` chunks if they are past the limit, or more than the file can hold.
    fn check_total(&self, count: usize) -> Result<()> {
        let total = self.len.saturating_mul(count as u64);
        let is_packed = !self.filters.is_empty();
        if is_packed && total > MAX_INFLATED_BYTES {
            return Err(Fault::Inflation);
        }
        let ratio = if is_packed { DEFLATE_RATIO } else { 1 };
        if total > self.index.source.storage().len().saturating_mul(ratio) {
            return Err(Fault::Unwritten);
        }
        Ok(())
    }

    fn read_batch(&self, batch: &Batch, values: &mut [Complex32]) -> Result<()> {
        let mut entries = self.index.find(&batch.first, &batch.last)?;
        entries.sort_unstable_by(|a, b| a.offsets.cmp(&b.offsets));
        if entries
            .windows(2)
            .any(|pair| pair[0].offsets == pair[1].offsets)
        {
            return Err(damaged("two chunks claim one place"));
        }
        for chunk in &batch.chunks {
            let corner: Vec<_> = chunk.iter().map(|span| span.first as u64).collect();
            // A fill value in place of a missing chunk would pass for data.
            let found = entries
                .binary_search_by(|entry| entry.offsets.cmp(&corner))
                .map_err(|_| Fault::Unwritten)?;
            self.read_chunk(&entries[found], chunk, values)?;
        }
        Ok(())
    }

    fn read_chunk(
        &self,
        entry: &ChunkEntry,
        chunk: &[Span],
        values: &mut [Complex32],
    ) -> Result<()> {
        let source = self.index.source;
        if self.filters.is_empty() {
            // Only some kinds of index record the length of a chunk that has no filter.
            if entry.size != 0 && entry.size != self.len {
                return Err(damaged("a chunk has the wrong length"));
            }
            let mut stream = Stream::new(source.file(), source.extent(entry.address, self.len)?);
            return gather(&mut stream, 0, chunk, self.encoding, values);
        }
        // Data that do not compress grow a little.
        if entry.size > self.len + self.len / 8 + 1024 {
            return Err(damaged("a chunk has the wrong length"));
        }
        let extent = source.extent(entry.address, entry.size)?;
        let stored = read_range(source.file(), extent.start, entry.size as usize)?;
        let width = self.encoding.width;
        let bytes = filters::unpack(
            &stored,
            self.filters,
            entry.filter_mask,
            width,
            self.len as usize,
        )?;
        gather(&mut &bytes[..], 0, chunk, self.encoding, values)
    }
}

/// Cuts a whole axis into chunks of `len`, and keeps those that have picks.
fn cut<'a>(axis: &Span<'a>, len: usize) -> Vec<Span<'a>> {
    let groups = axis.picks.chunk_by(|a, b| a.index / len == b.index / len);
    let spans = groups.map(|picks| Span {
        first: picks[0].index / len * len,
        len,
        picks,
    });
    spans.collect()
}

fn nth_chunk<'a>(grid: &[Vec<Span<'a>>], mut number: usize) -> Vec<Span<'a>> {
    let mut chunk = Vec::with_capacity(grid.len());
    for spans in grid.iter().rev() {
        chunk.push(spans[number % spans.len()]);
        number /= spans.len();
    }
    chunk.reverse();
    chunk
}

/// Chunks that lie close together, and the corners of the box around them in the grid.
#[derive(Default)]
struct Batch<'a> {
    chunks: Vec<Vec<Span<'a>>>,
    first: Vec<u64>,
    last: Vec<u64>,
}

impl<'a> Batch<'a> {
    /// The cells that the box would have with `chunk` in it.
    fn cells_with(&self, chunk: &[Span]) -> u64 {
        let corners = self.first.iter().zip(&self.last);
        cell(chunk)
            .zip(corners)
            .map(|(at, (first, last))| at.max(*last) - at.min(*first) + 1)
            .fold(1, u64::saturating_mul)
    }

    fn push(&mut self, chunk: Vec<Span<'a>>) {
        if self.chunks.is_empty() {
            self.first = cell(&chunk).collect();
            self.last = self.first.clone();
        }
        for (axis, at) in cell(&chunk).enumerate() {
            self.first[axis] = self.first[axis].min(at);
            self.last[axis] = self.last[axis].max(at);
        }
        self.chunks.push(chunk);
    }
}

/// The position of a chunk in the grid.
fn cell(chunk: &[Span]) -> impl Iterator<Item = u64> {
    chunk.iter().map(|span| (span.first / span.len) as u64)
}
