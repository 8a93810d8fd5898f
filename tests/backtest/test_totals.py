import numpy as np
import pandas as pd
import pytest

from hybridload import InputError, run_backtest, run_forecast, save_run
from tests import total_shapes
from tests.fleets import stacked, with_sum, zones

TOTALS = {"all": ["ab", "c"], "ab": ["a", "b"]}
PARTS = with_sum(with_sum(zones(), "ab", "ab"), "all", "abc")
SETTINGS = {
    "models": "ensemble",
    "ensemble": {"members": "EST,naive", "window_days": 7},
    "quantiles": {"levels": [0.05, 0.95], "window_days": 14},
    "totals": TOTALS,
}


@pytest.fixture(scope="module")
def run():
    return run_backtest(stacked(PARTS), start="2009-12-20", horizon=2, **SETTINGS)


def wide(table, column="forecast"):
    return table.pivot(index=["model", "horizon", "time"], columns="series", values=column)


TIME = pd.Series(pd.date_range("2023-09-01", "2024-01-01", freq="h", inclusive="left"))
DAY = np.arange(len(TIME)) // 24


def feeders(seed=7, **sizes):
    """Simulated loads by name, which err together by 3% a day, and each on its own by 2%."""
    random = np.random.default_rng(seed)
    shape = 10 + 2 * np.sin((TIME.dt.hour - 8) / 24 * 2 * np.pi)
    common = random.normal(1, 0.03, DAY[-1] + 1)[DAY]
    return {
        name: size
        * shape
        * (common + random.normal(0, 0.02, DAY[-1] + 1)[DAY] + random.normal(0, 0.01, len(DAY)))
        for name, size in sizes.items()
    }


def table_of(loads, totals=None):
    """The tidy table of `loads`, with the load of each of `totals`."""
    loads = dict(loads)
    for total, parts in (totals or {}).items():
        loads[total] = sum(loads[part] for part in parts)
    rows = [pd.DataFrame({"time": TIME, "series": name, "load": load}) for name, load in loads.items()]
    return pd.concat(rows, ignore_index=True)


def assert_adds_up(table, totals):
    for total, parts in totals.items():
        np.testing.assert_allclose(table[total], table[parts].sum(axis=1), atol=1e-6, equal_nan=False)


def errors_of(run):
    table = run.forecasts
    errors = table[["forecast", "unreconciled"]].sub(table["actual"], axis=0)
    return errors.abs().groupby(table["series"]).mean()


def test_when_totals_nest_then_every_model_adds_up_within_its_bands(run):
    after, before = wide(run.forecasts), wide(run.forecasts, "unreconciled")
    for total, parts in TOTALS.items():
        np.testing.assert_allclose(after[total], after[parts].sum(axis=1), equal_nan=False)
        assert (before[total] - before[parts].sum(axis=1)).abs().max() > 10
    assert (run.forecasts["q05"] < run.forecasts["q95"]).all()
    assert run.info["warnings"] == []
    plain = run_backtest(stacked(PARTS), start="2009-12-20", horizon=2, **SETTINGS | {"totals": {}})
    np.testing.assert_allclose(before, wide(plain.forecasts))


def test_when_the_days_load_is_unknown_then_the_forecast_is_still_the_backtests(run):
    frame = stacked(PARTS)
    frame["load"] = frame["load"].where(frame["time"] < "2009-12-28")
    made = run_forecast(frame, "demo", days=2, **SETTINGS)
    both = made.merge(run.forecasts, on=["series", "model", "horizon", "time"])
    assert len(both) == 5 * 3 * 48
    for column in ("forecast", "q05", "q95"):
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"], equal_nan=False)


def test_when_the_load_does_not_add_up_or_a_part_fails_then_the_run_says_so():
    parts = PARTS | {
        "ab": PARTS["ab"].assign(load=1.03 * PARTS["ab"]["load"]),
        "c": PARTS["c"].assign(load=np.nan),
    }
    run = run_backtest(stacked(parts), models="EST", start="2009-12-30", totals=TOTALS)
    assert run.info["warnings"][0] == "all is not reconciled, for lack of c."
    assert "ab is not the sum of its parts: they differ by 2.91%" in run.info["warnings"][-1]
    table = wide(run.forecasts)
    np.testing.assert_allclose(table["ab"], table["a"] + table["b"])


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        ({"ab": ["a", "B "]}, "totals: unknown series 'B '"),
        ({"new": ["a", "d"]}, "totals: unknown series 'd'"),
        ({"ab": ["a", "all"], "all": ["ab"]}, "is a part of itself"),
        ({"ab": ["a", "a"]}, "names a part twice"),
    ],
)
def test_when_totals_are_wrong_then_they_are_refused(totals, message):
    with pytest.raises(InputError, match=message):
        run_backtest(stacked(PARTS), models="naive", totals=totals)


def test_when_totals_stand_side_by_side_then_each_series_stays_about_as_accurate():
    totals = {"all": ["a", "b", "c", "d"], "urban": ["a", "c"], "rural": ["b", "d"]}
    data = table_of(feeders(a=1, b=2, c=0.5, d=0.7), totals)
    run = run_backtest(data, models="EST", totals=totals, last_days=14)
    assert_adds_up(wide(run.forecasts), totals)
    errors = errors_of(run)
    assert (errors["forecast"] < 1.1 * errors["unreconciled"]).all()


def test_when_a_solar_farm_is_a_part_then_its_nights_stay_zero_and_within_its_band():
    sun = np.sin((TIME.dt.hour - 6) / 12 * np.pi).clip(lower=0).round(9)
    solar = -8 * sun * np.random.default_rng(7).uniform(0.2, 1, DAY[-1] + 1)[DAY]
    totals = {"net": ["town", "solar"]}
    data = table_of(feeders(town=1) | {"solar": solar}, totals)
    table = run_backtest(data, "best", models="adaptive", totals=totals, last_days=21).forecasts
    night = table[(table["series"] == "solar") & ~table["time"].dt.hour.between(5, 19)]
    assert night["actual"].between(night["q05"], night["q95"]).mean() > 0.8
    assert night["forecast"].abs().max() < 0.01


@pytest.mark.parametrize(
    "limits", [{"cap": {"a": 10.5, "all": 40}}, {"floor": {"b": 19, "ab": 29, "bc": 27}}]
)
def test_when_limits_bind_then_forecasts_keep_them_and_still_add_up(limits):
    totals = {"ab": ["a", "b"], "bc": ["b", "c"], "all": ["ab", "c"]}
    data = table_of(feeders(a=1, b=2, c=0.5), totals)
    run = run_backtest(data[data["series"] != "bc"], models="EST", totals=totals, last_days=3, **limits)
    table = wide(run.forecasts)
    assert_adds_up(table, totals)
    for name, floor in limits.get("floor", {}).items():
        assert floor <= table[name].min() < floor + 1
    for name, cap in limits.get("cap", {}).items():
        assert cap - 1 < table[name].max() <= cap


def test_when_limits_forbid_a_sum_then_they_win_and_the_run_names_that_total_alone():
    totals = {"ab": ["a", "b"], "bc": ["b", "c"]}
    data = table_of(feeders(a=1, b=2, c=0.5), totals)
    limits = {"floor": {"a": 10, "b": 20}, "cap": {"ab": 29}}
    run = run_backtest(data, models="naive", totals=totals, last_days=2, **limits)
    assert "No forecasts within floor and cap add up to ab. " in run.info["warnings"][0]
    table = wide(run.forecasts)
    assert table["ab"].max() == 29
    assert_adds_up(table, {"bc": ["b", "c"]})


def test_when_a_part_is_always_zero_then_so_is_its_forecast_and_its_total_adds_up():
    totals = {"all": ["a", "b", "spare"]}
    data = table_of(feeders(a=1, b=2, spare=0), totals)
    run = run_backtest(data, models="EST", totals=totals, last_days=2)
    made = run_forecast(data, models="EST", totals=totals)
    for table, notes in ((run.forecasts, run.info["notes"]), (made, made.attrs["notes"])):
        assert_adds_up(wide(table), totals)
        assert (wide(table)["spare"] == 0).all()
        assert any(note.startswith("spare: This series reads only zero") for note in notes)


def test_when_a_total_is_not_in_the_data_then_it_is_built_and_a_forecast_equals_the_backtest(tmp_path):
    data = stacked({name: PARTS[name] for name in ("a", "b", "c", "ab")})
    run = run_backtest(data, start="2009-12-27", horizon=2, **SETTINGS)
    assert_adds_up(wide(run.forecasts), TOTALS)
    assert_adds_up(wide(run.forecasts, "actual"), TOTALS)
    assert "built by summing the parts' load and forecasts: all." in run.info["notes"][-1]
    assert "built from its parts" in save_run(run, tmp_path / "run").read_text(encoding="utf-8")

    known = data.assign(load=data["load"].where(data["time"] < "2009-12-28"))
    made = run_forecast(known, "demo", days=2, **SETTINGS)
    both = made.merge(run.forecasts, on=["series", "model", "horizon", "time"])
    assert len(both) == 5 * 3 * 48
    for column in ("forecast", "q05", "q95"):
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"], equal_nan=False)


@pytest.mark.parametrize("layout", ["parquet", "csv", "folder"])
def test_when_only_a_built_total_is_chosen_then_its_parts_come_with_it_from_any_source(tmp_path, layout):
    loads = feeders(a=1, b=2, c=3, other=1)
    data = table_of(loads)
    path = tmp_path / f"load.{layout}"
    if layout == "folder":
        path.mkdir()
        for name, rows in data.groupby("series"):
            rows[["time", "load"]].to_csv(path / f"{name}.csv", index=False)
    else:
        getattr(data, f"to_{layout}")(path, index=False)
    run = run_backtest(path, models="naive", totals=TOTALS, series="all", last_days=1)
    table = wide(run.forecasts)
    assert set(table) == {"a", "b", "c", "ab", "all"}
    np.testing.assert_allclose(table["all"], (loads["a"] + loads["b"] + loads["c"])[-8 * 24 : -7 * 24])


def test_when_a_parts_load_is_revised_then_a_built_total_knows_only_what_was_published():
    data = table_of(feeders(a=1, b=2))
    data["time"] = data["time"].dt.tz_localize("UTC")
    revised = data[(data["series"] == "a") & (data["time"] >= "2023-12-24")]
    revised = revised.assign(load=revised["load"] + 1, issued_at=pd.Timestamp("2024-02-01", tz="UTC"))
    settings = {"models": "naive", "totals": {"ab": ["a", "b"]}, "last_days": 1}
    first = run_backtest(data, "best", **settings).forecasts.query("series == 'ab'")
    later = run_backtest(pd.concat([data, revised]), "best", **settings).forecasts.query("series == 'ab'")
    np.testing.assert_allclose(later["actual"], first["actual"] + 1, equal_nan=False)
    for column in ("naive", "forecast", "q05"):
        np.testing.assert_allclose(later[column], first[column], equal_nan=False)


def test_when_a_built_total_is_nearly_a_series_or_lacks_a_part_then_the_run_says_so():
    data = table_of(feeders(a=1, b=2, c=np.nan), {"total": ["a", "b"]})
    run = run_backtest(data, models="naive", totals={"Totl": ["a", "b"], "ac": ["a", "c"]}, last_days=1)
    assert "'Totl' is not in the data" in run.info["warnings"][0]
    assert "Did you mean the series 'total'?" in run.info["warnings"][0]
    assert run.info["failed_series"]["ac"] == "Series ac failed: This total cannot be built, for lack of c."


def test_when_reconciling_does_harm_then_a_backtest_and_a_forecast_both_say_so():
    loads = feeders(a=1, b=2)
    data = table_of(loads | {"ab": 1.3 * (loads["a"] + loads["b"])})
    settings = {"models": "EST", "totals": {"ab": ["a", "b"]}}
    run = run_backtest(data, last_days=28, **settings)
    before, after = errors_of(run).loc["ab", ["unreconciled", "forecast"]]
    harm = "Reconciling made EST clearly worse: its past MAE rose for "
    assert any(harm in note and f"ab from {before:.3g} to {after:.3g}" in note for note in run.info["notes"])
    assert any(harm in note for note in run_forecast(data, **settings).attrs["notes"])


def test_when_the_data_has_one_series_then_totals_is_named_as_unused():
    data = table_of(feeders(a=1)).drop(columns="series")
    settings = {"models": "naive", "totals": {"ab": ["a", "b"]}}
    note = "Not used, as only one series is forecast: totals (ab)."
    assert note in run_backtest(data, last_days=1, **settings).info["notes"]
    assert note in run_forecast(data, **settings).attrs["notes"]


def test_when_prices_are_columns_then_a_built_total_has_its_first_parts_and_a_bid():
    data = table_of(feeders(a=1, b=2))
    data["short"] = np.where(data["series"] == "a", 90.0, 50.0)
    prices = {"under": "short", "over": 10}
    run = run_backtest(data, models="naive", totals={"ab": ["a", "b"]}, last_days=1, prices=prices)
    total = run.forecasts.query("series == 'ab'")
    assert total["price_under"].tolist() == [90] * 24
    assert (total["bid"] > total["forecast"]).all()


def test_when_a_part_has_an_outage_then_a_built_total_is_not_scored_in_it():
    settings = {"totals": {"ab": ["a", "b"]}, "outages": {"b": ["2023-12-30"]}}
    run = run_backtest(table_of(feeders(a=1, b=2)), models="naive", last_days=3, **settings)
    scored = run.forecasts.query("series == 'ab'").groupby("day")["actual"].count()
    assert scored.tolist() == [24, 0, 24]


def test_when_zones_have_their_own_weather_forecasts_then_a_built_total_needs_none():
    data = stacked(zones("ab"))
    coming = data["time"] >= "2009-12-31"
    weather = data.loc[coming, ["series", "time", "temperature", "cloud_cover"]]
    settings = {"models": "adaptive", "totals": {"ab": ["a", "b"]}, "with_quantiles": False}
    made = run_forecast(data[~coming], weather_forecast=weather, **settings)
    assert "failures" not in made.attrs
    assert_adds_up(wide(made), settings["totals"])


@pytest.mark.parametrize("seed", [2, 3])
def test_when_totals_are_drawn_at_random_then_errors_bands_sums_and_limits_hold(seed):
    assert total_shapes.check(total_shapes.draw(seed)).failures == []


def test_when_parts_are_cleaned_then_a_built_total_has_their_faults_and_no_others():
    loads = feeders(a=1, b=0.02)
    event = TIME.between("2023-12-30 10:00", "2023-12-30 11:00")
    dead = TIME.between("2023-12-31 08:00", "2023-12-31 13:00")
    data = table_of({"a": loads["a"] + 60 * event, "b": loads["b"].mask(dead, 0)})
    data["pump"] = np.tile(event, 2).astype(float)
    run = run_backtest(data, models="naive", totals={"ab": ["a", "b"]}, inputs={"pump": "ahead"}, last_days=2)
    actual = wide(run.forecasts, "actual")
    assert actual.count().to_dict() == {"a": 48, "ab": 42, "b": 42}
    np.testing.assert_allclose(actual["ab"], actual["a"] + actual["b"])
    assert run.repairs.query("series == 'ab'")["kind"].tolist() == ["zero"]
    assert not any("only gaps are repaired" in note for note in run.info["notes"])


def test_when_a_model_gives_its_own_levels_then_a_built_total_has_them_too():
    def banded(history, future):
        last_day = history["load"].to_numpy()[-24:]
        return pd.DataFrame({"forecast": last_day, "q20": last_day - 1, "q80": last_day + 1})

    settings = {"totals": {"ab": ["a", "b"]}, "quantiles": SETTINGS["quantiles"], "last_days": 1}
    run = run_backtest(table_of(feeders(a=1, b=2)), models="mine,naive", custom={"mine": banded}, **settings)
    assert run.forecasts[["q05", "q20", "q80", "q95"]].notna().all(axis=None)


def test_when_the_clocks_go_back_then_a_built_total_has_both_prices_of_the_repeated_hour():
    data = table_of(feeders(a=1, b=2))
    data["time"] = data["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")
    data["short"] = np.tile(np.arange(len(TIME), dtype=float), 2)
    days = {"start": "2023-10-29", "end": "2023-10-29"}
    settings = {"models": "naive", "totals": {"ab": ["a", "b"]}, "prices": {"under": "short", "over": 10}}
    prices = wide(run_backtest(data, **settings, **days).forecasts, "price_under")
    assert prices["ab"].nunique() == 25
    assert prices["ab"].equals(prices["a"])


def test_when_a_price_is_text_then_a_built_total_is_still_forecast():
    data = table_of(feeders(a=1, b=2)).assign(short="closed")
    made = run_forecast(
        data, models="naive", totals={"ab": ["a", "b"]}, prices={"under": "short", "over": 10}
    )
    assert set(made["series"]) == {"a", "b", "ab"}
    assert any("holds text, such as 'closed'" in note for note in made.attrs["notes"])
