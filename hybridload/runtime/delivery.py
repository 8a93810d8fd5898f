"""Put a flow's results on disk."""

from pathlib import Path

from hybridload.backtest.assemble import Outcome
from hybridload.backtest.blocks import ModelError
from hybridload.backtest.plan import Plan
from hybridload.errors import HybridloadError
from hybridload.forecasting import issued
from hybridload.forecasting.page import daily_summary, write_forecast_page
from hybridload.runs import Run, save_run
from hybridload.scores.csv import write_csv
from hybridload.storage import atomic


def save_backtest(run: Run, outcomes: list[Outcome], folder: Path, cached: bool) -> None:
    """Write the run's tables, and each failed block's traceback for the model's author."""
    errors = [outcome for outcome in outcomes if isinstance(outcome, ModelError)]
    lines = [line for error in errors for line in (str(error), *getattr(error, "__notes__", ()))]
    try:
        if lines:
            with atomic(folder / "failures.log") as path:
                path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        save_run(run, folder)
    except HybridloadError as error:
        kept = "; it reuses the blocks that reached the cache" if cached else ""
        raise HybridloadError(f"{error} Make room or choose another --out, and run again{kept}.") from error


def deliver_forecast(plan: Plan, run: Run, path: Path) -> str:
    """Write the CSV file at `path` and its plot beside it. Returns a summary for the terminal."""
    forecasts, data = issued(run), plan.data
    write_csv(forecasts.assign(simulated=True) if data["simulated"] else forecasts, path)
    plot = write_forecast_page(plan, forecasts, path.with_suffix(".html"))
    label = " (simulated)" if data["simulated"] and "simulated" not in data["name"].lower() else ""
    heading = f"{data['name']}{label}, from load up to {forecasts['origin'].max():%Y-%m-%d %H:%M}"
    table = daily_summary(forecasts).to_string(index=False)
    parts = [heading, table, "\n".join(plan.notes), f"Forecast:  {path}\nPlot:      {plot}"]
    return "\n\n".join(filter(None, parts))
