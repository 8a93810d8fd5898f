"""The paper's evaluation and other grids, on the real data."""

import numpy as np
import pandas as pd
import pytest

from hybridload.backtest.plan import make_plan
from hybridload.backtest.timeline import Timeline
from hybridload.config import load_experiment
from hybridload.models.paper.hybrid import H2
from hybridload.models.paper.trend import weekly_trend
from tests.plans import run_plan

WEATHER = ("temperature", "cloud_cover")


@pytest.fixture(scope="module")
def plan(france):
    return make_plan(load_experiment("paper"), france)


def test_when_france_is_classed_then_it_has_the_papers_67_pairs(plan):
    calendar = plan.dataset.calendar
    assert len(set(calendar.pair[calendar.plain])) == 67
    assert calendar.regular[plan.test_rows].sum() == 343


def test_when_2_april_is_forecast_then_n_and_r_are_the_papers(plan):
    dataset = plan.dataset
    view = Timeline(dataset, plan.experiment, WEATHER).view(dataset.row("2009-04-02"))
    model = H2(plan.experiment)
    model.fit(view)
    step = model.regression_for(view, view.target)
    assert (len(step.x), step.regression.vote.dimension) == (53, 4)


def test_when_weeks_are_forecast_then_the_error_is_within_a_tenth_of_mgcvs(plan, real_data):
    weeks = pd.read_csv(real_data / "reference" / "france_weekly.csv").dropna(subset="mgcv_forecast")
    dataset = plan.dataset
    timeline, ours = Timeline(dataset, plan.experiment, WEATHER), []
    for monday in weeks["monday"]:
        view = timeline.view(dataset.row(monday))
        ours.append(weekly_trend(view, plan.experiment.trend).daily(view, view.target)[-1])
    mape = [100 * np.abs(forecast / weeks["load"] - 1).mean() for forecast in (ours, weeks["mgcv_forecast"])]
    assert mape[0] == pytest.approx(mape[1], abs=0.1)


def test_when_2009_is_backtested_then_every_model_is_near_the_paper(plan):
    mape = run_plan(plan).metrics.query("subset == 'regular'").set_index("model")["mape"]
    limits = {"H1": 1.6, "H2": 1.45, "H3": 1.37, "H4": 1.2, "oracle": 0.6, "base": 3.4}
    limits |= {"SARIMA": 1.9, "GSARIMA": 2.2, "EST": 1.85}
    assert {name: mape[name] for name in limits if mape[name] > limits[name]} == {}
    assert mape["base"] >= 2.9


@pytest.mark.parametrize(
    ("name", "country", "weather"),
    [
        ("gb_england_wales_2011_2016", "GB", "observed"),
        ("victoria_2012_2014", "AU-VIC", "observed"),
        ("gefcom2014e_2006_2014", "US", "observed"),
        ("bigdeal2022_ldc3_2015_2018", "US", "observed"),
        ("bigdeal2022_ldc3_2015_2018", "US", "forecast"),
    ],
)
def test_when_another_grid_is_backtested_then_h2_beats_naive_by_a_third(real_data, name, country, weather):
    settings = {"data": real_data / "tidy" / f"{name}.parquet", "country": country, "weather": weather}
    run = run_plan(make_plan(load_experiment("demo", {**settings, "models": "H2,naive"})))
    mape = run.metrics.query("subset == 'regular'").set_index("model")["mape"]
    assert np.isfinite(run.forecasts["forecast"]).all()
    assert run.info["test"]["days"] == (304 if weather == "forecast" else 365)
    assert mape["H2"] < mape["naive"] * 2 / 3
