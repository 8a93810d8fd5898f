"""The Prefect tasks that check runs and forecasts, and keep their record."""

from pathlib import Path

from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from hybridload.backtest.plan import Plan
from hybridload.config import Experiment
from hybridload.monitoring.verdict import Verdict
from hybridload.runs.run import Run
from hybridload.runtime.issuing import Seen, keep_issued, watch
from hybridload.runtime.notices import tell_flags
from hybridload.runtime.sealed import Sealed
from hybridload.tracking.benchmark_night import check_and_record_night


@task(task_run_name="check and record the night", cache_policy=NO_CACHE, persist_result=False)
def check_run(run: Sealed[Run], experiment: Sealed[Experiment], folder: Path, artifact_key: str) -> Verdict:
    verdict = check_and_record_night(run.value, experiment.value, folder)
    create_markdown_artifact(verdict.with_leaderboard(run.value), artifact_key, f"Checks: {verdict.outcome}")
    return verdict


@task(task_run_name="notify", cache_policy=NO_CACHE, persist_result=False)
def notify_of(name: str, verdict: Sealed[Verdict]) -> None:
    flags, accepted = verdict.value.flags, {flag.id for flag in verdict.value.acknowledged}
    tell_flags(name, verdict.value.history.parent.name, {flag.id: flag.message for flag in flags}, accepted)


@task(task_run_name="check the inputs", cache_policy=NO_CACHE, persist_result=False)
def check_forecast_inputs(plan: Sealed[Plan]) -> Sealed[dict[str, Seen]]:
    return Sealed(watch(plan.value, len(plan.value.datasets)))


@task(task_run_name="keep the forecast", cache_policy=NO_CACHE, persist_result=False)
def keep_forecast(seen: Sealed[dict[str, Seen]], run: Sealed[Run], out: Path) -> None:
    keep_issued(seen.value, run.value, out)
