//! The antennas for a packet error rate.

use simolab_orchestrator::PacketTarget;
use simolab_orchestrator::report::{Antennas, Design};

use super::*;

fn dimension(rate: f64, compare: bool, overrides: &[&str]) -> Result<Design, ScenarioError> {
    let mut target = PacketTarget::new(rate);
    target.compare = compare;
    let mut shown = 0.0;
    let mut progress = |share| {
        assert!((shown..=1.0).contains(&share), "{share} after {shown}");
        shown = share;
    };
    let report = load(BASE, overrides)?.dimension(&target, &options(2), &mut progress);
    report.map(|mut report| report.points.remove(0).design)
}

#[track_caller]
fn assert_holds(found: &Antennas, truth: usize) {
    let [first, last] = found.ci95.unwrap();
    assert!((first..=last).contains(&truth), "{found:?} for {truth}");
    assert!(last - first <= 2 + truth / 12, "{found:?}");
}

#[test]
fn the_reference_rates_in_held_fading_lead_back_to_their_array() {
    // By quadrature, 768 antennas give the two users 1.5044e-9 and 6.0182e-10.
    let held = ["control.message_bits=256", "channel.coherence_symbols=256"];
    let design = dimension(1.0531e-9, false, &held).unwrap();
    let own = &design.dimensioning.unwrap().sizings[0];
    assert_holds(&own.mean, 768);
    assert_eq!(design.min_antennas, own.mean.fewest);
    assert!(own.worst_user.fewest > own.mean.fewest);
}

#[test]
fn rivals_stand_side_by_side_each_with_its_cycle() {
    // With one bit in a message, the weaker of a pair fails as often as the system's symbol does.
    let link = ["control={message_bits: 1, cycle_time: 0.5 us}"];
    let sizings = dimension(1e-6, true, &link)
        .unwrap()
        .dimensioning
        .unwrap()
        .sizings;
    let rows: Vec<_> = sizings
        .iter()
        .map(|row| {
            (
                &*row.access,
                row.groups,
                row.min_cycle_time_s,
                row.fits_cycle,
            )
        })
        .collect();
    assert_eq!(
        rows,
        [
            ("noma", 1, 5e-7, Some(true)),
            ("noma", 2, 1e-6, Some(false)),
            ("tdma", 1, 1e-6, Some(false))
        ]
    );
    let by_theory = |overrides: &[&str]| {
        let mut study = simolab_orchestrator::Study::default();
        study.target_sser = Some(1e-6);
        load(BASE, overrides)
            .unwrap()
            .study(&study, &mut |_| {})
            .points[0]
            .design
            .min_antennas
            .unwrap()
    };
    assert_holds(&sizings[0].worst_user, by_theory(&[]));
    assert_holds(
        &sizings[1].mean,
        by_theory(&["link.users=[{power: 316 mW}]"]),
    );
}

#[test]
fn no_array_is_enough_against_bursts_that_the_thresholds_do_not_know() {
    let bursts = [
        "control.message_bits=8",
        "impairments.interferer={power: 1 W, duty_cycle: 0.01}",
    ];
    let design = dimension(1e-6, false, &bursts).unwrap();
    assert_eq!(design.min_antennas, None);
    let found = &design.dimensioning.unwrap().sizings[0].mean;
    assert!(
        found.has_floor && found.rate_there_ci95.unwrap()[0] > 1e-2,
        "{found:?}"
    );
}

#[test]
fn a_receiver_that_learns_is_counted_and_what_cannot_be_tried_is_refused() {
    let learning = ["control.message_bits=1", "detector.gains=tracked"];
    let sizings = dimension(1e-2, false, &learning)
        .unwrap()
        .dimensioning
        .unwrap()
        .sizings;
    assert_eq!(sizings[0].estimator, "waveform");
    assert!(
        (70..110).contains(&sizings[0].mean.fewest.unwrap()),
        "{sizings:?}"
    );

    let script = ["control.message_bits=1", "script=[{at: 1 ms, name: later}]"];
    let cases: [(&[&str], &[&str]); 3] = [
        (&learning, &["tracked", "symbols for each size"]),
        (&[], &["control", "message_bytes"]),
        (&script, &["script", "one state"]),
    ];
    for (overrides, parts) in cases {
        assert_mentions(
            &dimension(1e-9, false, overrides).unwrap_err().to_string(),
            parts,
        );
    }
}

#[test]
fn a_cells_tdma_rival_keeps_the_bit_rate() {
    let cell = [
        "link.users=[{power: 316 mW, count: 3}]",
        "link.group_size=2",
        "control.message_bits=2",
    ];
    let sizings = dimension(1e-2, true, &cell)
        .unwrap()
        .dimensioning
        .unwrap()
        .sizings;
    let rows: Vec<_> = sizings
        .iter()
        .map(|row| (&*row.access, row.groups, row.min_cycle_time_s))
        .collect();
    assert_eq!(
        rows,
        [
            ("noma", 2, 2e-6),
            ("noma", 3, 3e-6),
            ("noma", 1, 1e-6),
            ("tdma", 3, 1.5e-6)
        ]
    );
}
