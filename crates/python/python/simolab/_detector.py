"""Calls a user's detector for the native code, and checks what it returns."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import ScenarioError

Design = dict[str, Any]
Detector = Callable[[NDArray[np.complex64], Design], ArrayLike]
BY_USER = ["tx_levels_w", "labels", "path_gains_db"]
BY_ENERGY = ["sum_levels_w", "thresholds_w"]


class Caller:
    def __init__(self, function: Detector) -> None:
        if not callable(function):
            raise ScenarioError(
                f"detector must be a function of (y, design), not a {type(function).__name__}"
            )
        self.function = function
        self.designs: list[str] = []

    def prepare(self, designs: list[str]) -> None:
        self.designs = designs

    def design(self, point: int, slot: int, fields: str, has_changed: bool) -> Design:
        """The report's design, updated by `fields` where users take turns or the link has changed."""
        design: Design = json.loads(self.designs[point])
        if design.get("block", {}).get("csi", "none") != "none":
            raise ScenarioError(
                "detector= gets neither pilots nor the true channel, "
                "so it does not work with `link.scheme: coherent` or `detector.csi`"
            )
        groups = design["groups"]
        if has_changed or len(groups) > 1 or design["access"] == "tdma":
            users = groups[min(slot, len(groups) - 1)]
            now = json.loads(fields)
            design |= {key: now[key][: len(users)] for key in BY_USER}
            design |= {key: now[key] for key in BY_ENERGY if design[key]}
            design |= {"noise_power_w": now["noise_power_w"], "senders": users}
        return design

    def decide(self, y: NDArray[np.complex64], design: Design) -> NDArray[np.int64]:
        shape = (len(y), len(design["tx_levels_w"]))
        returned = self.function(y, design)
        levels = np.asarray(returned)
        if levels.shape != shape:
            found = "None" if returned is None else f"the shape {levels.shape}"
            raise ScenarioError(f"the detector returned {found}, but it must be symbols x users: {shape}")
        if levels.dtype.kind not in "iub":
            raise ScenarioError(
                f"the detector returned {levels.dtype}, but it must give integers: indices of tx_levels_w"
            )
        return np.require(levels, np.int64, "A")
