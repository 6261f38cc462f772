//! Tells real and complex floats from HDF5's other types.

use hdf5_reader::{ByteOrder, CompoundField, Datatype};

use crate::number::{Encoding, Kind, Number};

/// The names that programs give to the two parts of a complex number.
const PARTS: [(&str, &str); 3] = [("r", "i"), ("real", "imag"), ("re", "im")];
/// Room for two doubles and any padding that a compiler would give them.
const MAX_WIDTH: u32 = 64;

pub(super) fn encoding(datatype: &Datatype) -> Option<Encoding> {
    let Datatype::Compound { size, fields } = datatype else {
        return float(datatype).map(Encoding::real);
    };
    let (re, im) = parts(fields)?;
    let number = float(&re.datatype)?;
    let last = size.checked_sub(number.width() as u32)?;
    let fits = *size <= MAX_WIDTH
        && re.byte_offset.max(im.byte_offset) <= last
        && re.byte_offset.abs_diff(im.byte_offset) as usize >= number.width();
    (fits && float(&im.datatype)? == number).then_some(Encoding {
        number,
        width: *size as usize,
        re: Some(re.byte_offset as usize),
        im: Some(im.byte_offset as usize),
    })
}

/// The name of a type that has no encoding.
pub(super) fn name(datatype: &Datatype) -> String {
    match datatype {
        Datatype::FixedPoint { size, signed, .. } => {
            let family = if *signed { "int" } else { "uint" };
            format!("{family}{}", 8 * u32::from(*size))
        }
        Datatype::FloatingPoint { size, .. } => format!("float{}", 8 * u32::from(*size)),
        Datatype::Compound { fields, .. } => match parts(fields) {
            Some((re, im)) => format!("pairs of {} and {}", name(&re.datatype), name(&im.datatype)),
            None => "records".to_owned(),
        },
        Datatype::String { .. } => "bytes".to_owned(),
        Datatype::Enum { .. } => "enum".to_owned(),
        _ => "object".to_owned(),
    }
}

fn parts(fields: &[CompoundField]) -> Option<(&CompoundField, &CompoundField)> {
    let named = |name| {
        fields
            .iter()
            .find(|field| field.name.eq_ignore_ascii_case(name))
    };
    let found = PARTS.iter().find_map(|(re, im)| named(re).zip(named(im)));
    found.filter(|_| fields.len() == 2)
}

fn float(datatype: &Datatype) -> Option<Number> {
    let Datatype::FloatingPoint { size, byte_order } = datatype else {
        return None;
    };
    let kind = match size {
        4 => Kind::F32,
        8 => Kind::F64,
        _ => return None,
    };
    let big_endian = *byte_order == ByteOrder::BigEndian;
    Some(Number { kind, big_endian })
}
