"""What the user has said about a series that bears on whether a reading is true."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.config.outages import Outage, outages_of
from hybridload.data.calendar import Calendar
from hybridload.data.column_versions import NEVER
from hybridload.data.curves import Curves
from hybridload.data.origins import origins_of, update_origins
from hybridload.errors import InputError
from hybridload.inputs import WEATHER

USUAL_INPUT_DAYS = 364  # so that a shutdown of months is still not the input's usual state
UNUSUAL_DEVIATIONS = 4  # median absolute ones. For a flag that is none, so any change from the usual counts
REBOUND_MINUTES = 120  # load catches up after an event, so the event explains these too


@dataclass(frozen=True)
class UserDeclarations:
    announced: np.ndarray  # (D, S): a special day, or one of the user's inputs is out of the ordinary
    holiday: np.ndarray  # (D,): a holiday or a bridge day
    outage: np.ndarray  # (D, S): the load is not to be learned from or scored
    gaps_only: bool  # no reading is to be doubted


def declared_of(
    curves: Curves, calendar: Calendar, experiment: Experiment, series: str = ""
) -> UserDeclarations:
    """What the experiment and the calendar say of each slot of one series."""
    announced = np.repeat(calendar.special[:, None] != "", curves.slots, axis=1)
    for name in experiment.used_inputs:
        if name not in WEATHER and name in curves.values:
            announced |= _out_of_the_ordinary(curves, name, experiment)
    outage = np.zeros(announced.shape, bool)
    for each in outages_of(experiment.outages, series):
        outage |= slots_in(each, curves)
    return UserDeclarations(
        announced=announced,
        holiday=calendar.holiday | calendar.bridge,
        outage=outage,
        gaps_only=experiment.cleaning == "gaps",
    )


def slots_in(outage: Outage, curves: Curves) -> np.ndarray:
    """(D, S): the slots that an outage covers, wholly or in part."""
    times = curves.intervals["time"]
    start, after = (pd.Timestamp(moment) for moment in outage.bounds)
    if start.tz is None:
        times = times.dt.tz_localize(None)
    elif times.dt.tz is None:
        raise InputError(f"outages: {outage} has a time zone and the load has none. Use the load's clock.")
    covered = (times + pd.Timedelta(minutes=curves.step) > start) & (times < after)
    return curves.fold(covered.to_numpy(float)) > 0


def _out_of_the_ordinary(curves: Curves, name: str, experiment: Experiment) -> np.ndarray:
    """(D, S): the input is, or just was, far from its median for that time on earlier days."""
    # A reading's first origin has to judge it as its last does, so later versions of the input do not count.
    if experiment.used_inputs[name].known == "past":
        cutoffs = _first_seen(curves, experiment)
    else:
        cutoffs = origins_of(curves, experiment).of_lead(1, len(curves.days))
    values = pd.DataFrame(curves.fold(curves.as_of(name, cutoffs)))
    deviation = (values - _earlier_median(values)).abs()
    unusual = (deviation > UNUSUAL_DEVIATIONS * _earlier_median(deviation)).to_numpy().ravel()
    lately = np.convolve(unusual, np.ones(REBOUND_MINUTES // curves.step + 1))[: unusual.size]
    return lately.reshape(values.shape) > 0


def _first_seen(curves: Curves, experiment: Experiment) -> np.ndarray:
    """(D, S): the instant of the first origin that sees a slot's load, or any later slot's."""
    published = curves.ends.ravel() + int(experiment.load_delay.total_seconds())
    if versions := curves.versions.get("load"):
        first_issued = np.full(published.shape, NEVER)
        np.minimum.at(first_issued, curves.cells[versions.interval], versions.issued)
        published = np.maximum(published, first_issued)
    published = np.minimum.accumulate(published[::-1])[::-1]
    origins = origins_of(curves, experiment).instant
    if not (experiment.issue_time or experiment.load_delay):  # intraday models have an origin at noon too
        origins = np.union1d(origins, curves.ends[:, curves.slots // 2 - 1])
    for updates in update_origins(curves, experiment):
        origins = np.union1d(origins, updates.instant)
    return np.r_[origins, NEVER - 1][np.searchsorted(origins, published)].reshape(curves.ends.shape)


def _earlier_median(values: pd.DataFrame) -> pd.DataFrame:
    return values.rolling(USUAL_INPUT_DAYS, min_periods=1).median().shift()
