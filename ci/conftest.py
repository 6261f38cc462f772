"""What the checks of the built binary share. ci/user.sh runs them in a network namespace."""

import json
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """Runs a shipped scenario with overrides, and gives its folder and its report."""

    def run(name, *overrides):
        out = tmp_path_factory.mktemp(name)
        flags = [f"--set={assignment}" for assignment in overrides] + ["--with-radio"] * name.startswith(
            "hil"
        )
        command = ["simolab", "run", ROOT / f"testbed-configs/{name}.yaml", "--out", out, "--json", *flags]
        return out, json.loads(subprocess.run(command, stdout=subprocess.PIPE, timeout=300).stdout)

    return run
