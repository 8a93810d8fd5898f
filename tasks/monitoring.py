"""The Prefect tasks that check runs and forecasts, and keep their record."""

from pathlib import Path

from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from hybridload.backtest.plan import Plan
from hybridload.config.schedule import ScheduleSettings
from hybridload.monitoring.verdict import Verdict
from hybridload.runs import Run
from hybridload.runtime.issuing import forecast_warnings, keep_issued
from hybridload.runtime.sealed import Sealed
from hybridload.tracking.benchmarks import check_against_previous


@task(task_run_name="check against the previous run", cache_policy=NO_CACHE, persist_result=False)
def check_run(run: Sealed[Run], settings: ScheduleSettings, artifact_key: str) -> Verdict:
    verdict = check_against_previous(run.value, settings)
    create_markdown_artifact(verdict.with_leaderboard(run.value), artifact_key, f"Checks: {verdict.outcome}")
    return verdict


@task(task_run_name="check the inputs", cache_policy=NO_CACHE, persist_result=False)
def check_forecast_inputs(plan: Sealed[Plan]) -> list[str]:
    return forecast_warnings(plan.value)


@task(task_run_name="keep the forecast", cache_policy=NO_CACHE, persist_result=False)
def keep_forecast(plan: Sealed[Plan], run: Sealed[Run], out: Path) -> None:
    keep_issued(plan.value, run.value, out)
