"""Backtests of grids unlike France: other steps and clocks, no weather, net load, special days."""

import numpy as np
import pandas as pd
import pytest

from hybridload.backtest.plan import make_plan
from hybridload.config import load_experiment
from hybridload.config.experiment import SimulationSettings
from hybridload.data.simulator import simulate
from hybridload.errors import InputError
from tests.plans import run_plan


@pytest.fixture(scope="module")
def frame():
    return simulate(SimulationSettings(first_year=2007, step_minutes=60))


def backtest(frame, models="H2,naive", start="2009-03-02", end="2009-03-08", **settings):
    experiment = load_experiment("demo", {"models": models, "start": start, "end": end, **settings})
    return run_plan(make_plan(experiment, frame))


def mae(run):
    return run.metrics.query("subset == 'all'").groupby("model")["mae"].mean()


@pytest.mark.parametrize(("day", "hours"), [("2009-03-29", 23), ("2009-10-25", 25)])
def test_when_the_clock_changes_then_each_real_interval_is_forecast_and_scored(frame, day, hours):
    zoned = frame.assign(time=frame["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris"))
    table = backtest(zoned, "H4", day, day).forecasts
    assert len(table) == hours and table["forecast"].notna().all()
    np.testing.assert_array_equal(table["actual"], zoned.set_index("time")["load"][table["time"]])
    assert sorted({time.hour for time in table["origin"]}) == [0, 12]


def test_when_naive_forecasts_then_it_is_the_same_slot_a_week_earlier(frame):
    table = backtest(frame, "naive", issue_time="10:00").forecasts
    week_before = frame.set_index("time")["load"][table["time"] - pd.Timedelta(days=7)]
    np.testing.assert_array_equal(table["forecast"], week_before)
    assert (table["day"] - table["origin"] == pd.Timedelta(hours=14)).all()


def test_when_the_horizon_grows_then_the_same_days_are_scored_and_the_error_grows(frame):
    metrics = backtest(frame, "H2", end="2009-04-26", horizon=3).metrics.query("subset == 'all'")
    assert metrics["horizon"].tolist() == [1, 2, 3] and set(metrics["days"]) == {56}
    assert metrics["mae"].is_monotonic_increasing


def test_when_a_window_starts_elsewhere_then_a_days_forecast_is_the_same(frame):
    long, short = (
        backtest(frame, "H2,H5", start, refit_every=5).forecasts for start in ("2009-02-01", "2009-03-08")
    )
    np.testing.assert_array_equal(long.loc[long["day"] == "2009-03-08", "forecast"], short["forecast"])


def test_when_holidays_come_then_they_fall_back_and_still_beat_naive(frame):
    run = backtest(frame, start="2009-04-30", end="2009-05-09")
    fallback = run.forecasts.query("model == 'H2'").groupby("day")["fallback"].first()
    assert fallback["2009-05-01"] == fallback["2009-05-02"] == "holidays and days of rest"
    assert fallback["2009-05-05"] == "neighbouring classes"
    assert mae(run)["H2"] < mae(run)["naive"] / 2


def test_when_tariff_days_are_named_then_their_dip_is_forecast(frame):
    winter = pd.bdate_range("2007-01-02", "2009-02-20")
    winter = winter[(winter.month <= 3) | (winter.month >= 11)]
    days = winter[np.random.default_rng(0).random(len(winter)) < 0.15].append(
        pd.DatetimeIndex(["2009-03-03"])
    )
    dipped = frame.assign(load=frame["load"] - 6000 * frame["time"].dt.normalize().isin(days))
    named = {"calendar.special_days": {"tariff": list(days.date)}}
    day = str(days[-1].date())
    blind, told = (mae(backtest(dipped, "H2,H5", day, day, **settings)) for settings in ({}, named))
    assert (told < blind / 2).all()


def test_when_temperature_is_missing_then_the_models_that_need_it_are_named(frame):
    run = backtest(frame[["time", "load"]], "H1,H2,H4,H5")
    assert list(run.info["models"]) == ["H1", "H5"]
    assert any("temperature" in note and "H2, H4" in note for note in run.info["notes"])


def test_when_net_load_goes_negative_then_mape_is_undefined_and_the_rest_stand(frame):
    net = frame.assign(load=frame["load"] - frame["load"][frame["time"].dt.month == 3].median())
    run = backtest(net, "H2,H5,SARIMA,EST,naive")
    assert run.repairs.empty and run.metrics["mape"].isna().all()
    assert np.isfinite(run.metrics[["mae", "rmse", "wape"]]).all(axis=None)
    assert mae(run)["H2"] == pytest.approx(mae(backtest(frame))["H2"], rel=1e-3)


def test_when_a_value_was_repaired_then_it_is_not_scored(frame):
    dirty = frame.assign(load=frame["load"].mask(frame["time"] == "2009-03-03 09:00", 0))
    table = backtest(dirty, "naive").forecasts
    assert table.loc[table["actual"].isna(), "time"].tolist() == [pd.Timestamp("2009-03-03 09:00")]


def test_when_the_operator_is_biased_then_the_correction_removes_it(frame):
    scores = mae(backtest(frame.assign(operator_forecast=frame["load"] + 500), "naive"))
    assert scores["operator"] == pytest.approx(500)
    assert scores["operator_corrected"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"models": "H2,H3", "issue_time": "10:00"}, "H3 cannot run with issue_time 10:00"),
        ({"models": "SARIMAX"}, "Did you mean 'SARIMA'"),
        ({"end": "2010-01-01"}, "end 2010-01-01 is outside"),
        ({"start": "2007-01-05"}, "start 2007-01-05 is outside"),
        ({"weather": "forecast"}, "needs temperature and temperature_forecast"),
        ({"country": "XX"}, "Unknown country 'XX'"),
    ],
)
def test_when_the_experiment_does_not_fit_the_data_then_it_is_refused(frame, settings, message):
    with pytest.raises(InputError, match=message):
        backtest(frame, **settings)
