"""What `mlflow.pyfunc.load_model` gives, and `mlflow models serve` serves."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.protos.databricks_pb2 import INVALID_PARAMETER_VALUE

from hybridload.api import forecast_without_delivery
from hybridload.config.stored import stored_experiment
from hybridload.data.series import prepare_series
from hybridload.data.sources import chosen_series, each_series
from hybridload.errors import InputError
from hybridload.files import tidy_frame
from hybridload.files.fleet_data import FleetData, StoredSeries, fleet_from_table
from hybridload.files.formats.frames import as_pandas
from hybridload.forecasting import ForecastRequest
from hybridload.forecasting.first_day import first_day
from hybridload.models.own import carried_code
from hybridload.storage import import_path_kept
from hybridload.tracking.model_files import read_settings, runs_on_other_code
from hybridload.tracking.own_code import with_own_code

OTHER_CODE = (
    "This process had imported another version of hybridload, which runs in place of the model's own. "
    "Load the model first, or serve it, to run the code that it was registered with."
)


class RefusedTable(InputError, MlflowException):
    """MLflow's server answers this with 400 and the message. Any other error gets a traceback."""

    def __init__(self, message: str) -> None:
        MlflowException.__init__(self, message, INVALID_PARAMETER_VALUE)


class RegisteredModel:
    """The model whose settings are in the file `path`. It is fitted on each table that it is handed."""

    def __init__(self, path: Path) -> None:
        stored = read_settings(path, str(path))
        config = with_own_code(stored["config"], path.absolute().parents[1] / carried_code.FOLDER)
        self.experiment = stored_experiment(config, {"data": None}, str(path))
        self.label = stored["model"]
        self._attributes = stored.get("attributes") or {}
        self._other_attributes = stored.get("other_attributes", {})
        self._notes = [OTHER_CODE] if runs_on_other_code(path) else []

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """The forecast table of a tidy table's last days, which have weather and no load.

        Its notes are in `attrs` and, since HTTP carries no `attrs`, in the first row of the column `notes`.
        """
        try:
            table = self._forecast(as_pandas(model_input, "the table"))
        except InputError as error:
            raise RefusedTable(str(error)) from error
        table = table[table["model"] == self.label].reset_index(drop=True)
        text = "\n".join([*table.attrs.get("failures", ()), *table.attrs["notes"]])
        return table.assign(notes=pd.Series([text]).reindex(table.index, fill_value=""))

    @import_path_kept()
    @carried_code.imports.kept()
    def _forecast(self, table: pd.DataFrame) -> pd.DataFrame:
        experiment = self.experiment
        notes = list(self._notes)
        archive = experiment.weather_archive
        if isinstance(archive, Path) and not archive.exists():
            experiment = experiment.model_copy(update={"weather_archive": None})
            notes.append(
                f"The weather_archive that the model was tested with, {archive}, is not here. Past weather "
                "forecasts come from the table alone, so the forecast and its quantiles may differ."
            )
        data = self._open(table)
        forecasts = forecast_without_delivery(experiment, data, self._request(data))
        forecasts.attrs["notes"] = [*notes, *forecasts.attrs["notes"]]
        return forecasts

    def _open(self, table: pd.DataFrame) -> pd.DataFrame | FleetData:
        """The table's series, each with the attributes that it had in the run."""
        table = table.copy(deep=False)
        table.attrs = {"name": "the table", **table.attrs}
        fleet = fleet_from_table(table, None)
        if fleet is not None:
            readers = {name: partial(self._read, fleet, name) for name in fleet.readers}
            return chosen_series(self.experiment, replace(fleet, readers=readers))
        name = str(table["series"].iloc[0]) if "series" in table and len(table) else ""
        attributes, zone = self._as_tested(name)
        table.attrs |= attributes
        return tidy_frame(table, zone, "the table")

    def _read(self, fleet: FleetData, series: str) -> StoredSeries:
        stored = fleet.take(series)
        attributes, zone = self._as_tested(series)
        return replace(stored, attrs={**stored.attrs, **attributes}, timezone=zone)

    def _as_tested(self, series: str) -> tuple[dict[Hashable, Any], str | None]:
        """The series' attributes in the run, and the zone to read its times in."""
        attributes = dict(self._other_attributes.get(series, self._attributes))
        zone = attributes.pop("zone", None)
        return attributes, self.experiment.timezone or zone

    def _request(self, data: pd.DataFrame | FleetData) -> ForecastRequest:
        """From the day after the load ends to the table's last. A series that is unfit fails later, alone."""
        alone = self.experiment.model_copy(update={"series": None})
        firsts = []
        lasts = []
        for _, rows in each_series(self.experiment, data):
            with suppress(InputError):
                firsts.append(first_day(None, prepare_series(rows, alone).dataset, alone))
                lasts.append(rows["time"].max().date())
        if not firsts:
            return ForecastRequest()
        days = max((max(lasts) - max(firsts)).days + 1, 1)
        return ForecastRequest(max(firsts), days, data_weather_first=True)
