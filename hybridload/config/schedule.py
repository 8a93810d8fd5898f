"""Settings of scheduled runs."""

from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from hybridload.config.addresses import Source
from hybridload.config.section import Section
from hybridload.errors import suggestion


class ScheduleSettings(Section):
    """When `hybridload serve` runs, and what the benchmark flags."""

    cron: str | None = "0 6 * * *"
    forecast_cron: str | None = None
    forecast_weather: tuple[Source, ...] = ()
    timezone: str = "UTC"
    folder: Path = Path("runs")
    max_worsening_percent: float = Field(default=10, ge=0)
    max_data_age_hours: float | None = Field(default=72, gt=0)
    acknowledged: tuple[str, ...] = ()
    keep_runs_days: int | None = Field(default=None, ge=1)

    @field_validator("forecast_weather", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | Path | dict) else value

    @field_validator("acknowledged", mode="before")
    @classmethod
    def _as_words(cls, value: Any) -> Any:
        return [str(each) for each in (value if isinstance(value, list | tuple) else [value]) if each]

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        if zone != "UTC" and zone not in (zones := available_timezones()):
            hint = suggestion(zone, zones)
            hint = hint if hint.endswith("?") else "Use a name such as Europe/Paris."
            raise ValueError(f"unknown time zone '{zone}'. {hint}")
        return zone
