"""The benchmark flow: a backtest on freshly read data, checked against the previous comparable run."""

import datetime as dt
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State

from hybridload.config.stored import with_absolute_paths
from hybridload.connectors.downloads import fetching_once
from hybridload.errors import HybridloadError
from hybridload.flows.backtest import RunKept, run_backtest
from hybridload.monitoring.flags import first_lines
from hybridload.report.summary import summary
from hybridload.runs.folders import fresh_folder
from hybridload.runtime.benchmark_lock import benchmark_lock
from hybridload.runtime.deployed_runs import at_work
from hybridload.runtime.notifications import failure_told
from hybridload.runtime.terminal import say
from hybridload.tasks.arguments import opaque
from hybridload.tasks.monitoring import check_run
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
    with failure_told("benchmark", preset, overrides), at_work(directory):
        experiment = with_absolute_paths(open_experiment(preset, overrides), [Path.cwd()])
        with benchmark_lock(experiment), fetching_once():
            parent = experiment.schedule.folder.expanduser()
            folder = Path(out) if out else fresh_folder(experiment.name, parent)
            failures = []
            try:
                run = run_backtest(experiment, folder, workers=workers, scheduled=True)
            except RunKept as error:  # MLflow or Prefect is down, which must not stop the checks
                run = error.run
                failures.append(str(error))
            scores = summary(run, folder)
            say(scores)
            get_run_logger().info("%s", scores)
            # The experiment may have been read from the folder of one of its own nights.
            result = check_run(opaque(run), opaque(experiment), folder, spare=[Path(preset).expanduser()])
        say("", *result.lines())
        messages = first_lines([flag.message for flag in result.flags])
        for message in messages:
            get_run_logger().warning("%s", message)
        failures += result.failures + run.description.failure_lines()
        if failures:
            raise HybridloadError("\n".join([*first_lines(failures), "The night's checks were still made."]))
    return Failed(name=FLAGGED, message=" ".join(messages)) if messages else Completed(message=result.basis)
