"""A fleet's nightly forecast continues from what the night before kept, and equals a cold one."""

import multiprocessing
import warnings

import pandas as pd
import pytest

from hybridload.cache import states
from hybridload.cache.blocks import STATE, BlockCache
from hybridload.config import load_experiment
from hybridload.data.sources import open_data
from hybridload.engine.executor import Executor
from hybridload.execution import execute
from hybridload.forecasting import ForecastRequest, prepare_forecast
from hybridload.models.registry import MODELS
from tests.fleets import stacked, zones

GRID = stacked(zones("ab", since="2009-08-01"))
EXPERIMENT = load_experiment(
    "best", {"models": "ensemble", "ensemble.window_days": 7, "quantiles.window_days": 14}
)


def forecast(day, cache, frame, experiment, quantiles):
    """The day has no load yet, and its temperature is a forecast that the next night revises."""
    coming = frame["time"] >= day
    frame = frame.assign(load=frame["load"].mask(coming), temperature=frame["temperature"] + coming)
    frame = frame[frame["time"] < pd.Timestamp(day) + pd.Timedelta(days=experiment.horizon)]
    request = ForecastRequest(day, quantiles=quantiles)
    fleet = prepare_forecast(experiment, open_data(experiment, frame), request).first
    fleet.names = ["b"]
    result = execute(fleet, Executor(), cache)
    return result.run.forecasts, result.cache_use


def night(day, cache=None, frame=GRID, experiment=EXPERIMENT, quantiles=True):
    """The forecasts and the use of the cache, from a process that remembers no earlier night."""
    with warnings.catch_warnings(action="ignore"), multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(forecast, (day, cache, frame, experiment, quantiles))


@pytest.fixture(scope="module", autouse=True)
def _compiled_code_loaded():
    """Once, on other data, so that each night's process need not load it."""
    forecast("2009-12-12", None, GRID.assign(load=2 * GRID["load"]), EXPERIMENT, False)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one[0], other[0], check_exact=True)


def test_when_nights_follow_one_another_then_nothing_is_refitted_until_data_is_revised(tmp_path):
    cache = BlockCache(tmp_path)
    assert night("2009-12-12", cache)[1].resumed == 0
    entries = len(list(cache.entries()))
    for day in ("2009-12-13", "2009-12-15", "2009-12-17"):  # over a weekly refit, and missed nights
        warm = night(day, cache)
        assert warm[1].resumed == warm[1].computed == len(EXPERIMENT.ensemble.members)
    assert len(list(cache.entries())) == entries
    assert all(entry.model for entry in cache.entries())
    assert_same(warm, night("2009-12-17"))

    revised = GRID.assign(load=GRID["load"] + 300 * (GRID["time"] == "2009-12-14 12:00"))
    warm = night("2009-12-18", cache, revised)
    assert warm[1].resumed == 0
    assert_same(warm, night("2009-12-18", None, revised))


def test_when_a_holiday_comes_then_the_days_before_it_are_not_forecast_again(tmp_path):
    experiment = load_experiment("best", {"models": "adaptive", "calendar.holidays": ["2009-12-15"]})
    night("2009-12-14", BlockCache(tmp_path), experiment=experiment)
    _, use = night("2009-12-15", BlockCache(tmp_path), experiment=experiment)
    assert use.resumed == use.computed == 1


@pytest.mark.parametrize("settings", [{}, {"horizon": 2, "issue_time": "10:00", "refit_every": 3}])
def test_when_any_model_goes_on_from_its_state_then_it_forecasts_as_from_cold(tmp_path, settings):
    settings = {**settings, "calendar.holidays": ["2009-12-16"]}  # which the first night's calendar lacks
    names = [name for name, spec in MODELS.items() if spec.kind == "day-ahead" and spec.code]
    ensemble = {"members": [name for name in names if "operator" not in name], "window_days": 7}
    experiment = load_experiment("best", {"models": "ensemble", "ensemble": ensemble, **settings})
    for day in ("2009-12-13", "2009-12-17"):
        warm = night(day, BlockCache(tmp_path), experiment=experiment, quantiles=False)
    assert len(list(tmp_path.glob(f"*/*{STATE}"))) == len(ensemble["members"])
    assert_same(warm, night(day, experiment=experiment, quantiles=False))


def test_when_states_are_damaged_or_have_no_room_then_the_forecast_is_the_same(tmp_path, monkeypatch):
    cache = BlockCache(tmp_path)
    night("2009-12-12", cache)
    for path in tmp_path.glob(f"*/*{STATE}"):
        content = bytearray(path.read_bytes())
        content[len(content) * 2 // 3] ^= 0x40
        path.write_bytes(content)
    assert max(entry.size for entry in cache.entries()) > 2 * states.SMALL_BYTES
    monkeypatch.setenv("HYBRIDLOAD_STATE_GB", "0")
    assert_same(night("2009-12-13", cache), night("2009-12-13"))
    assert max(entry.size for entry in cache.entries()) < 2 * states.SMALL_BYTES
