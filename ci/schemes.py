"""Draws docs/schemes.svg: what each scheme needs, against the channel's coherence and the oscillators."""

import json
import math
import subprocess

import matplotlib.pyplot as plt

SCENARIO = "testbed-configs/three-schemes.yaml"
COHERENCES = [1, 4, 16, 64, 128, 256, 1024]
# Each oscillator is also off by up to 20 times its linewidth.
LINEWIDTHS_HZ = [1, 10, 100, 1000, 2500]
ENERGY = "energy (the paper's)"
COLOURS = ["#0072b2", "#009e73", "#d55e00", "#cc79a7"]

# The fewest antennas, and the cycle in milliseconds. Both are NaN where no array is enough.
Need = tuple[float, float]
Curves = dict[str, dict[int, Need]]


def need(target: float, *keys: str) -> Need:
    flags = [f"--set={key}" for key in ["sweep=null", "run.estimator=waveform", *keys]]
    command = ["simolab", "design", SCENARIO, "--json", f"--target-per={target}", *flags]
    report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    sizing = report["points"][0]["design"]["dimensioning"]["sizings"][0]
    antennas = sizing["worst_user"].get("fewest")
    found = (antennas, 1e3 * sizing["min_cycle_time_s"]) if antennas else (math.nan, math.nan)
    print(target, *keys, found, flush=True)
    return found


def by_coherence() -> Curves:
    def curve(scheme: str, shortest: int, antennas: int, *more: str) -> dict[int, Need]:
        keys = [f"link.scheme={scheme}", f"link.antennas={antennas}", *more]
        held = [symbols for symbols in COHERENCES if symbols >= shortest]
        return {symbols: need(1e-9, *keys, f"channel.coherence_symbols={symbols}") for symbols in held}

    return {
        ENERGY: curve("energy", 1, 768),
        "block": curve("block", 64, 24),
        "coherent, BPSK": curve("coherent", 4, 8),
        "coherent, QPSK": curve("coherent", 4, 12, "link.users.0.order=4", "link.users.1.order=4"),
    }


def by_oscillators() -> Curves:
    def curve(*keys: str) -> dict[int, Need]:
        def faults(hertz: int) -> str:
            return f"impairments={{linewidth: {hertz} Hz, frequency_offset: {20 * hertz} Hz}}"

        return {hertz: need(1e-3, *keys, faults(hertz)) for hertz in LINEWIDTHS_HZ}

    held = "channel.coherence_symbols=256"
    coherent = ["link.scheme=coherent", "link.antennas=4", held]
    tracking = "detector.phase_tracking=true"
    return {
        ENERGY: curve("link.antennas=384", held),
        "block": curve("link.scheme=block", "link.antennas=10", held),
        "coherent BPSK, blocks of 32": curve(*coherent, "link.block_symbols=32"),
        "the same, tracking the phase": curve(*coherent, "link.block_symbols=32", tracking),
    }


def main() -> None:
    columns = [
        ("Packets at 1e-9, clean oscillators", "Coherence length (symbols)", by_coherence()),
        ("Packets at 1e-3, coherence of 256", "Linewidth (Hz), with 20 times the offset", by_oscillators()),
    ]
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "simolab", "font.size": 9})
    figure, axes = plt.subplots(2, 2, sharex="col", sharey="row", figsize=(9, 6), layout="constrained")
    for (top, bottom), (title, across, curves) in zip(axes.T, columns, strict=True):
        for place, (name, curve) in enumerate(curves.items()):
            antennas, cycles = zip(*curve.values(), strict=True)
            style = {
                "color": COLOURS[place],
                "marker": "osD^"[place],
                "markersize": 9 - place,
                "mfc": "none",
            }
            top.loglog(list(curve), antennas, label=name, **style)
            bottom.semilogx(list(curve), cycles, **style)
        top.set_title(title)
        top.legend(loc="center left", bbox_to_anchor=(0, 0.56), frameon=False)
        bottom.set_xlabel(across)
    axes[0, 0].set_ylabel("Antennas for the worst user")
    axes[1, 0].set(ylabel="Cycle (ms)", ylim=(0, 3))
    for panel in axes.flat:
        panel.grid(alpha=0.3)
    figure.savefig("docs/schemes.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
