import json

import pandas as pd
import pytest

from hybridload.backtest.plan import make_plan
from hybridload.config import Experiment
from hybridload.errors import InputError
from hybridload.runs.run import Run, load_run, save_run
from tests.plans import run_plan


@pytest.fixture(scope="module")
def run():
    simulation = {"first_year": 2009, "step_minutes": 60}
    return run_plan(make_plan(Experiment(simulation=simulation, models="naive", last_days=3)))


def test_when_a_run_is_saved_then_it_loads_unchanged(run, tmp_path):
    save_run(run, tmp_path)
    loaded = load_run(tmp_path)
    pd.testing.assert_frame_equal(loaded.forecasts, run.forecasts)
    assert loaded.info == run.info


def test_when_a_run_is_made_from_a_description_then_no_key_is_added_or_lost(run):
    info = run.info | {"ticket": [7], "data": run.info["data"] | {"owner": "us"}}
    del info["warnings"]
    description = Run(run.forecasts, info, run.repairs).description
    assert description.warnings == []
    assert Run(run.forecasts, description, run.repairs).info == info


def test_when_info_is_edited_then_the_description_and_the_folder_follow(run, tmp_path):
    own = Run(run.forecasts, run.description, run.repairs)
    assert own.description.data.simulated
    own.info["data"]["simulated"] = False
    own.update_description(blocks={"computed": 2, "cached": 1})
    save_run(own, tmp_path)
    assert not own.description.data.simulated
    assert own.info["blocks"] == {"computed": 2, "cached": 1}
    assert load_run(tmp_path).description == own.description


def edited(run, **changes):
    return json.dumps(run.info | changes).encode()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("run.json", lambda run: b"{", "damaged"),
        ("run.json", lambda run: b"3", "damaged"),
        ("run.json", lambda run: b'{"format_version": 99}', "upgrade"),
        ("run.json", lambda run: b'{"format_version": 1}', "lacks name"),
        ("run.json", lambda run: edited(run, test={"start": "soon"}), "test.start"),
        (
            "run.json",
            lambda run: edited(run, models={"naive": {"model": "naive"}}),
            "lacks models.naive.kind",
        ),
        ("run.json", lambda run: edited(run, notes="one"), "notes: .*list"),
        ("run.json", lambda run: edited(run, config=run.info["config"] | {"horizon": "x"}), "config.horizon"),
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
