"""Units that files leave unstated, settled over all files at once: a winter month in °F passes for °C."""

from collections import defaultdict

import numpy as np
import pandas as pd

from hybridload.files import clock
from hybridload.files.interpreting import weather_units
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.inputs import FAHRENHEIT, WEATHER_COLUMNS


def infer_weather_units(tables: list[ParsedTable], frame: pd.DataFrame | None = None) -> None:
    """Convert the parts' weather of unstated unit, in place. `frame` is the load that it will join."""
    for role in WEATHER_COLUMNS:
        alike: dict[tuple[str, frozenset[str]], list[ParsedTable]] = defaultdict(list)
        for table in tables:
            if role in table.unknown_units:
                alike[table.unknown_units.pop(role), frozenset(table.rows["series"].unique())].append(table)
        for (name, _), group in alike.items():
            for station in [[table] for table in group] if _side_by_side(group) else [group]:
                _settle(station, role, name, frame)


def wind_unit_of(tables: list[ParsedTable]) -> dict[str, str]:
    """The attribute that keeps a wind's unit, if it is not ours: one day's forecast cannot give it away."""
    units = {table.units["wind_speed"].name for table in tables if "wind_speed" in table.units}
    return {"wind_speed_unit": units.pop()} if len(units) == 1 and units != {"m/s"} else {}


def _settle(tables: list[ParsedTable], role: str, name: str, frame: pd.DataFrame | None) -> None:
    values = pd.concat([table.rows[role] for table in tables], ignore_index=True)
    around = [_fahrenheit_air(table, role, frame) for table in tables]
    beside = None if any(air is None for air in around) else pd.concat(around, ignore_index=True)
    earlier = None if frame is None else frame.attrs.get("wind_speed_unit")
    unit = weather_units.inferred_unit(role, values, name, beside, tables[0].notes, earlier)
    for table in tables:
        ours = weather_units.converted(table.rows[role], unit, clock.instants(table.rows["time"]))
        table.rows[role] = weather_units.without_impossible(role, ours, name, table.notes)
        table.units[role] = unit


def _side_by_side(tables: list[ParsedTable]) -> bool:
    """Files that cover the same times are different stations, unless they are different issues."""
    if len(tables) < 2 or all("issued_at" in table.rows for table in tables):
        return False
    times = np.concatenate([clock.distinct(clock.instants(table.rows["time"])) for table in tables])
    return len(times) > 1.4 * len(np.unique(times))


def _fahrenheit_air(table: ParsedTable, role: str, frame: pd.DataFrame | None) -> pd.Series | None:
    """The temperature at the part's rows, if the part's own or the frame's came in °F."""
    if role != "temperature" and "temperature" in table.units:
        return table.rows["temperature"] if table.units["temperature"] is FAHRENHEIT else None
    if frame is None or frame.attrs.get("temperature_unit") != "F" or "temperature" not in frame:
        return None
    by_day = frame["temperature"].groupby(clock.instants(frame["time"]).astype("datetime64[D]")).median()
    by_day = by_day.dropna()
    if by_day.empty:
        return None
    days = clock.instants(by_day.index.to_series())
    times = clock.instants(table.rows["time"])
    return pd.Series(np.interp(times.astype(np.int64), days.astype(np.int64), by_day.to_numpy()))
