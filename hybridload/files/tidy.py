"""The tidy frame that every reader ends in, and its Parquet file."""

from pathlib import Path

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import clock, limits
from hybridload.files.cells.numbers import parse_flags, parse_numbers
from hybridload.files.cells.times import parse_times
from hybridload.storage import atomic

FORMAT_VERSION = 1
WEATHER = ("temperature", "cloud_cover", "temperature_forecast")
NUMBERS = ("load", *WEATHER, "operator_forecast")
COLUMNS = ("series", "time", *NUMBERS, "holiday")


def tidy_frame(frame: pd.DataFrame, timezone: str | None = None, name: str = "the DataFrame") -> pd.DataFrame:
    """Check a frame of `time`, `load` and the optional columns, and return it typed and sorted.

    The load is not cleaned, and rows that give one time different loads all stay.
    `timezone` converts zone-aware times, and is put on naive ones that follow its clock changes.
    """
    attrs = dict(frame.attrs)
    version = attrs.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(f"{name} has format version {version}, not {FORMAT_VERSION}. Upgrade hybridload.")
    notes = list(attrs.get("notes", []))
    rows = _typed(frame, timezone, name, notes)
    keys = [key for key in ("series", "time") if key in rows]
    limits.check_span(rows["time"], name)
    if timezone:
        rows = _zoned(rows, keys, timezone, notes)
        attrs["timezone"] = timezone
    rows = _without_repeats(rows.sort_values(keys, kind="stable", ignore_index=True), keys, name, notes)
    if "series" in rows:
        pieces = [_trimmed(part, f"{name}, series {label}") for label, part in rows.groupby("series")]
        rows = pd.concat(pieces, ignore_index=True)
    else:
        rows = _trimmed(rows, name).reset_index(drop=True)
    rows.attrs = {"name": "data", **attrs, "notes": list(dict.fromkeys(notes))}
    return rows


def write_tidy(frame: pd.DataFrame, path: Path) -> None:
    """Write a tidy frame whole or not at all: as CSV if `path` ends so, else as Parquet with its `attrs`."""
    path = Path(path)
    stamped = frame.copy(deep=False)
    stamped.attrs = {**frame.attrs, "format_version": FORMAT_VERSION}
    with atomic(path) as scratch:
        if path.suffix.lower() == ".csv":
            stamped.to_csv(scratch, index=False)
        else:
            stamped.to_parquet(scratch, index=False)


def _typed(frame: pd.DataFrame, timezone: str | None, name: str, notes: list[str]) -> pd.DataFrame:
    given = frame.rename(columns=lambda column: str(column).strip().lower())
    given.attrs = {}
    if "time" not in given and isinstance(given.index, pd.DatetimeIndex):
        given = given.assign(time=given.index)
    elif "time" not in given and "time" in given.index.names:
        given = given.reset_index()
    given = given.reset_index(drop=True)
    for column in COLUMNS:
        count = list(given.columns).count(column)
        if count > 1 or (count == 0 and column in ("time", "load")):
            found = ", ".join(map(str, frame.columns)) or "none"
            raise InputError(f"{name} needs one column named '{column}'. Its columns: {found}.")
    if given.empty:
        raise InputError(f"{name} has no rows.")
    rows = pd.DataFrame(index=given.index)
    if "series" in given:
        rows["series"] = given["series"].astype("str")
    rows["time"] = parse_times(given["time"], name, timezone=timezone)
    for key in rows:
        if rows[key].isna().any():
            raise InputError(f"{name}, row {rows[key].isna().argmax() + 1}: '{key}' is empty.")
    for column in NUMBERS:
        if column in given:
            values = parse_numbers(given[column], name)
            if column == "load" or values.notna().any():
                rows[column] = values
            else:
                notes.append(f"'{column}' has no values and is left out")
    if "holiday" in given:
        rows["holiday"] = parse_flags(given["holiday"])
    return rows


def _zoned(rows: pd.DataFrame, keys: list[str], timezone: str, notes: list[str]) -> pd.DataFrame:
    zone, times = clock.zone_named(timezone), rows["time"]
    if times.dt.tz:
        return rows.assign(time=times.dt.tz_convert(zone))
    if not clock.follows_clock(times[rows["load"].notna()], zone):
        notes.append(f"times do not follow the clock changes of {timezone}: kept as a fixed 24-hour clock")
        return rows
    local = clock.localise(times, zone, clock.second_pass(rows, keys, "load"))
    if lost := int((local.isna() & rows["load"].notna()).sum()):
        notes.append(f"{lost} rows at times that {timezone} skips are left out")
    return rows.assign(time=local)[local.notna()]


def _without_repeats(rows: pd.DataFrame, keys: list[str], name: str, notes: list[str]) -> pd.DataFrame:
    """Merge the rows of one time, unless their loads differ."""
    repeated = rows.duplicated(keys, keep=False)
    if not repeated.any():
        return rows
    twins = rows[repeated]
    twins = twins.fillna(twins.groupby(keys).transform("first")).drop_duplicates([*keys, "load"])
    merged = pd.concat([rows[~repeated], twins]).sort_index()
    clashes = twins[twins.duplicated(keys)].drop_duplicates(keys)
    if len(clashes) > max(24, len(merged.drop_duplicates(keys)) / 2):
        raise InputError(
            f"{name} gives several loads for most times, from {clashes['time'].iloc[0]} on. Does it hold "
            "several series? Import one at a time, or use --series-column or --sheet of `data import`."
        )
    if len(merged) < len(rows):
        notes.append(f"{len(rows) - len(merged)} repeated rows are dropped")
    if len(clashes):
        notes.append(f"{len(clashes)} times have conflicting loads, first {clashes['time'].iloc[0]}")
    return merged


def _trimmed(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Keep one series from its first load to its last value of any kind, at the load's own step."""
    loaded = rows["load"].notna().to_numpy()
    times = clock.instants(rows["time"])
    if len(np.unique(times[loaded])) < 2:
        raise InputError(f"{name} has {'just one load value' if loaded.any() else 'no load values'}.")
    step = clock.steps(times[loaded])
    odd = ~np.isin(step, limits.STEPS)
    if odd.any():
        raise InputError(
            f"{name} has a step of {step[odd][0]} minutes at {rows['time'][loaded][odd].iloc[0]}. "
            "The step must be 5 to 60 minutes and divide the hour."
        )
    # Publishers pad a half-hourly load with empty quarter-hours, which are not gaps.
    last = np.cumsum(loaded) - 1
    on_step = (times - times[loaded][last]) // clock.MINUTE % step[last] == 0
    rows = rows[(last >= 0) & on_step]
    filled = rows[[column for column in NUMBERS if column in rows]].notna().any(axis=1)
    if "holiday" in rows:
        filled |= rows["holiday"]
    return rows.iloc[: np.flatnonzero(filled)[-1] + 1]
