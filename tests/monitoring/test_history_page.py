import json
import re

import pytest

from hybridload.monitoring.history import History
from hybridload.monitoring.history_page import contest, write_history_page
from tests.made_runs import made_run


def recorded(folder, *runs):
    for run in runs:
        History(folder).add(run, folder, code="")
    return History(folder)


def test_when_a_day_is_tested_again_then_it_keeps_its_first_score_and_changes_are_listed(tmp_path):
    first = made_run({"H2": 10}, days=3)
    second = made_run({"H2": 90}, days=3, start="2009-10-02")
    second.info["config"]["hybrid"]["dimension"] = "<b>IC1"
    history = recorded(tmp_path, first, second)

    expected = [*first.daily["absolute"], second.daily["absolute"].iloc[-1]]
    assert history.backtest.totals["absolute"].tolist() == expected
    page = write_history_page(history, None).read_text(encoding="utf-8")
    assert "hybrid.dimension" in page and "&lt;b&gt;IC1" in page


def test_when_a_night_is_recorded_then_it_has_its_scores_on_regular_days_and_on_all(tmp_path):
    run = made_run({"H2": 10, "oracle": 1}, days=20)
    rows = run.forecasts.query("model == 'H2'")
    errors = 100 * (rows["forecast"] / rows["actual"] - 1).abs()
    assert recorded(tmp_path, run).nights[0].scores == {
        "regular": {"H2": pytest.approx(errors[rows["regular"]].mean())},
        "all": {"H2": pytest.approx(errors.mean())},
    }


@pytest.mark.parametrize(
    ("error", "headline"), [(10, "EST now beats the champion, H2"), (19.9, "No challenger")]
)
def test_when_a_challenger_leads_then_only_a_significant_lead_counts(tmp_path, error, headline):
    history = recorded(tmp_path, made_run({"H2": 20, "EST": error, "oracle": 1}))
    assert contest(history, "H2", "mape")[0].startswith(headline)


def test_when_the_history_has_one_day_then_it_is_marked_on_an_axis_of_days(tmp_path):
    history = recorded(tmp_path, made_run({"H2": 10}, days=1))
    page = write_history_page(history, None).read_text(encoding="utf-8")
    (figure,) = map(json.loads, re.findall(r'class="figure">(\{.*?)</script>', page))

    assert figure["traces"][0]["mode"] == "lines+markers"
    assert figure["layout"]["xaxis"]["range"] == ["2009-09-30 12:00:00", "2009-10-01 12:00:00"]
    assert figure["layout"]["xaxis"]["dtick"] == 24 * 3600 * 1000
