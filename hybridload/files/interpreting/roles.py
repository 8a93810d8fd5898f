"""The role of each column of a table: load, forecast, weather, kept as it is, or left out."""

from hybridload.errors import InputError
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting import known_columns
from hybridload.files.interpreting.column_names import find_column, matching, mentioning
from hybridload.files.interpreting.publishers import UNKNOWN, Publisher
from hybridload.files.interpreting.time_columns import SLOT, VALUE
from hybridload.files.interpreting.weather_columns import candidates_for, mentions_weather, weather_columns
from hybridload.files.notes import WarningNote, quoted_list
from hybridload.files.options import ReadOptions
from hybridload.inputs import WEATHER

Roles = dict[str, list[str]]  # the table's columns behind each tidy column

_NO_WEATHER = r"price|school|holiday|vacation|event|flag|capacity|install|operator|\b(is|load|[kmg]wh?)\b"
_NEVER_ATTACHED = "load|y|lat(itude)?|lon(g|gitude)?|elevation|altitude"


def is_weather(table: RawTable, publisher: Publisher, options: ReadOptions) -> bool:
    """Tell a table of weather from one of load, as a folder holds both."""
    names = list(table.cells)
    if publisher.only_weather or (SLOT in names and matching(names, "station( id)?")):
        return True  # GEFCom2012's temperatures differ from its loads only by that column
    if any(find_column(names, wanted) for wanted in (*options.load_columns, *options.series)):
        return False
    if known_columns.likely_loads(names) or matching(names, "|".join(publisher.load) or None):
        return False
    asked = [name for wanted in options.asked_weather.values() for name in wanted if find_column(names, name)]
    return bool(asked) or any(candidates_for(each, names) for each in WEATHER.values())


def weather_roles(
    table: RawTable,
    names: list[str],
    tidy: bool,
    publisher: Publisher,
    options: ReadOptions,
    notes: list[str],
) -> Roles:
    """Choose the weather columns of a table without load. A `tidy` one may hold other inputs alone."""
    if SLOT in table.cells:
        return {"temperature": [VALUE]}
    numeric = _numeric(table, names, options)
    roles = weather_columns(table, numeric, publisher, options, notes)
    unnamed = mentioning(numeric, "", _NO_WEATHER)
    if (
        not roles
        and len(numeric) == len(unnamed) == 1
        and publisher is UNKNOWN
        and not mentions_weather(numeric)
    ):
        notes.append(
            WarningNote(f"'{numeric[0]}' is taken for the temperature (--weather-column, --keep-column)")
        )
        return {"temperature": numeric}
    kept = any(find_column(names, wanted) for wanted in options.keep_columns)
    others = [name for name in names if name not in unnamed and not matching([name], _NEVER_ATTACHED)]
    if not roles and not kept and not (tidy and others and not unnamed):
        if not numeric:
            raise InputError(
                f"{table.name}: no column holds numbers that could be weather. Its columns: "
                f"{quoted_list(table.cells)}.{known_columns.separator_advice(table)}"
            )
        raise InputError(
            f"{table.name}: which column is the temperature? Its columns: {quoted_list(names)}. Name it with "
            "--temperature-column, other weather with --weather-column INPUT=NAME, or any other input "
            "with --keep-column."
        )
    return roles


def load_roles(
    table: RawTable,
    names: list[str],
    labelled: bool,
    publisher: Publisher,
    options: ReadOptions,
    notes: list[str],
) -> Roles:
    """Choose the load, forecast and weather columns. `labelled` means that a column names the series."""
    if SLOT in table.cells:
        return {"load": [VALUE]}
    numeric = _numeric(table, names, options)
    asked = [
        name for wanted in (*options.load_columns, *options.series) for name in find_column(numeric, wanted)
    ]
    roles = weather_columns(table, [name for name in numeric if name not in asked], publisher, options, notes)
    weather = {*mentions_weather(numeric), *(name for found in roles.values() for name in found)}
    rest = [name for name in numeric if name not in weather]
    by_column = (
        bool(options.series) and not labelled and not (publisher.series_in_name or publisher.total_sheet)
    )
    if by_column and any(table.kind(name) == "text" for name in names):  # which may hold the series' names
        by_column = options.all_series or any(find_column(rest, label) for label in options.series)
    load = known_columns.load_columns(table, rest, publisher, options, by_column)
    forecasts = known_columns.forecast_column(
        table, [name for name in rest if name not in load], publisher, options
    )
    if publisher.forecast and not options.forecast_column and not matching(load, "|".join(publisher.load)):
        forecasts = []  # the publisher's is of another column
    if len(forecasts) == 1 and (len(load) == 1 or options.load_columns):
        table.inventory.use_option("forecast_column")
        roles["operator_forecast"] = forecasts
    elif forecasts:
        notes.append(f"no operator's forecast is chosen among {quoted_list(forecasts)} (--forecast-column)")
    return {"load": load, **roles}


def kept_columns(
    table: RawTable, rest: list[str], everything: bool, weather: bool, options: ReadOptions
) -> list[str]:
    """Of the columns without a role, those that the user asks for, or `everything` that has cells."""
    asked = [name for wanted in options.keep_columns for name in find_column(rest, wanted)]
    filled = [name for name in rest if name != SLOT and table.sample(name)]
    unwanted = matching(rest, "column 1|unnamed 0")
    if weather:
        unwanted += matching(rest, _NEVER_ATTACHED)
    everything = everything or "all" in map(str.lower, options.keep_columns)
    return [name for name in filled if name in asked or (everything and name not in unwanted)]


def columns_of(roles: Roles) -> list[str]:
    return [name for names in roles.values() for name in names]


def described(roles: Roles, options: ReadOptions) -> list[str]:
    """Phrases that say which columns each role comes from."""
    phrases = []
    for role, names in roles.items():
        how = ""
        if len(names) > 1 and role != "load":
            how = "the mean of "
        elif len(names) > 1 and options.load_columns:
            how = "the sum of "
        phrases.append(f"{role} from {how}{quoted_list(names)}")
    return phrases


def _numeric(table: RawTable, names: list[str], options: ReadOptions) -> list[str]:
    others = known_columns.holiday_column(names) + [
        name for name in names if name.strip().lower() in options.keep_columns
    ]
    numeric = [name for name in names if table.kind(name) in ("number", "")]
    return [name for name in numeric if name not in others]
