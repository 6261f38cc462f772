//! The kinds of [`Fading`], as channels.

use std::sync::Arc;

use fearless_simd::dispatch;
use num_complex::Complex32;

use crate::doppler::Doppler;
use crate::gaussian::Stream;
use crate::rows::GaussianRows;
use crate::{Channel, ChannelError, Fading, Model, SimdPath, Trace};

impl Model {
    /// This model's fading, every draw of which follows from `seed`.
    pub fn channel(&self, seed: u64) -> Result<Box<dyn Channel>, ChannelError> {
        self.validate()?;
        let source = Stream::Fading.source(seed, self.simd);
        let len = self.antennas * self.users;
        Ok(match self.fading.clone() {
            Fading::Block(symbols) => Box::new(Blocks {
                rows: GaussianRows::new(source, len),
                symbols,
            }),
            Fading::Doppler(frequency) => Box::new(Jakes {
                process: Doppler::new(source, len, frequency),
                simd: self.simd,
            }),
            Fading::Trace(trace, symbols) => Box::new(Playback { trace, symbols }),
        })
    }
}

/// Draws G afresh after so many `symbols`.
struct Blocks {
    rows: GaussianRows,
    symbols: u64,
}

impl Channel for Blocks {
    fn gains(&mut self, symbol: u64) -> &[Complex32] {
        if self.symbols == 1 {
            self.rows.rows_from(symbol)
        } else {
            self.rows.row(symbol / self.symbols)
        }
    }
}

struct Jakes {
    process: Doppler,
    simd: SimdPath,
}

impl Channel for Jakes {
    fn gains(&mut self, symbol: u64) -> &[Complex32] {
        let process = &mut self.process;
        dispatch!(self.simd.level, simd => process.row(simd, symbol))
    }
}

/// Holds each step of a trace for so many `symbols`.
struct Playback {
    trace: Arc<Trace>,
    symbols: u64,
}

impl Channel for Playback {
    fn gains(&mut self, symbol: u64) -> &[Complex32] {
        self.trace.row(symbol / self.symbols)
    }
}
