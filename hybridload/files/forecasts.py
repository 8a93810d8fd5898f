"""A file of forecasts that were made elsewhere, in any layout that a file of load may have."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hybridload.config.custom import READER_KEYS, CustomModel
from hybridload.connectors.downloads import takes_addresses
from hybridload.errors import InputError
from hybridload.files import clock
from hybridload.files.cells.numbers import parse_numbers
from hybridload.files.formats.data_files import data_files
from hybridload.files.formats.headers import RawTable, read_tables
from hybridload.files.formats.unpacking import unpack
from hybridload.files.interpreting import known_columns
from hybridload.files.interpreting.column_names import find_column, matching, mentioning
from hybridload.files.interpreting.interval_ends import with_ends_recognised
from hybridload.files.interpreting.load_units import LoadUnit, check_understood, stated_unit
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.parsing import parse_tables
from hybridload.files.inventory import Inventory
from hybridload.files.notes import notes_as_attrs, quoted_list
from hybridload.files.options import ReadOptions, flag_of
from hybridload.scores.quantile_columns import quantile_levels

KEY_COLUMNS = ("series", "horizon", "issued_at", "time")
_KEPT = ["series", "issued_at", "time", "load"]
_QUANTILE = re.compile(r"q[\d._]*\d")  # at the start of a column's name
# The reader's messages name the options of `data import`. A model has keys in their place.
_KEYS_BY_FLAG = {flag_of(key): key for key in READER_KEYS}
_KEYS_BY_FLAG |= {"--load-column": "column", "--file-timezone": "timezone", "--timezone": "timezone"}


@takes_addresses
def read_forecasts(path: Path, settings: CustomModel, zone: str | None, by_series: bool) -> pd.DataFrame:
    """A table of `time`, the forecasts, and maybe `series`, `horizon` and `issued_at`, with notes in `attrs`.

    A file that has such a table already is given as it is, with `is_plain` in `attrs`. Any other is
    interpreted as load would be, for a grid in `zone`. With `by_series`, a file that names no series
    has a column for each.
    """
    path = path.expanduser()
    stated = {key: getattr(settings, key) for key in READER_KEYS if getattr(settings, key)}
    options = ReadOptions(**{key: value for key, value in stated.items() if hasattr(ReadOptions, key)})
    inventory = Inventory(options)
    try:
        first, *others = [
            source for file in data_files(path, inventory) for source in unpack(file, inventory)
        ]
        tables = read_tables(first, options, inventory)
        if not stated and not path.is_dir() and _is_plain(tables[0], settings.column, by_series):
            is_more = others or len(tables) > 1
            notes = ["only its first table is read"] if is_more else []
            tables[0].cells.attrs = notes_as_attrs([*tables[0].notes, *notes]) | {"is_plain": True}
            return tables[0].cells
        tables += [table for source in others for table in read_tables(source, options, inventory)]
        series = ("all",) if by_series else ()
        options = replace(options, timezone=zone, file_timezone=settings.timezone, series=series)
        return _with_quantiles(tables, settings, options, inventory)
    except InputError as error:
        raise InputError(_with_keys(str(error))) from None


def _is_plain(table: RawTable, column: str | None, by_series: bool) -> bool:
    """Whether it has our own columns, and states no unit that would have to be converted."""
    names = {str(name).strip().lower(): name for name in table.cells}
    has_times = "time" in names and table.kind(names["time"]) != "clock"
    if not has_times or (by_series and "series" not in names) or names.keys() & {"unit", "units"}:
        return False
    if any(_QUANTILE.match(name) and stated_unit(str(written)) for name, written in names.items()):
        return False
    others = [name for name in names if name not in KEY_COLUMNS]
    forecasts = str(names.get(plain_forecast_column(others, column), ""))
    check_understood(forecasts, table.name)
    return (stated_unit(forecasts) or stated_unit(table.title)) in (None, LoadUnit("MW"))


def plain_forecast_column(others: list[str], chosen: str | None) -> str:
    """In lower case, the name of a plain table's forecasts. `others` are its columns beside the keys."""
    candidates = [name for name in others if name not in quantile_levels(others)] or others
    return (chosen or (candidates[0] if len(candidates) == 1 else "forecast")).lower()


def _with_quantiles(
    tables: list[RawTable], settings: CustomModel, options: ReadOptions, inventory: Inventory
) -> pd.DataFrame:
    """The interpreted forecasts. Each quantile is read in their place, and so on their clock and unit."""
    main = max(tables, key=lambda table: table.cells.size)  # the others may be sheets of notes
    column = settings.column or _forecast_column(main, bool(options.series))
    options = replace(options, load_column=column)
    renamed = _key_columns(main, settings)
    tables = [replace(table, cells=table.cells.rename(columns=renamed)) for table in tables]
    forecasts, quantiles = _quantile_columns(main, column)
    bare = [
        replace(table, cells=table.cells.drop(columns=list(quantiles), errors="ignore")) for table in tables
    ]
    frame = _interpreted(bare, settings, options, inventory)
    for name, quantile in quantiles.items():
        in_place = [
            replace(without, cells=without.cells.assign(**{forecasts: table.cells[name]}))
            for table, without in zip(tables, bare, strict=True)
            if name in table.cells and table.sample(name)
        ]
        values = _by_keys(_interpreted(in_place, settings, options, Inventory(options)))
        frame[quantile] = values[settings.column or "forecast"].reindex(_by_keys(frame).index).to_numpy()
    return frame


def _quantile_columns(table: RawTable, column: str | None) -> tuple[str, dict[str, str]]:
    """The table's name for `column`, the forecasts, and our name for each of its quantile columns.

    Those may state the forecasts' unit, as in q05_kW. Beside no one column of forecasts, Q01 to Q96 are
    a day's quarter hours.
    """
    found = find_column(list(table.cells), column) if column else []
    if len(found) != 1:
        return "", {}
    quantiles = {}
    for name in table.cells.columns.drop(found):
        start = _QUANTILE.match(str(name).strip().lower())
        if start and quantile_levels([start[0]]) and table.sample(name):
            is_bare = start[0] == name.strip().lower()
            if is_bare or (stated_unit(name) and stated_unit(name) == stated_unit(found[0])):
                quantiles[name] = start[0]
    return found[0], quantiles


def _by_keys(frame: pd.DataFrame) -> pd.DataFrame:
    """Indexed so that each row is told from the others, also in the hour that the clocks repeat."""
    keys = [key for key in KEY_COLUMNS if key in frame]
    return frame.set_index([*keys, frame.groupby(keys, dropna=False).cumcount()])


def _interpreted(
    tables: list[RawTable], settings: CustomModel, options: ReadOptions, inventory: Inventory
) -> pd.DataFrame:
    parts = []
    notes = []
    for horizon, own in _by_horizon(tables).items():
        for parsed in with_ends_recognised(parse_tables(own, options, False, inventory)):
            parts.append(_rows(parsed, settings).assign(**{"horizon": horizon} if horizon else {}))
            notes += parsed.notes
    frame = pd.concat(parts, ignore_index=True).dropna(axis="columns", how="all")
    frame.attrs = notes_as_attrs(map(_reworded, [*notes, *inventory.notes()]))
    return frame


def _forecast_column(table: RawTable, by_series: bool) -> str | None:
    """The column that is named as a forecast. None leaves the choice to the reader."""
    numeric = [name for name in table.cells if table.kind(name) == "number"]
    likely = mentioning(numeric, known_columns.FORECAST_WORDS, r"temp|price|horizon|error|\b(date|hour|id)\b")
    found = matching(numeric, "forecast") or likely
    if len(found) > 1 and not by_series:
        raise InputError(
            f"{table.name}: which is the forecast, of {quoted_list(found)}? Name it with the model's key "
            "`column`."
        )
    return found[0] if len(found) == 1 else None


def _key_columns(table: RawTable, settings: CustomModel) -> dict[str, str]:
    """The table's columns of issue times and horizons, with the names that we give them."""
    dates = [name for name in table.cells if table.kind(name) == "date"]
    issues = known_columns.issue_named(dates) if len(dates) > 1 else []
    if settings.issue_column:
        issues = [known_columns.named(table, settings.issue_column)]
    horizons = matching(list(table.cells), "horizon")
    if settings.horizon_column:
        horizons = [known_columns.named(table, settings.horizon_column)]
    return dict.fromkeys(issues[:1], "issued_at") | dict.fromkeys(horizons[:1], "horizon")


def _by_horizon(tables: list[RawTable]) -> dict[float | None, list[RawTable]]:
    """Each horizon's rows as a table of their own, in which the times do not repeat."""
    groups: dict[float | None, list[RawTable]] = {}
    for table in tables:
        if "horizon" not in table.cells:
            groups.setdefault(None, []).append(table)
            continue
        horizons = parse_numbers(table.cells["horizon"], table.name)
        if not (horizons >= 1).all():
            raise InputError(
                f"{table.name}, line {(horizons >= 1).idxmin()}: a horizon counts days, from 1 for the day "
                "ahead."
            )
        for horizon, cells in table.cells.drop(columns="horizon").groupby(horizons):
            groups.setdefault(horizon, []).append(replace(table, cells=cells))
    return groups


def _rows(parsed: ParsedTable, settings: CustomModel) -> pd.DataFrame:
    rows = parsed.rows
    if "load" not in rows:
        raise InputError(
            f"{parsed.name} seems to hold weather. Name the column of load forecasts with the model's key "
            "`column`."
        )
    if rows["time"].dt.tz is None and parsed.zone not in (None, clock.STANDARD, settings.timezone):
        zone = clock.zone_named(str(parsed.zone))
        rows = rows.assign(time=clock.localise(rows["time"], zone, rows["second"].to_numpy()))
    rows = rows.assign(series=rows["series"].mask(rows["series"] == "")).dropna(subset="time")
    others = [name for column in rows.columns.difference(_KEPT) for name in parsed.sources.get(column, ())]
    if others:
        parsed.notes.append(f"left out: {quoted_list(others)}")
    return rows.filter(_KEPT).rename(columns={"load": settings.column or "forecast"})


def _reworded(note: str) -> str:
    """The reader's note, or warning, without what is true only of load files."""
    text = note.partition(" (not known as load")[0].replace("load from", "forecasts from")
    return type(note)(_with_keys(text))


def _with_keys(text: str) -> str:
    return re.sub(r"--[a-z-]+", lambda flag: f"`{_KEYS_BY_FLAG.get(flag[0], flag[0])}`", text)
