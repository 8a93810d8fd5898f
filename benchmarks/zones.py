"""GEFCom2012's 20 zones in one experiment, and what that implies for 1,000 series."""

import datetime as dt

from benchmarks.bench import BACKTEST_METHOD, Bench, mape, markdown
from benchmarks.measure import MEMORY

# The paper's day-ahead models that need no weather: the load file has none.
MODELS = "H1,SARIMA,GSARIMA,EST,naive"
LAST_WHOLE_DAY = dt.date(2008, 6, 29)


def run(bench: Bench) -> str:
    data = bench.folder / "zones.parquet"
    bench.hybridload("data", "import", bench.options.gefcom, "--series", "all", "--out", data)
    window = ("--start", LAST_WHOLE_DAY - dt.timedelta(bench.options.days - 1), "--end", LAST_WHOLE_DAY)
    usage, finished = bench.backtest("demo", "--data", data, "--country", "US", "--models", MODELS, *window)
    description = finished.description
    zones = len(description.data.series)
    work = description.timings.model_seconds or 0.0
    whole = {
        "Zones": zones,
        "Test days": description.test.days,
        "Forecast rows": f"{finished.rows:,}",
        "Time, s": f"{usage.seconds:.1f}",
        MEMORY: usage.memory,
        "Worker time a zone, s": f"{work / zones:.1f}",
        "1,000 series, core-hours (extrapolated)": f"{1000 * work / zones / 3600:.2f}",
    }
    scores = finished.metrics.query("subset == 'all'").set_index("model")
    models = [
        {
            "Model": name,
            "Worker time, s": f"{model.seconds:.1f}",
            "WAPE %, all days": f"{scores.loc[name, 'wape']:.2f}",
            "MAPE %, all days": f"{mape(finished, name, 'all'):.2f}".replace("nan", "undefined"),
        }
        for name, model in description.models.items()
    ]
    about = f"Hourly load without weather, daily refits, test days up to {LAST_WHOLE_DAY}."
    return markdown([whole], markdown(models), f"{about} {BACKTEST_METHOD}")
