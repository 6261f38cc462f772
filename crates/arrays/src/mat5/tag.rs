//! Parses the tags that divide a MATLAB v5 file into data elements.

use crate::error::{Result, damaged};
use crate::number::{Kind, Number};
use crate::stream::{Bytes, Stream};

pub(super) const MATRIX: u32 = 14;
pub(super) const COMPRESSED: u32 = 15;

/// The type and the position of a data element.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tag {
    pub kind: u32,
    pub start: u64,
    pub len: u64,
    /// The offset of the element after this one and its padding.
    pub next: u64,
}

impl Tag {
    pub(super) fn end(&self) -> u64 {
        self.start + self.len
    }
}

/// The elements in a stream.
pub(super) struct Elements<'a> {
    pub stream: Stream<'a>,
    pub big_endian: bool,
}

impl Elements<'_> {
    pub(super) fn word(&mut self, offset: u64) -> Result<u32> {
        let bytes = self.stream.array(offset)?;
        Ok(match self.big_endian {
            true => u32::from_be_bytes(bytes),
            false => u32::from_le_bytes(bytes),
        })
    }

    /// The tag at `offset`, of an element that must end by `end`.
    pub(super) fn tag(&mut self, offset: u64, end: u64) -> Result<Tag> {
        let first = self.word(offset)?;
        // An element of up to four bytes may have its length beside its type, and fit in eight.
        let tag = match u64::from(first >> 16) {
            0 => {
                let len = u64::from(self.word(offset + 4)?);
                let start = offset + 8;
                Tag {
                    kind: first,
                    start,
                    len,
                    next: start + len.next_multiple_of(8),
                }
            }
            len @ 1..=4 => Tag {
                kind: first & 0xffff,
                start: offset + 4,
                len,
                next: offset + 8,
            },
            _ => return Err(damaged("an element has no valid tag")),
        };
        if tag.end() > end {
            return Err(damaged("an element runs past the end"));
        }
        Ok(tag)
    }

    /// The text in `len` bytes, up to any zero. The caller has bounded `len`.
    pub(super) fn text(&mut self, offset: u64, len: usize) -> Result<String> {
        let bytes = self.stream.at(offset, len)?;
        let text = bytes.split(|byte| *byte == 0).next().unwrap_or_default();
        Ok(String::from_utf8_lossy(text).into_owned())
    }

    /// How the numbers in an element are stored, which may be narrower than their array's class.
    pub(super) fn number(&self, tag: &Tag) -> Result<Number> {
        let kind = match tag.kind {
            1 => Kind::I8,
            2 => Kind::U8,
            3 => Kind::I16,
            4 => Kind::U16,
            5 => Kind::I32,
            6 => Kind::U32,
            7 => Kind::F32,
            9 => Kind::F64,
            12 => Kind::I64,
            13 => Kind::U64,
            _ => return Err(damaged("an array's values are not numbers")),
        };
        let big_endian = self.big_endian;
        Ok(Number { kind, big_endian })
    }
}
