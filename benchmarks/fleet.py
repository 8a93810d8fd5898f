"""Fleets: memory as series are added, a night's cost, totals on New England, and the Dutch substations.

Run `python -m benchmarks.fleet [PART ...]`. The parts `memory` and `night` use simulated data.
"""

import argparse
import datetime as dt
import shutil
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from threadpoolctl import threadpool_limits

import hybridload
from benchmarks.bench import BACKTEST_METHOD, Bench, hardware, markdown
from benchmarks.measure import MEMORY, Usage, measure
from hybridload.cache.blocks import BlockCache
from hybridload.cache.states import SeriesStates
from hybridload.config import load_experiment
from hybridload.data.sources import open_data
from hybridload.engine.executor import Executor
from hybridload.fleets.fleet import Fleet
from hybridload.forecasting import ForecastRequest, PlannedForecast, make_forecast, prepare_forecast
from hybridload.report.fleet import reconciliation_scores
from hybridload.storage import home

GRIDS = 10  # simulated apart; more series are these with their own size and noise
NIGHT_GRIDS = 2
MEASURED_NIGHT = 5  # of the cycle: one on which the large states are written too
CYCLE = [dt.date(2009, 11, 9) + dt.timedelta(night) for night in range(28)]  # from a block's first day
NEW_ENGLAND = "CT,ME,NEMASSBOST,NH,RI,SEMASS,VT,WCMASS"


def write_fleet(path: Path, count: int, day: dt.date | None = None, hour: int = 0) -> Path:
    """Two simulated years at 15 minutes, a row group a series.

    With `day`, as on the night before it: that day has no load from `hour` on, and a forecast for its
    temperature. There are then `NIGHT_GRIDS` histories, whose copies differ only from the last whole day on.
    """
    kinds, writer = min(count, NIGHT_GRIDS if day else GRIDS), None
    for index in range(count):
        copy, kind = divmod(index, kinds)
        rows, random = _grid(kind), np.random.default_rng(kind if day else index)
        load = rows["load"] * random.uniform(1e-4, 1e-3) * random.normal(1, 0.01, len(rows))
        rows = rows.assign(series=f"S{index:04d}", load=load)
        if day:
            coming = rows["time"] >= pd.Timestamp(day)
            unknown = rows["time"] >= pd.Timestamp(day) + pd.Timedelta(hours=hour)
            rows = rows.assign(load=load.mask(unknown), temperature=rows["temperature"] + coming)
            latest = rows["time"] >= pd.Timestamp(day - dt.timedelta(1))
            for column in ("load", "temperature") if copy else ():
                rows[column] += 1e-4 * copy * latest
            rows = rows[rows["time"] < pd.Timestamp(day + dt.timedelta(1))]
        rows.attrs = {"name": "Simulated fleet", "country": "FR", "simulated": True, "format_version": 1}
        table = pa.Table.from_pandas(rows, preserve_index=False)
        writer = writer or pq.ParquetWriter(path, table.schema, use_dictionary=["series"])
        writer.write_table(table)
    assert writer
    writer.close()
    return path


@cache
def _grid(seed: int) -> pd.DataFrame:
    return hybridload.simulate(2008, 2009, 15, seed)


def memory(bench: Bench) -> str:
    rows, first = [], 0
    for count in bench.options.series:
        data = write_fleet(bench.folder / f"fleet-{count}.parquet", count)
        window = ("--set", f"last_days={bench.options.days}")
        usage, run = bench.backtest("demo", "--data", data, "--models", "H1,naive", *window, "--workers", 2)
        data.unlink()
        first = first or usage.resident
        alone = usage.seconds - (run.description.timings.forecast_seconds or 0.0)
        rows.append(
            {
                "Series (simulated)": f"{count:,}",
                "Time, s": f"{usage.seconds:.0f}",
                MEMORY: usage.memory,
                "Against the first": f"{usage.resident / first:.2f}",
                "In one process": f"{alone:.1f} s, {alone / usage.seconds:.0%}",
                "Report, MB": f"{(bench.latest / 'report.html').stat().st_size / 1e6:.1f}",
            }
        )
    about = f"H1 and naive on two years at 15 minutes, {bench.options.days} test days, two workers."
    serial = "The time in one process is all that passes before the first series and after the last."
    return markdown(rows, f"{about} {serial} {BACKTEST_METHOD}")


def night(bench: Bench) -> str:
    """CPU a series on each night of a refit cycle, and the command on one of them for a whole fleet."""
    store, seconds, whole = BlockCache(bench.folder / "home" / "cache" / "blocks"), [], ""
    for night, day in enumerate([CYCLE[0] - dt.timedelta(1), *CYCLE], -1):
        if night == MEASURED_NIGHT and bench.options.night_series:
            whole = _whole_night(bench, store, day)
        fleet = _night_fleet(bench.folder, NIGHT_GRIDS, day)
        began = time.process_time()
        with threadpool_limits(1):
            assert not make_forecast(fleet, Executor(), store).run.description.failed_series
        seconds.append((time.process_time() - began) / NIGHT_GRIDS)
    cycle = {
        "CPU a series, s: the first night": f"{seconds[0]:.1f}",
        "Mean of the next 28": f"{np.mean(seconds[1:]):.2f}",
        "Median": f"{np.median(seconds[1:]):.2f}",
        "Worst": f"{max(seconds[1:]):.2f}",
        "Cache a series, MB": f"{sum(entry.size for entry in store.entries()) / NIGHT_GRIDS / 1e6:.0f}",
    }
    about = (
        "The ensemble with quantiles and the input checks, on two simulated years at 15 minutes. Each night "
        "brings a day of load, and revises the temperature that was forecast for it."
    )
    return markdown([cycle], about, whole)


def _night_fleet(folder: Path, count: int, day: dt.date) -> PlannedForecast:
    data = write_fleet(folder / "night.parquet", count, day)
    experiment = load_experiment("best", {"models": "ensemble", "data": data})
    return prepare_forecast(experiment, open_data(experiment), ForecastRequest(day))


def _whole_night(bench: Bench, store: BlockCache, day: dt.date) -> str:
    """In a home of its own, where each copy starts from the cache and the states of its original."""
    count, place = bench.options.night_series, bench.folder / "fleet-home"
    own = BlockCache(place / "cache" / "blocks")
    shutil.copytree(store.folder, own.folder)
    fleet = _night_fleet(bench.folder, count, day).first
    assert isinstance(fleet, Fleet)
    for index, name in list(enumerate(fleet.names))[NIGHT_GRIDS:]:
        original, copy = (
            SeriesStates(own, fleet.cache_name(each), 0) for each in (fleet.names[index % NIGHT_GRIDS], name)
        )
        for label in (label for label in fleet.variants if original.path(label).exists()):
            copy.path(label).parent.mkdir(exist_ok=True)
            copy.path(label).hardlink_to(original.path(label))
    env = bench.env | {"HYBRIDLOAD_HOME": str(place)}
    command = [sys.executable, "-m", "hybridload", "forecast", "--out", bench.folder / "forecasts"]
    measure([*command, "demo", "--models", "naive", "--no-quantiles"], env)  # creates Prefect's database
    words = ["best", "--models", "ensemble", "--data", fleet.experiment.data, "--day", day, "--workers", 2]
    usages = {"forecast": measure([*command, *words], env)}
    write_fleet(bench.folder / "night.parquet", count, day, hour=12)
    usages["forecast --at 12:00"] = measure([*command, *words, "--at", "12:00"], env)
    shutil.rmtree(place)
    return markdown(
        [
            {
                "Series (simulated)": count,
                "Command": f"`{name}`",
                "Time, s": f"{usage.seconds:.0f}",
                "CPU, s": f"{usage.cpu_seconds:.0f}",
                MEMORY: usage.memory,
            }
            for name, usage in usages.items()
        ],
        f"Night {MEASURED_NIGHT + 1} of the cycle, on two workers. To spare first nights, the series are "
        f"copies of {NIGHT_GRIDS} up to their last day. Each does all of its night's work, but reads its "
        "states from the system's file cache.",
    )


def new_england(bench: Bench) -> str:
    data, totals = bench.options.field / "new_england_2013_2016.parquet", f"totals.total={NEW_ENGLAND}"
    words = ("best", "--data", data, "--country", "US", "--models", "ensemble", "--set", "years=2016")
    usage, run = bench.backtest(*words, "--set", totals, "--workers", 2)
    zones, table = NEW_ENGLAND.split(","), run.forecasts[run.forecasts["model"] == "ensemble"]
    daily, rows = run.daily[run.daily["model"] == "ensemble"], []
    scores = {"regular": daily[daily["regular"]], "all": daily}
    for at, (name, column) in enumerate([("Before", "unreconciled"), ("Reconciled", "forecast")]):
        wide = table.pivot(index="time", columns="series", values=column)
        row = {
            "Ensemble": name,
            "Largest gap, %": f"{100 * (wide[zones].sum(axis=1) / wide['total'] - 1).abs().max():.2f}",
        }
        for days, part in scores.items():
            mape = reconciliation_scores(part, "mape")[at]
            row |= {
                f"Total, {days} days": f"{mape['total']:.3f}",
                f"Zones, {days} days": f"{mape[zones].mean():.3f}",
            }
        rows.append(row)
    inside = table["actual"].between(table["q05"], table["q95"])[table["actual"].notna()]
    band = f"The reconciled 90% band covers {inside.mean():.1%}."
    return markdown(rows, f"MAPE in 2016, of the total and the mean of eight zones. {band} {_took(usage)}")


def dutch(bench: Bench) -> str:
    data = bench.options.field / "dutch_2021.parquet"
    run = hybridload.run_backtest(data, "best", models="ensemble", country="NL", last_days=bench.options.days)
    scores = run.series_metrics.query("model == 'ensemble' and subset == 'all'")
    rows = [
        {"Series": each["series"], "Days": each["days"], "MAE, MW": f"{each['mae']:.2f}"}
        | {"Skill vs naive, %": f"{each['skill']:.0f}", "90% band covers": f"{each['coverage']:.0f}"}
        for each in scores.to_dict("records")
    ]
    return markdown(rows, *run.description.failed_series.values())


def _took(usage: Usage) -> str:
    return f"It took {usage.seconds:.0f} s on two workers."


PARTS = {"memory": memory, "night": night, "new_england": new_england, "dutch": dutch}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fleet", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    add(
        "--series",
        type=int,
        nargs="+",
        default=[10, 100],
        help="for `memory`; 1000 takes ten times 100's time",
    )
    add("--days", type=int, default=365, help="test days, for `memory` and `dutch`")
    add("--night-series", type=int, default=200, help="for the command in `night`; 0 skips it")
    add("--field", type=Path, help="the folder of new_england_2013_2016.parquet and dutch_2021.parquet")
    add("--keep", type=Path, metavar="DIR", help="work in this new folder, and leave the runs there")
    options = parser.parse_args()
    parts = options.parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)}")
    if {"new_england", "dutch"} & set(parts) and not options.field:
        parser.error("new_england and dutch need --field")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options, options.keep or Path(scratch))
        bench.folder.mkdir(exist_ok=not options.keep)
        bench.env.setdefault("NUMBA_CACHE_DIR", str(home() / "cache" / "numba"))
        print(hardware())
        for name in parts:
            print(f"\n## {name}\n\n{PARTS[name](bench)}", flush=True)


if __name__ == "__main__":
    main()
