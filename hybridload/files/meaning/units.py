"""Units of load and weather, from the user, the column's name, the title or the publisher."""

import re

import pandas as pd

from hybridload.errors import InputError, suggestion
from hybridload.files.meaning.columns import words
from hybridload.files.options import LOAD_UNITS

_BY_FOLDED = {unit.lower(): unit for unit in LOAD_UNITS}
_LOAD_UNIT = re.compile(
    r"(?<!万)(?:(?<![A-Za-z])(?i:[kmg]wh?)|[kMG]Wh?|(?<=[(\[_])(?i:wh?)(?=[)\]]|$))(/h)?(?![A-Za-z])"
)
_COLDEST, _HOTTEST = -70, 60


def load_unit(text: str) -> str | None:
    """The one unit of power or energy that `text` mentions."""
    found = {
        _BY_FOLDED[match[0].lower().removesuffix("h/h").removesuffix("/h")]
        for match in _LOAD_UNIT.finditer(text)
    }
    return found.pop() if len(found) == 1 else None


def given_unit(name: str | None) -> str | None:
    if name is not None and name.lower() not in _BY_FOLDED:
        raise InputError(f"Unknown unit '{name}'. {suggestion(name, LOAD_UNITS)}")
    return name and _BY_FOLDED[name.lower()]


def celsius(
    values: pd.Series, name: str, given: str | None, usual: str | None, notes: list[str]
) -> pd.Series:
    """Temperatures in °C. Without a stated unit, values that air cannot have in °C settle it."""
    stated = re.search(r"\b(?:deg ?)?([cfk])$|\b(cel|fah|kel)(?:sius|renheit|vin)|^tmp([cf])$", words(name))
    unit = given or (stated and next(filter(None, stated.groups()))[0].upper()) or usual
    if not unit:
        real = values[values.abs() < 900]  # 999 and its kin stand for missing
        unit = "K" if real.median() > 200 else "F" if real.quantile(0.95) > 50 else "C"
    if unit != "C" or not (given or stated or words(name).startswith("temperature")):
        notes.append(f"'{name}' is read as {'kelvin' if unit == 'K' else '°' + unit} (--temperature-unit)")
    degrees = {"C": values, "F": (values - 32) / 1.8, "K": values - 273.15}[unit]
    return _possible(degrees, _COLDEST, _HOTTEST, name, notes)


def percent(values: pd.Series, name: str, notes: list[str]) -> pd.Series:
    """Cloud cover in percent, from percent, oktas or a fraction."""
    if "%" not in name and (
        re.search("o[ck]ta", words(name)) or (1 < values.max() <= 9 and len(values) > 500)
    ):
        notes.append(f"'{name}' is read as oktas")
        values = values.mask(values == 9, 8) * 12.5  # 9: sky hidden
    elif "%" not in name and 0 < values.max() <= 1 and values.nunique() > 2:
        notes.append(f"'{name}' is read as a fraction")
        values = values * 100
    return _possible(values, 0, 101, name, notes).clip(upper=100)


def _possible(values: pd.Series, low: float, high: float, name: str, notes: list[str]) -> pd.Series:
    impossible = (values < low) | (values > high)
    if impossible.any():
        notes.append(f"impossible values of '{name}' are left out")
    return values.mask(impossible)
