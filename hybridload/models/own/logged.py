"""A model in MLflow's registry: `use: models:/NAME@ALIAS`. Its signature says which table it gets."""

import pkgutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridload.config.custom import CustomModel
from hybridload.models.own.tables import Forecaster
from hybridload.storage import slug

LIBRARIES = ("mlflow",)
# What a signature may ask for beside the tables' columns: pandas' parts of the local time, and other names.
TIME_PARTS = ("year", "month", "day", "hour", "minute", "day_of_week", "day_of_year", "quarter")
OTHER_NAMES = {
    "ds": "time",
    "y": "load",
    "unique_id": "series",
    "weekday": "day_of_week",
    "dayofweek": "day_of_week",
    "dayofyear": "day_of_year",
}


class LoggedModel(Forecaster):
    """It is never fitted. If it takes the load, it gets `history` and `future` as one table."""

    def __init__(self, settings: CustomModel) -> None:
        self.model = _tracking("PyfuncModel")(folder_of(settings), settings.params)

    def predict(self, history: pd.DataFrame, future: pd.DataFrame) -> Any:
        wanted = self.model.columns
        takes_load = not wanted or "load" in wanted or "y" in wanted
        table = pd.concat([history, future], ignore_index=True) if takes_load else future
        answer = self.model.predict(_with_columns(table, wanted, self.model.optional) if wanted else table)
        if isinstance(answer, pd.DataFrame) and answer.shape[1] > 1:
            return answer.tail(len(future)) if len(answer) == len(table) else answer
        values = np.asarray(answer)
        return values[-len(future) :] if values.shape[:1] == (len(table),) else answer


def pinned(settings: CustomModel) -> CustomModel:
    """The settings with the version that the address names now, and the `folder` that holds a copy of it."""
    if settings.folder and (settings.folder / slug(settings.use) / "MLmodel").is_file():
        return settings
    address, folder = _tracking("download")(settings.use)
    return settings.model_copy(update={"use": address, "folder": folder})


def folder_of(settings: CustomModel) -> Path:
    """This machine's copy of the model's files."""
    settings = pinned(settings)
    assert settings.folder
    return settings.folder / slug(settings.use)


def _with_columns(table: pd.DataFrame, wanted: dict[str, Any], optional: set[str]) -> pd.DataFrame:
    """The `wanted` columns, each in the type that goes with it."""
    columns = {}
    for name, dtype in wanted.items():
        own_name = name if name in table else OTHER_NAMES.get(name, name.lower())
        if own_name in table:
            values = table[own_name]
        elif own_name in TIME_PARTS:
            values = getattr(table["time"].dt, own_name)
        elif name in optional:
            continue
        else:
            offered = ", ".join([*table.columns, *TIME_PARTS])
            raise ValueError(f"its signature asks for '{name}', and there is only {offered}")
        if own_name == "time":
            values = values.dt.tz_localize(None)  # MLflow's signatures have no zones
        columns[name] = values if dtype is None else values.astype(dtype)
    return pd.DataFrame(columns)


def _tracking(name: str) -> Any:
    """The core imports no MLflow. Like any library of a user's model, it is loaded only when one is named."""
    return pkgutil.resolve_name(f"hybridload.tracking.logged_models:{name}")
