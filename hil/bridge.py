#!/usr/bin/python3
"""The radio's side of a simolab link, as a GNU Radio flowgraph.

Samples come in over UDP, go through a back end, and return over UDP. The back end is GNU Radio's
own channel blocks or a device. It knows nothing of simolab's frames. docs/hil.md is the guide.
"""

from __future__ import annotations

import argparse
import math
import signal
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio import analog, blocks, channels, gr, network

SEQUENCE_HEADER = 1
# The AD936x attenuates in steps from its full power, so its gain is never positive.
IIO_MAX_ATTENUATION_DB = 89.75

Port = tuple[Any, int]


@dataclass
class Ends:
    """Where each stream enters the back end, and where each leaves it."""

    inputs: list[Port]
    outputs: list[Port]


def channel_blocks(graph: gr.top_block, args: argparse.Namespace) -> Ends:
    """A cable for each channel: gain, noise, a frequency offset and clock drift."""
    del graph
    models = [
        channels.channel_model(
            noise_voltage=args.noise_voltage,
            frequency_offset=args.frequency_offset,
            epsilon=1 / (1 + args.drift_ppm * 1e-6),
            taps=[complex(10 ** (args.gain_db / 20))],
            noise_seed=args.seed + channel,
        )
        for channel in range(args.inputs)
    ]
    ports = [(model, 0) for model in models]
    return Ends(ports, ports)


def fading_blocks(graph: gr.top_block, args: argparse.Namespace) -> Ends:
    """The air: a Rayleigh path from each input to each output, and noise at each output."""
    gains = [blocks.multiply_const_cc(10 ** (args.gain_db / 20)) for _ in range(args.inputs)]
    antennas = [blocks.add_cc() for _ in range(args.outputs)]
    for index, antenna in enumerate(antennas):
        # Paths with one seed would fade together.
        first_seed = 1000 * args.seed + index * (args.inputs + 1)
        for user, gain in enumerate(gains):
            path = channels.fading_model(8, args.doppler, False, 0, first_seed + user)
            graph.connect(gain, path, (antenna, user))
        noise = analog.noise_source_c(analog.GR_GAUSSIAN, args.noise_voltage, first_seed + args.inputs)
        graph.connect(noise, (antenna, args.inputs))
    return Ends([(gain, 0) for gain in gains], [(antenna, 0) for antenna in antennas])


def device_ends(sink: Any, source: Any, args: argparse.Namespace) -> Ends:
    """One port of the device's two blocks for each stream."""
    return Ends([(sink, i) for i in range(args.inputs)], [(source, i) for i in range(args.outputs)])


def shifted(graph: gr.top_block, ends: Ends, args: argparse.Namespace) -> Ends:
    """Moves the signal off a local oscillator that is tuned `lo_offset` above the carrier.

    The two oscillators' leakage then lies outside the signal, where a high-pass filter in the device
    cannot take part of the signal with it.
    """
    step = 2 * math.pi * args.lo_offset / args.sample_rate
    down = [(blocks.rotator_cc(-step), 0) for _ in ends.inputs]
    up = [(blocks.rotator_cc(step), 0) for _ in ends.outputs]
    for source, sink in [*zip(down, ends.inputs, strict=True), *zip(ends.outputs, up, strict=True)]:
        graph.connect(source, sink)
    return Ends(down, up)


def uhd_device(graph: gr.top_block, args: argparse.Namespace) -> Ends:
    """A USRP, which makes the LO offset in its own converters."""
    from gnuradio import uhd

    del graph
    sink = uhd.usrp_sink(args.device, uhd.stream_args("fc32", channels=list(range(args.inputs))), "")
    source = uhd.usrp_source(args.device, uhd.stream_args("fc32", channels=list(range(args.outputs))))
    for block, count, gain in [(sink, args.inputs, args.tx_gain), (source, args.outputs, args.rx_gain)]:
        block.set_samp_rate(args.sample_rate)
        for channel in range(count):
            block.set_center_freq(uhd.tune_request(args.frequency, args.lo_offset), channel)
            block.set_gain(gain, channel)
    for channel in range(args.outputs):
        try:
            source.set_rx_agc(False, channel)
        except RuntimeError as error:
            print(f"note: this USRP has no AGC to switch off ({error})", file=sys.stderr)
    return device_ends(sink, source, args)


def soapy_device(graph: gr.top_block, args: argparse.Namespace) -> Ends:
    """Any device with a SoapySDR driver."""
    from gnuradio import soapy

    sink = soapy.sink(args.device, "fc32", args.inputs, "", "", [""], [""])
    source = soapy.source(args.device, "fc32", args.outputs, "", "", [""], [""])
    for channel in range(args.outputs):
        if source.has_gain_mode(channel):
            source.set_gain_mode(channel, False)
    for block, count, gain in [(sink, args.inputs, args.tx_gain), (source, args.outputs, args.rx_gain)]:
        for channel in range(count):
            block.set_sample_rate(channel, args.sample_rate)
            block.set_frequency(channel, args.frequency + args.lo_offset)
            block.set_gain(channel, gain)
    return shifted(graph, device_ends(sink, source, args), args)


def iio_device(graph: gr.top_block, args: argparse.Namespace) -> Ends:
    """An AD936x through libiio, such as the ADALM-Pluto."""
    from gnuradio import iio

    sink = iio.fmcomms2_sink_fc32(args.device, [True] * 2 * args.inputs, 8192, False)
    source = iio.fmcomms2_source_fc32(args.device, [True] * 2 * args.outputs, 8192)
    for block in (sink, source):
        block.set_len_tag_key("")
        block.set_samplerate(round(args.sample_rate))
        block.set_frequency(round(args.frequency + args.lo_offset))
    for channel in range(args.inputs):
        sink.set_attenuation(channel, -args.tx_gain)
    for channel in range(args.outputs):
        source.set_gain_mode(channel, "manual")
        source.set_gain(channel, args.rx_gain)
    return shifted(graph, device_ends(sink, source, args), args)


BackEnd = Callable[[gr.top_block, argparse.Namespace], Ends]
DEVICES: dict[str, BackEnd] = {"uhd": uhd_device, "soapy": soapy_device, "iio": iio_device}
BACK_ENDS: dict[str, BackEnd] = {"channel": channel_blocks, "fading": fading_blocks, **DEVICES}


def build(args: argparse.Namespace) -> gr.top_block:
    """The whole flowgraph, not yet started."""
    graph = gr.top_block("simolab bridge")
    ends = BACK_ENDS[args.back_end](graph, args)
    item = gr.sizeof_gr_complex
    source = network.udp_source(item, 1, args.port, SEQUENCE_HEADER, args.payload_bytes, False, False, False)
    # An idle source otherwise sleeps for 250 ms.
    source.set_blkd_input_timer_value(1)
    sink = network.udp_sink(item, 1, *args.reply_to, SEQUENCE_HEADER, args.payload_bytes, True)
    # The UDP blocks break on vectors, so the channels share one stream.
    split, join = blocks.deinterleave(item), blocks.interleave(item)
    graph.connect(source, split)
    for index, port in enumerate(ends.inputs):
        graph.connect((split, index), port)
    for index, port in enumerate(ends.outputs):
        graph.connect(port, (join, index))
    graph.connect(join, sink)
    return graph


def finite(text: str) -> float:
    """A number that is neither infinite nor NaN."""
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def udp_port(text: str) -> int:
    """A port from 1 to 65535."""
    if not 0 < (value := int(text)) < 65536:
        raise ValueError(text)
    return value


def host_and_port(text: str) -> tuple[str, int]:
    """HOST:PORT."""
    host, port = text.rsplit(":", 1)
    return host, udp_port(port)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Reads and checks the command line."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("back_end", choices=BACK_ENDS)
    link = parser.add_argument_group("the link; `simolab check SCENARIO` prints these values")
    link.add_argument("--port", type=udp_port, default=52001, help="bound on every address")
    link.add_argument("--reply-to", type=host_and_port, default="127.0.0.1:52002", metavar="HOST:PORT")
    link.add_argument("--inputs", type=int, default=1, help="streams from simolab")
    link.add_argument("--outputs", type=int, help="streams to simolab; as many as the inputs by default")
    link.add_argument("--payload-bytes", type=int, default=1472)
    model = parser.add_argument_group("the channel and fading back ends")
    model.add_argument("--gain-db", type=finite, default=-6.0)
    model.add_argument("--noise-voltage", type=finite, default=1e-4, help="RMS, with full scale at 1")
    model.add_argument("--seed", type=int, default=1)
    model.add_argument("--frequency-offset", type=finite, default=0.0, help="channel: cycles a sample")
    model.add_argument("--drift-ppm", type=finite, default=0.0, help="channel: how fast the receiver runs")
    model.add_argument("--doppler", type=finite, default=0.05, help="fading: cycles a sample")
    device = parser.add_argument_group("the uhd, soapy and iio back ends")
    device.add_argument("--device", default="", help="the driver's address, arguments or URI")
    device.add_argument("--frequency", type=finite, help="the carrier in Hz")
    device.add_argument("--tx-gain", type=finite, help="in dB; from -89.75 to 0 for iio")
    device.add_argument("--rx-gain", type=finite, default=0.0, help="in dB, fixed")
    device.add_argument("--sample-rate", type=finite, help="in samples a second")
    device.add_argument("--lo-offset", type=finite, help="in Hz; a quarter of the sample rate by default")
    args = parser.parse_args(arguments)

    if args.outputs is None:
        args.outputs = args.inputs
    if min(args.inputs, args.outputs) < 1 or (args.back_end == "channel" and args.outputs != args.inputs):
        parser.error("give at least one input and output, and as many of each for the channel back end")
    if args.payload_bytes % 8 or not 64 <= args.payload_bytes <= 65504:
        parser.error("--payload-bytes is a multiple of 8 from 64 to 65504")
    if args.back_end in DEVICES:
        if None in (args.frequency, args.tx_gain, args.sample_rate):
            parser.error("a device transmits only when given --frequency, --tx-gain and --sample-rate")
        if min(args.frequency, args.sample_rate) <= 0:
            parser.error("--frequency and --sample-rate must be positive")
        if args.back_end == "iio" and not -IIO_MAX_ATTENUATION_DB <= args.tx_gain <= 0:
            parser.error(f"--tx-gain is from -{IIO_MAX_ATTENUATION_DB} to 0 dB for iio")
        if args.lo_offset is None:
            args.lo_offset = args.sample_rate / 4
    return args


def main() -> int:
    """Runs the bridge until Ctrl-C or SIGTERM."""
    args = parse(sys.argv[1:])
    stops = {signal.SIGINT, signal.SIGTERM}
    # Blocked before GNU Radio starts its threads, so that only sigwait gets them.
    signal.pthread_sigmask(signal.SIG_BLOCK, stops)
    try:
        graph = build(args)
        graph.start()
    except (RuntimeError, ValueError) as error:
        print(f"error: the bridge cannot start: {error}", file=sys.stderr)
        return 4
    print(f"listening on port {args.port}: streams {args.inputs} in and {args.outputs} out", flush=True)
    signal.sigwait(stops)
    graph.stop()
    graph.wait()
    return 0


if __name__ == "__main__":
    sys.exit(main())
