"""Send a forecast to each destination under `deliver`."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from hybridload.backtest.variants import ENSEMBLE, list_variants
from hybridload.config import Experiment
from hybridload.config.addresses import Address
from hybridload.config.delivery import EVERY_MODEL, Destination
from hybridload.config.run_dates import dated, local_now, run_dates
from hybridload.connectors.expansion import expand
from hybridload.engine.result import RunResult
from hybridload.errors import HybridloadError, InputError, suggestion
from hybridload.forecasting.filing import Filed, file_in_home, file_in_store, file_in_table, grid_of
from hybridload.forecasting.plan import issued
from hybridload.monitoring.grid_names import register_name
from hybridload.monitoring.issued import is_update
from hybridload.runs.run import Run


def deliver(result: RunResult, experiment: Experiment, champion: str | None = None) -> list[str]:
    """Deliver what `make_forecast` made, and return a line on each delivery.

    Every destination is tried. If any fails, the error names those that did, and those that did not.
    """
    if not experiment.deliver:
        return []
    run = result.run
    forecasts = issued(run)
    if run.description.data.simulated:
        forecasts["simulated"] = True
    dates = run_dates(experiment, forecasts["day"].min().date())
    labels = list(list_variants(experiment, experiment.models))
    default = champion or (ENSEMBLE if ENSEMBLE in labels else labels[0])
    lines = []
    failures = []
    for destination in experiment.deliver:
        try:
            _check_files(destination, experiment, experiment.schedule.forecast_weather, dates)
            rows, notes = _chosen(forecasts, destination, default)
            models = ", ".join(rows["model"].unique())
            where = _send(rows, destination, result, dates, notes)
            lines.append(" ".join([f"Delivered {models} to {where}.", *notes]))
        except HybridloadError as error:
            failures.append(str(error))
    if failures:
        raise HybridloadError("\n".join([*failures, *lines]))
    return lines


def update_suffix(experiment: Experiment) -> str:
    """What follows the day in the name of an update's file, such as -update-1200. Else it is empty."""
    return "".join(f"-update-{time:%H%M}" for time in experiment.updates)


def needs_champion(run: Run, experiment: Experiment) -> bool:
    """Whether what is delivered depends on which model was promoted. Members and variants count as models."""
    return len(run.description.models) > 1 and any(not each.models for each in experiment.deliver)


def check_settings(experiment: Experiment, weather: Sequence[object], day: dt.date) -> None:
    """Before any work: refuse a destination that names an unknown model, or would write over an input."""
    if not experiment.deliver:
        return
    labels = list(list_variants(experiment, experiment.models))
    for destination in experiment.deliver:
        for model in set(destination.models) - {*labels, EVERY_MODEL}:
            raise InputError(f"deliver: '{model}' is not among the models. {suggestion(model, labels)}")
        _check_files(destination, experiment, weather, run_dates(experiment, day))


def _check_files(
    destination: Destination, experiment: Experiment, weather: Sequence[object], dates: Mapping[str, dt.date]
) -> None:
    """Refuse a destination whose files of these dates are inputs."""
    if destination.table:
        return
    from hybridload.connectors.file_destinations import FileDestination

    outputs = [destination.url]
    with suppress(InputError):  # the delivery will say so, and still serve the other destinations
        outputs += FileDestination.at(destination.url, experiment.name).files(dates)
    for output in outputs:
        check_not_an_input(output, f"deliver: {destination}", experiment, weather, dates)


def check_not_an_input(
    output: Path | Address,
    name: str,
    experiment: Experiment,
    weather: Iterable[object],
    dates: Mapping[str, dt.date] | None = None,
) -> None:
    """Refuse an output that is one of the forecast's inputs, or lies in a folder of them."""
    own_files = [own.file for own in experiment.custom.values()]
    special_days = experiment.calendar.special_days
    dates = dates or run_dates(experiment, local_now(experiment).date())
    written = _place(output, dates)
    for source in (experiment.data, experiment.weather_archive, special_days, *weather, *own_files):
        if not isinstance(source, Path | Address):
            continue
        read = _place(source, dates)
        if written.is_relative_to(read) or written.match(str(read)):  # an input may be a pattern
            raise InputError(f"{name} would write over or into {source}, which is an input.")


def try_destination(experiment: Experiment, destination: Destination) -> None:
    """Fail unless the destination can be reached and written to. No forecast is delivered."""
    dates = run_dates(experiment, local_now(experiment).date())
    if destination.table:
        from hybridload.connectors.tables import check_table

        check_table(expand(destination.url.replace(dates=dates)), destination.table)
    else:
        from hybridload.connectors.file_destinations import FileDestination

        FileDestination.at(destination.url, experiment.name).check(dates)


def _place(source: Path | Address, dates: Mapping[str, dt.date]) -> Path:
    """A path by which two places can be compared. It may hold secrets, so it is never shown."""
    text = str(source)
    if isinstance(source, Address):
        with suppress(InputError):  # whatever uses the address will say that its variable is not set
            text = expand(dated(source, dict(dates))).url.removeprefix("file://")
    return Path(text) if "://" in text else Path(text).expanduser().resolve()


def _chosen(
    forecasts: pd.DataFrame, destination: Destination, default: str
) -> tuple[pd.DataFrame, list[str]]:
    """The rows that the destination gets, and notes on any model that is missing from them."""
    made = list(forecasts["model"].unique())
    if EVERY_MODEL in destination.models:
        return forecasts, []
    if destination.models:
        if lacking := [model for model in destination.models if model not in made]:
            raise HybridloadError(f"Cannot deliver to {destination}: {', '.join(lacking)} made no forecast.")
        return forecasts[forecasts["model"].isin(destination.models)], []
    # A model may fail, or a series be too new for it. The desk then needs the next one, and to know.
    preferred = sorted(made, key=lambda model: (model != default, model != ENSEMBLE))
    rank = forecasts["model"].astype("str").map(preferred.index)
    series = forecasts.get("series", pd.Series("", forecasts.index))
    rows = forecasts[rank == rank.groupby(series, observed=True).transform("min")]
    if (rows["model"] == default).all():
        return rows, []
    return rows, [f"Where {default} made no forecast, the next model's forecast is delivered in its place."]


def _send(
    rows: pd.DataFrame,
    destination: Destination,
    result: RunResult,
    dates: Mapping[str, dt.date],
    notes: list[str],
) -> str:
    """Deliver the rows, and say where they went. A table's libraries and a file's are imported as needed."""
    description = result.run.description
    name, name_notes = _filed_name(destination, result, dates)
    notes += name_notes
    if not destination.table:
        from hybridload.connectors.file_destinations import FileDestination

        files = FileDestination.at(destination.url, name)
        if is_update(rows):
            files = files.for_update(dt.time.fromisoformat(description.settings.updates[0]))
        return files.deliver(rows, dates)
    from hybridload.connectors.tables import replace_rows

    rows = rows.assign(series=rows.get("series", ""), issued_at=pd.Timestamp.now("UTC"))
    rows.insert(0, "experiment", name)
    place = expand(destination.url.replace(dates=dates))
    replaced, left_out = replace_rows(place, destination.table, rows)
    if rows["time"].dt.tz:
        notes.append("Its times are in UTC.")
    if replaced > 0:
        notes.append(f"It replaces {replaced:,} rows that '{name}' had from this origin.")
    if left_out:
        notes.append(f"Left out, as the table has no such columns: {', '.join(left_out)}.")
    return str(destination)


def _filed_name(destination: Destination, result: RunResult, dates: Mapping[str, dt.date]) -> Filed:
    """The experiment's name, unless another grid has it at this destination."""
    name = result.run.description.name
    grid = grid_of(result)
    if destination.table:
        return file_in_table(name, grid, expand(destination.url.replace(dates=dates)), destination.table)
    from hybridload.connectors.file_destinations import FileDestination

    files = FileDestination.at(destination.url, name)
    if not files.is_web:
        return file_in_store(name, grid, files.beside_latest(register_name(name)))
    if "{name}" in str(destination.url):
        return file_in_home(name, grid, str(destination.url))
    return name, []  # the request carries no name
