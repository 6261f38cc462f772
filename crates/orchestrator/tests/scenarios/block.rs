//! The blind block receiver's error rates.

use simolab_orchestrator::report::Control;

use super::*;

/// Two users at 15 dB, with 256-bit packets in held fading.
pub(super) const BLOCK: [&str; 3] = [
    "link.scheme=block",
    "channel.coherence_symbols=256",
    "control.message_bits=256",
];

pub(super) fn packets(more: &[&str]) -> Control {
    point(&[&BLOCK, more].concat()).control.unwrap()
}

/// An independent trial of such a receiver had errors in 4.8e-3 and 2.0e-4 of its messages.
#[test]
fn it_is_as_good_as_the_trial() {
    for (antennas, weak, symbols, trial) in [(8, 120, 5e6, 4.8e-3), (12, 100, 4e7, 2.0e-4)] {
        let control = packets(&[
            &format!("link.antennas={antennas}"),
            &format!("design={{method: custom, levels: [[0 W, {weak} mW], [0 W, 630 mW]]}}"),
            &format!("run.symbols={symbols}"),
        ]);
        println!(
            "N = {antennas}: either message fails in {:?}, {:?}",
            control.cycle_error_rate, control.cycle_ci95
        );
        assert!(control.cycle_ci95.unwrap()[1] < trial);
    }
}

#[test]
fn it_is_within_twice_the_errors_of_a_receiver_that_is_given_the_channel() {
    for antennas in ["link.antennas=12", "link.antennas=16"] {
        let rare = [antennas, "run={estimator: importance, symbols: 4e5}"];
        let blind = packets(&rare);
        let informed = packets(&[&rare[..], &["detector.csi=perfect"]].concat());
        println!(
            "{antennas}: {:?} against {:?}",
            blind.packet_error_rate, informed.packet_error_rate
        );
        assert!(blind.ci95[1] < 2.0 * informed.ci95[0] && blind.ci95[0] > informed.ci95[1]);
    }
}

#[test]
fn two_users_reach_one_in_a_billion_with_24_antennas() {
    let control = packets(&[
        "link.antennas=24",
        "run={estimator: importance, symbols: 5e5}",
    ]);
    println!("{:?}", control.users);
    assert!(
        control
            .users
            .unwrap()
            .iter()
            .all(|user| user.ci95[1] < 1e-9 && user.ci95[0] > 1e-12)
    );
}

/// With no noise to speak of, the only failure is that the weaker user's channel has more energy.
#[test]
fn swaps_come_as_often_as_the_beta_law_says() {
    let levels = "design={method: custom, levels: [[0 W, 200 mW], [0 W, 600 mW]]}";
    let quiet = [levels, "link.noise_power=0.1 mW"];
    let swaps = |antennas: f64| statrs::function::beta::beta_reg(antennas, antennas, 0.25);
    let counted = packets(&[&quiet[..], &["link.antennas=8", "run.symbols=3e6"]].concat());
    assert_rate(counted.failed_cycles, counted.cycles, swaps(8.0));
    let rare = packets(
        &[
            &quiet[..],
            &[
                "link.antennas=64",
                "run={estimator: importance, symbols: 1e5}",
            ],
        ]
        .concat(),
    );
    let [low, high] = rare.ci95;
    assert!(
        swaps(64.0) < 1e-9
            && high < 1.6 * low
            && (rare.packet_error_rate.unwrap() - swaps(64.0)).abs() < high - low
    );
}

#[test]
fn more_power_never_makes_it_worse() {
    for noise in [
        "link.noise_power=0.1 mW",
        "link.noise_power=1e-7 W",
        "link.noise_power=1e-14 W",
    ] {
        assert_eq!(
            packets(&["link.antennas=16", noise, "run.symbols=5e5"]).failed_cycles,
            0,
            "{noise}"
        );
    }
}

#[test]
fn oscillators_do_it_no_harm_and_nor_the_energy_detector() {
    let faults = "impairments={frequency_offset: 100 kHz, linewidth: 20 kHz}";
    let clean = packets(&["link.antennas=5", "run.symbols=2e6"]);
    let worn = packets(&["link.antennas=5", "run.symbols=2e6", faults]);
    assert_rate(
        worn.failed_cycles,
        worn.cycles,
        clean.cycle_error_rate.unwrap(),
    );
    let energy = point(&[faults]);
    assert!(energy.design.sser_ignores.is_empty());
    assert_matches_theory(&energy);
}
