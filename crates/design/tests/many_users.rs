//! Designs for any number of users: reference values, brute force and invariants.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;
use simolab_design::*;
use simolab_phy::{SumConstellation, Thresholds};

const METHODS: [Method; 4] = [
    Method::Med,
    Method::Serm,
    Method::SermExact,
    Method::SermFree,
];

#[derive(Debug, Clone)]
struct Case {
    users: Vec<User>,
    noise: f64,
    antennas: usize,
    margin_db: f64,
}

impl Case {
    fn new(users: &[(f64, usize)], noise: f64, antennas: usize) -> Self {
        Self {
            users: users
                .iter()
                .map(|&(power, order)| User::new(power, 1.0, order))
                .collect(),
            noise,
            antennas,
            margin_db: 0.0,
        }
    }

    fn link(&self) -> Link {
        Link::new(self.users.clone(), self.noise, self.antennas)
            .unwrap()
            .with_margin(self.margin_db)
            .unwrap()
    }

    fn design(&self, method: &Method) -> Design {
        self.link().design(method, &mut |_| {}).unwrap()
    }

    /// At the worst of the margin.
    fn ln_sser(&self, sum: &SumConstellation) -> f64 {
        let gains: Vec<f64> = self.users.iter().map(|user| user.path_gain).collect();
        GainError::new(sum, &gains, Thresholds::Ml, self.antennas, self.margin_db).worst
    }

    fn custom(&self, levels: Vec<Vec<f64>>) -> Option<SumConstellation> {
        self.link()
            .design(&Method::Custom(levels), &mut |_| {})
            .ok()
            .map(|design| design.sum)
    }
}

#[test]
fn serm_free_reaches_the_best_known_designs() {
    let references: Vec<Value> =
        serde_json::from_str(include_str!("reference/free-designs.json")).unwrap();
    assert_eq!(references.len(), 7);
    for reference in references {
        let list = |key: &str| {
            reference[key]
                .as_array()
                .unwrap()
                .iter()
                .map(|x| x.as_f64().unwrap())
        };
        let users: Vec<_> = list("rx_power")
            .zip(list("orders"))
            .map(|(power, order)| (power, order as usize))
            .collect();
        let case = Case::new(
            &users,
            reference["noise_power"].as_f64().unwrap(),
            reference["antennas"].as_u64().unwrap() as usize,
        );
        let Design { sum, search, .. } = case.design(&Method::SermFree);
        let ratio = case.ln_sser(&sum).exp() / reference["best_known_sser"].as_f64().unwrap();
        println!("{users:?}: {ratio:.4} times the best known, {search:?}");
        assert!(ratio < 1.02 && search.unwrap().exhaustive);
    }
}

#[test]
fn no_point_of_a_grid_beats_the_optimisers_or_the_bound() {
    let axis =
        |top: f64, steps: usize| (1..=steps).map(move |step| top * step as f64 / steps as f64);
    for margin_db in [0.0, 0.2] {
        let case = Case {
            margin_db,
            ..Case::new(&[(9.0, 2), (6.0, 3)], 1.0, 300)
        };
        let [_, serm, exact, free] = METHODS.map(|method| case.design(&method));
        for (a, b) in axis(18.0, 150)
            .flat_map(|a| axis(6.0, 150).map(move |b| (a, b)))
            .filter(|(a, b)| a < b || *a > 2.0 * b)
        {
            let Some(sum) = case.custom(vec![vec![0.0, a], vec![0.0, b, 2.0 * b]]) else {
                continue;
            };
            assert!(
                case.ln_sser(&sum) > case.ln_sser(&exact.sum) - 0.01 * margin_db
                    && (margin_db > 0.0 || sum.min_ratio() <= serm.sum.min_ratio())
            );
        }
        for (a, b, c) in axis(18.0, 40)
            .flat_map(|a| axis(9.0, 40).flat_map(move |b| axis(18.0, 40).map(move |c| (a, b, c))))
        {
            let Some(sum) = case.custom(vec![vec![0.0, a], vec![0.0, b, c]]) else {
                continue;
            };
            assert!(
                case.ln_sser(&sum) > case.ln_sser(&free.sum)
                    && sum.min_ratio() <= free.search.unwrap().min_ratio_bound
            );
        }
    }
}

#[test]
fn a_margin_buys_a_better_worst_case() {
    let nominal = Case::new(&[(316.0, 2), (316.0, 4)], 1.0, 4096);
    let robust = Case {
        margin_db: 0.3,
        ..nominal.clone()
    };
    for method in &METHODS[2..] {
        assert!(
            robust.ln_sser(&robust.design(method).sum)
                < robust.ln_sser(&nominal.design(method).sum),
            "{method:?}"
        );
    }
}

#[test]
fn serm_under_a_margin_has_the_best_worst_case_ratio() {
    let nominal = Case::new(&[(1.0, 2), (3.0, 3)], 1.0, 1);
    let factor = 10f64.powf(0.03);
    let worst_ratio = |sum: &SumConstellation| {
        let ratios = sum
            .levels()
            .windows(2)
            .map(|pair| ((pair[1] - 1.0) / factor + 1.0) / ((pair[0] - 1.0) * factor + 1.0));
        ratios.fold(f64::INFINITY, f64::min)
    };
    let best = worst_ratio(
        &Case {
            margin_db: 0.3,
            ..nominal.clone()
        }
        .design(&Method::Serm)
        .sum,
    );
    let grid = (1..=200)
        .flat_map(|a| (1..=200).map(move |b| (f64::from(a) / 100.0, f64::from(b) * 0.015)))
        .filter(|(a, b)| a < b);
    let found = grid
        .filter_map(|(a, b)| nominal.custom(vec![vec![0.0, a], vec![0.0, b, 2.0 * b]]))
        .map(|sum| worst_ratio(&sum))
        .fold(0.0, f64::max);
    assert!(
        found <= best && best < found + 2e-3,
        "{best} against {found}"
    );
}

#[test]
fn a_large_search_is_bounded_shows_progress_and_says_that_it_was_not_exhaustive() {
    let case = Case::new(&[(316.0, 8), (316.0, 8)], 1.0, 65_536);
    let mut shares = Vec::new();
    let free = case
        .link()
        .design(&Method::SermFree, &mut |share| shares.push(share))
        .unwrap();
    assert!(shares.is_sorted() && shares.len() > 50 && shares.last() == Some(&1.0));
    assert!(
        !free.search.unwrap().exhaustive
            && free.sum.min_ratio() < free.search.unwrap().min_ratio_bound
    );
    assert!(case.ln_sser(&free.sum) < case.ln_sser(&case.design(&Method::SermExact).sum) - 1.0);
}

#[test]
fn eight_users_of_mixed_orders_are_nested() {
    let case = Case::new(
        &[
            (9e5, 2),
            (1e6, 3),
            (2e4, 2),
            (1e6, 4),
            (3e5, 2),
            (1e7, 2),
            (1e3, 3),
            (1e6, 2),
        ],
        1.0,
        1 << 20,
    );
    let [med, serm] = [Method::Med, Method::Serm].map(|method| case.design(&method).sum);
    let gaps: Vec<f64> = med
        .levels()
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .collect();
    assert!(gaps.len() == 1151 && gaps.iter().all(|gap| (gap / gaps[0] - 1.0).abs() < 1e-9));
    assert!(serm.min_ratio() > med.min_ratio());
}

#[test]
fn labels_beat_gray_where_neighbouring_sums_skip_a_level() {
    // The sums are 0, 1, 2, 2.5, 3.5, 4.5, 9 and 11.5, so the first user goes from level 2 back to 0.
    let case = Case::new(&[(9.0, 4), (9.0, 2)], 1.0, 100);
    let sum = case
        .custom(vec![vec![0.0, 1.0, 2.0, 9.0], vec![0.0, 2.5]])
        .unwrap();
    let distances = |labels: &[u16]| {
        [(0, 1), (1, 2), (2, 0)].map(|(a, b): (usize, usize)| (labels[a] ^ labels[b]).count_ones())
    };
    assert_eq!(
        (distances(&[0, 1, 3, 2]), distances(sum.users()[0].labels())),
        ([1, 1, 2], [2, 1, 1])
    );
}

#[test]
fn tdma_slots_have_geometric_levels_at_full_power() {
    let case = Case::new(&[(31.6, 2), (3.0, 3)], 1.0, 64);
    let slots = case.link().design_tdma(&Method::Serm, &mut |_| {}).unwrap();
    let exact = case
        .link()
        .design_tdma(&Method::SermExact, &mut |_| {})
        .unwrap();
    for (index, (slot, levels)) in slots.iter().zip([4, 9]).enumerate() {
        assert!(
            slot.levels().len() == levels
                && slot
                    .levels()
                    .windows(2)
                    .all(|pair| (pair[1] / pair[0] / slot.min_ratio() - 1.0).abs() < 1e-9)
        );
        assert!((slot.users()[index].mean_power() / case.users[index].power - 1.0).abs() < 1e-9);
        assert!(case.ln_sser(&exact[index]) < case.ln_sser(slot));
    }
}

fn any_case() -> impl Strategy<Value = Case> {
    let user = (
        -1.0..1.0f64,
        -2.0..0.0f64,
        2..5usize,
        prop::option::of(0.5..3.0f64),
    )
        .prop_map(|(power, gain, order, peak)| {
            let mut user = User::new(10f64.powf(power), 10f64.powf(gain), order);
            user.peak_power = peak.map_or(f64::INFINITY, |factor| factor * user.power);
            user
        });
    let users = prop::collection::vec(user, 1..4)
        .prop_filter("too many sums to be quick", |users| {
            users.iter().map(|user| user.order).product::<usize>() <= 12
        });
    (
        users,
        -9.0..2.0f64,
        0.0..4.5f64,
        prop::sample::select(vec![0.0, 0.0, 0.1]),
    )
        .prop_map(|(users, noise, antennas, margin_db)| Case {
            users,
            noise: 10f64.powf(noise),
            antennas: 10f64.powf(antennas) as usize,
            margin_db,
        })
}

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn limits_hold_sums_differ_and_the_methods_rank(case in any_case()) {
        let designs = METHODS.map(|method| case.design(&method));
        for Design { sum, .. } in &designs {
            prop_assert!(sum.levels().is_sorted_by(|a, b| a < b));
            prop_assert!(sum.min_ratio() <= designs[3].search.unwrap().min_ratio_bound * (1.0 + 1e-12));
            for (levels, user) in sum.users().iter().zip(&case.users) {
                prop_assert!(levels.mean_power() <= user.power * (1.0 + 1e-12) && levels.levels()[user.order - 1] <= user.peak_power * (1.0 + 1e-12));
            }
        }
        let [med, serm, exact, free] = designs.map(|design| case.ln_sser(&design.sum));
        let slack = 1e-9 * free.abs();
        prop_assert!(exact <= med.min(serm) + slack && free <= exact + slack, "{med} {serm} {exact} {free}");
    }

    #[test]
    fn scaling_all_powers_and_reordering_the_users_change_nothing(case in any_case(), scale in -14.0..3.0f64) {
        let mut other = Case { noise: case.noise * 10f64.powf(scale), ..case.clone() };
        other.users.reverse();
        other.users.iter_mut().for_each(|user| user.path_gain *= 10f64.powf(scale));
        for method in &METHODS {
            let (first, second) = (case.design(method).sum, other.design(method).sum);
            for (a, b) in first.users().iter().zip(second.users().iter().rev()) {
                prop_assert!(a.levels().iter().zip(b.levels()).all(|(a, b)| (a - b).abs() <= 1e-9 * a), "{:?}", method);
            }
        }
    }
}
