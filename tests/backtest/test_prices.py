"""Costs, peaks and MASE against plain loops over the user's own table."""

import numpy as np
import pandas as pd
import pytest

import hybridload
from hybridload.backtest.plan import make_plan
from hybridload.cache.keys import BlockKeys
from hybridload.config import Experiment
from hybridload.runs.stored_table import StoredTable

PRICES = {"under": 80, "over": 20}
AUTUMN = {"start": "2021-10-20", "end": "2021-11-08"}
SPRING = {"start": "2021-03-20", "end": "2021-04-08"}


def grid(step=30, seed=0, first="2021-01-01", last="2021-11-10"):
    """A load in Paris that peaks around 02:00, where the clocks change, with its operator's forecast."""
    rng = np.random.default_rng(seed)
    time = pd.date_range(first, last, freq=f"{step}min", tz="Europe/Paris", inclusive="left")
    shape = 1000 + 100 * np.cos((time.hour + time.minute / 60 - 2) * np.pi / 12).to_numpy()
    load = shape + rng.normal(0, 10, len(time))
    columns = {
        "time": time,
        "load": load,
        "operator_forecast": load + rng.normal(0, 25, len(time)),
        "Short": rng.uniform(50, 110, len(time)),
        "long": rng.uniform(-10, 50, len(time)),
    }
    return pd.DataFrame(columns)


def by_hand(data, hours, under, over, start, end):
    cost = 0
    peak_errors = []
    minutes = []
    scaled = []
    day_ago = dict(zip(data["time"] + pd.Timedelta(hours=24), data["load"], strict=True))
    changes = (data["load"] - data["time"].map(day_ago)).abs()
    for day in pd.date_range(start, end).date:
        rows = data[data["time"].dt.date == day]
        scale = changes[data["time"] < rows["time"].iloc[0]].mean()
        for row in rows.to_dict("records"):
            error = row["operator_forecast"] - row["load"]
            price = row.get(over, over) if error > 0 else row.get(under, under)
            cost += price * abs(error) * hours
            scaled.append(abs(error) / scale)
        theirs, real = (rows.loc[rows[name].idxmax()] for name in ("operator_forecast", "load"))
        peak_errors.append(100 * abs(theirs["operator_forecast"] / real["load"] - 1))
        minutes.append(abs(theirs["time"].timestamp() - real["time"].timestamp()) / 60)
    return {
        "cost": cost,
        "peak_mape": np.mean(peak_errors),
        "peak_minutes": np.mean(minutes),
        "mase": np.mean(scaled),
    }


def scores(table, model):
    return table.query("subset == 'all'").set_index("model").loc[model]


@pytest.mark.parametrize(
    ("window", "step", "under", "over"), [(AUTUMN, 30, 80, 20), (SPRING, 15, "Short", "long")]
)
def test_when_the_clocks_change_then_costs_peaks_and_mase_equal_a_loop(window, step, under, over):
    data = grid(step)
    # On the nights of change, the two peaks lie on either side of it.
    data.loc[data["time"].isin(pd.to_datetime(["2021-10-31 00:00Z", "2021-03-28 00:30Z"])), "load"] = 1150
    data.loc[
        data["time"].isin(pd.to_datetime(["2021-10-31 01:00Z", "2021-03-28 01:00Z"])), "operator_forecast"
    ] = 1250
    run = hybridload.run_backtest(data, models=["naive"], prices={"under": under, "over": over}, **window)
    expected = by_hand(data, step / 60, under, over, **window)

    assert scores(run.metrics, "operator")[list(expected)].to_dict() == pytest.approx(expected)
    costs = run.metrics.query("subset == 'all'").set_index("model")["cost"]
    saving = run.verdict.best.saving
    assert saving.value == pytest.approx((costs["operator"] - costs[run.verdict.best.model]) * 365 / 20)
    assert saving.low < saving.value < saving.high
    assert "Savings rest on the given prices" in str(run.verdict)
    assert ("Not used: short, long" in " ".join(run.description.notes)) == (under == 80)


def test_when_a_fleet_has_two_steps_then_its_stored_sums_give_the_costs_and_the_verdict(tmp_path):
    parts = {"a": grid(30, 1, "2021-07-01"), "b": grid(60, 2, "2021-07-01")}
    data = pd.concat([part.assign(series=name) for name, part in parts.items()])
    made = hybridload.run_backtest(data, models=["naive"], prices=PRICES, rank_by="cost", **AUTUMN)
    report = hybridload.save_run(made, tmp_path).read_text(encoding="utf-8")
    run = hybridload.load_run(tmp_path)
    costs = [
        by_hand(parts[name], hours, 80, 20, **AUTUMN)["cost"] for name, hours in {"a": 0.5, "b": 1}.items()
    ]

    assert scores(run.series_metrics, "operator")["cost"].tolist() == pytest.approx(costs)
    assert run.verdict.incumbent_score == pytest.approx(sum(costs))
    assert run.verdict.headline == made.verdict.headline == "naive beats operator"
    assert "naive beats operator" in report
    assert isinstance(run.table, StoredTable)


def test_when_too_low_costs_more_then_ranking_by_cost_prefers_the_model_that_errs_high(tmp_path):
    data = grid(60)[["time", "load"]]
    custom = {}
    for name, shift in {"low": -10, "high": 20}.items():
        data.assign(forecast=data["load"] + shift)[["time", "forecast"]].to_csv(
            tmp_path / f"{name}.csv", index=False
        )
        custom[name] = {"file": tmp_path / f"{name}.csv"}
    settings = {"models": ["low", "high"], "custom": custom, "prices": PRICES, "incumbent": "high", **AUTUMN}
    by_mape = hybridload.run_backtest(data, **settings)
    by_cost = hybridload.run_backtest(data, rank_by="cost", **settings)

    assert (by_mape.ranking.winner, by_cost.ranking.winner) == ("low", "high")
    assert "goes by MAPE, but at the given prices low costs more than high" in str(by_mape.verdict)
    by_mape.info["config"]["incumbent"] = "low"
    assert "goes by MAPE, but at the given prices high costs less than low" in str(by_mape.verdict)
    by_mape.info["config"]["incumbent"] = "high"
    assert (by_mape.verdict.outcome, by_cost.verdict.outcome) == ("better", "none better")
    assert "low would cost 3.51 million a year more" in str(
        by_mape.verdict
    )  # (800 - 400) x 481 hours in 20 days


def test_when_prices_are_set_then_the_bid_is_their_quantile_in_backtest_and_forecast():
    data = grid(60)[["time", "load"]]
    settings = {"models": ["naive"], "quantiles": {"levels": [0.1, 0.9]}, **AUTUMN}
    run = hybridload.run_backtest(data, prices=PRICES, **settings)
    plain = hybridload.run_backtest(data, **settings)
    q80 = hybridload.run_backtest(data, **settings | {"quantiles": {"levels": [0.8]}}).forecasts["q80"]
    ahead = hybridload.run_forecast(data[data["time"] < "2021-11-08"], models=["naive"], prices=PRICES)
    table = run.forecasts
    error = table["bid"] - table["actual"]

    np.testing.assert_allclose(table["bid"], q80)
    np.testing.assert_allclose(ahead["bid"], table["bid"].tail(24))
    assert "The column bid is the 80% quantile" in " ".join(ahead.attrs["notes"])
    naive = scores(run.metrics, "naive")
    assert naive["bid_cost"] == pytest.approx(np.where(error > 0, 20 * error, -80 * error).sum())
    assert naive["bid_cost"] < 0.85 * naive["cost"]
    pd.testing.assert_frame_equal(run.metrics[plain.metrics.columns], plain.metrics)


def test_when_prices_are_columns_then_a_bid_rests_only_on_those_before_its_origin():
    data = grid(60).drop(columns="operator_forecast")
    settings = {"models": ["naive"], "prices": {"under": "short", "over": "long"}}
    later = data["time"] >= "2021-11-08"
    changed = data.assign(Short=data["Short"].mask(later, 1e6))
    bids = [hybridload.run_backtest(each, **settings, **AUTUMN).forecasts["bid"] for each in (data, changed)]
    ahead = hybridload.run_forecast(data[~later], **settings)
    without = hybridload.run_forecast(data.loc[~later, ["time", "load"]], **settings)

    pd.testing.assert_series_equal(*bids)
    np.testing.assert_allclose(ahead["bid"], bids[0].tail(24))
    assert "bid" not in without
    assert "There is no bid. prices: " in " ".join(without.attrs["notes"])


def test_when_the_new_keys_are_set_then_no_cache_key_or_input_changes():
    data = grid(60).rename(columns=str.lower)
    plain = make_plan(Experiment(models="GP,naive", **AUTUMN), data)
    settings = {"incumbent": "naive", "rank_by": "cost", "rank_days": "regular"}
    priced = make_plan(
        Experiment(models="GP,naive", prices={"under": "short", "over": 5}, **settings, **AUTUMN), data
    )
    keys = [set(map(BlockKeys(plan).of, plan.blocks)) for plan in (plain, priced)]
    assert keys[0] < keys[1]  # the bid needs earlier days too
    assert "short" not in {*priced.dataset.inputs, *priced.dataset.curves.values}


def test_when_some_prices_are_missing_then_those_intervals_are_named_and_cost_nothing():
    data = grid(60)
    data.loc[data["time"] >= "2021-11-08", "Short"] = np.nan
    run = hybridload.run_backtest(data, models=["naive"], prices={"under": "short", "over": 20}, **AUTUMN)
    assert "24 of 481 test intervals lack a price in short" in " ".join(run.description.warnings)
    expected = by_hand(data, 1, "Short", 20, "2021-10-20", "2021-11-07")["cost"]
    assert scores(run.metrics, "operator")["cost"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ({"under": "shrt", "over": 1}, "has no column 'shrt'. Did you mean 'short'?"),
        ({"under": "remark", "over": 1}, "'remark' in .* holds text"),
        ({"under": "early", "over": 1}, "no value of early on any test day"),
        ({"under": "load", "over": 1}, "prices.under: 'load' is a column with a fixed meaning"),
        ({"under": -5, "over": 1}, "prices.under: a fixed price must be zero or more"),
        ({"under": 0, "over": 0}, "both zero"),
        ({"under": 80}, "prices.over"),
    ],
)
def test_when_prices_cannot_be_used_then_they_are_refused(prices, message):
    data = grid(60).assign(remark="dear", early=lambda table: table["long"].where(table.index < 100))
    with pytest.raises(hybridload.InputError, match=message):
        hybridload.run_backtest(data, models=["naive"], prices=prices, **AUTUMN)


@pytest.mark.parametrize("totals", [{}, {"ab": ["a", "b"]}])
def test_when_prices_are_revised_after_the_origin_then_the_cost_changes_and_the_bid_does_not(totals):
    data = grid(60, first="2021-08-01")[["time", "load", "Short"]].assign(series="a")
    revised = data.drop(columns="load").assign(Short=1.0, issued_at=pd.Timestamp("2022-01-01", tz="UTC"))
    revised["issued_at"] = revised["issued_at"].dt.tz_convert("Europe/Paris")
    if totals:
        data = pd.concat([data, data.assign(series="b")])
    settings = {"models": "naive", "prices": {"under": "Short", "over": 20}, "last_days": 2, "totals": totals}
    first = hybridload.run_backtest(data, **settings).forecasts
    later = hybridload.run_backtest(pd.concat([data, revised]), **settings).forecasts
    assert (first["bid"] > first["forecast"]).all()
    np.testing.assert_allclose(later["bid"], first["bid"])
    assert (later["price_under"] == 1).sum() == (96 if totals else 48)
