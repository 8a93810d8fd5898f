"""Compare tonight's run with the benchmark's previous night, and flag what has got worse since."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

import pandas as pd

from hybridload.config.schedule import ScheduleSettings
from hybridload.config.weather_modes import true_name
from hybridload.errors import HybridloadError, InputError
from hybridload.monitoring import run_checks
from hybridload.monitoring.benchmark_id import Config, problem_key, with_links_resolved
from hybridload.monitoring.earlier_runs import EarlierRun
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.history import History
from hybridload.monitoring.recorded_night import RecordedNight
from hybridload.runs.run import Run, load_run


class LoggedNights(Protocol):
    """The nights in MLflow. It is asked only for what the history lacks, as after an upgrade."""

    def latest(self, problem: str) -> Run | None:
        """The newest night that has this `problem_key`."""

    def fetch(self, run_id: str) -> Run | None:
        """None if the run cannot be had."""


@dataclass(frozen=True)
class Comparison:
    basis: str  # in words, what the run was compared with
    previous: RecordedNight | None = None
    flags: list[Flag] = field(default_factory=list)
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)  # of `run_checks.changes`


def compare_with_previous(
    run: Run, settings: ScheduleSettings, history: History, logged: LoggedNights
) -> Comparison:
    """Compare `run` with the latest night that set the same problem."""
    night = _previous_night(run, history, logged)
    if night is None:
        return Comparison("No earlier run is comparable; the next one will be compared with this one.")
    standing = [flag for flag in night.open_flags() if _still_stands(flag, run, settings, history, logged)]
    when = f"{night.created[:16].replace('T', ' ')} UTC"

    previous = _earlier_run(night.id, history, logged)
    if previous is None:
        basis = f"Nothing was compared, as the errors of the run of {when} cannot be read."
        if night.format_version == 1 or night.adopted:  # the history never had them
            return Comparison(basis, night, standing)
        message = (
            f"The previous run, of {when}, is lost from {history.earlier_runs.folder}, so this run could "
            "not be compared with it."
        )
        return Comparison(basis, night, [*standing, Flag("baseline", message)])

    basis = f"Compared with run {night.id} of {when}."
    changes = run_checks.changes(previous.daily, run.daily)
    found = _flags_against(previous, run, changes, settings)
    if previous.description.settings.weather != run.description.settings.weather:
        basis += (
            " That run knew the weather to the week's end and this one does not, so a rise in error is not "
            "flagged."
        )
        found = [flag for flag in found if flag.kind != "worse"]
    # A flag that stands already keeps its id and its baseline.
    raised_before = {(flag.check, flag.model) for flag in standing}
    new = [flag for flag in found if (flag.check, flag.model) not in raised_before]
    return Comparison(basis, night, standing + new, changes)


def _previous_night(run: Run, history: History, logged: LoggedNights) -> RecordedNight | None:
    problems = _comparable_problems(run.description.config, run.description.data.step_minutes)
    for problem in problems:
        for night in reversed(history.checked_nights()):
            if night.problem == problem:
                return night
    for problem in problems:
        if found := logged.latest(problem):
            return _adopted(found, history)
    return None


def _comparable_problems(config: Config, step_minutes: int) -> list[str]:
    """Tonight's `problem_key`, and then those that earlier releases gave the same benchmark."""
    configs = [config, with_links_resolved(config)]
    if true_name(config["weather"]) == "observed-day":
        # The preset of release 9501bea read the weather to the week's end. Its history goes on.
        configs += [{**each, "weather": "observed-week"} for each in configs]
    return list(dict.fromkeys(problem_key(each, step_minutes) for each in configs))


def _adopted(run: Run, history: History) -> RecordedNight:
    """The history's night for a run that was found in MLflow. Its folder may have given one already."""
    run_id = run.description.mlflow_run_id
    if all(night.id != run_id for night in history.nights):
        history.adopt(run, folder=None)
    history.earlier_runs.save(str(run_id), run)
    return next(night for night in history.nights if night.id == run_id)


def _earlier_run(night_id: str, history: History, logged: LoggedNights) -> EarlierRun | None:
    """From the history. One that it lacks is sought in its folder and then in MLflow, and kept."""
    if kept := history.earlier_runs.read(night_id):
        return kept
    run = _from_its_folder(night_id, history) or logged.fetch(night_id)
    if run is None:
        return None
    with suppress(HybridloadError):  # a full disk is told when the night is recorded
        history.earlier_runs.save(night_id, run)
    return EarlierRun(night_id, run.description, run.daily)


def _from_its_folder(night_id: str, history: History) -> Run | None:
    for night in history.nights:
        if night.id == night_id and night.folder:
            with suppress(InputError):
                run = load_run(Path(night.folder))
                if run.description.created == night.created:
                    return run
    return None


def _flags_against(
    baseline: EarlierRun, run: Run, changes: pd.DataFrame, settings: ScheduleSettings
) -> list[Flag]:
    """Flags for the inputs that `run` has lost since `baseline`, and for its models that got worse.

    Those that can outlast a night remember their baseline, so that a bad night never becomes it.
    """
    since = run.description.test.end
    state = {"baseline": baseline.id}
    flags = run_checks.dropouts(baseline.description, run.description)
    flags += run_checks.regressions(changes, settings)
    return [flag if flag.check == "window" else replace(flag, since=since, state=state) for flag in flags]


def _still_stands(
    flag: Flag, run: Run, settings: ScheduleSettings, history: History, logged: LoggedNights
) -> bool:
    """Whether a flag that has a baseline still holds against it. One that cannot be tested has not ended."""
    if "baseline" not in flag.state:
        return False
    baseline = _earlier_run(flag.state["baseline"], history, logged)
    if baseline is None or flag.model in run.description.failures:
        return True
    changes = run_checks.changes(baseline.daily, run.daily)
    if changes.loc[changes["model"] == flag.model, "common_days"].isna().any():
        return True
    holding = _flags_against(baseline, run, changes, settings)
    return any((each.check, each.model) == (flag.check, flag.model) for each in holding)
