//! Gathers chosen indices of an array in the order in which its values are stored.

use ndarray::ArrayD;
use num_complex::Complex32;

use crate::error::{Fault, Result};
use crate::info::byte_len;
use crate::limits::MAX_SELECTION_BYTES;
use crate::number::Encoding;
use crate::stream::Bytes;

/// Which axis changes fastest in the file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Order {
    LastFastest,
    FirstFastest,
}

/// An index along a stored axis, and what it adds to a value's offset in the result.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pick {
    pub index: usize,
    pub target: usize,
}

/// The part of one stored axis that a block of values covers, and the picks inside it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span<'a> {
    pub first: usize,
    pub len: usize,
    pub picks: &'a [Pick],
}

/// The indices to take from an array. None of its axes is empty.
pub(crate) struct Selection<'a> {
    picks: &'a [Vec<usize>],
    /// For each stored axis, slowest first: its length, and its distinct picks in rising order.
    axes: Vec<(usize, Vec<Pick>)>,
    /// For each axis of the result: pairs of a position that is read and one that repeats it.
    repeats: Vec<Vec<(usize, usize)>>,
}

/// Refuses a result of `shape` if it is past the limit.
pub(crate) fn check_size(shape: &[usize]) -> Result<()> {
    match byte_len(shape, size_of::<Complex32>()) {
        Some(..=MAX_SELECTION_BYTES) => Ok(()),
        _ => Err(Fault::LargeSelection(shape.to_vec())),
    }
}

/// The array of `shape` with `values` in standard layout.
pub(crate) fn shaped(shape: Vec<usize>, values: Vec<Complex32>) -> Result<ArrayD<Complex32>> {
    ArrayD::from_shape_vec(&shape[..], values).map_err(|_| Fault::LargeSelection(shape))
}

/// Takes `picks` from an array of `shape`, with `gather` to fetch the values.
pub(crate) fn select(
    shape: &[usize],
    order: Order,
    picks: &[Vec<usize>],
    gather: impl FnOnce(&Selection) -> Result<Vec<Complex32>>,
) -> Result<ArrayD<Complex32>> {
    let lens: Vec<_> = picks.iter().map(Vec::len).collect();
    check_size(&lens)?;
    check_picks(shape, picks)?;
    if lens.contains(&0) {
        return shaped(lens, Vec::new());
    }
    let selection = Selection::new(shape, order, picks);
    let mut values = gather(&selection)?;
    selection.fill_repeats(&mut values);
    shaped(lens, values)
}

fn check_picks(shape: &[usize], picks: &[Vec<usize>]) -> Result<()> {
    if picks.len() != shape.len() {
        let cause = format!("it has {} axes, and the array {}", picks.len(), shape.len());
        return Err(Fault::Picks(cause));
    }
    for (axis, (len, picks)) in shape.iter().zip(picks).enumerate() {
        if let Some(index) = picks.iter().find(|index| *index >= len) {
            let cause = format!("index {index} is past axis {axis}, of length {len}");
            return Err(Fault::Picks(cause));
        }
    }
    Ok(())
}

impl<'a> Selection<'a> {
    fn new(shape: &[usize], order: Order, picks: &'a [Vec<usize>]) -> Self {
        let mut axes = Vec::new();
        let mut repeats = Vec::new();
        let mut stride: usize = picks.iter().map(Vec::len).product();
        for (len, indices) in shape.iter().zip(picks) {
            stride /= indices.len();
            let targets = (0..).step_by(stride);
            let pick = |(&index, target)| Pick { index, target };
            let mut distinct: Vec<_> = indices.iter().zip(targets).map(pick).collect();
            distinct.sort_unstable_by_key(|pick| pick.index);
            let mut copies = Vec::new();
            distinct.dedup_by(|pick, kept| {
                let is_repeat = pick.index == kept.index;
                if is_repeat {
                    copies.push((kept.target, pick.target));
                }
                is_repeat
            });
            axes.push((*len, distinct));
            repeats.push(copies);
        }
        if order == Order::FirstFastest {
            axes.reverse();
        }
        Self {
            picks,
            axes,
            repeats,
        }
    }

    /// Room for the result.
    pub(crate) fn zeros(&self) -> Result<Vec<Complex32>> {
        let lens = || self.picks.iter().map(Vec::len);
        let count = lens().product();
        let mut values = Vec::new();
        values
            .try_reserve_exact(count)
            .map_err(|_| Fault::Memory(lens().collect()))?;
        values.resize(count, Complex32::ZERO);
        Ok(values)
    }

    /// The whole array as one block.
    pub(crate) fn spans(&self) -> Vec<Span<'_>> {
        let spans = self.axes.iter().map(|(len, picks)| Span {
            first: 0,
            len: *len,
            picks,
        });
        spans.collect()
    }

    /// How many stored values there are up to the last one that is taken.
    pub(crate) fn reach(&self) -> u64 {
        let last = self.axes.iter().fold(0, |offset, (len, picks)| {
            offset * *len as u64 + picks.last().map_or(0, |pick| pick.index as u64)
        });
        last + 1
    }

    fn fill_repeats(&self, values: &mut [Complex32]) {
        let mut block_len = values.len();
        for (indices, copies) in self.picks.iter().zip(&self.repeats) {
            let stride = block_len / indices.len();
            if !copies.is_empty() {
                for block in values.chunks_exact_mut(block_len) {
                    for &(from, to) in copies {
                        block.copy_within(from..from + stride, to);
                    }
                }
            }
            block_len = stride;
        }
    }
}

/// Decodes the picks of the block that starts at `start` in `bytes` into `values`.
///
/// The caller has checked that the block's end does not overflow.
pub(crate) fn gather(
    bytes: &mut impl Bytes,
    start: u64,
    spans: &[Span],
    encoding: Encoding,
    values: &mut [Complex32],
) -> Result<()> {
    let width = encoding.width;
    let Some((span, inner)) = spans.split_first() else {
        encoding.decode(bytes.at(start, width)?, &mut values[0]);
        return Ok(());
    };
    let stride = inner
        .iter()
        .fold(width as u64, |stride, span| stride * span.len as u64);
    for pick in span.picks {
        let offset = start + (pick.index - span.first) as u64 * stride;
        if inner.is_empty() {
            encoding.decode(bytes.at(offset, width)?, &mut values[pick.target]);
        } else {
            gather(bytes, offset, inner, encoding, &mut values[pick.target..])?;
        }
    }
    Ok(())
}
