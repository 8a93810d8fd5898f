"""From the holidays package's wording to one name for each holiday, the same in every year."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import holidays

SAME_HOLIDAY_DAYS = 7  # a day off that is named after a holiday lies no further from it


@dataclass(frozen=True)
class NamedDay:
    name: str  # empty for a day off that is only an exchange for a working weekend
    in_lieu: bool = False  # given in exchange for another day: nothing is celebrated on it


def named_days(table: holidays.HolidayBase, listed: Iterable[tuple[dt.date, str]]) -> dict[dt.date, NamedDay]:
    """One holiday for each day of `listed`, whose names are worded as in the package's English `table`."""
    entries = sorted({(day, *_plain_name(table, wording)) for day, wording in listed})
    celebrated = [(day, name) for day, name, in_lieu in entries if not in_lieu]
    choices: dict[dt.date, list[NamedDay]] = {}
    for day, name, in_lieu in entries:
        nearby = {other for when, other in celebrated if abs((when - day).days) <= SAME_HOLIDAY_DAYS}
        if name and name not in nearby:  # the holiday itself was moved to this day
            choices.setdefault(day, []).append(NamedDay(name))
        else:
            choices.setdefault(day, []).append(NamedDay(name, in_lieu))

    lengths = Counter((day.year, name) for day, name in celebrated)
    return {
        # Of two holidays on one day, the one that lasts longer says more about its load.
        day: min(named, key=lambda each: (each.in_lieu, -lengths[day.year, each.name], each.name))
        for day, named in choices.items()
    }


def _plain_name(table: holidays.HolidayBase, wording: str) -> tuple[str, bool]:
    """The name without additions such as "(observed)" and "(estimated)", and whether it is a day in lieu."""
    if _inside(table, "substituted_label", wording):
        return "", True
    observed = _inside(table, "observed_estimated_label", wording) or _inside(
        table, "observed_label", wording
    )
    name = observed or wording
    return _inside(table, "estimated_label", name) or name, bool(observed)


def _inside(table: holidays.HolidayBase, label: str, wording: str) -> str:
    """What stands for the %s of one of the country's labels, such as "%s (observed)". Empty if it differs."""
    pattern = table.tr(getattr(table, label, "%s"))
    if pattern == "%s":
        return ""
    found = re.fullmatch(re.escape(pattern).replace("%s", "(.+)"), wording)
    return found[1] if found else ""
