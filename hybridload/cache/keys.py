"""What a block's forecasts depend on: the data that it could see, its model's settings and its code."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import Block
from hybridload.backtest.plan import Plan
from hybridload.backtest.timeline import repeated_readings, visible_inputs
from hybridload.backtest.variants import ModelVariant
from hybridload.cache.code_digest import code_digest
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.input_variables import InputVariable, is_replayed
from hybridload.data.known_at_origin import revised_columns
from hybridload.data.origins import Origin, noon_of
from hybridload.errors import HybridloadError
from hybridload.models import registry
from hybridload.models.protocol import weather_rows
from hybridload.models.registry import ModelSpec

CALENDAR_AHEAD_DAYS = 14
# Any other setting counts for every model, so one that is added later errs on the safe side.
_NO_MODEL_READS = {
    *("name", "data", "simulation", "series", "totals", "models", "grid", "paper_figures", "schedule"),
    *("start", "end", "last_days", "years", "quantiles", "ensemble", "floor", "cap"),
    *("outages", "weather_archive", "weather_cost", "query", "deliver"),
    *("incumbent", "prices", "rank_by", "rank_days", "updates"),
}


def model_digests(variants: Mapping[str, ModelVariant]) -> dict[str, str]:
    """By label, a digest of each model's code as it is on disk now."""
    return {label: _code(each.model, each.experiment) for label, each in variants.items() if each.spec.code}


def edited_models(variants: Mapping[str, ModelVariant], digests: Mapping[str, str]) -> list[str]:
    """The models whose code has changed since `digests`: there is no telling which version a worker ran."""
    try:
        now = model_digests({label: variants[label] for label in digests})
    except HybridloadError:  # a file is gone, or no longer imports
        return list(digests)
    return [label for label in digests if now[label] != digests[label]]


class BlockKeys:
    """Keys for a plan's blocks. `digests` spares reading the code of the models that it names."""

    def __init__(self, plan: Plan, digests: Mapping[str, str] | None = None) -> None:
        self._plan = plan
        self._digests = digests or {}
        self._models: dict[str, str] = {}  # by label, its code and settings

    def of(self, block: Block) -> str:
        """It leaves out the block's first day, on which no forecast depends."""
        variant = self._plan.variants[block.label]
        if block.label not in self._models:
            code = self._digests.get(block.label) or _code(block.model, variant.experiment)
            self._models[block.label] = code + _settings(variant.spec, variant.experiment)
        model = self._models[block.label].encode()
        parts = [model, f"{block.last} {block.until}".encode(), *self._data.seen(block, variant)]
        return hashlib.sha256(b"\0".join(parts)).hexdigest()[:32]

    @cached_property
    def _data(self) -> "_DataDigests":
        return _DataDigests(self._plan.dataset)


def _code(model: str, experiment: Experiment) -> str:
    return code_digest(registry.resolve(model, experiment)[1]) + registry.fingerprint(model, experiment)


def _settings(spec: ModelSpec, experiment: Experiment) -> str:
    sections = {name for other in registry.known_models(experiment).values() for name in other.sections}
    settings = experiment.model_dump(exclude={"custom"})
    own = {key: settings[key] for key in settings.keys() - _NO_MODEL_READS - sections}
    # The calendar counts by its days, so a tariff day added at the end leaves earlier blocks alone.
    own["calendar"] = {**own["calendar"], "special_days": None, "holidays": None}
    own |= {key: settings[key] for key in spec.sections if key in settings}
    return json.dumps([spec.code, spec.kind, spec.reads, own], sort_keys=True, default=str)


class _PrefixDigests:
    """Digests of the first rows of some arrays, each at the cost of a few rows."""

    STRIDE = 64

    def __init__(self, *arrays: np.ndarray) -> None:
        self._rows = np.hstack([_as_bytes(array) for array in arrays])
        self._marks = [hashlib.sha256()]

    def digest(self, rows: int) -> bytes:
        mark = rows // self.STRIDE
        while len(self._marks) <= mark:
            self._marks.append(self._continued(len(self._marks) - 1, len(self._marks) * self.STRIDE))
        return self._continued(mark, rows).digest()

    def _continued(self, mark: int, rows: int) -> Any:
        digest = self._marks[mark].copy()
        digest.update(self._rows[mark * self.STRIDE : rows].tobytes())
        return digest


def _as_bytes(array: np.ndarray) -> np.ndarray:
    """(rows, bytes), whatever the width of the strings or the sign of a NaN."""
    if array.dtype.kind in "UO":
        array = pd.util.hash_array(array.astype(object))
    elif array.dtype.kind == "f":
        array = np.where(np.isnan(array), np.nan, array)
    return np.ascontiguousarray(array).reshape(len(array), -1).view(np.uint8)


class _DataDigests:
    """Digests of the parts of a dataset that `Timeline` reveals."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        curves = dataset.curves
        calendar = dataset.calendar
        declared = (dataset.declared.announced, dataset.declared.outage)
        self._raw = (curves.values["load"], curves.conflicts, curves.occurrences, *declared)
        self._load = _PrefixDigests(*self._raw, dataset.load.values, dataset.load.measured)
        self._repeated = repeated_readings(dataset)
        self._calendar = _PrefixDigests(
            dataset.sun, *(getattr(calendar, field.name) for field in fields(calendar))
        )
        self._inputs = {name: _PrefixDigests(t.values, t.measured) for name, t in dataset.inputs.items()}
        self._outlooks = {
            name: _outlook(variable)
            for name, variable in dataset.inputs.items()
            if variable.begun is not None
        }
        self._operator = None if dataset.operator is None else _PrefixDigests(curves.fold(dataset.operator))

    def seen(self, block: Block, variant: ModelVariant) -> list[bytes]:
        """All that the block's last origin could see, which holds all that the earlier ones could."""
        spec = variant.spec
        experiment = variant.experiment
        calendar = self.dataset.calendar
        slots = self.dataset.curves.slots
        origin = (
            noon_of(self.dataset.curves, block.last)
            if spec.kind == "intraday"
            else self.dataset.origins[block.last]
        )
        known = (block.until + 1) * slots if spec.kind == "oracle" else origin.known
        complete, part = divmod(known, slots)
        parts = [
            f"{slots} {self.dataset.timezone} {self.dataset.country}".encode(),
            self._load.digest(complete),
        ]
        if part:
            parts += [_as_bytes(values[complete, :part]).tobytes() for values in self._raw]
            parts.append(bytes([self.dataset.curves.occurrences[complete].max()]))
        if spec.own:
            cells = self.dataset.curves.cells
            readings = [load for at, load in self._repeated.items() if cells[at] < known]
            parts.append(f"{self.dataset.series} {readings}".encode())

        inputs = visible_inputs(self.dataset, spec.reads)
        for name, variable in inputs.items():
            parts += [name.encode(), *self._input(variable, block, experiment, origin)]
        if self._operator and "operator_forecast" in spec.reads:
            parts.append(self._operator.digest(block.last + 1))
        for name in revised_columns(self.dataset, experiment):
            if name == "load" or name in inputs:
                versions = self.dataset.curves.versions[name]
                known_then = (versions.issued <= origin.instant) & (versions.time < origin.instant)
                parts += [
                    each[known_then].tobytes() for each in (versions.time, versions.issued, versions.value)
                ]

        # Our models read the calendar to their last target; a user's may read on. Of those later days,
        # only the marked ones count, so that the calendar may grow by ordinary ones.
        ahead = slice(block.until + 1, block.until + 1 + (CALENDAR_AHEAD_DAYS if spec.own else 0))
        marks = np.where(
            calendar.holiday[ahead],
            np.char.add("holiday ", calendar.holiday_name[ahead]),
            calendar.special[ahead],
        )
        marked = [(day, str(mark)) for day, mark in enumerate(marks) if mark]
        return [*parts, self._calendar.digest(block.until + 1), str(marked).encode()]

    def _input(
        self, variable: InputVariable, block: Block, experiment: Experiment, origin: Origin
    ) -> list[bytes]:
        dataset = self.dataset
        name = variable.kind.name
        if not is_replayed(variable.kind, experiment):
            rows = weather_rows(dataset.calendar, block.until, experiment.weather)
            return [self._inputs[name].digest(rows)]
        as_it_is = variable.kind.known == "ahead" and variable.issued is None
        warm_up = min(block.until + 1, dataset.first_forecast)
        rows = block.until + 1 if as_it_is else max(origin.ended // dataset.curves.slots, warm_up)
        outlook = self._outlooks[name].digest(block.last + 1)
        return [
            self._inputs[name].digest(rows),
            outlook,
            f"{min(block.until + 3, dataset.first_forecast)} {variable.issued is None}".encode(),
        ]


def _outlook(variable: InputVariable) -> _PrefixDigests:
    """A row per origin, of what it saw of its own day and of the days ahead."""
    assert variable.begun is not None
    by_lead = [(0, variable.begun), *enumerate(() if variable.expected is None else variable.expected)]
    margin = np.full((len(by_lead), variable.begun.shape[1]), np.nan)
    return _PrefixDigests(
        *(np.vstack([margin[:1], values, margin])[lead : lead + len(values)] for lead, values in by_lead)
    )
