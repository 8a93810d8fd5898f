"""Weather as it was known: issues, archives, zones and the wait for the next report."""

import numpy as np
import pandas as pd
import pytest

from hybridload.errors import InputError
from hybridload.files import archive, attach_weather, read_archive, tidy_frame

START, HOUR = pd.Timestamp("2024-03-29 00:00Z").as_unit("us"), pd.Timedelta(hours=1)


def load(step="h", zone="Europe/Paris", **columns):
    times = pd.date_range(START, START + 71 * HOUR, freq=step).tz_convert(zone)
    return tidy_frame(pd.DataFrame({"time": times, "load": 1.0, **columns}))


def truth(issued, time):
    """A temperature that tells its issue and its time."""
    return (issued - START) / HOUR / 2 + (time - START) / HOUR / 100


def issues(hours=(0, 12, 24), step="3h"):
    rows = [
        (START + hour * HOUR, time)
        for hour in hours
        for time in pd.date_range(START + hour * HOUR, START + (hour + 36) * HOUR, freq=step)
    ]
    table = pd.DataFrame(rows, columns=["issued_at", "time"])
    return table.assign(temperature=truth(table["issued_at"], table["time"]))


def assert_is_the_archive(got, frame):
    expected = issues().astype(dict.fromkeys(["issued_at", "time"], frame["time"].dtype))
    pd.testing.assert_frame_equal(got, expected)


@pytest.mark.parametrize("kind", ["table", "csv", "parquet"])
def test_when_an_archive_is_a_long_table_then_it_keeps_its_own_step(tmp_path, kind):
    source = issues().sample(frac=1, random_state=0)
    if kind != "table":
        named = source.set_axis(["init_time", "valid_time", "t2m"], axis=1).eval("t2m = t2m + 273.15")
        getattr(named, f"to_{kind}")(source := tmp_path / f"a.{kind}", index=False)
    assert_is_the_archive(read_archive(source, load()), load())


@pytest.mark.parametrize(
    "name", ["gfs_%Y%m%d%HZ.csv", "%Y-%m-%dT%H-%M.parquet", "%Y/%m/%d/%H.csv", "%d%H.csv"]
)
def test_when_an_archive_has_a_file_an_issue_then_it_is_read_and_cached(tmp_path, monkeypatch, name):
    for issued, rows in issues().groupby("issued_at"):
        path = tmp_path / "archive" / issued.strftime(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        rows = rows.drop(columns="issued_at") if "%Y" in name else rows
        getattr(rows, f"to_{path.suffix[1:]}")(path, index=False)
    assert_is_the_archive(first := read_archive(tmp_path / "archive", load()), load())
    monkeypatch.delattr(archive, "_parse_folder")
    assert_is_the_archive(again := read_archive(tmp_path / "archive", load()), load())
    assert again.attrs == first.attrs


def test_when_files_are_named_by_day_then_they_are_known_at_its_end_and_share_one_unit(write):
    for day, degrees in ((29, 41), (30, 77)):
        path = write(["time,temp", *(f"2024-03-31 0{h}:00,{degrees}" for h in (4, 5))], f"a/202403{day}.csv")
    got = read_archive(path.parent, load())
    assert list(got["temperature"]) == [5, 5, 25, 25]
    assert got["issued_at"][0] == pd.Timestamp("2024-03-29 23:59+01:00")


@pytest.mark.parametrize(
    ("name", "cell", "message"),
    [("2024033000.csv", "x1", r"2024033000\.csv, line 3"), ("latest.csv", "1", r"latest\.csv does not say")],
)
def test_when_one_issue_is_faulty_then_its_file_is_named(write, name, cell, message):
    write(["time,temp", "2024-03-31 04:00,1", "2024-03-31 05:00,1"], "a/2024032900.csv")
    path = write(
        ["time,temp", "2024-03-31 04:00,1", f"2024-03-31 05:00,{cell}", "2024-03-31 06:00,1"], f"a/{name}"
    )
    with pytest.raises(InputError, match=message):
        read_archive(path.parent, load())


def test_when_an_archive_is_open_meteos_previous_runs_then_day_n_is_n_days_old(write):
    path = write(
        [
            "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
            "48.5,2.25,40.0,3600,Europe/Paris,CET",
            "",
            "time,temperature_2m (°C),temperature_2m_previous_day1 (°C),temperature_2m_previous_day2 (°C),"
            "wind_speed_10m_previous_day1 (km/h)",
            *(f"2024-03-30T0{hour}:00,0,1,2,36" for hour in (1, 2, 3)),
        ]
    )
    got = read_archive(path, load())
    assert (
        list((got["time"] - got["issued_at"]) / (24 * HOUR)) == list(got["temperature"]) == [2] * 3 + [1] * 3
    )
    assert (got["time"][0], got["wind_speed"][3]) == (START + 24 * HOUR, 10)
    assert (got.attrs["latitude"], got.attrs["longitude"]) == (48.5, 2.25)


def test_when_many_issues_cover_one_day_then_each_starts_at_its_midnight():
    day = pd.DataFrame({"time": pd.date_range("2024-03-30", periods=24, freq="h"), "temperature": 1.0})
    got = read_archive(pd.concat([day.assign(issued_at=START + hour * HOUR) for hour in range(20)]), load())
    assert set(got["time"].dt.day) == {30}


def test_when_an_archive_has_stations_and_a_conflict_then_only_stations_are_averaged():
    north, south = (issues().assign(station=s, temperature=t) for s, t in (("n", 1.0), ("s", 3.0)))
    got = read_archive(pd.concat([north, south, north.head(1).assign(temperature=9.0)]), load())
    assert list(got["temperature"]) == [3] + [2] * (len(north) - 1)
    assert "conflict" in got.attrs["warnings"][0]


def test_when_a_forecast_has_issues_then_each_is_interpolated_within_itself():
    got = attach_weather(load(temperature=0.0), [issues()], as_forecast=True)
    dated = got.dropna(subset="issued_at")
    inside = dated[dated["time"] <= dated["issued_at"] + 36 * HOUR]
    assert len(inside) == 3 * 37
    assert np.allclose(inside["temperature_forecast"], truth(inside["issued_at"], inside["time"]))
    pd.testing.assert_frame_equal(got.dropna(subset="load")[list(load())].reset_index(drop=True), load())
    pd.testing.assert_frame_equal(tidy_frame(got), got)


def test_when_issues_are_resolved_then_each_interval_takes_the_latest_known():
    got = attach_weather(load(), [issues(step="h")], known_by=START + 12 * HOUR).set_index("time")
    times = got.index[:49]
    issued = pd.DatetimeIndex(np.where(times < START + 12 * HOUR, START, START + 12 * HOUR))
    assert np.allclose(got["temperature"][:49], truth(issued, times))
    assert got["temperature"][49:].isna().all()
    assert list(got) == ["load", "temperature"]
    assert "1 issue from after" in got.attrs["warnings"][0]
    with pytest.raises(InputError, match="no issue from"):
        attach_weather(load(), [issues()], known_by=START - HOUR)


def test_when_weather_names_the_series_then_each_gets_its_own():
    frame = tidy_frame(pd.concat([load(series=name) for name in "ab"]))
    zones = pd.concat([issues([0]).assign(series=s, temperature=t) for s, t in (("a", 1.0), ("B", 3.0))])
    for got in (attach_weather(frame, [zones.drop(columns="issued_at")]), read_archive(zones, frame)):
        assert got.groupby("series")["temperature"].mean().to_dict() == {"a": 1, "b": 3}
    with pytest.raises(InputError, match="none for 'b'"):
        attach_weather(frame, [zones[zones["series"] == "a"]])


def test_when_a_table_has_other_inputs_then_they_are_attached_and_not_interpolated():
    times = pd.date_range(START, periods=96, freq="h")
    table = pd.DataFrame(
        {"time": times, "zones_off": np.arange(96) % 4, "holiday": times.day == 1, "kind": "x"}
    )
    got = attach_weather(
        load("30min", "UTC", zones_off=np.nan), [table.assign(temperature=1.0)], as_forecast=True
    )
    assert list(got["zones_off"][:6]) == [0, 0, 1, 1, 2, 2]
    assert list(got["holiday"]) == list(got["time"].dt.day == 1)
    assert set(got["kind"]) == {"x"}
    alone = attach_weather(load(), [pd.DataFrame({"time": times, "school_zones_off": 2})])
    assert list(alone) == ["time", "load", "school_zones_off"]


def reports(hours, station="a"):
    return pd.DataFrame(
        {"time": [START + hour * HOUR for hour in hours], "temperature": 1.0, "station": station}
    )


def test_when_reports_are_coarse_then_the_wait_for_the_next_is_recorded():
    delays = attach_weather(load(), [reports(range(0, 73, 6))])["temperature_delay_minutes"]
    assert list(delays[:7]) == [0, 240, 180, 120, 60, 0, 0]
    assert "temperature_delay_minutes" not in attach_weather(load(), [reports(range(72))])


def test_when_a_value_is_daily_then_it_is_settled_at_its_days_end():
    daily = pd.DataFrame({"date": pd.date_range("2024-03-29", periods=4), "temperature": 1.0})
    got = attach_weather(load(), [daily]).set_index("time")["temperature_delay_minutes"]
    assert list(got[["2024-03-30 00:00+01:00", "2024-03-31 00:00+01:00", "2024-03-31 23:00+02:00"]]) == [
        1380,
        1320,
        0,
    ]


@pytest.mark.parametrize("seed", range(12))
def test_when_later_reports_change_then_nothing_that_was_settled_does(seed):
    random = np.random.default_rng(seed)
    origin = START + int(random.integers(20, 50)) * HOUR
    table = pd.concat([reports(range(0, 90, 3), "a"), reports(range(90), "b")], ignore_index=True)
    table["temperature"] = random.normal(size=len(table)) + np.where(random.random(len(table)) < 0.2, 999, 0)
    later = table["time"] > origin
    dropped = later & (table["time"] < origin + int(random.integers(12)) * HOUR)
    changed = table.assign(temperature=table["temperature"] + 5 * later)[~dropped]
    seen = []
    for weather in (table, changed):
        got = attach_weather(load("30min"), [weather]).dropna(subset="load")
        settled = got["time"] + pd.to_timedelta(30 + got["temperature_delay_minutes"], "m")
        seen.append(got["temperature"].where(settled <= origin))
    assert seen[0].count() > 10
    pd.testing.assert_series_equal(*seen)
