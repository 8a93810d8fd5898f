"""The ensemble on load that jumps between levels. Its two members are last week's load and an average."""

import numpy as np
import pandas as pd
import pytest

from hybridload import run_backtest

DAYS = 200
TIME = pd.date_range("2023-01-02", periods=24 * DAYS, freq="h")
NIGHT = np.isin(np.arange(24), [1, 2, 3])


def charger(share_of_days):
    """A base load of 1, and 10 more on a random share of the nights."""
    random = np.random.default_rng(0)
    charging = (random.random((DAYS, 1)) < share_of_days) & NIGHT
    return pd.DataFrame(
        {"time": TIME, "load": (1 + 10 * charging + random.normal(0, 0.01, (DAYS, 24))).ravel()}
    )


def forecasts(data, other):
    """The table of an ensemble of naive and the forecast `other`, and each model's MAE."""
    table = run_backtest(
        data.assign(operator_forecast=other),
        "best",
        models=["ensemble"],
        ensemble={"members": ["naive", "operator"]},
        cleaning="gaps",
        last_days=84,
    ).forecasts
    return table, (table["forecast"] - table["actual"]).abs().groupby(table["model"]).mean()


def average(share_of_days):
    return np.tile(1 + 10 * share_of_days * NIGHT, DAYS)


def test_when_a_load_is_on_or_off_as_by_a_coin_then_the_ensemble_is_at_a_level_and_its_band_holds_both():
    table, _ = forecasts(charger(0.5), average(0.5))
    ensemble = table[table["model"] == "ensemble"]
    night = ensemble[NIGHT[ensemble["slot"]]]
    assert night["forecast"].between(2, 10).mean() < 0.2  # a run of luck can pass for foresight
    assert night["actual"].between(night["q05"], night["q95"]).mean() > 0.8
    members = table[table["model"] != "ensemble"]
    mixed = (members["weight"] * members["forecast"]).groupby(members["time"]).sum()
    np.testing.assert_allclose(ensemble["forecast"], mixed)


def test_when_a_load_is_on_most_nights_then_the_ensemble_beats_both_last_week_and_the_average():
    _, error = forecasts(charger(0.8), average(0.8))
    assert error["ensemble"] < 0.9 * min(error["naive"], error["operator"])


def test_when_a_member_foresees_the_jumps_then_the_ensemble_follows_it():
    data = charger(0.5)
    _, error = forecasts(data, data["load"] + 0.1)
    assert error["ensemble"] == pytest.approx(error["operator"], abs=0.05)
