//! Where a trace's values are: in a file, or in an array that the caller gave.

use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::{ArrayD, Axis};
use num_complex::Complex32;
use simolab_arrays::{ArrayFile, ArrayInfo, Element, Format};
use simolab_channel::Trace;

use super::axes::{Cut, suggestion, tuple};
use super::variable;
use crate::scenario::{Channel, Problem, ensure};

pub(crate) enum Store {
    File(PathBuf, Box<ArrayFile>),
    Given(Arc<ArrayD<Complex32>>, [ArrayInfo; 1]),
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Problem {
    Problem::new("channel.trace", format!("{}: {cause}", path.display()))
}

impl Store {
    pub(crate) fn open(path: &Path) -> Result<Self, Problem> {
        let file = ArrayFile::open(path).map_err(|cause| unreadable(path, cause))?;
        Ok(Self::File(path.to_owned(), Box::new(file)))
    }

    pub(crate) fn given(values: Arc<ArrayD<Complex32>>) -> Self {
        let info = ArrayInfo {
            name: String::new(),
            shape: values.shape().to_vec(),
            element: Element::Complex64,
        };
        Self::Given(values, [info])
    }

    pub(super) fn format(&self) -> Option<Format> {
        match self {
            Self::File(_, file) => Some(file.format()),
            Self::Given(..) => None,
        }
    }

    pub(super) fn arrays(&self) -> &[ArrayInfo] {
        match self {
            Self::File(_, file) => file.arrays(),
            Self::Given(_, info) => info,
        }
    }

    /// The array and the part of it that `keys` choose. It must have the antennas and users of any `link`.
    pub(super) fn choose(
        &self,
        keys: &Channel,
        link: Option<[usize; 2]>,
    ) -> Result<(usize, Cut), Problem> {
        let array = variable::choose(self.arrays(), keys)?;
        let shape = &self.arrays()[array].shape;
        let is_matlab = matches!(self.format(), Some(Format::Mat5 | Format::Mat73));
        let cut = Cut::new(shape, keys, is_matlab, link)?;
        let [_, antennas, users] = cut.dim();
        let Some(link) = link else {
            return Ok((array, cut));
        };
        let taken = if cut.dim() == shape[..] {
            String::new()
        } else {
            format!(", which gives {}", tuple(&cut.dim()))
        };
        let remedy = if keys.axes.is_none() && link.iter().all(|length| shape.contains(length)) {
            format!(
                "if its axes are in another order, write {}",
                suggestion(shape, Some(link))
            )
        } else if antennas >= link[0] && users >= link[1] {
            format!(
                "take a part, as with `select: {{ antenna: {{ to: {} }}, user: {{ to: {} }} }}`",
                link[0] - 1,
                link[1] - 1
            )
        } else {
            "change `link.antennas` or `link.users`, or name the axes in `axes`".to_owned()
        };
        ensure!(
            [antennas, users] == link,
            "channel.trace",
            "the array has shape {}{taken}, but this link needs (time, {}, {}): time × antennas × users; {remedy}",
            tuple(shape),
            link[0],
            link[1]
        );
        Ok((array, cut))
    }

    /// The trace that `keys` choose, and the CRC-32 that tells it from others.
    pub(crate) fn load(
        &mut self,
        keys: &Channel,
        link: Option<[usize; 2]>,
    ) -> Result<(Trace, u32), Problem> {
        let (array, cut) = self.choose(keys, link)?;
        let values = match self {
            Self::File(path, file) => file
                .read(array, &cut.picks)
                .map_err(|cause| unreadable(path, cause))?,
            Self::Given(values, _) => picked(values, &cut.picks),
        };
        let gains = cut.arrange(values)?;
        let crc = match self {
            // Checkpoints of format 1 know a plain .npy by its bytes.
            Self::File(path, file)
                if file.format() == Format::Npy && keys.axes.is_none() && keys.select.is_none() =>
            {
                crc_of_file(path).map_err(|cause| unreadable(path, cause))?
            }
            _ => crc32fast::hash(bytemuck::cast_slice(
                gains
                    .as_standard_layout()
                    .as_slice()
                    .expect("standard layout"),
            )),
        };
        let trace =
            Trace::new(gains.view()).map_err(|error| Problem::new("channel.trace", error))?;
        Ok((trace, crc))
    }
}

fn picked(values: &ArrayD<Complex32>, picks: &[Vec<usize>]) -> ArrayD<Complex32> {
    let mut values = ndarray::CowArray::from(values.view());
    for (axis, picks) in picks.iter().enumerate() {
        if !picks.iter().copied().eq(0..values.shape()[axis]) {
            values = values.select(Axis(axis), picks).into();
        }
    }
    values.into_owned()
}

fn crc_of_file(path: &Path) -> io::Result<u32> {
    let mut file = BufReader::with_capacity(1 << 16, std::fs::File::open(path)?);
    let mut hasher = crc32fast::Hasher::new();
    while let bytes @ [_, ..] = file.fill_buf()? {
        hasher.update(bytes);
        let length = bytes.len();
        file.consume(length);
    }
    Ok(hasher.finalize())
}
