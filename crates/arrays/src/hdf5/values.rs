//! Reads a dataset's values, however they are laid out.

use std::fs::File;

use hdf5_reader::messages::layout::DataLayout;
use ndarray::ArrayD;
use num_complex::Complex32;

use super::chunks::Chunks;
use super::dataset::Dataset;
use super::source::Source;
use crate::error::{Fault, Result, damaged};
use crate::info::byte_len;
use crate::number::Encoding;
use crate::selection::{Order, Selection, gather, select};
use crate::stream::{Bytes, Stream};

/// Where a dataset's description is, and how its values are stored.
#[derive(Debug)]
pub(crate) struct Place {
    pub(super) address: u64,
    pub(super) order: Order,
    pub(super) encoding: Encoding,
}

pub(crate) fn read(
    file: &File,
    shape: &[usize],
    place: &Place,
    picks: &[Vec<usize>],
) -> Result<ArrayD<Complex32>> {
    let source = Source::open(file)?;
    let messages = source.messages(place.address)?;
    let dataset = Dataset::new(&messages).ok_or_else(|| damaged("a dataset has gone"))?;
    if dataset.is_external {
        let cause = "the array's values are in another file; save them in the HDF5 file itself";
        return Err(Fault::Unsupported(cause.to_owned()));
    }
    let encoding = place.encoding;
    let check_len = |len: u64| match byte_len(shape, encoding.width) == Some(len) {
        true => Ok(()),
        false => Err(damaged(format!(
            "its {len} bytes of data do not fit the shape {shape:?}"
        ))),
    };
    select(shape, place.order, picks, |selection| {
        match dataset.layout {
            DataLayout::Compact { data } => {
                check_len(data.len() as u64)?;
                from_block(&mut &data[..], selection, encoding)
            }
            DataLayout::Contiguous { address, .. } | DataLayout::Chunked { address, .. }
                if source.is_undefined(*address) =>
            {
                Err(Fault::Unwritten)
            }
            DataLayout::Contiguous { address, size } => {
                check_len(*size)?;
                let mut stream = Stream::new(file, source.extent(*address, *size)?);
                from_block(&mut stream, selection, encoding)
            }
            DataLayout::Chunked {
                address,
                dims,
                chunk_indexing,
                ..
            } => {
                let indexing = chunk_indexing.as_ref();
                Chunks::new(&source, &dataset, *address, dims, indexing, encoding)?.read(selection)
            }
        }
    })
}

fn from_block(
    bytes: &mut impl Bytes,
    selection: &Selection,
    encoding: Encoding,
) -> Result<Vec<Complex32>> {
    let mut values = selection.zeros()?;
    gather(bytes, 0, &selection.spans(), encoding, &mut values)?;
    Ok(values)
}
