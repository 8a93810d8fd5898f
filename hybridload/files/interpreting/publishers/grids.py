"""Publishers of load."""

import re
from collections.abc import Callable

from hybridload.files.interpreting.column_names import words
from hybridload.files.interpreting.publishers.declaration import Place, Publisher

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
    for word in re.findall(r"[^\W\d]+", words(area).upper()):
        if (country := "GB" if word == "UK" else word) in _EUROPE:
            return country, f"Europe/{_EUROPE[country]}"
    return None, None


def _australian(region: str) -> Place:
    state = region.upper().rstrip("1")
    return (f"AU-{state}", f"Australia/{_AUSTRALIA[state]}") if state in _AUSTRALIA else ("AU", None)


def _in(country: str, zone: str | None) -> Callable[[str], Place]:
    return lambda _: (country, zone)


_FRENCH_FORECAST = r"pr.{0,5}vision ?j ?1( mw)?"
_FRENCH_AREA = r"p.{0,5}rim.{0,5}tre|(libelle )?region"
_SMARD_LOAD = "(gesamt netzlast|netzlast|total grid load|grid load) mwh( .*)?"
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
    locate=_in("FR", "Europe/Paris"),
)
GRIDS = (
    RTE_HISTORY,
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
        locate=_in("FR", "Europe/Paris"),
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
        locate=_in("FR", "Europe/Paris"),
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
        locate=_in("GB", "Europe/London"),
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
        locate=_in("US-TX", "America/Chicago"),
    ),
    Publisher(
        "PJM hourly compilation",
        marks=("datetime", f"{_PJM_ZONES} mw"),
        series_in_name=r"(?i)(.+?)[\W_]*mw",
        zone="America/New_York",
        ending=True,
        date_order="mdy",
        locate=_in("US", None),
    ),
    Publisher(
        "PJM Data Miner",
        marks=("datetime beginning utc", "datetime beginning ept", "mw"),
        time="datetime beginning utc",
        load=("mw",),
        series="load area",
        date_order="mdy",
        locate=_in("US", "America/New_York"),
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
        locate=_in("US", None),
    ),
    Publisher(
        "EIA API",
        marks=("period", "respondent|subba", "value", "value units"),
        time="period",
        load=("d", "value"),
        forecast="df",
        series="respondent|subba",
        quantity="type",
        zone="UTC",
        ending=True,
        locate=_in("US", None),
    ),
    Publisher(
        "ENTSO-E file library",
        marks=("date time", "resolution code", "total load( value| mw)"),
        time="date time",
        load=("total load( value| mw)",),
        series="area (display )?name",
        zone="UTC",
        unit="MW",
        locate=_european,
    ),
    Publisher(
        "NYISO",
        marks=("time stamp", "time zone", "name", "ptid", "(integrated )?load"),
        load=("(integrated )?load",),
        series="name",
        zone="America/New_York",
        date_order="mdy",
        unit="MW",
        locate=_in("US", "America/New_York"),
    ),
    Publisher(
        "ISO-NE",
        marks=("date", "hr end|hour", "da demand|da demd", "rt demand|demand"),
        load=("system load|sysload", "rt demand|demand"),
        total_sheet="iso ?ne ca",
        zone="America/New_York",
        either_clock=True,
        date_order="mdy",
        unit="MW",
        weather={"temperature": ("dry ?bulb", "F"), "dew_point": ("dew (point|pnt)", "F")},
        locate=_in("US", "America/New_York"),
    ),
    Publisher(
        "CAISO",
        marks=("date", "hr|he|hour", "pge", "sce", "caiso( total)?"),
        load=("caiso( total)?",),
        zone="America/Los_Angeles",
        either_clock=True,
        date_order="mdy",
        unit="MW",
        locate=_in("US", "America/Los_Angeles"),
    ),
    Publisher(
        "MISO",
        marks=("market day", "hour ending", "miso actual load mwh"),
        load=("miso actual load mwh",),
        zone="Etc/GMT+5",
        date_order="mdy",
        locate=_in("US", "America/Chicago"),
    ),
    Publisher(
        "SPP",
        marks=("market ?hour", "csws"),
        zone="UTC",
        ending=True,
        date_order="mdy",
        unit="MW",
        locate=_in("US", "America/Chicago"),
    ),
    Publisher(
        "IESO",
        marks=("date", "hour", "ontario demand"),
        load=("ontario demand",),
        zone="Etc/GMT+5",
        unit="MW",
        locate=_in("CA-ON", "America/Toronto"),
    ),
    Publisher(
        "SMARD",
        marks=("datum( von)?|(start )?date", _SMARD_LOAD),
        load=(_SMARD_LOAD,),
        zone="Europe/Berlin",
        date_order="dmy",
        locate=_in("DE", "Europe/Berlin"),
    ),
    Publisher(
        "Elia history",
        marks=("dd", "mm", "yyyy"),
        title=r"\belia\b",
        zone="Europe/Brussels",
        either_clock=True,
        ending=True,
        locate=_in("BE", "Europe/Brussels"),
    ),
    Publisher(
        "Elia open data",
        marks=("datetime", "resolution code", "total load|elia grid load"),
        load=("total load|elia grid load",),
        forecast="day ahead 6pm forecast",
        unit="MW",
        locate=_in("BE", "Europe/Brussels"),
    ),
    Publisher(
        "TEPCO",
        marks=("date", "time", "(当日)?実績 万kw"),
        load=("(当日)?実績 万kw",),
        zone="Asia/Tokyo",
        locate=_in("JP", "Asia/Tokyo"),
    ),
    Publisher(
        "GEFCom2012",
        marks=("zone id|station id", "year", "month", "day", "h1", "h24"),
        series="zone id|station id",
        fixed_clock=True,
        whole=True,
        weather={"temperature": ("values by hour", "F")},
        locate=_in("US", None),
    ),
    Publisher(
        "GEFCom2014-E",
        marks=("date", "hour", "load", "t"),
        title=r"\b20(0[4-9]|1[0-4])[-/]|[-/. ]20(0[4-9]|1[0-4])\b",  # its years, as the names are common
        date_order="mdy",
        weather={"temperature": ("t", "F")},
        locate=_in("US", None),
    ),
)
