"""The wheel, installed outside the checkout, as a guest in a user's own Prefect project."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from hybridload import load_run
from tests.homes import with_stores

ROOT = Path(__file__).parents[2]
EXPERIMENT = """
name: Łódź
models: [naive]
last_days: 14
simulation: {first_year: 2009, step_minutes: 60}
"""
THEIRS = """
import flows.etl, hybridload, sys, tasks
assert (flows.etl.OWNER, tasks.OWNER) == ("user", "user")
assert hybridload.__file__.startswith(sys.argv[1])
"""
GUEST = """
import logging, os, warnings
from pathlib import Path
from flows.backtest import run_backtest
from hybridload.config import load_experiment

def state():
    root = logging.getLogger()
    # Importing scikit-learn or Polars sets these.
    env = {name: value for name, value in os.environ.items() if not name.startswith(("KMP_", "_RJEM_"))}
    return env, list(warnings.filters), list(root.handlers), root.level, logging.raiseExceptions

experiment, before = load_experiment("mine.yaml"), state()
run = run_backtest(experiment, Path("out"), workers=1)
after = state()
assert after[0] == before[0], after[0].items() ^ before[0].items()
assert after == before
assert run.info["mlflow_run_id"]

from prefect.settings import get_current_settings
settings = get_current_settings()
assert (settings.home, settings.api.url) == (Path(os.environ["PREFECT_HOME"]), None)

from prefect.flows import load_flow_from_entrypoint
for name in ("benchmark", "forecast"):
    assert load_flow_from_entrypoint(f"flows.{name}.{name}").name == name
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The folder that the wheel is installed in. Its dependencies are this environment's."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    install = [
        sys.executable,
        "-m",
        "uv",
        "pip",
        "install",
        "--quiet",
        "--offline",
        "--no-cache",
        "--no-deps",
    ]
    subprocess.run(
        [*install, "--python", sys.executable, "--target", folder / "site", *folder.glob("*.whl")], check=True
    )
    return folder / "site"


@pytest.fixture
def python(site, tmp_path):
    """Runs Python in a user's project, behind a proxy that is down, with none of our variables set."""
    with_stores()
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows" / "etl.py").write_text("OWNER = 'user'")
    (tmp_path / "mine.yaml").write_text(EXPERIMENT, encoding="utf-8")
    with socket.socket() as proxy:
        proxy.bind(("127.0.0.1", 0))

        def run(*words, scheme, stdout=subprocess.PIPE):
            ours = ("PREFECT_", "MLFLOW_", "NO_PROXY", "DO_NOT_TRACK")
            env = {name: value for name, value in os.environ.items() if not name.upper().startswith(ours)}
            env |= {
                "PYTHONPATH": os.pathsep.join([".", str(site)]),
                "PYTHONIOENCODING": "cp1252",
                "PREFECT_HOME": str(tmp_path / "their-prefect"),
                "ALL_PROXY": f"{scheme}://127.0.0.1:{proxy.getsockname()[1]}",
            }
            done = subprocess.run(
                [sys.executable, *words], cwd=tmp_path, env=env, stdout=stdout, stderr=subprocess.PIPE
            )
            assert (done.returncode, done.stderr) == (0, b""), done.stderr.decode("cp1252")

        yield run


def test_when_installed_then_only_our_name_and_three_thin_modules_are_taken(site):
    names = {path.name for path in site.iterdir() if not path.name.endswith((".dist-info", ".lock"))}
    assert names == {"bin", "flows", "hybridload"}
    assert {path.name for path in (site / "flows").glob("*.py")} == {
        "backtest.py",
        "benchmark.py",
        "forecast.py",
    }


def test_when_called_from_python_then_the_users_modules_and_process_are_as_they_were(python, site, tmp_path):
    (tmp_path / "tasks.py").write_text("OWNER = 'user'")
    python("-c", THEIRS + GUEST, site, scheme="socks5")
    assert len(load_run(tmp_path / "out").forecasts) == 14 * 24


def test_when_the_user_has_packages_of_our_old_names_and_closes_the_pipe_then_the_command_works(
    python, site, tmp_path
):
    (tmp_path / "flows" / "__init__.py").touch()
    (tmp_path / "tasks").mkdir()
    (tmp_path / "tasks" / "__init__.py").write_text("OWNER = 'user'")
    python("-c", THEIRS, site, scheme="socks")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        words = ["backtest", "mine.yaml", "--out", "out", "--workers", "1"]
        python(site / "bin" / "hybridload", *words, scheme="socks", stdout=pipe)
    assert load_run(tmp_path / "out").info["name"] == "Łódź"
