"""What one backtest is made of."""

import datetime as dt
import math
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hybridload.config.addresses import Address, Source, as_source, takes_query
from hybridload.config.custom import CustomModel
from hybridload.config.delivery import Destination
from hybridload.config.field_types import Delay, PathOrTable
from hybridload.config.learned_models import (
    AdaptiveSettings,
    EnsembleSettings,
    GbmSettings,
    GpSettings,
    PooledSettings,
    QuantileSettings,
)
from hybridload.config.outages import Outages
from hybridload.config.paper_models import HybridSettings, OperatorSettings, SarimaSettings, TrendSettings
from hybridload.config.prices import Prices
from hybridload.config.schedule import ScheduleSettings
from hybridload.config.section import Section
from hybridload.config.weather_modes import WeatherMode
from hybridload.inputs import WEATHER, Input, weather_of

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
Month = Annotated[int, Field(ge=1, le=12)]
RankingMetric = Literal["mape", "mae", "wape", "daily_rmse", "mase", "cost", "peak_mape", "peak_minutes"]
_RESERVED = ("time", "load", "series", "issued_at", "holiday", "holiday_name", "operator_forecast")


class CalendarSettings(Section):
    """How days are classed. What is left as None follows from the country and the time zone."""

    weekend: tuple[Weekday, ...] | None = Field(default=None, min_length=1, max_length=3)
    hemisphere: Literal["north", "south"] | None = None
    segments: tuple[tuple[Month, ...], ...] | None = None
    holidays: tuple[dt.date, ...] = ()
    bridge_days_as_class: bool = False
    special_days: dict[str, tuple[dt.date, ...]] | Path = Field(default_factory=dict)

    @field_validator("segments")
    @classmethod
    def _cover_the_year(cls, segments: Any) -> Any:
        if segments is not None and sorted(m for months in segments for m in months) != list(range(1, 13)):
            raise ValueError("must hold each month from 1 to 12 exactly once")
        return segments


class SimulationSettings(Section):
    """The simulated grid that stands in when no data is named."""

    seed: int = Field(default=1, ge=0)
    first_year: int = Field(default=1996, ge=1950, le=2100)
    last_year: int = Field(default=2009, ge=1950, le=2100)
    step_minutes: Literal[5, 6, 10, 12, 15, 20, 30, 60] = 30
    issues_a_day: Literal[0, 1, 2, 3, 4, 6, 8, 12, 24] = 0  # of its simulated weather archive

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.first_year > self.last_year:
            raise ValueError("first_year is after last_year")
        return self


class Experiment(Section):
    """Data, test days, models and their settings. docs/configuration.md describes every key."""

    name: str = Field(default="backtest", min_length=1)
    data: Source | None = None
    query: str | None = None
    simulation: SimulationSettings | None = None
    series: tuple[str, ...] | None = Field(default=None, min_length=1)
    totals: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = Field(default_factory=dict)
    country: str | None = None
    timezone: str | None = None
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    step_minutes: Literal[5, 6, 10, 12, 15, 20, 30, 60] | None = None
    calendar: CalendarSettings = CalendarSettings()
    cleaning: Literal["auto", "gaps"] = "auto"
    outages: Outages = Field(default_factory=dict)

    start: dt.date | None = None
    end: dt.date | None = None
    last_days: int = Field(default=365, ge=1, le=36600)
    years: tuple[Annotated[int, Field(ge=1900, le=2200)], ...] = ()

    models: tuple[str, ...] = Field(
        default=("H1", "H2", "H3", "H4", "oracle", "base", "SARIMA", "GSARIMA", "EST", "naive"), min_length=1
    )
    horizon: int = Field(default=1, ge=1, le=28)
    refit_every: int = Field(default=1, ge=1, le=3660)
    weather: WeatherMode = "observed-week"
    weather_archive: PathOrTable = None
    correct_weather: bool = True
    weather_cost: bool = False
    inputs: dict[str, Literal["ahead", "past", "ignore"]] = Field(default_factory=dict)
    issue_time: dt.time | None = None
    updates: tuple[dt.time, ...] = ()
    load_delay: Delay = dt.timedelta(0)
    guard: bool = True
    floor: float | dict[str, float] | None = None
    cap: float | dict[str, float] | None = None
    grid: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    paper_figures: bool = False

    incumbent: str | None = Field(default=None, min_length=1)
    prices: Prices | None = None
    rank_by: RankingMetric | None = None
    rank_days: Literal["all", "regular"] | None = None

    trend: TrendSettings = TrendSettings()
    hybrid: HybridSettings = HybridSettings()
    sarima: SarimaSettings = SarimaSettings()
    operator: OperatorSettings = OperatorSettings()
    adaptive: AdaptiveSettings = AdaptiveSettings()
    gp: GpSettings = GpSettings()
    gbm: GbmSettings = GbmSettings()
    pooled: PooledSettings = PooledSettings()
    ensemble: EnsembleSettings = EnsembleSettings()
    quantiles: QuantileSettings = QuantileSettings()
    custom: dict[str, CustomModel] = Field(default_factory=dict)
    schedule: ScheduleSettings = ScheduleSettings()
    deliver: tuple[Destination, ...] = ()

    @property
    def used_inputs(self) -> dict[str, Input]:
        """The weather, then the other columns that `inputs` names."""
        used = {}
        for name in {**WEATHER, **self.inputs}:
            kind = WEATHER.get(name, Input(name))
            known = self.inputs.get(name)
            if known != "ignore":
                used[name] = replace(kind, known=known) if known else kind
        return used

    def limits(self, series: str) -> tuple[float, float]:
        """The floor and the cap of one series' forecasts."""
        floor, cap = (each.get(series) if isinstance(each, dict) else each for each in (self.floor, self.cap))
        return -math.inf if floor is None else floor, math.inf if cap is None else cap

    @model_validator(mode="before")
    @classmethod
    def _query_beside_data(cls, values: Any) -> Any:
        """`data: {url: ..., query: ...}` is kept as the two keys."""
        if not isinstance(values, dict) or not isinstance(values.get("data"), dict | Address):
            return values
        data = as_source(values["data"])
        if not isinstance(data, Address) or not data.query:
            return values
        if values.get("query"):
            raise ValueError("the query is given twice: under `data`, and beside it")
        return values | {"data": data.replace(query=None), "query": data.query}

    @model_validator(mode="after")
    def _query_has_a_database(self) -> Self:
        if self.query and self.data and not takes_query(self.data):
            raise ValueError(f"`query` needs a database's address as `data`, not {self.data}")
        return self

    @field_validator("deliver", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | Path | dict) else value or ()

    @field_validator("inputs")
    @classmethod
    def _name_columns(cls, inputs: dict[str, Any]) -> dict[str, Any]:
        inputs = {name.strip().lower(): known for name, known in inputs.items()}
        for name in inputs:
            if name in _RESERVED or (name not in WEATHER and weather_of(name)):
                raise ValueError(f"'{name}' has a meaning of its own, and cannot be declared")
        return inputs

    @field_validator("models", "series", "years", mode="before")
    @classmethod
    def _split_on_commas(cls, value: Any) -> Any:
        if isinstance(value, str | int):
            return [word.strip() for word in str(value).split(",") if word.strip()]
        return value

    @field_validator("totals", mode="before")
    @classmethod
    def _name_series(cls, totals: Any) -> Any:
        """Zones are often numbered, and YAML reads those names as numbers."""
        if not isinstance(totals, dict):
            return totals
        named = {str(total): cls._split_on_commas(parts) for total, parts in totals.items()}
        return {k: list(map(str, parts)) if isinstance(parts, list) else parts for k, parts in named.items()}

    @field_validator("totals")
    @classmethod
    def _nest(cls, totals: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        for total, parts in totals.items():
            if len(set(parts)) < len(parts):
                raise ValueError(f"{total} names a part twice")
        try:
            TopologicalSorter(totals).prepare()
        except CycleError as error:
            raise ValueError(f"{error.args[1][0]} is a part of itself") from None
        return totals

    @field_validator("issue_time", mode="before")
    @classmethod
    def _read_clock_time(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            raise ValueError("write a time of day, such as 10:00")
        return "0" + value if isinstance(value, str) and value[1:2] == ":" else value

    @field_validator("updates", mode="before")
    @classmethod
    def _read_clock_times(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = cls._split_on_commas(value)
        times = value if isinstance(value, list | tuple) else [value]
        return [cls._read_clock_time(each) for each in times if each is not None]

    @field_validator("updates")
    @classmethod
    def _in_order(cls, times: tuple[dt.time, ...]) -> tuple[dt.time, ...]:
        if any(each.tzinfo or each.second or each.microsecond for each in times):
            raise ValueError("write hours and minutes on the data's own clock, such as 12:00")
        return tuple(sorted(set(times)))

    @model_validator(mode="after")
    def _one_window(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        if self.issue_time and self.issue_time.tzinfo:
            raise ValueError("issue_time is on the data's own clock; leave out its zone")
        named = [name for each in (self.floor, self.cap) if isinstance(each, dict) for name in each]
        if any(floor >= cap for floor, cap in map(self.limits, ["", *named])):
            raise ValueError("floor must lie below cap")
        if self.rank_by == "cost" and not self.prices:
            raise ValueError("rank_by: cost needs prices, such as prices: {under: 80, over: 20}")
        if self.weather_cost and self.weather != "forecast":
            raise ValueError(
                "weather_cost compares forecast with observed weather, so it needs weather=forecast"
            )
        return self
