"""From a calendar's wording to one name for each holiday, the same in every year."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields

import holidays

SAME_HOLIDAY_DAYS = 7  # a day off that is named after a holiday lies no further from it


@dataclass(frozen=True)
class NamedDay:
    name: str  # empty for a day off that is only an exchange for a working weekend
    in_lieu: bool = False  # given in exchange for another day: nothing is celebrated on it


@dataclass(frozen=True)
class HolidayWording:
    """How a calendar marks days in lieu and uncertain dates. These are the holidays package's usual words."""

    observed_label: str = "%s (observed)"
    estimated_label: str = "%s (estimated)"
    observed_estimated_label: str = "%s (observed, estimated)"
    substituted_label: str = "Day off (substituted from %s)"

    def read(self, text: str) -> NamedDay:
        if _inside(self.substituted_label, text):
            return NamedDay("", in_lieu=True)
        observed = _inside(self.observed_estimated_label, text) or _inside(self.observed_label, text)
        name = observed or text
        return NamedDay(_inside(self.estimated_label, name) or name, in_lieu=bool(observed))


def wording_of(table: holidays.HolidayBase) -> HolidayWording:
    """A country's own words, such as "Alternative holiday for %s", in the language of its `table`."""
    labels = [field.name for field in fields(HolidayWording) if hasattr(table, field.name)]
    return HolidayWording(**{label: table.tr(getattr(table, label)) for label in labels})


def named_days(
    listed: Iterable[tuple[dt.date, str]], wording: HolidayWording, days_ahead: int = SAME_HOLIDAY_DAYS
) -> dict[dt.date, NamedDay]:
    """One holiday for each day of `listed`. No day's answer depends on more than `days_ahead` later days."""
    by_day: dict[dt.date, set[NamedDay]] = {}
    for day, text in listed:
        by_day.setdefault(day, set()).update(wording.read(part.strip()) for part in text.split(";"))
    chosen = {}
    for day, named in by_day.items():
        around = [day + dt.timedelta(later) for later in range(-SAME_HOLIDAY_DAYS, days_ahead + 1)]
        celebrated = [each.name for when in around for each in by_day.get(when, ()) if not each.in_lieu]
        chosen[day] = _main_holiday(named, celebrated)
    return chosen


def _main_holiday(named: set[NamedDay], celebrated: list[str]) -> NamedDay:
    """Of one day's holidays, the one that says most of its load. `celebrated` names the nearby days."""
    # An observed holiday whose own day is not listed was moved there, and so is the holiday itself.
    choices = [NamedDay(each.name) if each.name and each.name not in celebrated else each for each in named]
    return min(choices, key=lambda each: (each.in_lieu, -celebrated.count(each.name), each.name))


def _inside(label: str, text: str) -> str:
    """What stands in `text` for the %s of a label such as "%s (observed)". Empty if it has no such label."""
    if label == "%s":
        return ""
    found = re.fullmatch(re.escape(label).replace("%s", "(.+)"), text, re.IGNORECASE)
    return found[1] if found else ""
