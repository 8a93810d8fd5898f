"""Intervals follow the kind of day, and may have any level."""

import numpy as np
import pandas as pd
import pytest

from hybridload import load_run, run_backtest, run_forecast, save_run, simulate
from hybridload.cli.main import main

GRID = simulate(2009, 2009, 60).head(24 * 140)
LEVELS = {"quantiles": {"levels": [0.975, 0.005, 0.025, 0.5, 0.995]}}
COLUMNS = ["q00.5", "q02.5", "q50", "q97.5", "q99.5"]


def test_when_weekends_are_erratic_then_their_band_is_wider_and_holds():
    time = pd.Series(pd.date_range("2022-07-01", "2024-01-01", freq="h", inclusive="left"))
    random = np.random.default_rng(7)
    usual = 10 + 2 * np.sin((time.dt.hour - 8) / 24 * 2 * np.pi) + random.normal(0, 0.1, len(time))
    by_day = random.normal(0, 1, len(time) // 24).repeat(24)
    level = 1 + np.where(time.dt.day_of_week >= 5, 0.06, 0.01) * by_day
    data = pd.DataFrame({"time": time, "load": usual * level})
    table = run_backtest(data, "best", models=["adaptive"], last_days=196).forecasts
    weekend = table["day"].dt.day_of_week >= 5
    held = table["actual"].between(table["q05"], table["q95"]).groupby(weekend).mean()
    width = (table["q95"] - table["q05"]).groupby(weekend).mean()
    assert held.between(0.8, 0.96).all()
    assert width[True] > 2 * width[False]


def test_when_a_site_closes_on_holidays_then_the_band_of_a_model_that_misses_it_reaches_the_closed_load():
    holidays = pd.to_datetime(["2009-01-14", "2009-02-05", "2009-05-12"])
    closed = GRID["time"].dt.tz_localize(None).dt.normalize().isin(holidays)
    data = GRID[["time", "load"]].assign(load=GRID["load"].mask(closed, 0.1 * GRID["load"].mean()))
    data.attrs = {}  # or France's holidays would count too
    settings = {"models": ["naive"], "start": "2009-05-11", "end": "2009-05-12"}
    table = run_backtest(data, "best", calendar={"holidays": list(holidays.date)}, **settings).forecasts
    eve, holiday = (day for _, day in table.groupby("day"))
    assert holiday["actual"].between(holiday["q05"], holiday["q95"]).all()
    assert (eve["q05"] > 0.5 * eve["actual"]).all()


def test_when_levels_are_not_whole_percents_then_a_fleet_scores_stores_and_reports_them(tmp_path):
    fleet = pd.concat([GRID.assign(series=name) for name in "ab"])
    save_run(run_backtest(fleet, models=["naive"], last_days=28, **LEVELS), tmp_path)
    run = load_run(tmp_path)
    table = run.forecasts
    assert (np.diff(table[COLUMNS]) > 0).all()
    scores = run.metrics.query("subset == 'all'").iloc[0]
    assert scores["width"] == pytest.approx((table["q99.5"] - table["q00.5"]).mean())


def test_when_levels_are_not_whole_percents_then_a_forecast_and_its_page_have_them(tmp_path):
    assert list(run_forecast(GRID, models=["naive"], **LEVELS).filter(regex="^q")) == COLUMNS
    GRID.to_parquet(tmp_path / "grid.parquet")
    settings = ["--set", "models=naive", "--set", "quantiles.levels=[0.025,0.975]"]
    words = ["forecast", "best", "--data", tmp_path / "grid.parquet", "--out", tmp_path / "out.csv"]
    assert main([str(word) for word in [*words, *settings]]) == 0
    assert {"q02.5", "q97.5"} <= set(pd.read_csv(tmp_path / "out.csv"))
    assert "95% interval" in (tmp_path / "out.html").read_text()
