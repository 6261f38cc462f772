//! Turns a plan and its counts into the report's figures.

use super::theory::{designed_point, ln_ideal_sser, tx_levels};
use super::{Scope, budget};
use crate::measure::{FrameCounts, Latency, Outcome, Tally, Timing};
use crate::plan::Plan;
use crate::report::{
    Bin, Control, Energies, Errors, Frames, Importance, Pace, Pilots, Point, Segment, Stage,
    UserErrors, Verdict,
};
use crate::scenario::{Estimator, Mode};
use simolab_stats::Rate;

/// The share of the requested rate that counts as sustained. The rest allows for a stall near the end.
const SUSTAINED: f64 = 0.95;

pub(crate) fn measured_point(plan: &Plan, outcome: &Outcome) -> Point {
    match &outcome.streamed {
        Some(point)
            if point
                .frames
                .as_ref()
                .is_some_and(|frames| frames.loss_ci95.is_some()) =>
        {
            point.clone()
        }
        Some(point) => judged_anew(plan, outcome, point),
        None => counted_point(plan, outcome),
    }
}

/// A point that was stored before frames had intervals. Each of its passes is held against today's rules,
/// with its lost and its late frames taken as one spell each.
fn judged_anew(plan: &Plan, outcome: &Outcome, stored: &Point) -> Point {
    let mut timing = Timing::new(&plan.timing());
    let of_segments = stored
        .segments
        .iter()
        .flatten()
        .map(|segment| &segment.frames);
    for (counts, frames) in timing
        .scopes_mut()
        .zip([&stored.frames].into_iter().chain(of_segments))
    {
        let Some(frames) = frames else { continue };
        counts.lose(frames.lost);
        counts.late.add(frames.lost..frames.lost + frames.late);
        counts.decoded = frames.decoded;
    }
    let fresh = counted_point(
        plan,
        &Outcome {
            timing: Some(timing),
            ..outcome.clone()
        },
    );
    let mut point = Point {
        errors: fresh.errors,
        control: fresh.control,
        trace: fresh.trace,
        ..stored.clone()
    };
    for (budget, fresh) in point
        .budgets
        .iter_mut()
        .flatten()
        .zip(fresh.budgets.into_iter().flatten())
    {
        if budget.verdict == Verdict::Pass && !budget.name.starts_with("latency") {
            *budget = fresh;
            point.verdict = point.verdict.max(Some(budget.verdict));
        }
    }
    point
}

fn counted_point(plan: &Plan, outcome: &Outcome) -> Point {
    let budgets = budget::judge(plan, outcome);
    let timing = outcome.timing.as_ref();
    let timed = timing.filter(|timing| !timing.placement.is_empty());
    let whole = Scope::new(plan, outcome, None);
    let floor = if outcome.complete && whole.counts.decoded() > 0 && !whole.is_degenerate() {
        Verdict::Pass
    } else {
        Verdict::Inconclusive
    };
    let pilots = plan.symbols() - plan.framing.payload_before(plan.symbols());
    Point {
        verdict: Some(
            budgets
                .iter()
                .map(|budget| budget.verdict)
                .fold(floor, Ord::max),
        ),
        partial: Some(!outcome.complete),
        errors: Some(Errors {
            confusion: confusion(plan, &outcome.tally),
            ..errors(plan, &whole)
        }),
        energies: energies(plan, &outcome.tally),
        frames: timing.map(|timing| Frames {
            sent: timing.sent,
            ..frames(plan, &timing.whole)
        }),
        latency_ns: timed.map(|timing| timing.whole.latency.summary()),
        stages: timed.map(stages),
        stopped_by: outcome.stopped_by.clone(),
        latency_without_stalls_ns: timed.map(|timing| timing.whole.own_latency.summary()),
        host_stalls: timed.map(|timing| timing.stalls.clone()),
        rate: timed
            .filter(|timing| timing.sent > 0)
            .map(|timing| pace(plan, timing)),
        radio: outcome.radio.clone(),
        trace: whole
            .playback
            .as_ref()
            .and_then(|playback| playback.summary()),
        pilots: (pilots > 0).then(|| Pilots {
            symbols: pilots,
            preamble: plan.framing.preamble(),
            overhead: pilots as f64 / plan.symbols() as f64,
        }),
        control: control(plan, &whole),
        segments: Some(
            (0..plan.script.segments.len())
                .map(|index| segment(plan, outcome, index))
                .collect(),
        ),
        timeline: timeline(plan, outcome),
        budgets: Some(budgets),
        ..designed_point(plan)
    }
}

fn errors(plan: &Plan, Scope { counts, sser, .. }: &Scope) -> Errors {
    let scheme = plan.scheme();
    let users = counts.users.iter().enumerate().map(|(index, errors)| {
        let (order, symbols) = (
            scheme.user(index).order(),
            counts.slots[scheme.slot_of(index)],
        );
        // A user's errors are among the system's, and are taken to cluster as much.
        let ser = Rate {
            events: errors.symbols as f64,
            trials: symbols as f64,
            ..*sser
        };
        let width = order.is_power_of_two().then(|| u64::from(order.ilog2()));
        let ber = width.map(|width| Rate {
            events: errors.bits as f64,
            trials: ser.trials * width as f64,
            inflation: ser.inflation * width as f64,
            burst: ser.burst * width as f64,
            ..ser
        });
        let weights = counts.weights.as_ref().map(|(_, users)| &users[index]);
        let ln_heaviest = counts.ln_heaviest_of(Some(index));
        let ser = weights.map_or(ser, |[weights, _]| weights.rate(symbols, 1, ln_heaviest));
        let ber = weights
            .zip(width)
            .map(|([_, weights], width)| weights.rate(symbols, width, ln_heaviest))
            .or(ber);
        UserErrors {
            symbols,
            symbol_errors: errors.symbols,
            ser: ser.value(),
            ser_ci95: ser.interval(plan.alpha()),
            bits: width.map(|width| width * symbols),
            bit_errors: width.map(|_| errors.bits),
            ber: ber.and_then(|ber| ber.value()),
            ber_ci95: ber.map(|ber| ber.interval(plan.alpha())),
        }
    });
    Errors {
        symbols: counts.decoded(),
        symbol_errors: counts.errors,
        sser: sser.value(),
        ci95: sser.interval(plan.alpha()),
        variance_inflation: sser.inflation.min(sser.trials.max(1.0)),
        importance: counts.weights.as_ref().map(|(weights, _)| Importance {
            effective_sample_size: weights.effective(),
            degenerate: weights.is_degenerate(counts.ln_heaviest_of(None)),
        }),
        direct: (plan.scenario.run.estimator == Estimator::Direct).then_some(true),
        lost_symbols: counts.lost,
        users: users.collect(),
        confusion: None,
    }
}

/// The tally's matrix, which is by word, in the order of the levels, slot after slot.
fn confusion(plan: &Plan, tally: &Tally) -> Option<Vec<Vec<u64>>> {
    let mut places = Vec::new();
    for sum in &plan.scheme().slots {
        let offset = places.len();
        places.extend(sum.words().iter().map(|word| offset + usize::from(*word)));
    }
    let row = |sent: &usize| {
        places
            .iter()
            .map(|decided| tally.confusion[sent * places.len() + decided])
            .collect()
    };
    (!tally.confusion.is_empty()).then(|| places.iter().map(row).collect())
}

fn energies(plan: &Plan, tally: &Tally) -> Option<Vec<Energies>> {
    let bins = plan.energy_bins;
    let slot = |counts: &[u64]| {
        let mut histogram = Energies {
            outside: counts[0] + counts[bins.count - 1],
            ..Energies::default()
        };
        let mut next = None;
        for index in (1..bins.count - 1).filter(|index| counts[*index] > 0) {
            // A run of empty bins becomes one.
            if next != Some(index) {
                histogram
                    .edges_w
                    .push(bins.edge(index) * plan.script.unit());
                histogram.counts.extend(next.map(|_| 0));
            }
            histogram
                .edges_w
                .push(bins.edge(index + 1) * plan.script.unit());
            histogram.counts.push(counts[index]);
            next = Some(index + 1);
        }
        histogram
    };
    (!tally.energies.is_empty()).then(|| tally.energies.chunks(bins.count).map(slot).collect())
}

fn control(plan: &Plan, scope: &Scope) -> Option<Control> {
    let counts = scope.counts.cycles.as_ref();
    scope.packets.as_ref()?.summary(plan, counts)
}

fn segment(plan: &Plan, outcome: &Outcome, index: usize) -> Segment {
    let (segment, scope) = (
        &plan.script.segments[index],
        Scope::new(plan, outcome, Some(index)),
    );
    let stretch = plan.script.stretch_at(segment.symbols.start);
    Segment {
        name: segment.name.clone(),
        start_s: plan.seconds(segment.symbols.start),
        end_s: plan.seconds(segment.symbols.end),
        tx_levels_w: segment
            .redesigned
            .then(|| tx_levels(&plan.script.schemes[stretch.scheme])),
        log10_ideal_sser: (!stretch.is_ramp() && plan.blocks().is_none())
            .then(|| ln_ideal_sser(plan, stretch) / std::f64::consts::LN_10),
        errors: errors(plan, &scope),
        settling_s: scope
            .counts
            .settled
            .map(|symbol| plan.seconds(symbol - segment.symbols.start)),
        frames: scope.frames.map(|counts| frames(plan, counts)),
        latency_ns: scope
            .frames
            .map(|counts| counts.latency.summary())
            .filter(|latency| latency.count > 0),
        control: control(plan, &scope),
    }
}

fn timeline(plan: &Plan, outcome: &Outcome) -> Option<Vec<Bin>> {
    let starts = (0..plan.symbols()).step_by(plan.bin_symbols() as usize);
    let bins = starts
        .zip(outcome.tally.series.as_ref()?.cells())
        .enumerate()
        .map(|(index, (start, cell))| {
            let latency = outcome
                .timing
                .as_ref()
                .map(|timing| timing.series[index])
                .filter(|bin| bin.frames > 0);
            Bin {
                start_s: plan.seconds(start),
                end_s: plan.seconds(plan.symbols().min(start + plan.bin_symbols())),
                symbols: cell.0,
                symbol_errors: cell.1,
                mean_latency_ns: latency.map(|bin| bin.sum / bin.frames as f64),
                max_latency_ns: latency.map(|bin| bin.max),
            }
        });
    Some(bins.collect())
}

fn frames(plan: &Plan, counts: &FrameCounts) -> Frames {
    let loss = counts.lost.rate(counts.total());
    let lateness = Rate {
        trials: counts.decoded as f64,
        ..counts.late.rate(counts.total())
    };
    Frames {
        sent: counts.total(),
        decoded: counts.decoded,
        lost: counts.lost.count(),
        loss_ci95: Some(loss.interval(plan.alpha())),
        loss_variance_inflation: Some(loss.inflation),
        late_ci95: (!counts.latency.0.is_empty()).then(|| lateness.interval(plan.alpha())),
        late: counts.late.count(),
        deadline_ns: plan.pacing.deadline,
    }
}

fn stages(timing: &Timing) -> Vec<Stage> {
    let named = ["transmitter", "medium", "receiver"]
        .into_iter()
        .zip(&timing.stages);
    let stage = |(name, (waiting, computing)): (&str, &(Latency, Latency))| Stage {
        name: name.to_owned(),
        waiting_ns: waiting.summary(),
        computing_ns: computing.summary(),
    };
    named.map(stage).collect()
}

fn pace(plan: &Plan, timing: &Timing) -> Pace {
    let sent = plan.pacing.symbols_of(0..timing.sent).end;
    let requested_hz =
        (plan.scenario.run.mode == Mode::Realtime).then_some(plan.scenario.run.symbol_rate.0);
    let elapsed = timing
        .finished
        .max(requested_hz.map_or(1, |_| plan.pacing.time_of(sent).max(1)));
    // Frames that a radio lost did keep the pace. Frames that found no buffer did not.
    let carried = sent as f64 * (timing.sent - timing.dropped) as f64 / timing.sent as f64;
    let achieved_hz = carried / elapsed as f64 * 1e9;
    let sustained = requested_hz.is_none_or(|requested| achieved_hz >= SUSTAINED * requested);
    Pace {
        requested_hz,
        achieved_hz,
        sustained,
        threads: timing.placement.clone(),
    }
}
