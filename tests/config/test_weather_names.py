import pytest

import hybridload
from hybridload.config import load_experiment

NAMES = [("day-ahead", "observed-day"), ("observed", "observed-week")]


@pytest.mark.parametrize(("old", "true"), NAMES)
def test_when_an_old_name_is_given_then_it_is_the_same_experiment(old, true):
    experiment = load_experiment("demo", {"weather": old})
    assert experiment == load_experiment("demo", {"weather": true})
    assert experiment.model_dump(mode="json")["weather"] == true


@pytest.mark.parametrize(("old", "true"), NAMES)
def test_when_a_users_model_asks_for_the_mode_then_both_names_hold(old, true):
    seen = []

    class Reader:
        def fit(self, view):
            pass

        def predict(self, view):
            seen.extend([view.weather, view.earlier(1).weather])
            return view.load[view.target - 1 : view.target]

    grid = hybridload.simulate(2009, 2009, step_minutes=60)
    hybridload.run_backtest(grid, models="naive", custom={"reader": Reader}, last_days=1, weather=true)
    assert seen
    for mode in seen:
        assert f"{mode}" == true
        assert [mode == old, mode == true, mode != old, mode == "forecast"] == [True, True, False, False]
        assert mode in {old, "forecast"}


def test_when_the_mode_is_unknown_then_the_error_offers_the_true_names():
    with pytest.raises(hybridload.InputError, match="'observed-week', 'observed-day' or 'forecast'"):
        load_experiment("demo", {"weather": "actual"})
