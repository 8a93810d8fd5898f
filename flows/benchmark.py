"""The benchmark flow: a backtest on freshly read data, checked against the previous comparable run."""

import datetime as dt
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State

from hybridload.config.stored import with_absolute_paths
from hybridload.errors import HybridloadError
from hybridload.flows.backtest import run_backtest
from hybridload.monitoring.flags import first_lines
from hybridload.report.summary import summary
from hybridload.runs.folders import fresh_folder
from hybridload.runtime.benchmark_lock import benchmark_lock
from hybridload.runtime.deployed_runs import at_work
from hybridload.runtime.notifications import failure_told
from hybridload.runtime.terminal import say
from hybridload.storage import slug
from hybridload.tasks.arguments import opaque
from hybridload.tasks.monitoring import check_run, notify_of
from hybridload.tracking.experiment_sources import open_experiment

FLAGGED = "Flagged"


def _run_name() -> str:
    return f"{Path(flow_run.parameters['preset']).stem} {dt.datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"


@flow(name="benchmark", flow_run_name=_run_name, persist_result=False)
def benchmark(
    preset: str = "benchmark",
    overrides: dict[str, Any] | None = None,
    out: str | None = None,
    workers: int | None = None,
    directory: str | None = None,
) -> State:
    """Backtest the latest data. Ends as Flagged if a model got worse, or the data is stale or faulty."""
    with at_work(directory), failure_told("benchmark", preset):
        experiment = with_absolute_paths(open_experiment(preset, overrides), [Path.cwd()])
        with benchmark_lock(experiment.name):
            parent = experiment.schedule.folder.expanduser()
            folder = Path(out) if out else fresh_folder(experiment.name, parent)
            run = run_backtest(experiment, folder, workers=workers)
            scores = summary(run, folder)
            say(scores)
            get_run_logger().info("%s", scores)
            key = f"{slug(experiment.name)}-leaderboard"
            result = check_run(opaque(run), opaque(experiment), folder, key)
            say("", *result.lines())
            notify_of(experiment.name, opaque(result))
        messages = first_lines([flag.message for flag in result.flags])
        for message in messages:
            get_run_logger().warning("%s", message)
        if failures := run.description.failure_lines():
            raise HybridloadError("\n".join(first_lines(failures)))
    return Failed(name=FLAGGED, message=" ".join(messages)) if messages else Completed(message=result.basis)
