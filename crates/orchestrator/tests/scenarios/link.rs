//! The measured link against theory.

use simolab_orchestrator::report::Verdict;
use statrs::function::gamma::gamma_lr;

use super::*;

#[test]
fn measured_sser_agrees_with_theory_and_both_modes_count_alike() {
    let cases: [&[&str]; 9] = [
        &[],
        &["link.antennas=1"],
        &["link.antennas=100"],
        &["link.users.0.order=4", "link.users.1.order=4"],
        &["link.users.0.order=3", "link.users.1.order=3"],
        &["link.users.1.path_gain=-10 dB"],
        &[
            "link.users.0.path_gain=-100 dB",
            "link.users.1.path_gain=-95 dB",
            "link.noise_power=0.4 pW",
        ],
        &["design.method=med", "detector.thresholds=midpoint"],
        &[
            "design.method=custom",
            "design.levels=[[0.1 W, 0.3 W], [0 W, 0.6 W]]",
        ],
    ];
    for case in cases {
        let batch = point(case);
        assert_matches_theory(&batch);
        assert_eq!(
            point(&[case, &["run.mode=realtime"]].concat()).errors,
            batch.errors,
            "{case:?}"
        );
    }
}

#[test]
#[ignore = "a long check: cargo test --release --workspace -- --ignored"]
fn a_billion_symbols_agree_with_theory_near_one_in_a_million() {
    let point = point(&["link.antennas=400", "run.symbols=1e9"]);
    let (theory, errors) = (point.design.sser, point.errors.as_ref().unwrap());
    println!(
        "{} errors, {:.1} expected, at an SSER of {theory:.3e}",
        errors.symbol_errors,
        1e9 * theory
    );
    assert!(errors.symbols == 1_000_000_000 && (5e-7..2e-6).contains(&theory));
    assert_matches_theory(&point);
}

#[test]
fn counts_do_not_depend_on_threads_frames_or_instruction_set() {
    let base = [
        "link.antennas=21",
        "channel.coherence_symbols=7",
        "run.symbols=250_001",
    ];
    let expected = errors(&base);
    let variants: [(usize, &[&str]); 5] = [
        (1, &[]),
        (2, &["run.simd=portable"]),
        (1, &["run.mode=realtime"]),
        (
            2,
            &[
                "run.mode=realtime",
                "run.frame_symbols=1000",
                "run.ring_frames=1",
            ],
        ),
        (2, &["run.mode=realtime", "run.frame_symbols=3"]),
    ];
    for (threads, variant) in variants {
        assert_eq!(
            run_on(threads, &[&base, variant].concat()).points[0]
                .errors
                .as_ref(),
            Some(&expected),
            "{variant:?}"
        );
    }
    assert_ne!(
        errors(&[&base[..], &["seed=2"]].concat()).confusion,
        expected.confusion
    );
}

#[test]
fn the_confusion_matrix_follows_the_gamma_law_and_explains_each_users_errors() {
    let point = point(&[
        "link.antennas=4",
        "link.users.1.path_gain=-10 dB",
        "run.symbols=400_000",
    ]);
    let (design, errors) = (&point.design, point.errors.unwrap());
    assert!(
        design.tx_levels_w[1][1] * 0.1 < design.tx_levels_w[0][1],
        "the weak user is the inner one"
    );
    let confusion = errors.confusion.unwrap();
    for (row, level) in confusion.iter().zip(&design.sum_levels_w).skip(1) {
        let below: Vec<f64> = design
            .thresholds_w
            .iter()
            .map(|d| gamma_lr(4.0, 4.0 * d / level))
            .collect();
        for (decided, pair) in [&[0.0], &below[..], &[1.0]].concat().windows(2).enumerate() {
            assert_rate(row[decided], row.iter().sum(), pair[1] - pair[0]);
        }
    }
    // Bit 0 of a level's rank is the weak user's, and bit 1 the strong user's.
    for (user, bit) in [(1, 1), (0, 2)] {
        let wrong: u64 = (0..16)
            .filter(|cell| ((cell / 4) ^ (cell % 4)) & bit != 0)
            .map(|cell| confusion[cell / 4][cell % 4])
            .sum();
        assert_eq!(
            (
                errors.users[user].symbol_errors,
                errors.users[user].bit_errors
            ),
            (wrong, Some(wrong))
        );
    }
}

#[test]
fn no_errors_gives_an_upper_bound_and_an_inconclusive_budget() {
    let point = point(&[
        "link.antennas=2048",
        "run.symbols=1000",
        "budgets.sser=1e-6",
    ]);
    let (errors, budget) = (point.errors.unwrap(), &point.budgets.unwrap()[0]);
    assert_eq!(errors.symbol_errors, 0);
    assert!((errors.ci95[1] - (1.0 - 0.025f64.powf(1e-3))).abs() < 1e-12);
    assert_eq!(budget.verdict, Verdict::Inconclusive);
    assert!((3_688_000..3_880_000).contains(&budget.symbols_to_settle.unwrap()));
}

#[test]
fn the_interval_covers_the_truth_under_block_fading() {
    for (antennas, coherence) in [(32, 1), (32, 200), (128, 1000)] {
        let (antennas, coherence) = (
            format!("link.antennas={antennas}"),
            format!("channel.coherence_symbols={coherence}"),
        );
        let case = [&*antennas, &*coherence, "run.symbols=40_000"];
        let truth = load(BASE, &case).unwrap().design().points[0].design.sser;
        let (covered, width) = coverage(&case, truth);
        assert!(
            covered >= 0.9 && width < 0.15,
            "{case:?}: {covered}, {width}"
        );
    }
}

#[test]
fn serm_beats_med_at_large_n_and_more_so_as_the_gains_meet() {
    let sweep = [
        "sweep.link.users.0.path_gain=[-20 dB, -10 dB, 0 dB]",
        "sweep.design.method=[med, serm]",
    ];
    let report = run_on(
        2,
        &[&sweep[..], &["link.antennas=256", "run.symbols=1e6"]].concat(),
    );
    report.points.iter().for_each(assert_matches_theory);
    let [.., med, serm] = &report.points[..] else {
        panic!()
    };
    assert!(serm.errors.as_ref().unwrap().ci95[1] < med.errors.as_ref().unwrap().ci95[0]);

    let design = load(BASE, &[&sweep[..], &["link.antennas=1024"]].concat())
        .unwrap()
        .design();
    let gains: Vec<f64> = design
        .points
        .chunks(2)
        .map(|pair| pair[0].design.log10_sser - pair[1].design.log10_sser)
        .collect();
    assert!(
        0.0 < gains[0] && gains[0] < gains[1] && gains[1] < gains[2],
        "{gains:?}"
    );
}
