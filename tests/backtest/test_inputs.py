"""What a model is shown of each input, and what the run says about them."""

import numpy as np
import pandas as pd
import pytest

from hybridload import InputError, run_backtest, run_forecast, save_run, simulate
from hybridload.api import simulate_archive
from hybridload.backtest.plan import make_plan
from hybridload.backtest.timeline import Timeline
from hybridload.config import load_experiment
from hybridload.files import tidy_frame

GRID = simulate(2009, 2009, 60).head(24 * 120)
ROW, DAY, HOUR = 100, pd.Timestamp("2009-04-11"), pd.Timedelta(hours=1)


def view_of(frame, **settings):
    experiment = load_experiment("best", {"models": "naive", "last_days": 9, **settings})
    dataset = make_plan(experiment, tidy_frame(frame)).dataset
    return Timeline(dataset, experiment, ("*", "operator_forecast")).view(ROW, experiment.horizon)


def numbered_archive(every="h"):
    """Issues at 06:00 and 18:00, each saying its own number, plus a hundredth for each hour ahead."""
    issues = pd.date_range("2009-01-01 06:00", "2009-04-30", freq="12h")
    times = [pd.date_range(issue, issue + 144 * HOUR, freq=every) for issue in issues]
    parts = [
        pd.DataFrame(
            {"issued_at": time[0], "time": time, "temperature": n / 10 + (time - time[0]) / HOUR / 100}
        )
        for n, time in enumerate(times)
    ]
    return pd.concat(parts).sample(frac=1, random_state=0), issues


@pytest.mark.parametrize(("issue_time", "latest", "every"), [(None, "18:00", "h"), ("06:00", "06:00", "3h")])
def test_when_an_archive_has_many_issues_then_all_days_come_from_the_latest_known(issue_time, latest, every):
    archive, issues = numbered_archive(every)
    settings = {"weather": "forecast", "correct_weather": False, "horizon": 3, "issue_time": issue_time}
    view = view_of(GRID, weather_archive=archive, **settings)
    issue = pd.Timestamp(f"2009-04-10 {latest}")
    expected = issues.get_loc(issue) / 10 + ((DAY - issue) / HOUR + np.arange(72)) / 100
    np.testing.assert_allclose(view.temperature[ROW:].ravel(), expected)
    np.testing.assert_array_equal(view.temperature.ravel()[: view.origin], GRID["temperature"][: view.origin])


def test_when_the_latest_issue_is_short_then_an_older_one_covers_the_rest():
    archive, issues = numbered_archive()
    latest = pd.Timestamp("2009-04-10 18:00")
    archive = archive[(archive["issued_at"] != latest) | (archive["time"] < DAY + 12 * HOUR)]
    day = view_of(GRID, weather_archive=archive, weather="forecast", correct_weather=False).temperature[ROW]
    assert day[[11, 12]] == pytest.approx(issues.get_loc(latest) / 10 + np.array([0.17, -0.1 + 0.30]))


def test_when_weather_has_no_forecast_or_is_declared_past_then_it_ends_at_the_origin():
    frame = GRID.assign(temperature_forecast=GRID["temperature"], price=GRID.index % 7, fair=GRID.index % 5)
    view = view_of(frame, weather="forecast", issue_time="10:00", inputs={"price": "past", "Fair": "ahead"})
    assert view.cloud_cover is None and set(view.inputs) == {"temperature", "fair"}
    assert view.origin == 24 * (ROW - 1) + 10
    for name in ("cloud_cover", "price"):
        np.testing.assert_array_equal(
            view.past_inputs[name].ravel()[: view.origin], frame[name][: view.origin]
        )
        assert np.isnan(view.past_inputs[name].base.ravel()[view.origin :]).all()
    np.testing.assert_array_equal(view.inputs["fair"].ravel(), frame["fair"][: 24 * (ROW + 1)])


@pytest.mark.parametrize(("delay", "hours"), [("2h", 2), ("90min", 2), ("1d 3h", 27)])
def test_when_load_comes_late_then_it_ends_that_long_before_the_origin(delay, hours):
    view = view_of(GRID, load_delay=delay, issue_time="10:00")
    assert view.origin - view.known == hours and np.isnan(view.load.ravel()[view.known :]).all()


def test_when_load_and_the_operator_are_revised_then_the_known_version_is_used_and_the_last_scored():
    first = GRID.assign(operator_forecast=1.0, issued_at=pd.NaT)
    early = GRID[["time"]].assign(operator_forecast=2.0, issued_at=GRID["time"].dt.floor("D") - 3 * HOUR)
    late = GRID[["time"]].assign(
        load=GRID["load"] + 50, operator_forecast=3.0, issued_at=GRID["time"] + 49 * HOUR
    )
    frame = pd.concat([late, first, early])
    view = view_of(frame)
    assert (view.history - GRID["load"][: view.known]).round().tail(50).tolist() == [50] * 2 + [0] * 48
    assert set(view.operator_forecast.ravel()) == {2}
    table = run_backtest(frame, models=["naive"], last_days=2).forecasts.query("model == 'operator'")
    assert set(table["forecast"]) == {2}
    np.testing.assert_allclose(table["actual"], GRID["load"].tail(48) + 50)


def test_when_load_is_revised_then_a_forecast_does_not_depend_on_where_the_run_began():
    late = GRID.assign(load=GRID["load"] * 1.02, issued_at=GRID["time"] + 30 * HOUR)
    settings = {"models": "H1,SARIMA,adaptive", "end": DAY.date()}
    long, short = (
        run_backtest(pd.concat([GRID, late]), start=start.date(), **settings).forecasts
        for start in (DAY - 96 * HOUR, DAY)
    )
    np.testing.assert_array_equal(long.loc[long["day"] == DAY, "forecast"], short["forecast"])


def test_when_days_are_sent_twice_without_issue_times_then_the_next_day_is_forecast_with_a_warning():
    again = GRID[["time", "load"]].tail(48).assign(load=lambda rows: rows["load"] * 1.01)
    made = run_forecast(pd.concat([GRID[["time", "load"]], again]), models=["naive"], with_quantiles=False)
    assert set(made["day"]) == {pd.Timestamp("2009-05-01")}
    assert any("conflict" in note for note in made.attrs["notes"])


def test_when_a_column_is_declared_then_models_gain_from_it_and_otherwise_a_note_names_it():
    from sklearn.linear_model import Ridge

    strike = np.repeat(np.random.default_rng(0).random(120) < 0.3, 24)
    frame = GRID.assign(load=GRID["load"] * (1 - 0.1 * strike), strike=strike)
    settings = {
        "models": ["adaptive", "H5"],
        "custom": {"ridge": Ridge()},
        "last_days": 14,
        "refit_every": 14,
    }
    blind, told = (run_backtest(frame, **settings, **more) for more in ({}, {"inputs": {"strike": "ahead"}}))
    assert (told.metrics["mae"] < 0.7 * blind.metrics["mae"]).all()
    assert any("inputs.strike=ahead" in note for note in blind.info["notes"]) and not told.info["notes"]


def test_when_an_input_known_ahead_is_the_load_in_disguise_then_the_run_warns():
    frame = GRID.assign(output=GRID["load"] / 1000 + GRID.index % 3 / 10)
    ahead, past = (run_backtest(frame, models="naive", inputs={"output": k}) for k in ("ahead", "past"))
    assert "almost equals the load" in ahead.info["warnings"][0] and not past.info["warnings"]


def test_when_much_of_the_test_is_missing_then_the_run_says_what_share():
    frame = GRID.assign(load=GRID["load"].mask(GRID["time"].dt.floor("D") == "2009-04-25"))
    assert (
        run_backtest(frame, models="naive", last_days=10).info["warnings"][0].startswith("10.0% of the test")
    )


def test_when_a_preset_has_an_issue_time_then_intraday_models_are_left_out_unless_named():
    plan = make_plan(load_experiment("best", {"issue_time": "10:00"}), GRID)
    assert not {"H3", "H4"} & set(plan.variants) and any("H3, H4" in note for note in plan.notes)
    with pytest.raises(InputError, match="H3 cannot run with load_delay 2h"):
        run_backtest(GRID, models="H2,H3", load_delay="2h")


def test_when_the_cost_of_the_forecast_is_asked_for_then_it_is_the_run_with_observed_weather(tmp_path):
    settings = {"models": "H2,naive", "last_days": 20, "horizon": 3}
    run = run_backtest(
        GRID, weather="forecast", weather_archive=simulate_archive(GRID), weather_cost=True, **settings
    )
    observed = run_backtest(GRID, weather="day-ahead", **settings).metrics.query(
        "subset == 'all' and model == 'H2'"
    )
    assert [row["observed"] for row in run.info["weather_cost"]] == pytest.approx(observed["mape"].tolist())
    assert set(run.forecasts["model"]) == set(run.info["models"]) == {"H2", "naive"}
    errors = [lead["mae"] for lead in run.info["inputs"][1]["errors"]]
    assert errors == sorted(errors) and errors[2] > 1.3 * errors[0]
    page = save_run(run, tmp_path).read_text()
    assert "What the weather forecast cost" in page and f"{errors[2]:.2f}" in page


def test_when_a_forecast_is_biased_then_models_see_it_corrected_unless_that_is_turned_off():
    bias = 3 + 2 * np.cos(GRID["time"].dt.hour / 4)
    frame = GRID.assign(temperature_forecast=GRID["temperature"] + bias)
    truth = GRID["temperature"][24 * ROW : 24 * ROW + 24]
    frame.loc[24 * ROW + 5, "temperature_forecast"] = -40
    on, off = (view_of(frame, weather="forecast", correct_weather=choice) for choice in (True, False))
    assert np.abs(on.temperature[ROW] - truth).mean() < 0.3 and on.temperature[ROW].min() > 0
    np.testing.assert_array_equal(off.temperature[ROW], frame["temperature_forecast"][truth.index])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inputs": {"prize": "past"}}, "no column 'prize'. Did you mean 'price'"),
        ({"inputs": {"colour": "ahead"}}, "holds text, such as 'red'"),
        ({"inputs": {"load": "ahead"}}, "cannot be declared"),
        ({"load_delay": 2}, "with its unit"),
        ({"weather_cost": True}, "needs weather=forecast"),
    ],
)
def test_when_what_is_known_is_misstated_then_it_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        run_backtest(GRID.assign(price=1.0, colour="red"), models="naive", **settings)


def late_price(offset):
    frame = simulate(2009, 2009, 60)
    price = np.random.default_rng(7).normal(0, 5, 365).repeat(24)
    frame["load"] *= 1 - 0.01 * price
    return frame.assign(price=np.where(frame["time"] >= "2009-11-12", price + offset, np.nan))


def test_when_an_input_starts_late_then_its_level_does_not_matter_and_the_run_says_when_it_starts():
    settings = {"models": "GP,H5", "inputs": {"price": "ahead"}, "last_days": 5}
    low, high = (run_backtest(late_price(offset), **settings) for offset in (0, 100))
    np.testing.assert_allclose(high.forecasts["forecast"], low.forecasts["forecast"], rtol=1e-6)
    assert any(note.startswith("price starts on 2009-11-12") for note in high.description.notes)


def test_when_an_input_starts_within_the_test_then_no_day_depends_on_it_earlier_or_on_the_window():
    def forecasts(offset, start):
        settings = {"models": "adaptive,H5", "inputs": {"price": "ahead"}, "end": "2009-11-15"}
        table = run_backtest(late_price(offset), start=start, **settings).forecasts
        return table.set_index(["day", "model", "slot"])["forecast"].sort_index()

    whole = forecasts(100, "2009-11-10")
    pd.testing.assert_series_equal(whole[:"2009-11-11"], forecasts(0, "2009-11-10")[:"2009-11-11"])
    pd.testing.assert_series_equal(whole["2009-11-14":], forecasts(100, "2009-11-14"))
