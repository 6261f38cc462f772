"""The bridge's command line."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence

DESCRIPTION = "The radio's side of a simolab link, as a GNU Radio flowgraph. docs/hil.md is the guide."
MODELS = ("channel", "fading")
DEVICES = ("uhd", "soapy", "iio")
# The AD936x attenuates in steps from its full power, so its gain is never positive.
IIO_MAX_ATTENUATION_DB = 89.75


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
    parser = argparse.ArgumentParser(description=DESCRIPTION, allow_abbrev=False)
    parser.add_argument("back_end", choices=[*MODELS, *DEVICES])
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
    device.add_argument(
        "--lo-offset", type=finite, default=0.0, help="in Hz above the carrier; none by default"
    )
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
        # A shift by more would wrap around, and put the signal on another carrier.
        if args.back_end != "uhd" and abs(args.lo_offset) >= args.sample_rate / 2:
            parser.error(f"--lo-offset must be within half of --sample-rate for {args.back_end}")
    return args
