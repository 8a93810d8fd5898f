"""The month of fasting, which moves load from the evening to the hours before dawn."""

import datetime as dt

import numpy as np
from hijridate import Gregorian, Hijri

RAMADAN = 9  # of the Hijri months
SIGHTING_DAYS = 3  # countries see the new moon, and begin their days off, up to this far from Mecca's date
# The Umm al-Qura calendar is tabulated between these days.
FIRST_KNOWN = dt.date(1926, 1, 1)
LAST_KNOWN = dt.date(2076, 1, 1)


def ramadan_days(days: np.ndarray, listed_eid: np.ndarray, own_holiday: np.ndarray) -> np.ndarray:
    """Which of the consecutive `days` lie in Ramadan, in a calendar that keeps Eid al-Fitr.

    The month ends where the holidays package's flags, `listed_eid`, put Eid. The user's `own_holiday` flags
    may end before Eid, so with those alone the month counts if they held Eid the year before.
    """
    fasting = np.zeros(len(days), bool)
    listed = days[listed_eid]
    first, last = (min(max(day.item(), FIRST_KNOWN), LAST_KNOWN) for day in days[[0, -1]])
    for year in range(_hijri_year(first), _hijri_year(last) + 1):
        eid = _eid(year)
        sighted = listed[np.abs(listed - eid) <= SIGHTING_DAYS]
        if len(sighted):
            eid = sighted[0]
        elif _eid(year - 1) not in days[own_holiday]:
            continue
        length = Hijri(year, RAMADAN, 1).month_length()
        fasting |= (days >= eid - length) & (days < eid)
    return fasting


def _hijri_year(day: dt.date) -> int:
    return Gregorian.fromdate(day).to_hijri().year


def _eid(year: int) -> np.datetime64:
    return np.datetime64(Hijri(year, RAMADAN + 1, 1).to_gregorian().isoformat())
