"""The tests of the installed wheel. ci/python.sh runs them, outside the checkout."""

import json
import subprocess

import pytest


@pytest.fixture
def scenario():
    users = [{"power": "25 dBm"}, {"power": "25 dBm"}]
    return {"link": {"antennas": 64, "noise_power": "10 mW", "users": users}, "run": {"symbols": 20_000}}


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs `simolab` on a scenario in a scratch folder, and gives its JSON."""
    monkeypatch.chdir(tmp_path)

    def run(scenario, *flags, verb="run"):
        (tmp_path / "scenario.yaml").write_text(json.dumps(scenario))
        done = subprocess.run(
            ["simolab", verb, "scenario.yaml", "--json", *flags], capture_output=True, timeout=300
        )
        assert done.stdout, done.stderr
        return json.loads(done.stdout)

    return run
