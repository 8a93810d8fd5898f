"""All the checks of one night: against the previous night, of each series, and of the load's age."""

import datetime as dt
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from hybridload.config import Experiment
from hybridload.errors import HybridloadError
from hybridload.monitoring import run_checks
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.grid_names import (
    KNOWN_SERIES,
    Grid,
    GridRegister,
    day_digests,
    read_register_file,
    register_name,
)
from hybridload.monitoring.history import History, day_ahead_losses
from hybridload.monitoring.issued import IssuedForecasts, issued_files_from, issued_folder
from hybridload.monitoring.night_result import NightResult
from hybridload.monitoring.previous_night import LoggedNights, compare_with_previous
from hybridload.monitoring.recorded_night import RecordedNight
from hybridload.monitoring.series_checks import check_fleet
from hybridload.runs.run import Run

# After these days an acknowledged change is the new normal, and its check watches for the next one.
SETTLING_DAYS = {"input": 30, "worse": 60}
# Nights that agree on these settings look at the newest days of the same series.
_WHAT_IS_WATCHED = ("series", "end", "years")


def check_night(run: Run, experiment: Experiment, history: History, logged: LoggedNights) -> NightResult:
    """Tonight's flags, and the losses of the issued forecasts whose load has come."""
    settings = experiment.schedule
    compared = compare_with_previous(run, settings, history, logged)
    last_night = _last_night_on_the_same_data(run, history)
    standing = last_night.open_flags() if last_night else []
    accepted = last_night.acknowledged_flags() if last_night else []

    failures = []
    try:
        issued = IssuedForecasts(_issued_files_to_score(run, experiment, history))
    except HybridloadError as error:  # a damaged register must not hide tonight's flags
        issued = IssuedForecasts([])
        failures.append(f"The issued forecasts are not scored. {error}")
    to_retest = standing + still_settling(accepted, run.description.test.end)
    found, issued_losses = check_fleet(run, experiment, to_retest, issued)
    found += compared.flags
    found += run_checks.staleness(run, settings, pd.Timestamp.now("UTC"))

    acknowledgements = {*settings.acknowledged, *(flag.id for flag in accepted)}
    return NightResult(
        flags=[flag for flag in found if not flag.is_among(acknowledgements)],
        acknowledged=[flag for flag in found if flag.is_among(acknowledgements)],
        basis=compared.basis,
        previous=compared.previous,
        changes=compared.changes,
        issued_losses=issued_losses,
        history=history.page_path,
        failures=[*failures, *issued.unreadable.values()],
    )


def still_settling(acknowledged: Collection[Flag], last_day: str) -> list[Flag]:
    """The acknowledged flags that are tested again, so that their fault is not raised as a new one."""
    settling = []
    for flag in acknowledged:
        settled_before = dt.date.fromisoformat(last_day) - dt.timedelta(SETTLING_DAYS.get(flag.kind, 0))
        if flag.check != "common" and flag.since >= str(settled_before):
            settling.append(flag)
    return settling


def _last_night_on_the_same_data(run: Run, history: History) -> RecordedNight | None:
    """Its flags and acknowledgements hold tonight, even if the window or the horizon has changed."""
    description = run.description
    for night in reversed(history.checked_nights()):
        same_settings = all(night.config[key] == description.config[key] for key in _WHAT_IS_WATCHED)
        if same_settings and night.data.step_minutes == description.data.step_minutes:
            return night
    return None


def _issued_files_to_score(run: Run, experiment: Experiment, history: History) -> list[Path]:
    """Those that may hold a day whose load has come since the last night, in any series."""
    out = experiment.schedule.folder.expanduser() / "forecasts"
    folder = issued_folder(out, _filed_name(run, experiment, out))
    scored = history.issued.totals
    if scored.empty:
        return issued_files_from(folder, "")

    tested = day_ahead_losses(run)
    first_tested = tested.groupby("series", observed=True)["day"].min()
    first_new = history.backtest.new_rows(tested).groupby("series", observed=True)["day"].min()
    if (first_new == first_tested[first_new.index]).any():
        # That series is new, or was away for longer than the window, so any day may be unscored.
        return issued_files_from(folder, "")
    first_day = min([scored["day"].max() + pd.Timedelta(days=1), *first_new])
    # A file is named by its first day, and may reach a day further ahead than any that is scored so far.
    first_day -= pd.Timedelta(days=scored["horizon"].max())
    return issued_files_from(folder, f"{first_day:%Y-%m-%d}")


def _filed_name(run: Run, experiment: Experiment, out: Path) -> str:
    """The name under which the forecasts of this benchmark's grid are kept in `out`."""
    daily = run.daily[run.daily["horizon"] == 1]
    digests = {}
    for series in sorted(daily["series"].unique())[:KNOWN_SERIES]:
        days = daily[daily["series"] == series].drop_duplicates("day").set_index("day")
        digests[series] = day_digests(days["load"] / days["count"])
    path = out / register_name(experiment.name)
    register = GridRegister(experiment.name, read_register_file(path), path)
    return register.name_of(Grid.of(experiment.model_dump(mode="json"), digests))
