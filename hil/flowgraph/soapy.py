"""The back end for any device with a SoapySDR driver."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from typing import Any

from gnuradio import blocks, gr

from .offset import check_filter, shifted
from .settings import FREQUENCY, GAIN, RATE, Range, Setting, SettingError, apply
from .streams import Ends, Port, ports


def bounds(ranges: Iterable[Any]) -> list[Range]:
    """SoapySDR's ranges as pairs."""
    return [(each.minimum(), each.maximum()) for each in ranges]


def channel_settings(
    block: Any, side: str, channel: int, gain: float, args: argparse.Namespace
) -> list[Setting]:
    """The rate, frequency and gain of one channel."""
    name = f"{side} {channel}"
    return [
        Setting(
            name,
            RATE,
            args.sample_rate,
            ranges=lambda: bounds(block.get_sample_rate_range(channel)),
            write=lambda value: block.set_sample_rate(channel, value),
            read=lambda: block.get_sample_rate(channel),
        ),
        Setting(
            name,
            FREQUENCY,
            args.frequency + args.lo_offset,
            ranges=lambda: bounds(block.get_frequency_range(channel)),
            write=lambda value: block.set_frequency(channel, value),
            read=lambda: block.get_frequency(channel),
        ),
        Setting(
            name,
            GAIN,
            gain,
            ranges=lambda: bounds([block.get_gain_range(channel)]),
            write=lambda value: block.set_gain(channel, value),
            read=lambda: block.get_gain(channel),
        ),
    ]


def in_step(graph: gr.top_block, sink: Any, count: int) -> list[Port]:
    """Ports in front of the sink that release all channels' samples together.

    gr-soapy's sink takes as many samples from every input as its first one has, whether or not they are
    there yet. So one block must write them all, and publish them only when it has.
    """
    if count == 1:
        return ports(sink, 1)
    gather = blocks.streams_to_vector(gr.sizeof_gr_complex, count)
    release = blocks.vector_to_streams(gr.sizeof_gr_complex, count)
    graph.connect(gather, release)
    for channel in range(count):
        graph.connect((release, channel), (sink, channel))
    return ports(gather, count)


def soapy_device(graph: gr.top_block, args: argparse.Namespace) -> Ends:
    """Opens and sets the device. Its streams open only when the flowgraph starts."""
    from gnuradio import soapy

    sink = soapy.sink(args.device, "fc32", args.inputs, "", "", [""], [""])
    source = soapy.source(args.device, "fc32", args.outputs, "", "", [""], [""])
    settings = []
    for channel in range(args.inputs):
        settings += channel_settings(sink, "TX", channel, args.tx_gain, args)
    for channel in range(args.outputs):
        if source.has_gain_mode(channel):
            source.set_gain_mode(channel, False)
            if source.get_gain_mode(channel):
                raise SettingError(f"RX {channel}: the AGC stays on, and would erase the information")
        settings += channel_settings(source, "RX", channel, args.rx_gain, args)
    apply(settings)
    for block, side, count in [(sink, "TX", args.inputs), (source, "RX", args.outputs)]:
        for channel in range(count):
            check_filter(f"{side} {channel}", block.get_bandwidth(channel), args)
    return shifted(graph, Ends(in_step(graph, sink, args.inputs), ports(source, args.outputs)), args)
