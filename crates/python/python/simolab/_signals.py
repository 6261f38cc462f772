"""A scenario's modulator and channel emulator by themselves."""

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._native import ScenarioError
from ._scenario import Keys, Path, complex_array, load

# Ctrl-C is noticed after so many antenna samples.
BATCH_SAMPLES = 1 << 24


class _Stage:
    def __init__(
        self, scenario: Path | Keys, *, set: Keys | None = None, trace: ArrayLike | None = None
    ) -> None:
        """The scenario has one point, and its users all send at once."""
        self._signals = _native.Signals(load(scenario, set, trace))
        self.design: dict[str, Any] = json.loads(self._signals.design())
        self.next_symbol = 0

    def _start(self, array: NDArray[Any], name: str, first_symbol: int | None) -> int:
        shape = f"(symbols, {len(self.design['tx_levels_w'])})"
        if array.shape[1:] != (len(self.design["tx_levels_w"]),):
            raise ScenarioError(f"{name} has the shape {array.shape}, but must be symbols x users: {shape}")
        first = self.next_symbol if first_symbol is None else first_symbol
        if not hasattr(first, "__index__") or not 0 <= first < 2**63:
            raise ScenarioError(f"first_symbol must be a whole number from 0 on, not {first!r}")
        return int(first)


class Modulator(_Stage):
    """Turns level indices into samples, with the phases that a run gives them."""

    def modulate(self, levels: ArrayLike, first_symbol: int | None = None) -> NDArray[np.complex64]:
        """`levels` is symbols x users, each an index of the user's `tx_levels_w`. The result is in √W.

        By default, each call goes on from the symbol at which the last one ended.
        """
        indices = np.asarray(levels)
        if indices.dtype.kind not in "iub":
            raise ScenarioError(f"levels must be integers, not {indices.dtype}")
        first = self._start(indices, "levels", first_symbol)
        sent = self._signals.modulate(first, np.require(indices, np.int64, "A"))
        self.next_symbol = first + len(sent)
        return sent


class Emulator(_Stage):
    """The scenario's channel, noise, impairments and script, with the draws that a run gives them."""

    def propagate(self, sent: ArrayLike, first_symbol: int | None = None) -> NDArray[np.complex64]:
        """From symbols x users to symbols x antennas, both in √W.

        By default, each call goes on from the symbol at which the last one ended.
        """
        samples = complex_array(sent, "sent", kinds="cfiu")
        first = self._start(samples, "sent", first_symbol)
        received = np.empty((len(samples), self.design["antennas"]), np.complex64)
        step = max(1, BATCH_SAMPLES // self.design["antennas"])
        for start in range(0, len(samples), step):
            rows = slice(start, start + step)
            self._signals.propagate(first + start, samples[rows], received[rows])
        self.next_symbol = first + len(samples)
        return received
