"""Weather in our units: from what the user, the column's name or the publisher says, else by its values."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hybridload.errors import InputError, suggestion
from hybridload.files.interpreting.column_names import words
from hybridload.files.notes import WarningNote
from hybridload.files.options import split_multiple
from hybridload.inputs import FAHRENHEIT, OKTAS, WEATHER, WEATHER_COLUMNS, Input, Unit, weather_of

_WINDIEST_MEAN = 9  # m/s over years; the windiest towns have about 8
_STORM = 70  # m/s, divided by the root of the count of readings: a day's mean may reach 23, a month's 12
_TENTHS = r"(?<![\d.])0[.,]1(?!\d)|1/10\b|tenths"


def input_of(role: str) -> Input:
    each = weather_of(role)
    assert each
    return each


def given_unit(role: str, text: str) -> Unit:
    """A unit as a user or a publisher's declaration spells it, such as `km/h` or `0.1C`."""
    each = input_of(role)
    multiple, name = split_multiple(text)
    unit = _mentioned(each, name or each.unit)
    if unit is None:
        known = [unit.name for unit in _units(each)]
        raise InputError(f"Unknown unit '{text}' of {each.words}. {suggestion(name, known)}")
    return _times(unit, multiple)


def stated_unit(role: str, name: str) -> Unit | None:
    """The unit in a column's name."""
    each = input_of(role)
    unit = _mentioned(each, name)
    if re.search(_TENTHS, name.lower()) and each.unit != "%":
        return _times(unit or _units(each)[0], 0.1)
    return unit


def inferred_unit(
    role: str,
    values: pd.Series,
    name: str,
    beside: pd.Series | None,
    notes: list[str],
    earlier_wind: str | None = None,
) -> Unit:
    """The unit that values give away, else ours. `beside` holds, in °C, temperatures that came in °F.

    `earlier_wind` is the unit that the data's own wind came in.
    """
    each = input_of(role)
    if each.name == "wind_speed" and (wind := _wind_unit(role, values, name, earlier_wind, notes)):
        return wind
    ours, *others = _units(each)
    unit = next((unit for unit in others if unit.evident and unit.evident(values)), ours)
    if (
        unit is ours
        and FAHRENHEIT in others
        and beside is not None
        and _also_fahrenheit(each, values, beside)
    ):
        unit = FAHRENHEIT
    if unit is not ours:
        notes.append(
            WarningNote(f"'{name}' states no unit, and its values look like {unit.name} ({option(role)})")
        )
    elif words(name) != words(role) and each.unit != "%":
        notes.append(WarningNote(f"'{name}' states no unit, and is taken as {unit.name} ({option(role)})"))
    return unit


def _wind_unit(role: str, values: pd.Series, name: str, earlier: str | None, notes: list[str]) -> Unit | None:
    """The unit of a wind that is probably not in m/s; None if nothing speaks against m/s."""
    is_ours = words(name) == words(role)
    if earlier and not is_ours:
        notes.append(
            WarningNote(f"'{name}' states no unit, and is taken as {earlier}, as the data's wind was")
        )
        return given_unit(role, earlier)
    speeds = values[input_of(role).admits(values) & ~values.isin([99, 99.9])]
    if speeds.empty or speeds.mean() <= _WINDIEST_MEAN + _STORM / np.sqrt(len(speeds)):
        return None
    is_aloft = re.search(r"(?<!\d)([3-9]\d|\d{3}) ?m\b", words(name))
    unit = given_unit(role, "m/s" if is_ours or is_aloft else "km/h")
    notes.append(
        WarningNote(
            f"'{name}' has a mean of {speeds.mean():.0f}, which is not plausible in m/s near the ground. "
            f"It is taken as {unit.name}; check it against km/h, knots and mph ({option(role)})"
        )
    )
    return unit


def option(role: str) -> str:
    name = input_of(role).name
    return "--temperature-unit" if name == "temperature" else f"--weather-unit {name}=UNIT"


def converted(values: pd.Series, unit: Unit, times: np.ndarray) -> pd.Series:
    """In our unit. `times` tell the step, over which some units are summed."""
    if unit is OKTAS:
        values = values.mask(values == 9, 8)  # the sky is hidden
    seconds = 3600.0 if unit.summed else 1.0
    if unit.summed and len(distinct := np.unique(times[~np.isnat(times)])) > 1:
        seconds = float(np.median(np.diff(distinct) / np.timedelta64(1, "s")))
    return (values - unit.zero) / (unit.per * seconds)


def without_impossible(role: str, values: pd.Series, name: str, notes: list[str]) -> pd.Series:
    """Without the values that cannot be, so that none is averaged or interpolated into sound ones."""
    each = input_of(role)
    impossible = values.notna() & ~each.admits(values)
    if impossible.sum() > 0.2 * values.count():
        share = impossible.sum() / values.count()
        notes.append(
            WarningNote(
                f"{share:.0%} of '{name}' is impossible and left out: is its unit right? ({option(role)})"
            )
        )
    elif impossible.any():
        notes.append(f"impossible values of '{name}' are left out")
    return values.mask(impossible).clip(upper=100 if each.unit == "%" else None)


def in_our_units(rows: pd.DataFrame, times: np.ndarray, notes: list[str]) -> dict[str, Unit]:
    """Convert a tidy frame's weather, in place, where its values give another unit away."""
    units: dict[str, Unit] = {}
    for role in (role for role in WEATHER_COLUMNS if role in rows):
        beside = rows["temperature"] if units.get("temperature") is FAHRENHEIT else None
        units[role] = inferred_unit(role, rows[role], role, beside, notes)
        rows[role] = converted(rows[role], units[role], times)
    return units


def _units(each: Input) -> tuple[Unit, ...]:
    return each.spelling.units or (Unit(each.unit, rf"\b{re.escape(words(each.unit))}$"),)


def _mentioned(each: Input, text: str) -> Unit | None:
    text = re.sub(_TENTHS, "", text).replace("%", " percent ")
    spelled = [words(piece) for piece in (*re.findall(r"[(\[](.*?)[)\]]", text), text)]
    return next((unit for piece in spelled for unit in _units(each) if re.search(unit.spelling, piece)), None)


def _times(unit: Unit, multiple: float) -> Unit:
    if multiple == 1:
        return unit
    return replace(unit, name=f"{multiple:g} {unit.name}", per=unit.per / multiple, zero=unit.zero / multiple)


def _also_fahrenheit(each: Input, values: pd.Series, air: pd.Series) -> bool:
    """A few winter days in °F pass for °C, unless they are held against the temperatures around them."""
    air = air.ffill().bfill()[values.notna()]
    values = values.dropna()
    if each is not WEATHER["temperature"]:  # a dew point never exceeds the temperature
        return bool((values > air + 2).mean() > 0.05)
    celsius = (values - FAHRENHEIT.zero) / FAHRENHEIT.per
    return bool((celsius - air).abs().median() < (values - air).abs().median())
