"""What a forecast is asked for, and the experiment as it then runs."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

from hybridload.backtest.variants import intraday_obstacle
from hybridload.config import Experiment, revise
from hybridload.config.prices import WITHOUT_PRICES
from hybridload.config.run_dates import dated, run_dates
from hybridload.connectors.downloads import fetch
from hybridload.errors import InputError
from hybridload.models import registry

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)


@dataclass(frozen=True)
class ForecastRequest:
    """`day` is a date, "today", "tomorrow", "due" (the latest whose origin has passed) or None (the next)."""

    day: dt.date | str | None = None
    days: int | None = None  # None is the experiment's horizon. An update's own day counts as one
    quantiles: bool = True
    weather: tuple[Any, ...] = ()  # files, addresses or tables of the weather forecast
    data_weather_first: bool = False  # the data's weather for the days ahead overrules the archive
    at: dt.datetime | dt.time | str | None = None  # the time of an update within the day

    def fetched(self, experiment: Experiment, day: dt.date) -> "ForecastRequest":
        """With a local copy of each address's weather, for a forecast that starts on `day`."""
        dates = run_dates(experiment, day, self.days)
        return replace(self, weather=tuple(fetch(dated(source, dates)) for source in self.weather))


def days_asked(experiment: Experiment, request: ForecastRequest) -> int:
    days = experiment.horizon if request.days is None else request.days
    if not 1 <= days <= 28:
        raise InputError(f"A forecast covers 1 to 28 days, not {days}.")
    return days


def operational(experiment: Experiment, request: ForecastRequest) -> tuple[Experiment, list[str]]:
    """The experiment with the days, quantiles and update asked for, and the models that can serve."""
    updates = (request.at.time(),) if isinstance(request.at, dt.datetime) else ()
    models, notes = _models_that_can_serve(experiment, is_update=bool(updates))
    changes = {
        "models": models,
        "horizon": days_asked(experiment, request),
        "updates": updates,
        "quantiles.levels": (experiment.quantiles.levels or LEVELS) if request.quantiles else (),
        "weather_cost": False,
    }
    if experiment.weather_cost:
        notes.append("Not used, as a forecast is not scored: weather_cost.")
    if experiment.prices and not request.quantiles:
        changes |= WITHOUT_PRICES
        notes.append(
            "There is no bid, although prices are set: a bid is a quantile, and no quantiles were asked for."
        )
    return revise(experiment, changes), notes


def _models_that_can_serve(experiment: Experiment, is_update: bool) -> tuple[list[str], list[str]]:
    """Those models, and notes on the others. H3 and H4 serve updates, and the oracle nothing."""
    obstacle = intraday_obstacle(experiment)
    reasons = {"oracle": "it needs the actual load of the day to forecast"}
    if not is_update:
        reasons["intraday"] = "they need the morning's load (use them with --at 12:00)"
    elif obstacle:
        reasons["intraday"] = f"they cannot run with {obstacle}"
    kinds = {name: registry.resolve(name, experiment)[1].kind for name in experiment.models}
    notes = []
    for kind, reason in reasons.items():
        if names := [name for name in kinds if kinds[name] == kind]:
            notes.append(f"Left out, as {reason}: {', '.join(names)}.")
    models = [name for name in kinds if kinds[name] not in reasons]
    if not models:
        raise InputError(f"No model can forecast ahead. {' '.join(notes)}")
    return models, notes
