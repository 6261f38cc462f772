//! A measured channel.

use ndarray::{Array3, ArrayView3};
use num_complex::{Complex32, Complex64};

/// Why an array is no trace.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct TraceError(String);

/// Matrices G at equal steps of time.
#[derive(Clone, PartialEq)]
pub struct Trace {
    /// Time × users × antennas, in standard layout.
    gains: Array3<Complex32>,
}

impl std::fmt::Debug for Trace {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Trace{:?}", self.dim())
    }
}

impl Trace {
    /// Takes time × antennas × users, all finite.
    pub fn new(gains: ArrayView3<Complex32>) -> Result<Self, TraceError> {
        if gains.is_empty() {
            return Err(TraceError(format!(
                "the array of shape {:?} is empty",
                gains.dim()
            )));
        }
        if let Some((index, _)) = gains
            .indexed_iter()
            .find(|(_, gain)| !gain.norm_sqr().is_finite())
        {
            return Err(TraceError(format!(
                "the value at {index:?} is not finite, or far too large"
            )));
        }
        Ok(Self {
            gains: gains
                .permuted_axes([0, 2, 1])
                .as_standard_layout()
                .into_owned(),
        })
    }

    /// Reads the bytes of a `.npy` file of complex64 or complex128, in either memory order.
    pub fn from_npy(bytes: &[u8]) -> Result<Self, TraceError> {
        let (info, values) =
            simolab_arrays::read_npy(bytes).map_err(|error| TraceError(error.to_string()))?;
        if !info.element.is_complex() {
            return Err(TraceError(format!(
                "the array holds {}; save it as complex64 or complex128",
                info.element
            )));
        }
        let other_axes = |_| {
            TraceError(format!(
                "the array has shape {:?}; it needs three axes: time, antennas, users",
                info.shape
            ))
        };
        Self::new(values.view().into_dimensionality().map_err(other_axes)?)
    }

    /// (time, antennas, users).
    pub fn dim(&self) -> (usize, usize, usize) {
        let (time, users, antennas) = self.gains.dim();
        (time, antennas, users)
    }

    /// The mean of |g|² for each user.
    pub fn mean_powers(&self) -> Vec<f64> {
        let mean = |user: ndarray::ArrayView2<Complex32>| {
            user.iter()
                .map(|g| f64::from(g.re).powi(2) + f64::from(g.im).powi(2))
                .sum::<f64>()
                / user.len() as f64
        };
        self.gains.axis_iter(ndarray::Axis(1)).map(mean).collect()
    }

    /// For each user, the magnitude of the correlation between neighbouring antennas, over all steps.
    pub fn antenna_correlations(&self) -> Vec<f64> {
        let correlation = |user: ndarray::ArrayView2<Complex32>| {
            let wide = |g: &Complex32| Complex64::new(g.re.into(), g.im.into());
            let (mut product, mut power) = (Complex64::ZERO, f64::MIN_POSITIVE);
            for row in user.rows() {
                for (a, b) in row.iter().map(wide).zip(row.iter().skip(1).map(wide)) {
                    product += a * b.conj();
                    power += a.norm_sqr().midpoint(b.norm_sqr());
                }
            }
            product.norm() / power
        };
        self.gains
            .axis_iter(ndarray::Axis(1))
            .map(correlation)
            .collect()
    }

    /// For each user who has any, the first step at which no antenna has a signal, and the number of such steps.
    pub fn silent_steps(&self) -> Vec<Option<(usize, usize)>> {
        let silent = |user: ndarray::ArrayView2<Complex32>| {
            let rows = user.rows().into_iter().enumerate();
            let mut steps = rows.filter(|(_, row)| row.iter().all(|g| *g == Complex32::ZERO));
            steps.next().map(|(first, _)| (first, 1 + steps.count()))
        };
        self.gains.axis_iter(ndarray::Axis(1)).map(silent).collect()
    }

    /// Scales each user that is not silent to a mean power of 1.
    #[must_use]
    pub fn normalized(mut self) -> Self {
        let powers = self.mean_powers();
        for (mut user, power) in self
            .gains
            .axis_iter_mut(ndarray::Axis(1))
            .zip(powers)
            .filter(|(_, power)| *power > 0.0)
        {
            user.mapv_inplace(|g| g / power.sqrt() as f32);
        }
        self
    }

    /// The trace of these `users` alone, in this order.
    ///
    /// # Panics
    /// If there is none, or one is not in the trace.
    #[must_use]
    pub fn of_users(&self, users: &[usize]) -> Self {
        assert!(!users.is_empty(), "a trace has a user");
        let gains = self.gains.select(ndarray::Axis(1), users);
        Self {
            gains: gains.as_standard_layout().into_owned(),
        }
    }

    /// G at `step`, user by user. The trace repeats.
    pub(crate) fn row(&self, step: u64) -> &[Complex32] {
        let (time, antennas, users) = self.dim();
        let len = antennas * users;
        &self.gains.as_slice().expect("standard layout")[(step % time as u64) as usize * len..]
            [..len]
    }
}
