//! Runs one link at different sizes of array.

use std::collections::BTreeMap;

use simolab_stats::Rate;

use super::search::{PRECISION, Trial};
use crate::assess::{Scope, designed_point};
use crate::batch;
use crate::measure::Outcome;
use crate::options::RunOptions;
use crate::plan::{Plan, Planner};
use crate::report::{Params, format};
use crate::scenario::{Node, Problem, ensure};

/// A trial ends after this many chunks at the latest, which is about a minute of one core's time.
const MOST_CHUNKS: u64 = 4096;
/// Counting needs this many failed packets at the target, to measure it to the precision.
const FAILURES: f64 = 4.0 / (PRECISION * PRECISION);
/// Below this log₁₀ SSER on an ideal channel, noise is no longer what makes the errors.
const PAST_THE_NOISE: f64 = -3.0;

/// The same holds for a receiver that works in blocks, once its array gives the weakest user this SNR.
const PAST_THE_NOISE_IN_BLOCKS: f64 = 100.0;

/// Whose packet error rate is meant.
#[derive(Clone, Copy)]
pub(super) enum Whose {
    Mean,
    WorstUser,
}

pub(super) struct Trials<'a> {
    planner: Planner,
    /// The link, with the target as its only budget.
    document: Node,
    options: &'a RunOptions,
    /// The fewest symbols that a trial may need.
    symbols: u64,
    done: BTreeMap<usize, [Trial; 2]>,
}

pub(super) fn set(document: &mut Node, key: &str, value: impl ToString) -> Result<(), Problem> {
    document.set(key, Node::scalar(value.to_string(), document.origin))
}

impl<'a> Trials<'a> {
    /// Also returns the link's plan with the scenario's own array.
    pub(super) fn new(
        mut planner: Planner,
        mut document: Node,
        target: f64,
        options: &'a RunOptions,
    ) -> Result<(Self, Plan), Problem> {
        for key in [
            "budgets",
            "run.stop",
            "run.duration",
            "run.mode",
            "control.survival_time",
        ] {
            document.remove(key);
        }
        set(
            &mut document,
            "budgets.packet_error_rate",
            format!("{target:e}"),
        )?;
        let plan = planner.plan(&mut document.clone(), Params::new(), &mut |_| {})?;
        let cycle = plan.cycle.as_ref().map_or(1, |cycle| cycle.symbols);
        let mut symbols = 0;
        if let Some(obstacle) = plan.features.importance_obstacle() {
            let needed = FAILURES / target * cycle as f64;
            ensure!(
                needed <= most_symbols(&plan).max(plan.symbols()) as f64,
                "run.symbols",
                "importance sampling does not work with {obstacle}, and counting packets at {} takes about \
                 {needed:.1e} symbols for each size of array; allow that many here, or raise the target",
                format::rate(target)
            );
            symbols = 4 * needed as u64;
        } else {
            set(&mut document, "run.estimator", "importance")?;
        }
        let trials = Self {
            planner,
            document,
            options,
            symbols,
            done: BTreeMap::new(),
        };
        Ok((trials, plan))
    }

    pub(super) fn done(&self, whose: Whose) -> impl Iterator<Item = (usize, Trial)> {
        self.done
            .iter()
            .map(move |(antennas, trials)| (*antennas, trials[whose as usize]))
    }

    pub(super) fn plan(&mut self, antennas: usize) -> Result<Plan, Problem> {
        let mut document = self.document.clone();
        set(&mut document, "link.antennas", antennas)?;
        let first = self
            .planner
            .plan(&mut document.clone(), Params::new(), &mut |_| {})?;
        set(
            &mut document,
            "run.symbols",
            most_symbols(&first).max(self.symbols),
        )?;
        self.planner.plan(&mut document, Params::new(), &mut |_| {})
    }

    pub(super) fn run(&mut self, plan: &Plan, whose: Whose) -> Result<Trial, Problem> {
        let mut outcomes = [Outcome::new(plan, 0..plan.chunks())];
        let plans = std::slice::from_ref(plan);
        batch::run(
            plans,
            &mut outcomes,
            &[0],
            self.options,
            has_shown_enough,
            &mut |_| Ok(()),
        )
        .map_err(|fault| Problem::new("", fault))?;
        ensure!(outcomes[0].complete, "", "the search was interrupted");
        let scope = Scope::new(plan, &outcomes[0], None);
        let is_past_the_noise = is_past_the_noise(plan);
        let trials = rates(plan, &scope).map(|(rate, interval)| Trial {
            rate,
            interval,
            sser: scope.sser.value().unwrap_or(0.0),
            is_past_the_noise,
        });
        self.done.insert(plan.model.antennas, trials);
        Ok(trials[whose as usize])
    }
}

fn is_past_the_noise(plan: &Plan) -> bool {
    if plan.blocks().is_none() {
        return designed_point(plan).design.log10_sser < PAST_THE_NOISE;
    }
    let powers = &plan.script.planned;
    let snr =
        |(user, gain): (usize, &f64)| plan.scheme().user(user).mean_power() * gain / powers.noise;
    let weakest = powers
        .path_gains
        .iter()
        .enumerate()
        .map(snr)
        .fold(f64::INFINITY, f64::min);
    plan.model.antennas as f64 * weakest.min(weakest * weakest) > PAST_THE_NOISE_IN_BLOCKS
        && plan.model.antennas > plan.model.users
}

fn most_symbols(plan: &Plan) -> u64 {
    plan.framing.preamble() + MOST_CHUNKS * plan.chunk_symbols()
}

/// The mean packet error rate and the worst user's, each with its interval.
fn rates(plan: &Plan, scope: &Scope) -> [(f64, [f64; 2]); 2] {
    let packets = scope.packets.as_ref().expect("the link has a cycle");
    let value = |rate: &Rate| rate.value().unwrap_or(0.0);
    let alpha = plan.alpha();
    let highest_end = |end: usize| packets.highest(|rate| rate.interval(alpha)[end]).1;
    [
        (value(&packets.mean), packets.mean.interval(alpha)),
        (packets.highest(value).1, [highest_end(0), highest_end(1)]),
    ]
}

/// Looks each time the run has doubled. The further a rate is from the target, the less precise it need be.
fn has_shown_enough(plan: &Plan, outcome: &Outcome) -> Option<&'static str> {
    let target = plan.scenario.budgets.packet_error_rate?;
    let scope = outcome
        .chunks
        .end
        .is_power_of_two()
        .then(|| Scope::new(plan, outcome, None))?;
    let is_clear = |(rate, [lower, upper]): (f64, [f64; 2])| {
        let distance = (lower / target).ln().max((target / upper).ln());
        let half_width = (upper / lower).ln() / 2.0;
        half_width <= PRECISION.max(distance / 4.0) || rate == 0.0 && upper < target / 4.0
    };
    rates(plan, &scope)
        .into_iter()
        .all(is_clear)
        .then_some("precision")
}
