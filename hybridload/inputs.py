"""What a model may read beside load. A new kind of weather is one more line in `WEATHER`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

FORECAST = "_forecast"  # ends the name of the column that holds a weather input's forecast
DELAY = "_delay_minutes"  # ends that of the column that says how long after its interval a value was known

# "weather" is known as the experiment's `weather` says; "ahead" for the target day; "past" to the origin.
Known = Literal["weather", "ahead", "past"]


@dataclass(frozen=True)
class Input:
    name: str
    unit: str = ""
    low: float = -math.inf  # the plausible range: a value outside it counts as missing
    high: float = math.inf
    known: Known = "weather"

    @property
    def forecast(self) -> str:
        return self.name + FORECAST

    @property
    def delay(self) -> str:
        return self.name + DELAY

    @property
    def words(self) -> str:
        return self.name.replace("_", " ")


WEATHER = {
    each.name: each
    for each in (
        Input("temperature", "°C", -70, 60),
        Input("cloud_cover", "%", 0, 101),
        Input("irradiance", "W/m²", -50, 1600),
        Input("wind_speed", "m/s", 0, 120),
        Input("humidity", "%", 0, 105),
        Input("dew_point", "°C", -80, 40),
    )
}


def weather_of(column: str) -> Input | None:
    """The weather input that a column holds, as observed or as forecast."""
    return WEATHER.get(column.removesuffix(FORECAST))


def declared(inputs: Mapping[str, Known]) -> dict[str, Input]:
    """The weather, then the other columns that an experiment's `inputs` names."""
    return WEATHER | {name: Input(name, known=known) for name, known in inputs.items()}
