"""The state of one backtest while its flow runs: its workers, its plan and its timings."""

import shlex
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridload.errors import HybridloadError
from hybridload.runtime.children import can_fork
from hybridload.runtime.terminal import doing
from hybridload.runtime.workers import Worker, import_all, worker_count

if TYPE_CHECKING:
    from hybridload.backtest.plan import Plan
    from hybridload.config import Experiment
    from hybridload.fleets.fleet import Fleet
    from hybridload.runs.run import Run

MLFLOW_MODULES = ("mlflow", "mlflow.store.tracking.sqlalchemy_store", "hybridload.tracking.in_worker")


class RunKept(HybridloadError):
    """Something failed after the forecasts were saved."""

    def __init__(self, cause: str, run: "Run", folder: Path) -> None:
        advice = f"; `hybridload log {shlex.quote(str(folder))}` logs them"
        if run.description.mlflow_run_id:
            advice = ""
        super().__init__(f"{cause}\nThe forecasts are kept in {folder}{advice}.")
        self.run = run


class BacktestJob:
    planned: "Plan | Fleet"

    def __init__(
        self, out: Path, workers: int | None, cluster: str | None, cache: bool, scheduled: bool
    ) -> None:
        self.out = out
        self.cluster = cluster
        self.cache = cache
        self.scheduled = scheduled
        # The first worker also logs the run to MLflow, so a cluster's run has one too.
        self.workers = [Worker() for _ in range(1 if cluster else worker_count(workers))]
        self.saved: Run | None = None
        self.seconds: dict[str, float] = {}  # by stage, as run.json names them
        self._began = time.perf_counter()

    def __reduce__(self) -> tuple[Any, ...]:
        """Prefect sends the flow, which holds the job, with each cluster task. The data must stay here."""
        return BacktestJob, (self.out, None, self.cluster, self.cache, self.scheduled)

    def close(self) -> None:
        for worker in self.workers:
            worker.close()

    @contextmanager
    def timed(self, stage: str, activity: str = "") -> Iterator[None]:
        began = time.perf_counter()
        with doing(activity):
            yield
        self.seconds[f"{stage}_seconds"] = time.perf_counter() - began

    def record_timings(self, run: "Run") -> None:
        run.add_timings(**self.seconds, total_seconds=time.perf_counter() - self._began)

    def plan(self, experiment: "Experiment") -> None:
        """Start the workers, then read the data and check the experiment against it."""
        with self.timed("load_data"):
            with doing("Loading the models"):
                from hybridload.backtest.incumbent import with_incumbent
                from hybridload.cache.code_digest import model_module
                from hybridload.models.registry import resolve

                experiment = with_incumbent(experiment)
                specs = [resolve(model, experiment)[1] for model in experiment.models]
                modules = ["hybridload.execution", *map(model_module, specs)]
                # A user's model may hold what copies must not share, such as a connection.
                forking = not self.cluster and not any(spec.own for spec in specs)
                if forking:
                    import_all(modules)
            forking = forking and can_fork()
            for worker in self.workers:
                if forking:
                    worker.fork()
                elif not self.cluster:
                    worker.prepare(import_all, modules)
            with doing("Loading the data"):
                from hybridload.backtest.plan import Plan
                from hybridload.data.sources import open_data
                from hybridload.execution import prepare_backtest

                self.planned = prepare_backtest(experiment, open_data(experiment))
        # The worker is idle until Prefect has started. A fleet's would carry MLflow's 125 MB through
        # all its series, to save seconds in a run of minutes.
        if isinstance(self.planned, Plan):
            self.workers[0].prepare(import_all, MLFLOW_MODULES)
