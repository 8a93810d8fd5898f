"""Put a flow's results on disk."""

import json
from contextlib import suppress
from pathlib import Path

import pandas as pd
from filelock import FileLock

from hybridload.config import Experiment
from hybridload.engine.result import RunResult
from hybridload.errors import HybridloadError
from hybridload.forecasting import issued
from hybridload.forecasting.delivery import OTHER_DATA
from hybridload.forecasting.page import daily_summary, leading, write_forecast_page
from hybridload.monitoring.benchmark_id import benchmark_id
from hybridload.monitoring.issued import issued_folder, save_issued_forecast
from hybridload.runs.run import Run, save_run
from hybridload.runs.stored_table import in_zone
from hybridload.scores.csv import write_csv
from hybridload.storage import atomic, home, slug, writing

MOST_ROWS = 60  # of the terminal's table
OWNER = ".experiment"  # in a folder of forecasts, names the experiment whose files stand at its top
MADE_FROM = ".made-from.json"  # beside the days' files, holds an id of the data behind each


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


def claim_day_file(run: Run, path: Path) -> None:
    """Record which data the file at `path` is made from. The run gets a warning if it was other data."""
    description = run.description
    data_id = benchmark_id(description.config)
    record = path.with_name(MADE_FROM)
    made_from = {}
    with suppress(OSError, ValueError, KeyError, TypeError):  # without a record there is nothing to tell
        made_from = dict(json.loads(record.read_text(encoding="utf-8"))["files"])
    if path.exists() and made_from.get(path.name, data_id) != data_id:
        warning = f"{path} replaces {OTHER_DATA} Until then, they are also scored as one."
        run.update_description(warnings=[warning, *description.warnings], notes=[warning, *description.notes])
    made_from[path.name] = data_id
    with atomic(record) as scratch:
        scratch.write_text(json.dumps({"format_version": 1, "files": made_from}), encoding="utf-8")


def unscored_notes(experiment: Experiment, out: Path) -> list[str]:
    """A note if a forecast is delivered, but `out` is not where its benchmark seeks issued forecasts."""
    scored = experiment.schedule.folder.expanduser() / "forecasts"
    if not experiment.deliver or out.resolve() == scored.resolve():
        return []
    return [f"No benchmark will score this delivered forecast. For that, write it with --out {scored}."]


def save_forecast(result: RunResult, path: Path) -> str:
    """Write the CSV file at `path` and its plot beside it. Returns a summary for the terminal."""
    forecasts = issued(result.run)
    description = result.run.description
    data = description.data
    write_csv(forecasts.assign(simulated=True) if data.simulated else forecasts, path)
    plot = write_forecast_page(description, result.inspected, forecasts, path.with_suffix(".html"))
    label = " (simulated)" if data.simulated and "simulated" not in data.name.lower() else ""
    heading = f"{data.name}{label}, as known at {forecasts['origin'].max():%Y-%m-%d %H:%M}"
    table = _summary_table(forecasts, len(result.inspected))
    parts = [heading, table, "\n".join(description.notes), f"Forecast:  {path}\nPlot:      {plot}"]
    return "\n\n".join(filter(None, parts))


def keep_as_issued(result: RunResult, out: Path) -> None:
    """Add the forecast to the record under `out`, unless the load of its day had already come."""
    used = result.inspected.values()
    if all(inputs.is_hindsight for inputs in used):
        return
    forecasts = issued(result.run)
    zone = forecasts["time"].dt.tz
    weather = [inputs.weather.assign(time=in_zone(inputs.weather["time"], zone)) for inputs in used]
    save_issued_forecast(issued_folder(out, result.run.description.name), forecasts, pd.concat(weather))


def _summary_table(forecasts: pd.DataFrame, series: int) -> str:
    if series == 1:
        return daily_summary(forecasts).to_string(index=False)
    cells = daily_summary(leading(forecasts))
    table = cells.head(MOST_ROWS).to_string(index=False)
    return f"{table}\nThe plot's page lists all {series:,} series." if len(cells) > MOST_ROWS else table
