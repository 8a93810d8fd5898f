"""Dates in an experiment, in any spelling that can mean only one day."""

import re
from typing import Any

from hybridload.config.date_text import possible_days
from hybridload.errors import InputError


def with_iso_dates(settings: dict[str, Any], where: str) -> dict[str, Any]:
    """The settings with their dates as YYYY-MM-DD."""
    plain = settings | {
        key: _iso(settings[key], f"{where}: {key}") for key in ("start", "end") if key in settings
    }
    if isinstance(calendar := settings.get("calendar"), dict):
        lists = {key: calendar[key] for key in ("holidays", "special_days") if key in calendar}
        plain["calendar"] = calendar | {
            key: _iso(value, f"{where}: calendar.{key}")
            for key, value in lists.items()
            if isinstance(value, dict | list | tuple)
        }
    return plain


def _iso(value: Any, where: str) -> Any:
    if isinstance(value, dict):
        return {key: _iso(item, where) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_iso(item, where) for item in value]
    if not isinstance(value, str | int) or re.match(r"\d{4}-\d\d-\d\d", str(value)):
        return value
    days = possible_days(str(value))
    if not days:
        raise InputError(f"{where}: '{value}' is not a date. Write it as YYYY-MM-DD, such as 2009-03-01.")
    if len(days) > 1:
        meanings = " or ".join(f"{day.day} {day:%B %Y}" for day in days)
        raise InputError(f"{where}: '{value}' could be {meanings}. Write {' or '.join(map(str, days))}.")
    return days[0].isoformat()
