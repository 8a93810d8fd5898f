"""No absurd forecast: over breaks and faults, from the models themselves and from the last guard."""

import numpy as np
import pandas as pd
import pytest

from hybridload import InputError, run_backtest, run_forecast, simulate
from hybridload.models.registry import MODELS

GRID = simulate(2009, 2009, 60).head(24 * 170)
TIME, NOON = GRID["time"], np.sin((GRID["time"].dt.hour - 6) / 12 * np.pi).clip(lower=0)
OURS = [name for name in MODELS if "operator" not in name and name != "oracle"]
SHORT = {"quantiles": {"window_days": 14}, "ensemble": {"window_days": 14}}


def upset(seed):
    """The load with a level shift, a change of sign, an outage or a long gap, and the first day after it."""
    random, load = np.random.default_rng(seed), GRID["load"]
    start = pd.Timestamp("2009-06-08") + pd.Timedelta(hours=int(random.integers(48)))
    after = start <= TIME
    faults = [
        load.mask(after, load * random.choice([0.1, 0.4, 3])),
        load - 120_000 * NOON * after,
        load.mask(after & (start + pd.Timedelta(hours=54) > TIME), random.normal(0, 5, len(load))),
        load.mask(~after & (start - pd.Timedelta(days=int(random.integers(30, 100))) < TIME)),
        load.mask(after, -load),
        (load - 55_000).mask(after & (start + pd.Timedelta(days=5) > TIME), 0.0),
    ]
    return faults[seed % len(faults)], start.normalize()


@pytest.mark.parametrize("seed", range(12))
def test_when_load_is_upset_then_every_forecast_is_finite_and_bounded_and_its_quantiles_ordered(seed):
    load, day = upset(seed)
    models = OURS if seed < 6 else [name for name in OURS if name not in ("H3", "H4")]
    window = {
        "start": day.date(),
        "end": (day + pd.Timedelta(days=7)).date(),
        "issue_time": None if seed < 6 else "10:00",
    }
    table = run_backtest(GRID.assign(load=load), "best", models=models, **window, **SHORT).forecasts
    assert set(table["model"]) == set(models)
    record = load.abs().fillna(0).cummax().to_numpy()[TIME.searchsorted(table["origin"]) - 1]
    least = load.fillna(np.inf).cummin().to_numpy()[TIME.searchsorted(table["origin"]) - 1]
    assert (table["forecast"].abs() <= 1.5 * record).all() and (table["forecast"][least > 0] >= 0).all()
    quantiles = table.filter(regex=r"^q\d\d$").to_numpy()
    assert np.isfinite(quantiles).all() and (np.diff(quantiles) > 0).all()


@pytest.mark.parametrize("seed", [1, 2])
def test_when_solar_is_new_or_a_meter_dead_then_the_learned_models_need_no_guard(seed):
    load, day = upset(seed)
    models = ["adaptive", "GP", "GBM", "pooled"]
    table = run_backtest(GRID.assign(load=load), models=models, start=day.date(), guard=False).forecasts
    assert table["forecast"].abs().max() < 2 * load.abs().max()


def test_when_load_returns_after_months_then_the_interval_is_as_wide_as_errors_are():
    load = GRID["load"].mask(TIME.between("2009-03-05", "2009-06-15"))
    table = run_backtest(GRID.assign(load=load), "best", models=["adaptive"], start="2009-06-16").forecasts
    assert table["actual"].between(table["q05"], table["q95"]).mean() > 0.7


class Wild:
    def fit(self, view):
        pass

    def predict(self, view):
        return view.load[view.target - 1] * [1e6, -1, 1][view.target % 3]


def test_when_a_model_is_wild_then_the_guard_falls_back_and_says_so():
    run = run_backtest(GRID, models=["naive"], custom={"wild": Wild}, last_days=3)
    assert sum(note.startswith("The guard") for note in run.info["notes"]) == 2
    table = run.forecasts
    by_reason = dict(list(table[table["model"] == "wild"].groupby("fallback")))
    assert set(by_reason) == {"", "out of bounds: last week", "raised to zero"}
    assert by_reason["out of bounds: last week"].eval("forecast == naive").all()
    assert (by_reason["raised to zero"]["forecast"] == 0).all()


def test_when_a_floor_and_a_cap_are_set_then_forecasts_and_quantiles_keep_within_them():
    zones = pd.concat([GRID.assign(series=name) for name in "ab"])
    settings = {"models": "ensemble", "ensemble": {"members": "EST,naive"}, "last_days": 7}
    table = run_backtest(zones, "best", floor=42_000, cap={"a": 50_000}, **settings).forecasts
    values = table.set_index("series").filter(regex=r"^(forecast|q\d\d)$")
    assert values.min(axis=None) == 42_000 and values.loc["a"].max(axis=None) == 50_000 < values.loc["b"].max(
        axis=None
    )
    with pytest.raises(InputError, match="floor must lie below cap"):
        run_backtest(GRID, floor=2, cap=1)


def cold_snap():
    """Half a year of heating load, whose last day is far colder than any before."""
    time = pd.Series(pd.date_range("2023-06-01", "2023-11-21", freq="h", inclusive="left"))
    random = np.random.default_rng(7)
    means = np.linspace(18, 7, len(time) // 24) + random.normal(0, 1.5, len(time) // 24)
    means[-1] = -8
    temperature = means.repeat(24) + 2 * np.sin((time.dt.hour - 9) / 24 * 2 * np.pi)
    load = (2 + 0.4 * np.maximum(15 - temperature, 0)) * random.normal(1, 0.02, len(time))
    return pd.DataFrame({"time": time, "load": load, "temperature": temperature})


def test_when_a_first_cold_snap_passes_the_record_then_the_guard_only_holds_the_forecast_back_and_says_so():
    data = cold_snap()
    past = data[:-24]
    options = {"weather_forecast": data[-24:].drop(columns="load"), "models": ["GP"], "with_quantiles": False}
    free, held = (run_forecast(past, guard=guard, **options) for guard in (False, True))

    bound = 1.5 * past["load"].max()
    assert free["forecast"].min() < bound < free["forecast"].max()
    np.testing.assert_allclose(held["forecast"], free["forecast"].clip(upper=bound))
    assert held["forecast"].mean() == pytest.approx(data["load"][-24:].mean(), rel=0.25)
    assert any("guard" in note and "GP on 2023-11-20" in note for note in held.attrs["notes"])
    assert not any("guard" in note for note in free.attrs["notes"])


def test_when_only_the_trusted_member_sees_a_cold_snap_then_the_ensemble_follows_it():
    data = cold_snap()
    weather = data[-24:].drop(columns="load")
    settings = {"members": ["GP", "naive", "EST", "SARIMA"], "window_days": 14}
    table = run_forecast(
        data[:-24], weather_forecast=weather, models="ensemble", ensemble=settings, with_quantiles=False
    )
    assert (table.loc[table["model"] == "GP", "fallback"] == "held to its bounds").all()
    made = table.loc[table["model"] == "ensemble", "forecast"]
    assert made.mean() == pytest.approx(data["load"][-24:].mean(), rel=0.3)


def test_when_one_member_alone_runs_away_then_the_ensemble_goes_on_without_it():
    data = simulate(2008, 2009, step_minutes=60)
    load = data.set_index("time")["load"]
    data.loc[data["time"] >= "2009-11-19", "temperature"] -= 55  # a broken thermometer

    def sound(history, future, seed):
        noise = np.random.default_rng([seed, len(history)]).normal(1, 0.008, len(future))
        return load[future["time"]].to_numpy() * noise

    custom = {f"sound{seed}": {"predict": sound, "params": {"seed": seed}} for seed in range(3)}
    settings = {"ensemble": {"members": ["adaptive", *custom], "window_days": 14}, "weather": "observed-day"}
    days = {"start": "2009-11-18", "end": "2009-11-19"}
    table = run_backtest(data, models="ensemble", custom=custom, **settings, **days).forecasts
    runaway = table[table["model"] == "adaptive"].groupby("day")
    assert runaway["fallback"].first().tolist() == ["", "held to its bounds"]
    before, on_the_day = runaway["weight"].mean()
    assert before > 0.1 and on_the_day == 0
    made = table[table["model"] == "ensemble"]
    assert (made["forecast"] / made["actual"] - 1).abs().max() < 0.1
