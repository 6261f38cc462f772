"""The CSV, the latency log and the schema, as third-party software reads them."""

import json
import subprocess

import jsonschema
import pandas as pd
import pytest
import yaml
from conftest import ROOT
from hdrh.histogram import HdrHistogram
from hdrh.log import HistogramLogReader

PERCENTILES = {"p50": 50, "p90": 90, "p99": 99, "p999": 99.9, "max": 100}


def test_pandas_reads_a_sweep(results):
    name = '=1+1,"a";\n@b'
    out, report = results("serm-vs-med", "run.symbols=2e4", f"name={json.dumps(name)}")
    table = pd.read_csv(out / "results.csv", float_precision="round_trip")
    assert len(table) == 30 and set(table.scenario) == {"'" + name}
    assert list(table["link.users.0.path_gain"].unique()) == [-20, -10, 0]
    assert set(table["link.users.0.path_gain.unit"]) == {"dB"}
    for row, point in zip(table.to_dict("records"), report["points"], strict=True):
        errors, design = point["errors"], point["design"]
        assert (row["link.antennas"], row["design.method"]) == (design["antennas"], design["method"])
        assert (row["symbol_errors"], row["sser"]) == (errors["symbol_errors"], errors["sser"])
        assert [row["ci95_low"], row["ci95_high"]] == errors["ci95"]
        assert row["theory_log10_sser"] == design["log10_sser"]


def test_every_column_of_every_table_gets_values(results):
    out, report = results("crane-blockage", "run.mode=realtime")
    tables = {path.stem: pd.read_csv(path) for path in out.glob("*.csv")}
    rows = {"results": 1, "users": 2, "segments": 6, "timeline": 200, "latency": 7, "budgets": 5}
    assert {name: len(table) for name, table in tables.items()} == rows
    empty = [column for table in tables.values() for column in table if table[column].isna().all()]
    # Only importance sampling and dimensioning fill these.
    assert empty == ["effective_sample_size", "min_antennas"]
    errors = report["points"][0]["errors"]["symbol_errors"]
    assert tables["segments"].symbol_errors.sum() == tables["timeline"].symbol_errors.sum() == errors


def test_the_table_of_a_design_has_the_fewest_antennas(tmp_path):
    scenario = ROOT / "testbed-configs/quickstart.yaml"
    command = ["simolab", "design", scenario, "--target-sser=1e-6", "--out", tmp_path, "--json"]
    fewest = json.loads(subprocess.check_output(command))["points"][0]["design"]["min_antennas"]
    assert list(pd.read_csv(tmp_path / "results.csv").min_antennas) == [fewest]


def assert_percentiles(histogram, latency):
    """With 10,000 frames every rank is whole. The libraries round other ranks differently."""
    assert histogram.get_total_count() == latency["count"] == 10_000
    assert {key: histogram.get_value_at_percentile(at) for key, at in PERCENTILES.items()} == {
        key: latency[key] for key in PERCENTILES
    }


def test_an_independent_reader_gets_our_percentiles(results):
    out, report = results("quickstart", "run.symbols=320_000")
    point = report["points"][0]
    reader = HistogramLogReader(str(out / "latency.hlog"), HdrHistogram(1, 86_400 * 10**9, 3))
    assert_percentiles(reader.get_next_interval_histogram(), point["latency_ns"])

    # This reader passes over tagged lines, but decodes them when they are handed to it.
    lines = [line.split(",") for line in (out / "latency.hlog").read_text().splitlines()]
    tagged = {line[0]: HdrHistogram.decode(line[-1]) for line in lines if line[0].startswith("Tag=")}
    assert len(tagged) == 6
    for stage in point["stages"]:
        for part in ["waiting", "computing"]:
            assert_percentiles(tagged[f"Tag={stage['name']}-{part}"], stage[f"{part}_ns"])


@pytest.fixture(scope="module")
def schema():
    schema = json.loads(subprocess.check_output(["simolab", "schema"]))
    jsonschema.Draft7Validator.check_schema(schema)
    return schema


def test_the_schema_accepts_every_shipped_scenario_as_written_and_as_resolved(schema):
    paths = sorted(ROOT.glob("testbed-configs/*.yaml"))
    assert len(paths) >= 12
    for path in paths:
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
        resolved = json.loads(subprocess.check_output(["simolab", "design", path, "--json"]))["scenario"]
        jsonschema.validate(resolved, schema)


@pytest.mark.parametrize(
    ("old", "new", "is_valid"),
    [
        ("400_000", "'4e5'", True),
        ("25 dBm", "25dbm", True),
        ("5 ms", "5000µs", True),
        ("seed: 1", "x-shared: [1]\nchannel:\nscript:", True),
        ("antennas", "antenas", False),
        ("10 mW", "10", False),
        ("10 mW", "10 ms", False),
        ("400_000", "many", False),
        ("method: serm", "method: best", False),
        ("seed: 1", "sweep: {seed: {from: 1, upto: 2}}", False),
    ],
)
def test_the_schema_and_the_reader_agree(schema, tmp_path, old, new, is_valid):
    text = (ROOT / "testbed-configs/quickstart.yaml").read_text()
    assert old in text
    (tmp_path / "s.yaml").write_text(text.replace(old, new))
    assert jsonschema.Draft7Validator(schema).is_valid(yaml.safe_load(text.replace(old, new))) == is_valid
    assert subprocess.run(["simolab", "check", tmp_path / "s.yaml"]).returncode == (0 if is_valid else 2)


def test_the_docs_name_every_key(schema):
    page = (ROOT / "docs/keys.md").read_text()
    keys = [
        key for section in [schema, *schema["definitions"].values()] for key in section.get("properties", [])
    ]
    assert len(keys) > 100 and [key for key in keys if f"{key}`" not in page] == []
