"""Spoil one thing that a user gives. The result must change, or a note or an error must name that thing."""

import argparse
import importlib
from contextlib import suppress
from functools import partial

import pandas as pd
import pytest

from hybridload.cli.main import COMMANDS, parse
from hybridload.cli.options import overrides_from
from hybridload.cli.parser import Parser
from tests.spoiled_keys import FORECAST_WEATHER, PROBE, SPOILED
from tests.spoiling import Case, one_series, python_backtest, python_forecast, schema, three_series

BARE = {"models": "naive"}
RICH = PROBE | FORECAST_WEATHER
RICH |= {
    "models": "mine,naive,vendor",
    "custom.vendor.file": "<vendor>",
    "inputs": {"price": "ahead", "flow": "past"},
}
WAYS = [python_backtest, python_forecast]
# Keys that are read, but for something other than the forecasts and scores that these tests compare.
OTHER_USE = {
    "custom.NAME.watch": "only the cache's key",
    "custom.NAME.knows": "only the report",
    "schedule.acknowledged": "a forecast's warnings, if it has any",
    "prices.currency": "a label",
}
MODEL_SECTIONS = ("trend", "hybrid", "sarima", "adaptive", "gp", "gbm", "pooled")
# Every run reads these, though it takes the right data for them to make a difference.
ALWAYS_READ = ("country", "step_minutes", "guard", "rank_days")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a case one way. An unspoiled case, which many tests share, is run once."""
    folder = tmp_path_factory.mktemp("spoiled")
    tables = {1: one_series(), 3: three_series()}
    outcomes = {}

    def run(way, settings, series=1, table=None, change=None, tomorrow=False):
        """Reading `tomorrow`, the coming weather, is half of a forecast's time."""
        case = Case(settings, tables[series])
        if not tomorrow:
            case = case.without("tomorrow")
        if table:
            return way(case.table(table, change), folder)
        key = way, repr(settings), series, tomorrow
        if key not in outcomes:
            outcomes[key] = way(case, folder)
        return outcomes[key]

    return run


def reads_weather(settings):
    return settings["models"] == "H1" or "custom.mine.use" in settings or "custom.mine.predict" in settings


def test_when_a_key_is_added_to_the_experiment_then_it_needs_a_spoiled_value_here():
    assert set(schema()) == set(SPOILED)


@pytest.mark.parametrize("key", [key for key in SPOILED if key not in OTHER_USE])
def test_when_a_key_is_changed_then_the_result_changes_or_the_key_is_named(run, key):
    value, context = SPOILED[key]
    dotted = key.replace("NAME", "mine")
    tries = [(python_backtest, BARE | context)]
    # A name is not in a forecast's rows, and a forecast makes its models as a backtest does.
    if key != "name" and key.split(".")[0] not in MODEL_SECTIONS:
        tries.append((python_forecast, BARE | context))
    if key not in ALWAYS_READ:
        section = {name: each for name, each in context.items() if name.split(".")[0] == key.split(".")[0]}
        tries.append((python_backtest, BARE | section))
    for way, settings in tries:
        tomorrow = reads_weather(settings) or key == "schedule.forecast_weather"
        before = run(way, settings, tomorrow=tomorrow)
        after = run(way, settings | {dotted: value}, tomorrow=tomorrow)
        assert before.results, before.said
        words = dotted.split(".")
        is_named = (
            after.names(dotted) or after.names(words[0], before.said) or after.names(words[-1], before.said)
        )
        is_named = is_named or after.names("absent")  # a value that names nothing
        is_unused_model = "NAME" in key and after.names("custom.mine")
        assert is_named or is_unused_model or after.differs_from(before), (
            way.__name__,
            after.said - before.said,
        )


@pytest.mark.parametrize("series", [1, 3])
@pytest.mark.parametrize(("file", "is_used"), [("<vendor>", False), ("<zoneless vendor>", True)])
def test_when_a_file_of_forecasts_states_its_zone_then_its_timezone_is_named(run, file, is_used, series):
    settings = {"models": "mine", "custom.mine.file": file}
    before = run(python_backtest, settings, series)
    after = run(python_backtest, settings | {"custom.mine.timezone": "America/Lima"}, series)
    assert after.results, after.said
    assert after.differs_from(before) == is_used
    assert after.names("timezone", before.said) != is_used, after.said


def other_values(column):
    def change(table):
        values = table[column]
        if column == "series":
            values = values.replace("north", "nort")
        elif column == "holiday":
            values = values | (table["time"].dt.day == 14)
        elif values.dtype.kind == "M":
            values = values + pd.Timedelta(hours=23 if column == "issued_at" else 1)
        else:
            values = 0.9 * values + 1
        return table.assign(**{column: values})

    return change


COLUMNS = [
    (way, table, column)
    for table, rows in one_series().items()
    for column in rows
    for way in WAYS
    if table in ("data", "archive", "vendor") or (table, way) == ("tomorrow", python_forecast)
]


@pytest.mark.parametrize(("way", "table", "column"), COLUMNS)
def test_when_a_column_has_other_values_or_is_misspelled_then_it_counts_or_is_named(run, way, table, column):
    run = partial(run, tomorrow=table in ("archive", "tomorrow"))  # which may override one another
    for settings in [RICH, BARE] if (table, way) == ("data", python_backtest) else [RICH]:
        after = run(way, settings, table=table, change=other_values(column))
        assert after.names(column) or after.differs_from(run(way, settings)), after.said

    misspelled = run(way, RICH, table=table, change=lambda rows: rows.rename(columns={column: column[1:]}))
    before = run(way, RICH)
    is_named = misspelled.names(column[1:]) or misspelled.names(column, before.said)
    if not is_named:  # then it must still be found
        assert column in ("time", "forecast"), misspelled.said - before.said
        assert misspelled.results and not misspelled.differs_from(before)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"series": ["nort", "south"]}, "nort"),
        ({"totals": {"both": ["nort", "south"]}}, "nort"),
        ({"totals": {"bothe": ["north", "south"]}}, "bothe"),
        ({"floor": {"nort": 1}}, "nort"),
        ({"cap": {"nort": 1e6}}, "nort"),
        ({"outages": {"nort": ["2009-12-08"]}}, "nort"),
        ({"models": "naive,ESTT"}, "ESTT"),
        ({"models": "ensemble", "ensemble.members": "naive,ESTT"}, "ESTT"),
        ({"ensemble.members": "naive,ESTT"}, "members"),
        ({"incumbent": "naiv"}, "incumbent"),
        ({"grid": {"custom.min.params": [{}]}}, "min"),
        ({"deliver": {"url": "desk", "models": "naiv"}}, "deliver"),
        ({"inputs": {"pryce": "ahead"}}, "pryce"),
        ({"inputs": {"pryce": "ignore"}}, "pryce"),
        ({"inputs": {"wind_speed": "past"}}, "wind_speed"),
        ({"prices": {"under": "pryce", "over": 1}}, "pryce"),
        ({"calendar.special_days": {"tariff": ["1990-01-01"]}}, "tariff"),
        (PROBE | {"models": "mine,naive", "custom.mine.needs": ["temprature"]}, "temprature"),
    ],
)
def test_when_a_key_misspells_a_series_model_or_column_then_it_is_named(run, way, settings, name):
    outcome = run(way, BARE | settings, series=3, tomorrow=reads_weather(BARE | settings))
    assert outcome.names(name), outcome.said


@pytest.mark.parametrize(
    ("way", "table"),
    [
        *((way, table) for way in WAYS for table in ("data", "archive", "vendor")),
        (python_forecast, "tomorrow"),
    ],
)
def test_when_a_table_misspells_a_series_then_that_name_is_named(run, way, table):
    outcome = run(
        way, RICH, series=3, table=table, change=other_values("series"), tomorrow=table == "tomorrow"
    )
    assert outcome.names("nort"), outcome.said


def options():
    """Each command's words up to its options, and each option that takes a value."""
    for name in COMMANDS:
        parser = Parser()
        importlib.import_module(f"hybridload.cli.{name}").add_arguments(parser)
        parsers = {(name,): parser}
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                parsers = {(name, word): each for word, each in action.choices.items()}
        for words, each in parsers.items():
            needed = [action for action in each._actions if action.required]
            for action in each._actions:
                if action.option_strings and action.nargs != 0:
                    start = [word for other in needed if other is not action for word in given(other, 0)]
                    yield pytest.param(
                        [*words, *start], action, id=" ".join([*words, action.option_strings[0]])
                    )


def given(action, which):
    """Words that give the argument the first or the second of two values."""
    values = list(action.choices or ())[:2] or ["2001", "2002"]
    if action.dest == "day":
        values = ["2009-12-01", "2009-12-02"]
    count = action.nargs if isinstance(action.nargs, int) else 1
    return [*action.option_strings[:1], *[str(values[which])] * count]


@pytest.mark.parametrize(("words", "action"), list(options()))
def test_when_an_option_is_repeated_then_both_values_count_or_it_is_named(capsys, words, action):
    last = getattr(parse([*words, *given(action, 1)]), action.dest)
    assert not capsys.readouterr().err
    both = last
    with suppress(SystemExit):  # the reader's options are refused
        both = getattr(parse([*words, *given(action, 0), *given(action, 1)]), action.dest)
    messages = [
        line for line in capsys.readouterr().err.splitlines() if "warning:" in line or "error:" in line
    ]
    assert both != last or any(action.option_strings[0] in line for line in messages)


@pytest.mark.parametrize("more", [["--set", "country=US"], ["--country", "US"]])
def test_when_a_key_is_set_twice_on_the_command_line_then_it_is_named(capsys, more):
    assert overrides_from(parse(["backtest", "--set", "country=FR", *more])) == {"country": "US"}
    assert "country is given more than once" in capsys.readouterr().err
