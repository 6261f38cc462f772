//! Importance sampling: errors are made common, and each is weighted by how rare it really is.
//!
//! An interferer's state is picked mostly by its share of the errors, as a rare one may cause most of them.

use std::ops::Range;

use simolab_channel::Conditions;
use simolab_design::ln_mean;

use super::engine::Engine;
use super::packets::Turn;
use super::sampler::{Draws, Sampler, defended, uniform};
use crate::Interrupt;
use crate::measure::{Counts, Decision, Tally};
use crate::plan::{Plan, Stretch};

/// A slot's samplers, one for each state that the interferer takes, on before off.
struct States<'a> {
    samplers: Vec<Sampler<'a>>,
    /// How often the first is drawn.
    first_chance: f64,
    /// The ln weight of drawing each.
    ln_weights: [f64; 2],
}

impl<'a> States<'a> {
    fn new(samplers: Vec<Sampler<'a>>, duty_cycle: f64) -> Self {
        let [on, off] = &samplers[..] else {
            return Self {
                samplers,
                first_chance: 1.0,
                ln_weights: [0.0; 2],
            };
        };
        let ln_errors = [
            on.ln_typical + libm::log(duty_cycle),
            off.ln_typical + libm::log1p(-duty_cycle),
        ];
        let first_chance = defended(ln_errors[0] - ln_mean(&ln_errors)) / 2.0;
        let ln_weights = [
            duty_cycle / first_chance,
            (1.0 - duty_cycle) / (1.0 - first_chance),
        ]
        .map(libm::log);
        Self {
            samplers,
            first_chance,
            ln_weights,
        }
    }

    /// Returns a state's sampler with the ln weight of that choice.
    fn pick(&mut self, uniform: f64) -> (&mut Sampler<'a>, f64) {
        let state = usize::from(uniform >= self.first_chance);
        (&mut self.samplers[state], self.ln_weights[state])
    }
}

/// The states of each slot in `stretch`. Returns nothing if it is interrupted.
fn prepare<'a>(
    plan: &'a Plan,
    stretch: &Stretch,
    interrupt: &Interrupt,
) -> Option<Vec<States<'a>>> {
    let slots = plan.script.schemes[stretch.scheme].slots.iter().enumerate();
    slots
        .map(|(slot, sum)| {
            let group = plan.script.groups.of_slot(slot);
            let on = plan
                .script
                .conditions(stretch, stretch.symbols.start, group);
            let mut off = on;
            off.interferer.power = 0.0;
            let states: &[Conditions] = match on.interferer.duty_cycle {
                0.0 => &[off],
                1.0 => &[on],
                _ => &[on, off],
            };
            let believed = plan.believed(stretch, group);
            let samplers = states
                .iter()
                .map(|conditions| Sampler::new(plan, &believed, sum, conditions, interrupt));
            let samplers = samplers.collect::<Option<_>>()?;
            Some(States::new(samplers, on.interferer.duty_cycle))
        })
        .collect()
}

fn note_heaviest(plan: &Plan, slots: &[States], counts: &mut Counts) {
    for (slot, states) in slots.iter().enumerate() {
        for (sampler, ln_state) in states.samplers.iter().zip(states.ln_weights) {
            let ln_weights: Vec<f64> = sampler
                .ln_heaviest
                .iter()
                .map(|ln_weight| ln_weight + ln_state)
                .collect();
            counts.allow_for_slot(plan.scheme().senders(slot), &ln_weights);
        }
    }
}

/// There are none without a `control` section.
fn turns<'a>(plan: &'a Plan, stretch: &Stretch, slots: &[States<'a>]) -> Vec<Turn<'a>> {
    let turn = |(group, slots): (usize, &[States<'a>])| {
        Turn::new(
            plan,
            stretch,
            group,
            slots.iter().map(|states| &states.samplers[0]),
        )
    };
    let groups = slots.chunks(slots.len() / plan.script.groups.count());
    groups.enumerate().filter_map(turn).collect()
}

fn note_heaviest_packets(plan: &Plan, slots: &[States], turns: &[Turn], counts: &mut Counts) {
    let Some(weights) = &mut counts.packets else {
        return;
    };
    for (slot, states) in slots.iter().enumerate() {
        let turn = &turns[plan.script.groups.of_slot(slot)];
        for (sampler, ln_state) in states.samplers.iter().zip(states.ln_weights) {
            turn.note_heaviest(sampler, ln_state, weights);
        }
    }
}

/// Works out the heaviest weights for draws that were stored without them.
pub(crate) fn complete_stored(plan: &Plan, tally: &mut Tally) {
    for stretch in &plan.script.stretches {
        let counts = tally.segment(stretch.segment);
        if counts.weights.is_some() && counts.decoded() > 0 && counts.ln_heaviest.is_empty() {
            note_heaviest(
                plan,
                &prepare(plan, stretch, &Interrupt::default()).unwrap_or_default(),
                counts,
            );
        }
    }
}

/// Stands in for the three stages.
pub(super) struct Importance<'a> {
    plan: &'a Plan,
    /// For the stretch in hand: each slot's samplers.
    samplers: Option<(&'a Stretch, Vec<States<'a>>)>,
    /// And each group's turn, if there are packets.
    turns: Vec<Turn<'a>>,
}

impl<'a> Importance<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            samplers: None,
            turns: Vec::new(),
        }
    }
}

impl Engine for Importance<'_> {
    fn run(&mut self, symbols: Range<u64>, tally: &mut Tally, interrupt: &Interrupt) -> Option<()> {
        let plan = self.plan;
        let counting = plan.tally();
        let draws = Draws::new(plan.scenario.seed);
        for (span, stretch) in plan.script.spans(symbols, false) {
            let scheme = &plan.script.schemes[stretch.scheme];
            if self
                .samplers
                .as_ref()
                .is_none_or(|(prepared, _)| !std::ptr::eq(*prepared, stretch))
            {
                let slots = prepare(plan, stretch, interrupt)?;
                self.turns = turns(plan, stretch, &slots);
                self.samplers = Some((stretch, slots));
            }
            let (_, samplers) = self.samplers.as_mut()?;
            note_heaviest(plan, samplers, tally.segment(stretch.segment));
            note_heaviest_packets(plan, samplers, &self.turns, tally.segment(stretch.segment));
            tally.count_decoded(&counting, stretch.segment, span.clone(), span.start);
            let turns = plan.schedule.data_turns(span.clone(), span.start);
            for (slot, symbol) in
                turns.flat_map(|(slot, turn)| turn.map(move |symbol| (slot, symbol)))
            {
                let mut random = draws.of(symbol);
                let (sampler, ln_state) = samplers[slot].pick(uniform(&mut random));
                let Some((sent, decided, ln_weight)) = sampler.draw(symbol, uniform(&mut random))
                else {
                    continue;
                };
                let error = Decision {
                    segment: stretch.segment,
                    symbol,
                    sum: sampler.sum,
                    senders: scheme.senders(slot),
                    sent,
                    decided,
                };
                tally.count_weighted(&counting, &error, ln_weight + ln_state);
                if let Some(weights) = &mut tally.segment(stretch.segment).packets {
                    let turn = &mut self.turns[plan.script.groups.of_slot(slot)];
                    turn.weigh(&error, sampler, [ln_weight, ln_state], &mut random, weights);
                }
            }
        }
        Some(())
    }
}
