"""Which column is the load, the operator's forecast, the issue time or the series."""

from hybridload.errors import InputError, suggestion
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting.column_names import find_column, matching, mentioning
from hybridload.files.interpreting.publishers import Publisher
from hybridload.files.notes import quoted_list
from hybridload.files.options import ReadOptions

_LOAD = (
    r"load|demand|consum|consom|\bconso\b|verbrauch|last\b|\bcarga|carico|fabbisogno|forbru[gk]|forbrukning"
    r"|kulutus|zapotrzebowanie|belasting|verbruik|\bcharge\b|tuketim|spotreba|zatizeni|usage|offtake"
    r"|потреблен|нагрузк|需要|负荷|부하"
)
_POWER = r"\b[kmg]wh?\b|power|puissance|leistung|potencia|energ"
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
    return mentioning(names, _LOAD) or mentioning(names, _POWER) or matching(names, "value|y|actual")


def load_columns(
    table: RawTable, numeric: list[str], publisher: Publisher, options: ReadOptions, by_column: bool
) -> list[str]:
    """The load's column, or with `by_column` those of the series asked for."""
    if options.load_column:
        return [named(table, options.load_column)]
    rest = mentioning(numeric, "", "|".join([FORECAST_WORDS, _NOT_LOAD]))
    likely = likely_loads(rest)
    if by_column and not options.all_series:
        return [named(table, label) for label in options.series]
    if by_column and rest:
        return likely or rest
    for pattern in (*publisher.load, "load", "y" if "ds" in table.cells else "load"):
        if len(found := matching(list(table.cells.columns), pattern)) == 1:
            return found
    if len(likely or rest) != 1:
        choice = (
            f"It could be {quoted_list(likely or rest)}"
            if rest
            else f"Its columns: {quoted_list([*table.cells])}"
        )
        many = ", or take them all with --series all" if rest else ", or what splits them with --separator"
        raise InputError(
            f"{table.name}: which column is the load? {choice}. Name it with --load-column{many}."
        )
    return likely or rest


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


def holiday_column(names: list[str]) -> list[str]:
    return matching(names, _HOLIDAY)[:1]


def series_columns(
    table: RawTable, names: list[str], publisher: Publisher, options: ReadOptions
) -> list[str]:
    """The columns whose names say that they tell series apart."""
    if options.series_column:
        return [named(table, options.series_column)]
    return matching(names, publisher.series) or matching(names, TIDY_SERIES) or matching(names, _SERIES)
