//! Recording a run and replaying it.

use std::path::Path;

use simolab_orchestrator::{Interrupt, RecordingPath, Replay};

use super::loopback::{campaign, while_serving, with_radio};
use super::*;

pub(super) fn record(campaign: &Campaign, path: &Path) -> Point {
    let mut options = options(2);
    options.record = Some(RecordingPath::new(path));
    let mut report = campaign.run(&options, &mut |_| {});
    assert_eq!(report.fault, None);
    report.points.remove(0)
}

pub(super) fn replay(path: &Path, overrides: &[&str]) -> Result<Report, ScenarioError> {
    let overrides: Vec<String> = overrides.iter().map(|text| (*text).to_owned()).collect();
    Ok(Replay::open(path, &overrides)?.run(&Interrupt::default(), &mut |_| {}))
}

#[track_caller]
pub(super) fn assert_same_decisions(path: &Path, live: &Point) {
    let again = replay(path, &[]).unwrap().points.remove(0);
    let counts = |point: &Point| {
        point
            .frames
            .as_ref()
            .map(|frames| (frames.sent, frames.decoded, frames.lost))
    };
    assert_eq!(
        (&again.errors, &again.control, counts(&again), again.partial),
        (&live.errors, &live.control, counts(live), Some(false))
    );
}

#[test]
fn a_replay_of_a_lossy_radio_decides_as_the_run_did() {
    let folder = tempfile::tempdir().unwrap();
    let faults = "radio.software={loss_to_radio: 0.01, loss_from_radio: 0.01, delay_samples: 9.5, drift_ppm: 50, noise: -60 dB}";
    for mode in ["radio.channels=3", "radio.mode=over-the-air"] {
        let case = [
            faults,
            mode,
            "radio.protocol=difi",
            "radio.samples_per_symbol=4",
            "link.antennas=8",
            "run.symbols=9000",
            "control.message_bits=3",
        ];
        let (campaign, path) = (campaign(&with_radio(&case)), folder.path().join("a.b"));
        let live = while_serving(&campaign, || record(&campaign, &path));
        assert!(live.frames.as_ref().unwrap().lost > 0);
        assert_same_decisions(&folder.path().join("a.b.sigmf-meta"), &live);
    }
}

#[test]
fn dropped_frames_are_gaps_in_a_recording_of_the_emulator() {
    let folder = tempfile::tempdir().unwrap();
    let overloaded = [
        "run.mode=realtime",
        "run.overflow=drop",
        "run.ring_frames=2",
        "run.inject_delay={stage: medium, delay: 1 ms, every: 50}",
    ];
    let live = record(
        &load(BASE, &[&overloaded[..], &["link.antennas=8"]].concat()).unwrap(),
        &folder.path().join("r"),
    );
    assert!(live.frames.as_ref().unwrap().lost > 0);
    assert_same_decisions(&folder.path().join("r"), &live);
}

#[test]
fn a_replay_tries_other_detectors_sample_types_and_cut_files() {
    let folder = tempfile::tempdir().unwrap();
    let (path, data, meta) = (
        folder.path().join("r"),
        folder.path().join("r.sigmf-data"),
        folder.path().join("r.sigmf-meta"),
    );
    let case = [
        "link.antennas=32",
        "run.symbols=20_000",
        "detector={pilot_interval: 20, training_symbols: 200}",
    ];
    let live = record(&load(BASE, &case).unwrap(), &path);
    assert_eq!(
        live.errors,
        Some(errors(&case)),
        "recording changes no count"
    );
    for detector in ["detector.thresholds=midpoint", "detector.gains=tracked"] {
        assert_eq!(
            replay(&path, &[detector]).unwrap().points[0].errors,
            Some(errors(&[&case[..], &[detector]].concat()))
        );
    }
    assert_mentions(
        &replay(&path, &["seed=2"]).unwrap_err().to_string(),
        &["what was sent"],
    );
    assert_mentions(
        &replay(&path, &["detector.pilot_interval=9"])
            .unwrap_err()
            .to_string(),
        &["other pilots"],
    );

    let (floats, text) = (
        std::fs::read(&data).unwrap(),
        std::fs::read_to_string(&meta).unwrap(),
    );
    let values = || {
        floats
            .as_chunks()
            .0
            .iter()
            .map(|bytes| f32::from_le_bytes(*bytes))
    };
    let integers: [(&str, Vec<u8>); 2] = [
        (
            "ci16_le",
            values()
                .flat_map(|x| ((x * 32768.0).round() as i16).to_le_bytes())
                .collect(),
        ),
        (
            "ci8",
            values().map(|x| (x * 128.0).round() as i8 as u8).collect(),
        ),
    ];
    for (name, bytes) in integers {
        std::fs::write(&data, bytes).unwrap();
        std::fs::write(&meta, text.replace("cf32_le", name)).unwrap();
        assert_matches_theory(&replay(&path, &[]).unwrap().points[0]);
    }

    // As a kill leaves it: no count of frames, and data that ends within a sample.
    std::fs::write(&data, &floats[..100 * 32 * 32 * 8 + 13]).unwrap();
    std::fs::write(&meta, text.replace("\"frames_sent\"", "\"unknown\"")).unwrap();
    let cut = replay(&path, &[]).unwrap();
    assert_eq!(
        (cut.partial, cut.points[0].frames.as_ref().unwrap().decoded),
        (true, 100)
    );

    std::fs::write(&meta, text.replace("\"format\": 1", "\"format\": 2")).unwrap();
    assert_mentions(&replay(&path, &[]).unwrap_err().to_string(), &["upgrade"]);
}

#[test]
fn recording_a_batch_run_does_not_make_its_latency_count() {
    let folder = tempfile::tempdir().unwrap();
    let campaign = load(
        BASE,
        &[
            "run.symbols=3200",
            "budgets={latency: {p50: 1 ns}, late_frames: 1}",
        ],
    )
    .unwrap();
    let plain = campaign.run(&options(2), &mut |_| {}).points.remove(0);
    assert_eq!(
        record(&campaign, &folder.path().join("r")).budgets,
        plain.budgets
    );
    assert_eq!(
        plain.verdict,
        Some(simolab_orchestrator::report::Verdict::Inconclusive)
    );
}
