//! One group's tilted blocks, sent to its real receiver.
//!
//! The tilted block takes a random one of the T places in its group's turn, and the rest of the turn is drawn given
//! it. A packet with n failed blocks can be reached from n places, so a draw of weight w counts T·w/n for it.

use ndarray::{Array2, s};
use num_complex::Complex32;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::Rng;
use simolab_channel::{BlockShape, TiltedBlocks};
use simolab_phy::{Detector, Levels, Modulator, Received, SumConstellation, Word, mean_energies};

use super::patterns::Patterns;
use super::sampler::uniform;
use crate::measure::{PacketWeights, Tally};
use crate::plan::{Blocks, Plan, Stretch};

pub(super) struct TiltedTurn<'a> {
    plan: &'a Plan,
    segment: usize,
    group: usize,
    members: &'a [usize],
    sum: &'a SumConstellation,
    shape: BlockShape,
    patterns: Patterns,
    modulator: Modulator,
    channel: TiltedBlocks,
    detector: Box<dyn Detector>,
    words: Vec<Word>,
    decided: Vec<Word>,
    sent: Array2<Complex32>,
    received: Array2<Complex32>,
    energies: Vec<f32>,
    /// One row for a receiver that is told the channel, and otherwise none.
    gains: Array2<Complex32>,
}

impl<'a> TiltedTurn<'a> {
    pub(super) fn new(plan: &'a Plan, blocks: Blocks, stretch: &Stretch, group: usize) -> Self {
        let sum = &plan.script.schemes[stretch.scheme].slots[group];
        let shape = plan.drawn_shape(blocks, stretch, group);
        let (seats, antennas) = (plan.model.users, plan.model.antennas);
        let believed = plan
            .believed(stretch, group)
            .in_units_of(plan.script.unit());
        let levels = Levels::new(sum, &believed.path_gains[..seats], believed.noise);
        let mut detector = (plan.parts.detector.make.0)(&levels);
        detector.tune(&levels);
        let modulator = Modulator::new(sum, plan.scenario.seed);
        let pilot = |(row, seat): (usize, usize)| {
            if row < shape.pilots {
                modulator.pilot(row)[seat]
            } else {
                Complex32::ZERO
            }
        };
        let (words, data) = (sum.levels().len(), shape.symbols - shape.pilots);
        Self {
            plan,
            segment: stretch.segment,
            group,
            members: plan.script.groups.members(group),
            sum,
            patterns: if shape.ranks_users {
                Patterns::lopsided(words, data)
            } else {
                Patterns::even(words)
            },
            channel: plan
                .tilted_blocks(&shape, stretch, group)
                .expect("the plan is checked"),
            detector,
            words: vec![0; data],
            decided: vec![0; data],
            sent: Array2::from_shape_fn((shape.symbols, seats), pilot),
            received: Array2::default((shape.symbols, antennas)),
            energies: vec![0.0; data],
            gains: Array2::default((usize::from(blocks.is_informed), seats * antennas)),
            modulator,
            shape,
        }
    }

    /// The data symbols in one draw.
    pub(super) fn data(&self) -> u64 {
        self.words.len() as u64
    }

    /// Makes the draw of `symbol`, which stands for e^`ln_symbols` data symbols of the run.
    pub(super) fn draw(
        &mut self,
        symbol: u64,
        ln_symbols: f64,
        random: &mut SplitMix64,
        tally: &mut Tally,
    ) {
        let block = (uniform(random) * self.shape.blocks as f64) as usize;
        self.patterns.fill(random, &mut self.words);
        self.modulate(random);
        self.channel
            .draw(symbol, block, self.sent.view(), self.received.view_mut());
        self.decide();
        if self.words == self.decided {
            return;
        }
        let ln_weight = self.channel.ln_weight(self.received.view())
            + self.patterns.ln_weight(&self.words)
            + ln_symbols;
        let wrong = self
            .words
            .iter()
            .zip(&self.decided)
            .filter(|(sent, decided)| sent != decided)
            .count();
        let errors: Vec<_> = (0..self.members.len())
            .map(|seat| self.errors(seat, self.words.len()))
            .collect();
        let ln_each = ln_weight - libm::log(self.data() as f64);
        tally.count_weighted_block(self.segment, ln_each, wrong as u32, self.members, &errors);
        if let Some(weights) = &mut tally.segment(self.segment).packets {
            self.weigh_packets(symbol, block, ln_weight, random, weights);
        }
    }

    fn modulate(&mut self, random: &mut SplitMix64) {
        let data = self.sent.slice_mut(s![self.shape.pilots.., ..]);
        self.modulator
            .modulate(random.next_u64() >> 1, &self.words, data);
    }

    fn decide(&mut self) {
        let (pilots, samples) = self
            .received
            .view()
            .split_at(ndarray::Axis(0), self.shape.pilots);
        mean_energies(samples, &mut self.energies);
        self.channel
            .true_gains(self.gains.as_slice_mut().expect("standard layout"));
        let mut received = Received::new(samples, &self.energies);
        received.pilots = pilots;
        received.gains = self.gains.view();
        self.detector.decide(received, &mut self.decided);
    }

    /// The wrong symbols and bits of `seat`, among the first so many `symbols`.
    fn errors(&self, seat: usize, symbols: usize) -> [u32; 2] {
        let pairs = self.words.iter().zip(&self.decided).take(symbols);
        let wrong = pairs.filter(|(sent, decided)| sent != decided);
        let bits = wrong.map(|(sent, decided)| {
            (self.sum.label(*sent, seat) ^ self.sum.label(*decided, seat)).count_ones()
        });
        bits.fold([0, 0], |[symbols, all], bits| {
            [symbols + u32::from(bits > 0), all + bits]
        })
    }

    /// Whether each member's message has an error in the latest block, which is number `block` of the turn.
    fn failures(&self, messages: &[std::ops::Range<u64>], block: usize) -> Vec<bool> {
        let fails = |(seat, user): (usize, &usize)| {
            let length = (messages[*user].end - messages[*user].start) as usize;
            self.errors(seat, length.saturating_sub(block * self.words.len()))[0] > 0
        };
        self.members.iter().enumerate().map(fails).collect()
    }

    fn weigh_packets(
        &mut self,
        symbol: u64,
        tilted: usize,
        ln_weight: f64,
        random: &mut SplitMix64,
        weights: &mut PacketWeights,
    ) {
        let Some(cycle) = &self.plan.cycle else {
            return;
        };
        let mut failed: Vec<u32> = self
            .failures(&cycle.messages, tilted)
            .into_iter()
            .map(u32::from)
            .collect();
        if !failed.iter().any(|blocks| *blocks > 0) {
            return;
        }
        let first_symbol = symbol - symbol % cycle.symbols
            + self.plan.framing.room_for(cycle.turns[self.group].start);
        let mut failed_blocks = 1;
        for block in (0..self.shape.blocks).filter(|block| *block != tilted) {
            self.patterns.fill_evenly(random, &mut self.words);
            self.modulate(random);
            self.channel.draw_other(
                first_symbol,
                block,
                self.sent.view(),
                self.received.view_mut(),
            );
            self.decide();
            let failures = self.failures(&cycle.messages, block);
            failed_blocks += u32::from(failures.contains(&true));
            for (blocks, fails) in failed.iter_mut().zip(failures) {
                *blocks += u32::from(fails && *blocks > 0);
            }
        }
        let ln_turn = ln_weight + libm::log(self.shape.blocks as f64);
        let failed = self
            .members
            .iter()
            .copied()
            .zip(failed)
            .filter(|(_, blocks)| *blocks > 0);
        for (user, blocks) in failed.clone() {
            weights.allow_for(self.group, user, ln_turn - libm::log(blocks.into()));
        }
        weights.add(self.group, ln_turn, failed_blocks, failed);
    }
}
