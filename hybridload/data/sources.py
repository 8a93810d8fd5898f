"""The tables that an experiment names: its data and its weather archive."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from hybridload.config import Experiment
from hybridload.config.field_types import TableInMemory
from hybridload.config.run_dates import with_dates
from hybridload.connectors.downloads import fetch
from hybridload.data.built_totals import total_frame, totals_to_build, with_parts
from hybridload.errors import InputError, suggestion
from hybridload.files import read_archive, read_data, tidy_frame
from hybridload.files.fleet_data import FleetData, fleet_from_frame, fleet_from_path, fleet_from_table
from hybridload.files.table_by_series import TableBySeries
from hybridload.runs.stored_table import in_zone
from hybridload.storage import FRANCE

_SAMPLE = 5  # series, of which one must be readable to tell the fleet's clock
_MOST_NAMED = 8


class _ReadArchive(TableInMemory):
    """An archive that is on the data's clock already."""


def open_data(experiment: Experiment, table: Any = None) -> pd.DataFrame | FleetData:
    """A fleet where the experiment tests several series, else the tidy table. `table` replaces its files."""
    if table is not None:
        fleet = fleet_from_table(table, experiment.timezone)
        if fleet is None:
            return tidy_frame(table, experiment.timezone)
    else:
        source = _fetch_data(experiment)
        wanted = with_parts(experiment.series, experiment.totals) if experiment.series else None
        fleet = fleet_from_path(source, experiment.timezone, wanted) if source else None
    if fleet is None:
        frame = _read_whole(experiment, source)
        if "series" not in frame or (frame["series"].nunique() == 1 and "left_out" not in frame.attrs):
            return frame
        fleet = fleet_from_frame(frame)
    return chosen_series(experiment, fleet)


def chosen_series(experiment: Experiment, fleet: FleetData) -> pd.DataFrame | FleetData:
    """The fleet or, if the experiment tests only one of its series, that one's tidy table."""
    names = experiment.series or [*fleet.readers, *fleet.left_out]
    return fleet if len(names) > 1 or totals_to_build(experiment, fleet) else _joined(fleet, names)


def read_frame(experiment: Experiment) -> pd.DataFrame:
    """The tidy table of all the series that the experiment tests, at once."""
    return whole(experiment, open_data(experiment))


def whole(experiment: Experiment, data: pd.DataFrame | FleetData) -> pd.DataFrame:
    return _joined(data, experiment.series or list(data.readers)) if isinstance(data, FleetData) else data


def each_series(experiment: Experiment, data: pd.DataFrame | FleetData) -> Iterator[tuple[str, pd.DataFrame]]:
    """The name and the tidy table of each series of `data` that can be read, one at a time.

    Built totals come last.
    """
    if not isinstance(data, FleetData):
        yield from split_series(data, experiment).items()
        return
    built = totals_to_build(experiment, data)
    names = with_parts(experiment.series or [*data.readers, *built], built)
    for name in sorted(names, key=lambda name: name in built):
        try:
            frame = total_frame(name, built, data, experiment) if name in built else _joined(data, [name])
        except InputError:
            continue
        yield name, frame


def first_series(experiment: Experiment, data: pd.DataFrame | FleetData) -> pd.DataFrame:
    """The tidy table of one series, or of a fleet's first few."""
    if not isinstance(data, FleetData):
        return data
    built = totals_to_build(experiment, data)
    tested = [name for name in with_parts(experiment.series or data.readers, built) if name not in built]
    return _joined(data, tested[:_SAMPLE])


def _fetch_data(experiment: Experiment) -> Any:
    """The path of the experiment's data, or a local copy of what its address gives."""
    data = with_dates(experiment).data
    if not experiment.query:
        return fetch(data)
    if data is None:
        raise InputError(f"'{experiment.name}' has a query, but names no database. Pass --data ADDRESS.")
    return fetch(data.replace(query=experiment.query))


def _joined(fleet: FleetData, names: Sequence[str]) -> pd.DataFrame:
    """Of several series, those that can be read."""
    frames = []
    errors = []
    for name in names:
        if name not in fleet.readers and name not in fleet.left_out:
            raise InputError(f"Unknown series '{name}'. {suggestion(name, fleet.readers)}")
        try:
            frames.append(fleet.take(name).frame())
        except InputError as error:
            errors.append(error)
    if not frames:
        raise errors[0]
    zone = frames[0]["time"].dt.tz
    frame = pd.concat([each.assign(time=in_zone(each["time"], zone)) for each in frames], ignore_index=True)
    frame.attrs = frames[0].attrs
    return frame


def _read_whole(experiment: Experiment, source: Any) -> pd.DataFrame:
    """The experiment's files, else its simulation, else the downloaded French files."""
    if experiment.data is None and experiment.simulation:
        from hybridload.data.simulator import simulate

        return simulate(experiment.simulation)
    if experiment.data is None and not (experiment.paper_figures and FRANCE.is_dir()):
        hint = ", or run `hybridload data download france`" if experiment.paper_figures else ""
        raise InputError(f"'{experiment.name}' names no data. Pass --data PATH{hint}.")
    return read_data(source or FRANCE, experiment.timezone)


def read_weather_archive(experiment: Experiment, frame: pd.DataFrame) -> pd.DataFrame | None:
    """With `weather: forecast`, the archive. A simulated grid may ask for a simulated one."""
    source = with_dates(experiment).weather_archive
    if experiment.weather != "forecast":
        return None
    if isinstance(source, _ReadArchive):
        return source.table
    if source is not None:
        return read_archive(source.table if isinstance(source, TableInMemory) else source, frame)
    if frame.attrs.get("simulated") and experiment.simulation and experiment.simulation.issues_a_day:
        from hybridload.data.simulator import simulate_archive

        return simulate_archive(
            frame, experiment.simulation.issues_a_day, experiment.horizon + 2, experiment.simulation.seed
        )
    return None


def series_archives(experiment: Experiment, fleet: FleetData, always: bool) -> Callable[[str], Any]:
    """Read the weather archive once, if it will be used or `always`. Gives each series' `weather_archive`."""
    source = experiment.weather_archive
    if source is None or not (always or experiment.weather == "forecast"):
        return lambda series: source and TableInMemory(None)
    source = fetch(with_dates(experiment).weather_archive)
    table = TableBySeries(source.table if isinstance(source, TableInMemory) else source)
    if "issued_at" in table.columns and table.names.keys() & {name.casefold() for name in fleet.readers}:
        notes = table.unmatched_notes([*fleet.readers, *fleet.left_out])

        def own(series: str) -> TableInMemory | None:
            rows = table.of(series)
            if rows.empty and experiment.weather == "forecast":
                raise InputError(f"weather_archive has no series '{series}'.")
            rows.attrs["notes"] = notes
            return TableInMemory(rows) if len(rows) else None

        return own
    # The reader needs the data's clock, and the names of its series.
    first = first_series(experiment, fleet)
    sample = first.iloc[[0] * len(fleet.readers)].assign(series=list(fleet.readers))
    sample = pd.concat([first, sample], ignore_index=True)
    fetched = experiment.model_copy(update={"weather": "forecast", "weather_archive": source})
    archive = read_weather_archive(fetched, sample)
    return lambda series: _ReadArchive(archive_of(archive, series))


def split_series(frame: pd.DataFrame, experiment: Experiment) -> dict[str, pd.DataFrame]:
    """By name, the series that the experiment tests; "" where the data has one."""
    if "series" not in frame:
        if experiment.series:
            raise InputError(
                f"series is set, but {frame.attrs.get('name', 'the data')} has no series column."
            )
        return {"": frame}
    parts = {str(key): part for key, part in frame.groupby("series", sort=False, observed=True)}
    for key in set(experiment.series or ()) - set(parts):
        raise InputError(f"Unknown series '{key}'. {suggestion(key, parts)}")
    return {key: parts[key] for key in experiment.series or parts}


def only_series(frame: pd.DataFrame, experiment: Experiment) -> tuple[str, pd.DataFrame]:
    """The name and the rows of the one series that the experiment tests."""
    by_name = split_series(frame, experiment)
    check_one_series(list(by_name), frame.attrs.get("name", "the data"))
    return next(iter(by_name.items()))


def check_one_series(names: Sequence[str], data_name: str) -> None:
    if len(names) > 1:
        shown = ", ".join(names[:_MOST_NAMED]) + (", ..." if len(names) > _MOST_NAMED else "")
        raise InputError(
            f"{data_name} has {len(names)} series ({shown}). Choose one, such as --set series={names[0]}."
        )


def archive_of(archive: pd.DataFrame | None, series: str) -> pd.DataFrame | None:
    """The archive's rows for one series: its own, or all where the archive names none."""
    if archive is None or "series" not in archive:
        return archive
    names = [str(name) for name in archive["series"].unique()]
    if not series and len(names) == 1:
        return archive
    if series not in names:
        lacking = f"no series '{series}'" if series else "several series, and the data has one"
        raise InputError(f"weather_archive has {lacking}. {suggestion(series, names)}")
    return archive[archive["series"] == series]
