//! Blocks that are tilted into error, for importance sampling of receivers that work in blocks.
//!
//! A draw first takes what the receiver will learn of the channels, from a mixture of laws: untilted, with one
//! user faded, or with two users' energies made equal. A faded user then has one symbol pushed towards a
//! boundary, through all that the receiver does not know: noise, the error of its estimate, and the channel's
//! motion. The draw is weighted against the whole mixture, so any receiver's rate is estimated without bias.

mod cholesky;
mod course;
mod fade;
mod laws;
mod link;
mod prior;
mod push;
mod shape;
mod sight;
mod waves;

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::{Complex32, Complex64};

pub use self::shape::{BlockSender, BlockShape};

use self::course::Course;
use self::fade::{Others, energy};
use self::laws::{Law, Tilt, View};
use self::link::Link;
use self::sight::{Drawn, Sight};
use self::waves::Waves;
use crate::gaussian::Stream;
use crate::random::{Random, seed_of_draw};
use crate::{ChannelError, Conditions, Model, SimdPath};

/// Draws the blocks of one group's turn. It models the fading and the noise, and no hardware or interferer.
///
/// Samples are along the eigenvectors of the antennas' correlation. Unlike the emulator, it allocates.
#[derive(Debug)]
pub struct TiltedBlocks {
    link: Link,
    laws: Vec<Law>,
    simd: SimdPath,
    key: u64,
    random: Random,
    waves: Waves,
    /// Of the latest tilted block.
    law: usize,
    drawn: Drawn,
    /// The channel at its anchor, and the number of the block whose fade `waves` has.
    anchored: Vec<Complex32>,
    current: usize,
}

impl TiltedBlocks {
    /// The fading must hold for whole blocks, or move slowly.
    pub fn new(
        model: &Model,
        conditions: &Conditions,
        shape: BlockShape,
        seed: u64,
    ) -> Result<Self, ChannelError> {
        let link = Link::new(model, conditions, shape)?;
        let thetas: Vec<f64> = (0..link.users()).map(|user| link.chernoff(user)).collect();
        let source = Stream::Block.source(seed, model.simd);
        Ok(Self {
            laws: laws::mixture(&link.shape, &link.known, &thetas),
            simd: model.simd,
            key: source.key(),
            random: Random::new(source),
            waves: Waves::new(&link, model.simd),
            law: 0,
            drawn: Drawn::default(),
            anchored: Vec::new(),
            current: 0,
            link,
        })
    }

    /// Draw number `index`: turns `sent` (symbols × seats) into `received` (symbols × antennas), as `block` of a turn.
    ///
    /// # Panics
    /// If either has another shape than a block, or is not in standard layout.
    pub fn draw(
        &mut self,
        index: u64,
        block: usize,
        sent: ArrayView2<Complex32>,
        received: ArrayViewMut2<Complex32>,
    ) {
        self.random = Random::new(Stream::Block.source(seed_of_draw(self.key, index), self.simd));
        self.law = self.random.pick(self.laws.iter().map(|law| law.chance));
        self.drawn.samples = self.scaled(sent);
        let tilt = self.laws[self.law].tilt;
        self.draw_known(block, tilt);

        let Self {
            link,
            drawn,
            waves,
            random,
            ..
        } = self;
        waves.draw_channels(link, Some(drawn), random);
        waves.draw_noise(random);
        if let Tilt::Fade { view, push, .. } = tilt {
            let sight = Sight::new(link, drawn, &drawn.others(link, view), view.user);
            let symbol = random.pick(sight.chances());
            let force =
                sight.ways(link, drawn, symbol).pick(random.uniform()) * sight.force(symbol, push);
            waves.push(
                link,
                drawn,
                link.shape.pilots + symbol,
                force,
                &sight.filter,
            );
        }
        if link.shape.estimates {
            waves.fit_pilots(link, drawn);
        }
        waves.receive(
            link,
            link.anchor(block),
            block,
            &drawn.samples,
            whole_block(link, received),
        );
        self.anchored.clear();
        self.anchored.extend_from_slice(&self.waves.vectors);
        self.current = block;
    }

    fn scaled(&self, sent: ArrayView2<Complex32>) -> Vec<Complex64> {
        let Link { shape, seats, .. } = &self.link;
        assert_eq!(sent.dim(), (shape.symbols, *seats), "one whole block");
        let scales: Vec<f64> = shape
            .senders
            .iter()
            .map(|sender| sender.power.sqrt().recip())
            .collect();
        let mut samples = Vec::with_capacity(shape.symbols * scales.len());
        for row in sent
            .to_slice()
            .expect("standard layout")
            .chunks_exact(*seats)
        {
            samples.extend(
                row.iter()
                    .zip(&scales)
                    .map(|(x, scale)| Complex64::new(x.re.into(), x.im.into()) * scale),
            );
        }
        samples
    }

    fn draw_known(&mut self, block: usize, tilt: Tilt) {
        let Self {
            link,
            drawn,
            random,
            ..
        } = self;
        let alone = Others::new(Vec::new());
        let theta_of = |user: usize| match tilt {
            Tilt::Energies(thetas) => thetas.get(user).copied().unwrap_or(0.0),
            Tilt::Fade { .. } => 0.0,
        };
        let users = link.known.iter().enumerate();
        drawn.known = users
            .map(|(user, law)| alone.draw(law, theta_of(user), random))
            .collect();
        if let Tilt::Fade { view, theta, .. } = tilt {
            drawn.known[view.user] =
                drawn
                    .others(link, view)
                    .draw(&link.known[view.user], theta, random);
        }
        let expected = drawn
            .known
            .iter()
            .zip(&link.channels)
            .map(|(known, channel)| {
                let entries = known.iter().zip(channel.entries());
                entries
                    .map(|(known, (mean, variance))| mean + (known - mean) * link.trust(variance))
                    .collect()
            });
        drawn.expected = expected.collect();
        if drawn.motion.is_empty() || drawn.block != block {
            let (anchor, symbols) = (link.anchor(block), link.shape.symbols);
            let motion = |place| {
                (
                    link.course.kept(anchor, place),
                    link.course.renewed(anchor, place),
                )
            };
            drawn.motion = (block * symbols..(block + 1) * symbols)
                .map(motion)
                .collect();
            drawn.block = block;
        }
    }

    /// The ln of the weight of the latest [`draw`](Self::draw), which gave `received`.
    ///
    /// # Panics
    /// Before the first draw, or if `received` is not in standard layout.
    pub fn ln_weight(&self, received: ArrayView2<Complex32>) -> f64 {
        let Self { link, drawn, .. } = self;
        let received = received.to_slice().expect("standard layout");
        let mut ln_total = f64::NEG_INFINITY;
        // The laws of one view follow each other. The one that was drawn goes first, as it tends to outweigh the rest.
        let mut seen: Option<(View, Others, Sight, Vec<_>)> = None;
        let (before, from_drawn) = self.laws.split_at(self.law);
        for law in from_drawn.iter().chain(before) {
            let mut ln_term = libm::log(law.chance) - law.ln_moment;
            match law.tilt {
                Tilt::Energies(thetas) => {
                    ln_term -= drawn
                        .known
                        .iter()
                        .zip(thetas)
                        .map(|(known, theta)| theta * energy(known))
                        .sum::<f64>();
                }
                Tilt::Fade { view, theta, push } => {
                    seen.take_if(|(other, ..)| *other != view);
                    let (_, others, sight, errors) = seen.get_or_insert_with(|| {
                        let others = drawn.others(link, view);
                        let sight = Sight::new(link, drawn, &others, view.user);
                        let errors = sight.errors(link, drawn, received);
                        (view, others, sight, errors)
                    });
                    ln_term -=
                        theta * sight.strength + others.ln_relief(&link.known[view.user], theta);
                    ln_term += sight.ln_ratio(link, drawn, errors, push, ln_total - ln_term);
                }
            }
            if ln_term > f64::NEG_INFINITY {
                ln_total =
                    ln_total.max(ln_term) + libm::log1p(libm::exp(-(ln_total - ln_term).abs()));
            }
        }
        -ln_total
    }

    /// Draws another `block` of the same turn, untilted but given the tilted one. Ask for them in their order. The
    /// turn starts at `first_symbol`, which says where the fades change.
    ///
    /// # Panics
    /// As [`draw`](Self::draw) does.
    pub fn draw_other(
        &mut self,
        first_symbol: u64,
        block: usize,
        sent: ArrayView2<Complex32>,
        received: ArrayViewMut2<Complex32>,
    ) {
        let samples = self.scaled(sent);
        let Self {
            link,
            drawn,
            waves,
            random,
            ..
        } = self;
        if let Course::Held(coherence) = link.course {
            let fade =
                |block: usize| (first_symbol + (block * link.shape.symbols) as u64) / coherence;
            if fade(block) == fade(drawn.block) {
                waves.vectors.copy_from_slice(&self.anchored);
            } else if fade(block) != fade(self.current) {
                waves.draw_channels(link, None, random);
            }
            self.current = block;
        }
        waves.draw_noise(random);
        waves.receive(
            link,
            link.anchor(drawn.block),
            block,
            &samples,
            whole_block(link, received),
        );
    }

    /// Writes the channel of the latest block, from √W to the samples, one sender's antennas after another's. Of a
    /// channel that moves, it is the value at one place.
    pub fn true_gains(&self, gains: &mut [Complex32]) {
        let antennas = self.link.antennas;
        let users = gains
            .chunks_exact_mut(antennas)
            .zip(self.waves.vectors.chunks_exact(antennas));
        for ((gains, vector), sender) in users.zip(&self.link.shape.senders) {
            let scale = sender.power.sqrt().recip() as f32;
            gains
                .iter_mut()
                .zip(vector)
                .for_each(|(gain, value)| *gain = value * scale);
        }
    }
}

fn whole_block<'a>(link: &Link, received: ArrayViewMut2<'a, Complex32>) -> &'a mut [Complex32] {
    assert_eq!(
        received.dim(),
        (link.shape.symbols, link.antennas),
        "one whole block"
    );
    received.into_slice().expect("standard layout")
}
