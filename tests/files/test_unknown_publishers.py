"""Columns, units and ambiguities in files of unknown publishers."""

import numpy as np
import pandas as pd
import pytest

from hybridload.errors import InputError
from hybridload.files import parse_numbers


def table(header, cells, day="2024-01-13", separator=","):
    """Four half-hours that each hold `cells`."""
    hours = ("00:00", "00:30", "01:00", "01:30")
    return [header, *(f"{day} {hour}{separator}{cells}" for hour in hours)]


@pytest.mark.parametrize(
    ("name", "options", "megawatts"),
    [
        ("Load (kW)", {}, 0.5),
        ("demand_gw", {}, 500_000),
        ("ConsumptionMWh", {}, 1000),
        ("Verbrauch [kWh]", {}, 1),
        ("Load (MWh/h)", {}, 500),
        ("Load (MW)", {"unit": "kw"}, 0.5),
    ],
)
def test_when_the_load_has_a_unit_then_it_becomes_megawatts(read, name, options, megawatts):
    assert np.allclose(read(table(f"time,{name}", 500), **options)["load"], megawatts)


@pytest.mark.parametrize(
    ("name", "cell", "options"),
    [
        ("Temp (°F)", 50, {}),
        ("t2m", 283.15, {}),
        ("temperature", 50, {"temperature_unit": "F"}),
        ("T", 10, {}),
    ],
)
def test_when_the_temperature_has_a_unit_then_it_becomes_celsius(read, name, cell, options):
    assert np.allclose(read(table(f"time,load,{name}", f"1,{cell}"), **options)["temperature"], 10)


@pytest.mark.parametrize(
    ("lines", "option", "settings", "first"),
    [
        (table("time,load", 5, "01/02/2024"), "--date-order", {"date_order": "mdy"}, ("2024-01-02", 5)),
        (table("time;load", "1.234", separator=";"), "--decimal", {"decimal": ","}, ("2024-01-13", 1234)),
        (table("time,north,south", "1,2"), "--load-column", {"load_column": "South"}, ("2024-01-13", 2)),
        (
            table("time,who,load", "a,1") + table("", "b,2")[1:],
            "--series",
            {"series": ("b",)},
            ("2024-01-13", 2),
        ),
        (
            ["time,load", "2024-03-31T01:00+01:00,1", "2024-03-31T03:00+02:00,2"],
            "--timezone",
            {"timezone": "europe/paris"},
            ("2024-03-31 00:00Z", 1),
        ),
    ],
)
def test_when_a_file_is_ambiguous_then_the_option_named_settles_it(read, lines, option, settings, first):
    with pytest.raises(InputError, match=option):
        read(lines)
    frame = read(lines, **settings)
    assert (frame["time"].iloc[0], frame["load"].iloc[0]) == (pd.Timestamp(first[0]), first[1])


def test_when_only_one_order_makes_days_consecutive_then_it_is_taken_and_noted(read):
    frame = read(table("time,load", 1, "02/01/2024") + table("", 1, "02/02/2024")[1:])
    assert frame["time"].iloc[0] == pd.Timestamp("2024-02-01")
    assert any("month, day, year" in note for note in frame.attrs["notes"])


def test_when_other_columns_surround_the_load_then_each_gets_its_role(read):
    header = "Time,Price/MWh,Load forecast,Actual load,Wind MW,Dew temp,Air temp,Cloud (okta),Holiday"
    row = read(table(header, "1,2,3,4,5,6,4,yes")).drop(columns="time").iloc[0].to_dict()
    known = {"load": 3, "temperature": 6, "cloud_cover": 50, "operator_forecast": 2, "holiday": True}
    assert row == known | {"dew_point": 5, "price/mwh": 1, "wind mw": 4}


def test_when_a_named_column_is_absent_then_the_nearest_is_suggested(read):
    with pytest.raises(InputError, match="Did you mean 'north'"):
        read(table("time,north,south", "1,2"), load_column="nort")
    with pytest.raises(InputError, match="column 'heat'"):
        read(table("time,load", "1"), temperature_column="heat")


def test_when_numbers_are_spelled_many_ways_then_each_is_read():
    cells = pd.Series(["1,234.5", "(2.5)", "3-", "\u22124", "\uff15", "6e2", "1 000", "#N/A", "inf", ""])
    expected = [1234.5, -2.5, -3, -4, 5, 600, 1000, np.nan, np.nan, np.nan]
    assert np.array_equal(parse_numbers(cells, "x"), expected, equal_nan=True)


def test_when_a_column_mixes_decimal_marks_then_it_is_refused():
    with pytest.raises(InputError, match="row 3"):
        parse_numbers(pd.Series(["1.5", "2.5", "3,5"]), "x")
