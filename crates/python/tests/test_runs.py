"""`run`, `design` and their reports."""

import html
import json
import os
import signal
import socket
import subprocess
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import simolab


def test_a_path_a_dict_and_the_command_agree(scenario, command):
    expected = command(scenario, "--set=link.antennas=32", "--set=name=a: #b")["points"]
    keys = {"link.antennas": np.int64(32), "name": "a: #b", "run.symbols": 2e4}
    for source in [scenario, "scenario.yaml", Path("scenario.yaml")]:
        report = simolab.run(source, set=keys)
        assert report["points"] == expected and report["name"] == "a: #b"
    designed = command(scenario, "--target-sser=1e-6", "--compare", verb="design")
    assert simolab.design(scenario, target_sser=1e-6, compare=True)["points"] == designed["points"]
    scenario["control"] = {"message_bits": 8}
    sized = command(scenario, "--target-per=1e-2", verb="design")
    assert simolab.design(scenario, target_per=1e-2)["points"] == sized["points"]


def test_a_report_has_all_its_forms(scenario, command):
    scenario |= {"name": "<b>x</b>", "sweep": {"link.antennas": np.array([16, 32])}}
    report = simolab.run(scenario)
    report.save("out")
    assert json.loads(Path("out/report.json").read_text()) == dict(report)
    pd.testing.assert_frame_equal(report.to_pandas(), pd.read_csv("out/results.csv"))
    assert len(report.to_pandas("users")) == 4 and "Verdict: PASS" in str(report)
    assert html.escape(Path("out/report.html").read_text()) in report._repr_html_()
    with pytest.raises(FileExistsError, match="overwrite=True"):
        report.save("out")
    report.save("out", overwrite=True)
    Path("out/results.csv").write_text("mine")
    with pytest.raises(FileExistsError, match=r"results\.csv"):
        report.save("out", overwrite=True)
    assert Path("out/results.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"set": {"link.antenas": 3}}, "antennas"),
        ({"set": {"link.antennas": float("nan")}}, "link.antennas"),
        ({"set": {"link.noise_power": 1j}}, "link.noise_power: a complex"),
        ({"set": ["link.antennas=3"]}, "dict"),
        ({"threads": 0}, "threads"),
        ({"trace": np.ones((5, 64, 2))}, "complex"),
        ({"trace": np.ones((5, 2, 64), complex)}, r"axes: \[time, user, antenna\]"),
        ({"trace": np.full((5, 64, 2), np.nan, complex)}, r"\(0, 0, 0\)"),
        ({"trace": np.ones((0, 64, 2), complex)}, "empty"),
        ({"with_radio": True}, "radio"),
    ],
)
def test_bad_input_names_its_cause(scenario, arguments, cause):
    with pytest.raises(simolab.ScenarioError, match=cause):
        simolab.run(scenario, **arguments)


def test_warnings_are_pythons(scenario):
    with pytest.warns(simolab.ScenarioWarning, match="amplifies"):
        simolab.run(scenario, set={"link.users.0.path_gain": "3 dB"})


ENDLESS = {"run.symbols": 1e14}
SLOW_DESIGN = {
    "design.method": "serm-free",
    "link.users": [{"power": "1 W", "count": 8}],
    "link.antennas": 2**20,
}


@pytest.fixture
def ctrl_c():
    """Python's handler, as in a terminal. A job that a shell starts in the background ignores the signal."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("keys", [ENDLESS, SLOW_DESIGN])
def test_other_threads_run_and_ctrl_c_stops_it(scenario, keys):
    started = threading.Event()
    stage = "running" if keys is ENDLESS else "designing"
    other = threading.Thread(target=lambda: started.wait(60) and os.kill(os.getpid(), signal.SIGINT))
    other.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        simolab.run(scenario, set=keys, progress=lambda now, share: now == stage and started.set())
    other.join()
    assert keys is not ENDLESS or caught.value.report["partial"]


def test_progress_rises_to_the_end(scenario):
    shares = []
    simolab.run(
        scenario, set={"run.symbols": 5e6}, progress=lambda stage, share: shares.append((stage, share))
    )
    running = [share for stage, share in shares if stage == "running"]
    assert running == sorted(running) and 0 < running[-1] <= 1


@pytest.fixture
def radio(scenario):
    with socket.socket(type=socket.SOCK_DGRAM) as far, socket.socket(type=socket.SOCK_DGRAM) as near:
        far.bind(("127.0.0.1", 0))
        near.bind(("127.0.0.1", 0))
        ends = [f"127.0.0.1:{end.getsockname()[1]}" for end in (far, near)]
    keys = {"send_to": ends[0], "listen": ends[1], "timeout": "30 s"}
    return scenario | {"radio": keys, "run": {"symbols": 3000, "mode": "batch"}}


def test_a_radio_works_from_python_and_from_the_command(radio, command):
    errors = command(radio, "--with-radio")["points"][0]["errors"]
    assert errors["symbols"] == 3000 and simolab.run(radio, with_radio=True)["points"][0]["errors"] == errors
    with pytest.raises(simolab.RunError) as caught:
        simolab.run(radio, set={"radio.timeout": "50 ms"})
    assert caught.value.report["partial"]


def test_the_command_has_its_statuses_and_its_slurm_scripts_run(scenario, command):
    whole = command(scenario, "--set=run.symbols=1e5")["points"][0]["errors"]
    assert subprocess.run(["simolab", "run", "scenario.yaml", "--set=budgets.sser=1e-4"]).returncode == 1
    assert subprocess.run(["simolab", "run", "missing.yaml"]).returncode == 2
    flags = ["--set=run.symbols=1e5", "--shards=1", "--out=job"]
    subprocess.run(["simolab", "slurm", "scenario.yaml", *flags], check=True)
    for script in [["array.sh", "0"], ["merge.sh"]]:
        subprocess.run(
            ["bash", *script], cwd="job", env=os.environ | {"SLURM_ARRAY_TASK_ID": "0"}, check=True
        )
    assert json.loads(Path("job/report.json").read_text())["points"][0]["errors"] == whole
