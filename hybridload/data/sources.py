"""The tables that an experiment names: its data and its weather archive."""

import pandas as pd

from hybridload.config import Experiment
from hybridload.config.knowledge import HeldTable
from hybridload.errors import InputError, suggestion
from hybridload.storage import FRANCE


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


def read_weather_archive(experiment: Experiment, frame: pd.DataFrame) -> pd.DataFrame | None:
    """With `weather: forecast`, the archive. A simulated grid may ask for a simulated one."""
    source = experiment.weather_archive
    if experiment.weather != "forecast":
        return None
    if source is not None:
        from hybridload.files import read_archive

        return read_archive(source.table if isinstance(source, HeldTable) else source, frame)
    if frame.attrs.get("simulated") and experiment.simulation and experiment.simulation.issues_a_day:
        from hybridload.data.simulator import simulate_archive

        return simulate_archive(
            frame, experiment.simulation.issues_a_day, experiment.horizon + 2, experiment.simulation.seed
        )
    return None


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
