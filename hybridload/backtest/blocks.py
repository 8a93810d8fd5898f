"""A block is one model's forecasts from some consecutive origins of one series."""

import time
import traceback
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from hybridload.backtest.timeline import Timeline
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.errors import HybridloadError
from hybridload.models import registry
from hybridload.models.cadence import day_number
from hybridload.models.protocol import Forecast, View
from hybridload.postprocess.guard import guarded

MIN_HISTORY_DAYS = 56
SECOND_PASS = "second_pass"
FROM_MIDNIGHT = "from_midnight"


class ModelError(HybridloadError):
    """A model failed. The message names it, the day and the cause."""


@dataclass(frozen=True)
class Block:
    series: str  # "" where the data has one series
    label: str  # the model's name in the results, with its settings where a grid varies them
    model: str
    first: int  # rows of the first target day of the first and last origins
    last: int
    until: int  # row of the last day to forecast
    title: str  # such as "H2 2009-01-05..2009-02-01"


@dataclass(frozen=True)
class BlockResult:
    curves: np.ndarray  # (origins, horizon, S); NaN past `until`
    fallback: np.ndarray  # (origins, horizon) of str
    seconds: float
    resumed: bool = False  # it went on from a saved model
    # Like `curves`: a model's own quantiles by column, its `SECOND_PASS`, and H3's and H4's `FROM_MIDNIGHT`.
    extras: dict[str, np.ndarray] = field(default_factory=dict)

    def part(self, origins: slice) -> "BlockResult":
        """The result of some of the origins, with their share of the seconds."""
        curves = self.curves[origins]
        seconds = self.seconds * len(curves) / len(self.curves)
        extras = {name: values[origins] for name, values in self.extras.items()}
        return BlockResult(curves, self.fallback[origins], seconds, extras=extras)

    def followed_by(self, later: "BlockResult") -> "BlockResult":
        """One result of these origins and the `later` ones."""
        parts = (self, later)
        extras = {}
        for name in self.extras | later.extras:
            extras[name] = np.vstack([each.extras.get(name, each.curves * np.nan) for each in parts])
        curves = np.vstack([each.curves for each in parts])
        fallback = np.vstack([each.fallback for each in parts])
        return BlockResult(curves, fallback, self.seconds + later.seconds, extras=extras)


Outcome = BlockResult | ModelError


@dataclass(frozen=True)
class ModelState:
    """A fitted model, after it has forecast from an origin."""

    model: Any
    origin: int  # its first target's row
    fitted: int  # likewise, of its last refit


class StateStore(Protocol):
    def load(self, before: int) -> ModelState | None: ...

    def save(self, state: ModelState) -> None: ...


def first_target(dataset: Dataset) -> int:
    """The first row with enough published load before it."""
    unpublished_days = -(int(dataset.origins.known[0]) // dataset.curves.slots)
    return MIN_HISTORY_DAYS + max(unpublished_days - 1, 0)


def refit_row(dataset: Dataset, every: int, target: int) -> int:
    """The row at whose origin the model that forecasts row `target` was last fitted."""
    return max(target - int(day_number(dataset.curves.days[target])) % every, first_target(dataset))


def run_block(
    dataset: Dataset, experiment: Experiment, block: Block, states: StateStore | None = None
) -> BlockResult:
    """Refit and forecast at each origin of the block, going on from a saved state if there is one."""
    began = time.perf_counter()
    slots = dataset.curves.slots
    spec = registry.resolve(block.model, experiment)[1]
    timeline = Timeline(dataset, experiment, spec.reads)
    curves = np.full((block.last - block.first + 1, experiment.horizon, slots), np.nan)
    fallback = np.full(curves.shape[:2], "", object)
    extras: dict[str, np.ndarray] = {}
    target = block.first
    fitted = None
    try:
        model: Any = registry.build(block.model, experiment)
        saved = states.load(block.first) if states else None
        if saved and any(map(timeline.revises, range(saved.origin + 1, block.first))):
            saved = None
        if saved:
            model = saved.model
            fitted = saved.fitted
        every = max(experiment.refit_every, getattr(model, "refit_every", 1))
        for index, target in enumerate(range(block.first, block.last + 1)):
            horizon = min(experiment.horizon, block.until - target + 1)
            refit = refit_row(dataset, every, target)
            if timeline.revises(target) and not spec.own:
                # Our models build on what they saw the day before, and that has been revised.
                model = registry.build(block.model, experiment)
                fitted = None
            view = None
            if refit != fitted:
                view = timeline.view(refit)
                model.fit(view)
                fitted = refit
            if view is None or (view.target, view.horizon) != (target, horizon):
                view = timeline.view(target, horizon)
            if spec.kind == "oracle":
                answer = model.project(view, dataset.load.values[target : target + horizon].copy())
            else:
                answer = model.predict(view)
            forecast = _checked(answer, view, spec, experiment)
            curves[index, :horizon] = forecast.curves
            fallback[index, :horizon] = forecast.fallback
            for name, values in _extras(forecast).items():
                extras.setdefault(name, np.full(curves.shape, np.nan))[index, :horizon] = values
            if spec.kind == "intraday":
                extras.setdefault(FROM_MIDNIGHT, np.full(curves.shape, np.nan))[index] = curves[index]
                noon = timeline.view(target, at_noon=True)
                from_noon = _checked(model.predict(noon), noon, spec, experiment)
                curves[index, 0, slots // 2 :] = from_noon.curves[0, slots // 2 :]
            if states:
                states.save(ModelState(model, target, refit))
    except (Exception, SystemExit) as error:
        where = f" for {block.series}" if block.series else ""
        cause = f"{type(error).__name__}: {error}"
        failure = ModelError(f"{block.label} failed on {dataset.curves.days[target]}{where}: {cause}")
        # A note, unlike a cause, survives the trip from a worker process.
        failure.add_note("".join(traceback.format_exception(error)))
        raise failure from error
    return BlockResult(curves, fallback.astype(str), time.perf_counter() - began, saved is not None, extras)


def _extras(forecast: Forecast) -> dict[str, np.ndarray]:
    extras = dict(forecast.quantiles)
    if forecast.second_pass is not None and forecast.second_pass.any():
        extras[SECOND_PASS] = forecast.second_pass
    return extras


def _checked(answer: Any, view: View, spec: registry.ModelSpec, experiment: Experiment) -> Forecast:
    if not isinstance(answer, Forecast):
        answer = Forecast(np.atleast_2d(np.asarray(answer, float)), ("",) * view.horizon)
    if answer.curves.shape != (view.horizon, view.slots):
        raise ValueError(f"its forecast has shape {answer.curves.shape}, not {(view.horizon, view.slots)}")
    if "operator_forecast" in spec.needs and not (spec.own and np.isfinite(answer.curves).all()):
        return answer  # as published, gaps and all
    guarding = experiment.guard and spec.kind != "oracle"
    if (spec.own or not guarding) and not np.isfinite(answer.curves).all():
        raise ValueError("its forecast has missing or infinite values")
    if not guarding:
        return answer
    # The guard changes the forecast alone: a model's own quantiles are scored as they are.
    safe = guarded(answer, view, bool(spec.own))
    if answer.second_pass is not None:
        safe = replace(safe, second_pass=np.where(safe.curves == answer.curves, answer.second_pass, 0))
    return replace(safe, quantiles=answer.quantiles)
