"""What a run says of itself: the content of run.json, as typed, read-only parts."""

import datetime as dt
from collections.abc import Collection
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, PositiveInt, ValidationError, field_validator

from hybridload.config.experiment import RankingMetric
from hybridload.config.prices import Prices
from hybridload.config.weather_modes import true_name
from hybridload.errors import InputError

FORMAT_VERSION = 1


def _check_iso_time(text: str) -> str:
    dt.datetime.fromisoformat(text)
    return text


IsoTime = Annotated[str, AfterValidator(_check_iso_time)]  # a day or a time, kept as it was written


class DescriptionPart(BaseModel):
    """The base of every part. A key with a default may be absent, and unknown keys are kept."""

    model_config = ConfigDict(frozen=True, extra="allow", protected_namespaces=(), defer_build=True)

    def to_dict(self, keys: Collection[str] | None = None) -> dict[str, Any]:
        """The part as run.json holds it, or only its `keys`. A key that was never given stays absent."""
        return self.model_dump(include=None if keys is None else set(keys), exclude_unset=True)


class RunSettings(DescriptionPart):
    """The keys of a run's `config` that its readers need. Older runs lack those with a default."""

    data: str | None
    timezone: str | None
    end: str | None
    years: list[int]
    models: list[str]
    horizon: PositiveInt
    issue_time: str | None
    weather: Annotated[str, AfterValidator(true_name)]
    updates: list[str] = []
    load_delay: str = "0min"
    correct_weather: bool = False
    totals: dict[str, list[str]] = {}
    paper_figures: bool = False
    custom: dict[str, dict[str, Any]] = {}
    incumbent: str | None = None
    prices: Prices | None = None
    rank_by: RankingMetric | None = None
    rank_days: Literal["all", "regular"] | None = None

    @property
    def ranks_regular_days(self) -> bool:
        if "rank_days" not in self.model_fields_set:  # the releases before that key always did
            return True
        return self.rank_days == "regular" if self.rank_days else self.paper_figures


class DataDescription(DescriptionPart):
    name: str
    simulated: bool
    fingerprint: str
    archive_fingerprint: str | None = None  # of the weather archive
    first: IsoTime  # the first and last times that have a load
    last: IsoTime
    step_minutes: PositiveInt  # in a fleet, the commonest
    timezone: str | None
    country: str | None
    columns: list[str]
    series: list[str]  # empty where the data has one series
    other_steps: dict[str, PositiveInt] = {}  # by series, where it is not `step_minutes`
    attributes: dict[str, Any] | None = None  # what its table said of itself; a fleet's first series'
    other_attributes: dict[str, dict[str, Any]] = {}  # by series, where they are not `attributes`

    @property
    def label(self) -> str:
        return data_label(self.name, self.simulated)


class TestedDays(DescriptionPart):
    start: IsoTime
    end: IsoTime
    days: int


class ModelDescription(DescriptionPart):
    model: str  # its name, without the settings that its label may add
    kind: Literal["day-ahead", "intraday", "oracle"]
    knows: str  # in words, what it knew at its origin
    seconds: float
    members: list[str] = []  # of an ensemble


class InputErrors(DescriptionPart):
    """How far an input's forecast was from what was then observed, on the test days."""

    horizon: int
    bias: float
    mae: float
    mae_seen: float  # after our correction, as the models saw it


class InputDescription(DescriptionPart):
    name: str
    unit: str
    known: str  # in words, how far ahead it was known
    errors: list[InputErrors] = []


class WeatherCost(DescriptionPart):
    """A model's score with forecast weather, and with observed weather."""

    model: str
    horizon: int
    metric: str
    forecast: float
    observed: float


class RawScore(DescriptionPart):
    """A model's scores one day ahead on all days: as reported, and against the load as it was read."""

    NOTABLE: ClassVar[float] = 0.02  # a smaller change would hardly alter a choice of model

    series: str = ""  # empty for the whole run
    model: str
    intervals: int
    mae: float
    mape: float | None  # None where the load reaches zero or below
    raw_intervals: int
    raw_mae: float
    raw_mape: float | None

    @property
    def is_moved(self) -> bool:
        """Whether the repairs change either score notably."""
        pairs = [(self.mae, self.raw_mae)]
        if self.mape is not None and self.raw_mape is not None:
            pairs.append((self.mape, self.raw_mape))
        return any(abs(raw - reported) > self.NOTABLE * reported for reported, raw in pairs)


class TotalDescription(DescriptionPart):
    """A series that is the sum of others. The gaps between it and their sum are in percent of its load."""

    total: str
    parts: list[str]
    built: bool = False  # from its parts, as the data lacks it
    mean_gap: float
    largest_gap: float


class Timings(DescriptionPart):
    """The seconds of each stage that ran. docs/reference/running.md says what each covers."""

    model_seconds: float | None = None
    load_data_seconds: float | None = None
    start_services_seconds: float | None = None
    forecast_seconds: float | None = None
    assemble_seconds: float | None = None
    save_seconds: float | None = None
    report_seconds: float | None = None
    track_seconds: float | None = None
    total_seconds: float | None = None


class BlockCounts(DescriptionPart):
    computed: int
    cached: int
    workers: int | None = None  # absent on a cluster


class FlagDescription(DescriptionPart):
    """A benchmark's alert. `hybridload.monitoring.flags` makes it, and reads its other keys."""

    id: str = ""
    kind: str
    message: str
    series: str = ""
    model: str | None = None


class RunDescription(DescriptionPart):
    format_version: int = FORMAT_VERSION
    name: str
    created: IsoTime  # in UTC
    config: dict[str, Any]  # the experiment, with the settings of the release that ran it
    data: DataDescription
    test: TestedDays
    models: dict[str, ModelDescription]  # by label, those that finished
    failures: dict[str, str]  # by label, why a model did not finish
    failed_series: dict[str, str] = {}  # by series, why it has no forecasts
    failed_models: dict[str, dict[str, str]] = {}  # by series and label, models that finished elsewhere
    inputs: list[InputDescription] = []
    weather_cost: list[WeatherCost] = []
    raw_scores: list[RawScore] = []  # of the whole run, then of each series whose repairs move them
    totals: list[TotalDescription] = []
    warnings: list[str] = []  # those of the notes that put the result in doubt
    notes: list[str]
    more_notes: list[str] = []  # a fleet's notes on single series, beyond those shown
    versions: dict[str, str]
    timings: Timings = Timings.model_construct()
    blocks: BlockCounts | None = None
    mlflow_run_id: str | None = None
    flags: list[FlagDescription] = []
    acknowledged: list[FlagDescription] = []

    @field_validator("config")
    @classmethod
    def _check_settings(cls, config: dict[str, Any]) -> dict[str, Any]:
        RunSettings.model_validate(config)
        return config

    @property
    def settings(self) -> RunSettings:
        return RunSettings.model_validate(self.config)

    @property
    def incumbent(self) -> str | None:
        """The model that the others must beat: the experiment's, or else the operator's forecast."""
        return self.settings.incumbent or ("operator" if "operator" in self.models else None)

    def to_dict(self, keys: Collection[str] | None = None) -> dict[str, Any]:
        version = {"format_version": self.format_version} if keys is None else {}
        return version | super().to_dict(keys)

    def day_ahead_models(self) -> list[str]:
        return [label for label, model in self.models.items() if model.kind == "day-ahead"]

    def failure_lines(self) -> list[str]:
        """A line for each failure: of a model, of a whole series, and of a model on some series."""
        lines = [*self.failures.values(), *self.failed_series.values()]
        for by_label in self.failed_models.values():
            lines += by_label.values()
        return lines


def data_label(name: str, simulated: bool) -> str:
    """The data's name, which says so if the data is simulated."""
    return f"{name} (simulated)" if simulated and "simulated" not in name.lower() else name


def read_description(info: Any, where: str) -> RunDescription:
    """Check the content of a run.json. The `InputError` names `where` it is from, and the key at fault."""
    try:
        return RunDescription.model_validate(info)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        cause = f"it lacks {key}" if first["type"] == "missing" else f"{key}: {first['msg']}"
        raise InputError(f"{where} is damaged: {cause}.") from error
