"""One peer's rolling forecasts. Runs in the peers' environment, so it imports nothing of hybridload.

Usage: peer_models.py PEER INPUT.parquet OUTPUT.parquet REFITS. Prints the refits' times as JSON.
The input has `ds`, `y`, `test` and covariates; the output has `ds` and `forecast`.
"""

import json
import sys
import time
from collections.abc import Callable
from importlib.metadata import version

import numpy as np
import pandas as pd

SLOTS = 48
MSTL_WEEKS = 8
MLFORECAST_REFIT_DAYS = 30

# Forecasts the rows from a position on, having fitted on those before it.
Refit = Callable[[int], np.ndarray]


def mstl(data: pd.DataFrame) -> tuple[Refit, int]:
    from statsforecast.models import MSTL

    load, model = data["y"].to_numpy(), MSTL(season_length=[SLOTS, 7 * SLOTS])
    return lambda at: model.forecast(load[at - MSTL_WEEKS * 7 * SLOTS : at], SLOTS)["mean"], SLOTS


def mlforecast(data: pd.DataFrame) -> tuple[Refit, int]:
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean
    from mlforecast.target_transforms import Differences

    table = data.drop(columns="test").assign(unique_id="load")
    table["felt"] = table["temperature"].ewm(halflife=SLOTS).mean()
    # The target is the change since yesterday, so the trees get its drivers' changes too.
    for name in ("temperature", "felt", "cloud_cover", "holiday"):
        table[f"{name}_change"] = table[name].diff(SLOTS).fillna(0)
    table["holiday_last_week"] = table["holiday"].shift(7 * SLOTS, fill_value=0)
    table["slot"] = np.arange(len(table)) % SLOTS

    def refit(at: int) -> np.ndarray:
        model = MLForecast(
            {"forecast": LGBMRegressor(n_estimators=300, num_leaves=63, verbose=-1, random_state=0)},
            freq="30min",
            lags=[SLOTS * days for days in (1, 2, 7, 14)],
            lag_transforms={SLOTS: [RollingMean(SLOTS)]},
            date_features=["dayofweek", "dayofyear"],
            target_transforms=[Differences([SLOTS])],
        )
        part = table.iloc[: at + MLFORECAST_REFIT_DAYS * SLOTS]
        days = (len(part) - at) // SLOTS
        made = model.cross_validation(part, n_windows=days, h=SLOTS, refit=False, static_features=[])
        return made["forecast"].to_numpy()

    return refit, MLFORECAST_REFIT_DAYS * SLOTS


def pygam(data: pd.DataFrame) -> tuple[Refit, int]:
    """The paper's second weekly model, with the basis sizes that hybridload gives it."""
    from pygam import LinearGAM, s, te

    names = ["time", "offset", "week", "last_load", "temperature", "last_temperature", "cloud_cover"]
    x, y = data[names].to_numpy(), data["y"].to_numpy()

    def refit(at: int) -> np.ndarray:
        terms = s(0, n_splines=at // 52 + 4) + s(1, n_splines=8)
        for column in range(3, len(names)):
            terms += te(column, 2, n_splines=5)
        return LinearGAM(terms).gridsearch(x[:at], y[:at], progress=False).predict(x[at : at + 1])

    return refit, 1


def main(peer: str, source: str, out: str, sample: str) -> None:
    data = pd.read_parquet(source)
    refit, stride = {"mstl": mstl, "mlforecast": mlforecast, "pygam": pygam}[peer](data)
    origins = np.flatnonzero(data["test"])[::stride]
    count = min(int(sample) or len(origins), len(origins))
    # The middles of equal stretches; a sample that includes both ends would weigh New Year twice.
    chosen = origins[((np.arange(count) + 0.5) * len(origins) / count).astype(int)]
    forecast, seconds = np.full(len(data), np.nan), []
    for at in chosen:
        began = time.perf_counter()
        values = refit(int(at))
        seconds.append(time.perf_counter() - began)
        forecast[at : at + len(values)] = values
    data[["ds"]].assign(forecast=forecast).dropna().to_parquet(out)
    package = "statsforecast" if peer == "mstl" else peer
    print(json.dumps({"seconds": seconds, "refits": len(origins), "version": version(package)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
