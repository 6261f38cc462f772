//! Describes an array.

use std::fmt;

use crate::error::{Fault, Result};
use crate::limits::{MAX_ARRAYS, MAX_AXES, MAX_DEPTH, MAX_NAME_BYTES};

/// An array in a file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ArrayInfo {
    /// Such as `H`, `s.field` in a struct or `run1/H` in a group. It is empty in a `.npy` file.
    pub name: String,
    /// The length of each axis, as the program that wrote the file shows it.
    pub shape: Vec<usize>,
    /// The type of the values.
    pub element: Element,
}

/// The type of an array's values. It is displayed as NumPy names it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Element {
    /// Complex, in single precision.
    Complex64,
    /// Complex, in double precision.
    Complex128,
    /// Real, in single precision.
    Float32,
    /// Real, in double precision.
    Float64,
    /// The name of a type that cannot be read.
    Other(String),
}

impl Element {
    /// Whether this is one of the two complex types that can be read.
    pub fn is_complex(&self) -> bool {
        matches!(self, Self::Complex64 | Self::Complex128)
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Complex64 => "complex64",
            Self::Complex128 => "complex128",
            Self::Float32 => "float32",
            Self::Float64 => "float64",
            Self::Other(name) => name,
        })
    }
}

/// The bytes in an array of `shape`, unless they overflow.
pub(crate) fn byte_len(shape: &[usize], width: usize) -> Option<u64> {
    if shape.contains(&0) {
        return Some(0);
    }
    shape
        .iter()
        .try_fold(width as u64, |bytes, len| bytes.checked_mul(*len as u64))
}

pub(crate) fn check_axes(axes: usize) -> Result<()> {
    at_most(axes, MAX_AXES, "axes in an array")
}

fn at_most(count: usize, limit: usize, what: &'static str) -> Result<()> {
    if count > limit {
        return Err(Fault::TooMany(limit, what));
    }
    Ok(())
}

/// The arrays found in a file, each with the place `P` of its values.
#[derive(Debug)]
pub(crate) struct Listing<P> {
    pub arrays: Vec<ArrayInfo>,
    /// An array of a type that cannot be read has no place.
    pub places: Vec<Option<P>>,
    entries: usize,
}

impl<P> Listing<P> {
    pub(crate) fn new() -> Self {
        Self {
            arrays: Vec::new(),
            places: Vec::new(),
            entries: 0,
        }
    }

    /// Counts an entry against the limits, whether or not it will be listed.
    pub(crate) fn visit(&mut self, name: &str, depth: usize) -> Result<()> {
        self.entries += 1;
        at_most(self.entries, MAX_ARRAYS, "entries")?;
        at_most(depth, MAX_DEPTH, "levels of nesting")?;
        at_most(name.len(), MAX_NAME_BYTES, "bytes in a name")
    }

    pub(crate) fn push(&mut self, mut info: ArrayInfo, place: Option<P>) {
        info.name = info.name.replace(char::is_control, "\u{fffd}");
        self.arrays.push(info);
        self.places.push(place);
    }

    /// Lists an entry whose type and shape cannot be told.
    pub(crate) fn push_opaque(&mut self, name: String, what: &str) {
        let info = ArrayInfo {
            name,
            shape: Vec::new(),
            element: Element::Other(what.to_owned()),
        };
        self.push(info, None);
    }

    /// An array that can be read.
    pub(crate) fn get(&self, array: usize) -> Result<(&ArrayInfo, &P)> {
        let absent = || Fault::Picks(format!("there is no array {array}"));
        let info = self.arrays.get(array).ok_or_else(absent)?;
        match &self.places[array] {
            Some(place) => Ok((info, place)),
            None => Err(Fault::Type(info.element.to_string())),
        }
    }
}
