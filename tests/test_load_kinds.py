"""A quick selection of the simulated kinds of load. `python -m benchmarks.load_kinds` checks hundreds."""

import pytest

from hybridload import run_backtest
from tests.load_kinds import KINDS, LEAST_KEPT, check, draw, repaired_rows

# A dead day of a battery that has a weekly load beside it, and of lamps with a rare load by day;
# and a battery that idles for three days.
HARD_SEEDS = [103, 240, 375]


@pytest.mark.parametrize("seed", [*range(3 * len(KINDS)), *HARD_SEEDS])
def test_when_any_kind_of_load_is_cleaned_then_true_readings_stay_and_planted_faults_go(seed):
    drawn = draw(seed)
    run = run_backtest(drawn.data, models=["naive"], last_days=1, **drawn.settings)
    repaired = repaired_rows(drawn.data, run.repairs)
    assert 1 - repaired[drawn.sound].mean() >= LEAST_KEPT
    assert {"gap", "spike"} <= drawn.planted.keys()
    assert [fault for fault, rows in drawn.planted.items() if not repaired[rows & drawn.wrong].all()] == []


@pytest.mark.parametrize(
    "kinds",
    [
        ["solar_farm", "closed_weekends"],
        ["erratic_weekends", "weekly_block", "tiny"],
        ["announced_events", "new_depot", "clipped"],
        ["street_lamps", "announced_shutdowns"],
    ],
    ids="+".join,
)
def test_when_kinds_are_mixed_then_the_ensemble_beats_last_week_and_its_band_holds(kinds):
    assert check(draw(0, kinds)).failures == []
