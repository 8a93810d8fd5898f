"""A small simulated grid whose clocks change, and the cut of it that an origin knows."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

ZONE = ZoneInfo("Europe/Paris")
SPRING = "2021-03-28"  # 23 hours long
AUTUMN = "2021-10-31"  # 25 hours long


def zoned_grid(first="2021-08-01", end="2021-11-06", step="h"):
    time = pd.date_range(first, end, freq=step, tz=ZONE, inclusive="left", unit="us")
    random = np.random.default_rng(0)
    days = (time - time[0]) / pd.Timedelta(days=1)
    # The weather is the same in both passes of the repeated hour, as models get their mean.
    clock = (time.tz_localize(None) - pd.Timestamp(first)) / pd.Timedelta(days=1)
    temperature = 12 + 5 * np.sin(np.asarray(clock) / 2)
    load = 1000 + 150 * np.sin(2 * np.pi * np.asarray(days)) - 80 * (time.day_of_week > 4) - 9 * temperature
    return pd.DataFrame(
        {"time": time, "load": load + random.normal(0, 5, len(time)), "temperature": temperature}
    )


def cut(grid, known_until, day):
    """The rows before `known_until`, and those from then to the end of `day`."""
    start = pd.Timestamp(known_until, tz=ZONE)
    end = (pd.Timestamp(day) + pd.Timedelta(days=1)).tz_localize(ZONE)
    history = grid[grid["time"] < start]
    return history, grid[(grid["time"] >= start) & (grid["time"] < end)].drop(columns="load")
