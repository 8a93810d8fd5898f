"""Holidays and other columns of yes and no, as people spell them."""

import contextlib

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files.cells.numbers import MISSING, parse_numbers
from hybridload.files.notes import WarningNote
from hybridload.files.text_type import TEXT

_YES = {"true", "t", "yes", "y", "oui", "ja", "si", "sí", "sim", "vrai", "wahr", "verdadero"}
_NO = {"false", "f", "no", "n", "non", "nein", "nee", "não", "faux", "falsch", "falso"}
_ORDINARY = (
    r"0*[.,]?0*|(no|not|non|kein|pas)[\W_].*|no[nt]?holiday|(normal|regular|ordinary|business)([\W_]?day)?"
    r"|work(ing)?([\W_]?day)?|week[\W_]?(day|end)|(mon|tues|wednes|thurs|fri|satur|sun)day"
    r"|werktag|arbeitstag|(jour )?ouvr(é|e|able)|laborable|feriale"
)
# Text that says yes, and not which holiday it is.
_NAMELESS = (
    r"[-+.,*\d ]*|x|h|((public|bank|national)[\W_]?)?holiday|(jour )?f[ée]ri[ée]|feiertag|festivo|feriado"
)
_FEW_DAYS = 14  # in fewer, most days may well be holidays


def _parse_holidays(cells: pd.Series, times: pd.Series, notes: list[str]) -> pd.Series:
    """Read yes and no. Other text, such as a holiday's name, is yes, unless most days carry it."""
    codes, distinct = pd.factorize(cells.astype(TEXT).fillna(""))
    text = pd.Series(distinct).str.strip().str.lower()
    holiday = ~(text.isin(MISSING | _NO) | text.str.fullmatch(f"(?:{_ORDINARY})")).to_numpy()
    if holiday.any() and times.max() - times.min() >= pd.Timedelta(days=_FEW_DAYS):
        share = np.bincount(codes) / len(codes)
        usual = int(share.argmax())
        plain_yes = text[usual] in _YES or text[usual][:1].isdigit()
        if holiday[usual] and share[usual] > 0.5 and not plain_yes:
            holiday = holiday & (np.arange(len(holiday)) != usual)
            notes.append(WarningNote(f"most days have '{distinct[usual]}' for holiday, so it is read as no"))
        if share[holiday].sum() > 0.25:
            notes.append(
                WarningNote(f"'{cells.name}' makes {share[holiday].sum():.0%} of the days a holiday")
            )
    return pd.Series(holiday[codes], index=cells.index)


def _parse_names(cells: pd.Series, holiday: pd.Series) -> pd.Series:
    """The text of the cells that are a `holiday` and say which one, and NaN elsewhere."""
    text = cells[holiday.to_numpy()].astype(TEXT).str.strip().dropna()
    folded = text.str.lower()
    nameless = folded.isin(MISSING | _YES) | folded.str.fullmatch(f"(?:{_NAMELESS})")
    names = pd.Series(np.nan, cells.index, TEXT)
    names[text.index] = text.mask(nameless)
    return names


def holiday_columns(given: list[pd.Series], times: pd.Series, notes: list[str]) -> dict[str, pd.Series]:
    """`holiday` from the first of the `given` columns, and `holiday_name` from the last, if it has names."""
    holiday = _parse_holidays(given[0].reset_index(drop=True), times, notes)
    names = _parse_names(given[-1].reset_index(drop=True), holiday)
    columns = {"holiday": holiday, "holiday_name": names} if names.notna().any() else {"holiday": holiday}
    return {name: values.set_axis(times.index) for name, values in columns.items()}


def parse_other(cells: pd.Series, decimal: str | None = None, usual: str = ".") -> pd.Series:
    """Numbers, yes and no as float, and anything else as text, with NaN for blanks."""
    if not pd.api.types.is_datetime64_any_dtype(cells):
        with contextlib.suppress(InputError):
            return parse_numbers(cells, "", decimal, usual)
    text = cells.astype(TEXT).str.strip()
    folded = text.str.lower()
    if (folded.isna() | folded.isin(MISSING - {"m"} | _YES | _NO)).all():
        return folded.isin(_YES).astype("float64").where(folded.isin(_YES | _NO))
    return text.mask(text == "")
