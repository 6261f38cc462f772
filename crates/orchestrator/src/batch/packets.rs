//! From a symbol that was tilted into error to the packets that it fails.
//!
//! The symbol takes a random one of the L places in its group's turn, and the rest of the turn is drawn given
//! it. A packet with n errors can be reached from n places, so a draw of weight w counts L·w/n for it.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex32;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::Rng;
use simolab_channel::{KnownSymbol, PacketChannel};
use simolab_phy::{EnergyDetector, Modulator, Payload, SumConstellation, Word};

use super::sampler::{Sampler, uniform};
use crate::measure::{Decision, PacketWeights};
use crate::plan::{Plan, Stretch};

/// Longer turns are drawn for only a share of the errors, so that a run costs no more for each symbol.
const UNTHINNED_SYMBOLS: f64 = 512.0;

/// A slot's part in the turn.
struct Slot<'a> {
    sum: &'a SumConstellation,
    modulator: Modulator,
    detector: EnergyDetector,
}

/// One group's turn under one set of conditions.
pub(super) struct Turn<'a> {
    group: usize,
    members: &'a [usize],
    /// The symbols of a cycle, and the first of them that is this turn's.
    period: u64,
    start: u64,
    /// The places that each member's message spans, from the first on.
    spans: Vec<usize>,
    /// One, or under TDMA one for each user, symbol by symbol.
    slots: Vec<Slot<'a>>,
    payload: Payload,
    channel: PacketChannel,
    words: Vec<Word>,
    sent: Vec<Complex32>,
    energies: Vec<f32>,
    /// Each member's wrong symbols in the draw in hand.
    errors: Vec<u32>,
}

impl<'a> Turn<'a> {
    /// `samplers` has one for each of the group's slots. There is no turn without a `control` section.
    pub(super) fn new<'b>(
        plan: &'a Plan,
        stretch: &Stretch,
        group: usize,
        samplers: impl Iterator<Item = &'b Sampler<'a>>,
    ) -> Option<Self>
    where
        'a: 'b,
    {
        let cycle = plan.cycle.as_ref()?;
        let length = |symbols: &Range<u64>| (symbols.end - symbols.start) as usize;
        let symbols = length(&cycle.turns[group]);
        let members = plan.script.groups.members(group);
        let conditions = plan
            .script
            .conditions(stretch, stretch.symbols.start, group);
        let seed = plan.scenario.seed;
        let slot = |sampler: &Sampler<'a>| Slot {
            sum: sampler.sum,
            modulator: Modulator::new(sampler.sum, seed),
            detector: sampler.detector.clone(),
        };
        Some(Self {
            group,
            members,
            period: cycle.symbols,
            start: cycle.turns[group].start,
            spans: members
                .iter()
                .map(|user| length(&cycle.messages[*user]))
                .collect(),
            slots: samplers.map(slot).collect(),
            payload: Payload::new(seed),
            channel: PacketChannel::new(&plan.model, &conditions, seed, symbols)
                .expect("the plan is checked"),
            words: vec![0; symbols],
            sent: vec![Complex32::ZERO; symbols * plan.model.users],
            energies: vec![0.0; symbols],
            errors: vec![0; members.len()],
        })
    }

    /// The ln of the most that is ever the chance of drawing the rest of the turn.
    fn ln_thinning(&self) -> f64 {
        libm::log(UNTHINNED_SYMBOLS / self.words.len() as f64).min(0.0)
    }

    /// Notes the heaviest weights of `sampler`, which is picked with the weight e^`ln_state`. They are those of
    /// a packet's only error.
    pub(super) fn note_heaviest(
        &self,
        sampler: &Sampler,
        ln_state: f64,
        weights: &mut PacketWeights,
    ) {
        let ln_factor = ln_state + libm::log(self.words.len() as f64) - self.ln_thinning();
        let seats = sampler.ln_heaviest[1..].iter().zip(&sampler.ln_light);
        for (user, (ln_heaviest, ln_light)) in self.members.iter().zip(seats) {
            weights.allow_for(self.group, *user, ln_heaviest.max(*ln_light) + ln_factor);
        }
    }

    /// Weighs the packets that fail with `error`, the latest draw of `sampler`, whose own weight is e^`ln_weight`.
    pub(super) fn weigh(
        &mut self,
        error: &Decision,
        sampler: &mut Sampler,
        [ln_weight, ln_state]: [f64; 2],
        random: &mut SplitMix64,
        weights: &mut PacketWeights,
    ) {
        let first_symbol = error.symbol - error.symbol % self.period + self.start;
        let place = self.place_for(error.symbol, first_symbol, uniform(random));
        for (seat, errors) in self.errors.iter_mut().enumerate() {
            let is_wrong =
                error.sum.label(error.sent, seat) != error.sum.label(error.decided, seat);
            *errors = u32::from(is_wrong && place < self.spans[seat]);
        }

        // Russian roulette: most errors are too light to be worth a packet, so a few stand for them all.
        let wrong = self
            .errors
            .iter()
            .zip(&sampler.ln_light)
            .filter(|(errors, _)| **errors > 0);
        let Some(ln_light) = wrong.map(|(_, ln_light)| *ln_light).reduce(f64::min) else {
            return;
        };
        let ln_chance = (ln_weight - ln_light).min(0.0) + self.ln_thinning();
        if uniform(random) >= libm::exp(ln_chance) {
            return;
        }

        self.modulate(first_symbol, random.next_u64() >> 1);
        let is_interfered = sampler.is_interfered;
        let (sent, antennas) = sampler.latest_at_antennas(error.symbol);
        self.sent[place * sent.len()..][..sent.len()].copy_from_slice(sent);
        let shape = (self.words.len(), sent.len());
        self.channel.draw(
            error.symbol,
            first_symbol,
            ArrayView2::from_shape(shape, &self.sent).expect("a row for each symbol"),
            &KnownSymbol::new(place, antennas, is_interfered),
            &mut self.energies,
        );
        let wrong_symbols = self.count_errors(first_symbol, place);

        let ln_turn = ln_weight + ln_state - ln_chance + libm::log(self.words.len() as f64);
        let failed = self
            .members
            .iter()
            .copied()
            .zip(self.errors.iter().copied());
        weights.add(
            self.group,
            ln_turn,
            wrong_symbols,
            failed.filter(|(_, errors)| *errors > 0),
        );
    }

    /// One of the places that have the slot of `symbol`, in the turn that starts at `first_symbol`.
    fn place_for(&self, symbol: u64, first_symbol: u64, uniform: f64) -> usize {
        let slots = self.slots.len();
        let first = (self.slot_at(symbol) + slots - self.slot_at(first_symbol)) % slots;
        first + slots * (uniform * (self.words.len() / slots) as f64) as usize
    }

    fn slot_at(&self, symbol: u64) -> usize {
        (symbol % self.slots.len() as u64) as usize
    }

    /// Sends the words and phases from number `first_index` on.
    fn modulate(&mut self, first_symbol: u64, first_index: u64) {
        let seats = self.sent.len() / self.words.len();
        // Neighbouring symbols share a modulator only if there is a single slot.
        let together = if self.slots.len() == 1 {
            self.words.len()
        } else {
            1
        };
        for place in (0..self.words.len()).step_by(together) {
            let slot = &self.slots[self.slot_at(first_symbol + place as u64)];
            let first = first_index + place as u64;
            let words = &mut self.words[place..][..together];
            for (word, index) in words.iter_mut().zip(first..) {
                *word = self.payload.word(index, slot.sum);
            }
            let samples = &mut self.sent[place * seats..][..together * seats];
            let rows = ArrayViewMut2::from_shape((together, seats), samples).expect("whole rows");
            slot.modulator.modulate(first, words, rows);
        }
    }

    /// Adds the other errors of each member who has one at `known`. Returns the symbols in which anyone has one.
    fn count_errors(&mut self, first_symbol: u64, known: usize) -> u32 {
        let mut wrong_symbols = 1;
        for place in (0..self.words.len()).filter(|place| *place != known) {
            let slot = &self.slots[self.slot_at(first_symbol + place as u64)];
            let sent = self.words[place];
            let decided = slot.detector.decide(self.energies[place].into());
            if decided == sent {
                continue;
            }
            let mut is_anyone_wrong = false;
            for (seat, errors) in self.errors.iter_mut().enumerate() {
                let is_wrong = place < self.spans[seat]
                    && slot.sum.label(sent, seat) != slot.sum.label(decided, seat);
                *errors += u32::from(is_wrong && *errors > 0);
                is_anyone_wrong |= is_wrong;
            }
            wrong_symbols += u32::from(is_anyone_wrong);
        }
        wrong_symbols
    }
}
