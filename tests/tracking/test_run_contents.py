import copy

import numpy as np
import pytest

from hybridload import run_backtest, simulate
from hybridload.runs.run import Run
from hybridload.tracking.run_contents import backtest_content, model_contents


def series(content, key):
    return {point.step: point.value for point in content.points if point.key == key}


def mape(rows):
    return pytest.approx(100 * np.mean(np.abs(rows["forecast"] / rows["actual"] - 1)))


def altered(run, forecasts):
    return Run(forecasts, copy.deepcopy(run.info), run.repairs)


def test_when_a_model_is_recorded_then_each_score_is_on_the_days_that_its_name_says(finished):
    table = finished.forecasts.assign(forecast=lambda t: t["forecast"] * (1 + 0.05 * t["horizon"]))
    (content,) = model_contents(altered(finished, table))
    first = table[table["horizon"] == 1]
    regular = first[first["regular"]]

    assert len(regular) < len(first)
    assert series(content, "mape") == {0: mape(regular)}
    assert series(content, "all_days/mape") == {0: mape(first)}
    assert series(content, "by_horizon/mape")[2] == mape(table.query("horizon == 2 and regular"))
    assert series(content, "by_month/mape")[12] == mape(regular[regular["day"].dt.month == 12])
    assert series(content, "mape_by_day_type/Mon") == {0: mape(first[first["day_type"] == "Mon"])}
    assert list(series(content, "by_day/mape")) == list(range(1, 61))
    assert series(content, "by_day/mape")[60] == mape(first[first["day"] == "2009-12-31"])


def test_when_there_are_quantiles_then_their_scores_are_recorded(finished):
    table = finished.forecasts.filter(regex=r"^(?!q\d)")
    table = table.assign(q05=table["actual"] - 10, q95=table["actual"] + 30)
    (content,) = model_contents(altered(finished, table))

    assert series(content, "width") == {0: pytest.approx(40)}
    assert series(content, "pinball") == {0: pytest.approx((0.05 * 10 + 0.05 * 30) / 2)}
    assert series(content, "coverage") == {0: pytest.approx(100)}


def test_when_the_load_goes_negative_then_mae_stands_in_for_mape(finished):
    table = finished.forecasts.assign(actual=lambda t: t["actual"] - t["actual"].median())
    run = altered(finished, table)
    keys = {
        point.key for content in (backtest_content(run), *model_contents(run)) for point in content.points
    }

    assert not [key for key in keys if "mape" in key]
    assert {"mae", "by_day/mae", "best_day_ahead_mae"} <= keys


def test_when_a_run_has_updates_then_each_is_recorded_apart_by_hours_ahead():
    run = run_backtest(simulate(2009, 2009, 60), models="naive", last_days=10, updates="12:00")
    (content,) = model_contents(run)
    updates = run.forecasts[run.forecasts["horizon"] == 0]

    assert series(content, "update_1200/mape") == {0: mape(updates)}
    assert series(content, "update_1200/by_hours_ahead/mape")[2] == mape(updates[updates["slot"] == 13])
    assert series(content, "all_days/mape") == {0: mape(run.forecasts[run.forecasts["horizon"] == 1])}
