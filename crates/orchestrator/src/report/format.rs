//! How numbers are written for people, the same in every kind of output.

/// A probability to three digits, such as `3.72e-3`.
pub fn rate(value: f64) -> String {
    if value == 0.0 {
        "0".to_owned()
    } else {
        format!("{value:.2e}")
    }
}

/// The same from its base-10 logarithm, which reaches below the smallest `f64`.
pub fn rate_from_log10(log10: f64) -> String {
    let exponent = (log10 + (10.0f64 / 9.995).log10()).floor();
    format!("{:.2}e{exponent}", 10f64.powf(log10 - exponent))
}

/// An interval of probabilities.
pub fn interval([lower, upper]: [f64; 2]) -> String {
    format!("[{}, {}]", rate(lower), rate(upper))
}

/// A measured rate. With no events it is the upper end of the interval, as in `< 3.69e-6`.
pub fn estimate(value: Option<f64>, [_, upper]: [f64; 2]) -> String {
    match value {
        None => "not measured".to_owned(),
        Some(0.0) => format!("< {}", rate(upper)),
        Some(value) => rate(value),
    }
}

/// A value to three digits with an SI prefix, such as `316 mW`.
pub fn si(value: f64, unit: &str) -> String {
    const PREFIXES: [&str; 10] = ["f", "p", "n", "u", "m", "", "k", "M", "G", "T"];
    if value == 0.0 {
        return format!("0 {unit}");
    }
    let exponent = (value.abs() / 0.9995).log10().floor() as i32;
    let group = exponent.div_euclid(3);
    match usize::try_from(group + 5)
        .ok()
        .and_then(|index| PREFIXES.get(index))
    {
        Some(prefix) => {
            let decimals = 2 - exponent.rem_euclid(3) as usize;
            format!("{:.decimals$} {prefix}{unit}", value / 1000f64.powi(group))
        }
        None => format!("{value:.2e} {unit}"),
    }
}

/// A time given in nanoseconds.
pub fn nanos(nanos: f64) -> String {
    if nanos < 1e12 {
        si(nanos / 1e9, "s")
    } else {
        format!("{:.0} s", nanos / 1e9)
    }
}

/// A point's swept values, such as `link.antennas=64, design.method=serm`.
pub fn params(params: &super::Params) -> String {
    params
        .iter()
        .map(|(key, json)| format!("{key}={}", value(json)))
        .collect::<Vec<_>>()
        .join(", ")
}

/// One swept value, without quotes.
pub fn value(json: &serde_json::Value) -> String {
    json.as_str()
        .map_or_else(|| json.to_string(), str::to_owned)
}

/// A swept value as a number and its unit, which may be empty. Anything else gives `None`.
pub fn quantity(json: &serde_json::Value) -> Option<(f64, &'static str)> {
    crate::scenario::units::number_and_unit(&value(json))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_carries_into_the_prefix_and_the_exponent() {
        assert_eq!(
            [si(0.316, "W"), si(999.7, "Hz"), si(9.996e-6, "s")],
            ["316 mW", "1.00 kHz", "10.0 us"]
        );
        assert_eq!(
            [rate_from_log10(-400.8518), rate_from_log10(-2.0001)],
            ["1.41e-401", "1.00e-2"]
        );
    }

    #[test]
    fn no_errors_reads_as_a_bound() {
        assert_eq!(estimate(Some(0.0), [0.0, 3.689e-6]), "< 3.69e-6");
    }
}
