//! What each feature of a scenario supports. Theory, the estimators and the intervals all go by this.

use super::{Schedule, Script, rare_blocks};
use crate::parts::{Chosen, Memory, Support};
use crate::scenario::{Mode, Problem, RadioMode, Scenario, word_for};

#[derive(Debug)]
pub(crate) struct Features(Vec<Support>);

impl Features {
    pub(super) fn new(
        scenario: &Scenario,
        script: &Script,
        parts: &Chosen,
        schedule: &Schedule,
    ) -> Self {
        // Without `..`, a new section does not compile until it is given a place below.
        let Scenario {
            channel,
            script: steps,
            control: _,
            run,
            radio,
            detector: _,
            impairments: _,
            link: _,
            design: _,
            version: _,
            name: _,
            seed: _,
            sweep: _,
            budgets: _,
        } = scenario;
        let obstacle = |obstacle| Support {
            theory: true,
            importance: false,
            obstacle: Some(obstacle),
            ..Support::modelled("")
        };
        let mut all = vec![parts.channel().support.clone()];
        if channel.correlation.is_some_and(|rho| rho > 0.0) {
            all.push(Support::modelled("antenna correlation"));
        }
        all.extend(
            parts
                .impairments
                .iter()
                .map(|recipe| recipe.support.clone()),
        );
        all.push(Support {
            theory: true,
            memory: Some(interferer_memory(script)),
            ..Support::modelled("")
        });
        if steps
            .iter()
            .any(|step| step.redesign || !step.set.is_empty())
        {
            all.push(Support::modelled("the script"));
        }
        if script
            .extremes()
            .any(|(conditions, _)| conditions.correlation == 1.0)
        {
            all.push(obstacle("a correlation of exactly 1"));
        }
        if script.stretches.iter().any(|stretch| stretch.is_ramp()) {
            all.push(obstacle(
                "a ramp, as each state of the link needs tilts of its own",
            ));
        }
        let on_samples = |title: &str| Support {
            theory: true,
            direct: false,
            ..Support::modelled(title)
        };
        let front_ends = || script.extremes().map(|(conditions, _)| conditions.receiver);
        if front_ends().any(|faults| faults.gain_mismatch_db > 0.0) {
            all.push(on_samples("`impairments.gain_mismatch`"));
        }
        if front_ends().any(|faults| faults.adc.is_some()) {
            all.push(on_samples("`impairments.adc`"));
        }
        if run.mode == Mode::Realtime {
            all.push(Support {
                importance: false,
                obstacle: Some("real time, as its draws are not the link's traffic"),
                ..on_samples("real time")
            });
        }
        all.push(parts.detector.support.clone());
        if let Some(blocks) = schedule.blocks {
            let obstacle = rare_blocks::obstacle(scenario, script, parts, blocks);
            all.push(Support {
                title: format!("`link.scheme: {}`", word_for(scenario.link.scheme())),
                importance: obstacle.is_none(),
                obstacle,
                over_the_air: true,
                memory: Some(Memory::of(blocks.symbols, blocks.symbols)),
                ..Support::default()
            });
        }
        if schedule.has_lone_pilots() {
            all.push(obstacle(
                "pilots or a tracked or trained receiver, which would learn from the tilted samples",
            ));
        }
        if radio.is_some() {
            all.push(Support {
                title: "the radio".to_owned(),
                obstacle: Some("a radio, whose effect on the samples has no known likelihood"),
                memory: Some(Memory::MEASURED),
                ..Support::default()
            });
        }
        Self(all)
    }

    /// What the closed form leaves out.
    pub(crate) fn beyond_theory(&self) -> Vec<String> {
        let beyond = self.0.iter().filter(|feature| !feature.theory);
        let mut titles: Vec<String> = beyond.map(|feature| feature.title.clone()).collect();
        titles.dedup();
        titles
    }

    /// What importance sampling does not work with. The last is the one that brought others with it.
    pub(crate) fn importance_obstacle(&self) -> Option<&str> {
        let feature = self.0.iter().rfind(|feature| !feature.importance)?;
        Some(feature.obstacle.unwrap_or(&feature.title))
    }

    /// What needs the antennas' samples. The last is the one that brought others with it.
    pub(super) fn direct_obstacle(&self) -> Option<&str> {
        let feature = self.0.iter().rfind(|feature| !feature.direct)?;
        Some(&feature.title)
    }

    pub(super) fn memory(&self) -> Memory {
        let memories = self
            .0
            .iter()
            .map(|feature| feature.memory.unwrap_or(Memory::UNKNOWN));
        memories.fold(Memory::default(), Memory::max)
    }

    pub(super) fn warning(&self) -> Option<Problem> {
        let title = &self
            .0
            .iter()
            .find(|feature| feature.memory.is_none())?
            .title;
        let message = format!(
            "{title} does not say how long its memory is, so the intervals allow for one bad spell as long as the \
             run; its recipe needs `with_memory`"
        );
        Some(Problem::new("", message))
    }
}

/// Over the air, nothing but the software radio could play the channel and the impairments.
pub(super) fn check_the_air(scenario: &Scenario, parts: &Chosen) -> Result<(), Problem> {
    let is_over_the_air = scenario
        .radio
        .as_ref()
        .is_some_and(|radio| radio.mode == RadioMode::OverTheAir);
    match parts
        .of_the_medium()
        .find(|part| is_over_the_air && !part.over_the_air)
    {
        Some(part) => Err(Problem::new(
            "radio.mode",
            format!("{} does not work over the air; use `conducted`", part.title),
        )),
        None => Ok(()),
    }
}

fn interferer_memory(script: &Script) -> Memory {
    let mut memory = Memory::default();
    for stretch in &script.stretches {
        let [first, last] = [stretch.symbols.start, stretch.symbols.end]
            .map(|symbol| script.conditions(stretch, symbol, 0).interferer);
        let switches = first.duty_cycle.min(last.duty_cycle) < 1.0;
        memory = memory.max(Memory {
            block: (first.duty_cycle < 1.0).then_some(first.burst_symbols),
            burst: switches.then_some(first.burst_symbols.max(last.burst_symbols)),
        });
    }
    memory
}
