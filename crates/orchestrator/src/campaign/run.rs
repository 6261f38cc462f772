//! The run that goes through a campaign's points.

use std::time::Instant;

use super::{Campaign, Checkpoints};
use crate::control::Progress;
use crate::measure::Outcome;
use crate::options::RunOptions;
use crate::plan::Plan;
use crate::report::Report;
use crate::scenario::Estimator;
use crate::{assess, batch, realtime};

impl Campaign {
    /// Runs every point and judges its budgets. `watch` is called on this thread some 20 times a second.
    ///
    /// An interrupt or a fault gives a report marked [`partial`](Report::partial).
    pub fn run(&self, options: &RunOptions, watch: &mut dyn FnMut(&Progress)) -> Report {
        self.run_from(None, options, watch)
    }

    /// The same, keeping its progress in `checkpoints`. If they are for a shard, only that is run.
    pub fn run_with_checkpoints(
        &self,
        checkpoints: &mut Checkpoints,
        options: &RunOptions,
        watch: &mut dyn FnMut(&Progress),
    ) -> Report {
        self.run_from(Some(checkpoints), options, watch)
    }

    fn run_from(
        &self,
        mut checkpoints: Option<&mut Checkpoints>,
        options: &RunOptions,
        watch: &mut dyn FnMut(&Progress),
    ) -> Report {
        let started = Instant::now();
        let shard = checkpoints
            .as_ref()
            .and_then(|checkpoints| checkpoints.shard);
        let fresh = |(point, plan): (usize, &Plan)| {
            Outcome::new(
                plan,
                shard.map_or(0..plan.chunks(), |shard| shard.chunks(point, plan)),
            )
        };
        let resumed = checkpoints
            .as_mut()
            .and_then(|checkpoints| checkpoints.resumed.take());
        let mut outcomes =
            resumed.unwrap_or_else(|| self.points.iter().enumerate().map(fresh).collect());
        for (plan, outcome) in self.points.iter().zip(&mut outcomes) {
            if plan.is_sequential() && !outcome.complete && outcome.learning.is_none() {
                // Its detector kept nothing to go on from.
                *outcome = Outcome::new(plan, outcome.chunks.start..outcome.last_chunk);
            }
            batch::complete_stored(plan, &mut outcome.tally);
        }
        let mut warnings = self.warnings().to_vec();
        warnings.extend(
            checkpoints
                .iter()
                .flat_map(|checkpoints| checkpoints.warnings.clone()),
        );

        let result = self.complete(&mut outcomes, checkpoints, options, &mut warnings, watch);
        let mut report = self.report(&outcomes, warnings, result.err(), started.elapsed());
        if let Some(shard) = shard {
            (report.shard, report.verdict) = (Some(shard.to_string()), None);
            report
                .points
                .iter_mut()
                .for_each(|point| (point.verdict, point.budgets) = (None, None));
        }
        report
    }

    /// Runs what is left of `outcomes`.
    fn complete(
        &self,
        outcomes: &mut [Outcome],
        mut checkpoints: Option<&mut Checkpoints>,
        options: &RunOptions,
        warnings: &mut Vec<String>,
        watch: &mut dyn FnMut(&Progress),
    ) -> Result<(), String> {
        if options.record.is_some() && !self.can_be_recorded() {
            return Err(
                "only a single point with the `waveform` estimator and no stop rules can be recorded"
                    .to_owned(),
            );
        }
        let open = (0..outcomes.len()).filter(|point| !outcomes[*point].complete);
        let (streaming, chunked): (Vec<usize>, Vec<usize>) =
            open.partition(|point| self.points[*point].streams() || options.record.is_some());
        let mut save = |outcomes: &[Outcome], now: bool| match &mut checkpoints {
            Some(checkpoints) if now => checkpoints.save(outcomes),
            Some(checkpoints) => checkpoints.save_if_due(outcomes),
            None => Ok(()),
        };
        save(outcomes, true)?;
        let result = batch::run(
            &self.points,
            outcomes,
            &chunked,
            options,
            assess::stop_rule,
            &mut |outcomes| {
                watch(&self.progress(outcomes));
                save(outcomes, false)
            },
        );
        result.and(save(outcomes, true))?;

        // Points that stream go one at a time, on an otherwise idle machine.
        for point in streaming
            .into_iter()
            .take_while(|_| !options.interrupt.is_raised())
        {
            let (plan, before) = (&self.points[point], self.progress(outcomes));
            let outcome = &mut outcomes[point];
            realtime::run(plan, outcome, options, warnings, &mut |done, live| {
                watch(&Progress {
                    done: before.done + done,
                    total: before.total,
                    live: Some(live),
                })
            })?;
            if !outcome.complete {
                break;
            }
            outcome.streamed = Some(assess::measured_point(plan, outcome));
            (outcome.timing, outcome.chunks.end) = (None, outcome.last_chunk);
            save(outcomes, true)?;
        }
        Ok(())
    }

    /// Whether [`RunOptions::record`] works: it takes one point that sends all its symbols.
    pub fn can_be_recorded(&self) -> bool {
        matches!(&self.points[..], [plan] if plan.scenario.run.stop.is_none() && plan.scenario.run.estimator == Estimator::Waveform)
    }

    fn progress(&self, outcomes: &[Outcome]) -> Progress {
        let mut progress = Progress::default();
        for (plan, outcome) in self.points.iter().zip(outcomes) {
            let ends = [
                outcome.chunks.end,
                if outcome.complete {
                    outcome.chunks.end
                } else {
                    outcome.last_chunk
                },
            ];
            let [done, total] = ends
                .map(|end| plan.symbols_of_chunks(outcome.chunks.start..end))
                .map(|symbols| symbols.end - symbols.start);
            (progress.done, progress.total) = (
                progress.done.saturating_add(done),
                progress.total.saturating_add(total),
            );
        }
        progress
    }
}
