"""The Prefect tasks that check runs and forecasts, and keep their record."""

from contextlib import suppress
from pathlib import Path

import httpx
from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from hybridload.config import Experiment
from hybridload.engine.result import RunResult
from hybridload.monitoring.night_result import NightResult
from hybridload.runs.run import Run
from hybridload.runtime.saving import keep_as_issued
from hybridload.storage import slug
from hybridload.tracking.benchmark_night import check_and_record_night


@task(task_run_name="check and record the night", cache_policy=NO_CACHE, persist_result=False)
def check_run(run: Run, experiment: Experiment, folder: Path, spare: list[Path]) -> NightResult:
    result = check_and_record_night(run, experiment, folder, spare)
    key = f"{slug(experiment.name)}-leaderboard"
    with suppress(httpx.HTTPError):  # whoever started the flow tells of a lost Prefect server
        create_markdown_artifact(result.with_leaderboard(run), key, f"Checks: {result.outcome}")
    return result


@task(task_run_name="keep the forecast", cache_policy=NO_CACHE, persist_result=False)
def keep_forecast(result: RunResult, out: Path, name: str) -> None:
    keep_as_issued(result, out, name)
