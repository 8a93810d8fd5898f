"""The models of statsforecast, mlforecast and sktime, each called as its library would call it.

None of these libraries is imported here. Beside the load, a model gets the `inputs` that it was given.
"""

import copy
from typing import Any

import numpy as np
import pandas as pd

from hybridload.models.own.tables import Forecaster


class LibraryModel(Forecaster):
    def __init__(self, model: Any, inputs: tuple[str, ...]) -> None:
        self.model = model
        self.inputs = list(inputs)

    def regressors(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table's inputs, as numbers."""
        values = table[self.inputs].astype(float)
        for name in values.columns[values.isna().any()]:
            raise ValueError(f"it needs {name} throughout, which is not known for every interval")
        return values


class Statsforecast(LibraryModel):
    """Between refits, a model with `forward` keeps its parameters. Any other is fitted anew."""

    def fit(self, history: pd.DataFrame) -> None:
        parts = [self.model, getattr(self.model, "trend_forecaster", self.model)]
        if self.inputs and not any(part.uses_exog for part in parts):
            raise ValueError(f"{self.model} takes no inputs, so it would ignore `needs`")
        self.fitted = self.model.new().fit(y=_load(history), X=self._matrix(history))
        self.fitted_until = history["time"].iloc[-1]

    def predict(self, history: pd.DataFrame, future: pd.DataFrame) -> np.ndarray:
        if history["time"].iloc[-1] == self.fitted_until:
            return self.fitted.predict(h=len(future), X=self._matrix(future))["mean"]
        model = copy.deepcopy(self.fitted)
        run = model.forward if hasattr(model, "forward") else self.model.new().forecast
        answer = run(y=_load(history), h=len(future), X=self._matrix(history), X_future=self._matrix(future))
        return answer["mean"]

    def _matrix(self, table: pd.DataFrame) -> np.ndarray | None:
        return self.regressors(table).to_numpy(copy=True) if self.inputs else None


class Mlforecast(LibraryModel):
    """An `MLForecast` of one regressor. Between refits, the fitted regressor gets the new lags."""

    def fit(self, history: pd.DataFrame) -> None:
        if len(self.model.models) != 1:
            raise ValueError("its `models` must hold one regressor; give each its own entry under `custom`")
        self.fitted = copy.deepcopy(self.model)
        (regressor,) = self.model.models.values()
        regressor = seeded(regressor)
        if regressor.get_params().get("n_jobs", 1) is None:
            regressor.set_params(n_jobs=1)  # or LightGBM takes every core in each worker
        self.fitted.models = {"forecast": regressor}
        step = pd.tseries.frequencies.to_offset(history["time"].diff().iloc[-1])
        if self.model.freq is None:
            self.fitted.ts.freq = step
        elif pd.tseries.frequencies.to_offset(self.model.freq) != step:
            raise ValueError(f"its freq is {self.model.freq}, but the load's step is {step.freqstr}")
        self.fitted.fit(self._long(history).assign(y=_load(history)), static_features=[])

    def predict(self, history: pd.DataFrame, future: pd.DataFrame) -> pd.Series:
        known = self._long(history).assign(y=_load(history))
        ahead = self._long(future) if self.inputs else None
        return self.fitted.predict(len(future), new_df=known, X_df=ahead)["forecast"]

    def _long(self, table: pd.DataFrame) -> pd.DataFrame:
        return self.regressors(table).assign(unique_id="load", ds=table["time"].dt.as_unit("ns"))


class Sktime(LibraryModel):
    """Between refits, a forecaster is updated without new parameters. It gets zoned times in UTC."""

    def fit(self, history: pd.DataFrame) -> None:
        if self.inputs and not self.model.get_tag("capability:exogenous"):
            raise ValueError(f"{type(self.model).__name__} takes no inputs, so it would ignore `needs`")
        self.fitted = None
        if not self.model.get_tag("requires-fh-in-fit"):
            self.fitted = seeded(self.model).fit(*self._indexed(history))

    def predict(self, history: pd.DataFrame, future: pd.DataFrame) -> pd.Series:
        steps = np.arange(1, len(future) + 1)
        load, inputs = self._indexed(history)
        if self.fitted is None:  # it must be told the steps ahead, and their number can change every day
            model = seeded(self.model).fit(load, inputs, fh=steps)
        else:
            model = copy.deepcopy(self.fitted)
            is_new = load.index > model.cutoff[-1]
            if is_new.any():
                model.update(load[is_new], inputs[is_new] if self.inputs else None, update_params=False)
        return model.predict(steps, X=self._indexed(future)[1])

    def _indexed(self, table: pd.DataFrame) -> tuple[pd.Series, Any]:
        times = pd.DatetimeIndex(without_zone(table["time"]), freq="infer").as_unit("ns").rename(None)
        return table["load"].set_axis(times), self.regressors(table).set_axis(times) if self.inputs else None


# By the library and the name of a class that its models derive from.
ADAPTERS: dict[tuple[str, str], type[LibraryModel]] = {
    ("statsforecast", "_TS"): Statsforecast,
    ("mlforecast", "MLForecast"): Mlforecast,
    ("sktime", "BaseForecaster"): Sktime,
}


def adapter_of(model: Any) -> type[LibraryModel] | None:
    """The adapter for a library's model or its class, or None if it is of no such library."""
    for base in (model if isinstance(model, type) else type(model)).__mro__:
        if adapter := ADAPTERS.get((base.__module__.partition(".")[0], base.__name__)):
            return adapter
    return None


def seeded(estimator: Any) -> Any:
    """An unfitted copy. Without a seed, a forecast would depend on its block and its worker."""
    from sklearn.base import clone

    params = estimator.get_params()
    unseeded = [name for name, value in params.items() if name.endswith("random_state") and value is None]
    return clone(estimator).set_params(**dict.fromkeys(unseeded, 0))


def without_zone(times: pd.Series) -> pd.Series:
    """Evenly spaced times for a library that takes no zone: in UTC if they have one."""
    return times.dt.tz_convert(None) if times.dt.tz else times


def _load(history: pd.DataFrame) -> np.ndarray:
    return history["load"].to_numpy(copy=True)
