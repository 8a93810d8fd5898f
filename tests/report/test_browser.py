"""The report in a real browser, offline."""

import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from hybridload.report import write_report
from hybridload.report.comparison import describe_comparison, write_comparison
from tests.made_runs import made_run

MARKUP = '=1+1 </script><b id="planted">a</b> & %{x} {{7*7}} \\bf|_'


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, path):
    """The page, which must log no error and request nothing but itself."""
    page, problems, requests = browser.new_page(offline=True, viewport={"width": 1280, "height": 800}), [], []
    page.set_default_timeout(90_000)
    page.on("console", lambda message: message.type in ("error", "warning") and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on(
        "request", lambda request: request.url.startswith(("data:", "blob:")) or requests.append(request.url)
    )
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]" if path.name == "report.html" else ".main-svg")
    yield page
    assert (problems, requests) == ([], [path.as_uri()])
    page.close()


def traces(page, plot):
    data = page.evaluate("id => document.getElementById(id).data", plot)
    return {trace["name"]: trace for trace in data}


def test_when_controls_are_worked_then_the_plots_follow(browser, tmp_path):
    run = made_run(series=["north", "south"], horizon=2, quantiles=True)
    table = run.forecasts
    table["weight"] = table["model"].map({"EST": 0.75, "base": 0.25})
    with opened(browser, write_report(run, tmp_path)) as page:
        verdict = page.locator(".verdict:visible")
        assert "H2 is the best day-ahead model" in verdict.inner_text()
        assert page.locator(".board:visible").bounding_box()["y"] < 400
        assert page.locator(".badge").inner_text() == "Simulated data"
        plots = page.locator(".plot:visible")
        assert plots.count() == plots.locator(".xtitle").count() == 17
        assert set(traces(page, "weights")["EST"]["y"]) == {75}

        page.select_option("#subset", "all")
        page.select_option("#horizon", "2")
        assert "60 days of 2 series, 2009-10-01 to 2009-11-29, 2 days ahead" in verdict.inner_text()
        page.select_option("#score", "rmse")
        assert traces(page, "by-month")["EST"]["y"] == pytest.approx([40, 40], rel=0.06)
        page.click("#picker button:has-text('oracle')")
        assert list(traces(page, "by-slot")) == ["H2", "EST", "base", "oracle"]

        page.select_option("#focus", label="EST")
        assert set(traces(page, "cumulative")["EST"]["y"]) == {0}
        worst = page.locator("#worst button").nth(3)
        worst.click()
        assert page.input_value("#day") == worst.inner_text()

        # The first Thursday, in the first of nine columns.
        page.locator("#calendar").evaluate("plot => plot.scrollIntoView({block: 'center'})")
        box = page.locator("#calendar .nsewdrag").bounding_box()
        page.mouse.click(box["x"] + box["width"] / 18, box["y"] + box["height"] / 2)
        page.wait_for_selector("#previous:disabled")
        assert page.input_value("#day") == "2009-10-01"

        page.select_option("#series", "south")
        page.fill("#day", "2009-10-24")
        page.click("#next")
        rows = table.query("series == 'south' and model == 'EST' and horizon == 2")
        rows = rows[rows["day"] == "2009-10-25"]
        drawn = traces(page, "curves")
        assert drawn["EST"]["x"][2:5] == ["02:00", "02:00 again", "03:00"]
        for name, column in {"EST": "forecast", "Actual": "actual", "EST: 90% band": "q95"}.items():
            np.testing.assert_allclose(drawn[name]["y"], rows[column], atol=0.02)
        assert drawn["EST"]["line"]["color"] == traces(page, "by-month")["EST"]["marker"]["color"]


def test_when_names_hold_markup_then_they_stay_text(browser, tmp_path):
    run = made_run({MARKUP: 10, "EST": 20}, days=15, series=[MARKUP, "b"])
    run.info["name"] = run.info["data"]["name"] = run.info["config"]["name"] = MARKUP
    run.info["failures"], run.info["notes"] = {MARKUP: f"{MARKUP} failed"}, [MARKUP]
    run.forecasts["day_type"] = run.forecasts["pair_class"] = run.repairs["series"] = MARKUP
    with opened(browser, write_report(run, tmp_path)) as page:
        assert page.locator("#planted").count() == 0
        places = ["h1", "header p", ".verdict h2", "p.warning", "#picker", ".pairs", "#by-month .legendtext"]
        for place in [*places, "#by-series .xtick", "#by-day_type .xtick", "#repairs td", "#days figcaption"]:
            assert any(MARKUP in text for text in page.locator(place).all_text_contents()), place
    for name in ("leaderboard.md", "leaderboard.tex"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert "planted" in text
        assert [raw for raw in ("<b", " \\bf", "|_", " & %") if raw in text] == []
    with opened(browser, write_comparison(describe_comparison(run, run), tmp_path / "both.html")) as page:
        assert page.locator("#planted").count() == 0
        assert page.locator(".legendtext").first.text_content() == MARKUP


def test_when_one_model_ran_one_irregular_day_of_net_load_then_the_report_still_draws(browser, tmp_path):
    run = made_run({"H2": 10}, days=1, level=0)
    run.forecasts = run.forecasts.assign(regular=False, temperature=np.nan)
    run.forecasts.loc[:5, "actual"] = np.nan
    with opened(browser, write_report(run, tmp_path)) as page:
        text = page.inner_text("main")
        assert "H2 is the only day-ahead model: MAE" in text
        assert "25% of the test intervals" in text
        assert [word for word in ("NaN", " nan", "null", "MAPE (%)", "By temperature") if word in text] == []
        assert traces(page, "curves")["Actual"]["y"][:7] == [None] * 6 + [pytest.approx(-200, abs=0.01)]


def test_when_a_fleet_is_sorted_and_filtered_then_the_page_shows_that_series(browser, tmp_path):
    run = made_run({"H2": 10, "EST": 20}, days=20, series=["S2", "S10", "S1"], quantiles=True)
    table = run.forecasts
    table.loc[(table["series"] == "S10") & (table["model"] == "H2"), "forecast"] += 60
    table.loc[(table["series"] == "S1") & (table["day"] == "2009-10-07"), "forecast"] += 240
    run.repairs["series"], run.info["failed_series"] = "S1", {"S0": "Series S0 failed: dead"}
    run.info["flags"] = [{"kind": "input", "series": "S2", "message": "The thermometer is frozen."}]
    with opened(browser, write_report(run, tmp_path)) as page:

        def column(at):
            return page.locator(
                f"#all-series tbody tr:not(.failed):visible td:nth-child({at})"
            ).all_inner_texts()

        assert page.locator("main > p").first.inner_text() == "Flagged (S2): The thermometer is frozen."
        assert "dead" in page.inner_text("#all-series .failed")
        page.click("#all-series th:has-text('Series') button")
        assert (column(1), column(2), column(9)) == (
            ["S1", "S2", "S10"],
            ["H2", "H2", "EST"],
            ["gap 3", "", ""],
        )
        page.click("#all-series th:has-text('MAE') button")
        assert column(1) == ["S2", "S10", "S1"]
        page.fill("#find", "gap")
        assert column(1) == ["S1"]
        page.click("#all-series td button:visible")
        assert page.locator("#series-scores td.text").all_inner_texts() == ["H2", "EST"]
        assert (page.inner_text("#days h2"), page.input_value("#series")) == ("Day by day: S1", "S1")
        assert page.locator("#worst button").first.inner_text() == "2009-10-07"

        page.set_viewport_size({"width": 375, "height": 700})
        page.wait_for_function("() => document.documentElement.scrollWidth <= 375")
        page.set_viewport_size({"width": 700, "height": 900})
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        wide = "all => all.filter(each => each.getBoundingClientRect().right > 700).length"
        assert page.eval_on_selector_all("table, .main-svg", wide) == 0


def test_when_a_model_mostly_fell_back_then_a_phone_still_shows_every_score(browser, tmp_path):
    run = made_run({"ensemble": 10, "GSARIMA": 20})
    run.forecasts = run.forecasts.assign(fallback=np.where(run.forecasts["model"] == "GSARIMA", "pool", ""))
    with opened(browser, write_report(run, tmp_path)) as page:
        page.set_viewport_size({"width": 360, "height": 700})
        scores = page.locator(".board:visible td:nth-child(3)")
        assert "fell back on 100% of days" in " ".join(scores.all_inner_texts())
        assert scores.evaluate_all("all => Math.max(...all.map(e => e.getBoundingClientRect().right))") < 340


def test_when_there_is_an_incumbent_then_its_verdict_comes_first_and_it_is_in_the_plots(browser, tmp_path):
    errors = {"H2": 10, "EST": 11, "GP": 12, "H5": 13, "base": 14, MARKUP: 20}
    run = made_run(errors, days=20, horizon=2, incumbent=MARKUP)
    with opened(browser, write_report(run, tmp_path)) as page:
        assert list(traces(page, "by-slot"))[:4] == ["H2", "EST", "GP", "H5"]
        assert len(traces(page, "by-slot")) == 5
        assert page.locator("#planted").count() == 0
        page.select_option("#horizon", "2")
        page.set_viewport_size({"width": 375, "height": 700})
        card = page.locator(".decision:visible")
        assert card.locator("h2").inner_text() == f"H2 beats {MARKUP}"
        assert "2 days ahead" in card.inner_text()
        assert card.locator(".figures b").first.bounding_box()["y"] < 650
