"""Keep `serve` on schedule while its Prefect server is down, and tell someone of the outage.

A run that falls due meanwhile is started here, as a child process that runs this module.
"""

import asyncio
import datetime as dt
import json
import os
import subprocess
from collections.abc import Awaitable, Callable, Sequence
from typing import TYPE_CHECKING, Any

import httpx
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.objects import FlowRun
from prefect.states import Cancelled

from hybridload.flows.benchmark import benchmark
from hybridload.flows.forecast import forecast, update
from hybridload.runtime.children import attach_to_parent, start_child, stop_child
from hybridload.runtime.notifications import PrefectDownNotifier
from hybridload.runtime.orchestrator import PrefectDown, why_down
from hybridload.runtime.stand_in_server import standing_in
from hybridload.runtime.terminal import say
from hybridload.storage import home

if TYPE_CHECKING:
    from hybridload.flows.schedules import Scheduled

_RUN = "HYBRIDLOAD_STAND_IN_RUN"  # hands a child its flow's name and parameters


class ServerWatch:
    """Stands between Prefect's runner and its server. Left alone, the runner gives up after three polls."""

    def __init__(self, served: Sequence["Scheduled"]) -> None:
        self._served = served
        parameters = served[0].parameters
        self._notifier = PrefectDownNotifier(parameters["preset"], parameters["overrides"])
        self._is_down: bool | None = None  # unknown until the first poll, which ends any earlier outage
        self._last_poll = dt.datetime.now(dt.UTC)
        self._stood_in_until: dt.datetime | None = None
        self._children: dict[str, subprocess.Popen[bytes]] = {}  # by flow

    def guard(self, client: Any) -> None:
        """Take over the call with which the runner asks `client` for the runs that are due, if it has one."""
        ask = getattr(client, "get_scheduled_flow_runs_for_deployments", None)
        if ask is None:
            say(
                "warning: With this version of Prefect, `serve` cannot watch its server. Runs go on, "
                "but if the server goes down, `serve` stops, and tells nobody of the outage."
            )
            return

        async def poll(**query: Any) -> list[FlowRun]:
            return await self._poll(client, lambda: ask(**query))

        client.get_scheduled_flow_runs_for_deployments = poll

    def close(self) -> None:
        for child in self._children.values():
            stop_child(child)

    async def _poll(self, client: PrefectClient, ask: Callable[[], Awaitable[Any]]) -> list[FlowRun]:
        asked_at = dt.datetime.now(dt.UTC)
        try:
            runs = [run for run in await ask() if not await self._cancel_if_made(client, run)]
        except httpx.HTTPError as error:  # the client has retried for half a minute
            await self._stand_in(why_down(error))
            return []
        self._last_poll = asked_at
        if self._is_down:
            say("The Prefect server is back.")
        if self._is_down is not False:
            await asyncio.to_thread(self._notifier.ended_well)
        self._is_down = False
        return runs

    async def _cancel_if_made(self, client: PrefectClient, run: FlowRun) -> bool:
        """A server that is back still has the runs that fell due in its absence."""
        due = run.expected_start_time
        if not (run.auto_scheduled and due and self._stood_in_until and due <= self._stood_in_until):
            return False
        state: Any = Cancelled(message="hybridload already made this run while this server was down.")
        await client.set_flow_run_state(run.id, state, force=True)
        return True

    async def _stand_in(self, cause: str) -> None:
        from prefect.server.schemas.schedules import CronSchedule

        now = dt.datetime.now(dt.UTC)
        started = False
        for each in self._served:
            for schedule in each.schedules:
                cron = CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
                due = await cron.get_dates(n=1, start=self._last_poll)
                if due and due[0] <= now:
                    started |= self._start(each)
        self._last_poll = now
        self._stood_in_until = now

        outage = f"{cause} Runs go on without it, and print to {home() / 'serve.log'}."
        if not self._is_down:
            say(outage)
        if started or not self._is_down:  # an address that missed the news is tried again with each run
            await asyncio.to_thread(self._notifier.failed, PrefectDown(outage))
        self._is_down = True

    def _start(self, scheduled: "Scheduled") -> bool:
        """Start a run, unless the flow's last one is still at work."""
        name = scheduled.flow.name
        if name in self._children:
            if self._children[name].poll() is None:
                return False
            stop_child(self._children[name])
        run = json.dumps({"flow": name, "parameters": scheduled.parameters}, default=str)
        self._children[name] = start_child("hybridload.flows.server_watch", {_RUN: run})
        return True


def _run_without_the_server() -> None:
    attach_to_parent(lambda pipe: pipe.read())
    run = json.loads(os.environ.pop(_RUN))
    flow: Any = {"benchmark": benchmark, "forecast": forecast, "update": update}[run["flow"]]
    with standing_in(try_home=True):
        state = flow(**run["parameters"], return_state=True)  # the flow tells of its own failure
    say(f"The {flow.name} run ended as {state.name}. {state.message or ''}")
    os._exit(0)  # the thread that watches the parent would hold up a plain exit


if __name__ == "__main__":
    _run_without_the_server()
