"""The decorators that compile the models' inner loops."""

from collections.abc import Callable
from typing import Any

import numba

from hybridload.storage import home


def _compiler(*fastmath: str) -> Callable[[Callable[..., Any]], Any]:
    """numba's `njit`, cached under `HYBRIDLOAD_HOME`: the install and the user's home may be read-only."""

    def compiled(function: Callable[..., Any]) -> Any:
        options = {"nogil": True, "fastmath": set(fastmath)}
        chosen = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = chosen or str(home() / "cache" / "numba")  # read as a function is decorated
        try:
            return numba.njit(function, cache=True, **options)
        except RuntimeError:  # no folder can be written
            return numba.njit(function, **options)
        finally:
            numba.config.CACHE_DIR = chosen

    return compiled


# Sums may be reordered, so that they vectorise; infinities and NaN keep their meaning.
kernel = _compiler("reassoc", "contract")
# Where each value waits for the one before, the terms keep the order that makes that wait short.
recursion = _compiler("contract")
