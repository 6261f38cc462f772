//! Scenarios as people write them.

use serde_json::{Value, json};

use super::*;

const CLEAN: &str = "\
# Two users.
link:
  antennas: 128
  noise_power: 10 mW
  users:
    - { power: 25 dBm, path_gain: -3 dB }
    - { power: 25 dBm, path_gain: 0 dB }
design:
  method: serm-exact
run:
  symbols: 1000000
  deadline: 200 us
  mode: realtime
budgets:
  sser: 0.02
";

fn resolved(text: impl AsRef<[u8]>) -> Value {
    let campaign = load(text, &[]).unwrap();
    assert_eq!(campaign.warnings(), [""; 0]);
    campaign.design().scenario
}

fn edited(from: &str, to: &str) -> String {
    assert!(CLEAN.contains(from), "{from}");
    CLEAN.replace(from, to)
}

#[test]
fn every_encoding_gives_the_clean_files_scenario() {
    let text = edited("us\n", "µs\n").replace('\n', "\r\n");
    let utf16 = |bom: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{bom}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let files: [Vec<u8>; 8] = [
        text.clone().into(),
        format!("\u{feff}{text}").into(),
        text.replace("\r\n", "\r").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
        [
            b"# Gr\xf6\xdfe \x96 \x93f\xfcr\x94 200 \xb5s\n",
            CLEAN.as_bytes(),
        ]
        .concat(),
    ];
    for file in files {
        assert_eq!(resolved(file), resolved(CLEAN));
    }
}

#[test]
fn a_guessed_encoding_is_pointed_out_where_it_matters() {
    let campaign = load([b"name: Gr\xf6\xdfe\n", CLEAN.as_bytes()].concat(), &[]).unwrap();
    assert_eq!(campaign.design().name, "Größe");
    assert_mentions(&campaign.warnings()[0], &["Windows-1252"]);
}

#[test]
fn every_spelling_gives_the_clean_files_scenario() {
    let users =
        "    - { power: 25 dBm, path_gain: -3 dB }\n    - { power: 25 dBm, path_gain: 0 dB }";
    let spellings = [
        ("128", "\"128\""),
        ("0.02", "'2e-2'"),
        ("0.02", "2%"),
        ("1000000", "1e6"),
        ("1000000", "1.0E+06"),
        ("1000000", "1_000_000"),
        ("25 dBm", "25dBm"),
        ("25 dBm", "+25 DBM"),
        ("25 dBm", "25\u{a0}dBm"),
        ("25 dBm", "25\u{202f}dBm"),
        ("antennas: ", "antennas:\u{a0}"),
        ("  antennas", "\u{a0}\u{a0}antennas"),
        ("10 mW", "0.01 W"),
        ("200 us", "200 \u{b5}s"),
        ("200 us", "200\u{3bc}s"),
        ("-3 dB", "\u{2212}3 dB"),
        ("-3 dB", "\u{2013}3 dB"),
        ("serm-exact", "SERM-EXACT"),
        ("serm-exact", "Serm_Exact"),
        (
            "design:",
            "channel:\ndetector: {}\nscript:\nsweep: ~\nradio:\ndesign:",
        ),
        ("# Two users.", "---"),
        (
            users,
            "    - &first { power: 25 dBm, path_gain: -3 dB }\n    - { <<: *first, path_gain: 0 dB }",
        ),
    ];
    for (from, to) in spellings {
        assert_eq!(resolved(edited(from, to)), resolved(CLEAN), "{to}");
    }
    let anchored = format!("x-power: &power 25 dBm\n{}", edited("25 dBm", "*power "));
    assert_eq!(resolved(anchored), resolved(CLEAN));
    assert_eq!(
        resolved(edited("serm-exact", "SERM"))["design"]["method"],
        "serm"
    );
}

#[test]
fn what_is_ambiguous_is_refused_with_its_line_and_cause() {
    let cases: [(&str, &str, &[&str]); 11] = [
        ("10 mW", "0,5 W", &["test.yaml:4", "comma", "0.5"]),
        (
            "power: 25 dBm, path_gain: 0",
            "power: 0,5 W, path_gain: 0",
            &["test.yaml:7", "comma"],
        ),
        ("1000000", "1,000", &["test.yaml:11", "comma"]),
        ("1000000", "1.000", &["test.yaml:11", "ambiguous"]),
        (
            "1000000",
            "1 000 000",
            &["test.yaml:11", "space among its digits"],
        ),
        ("10 mW", "10 MW", &["test.yaml:4", "milli", "mega"]),
        (
            "deadline: 200 us",
            "symbol_rate: 2 mHz",
            &["test.yaml:12", "milli", "mega"],
        ),
        (
            "  users:",
            "  antennas: 64\n  users:",
            &["test.yaml:5", "duplicate key `antennas`", "line 3"],
        ),
        ("  noise_power", "\tnoise_power", &["test.yaml:4", "tab"]),
        (
            "noise_power",
            "noise-power",
            &["test.yaml:4", "did you mean `noise_power`"],
        ),
        (
            "serm-exact",
            "serm-exakt",
            &["test.yaml:9", "did you mean `serm-exact`"],
        ),
    ];
    for (from, to, parts) in cases {
        assert_mentions(&load(edited(from, to), &[]).unwrap_err().to_string(), parts);
    }
}

#[test]
fn sweeps_take_linear_and_logarithmic_ranges() {
    let cases = [
        (
            "link.antennas={from: 16, to: 1024, points: 4, scale: log}",
            json!([16, 64, 256, 1024]),
        ),
        (
            "link.antennas={from: 10, to: 100, points: 3, scale: log}",
            json!([10, 32, 100]),
        ),
        (
            "link.antennas={from: 30, to: 5, step: 10}",
            json!([30, 20, 10]),
        ),
        (
            "channel.correlation={from: 0, to: 0.3, step: 0.1}",
            json!([0, 0.1, 0.2, 0.3]),
        ),
        (
            "link.noise_power={from: -10 dBm, to: 10 dBm, step: 10 dB}",
            json!(["-10 dBm", "0 dBm", "10 dBm"]),
        ),
        (
            "link.noise_power={from: 10 mW, to: 1 W, points: 3, scale: log}",
            json!(["0.01 W", "0.1 W", "1 W"]),
        ),
    ];
    for (range, values) in cases {
        let points = load(BASE, &[&format!("sweep.{range}")])
            .unwrap()
            .design()
            .points;
        assert_eq!(
            json!(
                points
                    .iter()
                    .flat_map(|point| point.params.values())
                    .collect::<Vec<_>>()
            ),
            values
        );
    }
    assert_mentions(
        &refusal(&["sweep.seed={from: 0, to: 9, points: 3, scale: log}"]),
        &["positive ends"],
    );
}
