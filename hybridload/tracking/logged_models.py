"""Fetch and load a registered model, for an experiment that names it under `use`."""

import hashlib
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from hybridload.runtime.quiet import quietly
from hybridload.storage import home, slug, writing
from hybridload.tracking.registry import find_version
from hybridload.tracking.tracker import Tracker


def download(address: str) -> tuple[str, Path]:
    """The address of the version that `address` names now, and a folder with a copy of it under its slug."""
    tracker = Tracker()
    with tracker.store.failing_clearly("read from"):
        import mlflow.artifacts

        version = find_version(tracker, address)
        address = f"models:/{version.name}/{version.version}"
        # Another store, or a model that was deleted and made again, may reuse the number.
        identity = f"{tracker.store.address} {address} {version.creation_timestamp}"
        folder = home() / "cache" / "models" / hashlib.sha256(identity.encode()).hexdigest()[:16]
        copy = folder / slug(address)
        if not (copy / "MLmodel").is_file():
            with writing(folder):
                folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                source = tracker.client.get_model_version_download_uri(version.name, version.version)
                fetched = mlflow.artifacts.download_artifacts(
                    source, dst_path=str(Path(scratch, "model")), tracking_uri=tracker.store.uri
                )
                with suppress(OSError):  # another run was quicker
                    Path(fetched).rename(copy)
    return address, folder


class PyfuncModel:
    """A pyfunc model. `columns` are those that it takes, with their types; empty if it does not say."""

    def __init__(self, folder: Path, params: dict[str, Any]) -> None:
        with quietly():
            import mlflow.pyfunc

            self._model = mlflow.pyfunc.load_model(str(folder))
        self._params = params or None
        self.columns: dict[str, Any] = {}
        self.optional: set[str] = set()
        schema = self._model.metadata.get_input_schema()
        if schema and schema.has_input_names():
            self.columns = dict(zip(schema.input_names(), schema.numpy_types(), strict=True))
            self.optional = set(schema.optional_input_names())
        elif "sklearn" in self._model.metadata.flavors:
            self.columns = dict.fromkeys(getattr(self._model.get_raw_model(), "feature_names_in_", ()))
        # MLflow would only log that it ignores them.
        taken = [each.name for each in self._model.metadata.get_params_schema() or ()]
        for name in params.keys() - taken:
            raise ValueError(f"its signature has no parameter '{name}'")

    def predict(self, table: pd.DataFrame) -> Any:
        with quietly():
            return self._model.predict(table, self._params)
