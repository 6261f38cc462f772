"""From Python's values to a scenario."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._native import ScenarioError

Path = str | os.PathLike[str]
Keys = Mapping[str, Any]


def plain(value: Any, key: str) -> Any:
    """`value` in the types that JSON has. `key` is where it stands."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, f"{key}.{index}") for index, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return int(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise ScenarioError(f"{key}: a {type(value).__name__} is no value for a scenario")


def assignments(keys: Keys | None) -> list[str]:
    """As `--set` takes them."""
    if keys is not None and not isinstance(keys, Mapping):
        raise ScenarioError('set takes a dict of dotted keys, such as {"link.antennas": 256}')
    return [
        f"{key}={json.dumps(plain(value, key), ensure_ascii=False)}" for key, value in (keys or {}).items()
    ]


def complex_array(values: ArrayLike, name: str, kinds: str = "c") -> NDArray[np.complex64]:
    array = np.asarray(values)
    if array.dtype.kind not in kinds:
        raise ScenarioError(f"{name} must be an array of complex numbers, not of {array.dtype}")
    # What does not fit becomes infinite, and is then refused with its index.
    with np.errstate(over="ignore"):
        return np.require(array, np.complex64, ["C", "A"])


def load(scenario: Path | Keys, keys: Keys | None, trace: ArrayLike | None) -> _native.Scenario:
    gains = None if trace is None else complex_array(trace, "trace")
    if isinstance(scenario, Mapping):
        text = json.dumps(plain(scenario, ""), ensure_ascii=False, indent=1)
        return _native.Scenario("scenario", text, assignments(keys), gains)
    if not isinstance(scenario, str | os.PathLike):
        raise ScenarioError(f"a scenario is a path or a dict, not a {type(scenario).__name__}")
    return _native.Scenario(scenario, None, assignments(keys), gains)
