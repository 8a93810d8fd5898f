"""Each input through time: its history, and what was expected of it at each origin."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hybridload.config import Experiment
from hybridload.data.cleaning import fill_gaps, mostly
from hybridload.data.column_versions import ALWAYS
from hybridload.data.curves import Curves
from hybridload.data.origins import Origins, issue_cutoffs, minutes_before, update_origins
from hybridload.data.weather_correction import WILD_DEGREES, PastWeather, corrected, without_wild_values
from hybridload.inputs import Input

MISS_HOURS = 4  # over which a weather forecast's present miss is expected to fade


@dataclass(frozen=True)
class InputVariable:
    """One input of one series. Arrays are (D, S), or (1 + horizon, D, S) by days ahead."""

    kind: Input
    values: np.ndarray  # its history, with no NaN; a row holds nothing that came after the next origin
    measured: np.ndarray  # (D,): the day is mostly unrepaired
    first_row: int  # of its readings or forecasts. Earlier rows of `values` hold a stand-in.
    begun: np.ndarray | None = None  # each row's readings at the origin inside it; NaN where it had none
    issued: np.ndarray | None = None  # by days ahead, the latest forecast then; NaN where there was none
    expected: np.ndarray | None = None  # likewise, as models see it
    newest: np.ndarray | None = None  # (updates, D, S): each day's latest forecast at each of its updates
    at_updates: np.ndarray | None = None  # likewise, what was measured by then and is expected after


def build_inputs(
    curves: Curves, experiment: Experiment, origins: Origins, archived: Mapping[str, np.ndarray]
) -> dict[str, InputVariable]:
    """The inputs that the data has and the experiment uses. `archived` is what `archive.replay` gives."""
    inputs = {}
    pasts = {}
    newest_issues = {}
    for name, kind in experiment.used_inputs.items():
        replayed = is_replayed(kind, experiment)
        issued = _issued(kind, curves, experiment, archived.get(name)) if replayed else None
        if issued is not None and experiment.updates:
            issued, newest_issues[name] = np.split(issued, [1 + experiment.horizon])
        if name not in curves.values and issued is None:
            continue
        values, measured = input_history(kind, curves, experiment, origins, issued)
        first_row = _first_row(kind, curves, issued)
        variable = InputVariable(kind, values, measured, first_row, issued=issued, expected=issued)
        if replayed:
            variable = replace(
                variable, begun=_known_by(kind, curves, origins.instant[1:-1], origins.ended[0])
            )
        if issued is not None and kind.known == "weather" and experiment.correct_weather:
            assert variable.begun is not None
            part = int(origins.ended[0]) + curves.slots
            whole = _known_by(kind, curves, _settling(kind, curves, experiment, origins))
            pasts[name] = PastWeather(whole, variable.begun, issued[1], part, curves.days[0].item().weekday())
        inputs[name] = variable
    inputs |= _corrected(inputs, pasts)
    for name, newest in newest_issues.items():
        at_updates = _at_updates(inputs[name], newest, curves, experiment)
        inputs[name] = replace(inputs[name], newest=newest, at_updates=at_updates)
    return inputs


def is_replayed(kind: Input, experiment: Experiment) -> bool:
    """Whether only what was known at the origin is seen, and not what was observed later."""
    return kind.known != "weather" or experiment.weather == "forecast"


def input_history(
    kind: Input,
    curves: Curves,
    experiment: Experiment,
    origins: Origins,
    issued: np.ndarray | None,
    rows: int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """An input's `values` and `measured`, for its first `rows` rows."""
    if kind.name not in curves.values:
        assert issued is not None
        usable = issued[1]
    else:
        usable = _plausible(kind, curves.values[kind.name])
        if experiment.weather != "observed-week" or kind.known != "weather":
            in_time = _settled(kind, curves) <= _settling(kind, curves, experiment, origins)[:, None]
            usable = np.where(in_time, usable, np.nan)
        if issued is not None:
            usable = np.where(np.isfinite(usable).any(axis=1, keepdims=True), usable, issued[1])
    return fill_gaps(usable[:rows], kind), mostly((np.isfinite(usable) | (curves.occurrences == 0))[:rows])


def _first_row(kind: Input, curves: Curves, issued: np.ndarray | None) -> int:
    """The number of rows if there is none."""
    given = np.zeros(len(curves.days), bool)
    if kind.name in curves.values:
        given |= kind.admits(curves.values[kind.name]).any(axis=1)
    if issued is not None:
        given |= np.isfinite(issued[1]).any(axis=1)
    return int(np.r_[given, True].argmax())


def _settling(kind: Input, curves: Curves, experiment: Experiment, origins: Origins) -> np.ndarray:
    """(D,): the instant from which each row is history, and so must stay as it is."""
    if is_replayed(kind, experiment) and minutes_before(experiment):
        return origins.instant[2:]
    return curves.ends[:, -1]


def _settled(kind: Input, curves: Curves) -> np.ndarray:
    """(D, S): when each value was settled, which is later than its end where it was interpolated."""
    if kind.delay not in curves.values:
        return np.full(curves.ends.shape, ALWAYS)
    return curves.ends + (60 * np.nan_to_num(curves.values[kind.delay])).astype(np.int64)


def _known_by(kind: Input, curves: Curves, cutoffs: np.ndarray, ended: int = 0) -> np.ndarray:
    """Each row's readings at its own cutoff (D,), less its last `-ended` slots."""
    if kind.name not in curves.values:
        return np.full(curves.ends.shape, np.nan)
    known = _settled(kind, curves) <= cutoffs[:, None]
    known[:, curves.slots + ended :] = False
    return np.where(known, _plausible(kind, curves.fold(curves.as_of(kind.name, cutoffs))), np.nan)


def _issued(
    kind: Input, curves: Curves, experiment: Experiment, archived: np.ndarray | None
) -> np.ndarray | None:
    """The input's forecasts at each of the `issue_cutoffs`: the archive's, its column's, or early rows'."""
    cutoffs = issue_cutoffs(curves, experiment)
    columns = [kind.forecast] if kind.known == "weather" and kind.forecast in curves.values else []
    if (versions := curves.versions.get(kind.name)) and kind.known != "past":
        early = (versions.issued != ALWAYS) & (versions.issued < versions.time)
        if kind.known == "ahead" or early.any():
            columns.append(kind.name)
    if archived is not None and kind.known == "ahead" and kind.name in curves.values and not columns:
        columns.append(kind.name)  # it is declared as known ahead, so it serves where the archive has none
    found = archived
    for column in columns:
        dated_only = kind.known == "weather" and column == kind.name
        leads = np.stack([curves.fold(curves.as_of(column, cutoff, dated_only)) for cutoff in cutoffs])
        leads = _plausible(kind, leads)
        found = leads if found is None else np.where(np.isnan(found), leads, found)
    return found


def _at_updates(
    variable: InputVariable, newest: np.ndarray, curves: Curves, experiment: Experiment
) -> np.ndarray:
    """What was measured by each update, and after that the day-ahead forecast, moved as the `newest` has."""
    assert variable.issued is not None and variable.expected is not None
    kind = variable.kind
    revision = np.nan_to_num(newest - variable.issued[1])
    if kind.unit == "°C":
        revision[np.abs(revision) > WILD_DEGREES] = 0
    at_updates = variable.expected[1] + revision
    if kind.known != "weather":
        return at_updates
    for values, origins in zip(at_updates, update_origins(curves, experiment), strict=True):
        to_come = curves.slots - int(origins.ended[0])
        measured = _known_by(kind, curves, origins.instant[: len(curves.days)], -to_come)
        values += _fading(measured - values, curves.step)
    return at_updates.clip(kind.low, kind.high)


def _fading(misses: np.ndarray, step: int) -> np.ndarray:
    """A forecast's `misses` (D, S), with the last one, as it fades, in each gap and after it."""
    slots = np.arange(misses.shape[1])
    last = np.maximum.accumulate(np.where(np.isfinite(misses), slots, 0), axis=1)
    hours = (slots - last) * step / 60
    return np.nan_to_num(np.take_along_axis(misses, last, axis=1)) * np.exp(-hours / MISS_HOURS)


def _corrected(inputs: dict[str, InputVariable], pasts: dict[str, PastWeather]) -> dict[str, InputVariable]:
    tamed = {}
    for name, past in pasts.items():
        kind = inputs[name].kind
        issued = inputs[name].issued
        assert issued is not None
        tamed[name] = [without_wild_values(kind, each, past, lead) for lead, each in enumerate(issued)]
    result = {}
    for name, past in pasts.items():
        past = replace(past, day_ahead=tamed[name][1])
        leads = list(tamed[name])
        for lead in range(0 if past.back(0) else 1, len(leads)):
            others = [other[lead] for key, other in tamed.items() if key != name]
            leads[lead] = corrected(inputs[name].kind, leads[lead], past, lead, others)
        result[name] = replace(inputs[name], expected=np.stack(leads))
    return result


def _plausible(kind: Input, values: np.ndarray) -> np.ndarray:
    return np.where(kind.admits(values), values, np.nan)
