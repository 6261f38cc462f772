//! The modulator and the detector against their definitions.

use ndarray::Array2;
use num_complex::Complex32;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use simolab_phy::*;

fn sum(
    levels: &[&[f64]],
    gains: &[f64],
    noise: f64,
) -> Result<SumConstellation, ConstellationError> {
    let users = levels
        .iter()
        .map(|l| Constellation::new(l.to_vec()).unwrap())
        .collect();
    SumConstellation::new(users, gains, noise)
}

fn any_sum() -> impl Strategy<Value = SumConstellation> {
    let user = prop::collection::vec(0.01..1.0f64, 1..4).prop_map(|steps| {
        let rising = steps.iter().scan(0.0, |level, step| {
            *level += step;
            Some(*level)
        });
        Constellation::new([0.0].into_iter().chain(rising).collect()).unwrap()
    });
    (
        prop::collection::vec(user, 1..4),
        -14.0..3.0f64,
        -3.0..1.0f64,
    )
        .prop_filter_map("sums collide", |(users, scale, noise)| {
            let gains = vec![10f64.powf(scale); users.len()];
            SumConstellation::new(users, &gains, 10f64.powf(scale + noise)).ok()
        })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_run_of_the_payload_is_its_words_one_by_one(sum in any_sum(), first in 0..1u64 << 50, len in 0..70usize) {
        let (payload, mut words) = (Payload::new(5), vec![0; len]);
        payload.fill(first, &sum, &mut words);
        prop_assert_eq!(words, Vec::from_iter((first..).take(len).map(|symbol| payload.word(symbol, &sum))));
    }

    #[test]
    fn thresholds_agree_with_brute_force_ml(sum in any_sum(), at in prop::collection::vec(0.0..1.3f64, 50)) {
        let detector = EnergyDetector::new(&sum, Thresholds::Ml);
        for fraction in at {
            let energy = fraction * sum.levels().last().unwrap();
            let cost = |c: f64| energy / c + c.ln();
            let best = sum.levels().iter().zip(sum.words()).min_by(|a, b| cost(*a.0).total_cmp(&cost(*b.0)));
            prop_assert_eq!(detector.decide(energy), *best.unwrap().1);
        }
    }

    #[test]
    fn words_split_into_labels_and_join_again(sum in any_sum()) {
        for &word in sum.words() {
            let labels: Vec<u16> = (0..sum.users().len()).map(|k| sum.label(word, k)).collect();
            prop_assert_eq!(sum.word(&labels), word);
            for ((user, label), power) in sum.users().iter().zip(labels).zip(sum.tx_powers(word)) {
                let index = user.labels().iter().position(|l| *l == label).unwrap();
                prop_assert_eq!(user.levels()[index], *power);
            }
        }
    }

    #[test]
    fn mean_energy_matches_a_plain_sum_at_any_width(antennas in 1..300usize, salt in 0.1..9.0f32) {
        let samples = Array2::from_shape_fn((3, antennas), |(s, n)| {
            Complex32::new((salt * (n + s + 1) as f32).sin(), (n as f32).cos())
        });
        let mut energies = [0.0; 3];
        mean_energies(samples.view(), &mut energies);
        for (row, energy) in samples.outer_iter().zip(energies) {
            let exact = row.iter().map(|y| f64::from(y.norm_sqr())).sum::<f64>() / antennas as f64;
            prop_assert!((f64::from(energy) / exact - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn framing_numbers_every_symbol_once(preamble in 0..20u64, interval in 2..9u64, cut in 0..90u64, payload in 1..30u64) {
        let framing = Framing::new(preamble, interval).unwrap();
        let (mut pilots, mut data) = (0, 0);
        for (symbols, role) in framing.runs(0..cut).chain(framing.runs(cut..90)) {
            prop_assert_eq!((symbols.start, framing.payload_before(symbols.start)), (pilots + data, data));
            let is_pilot = |symbol: u64| symbol < preamble || (symbol - preamble + 1).is_multiple_of(interval);
            let expected = |symbol| if is_pilot(symbol) { Role::Pilot(pilots) } else { Role::Payload(data) };
            prop_assert!(symbols.clone().all(|symbol| role == expected(symbol)));
            *(if is_pilot(symbols.start) { &mut pilots } else { &mut data }) += symbols.end - symbols.start;
        }
        let length = framing.length(payload);
        prop_assert_eq!((framing.payload_before(length - 1), framing.payload_before(length)), (payload - 1, payload));
        let start = preamble + cut;
        prop_assert!(framing.payload_before(start + framing.room_for(payload)) - framing.payload_before(start) >= payload);
    }
}

#[test]
fn sums_that_differ_only_by_rounding_collide() {
    for scale in [1.0, 1e-12] {
        let error = sum(&[&[0.0, 0.1], &[0.0, 0.2], &[0.0, 0.3]], &[scale; 3], scale).unwrap_err();
        let ConstellationError::Collision { first, second, .. } = error else {
            panic!("{error}")
        };
        let mut pair = [first, second];
        pair.sort();
        assert_eq!(pair, [[0, 0, 1], [1, 1, 0]]);
    }
}

#[test]
fn bad_levels_and_gains_are_refused() {
    for levels in [
        vec![],
        vec![1.0, 1.0],
        vec![-1.0, 1.0],
        vec![0.0, f64::NAN],
        vec![2.0, 1.0],
    ] {
        assert_eq!(Constellation::new(levels), Err(ConstellationError::Levels));
    }
    assert_eq!(
        sum(&[&[0.0, 1.0]], &[0.0], 1.0),
        Err(ConstellationError::Gains)
    );
    assert_eq!(
        sum(&[&[0.0, 1.0]], &[1.0], f64::NAN),
        Err(ConstellationError::Gains)
    );
    assert_eq!(
        sum(&[&[0.0, 1.0][..]; 9], &[1.0; 9], 1.0),
        Err(ConstellationError::Size)
    );
}

#[test]
fn ml_threshold_stays_between_nearly_equal_levels() {
    let threshold = Thresholds::Ml.between(1.0, 1.0 + 2e-12);
    assert!((threshold - 1.0 - 1e-12).abs() < 1e-15, "{threshold}");
    assert_eq!(Thresholds::Ml.between(2.0, 2.0), 2.0);
    assert_eq!(Thresholds::Midpoint.between(1.0, 4.0), 2.5);
}

#[test]
fn retuning_lets_words_change_places() {
    let sum = sum(&[&[0.0, 1.0], &[0.0, 2.0]], &[1.0, 1.0], 0.1).unwrap();
    let mut detector = EnergyDetector::new(&sum, Thresholds::Ml);
    detector.retune(|word| sum.received(word, &[1.0, 0.25]) + 0.1);
    assert_eq!(detector.words().collect::<Vec<_>>(), [0, 2, 1, 3]);
    assert_eq!(detector.decide(0.6), 2);
}

#[test]
fn samples_carry_the_levels_with_uniform_data_and_no_mean() {
    const SYMBOLS: usize = 120_000;
    let sum = sum(&[&[0.0, 1.0, 3.0], &[4.0, 9.0]], &[1.0, 1.0], 0.1).unwrap();
    let payload = Payload::new(3);
    let words: Vec<Word> = (0..SYMBOLS as u64).map(|s| payload.word(s, &sum)).collect();
    let mut samples = Array2::default((SYMBOLS, 2));
    Modulator::new(&sum, 3).modulate(0, &words, samples.view_mut());

    for (row, &word) in samples.outer_iter().zip(&words) {
        for (x, power) in row.iter().zip(sum.tx_powers(word)) {
            assert!((f64::from(x.norm_sqr()) - power).abs() <= 1e-6 * power);
        }
    }
    let n = SYMBOLS as f32;
    for word in 0..6 {
        let count = words.iter().filter(|w| **w == word).count() as f32;
        assert!(
            (count - n / 6.0).abs() < 4.5 * (n * 5.0 / 36.0).sqrt(),
            "word {word}: {count}"
        );
    }
    // Each term has a magnitude below 9, which bounds the standard error.
    let mean = |f: &dyn Fn(usize) -> Complex32| ((0..SYMBOLS).map(f).sum::<Complex32>() / n).norm();
    let limit = 4.0 * 9.0 / n.sqrt();
    assert!(mean(&|s| samples[[s, 1]]) < limit);
    assert!(mean(&|s| samples[[s, 1]] * samples[[s, 1]]) < limit);
    assert!(mean(&|s| samples[[s, 0]] * samples[[s, 1]].conj()) < limit);
}

#[test]
fn pilots_alone_correct_a_tracker_that_starts_with_swapped_levels() {
    let sum = sum(&[&[0.0, 1.0], &[0.0, 2.0]], &[1.0, 1.0], 0.1).unwrap();
    let truth = |word| sum.received(word, &[30.0, 4.0]) + 0.7;
    let mut tracker = GainTracker::new(&sum, &[1.0, 1.0], 0.1, 100, 64.0);
    (0..400).for_each(|pilot| tracker.pilot(&sum, pilot % 4, truth(pilot % 4)));
    assert!((0..4).all(|word| (tracker.level(&sum, word) / truth(word) - 1.0).abs() < 1e-3));
    // A receiver that hears nothing at all keeps usable estimates.
    (0..400).for_each(|pilot| tracker.pilot(&sum, pilot % 4, 0.0));
    assert!((0..4).all(|word| tracker.level(&sum, word).is_normal()));
}
