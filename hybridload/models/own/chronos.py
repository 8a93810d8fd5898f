"""Chronos-2, from a folder or from Hugging Face's hub: `use: chronos-2:amazon/chronos-2`."""

import importlib
import inspect
import os
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from hybridload.config.custom import CHRONOS_PREFIX, CustomModel
from hybridload.errors import InputError
from hybridload.models.own.libraries import without_zone
from hybridload.models.own.tables import Forecaster
from hybridload.scores.quantile_columns import quantile_column

LIBRARIES = ("chronos-forecasting", "torch", "transformers")
LEVELS = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]  # it was trained on each of these
_HUB_NAME = re.compile(r"(?P<name>(?P<owner>\w[\w.-]*)/\w[\w.-]*)(@(?P<revision>.+))?")


class Chronos(Forecaster):
    """It is never fitted. An input in `needs` that is not known ahead is a past covariate."""

    def __init__(self, settings: CustomModel) -> None:
        self.pipeline = _pipeline(folder_of(settings))
        self.inputs = list(settings.needs)
        self.params = {"quantile_levels": LEVELS, **settings.params}
        # It would pass over a misspelt one in silence.
        for name in self.params.keys() - inspect.signature(self.pipeline.predict_df).parameters.keys():
            raise ValueError(f"Chronos-2's predict_df has no parameter '{name}'")

    def predict(self, history: pd.DataFrame, future: pd.DataFrame) -> pd.DataFrame:
        known = self._long(history).assign(target=history["load"])
        ahead = self._long(future).dropna(axis="columns")
        answer = self.pipeline.predict_df(known, ahead, prediction_length=len(future), **self.params)
        quantiles = {quantile_column(level): answer[str(level)] for level in self.params["quantile_levels"]}
        return pd.DataFrame({"forecast": answer["predictions"], **quantiles})

    def _long(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[self.inputs].astype(float).assign(item_id="load", timestamp=without_zone(table["time"]))


def pinned(settings: CustomModel) -> CustomModel:
    """The settings with a folder's whole path, or a hub name with the commit that it stands for now."""
    folder = folder_of(settings)
    named = _on_the_hub(settings)
    place = f"{named['name']}@{folder.name}" if named else folder
    return settings.model_copy(update={"use": f"{CHRONOS_PREFIX}{place}"})


def folder_of(settings: CustomModel) -> Path:
    """The folder of the weights. Those of a hub name are downloaded, unless the hub's cache has them."""
    hub = _imported("huggingface_hub")
    _imported("chronos")
    if named := _on_the_hub(settings):
        try:
            return Path(hub.snapshot_download(named["name"], revision=named["revision"]))
        except Exception as error:
            cause = str(error).strip().partition("\n")[0].rstrip(".")
            raise InputError(
                f"{settings.use} is not a folder, and could not be downloaded from Hugging Face: {cause}."
            ) from error
    places = _places(settings, settings.use.removeprefix(CHRONOS_PREFIX))
    for place in places:
        if (place / "config.json").is_file():
            return place.resolve()
    raise InputError(f"{settings.use}: there is no {places[0] / 'config.json'}.")


def _on_the_hub(settings: CustomModel) -> re.Match[str] | None:
    """A hub name's parts. A path that begins with a folder of the user's is none, even if it is misspelt."""
    named = _HUB_NAME.fullmatch(settings.use.removeprefix(CHRONOS_PREFIX))
    return None if not named or any(place.is_dir() for place in _places(settings, named["owner"])) else named


def _places(settings: CustomModel, path: str) -> list[Path]:
    return [folder / Path(path).expanduser() for folder in (settings.folder or Path(), Path())]


def _pipeline(folder: Path) -> Any:
    return _loaded(folder, max(path.stat().st_mtime_ns for path in folder.iterdir()))


@lru_cache(maxsize=1)
def _loaded(folder: Path, last_changed: int) -> Any:
    """Each block has a new model, but one copy of the weights serves them until the files change."""
    return _imported("chronos").Chronos2Pipeline.from_pretrained(str(folder))


def _imported(module: str) -> Any:
    # The hub's library reads these as it is imported.
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"Chronos-2 needs its libraries: pip install 'hybridload[chronos]' ({error})."
        ) from error
