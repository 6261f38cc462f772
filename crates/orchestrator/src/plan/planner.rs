//! Checks a point's keys, and makes its plan.

use simolab_phy::Framing;

use super::designs::Designs;
use super::features::{self, Features};
use super::installation::Installation;
use super::knobs::AllPowers;
use super::point::Plan;
use super::{Blocks, Cycle, EnergyBins, Pacing, RadioPlan, Schedule, StoredScheme};
use super::{
    budgets, channel, compiler, estimator, grouping, heeded, link_scheme, pacing, scheme, unlikely,
};
use crate::groups::Groups;
use crate::limits;
use crate::parts::{Context, Parts, TraceFacts, TraceFiles};
use crate::report::Params;
use crate::scenario::{Node, Problem, Scenario, ThresholdRule};
use crate::source::Source;

/// What results that exist already were run with.
pub(crate) struct Stored {
    /// Each point's designs, one after another.
    pub(crate) schemes: Vec<StoredScheme>,
    /// What was measured of each point's trace. The first checkpoints and recordings lack it.
    pub(crate) traces: Vec<Option<TraceFacts>>,
}

/// Makes the plans of one campaign, sharing what they have in common.
pub(crate) struct Planner {
    parts: Parts,
    swept: Vec<String>,
    designs: Designs,
    traces: TraceFiles,
    stored_traces: std::vec::IntoIter<Option<TraceFacts>>,
    result_bytes: u64,
    /// The plans made so far.
    points: usize,
}

impl Planner {
    /// Traces are those of `source`.
    pub(crate) fn new(parts: Parts, swept: Vec<String>, source: &Source) -> Self {
        Self {
            parts,
            swept,
            designs: Designs::default(),
            traces: TraceFiles::new(Some(source.clone())),
            stored_traces: Vec::new().into_iter(),
            points: 0,
            result_bytes: 0,
        }
    }

    /// For results that exist already: makes no design, and opens no trace.
    pub(crate) fn reuse(&mut self, stored: Stored) {
        self.designs = Designs::stored(stored.schemes);
        self.traces = TraceFiles::new(None);
        self.stored_traces = stored.traces.into_iter();
    }

    pub(crate) fn plan(
        &mut self,
        document: &mut Node,
        params: Params,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Plan, Problem> {
        let can_learn = self.parts.can_learn(document);
        let scenario = read_with_defaults(document, can_learn)?;
        let is_swept = |key: &str| self.swept.iter().any(|swept| swept == key);
        let channel_keys = self.parts.channel_keys(&scenario.channel.model)?;
        limits::check_link(&scenario.link)?;
        heeded::check_channel(&scenario.channel, channel_keys, &|_| {
            is_swept("channel.model")
        })?;
        let mut warnings = Vec::new();
        link_scheme::check(&scenario, is_swept("link.scheme"), &mut warnings)?;
        let mut trace = self.stored_traces.next().flatten();
        if channel_keys.contains(&"trace") {
            trace = trace.or(self
                .traces
                .get(&scenario.channel, &scenario.link)?
                .map(|trace| trace.facts));
        }
        let trace_gains = trace.as_ref().and_then(|trace| trace.path_gains.as_deref());
        let installation = Installation::new(&scenario, channel_keys, trace_gains)?;
        let planned = installation.all_powers(installation.knobs(&scenario)?.held());
        let groups = self.designs.groups(&scenario, &planned, progress)?;
        link_scheme::check_antennas(&scenario, groups.width())?;
        let blocks = Blocks::of(&scenario, groups.width())?;
        let framing = blocks.map_or_else(
            || framing(&scenario, &groups),
            |blocks| Ok(blocks.framing()),
        )?;
        let pacing = Pacing::new(&scenario, &framing, blocks, groups.width(), &mut warnings)?;

        let simd = channel::simd_path(scenario.run.simd)?;
        let parts = self.parts.choose(Context {
            scenario: &scenario,
            document,
            simd,
            traces: &self.traces,
            swept: &self.swept,
            groups: &groups,
            block_data_symbols: blocks.map(|blocks| blocks.data() as usize),
            group: 0,
            point: self.points,
            unit: installation.unit,
        })?;
        if !can_learn && !is_swept("detector.kind") && !is_swept("link.scheme") {
            heeded::check_other_detector(&scenario.detector)?;
        }
        features::check_the_air(&scenario, &parts)?;

        warnings.extend(unlikely::values(
            &scenario,
            &groups,
            channel_keys.contains(&"k_factor"),
            &is_swept,
        ));
        if let Some(blocks) = blocks {
            warnings.extend(blocks.warning(&scenario, &parts.channel().support));
            warnings.extend(link_scheme::untracked_phase(&scenario, blocks.symbols));
        }
        let method_varies = is_swept("design.method")
            || is_swept("link.scheme")
            || scenario
                .script
                .iter()
                .any(|step| step.set.contains_key("design.method"));
        let mut design = |scenario: &Scenario, powers: &AllPowers| {
            self.designs
                .scheme(scenario, &groups, powers, method_varies, progress)
        };
        let script = compiler::compile(
            document,
            &scenario,
            &pacing,
            installation,
            &mut design,
            &mut warnings,
        )?;
        budgets::check(&scenario, &script)?;
        let scheme = &script.schemes[0];
        let energy_bins = EnergyBins::new(&script, scenario.link.antennas);
        self.result_bytes += limits::result_bytes(
            scheme.levels() + 4 * groups.users(),
            script.segments.len(),
            scenario.run.mode,
        ) + 32
            * (scheme.slots.len().min(limits::MAX_HISTOGRAMS) * energy_bins.count) as u64;
        limits::check_memory(
            self.result_bytes,
            "sweep",
            "the results of all points",
            "split the sweep",
        )?;

        let model = channel::model(
            &scenario,
            &script,
            &parts.channel().support,
            pacing.symbols,
            &mut warnings,
        )?;
        let margin = scenario.design.margin.unwrap_or_default().0;
        if blocks.is_none() && 10.0 * scheme.tightest().min_ratio().log10() < 2.0 * margin {
            warnings.push(Problem::new(
                "design.margin",
                "the sums lie closer than twice this margin, so in the worst case more antennas do not help",
            ));
        }
        let cycle = scenario
            .control
            .as_ref()
            .map(|control| {
                Cycle::new(
                    control,
                    scheme,
                    &framing,
                    blocks,
                    scenario.run.symbol_rate.0,
                    &mut warnings,
                )
            })
            .transpose()?;
        let schedule = Schedule::new(framing, blocks, scheme.slots.len(), cycle.as_ref());
        if groups.take_turns() && channel_keys.contains(&"exhaustive") {
            grouping::check_exhaustive(&scenario, schedule.round_symbols())?;
        }
        let radio = scenario
            .radio
            .as_ref()
            .zip(parts.wire_format.as_ref())
            .map(|(radio, wire)| {
                RadioPlan::new(
                    radio,
                    wire.make.0.clone(),
                    &scenario,
                    &script,
                    pacing.frame_symbols,
                    &mut warnings,
                )
            })
            .transpose()?;
        let features = Features::new(&scenario, &script, &parts, &schedule);
        warnings.extend(features.warning());
        let plan = Plan {
            energy_bins,
            scenario,
            params,
            script,
            model,
            trace,
            parts,
            framing,
            pacing,
            cycle,
            schedule,
            radio,
            memory: features.memory(),
            features,
            warnings,
        };
        self.points += 1;
        estimator::check(&plan).map(|()| plan)
    }
}

/// Fills in the defaults that depend on other keys.
fn read_with_defaults(document: &mut Node, can_learn: bool) -> Result<Scenario, Problem> {
    if document.get("channel.trace").is_some() {
        document.set_default("channel.model", "trace")?;
    }
    if document.get("radio").is_some() {
        document.set_default("run.mode", "realtime")?;
        if can_learn {
            document.set_default("detector.gains", "tracked")?;
            document.set_default("detector.thresholds", "trained")?;
        }
    }
    let mut scenario: Scenario = document.read()?;
    if scenario.run.duration.is_none() {
        let factor = if scenario.run.stop.is_some() { 1000 } else { 1 };
        scenario
            .run
            .symbols
            .get_or_insert(factor * pacing::DEFAULT_SYMBOLS);
    }
    Ok(scenario)
}

fn framing(scenario: &Scenario, groups: &Groups) -> Result<Framing, Problem> {
    let detector = &scenario.detector;
    if !detector.learns() && detector.pilot_interval.is_none() {
        return Ok(Framing::default());
    }
    // Pilots take the slots in turn, so the largest slot sets the length of a round.
    let slots = scheme::slot_orders(&scenario.link, groups);
    let levels = slots
        .iter()
        .map(|orders| orders.iter().product::<usize>().min(1 << 20) * slots.len())
        .fold(0, usize::max) as u64;
    let rounds = if detector.thresholds == ThresholdRule::Trained {
        128
    } else {
        16
    };
    let preamble = detector.training_symbols.unwrap_or(rounds * levels);
    limits::check_count(
        preamble.max(1),
        "detector.training_symbols",
        limits::MAX_SYMBOLS,
    )?;
    limits::check_count(
        detector.pilot_interval(),
        "detector.pilot_interval",
        limits::MAX_SYMBOLS,
    )?;
    limits::check_count(
        detector.memory_symbols(),
        "detector.memory_symbols",
        limits::MAX_SYMBOLS,
    )?;
    Framing::new(preamble, detector.pilot_interval()).ok_or_else(|| {
        Problem::new(
            "detector.pilot_interval",
            "must be at least 2, to leave room for data",
        )
    })
}
