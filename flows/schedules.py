"""Turn an experiment's schedule into Prefect deployments, and run them as they fall due."""

import asyncio
import os
import signal
from collections.abc import Callable, Sequence
from typing import Any

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from flows.benchmark import benchmark, slug
from hybridload.config import load_experiment
from hybridload.errors import InputError, suggestion

TAG = "hybridload"


def deployments(
    preset: str, overrides: dict[str, Any], workers: int | None = None, work_pool: str | None = None
) -> list[RunnerDeployment]:
    """The benchmark and the forecast, for those that the experiment gives a cron."""
    experiment = load_experiment(preset, overrides)
    settings = experiment.schedule

    def deploy(flow: Flow, key: str, **parameters: Any) -> RunnerDeployment:
        cron = getattr(settings, key)
        try:
            schedule = CronSchedule(cron=cron, timezone=settings.timezone)
        except ValueError:
            raise InputError(
                f"schedule.{key}: '{cron}' is not a cron expression; '0 6 * * *' is every day at 06:00."
            ) from None
        return RunnerDeployment.from_flow(
            flow,
            name=slug(experiment.name),
            schedules=[schedule],
            parameters={"preset": preset, "overrides": overrides, **parameters},
            # A run that falls due during another is skipped. Queued, such runs would pile up without end.
            concurrency_limit=ConcurrencyLimitConfig(
                limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
            ),
            tags=[TAG],
            work_pool_name=work_pool,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )

    found = [deploy(benchmark, "cron", workers=workers)] if settings.cron else []
    if settings.forecast_cron:
        from flows.forecast import forecast

        found.append(deploy(forecast, "forecast_cron", out=str(settings.folder / "forecasts")))
    if not found:
        raise InputError(
            f"'{experiment.name}' has nothing to serve: set schedule.cron or schedule.forecast_cron."
        )
    return found


def hand_to_pool(served: Sequence[RunnerDeployment], pool: str) -> None:
    """Register the deployments for a team's workers, which must have hybridload installed."""
    with get_client(sync_client=True) as client:
        names = [found.name for found in client.read_work_pools()]
    if pool not in names:
        hint = suggestion(pool, names) if names else "Make one with `prefect work-pool create`."
        raise InputError(f"The Prefect server has no work pool '{pool}'. {hint}")
    for deployment in served:
        deployment.paused = False
        deployment.apply()


def clear_leftovers() -> None:
    """On a server that has just started, close what a kill left open: it would block every later run."""
    unfinished = FlowRunFilter.model_validate(
        {"tags": {"all_": [TAG]}, "state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    )
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=unfinished):
            client.set_flow_run_state(run.id, Crashed(message="Its server was stopped."), force=True)
        for deployment in client.read_deployments():
            if TAG in deployment.tags and (limit := deployment.global_concurrency_limit):
                client.update_global_concurrency_limit(
                    limit.name, GlobalConcurrencyLimitUpdate(active_slots=0)
                )


def run_when_due(served: Sequence[RunnerDeployment], ready: Callable[[], object]) -> None:
    """Serve until Ctrl-C or SIGTERM, which stop the run in progress and pause the schedules."""
    # A folder named flows or tasks in the working directory must not shadow ours in a run's process.
    os.environ["PYTHONSAFEPATH"] = "1"
    runner = Runner(name=TAG, limit=None, prefetch_seconds=0)

    async def serve() -> None:
        for deployment in served:
            await runner.aadd_deployment(deployment)
        for name in ("SIGINT", "SIGHUP"):
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
                signal.signal(getattr(signal, name), runner.handle_sigterm)
        ready()
        await runner.start()

    asyncio.run(serve())
