"""Forecasts that were made elsewhere, read from a file and laid on a dataset's intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridload.backtest.variants import ModelVariant
from hybridload.config import Experiment
from hybridload.config.custom import CustomModel
from hybridload.data.dataset import Dataset
from hybridload.data.versions import issue_instants
from hybridload.errors import InputError, suggestion
from hybridload.files import clock, parse_issue_times, parse_numbers, parse_times, read_table
from hybridload.files.table_by_series import TableBySeries

_KEYS = ("series", "horizon", "issued_at", "time")


@dataclass(frozen=True)
class Outside:
    """NaN wherever the file has no forecast."""

    curves: np.ndarray  # (D, horizon, S), by target day
    real: np.ndarray  # (real intervals, horizon)


def read_outside(
    settings: CustomModel,
    datasets: dict[str, Dataset],
    tested: dict[str, np.ndarray],
    horizon: int,
    warnings: list[str],
    table: pd.DataFrame | None = None,
) -> dict[str, Outside]:
    """By series. Each must have forecasts for some test days at every horizon. Conflicts join `warnings`."""
    assert settings.file
    rows = _read(
        settings, read_table(settings.file) if table is None else table, next(iter(datasets.values()))
    )
    if "series" not in rows and len(datasets) > 1:
        raise _unnamed(settings)
    found = {}
    for series, dataset in datasets.items():
        own = rows[rows["series"] == series] if series and "series" in rows else rows
        name = f"{settings.file}, series {series}" if series else str(settings.file)
        intervals, days = dataset.curves.intervals, dataset.curves.days[tested[series]]
        known = [_settled(_known(own, dataset, h + 1), name, warnings) for h in range(horizon)]
        real = np.column_stack([_placed(each, dataset, name) for each in known])
        covered = np.isfinite(real[np.isin(intervals["row"], tested[series])]).any(axis=0)
        if not covered.all():
            ahead = f" at horizon {covered.argmin() + 1}" if horizon > 1 else ""
            span = f" Its times run from {own['time'].min()} to {own['time'].max()}." if len(own) else ""
            ahead += " that was issued by its origin" * ("issued_at" in own)
            raise InputError(f"{name} has no forecast{ahead} for any day from {days[0]} to {days[-1]}.{span}")
        found[series] = Outside(np.stack([dataset.curves.fold(each) for each in real.T], axis=1), real)
    return found


def outside_tables(experiment: Experiment, variants: dict[str, ModelVariant]) -> dict[str, TableBySeries]:
    """By model, a fleet's files of forecasts."""
    tables = {}
    for model in (variant.model for variant in variants.values() if variant.spec.outside):
        tables[model] = TableBySeries(experiment.custom[model].file)
        if not tables[model].names:
            raise _unnamed(experiment.custom[model])
    return tables


def _unnamed(settings: CustomModel) -> InputError:
    return InputError(f"{settings.file} needs a 'series' column, as the data has several series.")


def _read(settings: CustomModel, table: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """Rows of series (maybe), horizon, time on the load's clock, and forecast, indexed by their lines."""
    name = str(settings.file)
    table = table.rename(columns=lambda column: str(column).strip().lower())
    others = [column for column in table.columns if column not in _KEYS]
    column = (settings.column or (others[0] if len(others) == 1 else "forecast")).lower()
    for needed in ("time", column, *table.columns.intersection(_KEYS)):
        if list(table.columns).count(needed) != 1:
            hint = " `column` names the one that holds the forecasts." if needed == column else ""
            raise InputError(f"{name} needs one column named '{needed}'. {suggestion(needed, table)}{hint}")
    rows = pd.DataFrame({"forecast": parse_numbers(table[column], name)})
    if "horizon" in table or "issued_at" not in table:
        rows["horizon"] = parse_numbers(table["horizon"], name) if "horizon" in table else 1
    if "series" in table:
        rows["series"] = table["series"].astype("str")
    rows["time"] = parse_times(table["time"], name, timezone=settings.timezone or dataset.timezone)
    rows = rows.dropna(subset="forecast")
    for key in rows.columns.intersection(["time", "horizon"]):
        if rows[key].isna().any():
            raise InputError(f"{name}, line {rows[key].isna().idxmax()}: '{key}' is empty.")

    zone, times = dataset.curves.intervals["time"].dt.tz, rows["time"]
    if "issued_at" in table:
        rows["issued_at"] = parse_issue_times(
            table["issued_at"], dataset.curves.intervals["time"], name, settings.timezone or dataset.timezone
        )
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
        second = clock.second_pass(rows, [key for key in _KEYS if key in rows], "forecast")
        times = clock.localise(
            times, clock.zone_named(settings.timezone) if settings.timezone else zone, second
        )
    return rows.assign(time=times.dt.tz_convert(zone)).dropna(subset="time") if zone else rows


def _known(rows: pd.DataFrame, dataset: Dataset, horizon: int) -> pd.DataFrame:
    """The rows of one horizon: for each time, those of the latest issue at or before its origin."""
    rows = rows[rows["horizon"] == horizon] if "horizon" in rows else rows
    if "issued_at" not in rows:
        return rows
    days = dataset.curves.days
    row = (rows["time"].dt.tz_localize(None).to_numpy().astype("datetime64[D]") - days[0]).astype(int)
    rows = rows.assign(issued=issue_instants(rows))
    rows = rows[rows["issued"] <= dataset.origins.of_lead(horizon, len(days))[row.clip(0, len(days) - 1)]]
    return rows[rows["issued"] == rows.groupby("time")["issued"].transform("max")]


def _settled(rows: pd.DataFrame, name: str, warnings: list[str]) -> pd.DataFrame:
    """Without the times that have conflicting forecasts, in order of time."""
    rows = rows.drop_duplicates(["time", "forecast"])
    if (twice := rows["time"].duplicated()).any():
        conflict = f"{name}, line {twice.idxmax()}: a second forecast for {rows['time'][twice].iloc[0]}"
        rows, times = rows[~rows["time"].duplicated(keep=False)], rows["time"][twice].nunique()
        if times > len(rows):
            raise InputError(
                f"{conflict}. A file holds one model; `series`, `horizon` and `issued_at` columns tell "
                "rows of one time apart."
            )
        warnings.append(
            f"{conflict}. {times} such times are in conflict and go unscored; `issued_at` would settle them."
        )
    return rows.sort_values("time")


def _placed(rows: pd.DataFrame, dataset: Dataset, name: str) -> np.ndarray:
    """One horizon's forecast for each real interval. Finer values that fill an interval are averaged."""
    starts, step = clock.instants(dataset.curves.intervals["time"]), dataset.curves.step
    if rows.empty:
        return np.full(len(starts), np.nan)
    times = clock.instants(rows["time"])
    lasts = clock.steps(times) if len(times) > 1 else np.array([step])
    interval, into = np.divmod((times - starts[0]) / clock.MINUTE, step)
    if (astride := into + lasts > step).any():
        at = int(astride.argmax())
        raise InputError(
            f"{name}, line {rows.index[at]}: the {lasts[at]} minutes from {rows['time'].iloc[at]} do not lie "
            f"within one of the load's {step}-minute intervals. For a coarser file, set step_minutes."
        )
    inside = (interval >= 0) & (interval < len(starts))
    interval, weight = interval[inside].astype(int), lasts[inside] / step
    total = np.bincount(interval, weight * rows["forecast"].to_numpy()[inside], len(starts))
    return np.where(np.isclose(np.bincount(interval, weight, len(starts)), 1), total, np.nan)
