//! Which axis of an array is what, and the part of it that is played.

use ndarray::{Array3, ArrayD};
use num_complex::Complex32;

use super::select;
use crate::limits::{MAX_BUFFER_BYTES, check_memory};
use crate::scenario::units::usual_spelling;
use crate::scenario::{Channel, Problem, choices, ensure, excerpt};

/// The axes of a trace, in its order.
const ROLES: [&str; 3] = ["time", "antenna", "user"];

/// A shape as Python writes it.
pub(super) fn tuple(shape: &[usize]) -> String {
    let lengths: Vec<String> = shape.iter().map(usize::to_string).collect();
    format!("({})", lengths.join(", "))
}

fn spelled(name: &str) -> String {
    let name = usual_spelling(name);
    name.strip_suffix('s')
        .filter(|stem| ROLES.contains(stem) || *stem == "subcarrier")
        .map_or(name.clone(), str::to_owned)
}

/// The keys that would make a trace of `shape`, as far as the link's antennas and users show which axis is which.
pub(super) fn suggestion(shape: &[usize], link: Option<[usize; 2]>) -> String {
    let mut names: Vec<String> = (0..shape.len()).map(|axis| format!("axis{axis}")).collect();
    // The axes that have no role yet, the shortest first.
    let mut free: Vec<usize> = (0..shape.len()).collect();
    free.sort_by_key(|axis| shape[*axis]);
    let mut open = Vec::new();
    for (role, wanted) in [
        ("user", link.map(|link| link[1])),
        ("antenna", link.map(|link| link[0])),
        ("time", None),
        ("subcarrier", None),
    ] {
        match free.iter().rposition(|axis| Some(shape[*axis]) == wanted) {
            Some(place) => names[free.remove(place)] = role.to_owned(),
            None => open.push(role),
        }
    }
    // Of the rest, time tends to be the longest and the users the fewest.
    free.retain(|axis| shape[*axis] > 1);
    for role in ["time", "antenna", "user", "subcarrier"]
        .into_iter()
        .filter(|role| open.contains(role))
    {
        let axis = if role == "user" && !free.is_empty() {
            Some(free.remove(0))
        } else {
            free.pop()
        };
        if let Some(axis) = axis {
            names[axis] = role.to_owned();
        }
    }
    let others = names
        .iter()
        .zip(shape)
        .filter(|(name, length)| !ROLES.contains(&name.as_str()) && **length > 1);
    let picks: Vec<String> = others.map(|(name, _)| format!("{name}: 0")).collect();
    let select = if picks.is_empty() {
        String::new()
    } else {
        format!(" and `select: {{ {} }}`", picks.join(", "))
    };
    format!("`axes: [{}]`{select}", names.join(", "))
}

/// The part of an array that is played.
#[derive(Debug)]
pub(super) struct Cut {
    /// The indices taken of each axis.
    pub(super) picks: Vec<Vec<usize>>,
    /// Each axis's place in [`ROLES`], or past its end.
    roles: Vec<usize>,
}

impl Cut {
    /// MATLAB `drops_ones` from the end of a shape. `link` has the antennas and users, if there is one.
    pub(super) fn new(
        shape: &[usize],
        keys: &Channel,
        drops_ones: bool,
        link: Option<[usize; 2]>,
    ) -> Result<Self, Problem> {
        let names: Vec<String> = match &keys.axes {
            Some(names) => names.iter().map(|name| spelled(name)).collect(),
            None => ROLES.map(str::to_owned).into(),
        };
        let given = if keys.axes.is_some() {
            format!("{} are named", names.len())
        } else {
            "by default there are three axes: time, antennas, users".to_owned()
        };
        ensure!(
            names.len() == shape.len() || drops_ones && names.len() > shape.len(),
            "channel.axes",
            "the array has shape {}, but {given}; name each of its {} axes, perhaps as {}",
            tuple(shape),
            shape.len(),
            suggestion(shape, link)
        );
        ensure!(
            !shape.contains(&0),
            "channel.trace",
            "the array of shape {} is empty",
            tuple(shape)
        );
        ensure!(
            names.iter().any(|name| name == "antenna"),
            "channel.axes",
            "one axis must be `antenna`; the others that are played are `time` and `user`"
        );

        let length = |axis: usize| shape.get(axis).copied().unwrap_or(1);
        // Even a list of all indices must not outgrow the limit.
        let too_long = (0..shape.len()).any(|axis| length(axis) as u64 > MAX_BUFFER_BYTES / 8);
        ensure!(
            !too_long,
            "channel.trace",
            "an axis of {} passes the limit of {}",
            tuple(shape),
            MAX_BUFFER_BYTES / 8
        );
        let mut chosen: Vec<Option<Vec<usize>>> = vec![None; names.len()];
        for (name, choice) in keys.select.iter().flatten() {
            let key = format!("channel.select.{name}");
            let axes: Vec<usize> = (0..names.len())
                .filter(|axis| names[*axis] == spelled(name))
                .collect();
            let known: Vec<&str> = names.iter().map(String::as_str).collect();
            ensure!(
                !axes.is_empty(),
                key,
                "no axis is called `{}`; {}",
                excerpt(name),
                choices(name, &known)
            );
            ensure!(
                axes.len() == 1 && chosen[axes[0]].is_none(),
                key,
                "several axes or keys have this name, so it does not say which is meant"
            );
            chosen[axes[0]] = Some(
                select::indices(choice, length(axes[0])).map_err(|problem| problem.within(&key))?,
            );
        }
        let roles: Vec<usize> = names
            .iter()
            .map(|name| {
                ROLES
                    .iter()
                    .position(|role| role == name)
                    .unwrap_or(ROLES.len())
            })
            .collect();
        let taken = |axis: usize| chosen[axis].as_ref().map_or(length(axis), Vec::len);
        if let Some(axis) =
            (0..names.len()).find(|axis| roles[*axis] == ROLES.len() && taken(*axis) > 1)
        {
            let name = excerpt(&names[axis]);
            let message = format!(
                "the axis `{name}` has {} entries, and only `time`, `antenna` and `user` are played; take one, as with \
                 `select: {{ {name}: 0 }}`, or give the axis one of those names",
                taken(axis)
            );
            return Err(Problem::new("channel.select", message));
        }
        let bytes =
            (0..names.len()).fold(8u64, |bytes, axis| bytes.saturating_mul(taken(axis) as u64));
        check_memory(
            bytes,
            "channel.select",
            "the trace's values",
            "take a part, as with `select: { time: { to: 9999 } }`",
        )?;
        let picks = chosen
            .into_iter()
            .zip(shape)
            .map(|(chosen, length)| chosen.unwrap_or_else(|| (0..*length).collect()));
        Ok(Self {
            picks: picks.collect(),
            roles: roles[..shape.len()].to_vec(),
        })
    }

    /// The steps, antennas and users that it gives.
    pub(super) fn dim(&self) -> [usize; 3] {
        [0, 1, 2].map(|role| {
            self.picks
                .iter()
                .zip(&self.roles)
                .filter(|axis| *axis.1 == role)
                .map(|axis| axis.0.len())
                .product()
        })
    }

    /// Time × antennas × users, from the `values` that were picked. Axes of one name are joined, the last changing fastest.
    pub(super) fn arrange(&self, values: ArrayD<Complex32>) -> Result<Array3<Complex32>, Problem> {
        if let Some(place) = values
            .iter()
            .position(|value| !value.norm_sqr().is_finite())
        {
            let mut rest = place;
            let mut index = vec![0; self.picks.len()];
            for (index, picks) in index.iter_mut().zip(&self.picks).rev() {
                *index = picks[rest % picks.len()];
                rest /= picks.len();
            }
            let what = if values.iter().nth(place).is_some_and(|value| value.is_nan()) {
                "NaN, which is"
            } else {
                "far too large, or"
            };
            let message = format!(
                "the value at {}, counted from 0, is {what} not finite; mend it, or leave it out with `select`",
                tuple(&index)
            );
            return Err(Problem::new("channel.trace", message));
        }
        let mut order: Vec<usize> = (0..self.roles.len()).collect();
        order.sort_by_key(|axis| self.roles[*axis]);
        Ok(values
            .permuted_axes(order)
            .into_shape_clone(self.dim())
            .expect("the same number of values"))
    }
}
