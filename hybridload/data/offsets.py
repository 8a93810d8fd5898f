"""The weekly GAM's offset: a number for the part of the working year that a day lies in."""

import numpy as np
import pandas as pd

# Last day of each step of the French summer, as 100 * month + day.
FRENCH_SUMMER = (711, 725, 804, 818, 825, 831)


def french_offset(days: pd.DatetimeIndex) -> np.ndarray:
    """A stand-in for EDF's offset: -3 and -2 at Christmas, 0 in winter time, 1 to 7 in summer time."""
    # The last Sunday of a 31-day month is the latest one on or after the 25th.
    last_sunday = days - pd.to_timedelta((days.day_of_week + 1) % 7, unit="D")
    since = 100 * last_sunday.month + last_sunday.day
    summer_time = (since >= 325) & (since < 1025)
    date = 100 * days.month + days.day
    return np.where(summer_time, 1 + np.searchsorted(FRENCH_SUMMER, date), _year_end(days)).astype(float)


def general_offset(days: pd.DatetimeIndex, days_off: np.ndarray) -> np.ndarray:
    """For any grid: minus the week's holidays on working days, and lower still around the year's end.

    `days` is whole weeks from a Monday. The seasons are left to the GAM's week-of-year terms.
    """
    return _year_end(days) - np.repeat(days_off.reshape(-1, 7).sum(axis=1), 7).astype(float)


def _year_end(days: pd.DatetimeIndex) -> np.ndarray:
    date = 100 * days.month + days.day
    return np.select([(date >= 1223) | (date <= 102), (date >= 1219) | (date <= 105)], [-3, -2], 0)
