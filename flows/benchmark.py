"""The benchmark flow: a backtest on freshly read data, checked against the previous comparable run."""

import datetime as dt
import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State

from hybridload.config import load_experiment
from hybridload.errors import HybridloadError
from hybridload.flows.backtest import run_backtest
from hybridload.report.summary import summary
from hybridload.run_folders import fresh_folder
from hybridload.storage import home, writing
from hybridload.tasks.blocks import Sealed
from hybridload.tasks.verdict import check_run

FLAGGED = "Flagged"


def _run_name() -> str:
    return f"{Path(flow_run.parameters['preset']).stem} {dt.datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"


@flow(name="benchmark", flow_run_name=_run_name, persist_result=False)
def benchmark(
    preset: str = "benchmark",
    overrides: dict[str, Any] | None = None,
    out: str | None = None,
    workers: int | None = None,
) -> State:
    """Backtest the latest data. Ends as Flagged if a model got worse or the data is stale."""
    experiment = load_experiment(preset, overrides)
    with _turn(experiment.name):
        folder = Path(out) if out else fresh_folder(experiment.name, experiment.schedule.folder.expanduser())
        run = run_backtest(experiment, folder, workers=workers)
        print(scores := summary(run, folder))
        get_run_logger().info("%s", scores)
        verdict = check_run(Sealed(run), experiment.schedule, f"{slug(experiment.name)}-leaderboard")
    messages = [flag.message for flag in verdict.flags]
    lines = [f"FLAGGED: {message}" for message in messages] or ["Checks passed."]
    print("", verdict.basis, *lines, sep="\n", flush=True)
    for message in messages:
        get_run_logger().warning("%s", message)
    if failures := run.info["failures"]:
        raise HybridloadError("\n".join(failures.values()))
    return Failed(name=FLAGGED, message=" ".join(messages)) if messages else Completed(message=verdict.basis)


def slug(name: str) -> str:
    """`name` as Prefect's keys and file names can hold it. Different names stay different."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    return plain if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}".lstrip("-")


@contextmanager
def _turn(name: str) -> Iterator[None]:
    """Runs of one benchmark take turns, however they were started, so each sees the one before it."""
    lock = FileLock(home() / "benchmarks" / f"{slug(name)}.lock")
    with writing(home()):
        try:
            lock.acquire(blocking=False)
        except Timeout:
            print(f"Waiting for another run of '{name}' to finish.", flush=True)
            lock.acquire()
    try:
        yield
    finally:
        lock.release()
