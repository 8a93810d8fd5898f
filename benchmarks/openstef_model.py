"""OpenSTEF's rolling forecasts. Runs in an environment of its own, so it imports nothing of hybridload.

Usage: openstef_model.py INPUT.parquet OUTPUT.parquet SETTINGS_JSON. Prints its processor time and version.
The input has `time`, `load`, weather and, on test days, `origin`; the output has `time` and q05 to q95.
"""

import json
import logging
import sys
import time
import warnings
from datetime import timedelta
from importlib.metadata import version

import pandas as pd

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
NAMES = {"irradiance": "radiation", "wind_speed": "windspeed", "humidity": "relative_humidity"}
HISTORY = timedelta(days=15)


def main(source: str, out: str, text: str) -> None:
    from openstef_core.datasets import TimeSeriesDataset
    from openstef_core.types import LeadTime, Q
    from openstef_models.presets import ForecastingWorkflowConfig, create_forecasting_workflow

    settings, table = json.loads(text), pd.read_parquet(source).set_index("time").rename(columns=NAMES)
    origins, step = table.pop("origin").dropna(), timedelta(minutes=settings["step"])
    table.index.name = "timestamp"
    place = {"coordinate": {key: f"{settings[key]:.3f}" for key in ("latitude", "longitude")}}
    config = ForecastingWorkflowConfig(
        model_id="benchmark",
        model="lgbm",
        quantiles=[Q(level) for level in LEVELS],
        sample_interval=step,
        horizons=[LeadTime(timedelta(hours=settings["hours"]))],
        location=place | ({"country_code": settings["country"]} if settings["country"] else {}),
        mlflow_storage=None,
    )
    began, parts = time.process_time(), []
    for index, (origin, day) in enumerate(origins.groupby(origins)):
        if index % settings["refit_days"] == 0:
            workflow = create_forecasting_workflow(config)
            workflow.fit(TimeSeriesDataset(table[table.index < origin], step))
        seen = table[origin - HISTORY : day.index[-1]]
        seen = seen.assign(load=seen["load"].where(seen.index < origin))
        made = workflow.predict(TimeSeriesDataset(seen, step), forecast_start=origin).data
        parts.append(made.filter(like="quantile").reindex(day.index))
    forecasts = pd.concat(parts).set_axis([f"q{round(100 * level):02d}" for level in LEVELS], axis=1)
    forecasts.rename_axis("time").reset_index().to_parquet(out)
    print(json.dumps({"seconds": time.process_time() - began, "version": version("openstef-models")}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    main(*sys.argv[1:])
