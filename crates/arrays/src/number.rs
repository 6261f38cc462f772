//! Turns stored numbers into single precision.

use num_complex::Complex32;

use crate::info::Element;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    F32,
    F64,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
}

/// How one real number is stored.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Number {
    pub kind: Kind,
    pub big_endian: bool,
}

impl Number {
    pub(crate) fn width(self) -> usize {
        match self.kind {
            Kind::I8 | Kind::U8 => 1,
            Kind::I16 | Kind::U16 => 2,
            Kind::F32 | Kind::I32 | Kind::U32 => 4,
            Kind::F64 | Kind::I64 | Kind::U64 => 8,
        }
    }

    /// The number at the start of `bytes`.
    #[inline(always)]
    pub(crate) fn decode(self, bytes: &[u8]) -> f32 {
        macro_rules! decode {
            ($type:ty) => {{
                let bytes = *bytes.first_chunk().expect("the caller cuts them to size");
                match self.big_endian {
                    true => <$type>::from_be_bytes(bytes),
                    false => <$type>::from_le_bytes(bytes),
                }
            }};
        }
        match self.kind {
            Kind::F32 => decode!(f32),
            Kind::F64 => decode!(f64) as f32,
            Kind::I8 => decode!(i8).into(),
            Kind::I16 => decode!(i16).into(),
            Kind::I32 => decode!(i32) as f32,
            Kind::I64 => decode!(i64) as f32,
            Kind::U8 => decode!(u8).into(),
            Kind::U16 => decode!(u16).into(),
            Kind::U32 => decode!(u32) as f32,
            Kind::U64 => decode!(u64) as f32,
        }
    }
}

/// How one value is stored: `width` bytes, in which each part that is present has an offset.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Encoding {
    pub number: Number,
    pub width: usize,
    pub re: Option<usize>,
    pub im: Option<usize>,
}

impl Encoding {
    pub(crate) fn real(number: Number) -> Self {
        Self {
            number,
            width: number.width(),
            re: Some(0),
            im: None,
        }
    }

    pub(crate) fn imaginary(number: Number) -> Self {
        Self {
            re: None,
            im: Some(0),
            ..Self::real(number)
        }
    }

    pub(crate) fn complex(number: Number) -> Self {
        Self {
            width: 2 * number.width(),
            im: Some(number.width()),
            ..Self::real(number)
        }
    }

    /// The type of values that are stored as floats.
    pub(crate) fn element(self) -> Element {
        match (self.number.kind == Kind::F32, self.im.is_some()) {
            (true, true) => Element::Complex64,
            (false, true) => Element::Complex128,
            (true, false) => Element::Float32,
            (false, false) => Element::Float64,
        }
    }

    /// Sets the parts of `value` that are present in `bytes`.
    #[inline(always)]
    pub(crate) fn decode(self, bytes: &[u8], value: &mut Complex32) {
        if let Some(at) = self.re {
            value.re = self.number.decode(&bytes[at..]);
        }
        if let Some(at) = self.im {
            value.im = self.number.decode(&bytes[at..]);
        }
    }
}
