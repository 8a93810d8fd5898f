"""The tidy frame that every reader ends in, and its Parquet file."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import clock, clock_checks, limits, steps
from hybridload.files.cells.issue_times import issue_times_in_zone, read_issue_times
from hybridload.files.cells.numbers import parse_numbers
from hybridload.files.cells.times import parse_times
from hybridload.files.cells.yes_no import holiday_columns, parse_other
from hybridload.files.formats.frames import as_pandas
from hybridload.files.interpreting.clock_changes import relabel_clock_changes
from hybridload.files.interpreting.load_units import sign_warnings
from hybridload.files.interpreting.weather_units import in_our_units
from hybridload.files.notes import WarningNote, notes_as_attrs, notes_of
from hybridload.files.repeated_rows import agreed_values
from hybridload.files.text_type import TEXT
from hybridload.inputs import FAHRENHEIT, WEATHER_COLUMNS
from hybridload.inputs import WEATHER as INPUTS
from hybridload.storage import atomic

KEYS = ("series", "time", "issued_at")
DELAYS = tuple(each.delay for each in INPUTS.values())
NUMBERS = ("load", *WEATHER_COLUMNS, *DELAYS, "operator_forecast")
HOLIDAY_COLUMNS = ("holiday", "holiday_name")
COLUMNS = (*KEYS, *NUMBERS, *HOLIDAY_COLUMNS)
_NIXTLA = {"unique_id": "series", "ds": "time", "y": "load"}
_LONGEST_LATE_BATCH = pd.Timedelta(days=7)  # more load than this, all issued after its end, is an export


class SeveralLoadsError(InputError):
    """Most times have several different loads."""


def tidy_frame(frame: Any, timezone: str | None = None, name: str = "the DataFrame") -> pd.DataFrame:
    """Check a pandas, Polars or Arrow table of `time`, `load` and other columns; convert and sort it.

    The load is not cleaned, and rows that give one time and issue different loads all stay.
    `timezone` converts zone-aware times, and is put on naive ones that follow its clock changes.
    """
    return checked_tidy_frame(as_pandas(frame, name), timezone, name, convert=True)


def checked_tidy_frame(frame: pd.DataFrame, timezone: str | None, name: str, convert: bool) -> pd.DataFrame:
    """`tidy_frame`; without `convert`, the weather is known to be in our units."""
    attrs = dict(frame.attrs)
    limits.check_version(attrs, name)
    stored = attrs.pop("format_version", None)
    notes = notes_of(attrs)
    rows = _typed(_named(frame, name), timezone, name, notes)
    limits.check_span(rows["time"], name)
    if convert and in_our_units(rows, clock.instants(rows["time"]), notes).get("temperature") is FAHRENHEIT:
        attrs["temperature_unit"] = "F"
    if timezone:
        rows = _zoned(rows, timezone, notes)
        if rows["time"].dt.tz is None and "timezone" not in attrs:
            attrs["clock_in_doubt"] = True
        attrs["timezone"] = timezone
    if "issued_at" in rows:
        rows["issued_at"] = issue_times_in_zone(
            rows["issued_at"], rows["time"].dt.tz, attrs.get("timezone"), name
        )
        rows["issued_at"] = _without_export_time(rows, notes)
    rows = steps.average_fine_steps(_without_repeats(in_order(rows), name, notes), notes)
    if convert:
        notes += sign_warnings(rows["load"], "load")
    if "series" in rows:
        rows, left_out = _each_trimmed(rows, name)
        notes += map(WarningNote, left_out.values())
        attrs |= {"left_out": left_out} if left_out else {}
    else:
        rows = _trimmed(rows, name).reset_index(drop=True)
    rows.attrs = {"name": "data", **attrs}
    if not stored and not any("peaks near" in note for note in notes):
        notes += clock_checks.weather_clock_warnings(rows, list(rows), "--file-timezone")
    notes += [] if stored else clock_checks.load_clock_warnings(rows)
    rows.attrs |= notes_as_attrs(notes)
    if stored and "warnings" not in attrs and not rows.attrs["warnings"]:
        del rows.attrs["warnings"]  # a stored file's attributes come back as they were
    return rows


def in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Sorted, our columns first, and without issues or delays that say nothing."""
    delays = {column: rows[column].fillna(0) for column in DELAYS if column in rows}
    idle = [column for column, minutes in delays.items() if not minutes.any()]
    idle += ["issued_at"] if "issued_at" in rows and rows["issued_at"].isna().all() else []
    names = [column for column in dict.fromkeys([*COLUMNS, *rows]) if column in rows and column not in idle]
    keys = [key for key in KEYS if key in names]
    rows = rows.assign(**delays)[names]
    if keys == ["time"] and clock.is_rising(clock.instants(rows["time"])):
        return rows.reset_index(drop=True)
    return rows.sort_values(keys, kind="stable", na_position="first", ignore_index=True)


def write_tidy(frame: pd.DataFrame, path: Path) -> None:
    """Write a tidy frame whole or not at all: as CSV if `path` ends so, else as Parquet with its `attrs`."""
    path = Path(path)
    stamped = frame.copy(deep=False)
    # A reader of version 1 would take the versions of a row for conflicts, and so must refuse them.
    stamped.attrs = {**frame.attrs, "format_version": 2 if "issued_at" in frame else 1}
    with atomic(path) as scratch:
        if path.suffix.lower() == ".csv":
            stamped.to_csv(scratch, index=False)
        else:
            stamped.to_parquet(scratch, index=False)


def _named(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    names = [column.strip().lower() for column in frame.columns]
    if "time" not in names:
        stamps = [at for at, column in enumerate(names) if column == "ds"] or [
            at for at, kind in enumerate(frame.dtypes[:1]) if kind.kind == "M" and names[at] != "issued_at"
        ]
        names = ["time" if at in stamps else column for at, column in enumerate(names)]
    names = [_NIXTLA[column] if _NIXTLA.get(column, names[0]) not in names else column for column in names]
    for column in COLUMNS:
        if names.count(column) > 1 or (column not in names and column in ("time", "load")):
            found = ", ".join(frame.columns) or "none"
            raise InputError(f"{name} needs one column named '{column}'. Its columns: {found}.")
    if frame.empty:
        raise InputError(f"{name} has no rows.")
    seen: Counter[str] = Counter()
    for position, column in enumerate(names):
        seen[column] += 1
        names[position] = column if seen[column] == 1 else f"{column} #{seen[column]}"
    given = frame.set_axis(names, axis=1)
    given.attrs = {}
    return given


def _typed(given: pd.DataFrame, timezone: str | None, name: str, notes: list[str]) -> pd.DataFrame:
    rows = pd.DataFrame(index=given.index)
    if "series" in given:
        rows["series"] = given["series"].astype(TEXT)
    typed = pd.api.types.is_datetime64_any_dtype(given["time"])
    rows["time"] = parse_times(given["time"], name, timezone=None if typed else timezone)
    for key in rows:
        if rows[key].isna().any():
            raise InputError(f"{name}, row {rows[key].isna().argmax() + 1}: '{key}' is empty.")
    if "issued_at" in given:
        rows["issued_at"] = issued = read_issue_times(given["issued_at"], name)
        if (zone := rows["time"].dt.tz) and issued.dt.tz is None and issued.notna().any():
            notes.append(WarningNote(f"'issued_at' states no zone, and is taken to be in {zone}"))
            rows["issued_at"] = issue_times_in_zone(issued, zone, None, name)
    columns: dict[str, pd.Series] = {}
    if holidays := [given[column] for column in HOLIDAY_COLUMNS if column in given]:
        columns = holiday_columns(holidays, rows["time"], notes)
    for column in given.columns.drop([*rows, *HOLIDAY_COLUMNS], errors="ignore"):
        values = parse_numbers(given[column], name) if column in NUMBERS else parse_other(given[column])
        if column == "load" or values.notna().any():
            columns[column] = values
        else:
            notes.append(f"'{column}' has no values and is left out")
    return _onto_step(pd.concat([rows, pd.DataFrame(columns)], axis=1), notes)


def _onto_step(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    wall = clock.instants(rows["time"].dt.tz_localize(None))
    moved = steps.onto_step(wall, rows["load"].notna().to_numpy(), rows.get("series"), notes)
    return rows.assign(time=rows["time"] + (moved - wall)).dropna(subset="time")


def _without_export_time(rows: pd.DataFrame, notes: list[str]) -> pd.Series:
    """The issue times, less those that only say when the whole table was exported."""
    loaded = rows[rows["load"].notna()]
    last = loaded["time"].max()
    is_export = (
        len(loaded) > 0
        and last - loaded["time"].min() > _LONGEST_LATE_BATCH
        and (loaded["issued_at"] >= last).all()
        and not loaded.duplicated([key for key in ("series", "time") if key in rows]).any()
    )
    if not is_export:
        return rows["issued_at"]
    notes.append(
        WarningNote(
            f"all load has an issued_at of {loaded['issued_at'].min()} or later, after its last interval. "
            "That is taken for the time of an export, and each row counts as known at the usual time"
        )
    )
    return rows["issued_at"].mask((rows["issued_at"] >= last) & (rows["time"] <= last))


def _zoned(rows: pd.DataFrame, timezone: str, notes: list[str]) -> pd.DataFrame:
    zone = clock.zone_named(timezone)
    times = rows["time"]
    if times.dt.tz:
        return rows.assign(time=times.dt.tz_convert(zone))
    second = clock.second_pass(rows, [key for key in KEYS if key in rows], "load")
    loaded = clock.has_real_load(rows["load"], second)
    mended = relabel_clock_changes(pd.DataFrame({"time": times, "second": second}), loaded, zone, notes)
    if not clock.follows_clock(mended["time"][loaded], zone):
        notes.append(f"times do not follow the clock changes of {timezone}: kept as a fixed 24-hour clock")
        return rows
    local = clock.localise(mended["time"], zone, mended["second"].to_numpy())
    if lost := int((local.isna() & loaded).sum()):
        notes.append(WarningNote(f"{lost} rows at times that {timezone} skips are left out"))
    return rows.assign(time=local)[local.notna()]


def _without_repeats(rows: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Merge the rows of one time and issue, unless their loads differ."""
    keys = [key for key in KEYS if key in rows]
    if (
        clock.is_rising(clock.instants(rows["time"]))
        or not (repeated := rows.duplicated(keys, keep=False)).any()
    ):
        return rows
    twins = agreed_values(rows[repeated], keys, list(rows.columns.drop([*keys, "load"])), notes)
    twins["load"] = twins["load"].fillna(twins.groupby(keys, dropna=False)["load"].transform("first"))
    twins = twins.drop_duplicates([*keys, "load"])
    merged = pd.concat([rows[~repeated], twins]).sort_index()
    clashes = twins[twins.duplicated(keys)].drop_duplicates(keys)
    if len(clashes) > max(24, len(merged.dropna(subset="load").drop_duplicates(keys)) / 2):
        raise SeveralLoadsError(
            f"{name} gives several loads for most times, from {clashes['time'].iloc[0]} on. Does it hold "
            "several series? Import one at a time, or name them in a column `series`. "
            "If they are versions, add a column issued_at."
        )
    if len(merged) < len(rows):
        notes.append(f"{len(rows) - len(merged)} repeated rows are dropped")
    if len(clashes):
        notes.append(
            WarningNote(f"{len(clashes)} times have conflicting loads, first {clashes['time'].iloc[0]}")
        )
    return merged


def _each_trimmed(rows: pd.DataFrame, name: str) -> tuple[pd.DataFrame, dict[str, str]]:
    """The series that can be used, and why each of the others cannot."""
    frames = []
    left_out = {}
    for label, own_rows in rows.groupby("series"):
        try:
            frames.append(_trimmed(own_rows, f"{name}, series {label}"))
        except InputError as error:
            left_out[str(label)] = str(error)
    if not frames:
        raise InputError(next(iter(left_out.values())))
    return pd.concat(frames, ignore_index=True), left_out


def _trimmed(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Keep one series from its first load to its last number of any kind, at the load's own step."""
    times = clock.instants(rows["time"])
    loaded = clock.distinct(times[rows["load"].notna()])
    if len(loaded) < 2:
        raise InputError(f"{name} has {'just one load value' if len(loaded) else 'no load values'}.")
    step = clock.steps(loaded)
    odd = ~np.isin(step, limits.STEPS)
    if odd.any():
        first = rows["time"][times == loaded[odd][0]].iloc[0]
        raise InputError(
            f"{name} has a step of {step[odd][0]} minutes at {first}. "
            "The step must be 5 to 60 minutes and divide the hour."
        )
    # Publishers pad a half-hourly load with empty quarter-hours, which are not gaps.
    last = np.searchsorted(loaded, times, side="right") - 1
    rows = rows[(last >= 0) & ((times - loaded[last]) // clock.MINUTE % step[last] == 0)]
    filled = rows.select_dtypes("float").drop(columns=list(DELAYS), errors="ignore").notna().any(axis=1)
    if "holiday" in rows:
        filled |= rows["holiday"]
    return rows.iloc[: np.flatnonzero(filled)[-1] + 1]
