"""A wrapper that keeps large arguments out of Prefect's sight."""

from typing import Generic, TypeVar

T = TypeVar("T")


class Sealed(Generic[T]):
    """An argument that Prefect should neither search for futures nor record."""

    __slots__ = ("value",)

    def __init__(self, value: T) -> None:
        self.value = value
