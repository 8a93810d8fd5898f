"""Settings of the models that users bring."""

import inspect
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator
from pydantic_core import to_jsonable_python

from hybridload.config.addresses import Source, from_folder
from hybridload.config.section import Section

REGRESSOR_DAYS = 1096  # three years: what a scikit-learn regressor trains on by default
# How `use` begins for a model that was trained elsewhere.
LOGGED_PREFIX = "models:/"
CHRONOS_PREFIX = "chronos-2:"

IntervalMark = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


class FileLayout(Section):
    """What a user can say of a `file` whose layout is not ours. Most are options of `data import` too."""

    time_columns: tuple[str, ...] = Field(
        default=(),
        description="The file's column or columns that give the time.",
    )
    series_column: str | None = Field(default=None, description="The file's column that tells series apart.")
    issue_column: str | None = Field(
        default=None,
        description="The file's column that says when each forecast was issued.",
    )
    horizon_column: str | None = Field(
        default=None,
        description="The file's column that says how many days ahead each forecast is.",
    )
    sheet: str | None = Field(default=None, description="The workbook's sheet of forecasts.")
    unit: str | None = Field(
        default=None,
        description="The unit of the file's forecasts: W to GW, or Wh to GWh per interval.",
    )
    interval: IntervalMark | None = Field(
        default=None,
        description="Which end of its interval a time in the file marks.",
    )
    date_order: DateOrder | None = Field(
        default=None,
        description="How to read a date such as 01/02/2024 in the file.",
    )
    decimal: DecimalMark | None = Field(default=None, description="The file's decimal mark.")
    separator: str | None = Field(default=None, description="The mark between the cells of a text file.")
    encoding: str | None = Field(
        default=None,
        description="The encoding of a text file, such as `cp1250`.",
    )


READER_KEYS = tuple(FileLayout.model_fields)
# The keys that go with each way to give a model, beside `knows` and `folder`.
_KEYS = {
    "use": ("params", "watch", "needs", "train_days", "refit_every", "per_slot"),
    "predict": ("params", "watch", "needs", "train_days"),
    "file": ("column", "timezone", *READER_KEYS),
}


class CustomModel(FileLayout):
    """A model to `use`, a function to `predict` with, or a `file` of forecasts."""

    use: Any = Field(
        default=None,
        description="A model, as `file.py:Name`, `package.module:Name`, an entry point, or an address such "
        "as `models:/NAME@champion`; give just one of `use`, `predict` and `file`.",
    )
    predict: Any = Field(
        default=None,
        description="A function of two tables, `history` and `future`, that returns a forecast for each row "
        "of `future`, such as `mine.py:forecast`.",
    )
    params: dict[str, Any] = Field(
        default_factory=dict,
        description="Keyword arguments for the model or the function.",
    )
    folder: Path | None = Field(
        default=None,
        description="Where else to look for the code; by default the experiment file's folder.",
    )
    watch: tuple[Path, ...] = Field(
        default=(),
        description="Other files that the model reads, so that a change in them fits it again.",
    )
    needs: tuple[str, ...] = Field(
        default=(),
        description="Columns, such as `temperature`, without which the model is left out; "
        "`operator_forecast` is given to it only if it is listed here.",
    )
    refit_every: int | None = Field(
        default=None,
        ge=1,
        le=3660,
        description="With `use`, how many days pass before it is fitted again; the longer of this and the "
        "experiment's `refit_every` applies.",
    )
    train_days: int | None = Field(
        default=None,
        ge=1,
        description="How many of the latest days it learns from, by default all, or 1096 for a scikit-learn "
        "regressor; a class that takes a `View` always gets all.",
    )
    per_slot: bool = Field(
        default=True,
        description="Whether a scikit-learn regressor is fitted once for each time of day, which suits "
        "linear models, or once with the time of day as a feature.",
    )

    file: Source | None = Field(
        default=None,
        description="The path or address of forecasts that were made elsewhere, such as a vendor's.",
    )
    column: str | None = Field(
        default=None,
        description="The file's column of forecasts, unless just one column is named as a forecast.",
    )
    timezone: str | None = Field(
        default=None,
        description="The time zone that the file's times are written in.",
    )

    knows: str | None = Field(
        default=None,
        description="Words for the report on what the model knew when it forecast.",
    )

    @property
    def code(self) -> Any:
        """What `use` or `predict` names. None for a file."""
        return self.predict if self.use is None else self.use

    @model_validator(mode="before")
    @classmethod
    def _read_shorthand(cls, value: Any) -> Any:
        if isinstance(value, dict | cls):
            return value
        return {"predict" if _takes_tables(value) else "use": value}

    @field_validator("time_columns", mode="before")
    @classmethod
    def _one_or_several(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names

    @model_validator(mode="after")
    def _code_or_file(self) -> Self:
        ways = [way for way in _KEYS if getattr(self, way) is not None]
        if len(ways) != 1:
            raise ValueError("give either `use`, a model; `predict`, a function; or `file`, its forecasts")
        allowed = {*ways, *_KEYS[ways[0]], "knows", "folder"}
        if self.train_days == REGRESSOR_DAYS:
            allowed.add("train_days")  # version 0.1 stored it with every model
        for key, field in type(self).model_fields.items():
            if key not in allowed and getattr(self, key) != field.get_default(call_default_factory=True):
                raise ValueError(f"'{key}' does not go with `{ways[0]}`")
        return self

    @field_serializer("use", "predict", when_used="json")
    def _name_the_object(self, use: Any) -> str | None:
        if use is None or isinstance(use, str):
            return use
        named = use if hasattr(use, "__qualname__") else type(use)
        return f"{named.__module__}:{named.__qualname__}"

    @field_serializer("params", when_used="json")
    def _describe_objects(self, params: dict[str, Any]) -> Any:
        """From Python, params may hold any object."""
        return to_jsonable_python(params, fallback=repr)


def _takes_tables(value: Any) -> bool:
    """Whether it is a function with two required arguments. One that makes a model has none."""
    if not inspect.isfunction(value):
        return False
    parameters = inspect.signature(value).parameters.values()
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return sum(each.default is each.empty for each in named) == 2


def resolve_custom_paths(custom: Any, folder: Path) -> None:
    """Make the paths in an experiment file's `custom` section relative to that file's `folder`."""
    for name, entry in custom.items() if isinstance(custom, dict) else ():
        entry = custom[name] = entry if isinstance(entry, dict) else {"use": entry}
        if "use" in entry or "predict" in entry:
            entry.setdefault("folder", ".")
        for key in ("file", "folder"):
            if key in entry:
                entry[key] = from_folder(entry[key], folder)
        if isinstance(entry.get("watch"), list):
            entry["watch"] = [folder / Path(str(path)).expanduser() for path in entry["watch"]]
