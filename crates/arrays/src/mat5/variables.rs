//! Lists the numeric variables of a file, and the numeric fields of its scalar structs.

use std::fs::File;

use super::tag::{COMPRESSED, Elements, MATRIX, Tag};
use super::values::{Place, fitting};
use crate::error::{Fault, Result, damaged};
use crate::info::{ArrayInfo, Element, Listing, check_axes};
use crate::limits::{MAX_INFLATED_BYTES, MAX_NAME_BYTES};
use crate::stream::{Extent, Packing, Stream, read_range};

const HEADER_LEN: u64 = 128;

const STRUCT: u32 = 2;
const DOUBLE: u32 = 6;
const SINGLE: u32 = 7;
const INT8: u32 = 8;
const UINT64: u32 = 15;
const INTEGERS: [&str; 8] = [
    "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64",
];

const LOGICAL: u32 = 0x200;
const COMPLEX: u32 = 0x800;

pub(crate) fn list(file: &File, len: u64) -> Result<Listing<Place>> {
    let big_endian = read_range(file, HEADER_LEN - 2, 2)? == b"MI";
    let elements = |extent| Elements {
        stream: Stream::new(file, extent),
        big_endian,
    };
    let mut listing = Listing::new();
    let mut inflated = 0;
    let mut outer = elements(Extent::plain(0, len));
    let mut offset = HEADER_LEN;
    while offset < len {
        listing.visit("", 0)?;
        let tag = outer.tag(offset, len)?;
        let mut extent = Extent::plain(offset, tag.end() - offset);
        offset = tag.next;
        if tag.kind == COMPRESSED {
            // A compressed element has no padding, and only the tag inside tells its unpacked length.
            offset = tag.end();
            extent = Extent::plain(tag.start, tag.len);
            extent.packing = Packing::Zlib;
            extent.len = 8;
            extent.len = elements(extent).tag(0, u64::MAX)?.end();
        }
        extent.check(len)?;
        let mut variable = Variable {
            elements: elements(extent),
            extent,
            listing: &mut listing,
            inflated: &mut inflated,
        };
        variable.matrix(0, extent.len, None, 0)?;
    }
    Ok(listing)
}

/// One variable that is being listed.
struct Variable<'a> {
    elements: Elements<'a>,
    extent: Extent,
    listing: &'a mut Listing<Place>,
    /// The declared bytes of the file's compressed structs, whose fields are found by unpacking them.
    inflated: &'a mut u64,
}

impl Variable<'_> {
    /// Lists the matrix at `offset`, and returns the offset after it. A struct's field has a `path`.
    fn matrix(&mut self, offset: u64, end: u64, path: Option<String>, depth: usize) -> Result<u64> {
        let matrix = self.elements.tag(offset, end)?;
        if matrix.kind != MATRIX {
            return Err(damaged("a variable is not a matrix"));
        }
        if matrix.len == 0 {
            return Ok(matrix.next);
        }
        let end = matrix.end();
        let flags_tag = self.elements.tag(matrix.start, end)?;
        let flags = self.elements.word(flags_tag.start)?;
        let class = flags & 0xff;
        if !matches!(class, STRUCT | DOUBLE..=UINT64) {
            return Ok(matrix.next);
        }
        let shape_tag = self.elements.tag(flags_tag.next, end)?;
        let shape = self.shape(&shape_tag)?;
        let name_tag = self.elements.tag(shape_tag.next, end)?;
        let name = match path {
            Some(path) => path,
            None => self.name(name_tag.start, name_tag.len)?,
        };
        // The one variable without a name is MATLAB's store for its objects.
        if name.is_empty() {
            return Ok(matrix.next);
        }
        if class != STRUCT {
            let element = element(flags);
            let info = ArrayInfo {
                name,
                shape,
                element,
            };
            self.numeric(info, name_tag.next, end)?;
        } else if shape.iter().all(|len| *len == 1) {
            self.fields(&name, name_tag.next, end, depth)?;
        }
        Ok(matrix.next)
    }

    fn shape(&mut self, tag: &Tag) -> Result<Vec<usize>> {
        let axes = tag.len / 4;
        check_axes(axes as usize)?;
        (0..axes)
            .map(|axis| Ok(self.elements.word(tag.start + 4 * axis)? as usize))
            .collect()
    }

    fn name(&mut self, offset: u64, len: u64) -> Result<String> {
        if len > MAX_NAME_BYTES as u64 {
            return Err(Fault::TooMany(MAX_NAME_BYTES, "bytes in a name"));
        }
        self.elements.text(offset, len as usize)
    }

    fn numeric(&mut self, info: ArrayInfo, offset: u64, end: u64) -> Result<()> {
        if matches!(info.element, Element::Other(_)) {
            self.listing.push(info, None);
            return Ok(());
        }
        let real = self.elements.tag(offset, end)?;
        fitting(&self.elements, &real, &info.shape)?;
        let is_complex = info.element.is_complex();
        if is_complex != (real.next < end) {
            return Err(damaged("an array's parts do not fit its type"));
        }
        let place = Place {
            extent: self.extent,
            big_endian: self.elements.big_endian,
            real,
            is_complex,
            end,
        };
        self.listing.push(info, Some(place));
        Ok(())
    }

    fn fields(&mut self, parent: &str, offset: u64, end: u64, depth: usize) -> Result<()> {
        if depth == 0 && self.extent.packing != Packing::Plain {
            *self.inflated += self.extent.len;
            if *self.inflated > MAX_INFLATED_BYTES {
                return Err(Fault::Inflation);
            }
        }
        let width_tag = self.elements.tag(offset, end)?;
        let width = u64::from(self.elements.word(width_tag.start)?);
        let names_tag = self.elements.tag(width_tag.next, end)?;
        let mut names = Vec::new();
        for field in 0..names_tag.len.checked_div(width).unwrap_or(0) {
            let name = self.name(names_tag.start + field * width, width)?;
            let name = format!("{parent}.{name}");
            self.listing.visit(&name, depth + 1)?;
            names.push(name);
        }
        let mut offset = names_tag.next;
        for name in names {
            offset = self.matrix(offset, end, Some(name), depth + 1)?;
        }
        Ok(())
    }
}

/// The type of a numeric array with these flags.
fn element(flags: u32) -> Element {
    let integer = |class: u32| INTEGERS[(class - INT8) as usize];
    match (flags & 0xff, flags & COMPLEX != 0) {
        _ if flags & LOGICAL != 0 => Element::Other("bool".to_owned()),
        (DOUBLE, true) => Element::Complex128,
        (DOUBLE, false) => Element::Float64,
        (SINGLE, true) => Element::Complex64,
        (SINGLE, false) => Element::Float32,
        (class, true) => Element::Other(format!("complex {}", integer(class))),
        (class, false) => Element::Other(integer(class).to_owned()),
    }
}
