"""The schema that editors use agrees with the loader."""

import json
import re
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from hybridload import InputError
from hybridload.cli.main import parse
from hybridload.config import load_experiment, parse_assignment

ROOT = Path(__file__).parents[2]
FORMS = """
models: H2,EST
years: 2007,2008
series: [1, 0042, north]
name: 2024
extends: best
load_delay: 2h
weather: day-ahead
issue_time: 9:00
updates: 06:00, 12:00
start: 1 March 2009
guard: no
grid: {hybrid.standardise: [true, false]}
custom: {mine: {use: mine.py:Mine, per_slot: false, params: {verbose: true}}}
horizon: "2"
totals: {all: "1,2", 3: [4, 5]}
data: {url: "sqlite:///load.db", query: select 1}
deliver: [desk, {url: "sqlite:///desk.db", table: forecasts, models: all}]
outages: {north: [2024-03-01, [2024-04-08, 2024-04-12], {start: 2024-06-03 06:00, end: 2024-06-04}]}
prices: {under: 80, over: imbalance}
custom: {mine: mine.py:Mine, vendor: {file: vendor.csv, time_columns: when}}
ensemble: {members: "H2,EST"}
schedule: {forecast_weather: weather.csv, acknowledged: 2024-03-31, cron: null}
calendar: {special_days: days.csv, holidays: [20240109]}
""".strip().splitlines()
FAULTS = """
modles: [H2]
hybrid: {dimensoin: 4}
custom: {mine: {use: a.py:B, parms: {}}}
data: {url: a.csv, qeury: b}
deliver: [{url: desk, tabel: a}]
outages: [{start: 2024-03-01, until: 2024-03-02}]
weather: actual
horizon: 29
horizon: soon
guard: maybe
horizon: true
models: true
series: [north, false]
floor: false
cap: {north: true}
hybrid: {dimension: true}
quantiles: {window_days: true}
weather_archive: [a]
weather_archive: true
""".strip().splitlines()
# Tried on every key, to find forms that nobody thought to list.
VALUES = ["null", "no", "1", "0.5", '"3"', "a,b", "10:00", "20090301", "[1]", "[a]", "{a: 1}", "{url: a}"]
# From Python these may hold any object, so the loader lets through values that mean nothing in a file.
TAKE_ANYTHING = ("custom:", "schedule:\n  acknowledged:")


@pytest.fixture(scope="module")
def schema():
    args = parse(["schema"])
    with redirect_stdout(StringIO()) as printed:
        assert args.run(args) == 0
    return json.loads(printed.getvalue())


@pytest.fixture(scope="module")
def validator(schema):
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def read(text):
    """YAML as the loader and editors read it: dates and times stay text."""
    return parse_assignment(f"file={text}")[1]


def loads(text, folder):
    (folder / "mine.yaml").write_text(text, encoding="utf-8")
    try:
        load_experiment(folder / "mine.yaml")
    except InputError:
        return False
    return True


def test_when_a_preset_an_example_or_a_block_of_the_docs_is_checked_then_it_is_valid(validator):
    files = [*ROOT.glob("conf/*.yaml"), *ROOT.glob("examples/*.yaml")]
    texts = [path.read_text(encoding="utf-8") for path in files]
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        texts += re.findall(r"^```yaml\b.*?\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)
    assert len(texts) > len(files) > 4
    for text in texts:
        validator.validate(read(text))


@pytest.mark.parametrize("text", FORMS + FAULTS)
def test_when_a_form_is_written_then_schema_and_loader_agree(text, validator, tmp_path):
    assert loads(text, tmp_path) == (text in FORMS)
    assert validator.is_valid(read(text)) == (text in FORMS)


def test_when_a_boolean_stands_for_a_number_then_the_error_names_the_key():
    with pytest.raises(InputError, match="hybrid: min_pairs does not take true or false"):
        load_experiment("demo", {"hybrid.min_pairs": True})


def test_when_the_loader_takes_a_value_of_a_key_then_the_schema_does(schema, validator, tmp_path):
    templates = []
    for key, field in schema["properties"].items():
        templates.append(f"{key}: VALUE")
        if "$ref" in field:
            inner = schema["$defs"][field["$ref"].rpartition("/")[2]]["properties"]
            templates += [f"{key}:\n  {name}: VALUE" for name in inner]
    templates = [each for each in templates if not each.startswith(TAKE_ANYTHING)]
    texts = [template.replace("VALUE", value) for template in templates for value in VALUES]
    refused = [text for text in texts if not validator.is_valid(read(text))]
    assert 0 < len(refused) < len(texts)
    assert [text for text in refused if loads(text, tmp_path)] == []


def test_when_an_editor_shows_a_key_then_it_has_a_sentence(schema):
    for section in (schema, *schema["$defs"].values()):
        for key, field in section["properties"].items():
            assert field.get("description", "").endswith("."), key
