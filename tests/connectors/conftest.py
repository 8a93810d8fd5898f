import os

import pandas as pd
import pytest

from benchmarks.postgres import postgres_server, programs
from hybridload import simulate
from tests.connectors.services import API_KEY, PASSWORD, S3Server, web_service


@pytest.fixture(autouse=True)
def _surroundings(monkeypatch, tmp_path):
    """The secrets are in the environment, retries do not wait, and whatever a test sets is taken back."""
    before = dict(os.environ)
    os.environ.update(DB_PASSWORD=PASSWORD, API_KEY=API_KEY, HYBRIDLOAD_RETRY_SECONDS="0", no_proxy="*")
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    monkeypatch.chdir(tmp_path)
    yield
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture(scope="session")
def postgres():
    if not programs():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL's server is not installed")
    with postgres_server(PASSWORD) as server:
        yield server


@pytest.fixture
def web():
    with web_service() as service:
        yield service


@pytest.fixture
def s3(_surroundings, tmp_path):
    server = S3Server(tmp_path)
    os.environ.update(server.environment)
    for name in ("AWS_PROFILE", "AWS_DEFAULT_PROFILE", "AWS_SESSION_TOKEN"):
        os.environ.pop(name, None)
    server.start()
    server.connect()
    yield server
    server.stop()


@pytest.fixture(scope="session")
def _grid():
    grid = simulate(2009, 2009, step_minutes=60)[["time", "load", "temperature"]]
    grid["time"] = pd.date_range("2009-01-01", periods=len(grid), freq="h", tz="UTC", unit="us")
    grid.attrs = {}
    return grid.round({"load": 1, "temperature": 1})


@pytest.fixture
def grid(_grid):
    """A simulated hourly year in UTC, with none of the attributes that a database would lose."""
    return _grid.copy()
