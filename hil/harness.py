"""What the tests in this folder share: running simolab, and running something beside it."""

import contextlib
import json
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CONDUCTED = ROOT / "testbed-configs/hil-conducted.yaml"
OVER_THE_AIR = ROOT / "testbed-configs/hil-over-the-air.yaml"
BRIDGE = [sys.executable, str(ROOT / "hil/bridge.py")]


def output(*command: str | Path, **options: Any) -> str:
    """What the command prints."""
    return str(subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=600, **options).stdout)


def sets(overrides: Mapping[str, object]) -> list[str]:
    """A `--set` for each key, in which `__` stands for a dot."""
    return [f"--set={key.replace('__', '.')}={value}" for key, value in overrides.items()]


def point(command: str, scenario: Path, *flags: str | Path, **overrides: object) -> Any:
    """The first point of a complete report."""
    report = json.loads(output("simolab", command, scenario, "--json", *flags, *sets(overrides)))
    assert not report["partial"], report.get("fault")
    return report["points"][0]


@contextlib.contextmanager
def running(*command: str | Path, ready: str) -> Iterator["subprocess.Popen[str]"]:
    """Starts the command, waits for a line with `ready` in it, and ends it afterwards."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            said = []
            for line in process.stdout or []:
                if ready in line:
                    break
                said.append(line)
            else:
                raise AssertionError(f"{command} did not start: {''.join(said)}")
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20)
            finally:
                process.kill()
