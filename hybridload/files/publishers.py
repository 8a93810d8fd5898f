"""Publishers, as declarations of what their files do not say for themselves.

Patterns match whole column names, as `columns.words` spells them. A publisher is recognised when each
of its `marks` matches a column and its `title`, if any, matches above the header.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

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
    ending: bool = False  # times mark intervals' ends
    weather_at_end: bool = False  # values are readings at the intervals' ends, so weather is read there too
    date_order: str | None = None
    decimal: str | None = None
    unit: str | None = None
    temperature_unit: str | None = None
    locate: Callable[[str], Place] = lambda series: (None, None)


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
    code = re.search(r"(?:^|[|(])([A-Z]{2})(?![A-Z|a-z])", area.upper())
    country = code[1].replace("UK", "GB") if code else ""
    return (country, f"Europe/{_EUROPE[country]}") if country in _EUROPE else (None, None)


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
OPEN_METEO = Publisher("Open-Meteo", marks=("time( .*)?",), title="utc_offset_seconds", decimal=".")
SYNOP = Publisher("Météo-France SYNOP", marks=("numer sta|geo id wmo", "date|validity time", "t"))
UNKNOWN = Publisher("table")
PUBLISHERS = (
    RTE_HISTORY,
    OPEN_METEO,
    SYNOP,
    Publisher(
        "ODRE",
        marks=("date heure", "consommation( mw)?|consommation brute electricite( mw)? rte"),
        time="date heure",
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
        unit="MW",
        locate=_french,
    ),
    Publisher(
        "ENTSO-E",
        marks=("(time|mtu)( .*)?", "actual total load.*"),
        load=("actual total load.*",),
        forecast="day ahead total load forecast.*",
        series="area",
        series_in_name=r"\] - (.+)",
        date_order="dmy",
        decimal=".",
        locate=_european,
    ),
    Publisher(
        "NESO",
        marks=("settlement date", "settlement period", "nd|indo|england wales demand"),
        load=("nd", "indo", "england wales demand"),
        zone="Europe/London",
        date_order="dmy",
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
        series_in_name=r"(?i)(.+)_MW",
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
        series_in_name=r"(?i)total (.+) demand",
        ending=True,
        date_order="mdy",
        decimal=".",
        locate=_american,
    ),
    Publisher(
        "GEFCom2012",
        marks=("zone id|station id", "year", "month", "day", "h1", "h24"),
        series="zone id|station id",
        fixed_clock=True,
        decimal=".",
        temperature_unit="F",
        locate=_american,
    ),
    Publisher(
        "GEFCom2014-E",
        marks=("date", "hour", "load", "t"),
        title=r"\A(date|hour|load|t|\s)*\Z",
        fixed_clock=True,
        date_order="mdy",
        temperature_unit="F",
        locate=_american,
    ),
)


def recognise(names: list[str], title: str) -> Publisher:
    """The first publisher whose marks are all among the column names."""
    heading = "\n".join([title, *names])
    for publisher in PUBLISHERS:
        marked = all(any(re.fullmatch(mark, name) for name in names) for mark in publisher.marks)
        if marked and re.search(publisher.title, heading, re.I):
            return publisher
    return UNKNOWN
