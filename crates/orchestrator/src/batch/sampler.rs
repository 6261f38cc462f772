//! The tilted laws of one slot under one set of conditions.
//!
//! Each word has up to three laws: tilted up to the threshold above it, tilted down to the one below,
//! and untilted. A draw picks one, mostly by its share of the errors, and is weighted against the mixture
//! of its word's laws. The untilted part bounds the weights, whatever the front end does.

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex32;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use simolab_channel::{Conditions, Tilt, TiltedChannel};
use simolab_design::ln_mean;
use simolab_phy::{EnergyDetector, Modulator, SumConstellation, Word, mean_energies};

use super::line::Line;
use crate::Interrupt;
use crate::plan::{Plan, Powers};

/// The share of the draws that is spread evenly over all laws.
const DEFENSIVE: f64 = 0.2;
/// A tilt is aimed by the mean energy of this many draws, which puts it within 0.2 deviations.
const AIMING_DRAWS: u64 = 24;
const AIMING_STEPS: usize = 22;
/// The largest tilt changes the variance by e to this power.
const MAX_LN_STRETCH: f64 = 36.0;
/// Sets of phases among which the most dangerous is looked for.
const PHASE_TRIALS: u64 = 64;
/// Draws that show how a law's likelihood ratio follows the detector's statistic.
const FITTING_DRAWS: u64 = 64;
/// Draws for aiming are numbered from here, far from those of any run.
const AIMING_INDEX: u64 = 1 << 62;
/// Draws that show how heavy the errors are that matter.
const WEIGHING_DRAWS: u64 = 400;
/// An error is light below this share of Σw²/Σw. Raising light ones to it adds at most that share to the variance.
const LIGHT: f64 = 0.3;

/// The random choices of each draw.
pub(super) struct Draws(u64);

impl Draws {
    pub(super) fn new(seed: u64) -> Self {
        Self(SplitMix64::seed_from_u64(!seed).next_u64())
    }

    pub(super) fn of(&self, symbol: u64) -> SplitMix64 {
        SplitMix64::seed_from_u64(SplitMix64::seed_from_u64(self.0 ^ symbol).next_u64())
    }
}

/// From 0 up to 1.
pub(super) fn uniform(random: &mut SplitMix64) -> f64 {
    (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64
}

/// How often a choice is drawn, against the average, if its errors are e^`ln_share` times the average.
pub(super) fn defended(ln_share: f64) -> f64 {
    (1.0 - DEFENSIVE) * libm::exp(ln_share) + DEFENSIVE
}

struct Law {
    word: Word,
    /// 1 for a tilt up, −1 for one down, and 0 for none.
    way: f64,
    tilt: Tilt,
    ln_chance: f64,
}

pub(super) struct Sampler<'a> {
    pub(super) sum: &'a SumConstellation,
    channel: TiltedChannel,
    modulator: Modulator,
    pub(super) detector: EnergyDetector,
    pub(super) is_interfered: bool,
    /// Those of one word are together.
    laws: Vec<Law>,
    /// The chance of each law or an earlier one.
    cumulative: Vec<f64>,
    /// Roughly the rate of errors.
    pub(super) ln_typical: f64,
    /// The ln of the most weight that a draw can give to an error of the system, and then of each user.
    pub(super) ln_heaviest: Vec<f64>,
    /// For each user, the ln of the weight below which its errors are light. Empty unless there are packets.
    pub(super) ln_light: Vec<f64>,
    /// The law of the latest draw.
    latest: usize,
    sent: Vec<Complex32>,
    received: Vec<Complex32>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(
        plan: &Plan,
        believed: &Powers,
        sum: &'a SumConstellation,
        conditions: &Conditions,
        interrupt: &Interrupt,
    ) -> Option<Self> {
        let seed = plan.scenario.seed;
        let mut detector = EnergyDetector::new(sum, plan.thresholds());
        let believed = believed.in_units_of(plan.script.unit());
        detector.retune(|word| believed.level(sum, word));
        let mut sampler = Self {
            sum,
            channel: TiltedChannel::new(&plan.model, conditions, seed)
                .expect("the plan is checked"),
            modulator: Modulator::new(sum, seed),
            detector: detector.clone(),
            is_interfered: conditions.interferer.power > 0.0,
            ln_light: Vec::new(),
            latest: 0,
            laws: Vec::new(),
            cumulative: Vec::new(),
            ln_typical: 0.0,
            ln_heaviest: vec![f64::MIN; 1 + plan.model.users],
            sent: vec![Complex32::ZERO; plan.model.users],
            received: vec![Complex32::ZERO; plan.model.antennas],
        };
        for (rank, word) in detector
            .words()
            .enumerate()
            .take_while(|_| !interrupt.is_raised())
        {
            let thresholds = [(rank.wrapping_sub(1), -1.0), (rank, 1.0)]
                .map(|(index, way)| Some((*detector.thresholds().get(index)?, way)));
            for (threshold, way) in thresholds.into_iter().flatten() {
                let law = sampler.aim(word, threshold, way);
                sampler.laws.push(law);
            }
            let tilt = sampler
                .channel
                .tilt(&sampler.sent, 1.0)
                .expect("no tilt is always possible");
            sampler.laws.push(Law {
                word,
                way: 0.0,
                tilt,
                ln_chance: f64::NEG_INFINITY,
            });
        }
        let count = sampler.laws.len() as f64;
        sampler.ln_typical = ln_mean(
            &sampler
                .laws
                .iter()
                .map(|law| law.ln_chance)
                .collect::<Vec<_>>(),
        );
        for law in &mut sampler.laws {
            let chance = defended(law.ln_chance - sampler.ln_typical) / count;
            law.ln_chance = libm::log(chance);
            sampler
                .cumulative
                .push(sampler.cumulative.last().unwrap_or(&0.0) + chance);
        }
        for law in (0..sampler.laws.len()).take_while(|_| !interrupt.is_raised()) {
            sampler.weigh_heaviest(law, plan.symbols());
        }
        if plan.cycle.is_some() && !interrupt.is_raised() {
            sampler.weigh_light();
        }
        (!interrupt.is_raised()).then_some(sampler)
    }

    /// Finds which errors are light. A user who has none in these draws has no light ones.
    fn weigh_light(&mut self) {
        let middle = |draw: u64| (draw as f64 + 0.5) / WEIGHING_DRAWS as f64;
        let errors: Vec<_> = (0..WEIGHING_DRAWS)
            .filter_map(|draw| self.draw(AIMING_INDEX + FITTING_DRAWS + draw, middle(draw)))
            .collect();
        let ln_light = |user: usize| {
            let own = errors.iter().filter(|(sent, decided, _)| {
                self.sum.label(*sent, user) != self.sum.label(*decided, user)
            });
            let ln_weights: Vec<f64> = own.map(|(.., ln_weight)| *ln_weight).collect();
            if ln_weights.is_empty() {
                return f64::NEG_INFINITY;
            }
            let ln_squares: Vec<f64> = ln_weights.iter().map(|ln_weight| 2.0 * ln_weight).collect();
            ln_mean(&ln_squares) - ln_mean(&ln_weights) + libm::log(LIGHT)
        };
        self.ln_light = (0..self.sent.len()).map(ln_light).collect();
    }

    /// What was sent in the latest draw, which was number `index`, and what reached the antennas.
    pub(super) fn latest_at_antennas(&mut self, index: u64) -> (&[Complex32], &[Complex32]) {
        let tilt = &self.laws[self.latest].tilt;
        self.channel
            .draw_at_antennas(index, tilt, &self.sent, &mut self.received);
        (&self.sent, &self.received)
    }

    /// Notes the most weight that the errors which law number `index` aims at can have. It belongs to an
    /// error just past the threshold, at the worst phases, whether or not a run ever draws one.
    fn weigh_heaviest(&mut self, index: usize, symbols: u64) {
        let Law {
            word,
            way,
            ln_chance,
            ..
        } = self.laws[index];
        if way == 0.0 {
            return;
        }
        self.modulate(AIMING_INDEX, word);
        let tilt = &self.laws[index].tilt;
        self.channel.turn_to_heaviest(tilt, &mut self.sent);
        let draws = (AIMING_INDEX..AIMING_INDEX + FITTING_DRAWS).map(|draw| {
            let (statistic, energy) = Self::receive(
                &mut self.channel,
                draw,
                tilt,
                &self.sent,
                &mut self.received,
            );
            (statistic, self.channel.ln_ratio(tilt, &self.sent, energy))
        });
        let line = Line::through(&draws.collect::<Vec<_>>());
        // A DC offset or a converter scatters the ln weights about that line. Most of a log-normal's mean lies within a
        // deviation of σ² above its median, and a run cannot miss more than that mean from each of its draws.
        let ln_draws = (libm::log(symbols as f64) + ln_chance).max(0.0);
        let scatter =
            (line.deviation * (line.deviation + 1.0)).min(line.deviation.powi(2) / 2.0 + ln_draws);

        let untilted = self.laws[index..]
            .iter()
            .find(|law| law.way == 0.0)
            .expect("a word's last law");
        let terms = (2 * self.sum.levels().len()) as f64;
        let words: Vec<Word> = self.detector.words().collect();
        let rank = words
            .iter()
            .position(|other| *other == word)
            .expect("every word has a rank");
        for (place, ln_heaviest) in self.ln_heaviest.iter_mut().enumerate() {
            let is_wrong = |other: &usize| match place.checked_sub(1) {
                Some(user) => self.sum.label(words[*other], user) != self.sum.label(word, user),
                None => true,
            };
            let threshold = if way > 0.0 {
                (rank + 1..words.len())
                    .find(is_wrong)
                    .map(|other| other - 1)
            } else {
                (0..rank).rev().find(is_wrong)
            };
            let Some(threshold) = threshold else { continue };
            let ln_ratio = line.at(self.detector.thresholds()[threshold]) - scatter;
            let ln_weight =
                -ln_mean(&[ln_chance + ln_ratio, untilted.ln_chance]) - libm::log(terms);
            *ln_heaviest = ln_heaviest.max(ln_weight);
        }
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
        let nearest = (AIMING_INDEX..AIMING_INDEX + PHASE_TRIALS)
            .map(&mut nearness)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        nearness(nearest.expect("there are trials").1);

        let mut law = Law {
            word,
            way,
            tilt: self
                .channel
                .tilt(&self.sent, 1.0)
                .expect("no tilt is always possible"),
            ln_chance: 0.0,
        };
        let (mut short, mut far) = (0.0, MAX_LN_STRETCH);
        for _ in 0..AIMING_STEPS {
            let middle = 0.5 * (short + far);
            let trial = self
                .channel
                .tilt(&self.sent, libm::exp(way * middle))
                .map(|tilt| {
                    let draws = (AIMING_INDEX..AIMING_INDEX + AIMING_DRAWS).map(|index| {
                        Self::receive(
                            &mut self.channel,
                            index,
                            &tilt,
                            &self.sent,
                            &mut self.received,
                        )
                    });
                    let (statistic, energy) =
                        draws.fold((0.0, 0.0), |sums, draw| (sums.0 + draw.0, sums.1 + draw.1));
                    (
                        statistic / AIMING_DRAWS as f64,
                        energy / AIMING_DRAWS as f64,
                        tilt,
                    )
                });
            match trial.filter(|(statistic, ..)| way * (threshold - statistic) > 0.0) {
                Some((_, energy, tilt)) => {
                    law = Law {
                        word,
                        way,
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
    pub(super) fn draw(&mut self, index: u64, uniform: f64) -> Option<(Word, Word, f64)> {
        let chosen = self
            .cumulative
            .partition_point(|chance| *chance <= uniform)
            .min(self.laws.len() - 1);
        self.latest = chosen;
        let word = self.laws[chosen].word;
        self.modulate(index, word);
        let (statistic, energy) = Self::receive(
            &mut self.channel,
            index,
            &self.laws[chosen].tilt,
            &self.sent,
            &mut self.received,
        );
        let decided = Some(self.detector.decide(statistic)).filter(|decided| *decided != word)?;

        let (mut terms, mut count) = ([0.0; 3], 0);
        for law in self.laws[chosen.saturating_sub(2)..]
            .iter()
            .take(5)
            .filter(|law| law.word == word)
        {
            terms[count] = law.ln_chance + self.channel.ln_ratio(&law.tilt, &self.sent, energy);
            count += 1;
        }
        Some((
            word,
            decided,
            -ln_mean(&terms[..count]) - libm::log((count * self.sum.levels().len()) as f64),
        ))
    }
}
