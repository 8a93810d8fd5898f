"""`hybridload serve`."""

import argparse
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from hybridload.cli.options import add_experiment_arguments, experiment_from, overrides_from, positive_integer
from hybridload.errors import HybridloadError, InputError
from hybridload.runtime.ports import listen, port_number
from hybridload.runtime.terminal import doing
from hybridload.storage import home, writing

if TYPE_CHECKING:
    from hybridload.config import Experiment
    from hybridload.flows.schedules import Scheduled


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser, default="benchmark")
    add = parser.add_argument
    add(
        "--port",
        type=port_number,
        help="the port on 127.0.0.1 of the Prefect server that it starts (default: 4200, or any free one)",
    )
    add(
        "--workers",
        type=positive_integer,
        metavar="N",
        help="how many processes run models at once, in each run",
    )
    add(
        "--work-pool",
        metavar="NAME",
        help="hand the schedules to this work pool of your own Prefect server, named by PREFECT_API_URL, "
        "and exit",
    )
    parser.epilog = (
        "The times are the experiment's keys schedule.cron (the benchmark), schedule.forecast_cron "
        "(the forecast) and updates. Ctrl-C stops it."
    )


def run(args: argparse.Namespace) -> int:
    from hybridload.runtime.notifications import PrefectDownNotifier
    from hybridload.runtime.orchestrator import PrefectDown

    try:
        return _serve(args)
    except PrefectDown as error:  # nobody may be watching, as when the machine has just restarted
        PrefectDownNotifier(args.preset, overrides_from(args)).failed(error)
        raise


def _serve(args: argparse.Namespace) -> int:
    from hybridload.runtime.notifications import failure_told
    from hybridload.runtime.orchestrator import Orchestrator

    own_server = not os.environ.get("PREFECT_API_URL")
    if args.work_pool and own_server:
        raise InputError("--work-pool needs PREFECT_API_URL, the address of the server that has the pool.")
    with ExitStack() as stack, failure_told("schedule", args.preset, overrides_from(args)):
        experiment = experiment_from(args)
        port = stack.enter_context(_only_server(args.port)) if own_server else None
        orchestrator = stack.enter_context(Orchestrator(port))
        with doing("Starting Prefect"):
            from hybridload.flows import schedules
            from hybridload.runtime import deployed_runs

            zone = _zone_of_load(experiment)
            served = schedules.scheduled_flows(args.preset, overrides_from(args), args.workers, zone)
            # A pool's workers have their own secrets and network, so a trial from here would prove nothing.
            tried = [] if args.work_pool else _try_out(experiment)
        started = stack.pop_all()
    with started:
        with doing("Starting Prefect"):
            started.enter_context(orchestrator.connected())
        for line in [*tried, *_zone_warnings(experiment, zone)]:
            print(line)
        if own_server:
            deployed_runs.close_all()
        deployed_runs.close_killed()
        withdrawn = schedules.clear_earlier(experiment.name, served, args.work_pool)
        for title in withdrawn:
            print(f"{title} is no longer scheduled.")
        if served and args.work_pool:
            schedules.hand_to_pool(served, args.work_pool)
            _announce(served, f"Deployed to the work pool {args.work_pool}.")
        elif served:
            schedules.run_when_due(served, lambda: _announce(served, "Ctrl-C stops serving."))
        elif not withdrawn:
            raise InputError(
                f"'{experiment.name}' has nothing to serve: set schedule.cron or schedule.forecast_cron."
            )
    return 0


def _zone_of_load(experiment: "Experiment") -> str | None:
    """The load's own time zone, where a forecast is scheduled and the load can be read from here."""
    from hybridload.data.sources import first_series, open_data

    if not experiment.schedule.forecast_cron:
        return None
    with suppress(HybridloadError):
        zone = first_series(experiment, open_data(experiment))["time"].dt.tz
        return str(zone) if zone else None
    return None


def _zone_warnings(experiment: "Experiment", zone: str | None) -> list[str]:
    """A cron that was meant for the night may fall at noon, if its zone was left at the default."""
    if zone in (None, "UTC") or experiment.schedule.timezone != "UTC":
        return []
    return [
        f"warning: The crons are in UTC, but the load's days are in {zone}. If you meant local times, "
        f"set schedule.timezone to {zone}."
    ]


def _try_out(experiment: "Experiment") -> list[str]:
    """Refuse wrong sources, models and destinations now, and not at six in the morning."""
    from hybridload.data.sources import open_data
    from hybridload.execution import prepare_backtest
    from hybridload.forecasting.connection_checks import try_forecast

    data = None
    if experiment.schedule.cron:
        data = open_data(experiment)
        prepare_backtest(experiment, data)
    if experiment.schedule.forecast_cron:
        return list(try_forecast(experiment, data))
    if experiment.deliver:
        return ["warning: Nothing is delivered, as schedule.forecast_cron is not set."]
    return []


@contextmanager
def _only_server(port: int | None) -> Iterator[int]:
    """A free port for this home's one scheduling server."""
    from filelock import FileLock, Timeout

    lock = FileLock(home() / "serve.lock", blocking=False)
    with writing(home()):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"`hybridload serve` is already running on {home()}. To add a schedule to its server, "
                "set PREFECT_API_URL to the address that it printed."
            ) from None
    try:
        with listen(port, 4200) as listener:
            port = int(listener.getsockname()[1])
        yield port
    finally:
        lock.release()


def _announce(served: "list[Scheduled]", ending: str) -> None:
    from prefect.settings import get_current_settings

    from hybridload.runtime.addresses import public

    url = public(str(get_current_settings().api.url))
    lines = [f"Prefect: {url.removesuffix('/').removesuffix('/api')} (PREFECT_API_URL={url})"]
    for each in served:
        crons = " and ".join(f"'{schedule.cron}'" for schedule in each.schedules)
        lines.append(f"{each.flow.name}/{each.name} runs at {crons}, {each.schedules[0].timezone}.")
    print(*lines, ending, sep="\n", flush=True)
