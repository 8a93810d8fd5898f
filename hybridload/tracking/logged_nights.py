"""A benchmark's nights in MLflow: write tonight's checks there, and find nights that the history lacks."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from hybridload.errors import HybridloadError, InputError
from hybridload.monitoring.benchmark_id import problem_key
from hybridload.monitoring.history import History
from hybridload.monitoring.night_result import NightResult
from hybridload.runs.run import Run
from hybridload.tracking.errors_across_nights import log_errors_across_nights
from hybridload.tracking.registry import champion_of
from hybridload.tracking.tracker import Tracker

_PROBLEM_TAG = "benchmark"

T = TypeVar("T")


class NightsInMlflow:
    """No method raises when MLflow is down. The first failure is kept, and MLflow is then left alone."""

    def __init__(self, run: Run) -> None:
        """`run` is tonight's. If it could not be logged, MLflow is known to be down."""
        self._run = run
        self.is_up = run.description.mlflow_run_id is not None
        self.failure: str | None = None

    def latest(self, problem: str) -> Run | None:
        """The newest night that has this `problem_key`."""
        run_id = self._ask(lambda: self._tracker.latest(_PROBLEM_TAG, problem))
        run = self.fetch(run_id) if run_id else None
        if run:
            # It has that tag, so it was checked. Release 9501bea did not write its flags down.
            run.update_description(flags=run.description.flags)
        return run

    def fetch(self, run_id: str) -> Run | None:
        """None if the run or its files are gone."""
        return self._ask(lambda: self._tracker.fetch(run_id, summaries=True))

    def champion(self) -> str | None:
        return self._ask(lambda: champion_of(self._tracker, self._run.description.name))

    def log_checks(self, result: NightResult, history: History, folder: Path) -> None:
        """Tag tonight's run, renew the files that name its flags, and extend "Error across nights"."""
        self._ask(lambda: self._log_checks(result, history, folder))

    @cached_property
    def _tracker(self) -> Tracker:
        return Tracker()

    def _ask(self, question: Callable[[], T]) -> T | None:
        if not self.is_up:
            return None
        try:
            return question()
        except InputError:  # MLflow answered, but does not have the run
            return None
        except HybridloadError as error:
            self.is_up = False
            self.failure = str(error)
            return None

    def _log_checks(self, result: NightResult, history: History, folder: Path) -> None:
        description = self._run.description
        run_id = str(description.mlflow_run_id)
        tags = {
            _PROBLEM_TAG: problem_key(description.config, description.data.step_minutes),
            "checks": result.outcome,
        }
        if result.previous and result.previous.mlflow_run_id:
            tags["previous_run"] = result.previous.mlflow_run_id
        link = ""
        if len(history.backtest.totals):
            charts = log_errors_across_nights(self._tracker, history, self._run)
            link = f"[Each model's error across nights]({charts})\n\n"
        self._tracker.log_files(run_id, folder, ["run.json", "report.html"] if result.flags else ["run.json"])
        self._tracker.annotate(
            run_id,
            tags=tags,
            description=link + result.markdown(),
            tags_by_model={model: {"checks": flag.kind} for flag in result.flags for model in flag.models},
            models_description=link,
            name_prefix="FLAGGED " if result.flags else "",
        )
