"""The `paper` backtest beside other libraries, on the same French data and days."""

import json
import statistics
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.bench import BACKTEST_METHOD, Bench, markdown
from benchmarks.measure import MEMORY, measure
from hybridload.backtest.plan import Plan, make_plan
from hybridload.backtest.timeline import Timeline
from hybridload.config import load_experiment
from hybridload.models.paper.trend import WEATHER, weekly_table, weekly_trend

NAMES = {
    "mstl": "statsforecast {} MSTL([48, 336]), 8-week window, daily refits",
    "mlforecast": "mlforecast {} with LightGBM, weather and holidays, refits every 30 days",
    "pygam": "pyGAM {} `gridsearch`, one penalty for all terms (the fits alone)",
}


def run(bench: Bench) -> str:
    usage, ours = bench.france_2009("paper")
    plan = make_plan(
        load_experiment("paper", {"data": bench.france[1], "start": ours.description.test.start})
    )
    h2 = ours.forecasts.query("model == 'H2' and regular").dropna(subset="actual")
    h2 = h2.assign(ds=h2["day"] + pd.to_timedelta(30 * h2["slot"], "min"))
    rows: list[dict[str, object]] = [
        {
            "Day-ahead load": f"`hybridload backtest paper`: {len(ours.description.models)} models, "
            "daily refits",
            "Refits timed": f"{bench.options.days} of {bench.options.days}",
            "Time, s": f"{usage.seconds:.1f}",
            "Against hybridload": "1.0x",
            MEMORY: usage.memory,
            "Regular days scored": h2["day"].nunique(),
            "MAPE %": f"{_mape(h2['forecast'], h2['actual'])} (H2)",
        }
    ]
    for peer in [peer for peer in bench.options.peers if peer != "pygam"]:
        sample = bench.options.mstl_refits if peer == "mstl" else None
        row, theirs = _peer(bench, peer, "Day-ahead load", _half_hours(plan), sample, usage.seconds)
        both = h2.merge(theirs, on="ds", suffixes=("", "_peer"))
        scores = {
            "Regular days scored": both["day"].nunique(),
            "MAPE %": _mape(both["forecast_peer"], both["actual"]),
            "H2 on those days": _mape(both["forecast"], both["actual"]),
        }
        rows.append(row | scores)
    weekly = [_weekly(bench, plan)] if "pygam" in bench.options.peers else []
    method = (
        "Each day-ahead peer is one whole process; LightGBM uses every core. An extrapolated time is "
        "the measured one plus the median refit's for each refit that was left out."
    )
    return markdown(rows, *weekly, f"France 2009. {BACKTEST_METHOD} {method}")


def _peer(
    bench: Bench, peer: str, heading: str, data: pd.DataFrame, sample: int | None, ours: float
) -> tuple[dict[str, object], pd.DataFrame]:
    """The peer's row of times, and its forecasts."""
    source, out = bench.folder / f"{peer}-in.parquet", bench.folder / f"{peer}-out.parquet"
    data.to_parquet(source)
    script = Path(__file__).with_name("peer_models.py")
    usage = measure([bench.options.peers_python, script, peer, source, out, sample or 0])
    told = json.loads(usage.output.splitlines()[-1])
    skipped = told["refits"] - len(told["seconds"])
    # Our weekly fits are timed without a process's start, so pyGAM's are too.
    measured = sum(told["seconds"]) if peer == "pygam" else usage.seconds
    seconds = measured + skipped * statistics.median(told["seconds"])
    label = " (extrapolated)" if skipped else ""
    row: dict[str, object] = {
        heading: NAMES[peer].format(told["version"]),
        "Refits timed": f"{len(told['seconds'])} of {told['refits']}",
        "Time, s": f"{seconds:.1f}{label}",
        "Against hybridload": f"{seconds / ours:.1f}x{label}",
        MEMORY: usage.memory,
    }
    return row, pd.read_parquet(out)


def _half_hours(plan: Plan) -> pd.DataFrame:
    """The cleaned load, weather and holidays that hybridload's own models get."""
    data, tested = plan.dataset, plan.test_rows
    columns = {
        "ds": pd.date_range(data.curves.days[0], periods=data.load.values.size, freq="30min", unit="us"),
        "y": data.load.values.ravel(),
        **{name: data.inputs[name].values.ravel() for name in WEATHER},
        "holiday": np.repeat(data.calendar.holiday, 48).astype(int),
        "test": np.repeat(np.arange(len(data.curves.days)) >= tested[0], 48),
    }
    return pd.DataFrame(columns).iloc[: (tested[-1] + 1) * 48]


def _weekly(bench: Bench, plan: Plan) -> str:
    """pyGAM's search and ours, each forecasting the test period's whole weeks one week ahead."""
    data, tested = plan.dataset, plan.test_rows
    mondays = tested[(data.calendar.weekday[tested] == 0) & (tested + 6 <= tested[-1])]
    if not mondays.size:
        return "The test days hold no whole week for pyGAM to forecast."
    timeline, ours = Timeline(data, plan.experiment, WEATHER), []
    with threadpool_limits(1):
        began = time.perf_counter()
        for monday in mondays:
            view = timeline.view(monday)
            ours.append(weekly_trend(view, plan.experiment.trend).daily(view, monday)[-1])
        seconds = time.perf_counter() - began

    weeks = pd.DataFrame(weekly_table(timeline.view(mondays[-1] + 7)))
    weeks = weeks.assign(last_load=weeks["load"].shift(), last_temperature=weeks["temperature"].shift())[1:]
    weeks = weeks.assign(ds=weeks["time"], y=weeks["load"], test=weeks.index > len(weeks) - len(mondays))
    row, theirs = _peer(bench, "pygam", "Weekly mean load", weeks, bench.options.pygam_refits, seconds)
    scored = weeks[weeks["test"]].assign(ours=ours)
    both = scored.merge(theirs, on="ds")
    own = {
        "Weekly mean load": "hybridload's trend, a penalty per margin (the fits alone, on one core)",
        "Refits timed": f"{len(mondays)} of {len(mondays)}",
        "Time, s": f"{seconds:.1f}",
        "Against hybridload": "1.0x",
        MEMORY: "",
        "MAPE %": _mape(scored["ours"], scored["y"]),
    }
    scores = {
        "MAPE %": _mape(both["forecast"], both["y"]),
        "Ours on those weeks": _mape(both["ours"], both["y"]),
    }
    return markdown([own, row | scores])


def _mape(forecast: pd.Series, actual: pd.Series) -> str:
    return f"{100 * (forecast / actual - 1).abs().mean():.2f}"
