//! Recordings as other SigMF tools leave them.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};
use simolab_orchestrator::{Checkpoints, RecordingPath};
use tempfile::TempDir;

use super::loopback::{campaign, while_serving, with_radio};
use super::recording::{assert_same_decisions, record, replay};
use super::*;

/// The bytes of one sample of 8 antennas.
const ROW: usize = 64;

/// A recording to be changed, and the run that it came from.
struct Original {
    folder: TempDir,
    live: Point,
    meta: Value,
    data: Vec<u8>,
}

impl Original {
    fn of(campaign: &Campaign) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let live = record(campaign, &folder.path().join("r"));
        let meta =
            serde_json::from_slice(&fs::read(folder.path().join("r.sigmf-meta")).unwrap()).unwrap();
        let data = fs::read(folder.path().join("r.sigmf-data")).unwrap();
        Self {
            folder,
            live,
            meta,
            data,
        }
    }

    fn emulated() -> Self {
        Self::of(&load(BASE, &["link.antennas=8", "run.symbols=640"]).unwrap())
    }

    /// Writes `data` as a recording with more `global` keys and other `captures`.
    fn variant(&self, global: Value, captures: Value, data: &[&[u8]]) -> PathBuf {
        let mut meta = self.meta.clone();
        meta["global"]
            .as_object_mut()
            .unwrap()
            .extend(global.as_object().unwrap().clone());
        meta["captures"] = captures;
        let stem = self.folder.path().join("v");
        fs::write(stem.with_extension("sigmf-meta"), meta.to_string()).unwrap();
        fs::write(stem.with_extension("sigmf-data"), data.concat()).unwrap();
        stem
    }

    fn archive(&self, members: &[(&str, &[u8])]) -> PathBuf {
        let path = self.folder.path().join("packed.sigmf");
        let mut builder = tar::Builder::new(Vec::new());
        for (name, contents) in members {
            let mut header = tar::Header::new_gnu();
            header.set_size(contents.len() as u64);
            builder.append_data(&mut header, name, *contents).unwrap();
        }
        fs::write(&path, builder.into_inner().unwrap()).unwrap();
        path
    }
}

#[track_caller]
fn assert_refused(path: &std::path::Path, reason: &str) {
    assert_mentions(&replay(path, &[]).unwrap_err().to_string(), &[reason]);
}

#[test]
fn headers_trailers_and_a_named_dataset_give_the_runs_decisions() {
    let original = Original::emulated();
    let (front, back) = original.data.split_at(101 * ROW);
    let captures = json!([
        { "core:sample_start": 0, "core:header_bytes": 1024 },
        { "core:sample_start": 101, "core:header_bytes": 7 },
    ]);
    let global = json!({ "core:trailing_bytes": 200, "core:dataset": "capture.bin" });
    let stem = original.variant(
        global,
        captures,
        &[&[0xff; 1024], front, &[0xff; 7], back, &[0xff; 200]],
    );
    assert_refused(&stem, "core:dataset");
    fs::rename(
        stem.with_extension("sigmf-data"),
        stem.with_file_name("capture.bin"),
    )
    .unwrap();
    assert_same_decisions(&stem, &original.live);
}

#[test]
fn a_header_within_a_radios_frame_loses_nothing() {
    let campaign = campaign(&with_radio(&["link.antennas=8", "run.symbols=640"]));
    let original = while_serving(&campaign, || Original::of(&campaign));
    let row = 8 * original.meta["global"]["core:num_channels"]
        .as_u64()
        .unwrap() as usize;
    let mut captures = Vec::new();
    let mut data: Vec<&[u8]> = Vec::new();
    for (index, part) in original.data.chunks(100 * row).enumerate() {
        let start = 100 * index;
        captures
            .push(json!({ "core:sample_start": start, "core:global_index": start, "core:header_bytes": 3 }));
        data.extend([&[0xff; 3][..], part]);
    }
    assert_same_decisions(
        &original.variant(json!({}), captures.into(), &data),
        &original.live,
    );
}

#[test]
fn an_offset_places_the_samples() {
    let original = Original::emulated();
    let offset = json!({ "core:offset": 64 });
    let renumbered = json!([{ "core:sample_start": 64, "core:global_index": 0 }]);
    let whole = original.variant(offset.clone(), renumbered.clone(), &[&original.data]);
    assert_same_decisions(&whole, &original.live);

    let tail = &original.data[64 * ROW..];
    let after_gap = json!([{ "core:sample_start": 0, "core:global_index": 64 }]);
    let expected = replay(&original.variant(json!({}), after_gap, &[tail]), &[])
        .unwrap()
        .points
        .remove(0);
    assert_eq!(expected.frames.as_ref().unwrap().lost, 2);
    let split = original.variant(
        offset.clone(),
        json!([{ "core:sample_start": 64 }]),
        &[tail],
    );
    assert_same_decisions(&split, &expected);
    assert_refused(
        &original.variant(offset, renumbered, &[tail]),
        "core:offset",
    );
}

#[test]
fn metadata_that_does_not_fit_the_samples_is_refused_by_name() {
    let original = Original::emulated();
    let plain = json!([{ "core:sample_start": 0 }]);
    let globals = [
        ("core:offset", json!(5)),
        ("core:offset", json!(-1)),
        ("core:trailing_bytes", json!(u64::MAX)),
        ("core:dataset", json!("../r.sigmf-data")),
        ("core:metadata_only", json!(true)),
    ];
    for (key, value) in globals {
        assert_refused(
            &original.variant(json!({ key: value }), plain.clone(), &[&original.data]),
            key,
        );
    }
    let captures = [
        (
            "core:header_bytes",
            json!([{ "core:sample_start": 0, "core:header_bytes": u64::MAX }]),
        ),
        (
            "core:global_index",
            json!([{ "core:sample_start": 9, "core:global_index": 0 }]),
        ),
    ];
    for (key, captures) in captures {
        assert_refused(
            &original.variant(json!({}), captures, &[&original.data]),
            key,
        );
    }
    assert_refused(
        &original.variant(json!({}), plain, &[&[0; 1024], &original.data]),
        "sent only 640",
    );
}

#[test]
fn an_archive_gives_the_runs_decisions_or_is_refused() {
    let original = Original::emulated();
    let text = original.meta.to_string();
    let meta = ("r/r.sigmf-meta", text.as_bytes());
    let data = ("r/r.sigmf-data", &original.data[..]);
    let path = original.archive(&[data, ("r/._r.sigmf-meta", b"attributes"), meta]);
    assert_same_decisions(&path, &original.live);
    assert_same_decisions(&path.with_extension(""), &original.live);
    assert_eq!(
        original.folder.path().read_dir().unwrap().count(),
        3,
        "nothing is unpacked"
    );

    assert_refused(&original.archive(&[meta]), "holds no r/r.sigmf-data");
    assert_refused(&original.archive(&[meta, data, data]), "more than once");
    assert_refused(
        &original.archive(&[meta, data, ("b.sigmf-meta", meta.1)]),
        "2 recordings",
    );
    let whole = fs::read(original.archive(&[meta, data])).unwrap();
    for (bytes, reason) in [
        (&whole[..whole.len() / 2], "cut short"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"text", "archive"),
    ] {
        fs::write(&path, bytes).unwrap();
        assert_refused(&path, reason);
    }
}

#[test]
fn a_replay_says_that_it_leaves_out_budgets_on_time() {
    for (budgets, warnings) in [("budgets={late_frames: 0}", 1), ("budgets={sser: 1}", 0)] {
        let original = Original::of(&load(BASE, &["run.symbols=64", budgets]).unwrap());
        let report = replay(&original.folder.path().join("r"), &[]).unwrap();
        assert_eq!(
            report
                .warnings
                .iter()
                .filter(|warning| warning.contains("left out"))
                .count(),
            warnings
        );
    }
}

#[test]
fn the_library_replaces_no_file_of_the_users() {
    let folder = tempfile::tempdir().unwrap();
    let names = ["checkpoint.jsonl", "r.sigmf-data"];
    names
        .iter()
        .for_each(|name| fs::write(folder.path().join(name), "mine").unwrap());
    let campaign = load(BASE, &["run.symbols=64"]).unwrap();
    for resume in [false, true] {
        let error = Checkpoints::open(folder.path(), &campaign, None, resume).unwrap_err();
        assert_mentions(&error.to_string(), &[names[0]]);
    }
    let mut options = options(1);
    options.record = Some(RecordingPath::new(&folder.path().join("r")));
    assert_mentions(
        &campaign.run(&options, &mut |_| {}).fault.unwrap(),
        &[names[1]],
    );
    names
        .iter()
        .for_each(|name| assert_eq!(fs::read(folder.path().join(name)).unwrap(), b"mine"));
}
