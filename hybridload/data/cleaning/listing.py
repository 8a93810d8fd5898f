"""The table of repairs that a run stores and its report shows."""

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.data.calendar import build_calendar
from hybridload.data.cleaning.faults import CleanLoad, Fault
from hybridload.data.cleaning.load import clean_load
from hybridload.data.cleaning.user_declarations import declared_of
from hybridload.data.curves import Curves
from hybridload.inputs import WEATHER


def find_faults(curves: Curves, country: str | None = None) -> pd.DataFrame:
    """The repairs that a backtest would make if it were told nothing but the data and its country."""
    experiment = Experiment()
    calendar = build_calendar(curves.days, experiment.calendar, country, flagged=curves.holiday)
    return list_repairs(curves, clean_load(curves, declared_of(curves, calendar, experiment)))


def list_repairs(curves: Curves, load: CleanLoad) -> pd.DataFrame:
    """One row per run of faulty intervals: start, end (exclusive), column, kind and intervals."""
    has_load = curves.intervals["load"].notna().to_numpy()
    measured = np.flatnonzero(has_load)
    inside = slice(measured[0], measured[-1] + 1)

    load_faults = load.faults.ravel()[curves.cells]
    faults = {"load": np.where((load_faults == Fault.NONE) & ~has_load, Fault.GAP, load_faults)}
    for name, kind in WEATHER.items():
        if name in curves.values:
            values = curves.values[name].ravel()[curves.cells]
            faults[name] = np.select([np.isnan(values), ~kind.admits(values)], [Fault.GAP, Fault.SPIKE])

    times = curves.intervals["time"].array[inside]
    parts = [_runs(times, kinds[inside], column, curves.step) for column, kinds in faults.items()]
    return pd.concat(parts, ignore_index=True)


def _runs(times: pd.arrays.DatetimeArray, kinds: np.ndarray, column: str, step: int) -> pd.DataFrame:
    starts = np.flatnonzero(np.r_[True, kinds[1:] != kinds[:-1]])
    lengths = np.diff(np.r_[starts, len(kinds)])
    faulty = kinds[starts] != Fault.NONE
    starts = starts[faulty]
    lengths = lengths[faulty]
    return pd.DataFrame(
        {
            "start": times[starts],
            "end": times[starts + lengths - 1] + pd.Timedelta(minutes=step),
            "column": column,
            "kind": pd.array([Fault(kind).label for kind in kinds[starts]], dtype="str"),
            "intervals": lengths,
        }
    )
