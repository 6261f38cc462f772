//! Parts from outside, and what they get for free.

use ndarray::ArrayViewMut2;
use num_complex::Complex32;
use simolab_channel::{GaussianSource, SimdPath};
use simolab_orchestrator::parts::{
    Channel, Detector, Impairment, Levels, Parts, Received, Recipe, Word,
};
use simolab_orchestrator::report::Verdict;
use simolab_orchestrator::{Checkpoints, RecordingPath, Replay, merge, merge_with_parts};
use simolab_phy::{EnergyDetector, Thresholds};

use super::*;

/// The paper's detector, but it gets every `spoils`th symbol that it has seen wrong.
struct Spoiler {
    thresholds: EnergyDetector,
    seen: u64,
    spoils: u64,
}

impl Detector for Spoiler {
    fn tune(&mut self, levels: &Levels) {
        self.thresholds.retune(|word| levels.power(word));
    }

    fn decide(&mut self, received: Received, decided: &mut [Word]) {
        for (word, samples) in decided.iter_mut().zip(received.samples.outer_iter()) {
            let energy =
                samples.iter().map(|y| f64::from(y.norm_sqr())).sum::<f64>() / samples.len() as f64;
            self.seen += 1;
            *word =
                self.thresholds.decide(energy) ^ Word::from(self.seen.is_multiple_of(self.spoils));
        }
    }
}

struct Wild;

impl Detector for Wild {
    fn tune(&mut self, _: &Levels) {}

    fn decide(&mut self, _: Received, decided: &mut [Word]) {
        decided.fill(4);
    }
}

struct Fresh(GaussianSource, Vec<Complex32>);

impl Channel for Fresh {
    fn gains(&mut self, symbol: u64) -> &[Complex32] {
        self.0.fill(symbol, &mut self.1);
        &self.1
    }
}

#[derive(Clone, serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Attenuator {
    factor: f64,
}

impl Impairment for Attenuator {
    fn transmit(&mut self, _: u64, mut sent: ArrayViewMut2<Complex32>) {
        sent.map_inplace(|x| *x *= self.factor.sqrt() as f32);
    }
}

fn parts(version: &str) -> Parts {
    let spoiler = |spoils| {
        Recipe::detector(move |levels| Spoiler {
            thresholds: EnergyDetector::new(levels.sum, Thresholds::Ml),
            seen: 0,
            spoils,
        })
    };
    let mut parts = Parts::default();
    parts.add_detector("plain", version, move |_| {
        Ok(spoiler(u64::MAX).with_memory(1))
    });
    parts.add_detector("counting", version, move |_| Ok(spoiler(7001)));
    parts.add_detector("wild", version, |_| {
        Ok(Recipe::detector(|_| Wild).with_memory(1))
    });
    parts.add_channel("fresh", version, |setup| {
        let source = GaussianSource::new(setup.seed(), 1000, SimdPath::best());
        let len = setup.antennas() * setup.users();
        Ok(
            Recipe::channel(move || Fresh(source.clone(), vec![Complex32::ZERO; len]))
                .with_memory(1)
                .with_theory(),
        )
    });
    parts.add_impairment("attenuator", version, |setup| {
        let attenuator: Attenuator = setup.options()?;
        Ok(Recipe::impairment(move || attenuator.clone()).with_memory(1))
    });
    parts
}

fn campaign(version: &str, overrides: &[&str]) -> Result<Campaign, ScenarioError> {
    let mut source = Source::from_bytes(BASE.as_bytes(), "test.yaml".as_ref())?;
    overrides
        .iter()
        .try_for_each(|assignment| source.set(assignment))?;
    Campaign::with_parts(source, &parts(version))
}

fn run(threads: usize, overrides: &[&str]) -> Report {
    campaign("1", overrides)
        .unwrap()
        .run(&options(threads), &mut |_| {})
}

fn confusion(report: &Report) -> &[Vec<u64>] {
    report.points[0]
        .errors
        .as_ref()
        .unwrap()
        .confusion
        .as_ref()
        .unwrap()
}

#[test]
fn outside_parts_match_theory_on_any_threads_and_in_real_time() {
    let link = [
        "channel.model=Fresh",
        "detector.kind=plain",
        "impairments.extra.attenuator.factor=90%",
    ];
    let batch = run(2, &link);
    assert_eq!(confusion(&batch), confusion(&run(1, &link)));
    assert_eq!(
        confusion(&batch),
        confusion(&run(2, &[&link[..], &["run.mode=realtime"]].concat()))
    );
    assert_eq!(
        batch.points[0].design.sser_ignores,
        ["the impairment `attenuator`", "the detector `plain`"]
    );

    let weaker =
        "script=[{at: 0 s, set: {link.users.0.path_gain: 0.9, link.users.1.path_gain: 0.9}}]";
    let theory = point(&["detector.gains=initial", weaker]).segments.unwrap()[0]
        .log10_ideal_sser
        .unwrap();
    assert_rate(
        batch.points[0].errors.as_ref().unwrap().symbol_errors,
        100_000,
        10f64.powf(theory),
    );
    assert_matches_theory(
        &run(
            2,
            &[
                link[0],
                link[1],
                "link={antennas: 8, access: tdma, noise_power: 10 mW, users: [{power: 1 W}, {power: 1 W}]}",
            ],
        )
        .points[0],
    );
}

#[test]
fn a_part_that_declares_nothing_runs_in_order_and_passes_nothing() {
    let link = [
        "detector.kind=counting",
        "link.antennas=1024",
        "run.symbols=7e4",
        "budgets.sser=0.1",
    ];
    for report in [
        run(2, &link),
        run(2, &[&link[..], &["run.mode=realtime"]].concat()),
    ] {
        assert_eq!(report.points[0].errors.as_ref().unwrap().symbol_errors, 9);
        assert_eq!(report.verdict, Some(Verdict::Inconclusive));
        assert_mentions(
            &report.warnings[0],
            &["the detector `counting`", "with_memory"],
        );
    }

    // It cannot say what it has learnt, so a point that was cut short starts again.
    let folder = tempfile::tempdir().unwrap();
    let campaign = campaign("1", &link).unwrap();
    for is_cut in [true, false] {
        let options = options(1);
        let mut checkpoints = Checkpoints::open(folder.path(), &campaign, None, true).unwrap();
        let report = campaign.run_with_checkpoints(&mut checkpoints, &options, &mut |progress| {
            if is_cut && progress.done > 0 {
                options.interrupt.raise();
            }
        });
        assert!(is_cut || report.points[0].errors.as_ref().unwrap().symbol_errors == 9);
    }
}

#[test]
fn what_a_part_does_not_support_is_refused_by_name() {
    let air = "radio={mode: over-the-air, send_to: '127.0.0.1:1', listen: '127.0.0.1:2'}";
    let cases: [(&[&str], &[&str]); 9] = [
        (
            &["channel.model=fresh", "run.estimator=importance"],
            &["run.estimator", "the channel `fresh`"],
        ),
        (
            &["detector.kind=plain", "run.estimator=importance"],
            &["the detector `plain`"],
        ),
        (
            &["channel.model=fresh", air],
            &["radio.mode", "the channel `fresh`"],
        ),
        (
            &["channel={model: fresh, doppler: 1 Hz}"],
            &["channel.doppler", "ignored"],
        ),
        (
            &["detector={kind: plain, gains: tracked}"],
            &["detector.gains", "ignored"],
        ),
        (
            &["detector.options.window=3"],
            &["detector.options", "has no options"],
        ),
        (&["detector.kind=plan"], &["did you mean `plain`"]),
        (
            &["impairments.extra.attenuator.facter=1"],
            &["impairments.extra.attenuator.facter", "`factor`"],
        ),
        (&["impairments.extra.adc={bits: 3}"], &["`impairments.adc`"]),
    ];
    for (overrides, words) in cases {
        assert_mentions(&campaign("1", overrides).unwrap_err().to_string(), words);
    }
    let ramp = "script=[{at: 1 ms, set: {impairments.extra.attenuator.factor: 0.5}}]";
    assert_mentions(
        &campaign("1", &[ramp]).unwrap_err().to_string(),
        &["can change during a run"],
    );
    assert_eq!(
        campaign("1", &["detector.kind=plan"]).unwrap_err().key(),
        Some("detector.kind")
    );
    assert_mentions(
        &run(1, &["detector.kind=wild"]).fault.unwrap(),
        &["word 4, of only 4"],
    );
}

#[test]
fn direct_draws_take_an_outside_channel_and_refuse_other_outside_parts() {
    let direct = "run.estimator=direct";
    assert_matches_theory(&run(2, &[direct, "channel.model=fresh"]).points[0]);
    for (setting, name) in [
        ("detector.kind=plain", "the detector `plain`"),
        (
            "impairments.extra.attenuator.factor=0.5",
            "the impairment `attenuator`",
        ),
    ] {
        let refusal = campaign("1", &[direct, setting]).map(drop).unwrap_err();
        assert_mentions(&refusal.to_string(), &["run.estimator", name]);
    }
}

#[test]
fn a_parts_version_belongs_to_a_checkpoints_identity() {
    let link = ["channel.model=fresh"];
    let folder = tempfile::tempdir().unwrap();
    let run_shard = |name: &str, version, shard: &str, resume| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(&path).unwrap();
        let campaign = campaign(version, &link).unwrap();
        let mut checkpoints = Checkpoints::open(&path, &campaign, shard.parse().ok(), resume)?;
        campaign.run_with_checkpoints(&mut checkpoints, &options(1), &mut |_| {});
        Ok::<_, simolab_orchestrator::StoreError>(path)
    };
    let [first, second, later] = [("a", "1", "0/2"), ("b", "1", "1/2"), ("c", "2", "1/2")]
        .map(|(name, version, shard)| run_shard(name, version, shard, false).unwrap());
    assert_mentions(
        &run_shard("a", "2", "0/2", true).unwrap_err().to_string(),
        &["the channel `fresh`"],
    );
    let mixed = merge_with_parts(&[first.clone(), later], &parts("1"));
    assert_mentions(
        &mixed.unwrap_err().to_string(),
        &["foreign", "the channel `fresh`"],
    );
    let shards = [first, second];
    assert_eq!(
        confusion(&merge_with_parts(&shards, &parts("1")).unwrap()),
        confusion(&run(2, &link))
    );
    assert_mentions(
        &merge(&shards).unwrap_err().to_string(),
        &["unknown value `fresh`"],
    );
}

#[test]
fn an_outside_detector_can_replay_a_recording() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("session");
    let mut options = options(2);
    options.record = Some(RecordingPath::new(&path));
    let recorded = load(BASE, &["run.symbols=5000"])
        .unwrap()
        .run(&options, &mut |_| {});
    let replay =
        Replay::open_with_parts(&path, &["detector.kind=plain".to_owned()], &parts("1")).unwrap();
    assert_eq!(
        confusion(&replay.run(&options.interrupt, &mut |_| {})),
        confusion(&recorded)
    );
}
