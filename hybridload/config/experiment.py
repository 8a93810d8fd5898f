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

    weekend: tuple[Weekday, ...] | None = Field(
        default=None,
        min_length=1,
        max_length=3,
        description="The weekly days off, such as `[Fri, Sat]`; by default the country's.",
    )
    hemisphere: Literal["north", "south"] | None = Field(
        default=None,
        description="`south` moves the default seasons by six months; by default it follows from the time "
        "zone or the country.",
    )
    segments: tuple[tuple[Month, ...], ...] | None = Field(
        default=None,
        description="The seasons, as lists of months that hold each month once, such as `[[11, 12, 1, 2], "
        "[3, 4, 5], [6, 7, 8], [9, 10]]`; by default the paper's nine.",
    )
    holidays: tuple[dt.date, ...] = Field(
        default=(),
        description="Dates that are added to the country's holidays and to those of the data's `holiday` "
        "column.",
    )
    bridge_days_as_class: bool = Field(
        default=False,
        description="Whether a lone working day between a holiday and another day off is a kind of day of "
        "its own.",
    )
    special_days: dict[str, tuple[dt.date, ...]] | Path = Field(
        default_factory=dict,
        description="Your own kinds of day, as `{tariff: [2024-01-09, 2024-01-10]}` or as a table file of "
        "days and labels (of a workbook, only the first sheet is read).",
    )

    @field_validator("segments")
    @classmethod
    def _cover_the_year(cls, segments: Any) -> Any:
        if segments is not None and sorted(m for months in segments for m in months) != list(range(1, 13)):
            raise ValueError("must hold each month from 1 to 12 exactly once")
        return segments


class SimulationSettings(Section):
    """The simulated grid that stands in when no data is named."""

    seed: int = Field(
        default=1,
        ge=0,
        description="The seed of the random numbers; the same seed gives the same grid.",
    )
    first_year: int = Field(default=1996, ge=1950, le=2100, description="The first year that is simulated.")
    last_year: int = Field(default=2009, ge=1950, le=2100, description="The last year that is simulated.")
    step_minutes: Literal[5, 6, 10, 12, 15, 20, 30, 60] = Field(
        default=30, description="The minutes between two simulated readings."
    )
    issues_a_day: Literal[0, 1, 2, 3, 4, 6, 8, 12, 24] = Field(
        default=0,
        description="How many simulated weather forecasts are issued each day, for `weather: forecast`; 0 "
        "makes none.",
    )

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.first_year > self.last_year:
            raise ValueError("first_year is after last_year")
        return self


class Experiment(Section):
    """Data, test days, models and their settings."""

    name: str = Field(
        default="backtest",
        min_length=1,
        description="The name of the runs in MLflow, in a benchmark's history and in deliveries; by default "
        "the experiment file's name.",
    )
    data: Source | None = Field(
        default=None,
        description="The load and weather: a file, a folder of files, or the address of a database, a web "
        "service or an object store.",
    )
    query: str | None = Field(
        default=None,
        description="The SQL query that gives the load, where `data` is a database.",
    )
    simulation: SimulationSettings | None = Field(
        default=None,
        description="The simulated grid that is used when there is no `data`.",
    )
    series: tuple[str, ...] | None = Field(
        default=None,
        min_length=1,
        description="Which series of the data to test; by default all.",
    )
    totals: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = Field(
        default_factory=dict,
        description="The series that are sums of others, such as `{total: [north, south]}`, whose forecasts "
        "are made to add up.",
    )
    country: str | None = Field(
        default=None,
        description="Whose holidays apply, as an ISO code with or without a region, such as `FR` or `AU-VIC` "
        "(`GB` alone means `GB-ENG`); by default the data's own.",
    )
    timezone: str | None = Field(
        default=None,
        description="The time zone whose clock defines the days, such as `Europe/Paris`; by default the "
        "data's own.",
    )
    latitude: float | None = Field(
        default=None,
        ge=-90,
        le=90,
        description="The grid's latitude, for the sun's position; by default the weather file's, or else "
        "that of the time zone's city.",
    )
    longitude: float | None = Field(
        default=None,
        ge=-180,
        le=180,
        description="The grid's longitude, for the sun's position; by default the weather file's, or else "
        "that of the time zone's city.",
    )
    step_minutes: Literal[5, 6, 10, 12, 15, 20, 30, 60] | None = Field(
        default=None,
        description="A longer interval, in minutes, to average the load to; by default the longest that the "
        "data has.",
    )
    calendar: CalendarSettings = Field(
        default=CalendarSettings(),
        description="Holidays, weekends, seasons and your own kinds of day.",
    )
    cleaning: Literal["auto", "gaps"] = Field(
        default="auto",
        description="`auto` repairs readings that look faulty, and `gaps` trusts every reading and only "
        "fills the gaps.",
    )
    outages: Outages = Field(
        default_factory=dict,
        description="Days or spans whose load is neither learned from nor scored, as one list or as a list "
        "for each series.",
    )

    start: dt.date | None = Field(
        default=None,
        description="The first test day, which needs 56 days of load before it.",
    )
    end: dt.date | None = Field(
        default=None,
        description="The last test day; by default the last day of load.",
    )
    last_days: int = Field(
        default=365,
        ge=1,
        le=36600,
        description="With no `start`, how many days up to `end` are tested, though never any in the first "
        "half of the data.",
    )
    years: tuple[Annotated[int, Field(ge=1900, le=2200)], ...] = Field(
        default=(),
        description="Test these calendar years, such as `[2007, 2008]`.",
    )

    models: tuple[str, ...] = Field(
        default=("H1", "H2", "H3", "H4", "oracle", "base", "SARIMA", "GSARIMA", "EST", "naive"),
        min_length=1,
        description="The models to run, by default the preset's; an `operator_forecast` column in the data "
        "adds `operator` and `operator_corrected`.",
    )
    horizon: int = Field(
        default=1,
        ge=1,
        le=28,
        description="How many days ahead to forecast; each day ahead is scored apart, on the same test days.",
    )
    refit_every: int = Field(
        default=1,
        ge=1,
        le=3660,
        description="How many days pass before a model is fitted again.",
    )
    weather: WeatherMode = Field(
        default="observed-week",
        description="The weather that models get for the days that they forecast: `forecast` gives what was "
        "forecast at the time, while `observed-day` (once `day-ahead`) gives the true weather to the end of "
        "the day, and `observed-week` (once `observed`) to the end of its week, both of which flatter the "
        "scores.",
    )
    weather_archive: PathOrTable = Field(
        default=None,
        description="Past weather forecasts with the times at which they were issued, as a path or an "
        "address; it is read with `weather: forecast`.",
    )
    correct_weather: bool = Field(
        default=True,
        description="Whether weather forecasts are corrected by their own past errors before models read "
        "them.",
    )
    weather_cost: bool = Field(
        default=False,
        description="With `weather: forecast`, whether to run with observed weather too, and report the "
        "difference.",
    )
    inputs: dict[str, Literal["ahead", "past", "ignore"]] = Field(
        default_factory=dict,
        description="Other columns for models to read, each known `ahead` or only in the `past`, such as "
        "`{price: ahead}`; `ignore` leaves a column out.",
    )
    issue_time: dt.time | None = Field(
        default=None,
        description="The time on the day before at which each forecast is made, from the load up to then, "
        "such as `10:00`; by default it is made at the midnight that starts the day.",
    )
    updates: tuple[dt.time, ...] = Field(
        default=(),
        description="The times of day at which the rest of that day is forecast again, such as `[06:00, "
        "12:00]`.",
    )
    load_delay: Delay = Field(
        default=dt.timedelta(0),
        description="How long after its interval a reading of load is published, such as `30min`, `2h` or "
        "`1d`, up to 21 days.",
    )
    guard: bool = Field(
        default=True,
        description="Whether to hold back a forecast that lies far outside the known load; the operator's "
        "forecast, forecasts from a file and the oracle are never changed.",
    )
    floor: float | dict[str, float] | None = Field(
        default=None,
        description="The least that a forecast or a quantile may be, in MW, as one number or by series, such "
        "as `{north: 0}`; it leaves alone the same forecasts as `guard`.",
    )
    cap: float | dict[str, float] | None = Field(
        default=None,
        description="The most that a forecast or a quantile may be, in MW, as one number or by series, such "
        "as `{north: 120}`; it leaves alone the same forecasts as `guard`.",
    )
    grid: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(
        default_factory=dict,
        description="Settings to compare, such as `{hybrid.dimension: [4, 10]}`; each model runs once for "
        "each combination of the keys that it depends on.",
    )
    paper_figures: bool = Field(
        default=False,
        description="Whether to show the figures of Cho, Goude, Brossat and Yao's paper beside ours, when "
        "the test is France in 2009.",
    )

    incumbent: str | None = Field(
        default=None,
        min_length=1,
        description="The model that you run today, which the others must beat; by default the promoted "
        "model, or else `operator`.",
    )
    prices: Prices | None = Field(
        default=None,
        description="What errors cost, so that the verdict is also given in money.",
    )
    rank_by: RankingMetric | None = Field(
        default=None,
        description="The score that ranks the models; by default `mape`, or `mae` where the load reaches "
        "zero, and `cost` needs `prices`.",
    )
    rank_days: Literal["all", "regular"] | None = Field(
        default=None,
        description="The days that rank the models: `regular` leaves out holidays, the days after them and "
        "rare kinds of day; by default `all`, or `regular` with `paper_figures`.",
    )

    trend: TrendSettings = Field(
        default=TrendSettings(),
        description="The weekly trend, a smooth function of time and weather that the paper's models take "
        "off the load.",
    )
    hybrid: HybridSettings = Field(
        default=HybridSettings(),
        description="The regression of one day's curve on the day before, in `H1` to `H4`, `oracle` and "
        "`base`.",
    )
    sarima: SarimaSettings = Field(
        default=SarimaSettings(),
        description="The seasonal ARIMA models, `SARIMA` and `GSARIMA`.",
    )
    operator: OperatorSettings = Field(
        default=OperatorSettings(),
        description="The model `operator_corrected`, which is the operator's forecast less its recent bias.",
    )
    adaptive: AdaptiveSettings = Field(
        default=AdaptiveSettings(),
        description="The model `adaptive`, a regression that is updated every day.",
    )
    gp: GpSettings = Field(default=GpSettings(), description="The model `GP`, a Gaussian process.")
    gbm: GbmSettings = Field(default=GbmSettings(), description="The model `GBM`, which is boosted trees.")
    pooled: PooledSettings = Field(
        default=PooledSettings(),
        description="The model `pooled`, one fit for all times of day, for short histories and net load.",
    )
    ensemble: EnsembleSettings = Field(
        default=EnsembleSettings(),
        description="The model `ensemble`, a weighted mean of other models.",
    )
    quantiles: QuantileSettings = Field(
        default=QuantileSettings(),
        description="The quantiles that give each forecast its band of uncertainty.",
    )
    custom: dict[str, CustomModel] = Field(
        default_factory=dict,
        description="Your own models and files of forecasts, each under a name that `models` can list.",
    )
    schedule: ScheduleSettings = Field(
        default=ScheduleSettings(),
        description="When `hybridload serve` runs, and what a benchmark flags.",
    )
    deliver: tuple[Destination, ...] = Field(
        default=(),
        description="Where each forecast also goes: a list of folders, files, web addresses or tables of a "
        "database.",
    )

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
                raise ValueError(
                    f"'{name}' is a column with a fixed meaning in hybridload, and cannot be declared as an "
                    "input"
                )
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
