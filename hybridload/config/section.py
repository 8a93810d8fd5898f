"""The base of every group of settings."""

from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, model_validator

from hybridload.errors import suggestion


class Section(BaseModel):
    """Frozen settings that refuse an unknown key and name the nearest valid one."""

    # A refused value may be an address with a password, so pydantic's errors must not quote it.
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        hide_input_in_errors=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggestion(str(key), cls.model_fields)}")
        return values

    @model_validator(mode="before")
    @classmethod
    def _refuse_misplaced_booleans(cls, values: Any) -> Any:
        """Pydantic would take `true` for the number 1, or for the name 'True'."""
        for key, value in values.items() if isinstance(values, dict) else ():
            field = cls.model_fields.get(key)
            if field and _holds_boolean(value) and not _may_hold_boolean(field.annotation):
                raise ValueError(
                    f"{key} does not take true or false. Give it a value, or leave it out; "
                    "if that is a name, put it in quotes"
                )
        return values


def _holds_boolean(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_boolean, value.values()))
    if isinstance(value, list | tuple):
        return any(map(_holds_boolean, value))
    return isinstance(value, bool)


def _may_hold_boolean(annotation: Any) -> bool:
    """Whether a setting of this type has a place for one. A section within it checks its own keys."""
    if annotation in (bool, Any) or isinstance(annotation, type(Section)):
        return True
    return any(map(_may_hold_boolean, get_args(annotation)))
