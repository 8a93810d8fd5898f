"""Large arguments of tasks."""

from typing import TypeVar, cast

from prefect.utilities import annotations

T = TypeVar("T")


def opaque(value: T) -> T:
    """Prefect's `opaque`, typed as the task receives it. Prefect does not search it for futures."""
    return cast(T, annotations.opaque(value))
