"""Each adapter's forecast is its library's own, on the same cut of the data. `.ci/pandas2` runs these."""

import numpy as np
import pytest

from hybridload import HybridloadError, run_backtest
from tests.optional import library
from tests.own_grids import AUTUMN, cut, zoned_grid

GRID = zoned_grid()
MONDAY = "2021-11-01"  # weekly refits fall on Mondays
# A day of 25 hours; a gap to bridge, with that day in the history; and two days after a refit.
CUTS = [
    (AUTUMN, AUTUMN, AUTUMN, {}),
    ("2021-11-01 08:00", "2021-11-01 08:00", "2021-11-02", {"issue_time": "10:00", "load_delay": "2h"}),
    (MONDAY, "2021-11-03", "2021-11-03", {"refit_every": 7}),
]
every_cut = pytest.mark.parametrize(("fitted_until", "known_until", "day", "settings"), CUTS)
LIGHTGBM = {"n_estimators": 10, "verbose": -1}


def ours(entry, day=AUTUMN, **settings):
    run = run_backtest(GRID, models="theirs", custom={"theirs": entry}, start=day, end=day, **settings)
    return run.forecasts["forecast"].to_numpy()


def assert_same(found, expected):
    np.testing.assert_allclose(found, np.asarray(expected)[-len(found) :], rtol=1e-9)


def nixtla(table):
    return table.rename(columns={"time": "ds", "load": "y"}).assign(
        unique_id="a", ds=lambda rows: rows["ds"].dt.as_unit("ns")
    )


@every_cut
def test_when_mstl_is_used_then_its_forecast_is_statsforecasts(fitted_until, known_until, day, settings):
    statsforecast = library("statsforecast")
    history, future = cut(GRID[["time", "load"]], known_until, day)
    engine = statsforecast.StatsForecast([library("statsforecast.models").MSTL([24, 168])], freq="h")
    if fitted_until == known_until:
        expected = engine.forecast(df=nixtla(history), h=len(future))
    else:
        whole = nixtla(GRID[["time", "load"]].head(len(history) + 24))
        expected = engine.cross_validation(df=whole, h=24, step_size=24, n_windows=3, refit=False)
    entry = {"use": "statsforecast.models:MSTL", "params": {"season_length": [24, 168]}}
    assert_same(ours(entry, day, **settings), expected["MSTL"])


def test_when_a_statsforecast_instance_needs_an_input_then_it_is_its_regressor():
    statsforecast = library("statsforecast")
    history, future = cut(GRID, AUTUMN, AUTUMN)
    model = library("statsforecast.models").ARIMA(order=(2, 0, 0))
    engine = statsforecast.StatsForecast([model], freq="h")
    expected = engine.forecast(df=nixtla(history.tail(240)), h=25, X_df=nixtla(future))
    assert_same(ours({"use": model, "needs": ["temperature"], "train_days": 10}), expected["ARIMA"])


@every_cut
def test_when_lightgbm_is_used_then_its_forecast_is_mlforecasts(fitted_until, known_until, day, settings):
    mlforecast = library("mlforecast")
    from mlforecast.target_transforms import Differences

    model = mlforecast.MLForecast(
        library("lightgbm").LGBMRegressor(**LIGHTGBM, n_jobs=1),
        freq="h",
        lags=[1, 24],
        date_features=["hour"],
        target_transforms=[Differences([24])],
    )
    model.fit(nixtla(cut(GRID, fitted_until, day)[0]), static_features=[])
    history, future = cut(GRID, known_until, day)
    expected = model.predict(len(future), new_df=nixtla(history), X_df=nixtla(future))
    params = {
        "models": {"use": "lightgbm:LGBMRegressor", "params": LIGHTGBM},
        "lags": [1, 24],
        "date_features": ["hour"],
        "target_transforms": [
            {"use": "mlforecast.target_transforms:Differences", "params": {"differences": [24]}}
        ],
    }
    entry = {"use": "mlforecast:MLForecast", "params": params, "needs": ["temperature"]}
    assert_same(ours(entry, day, **settings), expected["LGBMRegressor"])


@every_cut
@pytest.mark.parametrize("strategy", ["recursive", "multioutput"])
def test_when_a_reducer_is_used_then_its_forecast_is_sktimes(
    fitted_until, known_until, day, settings, strategy
):
    from sklearn.linear_model import Ridge

    model = library("sktime.forecasting.compose").make_reduction(Ridge(), strategy, window_length=24)
    found = ours({"use": model, "needs": ["temperature"]}, day, **settings)

    history, future = cut(GRID, known_until, day)
    rows = GRID.set_index(GRID["time"].dt.tz_convert(None).dt.as_unit("ns")).asfreq("h")
    inputs = rows[["temperature"]]
    known = len(history)
    fitted = len(cut(GRID, fitted_until, day)[0]) if strategy == "recursive" else known
    model.fit(rows["load"][:fitted], inputs[:fitted], fh=np.arange(1, len(future) + 1))
    if known > fitted:
        model.update(rows["load"][fitted:known], inputs[fitted:known], update_params=False)
    assert_same(found, model.predict(X=inputs[known : known + len(future)]))


@every_cut
def test_when_sktimes_naive_is_named_then_it_repeats_the_last_known_day(
    fitted_until, known_until, day, settings
):
    library("sktime")
    history, future = cut(GRID, known_until, day)
    entry = {"use": "sktime.forecasting.naive:NaiveForecaster", "params": {"sp": 24}}
    assert_same(ours(entry, day, **settings), np.resize(history["load"].tail(24), len(future)))


RIDGE = {"use": "sklearn.linear_model:Ridge"}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"use": "statsforecast.models:Naive", "needs": ["temperature"]}, "takes no inputs"),
        ({"use": "sktime.forecasting.naive:NaiveForecaster", "needs": ["temperature"]}, "takes no inputs"),
        ({"use": "statsforecast:StatsForecast"}, "name the model itself"),
        ({"use": "mlforecast:MLForecast", "params": {"models": [RIDGE, RIDGE]}}, "one regressor"),
        ({"use": "mlforecast:MLForecast", "params": {"models": RIDGE, "freq": "D"}}, "the load's step is h"),
        ({"use": "mlforecast:MLForecast", "params": {"models": RIDGE | {"params": {"a": 1}}}}, "cannot make"),
    ],
)
def test_when_a_librarys_model_would_ignore_a_setting_then_it_is_refused(entry, message):
    library(entry["use"].partition(":")[0])
    with pytest.raises(HybridloadError, match=message):
        ours(entry)
