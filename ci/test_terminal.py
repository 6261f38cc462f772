"""What a run shows on a terminal."""

import contextlib
import os
import pty
import re
import subprocess

from conftest import ROOT

COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def on_terminal(name, *flags, **environment):
    ours, theirs = pty.openpty()
    command = ["timeout", "120", "simolab", "run", ROOT / f"testbed-configs/{name}.yaml", *flags]
    environment = {"PATH": os.environ["PATH"], "TERM": "xterm", **environment}
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        # Reading fails when the last writer has left.
        with contextlib.suppress(OSError):
            while part := os.read(ours, 65536):
                shown += part
    os.close(ours)
    return shown.decode()


def test_a_real_time_run_shows_its_gauges_in_colour_unless_asked_not_to():
    shown = on_terminal("quickstart")
    gauges = re.findall(r"rate [\d.]+ kHz +SSER (\S+) +latency [\d.]+ [um]s\s+rings +\d+% full", shown)
    assert len(set(gauges)) > 1 and COLOUR.search(shown) and "radio" not in shown
    plain = on_terminal("quickstart", NO_COLOR="1")
    assert "rings" in plain and "Verdict" in plain and not COLOUR.search(plain)


def test_the_radios_lock_is_shown():
    assert "radio locked" in on_terminal("hil-conducted", "--with-radio", "--set=run.symbols=1e4")
    silent = on_terminal("hil-conducted", "--set=radio.timeout=1s")
    assert "radio NOT LOCKED" in silent and "radio locked" not in silent
