//! The channels and the noise of a turn, and the samples that they give.

use fearless_simd::dispatch;
use num_complex::{Complex32, Complex64};

use super::link::Link;
use super::sight::Drawn;
use crate::SimdPath;
use crate::mix::mix;
use crate::random::Random;
use crate::rows::{Samples, zeros};

fn narrow(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}

#[derive(Debug)]
pub(super) struct Waves {
    simd: SimdPath,
    /// Each sender's channel at the anchor. If it moves, each of its fresh vectors and its line of sight follow.
    pub(super) vectors: Samples,
    /// Symbols × antennas, of unit variance.
    noise: Samples,
    weights: Vec<Complex32>,
}

impl Waves {
    pub(super) fn new(link: &Link, simd: SimdPath) -> Self {
        let rank = link.course.rank();
        let count = link.users() * if rank == 0 { 1 } else { rank + 2 };
        Self {
            simd,
            vectors: zeros(count * link.antennas),
            noise: zeros(link.shape.symbols * link.antennas),
            weights: Vec::with_capacity(count),
        }
    }

    /// Draws all channels, those at the anchor given what is `drawn` of them.
    pub(super) fn draw_channels(
        &mut self,
        link: &Link,
        drawn: Option<&Drawn>,
        random: &mut Random,
    ) {
        random.fill(&mut self.vectors);
        let rank = link.course.rank();
        for (index, vector) in self.vectors.chunks_exact_mut(link.antennas).enumerate() {
            let (course, user) = (index / link.users(), index % link.users());
            for (n, (value, (mean, variance))) in vector
                .iter_mut()
                .zip(link.channels[user].entries())
                .enumerate()
            {
                let (mean, variance) = match (course, drawn) {
                    (0, Some(drawn)) => (drawn.expected[user][n], link.blur * link.trust(variance)),
                    (0, None) => (mean, variance),
                    _ if course <= rank => (Complex64::ZERO, variance),
                    _ => (mean, 0.0),
                };
                *value = narrow(mean) + *value * variance.sqrt() as f32;
            }
        }
    }

    pub(super) fn draw_noise(&mut self, random: &mut Random) {
        random.fill(&mut self.noise);
    }

    /// Moves all that makes up the error in `row`, as the tilt e^(2·Re(force*·filterᴴ·error)) does.
    pub(super) fn push(
        &mut self,
        link: &Link,
        drawn: &Drawn,
        row: usize,
        force: Complex64,
        filter: &[Complex64],
    ) {
        let place = drawn.block * link.shape.symbols + row;
        let weights = [drawn.motion[row].0]
            .into_iter()
            .chain(link.course.fresh(link.anchor(drawn.block), place));
        let courses = self.vectors.chunks_exact_mut(link.users() * link.antennas);
        for (course, (vectors, weight)) in courses.zip(weights).enumerate() {
            let users = vectors.chunks_exact_mut(link.antennas).zip(&link.channels);
            for ((vector, channel), x) in users.zip(drawn.row(row)) {
                for ((value, &variance), w) in vector.iter_mut().zip(&channel.variances).zip(filter)
                {
                    let unknown = if course == 0 {
                        link.blur * link.trust(variance)
                    } else {
                        variance
                    };
                    *value += narrow(force * x.conj() * w * (weight * unknown));
                }
            }
        }
        for (value, w) in self.noise[row * link.antennas..].iter_mut().zip(filter) {
            *value += narrow(force * w * link.noise.sqrt());
        }
    }

    /// Changes the pilots' noise so that the receiver learns from them what was `drawn`.
    pub(super) fn fit_pilots(&mut self, link: &Link, drawn: &Drawn) {
        let pilots = link.shape.pilots;
        for (user, known) in drawn.known.iter().enumerate() {
            let pilot = |row: usize| narrow(drawn.row(row)[user]);
            for (n, known) in known.iter().enumerate() {
                let wanted = (narrow(*known) - self.vectors[user * link.antennas + n])
                    / link.noise.sqrt() as f32;
                let present: Complex32 = (0..pilots)
                    .map(|row| self.noise[row * link.antennas + n] * pilot(row).conj())
                    .sum();
                let change = wanted - present / pilots as f32;
                (0..pilots)
                    .for_each(|row| self.noise[row * link.antennas + n] += change * pilot(row));
            }
        }
    }

    /// What the antennas receive of `samples` in `block` of the turn, whose channel is counted from `anchor`.
    pub(super) fn receive(
        &mut self,
        link: &Link,
        anchor: usize,
        block: usize,
        samples: &[Complex64],
        received: &mut [Complex32],
    ) {
        let rows = samples
            .chunks_exact(link.users())
            .zip(received.chunks_exact_mut(link.antennas));
        let places = block * link.shape.symbols..;
        dispatch!(self.simd.level, simd => {
            for (((sent, y), noise), place) in rows.zip(self.noise.chunks_exact(link.antennas)).zip(places) {
                self.weights.clear();
                let mut add = |weight: f64| self.weights.extend(sent.iter().map(|x| narrow(x * weight)));
                let kept = link.course.kept(anchor, place);
                add(kept);
                if link.course.rank() > 0 {
                    link.course.fresh(anchor, place).for_each(&mut add);
                    add(1.0 - kept);
                }
                mix(simd, y, (link.noise.sqrt() as f32, noise), (&self.weights, &self.vectors));
            }
        });
    }
}
