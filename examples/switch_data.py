"""Simulate what examples/switch.yaml compares: a grid, a vendor's file and a model in MLflow's registry."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer

import hybridload

FOLDER = Path(__file__).parent / "switch-data"
NAME = "example-load"


def simulate_grid() -> pd.DataFrame:
    """Two years of hourly load and temperature, with a weather forecast that is off by about 1 °C a day."""
    grid = hybridload.simulate(2008, 2009, step_minutes=60)[["time", "load", "temperature"]]
    error = np.repeat(np.random.default_rng(1).normal(0, 1, len(grid) // 24), 24)
    return grid.assign(temperature_forecast=grid["temperature"] + error)


def write_vendors_file(grid: pd.DataFrame) -> None:
    """The true load, off by about 2% a day and 1% an hour."""
    random = np.random.default_rng(0)
    error = np.repeat(random.normal(0, 0.02, len(grid) // 24), 24) + random.normal(0, 0.01, len(grid))
    table = pd.DataFrame({"time": grid["time"], "forecast": (grid["load"] * (1 + error)).round()})
    table.to_csv(FOLDER / "vendor.csv", index=False)


def log_model(grid: pd.DataFrame) -> None:
    """Register a regression on the weather and the clock, trained on days before the test."""
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    import mlflow

    past = grid[grid["time"] < "2009-10-01"]
    clock = past["time"].dt
    features = past[["temperature"]].assign(hour=clock.hour, day_of_week=clock.day_of_week).astype(float)
    model = make_pipeline(SplineTransformer(), PolynomialFeatures(interaction_only=True), Ridge())
    model.fit(features, past["load"])

    # Without a server of your own, this is the store that hybridload keeps.
    store = Path(os.environ.get("HYBRIDLOAD_HOME") or "~/.hybridload").expanduser().resolve() / "mlflow"
    store.mkdir(parents=True, exist_ok=True)
    mlflow.set_tracking_uri(os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{store / 'mlflow.db'}")
    if mlflow.get_experiment_by_name(NAME) is None:
        is_server = mlflow.get_tracking_uri().startswith("http")
        mlflow.create_experiment(NAME, None if is_server else (store / "example").as_uri())
    mlflow.set_experiment(NAME)
    logged = mlflow.sklearn.log_model(
        model,
        name="model",
        signature=mlflow.models.infer_signature(features, past["load"]),
        serialization_format="cloudpickle",
        pip_requirements=["scikit-learn"],
        registered_model_name=NAME,
    )
    mlflow.MlflowClient().set_registered_model_alias(NAME, "champion", logged.registered_model_version)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    simulated = simulate_grid()
    simulated.to_parquet(FOLDER / "load.parquet")
    write_vendors_file(simulated)
    log_model(simulated)
    print(f"Wrote {FOLDER}, and registered models:/{NAME}@champion.")
