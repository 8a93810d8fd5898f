"""Reading from databases, web services and S3, all on loopback."""

import datetime as dt
import gc
import json
import logging
import os
import pickle
import re
import sqlite3
import sys
import tempfile
import traceback
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hybridload import HybridloadError, InputError, read_data, run_backtest, run_forecast, save_run
from hybridload.cli.main import main
from hybridload.config import load_experiment
from tests.connectors.services import API_KEY, files_with_secrets, holds_secret, open_meteo

NAIVE = {"models": "naive", "last_days": 7}
DAY = "2009-12-15"
# A model that shows which weather it was given.
THERMOMETER = {
    "models": "thermometer",
    "custom": {"thermometer": f"{Path(__file__).parent / 'thermometer.py'}:Thermometer"},
    "guard": False,
    "with_quantiles": False,
}


def in_sqlite(path, **tables):
    with closing(sqlite3.connect(path)) as connection:
        for name, rows in tables.items():
            rows.to_sql(name, connection, index=False)
    return f"sqlite:///{path}"


def failure(call, *arguments, **keywords):
    """The error of a call. Neither it nor its traceback may hold a secret."""
    with pytest.raises(HybridloadError) as raised:
        call(*arguments, **keywords)
    assert not holds_secret("".join(traceback.format_exception(raised.value)))
    return raised.value


def eia_pages(grid, rows_a_page):
    """Answer as EIA does: values as text, times that end their hour, a total, and the request repeated."""
    ends = (grid["time"] + pd.Timedelta(hours=1)).dt.strftime("%Y-%m-%dT%H")
    same = {"respondent": "PJM", "type": "D", "value-units": "megawatthours"}
    rows = [{"period": end, "value": str(load), **same} for end, load in zip(ends, grid["load"], strict=True)]

    def answer(path, options):
        page = rows[int(options.get("offset", 0)) :][:rows_a_page]
        return {"response": {"total": str(len(rows)), "data": page}, "request": {"params": options}}

    return answer


def test_when_a_fleet_is_in_postgres_then_its_backtest_is_that_of_its_parquet_file(postgres, grid):
    fleet = pd.concat([grid.assign(series=name, load=grid["load"] + n) for n, name in enumerate("abc")])
    fleet.to_parquet("fleet.parquet")
    postgres.run("CREATE TABLE fleet (time timestamptz, load numeric(9, 1), temperature float8, series text)")
    postgres.append("fleet", fleet)
    settings = {"models": "naive", "start": "2009-12-01", "end": "2009-12-07"}
    query = "SELECT * FROM fleet WHERE time < :end::date + 10 ORDER BY time"

    run = run_backtest(postgres.url("${DB_PASSWORD}"), query=query, **settings)

    expected = run_backtest("fleet.parquet", **settings)
    pd.testing.assert_frame_equal(run.forecasts, expected.forecasts)
    assert run.info["config"]["data"] == postgres.url("${DB_PASSWORD}")


@pytest.mark.parametrize(
    ("password", "query", "message"),
    [
        ("${API_KEY}", "SELECT 1", "password authentication failed"),
        ("${UNSET}", "SELECT 1", "the environment variable UNSET is not set"),
        ("${DB_PASSWORD}", None, "needs a query"),
        ("${DB_PASSWORD}", "SELECT * FROM lost", 'relation "lost" does not exist'),
        ("${DB_PASSWORD}", "SELECT 1 WHERE false", "its query gave no rows"),
        ("${DB_PASSWORD}", "SELECT :todai", "Did you mean 'today'?"),
        ("${DB_PASSWORD}", "SELECT 1 AS load, 2 AS load", "two columns named 'load'"),
        ("${DB_PASSWORD}", "SELECT 1 AS load INTO made", "Cannot read"),
    ],
)
def test_when_a_query_cannot_work_then_it_is_refused_at_once(postgres, password, query, message):
    error = failure(read_data, postgres.url(password), query=query)
    assert isinstance(error, InputError)
    assert message in str(error) and postgres.url(password) in str(error)
    assert postgres.run("SELECT to_regclass('made') AS made")["made"].isna().all()


def test_when_a_column_changes_type_late_in_a_query_then_all_its_rows_are_read(grid):
    fleet = pd.concat([grid.assign(series=name, time=grid["time"].dt.tz_localize(None)) for name in "abc"])
    url = in_sqlite("load.db", load=fleet)
    late = "series = 'c' AND time > '2009-12'"
    query = f"""SELECT series, time, iif({late}, load, CAST(load AS integer)) AS load,
        iif({late}, temperature, NULL) AS temperature FROM load"""
    frame = read_data(url, query=query)
    assert len(frame) == len(fleet)
    assert frame["load"].iloc[[0, -1]].tolist() == [int(grid["load"].iloc[0]), grid["load"].iloc[-1]]
    assert frame["temperature"].iloc[-1] == grid["temperature"].iloc[-1]


@pytest.mark.parametrize(
    ("url", "module", "command"),
    [
        ("postgresql://127.0.0.1/load", "psycopg", 'pip install "psycopg[binary]"'),
        ("mysql+pymysql://127.0.0.1/load", "pymysql", 'pip install "pymysql"'),
    ],
)
def test_when_a_driver_is_missing_then_its_install_command_is_given(monkeypatch, url, module, command):
    monkeypatch.setitem(sys.modules, module, None)
    assert command in str(failure(read_data, url, query="SELECT 1"))


def test_when_a_reply_has_pages_then_all_are_read_and_the_key_is_logged_nowhere(web, grid, caplog):
    web.answer = eia_pages(grid[:500], rows_a_page=200)
    with caplog.at_level(logging.DEBUG):
        frame = read_data(f"{web.url}/v2/data/?api_key=${{API_KEY}}&start={{today-7:%Y%m%d}}")
    assert frame["time"].tolist() == grid["time"][:500].tolist()
    assert frame["load"].tolist() == grid["load"][:500].tolist()
    asked = {"api_key": API_KEY, "start": f"{dt.date.today() - dt.timedelta(7):%Y%m%d}"}
    assert [options for _, _, options, _ in web.requests] == [
        asked,
        asked | {"offset": "200"},
        asked | {"offset": "400"},
    ]
    assert not holds_secret(caplog.text + repr(frame.attrs))
    assert "cut short" not in repr(frame.attrs)


def test_when_later_pages_cannot_be_had_then_the_run_warns_that_the_reply_is_cut_short(web, grid):
    pages = eia_pages(grid, rows_a_page=5000)
    web.answer = lambda path, options: pages(path, {})
    warnings = run_backtest(f"{web.url}/data", **NAIVE).info["warnings"]
    assert any(f"{web.url}/data is cut short: it has 5,000 of 8,760 rows" in text for text in warnings)


def test_when_a_reply_links_to_its_next_page_then_the_link_is_followed_on_that_server_alone(web, grid):
    rows = json.loads(grid[:96].to_json(orient="records", date_format="iso"))
    pages = {"/load": {"results": rows[:48], "next": "/more"}, "/more": {"results": rows[48:], "next": None}}
    web.answer = lambda path, options: pages[path] if options["key"] == API_KEY else (401, b"", {})
    assert len(read_data(f"{web.url}/load?key=${{API_KEY}}")) == 96

    pages["/load"]["next"] = web.url.replace("127.0.0.1", "localhost") + "/more"
    assert "more pages after 48 rows" in str(failure(read_data, f"{web.url}/load?key=${{API_KEY}}"))


def test_when_pages_are_not_json_records_then_the_later_ones_are_not_dropped_unsaid(web, grid):
    rows = grid[:48].astype({"time": "str"})
    text = rows.to_csv(index=False).encode()
    pages = {
        "/csv": (200, text, {"Link": '</last>; rel="next"'}),
        "/columns": rows.to_dict("list") | {"next": "/last"},
        "/records": {"results": rows.to_dict("records"), "next": "/last"},
        "/last": text,
    }
    web.answer = lambda path, options: pages[path]
    for path in ("/csv", "/columns", "/records"):
        assert "has more pages" in str(failure(read_data, web.url + path))


@pytest.mark.parametrize("data", ["exports/${GRID}.csv", "${FOLDER}/north.csv", "${WHOLE}"])
def test_when_a_relative_path_has_a_variable_then_it_starts_from_the_experiments_file(grid, data):
    path = Path("project/exports/north.csv").absolute()
    path.parent.mkdir(parents=True)
    grid[:96].to_csv(path, index=False)
    os.environ.update(GRID="north", FOLDER="exports", WHOLE=str(path))
    Path("project/nightly.yaml").write_text(f"data: {data}")
    assert len(read_data(load_experiment("project/nightly.yaml").data)) == 96


def test_when_a_service_fails_for_a_moment_then_it_is_tried_again(web, grid):
    whole = grid.to_csv(index=False).encode()
    cut_short = (200, whole[:5000], {"Content-Length": len(whole)})
    answers = iter([(503, b"", {}), (429, b"", {"Retry-After": 0}), cut_short, whole])
    web.answer = lambda path, options: next(answers)
    assert len(read_data(f"{web.url}/load.csv")) == len(grid)


@pytest.mark.parametrize(
    ("answer", "message", "tries", "exit_code"),
    [
        ((503, b"", {}), "503 Service Unavailable (tried 5 times)", 5, 1),
        ((403, {"error": {"message": f"{API_KEY} is invalid"}}, {}), "403 Forbidden: ${", 1, 2),
        ({"error": True, "reason": f"No such key: {API_KEY}"}, "it reports an error: No such key", 1, 2),
        (b"", "came back empty", 1, 2),
        ({"response": {"total": 0, "data": []}}, "holds no rows", 1, 2),
        (b"<html>Log in</html>", "holds a web page", 1, 2),
    ],
)
@pytest.mark.parametrize("key", ["${API_KEY}", API_KEY])
def test_when_a_service_gives_no_data_then_the_error_names_it_without_its_key(
    web, tmp_path, monkeypatch, key, answer, message, tries, exit_code
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    web.answer = lambda path, options: answer
    error = failure(read_data, f"{web.url}/load?apikey={key}")
    assert message in str(error) and f"{web.url}/load?apikey=${{" in str(error)
    assert str(tmp_path) not in str(error)
    assert (len(web.requests), error.exit_code) == (tries, exit_code)


def test_when_weather_is_an_address_then_it_is_fetched_once_for_the_forecasts_days(web, grid):
    web.answer = lambda path, options: open_meteo(grid[grid["time"] >= options["from"]][:48], offset_hours=1)
    address = f"{web.url}/v1/forecast?from={{start}}&to={{end}}"
    history = grid[grid["time"] < DAY]
    fleet = pd.concat([history.assign(series="a"), history.assign(series="b")])

    made = run_forecast(fleet, days=2, weather_forecast=address, **THERMOMETER)

    assert [options for _, _, options, _ in web.requests] == [{"from": DAY, "to": "2009-12-16"}]
    expected = grid["temperature"][len(history) :][:48].tolist()
    np.testing.assert_allclose(made["forecast"] - 1000, expected * 2, atol=1e-3)


def test_when_a_weather_file_on_a_server_is_no_longer_renewed_then_the_forecast_calls_it_stale(web, grid):
    headers = {"Last-Modified": "Wed, 09 Dec 2009 06:00:00 GMT"}
    web.answer = lambda path, options: (200, open_meteo(grid[grid["time"] >= "2009-12-09"]), headers)
    made = run_forecast(grid[grid["time"] < DAY], weather_forecast=f"{web.url}/week.json", **THERMOMETER)
    assert f"{web.url}/week.json was written on 2009-12-09 06:00 and is stale" in " ".join(
        made.attrs["notes"]
    )


def test_when_an_archive_and_outside_forecasts_are_addresses_then_they_count_as_their_files_do(web, grid):
    archive = grid[["time"]].assign(
        issued_at=grid["time"] - pd.Timedelta(days=2), temperature=grid["temperature"] + 1
    )
    vendor = grid[["time"]].assign(forecast=grid["load"] + 5)
    web.answer = lambda path, options: vendor.to_parquet()
    run = run_backtest(
        grid,
        models="thermometer,vendor",
        custom=THERMOMETER["custom"] | {"vendor": {"file": f"{web.url}/vendor?from={{start}}"}},
        weather="forecast",
        weather_archive={"url": in_sqlite("archive.db", issues=archive), "query": "SELECT * FROM issues"},
        correct_weather=False,
        guard=False,
        start=DAY,
        end=DAY,
    )
    made = run.forecasts.set_index("model")
    np.testing.assert_allclose(
        made["forecast"]["thermometer"], made["temperature"]["thermometer"] + 1001, 1e-6
    )
    np.testing.assert_allclose(made["forecast"]["vendor"], made["actual"]["vendor"] + 5, 1e-6)
    assert web.requests[0][2] == {"from": DAY}


def test_when_data_is_on_s3_then_files_folders_and_patterns_are_read_and_no_copy_stays(
    s3, grid, tmp_path, monkeypatch, capsys
):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    (tmp_path / "temporary" / "hybridload-download-killed").mkdir()
    os.utime(tmp_path / "temporary" / "hybridload-download-killed", (0, 0))
    s3.client.create_bucket(Bucket="meters")
    for name, size in (("north", 1), ("south", 2)):
        content = grid.assign(load=grid["load"] * size).to_csv(index=False).encode()
        s3.client.put_object(Bucket="meters", Key=f"zones/{name}.csv", Body=content)
    s3.client.put_object(Bucket="meters", Key="zones/torn.csv", Body=b"time,load\n")

    assert main(["data", "import", "s3://meters/zones/n*.csv", "--out", "north.parquet"]) == 0
    assert main(["data", "check", "s3://meters/zones/south.csv"]) == 0
    run = run_backtest("s3://meters/zones/", **NAIVE)

    assert read_data("north.parquet")["load"].tolist() == grid["load"].tolist()
    assert "south" in capsys.readouterr().out
    actual = run.forecasts.groupby("series", observed=True)["actual"].sum()
    assert actual["south"] == pytest.approx(2 * actual["north"])
    assert "s3://meters/zones/torn.csv" in run.info["failed_series"]["torn"]
    assert "does not exist" in str(failure(read_data, "s3://meters/east.csv"))
    gc.collect()
    assert list((tmp_path / "temporary").iterdir()) == []


def test_when_a_key_is_written_out_then_it_is_used_but_not_stored(web, grid, tmp_path, capsys):
    web.answer = lambda path, options: grid.to_parquet() if options["token"] == API_KEY else (401, b"", {})
    address = f"{web.url}/load?token={API_KEY}"
    save_run(run_backtest(address, **NAIVE), "first")
    assert files_with_secrets(tmp_path) == []
    experiment = load_experiment("demo", {"data": address})
    assert not holds_secret(repr(experiment).encode() + pickle.dumps(experiment))

    assert main(["explain", DAY, "first"]) == 2
    variable = capsys.readouterr().err.split("Set the environment variable ")[1].split()[0]
    os.environ[variable] = API_KEY
    assert main(["explain", DAY, "first"]) == 0


@pytest.mark.parametrize(
    "text",
    [
        "data: postgresql://ann:{0}@127.0.0.1/load\nquery: [1]",
        "data: [postgresql://ann:{0}@127.0.0.1/load]",
        "horizon: postgresql://ann:{0}@127.0.0.1/load",
        "deliver: postgresql://ann:{0}@127.0.0.1/load",
        "data: http://127.0.0.1/load?key={0}\nquery: SELECT 1",
        "data: http://ann:{0}@127.0.0.1/load: 1",
        "extends: postgresql://ann:{0}@127.0.0.1/load",
    ],
)
def test_when_settings_with_a_password_are_wrong_then_the_error_does_not_repeat_it(text):
    Path("wrong.yaml").write_text(text.format(API_KEY))
    assert isinstance(failure(run_backtest, preset="wrong.yaml"), InputError)


def test_when_a_file_takes_a_databases_place_then_its_query_goes_too(grid):
    Path("project").mkdir()
    in_sqlite("project/load.db", load=grid)
    Path("project/a.yaml").write_text("data: {url: 'sqlite:///load.db', query: SELECT * FROM load}")
    grid.to_parquet("load.parquet")
    stored = run_backtest(preset="project/a.yaml", **NAIVE)
    replaced = run_backtest("load.parquet", "project/a.yaml", **NAIVE)
    assert (stored.info["config"]["query"], replaced.info["config"]["query"]) == ("SELECT * FROM load", None)
    assert stored.forecasts["forecast"].tolist() == replaced.forecasts["forecast"].tolist()


@pytest.mark.parametrize("password", ["p@ss/w:rd#1", "1234/5678", "what?next=1", "100%"])
def test_when_a_written_out_password_holds_marks_then_none_of_it_is_shown_and_it_still_logs_in(
    postgres, password
):
    postgres.run(f"DROP ROLE IF EXISTS ann; CREATE ROLE ann LOGIN PASSWORD '{password}'")
    url = postgres.url(password).replace("//desk:", "//ann:")
    message = str(failure(read_data, url, query="SELECT 1 WHERE false"))
    assert re.fullmatch(
        r"Cannot read postgresql://ann:\$\{\w+\}@[\d.:]+/postgres: its query gave no rows.", message
    )
