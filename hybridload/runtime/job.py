"""The state of one backtest while it runs."""

import importlib
import shlex
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridload.errors import HybridloadError
from hybridload.runtime.workers import Worker

if TYPE_CHECKING:
    from hybridload.backtest.plan import Plan
    from hybridload.runs import Run
    from hybridload.tracking import Tracker


class RunKept(HybridloadError):
    """Something failed after the forecasts were saved."""

    def __init__(self, cause: str, run: "Run", folder: Path) -> None:
        advice = (
            "" if "mlflow_run_id" in run.info else f"; `hybridload log {shlex.quote(str(folder))}` logs them"
        )
        super().__init__(f"{cause}\nThe forecasts are kept in {folder}{advice}.")
        self.run = run


class Job:
    plan: "Plan"

    def __init__(self, out: Path, cluster: str | None, cache: bool) -> None:
        self.out, self.cluster, self.cache = out, cluster, cache
        self.workers: list[Worker] = []
        self.tracker: Future[Tracker] = Future()
        self.saved: Run | None = None
        self._began = time.perf_counter()
        self._seconds: dict[str, float] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Prefect sends a flow's arguments along with each cluster task; the data must stay here."""
        return Job, (self.out, self.cluster, self.cache)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self._seconds[f"{stage}_seconds"] = round(time.perf_counter() - began, 3)

    def timings(self) -> dict[str, float]:
        return {**self._seconds, "total_seconds": round(time.perf_counter() - self._began, 3)}

    def open_tracker(self) -> None:
        """Open MLflow and import the report in the background, while the models run."""

        def work() -> None:
            try:
                importlib.import_module("hybridload.report")
                from hybridload.tracking import Tracker

                self.tracker.set_result(Tracker())
            except Exception as error:
                self.tracker.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
