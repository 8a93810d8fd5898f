"""The state of one backtest while it runs."""

import shlex
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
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


class RunKept(HybridloadError):
    """Something failed after the forecasts were saved."""

    def __init__(self, cause: str, run: "Run", folder: Path) -> None:
        advice = (
            "" if "mlflow_run_id" in run.info else f"; `hybridload log {shlex.quote(str(folder))}` logs them"
        )
        super().__init__(f"{cause}\nThe forecasts are kept in {folder}{advice}.")
        self.run = run


class Job:
    work: "Plan | Fleet"
    tracker: Future[Any]  # MLflow, which opens while the models run

    def __init__(self, out: Path, cluster: str | None, cache: bool) -> None:
        self.out, self.cluster, self.cache = out, cluster, cache
        self.workers: list[Worker] = []
        self.saved: Run | None = None
        self._began = time.perf_counter()
        self._seconds: dict[str, float] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Prefect sends a flow's arguments along with each cluster task; the data must stay here."""
        return Job, (self.out, self.cluster, self.cache)

    @contextmanager
    def timed(self, stage: str, activity: str = "") -> Iterator[None]:
        began = time.perf_counter()
        with doing(activity):
            yield
        self._seconds[f"{stage}_seconds"] = round(time.perf_counter() - began, 3)

    def timings(self) -> dict[str, float]:
        return {**self._seconds, "total_seconds": round(time.perf_counter() - self._began, 3)}

    @contextmanager
    def planned(self, experiment: "Experiment", workers: int | None) -> Iterator[None]:
        """Start the workers, and make the plan. Forked ones come after the imports, so as to share them."""
        with ExitStack() as stack:

            def start_workers(forked: bool) -> None:
                while len(self.workers) < (0 if self.cluster else worker_count(workers)):
                    self.workers.append(stack.enter_context(closing(Worker(modules, forked))))

            with self.timed("load_data"):
                forking = not self.cluster and can_fork()
                with doing("Loading the models"):
                    from hybridload.cache.code_digest import model_module
                    from hybridload.models.registry import resolve

                    specs = [resolve(model, experiment)[1] for model in experiment.models]
                    modules = [model_module(spec) for spec in specs]
                    # A user's model may hold what copies must not share, such as a connection.
                    if forking and not any(spec.own for spec in specs):
                        import_all(modules)
                    else:
                        start_workers(forked=False)
                    from hybridload.data.sources import open_data
                    from hybridload.fleets.fleet import prepare_backtest
                start_workers(forking and can_fork())
                with doing("Loading the data"):
                    self.work = prepare_backtest(experiment, open_data(experiment))
            yield
