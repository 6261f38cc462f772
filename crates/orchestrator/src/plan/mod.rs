//! From a scenario's keys to everything that one point needs in order to run.

mod budgets;
mod channel;
mod cycle;
mod design;
mod estimator;
mod knobs;
mod limits;
mod memory;
mod pacing;
mod radio;
mod script;
mod trace;
mod unlikely;

use std::ops::Range;
use std::path::PathBuf;

pub(crate) use cycle::Cycle;
pub(crate) use design::{Request, Scheme, StoredScheme};
pub(crate) use knobs::Powers;
pub(crate) use limits::MAX_SYMBOLS;
pub(crate) use memory::Memory;
pub(crate) use pacing::Pacing;
pub(crate) use radio::RadioPlan;
pub(crate) use script::{Script, Stretch};
use simolab_channel::Model;
use simolab_phy::{Framing, Thresholds};
pub(crate) use trace::TraceFacts;

use crate::measure::EnergyBins;
use crate::report::Params;
use crate::scenario::{Detector, Gains, Mode, Node, Problem, Scenario, ThresholdRule};

/// The most bins in the time series.
const BINS: u64 = 200;
/// Antenna samples in a chunk of batch work: some ten milliseconds. Checkpoints count in chunks.
const CHUNK_SAMPLES: u64 = 1 << 21;

/// One point of a campaign. A plan that exists can be run.
#[derive(Debug)]
pub(crate) struct Plan {
    /// With this point's swept values, and with defaults filled in.
    pub(crate) scenario: Scenario,
    pub(crate) params: Params,
    pub(crate) script: Script,
    pub(crate) model: Model,
    pub(crate) trace_crc: Option<u32>,
    /// Absent without a trace, and for results that were stored without these facts.
    pub(crate) trace: Option<TraceFacts>,
    pub(crate) framing: Framing,
    pub(crate) pacing: Pacing,
    pub(crate) energy_bins: EnergyBins,
    pub(crate) cycle: Option<Cycle>,
    pub(crate) radio: Option<RadioPlan>,
    pub(crate) memory: Memory,
    pub(crate) warnings: Vec<Problem>,
}

impl Plan {
    /// All symbols of the run, pilots included.
    pub(crate) fn symbols(&self) -> u64 {
        self.pacing.symbols
    }

    pub(crate) fn seconds(&self, symbols: u64) -> f64 {
        symbols as f64 / self.scenario.run.symbol_rate.0
    }

    pub(crate) fn bin_symbols(&self) -> u64 {
        self.symbols().div_ceil(BINS)
    }

    pub(crate) fn streams(&self) -> bool {
        self.scenario.streams()
    }

    /// A whole number of control cycles.
    fn chunk_symbols(&self) -> u64 {
        (CHUNK_SAMPLES / self.model.antennas.max(16) as u64)
            .next_multiple_of(self.cycle.as_ref().map_or(1, |cycle| cycle.symbols))
    }

    pub(crate) fn chunks(&self) -> u64 {
        (self.symbols() - self.framing.preamble()).div_ceil(self.chunk_symbols())
    }

    /// The first chunk also has the preamble.
    pub(crate) fn symbols_of_chunks(&self, chunks: Range<u64>) -> Range<u64> {
        let start = |index: u64| {
            if index == 0 {
                0
            } else {
                (self.framing.preamble() + index * self.chunk_symbols()).min(self.symbols())
            }
        };
        start(chunks.start)..start(chunks.end)
    }

    /// The chance that one interval misses the truth. A run that stops once its budgets are settled looks
    /// at them after 1, 2, 4, … chunks and at its end, and those looks share the 5%.
    pub(crate) fn alpha(&self) -> f64 {
        let looks_early = self.scenario.run.stop.as_ref().is_some_and(|stop| stop.settled);
        0.05 / if looks_early { f64::from(self.chunks().ilog2() + 2) } else { 1.0 }
    }

    /// The β and σ² that the thresholds are set for in `stretch`, taking a receiver that learns to be right.
    pub(crate) fn believed(&self, stretch: &Stretch) -> Powers {
        let is_fixed = self.scenario.detector.gains == Gains::Initial && !self.learns();
        if is_fixed { self.script.planned } else { self.script.powers(stretch, stretch.symbols.start) }
    }

    /// The constellations before any redesign.
    pub(crate) fn scheme(&self) -> &Scheme {
        &self.script.schemes[0]
    }

    /// What the constellations were designed for.
    pub(crate) fn request(&self) -> Request {
        Request::new(&self.scenario, &self.script.planned).expect("the plan is checked")
    }

    /// The rule for thresholds that are not trained.
    pub(crate) fn thresholds(&self) -> Thresholds {
        match self.scenario.detector.thresholds {
            ThresholdRule::Ml | ThresholdRule::Trained => Thresholds::Ml,
            ThresholdRule::Midpoint => Thresholds::Midpoint,
        }
    }

    /// Whether the receiver's decisions depend on earlier symbols.
    pub(crate) fn learns(&self) -> bool {
        self.scenario.detector.learns()
    }
}

impl Scenario {
    /// Whether it always goes through rings, not in chunks.
    fn streams(&self) -> bool {
        self.run.mode == Mode::Realtime || self.radio.is_some()
    }
}

impl Detector {
    fn learns(&self) -> bool {
        self.gains == Gains::Tracked || self.thresholds == ThresholdRule::Trained
    }

    pub(crate) fn pilot_interval(&self) -> u64 {
        self.pilot_interval.unwrap_or(32)
    }

    pub(crate) fn memory_symbols(&self) -> u64 {
        self.memory_symbols.unwrap_or(2048)
    }
}

/// Makes the plans of one campaign, sharing what they have in common.
pub(crate) struct Planner {
    swept: Vec<String>,
    designs: design::Cache,
    traces: trace::Traces,
    result_bytes: u64,
}

impl Planner {
    /// Paths are relative to `folder`.
    pub(crate) fn new(swept: Vec<String>, folder: PathBuf) -> Self {
        Self { swept, designs: design::Cache::default(), traces: trace::Traces::new(folder), result_bytes: 0 }
    }

    /// For results that exist already: takes the designs in `schemes` one after another
    /// instead of making them, and opens no trace.
    pub(crate) fn reuse(&mut self, schemes: Vec<StoredScheme>) {
        self.designs = design::Cache::stored(schemes);
        self.traces = trace::Traces::none();
    }

    pub(crate) fn plan(
        &mut self,
        document: &mut Node,
        params: Params,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Plan, Problem> {
        if document.get("radio").is_some() {
            for (key, value) in
                [("run.mode", "realtime"), ("detector.gains", "tracked"), ("detector.thresholds", "trained")]
            {
                document.set_default(key, value)?;
            }
        }
        let mut scenario: Scenario = document.read()?;
        if scenario.run.duration.is_none() {
            scenario
                .run
                .symbols
                .get_or_insert(if scenario.run.stop.is_some() { 1000 } else { 1 } * pacing::DEFAULT_SYMBOLS);
        }
        let is_swept = |key: &str| self.swept.iter().any(|swept| swept == key);
        limits::check_link(&scenario.link)?;
        channel::check_keys(&scenario.channel, &|_| is_swept("channel.model"))?;
        let framing = framing(&scenario)?;
        let pacing = Pacing::new(&scenario, &framing)?;

        let mut warnings = unlikely::values(&scenario, &is_swept);
        let method_varies = is_swept("design.method")
            || scenario.script.iter().any(|step| step.set.contains_key("design.method"));
        let mut design = |scenario: &Scenario, powers: &Powers| {
            self.designs.design(scenario, powers, method_varies, progress)
        };
        let script = script::compile(document, &scenario, pacing.symbols, &mut design, &mut warnings)?;
        budgets::check(&scenario, &script)?;
        let scheme = &script.schemes[0];
        let energy_bins = EnergyBins::new(&script, scenario.link.antennas);
        self.result_bytes += limits::result_bytes(scheme.levels(), script.segments.len(), scenario.run.mode)
            + 32 * (scheme.slots.len() * energy_bins.count) as u64;
        limits::check_memory(self.result_bytes, "sweep", "the results of all points", "split the sweep")?;

        let trace = self.traces.get(&scenario.channel, &scenario.link)?;
        let gains = trace.as_ref().map(|trace| trace.gains.clone());
        let model = channel::model(&scenario, &script, pacing.symbols, gains, &mut warnings)?;
        let margin = scenario.design.margin.unwrap_or_default().0;
        if 10.0 * scheme.tightest().min_ratio().log10() < 2.0 * margin {
            warnings.push(Problem::new(
                "design.margin",
                "the sums lie closer than twice this margin, so in the worst case more antennas do not help",
            ));
        }
        let cycle = scenario
            .control
            .as_ref()
            .map(|control| Cycle::new(control, scheme, &framing, scenario.run.symbol_rate.0));
        let radio = scenario
            .radio
            .as_ref()
            .map(|radio| RadioPlan::new(radio, &scenario, &script, &mut warnings))
            .transpose()?;
        let memory = Memory::new(&scenario, &script, &model);
        let plan = Plan {
            energy_bins,
            scenario,
            params,
            script,
            model,
            trace_crc: trace.as_ref().map(|trace| trace.crc),
            trace: trace.map(|trace| trace.facts),
            framing,
            pacing,
            cycle: cycle.transpose()?,
            radio,
            memory,
            warnings,
        };
        estimator::check(&plan).map(|()| plan)
    }
}

fn framing(scenario: &Scenario) -> Result<Framing, Problem> {
    let detector = &scenario.detector;
    if !detector.learns() && detector.pilot_interval.is_none() {
        return Ok(Framing::default());
    }
    // Pilots take the slots in turn, so the largest slot sets the length of a round.
    let slots = design::slot_orders(&scenario.link);
    let levels = slots
        .iter()
        .map(|orders| orders.iter().product::<usize>().min(1 << 20) * slots.len())
        .fold(0, usize::max) as u64;
    let rounds = if detector.thresholds == ThresholdRule::Trained { 128 } else { 16 };
    let preamble = detector.training_symbols.unwrap_or(rounds * levels);
    limits::check_count(preamble.max(1), "detector.training_symbols", limits::MAX_SYMBOLS)?;
    limits::check_count(detector.pilot_interval(), "detector.pilot_interval", limits::MAX_SYMBOLS)?;
    limits::check_count(detector.memory_symbols(), "detector.memory_symbols", limits::MAX_SYMBOLS)?;
    Framing::new(preamble, detector.pilot_interval())
        .ok_or_else(|| Problem::new("detector.pilot_interval", "must be at least 2, to leave room for data"))
}
