"""JSON as records, columns and nested replies."""

import json

import numpy as np
import pandas as pd
import pytest

from hybridload import InputError, read_data, run_backtest, run_forecast, simulate
from hybridload.cli.main import main
from hybridload.files import read_archive
from tests.connectors.services import open_meteo

TIMES = pd.date_range("2024-05-06", periods=48, freq="h")
LOAD = 700.125 + 10 * np.arange(48)
TABLE = pd.DataFrame({"time": TIMES.strftime("%Y-%m-%dT%H:%M"), "load": LOAD})
RECORDS = TABLE.to_dict("records")
LAYOUTS = {
    "records": json.dumps(RECORDS),
    "lines": TABLE.to_json(orient="records", lines=True),
    "columns": json.dumps(TABLE.to_dict("list")),
    "columns by row number": TABLE.to_json(),
    "columns by time": TABLE.set_index("time").to_json(),
    "rows by time": TABLE.set_index("time").to_json(orient="index"),
    "split": TABLE.set_index("time").to_json(orient="split"),
    "with a schema": TABLE.to_json(orient="table", index=False),
    "rows under a header": json.dumps([["time", "load"], *TABLE.to_numpy().tolist()]),
    "Unix times": TABLE.assign(time=TIMES.as_unit("ms").astype("int64")).to_json(orient="records"),
    "nested, with hours alone": json.dumps(
        {"response": {"data": [{"period": row["time"][:13], "value": row["load"]} for row in RECORDS]}}
    ),
    "inner objects": json.dumps(
        [{"date": row["time"], "values": {"demand": row["load"]}} for row in RECORDS]
    ),
    "a list in each record": json.dumps(
        {
            "days": [
                {"day": "2024-05-06", "values": RECORDS[:24]},
                {"day": "2024-05-07", "values": RECORDS[24:]},
            ]
        }
    ),
}


def written(folder, content, name="reply.json"):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("layout", LAYOUTS)
def test_when_json_has_any_usual_layout_then_its_times_and_load_are_read(tmp_path, layout):
    frame = read_data(written(tmp_path, LAYOUTS[layout]))
    assert frame["time"].dt.tz_localize(None).tolist() == TIMES.tolist()
    assert frame["load"].tolist() == LOAD.tolist()


def test_when_a_saved_reply_is_one_page_of_many_then_a_warning_says_so(tmp_path):
    frame = read_data(written(tmp_path, {"response": {"total": "5000", "data": RECORDS}}))
    assert any("it has 48 of 5,000 rows" in warning for warning in frame.attrs["warnings"])


def test_when_outside_forecasts_are_cut_short_then_they_are_not_used_unsaid(tmp_path):
    grid = simulate(2009, 2009, step_minutes=60)
    rows = [{"time": str(time), "forecast": 50_000} for time in grid["time"][-48:]]
    vendor = {"file": written(tmp_path, {"total": 96, "data": rows})}
    run = run_backtest(grid, models="vendor", custom={"vendor": vendor}, last_days=2)
    assert any("it has 48 of 96 rows" in warning for warning in run.info["warnings"])


def test_when_a_fleets_weather_is_cut_short_then_it_is_refused(tmp_path):
    grid = simulate(2009, 2009, step_minutes=60)
    fleet = pd.concat([grid.assign(series="a"), grid.assign(series="b")])
    rows = [{"series": "a", "time": str(time), "temperature": 5} for time in grid["time"][-24:]]
    weather = written(tmp_path, {"total": 48, "data": rows})
    with pytest.raises(InputError, match="it has 24 of 48 rows"):
        run_forecast(fleet, models="naive", day="2009-12-31", weather_forecast=weather)


def test_when_a_folder_holds_json_then_its_readings_are_read_and_the_rest_is_named(tmp_path):
    written(tmp_path, RECORDS[:24], "monday.json")
    written(tmp_path, RECORDS[24:], "tuesday.json")
    assert len(read_data(tmp_path)) == 48
    (tmp_path / "monday.json").unlink()
    TABLE[:24].to_csv(tmp_path / "monday.csv", index=False)
    listed = [
        {"file": f"{day}.csv", "made": TABLE["time"][at], "rows": 24}
        for at, day in enumerate(["a", "monday"])
    ]
    written(tmp_path, listed, "files.json")
    written(tmp_path, {"unit": "MW", "made": "2024-05-08"}, "about.json")
    frame = read_data(tmp_path)
    np.testing.assert_array_equal(frame["load"], LOAD)
    assert any("'about.json', 'files.json'" in note for note in frame.attrs["notes"])


def test_when_an_archive_is_a_folder_of_replies_then_each_is_an_issue(tmp_path):
    grid = simulate(2009, 2009, step_minutes=60)[["time", "load", "temperature"]]
    grid["time"] = pd.date_range("2009-01-01", periods=len(grid), freq="h", tz="UTC")
    for day in (29, 30):
        reply = open_meteo(grid[grid["time"] >= f"2009-12-{day + 1}"][:24])
        written(tmp_path, json.dumps(reply, indent=1) + "\n", f"2009-12-{day}T06Z.json")
    archive = read_archive(tmp_path, grid)
    assert archive["issued_at"].dt.strftime("%d %H").value_counts().to_dict() == {"29 06": 24, "30 06": 24}
    np.testing.assert_allclose(archive["temperature"], grid["temperature"][-48:], atol=1e-4)


@pytest.mark.parametrize("unix_times", [False, True])
def test_when_weather_is_open_meteos_then_its_offset_units_and_places_count(tmp_path, unix_times):
    TABLE.assign(time=TIMES.tz_localize("UTC")).to_parquet(tmp_path / "load.parquet")
    celsius = 15 + 5 * np.sin((np.arange(48) - 9) * np.pi / 12)
    places = []
    for warmer in (-1, 1):
        reply = open_meteo(pd.DataFrame({"time": TIMES, "temperature": celsius + warmer}), offset_hours=2)
        reply["daily"] = {"time": ["2024-05-06", "2024-05-07"], "temperature_2m_max": [70, 70]}
        if unix_times:
            reply["hourly"]["time"] = TIMES.as_unit("s").astype("int64").tolist()
            reply["hourly_units"]["time"] = "unixtime"
        places.append(reply)
    words = [
        tmp_path / "load.parquet",
        "--weather",
        written(tmp_path, places),
        "--out",
        tmp_path / "x.parquet",
    ]

    assert main(["data", "import", *map(str, words)]) == 0

    frame = read_data(tmp_path / "x.parquet")
    np.testing.assert_allclose(frame["temperature"], celsius)
    assert any("left out: 'daily'" in note for note in frame.attrs["notes"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LAYOUTS["records"][:-40], "line 1: not valid JSON"),
        ({"error": True, "reason": "Latitude must be in range"}, "an error in place of data: Latitude must"),
        ({"response": {"total": 0, "data": []}}, "holds no rows"),
        ({"time": TABLE["time"].tolist(), "load": [1, 2]}, "'time' has 48, 'load' has 2"),
    ],
)
def test_when_json_holds_no_whole_table_then_the_error_says_why(tmp_path, content, message):
    with pytest.raises(InputError, match=f"reply.json.*{message}"):
        read_data(written(tmp_path, content))
