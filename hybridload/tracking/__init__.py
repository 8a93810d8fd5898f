"""Backtests in MLflow: a parent run for each, and a child run for each model. MLflow is imported on use."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybridload.tracking.tracker import Tracker, fetch_run

__all__ = ["Tracker", "fetch_run"]


def __getattr__(name: str) -> Any:
    """Reading an experiment's settings must not wait for pandas."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from hybridload.tracking import tracker

    return getattr(tracker, name)
