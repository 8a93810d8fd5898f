"""Units that files leave unstated, settled over all files at once: a winter month in °F passes for °C."""

from collections import defaultdict

import numpy as np
import pandas as pd

from hybridload.files import clock
from hybridload.files.meaning import weather_units
from hybridload.files.meaning.part import Part
from hybridload.inputs import FAHRENHEIT, WEATHER_COLUMNS


def settle_units(parts: list[Part], frame: pd.DataFrame | None = None) -> None:
    """Convert the parts' weather of unstated unit, in place. `frame` is the load that it will join."""
    for role in WEATHER_COLUMNS:
        alike: dict[tuple[str, frozenset[str]], list[Part]] = defaultdict(list)
        for part in parts:
            if role in part.unstated:
                alike[part.unstated.pop(role), frozenset(part.rows["series"].unique())].append(part)
        for (name, _), group in alike.items():
            for station in [[part] for part in group] if _side_by_side(group) else [group]:
                _settle(station, role, name, frame)


def _settle(parts: list[Part], role: str, name: str, frame: pd.DataFrame | None) -> None:
    values = pd.concat([part.rows[role] for part in parts], ignore_index=True)
    around = [_fahrenheit_air(part, role, frame) for part in parts]
    beside = None if any(air is None for air in around) else pd.concat(around, ignore_index=True)
    unit = weather_units.inferred_unit(role, values, name, beside, parts[0].notes)
    for part in parts:
        ours = weather_units.converted(part.rows[role], unit, clock.instants(part.rows["time"]))
        part.rows[role], part.units[role] = weather_units.possible(role, ours, name, part.notes), unit


def _side_by_side(parts: list[Part]) -> bool:
    """Files that cover the same times are different stations, unless they are different issues."""
    if len(parts) < 2 or all("issued_at" in part.rows for part in parts):
        return False
    times = np.concatenate([clock.distinct(clock.instants(part.rows["time"])) for part in parts])
    return len(times) > 1.4 * len(np.unique(times))


def _fahrenheit_air(part: Part, role: str, frame: pd.DataFrame | None) -> pd.Series | None:
    """The temperature at the part's rows, if the part's own or the frame's came in °F."""
    if role != "temperature" and "temperature" in part.units:
        return part.rows["temperature"] if part.units["temperature"] is FAHRENHEIT else None
    if frame is None or frame.attrs.get("temperature_unit") != "F" or "temperature" not in frame:
        return None
    by_day = frame["temperature"].groupby(clock.instants(frame["time"]).astype("datetime64[D]")).median()
    by_day = by_day.dropna()
    if by_day.empty:
        return None
    days, times = clock.instants(by_day.index.to_series()), clock.instants(part.rows["time"])
    return pd.Series(np.interp(times.astype(np.int64), days.astype(np.int64), by_day.to_numpy()))
