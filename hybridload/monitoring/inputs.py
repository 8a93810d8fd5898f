"""Check one series' inputs for the faults that cleaning cannot see, as each value looks plausible."""

import math
from collections.abc import Iterable

from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.monitoring.clock import slipped
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.readings import Readings, gaps_allowed, readings_of
from hybridload.monitoring.sensors import frozen, other_unit
from hybridload.monitoring.shifts import levels, shifted

PER_E_FOLD = 0.25  # by which thresholds rise when a fleet grows e times, so that its false flags do not


def check_inputs(
    readings: Readings, series: str = "", fleet: int = 1, known: Iterable[Flag] = ()
) -> list[Flag]:
    """At most one flag a column. Those `known` from the night before stay while their fault lasts."""
    strictness = 1 + PER_E_FOLD * math.log(max(fleet, 1))
    earlier = {(flag.column, flag.check): flag for flag in known if flag.kind == "input"}
    found: dict[str, Flag | None] = {}
    with gaps_allowed():
        for column in readings.values:
            found[column] = frozen(readings, column) or other_unit(
                readings, column, earlier.get((column, "unit"))
            )
        found["load"] = found["load"] or slipped(readings, earlier.get(("load", "clock")), strictness)
        for level in levels(readings):
            before = earlier.get((level.column, level.check))
            # Faulty weather makes sound load look shifted.
            explained = level.column == "load" and any(found.values()) and not before
            if not found[level.column] and not explained:
                found[level.column] = shifted(readings, level, before, strictness)
    return [flag if flag in earlier.values() else flag.of_series(series) for flag in found.values() if flag]


def input_flags(
    dataset: Dataset, experiment: Experiment, series: str = "", fleet: int = 1, known: Iterable[Flag] = ()
) -> list[Flag]:
    """`check_inputs` of the load and of the weather that the experiment uses."""
    readings = readings_of(dataset.curves, dataset.calendar, set(experiment.used_inputs))
    return check_inputs(readings, series, fleet, known)


def input_warnings(dataset: Dataset, experiment: Experiment, series: str = "", fleet: int = 1) -> list[str]:
    """What a forecast should say of its inputs."""
    flags = input_flags(dataset, experiment, series, fleet)
    return [f"Suspect input: {f.message}" for f in flags if not f.is_among(experiment.schedule.acknowledged)]
