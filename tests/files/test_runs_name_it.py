"""What the reader leaves out or doubts reaches the result of a backtest or a forecast."""

import numpy as np
import pandas as pd
import pytest

import hybridload
from hybridload.errors import InputError


@pytest.fixture(scope="module")
def grid():
    frame = hybridload.simulate(2009, 2009, 60)[["time", "load", "temperature"]]
    return frame[frame["time"] >= "2009-07-01"].reset_index(drop=True)


def notes_of(data, **options):
    return " ".join(hybridload.run_backtest(data, models="naive", last_days=2, **options).info["notes"])


def test_when_a_folder_has_a_file_that_is_not_read_then_the_backtest_names_it(grid, tmp_path):
    (folder := tmp_path / "data").mkdir()
    grid.to_csv(folder / "load.csv", index=False)
    grid.to_csv(folder / "more.dat", index=False)
    assert "In the data, hybridload left out the file 'more.dat'" in notes_of(folder)


def test_when_the_reader_warns_then_a_forecast_names_the_file_and_whose_option_it_is(grid, tmp_path):
    grid[:-24].to_csv(tmp_path / "load.csv", index=False)
    grid[["time", "temperature"]][-24:].to_csv(tmp_path / "w.csv", index=False)
    data = hybridload.read_data(tmp_path / "load.csv", timezone="Asia/Tokyo")
    data["time"] = data["time"].dt.tz_localize(None).dt.tz_localize("Asia/Tokyo")
    data.attrs["warnings"] = ["it hardly ever falls: if it is a register, give --cumulative yes"]
    notes = hybridload.run_forecast(data, weather_forecast=tmp_path / "w.csv", models="naive").attrs["notes"]
    assert (
        "Reading w.csv: the weather states no zone and is taken to be on the load's clock. "
        "To change that, first run `hybridload data import` with --weather-timezone."
    ) in notes
    assert (
        "Reading the data 'load': it hardly ever falls: if it is a register, give --cumulative yes. "
        "--cumulative is an option of `hybridload data import`."
    ) in notes


def test_when_issue_times_hide_the_load_then_the_backtest_says_so(grid):
    assert "knew no load" in notes_of(grid.assign(issued_at=grid["time"] + pd.offsets.MonthBegin()))
    exports = [grid.assign(issued_at=pd.Timestamp(day)) for day in ("2010-01-02", "2010-01-09")]
    with pytest.raises(InputError, match="no load was known"):
        notes_of(pd.concat(exports))


def test_when_the_archive_forecasts_a_declared_input_then_models_see_that_forecast(grid):
    output = np.random.default_rng(0).normal(size=len(grid) // 24).repeat(24)
    data = grid.assign(output=output, load=grid["load"] * (1 - 0.05 * output))
    archive = data[["time", "temperature"]].assign(issued_at=data["time"].dt.floor("D") - pd.Timedelta("6h"))
    options = {"models": "adaptive", "weather": "forecast", "inputs": {"output": "ahead"}, "last_days": 7}

    def error(forecast):
        run = hybridload.run_backtest(data, weather_archive=archive.assign(output=forecast), **options)
        return (run.forecasts["forecast"] - run.forecasts["actual"]).abs().mean()

    assert error(np.where(data["time"] < "2009-12-25", output, -output)) > 2 * error(output)
    assert "output in weather_archive" in notes_of(
        data, weather="forecast", weather_archive=archive.assign(output=1)
    )


@pytest.mark.parametrize(
    ("names", "named"), [(["a_wx", "b_wx"], "'a_wx'"), (["a", "b", "c"], "series 'c' (")]
)
def test_when_tomorrows_weather_has_series_that_the_fleet_lacks_then_they_are_named(
    grid, tmp_path, names, named
):
    fleet = pd.concat([grid[:-24].assign(series=name) for name in "ab"])
    weather = pd.concat([grid[-24:].drop(columns="load").assign(series=name) for name in names])
    weather.to_csv(path := tmp_path / "weather.csv", index=False)
    forecast = hybridload.run_forecast(fleet, weather_forecast=path, models="naive", with_quantiles=False)
    notes = " ".join(forecast.attrs["notes"])
    assert named in notes
    assert "'b'" not in notes
