"""A function of two tables as a model."""

import sys

import numpy as np
import pandas as pd
import pytest

from hybridload import HybridloadError, InputError, run_backtest, run_forecast
from hybridload.backtest.plan import make_plan
from hybridload.cache.blocks import BlockCache
from hybridload.config import load_experiment
from hybridload.engine.executor import Executor
from hybridload.execution import execute
from hybridload.files import tidy_frame
from hybridload.models import registry
from tests.own_grids import AUTUMN, SPRING, cut, zoned_grid

GRID = zoned_grid()


def of_time(times):
    """A load that no two instants of a week share."""
    return 900 + (times - pd.Timestamp("2021-01-01", tz="UTC")) / pd.Timedelta(hours=1) % 168


def by_the_clock(history, future):
    return of_time(future["time"])


def with_quantiles(history, future):
    forecast = history["load"].tail(24).mean() + future["time"].dt.hour
    return pd.DataFrame({"forecast": forecast, "q20": forecast - 70, "q80": forecast + 30})


def backtest(function, grid=GRID, entry=None, **settings):
    custom = {"mine": {"predict": function, **(entry or {})}}
    return run_backtest(grid, custom=custom, **{"models": "mine", "last_days": 2, **settings})


@pytest.mark.parametrize(
    ("day", "known_until", "settings"),
    [
        (AUTUMN, AUTUMN, {}),
        ("2021-11-02", "2021-11-01 10:00", {"issue_time": "10:00"}),
        ("2021-11-03", "2021-11-01 07:00", {"issue_time": "10:00", "load_delay": "27h"}),
    ],
)
def test_when_a_function_is_called_then_its_tables_are_the_data_cut_at_the_last_known_load(
    day, known_until, settings
):
    calls = []

    def spy(history, future):
        calls.append((history, future))
        return np.full(len(future), 900)

    run_backtest(GRID, models="spy", custom={"spy": spy}, start=day, end=day, country="FR", **settings)
    history, future = calls[-1]
    known, ahead = cut(GRID, known_until, day)
    pd.testing.assert_frame_equal(history[list(GRID)], known)
    assert future["time"].tolist() == ahead["time"].tolist()
    assert future["temperature"].tolist() == ahead["temperature"].tolist()
    assert list(future) == list(history) and future["load"].isna().all()
    assert future["holiday"].tolist() == (future["time"].dt.strftime("%m-%d") == "11-01").tolist()


@pytest.mark.parametrize(
    ("grid", "day"),
    [(zoned_grid(step="30min"), AUTUMN), (zoned_grid("2021-01-01", "2021-04-01"), SPRING)],
)
@pytest.mark.parametrize("issue_time", [None, "02:30"])
def test_when_the_clocks_change_then_each_real_interval_gets_its_value_at_every_horizon(
    grid, day, issue_time
):
    end = (pd.Timestamp(day) + pd.Timedelta(days=2)).date()
    table = backtest(by_the_clock, grid, start=day, end=end, horizon=3, issue_time=issue_time).forecasts
    assert set(table["horizon"]) == {1, 2, 3}
    np.testing.assert_allclose(table["forecast"], of_time(table["time"]))


def test_when_a_table_has_times_then_its_rows_are_matched_by_them():
    def backwards(history, future):
        return future.assign(forecast=of_time(future["time"])).iloc[:3:-1]

    table = backtest(backwards, issue_time="10:00").forecasts
    np.testing.assert_allclose(table["forecast"], of_time(table["time"]))


def test_when_train_days_and_params_are_set_then_the_function_gets_them():
    def count(history, future, more):
        return [len(history) + more] * len(future)

    run = backtest(count, entry={"train_days": 3, "params": {"more": 900}})
    assert set(run.forecasts["forecast"]) == {972}


def test_when_a_function_gives_quantiles_then_they_are_scored_as_they_are():
    run = backtest(with_quantiles)
    table = run.forecasts
    np.testing.assert_allclose(table["q20"], table["forecast"] - 70)
    misses = {level: table["actual"] - table[name] for name, level in [("q20", 0.2), ("q80", 0.8)]}
    pinball = np.mean([np.maximum(level * miss, (level - 1) * miss) for level, miss in misses.items()])
    scores = run.metrics.query("subset == 'all'").iloc[0]
    assert (scores["pinball"], scores["width"]) == pytest.approx((pinball, 100))


def test_when_its_levels_are_not_the_experiments_then_all_models_are_compared_at_both():
    quantiles = {"levels": [0.05, 0.5], "window_days": 14}
    run = backtest(with_quantiles, models="mine,naive", quantiles=quantiles)
    mine = run.forecasts.query("model == 'mine'")
    # The normal distribution's 5% point lies 1.954 times as far out as its 20% point.
    offsets = mine[["q05", "q20", "q50", "q80"]].sub(mine["forecast"], axis=0)
    np.testing.assert_allclose(offsets, [[-70 * 1.95439, -70, 0, 30]] * len(mine), atol=1e-3)
    assert run.metrics.query("subset == 'all'")["pinball"].notna().tolist() == [True, True]
    assert "mine gives its own q20, q80, and q05, q50 are estimated from them." in run.description.notes


def test_when_a_forecast_is_made_then_it_has_the_functions_quantiles_unless_none_are_wanted():
    settings = {"preset": "demo", "models": "mine", "custom": {"mine": with_quantiles}, "day": "2021-11-05"}
    grid = GRID.assign(load=GRID["load"].where(GRID["time"].dt.strftime("%m-%d") < "11-05"))
    table = run_forecast(grid, **settings, quantiles={"window_days": 14})
    np.testing.assert_allclose(table["q80"], table["forecast"] + 30)
    assert "q80" not in run_forecast(grid, **settings, with_quantiles=False)


def test_when_blocks_come_from_the_cache_then_quantiles_and_the_repeated_hour_are_kept(tmp_path):
    def both(history, future):
        return with_quantiles(history, future).add(by_the_clock(history, future) - 900, axis=0)

    def run(end, function=both, cache=BlockCache(tmp_path)):  # noqa: B008
        settings = {"models": "mine", "custom.mine": function, "start": "2021-10-29", "end": end}
        plan = make_plan(load_experiment("demo", settings), tidy_frame(GRID))
        return execute(plan, Executor(raise_errors=True), cache)

    run("2021-10-30")
    grown = run("2021-11-01")
    again = run("2021-11-01")
    assert again.cache_use.computed == 0
    for result in (grown, again):
        pd.testing.assert_frame_equal(result.run.forecasts, run("2021-11-01", cache=None).run.forecasts)
    assert run("2021-11-01", with_quantiles).cache_use.cached == 0


def test_when_it_fails_on_a_fleets_first_series_then_the_others_keep_its_quantiles():
    def not_on_a(history, future):
        assert set(history["series"]) != {"a"}
        return with_quantiles(history, future)

    fleet = pd.concat([GRID.assign(series=name) for name in "abc"])
    table = backtest(not_on_a, fleet, models="naive,mine").forecasts
    assert set(table["series"]) == {"a", "b", "c"}
    mine = table.query("model == 'mine'")
    assert set(mine["series"]) == {"b", "c"}
    np.testing.assert_allclose(mine["q20"], mine["forecast"] - 70)


def test_when_a_function_is_only_a_member_then_it_is_weighed_and_sent_to_a_cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "own_member.py").write_text(
        "def forecast(history, future):\n    return history['load'].tail(24)[: len(future)]\n"
    )
    file = tmp_path / "e.yaml"
    file.write_text(
        "models: [ensemble]\nensemble: {members: [mine, naive], window_days: 14}\n"
        "custom: {mine: {predict: 'own_member.py:forecast'}}\nstart: 2021-10-05\nend: 2021-10-05\n"
    )
    table = run_backtest(GRID, file).forecasts.set_index(["model", "time"])
    members = table.drop("ensemble")
    mixed = (members["weight"] * members["forecast"]).groupby("time").sum()
    np.testing.assert_allclose(table.loc["ensemble", "forecast"], mixed)
    assert table.loc["mine", "weight"].sum() > 0
    assert list(registry.local_modules(load_experiment(file))) == ["own_member.py"]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda future: None, "returned nothing"),
        (lambda future: [900] * 24, "24 values for the 38 rows of `future`"),
        (lambda future: np.ones((len(future), 2)), r"shape \(38, 2\)"),
        (lambda future: future["load"], "forecast for 2021-11-04 00:00:00.* is missing or infinite"),
        (lambda future: future.assign(mean=900), "no column 'forecast'"),
        (lambda future: future.assign(forecast=900, q5=1), "'q5' names no quantile"),
        (lambda future: future.assign(forecast=900)[:-1], "no row for 2021-11-04 23:00"),
    ],
)
def test_when_a_function_answers_wrongly_then_its_day_and_the_fault_are_named(answer, message):
    with pytest.raises(HybridloadError, match=f"mine failed on 2021-11-04.*{message}"):
        backtest(lambda history, future: answer(future), issue_time="10:00")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"predict": lambda history: 1}, r"must take \(history, future\)"),
        ({"predict": "pathlib:Path"}, "must name a function"),
        ({"use": by_the_clock}, "goes under `predict`"),
        ({"predict": by_the_clock, "refit_every": 7}, "'refit_every' does not go with `predict`"),
    ],
)
def test_when_a_function_is_named_wrongly_then_it_is_refused_before_any_work(entry, message):
    with pytest.raises(InputError, match=message):
        run_backtest(GRID, models="mine", custom={"mine": entry}, last_days=1)
