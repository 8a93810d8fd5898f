"""Publishers, as declarations of what their files do not say for themselves.

Patterns match whole column names, as `columns.words` spells them. A publisher is recognised when each
of its `marks` matches a column and its `title`, if any, matches the top of the file, down to the
first row of data.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

Place = tuple[str | None, str | None]  # country, and the grid's zone


@dataclass(frozen=True)
class Publisher:
    name: str
    marks: tuple[str, ...] = ()
    title: str = ""
    time: str | None = None
    load: tuple[str, ...] = ()  # in order of preference
    forecast: str | None = None
    series: str | None = None  # the column that tells series apart
    series_in_name: str | None = None  # or the part of the load column's name that does
    zone: str | None = None  # of the times as written
    fixed_clock: bool = False  # every day has 24 hours, clock changes or not
    padded_clock: tuple[str, ...] = ()  # local date and time columns that show rows for the skipped hour
    ending: bool = False  # times mark intervals' ends
    weather_at_end: bool = False  # values are readings at the intervals' ends, so weather is read there too
    date_order: str | None = None
    whole: bool = False  # loads are whole numbers, so a mark before three digits groups thousands
    unit: str | None = None
    only_weather: bool = False
    weather: dict[str, tuple[str, str | None]] = field(default_factory=dict)  # each input's column and unit
    means_before: tuple[str, ...] = ()  # inputs that are means or sums over the step before their time
    locate: Callable[[str], Place] = lambda series: (None, None)

    def unit_of(self, name: str) -> str | None:
        return self.weather.get(name, ("", None))[1]


_EUROPE = dict(
    pair.split(":")
    for pair in """AL:Tirane AT:Vienna BA:Sarajevo BE:Brussels BG:Sofia CH:Zurich CY:Nicosia CZ:Prague
    DE:Berlin DK:Copenhagen EE:Tallinn ES:Madrid FI:Helsinki FR:Paris GB:London GR:Athens HR:Zagreb
    HU:Budapest IE:Dublin IT:Rome LT:Vilnius LU:Luxembourg LV:Riga MD:Chisinau ME:Podgorica MK:Skopje
    MT:Malta NL:Amsterdam NO:Oslo PL:Warsaw PT:Lisbon RO:Bucharest RS:Belgrade SE:Stockholm SI:Ljubljana
    SK:Bratislava UA:Kyiv""".split()  # noqa: SIM905
)
_AUSTRALIA = {"NSW": "Sydney", "QLD": "Brisbane", "SA": "Adelaide", "TAS": "Hobart", "VIC": "Melbourne"}


def _european(area: str) -> Place:
    """From an area such as `BZN|SE3` or `Sweden (SE)`."""
    for word in re.findall("[A-Z]+", area.upper()):
        if (country := "GB" if word == "UK" else word) in _EUROPE:
            return country, f"Europe/{_EUROPE[country]}"
    return None, None


def _australian(region: str) -> Place:
    state = region.upper().rstrip("1")
    return (f"AU-{state}", f"Australia/{_AUSTRALIA[state]}") if state in _AUSTRALIA else ("AU", None)


def _french(_: str) -> Place:
    return "FR", "Europe/Paris"


def _american(_: str) -> Place:
    return "US", None


_FRENCH_FORECAST = r"pr.{0,5}vision ?j ?1( mw)?"
_FRENCH_AREA = r"p.{0,5}rim.{0,5}tre|(libelle )?region"
_PJM_ZONES = "(aep|comed|dayton|deok|dom|duq|ekpc|fe|ni|pjme|pjmw|pjm load)"

RTE_HISTORY = Publisher(
    "RTE history",
    marks=("date", "00 30( 00)?", "24 00( 00)?"),
    title="historique des consommations|type de donn",
    zone="Europe/Paris",
    fixed_clock=True,
    ending=True,
    weather_at_end=True,
    date_order="dmy",
    unit="MW",
    locate=_french,
)
OPEN_METEO = Publisher(
    "Open-Meteo",
    marks=("time( .*)?",),
    title="utc.?offset.?seconds",
    only_weather=True,
    means_before=("irradiance",),
)
SYNOP = Publisher(
    "Météo-France SYNOP", marks=("numer sta|geo id wmo", "date|validity time", "t"), only_weather=True
)
UNKNOWN = Publisher("table")
PUBLISHERS = (
    RTE_HISTORY,
    OPEN_METEO,
    SYNOP,
    Publisher(
        "ODRE",
        marks=("date heure", "consommation( mw)?|consommation brute electricite( mw)? rte"),
        time="date heure",
        padded_clock=("date", "heure"),
        whole=True,
        load=("consommation( mw)?", "consommation brute electricite( mw)? rte"),
        forecast=_FRENCH_FORECAST,
        series=_FRENCH_AREA,
        unit="MW",
        locate=_french,
    ),
    Publisher(
        "RTE éCO2mix",
        marks=("heures", "consommation", f"nature|{_FRENCH_FORECAST}"),
        load=("consommation",),
        forecast=_FRENCH_FORECAST,
        series=_FRENCH_AREA,
        zone="Europe/Paris",
        fixed_clock=True,
        date_order="dmy",
        whole=True,
        unit="MW",
        locate=_french,
    ),
    Publisher(
        "ENTSO-E",
        marks=("(time|mtu)( .*)?", "actual total load.*"),
        load=("actual total load.*",),
        forecast="day ahead total load forecast.*",
        series="area",
        series_in_name=r"(?i)mw[\W_]+(\w.*)",
        date_order="dmy",
        whole=True,
        locate=_european,
    ),
    Publisher(
        "NESO",
        marks=("settlement date", "settlement period", "nd|indo|england wales demand"),
        load=("nd", "indo", "england wales demand"),
        zone="Europe/London",
        date_order="dmy",
        whole=True,
        unit="MW",
        locate=lambda _: ("GB", "Europe/London"),
    ),
    Publisher(
        "AEMO",
        marks=("region ?(id)?", "settlement ?date", "total ?demand"),
        time="settlement ?date",
        load=("total ?demand",),
        series="region ?(id)?",
        zone="Etc/GMT-10",
        ending=True,
        date_order="dmy",
        unit="MW",
        locate=_australian,
    ),
    Publisher(
        "ERCOT",
        marks=("hour ?end(ing)?", "coast", "ercot|total"),
        load=("ercot", "total"),
        zone="America/Chicago",
        ending=True,
        date_order="mdy",
        unit="MW",
        locate=lambda _: ("US-TX", "America/Chicago"),
    ),
    Publisher(
        "PJM hourly compilation",
        marks=("datetime", f"{_PJM_ZONES} mw"),
        series_in_name=r"(?i)(.+?)[\W_]*mw",
        zone="America/New_York",
        ending=True,
        date_order="mdy",
        locate=_american,
    ),
    Publisher(
        "PJM Data Miner",
        marks=("datetime beginning utc", "datetime beginning ept", "mw"),
        time="datetime beginning utc",
        load=("mw",),
        series="load area",
        date_order="mdy",
        locate=lambda _: ("US", "America/New_York"),
    ),
    Publisher(
        "EIA-930",
        marks=("timestamp hour ending|utc time at end of hour",),
        time="timestamp hour ending|utc time at end of hour",
        load=("demand mwh?", "total .* demand mwh"),
        forecast="demand forecast mwh?",
        series="region code|ba code|balancing authority",
        series_in_name=r"(?i)total[ _](.+)[ _]demand",
        ending=True,
        date_order="mdy",
        whole=True,
        locate=_american,
    ),
    Publisher(
        "GEFCom2012",
        marks=("zone id|station id", "year", "month", "day", "h1", "h24"),
        series="zone id|station id",
        fixed_clock=True,
        whole=True,
        weather={"temperature": ("values by hour", "F")},
        locate=_american,
    ),
    Publisher(
        "GEFCom2014-E",
        marks=("date", "hour", "load", "t"),
        title=r"\b20(0[4-9]|1[0-4])[-/]|[-/. ]20(0[4-9]|1[0-4])\b",  # its years, as the names are common
        date_order="mdy",
        weather={"temperature": ("t", "F")},
        locate=_american,
    ),
)


def recognise(names: list[str], top: str) -> Publisher:
    """The first publisher whose marks are all among the column names."""
    for publisher in PUBLISHERS:
        marked = all(any(re.fullmatch(mark, name) for name in names) for mark in publisher.marks)
        if marked and re.search(publisher.title, top, re.I):
            return publisher
    return UNKNOWN
