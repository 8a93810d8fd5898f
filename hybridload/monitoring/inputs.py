"""Check one series' inputs for the faults that cleaning cannot see, as each value looks plausible."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.config.experiment import CalendarSettings
from hybridload.data.calendar import build_calendar
from hybridload.data.curves import Curves
from hybridload.data.dataset import Dataset
from hybridload.monitoring.clock_slips import slipped
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.raw_inputs import RawInputs, raw_inputs_of
from hybridload.monitoring.sensors import frozen, other_unit
from hybridload.monitoring.shifts import shifted

PER_E_FOLD = 0.15  # by which thresholds rise when a fleet grows e times, so that its false flags do not


def check_inputs(
    readings: RawInputs, series: str = "", fleet: int = 1, known: Iterable[Flag] = ()
) -> list[Flag]:
    """At most one flag a column. Those `known` from the night before stay while their fault lasts."""
    strictness = 1 + PER_E_FOLD * math.log(max(fleet, 1))
    earlier = {(flag.column, flag.check): flag for flag in known if flag.kind == "input"}
    found: dict[str, Flag | None] = {}
    with np.errstate(all="ignore"):
        for column in readings.values:
            unit = other_unit(readings, column, earlier.get((column, "unit")))
            shift = earlier.get((column, "shift"))
            if unit and shift and unit.since <= shift.since:
                unit = None  # it is the same fault, which keeps its flag and any acknowledgement
            found[column] = frozen(readings, column) or unit
        found["load"] = found["load"] or slipped(readings, earlier.get(("load", "clock")), strictness)
        faulty = [column for column, flag in found.items() if flag]
        found |= shifted(readings, earlier.values(), faulty, strictness)
    return [flag if flag in earlier.values() else flag.of_series(series) for flag in found.values() if flag]


def check_table(curves: Curves, table: pd.DataFrame, fleet: int = 1) -> list[Flag]:
    """`check_inputs` with no experiment: the calendar is what the series' tidy `table` says of itself."""
    zone = table["time"].dt.tz or table.attrs.get("timezone")
    place = table.attrs.get("country"), str(zone) if zone else None
    calendar = build_calendar(curves.days, CalendarSettings(), *place, curves.holiday)
    return check_inputs(raw_inputs_of(curves, calendar), fleet=fleet)


def input_warnings(dataset: Dataset, experiment: Experiment, series: str = "", fleet: int = 1) -> list[str]:
    """What a forecast should say of its inputs."""
    readings = raw_inputs_of(dataset.curves, dataset.calendar, set(experiment.used_inputs))
    flags = check_inputs(readings, series, fleet)
    return [f"Suspect input: {f.message}" for f in flags if not f.is_among(experiment.schedule.acknowledged)]
