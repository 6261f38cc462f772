//! The choice of groups, against costs that come from `Link::design` alone.

use std::collections::HashMap;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use simolab_design::{Cell, DesignError, GainError, Link, Method, User};
use simolab_phy::{ConstellationError, Thresholds};

type Groups = Vec<Vec<usize>>;

const NOISE: f64 = 1e-11;
const BITS: u64 = 250;

/// Users of 10 mW at 3.5 GHz, spread over a disc of 60 m, with TR 38.901's InF-SL loss and shadowing.
fn hall(count: usize, orders: &[usize], seed: u64) -> Vec<User> {
    let mut random = SplitMix64::seed_from_u64(seed);
    let mut uniform = || (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
    let user = |index: usize| {
        let distance = (25.0 + 3600.0 * uniform()).sqrt();
        let normal = (0..12).map(|_| uniform()).sum::<f64>() - 6.0;
        let loss_db = 33.0 + 25.5 * distance.log10() + 20.0 * 3.5f64.log10() + 5.7 * normal;
        User::new(
            1e-2,
            10f64.powf(-loss_db / 10.0),
            orders[index % orders.len()],
        )
    };
    (0..count).map(user).collect()
}

struct Case {
    users: Vec<User>,
    antennas: usize,
    method: Method,
    margin_db: f64,
    rule: Thresholds,
}

impl Case {
    fn new(users: Vec<User>, antennas: usize) -> Self {
        Self {
            users,
            antennas,
            method: Method::Serm,
            margin_db: 0.0,
            rule: Thresholds::Ml,
        }
    }

    fn groups(&self, size: usize) -> Result<Groups, DesignError> {
        Cell::new(self.users.clone(), NOISE, self.antennas)?
            .with_margin(self.margin_db)?
            .with_message_bits(BITS)
            .with_thresholds(self.rule)
            .groups(size, &self.method, &mut |_| {})
    }

    fn ln_sser(&self, group: &[usize]) -> f64 {
        let users: Vec<User> = group.iter().map(|user| self.users[*user]).collect();
        let gains: Vec<f64> = users.iter().map(|user| user.path_gain).collect();
        let link = Link::new(users, NOISE, self.antennas).unwrap();
        let link = link.with_margin(self.margin_db).unwrap();
        let sum = link.design(&self.method, &mut |_| {}).unwrap().sum;
        GainError::new(&sum, &gains, self.rule, self.antennas, self.margin_db).worst
    }

    fn cost(&self, group: &[usize]) -> f64 {
        let symbols = |user: &usize| BITS.div_ceil(self.users[*user].order.ilog2().into());
        let longest = group.iter().map(symbols).max().unwrap();
        -(longest as f64) * (-self.ln_sser(group).exp()).ln_1p()
    }

    fn total(&self, groups: &Groups) -> f64 {
        groups.iter().map(|group| self.cost(group)).sum()
    }

    fn brute_force(&self, size: usize) -> f64 {
        let mut known = HashMap::new();
        let mut least = f64::INFINITY;
        partitions(self.users.len(), size, &mut Vec::new(), &mut |groups| {
            let mut cost = |group: &Vec<usize>| {
                *known
                    .entry(group.clone())
                    .or_insert_with(|| self.cost(group))
            };
            least = least.min(groups.iter().map(&mut cost).sum());
        });
        least
    }

    fn assert_optimal(&self, size: usize) {
        let groups = self.groups(size).unwrap();
        assert_partition(&groups, self.users.len(), size);
        let ratio = self.total(&groups) / self.brute_force(size);
        assert!((ratio - 1.0).abs() < 1e-8, "size {size}: {ratio}");
    }

    /// Neighbours in strength, and the strongest with the weakest.
    fn pairings(&self) -> [Groups; 2] {
        let mut ranked: Vec<usize> = (0..self.users.len()).collect();
        ranked.sort_by(|a, b| f64::total_cmp(&self.users[*a].path_gain, &self.users[*b].path_gain));
        let fold = |rank: usize| {
            let mut pair = vec![ranked[rank], ranked[ranked.len() - 1 - rank]];
            pair.dedup();
            pair
        };
        [
            ranked.chunks(2).map(<[usize]>::to_vec).collect(),
            (0..ranked.len().div_ceil(2)).map(fold).collect(),
        ]
    }
}

/// Puts the next user in each group that has room, and in a new one while there may be more.
fn partitions(count: usize, size: usize, groups: &mut Groups, visit: &mut dyn FnMut(&Groups)) {
    let user = groups.iter().map(Vec::len).sum();
    if user == count {
        return visit(groups);
    }
    for place in 0..groups.len() {
        if groups[place].len() < size {
            groups[place].push(user);
            partitions(count, size, groups, visit);
            groups[place].pop();
        }
    }
    if groups.len() < count.div_ceil(size) {
        groups.push(vec![user]);
        partitions(count, size, groups, visit);
        groups.pop();
    }
}

fn assert_partition(groups: &Groups, count: usize, size: usize) {
    assert_eq!(groups.len(), count.div_ceil(size));
    assert!(groups.is_sorted());
    for group in groups {
        assert!(group.is_sorted() && (1..=size).contains(&group.len()));
    }
    let mut users = groups.concat();
    users.sort_unstable();
    assert!(users.into_iter().eq(0..count));
}

#[test]
fn ten_users_equal_brute_force() {
    for (size, antennas) in [(2, 512), (3, 4096), (4, 16_384)] {
        for (seed, orders) in [&[2][..], &[2, 4, 2], &[4, 2]].into_iter().enumerate() {
            Case::new(hall(10, orders, seed as u64), antennas).assert_optimal(size);
        }
    }
}

#[test]
fn the_optimum_follows_the_method_the_margin_and_the_thresholds() {
    let cases = [
        (Method::Med, 0.0, Thresholds::Ml, 3),
        (Method::Serm, 0.3, Thresholds::Ml, 3),
        (Method::Serm, 0.0, Thresholds::Midpoint, 2),
        (Method::SermExact, 0.0, Thresholds::Ml, 2),
        (Method::SermFree, 0.0, Thresholds::Ml, 2),
    ];
    for (method, margin_db, rule, size) in cases {
        let case = Case {
            method,
            margin_db,
            rule,
            ..Case::new(hall(10, &[2], 7), 128)
        };
        case.assert_optimal(size);
    }
}

#[test]
fn the_search_beats_both_pairings() {
    for (count, orders) in [(20, &[2][..]), (101, &[2]), (100, &[2, 2, 4]), (1024, &[2])] {
        let case = Case::new(hall(count, orders, 3), 1024);
        let total = case.total(&case.groups(2).unwrap());
        for pairing in case.pairings() {
            let other = case.total(&pairing);
            assert!(total < other * (1.0 - 1e-9), "{count}: {total} and {other}");
        }
    }
}

#[test]
fn a_hopeless_user_does_not_hide_rates_below_the_smallest_float() {
    for count in [8, 40] {
        // One user is far below the noise. Each of the weak ones needs a strong partner.
        let snr = |user: usize| match user {
            0 => 1e-4,
            _ if user < count / 2 => 1.0 + 1e-3 * user as f64,
            _ => 100.0 + user as f64,
        };
        let users = (0..count).map(|user| User::new(1.0, NOISE * snr(user), 2));
        let case = Case::new(users.collect(), 1 << 16);
        let groups = case.groups(2).unwrap();
        assert!(case.ln_sser(&groups[0]) > -1.0);
        let rates: Vec<f64> = groups[1..].iter().map(|pair| case.ln_sser(pair)).collect();
        assert!(rates.iter().all(|rate| *rate < -800.0), "{rates:?}");
        let weak_pairs = groups[1..].iter().filter(|pair| pair[1] < count / 2);
        assert_eq!(weak_pairs.count(), 0, "{groups:?}");
    }
}

#[test]
fn groups_without_a_design_are_avoided_or_reported() {
    for count in [6, 30] {
        // Two users of 128 levels have too many sums.
        let case = Case::new(hall(count, &[128, 2], 1), 64);
        for pair in case.groups(2).unwrap() {
            assert_ne!(pair[0] % 2, pair[1] % 2);
        }
        let crowded = Case::new(hall(count, &[128, 128, 2], 1), 64);
        assert_eq!(crowded.groups(2), Err(ConstellationError::Size.into()));

        // Equal levels collide.
        let mut case = Case::new(vec![User::new(1.0, NOISE, 2); count], 64);
        let levels = |user: usize| vec![0.0, if user < count / 2 { 1.0 } else { 2.0 }];
        case.method = Method::Custom((0..count).map(levels).collect());
        for pair in case.groups(2).unwrap() {
            assert!(pair[0] < count / 2 && pair[1] >= count / 2);
        }
        assert!(matches!(
            case.groups(3),
            Err(DesignError::Constellation(
                ConstellationError::Collision { .. }
            ))
        ));
    }
}

#[test]
fn bad_input_is_named() {
    let mut case = Case::new(hall(12, &[2], 1), 64);
    for size in [0, 9] {
        let error = case.groups(size).unwrap_err();
        assert_eq!(error.to_string(), "a group has 1 to 8 users");
    }
    let mut levels = vec![vec![0.0, 1e-3]; 12];
    levels[11][1] = 1.0;
    case.method = Method::Custom(levels);
    assert!(matches!(
        case.groups(2),
        Err(DesignError::Power { user: 11, .. })
    ));
    for count in [0, Cell::MAX_USERS + 1] {
        let error = Cell::new(hall(count, &[2], 1), NOISE, 64).unwrap_err();
        assert_eq!(error.to_string(), "a cell has 1 to 1024 users");
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn the_groups_are_a_partition(
        count in prop_oneof![1..12usize, 17..40usize],
        size in 1..=8usize,
        kinds in 1..6usize,
        seed: u64,
    ) {
        let users = hall(kinds, &[2, 2, 2, 2, 3], seed).into_iter().cycle().take(count);
        let groups = Case::new(users.collect(), 32).groups(size).unwrap();
        assert_partition(&groups, count, size);
    }
}
