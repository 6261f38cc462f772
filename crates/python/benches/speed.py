"""Python's speed beside the command's and a link in NumPy alone. ci/bench.sh runs it."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import simolab
from numpy.typing import NDArray

LINK = {"antennas": 128, "noise_power": "10 mW", "users": [{"power": "316 mW", "count": 2}]}
PEERS = Path(__file__).parents[2] / "orchestrator/benches/speed/peers.py"
WORDS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
ROUNDS = 7


def energy(y: NDArray[np.complex64], design: dict[str, Any]) -> Any:
    reals = y.view(np.float32)
    return WORDS[np.searchsorted(design["thresholds_w"], np.einsum("sn,sn->s", reals, reals) / y.shape[1])]


def rate(run: Callable[[], Any]) -> float:
    """Symbols in a second of wall time. The error rate must be right."""
    started = time.perf_counter()
    point = run()["points"][0]
    seconds, errors = time.perf_counter() - started, point["errors"]
    assert abs(errors["sser"] / point["design"]["sser"] - 1) < 0.1
    return float(errors["symbols"] / seconds)


def main(binary: str, path: Path) -> None:
    path.write_text(json.dumps({"link": LINK, "run": {"symbols": 4e6}}))
    design = json.dumps(simolab.design(path)["points"][0]["design"])
    command = [binary, "run", str(path), "--json", "--threads=1"]
    contenders: dict[str, Callable[[], float]] = {
        "the command": lambda: rate(lambda: json.loads(subprocess.check_output(command))),
        "simolab.run": lambda: rate(lambda: simolab.run(path, threads=1, progress=False)),
        "NumPy alone": lambda: float(subprocess.check_output([sys.executable, PEERS, "numpy", design])),
        "a NumPy detector": lambda: rate(
            lambda: simolab.run(path, threads=1, progress=False, detector=energy)
        ),
    }
    rounds = [[measure() for measure in contenders.values()] for _ in range(ROUNDS)]
    rates = [statistics.median(column) for column in zip(*rounds, strict=True)]
    for index, (name, value) in enumerate(zip(contenders, rates, strict=True)):
        print(f"{name:<44}{value / 1e6:>10.3f} {'M symbols/s':<14}{value / rates[index // 2 * 2]:>7.2f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], Path(folder) / "workload.yaml")
