"""Put a flow's results on disk."""

import shutil
from pathlib import Path

import pandas as pd
from filelock import FileLock

from hybridload.config import Experiment
from hybridload.engine.result import RunResult
from hybridload.errors import HybridloadError
from hybridload.forecasting import issued
from hybridload.forecasting.filing import file_in_folder, grid_of
from hybridload.forecasting.page import daily_summary, leading, write_forecast_page
from hybridload.monitoring.issued import is_update, issued_folder, save_issued_forecast
from hybridload.runs.run import save_run
from hybridload.runs.stored_table import in_zone
from hybridload.scores.csv import write_csv
from hybridload.storage import atomic, home, slug, writing

MOST_ROWS = 60  # of the terminal's table
OWNER = ".experiment"  # in a folder of forecasts, names the experiment whose files stand at its top
# It has no suffix, so that a program that gathers the folder's *.csv does not get a day twice.
LATEST = "latest"


def save_backtest(result: RunResult, folder: Path) -> None:
    """Write the run's tables, and each failure's traceback for the model's author."""
    try:
        if result.tracebacks:
            with atomic(folder / "failures.log") as path:
                path.write_text("\n".join(result.tracebacks) + "\n", encoding="utf-8")
        save_run(result.run, folder)
    except HybridloadError as error:
        kept = "; it reuses the blocks that reached the cache" if result.cache_use.cache else ""
        raise HybridloadError(f"{error} Make room or choose another --out, and run again{kept}.") from error


def filed_name(result: RunResult, out: Path) -> str:
    """The experiment's name, unless another grid has it in the folder `out`. The run then gets a note."""
    description = result.run.description
    name, notes = file_in_folder(description.name, grid_of(result), out)
    result.run.update_description(notes=[*(f"In {out}: {note}" for note in notes), *description.notes])
    return name


def own_folder(out: Path, name: str) -> Path:
    """Where the experiment `name` writes DAY.csv: `out` for the first that used it, else a folder within."""
    with writing(home()), FileLock(home() / "forecast-folders.lock"), writing(out):
        marker = out / OWNER
        if not marker.exists():
            # Earlier releases left no marker, but kept each experiment's issued forecasts under its name.
            earlier = [path.name for path in issued_folder(out, name).parent.glob("*") if path.is_dir()]
            with atomic(marker) as scratch:
                scratch.write_text(earlier[0] if len(earlier) == 1 else slug(name), encoding="utf-8")
        owner = marker.read_text(encoding="utf-8", errors="replace").strip()
    return out if owner == slug(name) else out / slug(name)


def copy_to_latest(path: Path) -> None:
    """Copy DAY.csv to the file `latest` beside it, unless a later day's file is there."""
    days = path.parent.glob("[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9].csv")
    latest = path.with_name(LATEST)
    if path != max(days, default=None):
        return
    with writing(latest):
        if latest.is_symlink() or (latest.exists() and not _is_forecast_file(latest)):
            return  # the user's own
        with atomic(latest) as scratch:
            shutil.copyfile(path, scratch)


def _is_forecast_file(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        columns = file.readline().strip().split(b",")
    return {b"model", b"origin", b"forecast"} <= set(columns)


def unscored_notes(experiment: Experiment, out: Path) -> list[str]:
    """A note if a forecast is delivered, but `out` is not where its benchmark seeks issued forecasts."""
    scored = experiment.schedule.folder.expanduser() / "forecasts"
    if not experiment.deliver or out.resolve() == scored.resolve():
        return []
    return [
        f"No benchmark will score this delivered forecast. To have it scored, write it with --out {scored}."
    ]


def save_forecast(result: RunResult, path: Path) -> str:
    """Write the CSV file at `path` and its plot beside it. Returns a summary for the terminal."""
    forecasts = issued(result.run)
    description = result.run.description
    data = description.data
    write_csv(forecasts.assign(simulated=True) if data.simulated else forecasts, path)
    plot = write_forecast_page(description, result.inspected, forecasts, path.with_suffix(".html"))
    label = " (simulated)" if data.simulated and "simulated" not in data.name.lower() else ""
    heading = f"{data.name}{label}, as known at {forecasts['origin'].max():%Y-%m-%d %H:%M}"
    if is_update(forecasts):
        heading += "\nThis is an update: the first day's figures cover only the rest of that day."
    table = _summary_table(forecasts, len(result.inspected))
    parts = [heading, table, "\n".join(description.notes), f"Forecast:  {path}\nPlot:      {plot}"]
    return "\n\n".join(filter(None, parts))


def keep_as_issued(result: RunResult, out: Path, name: str) -> None:
    """Add the forecast to the record of `name` under `out`, unless the load of its day had already come."""
    used = result.inspected.values()
    if all(inputs.is_hindsight for inputs in used):
        return
    forecasts = issued(result.run)
    zone = forecasts["time"].dt.tz
    weather = [inputs.weather.assign(time=in_zone(inputs.weather["time"], zone)) for inputs in used]
    save_issued_forecast(issued_folder(out, name), forecasts, pd.concat(weather))


def _summary_table(forecasts: pd.DataFrame, series: int) -> str:
    if series == 1:
        return daily_summary(forecasts).to_string(index=False)
    cells = daily_summary(leading(forecasts))
    table = cells.head(MOST_ROWS).to_string(index=False)
    return f"{table}\nThe plot's page lists all {series:,} series." if len(cells) > MOST_ROWS else table
