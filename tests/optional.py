"""Libraries that the default environment lacks."""

import importlib
import os

import pytest


def library(name):
    """The module. Without it the test skips, unless HYBRIDLOAD_TEST_LIBRARIES is set: then it fails."""
    if os.environ.get("HYBRIDLOAD_TEST_LIBRARIES"):
        return importlib.import_module(name)
    return pytest.importorskip(name, reason=f"{name} is not installed; .ci/pandas2 runs this test")
