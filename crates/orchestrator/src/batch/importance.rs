//! Importance sampling: errors are made common, and each is weighted by how rare it really is.
//!
//! Each word has up to three laws: tilted up to the threshold above it, tilted down to the one below,
//! and untilted. A draw picks one, mostly by its share of the errors, and is weighted against the mixture
//! of its word's laws. The untilted part bounds the weights, whatever the front end does.
//!
//! An interferer's state is picked in the same way, since a state that is rare may cause most errors.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex32;
use simolab_channel::{Conditions, Tilt, TiltedChannel};
use simolab_design::ln_mean;
use simolab_phy::{EnergyDetector, Modulator, SumConstellation, Word, mean_energies};

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::Interrupt;
use crate::measure::{Decision, Tally};
use crate::plan::{Plan, Stretch};

/// The share of the draws that is spread evenly over all laws.
const DEFENSIVE: f64 = 0.2;
/// A tilt is aimed by the mean energy of this many draws, which puts it within 0.2 deviations.
const AIMING_DRAWS: u64 = 24;
const AIMING_STEPS: usize = 22;
/// The largest tilt changes the variance by e to this power.
const MAX_LN_STRETCH: f64 = 36.0;
/// Sets of phases among which the most dangerous is looked for.
const PHASE_TRIALS: u64 = 64;
/// Draws for aiming are numbered from here, far from those of any run.
const AIMING_INDEX: u64 = 1 << 62;

/// How often a choice is drawn, against the average, if its errors are e^`ln_share` times the average.
fn defended(ln_share: f64) -> f64 {
    (1.0 - DEFENSIVE) * libm::exp(ln_share) + DEFENSIVE
}

struct Law {
    word: Word,
    tilt: Tilt,
    ln_chance: f64,
}

/// One slot, under one set of conditions.
struct Sampler<'a> {
    sum: &'a SumConstellation,
    channel: TiltedChannel,
    modulator: Modulator,
    detector: EnergyDetector,
    /// Those of one word are together.
    laws: Vec<Law>,
    /// The chance of each law or an earlier one.
    cumulative: Vec<f64>,
    /// Roughly the rate of errors.
    ln_typical: f64,
    sent: Vec<Complex32>,
    received: Vec<Complex32>,
}

impl<'a> Sampler<'a> {
    fn new(
        plan: &Plan,
        stretch: &Stretch,
        sum: &'a SumConstellation,
        conditions: &Conditions,
        interrupt: &Interrupt,
    ) -> Option<Self> {
        let seed = plan.scenario.seed;
        let mut detector = EnergyDetector::new(sum, plan.thresholds());
        let believed = plan.believed(stretch).in_units_of(plan.script.unit());
        detector.retune(|word| believed.level(sum, word));
        let mut sampler = Self {
            sum,
            channel: TiltedChannel::new(&plan.model, conditions, seed).expect("the plan is checked"),
            modulator: Modulator::new(sum, seed),
            detector: detector.clone(),
            laws: Vec::new(),
            cumulative: Vec::new(),
            ln_typical: 0.0,
            sent: vec![Complex32::ZERO; plan.model.users],
            received: vec![Complex32::ZERO; plan.model.antennas],
        };
        for (rank, word) in detector.words().enumerate().take_while(|_| !interrupt.is_raised()) {
            let thresholds = [(rank.wrapping_sub(1), -1.0), (rank, 1.0)]
                .map(|(index, way)| Some((*detector.thresholds().get(index)?, way)));
            for (threshold, way) in thresholds.into_iter().flatten() {
                let law = sampler.aim(word, threshold, way);
                sampler.laws.push(law);
            }
            let tilt = sampler.channel.tilt(&sampler.sent, 1.0).expect("no tilt is always possible");
            sampler.laws.push(Law { word, tilt, ln_chance: f64::NEG_INFINITY });
        }
        let count = sampler.laws.len() as f64;
        sampler.ln_typical = ln_mean(&sampler.laws.iter().map(|law| law.ln_chance).collect::<Vec<_>>());
        for law in &mut sampler.laws {
            let chance = defended(law.ln_chance - sampler.ln_typical) / count;
            law.ln_chance = libm::log(chance);
            sampler.cumulative.push(sampler.cumulative.last().unwrap_or(&0.0) + chance);
        }
        (!interrupt.is_raised()).then_some(sampler)
    }

    fn modulate(&mut self, index: u64, word: Word) {
        let row = ArrayViewMut2::from_shape((1, self.sent.len()), &mut self.sent).expect("one row");
        self.modulator.modulate(index, &[word], row);
    }

    /// Returns the detector's statistic, and the energy that the likelihood ratio depends on.
    fn receive(
        channel: &mut TiltedChannel,
        index: u64,
        tilt: &Tilt,
        sent: &[Complex32],
        received: &mut [Complex32],
    ) -> (f64, f64) {
        let (energy, mut statistic) = (channel.draw(index, tilt, sent, received), [0.0]);
        mean_energies(
            ArrayView2::from_shape((1, received.len()), received).expect("one row"),
            &mut statistic,
        );
        (statistic[0].into(), energy)
    }

    /// The law that puts `word` on `threshold`, which is above it for a `way` of 1 and below for −1. It is
    /// found by trial, so that it allows for the front end. Its `ln_chance` is a rough rate of errors.
    fn aim(&mut self, word: Word, threshold: f64, way: f64) -> Law {
        // Lines of sight add by their phases, and the errors come from those nearest the threshold.
        let mut nearness = |index| {
            self.modulate(index, word);
            (way * self.channel.direct_power(&self.sent), index)
        };
        let nearest =
            (AIMING_INDEX..AIMING_INDEX + PHASE_TRIALS).map(&mut nearness).max_by(|a, b| a.0.total_cmp(&b.0));
        nearness(nearest.expect("there are trials").1);

        let mut law = Law {
            word,
            tilt: self.channel.tilt(&self.sent, 1.0).expect("no tilt is always possible"),
            ln_chance: 0.0,
        };
        let (mut short, mut far) = (0.0, MAX_LN_STRETCH);
        for _ in 0..AIMING_STEPS {
            let middle = 0.5 * (short + far);
            let trial = self.channel.tilt(&self.sent, libm::exp(way * middle)).map(|tilt| {
                let draws = (AIMING_INDEX..AIMING_INDEX + AIMING_DRAWS).map(|index| {
                    Self::receive(&mut self.channel, index, &tilt, &self.sent, &mut self.received)
                });
                let (statistic, energy) =
                    draws.fold((0.0, 0.0), |sums, draw| (sums.0 + draw.0, sums.1 + draw.1));
                (statistic / AIMING_DRAWS as f64, energy / AIMING_DRAWS as f64, tilt)
            });
            match trial.filter(|(statistic, ..)| way * (threshold - statistic) > 0.0) {
                Some((_, energy, tilt)) => {
                    law = Law {
                        word,
                        ln_chance: -self.channel.ln_ratio(&tilt, &self.sent, energy).max(0.0),
                        tilt,
                    };
                    short = middle;
                }
                None => far = middle,
            }
        }
        law
    }

    /// Makes draw number `index`. If it is an error, returns the two words and its ln weight.
    fn draw(&mut self, index: u64, uniform: f64) -> Option<(Word, Word, f64)> {
        let chosen = self.cumulative.partition_point(|chance| *chance <= uniform).min(self.laws.len() - 1);
        let word = self.laws[chosen].word;
        self.modulate(index, word);
        let (statistic, energy) =
            Self::receive(&mut self.channel, index, &self.laws[chosen].tilt, &self.sent, &mut self.received);
        let decided = Some(self.detector.decide(statistic)).filter(|decided| *decided != word)?;

        let (mut terms, mut count) = ([0.0; 3], 0);
        for law in self.laws[chosen.saturating_sub(2)..].iter().take(5).filter(|law| law.word == word) {
            terms[count] = law.ln_chance + self.channel.ln_ratio(&law.tilt, &self.sent, energy);
            count += 1;
        }
        Some((word, decided, -ln_mean(&terms[..count]) - libm::log((count * self.sum.levels().len()) as f64)))
    }
}

/// Picks the interferer's state, and returns its sampler with the ln weight of that choice.
fn pick<'s, 'a>(states: &'s mut [Sampler<'a>], duty_cycle: f64, uniform: f64) -> (&'s mut Sampler<'a>, f64) {
    match states {
        [on, off] => {
            let ln_errors =
                [on.ln_typical + libm::log(duty_cycle), off.ln_typical + libm::log1p(-duty_cycle)];
            let chance = defended(ln_errors[0] - ln_mean(&ln_errors)) / 2.0;
            if uniform < chance {
                (on, libm::log(duty_cycle / chance))
            } else {
                (off, libm::log((1.0 - duty_cycle) / (1.0 - chance)))
            }
        }
        only => (&mut only[0], 0.0),
    }
}

/// Stands in for the three stages.
pub(super) struct Importance<'a> {
    plan: &'a Plan,
    /// For the stretch in hand: each slot's sampler for each state that the interferer takes, on before off.
    samplers: Option<(&'a Stretch, Vec<Vec<Sampler<'a>>>)>,
}

impl<'a> Importance<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        Self { plan, samplers: None }
    }

    /// Returns nothing if it is interrupted.
    pub(super) fn run(
        &mut self,
        symbols: Range<u64>,
        tally: &mut Tally,
        interrupt: &Interrupt,
    ) -> Option<()> {
        let plan = self.plan;
        let key = SplitMix64::seed_from_u64(!plan.scenario.seed).next_u64();
        for (span, stretch) in plan.script.spans(symbols, false) {
            let (scheme, on) =
                (&plan.script.schemes[stretch.scheme], plan.script.conditions(stretch, span.start));
            if self.samplers.as_ref().is_none_or(|(prepared, _)| !std::ptr::eq(*prepared, stretch)) {
                let mut off = on;
                off.interferer.power = 0.0;
                let states: &[Conditions] = match on.interferer.duty_cycle {
                    0.0 => &[off],
                    1.0 => &[on],
                    _ => &[on, off],
                };
                let slot = |sum| {
                    states
                        .iter()
                        .map(|conditions| Sampler::new(plan, stretch, sum, conditions, interrupt))
                        .collect()
                };
                self.samplers = Some((stretch, scheme.slots.iter().map(slot).collect::<Option<_>>()?));
            }
            let (_, samplers) = self.samplers.as_mut()?;
            tally.count_decoded(stretch.segment, span.clone(), span.start);
            for symbol in span {
                let mut random =
                    SplitMix64::seed_from_u64(SplitMix64::seed_from_u64(key ^ symbol).next_u64());
                let mut uniform = || (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
                let (sampler, ln_state) =
                    pick(&mut samplers[scheme.slot(symbol)], on.interferer.duty_cycle, uniform());
                if let Some((sent, decided, ln_weight)) = sampler.draw(symbol, uniform()) {
                    tally.count_weighted(
                        plan,
                        &Decision { segment: stretch.segment, symbol, sum: sampler.sum, sent, decided },
                        ln_weight + ln_state,
                    );
                }
            }
        }
        Some(())
    }
}
