"""Forecasts that were made elsewhere, read from a file and laid on a dataset's intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.config.custom import CustomModel
from hybridload.data.column_versions import issue_instants
from hybridload.data.dataset import Dataset
from hybridload.data.origins import issue_cutoffs
from hybridload.data.series import LoadSeries
from hybridload.errors import InputError, suggestion
from hybridload.files import clock, parse_issue_times, parse_numbers, parse_times
from hybridload.files.cells.issue_times import read_issue_times
from hybridload.files.forecasts import KEY_COLUMNS, plain_forecast_column, read_forecasts
from hybridload.files.notes import quoted_list
from hybridload.files.retelling import as_sentence, warning_sentences
from hybridload.files.table_by_series import TableBySeries
from hybridload.files.text_type import TEXT
from hybridload.scores.quantile_columns import quantile_column, quantile_levels

OutsideTables = dict[str, pd.DataFrame]  # by model, one series' rows of its file of forecasts


class DaysNotInFileError(InputError):
    """A file is sound, but has no forecast for the days that were asked for."""


@dataclass(frozen=True)
class OutsideForecasts:
    """NaN wherever the file has no forecast."""

    curves: np.ndarray  # (D, horizon, S), by target day
    real: np.ndarray  # (real intervals, horizon)
    at_updates: np.ndarray  # (real intervals, updates)
    quantiles: dict[str, np.ndarray]  # the file's own, by column: (D, horizon + updates, S)
    warnings: list[str]
    notes: list[str]  # on how the file was read


def read_outside(
    settings: CustomModel,
    series: LoadSeries,
    test_rows: np.ndarray,
    experiment: Experiment,
    table: pd.DataFrame | None,
) -> OutsideForecasts:
    """The series' forecasts in `table`, or else in the model's file. Every horizon needs some test days."""
    assert settings.file
    dataset = series.dataset
    horizon = experiment.horizon
    if table is None:
        table = read_forecasts(settings.file, settings, dataset.timezone, by_series=False)
    notes = [as_sentence(note, str(settings.file)) for note in table.attrs.get("notes", ())]
    rows = _read(settings, table, dataset, notes)
    if series.name and "series" in rows:
        is_own = rows["series"] == series.name
        if not is_own.any():
            is_own = rows["series"].str.casefold() == series.name.casefold()
        rows = rows[is_own]
    name = f"{settings.file}, series {series.name}" if series.name else str(settings.file)
    warnings = warning_sentences(table.attrs, str(settings.file))
    # An update takes the latest issue, whether it was made a day ahead or on the day.
    leads = [[h + 1] for h in range(horizon)] + [[0, 1]] * len(experiment.updates)
    quantiles = list(quantile_levels(rows))
    by_origin = []
    for days_ahead, cutoffs in zip(leads, issue_cutoffs(dataset.curves, experiment)[1:], strict=True):
        known = _without_conflicts(_known(rows, dataset, days_ahead, cutoffs), name, warnings)
        by_origin.append(_on_intervals(known[["time", "forecast", *quantiles]], dataset, name))
    values = np.stack(by_origin, axis=-1)  # (columns, real intervals, horizon + updates)
    real, at_updates = np.split(values[0], [horizon], axis=1)
    is_tested = np.isin(dataset.curves.intervals["row"], test_rows)
    covered = np.isfinite(real[is_tested]).any(axis=0)
    if not covered.all():
        days = dataset.curves.days[test_rows]
        which = f" at horizon {covered.argmin() + 1}" if horizon > 1 else ""
        if "issued_at" in rows:
            which += " that was issued by its origin"
        span = f" Its times run from {rows['time'].min()} to {rows['time'].max()}." if len(rows) else ""
        raise DaysNotInFileError(
            f"{name} has no forecast{which} for any day from {days[0]} to {days[-1]}.{span}"
        )
    own = {column: _folded(each, dataset) for column, each in zip(quantiles, values[1:], strict=True)}
    if quantiles and np.isnan(values[1, is_tested]).all():
        notes.append(
            f"{name}: these quantiles are left out, as they have no values on the days to forecast: "
            f"{quoted_list(quantiles)}."
        )
        own = {}
    return OutsideForecasts(_folded(real, dataset), real, at_updates, own, warnings, notes)


def _folded(real: np.ndarray, dataset: Dataset) -> np.ndarray:
    """From (real intervals, origins) to (D, origins, S)."""
    return np.stack([dataset.curves.fold(each) for each in real.T], axis=1)


def read_fleet_file(settings: CustomModel, zone: str | None) -> TableBySeries:
    """A model's file of forecasts for several series."""
    table = TableBySeries(read_forecasts(settings.file, settings, zone, by_series=True), keep_lines=True)
    if not table.names:
        raise InputError(f"{settings.file} needs a 'series' column, as the data has several series.")
    return table


def _read(settings: CustomModel, table: pd.DataFrame, dataset: Dataset, notes: list[str]) -> pd.DataFrame:
    """Rows of series (maybe), horizon, time on the load's clock, forecast and quantiles, by their lines."""
    name = str(settings.file)
    table = table.rename(columns=lambda column: str(column).strip().lower())
    others = [column for column in table.columns if column not in KEY_COLUMNS]
    column = plain_forecast_column(others, settings.column)
    for needed in ("time", column, *table.columns.intersection(KEY_COLUMNS)):
        if list(table.columns).count(needed) != 1:
            hint = " Name the column of forecasts with the model's key `column`." if needed == column else ""
            raise InputError(f"{name} needs one column named '{needed}'. {suggestion(needed, table)}{hint}")
    quantiles = _quantiles(table.drop(columns=column), name, notes)
    levels = quantile_levels(others)
    read = [column, *(other for other in levels if quantile_column(levels[other]) in quantiles)]
    if unread := [other for other in others if other not in read]:
        notes.append(f"{name}: left out: {quoted_list(unread)}.")
    rows = pd.DataFrame({"forecast": parse_numbers(table[column], name)}).join(quantiles)
    if "horizon" in table or "issued_at" not in table:
        rows["horizon"] = parse_numbers(table["horizon"], name) if "horizon" in table else 1
    if "series" in table:
        rows["series"] = table["series"].astype(TEXT)
    rows["time"] = parse_times(table["time"], name, timezone=settings.timezone or dataset.timezone)
    rows = rows.dropna(subset="forecast")
    for key in rows.columns.intersection(["time", "horizon"]):
        if rows[key].isna().any():
            raise InputError(f"{name}, line {rows[key].isna().idxmax()}: '{key}' is empty.")

    zone = dataset.curves.intervals["time"].dt.tz
    times = rows["time"]
    if "issued_at" in table:
        rows["issued_at"] = parse_issue_times(
            table["issued_at"], dataset.curves.intervals["time"], name, settings.timezone or dataset.timezone
        )
    # Of a file that it interprets, the reader names an unused `timezone` itself.
    if settings.timezone and table.attrs.get("is_plain") and _zoned_alike(table, times, bool(zone), name):
        reason = "both state their zones" if zone else "both lack a zone"
        notes.append(f"{name}: its model's `timezone` is not used, as the file and the load {reason}.")
    if zone is None and times.dt.tz:
        if not settings.timezone:
            raise InputError(
                f"{name} states its time zone and the load does not. Set `timezone` to the load's."
            )
        rows["time"] = times.dt.tz_localize(None)
        # The load has one value for the hour that the clocks repeat.
        repeated = rows["time"].dt.tz_localize(times.dt.tz, ambiguous=np.ones(len(rows), bool)) != times
        return rows[~repeated]
    if zone and not times.dt.tz:
        second = clock.second_pass(rows, [key for key in KEY_COLUMNS if key in rows], "forecast")
        times = clock.localise(
            times, clock.zone_named(settings.timezone) if settings.timezone else zone, second
        )
    return rows.assign(time=times.dt.tz_convert(zone)).dropna(subset="time") if zone else rows


def _quantiles(table: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """The table's quantile columns that hold any value. A row has them all, or none."""
    columns = {}
    for column, level in quantile_levels(table.columns).items():
        ours = quantile_column(level)
        if ours in columns or list(table.columns).count(column) > 1:
            raise InputError(f"{name} has two columns for the quantile {ours}.")
        values = parse_numbers(table[column], name)
        if level > 0 and values.notna().any():
            columns[ours] = values
    quantiles = pd.DataFrame(columns, index=table.index)
    is_whole = quantiles.notna().all(axis=1)
    if not is_whole.all():
        notes.append(f"{name}: {(~is_whole).sum():,} rows lack a quantile, and are scored without any.")
    return quantiles.where(is_whole, axis=0)


def _zoned_alike(table: pd.DataFrame, times: pd.Series, load_has_zone: bool, name: str) -> bool:
    """Whether the file's times, and its issue times if any, state a zone exactly if the load's do."""
    columns = [times]
    if "issued_at" in table:
        columns.append(read_issue_times(table["issued_at"], name))
    return all(bool(column.dt.tz) == load_has_zone for column in columns if column.notna().any())


def _known(rows: pd.DataFrame, dataset: Dataset, horizons: list[int], cutoffs: np.ndarray) -> pd.DataFrame:
    """The rows of these `horizons`: for each time, those of the latest issue by its day's cutoff."""
    if "issued_at" not in rows:  # nothing tells when on the day a row of horizon 0 was made
        return rows[rows["horizon"] == max(horizons)]
    if "horizon" in rows:
        rows = rows[rows["horizon"].isin(horizons)]
    days = dataset.curves.days
    row = (rows["time"].dt.tz_localize(None).to_numpy().astype("datetime64[D]") - days[0]).astype(int)
    rows = rows.assign(issued=issue_instants(rows))
    rows = rows[rows["issued"] <= cutoffs[row.clip(0, len(days) - 1)]]
    return rows[rows["issued"] == rows.groupby("time")["issued"].transform("max")]


def _without_conflicts(rows: pd.DataFrame, name: str, warnings: list[str]) -> pd.DataFrame:
    """Without the times that have conflicting forecasts, in order of time."""
    rows = rows.drop_duplicates(["time", "forecast", *quantile_levels(rows)])
    twice = rows["time"].duplicated()
    if twice.any():
        conflict = f"{name}, line {twice.idxmax()}: a second forecast for {rows['time'][twice].iloc[0]}"
        times = rows["time"][twice].nunique()
        rows = rows[~rows["time"].duplicated(keep=False)]
        if times > len(rows):
            raise InputError(
                f"{conflict}. A file holds one model's forecasts. If a time has several rows, add a column "
                "`series`, `horizon` or `issued_at` that tells them apart."
            )
        warnings.append(
            f"{conflict}. {times} such times are in conflict and are not scored. Add a column `issued_at` "
            "to say when each forecast was made."
        )
    return rows.sort_values("time")


def _on_intervals(rows: pd.DataFrame, dataset: Dataset, name: str) -> np.ndarray:
    """(columns beside `time`, real intervals). Finer values that fill an interval are averaged."""
    values = rows.drop(columns="time").to_numpy(float).T
    starts = clock.instants(dataset.curves.intervals["time"])
    step = dataset.curves.step
    if rows.empty:
        return np.full((len(values), len(starts)), np.nan)
    times = clock.instants(rows["time"])
    lasts = clock.steps(times) if len(times) > 1 else np.array([step])
    interval, into = np.divmod((times - starts[0]) / clock.MINUTE, step)
    astride = into + lasts > step
    if astride.any():
        at = int(astride.argmax())
        raise InputError(
            f"{name}, line {rows.index[at]}: the {lasts[at]} minutes from {rows['time'].iloc[at]} do not lie "
            f"within one of the load's {step}-minute intervals. For a coarser file, set step_minutes."
        )
    inside = (interval >= 0) & (interval < len(starts))
    interval = interval[inside].astype(int)
    weight = lasts[inside] / step
    total = [np.bincount(interval, weight * column[inside], len(starts)) for column in values]
    return np.where(np.isclose(np.bincount(interval, weight, len(starts)), 1), total, np.nan)
