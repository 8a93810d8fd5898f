"""A week of nights from one experiment file: PostgreSQL and a weather service in, a table and S3 out."""

import io
import os
import shutil
import socket
from pathlib import Path

import numpy as np
import pandas as pd

from hybridload import run_backtest
from tests.connectors.commands import commands
from tests.connectors.services import API_KEY, files_with_secrets, holds_secret, open_meteo
from tests.flows.servers import webhook
from tests.homes import with_stores

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = (f"2009-12-{day}" for day in range(14, 21))
EXAMPLE = Path(__file__).parents[2] / "examples" / "own_model.py"
EXPERIMENT = """
extends: benchmark
data: {database}
query: SELECT * FROM metered WHERE time < :tomorrow ORDER BY time
timezone: UTC
country: FR
models: [mine]
custom: {{mine: "weekly_model.py:SameWeekday"}}
last_days: 14
quantiles: {{levels: [0.05, 0.95], window_days: 14}}
schedule:
  forecast_cron: "30 0 * * *"
  forecast_weather: {weather}/v1/forecast?start_date={{start}}&end_date={{end}}&apikey=${{API_KEY}}
  max_data_age_hours: null
  max_worsening_percent: 1000
deliver:
  - url: {database}
    table: desk
  - s3://desk/forecasts
"""


def test_when_left_alone_for_a_week_then_it_delivers_tells_of_each_outage_and_keeps_no_secret(
    postgres, web, s3, grid, tmp_path
):
    shutil.copy(EXAMPLE, tmp_path / "weekly_model.py")  # this process may have imported the example
    Path("north.yaml").write_text(EXPERIMENT.format(database=postgres.url("${DB_PASSWORD}"), weather=web.url))
    postgres.run("CREATE TABLE metered (time timestamptz, load float8, temperature float8)")
    postgres.append("metered", grid[grid["time"].between("2009-08-01", "2009-12-12 23:00")])
    s3.client.create_bucket(Bucket="desk")

    def rows_of(day):
        return grid[grid["time"].between(day, f"{day} 23:00")]

    def sound_weather(path, options):
        if options["apikey"] != API_KEY:
            return 401, b"", {}
        return open_meteo(rows_of(options["start_date"]), offset_hours=1)

    def begin(day):
        """Yesterday's load arrives."""
        postgres.append("metered", rows_of(f"{pd.Timestamp(day) - pd.Timedelta(days=1):%Y-%m-%d}"))
        web.answer = sound_weather

    def ends(code, *words, told=(), **variables):
        """Run a command, and check its exit code and each notification's title and words."""
        assert shell.run(*words, **variables) == code, shell.printed
        assert [message["title"] for message in messages] == [f"north: {title}" for title, _ in told], (
            messages
        )
        assert all(text in message["message"] for message, (_, text) in zip(messages, told, strict=True)), (
            messages
        )
        assert not any(holds_secret(message["message"]) for message in messages)
        messages.clear()

    def forecast(day, code=0, failure=None, recovered=False):
        told = [("the forecast failed", failure)] if failure else []
        told += [("the forecast runs again", "")] if recovered else []
        ends(code, "scheduled", "north.yaml", day, told=told)

    def benchmark(code=0, told=(), **variables):
        ends(code, "benchmark", "north.yaml", "--workers", "1", told=told, **variables)

    def issued_days():
        return sorted(path.name[:10] for path in Path("runs/forecasts/issued/north/forecasts").iterdir())

    with webhook() as (hook, messages), socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        down = f"http://127.0.0.1:{closed.getsockname()[1]}"
        os.environ.update(
            HYBRIDLOAD_HOME=with_stores(tmp_path / "home"), HYBRIDLOAD_NOTIFY=f"{hook}/{API_KEY}"
        )
        with commands() as shell:
            begin(MONDAY)
            forecast(MONDAY)
            benchmark()

            begin(TUESDAY)  # the weather service is down, and repeats the key in its error
            web.answer = lambda path, options: (503, {"error": f"No service for {API_KEY}"}, {})
            forecast(TUESDAY, 1, "503 Service Unavailable")

            begin(WEDNESDAY)  # it is back, but its feed is dead: it gives Monday's weather
            web.answer = lambda path, options: open_meteo(rows_of(MONDAY))
            forecast(WEDNESDAY, 2, f"lacks temperature for {WEDNESDAY}")

            begin(THURSDAY)  # the database is down
            postgres.stop()
            try:
                forecast(THURSDAY, 1, "Cannot read postgresql://desk:${DB_PASSWORD}@")
                benchmark(1, [("the benchmark failed", "Connection refused")])
            finally:
                postgres.start()
            forecast(THURSDAY, recovered=True)

            begin(FRIDAY)  # S3 is down
            s3.stop()
            forecast(FRIDAY, 1, "Cannot deliver to s3://desk/forecasts/north/")
            assert FRIDAY not in issued_days()
            s3.start()
            forecast(FRIDAY, recovered=True)

            begin(SATURDAY)  # Prefect is down, and then MLflow; both runs do their work, and fail
            by_hand = ("forecast", "north.yaml", "--out", "runs/forecasts", "--workers", "1")
            ends(1, *by_hand, told=[("Prefect is down", down)], PREFECT_API_URL=f"{down}/api")
            benchmark(1, [("the benchmark failed", "checks were still made")], MLFLOW_TRACKING_URI=down)

            begin(SUNDAY)
            forecast(SUNDAY)
            benchmark(0, [("the benchmark runs again", ""), ("Prefect is back", "")])

            web.answer = lambda path, options: open_meteo(rows_of(SUNDAY))
            ends(0, "serve", "north.yaml")
            tried = [line.split()[0] for line in shell.printed.splitlines() if "://" in line][:3]
            assert tried == ["Read", "Reached", "Reached"], shell.printed

    days = [MONDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY]
    backtest = run_backtest(
        grid[grid["time"] >= "2009-08-01"], "north.yaml", start=MONDAY, end=SUNDAY
    ).forecasts
    expected = backtest[(backtest["model"] == "mine") & backtest["day"].isin(pd.to_datetime(days))]
    table = postgres.run("SELECT * FROM desk ORDER BY time")
    objects = s3.objects("desk")
    files = pd.concat(pd.read_csv(io.BytesIO(objects[f"forecasts/north/{day}.csv"])) for day in days)
    for delivered in (table, files):
        assert pd.to_datetime(delivered["time"], utc=True).tolist() == expected["time"].tolist()
        np.testing.assert_allclose(delivered["forecast"], expected["forecast"], rtol=1e-6)
    assert objects["forecasts/north/latest.csv"] == objects[f"forecasts/north/{SUNDAY}.csv"]
    assert issued_days() == days

    # The home holds Prefect's database, MLflow's store, the cache and the record of notifications.
    assert all(
        Path("home", name).exists() for name in ("prefect/migration.lock", "mlflow/artifacts", "cache")
    )
    assert files_with_secrets(tmp_path) == []
    assert not any(map(holds_secret, [shell.transcript, table.to_csv(), *objects.values()]))
    assert "Traceback" not in shell.transcript
