//! The blind receiver on blocks that are made here, with none of the emulator.

use std::f64::consts::TAU;

use ndarray::Array2;
use num_complex::{Complex32, Complex64};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use simolab_phy::{
    BlockReceiver, Constellation, Detector, InformedReceiver, Levels, Modulator, Received,
    Scrambler, SumConstellation, Word, mean_energies,
};

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 11) as f64 + 0.5) / (1u64 << 53) as f64
    }

    fn normal(&mut self) -> Complex64 {
        Complex64::from_polar((-self.uniform().ln()).sqrt(), TAU * self.uniform())
    }

    fn vector(&mut self, length: usize) -> Vec<Complex64> {
        (0..length).map(|_| self.normal()).collect()
    }

    /// Each user is on with its own chance.
    fn words(&mut self, count: usize, chances: [f64; 2]) -> Vec<Word> {
        (0..count)
            .map(|_| {
                Word::from(self.uniform() < chances[0])
                    + 2 * Word::from(self.uniform() < chances[1])
            })
            .collect()
    }
}

fn narrow(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}

fn inner(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

/// Two users whose on levels are their SNRs.
struct Link {
    sum: SumConstellation,
    random: Random,
    gains: [Vec<Complex64>; 2],
}

impl Link {
    fn new(on: [f64; 2], antennas: usize) -> Self {
        let users = on.map(|level| Constellation::new(vec![0.0, level]).unwrap());
        let mut random = Random(Xoshiro256PlusPlus::seed_from_u64(1));
        Self {
            sum: SumConstellation::new(users.into(), &[1.0, 1.0], 1.0).unwrap(),
            gains: [random.vector(antennas), random.vector(antennas)],
            random,
        }
    }

    fn levels(&self) -> Levels<'_> {
        Levels::new(&self.sum, &[1.0, 1.0], 1.0)
    }

    /// Draws channels that have their mean energy, and this cosine between them.
    fn turn(&mut self, cosine: f64) {
        let antennas = self.gains[0].len();
        let scaled = |vector: Vec<Complex64>| -> Vec<_> {
            let scale = (antennas as f64 / inner(&vector, &vector).re).sqrt();
            vector.iter().map(|z| z * scale).collect()
        };
        let (first, other) = (
            scaled(self.random.vector(antennas)),
            self.random.vector(antennas),
        );
        let overlap = inner(&first, &other) / antennas as f64;
        let across = scaled(
            other
                .iter()
                .zip(&first)
                .map(|(z, first)| z - first * overlap)
                .collect(),
        );
        let sine = (1.0 - cosine * cosine).sqrt();
        self.gains = [
            first
                .iter()
                .zip(across)
                .map(|(a, b)| a * cosine + b * sine)
                .collect(),
            first,
        ];
    }

    fn send(&mut self, words: &[Word]) -> Array2<Complex32> {
        let mut sent = Array2::default((words.len(), 2));
        Modulator::new(&self.sum, 3).modulate(
            self.random.0.next_u64() >> 8,
            words,
            sent.view_mut(),
        );
        Array2::from_shape_fn((words.len(), self.gains[0].len()), |(symbol, antenna)| {
            let signal: Complex32 = (0..2)
                .map(|user| sent[(symbol, user)] * narrow(self.gains[user][antenna]))
                .sum();
            signal + narrow(self.random.normal())
        })
    }

    fn decide(&self, detector: &mut impl Detector, samples: &Array2<Complex32>) -> Vec<Word> {
        let (mut energies, mut decided) = (vec![0.0; samples.nrows()], vec![0; samples.nrows()]);
        mean_energies(samples.view(), &mut energies);
        let gains = Array2::from_shape_vec(
            (1, 2 * samples.ncols()),
            self.gains.concat().into_iter().map(narrow).collect(),
        )
        .unwrap();
        let mut received = Received::new(samples.view(), &energies);
        received.gains = gains.view();
        detector.decide(received, &mut decided);
        decided
    }

    /// Whether a blind receiver gets all of `words` right.
    fn carries(&mut self, words: &[Word]) -> bool {
        let samples = self.send(words);
        let mut receiver = BlockReceiver::new(&self.levels(), words.len(), samples.ncols());
        self.decide(&mut receiver, &samples) == words
    }
}

/// Noise alone fails fewer than one of these blocks in 1e9, so any failure is the iteration's.
#[test]
fn no_geometry_or_lopsided_data_gives_a_bad_start() {
    for on in [
        [40.0, 44.0],
        [40.0, 250.0],
        [40.0, 40_000.0],
        [1e7, 1e10],
        [900.0, 40.0],
    ] {
        for (antennas, cosine) in [(8, 0.0), (9, 0.5), (24, 0.8)] {
            let mut link = Link::new(on, antennas);
            // A fifth of 256 symbols is 10 deviations from a half.
            for chances in [
                [0.5, 0.5],
                [0.2, 0.5],
                [0.5, 0.2],
                [0.8, 0.5],
                [0.5, 0.8],
                [0.2, 0.2],
                [0.8, 0.8],
                [0.2, 0.8],
            ] {
                for symbols in [256, 250, 129] {
                    link.turn(cosine);
                    let words = link.random.words(symbols, chances);
                    assert!(
                        link.carries(&words),
                        "{on:?}, {antennas}, {cosine}, {chances:?}, {symbols}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_user_may_be_always_on_or_always_off() {
    let mut link = Link::new([12.0, 63.0], 24);
    for chances in [0.0, 0.5, 1.0]
        .into_iter()
        .flat_map(|first| [0.0, 0.5, 1.0].map(|second| [first, second]))
    {
        for block in 0..40 {
            link.turn(0.2);
            let words = link.random.words(256, chances);
            assert!(link.carries(&words), "{chances:?}, block {block}");
        }
    }
}

#[test]
fn the_scrambler_makes_any_constant_message_look_random() {
    let mut link = Link::new([12.0, 63.0], 24);
    let scrambler = Scrambler::new(5);
    for (message, first) in
        (0..4).flat_map(|word| (0..20).map(move |block| ([word; 256], 256 * block)))
    {
        let mut words = message;
        scrambler.apply(first, &mut words, &link.sum);
        for word in 0..4 {
            // 64, to 4.5 deviations.
            assert!((33..=95).contains(&words.iter().filter(|sent| **sent == word).count()));
        }
        assert!(link.carries(&words));
        scrambler.apply(first, &mut words, &link.sum);
        assert_eq!(words, message);
    }
}

#[test]
fn samples_that_make_no_sense_give_words_and_no_panic() {
    for value in [0.0, 1e-30, 1.0, 1e18, f32::INFINITY, f32::NAN] {
        for antennas in [1, 2, 3] {
            let link = Link::new([12.0, 63.0], antennas);
            let samples = Array2::from_elem((17, antennas), Complex32::from(value));
            let decided = link.decide(
                &mut BlockReceiver::new(&link.levels(), 17, antennas),
                &samples,
            );
            assert!(decided.iter().all(|word| *word < 4));
        }
    }
}

/// The word of the highest likelihood, with both phases integrated out on a grid.
fn exact(link: &Link, y: &[Complex64]) -> Word {
    let phasors: Vec<_> = (0..32)
        .map(|step| Complex64::from_polar(1.0, TAU * f64::from(step) / 32.0))
        .collect();
    let [first, second] = &link.gains;
    let (matched, overlap) = ([inner(first, y), inner(second, y)], inner(first, second));
    let energies = [inner(first, first).re, inner(second, second).re];
    let likelihood = |word: &Word| -> f64 {
        let powers = link.sum.tx_powers(*word);
        let pairs = phasors.iter().flat_map(|a| {
            phasors
                .iter()
                .map(move |b| (a * powers[0].sqrt(), b * powers[1].sqrt()))
        });
        let terms = pairs.map(|(a, b)| {
            2.0 * (a.conj() * matched[0] + b.conj() * matched[1] - a.conj() * b * overlap).re
        });
        terms
            .map(|term| (term - powers[0] * energies[0] - powers[1] * energies[1]).exp())
            .sum()
    };
    let likelihoods = [0, 1, 2, 3].map(|word| likelihood(&word));
    (0..4)
        .max_by(|a, b| likelihoods[*a as usize].total_cmp(&likelihoods[*b as usize]))
        .unwrap()
}

#[test]
fn the_informed_receiver_is_as_good_as_maximum_likelihood() {
    let mut link = Link::new([2.0, 8.0], 4);
    let (mut ours, mut best) = (0, 0);
    for _ in 0..100 {
        link.gains = [link.random.vector(4), link.random.vector(4)];
        let words = link.random.words(100, [0.5, 0.5]);
        let samples = link.send(&words);
        let decided = link.decide(&mut InformedReceiver::new(&link.levels()), &samples);
        for ((row, sent), decided) in samples.rows().into_iter().zip(words).zip(decided) {
            let y: Vec<_> = row
                .iter()
                .map(|z| Complex64::new(z.re.into(), z.im.into()))
                .collect();
            ours += u32::from(decided != sent);
            best += u32::from(exact(&link, &y) != sent);
        }
    }
    // Both see the same samples, and differ on too few for chance to make 4%.
    assert!(
        best > 700 && f64::from(ours) < 1.04 * f64::from(best),
        "{ours} against {best}"
    );
}
