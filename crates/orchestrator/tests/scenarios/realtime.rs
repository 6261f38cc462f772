//! The real-time pipeline. A busy host only makes things slower, so these tests assert only on what an
//! injected delay makes certain.

use simolab_orchestrator::report::Verdict;

use super::*;

/// 100 frames, due every 16 µs, of which each takes 1 ms or more.
const OVERLOADED: [&str; 3] = [
    "run.mode=realtime",
    "run.symbols=3200",
    "run.inject_delay={stage: medium, delay: 1 ms}",
];

#[test]
fn full_rings_push_back_and_the_wait_shows_in_the_latency() {
    for threads in [1, 2] {
        let budgets = "budgets={latency: {p50: 20 ms}, late_frames: 0.5, frame_loss: 0}";
        let report = run_on(
            threads,
            &[&OVERLOADED[..], &["run.ring_frames=2", budgets]].concat(),
        );
        let point = &report.points[0];
        let frames = point.frames.as_ref().unwrap();
        assert_eq!(
            (frames.sent, frames.decoded, frames.lost, frames.late),
            (100, 100, 0, 100)
        );
        // Two buffers hold 2 ms of work. Only the schedule can tell that the median frame took 50.
        assert!(point.latency_ns.as_ref().unwrap().p50 >= 49_000_000);
        assert!(point.stages.as_ref().unwrap()[1].computing_ns.min >= 999_000);
        assert!(point.rate.as_ref().unwrap().achieved_hz <= 32_000.0);
        assert_mentions(&report.warnings[0], &["2.00 MHz was not sustained"]);
        let verdicts: Vec<_> = point
            .budgets
            .iter()
            .flatten()
            .map(|budget| budget.verdict)
            .collect();
        assert_eq!(verdicts, [Verdict::Fail, Verdict::Fail, Verdict::Pass]);
    }
}

#[test]
fn dropped_frames_are_accounted_for_and_count_as_errors_unless_budgeted() {
    for (threads, budgets, verdict) in [
        (1, "budgets={sser: 0.3}", Verdict::Fail),
        (2, "budgets={sser: 0.3, frame_loss: 1}", Verdict::Pass),
    ] {
        let report = run_on(
            threads,
            &[
                &OVERLOADED[..],
                &["run.overflow=drop", "run.ring_frames=4", budgets],
            ]
            .concat(),
        );
        let (frames, errors) = (
            report.points[0].frames.as_ref().unwrap(),
            report.points[0].errors.as_ref().unwrap(),
        );
        assert!(frames.lost >= 90, "{frames:?}");
        assert_eq!((frames.sent, frames.decoded + frames.lost), (100, 100));
        assert_eq!(
            (errors.symbols, errors.lost_symbols),
            (32 * frames.decoded, 32 * frames.lost)
        );
        assert_eq!(report.verdict, Some(verdict));
    }
}

#[test]
fn an_interrupt_gives_a_partial_report_that_does_not_pass() {
    for mode in ["run.mode=batch", "run.mode=realtime"] {
        let campaign = load(
            BASE,
            &[
                mode,
                "run.symbols=1e12",
                "budgets.sser=0.5",
                "sweep.seed=[1, 2]",
            ],
        )
        .unwrap();
        let options = options(2);
        let report = campaign.run(&options, &mut |progress| {
            if progress.done > 1000 {
                options.interrupt.raise();
            }
        });
        assert_eq!(
            (report.partial, report.verdict, report.points.len()),
            (true, Some(Verdict::Inconclusive), 2)
        );
        assert!(report.points[0].errors.as_ref().unwrap().symbols > 1000);
        assert!(
            report.points[0]
                .frames
                .iter()
                .all(|frames| frames.sent == frames.decoded + frames.lost)
        );
    }
}

#[test]
fn a_latency_budget_cannot_pass_in_batch_mode() {
    assert_eq!(
        run_on(2, &["budgets.latency.p50=1 s", "run.symbols=100"]).verdict,
        Some(Verdict::Inconclusive)
    );
}
