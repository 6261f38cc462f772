//! The buffer that goes from stage to stage.

use std::ops::Range;

use aligned_vec::{AVec, avec};
use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex32;

use crate::plan::FrameShape;

/// A run of consecutive symbols, as sent and as received.
pub(crate) struct Frame {
    /// At most as many as its shape has.
    pub(crate) symbols: Range<u64>,
    /// Symbols × users, in √W.
    pub(crate) sent: Samples,
    /// Symbols × antennas, in units of the noise amplitude.
    pub(crate) received: Samples,
    /// The true channel at each symbol, one user's antennas after another's. Empty unless the receiver is told it.
    pub(crate) gains: Samples,
}

impl Frame {
    pub(crate) fn new(shape: FrameShape) -> Self {
        Self {
            symbols: 0..0,
            sent: Samples::new(shape.symbols, shape.users),
            received: Samples::new(shape.symbols, shape.antennas),
            gains: Samples::new(
                shape.symbols,
                usize::from(shape.has_gains) * shape.users * shape.antennas,
            ),
        }
    }

    /// For a receiver that goes by energies alone. This allocates nothing.
    pub(super) fn without_samples(symbols: Range<u64>) -> Self {
        let none = || Samples::new(0, 0);
        Self {
            symbols,
            sent: none(),
            received: none(),
            gains: none(),
        }
    }

    /// The rows that are in use.
    pub(crate) fn rows(&self) -> Range<usize> {
        0..(self.symbols.end - self.symbols.start) as usize
    }

    /// The rows that hold `symbols`.
    pub(crate) fn rows_of(&self, symbols: &Range<u64>) -> Range<usize> {
        (symbols.start - self.symbols.start) as usize..(symbols.end - self.symbols.start) as usize
    }
}

/// One row for each symbol. It starts on a cache line, which the vector kernels gain from.
pub(crate) struct Samples {
    values: AVec<Complex32>,
    width: usize,
}

impl Samples {
    fn new(rows: usize, width: usize) -> Self {
        Self {
            values: avec![Complex32::ZERO; rows * width],
            width,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.width == 0
    }

    pub(crate) fn flat(&self, rows: Range<usize>) -> &[Complex32] {
        &self.values[rows.start * self.width..rows.end * self.width]
    }

    pub(crate) fn flat_mut(&mut self, rows: Range<usize>) -> &mut [Complex32] {
        &mut self.values[rows.start * self.width..rows.end * self.width]
    }

    pub(crate) fn view(&self, rows: Range<usize>) -> ArrayView2<'_, Complex32> {
        ArrayView2::from_shape((rows.len(), self.width), self.flat(rows)).expect("whole rows")
    }

    pub(crate) fn view_mut(&mut self, rows: Range<usize>) -> ArrayViewMut2<'_, Complex32> {
        ArrayViewMut2::from_shape((rows.len(), self.width), self.flat_mut(rows))
            .expect("whole rows")
    }
}
