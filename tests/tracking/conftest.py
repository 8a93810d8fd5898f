import pytest

from hybridload.backtest.plan import make_plan
from hybridload.config import load_experiment
from tests.plans import run_plan


@pytest.fixture(scope="module")
def finished():
    """Sixty simulated days, two days ahead, Christmas among them."""
    settings = {"models": "naive", "horizon": 2, "last_days": 60}
    settings |= {"simulation.first_year": 2003, "simulation.step_minutes": 60}
    return run_plan(make_plan(load_experiment("demo", settings)))
