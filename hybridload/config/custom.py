"""Settings of the models that users bring."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_serializer, model_validator

from hybridload.config.addresses import Source, from_folder
from hybridload.config.section import Section

_FILE_KEYS = ("file", "column", "timezone")


class CustomModel(Section):
    """Code to `use`, or a `file` of forecasts made elsewhere. docs/own-models.md describes every key."""

    use: Any = None  # `module:name`, `file.py:name` or an entry point; from Python, also the object itself
    params: dict[str, Any] = Field(default_factory=dict)
    folder: Path | None = None
    watch: tuple[Path, ...] = ()
    needs: tuple[str, ...] = ()
    refit_every: int | None = Field(default=None, ge=1, le=3660)
    train_days: int = Field(default=1096, ge=28)
    per_slot: bool = True

    file: Source | None = None
    column: str | None = None
    timezone: str | None = None

    knows: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_shorthand(cls, value: Any) -> Any:
        return value if isinstance(value, dict | cls) else {"use": value}

    @model_validator(mode="after")
    def _code_or_file(self) -> Self:
        if (self.use is None) == (self.file is None):
            raise ValueError("give either `use`, the model's code, or `file`, its forecasts")
        for key in self.model_dump(exclude_defaults=True, exclude={"use", "knows", "folder"}):
            if (key in _FILE_KEYS) != (self.file is not None):
                raise ValueError(f"'{key}' does not go with `{'file' if self.file else 'use'}`")
        return self

    @field_serializer("use", when_used="json")
    def _name_the_object(self, use: Any) -> str | None:
        if use is None or isinstance(use, str):
            return use
        named = use if hasattr(use, "__qualname__") else type(use)
        return f"{named.__module__}:{named.__qualname__}"


def resolve_custom_paths(custom: Any, folder: Path) -> None:
    """Make the paths in an experiment file's `custom` section relative to that file's `folder`."""
    for name, entry in custom.items() if isinstance(custom, dict) else ():
        entry = custom[name] = entry if isinstance(entry, dict) else {"use": entry}
        if "use" in entry:
            entry.setdefault("folder", ".")
        for key in ("file", "folder"):
            if key in entry:
                entry[key] = from_folder(entry[key], folder)
        if isinstance(entry.get("watch"), list):
            entry["watch"] = [folder / Path(str(path)).expanduser() for path in entry["watch"]]
