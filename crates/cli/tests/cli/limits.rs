//! Past each limit comes a refusal, under a cap of 256 MiB of memory and 5 s of processor time.
#![cfg(unix)]

use super::*;

#[track_caller]
fn assert_refused(lab: &Lab, file: &str, cause: &str) {
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "ulimit -v 262144; ulimit -t 5; exec \"$0\" run \"$1\"",
        env!("CARGO_BIN_EXE_simolab"),
        file,
    ]);
    let finished = finish(
        command
            .current_dir(lab.path(""))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    finished.says(&[file, cause]);
    assert_eq!(finished.status, 2);
}

#[test]
fn the_text_of_a_scenario_is_bounded() {
    let laughs =
        (1..30).map(|level| format!("x-{level}: &a{level} [*a{0}, *a{0}, *a{0}]\n", level - 1));
    let deepening = (1..40).map(|level| format!("x-{level}: &a{level} [*a{}]\n", level - 1));
    let cases = [
        (
            format!("{SCENARIO}{}", "# padding\n".repeat(110_000)),
            "limit of 1 MiB",
        ),
        (
            format!("x-deep: {}{}", "[".repeat(40), "]".repeat(40)),
            "limit of 32 levels",
        ),
        (
            format!("x-deep:\n  {}1", "- ".repeat(400_000)),
            "limit of 32 levels",
        ),
        (
            format!("x-0: &a0 [1]\n{}", deepening.collect::<String>()),
            "limit of 32 levels",
        ),
        (
            format!("x-0: &a0 [1, 2]\n{}", laughs.collect::<String>()),
            "aliases expanded",
        ),
        (
            format!(
                "x-a: &a {}\nx-b: [{}]",
                "a".repeat(500_000),
                "*a, ".repeat(10_000)
            ),
            "aliases expanded",
        ),
    ];
    let lab = Lab::new();
    for (text, cause) in cases {
        lab.write("big.yaml", text);
        assert_refused(&lab, "big.yaml", cause);
    }
    assert_refused(&lab, "/dev/zero", "limit of 1 MiB");
}

#[test]
fn the_sizes_in_a_scenario_are_bounded() {
    let adding = |text: &str| format!("{SCENARIO}{text}");
    let seeds = "sweep:\n  seed: {from: 1, to: 9000, step: 1}\n";
    let cases = [
        (SCENARIO.replace("128", "1e12"), "limit of 1048576"),
        (
            SCENARIO.replace(
                "users: [",
                &format!("users: [{}", "{power: 1 W}, ".repeat(7)),
            ),
            "limit of 8",
        ),
        (
            SCENARIO.replace("25 dBm", "25 dBm, order: 65"),
            "limit of 4096 sum levels",
        ),
        (
            SCENARIO.replace("25 dBm", "25 dBm, order: 1e18"),
            "limit of 4096 sum levels",
        ),
        (
            SCENARIO.replace("50_000", "1e16"),
            "limit of 1000000000000000",
        ),
        (SCENARIO.replace("10 mW", "1e-25 W"), "limit of ±150 dB"),
        (
            adding("sweep:\n  seed: {from: 1, to: 1e15, step: 1}"),
            "limit of 10000 points",
        ),
        (
            adding(&format!("{seeds}  link.antennas: [1, 2]")),
            "limit of 10000 points",
        ),
        (
            adding(&format!("  mode: realtime\n{seeds}")),
            "limit of 1024 MiB",
        ),
        (
            adding("  mode: realtime\n  frame_symbols: 1e6"),
            "limit of 1024 MiB",
        ),
        (
            adding("  mode: realtime\n  ring_frames: 1e6"),
            "limit of 1024 MiB",
        ),
        (
            adding(&format!("script: [{}]", "{at: 1 ms}, ".repeat(1001))),
            "limit of 1000 steps",
        ),
        (
            adding("channel: {model: trace, trace: /dev/zero}"),
            "a pipe, socket or device",
        ),
    ];
    let lab = Lab::new();
    for (text, cause) in cases {
        lab.write("big.yaml", text);
        assert_refused(&lab, "big.yaml", cause);
    }
}
