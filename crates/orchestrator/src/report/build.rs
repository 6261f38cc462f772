//! Turns a plan and its counts into the report's figures.

use simolab_phy::EnergyDetector;

use super::{Design, Errors, Frames, Latency, Pace, Point, Stage, UserErrors, Verdict};
use crate::measure::{self, ALPHA, Outcome, Rate, Tally, Timing};
use crate::plan::Plan;
use crate::scenario::word_for;

/// The share of the requested rate that counts as sustained. The rest allows for a stall near the end.
const SUSTAINED: f64 = 0.95;

pub(crate) fn designed_point(plan: &Plan) -> Point {
    let sum = &plan.sum;
    let detector = EnergyDetector::new(sum, plan.thresholds());
    let ln_sser = simolab_design::ln_sser(sum.levels(), detector.thresholds(), plan.model.antennas);
    let design = Design {
        method: word_for(plan.scenario.design.method),
        antennas: plan.model.antennas,
        tx_levels_w: sum.users().iter().map(|user| user.levels().to_vec()).collect(),
        labels: sum.users().iter().map(|user| user.labels().to_vec()).collect(),
        sum_levels_w: sum.levels().to_vec(),
        thresholds_w: detector.thresholds().to_vec(),
        min_ratio: sum.min_ratio(),
        sser: ln_sser.exp(),
        log10_sser: ln_sser / std::f64::consts::LN_10,
    };
    Point { params: plan.params.clone(), design, ..Point::default() }
}

pub(crate) fn measured_point(plan: &Plan, outcome: &Outcome) -> Point {
    let budgets = crate::budget::judge(plan, outcome);
    let floor = if outcome.complete { Verdict::Pass } else { Verdict::Inconclusive };
    let timing = outcome.timing.as_ref();
    Point {
        verdict: Some(budgets.iter().map(|budget| budget.verdict).fold(floor, Ord::max)),
        partial: Some(!outcome.complete),
        errors: Some(errors(plan, &outcome.tally)),
        frames: timing.map(|timing| Frames {
            sent: timing.sent,
            decoded: timing.decoded(),
            lost: timing.lost,
            late: timing.late,
            deadline_ns: plan.pacing.deadline,
        }),
        latency_ns: timing.map(|timing| latency(&timing.end_to_end)),
        stages: timing.map(stages),
        rate: timing.filter(|timing| timing.sent > 0).map(|timing| pace(plan, timing)),
        budgets: Some(budgets),
        ..designed_point(plan)
    }
}

fn errors(plan: &Plan, tally: &Tally) -> Errors {
    let sser = tally.sser(plan);
    let users = tally.users.iter().zip(plan.sum.users()).map(|(errors, user)| {
        // A user's errors are among the system's, and are taken to cluster as much.
        let ser = Rate { events: errors.symbols as f64, ..sser };
        let width = user.order().is_power_of_two().then(|| u64::from(user.order().ilog2()));
        let ber = width.map(|width| Rate {
            events: errors.bits as f64,
            trials: ser.trials * width as f64,
            inflation: ser.inflation * width as f64,
            burst: ser.burst * width as f64,
        });
        UserErrors {
            symbols: tally.decoded,
            symbol_errors: errors.symbols,
            ser: ser.value(),
            ser_ci95: ser.interval(ALPHA),
            bits: width.map(|width| width * tally.decoded),
            bit_errors: width.map(|_| errors.bits),
            ber: ber.and_then(|ber| ber.value()),
            ber_ci95: ber.map(|ber| ber.interval(ALPHA)),
        }
    });
    let words = plan.sum.words();
    let row = |&sent: &u16| {
        words
            .iter()
            .map(|&decided| tally.confusion[usize::from(sent) * words.len() + usize::from(decided)])
            .collect()
    };
    Errors {
        symbols: tally.decoded,
        symbol_errors: tally.errors,
        sser: sser.value(),
        ci95: sser.interval(ALPHA),
        variance_inflation: sser.inflation,
        lost_symbols: tally.lost,
        users: users.collect(),
        confusion: (!tally.confusion.is_empty()).then(|| words.iter().map(row).collect()),
    }
}

fn latency(measure::Latency(histogram): &measure::Latency) -> Latency {
    let buckets = histogram
        .iter_log(1, 2.0)
        .map(|step| (step.value_iterated_to() + 1, step.count_since_last_iteration()));
    Latency {
        count: histogram.len(),
        min: histogram.min(),
        mean: histogram.mean(),
        p50: histogram.value_at_quantile(0.5),
        p90: histogram.value_at_quantile(0.9),
        p99: histogram.value_at_quantile(0.99),
        p999: histogram.value_at_quantile(0.999),
        max: histogram.max(),
        histogram: buckets.skip_while(|bucket| bucket.1 == 0).collect(),
    }
}

fn stages(timing: &Timing) -> Vec<Stage> {
    let named = ["transmitter", "medium", "receiver"].into_iter().zip(&timing.stages);
    let stage = |(name, (waiting, computing)): (&str, &(_, _))| Stage {
        name: name.to_owned(),
        waiting_ns: latency(waiting),
        computing_ns: latency(computing),
    };
    named.map(stage).collect()
}

fn pace(plan: &Plan, timing: &Timing) -> Pace {
    let requested_hz = plan.scenario.run.symbol_rate.0;
    let scheduled = plan.pacing.time_of(plan.pacing.symbols_of(0..timing.sent).end).max(1);
    let on_time = scheduled as f64 / scheduled.max(timing.finished) as f64;
    let share = on_time * timing.decoded() as f64 / timing.sent as f64;
    Pace {
        requested_hz,
        achieved_hz: share * requested_hz,
        sustained: share >= SUSTAINED,
        threads: timing.placement.clone(),
    }
}
