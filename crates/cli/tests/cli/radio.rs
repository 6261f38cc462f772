//! `radio`, `replay`, and `run` with a radio or a recording.

use super::*;

fn lab_with_radio() -> Lab {
    let [radio, own] = [(); 2]
        .map(|()| std::net::UdpSocket::bind("127.0.0.1:0").unwrap())
        .map(|socket| socket.local_addr().unwrap());
    let lab = Lab::new();
    lab.write("s.yaml", format!("{SCENARIO}  symbol_rate: 20 kHz\nradio: {{ send_to: '{radio}', listen: '{own}', timeout: 60 s }}\n"));
    lab
}

#[test]
fn one_command_holds_a_session_whose_recording_replays() {
    let lab = lab_with_radio();
    let command = "run s.yaml --with-radio --record rec --json --set run.symbols=3000";
    let live = lab.expect(0, command).json();
    assert_eq!(live["scenario"]["run"]["mode"], "realtime");
    assert_eq!(
        lab.expect(0, "replay rec.sigmf-meta --json").json()["points"][0]["errors"],
        live["points"][0]["errors"]
    );
    lab.expect(2, command).says(&["--overwrite"]);
    lab.expect(2, "replay s.yaml").says(&["s.yaml.sigmf-meta"]);
}

#[cfg(unix)]
#[test]
fn a_radio_that_dies_gives_status_4_and_the_partial_report() {
    let lab = lab_with_radio();
    let mut radio = lab.command("radio s.yaml").spawn().unwrap();
    let run = lab
        .command("run s.yaml --out r --record rec --set run.symbols=1e9 --set radio.timeout=2s")
        .spawn()
        .unwrap();
    wait_until(|| {
        lab.path("rec.sigmf-data")
            .metadata()
            .is_ok_and(|file| file.len() > 2_000_000)
    });
    radio.kill().unwrap();
    radio.wait().unwrap();
    let finished = finish(run);
    finished.says(&["silent for 2.00 s", "partial"]);
    let frames = &lab.json("r/report.json")["points"][0]["frames"];
    let [sent, decoded, lost] =
        ["sent", "decoded", "lost"].map(|key| frames[key].as_u64().unwrap());
    assert!(
        finished.status == 4 && decoded > 0 && lost > 0 && sent == decoded + lost,
        "{frames}"
    );
}

#[cfg(unix)]
#[test]
fn a_kill_or_a_full_disk_leaves_a_recording_that_replays() {
    let lab = Lab::new();
    let mut run = lab.command("run s.yaml --record killed --set run.symbols=1e9 --set run.mode=realtime --set run.symbol_rate=10kHz").spawn().unwrap();
    wait_until(|| {
        lab.path("killed.sigmf-data")
            .metadata()
            .is_ok_and(|file| file.len() > 1_000_000)
    });
    run.kill().unwrap();
    run.wait().unwrap();

    // A limit on the size of files makes writing fail as a full disk does.
    let script = "trap '' XFSZ; ulimit -f 4001; exec \"$0\" run s.yaml --record full";
    let full = Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_simolab")])
        .current_dir(lab.path(""))
        .output()
        .unwrap();
    assert_eq!(full.status.code(), Some(4));
    assert!(
        String::from_utf8_lossy(&full.stderr).contains("stopped early")
            && String::from_utf8_lossy(&full.stdout).contains("50000 symbols")
    );

    for name in ["killed", "full"] {
        let report = lab.expect(3, &format!("replay {name} --json")).json();
        let errors = &report["points"][0]["errors"];
        assert!(
            report["partial"] == true
                && errors["symbols"].as_u64() > Some(900)
                && errors["sser"].as_f64() < Some(0.02),
            "{name}: {errors}"
        );
    }
}

#[test]
fn a_probe_measures_the_software_radios_settings() {
    let command = "probe s.yaml --with-radio --json --set run.symbol_rate=1kHz --set radio.channels=2 \
                   --set radio.software.gain=-9dB --set radio.software.noise=-50dB --set radio.software.dc_offset=-40dB \
                   --set radio.backoff=12dB";
    let probe = lab_with_radio().expect(0, command).json();
    assert_eq!(probe["format"], 1);
    assert_eq!(probe["has_clock"], false);
    for channel in [0, 1].map(|index| &probe["channels"][index]) {
        for (key, expected) in [
            ("level_dbfs", -31.0),
            ("noise_dbfs", -50.0),
            ("dc_offset_dbfs", -40.0),
        ] {
            assert!(
                (channel[key].as_f64().unwrap() - expected).abs() < 1.0,
                "{channel}"
            );
        }
    }
    assert!(
        probe["advice"]
            .to_string()
            .contains("Raise the transmit gain"),
        "{probe}"
    );
}

#[test]
fn a_probe_that_does_not_lock_says_what_to_change() {
    let lab = lab_with_radio();
    let command = "probe s.yaml --set run.symbol_rate=1kHz --set radio.timeout=2s";
    lab.expect(4, command).says(&["does not lock", "silent"]);
    let unplugged =
        "--with-radio --set radio.software.gain=-150dB --set radio.software.noise=-60dB";
    lab.expect(4, &format!("{command} {unplugged}"))
        .says(&["nothing rises above the noise"]);
    lab.expect(2, "probe s.yaml --set radio=null")
        .says(&["no radio"]);
}
