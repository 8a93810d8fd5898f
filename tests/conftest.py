import gc
import os
import signal
import sys
from pathlib import Path

import certifi
import pytest
from hypothesis import settings

# Tests run side by side, and BLAS threads that wait for a busy core are far slower than one.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
# Each test has a home of its own, and would compile the models' loops into it again.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "numba"))
# Or each of the many commands under test would compile its modules again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
gc.set_threshold(100_000)  # as in a command: the libraries' lasting objects are slow to search for cycles
# A shell starts background jobs deaf to Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# These files go first, so that no core waits at the end for another's long test.
SLOW = (
    "tests/test_switch_example.py",
    "tests/flows/",
    "tests/release/",
    "tests/test_used_or_named.py",
    "tests/connectors/",
    "tests/backtest/",
)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW))


@pytest.fixture(scope="session", autouse=True)
def _one_certificate(tmp_path_factory):
    """Tests use no TLS, yet each HTTP client reads all the certificates, and a command makes ten clients."""
    first, end, _ = certifi.contents().partition("-----END CERTIFICATE-----\n")
    path = tmp_path_factory.mktemp("tls") / "one.pem"
    path.write_text(first + end)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SSL_CERT_FILE", str(path))
        yield


@pytest.fixture(scope="session", autouse=True)
def _private_home(tmp_path_factory):
    """Keep tests away from the user's own stores and servers."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HYBRIDLOAD_HOME", str(tmp_path_factory.mktemp("home")))
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        patch.delenv("PREFECT_API_URL", raising=False)
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data that cannot be redistributed with the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("HYBRIDLOAD_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("the real data is absent; set HYBRIDLOAD_TEST_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def france(real_data):
    """The French files as a tidy table."""
    from hybridload.files import read_data

    return read_data(real_data / "france")
