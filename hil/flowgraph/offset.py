"""The LO offset: oscillators tuned beside the carrier, and the removal of their leakage.

simolab removes a constant from each channel. With an offset that constant is a tone, so the bridge must
remove it instead. Without an offset, samples pass untouched.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Sequence

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .settings import SettingError
from .streams import Ends

Samples = NDArray[np.complex64]

# The leak is a mean over this many samples, which takes less than -50 dB of a white signal with it.
LEAK_SAMPLES = 1 << 17
# The highest value of an 8-bit converter. That of a finer one is above it.
RAIL = 127 / 128


class LeakRemover(gr.sync_block):  # type: ignore[misc]
    """Subtracts a steady tone of unknown level and phase, at `cycles` a sample."""

    def __init__(self, cycles: float, channel: int) -> None:
        super().__init__("leak remover", [np.complex64], [np.complex64])
        self.channel = channel
        self.cycles = cycles
        self.tone = np.exp(2j * np.pi * cycles * np.arange(8192)).astype(np.complex64)
        # The leak's value at the next sample.
        self.leak = 0j
        self.averaged = 0
        self.clipped = False

    def work(self, input_items: Sequence[Samples], output_items: Sequence[Samples]) -> int:
        """Called by GNU Radio."""
        count = min(len(output_items[0]), len(self.tone))
        samples = input_items[0][:count]
        tone = self.tone[:count]
        self.watch_clipping(samples)
        # A plain mean at first, so that the leak is gone from the first frame on.
        self.averaged = min(self.averaged + count, LEAK_SAMPLES)
        mean = complex(np.mean(samples * tone.conj()))
        if math.isfinite(abs(mean)):
            self.leak += (mean - self.leak) * count / self.averaged
        output_items[0][:count] = samples - np.complex64(self.leak) * tone
        self.leak *= complex(np.exp(2j * np.pi * self.cycles * count))
        return count

    def watch_clipping(self, samples: Samples) -> None:
        """simolab knows a clipped sample by its value, which the offset changes."""
        if not self.clipped and np.abs(samples.view(np.float32)).max() >= RAIL:
            self.clipped = True
            print(
                f"warning: RX {self.channel} clips, which simolab cannot count behind an LO offset; "
                "lower the gain",
                file=sys.stderr,
            )


def without_leaks(graph: gr.top_block, ends: Ends, cycles: Sequence[float]) -> Ends:
    """Removes a tone from each output. One that lies outside the band is left to the device's filters."""
    outputs = list(ends.outputs)
    removers = []
    for channel, tone in enumerate(cycles):
        if abs(tone) <= 0.5:
            remover = LeakRemover(tone, channel)
            graph.connect(outputs[channel], remover)
            outputs[channel] = (remover, 0)
            removers.append(remover)
    return Ends(ends.inputs, outputs, ends.python_blocks + removers)


def check_filter(channel: str, bandwidth: float, args: argparse.Namespace) -> None:
    """Refuses a shift that would move the signal out of a device's filter. A bandwidth of 0 is unknown."""
    # At four samples a symbol, the signal's main lobe is half the sample rate wide.
    needed = 2 * abs(args.lo_offset) + args.sample_rate / 2
    if args.lo_offset != 0 and 0 < bandwidth < needed:
        raise SettingError(
            f"{channel}: this --lo-offset needs a bandwidth of {needed:.12g} Hz, and the device's filter "
            f"has {bandwidth:.12g} Hz. Give a smaller offset or none"
        )


def shifted(graph: gr.top_block, ends: Ends, args: argparse.Namespace) -> Ends:
    """Keeps the signal on the carrier, for a device that is tuned `lo_offset` above it."""
    if args.lo_offset == 0:
        return ends
    print(
        "note: the LO offset moves the signal towards the edge of the device's filters; "
        "compare with a run that has none",
        file=sys.stderr,
    )
    ends = without_leaks(graph, ends, [0.0] * len(ends.outputs))
    step = 2 * math.pi * args.lo_offset / args.sample_rate
    down = [(blocks.rotator_cc(-step), 0) for _ in ends.inputs]
    up = [(blocks.rotator_cc(step), 0) for _ in ends.outputs]
    for source, sink in [*zip(down, ends.inputs, strict=True), *zip(ends.outputs, up, strict=True)]:
        graph.connect(source, sink)
    return Ends(down, up, ends.python_blocks)
