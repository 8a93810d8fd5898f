"""A table in memory gets what a file gets, and neither loses a column or a version."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from hybridload.errors import InputError
from hybridload.files import attach_weather, parse_issue_times, read_data, tidy_frame, write_tidy

TIMES = pd.date_range("2024-01-01", periods=24 * 30, freq="h", tz="Europe/Paris", unit="us")
AIR = 12 + 10 * np.sin(np.arange(len(TIMES)) / 24 * 2 * np.pi)


def frame(**columns):
    return pd.DataFrame({"time": TIMES, "load": 100.0 + np.arange(len(TIMES)), **columns})


@pytest.fixture(params=["table", "csv", "parquet"])
def taken(request, tmp_path):
    """Read a DataFrame by one of the ways in."""

    def taken(given):
        if request.param == "table":
            return tidy_frame(given, "Europe/Paris")
        path = tmp_path / f"x.{request.param}"
        getattr(given, f"to_{request.param}")(path, index=False)
        return read_data(path, "Europe/Paris")

    return taken


@pytest.mark.parametrize(
    "convert", [pa.Table.from_pandas, pl.from_pandas, lambda f: pl.from_pandas(f).lazy()]
)
def test_when_a_table_is_of_another_library_then_it_reads_the_same(convert):
    given = frame(temperature=AIR, tariff="peak")
    pd.testing.assert_frame_equal(tidy_frame(convert(given)), tidy_frame(given))
    weather = convert(given[["time", "temperature"]])
    assert np.allclose(attach_weather(tidy_frame(frame()), [weather])["temperature"], AIR)


@pytest.mark.parametrize("bad", [{"time": [1]}, [1, 2], None, np.ones(3), pl.Series([1]), pd.Series([1])])
def test_when_it_is_no_table_then_it_is_refused(bad):
    with pytest.raises(InputError, match="pandas, Polars or Arrow"):
        tidy_frame(bad)
    with pytest.raises(InputError, match="pandas, Polars or Arrow"):
        attach_weather(tidy_frame(frame()), [bad])


def test_when_columns_have_nixtlas_names_then_they_get_ours(taken):
    both = pd.concat([frame(series=name, price=3.0) for name in "ab"], ignore_index=True)
    got = taken(both.rename(columns={"series": "unique_id", "time": "ds", "load": "y"}))
    pd.testing.assert_frame_equal(got, tidy_frame(both))


@pytest.mark.parametrize(
    ("column", "written", "ours"),
    [
        ("temperature", AIR * 1.8 + 32, AIR),
        ("temperature_forecast", AIR + 273.15, AIR),
        ("cloud_cover", AIR / 100, AIR),
        ("humidity", AIR / 25, AIR * 4),
        ("irradiance", AIR * 36_000, AIR * 10),
    ],
)
def test_when_values_give_their_unit_away_then_they_are_converted_with_a_warning(
    taken, column, written, ours
):
    got = taken(frame(**{column: written}))
    assert np.allclose(got[column], ours)
    assert column in got.attrs["warnings"][0]


@pytest.mark.parametrize("also", [True, False])
def test_when_the_temperature_is_in_fahrenheit_then_cold_columns_are_held_against_it(taken, also):
    cold = pd.Series(AIR - 4).where(AIR < 8)
    written = cold * 1.8 + 32 if also else cold
    got = taken(frame(temperature=AIR * 1.8 + 32, temperature_forecast=written, dew_point=written))
    assert np.allclose(got["dew_point"], cold, equal_nan=True)
    assert np.allclose(got["temperature_forecast"], cold, equal_nan=True)


@pytest.mark.parametrize("written", [41.0, 5.0])
def test_when_history_came_in_fahrenheit_then_a_cold_coming_day_is_held_against_it(written):
    coming = pd.DataFrame({"time": TIMES[:24] + pd.Timedelta(days=30), "temperature": written})
    got = attach_weather(tidy_frame(frame(temperature=AIR * 1.8 + 32)), [coming])
    assert np.allclose(got["temperature"].tail(24), 5)


def test_when_sentinels_are_common_then_celsius_stays_celsius():
    given = np.where(np.arange(len(AIR)) % 5, AIR, 99.9)
    assert np.array_equal(tidy_frame(frame(temperature=given))["temperature"], given)


@pytest.mark.parametrize("seconds", [3, 170])
def test_when_stamps_jitter_then_they_are_snapped(taken, seconds):
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-seconds, seconds + 1, len(TIMES)), "s")
    assert list(taken(frame(time=TIMES + jitter))["time"]) == list(TIMES)


@pytest.mark.parametrize("ordinary", ["No Holiday", "non-holiday", "Working day", "tavallinen", "0"])
def test_when_ordinary_days_carry_text_then_they_are_no_holidays(taken, ordinary):
    got = taken(frame(holiday=np.where(TIMES.day == 6, "Epiphany", ordinary)))
    assert list(got["holiday"]) == list(TIMES.day == 6)


def test_when_there_are_other_columns_then_each_is_kept(taken):
    given = frame(wind_speed_forecast=3, temperature=AIR, temperature_delay_minutes=TIMES.hour % 3 * 60)
    got = taken(given.assign(**{" Price ": 7, "strike": TIMES.day == 2, "open": "yes", "tariff": "Peak"}))
    assert got.iloc[25].drop(["time", "load", "temperature"]).to_dict() == {
        "wind_speed_forecast": 3,
        "temperature_delay_minutes": 60,
        "price": 7,
        "strike": 1,
        "open": 1,
        "tariff": "Peak",
    }
    assert set(got.dtypes.drop(["time", "tariff"])) == {np.dtype(float)}


def test_when_rows_have_issue_times_then_every_version_stays_in_order(taken):
    issues = [TIMES[-1] + pd.Timedelta(days=days, seconds=20) for days in (2, 1)]
    later = [frame(issued_at=at, load=load).head(30) for at, load in zip(issues, (2, 1), strict=True)]
    got = taken(pd.concat([*later, frame()]))
    assert got["issued_at"].dtype == got["time"].dtype
    assert list(got["load"][:4]) == [100, 1, 2, 101]
    assert list(got["issued_at"][1:3]) == issues[::-1]
    assert len(got) == len(TIMES) + 60
    assert not got.attrs.get("warnings")


@pytest.mark.parametrize("order", [1, -1])
def test_when_rows_conflict_then_their_order_chooses_nothing(taken, order):
    given = frame(temperature=5.0, operator_forecast=9.0, price=1.0)
    again = given.head(2).assign(temperature=[6, np.nan], price=[1, 2])
    got = taken(pd.concat([given, again][::order]))
    expected = [[np.nan, 9, 1], [5, 9, np.nan], [5, 9, 1]]
    assert np.array_equal(got[["temperature", "operator_forecast", "price"]][:3], expected, equal_nan=True)
    assert ["conflict" in warning for warning in got.attrs["warnings"]] == [True]


@pytest.mark.parametrize(("extra", "version"), [({"price": 1.0}, 1), ({"issued_at": TIMES}, 2)])
def test_when_a_frame_is_stored_then_only_versions_need_the_later_format(tmp_path, extra, version):
    tidy = tidy_frame(frame(temperature=AIR + 273.15, **extra))
    write_tidy(tidy, tmp_path / "x.parquet")
    assert pd.read_parquet(tmp_path / "x.parquet").attrs["format_version"] == version
    pd.testing.assert_frame_equal(again := read_data(tmp_path / "x.parquet"), tidy)
    assert again.attrs["warnings"] == tidy.attrs["warnings"] != []


def test_when_issue_times_are_read_then_they_take_the_loads_clock():
    aware, cells = pd.Series(TIMES), pd.Series(["2024-07-01T06:00Z", ""])
    assert parse_issue_times(cells, aware, "x").tolist() == [pd.Timestamp("2024-07-01 08:00+02:00"), pd.NaT]
    fixed = aware.dt.tz_localize(None)
    assert parse_issue_times(cells, fixed, "x", "Asia/Tokyo")[0] == pd.Timestamp("2024-07-01 15:00")
    assert parse_issue_times(pd.Series(["2024-10-27 02:30"]), aware, "x")[0] == pd.Timestamp(
        "2024-10-27 01:30Z"
    )
    with pytest.raises(InputError, match="--timezone"):
        parse_issue_times(cells, fixed, "x")
