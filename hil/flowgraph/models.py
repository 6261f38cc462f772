"""Back ends made of GNU Radio's own channel blocks."""

from __future__ import annotations

import argparse

from gnuradio import analog, blocks, channels, gr

from .streams import Ends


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
