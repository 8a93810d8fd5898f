"""What a user can say about their files, where the files do not."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Literal

from hybridload.config.custom import DateOrder, DecimalMark, IntervalMark
from hybridload.errors import InputError, suggestion
from hybridload.inputs import WEATHER, WEATHER_COLUMNS


@dataclass(frozen=True)
class ReadOptions:
    """The options of `hybridload data import`. Whatever is left unset is inferred, and noted."""

    timezone: str | None = None
    file_timezone: str | None = None
    weather_timezone: str | None = None
    time_columns: tuple[str, ...] = ()
    load_column: str | tuple[str, ...] | None = None  # several are summed
    forecast_column: str | None = None
    temperature_column: str | None = None
    cloud_column: str | None = None
    series_column: str | None = None
    series: tuple[str, ...] = ()
    stations: tuple[str, ...] = ()
    sheet: str | None = None
    unit: str | None = None
    temperature_unit: str | None = None
    interval: IntervalMark | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    separator: str | None = None
    keep_columns: tuple[str, ...] = ()
    weather_time_columns: tuple[str, ...] = ()
    weather_columns: tuple[str, ...] = ()  # each INPUT=NAME
    weather_units: tuple[str, ...] = ()  # each INPUT=UNIT
    weather_date_order: DateOrder | None = None
    station_column: str | None = None
    cumulative: Literal["yes", "no"] | None = None

    def given(self) -> dict[str, tuple[str, ...]]:
        """The values of each field that is set."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: (value,) if isinstance(value, str) else value for name, value in values.items() if value
        }

    @property
    def load_columns(self) -> tuple[str, ...]:
        return self.given().get("load_column", ())

    @property
    def all_series(self) -> bool:
        return [label.lower() for label in self.series] == ["all"]

    @property
    def asked_weather(self) -> dict[str, list[str]]:
        """The columns that the user names for each weather input or forecast."""
        pairs = [("temperature", self.temperature_column), ("cloud_cover", self.cloud_column)]
        pairs += [_assignment(text, "--weather-column", WEATHER_COLUMNS) for text in self.weather_columns]
        return {role: [name for key, name in pairs if key == role and name] for role, name in pairs if name}

    @property
    def asked_units(self) -> dict[str, str]:
        """The unit that the user gives for each weather input, which is its forecast's too."""
        asked = {"temperature": self.temperature_unit} if self.temperature_unit else {}
        for text in self.weather_units:
            name, unit = _assignment(text, "--weather-unit", tuple(WEATHER))
            if asked.setdefault(name, unit) != unit:
                raise InputError(
                    f"--weather-unit {text}: {name} is also given the unit {asked[name]}. Give one."
                )
        return asked


INFER = ReadOptions()


def flag_of(field: str) -> str:
    """The option of the command line that sets a field of `ReadOptions`."""
    singular = field if field == "series" else field.removesuffix("s")
    return "--" + singular.replace("_", "-")


def import_flags_in(text: str) -> list[str]:
    """The options that `text` names and that only `hybridload data` has. All commands have --timezone."""
    own = {flag_of(field.name) for field in fields(ReadOptions)} - {"--timezone"}
    return [flag for flag in dict.fromkeys(re.findall(r"--[a-z-]+", text)) if flag in own]


@contextmanager
def without_options(advice: str) -> Iterator[None]:
    """For a caller that takes no `ReadOptions`: add `advice` to an error that names one, such as --unit."""
    try:
        yield
    except InputError as error:
        if "data import" in str(error) or not import_flags_in(str(error)):
            raise
        raise InputError(f"{error} {advice}") from error


def split_multiple(unit: str) -> tuple[float, str]:
    """`10MW` as 10 and `MW`."""
    match = re.match(r"\s*(\d*[.,]?\d+(?:e[-+]?\d+)?)\s*[x*\u00d7]?", unit)
    multiple = float(match[1].replace(",", ".")) if match else 1.0
    if not 1e-12 <= multiple <= 1e12:
        raise InputError(f"The unit '{unit}' needs a multiple above zero and of a usual size, as in 10MW.")
    return multiple, unit[match.end() if match else 0 :].strip()


def _assignment(text: str, option: str, valid: tuple[str, ...]) -> tuple[str, str]:
    key, _, value = (piece.strip() for piece in text.partition("="))
    if not value:
        raise InputError(f"{option} {text}: write INPUT=..., where INPUT is one of {', '.join(WEATHER)}.")
    if key.lower() not in valid:
        raise InputError(f"{option} {text}: '{key}' is no weather input. {suggestion(key, valid)}")
    return key.lower(), value
