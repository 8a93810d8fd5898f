from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from hybridload.errors import InputError
from hybridload.files import read_data, tidy_frame, write_tidy

TIMES = pd.date_range("2024-01-01", periods=40, freq="30min", tz=ZoneInfo("Europe/London"), unit="us")


def frame(**columns):
    return pd.DataFrame({"time": TIMES, "load": np.arange(40.0), **columns})


def test_when_rows_repeat_then_only_conflicting_loads_stay():
    extra = pd.DataFrame({"time": TIMES[[1, 2, 3]], "load": [1, np.nan, 99]})
    tidy = tidy_frame(pd.concat([frame(), extra]))
    assert list(tidy["load"][:6]) == [0, 1, 2, 3, 99, 4]


def test_when_the_load_is_dirty_then_it_is_left_as_it_is():
    load = np.r_[5, 0, np.nan, -3, 1e9, np.ones(35)]
    assert np.array_equal(tidy_frame(frame(load=load).set_index("time"))["load"], load, equal_nan=True)


def test_when_rows_follow_the_last_load_then_those_with_weather_stay():
    tidy = tidy_frame(frame(load=[1] * 20 + [None] * 20, temperature=[5] * 30 + [None] * 10))
    assert tidy["time"].iloc[-1] == TIMES[29]


@pytest.mark.parametrize("suffix", [".parquet", ".csv"])
def test_when_many_series_are_written_then_they_read_back(tmp_path, suffix):
    tidy = tidy_frame(
        pd.concat([frame(series=name, holiday=TIMES.hour < 3, temperature=1.5) for name in "ba"])
    )
    write_tidy(tidy, tmp_path / f"x{suffix}")
    pd.testing.assert_frame_equal(read_data(tmp_path / f"x{suffix}", "Europe/London"), tidy)
    assert list(tidy["series"].unique()) == ["a", "b"]


def test_when_a_file_has_attributes_then_they_are_kept_and_a_later_format_is_refused(tmp_path):
    tidy = tidy_frame(frame())
    tidy.attrs = {"name": "grid", "country": "GB", "simulated": True, "notes": ["a note"]}
    write_tidy(tidy, tmp_path / "x.parquet")
    assert read_data(tmp_path / "x.parquet").attrs == tidy.attrs
    assert read_data(tmp_path).attrs["simulated"]
    tidy.attrs["format_version"] = 99
    tidy.to_parquet(tmp_path / "x.parquet")
    with pytest.raises(InputError, match="format version 99"):
        read_data(tmp_path / "x.parquet")


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (frame().drop(columns="load"), "one column named 'load'"),
        (frame(load=np.nan), "no load values"),
        (frame(time=pd.date_range("2024", periods=40, freq="D")), "step of 1440 minutes"),
        (frame(time=pd.date_range("2024", periods=40, freq="7min")), "step of 7 minutes"),
        (frame(time=TIMES.insert(3, pd.NaT)[:40]), "row 4: 'time' is empty"),
        (frame(time=TIMES.insert(3, TIMES[3].replace(year=2909))[:40]), "2909"),
        (pd.concat([frame(), frame(load=-1)]), "several series"),
    ],
)
def test_when_a_frame_breaks_the_contract_then_the_message_names_the_cause(bad, message):
    with pytest.raises(InputError, match=message):
        tidy_frame(bad)


def test_when_a_zone_is_misspelled_then_the_right_one_is_suggested():
    with pytest.raises(InputError, match="Europe/Paris"):
        tidy_frame(frame(), "Europe/Pariss")
