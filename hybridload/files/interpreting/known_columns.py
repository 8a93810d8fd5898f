"""Which column is the load, the operator's forecast, the issue time or the series."""

import re

from hybridload.errors import InputError, suggestion
from hybridload.files.formats.headers import BLOCK, RawTable
from hybridload.files.interpreting.column_names import find_column, matching, mentioning
from hybridload.files.interpreting.publishers import Publisher
from hybridload.files.notes import quoted_list
from hybridload.files.options import ReadOptions
from hybridload.files.text_type import TEXT

_LOAD = (
    r"load|demand|consum|consom|\bconso\b|verbrauch|last\b|\bcarga|carico|fabbisogno|forbru[gk]|forbrukning"
    r"|kulutus|zapotrzebowanie|belasting|verbruik|\bcharge\b|tuketim|spotreba|zatizeni|usage|offtake"
    r"|потреблен|нагрузк|需要|负荷|부하"
)
_POWER = r"\b[kmg]wh?\b|power|puissance|leistung|potencia|energ"
_VALUE = "value|y|actual|valeur|wert|valore?|waarde"
FORECAST_WORDS = (
    r"forecast|\bfcs?t\b|previs|prevu|progn|predict|day ahead|program|voorspel|ennuste|expected|予測|预测"
)
_NOT_LOAD = (
    r"price|prix|preis|precio|cost|\b(eur|usd|gbp|rrp|lmp)\b|generat|product|wind|solar|\bpv\b|capacity"
    r"|pump|residual|\b(flag|status|quality|id|code|factor|humidity|pressure|index)\b|^column 1$|unnamed"
    r"|\b(type|class|number|count|shed|shedding|percent|pct|ratio|mvar|kvarh?)\b"
)
_HOLIDAY = r"(is )?(public |bank )?holiday( flag| name)?|(jour )?ferie|feiertag|festivo"
TIDY_SERIES = "series|unique id"
_ISSUE = r"issued( at| on)?|issue ?(time|date|datetime)"
_WEATHER_ISSUE = (
    r"(forecast |model )?(issued?|run|init|initiali[sz]ation|reference|ref|base|creation|created|published"
    r"|publication|available|origin|cutoff|vintage|as ?of)( ?(at|on|time|date|date ?time|timestamp))?"
)
_SERIES = r"(series|zone|region|area|(sub)?station|feeder|meter|site|location|country)( ?(id|code|name))?"


class NoDataError(InputError):
    """The table has no times, or not the column asked for, as a sheet of notes has neither."""


def named(table: RawTable, wanted: str) -> str:
    found = find_column(list(table.cells), wanted)
    if not found:
        raise NoDataError(f"{table.name} has no column '{wanted}'. {suggestion(wanted, table.cells.columns)}")
    return found[0]


def likely_loads(names: list[str]) -> list[str]:
    names = mentioning(names, "", _NOT_LOAD)
    return mentioning(names, _LOAD) or mentioning(names, _POWER) or matching(names, _VALUE)


def load_columns(
    table: RawTable, numeric: list[str], publisher: Publisher, options: ReadOptions, by_column: bool
) -> list[str]:
    """The load's columns: one, or several to sum, or with `by_column` those of the series asked for."""
    if options.load_columns:
        table.inventory.use_option("load_column")
        return list(dict.fromkeys(named(table, name) for name in options.load_columns))
    rest = mentioning(numeric, "", "|".join([FORECAST_WORDS, _NOT_LOAD]))
    likely = likely_loads(rest)
    if by_column and not options.all_series:
        return [named(table, label) for label in options.series]
    if by_column and rest:
        return likely or rest
    for pattern in (*publisher.load, "load", "y" if "ds" in table.cells else "load"):
        if len(found := matching(list(table.cells.columns), pattern)) == 1:
            return found
    filled = [name for name in rest if table.sample(name)]
    candidates = [name for name in likely if name in filled] or likely or filled or rest
    if len(candidates) == 1:
        return candidates
    if candidates:
        raise InputError(
            f"{table.name}: which column is the load? It could be {quoted_list(candidates)}. Name it with "
            "--load-column, repeat that to sum several, or take each as a series with --series all."
        )
    columns = f"Its columns: {quoted_list(table.cells)}."
    if numeric:
        raise InputError(f"{table.name}: which column is the load? {columns} Name it with --load-column.")
    first_row = quoted_list(table.cells.iloc[0].astype(TEXT).dropna(), 8)
    raise InputError(
        f"{table.name}: no column holds numbers alone, as the load's must. {columns} Its first row: "
        f"{first_row}.{separator_advice(table)}"
    )


def separator_advice(table: RawTable) -> str:
    """A sentence that names --separator, if the cells of a text file look like several run together."""
    cells = [cell for name in table.cells if table.kind(name) != "number" for cell in table.sample(name)[-1:]]
    is_joined = any(re.search(r"\d[A-Z]?[^\w\s.:/+-]-?\d|:\d\d\S*\s+-?\d", cell) for cell in cells)
    if table.separator and is_joined and len(table.cells.columns) < 3:
        return " Name what splits the cells with --separator."
    return ""


def forecast_column(
    table: RawTable, numeric: list[str], publisher: Publisher, options: ReadOptions
) -> list[str]:
    """The candidates for the operator's day-ahead forecast of the load."""
    if options.forecast_column:
        return [named(table, options.forecast_column)]
    if publisher.forecast:
        return matching(numeric, publisher.forecast)
    found = mentioning(numeric, FORECAST_WORDS, "|".join([_NOT_LOAD, r"error|week|\bp\d0\b"]))
    return matching(found, "operator forecast") or mentioning(found, r"day ahead|\b[jd] 1\b") or found


def issue_column(table: RawTable, weather: bool) -> list[str]:
    """The column that says when each row was issued. Beside load it must say so plainly."""
    names = list(table.cells)
    zone = "( utc| gmt)?"
    found = matching(names, f"({_ISSUE}){zone}")
    if weather and not found:
        times = [name for name in names if table.kind(name) == "date"]
        found = matching(times, f"({_WEATHER_ISSUE}){zone}") if len(times) > 1 else []
    return found[:1]


def issue_named(names: list[str]) -> list[str]:
    """The columns that are named as the issue time of a weather forecast is."""
    return matching(names, f"({_ISSUE}|{_WEATHER_ISSUE})( utc| gmt)?")


def holiday_column(names: list[str]) -> list[str]:
    """The column that says which days are holidays, and then the one of their names, if that is another."""
    found = matching(names, _HOLIDAY)
    of_names = matching(found, ".* name")
    of_flags = [name for name in found if name not in of_names]
    return of_flags[:1] + of_names[:1]


def series_columns(
    table: RawTable, names: list[str], publisher: Publisher, options: ReadOptions
) -> list[str]:
    """The columns whose names say that they tell series apart."""
    if options.series_column:
        return [named(table, options.series_column)]
    if BLOCK in names:
        return [BLOCK]
    return matching(names, publisher.series) or matching(names, TIDY_SERIES) or matching(names, _SERIES)
