"""The JSON schema of an experiment file, by which an editor completes and checks it.

Pydantic describes the settings as they are held. This adds the other ways in which they may be written.
"""

from typing import Any

from hybridload.config.experiment import Experiment
from hybridload.config.weather_modes import TRUE_NAMES

Schema = dict[str, Any]

EXTENDS = "A preset or another experiment file, whose settings this file starts from."

_NOTHING = {"type": "null"}
_TEXT = {"type": "string"}
_NAME = {"type": ["string", "number"]}  # YAML reads a name such as 2024 as a number
_NUMBER_AS_TEXT = r"^\s*[+-]?[0-9_.]+([eE][+-]?[0-9]+)?\s*$"
_YES_OR_NO = r"^([01YyNnTtFf]|[Yy]es|YES|[Nn]o|NO|[Oo]n|ON|[Oo]ff|OFF|[Tt]rue|TRUE|[Ff]alse|FALSE)$"


def _any_of(*forms: Schema) -> Schema:
    return {"anyOf": list(forms)}


def _list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _by_name(item: Schema) -> Schema:
    return {"type": "object", "additionalProperties": item}


def _section(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


_QUERIED_ADDRESS = {
    "type": "object",
    "properties": {
        "url": _TEXT | {"description": "A path or an address."},
        "query": {"type": ["string", "null"], "description": "The SQL query, where `url` is a database."},
    },
    "additionalProperties": False,
}
_SOURCE = _any_of(_TEXT, _QUERIED_ADDRESS)
_DESTINATION = _any_of(_TEXT, _section("Destination"))
_OUTAGE = _any_of(_TEXT, _list_of(_NAME) | {"minItems": 1, "maxItems": 2}, _section("Outage"))
_OUTAGES = _any_of(_OUTAGE, _list_of(_OUTAGE))

# By section and key, the keys whose forms are not those of their type at all.
_ONLY_FORMS: dict[tuple[str, str], list[Schema]] = {
    ("Experiment", "data"): [_SOURCE, _NOTHING],
    ("Experiment", "weather_archive"): [_SOURCE, _NOTHING],
    ("Experiment", "deliver"): [_DESTINATION, _list_of(_DESTINATION), _NOTHING],
    ("Experiment", "outages"): [_OUTAGES, _by_name(_OUTAGES), _NOTHING],
    ("Experiment", "totals"): [_by_name(_any_of(_NAME, _list_of(_NAME)))],
    ("Experiment", "load_delay"): [_TEXT, {"enum": [0, None]}],
    ("Experiment", "updates"): [_TEXT, _list_of(_any_of(_TEXT, _NOTHING)), _NOTHING],
    ("Experiment", "custom"): [_by_name(_any_of(_TEXT, _section("CustomModel")))],
    ("CustomModel", "file"): [_SOURCE, _NOTHING],
    ("Destination", "url"): [_SOURCE],
    ("ScheduleSettings", "forecast_weather"): [_SOURCE, _list_of(_SOURCE)],
    ("ScheduleSettings", "acknowledged"): [_NAME, _list_of(_any_of(_NAME, _NOTHING)), _NOTHING],
}
# And those that have a short form too, such as `models: H2,EST`.
_SHORT_FORMS: dict[tuple[str, str], Schema] = {
    ("Experiment", "models"): _NAME,
    ("Experiment", "series"): _NAME,
    ("Experiment", "years"): _NAME,
    ("Experiment", "weather"): {"enum": list(TRUE_NAMES), "deprecated": True, "doNotSuggest": True},
    ("CustomModel", "time_columns"): _TEXT,
    ("Destination", "models"): _TEXT,
    ("EnsembleSettings", "members"): _TEXT,
}


def experiment_schema() -> Schema:
    """It checks each key's name and form. Rules that join several keys are left to `load_experiment`."""
    schema = Experiment.model_json_schema()
    sections = {"Experiment": schema, **schema["$defs"]}
    for section in sections.values():
        for key, held in section["properties"].items():
            section["properties"][key] = _as_written(section["title"], key, held)
    del sections["Prices"]["required"]  # the file that this one extends may give them
    schema["properties"]["extends"] = {"type": ["string", "null"], "description": EXTENDS}
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "A hybridload experiment"}
    return schema | header


def _as_written(section: str, key: str, held: Schema) -> Schema:
    """The schema of one key in a file, from that of the value which it holds."""
    about = {word: held[word] for word in ("description", "default") if word in held}
    if (section, key) in _ONLY_FORMS:
        return about | _any_of(*_ONLY_FORMS[section, key])
    form = _loosened({word: held[word] for word in held if word not in (*about, "title")})
    if (section, key) in _SHORT_FORMS:
        return about | _any_of(form, _SHORT_FORMS[section, key])
    return about | form


def _loosened(form: Schema) -> Schema:
    """Also allow what the loader converts: a number in quotes, a number as a name, yes and no, any date."""
    form = {word: value for word, value in form.items() if word != "format"}
    for word in ("items", "additionalProperties"):
        if isinstance(form.get(word), dict):
            form[word] = _loosened(form[word])
    for word in ("anyOf", "prefixItems"):
        if word in form:
            form[word] = [_loosened(each) for each in form[word]]
    kind = form.get("type")
    if "enum" in form:
        return form
    if kind == "string":
        return form | _NAME
    if kind in ("integer", "number"):
        return form | {"type": [kind, "string"], "pattern": _NUMBER_AS_TEXT}
    if kind == "boolean":
        return _any_of(form, {"enum": [0, 1], "doNotSuggest": True}, _TEXT | {"pattern": _YES_OR_NO})
    return form
