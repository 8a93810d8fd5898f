"""One series, folded, cleaned and given its calendar: all that a backtest reads."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.data.calendar import Calendar, build_calendar
from hybridload.data.cleaning import PLAUSIBLE, CleanLoad, clean_load, clean_weather
from hybridload.data.curves import Curves, to_curves
from hybridload.errors import InputError
from hybridload.storage import FRANCE

USABLE_SHARE = 0.75


@dataclass(frozen=True)
class Dataset:
    curves: Curves
    load: CleanLoad
    weather: dict[str, np.ndarray]  # cleaned weather columns, each (D, S)
    measured: dict[str, np.ndarray]  # for load and each weather column, (D,): the day is mostly unrepaired
    calendar: Calendar
    country: str | None

    @property
    def timezone(self) -> str | None:
        zone = self.curves.intervals["time"].dt.tz
        return str(zone) if zone else None

    def row(self, day: object) -> int:
        return int((np.datetime64(str(day), "D") - self.curves.days[0]).astype(int))

    def actual(self) -> np.ndarray:
        """Load (D, S), NaN wherever it was repaired."""
        return np.where(self.load.faults == 0, self.curves.values["load"], np.nan)


def build_dataset(frame: pd.DataFrame, experiment: Experiment) -> Dataset:
    """Prepare the tidy table of one series."""
    curves = to_curves(frame, experiment.step_minutes)
    load = clean_load(curves)
    weather, repaired = {}, {"load": load.faults > 0}
    for column in PLAUSIBLE.keys() & curves.values.keys():
        values, missing = clean_weather(curves, column)
        if missing[curves.occurrences > 0].all():
            low, high = PLAUSIBLE[column]
            raise InputError(
                f"{frame.attrs.get('name', 'the data')}: no {column} lies between {low} and {high}; "
                "use `hybridload data import` to convert its unit."
            )
        weather[column], repaired[column] = values, missing
    country = experiment.country or frame.attrs.get("country")
    zone = frame["time"].dt.tz
    timezone = str(zone) if zone else experiment.timezone or frame.attrs.get("timezone")
    return Dataset(
        curves=curves,
        load=load,
        weather=weather,
        measured={column: mask.mean(axis=1) <= 1 - USABLE_SHARE for column, mask in repaired.items()},
        calendar=build_calendar(curves.days, experiment.calendar, country, timezone, curves.holiday),
        country=country,
    )


def read_frame(experiment: Experiment) -> pd.DataFrame:
    """The experiment's tidy table: its files, else its simulation, else the downloaded French files."""
    if experiment.data is None and experiment.simulation:
        from hybridload.data.simulator import simulate

        return simulate(experiment.simulation)
    from hybridload.files import read_data

    if experiment.data is None and not (experiment.paper_figures and FRANCE.is_dir()):
        hint = ", or run `hybridload data download france`" if experiment.paper_figures else ""
        raise InputError(f"'{experiment.name}' names no data. Pass --data PATH{hint}.")
    return read_data(experiment.data or FRANCE, experiment.timezone)


def fingerprint(frame: pd.DataFrame) -> str:
    """A digest of the table's times and values, whatever file they came from."""
    digest = hashlib.sha256(str(frame["time"].dt.tz).encode())
    for column in sorted(frame.columns):
        values = frame[column].dt.as_unit("s") if column == "time" else frame[column]
        digest.update(column.encode() + pd.util.hash_pandas_object(values, index=False).to_numpy().tobytes())
    return digest.hexdigest()[:16]
