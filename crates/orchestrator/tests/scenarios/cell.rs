//! Groups that take turns. Each group must do what it would do as a link of its own.

use ndarray::Array3;
use num_complex::Complex32;
use simolab_orchestrator::report::{Control, Verdict};
use simolab_orchestrator::{Checkpoints, Shard, merge};

use super::loopback::{campaign, while_serving, with_radio};
use super::recording::{assert_same_decisions, record};
use super::*;

const POWERS_MW: [u32; 5] = [316, 40, 900, 120, 25];
const FIVE: &str = "link.users=[{power: 316 mW}, {power: 40 mW}, {power: 900 mW}, {power: 120 mW}, {power: 25 mW}]";
const NAMED: &str = "link.groups=[[3, 0], [4], [1, 2]]";

/// The exact SSER of some of the [`FIVE`] as a link of their own.
fn sser_alone(members: &[usize], antennas: usize) -> f64 {
    let users: Vec<String> = members
        .iter()
        .map(|user| format!("{{power: {} mW}}", POWERS_MW[*user]))
        .collect();
    let link = [
        format!("link.users=[{}]", users.join(", ")),
        format!("link.antennas={antennas}"),
    ];
    campaign(&link).design().points[0].design.sser
}

fn control(overrides: &[&str]) -> Control {
    point(overrides).control.unwrap()
}

#[test]
fn each_group_errs_as_it_would_alone_and_a_cycle_fails_if_any_does() {
    let point = point(&[
        FIVE,
        NAMED,
        "link.antennas=64",
        "control.message_bits=4",
        "run.symbols=600_000",
    ]);
    assert_matches_theory(&point);
    let groups = point.design.groups.unwrap();
    assert_eq!(groups, [vec![3, 0], vec![4], vec![1, 2]]);
    let control = point.control.unwrap();
    assert_eq!((control.cycles, control.cycle_time_s), (50_000, 6e-6));
    let good: f64 = groups
        .iter()
        .map(|members| (1.0 - sser_alone(members, 64)).powi(4))
        .product();
    assert_rate(control.failed_cycles, control.cycles, 1.0 - good);
    let errors = point.errors.unwrap();
    for user in [0, 1, 2, 3] {
        let ser = errors.users[user].ser.unwrap();
        assert_eq!(errors.users[user].symbols, 200_000);
        assert_rate(
            control.failed_packets[user],
            control.cycles,
            1.0 - (1.0 - ser).powi(4),
        );
    }
    // The weaker of a pair is wrong whenever the sum is taken for its neighbour.
    assert_rate(
        errors.users[3].symbol_errors,
        200_000,
        sser_alone(&[3, 0], 64),
    );
    let worst = control.worst_user.unwrap();
    assert_eq!(
        control.failed_packets[worst],
        *control.failed_packets.iter().max().unwrap()
    );
}

#[test]
fn a_group_keeps_the_link_for_its_whole_message() {
    // Reference values by quadrature, for one pair in fading that holds for the packet.
    let held = control(&[
        "link.users=[{power: 316 mW, count: 4}]",
        "link.groups=[[0, 1], [2, 3]]",
        "control.message_bits=256",
        "channel.coherence_symbols=256",
        "run.symbols=2_048_000",
    ]);
    for (failed, truth) in held
        .failed_packets
        .iter()
        .zip([0.060859, 0.024441, 0.060859, 0.024441])
    {
        assert_rate(*failed, held.cycles, truth);
    }
}

#[test]
fn theory_weighs_the_groups_by_their_share_of_a_long_cycle() {
    let cycle = "control={message_bits: 4, cycle_time: 8 us}";
    let point = point(&[
        FIVE,
        NAMED,
        "link.antennas=48",
        cycle,
        "run.symbols=400_000",
    ]);
    let [first, second, third] =
        [&[3, 0][..], &[4], &[1, 2]].map(|members| sser_alone(members, 48));
    assert!((point.design.sser * 4.0 / (2.0 * first + second + third) - 1.0).abs() < 1e-9);
    assert_matches_theory(&point);
}

#[test]
fn the_chosen_groups_are_the_best_of_all_and_counts_spell_out_users() {
    let design = |grouping: &str| {
        campaign(&[FIVE, grouping].map(String::from))
            .design()
            .points
            .remove(0)
            .design
    };
    let chosen = design("link.group_size=2");
    assert_eq!(chosen.groups.as_ref().unwrap().len(), 3);
    for alone in 0..5 {
        let others: Vec<usize> = (0..5).filter(|user| *user != alone).collect();
        for [a, b, c, d] in
            [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]].map(|order| order.map(|place| others[place]))
        {
            let rival = design(&format!("link.groups=[[{alone}], [{a}, {b}], [{c}, {d}]]"));
            assert!(chosen.sser <= rival.sser * (1.0 + 1e-9));
        }
    }

    let gains = |users: &str| {
        let hall = [
            "link.carrier=3.75 GHz",
            "link.environment=dh",
            "link.noise_power=-100 dBm",
            "link.group_size=2",
            users,
        ];
        campaign(&hall.map(String::from))
            .design()
            .points
            .remove(0)
            .design
            .path_gains_db
    };
    let counted = gains(
        "link.users=[{power: 0 dBm, distance: 20 m, count: 2}, {power: 0 dBm, distance: 9 m}]",
    );
    let listed = "link.users=[{power: 0 dBm, distance: 20 m}, {power: 0 dBm, distance: 20 m}, {power: 0 dBm, distance: 9 m}]";
    assert_eq!(counted, gains(listed));
    assert_ne!(counted[0], counted[1]);
}

#[test]
fn threads_real_time_and_shards_give_the_same_counts() {
    let script = "script=[{at: 9 ms, ramp: 2 ms, set: {link.users.3.path_gain: -4 dB}}, \
                  {at: 30 ms, redesign: true, set: {link.users.1.power: 90 mW}}]";
    let cell = [
        FIVE,
        "link.group_size=2",
        "control={message_bits: 7, cycle_time: 15 us}",
        "channel.doppler=3 kHz",
        script,
    ];
    for detector in ["detector.gains=known", "detector.gains=tracked"] {
        let cell = [&cell[..], &[detector]].concat();
        let whole = run_on(1, &cell).points.remove(0);
        assert!(whole.control.as_ref().unwrap().failed_cycles > 100);
        for other in ["run.mode=batch", "run.mode=realtime"] {
            let other = point(&[&cell[..], &[other]].concat());
            assert_eq!(
                (&other.errors, &other.control),
                (&whole.errors, &whole.control)
            );
        }
    }

    let campaign = load(BASE, &cell).unwrap();
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    for (folder, shard) in folders.iter().zip(["0/2", "1/2"]) {
        let shard: Shard = shard.parse().unwrap();
        let mut checkpoints =
            Checkpoints::open(folder.path(), &campaign, Some(shard), false).unwrap();
        campaign.run_with_checkpoints(&mut checkpoints, &options(2), &mut |_| {});
    }
    let merged = merge(&folders.each_ref().map(|folder| folder.path().to_owned()))
        .unwrap()
        .points
        .remove(0);
    let whole = point(&cell);
    assert_eq!(
        (merged.design, merged.errors, merged.control),
        (whole.design, whole.errors, whole.control)
    );
}

#[test]
fn a_step_strikes_only_the_users_of_its_entry() {
    let point = point(&[
        "link.users=[{power: 316 mW, count: 2}, {power: 316 mW, count: 2}]",
        "link.groups=[[0, 1], [2, 3]]",
        "link.antennas=512",
        "control.message_bits=5",
        "script=[{at: 25 ms, set: {link.users.1.path_gain: -30 dB}}]",
    ]);
    let failures = |segment: usize| {
        point.segments.as_ref().unwrap()[segment]
            .control
            .clone()
            .unwrap()
            .failed_packets
    };
    assert_eq!(failures(0), [0; 4]);
    assert_eq!(failures(1)[..2], [0; 2]);
    assert!(failures(1)[2..].iter().all(|failed| *failed > 2000));
}

#[test]
fn groups_go_through_a_radio_in_both_modes_and_replay() {
    let folder = tempfile::tempdir().unwrap();
    for (name, mode) in [
        ("wired", "radio.mode=conducted"),
        ("aired", "radio.mode=over-the-air"),
    ] {
        let cell = [
            FIVE,
            "link.group_size=2",
            "control.message_bits=4",
            "link.antennas=16",
            "run.mode=batch",
            mode,
        ];
        let campaign = campaign(&with_radio(&cell));
        let path = folder.path().join(name);
        let live = while_serving(&campaign, || record(&campaign, &path));
        let ratio = live.errors.as_ref().unwrap().sser.unwrap() / live.design.sser;
        assert!((0.9..1.15).contains(&ratio), "{mode}: {ratio}");
        assert_same_decisions(&path, &live);
    }
}

#[test]
fn each_user_gets_its_own_column_of_a_trace() {
    let folder = tempfile::tempdir().unwrap();
    let gain = |(_, antenna, user): (usize, usize, usize)| match user {
        2 => Complex32::from(1e-3),
        _ => Complex32::cis((antenna * user) as f32 * std::f32::consts::TAU / 256.0),
    };
    let path = folder.path().join("g.npy");
    super::traces::write_npy(&path, &Array3::from_shape_fn((3, 256, 3), gain));
    let trace = format!("channel={{model: trace, trace: '{}'}}", path.display());
    let cell = [
        "link.users=[{power: 316 mW, count: 3}]",
        "link.groups=[[2], [1, 0]]",
        "link.antennas=256",
        &trace,
    ];
    let users = errors(&cell).users;
    assert_eq!([users[0].symbol_errors, users[1].symbol_errors], [0, 0]);
    assert_rate(users[2].symbol_errors, users[2].symbols, 0.5);
    let exhaustive = refusal(&[&cell[..], &["channel.exhaustive=true"]].concat());
    assert_mentions(
        &exhaustive,
        &["channel.exhaustive", "`coherence_symbols` to 2"],
    );
}

#[test]
fn importance_sampling_covers_every_group() {
    let point = point(&[
        FIVE,
        NAMED,
        "link.antennas=1024",
        "run.estimator=importance",
        "run.symbols=30_000",
    ]);
    let errors = point.errors.unwrap();
    let [lower, upper] = errors.ci95;
    assert!(upper < 1e-7 && upper < 1.3 * lower);
    assert!((errors.sser.unwrap() - point.design.sser).abs() < upper - lower);
}

#[test]
fn the_worst_user_fails_a_budget_that_the_mean_passes() {
    let cell = [FIVE, NAMED, "control.message_bits=4", "run.symbols=240_000"];
    let measured = control(&cell);
    let worst = measured.worst_user.unwrap();
    let rate = measured.users.unwrap()[worst].packet_error_rate.unwrap();
    let verdicts = |limit: f64| {
        let budgets =
            format!("budgets={{packet_error_rate: {limit}, worst_packet_error_rate: {limit}}}");
        let budgets = point(&[&cell[..], &[&budgets]].concat()).budgets.unwrap();
        assert_mentions(&budgets[1].detail, &[&format!("user {worst}")]);
        [budgets[0].verdict, budgets[1].verdict]
    };
    assert_eq!(verdicts(0.7 * rate), [Verdict::Pass, Verdict::Fail]);
    assert_eq!(verdicts(rate), [Verdict::Pass, Verdict::Inconclusive]);
    assert_eq!(verdicts(1.3 * rate), [Verdict::Pass, Verdict::Pass]);
}

#[test]
fn a_thousand_users_run() {
    let cell = [
        "link.users=[{power: 316 mW, count: 1024}]",
        "link.group_size=2",
        "link.antennas=32",
        "control.message_bits=2",
    ];
    let point = point(&[&cell[..], &["run.symbols=204_800"]].concat());
    assert_matches_theory(&point);
    let control = point.control.unwrap();
    assert_eq!((control.cycles, control.failed_cycles), (200, 200));
    assert!(
        control
            .failed_packets
            .iter()
            .all(|failed| (1..100).contains(failed))
    );
}

#[test]
fn what_is_no_cell_is_refused_by_name() {
    let nine = "link.users=[{power: 1 W, count: 9}]";
    let air = "radio={send_to: '127.0.0.1:1', listen: '127.0.0.1:2', mode: over-the-air}";
    let cases: [(&[&str], &[&str]); 12] = [
        (&[nine], &["9 users", "link.group_size"]),
        (
            &["link.users.0.count=0"],
            &["link.users.0.count", "at least 1"],
        ),
        (
            &["link.users.0.count=1024", "link.group_size=2"],
            &["1025 users", "1024"],
        ),
        (&["link.group_size=9"], &["link.group_size", "limit of 8"]),
        (&["link.group_size=0"], &["link.group_size", "at least 1"]),
        (
            &["link.group_size=1", "link.access=tdma"],
            &["link.access", "group_size: 1"],
        ),
        (&["link.groups=[[0], [0]]"], &["link.groups.1", "twice"]),
        (&["link.groups=[[0], [2]]"], &["link.groups.1", "no user 2"]),
        (
            &["link.groups=[[1]]"],
            &["link.groups", "user 0 is in no group"],
        ),
        (
            &["link.groups=[[0, 1]]", "link.group_size=1"],
            &["link.groups.0", "limit of 1"],
        ),
        (
            &[nine, "link.users.0.order=128", "link.group_size=2"],
            &["link.group_size", "4096"],
        ),
        (
            &[nine, "link.group_size=3", air],
            &["radio.mode", "9 users"],
        ),
    ];
    for (overrides, parts) in cases {
        assert_mentions(&refusal(overrides), parts);
    }
}
