"""Runs with planted errors, for tests of what comes after the forecast table."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from hybridload.config import Experiment
from hybridload.runs.run import FORMAT_VERSION, Run

KINDS = {"H4": "intraday", "oracle": "oracle"}


def made_run(
    errors=None,
    *,
    days=60,
    start="2009-10-01",
    series=(),
    horizon=1,
    level=1000.0,
    quantiles=False,
    seed=0,
    **settings,
):
    """Hourly load in Paris. A model's errors are normal, with `errors[model]` x horizon MW of deviation.

    Naive is always 100 MW too high, and every tenth day is not regular. `settings` go into its config.
    """
    errors = errors or {"H2": 10, "EST": 20, "base": 40, "H4": 5, "oracle": 1}
    rng = np.random.default_rng(seed)
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    time = pd.date_range(start, end, freq="h", tz="Europe/Paris", inclusive="left", unit="us")
    day, hour = time.tz_localize(None).normalize(), time.hour.to_numpy()
    regular = (day - day[0]).days % 10 != 9
    parts = []
    for index, name in enumerate(series or [""]):
        actual = level + 100 * index + 200 * np.cos((hour - 18) * np.pi / 12)
        for model, deviation in errors.items():
            for ahead in range(1, horizon + 1):
                forecast = actual + rng.normal(0, deviation * ahead, len(time))
                levels = (5, 50, 95) if quantiles else ()
                columns = {
                    **({"series": name} if series else {}),
                    "model": model,
                    "day": day,
                    "slot": hour,
                    "time": time,
                    "origin": (day - pd.Timedelta(days=ahead - 1)).tz_localize("Europe/Paris"),
                    "horizon": ahead,
                    "forecast": forecast,
                    "actual": actual,
                    "regular": regular,
                    "day_type": np.where(regular, day.strftime("%a"), "Holiday"),
                    "pair_class": ">" + day.strftime("%a %b"),
                    "temperature": 10 + 10 * np.sin(day.day_of_year / 9),
                    "naive": actual + 100,
                    "fallback": "",
                    **{f"q{q:02d}": forecast + deviation * ahead * ndtri(q / 100) for q in levels},
                }
                parts.append(pd.DataFrame(columns))
    info = {
        "format_version": FORMAT_VERSION,
        "name": "planted",
        "created": "2020-01-01T00:00:00+00:00",
        "config": Experiment(horizon=horizon, **settings).model_dump(mode="json"),
        "data": {
            "name": "made.csv",
            "simulated": True,
            "fingerprint": "0123",
            "first": time[0].isoformat(),
            "last": time[-1].isoformat(),
            "step_minutes": 60,
            "timezone": "Europe/Paris",
            "country": "FR",
            "columns": ["load", "temperature"],
            "series": list(series),
        },
        "test": {"start": start, "end": f"{day[-1]:%Y-%m-%d}", "days": days},
        "models": {
            model: {"model": model, "kind": KINDS.get(model, "day-ahead"), "knows": "load", "seconds": 1.0}
            for model in errors
        },
        "failures": {},
        "notes": [],
        "versions": {"hybridload": "0"},
    }
    repairs = {"start": time[:1], "end": time[3:4], "column": "load", "kind": "gap", "intervals": 3}
    return Run(pd.concat(parts, ignore_index=True), info, pd.DataFrame(repairs))
