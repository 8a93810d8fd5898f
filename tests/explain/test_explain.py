import datetime as dt
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from hybridload.backtest.plan import make_plan
from hybridload.cli.main import main
from hybridload.config import Experiment, load_experiment
from hybridload.config.experiment import SimulationSettings
from hybridload.data.simulator import simulate
from hybridload.errors import InputError
from hybridload.explain import explain_hybrid, write_explanation
from hybridload.explain.class_sections import first_scores
from hybridload.runs.run import save_run
from tests.plans import run_plan

DAY = dt.date(2009, 4, 2)
SMALL = {"first_year": 2007, "step_minutes": 60}


@pytest.fixture(scope="module")
def frame():
    return simulate(SimulationSettings(**SMALL))


def figures(path):
    """The page's plots by caption; those that share one, in order."""
    found = {}
    pattern = r'<figcaption>([^<]*)</figcaption><div class="plot"></div><script[^>]*>([^<]*)</script>'
    for caption, spec in re.findall(pattern, path.read_text(encoding="utf-8")):
        found.setdefault(caption, []).append(
            {trace["name"]: trace for trace in json.loads(spec)["traces"] if "name" in trace}
        )
    return found


@pytest.mark.parametrize(
    ("model", "day", "settings"),
    [
        ("H2", "2009-04-02", {}),
        ("H1", "2009-07-14", {"hybrid": {"dimension": "ratio"}}),
        ("H4", "2009-04-02", {"hybrid": {"dimension": 0, "standardise": False}}),
        ("H2", "2009-04-02", {"issue_time": "10:00", "refit_every": 9, "weather": "day-ahead"}),
        ("H2", "2007-03-02", {"hybrid": {"dimension": "IC1", "basis": "whitened"}}),
    ],
)
def test_when_a_day_is_explained_then_the_plotted_terms_add_up_to_the_backtests_forecast(
    frame, tmp_path, model, day, settings
):
    day = dt.date.fromisoformat(day)
    experiment = Experiment(
        models=[model],
        country="FR",
        start=day - dt.timedelta(2),
        end=day,
        quantiles={"levels": ()},
        **settings,
    )
    expected = run_plan(make_plan(experiment, frame)).forecasts["forecast"].to_numpy()[-24:]
    plots = figures(write_explanation(explain_hybrid(experiment, day, frame=frame), tmp_path / "page.html"))
    base = plots["From the trend to the forecast"][0]["Trend + mean curve of the class"]["y"]
    added = plots["What the regression added"][0]
    terms = [trace["y"] for name, trace in added.items() if name not in ("Their sum", "What was needed")]
    assert np.sum([base, *terms], axis=0) == pytest.approx(expected, rel=1e-5)
    assert plots["Against the actual load"][0][model]["y"] == pytest.approx(expected, rel=1e-5)


def test_when_the_papers_example_is_explained_then_it_has_53_pairs_and_four_functions(france, tmp_path):
    explained = explain_hybrid(load_experiment("paper"), DAY, frame=france)
    plots = figures(write_explanation(explained, tmp_path / "page.html"))
    assert len(set(plots["Load of the day"][0]["Training pairs"]["text"])) == 53
    assert len(plots["Singular values"][0]["Kept"]["y"]) == 4
    assert np.argmax(plots["The vote"][0][""]["y"]) == 4
    # The six effects of the GAM that was used come last.
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    numbers = [re.findall(pattern, text) for pattern in (r"The trend is (\S+) MW", r": (\S+) MW this week<")]
    total = sum(float(number.replace(",", "")) for number in numbers[0][-1:] + numbers[1][-6:])
    assert total == pytest.approx(explained.stages[0].step.trend, abs=4)


def test_when_there_is_no_temperature_and_load_is_negative_then_h1_is_explained(frame, tmp_path):
    net = frame[["time"]].assign(load=frame["load"] - frame["load"].mean())
    explained = explain_hybrid(Experiment(), dt.date(2009, 6, 3), frame=net)
    text = write_explanation(explained, tmp_path / "page.html").read_text(encoding="utf-8")
    assert explained.model == "H1"
    assert "has no temperature" in text and ">undefined<" in text


def test_when_the_clock_goes_back_then_all_25_hours_are_drawn(frame, tmp_path):
    zoned = frame.assign(time=pd.date_range("2007-01-01", periods=len(frame), freq="h", tz="Europe/Paris"))
    explained = explain_hybrid(Experiment(), dt.date(2009, 10, 25), frame=zoned)
    plots = figures(write_explanation(explained, tmp_path / "page.html"))
    assert plots["Against the actual load"][0]["H2"]["x"] == list(range(25))


def test_when_there_are_several_series_then_one_must_be_chosen(frame):
    both = pd.concat([frame.assign(series="a"), frame.assign(series="b", load=2 * frame["load"])])
    with pytest.raises(InputError, match="--set series=a"):
        explain_hybrid(Experiment(), DAY, frame=both)
    a, b = (explain_hybrid(Experiment(series=name), DAY, frame=both).forecasts["forecast"] for name in "ab")
    assert b.to_numpy() == pytest.approx(2 * a.to_numpy(), rel=1e-4)


def test_when_one_shape_varies_within_groups_then_the_first_score_is_its_size():
    sizes, groups = np.tile([-2.0, 0, 2], 2), np.repeat([0, 1], 3)
    scores, share = first_scores(np.outer(sizes, [0.6, 0.8]) + np.outer(groups, [50, -9]), groups)
    assert (scores, share) == (pytest.approx(sizes), pytest.approx(1))


def test_when_given_a_run_folder_then_its_settings_and_models_are_used_and_changes_flagged(tmp_path, capsys):
    settings = {"simulation": SMALL, "hybrid": {"dimension": 2}, "quantiles": {"levels": ()}}
    experiment = Experiment(models="H2,naive", start=DAY, end=DAY, **settings)
    save_run(run_plan(make_plan(experiment)), tmp_path / "run")
    command = ["explain", str(DAY), str(tmp_path / "run"), "--out", str(tmp_path)]
    assert main(command) == 0
    said = capsys.readouterr().out
    assert "dimension is 2" in said and "simulated" in said and "differs" not in said
    assert "naive" in figures(tmp_path / f"explain-{DAY}.html")["Errors"][0]
    assert main([*command, "--set", "hybrid.dimension=5"]) == 0
    assert "differs from the run's forecast" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["2031-01-01", "--set", "simulation.first_year=2009"], "error: 2031-01-01 is outside the days"),
        (["2009-04-02", "--out", "page.csv"], "must end in .html"),
        (["2009-04-02", "."], "is not a finished run"),
    ],
)
def test_when_input_is_bad_then_one_message_and_exit_2(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert main(["explain", *words]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_when_opened_offline_then_every_plot_is_drawn_and_names_stay_text(tmp_path):
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("no Chromium on PATH")
    markup = "<img src=x onerror=alert(1)>"
    calendar = {"special_days": {markup: [DAY, dt.date(2008, 4, 3)]}}
    experiment = Experiment(name=markup, simulation=SMALL | {"first_year": 2005}, calendar=calendar)
    path = write_explanation(explain_hybrid(experiment, DAY), tmp_path / "page.html")
    problems, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page(offline=True)
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri(), timeout=90_000)
        assert page.locator(".plot.js-plotly-plot").count() == page.locator("figure").count() > 30
        assert page.locator(".hm").count() == 4
        assert page.locator("img").count() == 0
        assert markup in page.inner_text("header") and markup in page.inner_text("section")
        assert "Simulated data" in page.inner_text("h1")
    assert not problems
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]
