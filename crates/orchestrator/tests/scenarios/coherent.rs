//! The coherent link against its closed forms.

use super::*;

/// BPSK with maximum-ratio combining of `branches`, at this SNR of each and of its pilot.
fn bpsk(branches: u32, snr: f64, pilot_snr: f64) -> f64 {
    let mu = ((1.0 + 1.0 / snr) * (1.0 + 1.0 / pilot_snr)).powf(-0.5);
    let (mut sum, mut term) = (0.0, 1.0);
    for k in 0..branches {
        sum += term;
        term *= f64::from(branches + k) / f64::from(k + 1) * (1.0 + mu) / 2.0;
    }
    ((1.0 - mu) / 2.0).powi(branches as i32) * sum
}

/// With Gray labels and a known channel, each bit is a sum of BPSK errors at the distances to its boundaries.
fn gray(order: u32, branches: u32, snr: f64) -> f64 {
    let at = |share: f64| bpsk(branches, share * snr, f64::INFINITY);
    match order {
        2 => at(1.0),
        4 => at(0.5),
        _ => 0.75 * at(0.1) + 0.5 * at(0.9) - 0.25 * at(2.5),
    }
}

/// Zero forcing on MMSE estimates from one pilot for each of `users`: their errors add to the noise.
fn estimated(order: u32, antennas: u32, users: u32, snr: f64) -> f64 {
    let error = snr / (1.0 + f64::from(users) * snr);
    gray(
        order,
        antennas - users + 1,
        (snr - error) / (1.0 + f64::from(users) * error),
    )
}

struct Case {
    antennas: u32,
    users: u32,
    order: u32,
    snr: f64,
    keys: &'static str,
    expected: f64,
}

fn cases(antennas: u32, snr: f64) -> Vec<Case> {
    let case = |users, order, snr, keys, expected| Case {
        antennas,
        users,
        order,
        snr,
        keys,
        expected,
    };
    let (perfect, zf) = ("{csi: perfect}", "{csi: perfect, equalizer: zf}");
    vec![
        case(1, 2, snr, perfect, gray(2, antennas, snr)),
        case(1, 4, 2.0 * snr, perfect, gray(4, antennas, 2.0 * snr)),
        case(1, 16, 10.0 * snr, perfect, gray(16, antennas, 10.0 * snr)),
        case(
            1,
            2,
            2.0 * snr,
            "{csi: pilots}",
            bpsk(antennas, 2.0 * snr, 2.0 * snr),
        ),
        case(2, 2, snr, zf, gray(2, antennas - 1, snr)),
        case(3, 16, 10.0 * snr, zf, gray(16, antennas - 2, 10.0 * snr)),
        case(
            2,
            4,
            4.0 * snr,
            "{equalizer: zf}",
            estimated(4, antennas, 2, 4.0 * snr),
        ),
    ]
}

/// Holds each user's bit error rate against the closed form, to twice its interval: 4 standard errors.
fn check(case: &Case, run: &str, precision: f64) {
    let Case {
        antennas,
        users,
        order,
        snr,
        keys,
        expected,
    } = *case;
    let link = format!(
        "link={{scheme: coherent, block_symbols: 8, antennas: {antennas}, noise_power: 1 W, users: [{{power: {snr} W, order: {order}, count: {users}}}]}}"
    );
    for user in errors(&[
        &link,
        &format!("detector={keys}"),
        "channel.coherence_symbols=8",
        run,
    ])
    .users
    {
        let (ber, [low, high]) = (user.ber.unwrap(), user.ber_ci95.unwrap());
        println!(
            "{antennas} antennas, {users} of order {order}, {keys}: {ber:.3e} for {expected:.3e}"
        );
        assert!(
            high - low < 2.0 * precision * expected,
            "{link}: [{low:e}, {high:e}] says too little"
        );
        assert!(
            (ber - expected).abs() < high - low,
            "{link}, {keys}: {ber:e} for {expected:e}"
        );
    }
}

#[test]
fn counted_bit_errors_match_the_closed_forms() {
    cases(4, 1.0)
        .iter()
        .for_each(|case| check(case, "run.symbols=4e5", 0.1));
}

#[test]
fn importance_sampling_matches_them_down_to_one_in_a_billion() {
    // Deep fades make the errors of a few antennas, and noise those of many.
    for (antennas, snr) in [(4, 300.0), (8, 12.0), (64, 0.45)] {
        let cases = cases(antennas, snr);
        assert!(cases[0].expected < 1e-9);
        cases
            .iter()
            .for_each(|case| check(case, "run={estimator: importance, symbols: 8e4}", 0.2));
    }
}

const COHERENT: [&str; 4] = [
    "link.scheme=coherent",
    "link.antennas=4",
    "link.block_symbols=64",
    "channel.coherence_symbols=64",
];

fn sser(more: &[&str]) -> [f64; 2] {
    errors(&[&COHERENT, more].concat()).ci95
}

#[test]
fn mmse_beats_zero_forcing_where_the_array_is_full() {
    let full = [
        "link.antennas=2",
        "link.noise_power=50 mW",
        "run.symbols=4e5",
    ];
    assert!(sser(&full)[1] < sser(&[&full[..], &["detector.equalizer=zf"]].concat())[0]);
}

#[test]
fn oscillators_break_the_link_and_tracking_mends_it() {
    let clean = sser(&["link.noise_power=60 mW", "run.symbols=4e5"]);
    for fault in [
        "impairments.frequency_offset=20 kHz",
        "impairments.linewidth=4 kHz",
    ] {
        let worn = |more: &str| sser(&["link.noise_power=60 mW", "run.symbols=4e5", fault, more]);
        assert!(
            worn("detector.phase_tracking=false")[0] > 5.0 * clean[1],
            "{fault}"
        );
        assert!(
            worn("detector.phase_tracking=true")[0] < 3.0 * clean[1],
            "{fault}"
        );
        assert!(worn("detector.csi=perfect")[1] < clean[0], "{fault}");
        let warnings = load(BASE, &[&COHERENT[..], &[fault]].concat())
            .unwrap()
            .warnings()
            .join("\n");
        assert_mentions(&warnings, &["detector.phase_tracking", "does not follow"]);
    }
}

#[test]
fn pilots_count_toward_the_cycle_and_the_energy() {
    let point = point(
        &[
            &COHERENT[..],
            &["control.message_bits=248", "link.users.1.order=4"],
        ]
        .concat(),
    );
    let block = point.design.block.unwrap();
    assert_eq!((block.symbols, block.pilots), (64, 2));
    assert_eq!(point.control.unwrap().min_cycle_time_s, 256.0 / 2e6);
    assert_eq!(point.pilots.unwrap().overhead, 2.0 / 64.0);
    for (energy, bits) in block.energy_per_bit_j.iter().zip([62.0, 124.0]) {
        assert!((energy / (0.316 * 64.0 / 2e6 / bits) - 1.0).abs() < 1e-12);
    }
}
