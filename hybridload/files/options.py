"""What a user can say about their files, where the files do not."""

from dataclasses import dataclass
from typing import Literal

# Megawatts per unit; an energy is also divided by its interval's length in hours.
LOAD_UNITS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "Wh": 1e-6, "kWh": 1e-3, "MWh": 1.0, "GWh": 1e3}


@dataclass(frozen=True)
class ReadOptions:
    """The options of `hybridload data import`. Whatever is left unset is inferred, and noted."""

    timezone: str | None = None
    file_timezone: str | None = None
    weather_timezone: str | None = None
    time_columns: tuple[str, ...] = ()
    load_column: str | None = None
    forecast_column: str | None = None
    temperature_column: str | None = None
    cloud_column: str | None = None
    series_column: str | None = None
    series: tuple[str, ...] = ()
    stations: tuple[str, ...] = ()
    sheet: str | None = None
    unit: str | None = None
    temperature_unit: Literal["C", "F", "K"] | None = None
    interval: Literal["start", "end"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    @property
    def all_series(self) -> bool:
        return [label.lower() for label in self.series] == ["all"]
