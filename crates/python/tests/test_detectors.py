"""A Python function as the detector, and the modulator and the emulator by themselves."""

import itertools

import numpy as np
import pytest
import simolab


def energy(y, design):
    """The paper's detector."""
    assert y.dtype == np.complex64 and y.shape[1] == design["antennas"]
    words = np.array(list(itertools.product(*(range(len(levels)) for levels in design["tx_levels_w"]))))
    gains = 10 ** (np.array(design["path_gains_db"]) / 10)
    sums = sum(
        np.array(levels)[words[:, user]] * gains[user] for user, levels in enumerate(design["tx_levels_w"])
    )
    return words[np.argsort(sums)][np.searchsorted(design["thresholds_w"], np.mean(abs(y) ** 2, axis=1))]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"link.users.0.order": 4, "link.users.1.path_gain": "-7 dB", "sweep": {"link.antennas": [8, 100]}},
        {"link.noise_power": "1 fW", "link.users": [{"power": "1 mW", "path_gain": "-100 dB", "count": 2}]},
        {"link.users.0.count": 4, "link.group_size": 2, "control.message_bits": 100},
        {"link.access": "tdma", "link.antennas": 4, "run.symbols": 2000},
        {
            "script": [
                {"at": "20 ms", "ramp": "1 ms", "set": {"link.users.0.path_gain": "-9 dB"}},
                {"at": "50 ms", "redesign": True},
            ]
        },
        {"run.mode": "realtime", "detector.pilot_interval": 50},
    ],
)
@pytest.mark.filterwarnings("ignore:the symbol rate")
def test_an_energy_detector_in_numpy_gives_the_built_in_counts(scenario, keys):
    keys = keys | {"budgets.sser": 0.5}
    ours, theirs = simolab.run(scenario, set=keys), simolab.run(scenario, set=keys, detector=energy)
    for own, other in zip(ours["points"], theirs["points"], strict=True):
        # The two round their sums differently, which can move a symbol that lies on a threshold.
        assert own["errors"]["symbol_errors"] > 100
        assert own["errors"]["symbol_errors"] == pytest.approx(other["errors"]["symbol_errors"], abs=2)
        assert own["errors"]["ci95"] == pytest.approx(other["errors"]["ci95"], rel=0.02)
        assert (
            own["verdict"] == other["verdict"] and "the detector `python`" in other["design"]["sser_ignores"]
        )


def test_it_gets_the_reports_design_and_with_memory_the_symbols_in_order(scenario):
    batches, designs = [], []

    def keep(y, design):
        batches.append(y)
        designs.append(design)
        return np.zeros((len(y), 2), bool)

    report = simolab.run(scenario, set={"run.symbols": 1e5}, detector=keep, detector_memory=500)
    assert designs[0] == designs[-1] == report["points"][0]["design"]
    y = np.concatenate(batches)
    noise = simolab.Emulator(scenario).propagate(np.zeros((len(y), 2)))
    # Where both users are off, the samples are the emulator's noise of that very symbol.
    assert np.mean(np.all(y == noise, axis=1)) == pytest.approx(0.25, abs=4 * np.sqrt(3 / 16 / 1e5))


def test_its_exception_comes_back_as_itself(scenario):
    mine = ZeroDivisionError("mine")

    def broken(y, design):
        raise mine

    with pytest.raises(ZeroDivisionError) as caught:
        simolab.run(scenario, set={"run.symbols": 1e14}, detector=broken)
    assert caught.value is mine and caught.traceback[-1].name == "broken"


@pytest.mark.parametrize(
    ("function", "keys", "cause"),
    [
        (lambda y, design: np.zeros(len(y), int), {}, "symbols x users"),
        (lambda y, design: np.zeros((2, len(y)), int), {}, "symbols x users"),
        (lambda y, design: None, {}, "None"),
        (lambda y, design: np.zeros((len(y), 2)), {}, "float64"),
        (lambda y, design: np.full((len(y), 2), 2), {}, r"\[2, 2\]"),
        (lambda y, design: np.full((len(y), 2), -1), {}, r"\[-1, -1\]"),
        ("energy", {}, "function"),
        (energy, {"run.estimator": "importance"}, "importance"),
        (energy, {"run.estimator": "direct"}, "direct"),
        (energy, {"link.scheme": "coherent"}, "coherent"),
        (energy, {"sweep": {"detector.kind": ["energy"]}}, "never uses"),
    ],
)
def test_what_cannot_work_is_a_clear_error(scenario, function, keys, cause):
    with pytest.raises(simolab.ScenarioError, match=cause):
        simolab.run(scenario, set=keys, detector=function)


def test_the_modulator_and_the_emulator_make_the_links_samples(scenario):
    scenario["link"]["users"][0]["order"] = 4
    modulator, emulator = simolab.Modulator(scenario), simolab.Emulator(scenario)
    levels = np.random.default_rng(1).integers(0, [4, 2], (50_000, 2))
    sent = modulator.modulate(levels)
    assert abs(sent[:, 0]) ** 2 == pytest.approx(
        np.array(modulator.design["tx_levels_w"][0])[levels[:, 0]], rel=1e-5
    )
    y = np.concatenate([emulator.propagate(part) for part in np.split(sent, [7, 30_000])])
    assert np.array_equal(y[100:200], emulator.propagate(np.asfortranarray(sent[100:200]), first_symbol=100))
    sser = emulator.design["sser"]
    wrong = np.any(energy(y, emulator.design) != levels, axis=1)
    assert wrong.mean() == pytest.approx(sser, abs=4 * np.sqrt(sser / len(y)))
    for call in [
        lambda: modulator.modulate([[4, 0]]),
        lambda: modulator.modulate([0, 1]),
        lambda: emulator.propagate([[np.nan, 0]]),
        lambda: emulator.propagate(sent, first_symbol=10**15),
    ]:
        with pytest.raises(simolab.ScenarioError):
            call()
