import numpy as np
import pytest

from hybridload.scores.leaderboard import leaderboards, losses_of
from hybridload.scores.sums import comparable, sum_losses
from tests.made_runs import made_run


def boards_of(run):
    return leaderboards(losses_of(comparable(sum_losses(run.forecasts))), run.description)


def test_when_kinds_differ_then_they_are_ranked_and_tested_apart():
    main, other = boards_of(made_run({"oracle": 1, "base": 40, "H4": 5, "H2": 10}, rank_days="regular"))
    table = main.table.set_index("model")
    assert (main.subset, len(main.by_day), other.subset, len(other.by_day)) == ("regular", 54, "all", 60)
    assert list(table["rank"].items()) == [("H2", 1), ("base", 2), ("H4", 1), ("oracle", 1)]
    assert list(main.tests["day-ahead"]) == ["H2", "base"]
    assert ((table["low"] < table["mape"]) & (table["mape"] < table["high"])).all()
    # A normal error of deviation 40 has a mean size of 40 sqrt(2 / pi); naive's is 100.
    assert table.loc["base", "skill"] == pytest.approx(100 - 40 * np.sqrt(2 / np.pi), abs=1.5)


def test_when_a_series_is_repeated_then_the_evidence_does_not_grow():
    errors = {"H2": 10, "EST": 10.2}
    one, three = made_run(errors), made_run(errors, series=["a", "b", "c"])
    for column in ("forecast", "actual"):
        three.forecasts[column] = np.tile(one.forecasts[column], 3)
    alone, pooled = boards_of(one)[0].table, boards_of(three)[0].table
    for column in ("days", "mape", "low", "high", "p_best", "p_set"):
        np.testing.assert_allclose(pooled[column], alone[column])
    assert pooled["wins"].tolist() == [3, 0]


@pytest.mark.parametrize(("regular_days", "subsets"), [(0, ["all"]), (3, ["all", "regular"])])
def test_when_regular_days_are_few_then_all_days_come_first(regular_days, subsets):
    run = made_run(rank_days="regular")
    run.forecasts["regular"] = run.forecasts["day"].dt.day_of_year < 274 + regular_days
    assert [board.subset for board in boards_of(run)] == subsets
