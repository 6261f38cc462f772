//! What a run on a user's trace may claim.

use std::f64::consts::{PI, TAU};

use ndarray::{Array3, s};
use num_complex::{Complex32, Complex64};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use simolab_orchestrator::report::{Budget, Verdict};
use simolab_orchestrator::{Comparison, Tolerances};

use super::*;

type Gains = Array3<Complex32>;
/// Makes a trace from a seed.
type Maker = fn(u64) -> Gains;

fn rayleigh(random: &mut SmallRng) -> Complex32 {
    let mut normal = || random.sample::<f32, _>(rand_distr::StandardNormal);
    Complex32::new(normal(), normal()) / 2f32.sqrt()
}

pub(super) fn independent(seed: u64, steps: usize, antennas: usize) -> Gains {
    let mut random = SmallRng::seed_from_u64(seed);
    Array3::from_shape_simple_fn((steps, antennas, 2), || rayleigh(&mut random))
}

/// A sum of tones with Gaussian weights, so many Doppler `periods` long.
pub(super) fn jakes(seed: u64, steps: usize, antennas: usize, periods: f64) -> Gains {
    const TONES: usize = 16;
    let weights = independent(seed, TONES, antennas);
    let mut gains = Array3::zeros((steps, antennas, 2));
    for (step, mut row) in gains.outer_iter_mut().enumerate() {
        for (tone, weights) in weights.outer_iter().enumerate() {
            let shift = (PI * (tone as f64 + 0.5) / TONES as f64).cos();
            let turn =
                Complex64::from_polar(0.25, TAU * periods * shift * step as f64 / steps as f64);
            row.scaled_add(Complex32::new(turn.re as f32, turn.im as f32), &weights);
        }
    }
    gains
}

/// A first-order process whose amplitude forgets itself over `memory` steps.
fn drift(seed: u64, steps: usize, antennas: usize, memory: f32) -> Gains {
    let keep = (-1.0 / memory).exp();
    let mut gains = independent(seed, steps, antennas);
    gains.accumulate_axis_inplace(ndarray::Axis(0), |last, fresh| {
        *fresh = last * keep + *fresh * (1.0 - keep * keep).sqrt()
    });
    gains
}

fn tiled(gains: &Gains, steps: usize) -> Gains {
    let (period, antennas, users) = gains.dim();
    Array3::from_shape_fn((steps, antennas, users), |(step, antenna, user)| {
        gains[[step % period, antenna, user]]
    })
}

/// The second user loses 6 dB for the last fifth. The SSER is 0.029 before and 0.125 in all.
fn blocked() -> Gains {
    let mut gains = independent(2, 2000, 64);
    gains
        .slice_mut(s![1600.., .., 1])
        .mapv_inplace(|gain| gain / 2.0);
    gains
}

pub(super) fn write_npy<D: ndarray::Dimension>(
    path: &std::path::Path,
    gains: &ndarray::Array<Complex32, D>,
) {
    let header = format!(
        "{{'descr': '<c8', 'fortran_order': False, 'shape': {:?}, }}",
        gains.dim()
    );
    let mut bytes = b"\x93NUMPY\x01\0\x76\0".to_vec();
    bytes.extend(format!("{header:<117}\n").bytes());
    bytes.extend(
        gains
            .iter()
            .flat_map(|gain| [gain.re, gain.im])
            .flat_map(f32::to_le_bytes),
    );
    std::fs::write(path, bytes).unwrap();
}

fn played(gains: &Gains, overrides: &[&str]) -> Report {
    let folder = tempfile::tempdir().unwrap();
    write_npy(&folder.path().join("g.npy"), gains);
    let mut source = Source::from_bytes(BASE.as_bytes(), &folder.path().join("s.yaml")).unwrap();
    let link = [
        "channel={model: trace, trace: g.npy}",
        &format!("link.antennas={}", gains.dim().1),
    ];
    link.iter()
        .chain(overrides)
        .for_each(|assignment| source.set(assignment).unwrap());
    Campaign::new(source).unwrap().run(&options(2), &mut |_| {})
}

fn budget(gains: &Gains, overrides: &[&str]) -> Budget {
    played(gains, overrides)
        .points
        .remove(0)
        .budgets
        .unwrap()
        .remove(0)
}

fn truth(antennas: usize) -> f64 {
    load(BASE, &[&format!("link.antennas={antennas}")])
        .unwrap()
        .design()
        .points[0]
        .design
        .sser
}

#[test]
fn a_budget_just_below_the_truth_seldom_passes_on_any_kind_of_trace() {
    const ANTENNAS: usize = 32;
    let kinds: [(&str, Maker); 7] = [
        ("Jakes, 1 period", |seed| jakes(seed, 400, ANTENNAS, 1.0)),
        ("Jakes, 4 periods", |seed| jakes(seed, 400, ANTENNAS, 4.0)),
        ("a drift over 100 steps", |seed| {
            drift(seed, 400, ANTENNAS, 100.0)
        }),
        ("a drift over 4 steps", |seed| {
            drift(seed, 1000, ANTENNAS, 4.0)
        }),
        ("20 steps in a loop", |seed| independent(seed, 20, ANTENNAS)),
        ("20 steps repeated in the file", |seed| {
            tiled(&independent(seed, 20, ANTENNAS), 400)
        }),
        ("independent steps", |seed| {
            independent(seed, 1000, ANTENNAS)
        }),
    ];
    let truth = truth(ANTENNAS);
    let limit = format!("budgets.sser={}", 0.999 * truth);
    for (name, make) in kinds {
        let judged = |seed| {
            budget(
                &make(seed),
                &[
                    "channel.coherence_symbols=5",
                    "run.symbols=2e4",
                    &limit,
                    &format!("seed={seed}"),
                ],
            )
        };
        let budgets: Vec<Budget> = (1..=200).map(judged).collect();
        let passes = budgets
            .iter()
            .filter(|budget| budget.verdict == Verdict::Pass)
            .count();
        let holds = |[lower, upper]: [f64; 2]| (lower..=upper).contains(&truth);
        let held = budgets
            .iter()
            .filter(|budget| holds(budget.ci95.unwrap()))
            .count();
        println!("{name}: {passes} of 200 passed, and {held} intervals held the truth");
        // 2.5% of 200 is 5, with a deviation of 2.2, and 95% is 190, with one of 3.1.
        assert!(passes <= 9 && held >= 184, "{name}: {passes}, {held}");
    }
}

#[test]
fn long_sound_traces_pass() {
    let limit = format!("budgets.sser={}", 1.2 * truth(32));
    let mut unequal = independent(3, 10_000, 32);
    unequal
        .slice_mut(s![.., ..;2, ..])
        .mapv_inplace(|gain| gain * 0.95);
    unequal
        .slice_mut(s![.., 1..;2, ..])
        .mapv_inplace(|gain| gain * 1.047);
    for gains in [
        independent(1, 10_000, 32),
        drift(2, 50_000, 32, 10.0),
        jakes(4, 50_000, 32, 2000.0),
        unequal,
    ] {
        let budget = budget(&gains, &[&limit]);
        assert_eq!(budget.verdict, Verdict::Pass, "{}", budget.detail);
    }
}

#[test]
fn a_slow_trace_counts_for_its_few_fades_whatever_hides_them() {
    let slow = jakes(2, 4000, 64, 1.0);
    let mut random = SmallRng::seed_from_u64(1);
    let mut scrambled = slow.clone();
    for mut step in scrambled.outer_iter_mut() {
        let turn = Complex32::cis(random.random_range(0.0..TAU as f32));
        step.mapv_inplace(|gain| gain * turn);
    }
    let noise = independent(5, 4000, 64) * Complex32::from(0.2);
    let frozen = tiled(&independent(6, 1, 64), 4000) + &noise;
    let turning = tiled(&independent(7, 7, 64), 4000) + &noise;
    for gains in [slow, scrambled, frozen, turning] {
        let overrides = [
            "channel.coherence_symbols=5",
            "run.symbols=2e4",
            "budgets.sser=2e-2",
        ];
        let point = played(&gains, &overrides).points.remove(0);
        let budget = &point.budgets.unwrap()[0];
        assert_eq!(budget.verdict, Verdict::Inconclusive, "{}", budget.detail);
        assert!(point.trace.unwrap().independent_fades < 8.0);
        assert_mentions(&budget.detail, &["looping adds none", "channel.exhaustive"]);
    }
}

#[test]
fn no_pass_rests_on_part_of_a_trace() {
    let link = [
        "channel.coherence_symbols=1000",
        "budgets.sser=5e-2",
        "run.symbols=2e6",
    ];
    let gains = blocked();
    for reach in ["channel.exhaustive=false", "channel.exhaustive=true"] {
        let judged = |more: &[&str]| budget(&gains, &[&link[..], &[reach], more].concat());
        let half = judged(&["run.symbols=1e6"]);
        assert_eq!(
            (half.verdict, half.symbols_to_settle),
            (Verdict::Inconclusive, Some(2_000_000))
        );
        assert_mentions(&half.detail, &["only 50% of the trace"]);
        assert_eq!(
            judged(&["run.stop.errors=5000"]).verdict,
            Verdict::Inconclusive
        );
        assert_eq!(judged(&["run.stop.settled=true"]).verdict, Verdict::Fail);
    }

    let others = [
        "budgets={packet_error_rate: 0.9, consecutive_failures: 99, segments: {start: {sser: 0.5}}}",
        "control.message_bits=2",
        "run.symbols=1000",
    ];
    let report = played(&gains, &others);
    let budgets = report.points[0].budgets.as_ref().unwrap();
    assert!(
        budgets.len() == 3
            && budgets
                .iter()
                .all(|budget| budget.verdict == Verdict::Inconclusive)
    );
    let reports = [report];
    assert_eq!(
        Comparison::new(&reports, &reports, &Tolerances::default())
            .unwrap()
            .verdict,
        Verdict::Inconclusive
    );
}

#[test]
fn a_pass_and_a_part_weigh_every_step_alike() {
    let overrides = [
        "channel.coherence_symbols=50",
        "channel.exhaustive=true",
        "run.symbols=179_000",
        "budgets.sser=0.1",
    ];
    let budget = budget(&blocked(), &overrides);
    assert!(
        budget.measured < Some(0.09) && budget.ci95.unwrap()[1] > 0.12,
        "{budget:?}"
    );
    assert_eq!(
        (budget.verdict, budget.symbols_to_settle),
        (Verdict::Inconclusive, Some(200_000))
    );
}

#[test]
fn an_exhaustive_trace_passes_and_says_where_the_claim_ends() {
    let mut gains = independent(1, 20, 64);
    gains
        .slice_mut(s![.., .., 1])
        .mapv_inplace(|gain| gain / 10.0);
    let link = ["channel.normalize=true", "budgets.sser=0.08"];
    assert_eq!(budget(&gains, &link).verdict, Verdict::Inconclusive);
    let point = played(&gains, &[link[0], link[1], "channel.exhaustive=true"])
        .points
        .remove(0);
    assert_eq!(point.verdict, Some(Verdict::Pass));
    assert_mentions(
        &point.budgets.unwrap()[0].detail,
        &["exactly the trace's channels"],
    );
    let trace = point.trace.unwrap();
    let removed = trace.removed_gains_db.unwrap();
    assert!(
        trace.played == 5000.0 && removed[0].abs() < 0.5 && (removed[1] + 20.0).abs() < 0.5,
        "{removed:?}"
    );
    assert_mentions(&refusal(&["channel.exhaustive=true"]), &["model: trace"]);
}
