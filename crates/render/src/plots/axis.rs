//! The range and the ticks of one axis.

use simolab_orchestrator::report::format;

/// What a coordinate means. Logarithmic ones are given as their log₁₀, which reaches below 1e-308.
#[derive(Clone)]
pub(super) enum Scale {
    Linear,
    /// Labelled with powers of ten.
    Decades,
    /// Logarithmic, and labelled with this unit and its prefixes.
    Si(&'static str),
    /// Only these coordinates are labelled.
    Fixed(Vec<(f64, String)>),
}

impl Scale {
    /// Each name at 0, 1, 2 and so on.
    pub(super) fn names(names: impl IntoIterator<Item = String>) -> Self {
        Self::Fixed(
            names
                .into_iter()
                .zip(0..)
                .map(|(name, place)| (place.into(), name))
                .collect(),
        )
    }
}

#[derive(Clone)]
pub(super) struct Axis {
    pub(super) label: String,
    pub(super) scale: Scale,
    /// Data below this is cut off, so that it does not squash the rest.
    pub(super) floor: f64,
}

pub(super) struct Tick {
    pub(super) at: f64,
    /// Empty for a minor tick.
    pub(super) text: String,
    /// Set raised, after the text.
    pub(super) exponent: Option<String>,
}

/// An axis that is fitted to its data.
pub(super) struct Ruler {
    pub(super) range: [f64; 2],
    pub(super) ticks: Vec<Tick>,
}

/// 1, 2 or 5 times a power of ten, and at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * power)
        .find(|step| *step >= least)
        .unwrap_or(10.0 * power)
}

/// The multiples of `step` in `range`.
fn multiples([low, high]: [f64; 2], step: f64) -> impl Iterator<Item = f64> {
    let first = (low / step - 1e-9).ceil();
    (0..100)
        .map(move |index| (first + f64::from(index)) * step)
        .take_while(move |at| *at <= high + 1e-9 * step)
}

/// A number without the rounding of arithmetic, and with a real minus sign.
pub(super) fn number(value: f64) -> String {
    let short = format!("{value:.9e}").parse().unwrap_or(value) + 0.0;
    let plain = short == 0.0 || (1e-3..1e6).contains(&short.abs());
    if plain {
        format!("{short}")
    } else {
        format!("{short:e}")
    }
    .replace('-', "−")
}

/// A round value with its prefix, such as `20 µs`.
fn si(value: f64, unit: &str) -> String {
    format::si(value, unit)
        .replace(".00 ", " ")
        .replace(".0 ", " ")
        .replace(" u", " µ")
}

impl Axis {
    pub(super) fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self {
            label: label.into(),
            scale,
            floor: f64::NEG_INFINITY,
        }
    }

    /// Nothing if no value can be drawn.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> Option<Ruler> {
        let values = values
            .filter(|value| value.abs() < 1e100)
            .map(|value| value.max(self.floor));
        let [low, high] = values
            .map(|value| [value; 2])
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        let tick = |at, text| Tick {
            at,
            text,
            exponent: None,
        };
        let margin = if high > low {
            0.03 * (high - low)
        } else {
            0.5f64.max(1e-3 * low.abs())
        };
        let padded = [low - margin, high + margin];
        Some(match &self.scale {
            Scale::Linear => {
                let ticks = multiples(padded, round_step((padded[1] - padded[0]) / 7.0));
                Ruler {
                    range: padded,
                    ticks: ticks.map(|at| tick(at, number(at))).collect(),
                }
            }
            Scale::Fixed(places) => {
                let margin = ((high - low) / (2 * places.len().max(2) - 2) as f64).max(margin);
                let range = [low - margin, high + margin];
                let inside = places
                    .iter()
                    .filter(|place| (range[0]..=range[1]).contains(&place.0));
                Ruler {
                    range,
                    ticks: inside.map(|(at, name)| tick(*at, name.clone())).collect(),
                }
            }
            Scale::Decades => {
                let range = [
                    (low - 0.02).floor(),
                    (high + 0.02).ceil().min(high.max(0.0).ceil()),
                ];
                let power = |at| Tick {
                    at,
                    text: "10".to_owned(),
                    exponent: Some(number(at)),
                };
                logarithmic(range, power, false)
            }
            Scale::Si(unit) => {
                let widening = (0.4 - (high - low) / 2.0).max(margin);
                logarithmic(
                    [low - widening, high + widening],
                    |at| tick(at, si(10f64.powf(at), unit)),
                    true,
                )
            }
        })
    }
}

/// With `between`, a short range also gets labels at 2 and 5.
fn logarithmic(range: [f64; 2], labelled: impl Fn(f64) -> Tick, between: bool) -> Ruler {
    let decades = range[1] - range[0];
    let mut ticks: Vec<Tick> = multiples(range, round_step(decades / 8.0).max(1.0))
        .map(&labelled)
        .collect();
    if decades <= 6.0 {
        for decade in multiples([range[0] - 1.0, range[1]], 1.0) {
            for factor in 2..10 {
                let at = decade + f64::from(factor).log10();
                if !(range[0]..=range[1]).contains(&at) {
                    continue;
                }
                let is_named = between && decades < 2.0 && matches!(factor, 2 | 5);
                let minor = Tick {
                    at,
                    text: String::new(),
                    exponent: None,
                };
                ticks.push(if is_named { labelled(at) } else { minor });
            }
        }
    }
    Ruler { range, ticks }
}
