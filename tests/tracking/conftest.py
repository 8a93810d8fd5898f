import pytest

from hybridload.backtest.plan import make_plan
from hybridload.config import load_experiment
from tests.homes import MLFLOW, with_stores
from tests.plans import run_plan


@pytest.fixture(scope="session", autouse=True)
def _store(_private_home):
    with_stores(files=MLFLOW)


@pytest.fixture(scope="module")
def finished():
    """Sixty simulated days, two days ahead, Christmas among them."""
    settings = {"models": "naive", "horizon": 2, "last_days": 60}
    settings |= {"simulation.first_year": 2003, "simulation.step_minutes": 60}
    return run_plan(make_plan(load_experiment("demo", settings)))
