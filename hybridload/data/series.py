"""One series, ready to be planned: its tables as they were read, and its dataset."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from hybridload.config import Experiment
from hybridload.data.dataset import Dataset, build_dataset, fingerprint
from hybridload.data.sources import archive_of, only_series
from hybridload.errors import InputError, suggestion
from hybridload.files.clock import zone_named
from hybridload.runs.description import DataDescription

_READ_BY_MODELS = ("country", "timezone", "latitude", "longitude", "weather_at_end")
# A key of a frame's `attrs`: the reader's notes on the weather that a forecast was given, by its name.
ON_GIVEN_WEATHER = "notes_on_given_weather"


@dataclass(frozen=True)
class LoadSeries:
    name: str  # "" where the data has no series column
    frame: pd.DataFrame  # its tidy table
    archive: pd.DataFrame | None  # the weather archive
    dataset: Dataset

    @property
    def data_name(self) -> str:
        return self.frame.attrs.get("name", "the data")

    @property
    def title(self) -> str:
        """How messages name it."""
        return f"{self.data_name} {self.name}".strip()

    @property
    def tables(self) -> list[pd.DataFrame]:
        return [self.frame] if self.archive is None else [self.frame, self.archive]

    @property
    def reader_notes(self) -> dict[str, dict[Hashable, Any]]:
        """The reader's `notes` and `warnings` on each thing that it read, by what messages call that."""
        is_named = self.data_name not in ("data", "the data")
        found = {f"the data '{self.data_name}'" if is_named else "the data": self.frame.attrs}
        found |= self.frame.attrs.get(ON_GIVEN_WEATHER, {})
        if self.archive is not None:
            found["weather_archive"] = self.archive.attrs
        return found

    def describe(self) -> DataDescription:
        measured = self.frame.loc[self.frame["load"].notna(), "time"]
        description = DataDescription(
            name=self.data_name,
            simulated=any(table.attrs.get("simulated") for table in self.tables),
            fingerprint=fingerprint(self.frame),
            first=measured.min().isoformat(),
            last=measured.max().isoformat(),
            step_minutes=self.dataset.curves.step,
            timezone=self.dataset.timezone,
            country=self.dataset.country,
            columns=sorted({*self.dataset.curves.values, *self.dataset.inputs}),
            series=[self.name] if self.name else [],
            attributes=attributes_of(self.frame),
        )
        if self.archive is None:
            return description
        return description.model_copy(update={"archive_fingerprint": fingerprint(self.archive)})


def attributes_of(frame: pd.DataFrame) -> dict[str, Any]:
    """What a forecast takes from a tidy table and a CSV file would lose: `attrs`, and its times' `zone`."""
    attributes = {key: frame.attrs[key] for key in _READ_BY_MODELS if frame.attrs.get(key) is not None}
    zone = frame["time"].dt.tz
    if zone:
        with suppress(InputError):  # some libraries' zones have no name to be found by
            attributes["zone"] = zone_named(str(zone))
    # As JSON holds them: a user may have set a NumPy number, or a zone that is not text.
    plain = {"latitude": float, "longitude": float, "weather_at_end": bool}
    return {key: plain.get(key, str)(value) for key, value in attributes.items()}


def prepare_series(
    frame: pd.DataFrame, experiment: Experiment, archive: pd.DataFrame | None = None
) -> LoadSeries:
    """Clean the one series of a tidy table that the experiment tests, and give it its calendar and inputs."""
    for column in experiment.inputs:
        if column in experiment.used_inputs and column not in frame:
            where = frame.attrs.get("name", "the data")
            raise InputError(f"inputs: {where} has no column '{column}'. {suggestion(column, frame.columns)}")
    name, rows = only_series(frame, experiment)
    dataset = build_dataset(rows, experiment, archive_of(archive, name))
    return LoadSeries(name, rows, archive, replace(dataset, series=name))
