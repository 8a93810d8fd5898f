import numpy as np
import pandas as pd
import pytest

from hybridload import InputError, run_backtest, run_forecast

TIME = pd.date_range("2021-07-01", "2021-11-03", freq="h", tz="Europe/Paris", inclusive="left")
GRID = pd.DataFrame({"time": TIME, "load": 1000.0 + 9 * TIME.hour + np.arange(len(TIME)) % 7})
# Seven too high throughout, over the night when the clocks go back.
VENDOR = pd.DataFrame({"time": TIME, "forecast": GRID["load"] + 7}).tail(24 * 10 + 1)


@pytest.fixture
def score(tmp_path):
    def run(table, grid=GRID, model=None, csv=None, **settings):
        table.to_csv(tmp_path / "vendor.csv", index=False, **csv or {})
        custom = {"vendor": {"file": tmp_path / "vendor.csv", **(model or {})}}
        return run_backtest(grid, custom=custom, **{"models": "vendor", "last_days": 5, **settings})

    return run


def errors(run):
    table = run.forecasts.query("model == 'vendor'")
    return table["forecast"] - table["actual"]


@pytest.mark.parametrize(
    ("time", "model"),
    [
        (VENDOR["time"], {}),
        (VENDOR["time"].dt.tz_convert("UTC"), {}),
        (VENDOR["time"].dt.strftime("%d.%m.%Y %H:%M"), {}),
        (VENDOR["time"].dt.tz_convert(None), {"timezone": "UTC"}),
    ],
)
def test_when_times_are_on_any_clock_then_each_real_interval_gets_its_own_forecast(score, time, model):
    run = score(VENDOR.assign(time=time), model=model, csv={"sep": ";", "decimal": ","})
    assert errors(run).tolist() == [7] * (5 * 24 + 1)


def test_when_the_file_is_finer_than_the_load_then_it_is_averaged(score):
    late = VENDOR.assign(time=VENDOR["time"] + pd.Timedelta(minutes=30), forecast=VENDOR["forecast"] + 2)
    assert set(errors(score(pd.concat([VENDOR, late])))) == {8}


def test_when_the_file_lacks_a_day_then_no_model_is_scored_on_it(score):
    run = score(VENDOR[:-24], models="vendor,naive")
    assert run.metrics.query("subset == 'all'")["days"].tolist() == [4, 4]


def test_when_the_file_has_series_and_horizons_then_each_is_matched(score):
    grid = pd.concat([GRID.assign(series=name) for name in "ab"])
    offsets = {("a", 1): 0, ("a", 2): 1, ("b", 1): 2, ("b", 2): 3}
    table = pd.concat(
        VENDOR.assign(series=series, horizon=horizon, p50=VENDOR["forecast"] + offset)
        for (series, horizon), offset in offsets.items()
    )
    run = score(table, grid, {"column": "P50"}, horizon=2)
    found = errors(run).groupby([run.forecasts["series"], run.forecasts["horizon"]]).mean()
    assert (found - 7).to_dict() == offsets


def test_when_the_file_has_issue_times_then_each_horizon_gets_the_latest_at_its_origin(score):
    midnight = VENDOR["time"].dt.normalize()
    table = pd.concat(
        VENDOR.assign(forecast=VENDOR["forecast"] + hours, issued_at=midnight - pd.Timedelta(hours=hours))
        for hours in (30, -1, 0, 6, 60)
    )
    run = score(table, horizon=2)
    assert set(zip(run.forecasts["horizon"], errors(run) - 7, strict=True)) == {(1, 0), (2, 30)}


def test_when_two_rows_conflict_then_neither_is_scored_and_the_run_says_so(score):
    run = score(pd.concat([VENDOR, VENDOR.tail(1).assign(forecast=1)]))
    assert errors(run).isna().sum() == 1 and "line 243" in run.info["warnings"][0]


@pytest.mark.parametrize(
    ("table", "grid", "message"),
    [
        (VENDOR.head(48), GRID, "has no forecast for any day from 2021-10-29"),
        (VENDOR.head(1).assign(forecast=np.nan), GRID, "has no forecast for any day"),
        (VENDOR.rename(columns={"forecast": "a"}).assign(b=1), GRID, "one column named 'forecast'"),
        (pd.concat([VENDOR, VENDOR.assign(forecast=1)]), GRID, "line 243: a second forecast"),
        (VENDOR.assign(time=VENDOR["time"] + pd.Timedelta(minutes=30)), GRID, "do not lie within"),
        (VENDOR, pd.concat([GRID.assign(series=name) for name in "ab"]), "needs a 'series' column"),
        (
            VENDOR.head(48),
            GRID.assign(time=TIME.tz_convert(None)),
            "states its time zone and the load does not",
        ),
    ],
)
def test_when_the_file_does_not_fit_the_data_then_it_is_refused(score, table, grid, message):
    with pytest.raises(InputError, match=f"vendor.csv.*{message}"):
        score(table, grid)


def test_when_a_vendor_has_its_own_layout_then_it_is_read_as_load_would_be_and_the_run_says_how(score):
    days = VENDOR["time"].dt.strftime("%d.%m.%Y")
    table = pd.DataFrame(
        {
            "Delivery date": days,
            "Hour": days.groupby(days).cumcount() + 1,  # to 25, on the day that the clocks go back
            "Actual load (kW)": 1000 * (VENDOR["forecast"] - 7),
            "Load forecast (kW)": 1000 * VENDOR["forecast"],
        }
    )
    run = score(table, csv={"sep": ";", "decimal": ","})
    assert errors(run).round(6).tolist() == [7] * (5 * 24 + 1)
    notes = " ".join(run.description.notes)
    assert "forecasts from 'Load forecast (kW)'" in notes and "'Actual load (kW)'" in notes
    assert "(`unit`)" in notes and "--unit" not in notes


def test_when_keys_name_the_columns_then_series_horizons_and_issues_are_matched(score):
    grid = pd.concat([GRID.assign(series=name) for name in "ab"])
    offsets = {("a", 1): 0, ("a", 2): 1, ("b", 1): 2, ("b", 2): 3}
    midnight = VENDOR["time"].dt.normalize()
    table = pd.concat(
        pd.DataFrame(
            {
                "until": VENDOR["time"] + pd.Timedelta(hours=1),
                "sent": midnight - pd.Timedelta(hours=hours),
                "who": series,
                "ahead": horizon,
                "low": 0,
                "mid": (VENDOR["forecast"] + offset + (hours < 0)) / 1000,
            }
        )
        for (series, horizon), offset in offsets.items()
        for hours in (40, -1)
    )
    keys = {"time_columns": "until", "interval": "end", "column": "mid", "unit": "GW"}
    keys |= {"series_column": "who", "horizon_column": "ahead", "issue_column": "sent"}
    run = score(table, grid, keys, horizon=2, timezone="Europe/Paris")
    found = errors(run).groupby([run.forecasts["series"], run.forecasts["horizon"]]).agg(["min", "max"])
    assert (found - 7).round(6).to_dict() == {"min": offsets, "max": offsets}


def test_when_a_fleets_file_has_a_column_for_each_series_then_each_gets_its_own(score):
    grid = pd.concat([GRID.assign(series=name) for name in "ab"])
    run = score(
        pd.DataFrame({"time": VENDOR["time"], "a": VENDOR["forecast"], "b": VENDOR["forecast"] + 1}), grid
    )
    assert errors(run).groupby(run.forecasts["series"]).mean().to_dict() == {"a": 7, "b": 8}


def test_when_a_file_has_an_issue_time_by_another_name_then_late_issues_do_not_count(score):
    midnight = VENDOR["time"].dt.normalize()
    early = VENDOR.assign(created=midnight - pd.Timedelta(hours=9))
    late = VENDOR.assign(created=midnight + pd.Timedelta(hours=9), forecast=VENDOR["forecast"] - 7)
    assert set(errors(score(pd.concat([early, late]).rename(columns={"time": "timestamp"})))) == {7}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({}, "which is the forecast, of 'forecast low', 'forecast high'"),
        ({"column": "hgih"}, "no column 'hgih'"),
    ],
)
def test_when_the_forecasts_column_is_in_doubt_then_it_is_asked_for(score, model, message):
    table = pd.DataFrame({"timestamp": VENDOR["time"], "forecast low": 900, "forecast high": 1100})
    with pytest.raises(InputError, match=f"vendor.csv.*{message}"):
        score(table, model=model)


@pytest.mark.parametrize(
    "columns",
    [{"forecast_kW": 1000 * VENDOR["forecast"]}, {"forecast": 1000 * VENDOR["forecast"], "unit": "kW"}],
)
def test_when_a_plain_file_states_a_unit_then_it_is_converted(score, columns):
    np.testing.assert_allclose(errors(score(VENDOR[["time"]].assign(**columns))), 7)


def test_when_a_plain_file_has_more_columns_then_they_are_named(score):
    notes = score(VENDOR.assign(price=1, q05=np.nan)).info["notes"]
    assert any("left out: 'price', 'q05'" in note for note in notes)


BANDED = VENDOR.assign(q10=VENDOR["forecast"] - 20, q90=VENDOR["forecast"] + 5)
IN_KW = 1000 * BANDED.drop(columns="time").set_axis(["forecast_kW", "Q10", "q90_kW"], axis="columns")


@pytest.mark.parametrize(
    "table", [BANDED, BANDED.rename(columns={"forecast": "mw"}), IN_KW.join(VENDOR["time"])]
)
def test_when_a_file_has_quantiles_then_they_are_scored_as_they_are(score, table):
    run = score(table)
    made = run.forecasts
    np.testing.assert_allclose(made[["q10", "q90"]], BANDED[["q10", "q90"]].tail(len(made)))
    # The load lies 13 above the one quantile, and 12 below the other.
    assert run.metrics["pinball"].tolist() == pytest.approx([(0.1 * 13 + 0.1 * 12) / 2] * len(run.metrics))
    assert "vendor gives its own q10, q90." in run.info["notes"]


def test_when_a_row_lacks_a_quantile_then_it_has_none_and_other_levels_are_drawn_through_the_rest(score):
    table = BANDED.assign(q10=BANDED["q10"].mask(BANDED.index == BANDED.index[-1]))
    run = score(table, **{"quantiles.levels": [0.5]})
    made = run.forecasts
    np.testing.assert_allclose(made["q50"][:-1], made["forecast"][:-1])
    assert made[["q10", "q90"]].iloc[-1].isna().all()
    assert any("1 rows lack a quantile" in note for note in run.info["notes"])


def test_when_the_file_spells_a_series_in_capitals_then_it_is_matched(score):
    grid = pd.concat([GRID.assign(series=name) for name in ("north", "south")])
    table = pd.concat([VENDOR.assign(series=name) for name in ("NORTH", "south")])
    assert errors(score(table, grid)).tolist() == [7] * 2 * (5 * 24 + 1)


def test_when_the_incumbents_file_lacks_tomorrow_then_the_runs_forecast_goes_on_without_it(score):
    config = score(VENDOR, models="naive", incumbent="vendor").info["config"]
    settings = {key: config[key] for key in ("models", "custom", "incumbent")}
    made = run_forecast(GRID, **settings)
    assert set(made["model"]) == {"naive"}
    assert any(note.startswith("vendor is left out: ") for note in made.attrs["notes"])
    with pytest.raises(InputError, match="has no forecast for any day from 2021-11-03"):
        run_forecast(GRID, **settings | {"models": "vendor"})


def test_when_an_incumbent_can_run_on_no_series_of_a_fleet_then_it_is_refused(score):
    grid = pd.concat([GRID.assign(series=name) for name in "ab"])
    with pytest.raises(InputError, match="incumbent: vendor cannot run, as its file has no rows"):
        score(VENDOR.assign(series="c"), grid, models="naive", incumbent="vendor")
    with pytest.raises(InputError, match=r"incumbent: operator cannot run, .* lacks operator_forecast"):
        run_backtest(grid, models="naive", incumbent="operator", last_days=1)
    run = score(VENDOR.assign(series="b"), grid, models="naive", incumbent="vendor")
    assert set(run.forecasts.query("model == 'vendor'")["series"]) == {"b"}


def test_when_an_incumbent_needs_the_operators_forecast_then_it_runs_but_only_a_day_ahead(tmp_path):
    grid = GRID.assign(operator_forecast=GRID["load"] + 7)
    (tmp_path / "copying.py").write_text("def copy(history, future): return future['operator_forecast']")
    experiment = tmp_path / "experiment.yaml"
    experiment.write_text(
        "{models: [naive], last_days: 1, "
        "custom: {mine: {predict: 'copying:copy', needs: [operator_forecast]}}}"
    )
    assert "mine" in run_backtest(grid, experiment, incumbent="mine").info["models"]
    for incumbent in ("mine", "operator"):
        with pytest.raises(InputError, match=f"{incumbent} cannot run with a horizon above 1"):
            run_backtest(grid, experiment, incumbent=incumbent, horizon=2)
