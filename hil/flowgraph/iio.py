"""The back end for an AD936x through libiio, such as the ADALM-Pluto."""

from __future__ import annotations

import argparse
import os

from gnuradio import gr

from . import libiio
from .offset import check_filter, shifted
from .settings import FREQUENCY, GAIN, RATE, Quantity, Range, Setting, SettingError, apply
from .streams import Ends, ports

PHY = "ad9361-phy"
TX_CORE = "cf-ad9361-dds-core-lpc"
RX_CORE = "cf-ad9361-lpc"
BUFFER_SAMPLES = 8192
# The chip's lowest rate, with its FIR filter. It states that only once the filter is loaded.
LEAST_CHIP_RATE = 520_834
# Some boards, such as the Pluto, can divide the chip's rate by this in their FPGA.
FPGA_RATIO = 8


def plain(name: str, quantity: Quantity, wanted: float, attribute: libiio.Attribute) -> Setting:
    """A setting that is one attribute. Frequencies must be written as whole numbers."""
    digits = 2 if quantity is GAIN else 0
    return Setting(
        name,
        quantity,
        wanted,
        ranges=attribute.ranges,
        write=lambda value: attribute.write(f"{value:.{digits}f}"),
        read=attribute.read,
    )


def rate_setting(board: libiio.Context, name: str, wanted: float, *, output: bool) -> Setting:
    """The rate of one direction's stream, which is the chip's or a fraction of it."""
    chip = board.attribute(PHY, "voltage0", "sampling_frequency", output=output)
    core = board.attribute(TX_CORE if output else RX_CORE, "voltage0", "sampling_frequency", output=output)
    divides = len(core.ranges()) > 1

    def ranges() -> list[Range]:
        least = LEAST_CHIP_RATE / (FPGA_RATIO if divides else 1)
        return [(least, most) for _, most in chip.ranges()]

    def write(rate: float) -> None:
        ratio = FPGA_RATIO if divides and rate < LEAST_CHIP_RATE else 1
        status = board.library.ad9361_set_bb_rate(board.device(PHY), round(rate * ratio))
        if status < 0:
            raise SettingError(f"{name}: the device refuses {rate:.12g} S/s: {os.strerror(-status)}")
        if divides:
            core.write(str(int(chip.read()) // ratio))

    return Setting(name, RATE, wanted, ranges, write, core.read if divides else chip.read)


def configure(board: libiio.Context, args: argparse.Namespace) -> None:
    """Sets the board and reads it back. The transmitter's gain goes first, since it is never off."""
    settings = []
    for channel in range(args.inputs):
        gain = board.attribute(PHY, f"voltage{channel}", "hardwaregain", output=True)
        settings.append(plain(f"TX {channel}", GAIN, args.tx_gain, gain))
    # A direction's channels share their rate and their oscillator.
    for name, oscillator, output in [("TX 0", "altvoltage1", True), ("RX 0", "altvoltage0", False)]:
        frequency = board.attribute(PHY, oscillator, "frequency", output=True)
        settings.append(rate_setting(board, name, args.sample_rate, output=output))
        settings.append(plain(name, FREQUENCY, args.frequency + args.lo_offset, frequency))
    for channel in range(args.outputs):
        mode = board.attribute(PHY, f"voltage{channel}", "gain_control_mode", output=False)
        mode.write("manual")
        if mode.words() != ["manual"]:
            raise SettingError(f"RX {channel}: the AGC stays on, and would erase the information")
        gain = board.attribute(PHY, f"voltage{channel}", "hardwaregain", output=False)
        settings.append(plain(f"RX {channel}", GAIN, args.rx_gain, gain))
    apply(settings)
    for name, output in [("TX 0", True), ("RX 0", False)]:
        if bandwidth := board.attribute(PHY, "voltage0", "rf_bandwidth", output=output).words():
            check_filter(name, float(bandwidth[0]), args)


def iio_device(graph: gr.top_block, args: argparse.Namespace) -> Ends:
    """Sets the board, and then hands it to gr-iio, whose sink opens its stream as soon as it is made."""
    from gnuradio import iio

    # USB allows one connection at a time. The board keeps its settings between two.
    with libiio.connect(args.device) as board:
        configure(board, args)
    sink = iio.fmcomms2_sink_fc32(args.device, [True] * 2 * args.inputs, BUFFER_SAMPLES, False)
    source = iio.fmcomms2_source_fc32(args.device, [True] * 2 * args.outputs, BUFFER_SAMPLES)
    for block in (sink, source):
        block.set_len_tag_key("")
    return shifted(graph, Ends(ports(sink, args.inputs), ports(source, args.outputs)), args)
