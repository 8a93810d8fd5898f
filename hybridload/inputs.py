"""What a model may read beside load. A new kind of weather is one more entry in `WEATHER`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd

FORECAST = "_forecast"  # ends the name of the column that holds a weather input's forecast
DELAY = "_delay_minutes"  # ends that of the column that says how long after its interval a value was known

# "weather" is known as the experiment's `weather` says; "ahead" for the target day; "past" to the origin.
Known = Literal["weather", "ahead", "past"]


@dataclass(frozen=True)
class Unit:
    """A unit that files use. In ours, a value is `(value - zero) / per`."""

    name: str
    spelling: str  # a pattern, sought in a column's name in lower-case words
    per: float = 1
    zero: float = 0
    summed: bool = False  # an amount over the file's step, so `per` is for each second of it
    evident: "Callable[[pd.Series], bool] | None" = None  # whether values give the unit away


@dataclass(frozen=True)
class ColumnSpelling:
    """How files name an input, as patterns over a column's name in lower-case words."""

    mentions: str = "(?!)"  # somewhere in the name
    unlike: str = "(?!)"  # another quantity that mentions it
    evident: str = "(?!)"  # marks the one to take among several
    units: tuple[Unit, ...] = ()  # ours first


@dataclass(frozen=True)
class Input:
    name: str
    unit: str = ""
    low: float = -math.inf  # the plausible range: a value outside it counts as missing
    high: float = math.inf
    known: Known = "weather"
    spelling: ColumnSpelling = field(default=ColumnSpelling(), repr=False, compare=False)

    @property
    def forecast(self) -> str:
        return self.name + FORECAST

    @property
    def delay(self) -> str:
        return self.name + DELAY

    @property
    def words(self) -> str:
        return self.name.replace("_", " ")

    def admits(self, values: Any) -> Any:
        """Which of an array's values are plausible. A missing one is not."""
        return (values >= self.low) & (values <= self.high)


def _air(values: "pd.Series") -> "pd.Series":
    """Without 99, 999 and their kin, which stand for missing."""
    each = values.to_numpy()
    return values[(each >= -98) & (each <= 400) & (each != 99) & (each != 99.9) & (each != 99.99)]


def _in_kelvin(values: "pd.Series") -> bool:
    return _air(values).median() > 200


def _in_fahrenheit(values: "pd.Series") -> bool:
    return _air(values).quantile(0.95) > 50 and _air(values).median() > 18


def _in_tenths(values: "pd.Series") -> bool:
    """Whole numbers that are too high even for °F."""
    return _air(values).quantile(0.9) > 135 and bool((_air(values) % 1 == 0).all())


def _in_fractions(values: "pd.Series") -> bool:
    real = _air(values[values >= 0])
    return real.max() <= 1.05 and real.nunique() > 2


def _in_oktas(values: "pd.Series") -> bool:
    real = _air(values[values >= 0])
    return 1 < real.max() <= 9 and len(real) > 500


def _in_joules(values: "pd.Series") -> bool:
    return values.quantile(0.9) > 20_000 and values[values > 20_000].nunique() > 2


FAHRENHEIT = Unit("°F", r"\b(deg ?)?f$|\bfahrenheit|^(tmp|dwp)f$", 1.8, 32, evident=_in_fahrenheit)
OKTAS = Unit("oktas", r"\bo[ck]tas?\b|eighths|\b1 8$", 0.08, evident=_in_oktas)
_DEGREES = (
    Unit("°C", r"\b(deg ?)?c$|\bcelsius|^(tmp|dwp)c$"),
    Unit("kelvin", r"\b(deg ?)?k$|\bkelvin", zero=273.15, evident=_in_kelvin),
    Unit("0.1 °C", "(?!)", 10, evident=_in_tenths),
    FAHRENHEIT,
)
_SHARES = (Unit("%", r"\b(percent|pct)\b"), Unit("fraction", r"\bfraction\b", 0.01, evident=_in_fractions))
_SPEEDS = (
    Unit("m/s", r"\b(m ?s( ?1)?|mps)$|\bm s\b"),
    Unit("km/h", r"\b(km ?h|kmph|kph)\b", 3.6),
    Unit("knots", r"\b(kn|kts?|knots?|sknt)\b", 3600 / 1852),
    Unit("mph", r"\bmph\b", 3600 / 1609.344),
)
_RADIATION = (
    Unit("W/m²", r"\bw ?m ?2\b"),
    Unit("kW/m²", r"\bkw ?m ?2\b", 1e-3),
    Unit("J/m²", r"\bj ?m ?2\b", summed=True, evident=_in_joules),
    Unit("kJ/m²", r"\bkj ?m ?2\b", 1e-3, summed=True),
    Unit("MJ/m²", r"\bmj ?m ?2\b", 1e-6, summed=True),
    Unit("J/cm²", r"\bj ?cm ?2\b", 1e-4, summed=True),
    Unit("Wh/m²", r"\bwh ?m ?2\b", 1 / 3600, summed=True),
    Unit("kWh/m²", r"\bkwh ?m ?2\b", 1e-3 / 3600, summed=True),
)
_DEW = r"dew\b|dewp|rosee|taupunkt|orvalho|rocio|rugiada|dauwpunt|daggpunkt|kastepiste|露点"
_TEMPERATURE = ColumnSpelling(
    r"temp(\b|\d|er|[cf]\b|air|out|ext|avg|mean)"
    r"|\bdeg [cf]\b|dry ?bulb|^(t|t ?2 ?m|2t|tair|tmp[cf]?|tt tu|t\d+)$|lampotila|気温",
    _DEW + r"|^td\b|apparent|feel|ressenti|gefuhl|sensa[ct]|chill|heat index|humidex|wet|umido|humedo|virtual"
    r"|potential|soil|ground|grass|surface|skin|road|bode[nm]|jord|marktemp|"
    r"\b(sol|solo|suelo|sea|mer|eau)\b|water|wasser|snow"
    r"|\b(indoor|inside|interior|room|module|panel|cell|oil|winding|battery)\b|\d ?(cm|hpa)\b|degree days?",
    r"\b(air|ar|aire|2 ?m|outdoor|outside|ambient|exterieure?|aussen)\b|luft|dry ?bulb|bulbo seco",
    _DEGREES,
)
_CLOUD = ColumnSpelling(
    r"cloud|nebul|bewolk|nubos|\btcc\b|雲量",
    r"\b(low|mid|medium|high|base|top|height|type|layer|ceiling|opacity|opaque)\b",
    r"\btotale?\b",
    (*_SHARES, OKTAS),
)
_IRRADIANCE = ColumnSpelling(
    r"irradian|radia(tion|cao|cion|zione)|strahlung|straling|rayonnement"
    r"|\b(ghi|ssrd|dswrf|swgdn|sfc sw dwn)\b|日射",
    r"direct|direkt|diffus|normal|cl(ea)?r ?sky|tilt|terrestrial|long ?wave|thermal|\b(net|uv|toa|dni|dhi)\b",
    r"global|\bghi\b|short ?wave",
    _RADIATION,
)
_WIND = ColumnSpelling(
    r"wind ?(speed|spd)|\b(wspd|sknt|ws ?10 ?m?)\b|windgeschw|windsnel|vitesse.* vent|風速"
    r"|v(i?ento).* velocid|velocid.* v(i?ento)|\bwind (m s|km ?h|kph|mph|kn|kts?|knots)$",
    r"gust|rafale|rajada|racha|\bdir|\b[uv]\b",
    r"(?<!\d)10 ?m\b",
    _SPEEDS,
)
_HUMIDITY = ColumnSpelling(
    r"humid(?!ex)|\b(rh|rhum|relh|rel hum|rh ?2 ?m)\b|umidade|humedad|umidita|feuchte|vochtig|湿度",
    r"specific|absolut|soil|\d ?hpa\b",
    r"\brel",
    _SHARES,
)
_DEW_POINT = ColumnSpelling(_DEW + r"|^(td|d2m|dwpt|dwp[cf])$", "depression|spread", r"\b2 ?m\b", _DEGREES)

WEATHER = {
    each.name: each
    for each in (
        Input("temperature", "°C", -70, 60, spelling=_TEMPERATURE),
        Input("cloud_cover", "%", 0, 101, spelling=_CLOUD),
        Input("irradiance", "W/m²", -50, 1600, spelling=_IRRADIANCE),
        Input("wind_speed", "m/s", 0, 120, spelling=_WIND),
        Input("humidity", "%", 0, 105, spelling=_HUMIDITY),
        Input("dew_point", "°C", -80, 40, spelling=_DEW_POINT),
    )
}
WEATHER_COLUMNS = (*WEATHER, *(each.forecast for each in WEATHER.values()))


def weather_of(column: str) -> Input | None:
    """The weather input that a column holds, as observed or as forecast."""
    return WEATHER.get(column.removesuffix(FORECAST))
