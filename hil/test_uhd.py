"""The uhd back end in GNU Radio's scheduler, with mocks in place of gr-uhd's two blocks.

They follow a reading of gr-uhd's source, so this shows what the bridge asks for, not that a USRP obeys.
"""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

from flowgraph.options import parse
from flowgraph.settings import SettingError
from flowgraph.uhd import uhd_device

SAMPLES = 50_000


def span(low, high):
    return SimpleNamespace(start=lambda: low, stop=lambda: high)


class Usrp(gr.hier_block2):
    """Like UHD, it rounds a rate and clips a gain without failing."""

    def __init__(self, inputs, outputs):
        item = gr.sizeof_gr_complex
        signatures = [gr.io_signature(count, count, item) for count in (inputs, outputs)]
        super().__init__("usrp", *signatures)
        self.rate = 1e6
        self.gains = {}
        self.frequencies = {}
        self.agc = {}

    def get_samp_rates(self):
        return span(2e5, 5e7)

    def set_samp_rate(self, rate):
        self.rate = 1e8 / round(1e8 / rate)

    def get_samp_rate(self):
        return self.rate

    def get_freq_range(self, channel):
        return span(7e7, 6e9)

    def set_center_freq(self, request, channel):
        self.frequencies[channel] = request[0]
        return SimpleNamespace(actual_rf_freq=sum(request))

    def get_center_freq(self, channel):
        return self.frequencies[channel]

    def get_gain_range(self, channel):
        return span(0, 76)

    def set_gain(self, gain, channel):
        self.gains[channel] = min(max(gain, 0), 76)

    def get_gain(self, channel):
        return self.gains[channel]

    def set_rx_agc(self, on, channel):
        self.agc[channel] = on


def run(sent, heard, *flags):
    """Feeds two channels in. Returns the two mocks, what the sink got, and what came out of the back end."""
    sink = Usrp(2, 0)
    source = Usrp(0, 2)
    transmitted = [blocks.vector_sink_c() for _ in sent]
    returned = [blocks.vector_sink_c() for _ in heard]
    driver = mock.Mock(tune_request=lambda *request: request)
    driver.usrp_sink.return_value = sink
    driver.usrp_source.return_value = source
    args = parse(["uhd", "--inputs=2", "--frequency=2.4e9", "--tx-gain=5", "--sample-rate=1e6", *flags])
    graph = gr.top_block()
    with mock.patch("gnuradio.uhd", driver, create=True):
        ends = uhd_device(graph, args)
    for channel in range(2):
        sink.connect((sink, channel), transmitted[channel])
        source.connect(blocks.vector_source_c(heard[channel].tolist()), (source, channel))
        graph.connect(blocks.vector_source_c(sent[channel].tolist()), ends.inputs[channel])
        graph.connect(ends.outputs[channel], returned[channel])
    graph.run()
    return SimpleNamespace(sink=sink, source=source, transmitted=transmitted, returned=returned)


def signals():
    return np.random.default_rng(1).normal(0, 0.05, (2, 2 * SAMPLES)).astype(np.float32).view(np.complex64)


def test_two_channels_start_as_one_burst_with_no_time():
    sent = signals()
    result = run(sent, sent)
    tags = [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in result.transmitted[0].tags()]
    assert tags == [(0, "tx_sob", True)]
    assert np.array_equal([each.data() for each in result.transmitted], sent)
    assert np.array_equal([each.data() for each in result.returned], sent)
    assert result.sink.gains == {0: 5, 1: 5}
    assert result.source.agc == {0: False, 1: False}


@pytest.mark.parametrize("lo_offset", [250e3, -123_456.7])
def test_the_tone_that_an_lo_offset_leaves_is_removed(lo_offset):
    sent = signals()
    leak = 0.05j * np.exp(2j * np.pi * lo_offset / 1e6 * np.arange(SAMPLES))
    result = run(sent, sent + leak, f"--lo-offset={lo_offset}")
    residue = np.array([each.data() for each in result.returned]) - sent
    # A mean over n samples keeps 1/n of the signal's power, which is twice the leak's.
    assert np.mean(abs(residue[:, SAMPLES // 2 :]) ** 2) < 1e-3 * 0.05**2


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--tx-gain=80", "TX 0: a gain of 80 dB is outside"),
        ("--rx-gain=-1", "RX 0: a gain of -1 dB is outside"),
        ("--frequency=7e9", "a frequency of 7000000000 Hz is outside"),
        ("--sample-rate=1e5", "a sample rate of 100000 S/s is outside"),
        ("--sample-rate=1486875", "but the device has 1492537"),
    ],
)
def test_a_setting_that_the_usrp_would_change_is_refused(flag, cause):
    with pytest.raises(SettingError, match=cause):
        run(signals(), signals(), flag)
