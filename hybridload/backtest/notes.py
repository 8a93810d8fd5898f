"""What a run should say about its data: what was used, what was not, and what looks wrong."""

from pathlib import Path

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import MIN_HISTORY_DAYS, first_target
from hybridload.backtest.timeline import is_known_ahead
from hybridload.config import Experiment
from hybridload.config.outages import EVERY_SERIES, outages_of
from hybridload.data.calendar import special_days
from hybridload.data.cleaning import slots_in
from hybridload.data.dataset import Dataset
from hybridload.data.regions import holiday_notes
from hybridload.data.series import LoadSeries
from hybridload.errors import InputError
from hybridload.files import read_table
from hybridload.files.retelling import left_out_sentences, warning_sentences
from hybridload.inputs import DELAY, WEATHER, weather_of
from hybridload.models.protocol import EVERY_INPUT

TOO_ALIKE = 0.995  # correlation with the load
LATE_START_DAYS = 7  # an input that starts less late is not worth a note
_NEVER_INPUTS = ("series", "time", "issued_at", "load", "holiday", "holiday_name", "operator_forecast")
LATE_LOAD_DAYS = 7  # load that is issued later than this is more likely stamped with the time of an export

GAPS_ONLY_NOTE = "With cleaning=gaps, only gaps are repaired. Zeros and spikes count as true load."


def data_notes(series: LoadSeries, rows: np.ndarray, experiment: Experiment, reads: set[str]) -> list[str]:
    """Notes on the calendar, the inputs and the history of the test `rows`. The models read `reads`."""
    dataset = series.dataset
    notes = holiday_notes(dataset.country, dataset.calendar.days, dataset.calendar.holiday)
    notes += _renamed_holidays(dataset)
    notes += _lacking_inputs(dataset, rows, experiment)
    notes += _late_inputs(dataset)
    notes += _unused_columns(series.frame, experiment, reads)
    notes += _unused_days(dataset, experiment)
    notes += _unread_special_days(experiment)
    if dataset.declared.gaps_only:
        notes.append(GAPS_ONLY_NOTE)
    notes += _archived_inputs(series, rows)
    for source, attrs in series.reader_notes.items():
        notes += left_out_sentences(attrs, source)
    if rows[0] - experiment.horizon + 1 < first_target(dataset):
        notes.append(
            f"This series is too new for the models. Until it has {MIN_HISTORY_DAYS} days of load, its "
            "forecasts are made from the load of its latest days."
        )
    return notes


def data_warnings(series: LoadSeries) -> list[str]:
    """The reader's warnings, and inputs that seem to leak the load."""
    warnings = []
    for source, attrs in series.reader_notes.items():
        warnings += warning_sentences(attrs, source)
    return warnings + _suspected_leaks(series.dataset)


def unused_outages(series: LoadSeries, experiment: Experiment) -> list[str]:
    """Warnings that name each outage whose series or dates match nothing."""
    has_only = f"the only series is '{series.name}'" if series.name else "the data has no series column"
    warnings = [
        f"Not used: the outages of '{name}', as {has_only}."
        for name in experiment.outages
        if name not in (EVERY_SERIES, series.name)
    ]
    for outage in outages_of(experiment.outages, series.name):
        if not slots_in(outage, series.dataset.curves).any():
            warnings.append(f"Not used: the outage of {outage}, which lies outside the data's days.")
    return warnings


def check_load_known(series: LoadSeries, rows: np.ndarray) -> list[str]:
    """Warn where `issued_at` hides the recent load from the test's origins; refuse where it hides all."""
    versions = series.dataset.curves.versions.get("load")
    if versions is None:
        return []
    origins = series.dataset.origins.instant[rows]
    by_issue = np.argsort(versions.issued)
    known = np.searchsorted(versions.issued[by_issue], origins, side="right")
    latest_known = np.r_[versions.time[0], np.maximum.accumulate(versions.time[by_issue])][known]
    latest = versions.time[(np.searchsorted(versions.time, origins) - 1).clip(min=0)]
    is_late = latest - latest_known > LATE_LOAD_DAYS * 86_400
    advice = "If issued_at is the time of an export, remove that column."
    if (is_late & (known == 0)).any():
        day = series.dataset.curves.days[rows[0]]
        raise InputError(
            f"{series.title}: its column issued_at says that no load was known before {day}. {advice}"
        )
    if not is_late.any():
        return []
    return [
        f"The column issued_at says that the load came so late that {is_late.sum()} test days knew no load "
        f"of the week before. {advice}"
    ]


def _archived_inputs(series: LoadSeries, rows: np.ndarray) -> list[str]:
    """Notes on the archive's columns beside the weather, where its forecasts are not what models see."""
    if series.archive is None:
        return []
    notes = []
    dataset = series.dataset
    for name in series.archive.columns.difference([*_NEVER_INPUTS, *WEATHER]):
        variable = dataset.inputs.get(name)
        if variable is None or variable.issued is None:
            notes.append(f"Not used: {name} in weather_archive. To use it, --set inputs.{name}=ahead.")
        elif name in dataset.curves.values:
            same = np.isclose(variable.issued[1, rows], dataset.curves.values[name][rows]).all(axis=1).sum()
            if same:
                notes.append(
                    f"On {same} test days, models see the data's own {name} and not a forecast of it, as "
                    "weather_archive has no other value."
                )
    return notes


def _unused_columns(frame: pd.DataFrame, experiment: Experiment, reads: set[str]) -> list[str]:
    """Notes that name each column that no model reads, and say how to have it read."""
    notes = []
    columns = [name for name in frame if name not in _NEVER_INPUTS and not name.endswith(DELAY)]
    declared = [*experiment.inputs, *(experiment.prices.columns if experiment.prices else ())]
    if undeclared := [name for name in columns if not weather_of(name) and name not in declared]:
        notes.append(
            f"Not used: {', '.join(undeclared)}. To use a column, say when it is known: "
            f"--set inputs.{undeclared[0]}=ahead (for the target day) or =past (up to the origin)."
        )
    forecasts = [name for name in columns if weather_of(name) and name not in WEATHER]
    if experiment.weather_archive is not None:
        forecasts.append("weather_archive")
    if forecasts and experiment.weather != "forecast":
        notes.append(f"Not used: {', '.join(forecasts)}. Models see forecasts with --set weather=forecast.")
    unread = [name for name in columns if name in experiment.used_inputs and name not in reads]
    if unread and EVERY_INPUT not in reads:
        notes.append(f"Not used, as none of the models reads them: {', '.join(unread)}.")
    if "operator_forecast" in frame and "operator_forecast" not in reads:
        reason = (
            "it forecasts one day ahead, and horizon is above 1"
            if experiment.horizon > 1
            else "it has no values on the test days"
        )
        notes.append(f"Not used, as {reason}: operator_forecast.")
    if absent := [f"inputs.{name}" for name in experiment.inputs if name not in frame]:
        notes.append(f"Not used, as the data has no such column: {', '.join(absent)}.")
    return notes


def _renamed_holidays(dataset: Dataset) -> list[str]:
    """A note if the data calls a holiday otherwise than the country's calendar does."""
    if not dataset.country:
        return []
    for day, given in dataset.curves.holiday_names.items():
        row = dataset.row(day)
        name = dataset.calendar.holiday_name[row]
        if name not in given and not dataset.calendar.in_lieu[row]:
            return [
                f"The public holidays of {dataset.country} are named as in the built-in calendar, which "
                f"also knows the coming days: '{name}', not '{given}'. Other holidays keep the data's names."
            ]
    return []


def _unused_days(dataset: Dataset, experiment: Experiment) -> list[str]:
    """Notes on lists of days of which the data has none. Days beyond it are usual: they are still to come."""
    lists = {"calendar.holidays": experiment.calendar.holidays}
    lists |= {
        f"calendar.special_days.{label}": days for label, days in special_days(experiment.calendar).items()
    }
    unused = [
        key
        for key, days in lists.items()
        if days and not np.isin(np.array(days, "datetime64[D]"), dataset.calendar.days).any()
    ]
    return [f"Not used, as none of their days lies within the data: {', '.join(unused)}."] if unused else []


def _unread_special_days(experiment: Experiment) -> list[str]:
    """Notes on the sheets and tables that were left out of a file of special days."""
    file = experiment.calendar.special_days
    if not isinstance(file, Path):
        return []
    return left_out_sentences(read_table(file).attrs, "calendar.special_days")


def _late_inputs(dataset: Dataset) -> list[str]:
    days = dataset.curves.days
    return [
        f"{name} starts on {days[variable.first_row]}, later than the load. Its values on that day are used "
        "for all earlier days."
        for name, variable in dataset.inputs.items()
        if LATE_START_DAYS <= variable.first_row < len(days) and name in dataset.curves.values
    ]


def _lacking_inputs(dataset: Dataset, rows: np.ndarray, experiment: Experiment) -> list[str]:
    notes = []
    past_only = []
    for name, variable in dataset.inputs.items():
        if not is_known_ahead(variable, experiment):
            if variable.kind.known == "weather":
                past_only.append(name)
            continue
        column = name
        lacking = ~variable.measured[rows]
        if variable.issued is not None and variable.kind.known == "weather":
            column = variable.kind.forecast
            lacking = np.isfinite(variable.issued[1, rows]).mean(axis=1) < 0.75
        if lacking.any():
            notes.append(
                f"{lacking.sum()} test days lack {column}. The values of the day before are used in its "
                "place."
            )
    if past_only:
        notes.append(
            "Models see only the past values of these, as there is no forecast of them: "
            f"{', '.join(past_only)}."
        )
    if "temperature" in dataset.inputs and "cloud_cover" not in dataset.inputs:
        notes.append("The data has no cloud cover, so the models do without it.")
    return notes


def _suspected_leaks(dataset: Dataset) -> list[str]:
    """Warnings for inputs that are declared as known ahead, and yet all but equal the load."""
    warnings = []
    load = dataset.actual().ravel()
    for name, variable in dataset.inputs.items():
        if variable.kind.known != "ahead" or name not in dataset.curves.values:
            continue
        values = (dataset.curves.values[name] if variable.issued is None else variable.issued[1]).ravel()
        both = np.isfinite(load) & np.isfinite(values)
        if both.sum() < 48 or not (np.ptp(load[both]) and np.ptp(values[both])):
            continue
        alike = np.corrcoef(load[both], values[both])[0, 1]
        if abs(alike) > TOO_ALIKE:
            warnings.append(
                f"'{name}' is declared as known ahead, but almost equals the load (correlation "
                f"{alike:.4f}). If it is only known afterwards, the models have seen the answer and their "
                f"scores are too good: set inputs.{name}=past."
            )
    return warnings
