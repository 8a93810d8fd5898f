"""Updates within the day, on made-up load whose errors follow a known law."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from hybridload import InputError, load_run, run_backtest, run_forecast, save_run, simulate, simulate_archive

PERSISTENCE = 0.9  # of an error, from one hour to the next
NOISE = 2.0
HOUR = pd.Timedelta(hours=1)
DAY = pd.Timestamp("2021-10-20")
TIMES = pd.date_range("2021-01-01", "2021-11-01", freq="h", inclusive="left")
BANDS = {"levels": [0.05, 0.5, 0.95]}


def usual_load(times):
    return 100 + 20 * np.sin(2 * np.pi * np.asarray(times.hour) / 24)


def usual(history, future):
    return usual_load(pd.DatetimeIndex(future["time"]))


def made_up(seed=0, persistence=PERSISTENCE):
    errors = lfilter([1], [1, -persistence], np.random.default_rng(seed).normal(0, NOISE, len(TIMES)))
    return pd.DataFrame({"time": TIMES, "load": usual_load(TIMES) + errors})


MINE = {"models": "mine", "custom": {"mine": {"predict": usual}}, "quantiles": BANDS, "cleaning": "gaps"}
ONE_DAY = {"start": DAY.date(), "end": DAY.date()}
QUICK = {
    "models": "H2,H4,naive,ensemble",
    "ensemble": {"members": ["adaptive", "naive"], "window_days": 14},
    "quantiles": BANDS | {"window_days": 21},
}


def updates_of(table):
    columns = table.filter(regex=r"^(series|model|time|origin|forecast|bid|q\d+)$").columns
    rows = table.loc[table["horizon"] == 0, sorted(columns)]
    return rows.sort_values(list(rows.filter(["series", "model", "origin", "time"])), ignore_index=True)


@pytest.fixture(scope="module")
def run():
    return run_backtest(made_up(), updates=["06:00", "12:00"], start="2021-06-01", **MINE)


@pytest.fixture(scope="module")
def grid():
    return simulate(2020, 2021, step_minutes=60)


def test_when_errors_persist_then_updates_come_near_the_best_possible_forecast(run):
    rows = run.forecasts[run.forecasts["horizon"] == 0]
    load = made_up().set_index("time")["load"]
    last = pd.DatetimeIndex(rows["origin"] - HOUR)
    hours = ((rows["time"] - last) / HOUR).to_numpy()
    best = rows["before_update"] + PERSISTENCE**hours * (load[last].to_numpy() - usual_load(last))
    errors = pd.DataFrame({"ours": rows["forecast"], "best": best, "before": rows["before_update"]})
    mae = errors.sub(rows["actual"], axis=0).abs()[hours <= 6].mean()
    assert mae["ours"] < 1.04 * mae["best"] < 0.85 * mae["before"]


def test_when_errors_do_not_persist_then_an_update_does_next_to_no_harm():
    run = run_backtest(made_up(persistence=0), updates="12:00", start="2021-08-01", **MINE)
    whole = run.update_metrics.iloc[0]
    assert whole["mae"] < 1.02 * whole["mae_before"]


def test_when_an_update_has_a_band_then_it_holds_its_share_from_the_first_hour_on(run):
    scores = run.update_metrics.set_index(["hours_ahead", "update"])
    assert scores.loc[["1", "all"], "coverage"].between(85, 95).all()
    assert (scores.loc["1", "width"] < 0.6 * scores.loc["12", "width"]).all()


def test_when_updates_are_scored_then_the_scores_equal_a_computation_by_hand(run):
    rows = run.forecasts.query("horizon == 0 and origin.dt.hour == 12")
    scores = run.update_metrics.set_index(["update", "hours_ahead"]).loc["12:00"]
    assert scores.loc["all", "mape"] == pytest.approx(
        100 * (rows["forecast"] / rows["actual"] - 1).abs().mean()
    )
    third = rows[rows["time"].dt.hour == 14]
    assert scores.loc["3", "mae"] == pytest.approx((third["forecast"] - third["actual"]).abs().mean())
    assert scores.loc["3", "mae_before"] == pytest.approx(
        (usual_load(third["time"].dt) - third["actual"]).abs().mean()
    )


def test_when_a_run_has_updates_then_its_day_ahead_forecasts_and_scores_are_as_without_them(run):
    plain = run_backtest(made_up(), start="2021-06-01", **MINE)
    day_ahead = run.forecasts[run.forecasts["horizon"] == 1].drop(columns="before_update")
    pd.testing.assert_frame_equal(day_ahead, plain.forecasts, check_exact=True)
    pd.testing.assert_frame_equal(run.metrics, plain.metrics, check_exact=True)
    assert plain.update_metrics.empty


def test_when_a_run_with_updates_is_saved_then_its_folder_and_report_score_them_apart(run, tmp_path):
    report = save_run(run, tmp_path).read_text()
    assert "Updates within the day" in report and "From 06:00" in report
    assert "scored for no model" not in report
    assert len(pd.read_csv(tmp_path / "updates.csv")) == (1 + 18) + (1 + 12)
    pd.testing.assert_frame_equal(load_run(tmp_path).update_metrics, run.update_metrics)


def test_when_load_comes_late_then_an_update_uses_the_last_that_was_published():
    def update(change_at):
        frame = made_up()
        frame.loc[frame["time"] == DAY + change_at * HOUR, "load"] += 3
        run = run_backtest(frame, updates="12:00", load_delay="2h", **MINE, **ONE_DAY)
        return updates_of(run.forecasts)["forecast"]

    assert update(10).equals(update(11))
    assert update(9)[0] > update(10)[0] + 1


def test_when_a_newer_issue_knows_the_weather_then_the_update_gains_from_it(grid):
    day_ahead = simulate_archive(grid, issues_a_day=1, days=3)
    day_ahead["temperature"] += day_ahead.groupby("issued_at")["temperature"].transform(
        lambda issue: np.random.default_rng(issue.index[0]).normal(0, 3)
    ) * (day_ahead["time"].dt.hour >= 12)
    afternoon = grid.loc[grid["time"].dt.hour >= 12, ["time", "temperature"]]
    perfect = afternoon.assign(issued_at=afternoon["time"].dt.normalize() + 11 * HOUR)

    def error(archive):
        window = {"start": "2021-01-15", "end": "2021-02-25", "quantiles": {"levels": [], "window_days": 28}}
        settings = {"weather": "forecast", "correct_weather": False, "weather_archive": archive}
        run = run_backtest(grid, "best", models="adaptive", updates="12:00", **window, **settings)
        return run.update_metrics["mape"][0]

    assert error(pd.concat([day_ahead, perfect])) < 0.75 * error(day_ahead)


@pytest.mark.parametrize(
    ("at", "settings"),
    [
        ("12:00", {}),
        ("07:20", {"prices": {"under": 80, "over": 20}}),
        ("15:00", {"load_delay": "2h", "models": "H2"}),
    ],
)
def test_when_a_forecast_is_made_at_a_time_then_it_equals_the_backtest(grid, at, settings):
    settings = QUICK | settings
    origin = pd.Timestamp(f"{DAY:%Y-%m-%d} {at}", tz=grid["time"].dt.tz)
    tested = updates_of(run_backtest(grid, "best", updates=[at, "20:00"], **ONE_DAY, **settings).forecasts)
    known = grid.assign(load=grid["load"].where(grid["time"] + HOUR <= origin))
    made = run_forecast(known[known["time"] < origin.normalize() + 24 * HOUR], at=at, **settings)
    assert made["time"].min() == origin.ceil("h") and (made["horizon"] == 0).all()
    pd.testing.assert_frame_equal(updates_of(made), tested[tested["origin"] == origin].reset_index(drop=True))


def test_when_h4_forecasts_at_noon_then_that_is_the_papers_afternoon(grid):
    tested = run_backtest(grid, "best", models="H4", quantiles={"levels": []}, **ONE_DAY).forecasts
    made = run_forecast(grid, models="H4", at=f"{DAY:%Y-%m-%d} 12:00", with_quantiles=False)
    np.testing.assert_array_equal(made["forecast"], tested["forecast"][12:])


def test_when_an_update_covers_later_days_then_they_are_forecast_from_its_time(grid):
    settings = {"models": "H2", "quantiles": QUICK["quantiles"]}
    made = run_forecast(grid, at=DAY + 17 * HOUR, days=2, **settings)
    tomorrow = run_forecast(grid, day=DAY + 24 * HOUR, issue_time="17:00", **settings)
    assert made["horizon"].tolist() == [0] * 7 + [1] * 24 and made["origin"].nunique() == 1
    pd.testing.assert_frame_equal(made[7:].reset_index(drop=True), tomorrow)


def test_when_a_fleet_has_totals_then_its_updates_add_up_and_equal_the_forecast():
    parts = {name: made_up(seed) for seed, name in enumerate("ab")}
    parts["both"] = parts["a"].assign(load=parts["a"]["load"] + parts["b"]["load"])
    parts["c"] = made_up(3)
    fleet = pd.concat([frame.assign(series=name) for name, frame in parts.items()], ignore_index=True)
    totals = {"both": ["a", "b"], "all": ["both", "c"]}
    settings = {"models": "naive,EST", "totals": totals, "quantiles": QUICK["quantiles"]}
    tested = updates_of(run_backtest(fleet, "best", updates="09:00", **ONE_DAY, **settings).forecasts)
    wide = tested.pivot(index=["model", "time"], columns="series", values="forecast")
    for total, names in totals.items():
        np.testing.assert_allclose(wide[total], wide[names].sum(axis=1))
    assert ((tested["q05"] < tested["forecast"]) & (tested["forecast"] < tested["q95"])).mean() > 0.95
    made = run_forecast(fleet[fleet["time"] < DAY + 9 * HOUR], at="09:00", **settings)
    pd.testing.assert_frame_equal(updates_of(made), tested, check_dtype=False)


def test_when_a_file_has_a_later_issue_then_the_update_holds_it_uncorrected(tmp_path):
    times = pd.date_range(DAY, periods=24, freq="h")
    issues = [(DAY - HOUR, 90.0), (DAY + 11 * HOUR, 95.0), (DAY + 13 * HOUR, 99.0)]
    rows = [pd.DataFrame({"time": times, "issued_at": at, "forecast": value}) for at, value in issues]
    pd.concat(rows).to_csv(tmp_path / "vendor.csv", index=False)
    custom = {"vendor": {"file": tmp_path / "vendor.csv"}}
    run = run_backtest(made_up(), models="naive", custom=custom, updates="06:00,12:00", **ONE_DAY)
    vendor = run.forecasts[run.forecasts["model"] == "vendor"]
    assert vendor.groupby(vendor["origin"].dt.hour)["forecast"].mean().to_dict() == {0: 90, 6: 90, 12: 95}
    assert any("no correction from the day's load: vendor" in note for note in run.info["notes"])


def test_when_the_load_rests_at_night_then_an_update_leaves_it_at_rest():
    frame = made_up()
    frame["load"] *= frame["time"].dt.hour.between(6, 18)
    rows = updates_of(run_backtest(frame, models="naive", updates="12:00", **ONE_DAY).forecasts)
    assert ((rows["forecast"] == 0) == (rows["time"].dt.hour > 18)).all()


@pytest.mark.parametrize(("day", "hours"), [("2021-03-28", 22), ("2021-10-31", 24)])
def test_when_the_clocks_change_then_an_update_covers_each_real_interval(day, hours):
    frame = made_up().assign(time=TIMES.tz_localize("UTC").tz_convert("Europe/Paris"))
    made = run_forecast(frame, at=f"{day} 01:00", **MINE)
    assert len(made) == hours and made["time"].is_unique and made["forecast"].notna().all()


def test_when_the_load_stops_a_little_early_then_the_update_starts_from_there():
    frame = made_up()
    late = run_forecast(frame[frame["time"] < DAY + 11 * HOUR], at="12:00", **MINE)
    earlier = run_forecast(frame, at=DAY + 11 * HOUR, **MINE)
    np.testing.assert_allclose(late["forecast"], earlier["forecast"][1:])
    assert any("stops 60 minutes before the origin" in note for note in late.attrs["notes"])


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"at": "15:00"}, "stale: it stops at 2021-10-20 09:00.*--at 2021-10-20T09:00"),
        ({"at": "noon"}, "'noon' is not a time"),
        ({"at": "25:00"}, "'25:00' is not a time"),
        ({"at": "due"}, "`updates`, and it has none"),
        ({"at": "2021-10-19 23:30"}, "nothing of the day is left"),
        ({"at": "2021-10-20 08:00+02:00"}, "states a time zone, and the load has none"),
        ({"at": "2021-10-20 08:00", "day": "2021-10-19"}, "Give only one"),
        ({"updates": [12]}, "write a time of day"),
    ],
)
def test_when_an_update_cannot_be_made_then_the_error_says_why(asked, message):
    frame = made_up()
    with pytest.raises(InputError, match=message):
        run_forecast(frame[frame["time"] < DAY + 9 * HOUR], models="naive", **asked)
