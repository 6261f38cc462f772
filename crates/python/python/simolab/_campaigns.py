"""Runs and designs scenarios."""

import json
import warnings
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._detector import Caller, Detector
from ._native import ScenarioError
from ._progress import Progress, display
from ._report import Report
from ._scenario import Keys, Path, assignments, load


class ScenarioWarning(UserWarning):
    """One of a report's `warnings`."""


class RunError(RuntimeError):
    """A fault ended the run. `report` has what was measured until then."""

    def __init__(self, report: Report) -> None:
        super().__init__(report["fault"])
        self.report = report


def check_count(count: int | None, name: str) -> None:
    if count is not None and (not hasattr(count, "__index__") or count < 1):
        raise ScenarioError(f"{name} must be a whole number from 1 on, not {count!r}")


def announced(report: Report) -> Report:
    for warning in report["warnings"]:
        warnings.warn(warning, ScenarioWarning, stacklevel=3)
    return report


def run(
    scenario: Path | Keys,
    *,
    set: Keys | None = None,
    trace: ArrayLike | None = None,
    detector: Detector | None = None,
    detector_memory: int = 1,
    threads: int | None = None,
    with_radio: bool = False,
    progress: Progress | bool | None = None,
) -> Report:
    """Runs a scenario, which is a path or a dict of the same keys, and judges its budgets.

    Args:
        set: Dotted keys with their values, as for `--set`. None removes a key.
        trace: The channel, as a complex array of time x antennas x users.
        detector: Gets y (complex64, symbols x antennas, in √W) and the design. Returns integers,
            symbols x users, each an index of the user's `tx_levels_w`.
        detector_memory: The most symbols that one bad spell of the detector lasts. Above 1, it gets each
            point's symbols in order.
        threads: The most worker threads.
        with_radio: Plays the scenario's software radio too.
        progress: True or False for a bar, or a function of the stage and the share that is done.

    Raises:
        ScenarioError: For bad input.
        RunError: For a fault, such as a radio that does not answer.
        KeyboardInterrupt: On Ctrl-C. Without a `detector`, its `report` has the partial results.
    """
    check_count(threads, "threads")
    check_count(detector_memory, "detector_memory")
    function = None if detector is None else (Caller(detector), detector_memory)
    with display(progress) as show:
        text, failure = _native.run(load(scenario, set, trace), function, threads, with_radio, show)
    report = Report(text)
    if failure is not None:
        if isinstance(failure, KeyboardInterrupt) and detector is None:
            vars(failure)["report"] = report
        raise failure
    if "fault" in report:
        raise RunError(report)
    return announced(report)


def design(
    scenario: Path | Keys,
    *,
    set: Keys | None = None,
    trace: ArrayLike | None = None,
    target_sser: float | None = None,
    target_per: float | None = None,
    compare: bool = False,
    threads: int | None = None,
    progress: Progress | bool | None = None,
) -> Report:
    """A scenario's levels and their theory, and the antennas for a target, as `simolab design` gives them."""
    check_count(threads, "threads")
    if target_sser is not None and target_per is not None:
        raise ScenarioError("give target_sser or target_per, not both")
    if target_sser is not None and not 0 < target_sser < 1:
        raise ScenarioError("target_sser must lie between 0 and 1")
    with display(progress) as show:
        text = _native.design(load(scenario, set, trace), target_sser, target_per, compare, threads, show)
    return announced(Report(text))


def inspect(path: Path, *, set: Keys | None = None) -> dict[str, Any]:
    """A file's arrays and what its trace is like, as `simolab inspect --json` gives them."""
    found: dict[str, Any] = json.loads(_native.inspect(path, assignments(set)))
    return found
