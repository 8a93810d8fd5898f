"""What an archive of weather forecasts adds to a backtest's time."""

from benchmarks.bench import BACKTEST_METHOD, Bench, markdown
from benchmarks.measure import MEMORY
from hybridload import simulate, simulate_archive
from hybridload.files import write_tidy


def run(bench: Bench) -> str:
    grid, data, archive = (
        simulate(2007, 2009),
        bench.folder / "grid.parquet",
        bench.folder / "archive.parquet",
    )
    write_tidy(grid, data)
    simulate_archive(grid, issues_a_day=4, days=7).to_parquet(archive)
    settings = {
        "observed, to the target day": ["weather=observed-day"],
        "from the archive, corrected": ["weather=forecast", f"weather_archive={archive}"],
    }
    rows = []
    for weather, assignments in settings.items():
        words = [word for each in assignments for word in ("--set", each)]
        usage, _ = bench.backtest("demo", "--data", data, "--set", f"last_days={bench.options.days}", *words)
        rows.append({"Weather": weather, "Time, s": f"{usage.seconds:.1f}", MEMORY: usage.memory})
    what = "`demo` on three simulated years, with four simulated issues a day of 168 hours and two inputs."
    return markdown(rows, f"{what} {BACKTEST_METHOD}")
