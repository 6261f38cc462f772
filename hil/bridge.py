#!/usr/bin/python3
"""The radio's side of a simolab link, as a GNU Radio flowgraph.

Samples come in over UDP, go through a back end, and return over UDP. The back end is GNU Radio's
own channel blocks or a device. It knows nothing of simolab's frames. docs/hil.md is the guide.
"""

from __future__ import annotations

import argparse
import os
import signal
import socket
import sys
from collections.abc import Callable
from concurrent import futures

from gnuradio import blocks, gr, network

from flowgraph.iio import iio_device
from flowgraph.models import channel_blocks, fading_blocks
from flowgraph.options import parse
from flowgraph.soapy import soapy_device
from flowgraph.streams import Ends
from flowgraph.uhd import uhd_device

SEQUENCE_HEADER = 1
START_TIMEOUT_S = 10
FAULT = 4
STOPS = (signal.SIGINT, signal.SIGTERM)

BACK_ENDS: dict[str, Callable[[gr.top_block, argparse.Namespace], Ends]] = {
    "channel": channel_blocks,
    "fading": fading_blocks,
    "uhd": uhd_device,
    "soapy": soapy_device,
    "iio": iio_device,
}


def reserve(port: int) -> socket.socket:
    """Binds the port as GNU Radio will, which cannot report a failure to do so."""
    holder = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        holder.bind(("", port))
    except OSError as error:
        holder.close()
        raise RuntimeError(
            f"UDP port {port} cannot be bound: {error.strerror}. End what holds it, or give another --port"
        ) from error
    return holder


def connect_link(graph: gr.top_block, ends: Ends, args: argparse.Namespace) -> None:
    """Puts the back end between the two UDP blocks."""
    item = gr.sizeof_gr_complex
    source = network.udp_source(item, 1, args.port, SEQUENCE_HEADER, args.payload_bytes, False, False, False)
    # An idle source otherwise sleeps for 250 ms.
    source.set_blkd_input_timer_value(1)
    sink = network.udp_sink(item, 1, *args.reply_to, SEQUENCE_HEADER, args.payload_bytes, True)
    # The UDP blocks break on vectors, so the channels share one stream.
    split = blocks.stream_to_streams(item, args.inputs)
    join = blocks.streams_to_stream(item, args.outputs)
    graph.connect(source, split)
    for index, port in enumerate(ends.inputs):
        graph.connect((split, index), port)
    for index, port in enumerate(ends.outputs):
        graph.connect(port, (join, index))
    graph.connect(join, sink)


def start(graph: gr.top_block) -> None:
    """Each block starts on its own thread, and GNU Radio waits for ever for one that fails there."""
    starting = futures.ThreadPoolExecutor(1).submit(graph.start)
    if not futures.wait([starting], START_TIMEOUT_S).done:
        raise RuntimeError(
            f"a stream or the UDP port did not open in {START_TIMEOUT_S} s; GNU Radio logs the cause above"
        )
    starting.result()


def catch_stops() -> int:
    """Returns a pipe that gets a byte on Ctrl-C or SIGTERM.

    Any thread may get the signal, and libraries start threads that do not block it, so `sigwait` can miss it.
    """
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    for stop in STOPS:
        signal.signal(stop, lambda *_: None)
    return reader


def main() -> int:
    """Runs the bridge until Ctrl-C or SIGTERM."""
    args = parse(sys.argv[1:])
    # Until the streams start, a signal ends the process at once, even inside a driver that hangs.
    for stop in STOPS:
        signal.signal(stop, signal.SIG_DFL)
    graph = gr.top_block("simolab bridge")
    try:
        # The port comes first, so that a second bridge cannot retune the device of a running one.
        with reserve(args.port):
            ends = BACK_ENDS[args.back_end](graph, args)
            connect_link(graph, ends, args)
        stopped = catch_stops()
        start(graph)
    except (RuntimeError, ValueError, IndexError, ImportError, OSError) as error:
        print(f"error: the bridge cannot start: {error}", file=sys.stderr, flush=True)
        # An orderly exit would wait for the threads of blocks that never started.
        os._exit(FAULT)
    print(f"listening on port {args.port}: streams {args.inputs} in and {args.outputs} out", flush=True)
    os.read(stopped, 1)
    graph.stop()
    graph.wait()
    return 0


if __name__ == "__main__":
    sys.exit(main())
