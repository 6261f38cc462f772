//! Reads an array's values: all the real parts, and then any imaginary parts.

use std::fs::File;

use ndarray::ArrayD;
use num_complex::Complex32;

use super::tag::{Elements, Tag};
use crate::error::{Result, damaged};
use crate::info::byte_len;
use crate::number::{Encoding, Number};
use crate::selection::{Order, gather, select};
use crate::stream::{Extent, Stream};

/// Where an array's values are in the extent of its variable.
#[derive(Debug)]
pub(crate) struct Place {
    pub(super) extent: Extent,
    pub(super) big_endian: bool,
    pub(super) real: Tag,
    pub(super) is_complex: bool,
    pub(super) end: u64,
}

/// How the numbers in `part` are stored, if it has one for each value of `shape`.
pub(super) fn fitting(elements: &Elements, part: &Tag, shape: &[usize]) -> Result<Number> {
    let number = elements.number(part)?;
    if byte_len(shape, number.width()) != Some(part.len) {
        let cause = format!(
            "its {} bytes of data do not fit the shape {shape:?}",
            part.len
        );
        return Err(damaged(cause));
    }
    Ok(number)
}

pub(crate) fn read(
    file: &File,
    shape: &[usize],
    place: &Place,
    picks: &[Vec<usize>],
) -> Result<ArrayD<Complex32>> {
    select(shape, Order::FirstFastest, picks, |selection| {
        let mut elements = Elements {
            stream: Stream::new(file, place.extent),
            big_endian: place.big_endian,
        };
        let spans = selection.spans();
        let mut values = selection.zeros()?;
        let real = Encoding::real(fitting(&elements, &place.real, shape)?);
        gather(
            &mut elements.stream,
            place.real.start,
            &spans,
            real,
            &mut values,
        )?;
        if place.is_complex {
            let part = elements.tag(place.real.next, place.end)?;
            let imaginary = Encoding::imaginary(fitting(&elements, &part, shape)?);
            gather(
                &mut elements.stream,
                part.start,
                &spans,
                imaginary,
                &mut values,
            )?;
        }
        elements.stream.finish()?;
        Ok(values)
    })
}
