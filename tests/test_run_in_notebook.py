"""What a `Run` shows and plots in a notebook."""

import html

import numpy as np
import pandas as pd
import pytest

import hybridload
from hybridload.runs.run import save_run
from tests.made_runs import made_run

MARKUP = '<b id="planted">a</b> &'


def lines(figure):
    return {trace.name: trace for trace in figure.data}


def test_when_a_run_is_shown_then_it_has_the_verdict_and_the_ranked_models_with_names_escaped():
    run = made_run({"vendor": 20, MARKUP: 10, "oracle": 1}, incumbent="vendor")
    shown = run._repr_html_()
    assert "<b " not in shown
    text = html.unescape(shown)
    assert run.verdict.headline in text
    assert "made.csv (simulated)" in text
    table = text.partition("<table")[2]
    assert table.index(MARKUP) < table.index("vendor (incumbent)") < table.index("oracle")
    rows = run.forecasts.query("model == 'vendor'")
    assert f"<td>{(rows['forecast'] - rows['actual']).abs().mean():.1f}</td>" in table


def test_when_nothing_is_scored_then_the_run_says_so_and_still_plots():
    run = made_run(days=2)
    run.forecasts = run.forecasts.assign(actual=np.nan)
    assert "Nothing is scored" in run._repr_html_()
    assert "2009-10-02" in run.plot_day().layout.title.text


def test_when_a_day_is_plotted_by_default_then_it_is_the_last_with_the_best_model_and_the_incumbent():
    run = made_run(quantiles=True, incumbent="base")
    figure = run.plot_day()
    drawn = lines(figure)
    assert list(drawn) == ["H2", "H2, 90% band", "base", "actual load"]
    assert "(simulated): Sunday 2009-11-29" in figure.layout.title.text
    rows = run.forecasts.query("model == 'H2'").tail(24)
    np.testing.assert_array_equal(drawn["H2"].y, rows["forecast"])
    np.testing.assert_array_equal(drawn["H2, 90% band"].y, rows["q95"])


def test_when_a_stored_fleets_day_is_chosen_then_its_own_rows_are_plotted(tmp_path):
    run = made_run({MARKUP: 10, "EST": 20}, series=["north", "south"], horizon=2, days=30)
    save_run(run, tmp_path)
    drawn = lines(hybridload.load_run(tmp_path).plot_day("2009-10-25", ["EST", MARKUP], "south", horizon=2))
    rows = run.forecasts.query("model == 'EST' and series == 'south' and horizon == 2")
    rows = rows[rows["day"] == "2009-10-25"]
    assert len(rows) == 25  # the clocks go back
    np.testing.assert_array_equal(drawn["EST"].y, rows["forecast"])
    assert not any("<" in name for name in drawn)
    assert "series north" in run.plot_day().layout.title.text


def test_when_the_run_has_updates_then_each_is_plotted_from_its_time():
    grid = hybridload.simulate(2009, 2009, step_minutes=60)
    run = hybridload.run_backtest(grid, models="naive", last_days=2, updates=["06:00", "12:00"])
    noon = lines(run.plot_day())["naive, updated at 12:00"]
    assert list(pd.DatetimeIndex(noon.x).hour) == list(range(12, 24))


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"day": "2001-01-01"}, "It tested 2009-10-01 to 2009-10-03"),
        ({"day": "soon"}, "Write YYYY-MM-DD"),
        ({"models": "H2,est"}, "Did you mean 'EST'"),
        ({"series": "north"}, "names no series"),
        ({"horizon": 2}, "horizon is 1"),
    ],
)
def test_when_the_choice_is_not_in_the_run_then_the_error_says_what_is(choice, message):
    with pytest.raises(hybridload.InputError, match=message):
        made_run(days=3).plot_day(**choice)
