"""numba's cache, where neither the install nor the user's home can be written."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import numba, numpy as np
from numba.core.caching import InTreeCacheLocator
InTreeCacheLocator.from_function = lambda *_: None  # as if read-only, which nothing is to root
from hybridload.models.baselines.lags import lagged_dot
assert lagged_dot(np.arange(4.0), np.arange(4.0), 1) == 8
assert not numba.config.CACHE_DIR
"""


@pytest.mark.parametrize(("home", "cached"), [("home", True), ("a file/home", False)])
def test_when_code_is_compiled_then_it_is_cached_in_our_home_or_not_at_all(tmp_path, home, cached):
    (tmp_path / "a file").touch()
    env = {
        name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    }
    env |= {"HOME": str(tmp_path / "a file"), "HYBRIDLOAD_HOME": str(tmp_path / home)}
    subprocess.run([sys.executable, "-c", SCRIPT], env=env, check=True)
    assert bool(list(tmp_path.glob("home/cache/numba/*/*.nbi"))) == cached
