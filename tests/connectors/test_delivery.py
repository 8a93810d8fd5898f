"""Delivery to folders, S3, web services and tables."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

from hybridload import HybridloadError, InputError, run_backtest, run_forecast
from hybridload.config import load_experiment
from hybridload.forecasting.delivery import needs_champion

DAY = "2009-12-15"


@pytest.fixture
def forecast(grid):
    """Forecast last week's load, times `size`, and deliver it."""

    def make(deliver, day=DAY, size=1, name="north", data=None, **settings):
        data = grid[["time"]].assign(load=grid["load"] * size) if data is None else data
        settings = {"models": "naive", "with_quantiles": False, "timezone": "Europe/Paris"} | settings
        return run_forecast(data, day=day, name=name, deliver=deliver, **settings)

    return make


def visible_files():
    return sorted(path.as_posix() for path in Path().rglob("[!.]*") if path.is_file())


def test_when_days_are_delivered_to_a_folder_then_each_experiment_has_its_files_and_its_latest(forecast):
    forecast("desk")
    newest = forecast("desk", day="2009-12-16")
    repeated = forecast("desk", size=2)
    forecast("desk", name="south")

    assert visible_files() == [
        "desk/north/2009-12-15.csv",
        "desk/north/2009-12-16.csv",
        "desk/north/latest.csv",
        "desk/south/2009-12-15.csv",
        "desk/south/latest.csv",
    ]
    for name, expected in ((DAY, repeated), ("latest", newest)):
        assert pd.read_csv(f"desk/north/{name}.csv")["forecast"].tolist() == expected["forecast"].tolist()


def test_when_a_second_experiment_names_the_same_file_then_it_is_refused(forecast):
    made = forecast("desk/{day:%Y%m%d}.json")
    with pytest.raises(HybridloadError, match="holds the forecasts of the experiment 'north'"):
        forecast("desk/{day:%Y%m%d}.json", name="south", size=2)
    assert visible_files() == ["desk/20091215.json", "desk/latest.json"]
    first = json.loads(Path("desk/20091215.json").read_text())[0]
    assert (first["time"], first["day"]) == ("2009-12-15T00:00:00+01:00", DAY)
    assert first["forecast"] == pytest.approx(made["forecast"][0])


def test_when_models_are_many_then_the_ensemble_alone_is_delivered_unless_others_are_named(forecast):
    destinations = ["one.csv", {"url": "all.csv", "models": "all"}, {"url": "named.csv", "models": ["naive"]}]
    ensemble = {"members": ["naive", "EST"], "window_days": 7}
    forecast(destinations, models="naive,ensemble", ensemble=ensemble)
    delivered = {name: set(pd.read_csv(f"{name}.csv")["model"]) for name in ("one", "all", "named")}
    assert delivered == {"one": {"ensemble"}, "all": {"ensemble", "naive", "EST"}, "named": {"naive"}}


def test_when_s3_and_a_web_service_are_destinations_then_each_gets_the_file(forecast, s3, web):
    s3.client.create_bucket(Bucket="trading")
    web.answer = lambda path, options: b""
    made = forecast(["s3://trading/{name}/{day}.parquet", f"{web.url}/in?key=${{API_KEY}}"])
    objects = s3.objects("trading")
    stored = pd.read_parquet(io.BytesIO(objects[f"north/{DAY}.parquet"]))
    assert stored.to_csv() == made.to_csv()  # older pyarrow gives the zone back in another class
    assert objects["north/latest.parquet"] == objects[f"north/{DAY}.parquet"]
    ((method, _, _, content),) = web.requests
    assert (method, pd.read_csv(io.BytesIO(content))["forecast"].tolist()) == (
        "POST",
        made["forecast"].tolist(),
    )


def test_when_one_destination_fails_then_the_others_are_served_and_the_error_names_both(forecast, web):
    web.answer = lambda path, options: (500, b"", {})
    with pytest.raises(HybridloadError, match=r"Cannot deliver to .*500.*\nDelivered naive to .*next\.csv"):
        forecast([f"{web.url}/in", "next.csv"])
    assert len(pd.read_csv("next.csv")) == 24


def test_when_a_run_is_repeated_then_it_replaces_its_own_rows_whole_or_not_at_all(forecast, postgres):
    table = {"url": postgres.url("${DB_PASSWORD}"), "table": "public.repeated"}
    forecast(table, day="2009-10-25")
    south = forecast(table, day="2009-10-25", name="south")
    earlier = forecast(table, day="2009-10-24")
    repeated = forecast(table, day="2009-10-25", size=2)
    # Only the higher hours of the next try break this.
    postgres.run(f"ALTER TABLE repeated ADD CHECK (forecast < {2.9 * south['forecast'].max()})")
    with pytest.raises(HybridloadError, match="violates check constraint"):
        forecast(table, day="2009-10-25", size=3)

    rows = postgres.run("SELECT * FROM repeated ORDER BY experiment, time")
    expected = pd.concat([earlier, repeated, south])
    assert len(repeated) == 25  # the clocks go back
    assert rows["forecast"].tolist() == expected["forecast"].tolist()
    assert rows["time"].tolist() == expected["time"].tolist()


def test_when_the_table_is_the_users_own_then_it_gets_the_columns_that_it_has(forecast, postgres, grid):
    postgres.run(
        "CREATE TABLE own (id serial, experiment text, origin timestamp, time timestamp, forecast real)"
    )
    table = {"url": postgres.url("${DB_PASSWORD}"), "table": "own"}
    made = forecast(table)
    assert postgres.run("SELECT min(time) FROM own")["min"][0] == pd.Timestamp("2009-12-14 23:00")  # in UTC
    assert "no such columns: model, day, slot, horizon" in made.attrs["notes"][-1]
    with pytest.raises(HybridloadError, match="has no column series"):
        forecast(table, data=pd.concat([grid.assign(series="a"), grid.assign(series="b")]))


def test_when_a_series_fails_on_a_second_try_then_its_first_rows_stay(forecast, grid):
    table = {"url": "sqlite:///desk.db", "table": "forecasts"}
    forecast(table, data=pd.concat([grid.assign(series="a"), grid.assign(series="b")]))
    forecast(
        table,
        data=pd.concat([grid.assign(series="a", load=grid["load"] * 2), grid[:4000].assign(series="b")]),
    )
    totals = pd.read_sql_table("forecasts", table["url"]).groupby("series")["forecast"].sum()
    assert totals["a"] == pytest.approx(2 * totals["b"])


@pytest.mark.parametrize(
    ("deliver", "message"),
    [
        ("load.parquet", "would write over or into"),
        ({"url": "desk", "models": "niave"}, "Did you mean 'naive'"),
        ({"url": "desk", "table": "forecasts"}, "needs a database's address"),
        ("sqlite:///desk.db", "needs a table"),
    ],
)
def test_when_a_destination_is_unfit_then_it_is_refused_before_any_work(forecast, grid, deliver, message):
    grid.to_parquet("load.parquet")
    with pytest.raises(InputError, match=message):
        forecast(deliver, data="load.parquet")
    assert visible_files() == ["load.parquet"]


@pytest.mark.parametrize("data", ["data/latest.csv", f"data/{DAY}.csv"])
def test_when_a_dated_file_or_its_latest_is_the_load_then_it_is_not_written_over(forecast, grid, data):
    Path("data").mkdir()
    grid.to_csv(data, index=False)
    with pytest.raises(InputError, match="would write over or into"):
        forecast("data/{day}.csv", data=data)
    assert len(pd.read_csv(data)) == len(grid)


def test_when_a_latest_file_has_no_owner_then_it_is_not_replaced(forecast):
    Path("latest.csv").write_text("mine")
    with pytest.raises(HybridloadError, match=r"would replace latest\.csv"):
        forecast("{day}.csv")
    assert Path("latest.csv").read_text() == "mine"


def test_when_two_grids_share_a_name_then_each_keeps_its_files_and_rows_wherever_it_moves(
    forecast, grid, monkeypatch
):
    table = {"url": "sqlite:///desk.db", "table": "forecasts"}

    def deliver(data, size, **settings):
        monkeypatch.setenv("HYBRIDLOAD_HOME", f"home of {data}")  # as on another machine
        grid[["time"]].assign(load=size * grid["load"]).to_parquet(data)
        return forecast(["desk", table], data=data, **settings)

    deliver("first.parquet", 1)
    deliver("second.parquet", 2)
    second = deliver("second moved.parquet", 2, timezone="Europe/Paris", guard=False)
    first = deliver("first.parquet", 3)  # all its load is revised

    rows = pd.read_sql_table("forecasts", table["url"]).groupby("experiment")["forecast"].sum()
    assert rows.tolist() == pytest.approx([first["forecast"].sum(), second["forecast"].sum()])
    assert rows.index[0] == "north"
    assert f"filed as '{rows.index[1]}'" in second.attrs["notes"][-1]
    assert "If these are two grids" in first.attrs["notes"][-1]
    files = {
        path.parent.name: pd.read_csv(path)["forecast"].sum() for path in Path("desk").rglob("latest.csv")
    }
    assert files == pytest.approx(rows.to_dict())


def test_when_the_database_takes_no_register_then_grids_of_one_source_are_still_kept_apart(forecast, grid):
    table = {"url": "sqlite:///desk.db", "table": "forecasts"}
    pd.DataFrame({"other": [1]}).to_sql("hybridload_grids", table["url"])
    both = pd.concat([grid.assign(series="a"), grid.assign(series="b", load=2 * grid["load"])])
    for series in ("a", "b", "a"):
        forecast(table, data=both, series=series, name="refused")
    assert pd.read_sql_table("forecasts", table["url"]).groupby("experiment").size().tolist() == [24, 24]


def test_when_one_entry_of_models_makes_several_then_the_champion_is_asked_for(grid):
    for members, is_needed in ((None, False), (["naive", "EST"], True)):
        settings = {"models": "ensemble" if members else "naive", "last_days": 1}
        if members:
            settings["ensemble"] = {"members": members, "window_days": 7}
        run = run_backtest(grid[-2400:], **settings)
        assert needs_champion(run, load_experiment("best", settings | {"deliver": "desk"})) == is_needed


def test_when_updates_are_delivered_then_they_replace_only_their_own_earlier_try(forecast, postgres):
    both = ["desk", {"url": postgres.url("${DB_PASSWORD}"), "table": "updated"}]
    tomorrow = forecast(both, day="2009-12-16", issue_time="10:00")
    for at in ("10:00", "10:00", "18:00"):
        forecast(both, at=at, issue_time="10:00")
    forecast(both, day="2009-12-16", issue_time="10:00")

    names = ["2009-12-15-update-1000", "2009-12-15-update-1800", "2009-12-16", "latest-update", "latest"]
    assert visible_files() == [f"desk/north/{name}.csv" for name in names]
    assert pd.read_csv("desk/north/latest.csv")["forecast"].tolist() == tomorrow["forecast"].tolist()
    assert postgres.run("SELECT horizon FROM updated")["horizon"].value_counts().to_dict() == {
        1: 24,
        0: 14 + 6,
    }
