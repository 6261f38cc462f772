//! Which part of a user's array is played, and with which path gains.

use std::path::Path;

use ndarray::{Array3, Axis, s, stack};
use num_complex::Complex32;
use simolab_orchestrator::{Checkpoints, Interrupt, RecordingPath, Replay, inspect, merge};

use super::traces::{independent, jakes, write_npy};
use super::*;

fn load_in(folder: &Path, overrides: &[&str]) -> Result<Campaign, ScenarioError> {
    let mut source = Source::from_bytes(BASE.as_bytes(), &folder.join("s.yaml"))?;
    let link = [
        "link.antennas=16",
        "channel.trace=g.npy",
        "run.symbols=4000",
    ];
    link.iter()
        .chain(overrides)
        .try_for_each(|assignment| source.set(assignment))?;
    Campaign::new(source)
}

fn played(folder: &Path, overrides: &[&str]) -> Point {
    load_in(folder, overrides)
        .unwrap()
        .run(&options(2), &mut |_| {})
        .points
        .remove(0)
}

fn folder_with<D: ndarray::Dimension>(gains: &ndarray::Array<Complex32, D>) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    write_npy(&folder.path().join("g.npy"), gains);
    folder
}

const WIDEBAND: &str = "channel.axes=[Users, antenna, subcarrier, time]";

#[test]
fn any_layout_gives_the_counts_of_the_plain_array() {
    let [plain, other] = [1, 2].map(|seed| independent(seed, 400, 16));
    let expected = played(folder_with(&plain).path(), &[]).errors;

    let wide = stack![Axis(3), other, plain, other].permuted_axes([2, 1, 3, 0]);
    let folder = folder_with(&wide);
    assert_eq!(
        played(folder.path(), &[WIDEBAND, "channel.select.subcarrier=1"]).errors,
        expected
    );
    let swept = load_in(
        folder.path(),
        &[WIDEBAND, "sweep={channel.select.subcarrier: [0, 1]}"],
    )
    .unwrap();
    let points = swept.run(&options(2), &mut |_| {}).points;
    assert!(points[0].errors != expected && points[1].errors == expected);

    let mut larger = Array3::zeros((403, 32, 5));
    larger.slice_mut(s![3.., ..;2, 1..;-3]).assign(&plain);
    let select = "channel.select={time: {from: 3}, antenna: {to: 30, step: 2}, user: [4, 1]}";
    assert_eq!(
        played(folder_with(&larger).path(), &[select]).errors,
        expected
    );

    let panel = plain.into_shape_with_order((4, 100, 1, 2, 8, 2)).unwrap();
    let joined = "channel.axes=[time, time, rx, antenna, antenna, user]";
    assert_eq!(
        played(folder_with(&panel).path(), &[joined]).errors,
        expected
    );
}

#[test]
fn what_is_left_open_is_refused_with_the_keys_to_write() {
    let mut wide = stack![
        Axis(3),
        independent(1, 40, 16),
        independent(2, 40, 16),
        independent(3, 40, 16)
    ]
    .permuted_axes([2, 1, 3, 0]);
    wide[[1, 5, 2, 30]].im = f32::NAN;
    let folder = folder_with(&wide);
    let cases: [(&[&str], &[&str]); 9] = [
        (
            &[],
            &[
                "(2, 16, 3, 40)",
                "`axes: [user, antenna, subcarrier, time]` and `select: { subcarrier: 0 }`",
            ],
        ),
        (
            &[WIDEBAND],
            &["channel.select", "`subcarrier` has 3 entries"],
        ),
        (
            &[WIDEBAND, "channel.select.subcarrier=3"],
            &["channel.select.subcarrier", "0 to 2"],
        ),
        (
            &[WIDEBAND, "channel.select.subcarier=1"],
            &["subcarier", "subcarrier"],
        ),
        (
            &[
                WIDEBAND,
                "channel.select={subcarrier: 1, time: {from: 9, to: 8}}",
            ],
            &["takes nothing"],
        ),
        (
            &[WIDEBAND, "channel.select={subcarrier: 1, time: [1, 1]}"],
            &["twice"],
        ),
        (
            &[WIDEBAND, "channel.select={subcarrier: 1, user: 0}"],
            &["gives (40, 16, 1)", "(time, 16, 2)"],
        ),
        (
            &[WIDEBAND, "channel.select={subcarrier: 2, time: {from: 10}}"],
            &["(1, 5, 2, 30)", "NaN"],
        ),
        (
            &[WIDEBAND, "channel.variable=H"],
            &["channel.variable", "no name"],
        ),
    ];
    for (keys, parts) in cases {
        assert_mentions(
            &load_in(folder.path(), keys).unwrap_err().to_string(),
            parts,
        );
    }
    let several = concat!(
        "channel.trace=",
        env!("CARGO_MANIFEST_DIR"),
        "/../arrays/tests/files/latest.h5"
    );
    assert_mentions(
        &load_in(folder.path(), &[several]).unwrap_err().to_string(),
        &["channel.variable", "variable: ", "complex"],
    );
}

/// As a ray tracer writes it: the users are 80 and 92 dB down.
fn with_path_loss() -> Array3<Complex32> {
    independent(1, 4000, 16) * ndarray::arr1(&[1e-4, 0.25e-4].map(Complex32::from))
}

#[test]
fn a_traces_path_loss_is_designed_for_and_is_kept_with_the_results() {
    let folder = folder_with(&with_path_loss());
    let keys = ["link.noise_power=1e-11 W", "channel.path_gains=trace"];
    let point = played(folder.path(), &keys);
    let gains = &point.design.path_gains_db;
    assert!(
        (gains[0] + 80.0).abs() < 0.1 && (gains[1] + 92.04).abs() < 0.1,
        "{gains:?}"
    );
    assert_matches_theory(&point);

    let campaign = load_in(folder.path(), &keys).unwrap();
    assert_eq!(campaign.warnings(), [""; 0]);
    let (stem, out) = (folder.path().join("session"), folder.path().join("out"));
    let mut recording = options(2);
    recording.record = Some(RecordingPath::new(&stem));
    campaign.run(&recording, &mut |_| {});
    std::fs::create_dir(&out).unwrap();
    let mut checkpoints = Checkpoints::open(&out, &campaign, "0/1".parse().ok(), false).unwrap();
    campaign.run_with_checkpoints(&mut checkpoints, &options(2), &mut |_| {});
    drop(checkpoints);
    std::fs::remove_file(folder.path().join("g.npy")).unwrap();
    let replayed = Replay::open(&stem, &[])
        .unwrap()
        .run(&Interrupt::default(), &mut |_| {});
    for report in [replayed, merge(&[out]).unwrap()] {
        assert_eq!(
            (&report.points[0].errors, &report.points[0].design),
            (&point.errors, &point.design)
        );
    }
}

#[test]
fn an_erased_gap_and_steps_with_no_signal_are_warned_of() {
    let mut gains = with_path_loss();
    gains.slice_mut(s![70..73, .., 1]).fill(Complex32::ZERO);
    let folder = folder_with(&gains);
    let warnings = load_in(folder.path(), &["channel.normalize=true"])
        .unwrap()
        .warnings()
        .join("\n");
    assert_mentions(
        &warnings,
        &[
            "gap of 12.",
            "`path_gains: trace`",
            "user 1 has no signal in 3 of 4000 steps",
            "step 70",
        ],
    );
    let both = load_in(
        folder.path(),
        &["channel.normalize=true", "channel.path_gains=trace"],
    );
    assert_mentions(
        &both.unwrap_err().to_string(),
        &["channel.normalize", "path_gains"],
    );
}

#[test]
fn an_inspection_measures_what_the_trace_was_made_with() {
    // 40 Doppler periods of 100 steps. J₀² falls to 0.2 after 0.26 of one.
    let mut gains = jakes(1, 4000, 32, 40.0);
    gains.accumulate_axis_inplace(Axis(1), |last, fresh| *fresh = last * 0.6 + *fresh * 0.8);
    gains
        .slice_mut(s![.., .., 1])
        .mapv_inplace(|gain| gain / 10.0);
    let trace = inspect(&folder_with(&gains).path().join("g.npy"), &[])
        .unwrap()
        .trace
        .unwrap();
    assert_eq!((trace.steps, trace.antennas), (4000, 32));
    // Each user has 16 tones at 32 antennas, which measure a power to 0.3 dB and a correlation to 0.03.
    for ((power, correlation), expected) in trace
        .powers_db
        .iter()
        .zip(&trace.correlations)
        .zip([0.0, -20.0])
    {
        assert!(
            (power.unwrap() - expected).abs() < 1.2 && (correlation - 0.6).abs() < 0.12,
            "{trace:?}"
        );
    }
    assert!(
        (22..=36).contains(&trace.coherence_steps) && trace.independent_fades <= 91.0,
        "{trace:?}"
    );

    let folder = folder_with(&gains.insert_axis(Axis(0)));
    assert_mentions(
        &inspect(&folder.path().join("g.npy"), &[])
            .unwrap()
            .no_trace
            .unwrap(),
        &["axes: [axis0, time, antenna, user]"],
    );
    let chosen = inspect(
        &folder.path().join("g.npy"),
        &["channel.axes=[rx, time, antenna, user]".to_owned()],
    );
    assert_eq!(chosen.unwrap().trace, Some(trace));
}
