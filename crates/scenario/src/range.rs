//! Ranges of values in a sweep.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::units::{DIMENSIONS, split_unit};
use crate::{Problem, ensure};

pub(crate) const MAX_POINTS: usize = 10_000;

/// The values of one swept key.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "it describes to editors what a sweep takes")]
pub(crate) enum Values {
    List(Vec<serde_json::Value>),
    Range(Range),
}

/// Evenly spaced values, both ends included.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Range {
    /// The first value.
    #[schemars(with = "serde_json::Value")]
    from: String,
    /// The last value.
    #[schemars(with = "serde_json::Value")]
    to: String,
    /// How many values there are.
    points: Option<usize>,
    /// The distance between values, instead of `points`.
    #[schemars(with = "Option<serde_json::Value>")]
    step: Option<String>,
    /// Whether differences or ratios are even. Values in dB are spaced in dB.
    #[serde(default)]
    scale: Spacing,
}

#[derive(Deserialize, Default, PartialEq, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Spacing {
    #[default]
    Linear,
    #[serde(alias = "logarithmic")]
    Log,
}

impl Range {
    /// The ends and the step as numbers in one unit.
    fn numbers(&self) -> Result<(Vec<f64>, String), Problem> {
        let texts: Vec<&String> = [&self.from, &self.to]
            .into_iter()
            .chain(&self.step)
            .collect();
        let split: Vec<(f64, String)> = texts
            .iter()
            .map(|text| split_unit(text))
            .collect::<Result<_, _>>()
            .map_err(|m| Problem::new("", m))?;
        let in_decibels = split
            .iter()
            .filter(|(_, unit)| unit.to_lowercase().starts_with("db"))
            .count();
        let unit = &split[0].1;
        let step_fits = |step: &(f64, String)| {
            step.1 == *unit || in_decibels == 3 && step.1.eq_ignore_ascii_case("dB")
        };
        if split[1].1 == *unit && split.get(2).is_none_or(step_fits) {
            ensure!(
                in_decibels == 0 || self.scale == Spacing::Linear,
                "scale",
                "values in dB are logarithmic already; remove this key"
            );
            return Ok((
                split.iter().map(|(number, _)| *number).collect(),
                unit.clone(),
            ));
        }
        let converted = DIMENSIONS
            .iter()
            .filter(|_| in_decibels == 0)
            .find_map(|dimension| {
                let numbers = texts
                    .iter()
                    .map(|text| dimension.parse(text).ok())
                    .collect::<Option<_>>()?;
                Some((numbers, dimension.base_unit().to_owned()))
            });
        converted.ok_or_else(|| Problem::new("", "write `from`, `to` and `step` in the same unit"))
    }

    pub(crate) fn expand(&self, whole: bool) -> Result<Vec<String>, Problem> {
        let (numbers, unit) = self.numbers()?;
        let (from, to) = (numbers[0], numbers[1]);
        let log = self.scale == Spacing::Log;
        ensure!(
            !log || from > 0.0 && to > 0.0,
            "",
            "a logarithmic range needs positive ends"
        );
        let (points, last) = match (self.points, numbers.get(2)) {
            (Some(points), None) => (points, to),
            (None, Some(step)) if !log => {
                ensure!(*step != 0.0, "step", "the step must not be zero");
                let steps = (((to - from) / step).abs() + 1e-9).floor();
                (
                    (steps + 1.0) as usize,
                    from + steps * step.copysign(to - from),
                )
            }
            _ => {
                return Err(Problem::new(
                    "",
                    "give `points`, or `step` for a linear range, but not both",
                ));
            }
        };
        ensure!(
            points <= MAX_POINTS,
            "",
            "the range passes the limit of {MAX_POINTS} points"
        );
        ensure!(
            points >= 2 || self.step.is_some(),
            "points",
            "a range has at least 2 points"
        );
        let value = |index: usize| {
            let part = index as f64 / (points - 1).max(1) as f64;
            let exact = if log {
                from * libm::pow(last / from, part)
            } else {
                from + (last - from) * part
            };
            // Twelve digits hide the rounding of the arithmetic above, also around zero.
            let exact = if !log && exact.abs() < 1e-12 * from.abs() {
                0.0
            } else {
                exact
            };
            let short: f64 = format!("{exact:.11e}").parse().unwrap_or(exact);
            let number = if whole { exact.round() } else { short };
            let digits = if number == 0.0 || number.abs() >= 1e-4 {
                format!("{number}")
            } else {
                format!("{number:e}")
            };
            format!("{digits} {unit}").trim_end().to_owned()
        };
        let mut values: Vec<String> = (0..points).map(value).collect();
        values.dedup();
        Ok(values)
    }
}
