from pathlib import Path

import numpy as np
import pytest

import hybridload
from hybridload.report import leaderboard_markdown
from hybridload.report.summary import summary
from hybridload.tracking.run_contents import backtest_content, model_contents
from tests.made_runs import made_run


def mape(run, model):
    rows = run.forecasts[run.forecasts["model"] == model]
    return 100 * (rows["forecast"] / rows["actual"] - 1).abs().mean()


def test_when_a_model_is_better_then_every_output_leads_with_the_same_figures():
    run = made_run({"H2": 10, "EST": 15, "vendor": 20, "H4": 5, "oracle": 1}, incumbent="vendor")
    verdict = run.verdict
    ours, theirs = (mape(run, model) for model in ("H2", "vendor"))
    best = verdict.best

    assert (verdict.outcome, verdict.headline, verdict.days) == ("better", "H2 beats vendor", 60)
    assert [each.model for each in verdict.challengers] == ["H2", "EST"]
    assert best.improvement.value == pytest.approx(100 * (1 - ours / theirs))
    assert best.improvement.low < 50 < best.improvement.high
    assert (best.days_won, best.saving, verdict.weak_spots) == (60, None, ())
    assert summary(run, Path("out")).splitlines()[2] == "H2 beats vendor."
    markdown = leaderboard_markdown(run)
    assert markdown.index("H2 beats vendor") < markdown.index("H2 is the best")
    parent = backtest_content(run)
    assert (parent.tags["verdict"], parent.tags["ranked_by"]) == ("H2 beats vendor", "MAPE, all days")
    for content in (parent, model_contents(run)[0]):
        logged = {point.key: point.value for point in content.points}
        assert logged["vs_incumbent/improvement"] == best.improvement.value


@pytest.mark.parametrize(
    ("errors", "days", "outcome", "words"),
    [
        ({"vendor": 10, "H2": 20, "H4": 2, "oracle": 1}, 30, "none better", "Keep vendor: no model beats it"),
        ({"vendor": 0, "H2": 0}, 30, "none better", "Keep vendor"),
        ({"vendor": 0, "H2": 10}, 30, "none better", "Keep vendor"),
        ({"vendor": 10, **{f"m{n}": 10 for n in range(8)}}, 30, "unclear", "picked from 8 models"),
        ({"vendor": 50, "H2": 1}, 13, "too few days", "A test needs 14"),
        ({"vendor": 10, "oracle": 1}, 30, "no comparison", "the only day-ahead model"),
        ({"H2": 10, "EST": 20}, 30, "no comparison", "vendor did not run"),
    ],
)
def test_when_nothing_is_shown_to_be_better_then_the_verdict_says_so(errors, days, outcome, words):
    verdict = made_run(errors, days=days, incumbent="vendor").verdict
    assert verdict.outcome == outcome
    assert words in str(verdict)
    assert [word for word in ("nan", "inf%", "oracle", "H4") if word in str(verdict)] == []


def test_when_the_lead_is_clear_but_one_day_decides_the_saving_then_the_verdict_says_so():
    run = made_run({"H2": 10, "vendor": 20}, incumbent="vendor", prices={"under": 80, "over": 20})
    table = run.forecasts.assign(price_under=80.0, price_over=20.0, bid=run.forecasts["forecast"])
    run.forecasts = table
    assert "the saving is not yet" not in str(run.verdict)

    dear = (table["day"] == "2009-10-20") & (table["model"] == "H2")
    run.forecasts = table.assign(price_under=np.where(dear, 4000.0, 80.0))
    assert run.verdict.outcome == "better"
    assert "The gain in accuracy is clear, but the saving is not yet" in str(run.verdict)


def test_when_more_models_were_tried_then_the_same_lead_is_less_sure():
    few = made_run({"vendor": 10.6, "H2": 10}, incumbent="vendor").verdict.best
    many = made_run(
        {"vendor": 10.6, "H2": 10, **{f"m{n}": 10.8 for n in range(9)}}, incumbent="vendor"
    ).verdict.best
    assert few.improvement.value == many.improvement.value
    assert many.p_value > few.p_value
    assert many.improvement.low < few.improvement.low


def test_when_the_incumbent_is_wild_and_loses_every_day_then_it_is_beaten():
    run = made_run({"vendor": 30, "H2": 10}, days=28, incumbent="vendor")
    run.forecasts.loc[run.forecasts.eval("model == 'vendor' and day == '2009-10-09'"), "forecast"] += 1e5
    assert run.verdict.outcome == "better"


def test_when_the_winner_is_worse_somewhere_then_the_verdict_says_where():
    run = made_run({"vendor": 30, "H2": 2}, series=["a", "b"], incumbent="vendor")
    table = run.forecasts
    table.loc[table.eval("model == 'H2' and day_type == 'Holiday'"), "forecast"] += 50
    assert [(spot.label, spot.days) for spot in run.verdict.weak_spots] == [("Holiday", 6)]
    assert "It is worse on holidays" in str(run.verdict)

    run = made_run({"vendor": 30, "H2": 2}, series=list("abcde"), incumbent="vendor")
    table = run.forecasts
    table.loc[table.eval("model == 'H2' and (series == 'b' or slot < 6)"), "forecast"] += 30
    assert {spot.label for spot in run.verdict.weak_spots} == {"b", "00:00 to 06:00"}
    assert "worse on 1 of 5 series" in str(run.verdict)


def test_when_the_operator_forecasts_one_series_of_three_then_the_verdict_is_on_that_one():
    run = made_run({"H2": 10, "operator": 20}, series=["a", "b", "total"], days=20)
    run.forecasts = run.forecasts.query("model == 'H2' or series == 'total'")
    assert run.verdict.headline.startswith("H2 beats operator")
    assert "on only 1 of the 3 series" in str(run.verdict)


@pytest.mark.parametrize(
    ("custom", "words"),
    [
        ({"vendor": {"file": "made.csv"}}, "If vendor's forecasts were made earlier, set issue_time"),
        ({"mine": {"file": "made.csv"}}, "mine's forecasts were made elsewhere"),
        ({"mine": {"use": "models:/mine/1", "knows": "load"}}, "If its training data held these days"),
    ],
)
def test_when_the_run_cannot_tell_what_a_model_knew_then_the_verdict_warns(custom, words):
    run = made_run({"mine": 10, "vendor": 20}, days=20, incumbent="vendor", custom=custom)
    run.info["models"]["mine"]["knows"] = "load"
    assert words in run.verdict.warnings[-1]


def test_when_horizons_differ_then_each_has_its_own_verdict():
    run = made_run({"vendor": 20, "H2": 10}, horizon=2, days=20, incumbent="vendor")
    run.forecasts.loc[run.forecasts.eval("model == 'H2' and horizon == 2"), "forecast"] += 90
    assert (run.verdict.outcome, run.verdict_at(2).outcome) == ("better", "none better")
    assert "2 days ahead: Keep vendor" in summary(run, Path("out"))


def test_when_a_run_is_older_than_rank_days_or_is_the_papers_then_regular_days_still_rank():
    older = made_run(days=20)
    del older.info["config"]["rank_days"]
    runs = [made_run(days=20), made_run(days=20, paper_figures=True), older]
    assert [run.ranking.subset for run in runs] == ["all", "regular", "regular"]
    assert older.verdict is None


class Exact:
    """It reads the temperature, in which the test hides the load."""

    def fit(self, view):
        pass

    def predict(self, view):
        return 40_000 + 1000 * view.temperature[view.target : view.target + 1]


@pytest.fixture(scope="module")
def with_operator():
    data = hybridload.simulate(2009, 2009, 60).iloc[-2400:]
    noise = np.random.default_rng(0).normal(1, 0.03, len(data))
    data = data.assign(load=40_000 + 1000 * data["temperature"])
    return data.assign(operator_forecast=data["load"] * noise, temperature_forecast=data["temperature"])


@pytest.mark.parametrize(
    ("settings", "knew_more"),
    [
        ({}, ("the weather as it turned out", "the load up to midnight")),
        ({"issue_time": "10:00"}, ("the weather as it turned out",)),
        ({"issue_time": "10:00", "weather": "forecast"}, ()),
    ],
)
def test_when_the_winner_knew_more_than_the_operator_then_the_headline_says_so(
    with_operator, settings, knew_more
):
    custom = {"mine": {"use": Exact, "knows": "nothing much"}}
    run = hybridload.run_backtest(with_operator, models=["naive"], custom=custom, last_days=21, **settings)
    verdict = run.verdict
    assert (verdict.incumbent, verdict.best.model, verdict.best.knew_more) == ("operator", "mine", knew_more)
    assert verdict.headline == "mine beats operator" + (
        " in this test, but it knew more" if knew_more else ""
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"incumbent": "naiv"}, "incumbent: Unknown model 'naiv'. Did you mean 'naive'?"),
        ({"incumbent": "oracle"}, "incumbent: oracle sees load of the day"),
        ({"incumbent": "operator"}, "incumbent: operator cannot run, .* lacks operator_forecast"),
        ({"incumbent": "H1", "grid": {"hybrid.dimension": [4, 6]}}, "H1 dimension=4, H1 dimension=6"),
        ({"rank_by": "cost"}, "rank_by: cost needs prices"),
        ({"rank_by": "rmse"}, "rank_by: .*'peak_mape'"),
    ],
)
def test_when_a_setting_cannot_be_used_then_it_is_refused(with_operator, settings, message):
    with pytest.raises(hybridload.InputError, match=message):
        hybridload.run_backtest(with_operator[["time", "load"]], models=["naive"], last_days=7, **settings)


def test_when_the_ranking_asked_for_cannot_be_had_then_it_is_named(with_operator):
    data = with_operator[["time"]].assign(load=with_operator["load"] - 1e5)
    run = hybridload.run_backtest(
        data, models=["naive"], last_days=7, rank_by="peak_mape", rank_days="regular"
    )
    notes = " ".join(run.description.notes)
    assert run.ranking.title == "MAE, all days"
    assert "zero or below: rank_by. Models are ranked by MAE" in notes
    assert "under half of the days are regular: rank_days" in notes


def test_when_the_incumbent_is_not_among_the_models_then_it_is_run_too(with_operator):
    run = hybridload.run_backtest(with_operator, models=["operator"], incumbent="NAIVE", last_days=3)
    assert (run.verdict.incumbent, len(run.verdict.challengers)) == ("naive", 2)
