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

    cron: str | None = Field(
        default="0 6 * * *",
        description="When the benchmark runs, as a cron expression; `null` means never.",
    )
    forecast_cron: str | None = Field(
        default=None,
        description="When the forecast runs, as a cron expression; by default never.",
    )
    forecast_weather: tuple[Source, ...] = Field(
        default=(),
        description="The weather forecast for a forecast that is given no `--weather`: addresses, or files "
        "from the experiment file's folder or else from the working directory.",
    )
    timezone: str = Field(default="UTC", description="The time zone of both cron expressions.")
    folder: Path = Field(
        default=Path("runs"),
        description="Where runs are written, from the working directory.",
    )
    max_worsening_percent: float = Field(
        default=10,
        ge=0,
        description="The rise in a model's error that is flagged: 10 allows an error of 2.0% to become 2.2%.",
    )
    max_data_age_hours: float | None = Field(
        default=72,
        gt=0,
        description="The age at which the latest load is flagged as stale; `null` means never.",
    )
    acknowledged: tuple[str, ...] = Field(
        default=(),
        description="The flags that you accept, by their ids or days, so that they are no longer raised.",
    )
    keep_runs_days: int | None = Field(
        default=None,
        ge=1,
        description="The age at which a run's folder is deleted; by default never.",
    )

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
