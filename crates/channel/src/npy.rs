//! Reads a complex array of three axes from NumPy's `.npy` format, versions 1 to 3.
//!
//! A file is a magic string, a version, the header's length, the header and the values. The header is a
//! Python dictionary, such as `{'descr': '<c8', 'fortran_order': False, 'shape': (2, 3, 2), }`.

use ndarray::{Array3, ShapeBuilder};
use num_complex::Complex32;

const MAGIC: &[u8] = b"\x93NUMPY";

#[derive(Debug, thiserror::Error)]
pub(crate) enum NpyError {
    #[error("not a readable .npy file: {0}")]
    Header(#[from] HeaderError),
    #[error("the array holds {0}; save it as complex64 or complex128")]
    Type(String),
    #[error("the array has shape {0:?}; it needs three axes: time, antennas, users")]
    Axes(Vec<usize>),
    #[error(
        "the file is cut short or damaged: its {present} bytes of data do not fit the shape {shape:?}"
    )]
    Length { present: usize, shape: Vec<usize> },
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum HeaderError {
    #[error("it ends inside its header")]
    CutShort,
    #[error("its header is not that of a plain array")]
    NotPlain,
    #[error("error parsing header: start does not match magic string")]
    Magic,
    #[error("error parsing header: unknown version number: {0}.{1}")]
    Version(u8, u8),
    #[error("error parsing header: newline missing at end of header")]
    Newline,
    #[error("error parsing header: unknown key: {0}")]
    UnknownKey(String),
    #[error("error parsing header: missing key: {0}")]
    MissingKey(&'static str),
    #[error("error parsing header: illegal value for key {0}: {1}")]
    Value(&'static str, String),
}

/// The array in `bytes`, narrowed to complex64. It never takes more memory than the file does.
pub(crate) fn read(bytes: &[u8]) -> Result<Array3<Complex32>, NpyError> {
    let (text, data) = split(bytes)?;
    let Header {
        descr,
        fortran_order,
        shape,
    } = Header::parse(text)?;
    let (width, real): (usize, fn(&[u8]) -> f32) = match unquoted(descr) {
        Some("<c8") => (8, |bytes| f32::from_le_bytes(array(bytes))),
        Some(">c8") => (8, |bytes| f32::from_be_bytes(array(bytes))),
        Some("<c16") => (16, |bytes| f64::from_le_bytes(array(bytes)) as f32),
        Some(">c16") => (16, |bytes| f64::from_be_bytes(array(bytes)) as f32),
        _ => return Err(NpyError::Type(descr.to_owned())),
    };
    let [time, antennas, users] = shape[..] else {
        return Err(NpyError::Axes(shape));
    };
    let misfit = || NpyError::Length {
        present: data.len(),
        shape: shape.clone(),
    };
    let size = shape
        .iter()
        .try_fold(width, |size, len| size.checked_mul(*len));
    if size != Some(data.len()) {
        return Err(misfit());
    }
    let complex = |bytes: &[u8]| {
        let (re, im) = bytes.split_at(width / 2);
        Complex32::new(real(re), real(im))
    };
    let values = data.chunks_exact(width).map(complex).collect();
    Array3::from_shape_vec((time, antennas, users).set_f(fortran_order), values)
        .map_err(|_| misfit())
}

fn array<const N: usize>(bytes: &[u8]) -> [u8; N] {
    bytes.try_into().expect("the caller cuts them to size")
}

/// The header's text, and the values after it.
fn split(mut rest: &[u8]) -> Result<(&str, &[u8]), HeaderError> {
    let mut take = |len: usize| rest.split_off(..len).ok_or(HeaderError::CutShort);
    if take(MAGIC.len())? != MAGIC {
        return Err(HeaderError::Magic);
    }
    let len = match array(take(2)?) {
        [1, 0] => u16::from_le_bytes(array(take(2)?)),
        // Only records of many fields need a longer header than version 1 has room for.
        [2 | 3, 0] => u32::from_le_bytes(array(take(4)?))
            .try_into()
            .map_err(|_| HeaderError::NotPlain)?,
        [major, minor] => return Err(HeaderError::Version(major, minor)),
    };
    let line = take(len.into())?
        .strip_suffix(b"\n")
        .ok_or(HeaderError::Newline)?;
    let text = str::from_utf8(line).map_err(|_| HeaderError::NotPlain)?;
    Ok((text, rest))
}

struct Header<'a> {
    /// The type of the values, as it was written.
    descr: &'a str,
    fortran_order: bool,
    shape: Vec<usize>,
}

impl<'a> Header<'a> {
    fn parse(text: &'a str) -> Result<Self, HeaderError> {
        // A plain array has two pairs of brackets. A few more let a message name a short record type.
        let is_plain = text.matches(['(', '[', '{']).count() <= 6;
        if !is_plain || text.contains(|c: char| c.is_control() && c != '\t') {
            return Err(HeaderError::NotPlain);
        }
        let mut descr = None;
        let mut fortran_order = None;
        let mut shape = None;
        for entry in items(text.trim(), '{', '}').ok_or(HeaderError::NotPlain)? {
            let (key, value) = entry.split_once(':').ok_or(HeaderError::NotPlain)?;
            let key = key.trim();
            let value = value.trim();
            let illegal = |key| HeaderError::Value(key, value.to_owned());
            match unquoted(key) {
                Some("descr") => descr = Some(value),
                Some("fortran_order") => {
                    fortran_order = Some(boolean(value).ok_or(illegal("fortran_order"))?)
                }
                Some("shape") => shape = Some(lengths(value).ok_or(illegal("shape"))?),
                _ => return Err(HeaderError::UnknownKey(key.to_owned())),
            }
        }
        Ok(Self {
            descr: descr.ok_or(HeaderError::MissingKey("descr"))?,
            fortran_order: fortran_order.ok_or(HeaderError::MissingKey("fortran_order"))?,
            shape: shape.ok_or(HeaderError::MissingKey("shape"))?,
        })
    }
}

/// What stands between `open` and `close`, cut at the commas that are in no further brackets.
fn items(text: &str, open: char, close: char) -> Option<Vec<&str>> {
    let inside = text.strip_prefix(open)?.strip_suffix(close)?;
    let mut items = Vec::new();
    let mut depth = 0usize;
    let mut start = 0;
    for (at, c) in inside.char_indices() {
        match c {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.checked_sub(1)?,
            ',' if depth == 0 => {
                items.push(inside[start..at].trim());
                start = at + 1;
            }
            _ => {}
        }
    }
    // A comma may follow the last item.
    let last = inside[start..].trim();
    if !last.is_empty() {
        items.push(last);
    }
    (depth == 0).then_some(items)
}

fn unquoted(text: &str) -> Option<&str> {
    ['\'', '"']
        .into_iter()
        .find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote))
}

fn boolean(text: &str) -> Option<bool> {
    match text {
        "True" => Some(true),
        "False" => Some(false),
        _ => None,
    }
}

fn lengths(tuple: &str) -> Option<Vec<usize>> {
    items(tuple, '(', ')')?
        .into_iter()
        .map(|length| length.parse().ok())
        .collect()
}
