import pandas as pd
import pytest

from hybridload.backtest.assemble import run_plan
from hybridload.backtest.plan import make_plan
from hybridload.config import Experiment
from hybridload.errors import InputError
from hybridload.runs.run import load_run, save_run


@pytest.fixture(scope="module")
def run():
    simulation = {"first_year": 2009, "step_minutes": 60}
    return run_plan(make_plan(Experiment(simulation=simulation, models="naive", last_days=3)))


def test_when_a_run_is_saved_then_it_loads_unchanged(run, tmp_path):
    save_run(run, tmp_path)
    loaded = load_run(tmp_path)
    pd.testing.assert_frame_equal(loaded.forecasts, run.forecasts)
    assert loaded.info == run.info


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("run.json", lambda run: b"{", "damaged"),
        ("run.json", lambda run: b"3", "damaged"),
        ("run.json", lambda run: b'{"format_version": 99}', "upgrade"),
        ("run.json", lambda run: b'{"format_version": 1}', "lacks name"),
        ("repairs.parquet", lambda run: b"", "damaged"),
        ("forecasts.parquet", lambda run: run.forecasts.to_parquet()[:-9], "damaged"),
        ("forecasts.parquet", lambda run: run.forecasts.drop(columns="actual").to_parquet(), "lacks actual"),
        ("forecasts.parquet", lambda run: run.forecasts.head(0).to_parquet(), "no rows"),
        ("forecasts.parquet", lambda run: run.forecasts.assign(model="other").to_parquet(), "model other"),
    ],
)
def test_when_a_file_is_damaged_then_the_error_names_it(run, tmp_path, name, content, cause):
    save_run(run, tmp_path)
    (tmp_path / name).write_bytes(content(run))
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        load_run(tmp_path)
