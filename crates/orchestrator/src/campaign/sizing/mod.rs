//! The antennas that a link needs for a packet error rate, found by running it.

mod search;
mod trials;

use search::{Answer, Search};
use trials::{Trials, Whose, set};

use super::points::Campaign;
use crate::assess;
use crate::options::RunOptions;
use crate::plan::{Plan, Planner, fewest_antennas};
use crate::report::{Antennas, Dimensioning, Point, Report, Sizing};
use crate::scenario::{Access, Node, Problem, ensure, word_for};
use crate::source::ScenarioError;

/// Larger groups are compared only if the scenario has them. They need tens of thousands of antennas.
const LARGEST_RIVAL: usize = 4;
/// The trials that one search usually takes, for the progress.
const USUAL_TRIALS: f64 = 9.0;

/// What [`Campaign::dimension`] is asked.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PacketTarget {
    /// The highest packet error rate.
    pub packet_error_rate: f64,
    /// Also sizes the array for other sizes of group, and for TDMA.
    pub compare: bool,
}

impl PacketTarget {
    /// For the scenario's own groups alone.
    pub fn new(packet_error_rate: f64) -> Self {
        Self {
            packet_error_rate,
            compare: false,
        }
    }
}

impl Campaign {
    /// The [design](Self::design), with the fewest antennas for `target` on each point's own channel and receiver.
    /// `progress` gets the share of the work that is done.
    pub fn dimension(
        &self,
        target: &PacketTarget,
        options: &RunOptions,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Report, ScenarioError> {
        let error = |problem| self.source.error(problem);
        let checks = self.points.iter().map(|plan| check(plan, target));
        checks.collect::<Result<(), _>>().map_err(error)?;
        let mut points = Vec::new();
        for (index, plan) in self.points.iter().enumerate() {
            let mut part = |share| progress((index as f64 + share) / self.points.len() as f64);
            points.push(
                self.dimension_point(plan, target, options, &mut part)
                    .map_err(error)?,
            );
        }
        let warnings = self.warnings().to_vec();
        Ok(assess::new_report(
            &self.name,
            &self.points[0],
            points,
            warnings,
        ))
    }

    fn dimension_point(
        &self,
        plan: &Plan,
        target: &PacketTarget,
        options: &RunOptions,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Point, Problem> {
        let mut own = self.source.text.document.clone();
        own.remove("sweep");
        for (key, value) in &plan.params {
            own.set(key, Node::from_json(value))?;
        }
        let rivals = if target.compare {
            rivals(plan, &own)?
        } else {
            Vec::new()
        };
        let count = 1 + rivals.len();
        let mut sizings = Vec::new();
        for (index, document) in [own].into_iter().chain(rivals).enumerate() {
            let swept = plan.params.keys().cloned().collect();
            let planner = Planner::new(self.parts.clone(), swept, &self.source);
            let mut part = |share| progress((index as f64 + share) / count as f64);
            match Trials::new(planner, document, target.packet_error_rate, options) {
                Ok((trials, link)) => sizings.push(size(trials, &link, plan, target, &mut part)?),
                Err(problem) if index == 0 => return Err(problem),
                // A rival may need too many levels, or not suit the custom ones.
                Err(_) => {}
            }
        }
        let mut point = assess::designed_point(plan);
        point.design.min_antennas = sizings[0].mean.fewest;
        point.design.dimensioning = Some(Dimensioning {
            packet_error_rate: target.packet_error_rate,
            sizings,
        });
        Ok(point)
    }
}

fn check(plan: &Plan, target: &PacketTarget) -> Result<(), Problem> {
    let rate = target.packet_error_rate;
    ensure!(
        rate > 0.0 && rate < 1.0,
        "",
        "the target packet error rate must lie between 0 and 1"
    );
    ensure!(
        plan.cycle.is_some(),
        "control",
        "a packet error rate needs this section, with `message_bytes`"
    );
    ensure!(
        !plan.has_trace(),
        "channel.trace",
        "a trace has its own number of antennas, so no other can be tried"
    );
    ensure!(
        plan.radio.is_none(),
        "radio",
        "arrays are tried on the emulator alone; leave the radio out, as with `--set radio=null`"
    );
    ensure!(
        plan.scenario.script.is_empty(),
        "script",
        "an array is sized for one state of the link; leave the script out, as with `--set script=null`, and set the \
         worst state"
    );
    Ok(())
}

/// The same users in groups of other sizes, and under TDMA. Each has the shortest cycle that it can.
fn rivals(plan: &Plan, own: &Node) -> Result<Vec<Node>, Problem> {
    let mut free = own.clone();
    for key in [
        "link.groups",
        "link.group_size",
        "link.access",
        "control.cycle_time",
    ] {
        free.remove(key);
    }
    let is_noma = plan.scenario.link.access == Access::Noma;
    let is_own = |size| is_noma && size == plan.model.users && plan.scenario.link.groups.is_none();
    let sizes = (1..=plan.users().min(LARGEST_RIVAL)).filter(|size| !is_own(*size));
    let mut rivals = Vec::new();
    for size in sizes {
        let mut rival = free.clone();
        set(&mut rival, "link.group_size", size)?;
        rivals.push(rival);
    }
    let is_large = plan.script.groups.take_turns() && plan.model.users > LARGEST_RIVAL;
    if is_noma && plan.model.users > 1 && !is_large {
        rivals.push(at_the_same_rate(plan, free)?);
    }
    Ok(rivals)
}

/// TDMA with more levels, so that the users of each group share its turn.
fn at_the_same_rate(plan: &Plan, mut document: Node) -> Result<Node, Problem> {
    if !plan.script.groups.take_turns() {
        set(&mut document, "link.access", "tdma")?;
        return Ok(document);
    }
    set(&mut document, "link.group_size", 1)?;
    // Alone, a user is not bound to uniform levels, as under `access: tdma`.
    set(&mut document, "design.method", "serm-free")?;
    for (entry, user) in plan.scenario.link.users.iter().enumerate() {
        let order = user.order.saturating_pow(plan.model.users as u32);
        set(&mut document, &format!("link.users.{entry}.order"), order)?;
    }
    Ok(document)
}

/// `link` is what `trials` run, which is `own` or one of its rivals.
fn size(
    mut trials: Trials,
    link: &Plan,
    own: &Plan,
    target: &PacketTarget,
    progress: &mut dyn FnMut(f64),
) -> Result<Sizing, Problem> {
    let dead = link.scenario.impairments.dead_antennas.unwrap_or(0);
    let least = dead + fewest_antennas(&link.scenario, link.model.users);
    let first = trials.plan(link.model.antennas.max(least))?;
    trials.run(&first, Whose::Mean)?;
    let mut count = 0.0;
    let mut antennas = |whose| {
        let mut search = Search::new(target.packet_error_rate, least);
        trials
            .done(whose)
            .for_each(|(antennas, trial)| search.add(antennas, trial));
        let answer = search.finish(|antennas| {
            count += 1.0;
            progress(1.0 - libm::exp(-2.0 * count / USUAL_TRIALS));
            // Only the array differs from a plan that was made, so a refusal is one of its size.
            let plan = trials.plan(antennas).ok();
            plan.map(|plan| trials.run(&plan, whose)).transpose()
        })?;
        Ok(match answer {
            Answer::Found { antennas, range } => Antennas {
                fewest: Some(antennas),
                ci95: Some(range),
                ..Antennas::default()
            },
            Answer::OutOfReach {
                antennas,
                has_floor,
            } => {
                let last = trials.done(whose).find(|(tried, _)| *tried == antennas);
                Antennas {
                    largest_tried: Some(antennas),
                    rate_there_ci95: last.map(|(_, trial)| trial.interval),
                    has_floor,
                    ..Antennas::default()
                }
            }
        })
    };
    let mean = antennas(Whose::Mean)?;
    let worst_user = antennas(Whose::WorstUser)?;
    let shortest = link.cycle.as_ref().map_or(0, |cycle| cycle.shortest);
    let is_timed = own
        .scenario
        .control
        .as_ref()
        .is_some_and(|control| control.cycle_time.is_some());
    let has_more_levels = link.scenario.link.users[0].order > own.scenario.link.users[0].order;
    Ok(Sizing {
        access: word_for(if has_more_levels {
            Access::Tdma
        } else {
            link.scenario.link.access
        }),
        group_size: link.model.users,
        groups: link.script.groups.count(),
        min_cycle_time_s: link.seconds(shortest),
        fits_cycle: own
            .cycle
            .as_ref()
            .filter(|_| is_timed)
            .map(|cycle| shortest <= cycle.symbols),
        estimator: word_for(first.scenario.run.estimator),
        mean,
        worst_user,
    })
}
