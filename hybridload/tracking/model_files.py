"""The folder of an MLflow model: its settings, signature and example, and the code that it runs on."""

import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import hybridload
from hybridload.backtest.blocks import MIN_HISTORY_DAYS
from hybridload.config import Experiment
from hybridload.config.loading import PRESETS
from hybridload.errors import InputError
from hybridload.forecasting.request import LEVELS
from hybridload.models.own import carried_code
from hybridload.runs.description import DataDescription
from hybridload.scores.quantile_columns import quantile_column
from hybridload.tracking.own_code import save_own_code
from hybridload.tracking.requirements import requirements

FORMAT_VERSION = 2  # 2 added `attributes`, `other_attributes` and the user's own code
SETTINGS = "experiment.json"
LOADER = "hybridload.tracking.registry"
PACKAGE = Path(hybridload.__file__).parent
EXAMPLE_SERIES = 20  # at most, as MLflow reads the example whenever it loads the model
_EXAMPLE_END = "2009-09-17"  # no clock changes in the weeks before it


def save_model(folder: Path, experiment: Experiment, label: str, data: DataDescription) -> None:
    """Write the model `label` of the experiment, which was tested on `data`, to a new folder."""
    import mlflow.pyfunc

    stored = {
        "format_version": FORMAT_VERSION,
        "model": label,
        "config": experiment.model_dump(mode="json"),
        "attributes": data.attributes,
        "other_attributes": data.other_attributes,
    }
    with tempfile.TemporaryDirectory() as scratch:
        settings = Path(scratch, SETTINGS)
        settings.write_text(json.dumps(stored, indent=2), encoding="utf-8")
        mlflow.pyfunc.save_model(
            folder,
            loader_module=LOADER,
            data_path=str(settings),
            code_paths=[str(_copy_package(Path(scratch)))],
            pip_requirements=requirements(experiment),
            signature=_signature(experiment, data),
            input_example=_example(experiment, data),
            metadata={"input_example": "simulated"},
        )
    save_own_code(folder / carried_code.FOLDER, experiment)


def read_settings(path: Path, where: str) -> dict[str, Any]:
    stored = json.loads(path.read_text(encoding="utf-8"))
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError(f"{where} has format {stored['format_version']}; upgrade hybridload to open it.")
    return stored


def runs_on_other_code(settings: Path) -> bool:
    """Whether the model carries code, and the process had imported a hybridload that differs from it."""
    carried = settings.parents[1] / "code" / "hybridload"
    for path in carried.rglob("*.py"):
        running = PACKAGE / path.relative_to(carried)
        if not running.is_file() or running.read_bytes() != path.read_bytes():
            return True
    return False


def _copy_package(parent: Path) -> Path:
    """The package as a wheel would install it: a checkout keeps the presets beside it."""
    copy = parent / "hybridload"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(PRESETS, copy / "presets", dirs_exist_ok=True)
    return copy


def _signature(experiment: Experiment, data: DataDescription) -> Any:
    """The forecast table's columns. The input is left open, as MLflow would enforce a declared one.

    It has no type for `time` that admits a CSV file's text, a DataFrame's times and a time zone alike.
    """
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, Schema

    types = {"series": "string"} if data.series else {}
    types |= {"model": "string", "day": "datetime", "slot": "long", "time": "datetime", "origin": "datetime"}
    types |= {"horizon": "long", "forecast": "double"}
    types |= {quantile_column(level): "double" for level in experiment.quantiles.levels or LEVELS}
    if experiment.prices:
        types["bid"] = "double"
    types |= {"fallback": "string", "notes": "string"}
    return ModelSignature(outputs=Schema([ColSpec(kind, name) for name, kind in types.items()]))


def _example(experiment: Experiment, data: DataDescription) -> pd.DataFrame:
    """A simulated table with the columns of the run's data, whose last day has no load."""
    end = pd.Timestamp(_EXAMPLE_END)
    start = end - pd.Timedelta(days=MIN_HISTORY_DAYS + 7) - experiment.load_delay
    grid = hybridload.simulate(end.year, end.year, data.step_minutes)
    grid = grid[grid["time"].between(start.normalize(), end, inclusive="left")]
    zone = (data.attributes or {}).get("zone")
    time = grid["time"].dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    is_ahead = grid["time"] >= end - pd.Timedelta(days=1)
    table = pd.DataFrame({"time": time, "load": grid["load"].mask(is_ahead)})
    for name, kind in experiment.used_inputs.items():
        # An input that the simulator lacks follows its temperature, which is a plausible value for each.
        values = grid.get(name, grid["temperature"])
        for column in (name, kind.forecast):
            if column in data.columns:
                table[column] = values
        if name in data.columns and kind.known == "weather" and experiment.weather == "forecast":
            table[kind.forecast] = values
    if "operator_forecast" in data.columns:
        table["operator_forecast"] = grid["load"]
    table = table.dropna(subset="time").round(dict.fromkeys(table.columns.drop("time"), 1))
    table = table.astype({"time": "str", "load": object})
    table.loc[table["load"].isna(), "load"] = None  # MLflow would write NaN, which is not JSON
    if not data.series:
        return table.reset_index(drop=True)
    named = experiment.series or experiment.totals
    names = data.series[:EXAMPLE_SERIES] if named else data.series[:2]
    return pd.concat([table.assign(series=name) for name in names], ignore_index=True)
