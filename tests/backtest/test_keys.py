import shutil

import numpy as np
import pandas as pd
import pytest

from hybridload.backtest.plan import make_plan
from hybridload.cache import code_digest
from hybridload.config.experiment import Experiment, SimulationSettings
from hybridload.data.simulator import simulate
from tests.plans import block_keys, block_result

# Blocks end on Sundays: 2009-11-08, 2009-12-06, and with the data.
SETTINGS = {"models": "H1,H3,oracle,SARIMA,naive", "start": "2009-10-20", "country": "FR"}


@pytest.fixture(scope="module")
def frame():
    frame = simulate(SimulationSettings(first_year=2009, step_minutes=60))
    return frame.assign(temperature_forecast=frame["temperature"] + 0.5, operator_forecast=np.nan)


def keys(frame, **settings):
    plan = make_plan(Experiment(**SETTINGS | settings), frame)
    return {(b.label, b.title[-5:]): key for b, key in zip(plan.blocks, block_keys(plan), strict=True)}


def refitted(before, after):
    return {block for block, key in after.items() if key not in before.values()}


def revised(frame, column, time):
    at = frame["time"].dt.tz_localize(None) == pd.Timestamp(time)
    assert at.sum() == 1
    return frame.assign(**{column: frame[column] + at})


@pytest.mark.parametrize("day", ["12-16", "12-07"])
def test_when_a_day_arrives_and_the_window_moves_then_only_the_last_block_is_new(frame, day):
    wall, window = frame["time"].dt.tz_localize(None), {"start": None, "last_days": 50}
    before = keys(frame[wall < f"2009-{day}"], **window)
    after = keys(frame[wall < pd.Timestamp(f"2009-{day}") + pd.Timedelta(days=1)], **window)
    assert refitted(before, after) == {(model, day) for model in SETTINGS["models"].split(",")}


@pytest.mark.parametrize(
    ("column", "time", "saw_it"),
    [
        ("load", "2009-12-05 23:00", {"H1", "H3", "oracle", "SARIMA", "naive"}),
        ("load", "2009-12-06 11:00", {"H3", "oracle"}),
        ("load", "2009-12-06 12:00", {"oracle"}),
        ("load", "2009-12-07 00:00", set()),
        ("temperature", "2009-12-06 23:00", {"H1", "H3", "oracle"}),
        ("temperature", "2009-12-07 00:00", set()),
        ("temperature_forecast", "2009-12-01 00:00", set()),
    ],
)
def test_when_a_value_is_revised_then_just_the_blocks_that_saw_it_change(frame, column, time, saw_it):
    changed = refitted(keys(frame), keys(revised(frame, column, time)))
    assert {model for model, end in changed if end == "12-06"} == saw_it
    assert not any(end == "11-08" for _, end in changed)


WITNESS = """
class Witness:
    def fit(self, view):
        pass

    def predict(self, view):
        seen = view.history.sum() + view.temperature.sum()
        return [[seen] * view.slots] * view.horizon
"""


@pytest.fixture(scope="module")
def witness(tmp_path_factory):
    """A model whose forecast moves with every value in its view."""
    path = tmp_path_factory.mktemp("witness") / "key_witness.py"
    path.write_text(WITNESS)
    return {"W": f"{path}:Witness"}


@pytest.mark.parametrize(
    "settings",
    [{"horizon": 3}, {"issue_time": "10:00", "weather": "forecast"}, {"weather": "day-ahead", "horizon": 2}],
)
def test_when_a_revision_changes_a_blocks_forecasts_then_it_changes_its_key(frame, witness, settings):
    experiment = Experiment(
        models="W", guard=False, custom=witness, start="2009-12-05", end="2009-12-10", **settings
    )

    def first_block(frame):
        plan = make_plan(experiment, frame)
        return block_keys(plan)[0], block_result(plan, plan.blocks[0]).curves

    frame = frame[frame["time"].dt.month > 8]
    key, curves = first_block(frame)
    moved = 0
    for column in ("load", "temperature", "temperature_forecast"):
        for time in ("12-05 09:00", "12-05 23:00", "12-06 12:00", "12-07 23:00", "12-13 23:00"):
            other_key, other = first_block(revised(frame, column, f"2009-{time}"))
            if not np.array_equal(curves, other, equal_nan=True):
                moved += 1
                assert other_key != key, (column, time)
    assert moved >= 3


@pytest.mark.parametrize(
    ("settings", "models"),
    [
        ({"name": "other", "paper_figures": True}, set()),
        ({"sarima": {"order": (1, 1, 1)}}, {"SARIMA"}),
        ({"hybrid": {"dimension": 3}}, {"H1", "H3", "oracle"}),
        ({"refit_every": 7}, {"H1", "H3", "oracle", "SARIMA", "naive"}),
    ],
)
def test_when_a_setting_changes_then_only_the_models_that_read_it_are_refitted(frame, settings, models):
    assert {model for model, _ in refitted(keys(frame), keys(frame, **settings))} == models


@pytest.mark.parametrize(
    ("file", "models"),
    [
        ("models/baselines/sarima.py", {"SARIMA"}),
        ("models/paper/gam.py", {"H1", "H3", "oracle"}),
        ("backtest/timeline.py", {"H1", "H3", "oracle", "SARIMA", "naive"}),
        ("scores/metrics.py", set()),
    ],
)
def test_when_a_file_is_edited_then_only_the_models_that_import_it_are_refitted(
    frame, tmp_path, monkeypatch, file, models
):
    before = keys(frame)
    copy = shutil.copytree(
        code_digest.PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__")
    )
    (copy / file).write_text((copy / file).read_text() + "EDITED = True\n")
    monkeypatch.setattr(code_digest, "PACKAGE", copy)
    assert {model for model, _ in refitted(before, keys(frame))} == models
