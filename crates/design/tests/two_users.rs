//! The paper's designs against values computed with mpmath at 60 digits.

use serde_json::Value;
use simolab_design::*;
use simolab_phy::{EnergyDetector, SumConstellation, Thresholds};

fn numbers(value: &Value) -> Vec<f64> {
    value
        .as_array()
        .unwrap()
        .iter()
        .map(|x| x.as_f64().unwrap())
        .collect()
}

fn cases() -> Vec<Value> {
    let cases: Vec<Value> = serde_json::from_str(include_str!("reference/two-user.json")).unwrap();
    assert_eq!(cases.len(), 8);
    cases
}

fn link(case: &Value, antennas: usize) -> Link {
    let order = case["order"].as_u64().unwrap() as usize;
    let users = numbers(&case["rx_power"])
        .into_iter()
        .map(|rx| User::new(0.2, rx / 0.2, order));
    Link::new(
        users.collect(),
        case["noise_power"].as_f64().unwrap(),
        antennas,
    )
    .unwrap()
}

fn design(link: &Link, method: Method) -> Result<SumConstellation, DesignError> {
    link.design(&method, &mut |_| {}).map(|design| design.sum)
}

fn custom(link: &Link, levels: &[Vec<f64>]) -> Result<SumConstellation, DesignError> {
    design(link, Method::Custom(levels.to_vec()))
}

fn log10_sser(sum: &SumConstellation, antennas: usize) -> f64 {
    let detector = EnergyDetector::new(sum, Thresholds::Ml);
    ln_sser(sum.levels(), detector.thresholds(), antennas) / std::f64::consts::LN_10
}

fn assert_close(ours: &[f64], reference: &Value) {
    let reference = numbers(reference);
    assert_eq!(ours.len(), reference.len());
    for (a, b) in ours.iter().zip(reference) {
        assert!((a / b - 1.0).abs() < 1e-9, "{a} against {b}");
    }
}

#[test]
fn levels_thresholds_and_sser_match_the_reference() {
    for case in cases() {
        let link = link(&case, 1);
        for (method, sum) in [
            ("serm", design(&link, Method::Serm).unwrap()),
            ("med", design(&link, Method::Med).unwrap()),
        ] {
            let reference = &case[method];
            assert_close(sum.levels(), &reference["sum_levels"]);
            assert_close(
                EnergyDetector::new(&sum, Thresholds::Ml).thresholds(),
                &reference["thresholds"],
            );
            for (antennas, value) in reference["log10_sser"].as_object().unwrap() {
                let ours = log10_sser(&sum, antennas.parse().unwrap());
                assert!(
                    (ours - value.as_f64().unwrap()).abs() < 1e-6,
                    "{method}, N = {antennas}: {ours}"
                );
            }
        }
    }
}

#[test]
fn serm_balances_its_two_ratios_from_very_low_to_very_high_snr() {
    for snr in [1e-7, 1e-3, 1.0, 1e6, 1e14] {
        for (order, strong) in [(2, 1.0), (2, 50.0), (3, 1.0), (5, 50.0)] {
            let users = vec![
                User::new(snr * strong, 1.0, order),
                User::new(snr, 1.0, order),
            ];
            let sum = design(&Link::new(users, 1.0, 1).unwrap(), Method::Serm).unwrap();
            let signal = |rank: usize| sum.received(sum.words()[rank], &[1.0, 1.0]);
            let excess = |rank: usize| (signal(rank) - signal(rank - 1)) / (signal(rank - 1) + 1.0);
            let (inner, outer) = (excess(order * order - 1), excess(order * order - order));
            assert!(
                (inner / outer - 1.0).abs() < 1e-11,
                "SNR {snr}, order {order}: {inner}, {outer}"
            );
        }
    }
}

#[test]
fn custom_levels_are_checked_against_the_limits() {
    let link = Link::new(vec![User::new(1.0, 1.0, 2); 2], 0.1, 1).unwrap();
    assert_eq!(
        custom(&link, &[vec![2.0, 0.0], vec![0.0, 1.0]])
            .unwrap()
            .levels(),
        [0.1, 1.1, 2.1, 3.1]
    );
    let error = |levels: &[Vec<f64>]| custom(&link, levels).unwrap_err();
    assert!(matches!(
        error(&[vec![0.0, 1.0], vec![0.0, 2.001]]),
        DesignError::Power { user: 1, .. }
    ));
    assert!(matches!(
        error(&[vec![0.0], vec![0.0, 1.0]]),
        DesignError::LevelCount { user: 0, .. }
    ));
    assert!(
        error(&[vec![0.0, 1.0], vec![0.0, 1.0]])
            .to_string()
            .contains("cannot tell them apart")
    );
}

#[test]
fn serm_exact_reaches_the_reference_optimum() {
    let mut checked = 0;
    for case in cases() {
        for (antennas, best) in case["serm_exact_sser"].as_object().into_iter().flatten() {
            let antennas = antennas.parse().unwrap();
            let ours = 10f64.powf(log10_sser(
                &design(&link(&case, antennas), Method::SermExact).unwrap(),
                antennas,
            ));
            let ratio = ours / best.as_f64().unwrap();
            println!(
                "{} at N = {antennas}: {ratio:.6} times the reference",
                case["rx_power"]
            );
            assert!((0.99..1.001).contains(&ratio));
            checked += 1;
        }
    }
    assert_eq!(checked, 16);
}
