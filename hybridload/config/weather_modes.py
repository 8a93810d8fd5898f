"""The names of what a model may know of the weather, and the old names that go on working."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

TRUE_NAMES = {"observed": "observed-week", "day-ahead": "observed-day"}  # by old name
_OLD_NAMES = {true: old for old, true in TRUE_NAMES.items()}


def true_name(mode: Any) -> Any:
    """The true name of a mode that is given by either name. Any other value stays as it is."""
    return TRUE_NAMES.get(str(mode), str(mode)) if isinstance(mode, str) else mode


def old_name(mode: str) -> str:
    """The name that the releases up to 455e290 gave a mode."""
    return _OLD_NAMES.get(str(mode), str(mode))


def with_true_name(config: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of stored settings, whose `weather` has its true name whichever release stored them."""
    return {key: true_name(value) if key == "weather" else value for key, value in config.items()}


class WeatherModeName(str):
    """A mode's true name, which also equals its old name, as users' models may compare it with that.

    A value has only one hash. This has the old name's, so that those models' sets and dictionaries
    still find it. `str(mode)` is the plain true name.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, str) and true_name(other) == str(self)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(old_name(self))


WeatherMode = Annotated[Literal["observed-week", "observed-day", "forecast"], BeforeValidator(true_name)]
