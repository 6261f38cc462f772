//! How the channel moves over a turn, counted from its value at one place, the anchor.

use crate::basis::Basis;
use crate::doppler::Doppler;
use crate::gaussian::Stream;
use crate::{ChannelError, Fading, Model};

/// The most courses that Doppler fading may take over a turn.
const MOST_COURSES: usize = 32;

#[derive(Debug)]
pub(super) enum Course {
    /// It is drawn afresh after so many symbols.
    Held(u64),
    Moving(Basis),
}

impl Course {
    /// The motion that is left out stays far below the noise, for signals of this `snr`.
    pub(super) fn new(
        model: &Model,
        block: usize,
        turn: usize,
        snr: f64,
    ) -> Result<Self, ChannelError> {
        let course = match model.fading {
            Fading::Block(symbols) => symbols
                .is_multiple_of(block as u64)
                .then_some(Self::Held(symbols)),
            Fading::Doppler(frequency) => {
                let process = Doppler::new(Stream::Block.source(0, model.simd), 1, frequency);
                Basis::of_doppler(
                    &process,
                    turn,
                    MOST_COURSES,
                    (3e-3 / snr).clamp(1e-7, Basis::TOLERANCE),
                )
                .map(Self::Moving)
            }
            Fading::Trace(..) => None,
        };
        course.ok_or(ChannelError(
            "the fading must hold for whole blocks, or move slowly over a turn",
        ))
    }

    /// The independent vectors that a moving channel is made of, beside its value at the anchor.
    pub(super) fn rank(&self) -> usize {
        match self {
            Self::Held(_) => 0,
            Self::Moving(basis) => basis.rank,
        }
    }

    /// The correlation of the scattering at `place` with that at `anchor`, within one fade.
    pub(super) fn kept(&self, anchor: usize, place: usize) -> f64 {
        let Self::Moving(basis) = self else {
            return 1.0;
        };
        let product = |a: usize, b: usize| -> f64 {
            basis
                .row(a)
                .iter()
                .zip(basis.row(b))
                .map(|(a, b)| f64::from(*a) * f64::from(*b))
                .sum()
        };
        product(anchor, place) / product(anchor, anchor)
    }

    /// The weight at `place` of each of those vectors. All are 0 at the anchor.
    pub(super) fn fresh(&self, anchor: usize, place: usize) -> impl Iterator<Item = f64> {
        let kept = self.kept(anchor, place);
        let (own, anchored): (&[f32], &[f32]) = match self {
            Self::Held(_) => (&[], &[]),
            Self::Moving(basis) => (basis.row(place), basis.row(anchor)),
        };
        own.iter()
            .zip(anchored)
            .map(move |(own, anchored)| f64::from(*own) - kept * f64::from(*anchored))
    }

    /// The share of the scattering's power at `place` that is new since the anchor.
    pub(super) fn renewed(&self, anchor: usize, place: usize) -> f64 {
        self.fresh(anchor, place)
            .map(|weight| weight * weight)
            .sum()
    }
}
