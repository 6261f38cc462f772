//! Reads NumPy's `.npy` format, versions 1 to 3.
//!
//! A file is a magic string, a version, the header's length, the header and the values.

mod header;

use std::fs::File;

use ndarray::ArrayD;
use num_complex::Complex32;

use self::header::{Header, unquoted};
use crate::error::{ArrayError, Fault, HeaderError, Result, damaged, printable};
use crate::format::NPY_MAGIC;
use crate::info::{ArrayInfo, Element, Listing, byte_len, check_axes};
use crate::number::{Encoding, Kind, Number};
use crate::selection::{Order, check_size, gather, select, shaped};
use crate::stream::{Bytes, Extent, Stream};

/// Where an array's values are, in a file or in a member of an archive.
#[derive(Debug)]
pub(crate) struct Place {
    extent: Extent,
    start: u64,
    order: Order,
    encoding: Encoding,
}

/// The whole array in the bytes of a `.npy` file, with its description.
pub fn read_npy(
    mut bytes: &[u8],
) -> std::result::Result<(ArrayInfo, ArrayD<Complex32>), ArrayError> {
    let extent = Extent::plain(0, bytes.len() as u64);
    let (info, place) = describe(&mut bytes, extent, String::new())?;
    let place = place.ok_or_else(|| Fault::Type(info.element.to_string()))?;
    check_size(&info.shape)?;
    if info.shape.contains(&0) {
        let array = shaped(info.shape.clone(), Vec::new())?;
        return Ok((info, array));
    }
    let picks: Vec<Vec<_>> = info.shape.iter().map(|len| (0..*len).collect()).collect();
    let array = take(&mut bytes, &info.shape, &place, &picks)?;
    Ok((info, array))
}

pub(crate) fn list(file: &File, len: u64) -> Result<Listing<Place>> {
    let extent = Extent::plain(0, len);
    let (info, place) = describe(&mut Stream::new(file, extent), extent, String::new())?;
    let mut listing = Listing::new();
    listing.push(info, place);
    Ok(listing)
}

pub(crate) fn read(
    file: &File,
    shape: &[usize],
    place: &Place,
    picks: &[Vec<usize>],
) -> Result<ArrayD<Complex32>> {
    let mut stream = Stream::new(file, place.extent);
    let array = take(&mut stream, shape, place, picks)?;
    stream.finish()?;
    Ok(array)
}

fn take(
    bytes: &mut impl Bytes,
    shape: &[usize],
    place: &Place,
    picks: &[Vec<usize>],
) -> Result<ArrayD<Complex32>> {
    select(shape, place.order, picks, |selection| {
        let reach = selection.reach() * place.encoding.width as u64;
        place.extent.check_reach(reach)?;
        let mut values = selection.zeros()?;
        let spans = selection.spans();
        gather(bytes, place.start, &spans, place.encoding, &mut values)?;
        Ok(values)
    })
}

/// Describes the array in `bytes`, which are those of `extent`.
pub(crate) fn describe(
    bytes: &mut impl Bytes,
    extent: Extent,
    name: String,
) -> Result<(ArrayInfo, Option<Place>)> {
    let (text, start) = header_text(bytes, extent.len)?;
    let Header {
        descr,
        fortran_order,
        shape,
    } = Header::parse(&text)?;
    check_axes(shape.len())?;
    let Some(encoding) = encoding(descr) else {
        let element = Element::Other(type_name(descr));
        return Ok((
            ArrayInfo {
                name,
                shape,
                element,
            },
            None,
        ));
    };
    let present = extent.len - start;
    if byte_len(&shape, encoding.width) != Some(present) {
        let cause = format!("its {present} bytes of data do not fit the shape {shape:?}");
        return Err(damaged(cause));
    }
    let order = match fortran_order {
        true => Order::FirstFastest,
        false => Order::LastFastest,
    };
    let element = encoding.element();
    let place = Place {
        extent,
        start,
        order,
        encoding,
    };
    Ok((
        ArrayInfo {
            name,
            shape,
            element,
        },
        Some(place),
    ))
}

/// The header's text, and the offset of the values after it.
fn header_text(bytes: &mut impl Bytes, total: u64) -> Result<(String, u64)> {
    let mut offset = 0;
    let mut take = |len: usize| -> Result<Vec<u8>> {
        if offset + len as u64 > total {
            return Err(HeaderError::CutShort.into());
        }
        offset += len as u64;
        Ok(bytes.at(offset - len as u64, len)?.to_vec())
    };
    if take(NPY_MAGIC.len())? != NPY_MAGIC {
        return Err(HeaderError::Magic.into());
    }
    let version = take(2)?;
    let len = match (version[0], version[1]) {
        (1, 0) => take(2)?,
        (2 | 3, 0) => take(4)?,
        (major, minor) => return Err(HeaderError::Version(major, minor).into()),
    };
    // Only records of many fields need a longer header than version 1 has room for.
    let ([low, high] | [low, high, 0, 0]) = len[..] else {
        return Err(HeaderError::NotPlain.into());
    };
    let mut line = take(u16::from_le_bytes([low, high]).into())?;
    if line.pop() != Some(b'\n') {
        return Err(HeaderError::Newline.into());
    }
    let text = String::from_utf8(line).map_err(|_| HeaderError::NotPlain)?;
    Ok((text, offset))
}

fn encoding(descr: &str) -> Option<Encoding> {
    let (order, code) = unquoted(descr)?.split_at_checked(1)?;
    let big_endian = match order {
        "<" => false,
        ">" => true,
        _ => return None,
    };
    let number = |kind| Number { kind, big_endian };
    match code {
        "c8" => Some(Encoding::complex(number(Kind::F32))),
        "c16" => Some(Encoding::complex(number(Kind::F64))),
        "f4" => Some(Encoding::real(number(Kind::F32))),
        "f8" => Some(Encoding::real(number(Kind::F64))),
        _ => None,
    }
}

/// NumPy's name for a simple type, and any other as it was written.
fn type_name(descr: &str) -> String {
    let simple = || {
        let (letter, width) = unquoted(descr)?.get(1..)?.split_at_checked(1)?;
        let family = match letter {
            "b" => return Some("bool".to_owned()),
            "O" => return Some("object".to_owned()),
            "S" => return Some("bytes".to_owned()),
            "U" => return Some("str".to_owned()),
            "i" => "int",
            "u" => "uint",
            "f" if matches!(width, "2" | "16") => "float",
            "c" if width == "32" => "complex",
            _ => return None,
        };
        Some(format!(
            "{family}{}",
            8 * u32::from(width.parse::<u8>().ok()?)
        ))
    };
    simple().unwrap_or_else(|| printable(descr))
}
