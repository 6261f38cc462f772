//! Decides each symbol from its energy, and scores the decision.

use std::ops::Range;

use simolab_phy::{EnergyDetector, Payload, Role, Word, mean_energies};

use super::{Frame, Learning};
use crate::measure::{Decision, Tally};
use crate::plan::{Plan, Powers, Stretch};
use crate::scenario::Gains;

/// Tracked levels have settled within this many standard deviations of the energy.
const SETTLED: f64 = 0.35;

pub(crate) struct Receiver<'a> {
    plan: &'a Plan,
    /// One for each slot. They follow from `learning` and `told`.
    detectors: Vec<EnergyDetector>,
    learning: Learning,
    /// β and σ² as the receiver is given them, in the unit of the samples.
    told: Powers,
    /// The stretch that the detectors are tuned for.
    stretch: Option<&'a Stretch>,
    /// For scoring only.
    payload: Payload,
    energies: Vec<f32>,
    /// Room for the errors in one run of payload: the step into it, the word sent and the word decided.
    errors: Vec<(u32, Word, Word)>,
}

impl<'a> Receiver<'a> {
    pub(crate) fn new(plan: &'a Plan, capacity: usize) -> Self {
        Self {
            plan,
            detectors: plan
                .scheme()
                .slots
                .iter()
                .map(|sum| EnergyDetector::new(sum, plan.thresholds()))
                .collect(),
            learning: Learning::new(plan),
            told: plan.script.planned.in_units_of(plan.script.unit()),
            stretch: None,
            payload: Payload::new(plan.scenario.seed),
            energies: vec![0.0; capacity],
            errors: vec![(0, 0, 0); capacity],
        }
    }

    /// What the next symbol's decision depends on, if anything.
    pub(crate) fn learning(&self) -> Option<&Learning> {
        self.plan.learns().then_some(&self.learning)
    }

    /// Carries on from where another receiver stopped.
    pub(crate) fn resume(&mut self, learning: Option<Learning>) {
        if let Some(learning) = learning {
            (self.learning, self.stretch) = (learning, None);
        }
    }

    pub(crate) fn process(&mut self, frame: &Frame, tally: &mut Tally) {
        let plan = self.plan;
        mean_energies(frame.received.view(frame.rows()), &mut self.energies[frame.rows()]);
        let follows_truth = plan.scenario.detector.gains == Gains::Known;
        for (span, stretch) in plan.script.spans(frame.symbols.clone(), follows_truth) {
            if follows_truth && stretch.is_ramp()
                || self.stretch.is_none_or(|tuned| !std::ptr::eq(tuned, stretch))
            {
                self.enter(stretch, follows_truth.then_some(span.start));
            }
            for (symbols, role) in plan.framing.runs(span.clone()) {
                let rows = frame.rows_of(&symbols);
                match role {
                    Role::Pilot(first) => self.learn(stretch, symbols, first, rows, tally),
                    Role::Payload(first) => self.decide(stretch, symbols, first, rows, tally),
                }
            }
            tally.close_cycles(plan, stretch.segment, span.end);
        }
    }

    /// Tunes the detectors for `stretch`, having been told the truth at `symbol` if there is one.
    fn enter(&mut self, stretch: &'a Stretch, symbol: Option<u64>) {
        let script = &self.plan.script;
        if let Some(symbol) = symbol {
            self.told = script.powers(stretch, symbol).in_units_of(script.unit());
        }
        let redesigned = std::mem::replace(&mut self.learning.scheme, stretch.scheme) != stretch.scheme;
        let slots = self.learning.slots.iter_mut().zip(&script.schemes[stretch.scheme].slots);
        for ((learning, sum), detector) in slots.zip(&mut self.detectors) {
            learning.tracker.iter_mut().filter(|_| redesigned).for_each(|tracker| tracker.restart(sum));
            learning.tune(detector, sum, &self.told);
        }
        self.stretch = Some(stretch);
    }

    fn learn(
        &mut self,
        stretch: &Stretch,
        symbols: Range<u64>,
        first: u64,
        rows: Range<usize>,
        tally: &mut Tally,
    ) {
        let scheme = &self.plan.script.schemes[stretch.scheme];
        for ((row, index), symbol) in rows.zip(first..).zip(symbols) {
            let (slot, word) = scheme.pilot(index);
            let (learning, sum) = (&mut self.learning.slots[slot], &scheme.slots[slot]);
            learning.pilot(sum, &self.told, word, f64::from(self.energies[row]));
            learning.tune(&mut self.detectors[slot], sum, &self.told);
            let settled = &mut tally.segment(stretch.segment).settled;
            if settled.is_none() && self.has_settled(stretch, symbol) {
                *settled = Some(symbol);
            }
        }
    }

    /// Scores the trackers against the truth, which they never see.
    fn has_settled(&self, stretch: &Stretch, symbol: u64) -> bool {
        let script = &self.plan.script;
        if stretch.is_ramp()
            || symbol < self.plan.framing.preamble()
            || self.plan.scenario.detector.gains != Gains::Tracked
        {
            return false;
        }
        let truth = script.powers(stretch, symbol).in_units_of(script.unit());
        let tolerance = SETTLED / (self.plan.model.antennas as f64).sqrt();
        self.learning.slots.iter().zip(&script.schemes[stretch.scheme].slots).all(|(learning, sum)| {
            sum.words().iter().all(|&word| {
                (learning.expected(sum, &self.told, word) / truth.level(sum, word) - 1.0).abs() < tolerance
            })
        })
    }

    fn decide(
        &mut self,
        stretch: &Stretch,
        symbols: Range<u64>,
        first: u64,
        rows: Range<usize>,
        tally: &mut Tally,
    ) {
        let (plan, segment) = (self.plan, stretch.segment);
        let scheme = &plan.script.schemes[stretch.scheme];
        let (slots, levels, bins) = (scheme.slots.len(), scheme.levels(), plan.energy_bins);
        tally.count_decoded(segment, symbols.clone(), first);
        let (energies, mut errors) = (&self.energies[rows], 0);
        // Where the slot's words start among those of all slots.
        let mut offset = 0;
        for (slot, sum) in scheme.slots.iter().enumerate() {
            let (detector, tracker) = (&self.detectors[slot], &mut self.learning.slots[slot].tracker);
            let histogram = &mut tally.energies[slot * bins.count..][..bins.count];
            let confusion = tally.confusion.get_mut(offset * levels + offset..).unwrap_or_default();
            let mut step = if slots == 1 { 0 } else { (slot + slots - scheme.slot(first)) % slots };
            while let Some(&energy) = energies.get(step) {
                let (sent, decided) =
                    (self.payload.word(first + step as u64, sum), detector.decide(energy.into()));
                if let Some(tracker) = tracker {
                    tracker.decision(decided, energy.into());
                }
                histogram[bins.index(energy)] += 1;
                if let Some(cell) = confusion.get_mut(usize::from(sent) * levels + usize::from(decided)) {
                    *cell += 1;
                }
                // Errors cannot be predicted, so they are gathered without a branch.
                self.errors[errors] = (step as u32, sent, decided);
                errors += usize::from(sent != decided);
                step += slots;
            }
            offset += sum.levels().len();
        }
        if slots > 1 {
            self.errors[..errors].sort_unstable();
        }
        for &(step, sent, decided) in &self.errors[..errors] {
            let (symbol, sum) =
                (symbols.start + u64::from(step), &scheme.slots[scheme.slot(first + u64::from(step))]);
            tally.count_error(plan, &Decision { segment, symbol, sum, sent, decided });
        }
    }
}
