"""Backtest day-ahead electricity load forecasts. docs/reference/python.md describes these names."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybridload.api import (
        load_run,
        read_data,
        run_backtest,
        run_forecast,
        save_run,
        simulate,
        simulate_archive,
    )
    from hybridload.errors import HybridloadError, InputError
    from hybridload.models.protocol import View
    from hybridload.runs.run import Run

__version__ = "0.2.0"

__all__ = [
    "HybridloadError",
    "InputError",
    "Run",
    "View",
    "load_run",
    "read_data",
    "run_backtest",
    "run_forecast",
    "save_run",
    "simulate",
    "simulate_archive",
]

# A wheel carries flows/ and tasks/ inside the package. A checkout links to them, where it can have links.
if not (Path(__file__).parent / "flows").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

_MODULES = {"HybridloadError": "errors", "InputError": "errors", "Run": "runs.run", "View": "models.protocol"}


def __getattr__(name: str) -> Any:
    """Import on first use: the command line imports this package even to print its help."""
    if name not in __all__:
        raise AttributeError(f"module 'hybridload' has no attribute '{name}'")
    return getattr(import_module(f"hybridload.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
