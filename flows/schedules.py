"""Turn an experiment's schedule into Prefect deployments, and run them as they fall due."""

import asyncio
import datetime as dt
import multiprocessing
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from zoneinfo import available_timezones

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy, FlowRun
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.states import State
from prefect.types.entrypoint import EntrypointType

from hybridload.config.run_dates import local_now
from hybridload.config.stored import is_preset
from hybridload.errors import InputError, suggestion
from hybridload.flows.benchmark import FLAGGED, benchmark
from hybridload.flows.forecast import forecast, update
from hybridload.flows.server_watch import ServerWatch
from hybridload.runtime.deployed_runs import TAG, close_unstarted
from hybridload.runtime.terminal import say
from hybridload.storage import home, slug, writing
from hybridload.tracking.experiment_sources import REGISTERED, open_experiment


@dataclass(frozen=True)
class Scheduled:
    flow: Flow
    name: str
    schedules: list[CronSchedule]
    parameters: dict[str, Any]

    def options(self) -> dict[str, Any]:
        """The keywords of its Prefect deployment."""
        # A run that falls due during another is skipped. Queued, such runs would pile up without end.
        limit = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW)
        return {
            "name": self.name,
            "schedules": self.schedules,
            "parameters": self.parameters,
            "concurrency_limit": limit,
            "tags": [TAG],
            "paused": False,
            "entrypoint_type": EntrypointType.MODULE_PATH,
        }


def scheduled_flows(
    preset: str, overrides: dict[str, Any], workers: int | None, zone: str | None = None
) -> list[Scheduled]:
    """The benchmark and the forecast, where they have a cron, and that forecast's updates.

    `zone` is that of the load, on whose clock the updates are.
    """
    experiment = open_experiment(preset, overrides)
    settings = experiment.schedule
    found = []
    # A pool's worker starts each run in a temporary folder, and deletes that afterwards.
    folder = settings.folder.expanduser().absolute()
    is_name = is_preset(preset) or preset.startswith(REGISTERED)
    shared: dict[str, Any] = {
        "preset": preset if is_name else str(Path(preset).expanduser().absolute()),
        "overrides": overrides | {"schedule.folder": str(folder)},
        "workers": workers,
        "directory": str(Path.cwd()),
    }
    out = str(folder / "forecasts")
    offered: list[tuple[Flow, str, dict[str, Any]]] = [
        (benchmark, "cron", shared),
        (forecast, "forecast_cron", shared | {"out": out}),
    ]
    for flow, key, parameters in offered:
        if cron := getattr(settings, key):
            try:
                schedule = CronSchedule(cron=cron, timezone=settings.timezone)
            except ValueError:
                raise InputError(
                    f"schedule.{key}: '{cron}' is not a cron expression; '0 6 * * *' is every day at 06:00."
                ) from None
            found.append(Scheduled(flow, slug(experiment.name), [schedule], parameters))
    if settings.forecast_cron and experiment.updates:
        zone = zone if zone in available_timezones() else str(local_now(experiment).tzinfo)
        daily = [
            CronSchedule(cron=f"{at.minute} {at.hour} * * *", timezone=zone) for at in experiment.updates
        ]
        found.append(Scheduled(update, slug(experiment.name), daily, shared | {"out": out}))
    return found


def hand_to_pool(served: Sequence[Scheduled], pool: str) -> None:
    """Register the deployments for a team's workers, which must have hybridload installed."""
    with get_client(sync_client=True) as client:
        names = [found.name for found in client.read_work_pools()]
    if pool not in names:
        hint = suggestion(pool, names) if names else "Make one with `prefect work-pool create`."
        raise InputError(f"The Prefect server has no work pool '{pool}'. {hint}")
    for each in served:
        RunnerDeployment.from_flow(each.flow, work_pool_name=pool, **each.options()).apply()


def clear_earlier(name: str, served: Sequence[Scheduled], pool: str | None) -> list[str]:
    """Clear what the experiment's earlier deployments on `pool` left. Returns those that lost their cron."""
    withdrawn = []
    with get_client(sync_client=True) as client:
        for flow in (benchmark, forecast, update):
            title = f"{flow.name}/{slug(name)}"
            with suppress(ObjectNotFound):
                found = client.read_deployment_by_name(title)
                if TAG not in found.tags or found.work_pool_name != pool:
                    continue
                if not pool:
                    close_unstarted(found.id)
                if found.schedules and not any(each.flow is flow for each in served):
                    for schedule in found.schedules:
                        client.delete_deployment_schedule(found.id, schedule.id)
                    withdrawn.append(title)
    return withdrawn


class _Runner(Runner):
    outages: ServerWatch
    is_announcing = False
    is_stop_asked = False

    async def __aenter__(self) -> Self:
        await super().__aenter__()
        self.outages.guard(getattr(self, "_client", None))  # Prefect has no public way to it
        return self

    def handle_sigterm(self, *args: Any, **kwargs: Any) -> None:
        """Ask the loop to stop. Prefect 3.9.0 waits for it on the loop's own thread, for ever."""
        if self.is_announcing:  # an exit from within `print` would fail, and print the text again
            self.is_stop_asked = True
            return
        if not self.started or self.stopping:
            sys.exit(0)
        self.execute_in_background(self.astop)


def run_when_due(served: Sequence[Scheduled], ready: Callable[[], object]) -> None:
    """Serve until Ctrl-C or SIGTERM, which stop the run in progress and pause the schedules."""
    runner = _Runner(name=TAG, limit=None, prefetch_seconds=0)
    runner.outages = ServerWatch(served)

    async def serve() -> None:
        for each in served:
            flow = each.flow.with_options(
                on_running=[_end_with_serve, _print_start],
                on_completion=[_print_end],
                on_failure=[_print_failure],
                on_crashed=[_print_failure],
            )
            await runner.aadd_flow(flow, **each.options())
        for name in ("SIGINT", "SIGHUP"):
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
                signal.signal(getattr(signal, name), runner.handle_sigterm)
        runner.is_announcing = True
        ready()
        runner.is_announcing = False
        if not runner.is_stop_asked:
            await runner.start()

    with _errors_to(home() / "serve.log"), closing(runner.outages):
        asyncio.run(serve())


@contextmanager
def _errors_to(path: Path) -> Iterator[None]:
    """Send the runs' standard error to a file: each prints a traceback when it is stopped."""
    terminal = os.dup(2)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as log:
            os.dup2(log.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(terminal, 2)
        os.close(terminal)


def _end_with_serve(flow: Flow, flow_run: FlowRun, state: State) -> None:
    """In a run's process: exit if `serve` is killed outright, when it cannot stop its runs itself."""

    def watch(parent: multiprocessing.process.BaseProcess) -> None:
        parent.join()
        os._exit(1)

    if parent := multiprocessing.parent_process():
        threading.Thread(target=watch, args=[parent], daemon=True).start()


def _print_start(flow: Flow, flow_run: FlowRun, state: State) -> None:
    say(f"The {flow.name} run starts, at {dt.datetime.now(dt.UTC):%Y-%m-%d %H:%M} UTC.")


def _print_end(flow: Flow, flow_run: FlowRun, state: State) -> None:
    say(f"The {flow.name} run is done.")


def _print_failure(flow: Flow, flow_run: FlowRun, state: State) -> None:
    if state.name != FLAGGED:
        cause = re.sub(
            r"^Flow run encountered an exception: (InputError: |HybridloadError: )?", "", state.message or ""
        )
        say(f"The {flow.name} run '{flow_run.name}' did not finish: {cause}")
