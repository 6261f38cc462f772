//! Goes through a scenario's steps, and makes its script.

use std::ops::Range;
use std::sync::Arc;

use super::installation::Installation;
use super::knobs::{self, AllPowers, Knobs};
use super::link_scheme::oscillators;
use super::pacing::{Pacing, symbol_at};
use super::scheme::Scheme;
use super::script::{Script, Segment, Stretch, first_users};
use crate::report::format;
use crate::scenario::{Node, Problem, Scenario, Step, ensure, excerpt};

const MAX_STEPS: usize = 1000;

/// One knob's latest change: from `from` at the start of `symbols` to `to` at their end.
#[derive(Clone)]
struct Movement {
    symbols: Range<u64>,
    from: f64,
    to: f64,
}

type Designer<'a> = dyn FnMut(&Scenario, &AllPowers) -> Result<Arc<Scheme>, Problem> + 'a;

/// Goes through the steps in the order of time.
struct Compiler<'a> {
    script: Script,
    /// The scenario with the steps so far applied to it.
    document: Node,
    movements: Vec<Movement>,
    rate: f64,
    symbols: u64,
    /// The symbols of a block, or 1.
    together: u64,
    oscillators: [f64; 2],
    design: &'a mut Designer<'a>,
}

/// Compiles the script of a run. Redesigns are made here, before the run.
pub(super) fn compile<'a>(
    document: &Node,
    scenario: &Scenario,
    pacing: &Pacing,
    installation: Installation,
    design: &'a mut Designer<'a>,
    warnings: &mut Vec<Problem>,
) -> Result<Script, Problem> {
    ensure!(
        scenario.script.len() <= MAX_STEPS,
        "script",
        "the script passes the limit of {MAX_STEPS} steps"
    );
    let symbols = pacing.symbols;
    let knobs = installation.knobs(scenario)?;
    let planned = installation.all_powers(knobs.held());
    let scheme = design(scenario, &planned)?;
    let segments = vec![Segment {
        name: "start".to_owned(),
        symbols: 0..symbols,
        redesigned: false,
    }];
    let script = Script {
        planned_conditions: installation.conditions(knobs.held(), &first_users(&scheme.groups)),
        installation,
        planned,
        groups: scheme.groups.clone(),
        schemes: vec![scheme],
        segments,
        stretches: Vec::new(),
    };
    let movements = knobs.0.into_iter().map(|value| Movement {
        symbols: 0..0,
        from: value,
        to: value,
    });
    let rate = scenario.run.symbol_rate.0;
    let mut compiler = Compiler {
        script,
        document: document.clone(),
        movements: movements.collect(),
        rate,
        symbols,
        together: pacing.together,
        oscillators: oscillators(&scenario.impairments),
        design,
    };
    compiler.document.remove("script");

    let mut steps: Vec<(usize, &Step)> = scenario.script.iter().enumerate().collect();
    steps.sort_by_key(|(_, step)| compiler.symbol_of(step));
    for (index, step) in steps {
        let key = format!("script.{index}");
        let changes = document
            .get(&format!("{key}.set"))
            .map_or(&[][..], Node::entries);
        let ramp = compiler
            .step(index, step, changes)
            .map_err(|problem| problem.within(&key))?;
        if ramp.end > symbols {
            warnings.push(Problem::new(
                format!("{key}.ramp"),
                "the run ends before this ramp does",
            ));
        }
        if !ramp.is_empty() && changes.iter().any(|(key, _)| knobs::set_by(key).is_empty()) {
            let message = "a redesign is not ramped: the new transmit levels apply at once";
            warnings.push(Problem::new(format!("{key}.redesign"), message));
        }
    }
    compiler.advance_to(symbols);
    Ok(compiler.script)
}

impl Compiler<'_> {
    /// Transmitters take up new levels at the start of a block.
    fn symbol_of(&self, step: &Step) -> u64 {
        let grain = if step.redesign { self.together } else { 1 };
        symbol_at(step.at, self.rate)
            .div_ceil(grain)
            .saturating_mul(grain)
    }

    fn knobs_at(&self, symbol: u64) -> Knobs {
        let value = |(knob, movement): (usize, &Movement)| {
            let Movement { symbols, from, to } = movement;
            let part = if symbol >= symbols.end {
                1.0
            } else {
                (symbol - symbols.start) as f64 / (symbols.end - symbols.start) as f64
            };
            knobs::between(knob, *from, *to, part)
        };
        Knobs(self.movements.iter().enumerate().map(value).collect())
    }

    /// Adds the stretches up to `symbol`, with a border wherever a ramp ends.
    fn advance_to(&mut self, symbol: u64) {
        let mut from = self
            .script
            .stretches
            .last()
            .map_or(0, |stretch| stretch.symbols.end);
        while from < symbol {
            let ends = self.movements.iter().map(|movement| movement.symbols.end);
            let to = ends.filter(|end| *end > from).fold(symbol, u64::min);
            let (start, end) = (self.knobs_at(from), self.knobs_at(to));
            let (segment, scheme) = (
                self.script.segments.len() - 1,
                self.script.schemes.len() - 1,
            );
            self.script.stretches.push(Stretch {
                symbols: from..to,
                segment,
                scheme,
                end: (end != start).then_some(end),
                start,
            });
            from = to;
        }
    }

    /// Returns the symbols of the step's ramp.
    fn step(
        &mut self,
        index: usize,
        step: &Step,
        changes: &[(String, Node)],
    ) -> Result<Range<u64>, Problem> {
        let at = self.symbol_of(step);
        let length = format::si(self.symbols as f64 / self.rate, "s");
        ensure!(
            at < self.symbols,
            "at",
            "the step comes after the end of the run, which lasts {length}; move it or lengthen the run"
        );
        self.advance_to(at);
        self.start_segment(index, step, at)?;

        let mut changed_knobs = Vec::new();
        for (key, value) in changes {
            changed_knobs.extend(
                check_changeable(key, step.redesign)
                    .map_err(|problem| problem.within(key).within("set"))?,
            );
            self.document
                .set(key, value.clone())
                .map_err(|problem| problem.within("set"))?;
        }
        let in_set = |problem: Problem| problem.within("set");
        let scenario: Scenario = self.document.read().map_err(in_set)?;
        ensure!(
            oscillators(&scenario.impairments) == self.oscillators,
            "set",
            "the oscillators cannot change during a run; keep `frequency_offset` and `linewidth` as they are"
        );
        let changed = |name: &str| changes.iter().any(|(key, _)| key == name);
        super::heeded::check_channel(
            &scenario.channel,
            self.script.installation.channel_keys,
            &|key| !changed(key),
        )
        .map_err(in_set)?;
        let (now, targets) = (
            self.knobs_at(at),
            self.script.installation.knobs(&scenario).map_err(in_set)?,
        );
        let ramp = at..at.saturating_add(step.ramp.map_or(0, |ramp| symbol_at(ramp, self.rate)));
        for knob in changed_knobs {
            let (from, to) = (now.0[knob], targets.0[knob]);
            let key = knobs::key_of(knob);
            ensure!(
                ramp.is_empty() || from.is_finite() == to.is_finite(),
                "ramp",
                "`{key}` needs a value at both ends of the ramp"
            );
            self.movements[knob] = Movement {
                symbols: ramp.clone(),
                from,
                to,
            };
        }
        if step.redesign {
            let scheme = (self.design)(
                &scenario,
                &self.script.installation.all_powers(targets.held()),
            )
            .map_err(in_set)?;
            self.script.schemes.push(scheme);
        }
        Ok(ramp)
    }

    /// Steps at the same symbol share a segment.
    fn start_segment(&mut self, index: usize, step: &Step, at: u64) -> Result<(), Problem> {
        let segments = &mut self.script.segments;
        if let Some(last) = segments.last_mut().filter(|last| last.symbols.start < at) {
            last.symbols.end = at;
            segments.push(Segment {
                name: format!("step {}", index + 1),
                symbols: at..self.symbols,
                redesigned: false,
            });
        }
        let (current, earlier) = segments
            .split_last_mut()
            .expect("there is always a segment");
        current.redesigned |= step.redesign;
        if let Some(name) = &step.name {
            current.name = name.clone();
        }
        let is_new = earlier.iter().all(|segment| segment.name != current.name);
        ensure!(
            is_new,
            "name",
            "another segment is called `{}`; choose a new name",
            excerpt(&current.name)
        );
        Ok(())
    }
}

/// The knobs that `key` sets.
fn check_changeable(key: &str, redesign: bool) -> Result<Vec<usize>, Problem> {
    let changed_knobs = knobs::set_by(key);
    let parts: Vec<&str> = key.split('.').collect();
    if matches!(
        parts[..],
        ["design", ..] | ["link", "users", _, "power" | "peak_power"]
    ) {
        ensure!(
            redesign,
            "",
            "this key acts only through new transmit levels; add `redesign: true` to the step"
        );
    } else {
        ensure!(
            !changed_knobs.is_empty(),
            "",
            "this is not a key that can change during a run. Those are a user's path_gain, distance and angle (as in \
             link.users.0.path_gain), the link's noise, channel.k_factor, channel.correlation and the impairments \
             but for the oscillators, and with `redesign: true` the design and the users' power"
        );
    }
    Ok(changed_knobs)
}
