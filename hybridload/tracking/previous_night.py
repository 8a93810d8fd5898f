"""Find a benchmark's previous night in MLflow, and flag what has got worse since."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from hybridload.config.schedule import ScheduleSettings
from hybridload.errors import InputError
from hybridload.monitoring import run_checks
from hybridload.monitoring.flags import Flag, read_flags
from hybridload.runs.run import Run
from hybridload.tracking.tracker import Tracker

_PROBLEM_TAG = "benchmark"


@dataclass
class NightComparison:
    """What came of comparing tonight's run with the previous night's."""

    basis: str  # in words, what the run was compared with
    tags: dict[str, str]  # for tonight's MLflow run, so that the next night finds it
    before: dict[str, Any] = field(default_factory=dict)  # the previous night's `flags` and `acknowledged`
    flags: list[Flag] = field(default_factory=list)
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)


def compare_with_previous(
    tracker: Tracker, run: Run, settings: ScheduleSettings, nights: list[dict[str, Any]]
) -> NightComparison:
    """Compare `run` with the latest comparable run in MLflow.

    `nights` is the benchmark's own history, which shows whether MLflow has lost a run.
    """
    key = run_checks.problem_key(run.description.config, run.description.data.step_minutes)
    tags = {_PROBLEM_TAG: key}
    previous_id = _previous_run_id(tracker, run, key)
    last_night = _last_checked_night(nights, key)
    if not previous_id and not last_night:
        basis = "No earlier run is comparable; the next one will be compared with this one."
        return NightComparison(basis, tags)
    previous = _fetch_unless_lost(tracker, previous_id) if previous_id else None
    if previous is None:
        lost = previous_id or last_night.get("mlflow_run_id")
        message = f"The previous run, {lost}, is lost from MLflow at {tracker.store.address}."
        return NightComparison("Nothing was compared.", tags, last_night, [Flag("baseline", message)])

    tags["previous_run"] = str(previous_id)
    created = previous.description.created[:16].replace("T", " ")
    basis = f"Compared with run {previous_id} of {created} UTC."
    changes = run_checks.changes(previous.daily, run.daily)
    new_flags = _flags_against(previous, run, changes, settings)
    if previous.description.settings.weather != run.description.settings.weather:
        basis += " It knew the weather to the week's end, so a rise in error since is not flagged."
        new_flags = [flag for flag in new_flags if flag.kind != "worse"]

    # A flag that stands already keeps its id and its baseline.
    flags: dict[tuple[str, str | None], Flag] = {}
    for flag in _standing_flags(tracker, previous, run, settings) + new_flags:
        flags.setdefault((flag.check, flag.model), flag)
    return NightComparison(basis, tags, previous.description.to_dict(), list(flags.values()), changes)


def _previous_run_id(tracker: Tracker, run: Run, key: str) -> str | None:
    description = run.description
    run_id = tracker.latest(_PROBLEM_TAG, key)
    if run_id or description.settings.weather != "day-ahead":
        return run_id
    # The preset of release 9501bea read the weather to the week's end. Its history goes on.
    released_config = description.config | {"weather": "observed"}
    return tracker.latest(
        _PROBLEM_TAG, run_checks.problem_key(released_config, description.data.step_minutes)
    )


def _last_checked_night(nights: list[dict[str, Any]], key: str) -> dict[str, Any]:
    """The latest comparable night that was checked for flags, or an empty dict."""
    for night in reversed(nights):
        if "flags" in night and run_checks.problem_key(night["config"], night["data"]["step_minutes"]) == key:
            return night
    return {}


def _fetch_unless_lost(tracker: Tracker, run_id: str) -> Run | None:
    """None if the run or its files are gone, as that must not stop every later night."""
    try:
        return tracker.fetch(run_id, summaries=True)
    except InputError:
        return None


def _flags_against(baseline: Run, run: Run, changes: pd.DataFrame, settings: ScheduleSettings) -> list[Flag]:
    """Flags for the inputs that `run` has lost since `baseline`, and for its models that got worse.

    Those that can outlast a night remember their baseline, so that a bad night never becomes it.
    """
    since = run.description.test.end
    state = {"baseline": baseline.description.mlflow_run_id}
    flags = run_checks.dropouts(baseline.description, run.description) + run_checks.regressions(
        changes, settings
    )
    return [flag if flag.check == "window" else replace(flag, since=since, state=state) for flag in flags]


def _standing_flags(tracker: Tracker, previous: Run, run: Run, settings: ScheduleSettings) -> list[Flag]:
    """The previous night's flags that still hold against their own baselines, or cannot be tested."""
    by_baseline: dict[str, list[Flag]] = {}
    for flag in read_flags(stored.to_dict() for stored in previous.description.flags):
        if "baseline" in flag.state:
            by_baseline.setdefault(flag.state["baseline"], []).append(flag)

    standing = []
    for run_id, flags in by_baseline.items():
        baseline = _fetch_unless_lost(tracker, run_id)
        if baseline is None:
            standing += flags
            continue
        changes = run_checks.changes(baseline.daily, run.daily)
        holding = {(flag.check, flag.model) for flag in _flags_against(baseline, run, changes, settings)}
        without_common_days = changes.loc[changes["common_days"].isna(), "model"]
        holding |= {("common", model) for model in without_common_days}
        standing += [flag for flag in flags if (flag.check, flag.model) in holding]
    return standing
