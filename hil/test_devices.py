"""The bridge through the real gr-soapy and gr-iio blocks, over the clocked devices in standins/."""

import functools
import itertools
import os
import re
import select
import signal
import socket
import subprocess

import pytest

from harness import BRIDGE, CONDUCTED, OVER_THE_AIR, ROOT, output, point, running, sets

# Each run has at least 1,500 errors, a standard error of 2.6%, and its reference has ten times as many or
# is theory. So 15% is five standard errors.
LEAST_ERRORS = 1500
# A batch run keeps the device's queue filled, so a stall of the host seldom cuts a frame.
COMMON = {"run__mode": "batch", "radio__payload_bytes": 1464, "budgets": "{}"}
CABLE = {**COMMON, "link__antennas": 32, "run__symbols": 24_000, "run__symbol_rate": "5 kHz"}
SOAPY = ["soapy", "--device=driver=standin", "--tx-gain=10"]
IIO = ["iio", "--device=standin:", "--tx-gain=-20"]
TUNED = ["--frequency=2.4e9", "--sample-rate=2e5"]


@pytest.fixture(scope="session")
def bridge(tmp_path_factory):
    """The bridge's command, with both stand-ins built and in place."""
    modules = tmp_path_factory.mktemp("soapy")
    libiio = tmp_path_factory.mktemp("iio") / "libiio.so"
    compiler = ["g++", "-std=c++17", "-O1", "-Wall", "-Wextra", "-shared", "-fPIC"]
    sources = ROOT / "hil/standins"
    output(*compiler, sources / "soapy_module.cpp", "-lSoapySDR", "-o", modules / "standin.so", check=True)
    output(*compiler, sources / "libiio.cpp", "-o", libiio, check=True)
    return ["env", f"SOAPY_SDR_PLUGIN_PATH={modules}", f"LD_PRELOAD={libiio}", *BRIDGE]


def carry(command, scenario, overrides, lo_offset=0):
    """Runs the scenario through a device at the rate that `simolab check` prints."""
    rate = float(re.search(r"([\d.]+) samples/s", output("simolab", "check", scenario, *sets(overrides)))[1])
    flags = ["--frequency=2.4e9", f"--sample-rate={rate}", f"--lo-offset={lo_offset * rate}"]
    with running(*command, *flags, "--payload-bytes=1464", ready="listening") as process:
        carried = point("run", scenario, **overrides)
    assert process.returncode == 0
    assert carried["frames"]["decoded"] > 0.8 * carried["frames"]["sent"]
    return carried


def compare(name, carried, reference):
    errors = carried["errors"]
    ratio = errors["sser"] / reference
    print(f"\n{name}: {ratio:.3f} times its reference, {carried['frames']}")
    assert errors["sser"] * errors["symbols"] > LEAST_ERRORS
    assert 0.85 < ratio < 1.15


@functools.cache
def emulated_sser():
    return point("run", CONDUCTED, **{**CABLE, "run__symbols": 240_000}, radio="null")["errors"]["sser"]


@pytest.mark.parametrize(("device", "channels"), [(SOAPY, 1), (SOAPY, 2), (IIO, 1)])
def test_a_device_carries_a_conducted_run(bridge, device, channels):
    overrides = {**CABLE, "radio__channels": channels}
    carried = carry([*bridge, *device, f"--inputs={channels}"], CONDUCTED, overrides)
    compare(f"{device[0]}, conducted on {channels}", carried, emulated_sser())
    assert carried["radio"]["level_dbfs"] == pytest.approx(-18, abs=0.3)


@pytest.mark.parametrize(
    ("channels", "symbols", "symbol_rate"), [(1, 360_000, "60 kHz"), (2, 40_000, "20 kHz")]
)
def test_soapy_carries_an_over_the_air_run(bridge, channels, symbols, symbol_rate):
    # The top level, 632 mW, goes out 12 dB below full scale and loses 6 dB. This puts the noise at 1 mW.
    noise = (10**-1.8 * 0.001 / 0.632) ** 0.5
    overrides = {
        **COMMON,
        "link__antennas": channels,
        "link__users": "[" + ", ".join(["{power: 25 dBm}"] * channels) + "]",
        "link__noise_power": "1 mW",
        "run__symbols": symbols,
        "run__symbol_rate": symbol_rate,
    }
    flags = [f"--device=driver=standin,path=air,noise={noise}", f"--inputs={channels}"]
    carried = carry([*bridge, *SOAPY, *flags], OVER_THE_AIR, overrides)
    compare(f"soapy, over the air on {channels}", carried, carried["design"]["sser"])


@pytest.mark.parametrize(("channels", "lo_offset"), [(1, 0), (1, 0.25), (2, -0.13)])
def test_leakage_costs_nothing_with_or_without_an_lo_offset(bridge, channels, lo_offset):
    # The leak is at -26 dBFS, ten times the link's noise.
    flags = ["--device=driver=standin,leak=0.05", f"--inputs={channels}"]
    carried = carry([*bridge, *SOAPY, *flags], CONDUCTED, {**CABLE, "radio__channels": channels}, lo_offset)
    compare(f"soapy, a leak on {channels}, LO offset {lo_offset}", carried, emulated_sser())


def ended(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=120)


def faulty(setting):
    return [*SOAPY, f"--device=driver=standin,fault={setting}", "--inputs=2"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([*SOAPY, "--tx-gain=-10"], "TX 0: a gain of -10 dB is outside the device's range, 0 to 50 dB"),
        ([*SOAPY, "--rx-gain=71"], "RX 0: a gain of 71 dB is outside the device's range, 0 to 70 dB"),
        ([*SOAPY, "--sample-rate=3e6"], "range, 20000 to 2000000 S/s, 4000000 S/s"),
        ([*SOAPY, "--frequency=6e9", "--lo-offset=1e4"], "a frequency of 6000010000 Hz is outside"),
        ([*SOAPY, "--lo-offset=8e4"], "needs a bandwidth of 260000 Hz"),
        ([*SOAPY, "--inputs=3"], "number of channels"),
        (faulty("gain"), "TX 1: the gain was set to 10 dB, but the device has 40 dB"),
        (faulty("rate"), "TX 1: the sample rate was set to 200000 S/s, but the device has 1000000 S/s"),
        (faulty("frequency"), "TX 1: the frequency was set to 2400000000 Hz, but the device has 1000000000"),
        (faulty("agc"), "RX 1: the AGC stays on"),
        (faulty("stream"), "the stand-in's stream is taken"),
        ([*IIO, "--rx-gain=72"], "RX 0: a gain of 72 dB is outside the device's range, -3 to 71 dB"),
        ([*IIO, "--frequency=5.8e9"], "TX 0: a frequency of 5800000000 Hz is outside"),
        ([*IIO, "--sample-rate=5e4"], "TX 0: a sample rate of 50000 S/s is outside"),
        ([*IIO, "--inputs=2"], "no output channel voltage1"),
        ([*IIO, "--device=standin:hardwaregain"], "the gain was set to -20 dB, but the device has -10 dB"),
        ([*IIO, "--device=standin:sampling_frequency"], "the sample rate was set to 200000 S/s, but"),
        ([*IIO, "--device=standin:gain_control_mode"], "RX 0: the AGC stays on"),
        ([*IIO, "--device=absent:"], "no IIO device answers"),
    ],
)
def test_a_setting_that_the_device_does_not_take_ends_the_bridge_before_it_transmits(bridge, flags, cause):
    result = ended(*bridge, *TUNED, *flags)
    assert result.returncode == 4, result.stdout
    assert cause in result.stdout
    assert "transmitting" not in result.stdout


@pytest.mark.parametrize(
    ("flags", "reported", "transmitted"),
    [
        ([*SOAPY, "--inputs=2", "--tx-gain=10.5"], "gain 10 dB", "on 1 at 2400000000 Hz, 10 dB"),
        ([*SOAPY, "--lo-offset=5e4"], "frequency 2400050000 Hz", "on 0 at 2400050000 Hz, 10 dB"),
        ([*IIO, "--sample-rate=1e6"], "sample rate 1000000 S/s", "on 0 at 2400000000 Hz, -20 dB"),
    ],
)
def test_the_device_transmits_with_what_the_bridge_reports(bridge, flags, reported, transmitted):
    with running(*bridge, *TUNED, *flags, ready=reported) as process:
        said = "".join(itertools.takewhile(lambda line: "listening" not in line, process.stdout))
    assert f"transmitting {transmitted}" in said


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_bridge_in_order_whichever_thread_gets_it(bridge, stop):
    with running(*bridge, *TUNED, *SOAPY, ready="listening") as process:
        # Linux offers the signal first to the thread that is named. The second one is a library's.
        threads = os.listdir(f"/proc/{process.pid}/task")
        os.kill(int(threads[1]), stop)
        assert process.wait(20) == 0


def test_ctrl_c_ends_a_bridge_that_is_setting_up_its_device(bridge):
    ignoring = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    with running(*ignoring, *bridge, *TUNED, *SOAPY, "--inputs=2", ready="TX 0") as process:
        pass
    assert process.returncode in (0, -signal.SIGINT)


def test_clipping_behind_an_lo_offset_is_reported(bridge):
    flags = ["--device=driver=standin,leak=2", "--lo-offset=5e4"]
    with running("timeout", "60", *bridge, *TUNED, *SOAPY, *flags, ready="RX 0 clips") as process:
        assert process.poll() is None


def test_a_busy_port_ends_a_second_bridge_and_leaves_the_first_alone(bridge):
    with running(*BRIDGE, "channel", ready="listening"), socket.socket(type=socket.SOCK_DGRAM) as link:
        for flags in (["channel"], SOAPY):
            result = ended(*bridge, *TUNED, *flags)
            assert result.returncode == 4
            assert "UDP port 52001 cannot be bound: Address already in use" in result.stdout
            assert "stand-in: opened" not in result.stdout
        link.bind(("127.0.0.1", 52002))
        for count in range(1, 9):
            link.sendto(count.to_bytes(8, "little") + bytes(1464), ("127.0.0.1", 52001))
        assert select.select([link], [], [], 60)[0], "the first bridge no longer answers"


@pytest.mark.parametrize("back_end", ["uhd", "soapy", "iio"])
def test_a_device_needs_a_frequency_a_gain_and_a_rate(back_end):
    from flowgraph.options import parse

    given = ["--frequency=2.4e9", "--tx-gain=-10", "--sample-rate=1e6"]
    assert parse([back_end, *given]).lo_offset == 0
    for missing in given:
        with pytest.raises(SystemExit):
            parse([back_end, *(flag for flag in given if flag != missing)])
