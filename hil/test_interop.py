"""simolab against software that knows nothing of it. ci/interop.sh runs this in a network namespace."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import sigmf

from harness import BRIDGE, CONDUCTED, OVER_THE_AIR, output, point, running


@pytest.mark.parametrize(
    ("flags", "overrides"),
    [
        ([], {}),
        (["--inputs", "3", "--frequency-offset", "1e-4"], {"radio__channels": 3}),
        (["--drift-ppm", "50"], {"radio__samples_per_symbol": 4}),
    ],
)
def test_gnu_radio_carries_a_conducted_run(flags, overrides):
    # 1,500 errors a side leave the ratio a standard error of 3.6%.
    common = {"run__symbols": 400_000, "run__mode": "batch", "budgets": "{}"}
    emulated = point("run", CONDUCTED, radio="null", **common)["errors"]
    with running(*BRIDGE, "channel", *flags, ready="listening"):
        carried = point("run", CONDUCTED, **common, **overrides)
    errors = carried["errors"]
    ratio = errors["sser"] / emulated["sser"]
    print(f"\nchannel_model {flags}: {ratio:.3f} times the emulator's SSER, {carried['frames']}")
    assert carried["design"]["antennas"] == 128
    # The send window keeps GNU Radio's socket from overflowing.
    assert errors["symbols"] > 380_000
    assert 0.85 < ratio < 1.15
    assert carried["radio"]["level_dbfs"] == pytest.approx(-18, abs=0.3)
    if "--drift-ppm" in flags:
        assert carried["radio"]["drift_ppm"] == pytest.approx(50, abs=10)


@pytest.mark.parametrize("antennas", [4, 16])
def test_gnu_radio_carries_an_over_the_air_run(antennas):
    # The top level, 632 mW, goes out 12 dB below full scale and loses 6 dB. This puts the noise at 10 mW.
    noise = (10**-1.8 * 0.01 / 0.632) ** 0.5
    flags = ["--inputs", "2", "--outputs", str(antennas), "--payload-bytes", "1464"]
    with running(*BRIDGE, "fading", *flags, "--noise-voltage", str(noise), ready="listening"):
        carried = point(
            "run", OVER_THE_AIR, link__antennas=antennas, run__symbols=30_000, run__mode="batch", budgets="{}"
        )
    ratio = carried["errors"]["sser"] / carried["design"]["sser"]
    print(f"\nfading_model, {antennas} antennas: {ratio:.3f} times theory, {carried['frames']}")
    assert carried["errors"]["symbols"] > 20_000
    assert 0.85 < ratio < 1.15


def test_tshark_reads_our_difi_packets(tmp_path):
    capture = tmp_path / "difi.pcapng"
    tshark = ["tshark", "-i", "lo", "-f", "udp dst port 52001", "-B", "64", "-c", "600", "-w", capture]
    with running(*tshark, ready="Capture started") as process:
        time.sleep(1)
        keys = {"radio__protocol": "difi", "radio__channels": 2, "radio__batch_sends": "false"}
        sent = point("run", CONDUCTED, "--with-radio", run__symbols=3000, **keys)
        process.wait(60)
    names = "type cidflag tsi tsf seq len sid oui pcc ts_int ts_frac_picosecond"
    fields = [f"-evrt.{name}" for name in names.split()]
    lines = output("tshark", "-r", capture, "-d", "udp.port==52001,vrt", "-Tfields", "-eudp.length", *fields)
    packets = [[int(field.replace("True", "1"), 0) for field in line.split()] for line in lines.splitlines()]
    assert len(packets) == 600
    assert not output("tshark", "-r", capture, "-d", "udp.port==52001,vrt", "-Y", "_ws.malformed")

    data = {0: [], 1: []}
    for udp_bytes, kind, has_class, tsi, tsf, count, words, stream, oui, packet_class, *stamp in packets:
        assert (has_class, tsi, tsf, oui, 4 * words + 8) == (1, 3, 2, 0x6A621E, udp_bytes)
        assert (kind, packet_class, words) in [(1, 0, 368), (4, 1, 27)]
        if kind == 1:
            assert count == len(data[stream]) % 16
            data[stream].append(stamp[0] * 10**12 + stamp[1])
    assert [packet[1] for packet in packets[:2]] == [4, 1], "the context comes first"
    assert len(data[0]) == len(data[1]) == 295
    assert data[0] == data[1]
    assert np.diff(data[0]).astype(float) == pytest.approx(361e12 / sent["radio"]["sample_rate_hz"], abs=1)


def test_we_read_the_consortiums_capture():
    capture = Path(os.environ["DIFI_CAPTURE"])
    datagrams = output("tshark", "-r", capture, "-Tfields", "-eudp.payload", check=True)
    assert len(datagrams.split()) == 112
    found = output("read_difi", input=datagrams, check=True)
    assert f"72000 samples, 0 gaps, the first is {-13 / 128}+{28 / 128}i" in found
    assert [line[0] for line in datagrams.split()[:100]] == ["1"] * 100, "data comes before any context"
    assert "accepted: 100," in found and "contexts: 10," in found
    for count in ["lost", "duplicates", "reordered", "late", "malformed", "foreign", "restarts"]:
        assert f" {count}: 0," in found


def test_sigmf_accepts_our_recordings(tmp_path):
    common = {"run__symbols": 3200, "budgets": "{}"}
    loss = {"radio__software__loss_from_radio": 0.01, "radio__software__loss_to_radio": 0}
    radio = point("run", CONDUCTED, "--with-radio", "--record", tmp_path / "radio", **common, **loss)
    emulator = point("run", CONDUCTED, "--record", tmp_path / "emulator", radio="null", **common)
    validate = Path(sys.executable).with_name("sigmf_validate")
    for name in ["radio", "emulator"]:
        subprocess.run([validate, tmp_path / f"{name}.sigmf-meta"], check=True)

    recording = sigmf.sigmffile.fromfile(tmp_path / "radio.sigmf-meta")
    datagrams, last = radio["radio"]["datagrams"], recording.get_captures()[-1]
    assert len(recording.get_captures()) > 10
    assert last["core:global_index"] - last["core:sample_start"] == 183 * datagrams["lost_from_radio"]
    assert len(recording.read_samples()) == pytest.approx(183 * datagrams["received"], abs=183 * 17)

    # NumPy's decisions on the samples are the ones that the run counted.
    recording = sigmf.sigmffile.fromfile(tmp_path / "emulator.sigmf-meta")
    samples = recording.read_samples().reshape(3200, 128)
    watts = recording.get_global_field("simolab:session")["full_scale_w"] * np.mean(abs(samples) ** 2, axis=1)
    decided = np.bincount(np.searchsorted(emulator["design"]["thresholds_w"], watts))
    assert decided.tolist() == np.sum(emulator["errors"]["confusion"], axis=0).tolist()

    broken = tmp_path / "emulator.sigmf-meta"
    broken.write_text(broken.read_text().replace("cf32_le", "nonsense"))
    assert subprocess.run([validate, broken], capture_output=True).returncode != 0
