"""Which columns hold each weather input. Several are averaged only if they are stations of one quantity."""

import re

from hybridload.errors import InputError
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting.column_names import (
    find_column,
    matching,
    mentioning,
    unbracketed,
    words,
)
from hybridload.files.interpreting.known_columns import FORECAST_WORDS
from hybridload.files.interpreting.publishers import Publisher
from hybridload.files.notes import WarningNote, quoted_list
from hybridload.files.options import ReadOptions
from hybridload.inputs import WEATHER, Input

PREVIOUS_DAY = r"previous day ?(\d+)"
_POWER = r"\b(load|demand|[kmg]wh?(?! m ?2))\b"
_NO_READING = (
    r"\b(min|max|t?mini|t?maxi|mnima|mxima)(im\w*)?\b|tempm(in|ax)|\b(flag|quality|qc|source|code|status|units?|id|sum"
    r"|peak|std|stdev|spread|range|error|bias|diff|delta|change|lag\d*|anomaly|departure|normals?|monthly|weekly"
    r"|backup|delay minutes)\b|" + _POWER
)
_DAILY = r"\b(daily|quotidien|tages)"
_MEASURE = r"\b\d+ ?(m|ft)\b|\b(mean|avg|average|instant|smoothed|effective|raw|corrected|hourly)\b"


def weather_columns(
    table: RawTable, numeric: list[str], publisher: Publisher, options: ReadOptions, notes: list[str]
) -> dict[str, list[str]]:
    """The columns of each weather input and of its forecast."""
    asked = {
        role: [name for wanted in names for name in find_column(list(table.cells), wanted)]
        for role, names in options.asked_weather.items()
    }
    taken = [name for names in asked.values() for name in names]
    free = [name for name in numeric if name not in taken]
    found = {}
    for each in WEATHER.values():
        candidates = candidates_for(each, free)
        forecasts = mentioning(candidates, f"{FORECAST_WORDS}|{PREVIOUS_DAY}")
        observed = [name for name in candidates if name not in forecasts]
        if publisher.weather:
            pattern, _ = publisher.weather.get(each.name, (None, None))
            observed = matching(free, pattern)
            forecasts = []
        for role, names in ((each.name, observed), (each.forecast, _shortest_lead(forecasts))):
            found[role] = asked.get(role) or _chosen(each, role, names, table.name, notes)
    return {role: names for role, names in found.items() if names}


def candidates_for(each: Input, names: list[str]) -> list[str]:
    """The columns that could be readings of an input. Daily summaries count only where there is no other."""
    spelling = each.spelling
    found = mentioning(names, rf"{spelling.mentions}|^{each.words}\b", f"{spelling.unlike}|{_NO_READING}")
    return mentioning(found, "", _DAILY) or found


def mentions_weather(names: list[str]) -> list[str]:
    return mentioning(names, "|".join(each.spelling.mentions for each in WEATHER.values()), _POWER)


def _shortest_lead(names: list[str]) -> list[str]:
    """Of Open-Meteo's previous runs, the latest that is still a day ahead."""
    days = {name: int(match[1]) for name in names if (match := re.search(PREVIOUS_DAY, words(name)))}
    nearest = min(filter(None, days.values()), default=None)
    return [name for name in names if days.get(name, nearest) == nearest]


def _chosen(each: Input, role: str, names: list[str], where: str, notes: list[str]) -> list[str]:
    if len(names) > 1:
        exact = [name for name in names if words(name) == words(role)]
        plain = matching(names, words(role).replace(" ", " ?") + "( 2m)?")
        stem = [
            name for name in names if all(unbracketed(other).startswith(unbracketed(name)) for other in names)
        ]
        evident = mentioning(names, each.spelling.evident)
        names = exact or plain or evident or (stem if len(stem) == 1 else names)
    if len(names) < 2:
        return names
    option = f"--weather-column {role}=NAME"
    if _are_stations(names):
        notes.append(WarningNote(f"{quoted_list(names, 8)} are taken for stations, and averaged ({option})"))
        return names
    if role == "temperature":
        raise InputError(
            f"{where}: which column is the air temperature? It could be {quoted_list(names)}. Name it with "
            f"--temperature-column, or repeat {option} for stations to average."
        )
    notes.append(WarningNote(f"no {role} is chosen among {quoted_list(names, 8)} ({option})"))
    return []


def _are_stations(names: list[str]) -> bool:
    """Stations' columns are named alike but for a label, which tells no height, statistic or lead time."""
    split = [re.findall(r"\d+ ?(?:m|ft)\b|[^\W\d]+|\d+", unbracketed(name) or words(name)) for name in names]
    shared = set.intersection(*map(set, split))
    labels = [" ".join(word for word in name if word not in shared) for name in split]
    leads = r"\b(h|d|j|day|days|hours?|lead|step|ahead|run|issue)\b"
    numbered_leads = re.search(leads, " ".join(shared)) and any(label.isdigit() for label in labels)
    same_unit = len({words(name).removeprefix(unbracketed(name)) for name in names}) == 1
    if not shared:
        return (
            same_unit
            and all(words(name) != unbracketed(name) for name in names)
            and not mentions_weather(labels)
        )
    return not numbered_leads and not any(re.search(f"{_MEASURE}|{leads}", label) for label in labels)
