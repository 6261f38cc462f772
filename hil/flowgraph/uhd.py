"""The back end for a USRP. It has met neither a device nor the real gr-uhd blocks."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .offset import Samples, without_leaks
from .settings import FREQUENCY, GAIN, RATE, Range, Setting, apply
from .streams import Ends, ports


class UntimedStart(gr.sync_block):  # type: ignore[misc]
    """Marks the first sample as the start of a burst that has no time.

    With several channels, gr-uhd stamps each packet as if samples had flowed since just after the
    flowgraph started, and a USRP drops late packets. So nothing would be sent if simolab started later, or
    after any underrun. A `tx_sob` tag with no `tx_time` ends the stamping for good.
    """

    def __init__(self) -> None:
        super().__init__("untimed start", [np.complex64], [np.complex64])

    def work(self, input_items: Sequence[Samples], output_items: Sequence[Samples]) -> int:
        """Called by GNU Radio."""
        if self.nitems_written(0) == 0:
            self.add_item_tag(0, 0, pmt.intern("tx_sob"), pmt.PMT_T)
        count = len(output_items[0])
        output_items[0][:] = input_items[0][:count]
        return count


def bounds(span: Any) -> list[Range]:
    """The two ends of a UHD range. Reading back finds a value in one of its gaps."""
    return [(span.start(), span.stop())]


class Channel:
    """One channel of the sink or the source."""

    def __init__(self, block: Any, side: str, index: int, args: argparse.Namespace) -> None:
        self.block = block
        self.name = f"{side} {index}"
        self.index = index
        self.args = args
        self.oscillator_hz = 0.0

    def tune(self, frequency: float) -> None:
        """The USRP makes the LO offset in its own converters."""
        from gnuradio import uhd

        request = uhd.tune_request(frequency, self.args.lo_offset)
        self.oscillator_hz = self.block.set_center_freq(request, self.index).actual_rf_freq

    def leak_cycles(self) -> float:
        """Where the oscillator lies in the samples, in cycles a sample."""
        offset = self.oscillator_hz - self.block.get_center_freq(self.index)
        return float(offset / self.block.get_samp_rate())

    def settings(self, gain: float) -> list[Setting]:
        """The rate, frequency and gain."""
        block = self.block
        return [
            Setting(
                self.name,
                RATE,
                self.args.sample_rate,
                ranges=lambda: bounds(block.get_samp_rates()),
                write=block.set_samp_rate,
                read=block.get_samp_rate,
            ),
            Setting(
                self.name,
                FREQUENCY,
                self.args.frequency,
                ranges=lambda: bounds(block.get_freq_range(self.index)),
                write=self.tune,
                read=lambda: block.get_center_freq(self.index),
            ),
            Setting(
                self.name,
                GAIN,
                gain,
                ranges=lambda: bounds(block.get_gain_range(self.index)),
                write=lambda value: block.set_gain(value, self.index),
                read=lambda: block.get_gain(self.index),
            ),
        ]


def uhd_device(graph: gr.top_block, args: argparse.Namespace) -> Ends:
    """Opens and sets the device. Its streams open only when the flowgraph starts."""
    from gnuradio import uhd

    sink = uhd.usrp_sink(args.device, uhd.stream_args("fc32", channels=list(range(args.inputs))), "")
    source = uhd.usrp_source(args.device, uhd.stream_args("fc32", channels=list(range(args.outputs))))
    # Some USRPs choose their master clock from this, and only then offer the rate.
    sink.set_samp_rate(args.sample_rate)
    receivers = [Channel(source, "RX", index, args) for index in range(args.outputs)]
    settings = []
    for index in range(args.inputs):
        settings += Channel(sink, "TX", index, args).settings(args.tx_gain)
    for receiver in receivers:
        try:
            source.set_rx_agc(False, receiver.index)
        except RuntimeError as error:
            print(f"note: this USRP has no AGC to switch off ({error})", file=sys.stderr)
        settings += receiver.settings(args.rx_gain)
    apply(settings)

    ends = Ends(ports(sink, args.inputs), ports(source, args.outputs))
    if args.inputs > 1:
        # gr-uhd reads the tags of its first input only.
        start = UntimedStart()
        graph.connect(start, ends.inputs[0])
        ends.inputs[0] = (start, 0)
        ends.python_blocks.append(start)
    if args.lo_offset == 0:
        return ends
    return without_leaks(graph, ends, [receiver.leak_cycles() for receiver in receivers])
