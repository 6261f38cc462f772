//! From a scenario's keys to everything that one point needs in order to run.

mod design;
mod limits;
mod pacing;

use std::sync::Arc;

use simolab_channel::{Conditions, Fading, Model, SimdPath};
use simolab_phy::{SumConstellation, Thresholds};

pub(crate) use pacing::Pacing;

use crate::report::Params;
use crate::scenario::units::Gain;
use crate::scenario::{Mode, Problem, Scenario, Simd, ThresholdRule, ensure, word_for};

/// One point of a campaign. A plan that exists can be run.
#[derive(Debug)]
pub(crate) struct Plan {
    /// With this point's swept values, and with defaults filled in.
    pub(crate) scenario: Scenario,
    pub(crate) params: Params,
    /// In watts.
    pub(crate) sum: Arc<SumConstellation>,
    pub(crate) model: Model,
    /// In units of the noise power, which keeps `f32` samples near 1 at any physical scale.
    pub(crate) conditions: Conditions,
    pub(crate) pacing: Pacing,
    pub(crate) warnings: Vec<Problem>,
}

impl Plan {
    pub(crate) fn symbols(&self) -> u64 {
        self.scenario.run.symbols
    }

    pub(crate) fn thresholds(&self) -> Thresholds {
        match self.scenario.detector.thresholds {
            ThresholdRule::Ml => Thresholds::Ml,
            ThresholdRule::Midpoint => Thresholds::Midpoint,
        }
    }

    /// Symbols that share one draw of the fading.
    pub(crate) fn coherence(&self) -> u64 {
        self.scenario.channel.coherence_symbols.unwrap_or(1)
    }
}

/// Makes the plans of one campaign, sharing what they have in common.
pub(crate) struct Planner {
    swept: Vec<String>,
    designs: design::Cache,
    result_bytes: u64,
}

impl Planner {
    pub(crate) fn new(swept: Vec<String>) -> Self {
        Self { swept, designs: design::Cache::default(), result_bytes: 0 }
    }

    pub(crate) fn plan(&mut self, mut scenario: Scenario, params: Params) -> Result<Plan, Problem> {
        for user in &mut scenario.link.users {
            user.path_gain.get_or_insert(Gain(1.0));
        }
        limits::check_link(&scenario.link)?;
        let pacing = Pacing::new(&scenario)?;
        check_budgets(&scenario)?;
        let method_is_swept = self.swept.iter().any(|key| key == "design.method");
        let sum = self.designs.design(&scenario, method_is_swept)?;
        self.result_bytes += limits::result_bytes(sum.levels().len());
        limits::check_memory(self.result_bytes, "sweep", "the results of all points", "split the sweep")?;

        let link = &scenario.link;
        let coherence = scenario.channel.coherence_symbols.unwrap_or(1);
        limits::check_count(coherence, "channel.coherence_symbols", limits::MAX_SYMBOLS)?;
        let mut model = Model::new(link.antennas, link.users.len());
        model.fading = Fading::Block(coherence);
        model.simd = simd_path(scenario.run.simd)?;
        let gains: Vec<f64> = link.users.iter().map(|user| user.gain() / link.noise_power.0).collect();
        let conditions = Conditions::new(&gains, 1.0);
        let warnings = unlikely_values(&scenario);
        Ok(Plan { scenario, params, sum, model, conditions, pacing, warnings })
    }
}

fn simd_path(choice: Simd) -> Result<SimdPath, Problem> {
    let name = word_for(choice);
    SimdPath::available()
        .find(|path| choice == Simd::Auto || path.to_string() == name)
        .ok_or_else(|| Problem::new("run.simd", format!("this processor has no {name}; use `auto`")))
}

fn check_budgets(scenario: &Scenario) -> Result<(), Problem> {
    let budgets = &scenario.budgets;
    if let Some(sser) = budgets.sser {
        ensure!(
            sser > 0.0 && sser <= 1.0,
            "budgets.sser",
            "must be above 0, which no run can prove, and at most 1"
        );
    }
    for (key, fraction) in [("late_frames", budgets.late_frames), ("frame_loss", budgets.frame_loss)] {
        let valid = fraction.is_none_or(|fraction| (0.0..=1.0).contains(&fraction));
        ensure!(valid, format!("budgets.{key}"), "is a fraction of the frames; write one from 0 to 1");
    }
    Ok(())
}

fn unlikely_values(scenario: &Scenario) -> Vec<Problem> {
    let mut warnings = Vec::new();
    for (index, user) in scenario.link.users.iter().enumerate() {
        if user.gain() > 1.0 {
            let message = "a gain above 0 dB amplifies; a path loss is written with a minus sign";
            warnings.push(Problem::new(format!("link.users.{index}.path_gain"), message));
        }
    }
    if scenario.run.mode == Mode::Batch && scenario.run.inject_delay.is_some() {
        warnings.push(Problem::new("run.inject_delay", "has no effect unless `run.mode` is `realtime`"));
    }
    warnings
}
