import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

# Tests run side by side, and BLAS threads that wait for a busy core are far slower than one.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
# Each test has a home of its own, and would compile the models' loops into it again.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "numba"))
# A shell starts background jobs deaf to Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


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
