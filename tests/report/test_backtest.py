import base64
import html
import json
import re

import numpy as np
import pandas as pd
import pytest

from hybridload.report import curves, leaderboard_markdown, write_report
from hybridload.report.summary import summary
from tests.made_runs import made_run


def payload(run, folder):
    text = write_report(run, folder).read_text(encoding="utf-8")
    return json.loads(re.search(r'id="payload">(.*?)</script>', text)[1])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, ["H2 is the best day-ahead model", "runner-up, EST", "is significant", "## 60 days"]),
        ({"errors": {"H2": 10, "EST": 10}}, ["but not clearly", "is not significant"]),
        ({"errors": {"H2": 0, "EST": 0}}, ["H2 and EST tie"]),
        ({"days": 5}, ["H2 leads", "too few to tell"]),
        ({"errors": {"H4": 5}}, ["H4 is the only intraday model"]),
        ({"level": 0}, ["best day-ahead model: MAE", "MAPE is undefined", "WAPE"]),
    ],
)
def test_when_evidence_varies_then_the_verdict_claims_no_more_than_it_shows(settings, words):
    text = leaderboard_markdown(made_run(**settings))
    assert [word for word in [*words, "(simulated)"] if word not in text] == []
    assert "nan" not in text


@pytest.mark.parametrize(
    ("simulated", "start", "shown"),
    [(False, "2009-10-01", True), (True, "2009-10-01", False), (False, "2008-10-01", False)],
)
def test_when_the_test_is_real_france_2009_then_and_only_then_the_paper_is_quoted(simulated, start, shown):
    run = made_run(days=3, start=start)
    run.info["config"]["paper_figures"], run.info["data"]["simulated"] = True, simulated
    text = leaderboard_markdown(run)
    assert ("1.35 / 869" in text, "0.93%" in text) == (shown, shown)


def test_when_nothing_can_be_scored_then_every_output_says_so(tmp_path):
    run = made_run(days=2)
    run.forecasts["actual"] = np.nan
    write_report(run, tmp_path)
    for name in ("report.html", "leaderboard.md", "leaderboard.tex"):
        assert "nothing is scored" in (tmp_path / name).read_text(encoding="utf-8")


def test_when_faults_are_planted_then_the_plots_find_them(tmp_path):
    run = made_run({"EST": 0, "H2": 0}, days=40)
    table = run.forecasts
    table.loc[
        (table["model"] == "EST") & (table["day"] == "2009-11-02") & (table["slot"] == 20), "forecast"
    ] += 240
    table["weight"] = table["model"].map({"EST": 0.25})
    data = payload(run, tmp_path)
    view = data["views"][0]
    assert ([model["name"] for model in data["models"]], view["subset"]) == (["H2", "EST"], "all")
    assert view["by"]["month"]["labels"] == ["Oct", "Nov"]
    np.testing.assert_allclose(view["by"]["month"]["mae"], [[0, 0], [0, 10 / 9]], atol=1e-4)
    np.testing.assert_allclose(view["by"]["slot"]["bias"][1], 6 * (np.arange(24) == 20), atol=1e-4)
    assert view["by"]["day_type"]["labels"][np.argmax(view["by"]["day_type"]["rmse"][1])] == "Mon"
    assert (view["worst"][1]["day"][0], view["worst"][1]["bias"][0]) == ("2009-11-02", 10)
    timing = dict(zip(view["peaks"]["labels"], view["peaks"]["timing"][1], strict=True))
    assert (timing["on time"], timing["1-3 h late"]) == (97.5, 2.5)
    assert view["weights"] == [None, [25] * 40]


def test_when_curves_exceed_the_budget_then_the_worst_days_are_kept_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(curves, "MAX_VALUES", 2 * 24 * 25)
    run = made_run({"H2": 10}, series=["b", "a"])
    data = payload(run, tmp_path)
    packed, worst = data["curves"], data["views"][0]["worst"][0]
    held = list(zip(packed["series"], packed["days"], strict=True))
    assert len(held) + packed["left_out"] == 120
    assert len(held) <= 25
    levels = np.frombuffer(base64.b64decode(packed["values"]), "<u2").reshape(2, -1)
    for series, day in zip(worst["series"], worst["day"], strict=True):
        d = held.index((series, day))
        values = packed["low"][d] + packed["step"][d] * levels[:, packed["start"][d] : packed["start"][d + 1]]
        rows = run.forecasts[
            (run.forecasts["series"] == series) & (run.forecasts["day"] == pd.Timestamp(day))
        ]
        np.testing.assert_allclose(values.T, rows[["actual", "forecast"]], atol=0.01)


def test_when_one_series_decides_the_pooled_score_then_the_verdict_says_so():
    run = made_run({"H2": 10, "EST": 20}, days=20, series=list("abcde"))
    table = run.forecasts
    table.loc[table["series"] == "c", "naive"] += 2000
    table.loc[table["series"] == "c", "forecast"] += table["model"].map({"H2": 500, "EST": 400})
    text = leaderboard_markdown(run)
    assert "EST is the best day-ahead model" in text
    assert "With each series counting alike, H2 leads" in text
    assert re.search(r"Series c alone makes 8\d% of the pooled MAPE", text)


def test_when_an_ensemble_has_members_and_a_model_fell_back_then_their_rows_say_so():
    run = made_run({"ensemble": 5, "H2": 10, "EST": 20}, days=10)
    run.info["models"]["ensemble"]["members"] = ["H2", "EST"]
    table = run.forecasts
    table.loc[(table["model"] == "H2") & (table["day"] > "2009-10-02"), "fallback"] = "last week"
    table.loc[table["model"] == "EST", "fallback"] = "raised to zero"
    text = leaderboard_markdown(run)
    all_days = text.split("regular days")[0]
    rows = {line.split(" | ")[0][2:]: line for line in all_days.splitlines() if line.startswith("| ")}
    assert text.startswith("# Leaderboard: planted on made.csv")
    assert (rows["ensemble"][-7:], rows["H2"][-7:]) == ("| 3.0 |", "| 1.0 |")
    assert "(fell back on 80% of days)" in rows["H2"].split(" | ")[1]
    assert "fell back" not in rows["EST"]


def test_when_a_model_mostly_fell_back_then_the_terminal_and_the_report_say_to_what(tmp_path):
    run = made_run({"H2": 10, "EST": 20, "mine": 30}, days=10)
    table = run.forecasts
    table.loc[table["model"] == "H2", "fallback"] = "neighbouring classes"
    table.loc[(table["model"] == "H2") & (table["day"] == table["day"].min()), "fallback"] = "all recent days"
    table.loc[table["model"] == "mine", "fallback"] = "last year"
    for text in (summary(run, tmp_path), html.unescape(write_report(run, tmp_path).read_text("utf-8"))):
        assert "H2 mostly fell back to learning from similar days too" in text
        assert "mine mostly fell back to 'last year'." in text
        assert "EST mostly" not in text


def test_when_the_page_has_little_room_then_it_keeps_within_it(tmp_path, monkeypatch):
    run = made_run({"H2": 10}, days=100, series=list("abcdefgh"))
    whole = write_report(run, tmp_path).stat().st_size
    monkeypatch.setattr("hybridload.report.backtest.PAGE_BYTES", whole - 100_000)
    assert whole - 150_000 < write_report(run, tmp_path).stat().st_size <= whole - 100_000


def test_when_a_model_misses_a_months_peak_day_then_the_table_shows_it(tmp_path):
    run = made_run({"H2": 0, "EST": 0}, days=45)
    table = run.forecasts
    for day in ("2009-10-20", "2009-11-05"):
        table.loc[table["day"] == day, ["forecast", "actual"]] += 300
    table.loc[(table["model"] == "EST") & (table["day"] == "2009-11-09"), "forecast"] += 400
    page = write_report(run, tmp_path).read_text(encoding="utf-8")
    part = page.split("peak day?")[1].split("</table>")[0]
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in part.split("<tr>")[2:]]
    assert rows == [
        ["2009-10", "31", "Tue 20", "1,500", "yes", "yes"],
        ["2009-11", "14", "Thu 5", "1,500", "yes", "no (#2)"],
        ["Picked", "", "", "", "2 of 2", "1 of 2"],
    ]
