"""A benchmark's runs in MLflow: find the one before this one, and compare with it."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from hybridload.config.schedule import ScheduleSettings
from hybridload.errors import InputError
from hybridload.monitoring import checks
from hybridload.monitoring.flags import Flag, read_flags
from hybridload.runs.run import Run
from hybridload.tracking.tracker import Tracker

_PROBLEM_TAG = "benchmark"


@dataclass
class NightComparison:
    basis: str  # in words, what the run was compared with
    tags: dict[str, str]  # that place the run in its benchmark's chain
    before: dict[str, Any] = field(default_factory=dict)  # the night before's `flags` and `acknowledged`
    flags: list[Flag] = field(default_factory=list)
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)


def compare_with_previous(
    tracker: Tracker, run: Run, settings: ScheduleSettings, recorded: list[dict[str, Any]]
) -> NightComparison:
    """`recorded` holds the nights of the benchmark's own history, which tell if MLflow has lost one."""
    description = run.description
    config = description.config
    step = description.data.step_minutes
    key = checks.problem_key(config, step)
    previous_id, tags = tracker.latest(_PROBLEM_TAG, key), {_PROBLEM_TAG: key}
    if not previous_id and description.settings.weather == "day-ahead":
        # The preset of release 9501bea read the weather to the week's end. Its history goes on.
        previous_id = tracker.latest(_PROBLEM_TAG, checks.problem_key(config | {"weather": "observed"}, step))
    checked = [night for night in recorded[::-1] if "flags" in night]
    last = next((n for n in checked if checks.problem_key(n["config"], n["data"]["step_minutes"]) == key), {})
    if not previous_id and not last:
        return NightComparison(
            "No earlier run is comparable; the next one will be compared with this one.", tags
        )
    previous = _fetch(tracker, previous_id) if previous_id else None
    if previous is None:
        lost = previous_id or last.get("mlflow_run_id")
        message = f"The previous run, {lost}, is lost from MLflow at {tracker.store.address}."
        return NightComparison("Nothing was compared.", tags, last, [Flag("baseline", message)])

    created = previous.description.created[:16].replace("T", " ")
    basis, table = (
        f"Compared with run {previous_id} of {created} UTC.",
        checks.changes(previous.daily, run.daily),
    )
    flags = _harm(previous, run, table, settings)
    if previous.description.settings.weather != description.settings.weather:
        basis += " It knew the weather to the week's end, so a rise in error since is not flagged."
        flags = [flag for flag in flags if flag.kind != "worse"]
    flags = [*_lasting(tracker, previous, run, settings), *flags]
    once = {(flag.check, flag.model): flag for flag in reversed(flags)}
    return NightComparison(
        basis,
        tags | {"previous_run": str(previous_id)},
        previous.description.to_dict(),
        [*once.values()][::-1],
        table,
    )


def _fetch(tracker: Tracker, run_id: str) -> Run | None:
    """One lost artifact must not stop every later run."""
    try:
        return tracker.fetch(run_id, summaries=True)
    except InputError:
        return None


def _harm(baseline: Run, run: Run, table: pd.DataFrame, settings: ScheduleSettings) -> list[Flag]:
    """Flags that outlast a night remember their baseline, so that a bad night never becomes it."""
    since = run.description.test.end
    state = {"baseline": baseline.description.mlflow_run_id}
    flags = checks.dropouts(baseline.description, run.description) + checks.regressions(table, settings)
    return [flag if flag.check == "window" else replace(flag, since=since, state=state) for flag in flags]


def _lasting(tracker: Tracker, previous: Run, run: Run, settings: ScheduleSettings) -> list[Flag]:
    """Last night's flags that still hold against their own baselines."""
    flags = read_flags(flag.to_dict() for flag in previous.description.flags)
    known = [flag for flag in flags if "baseline" in flag.state]
    lasting = []
    for run_id in dict.fromkeys(flag.state["baseline"] for flag in known):
        own = [flag for flag in known if flag.state["baseline"] == run_id]
        if baseline := _fetch(tracker, run_id):
            table = checks.changes(baseline.daily, run.daily)
            holding = {(flag.check, flag.model) for flag in _harm(baseline, run, table, settings)}
            holding |= {("common", model) for model in table.loc[table["common_days"].isna(), "model"]}
            own = [flag for flag in own if (flag.check, flag.model) in holding]
        lasting += own
    return lasting
