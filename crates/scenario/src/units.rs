//! Numbers and quantities as people type them.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::problem::excerpt;

/// What an editor is to take for a number.
pub(super) const NUMBER_PATTERN: &str = "[-+−]?[0-9_.]+([eE][-+−]?[0-9]+)?";

/// A word of a choice in lower case, with plain hyphens.
pub fn usual_spelling(word: &str) -> String {
    word.trim()
        .to_lowercase()
        .replace(['_', ' ', '\u{2010}', '\u{2013}', '\u{2212}'], "-")
}

pub fn comma_message(text: &str) -> String {
    format!(
        "the comma in `{}` is ambiguous; write a point for decimals (0.5) and _ for thousands (1_000)",
        excerpt(text)
    )
}

/// Splits `text` into a finite number and what follows it.
pub fn split_unit(text: &str) -> Result<(f64, String), String> {
    let shown = excerpt(text);
    if text.contains(',') {
        return Err(comma_message(text));
    }
    let plain = (text.trim().trim_matches(['“', '”', '‘', '’']))
        .replace(['\u{2212}', '\u{2013}', '\u{2010}', '\u{2011}'], "-")
        .replace(['µ', 'μ'], "u")
        .replace('_', "");
    let end = plain
        .find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c))
        .unwrap_or(plain.len());
    let unit = plain[end..].trim();
    match plain[..end].parse::<f64>() {
        _ if unit.starts_with(|c: char| c.is_ascii_digit()) => Err(format!(
            "`{shown}` has a space among its digits; use _ for thousands (1_000)"
        )),
        Ok(number) if number.is_finite() => Ok((number, unit.to_owned())),
        _ => Err(format!(
            "`{shown}` is not a finite number; write one such as 2, 0.5 or 1e-3"
        )),
    }
}

pub fn parse_number(text: &str) -> Result<f64, String> {
    match split_unit(text)? {
        (number, unit) if unit.is_empty() => Ok(number),
        (number, unit) if unit == "%" => Ok(number / 100.0),
        _ => Err(format!(
            "`{}` is not a plain number; this key takes no unit",
            excerpt(text)
        )),
    }
}

/// The number in `text` with the usual spelling of its unit, if the unit is known.
pub fn number_and_unit(text: &str) -> Option<(f64, &'static str)> {
    let (number, unit) = split_unit(text).ok()?;
    let mut names = DIMENSIONS
        .iter()
        .flat_map(|dimension| dimension.units)
        .map(|unit| unit.0);
    Some((number, names.find(|name| name.eq_ignore_ascii_case(&unit))?))
}

/// Whether two texts are the same word, or the same quantity in any of its units.
pub fn mean_the_same(a: &str, b: &str) -> bool {
    let agree = |dimension: &Dimension| matches!((dimension.parse(a), dimension.parse(b)), (Ok(a), Ok(b)) if (a - b).abs() <= 1e-12 * a.abs());
    a.eq_ignore_ascii_case(b) || DIMENSIONS.iter().any(agree)
}

pub(crate) fn parse_flag(text: &str) -> Result<bool, String> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        _ => Err(format!("`{}` is neither true nor false", excerpt(text))),
    }
}

pub fn parse_count(text: &str) -> Result<u64, String> {
    if let Ok(count) = text.trim().replace('_', "").parse() {
        return Ok(count);
    }
    let number = parse_number(text)?;
    let shown = excerpt(text);
    if number < 0.0 || number.fract() != 0.0 {
        Err(format!("`{shown}` is not a whole number of 0 or more"))
    } else if number > 1e18 {
        Err(format!("`{shown}` is too large"))
    } else if text
        .trim()
        .split_once('.')
        .is_some_and(|(_, decimals)| decimals == "000")
    {
        Err(format!(
            "`{shown}` is ambiguous; write the count without a point, with _ for thousands (1_000)"
        ))
    } else {
        Ok(number as u64)
    }
}

#[derive(Clone, Copy)]
enum Scale {
    /// 10 to this power of the base unit.
    Decimal(i32),
    Factor(f64),
    /// Decibels, with this added to reach the base unit.
    Decibel(f64),
}
use Scale::{Decibel, Decimal, Factor};

/// A kind of quantity. The first of its units is the base.
pub struct Dimension {
    noun: &'static str,
    example: &'static str,
    signed: bool,
    units: &'static [(&'static str, Scale)],
}

impl Dimension {
    /// `text` in the base unit.
    pub fn parse(&self, text: &str) -> Result<f64, String> {
        let (number, unit) = split_unit(text)?;
        let (shown, Self { noun, example, .. }) = (excerpt(text), self);
        let Some((name, scale)) = self
            .units
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(&unit))
        else {
            let names: Vec<&str> = self
                .units
                .iter()
                .map(|unit| unit.0)
                .filter(|name| !name.is_empty())
                .collect();
            let fault = if unit.is_empty() {
                "has no unit"
            } else {
                "has an unknown unit"
            };
            return Err(format!(
                "`{shown}` {fault}; write {noun} such as `{example}`, in {}",
                names.join(", ")
            ));
        };
        if name.starts_with(['m', 'M'])
            && name[..1] != unit[..1]
            && matches!(scale, Decimal(-3 | 6))
        {
            return Err(format!(
                "the unit of `{shown}` is ambiguous, as m is milli and M is mega; write {name} if you mean that"
            ));
        }
        let value = match *scale {
            // Dividing by an exact power of ten makes 10 mW the same float as 0.01 W.
            Decimal(power) if power < 0 => number / 10f64.powi(-power),
            Decimal(power) => number * 10f64.powi(power),
            Factor(factor) => number * factor,
            Decibel(offset) => libm::exp10((number + offset) / 10.0),
        };
        if !value.is_finite() {
            Err(format!("`{shown}` is too large for {noun}"))
        } else if value < 0.0 && !self.signed {
            Err(format!(
                "`{shown}` is negative, which {noun} cannot be; write one such as `{example}`"
            ))
        } else {
            Ok(value)
        }
    }

    fn schema(&self) -> Schema {
        let any_case = |name: &str| -> String {
            let letter = |c: char| match c {
                'u' => "[uµμ]".to_owned(),
                _ => format!("[{}{}]", c.to_ascii_lowercase(), c.to_ascii_uppercase()),
            };
            name.chars().map(letter).collect()
        };
        let units: Vec<String> = self.units.iter().map(|unit| any_case(unit.0)).collect();
        let names: Vec<&str> = self
            .units
            .iter()
            .map(|unit| if unit.0.is_empty() { "no unit" } else { unit.0 })
            .collect();
        json_schema!({
            "description": format!("Write {} in: {}.", self.noun, names.join(", ")),
            "type": if self.base_unit().is_empty() { &["string", "number"][..] } else { &["string"] },
            "pattern": format!(r"^{NUMBER_PATTERN}\s*({})$", units.join("|")),
            "examples": [self.example],
        })
    }

    pub fn base_unit(&self) -> &'static str {
        self.units[0].0
    }
}

macro_rules! quantities {
    ($($(#[$doc:meta])* $name:ident: $noun:literal, $example:literal, signed = $signed:literal, $units:expr;)*) => {
        pub const DIMENSIONS: &[Dimension] = &[$($name::DIMENSION),*];
        $(
            $(#[$doc])*
            #[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Default)]
            pub struct $name(pub f64);

            impl $name {
                const DIMENSION: Dimension = Dimension { noun: $noun, example: $example, signed: $signed, units: &$units };
            }

            impl<'de> Deserialize<'de> for $name {
                fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    Self::DIMENSION.parse(&String::deserialize(deserializer)?).map(Self).map_err(de::Error::custom)
                }
            }

            impl JsonSchema for $name {
                fn schema_name() -> Cow<'static, str> {
                    stringify!($name).into()
                }

                fn json_schema(_: &mut SchemaGenerator) -> Schema {
                    Self::DIMENSION.schema()
                }
            }

            impl Serialize for $name {
                fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    match Self::DIMENSION.base_unit() {
                        "" => serializer.serialize_f64(self.0),
                        unit => serializer.collect_str(&format_args!("{:?} {unit}", self.0)),
                    }
                }
            }
        )*
    };
}

quantities! {
    /// Watts.
    Power: "a power", "25 dBm", signed = false, [
        ("W", Decimal(0)), ("kW", Decimal(3)), ("mW", Decimal(-3)), ("uW", Decimal(-6)), ("nW", Decimal(-9)),
        ("pW", Decimal(-12)), ("fW", Decimal(-15)), ("dBm", Decibel(-30.0)), ("dBW", Decibel(0.0)),
    ];
    /// A linear ratio of powers.
    Gain: "a gain", "-10 dB", signed = false, [("", Decimal(0)), ("dB", Decibel(0.0))];
    /// Seconds.
    Time: "a time", "200 us", signed = false, [
        ("s", Decimal(0)), ("ms", Decimal(-3)), ("us", Decimal(-6)), ("ns", Decimal(-9)),
        ("min", Factor(60.0)), ("h", Factor(3600.0)),
    ];
    /// Hertz.
    Frequency: "a frequency", "200 kHz", signed = false, [
        ("Hz", Decimal(0)), ("kHz", Decimal(3)), ("MHz", Decimal(6)), ("GHz", Decimal(9)),
    ];
    /// Degrees.
    Angle: "an angle", "30 deg", signed = true, [
        ("deg", Decimal(0)), ("°", Decimal(0)), ("rad", Factor(180.0 / std::f64::consts::PI)),
    ];
    /// Metres.
    Distance: "a distance", "20 m", signed = false, [("m", Decimal(0)), ("cm", Decimal(-2)), ("km", Decimal(3))];
    /// A spread in decibels.
    Decibels: "a spread", "1 dB", signed = false, [("dB", Decimal(0))];
}

impl Time {
    pub fn nanos(self) -> u64 {
        (self.0 * 1e9).round() as u64
    }
}
