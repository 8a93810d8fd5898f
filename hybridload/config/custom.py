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

    time_columns: tuple[str, ...] = ()
    series_column: str | None = None
    issue_column: str | None = None
    horizon_column: str | None = None
    sheet: str | None = None
    unit: str | None = None
    interval: IntervalMark | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    separator: str | None = None
    encoding: str | None = None


READER_KEYS = tuple(FileLayout.model_fields)
# The keys that go with each way to give a model, beside `knows` and `folder`.
_KEYS = {
    "use": ("params", "watch", "needs", "train_days", "refit_every", "per_slot"),
    "predict": ("params", "watch", "needs", "train_days"),
    "file": ("column", "timezone", *READER_KEYS),
}


class CustomModel(FileLayout):
    """A model to `use`, a function to `predict` with, or a `file` of forecasts. See docs/own-models.md."""

    use: Any = None  # `module:name`, `file.py:name`, an entry point or an address; or the object itself
    predict: Any = None  # a function of two tables, named likewise
    params: dict[str, Any] = Field(default_factory=dict)
    folder: Path | None = None
    watch: tuple[Path, ...] = ()
    needs: tuple[str, ...] = ()
    refit_every: int | None = Field(default=None, ge=1, le=3660)
    train_days: int | None = Field(default=None, ge=1)
    per_slot: bool = True

    file: Source | None = None
    column: str | None = None
    timezone: str | None = None

    knows: str | None = None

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
