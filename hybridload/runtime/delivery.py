"""Put a flow's results on disk."""

from pathlib import Path

import pandas as pd

from hybridload.errors import HybridloadError
from hybridload.forecasting import issued
from hybridload.forecasting.page import daily_summary, leading, write_forecast_page
from hybridload.runs.run import Run, save_run
from hybridload.scores.csv import write_csv
from hybridload.storage import atomic

MOST_ROWS = 60  # of the terminal's table


def save_backtest(run: Run, lines: list[str], folder: Path, cached: bool) -> None:
    """Write the run's tables, and the `lines` of each failure's traceback for the model's author."""
    try:
        if lines:
            with atomic(folder / "failures.log") as path:
                path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        save_run(run, folder)
    except HybridloadError as error:
        kept = "; it reuses the blocks that reached the cache" if cached else ""
        raise HybridloadError(f"{error} Make room or choose another --out, and run again{kept}.") from error


def deliver_forecast(run: Run, recent: dict[str, pd.DataFrame], path: Path) -> str:
    """Write the CSV file at `path` and its plot beside it. Returns a summary for the terminal."""
    forecasts, data = issued(run), run.info["data"]
    write_csv(forecasts.assign(simulated=True) if data["simulated"] else forecasts, path)
    plot = write_forecast_page(run.info, recent, forecasts, path.with_suffix(".html"))
    label = " (simulated)" if data["simulated"] and "simulated" not in data["name"].lower() else ""
    heading = f"{data['name']}{label}, from load up to {forecasts['origin'].max():%Y-%m-%d %H:%M}"
    cells = daily_summary(leading(forecasts) if len(recent) > 1 else forecasts)
    table = cells.head(MOST_ROWS if len(recent) > 1 else len(cells)).to_string(index=False)
    if len(recent) > 1 and len(cells) > MOST_ROWS:
        table += f"\nThe plot's page lists all {len(recent):,} series."
    parts = [heading, table, "\n".join(run.info["notes"]), f"Forecast:  {path}\nPlot:      {plot}"]
    return "\n\n".join(filter(None, parts))
