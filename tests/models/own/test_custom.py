import sys
from pathlib import Path

import numpy as np
import pytest

from hybridload import HybridloadError, InputError, run_backtest, simulate
from hybridload.config import load_experiment
from hybridload.models import registry
from hybridload.models.own import user_code

SOURCE = """
import numpy as np
from own_helper import DEFAULT

class Scaled:
    def __init__(self, factor=DEFAULT):
        self.factor = factor

    def fit(self, view):
        assert np.isnan(view.load[view.target:]).all()

    def predict(self, view):
        return self.factor * view.load[view.target - 7][None]
"""


@pytest.fixture(scope="module")
def grid():
    return simulate(2009, 2009, step_minutes=60)


@pytest.fixture
def project(tmp_path, monkeypatch):
    folder = tmp_path / "project"
    folder.mkdir()
    (folder / "own_scaled.py").write_text(SOURCE)
    (folder / "own_helper.py").write_text("DEFAULT = 2\n")
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(folder)
    yield folder
    user_code.entry_points.cache_clear()
    for name in ("own_scaled", "own_helper"):
        sys.modules.pop(name, None)


def factors(run):
    table = run.forecasts
    return (table["forecast"] / table["naive"]).groupby(table["model"]).mean().round(9).to_dict()


@pytest.mark.parametrize("use", ["own_scaled:Scaled", "own_scaled.Scaled", "own_scaled.py:Scaled"])
def test_when_an_experiment_file_names_a_model_beside_it_then_it_runs_from_anywhere(
    grid, project, monkeypatch, use
):
    (project / "e.yaml").write_text(
        f"models: [mine]\ncustom:\n  mine: {{use: '{use}', params: {{factor: 3}}}}"
    )
    monkeypatch.chdir(project.parent)
    path = list(sys.path)
    assert factors(run_backtest(grid, "project/e.yaml", last_days=2)) == {"mine": 3}
    assert sys.path == path


def test_when_models_holds_an_import_path_or_an_entry_point_then_both_run(grid, project):
    info = project / "own_scaled-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: own-scaled\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[hybridload.models]\ndoubled = own_scaled:Scaled\n")
    sys.path.append(str(project))
    user_code.entry_points.cache_clear()
    run = run_backtest(grid, models="Doubled,own_scaled:Scaled", last_days=2)
    assert factors(run) == {"doubled": 2, "own_scaled:Scaled": 2}


def test_when_a_grid_varies_one_models_params_then_only_it_has_variants(grid, project):
    custom = {"a": "own_scaled:Scaled", "b": "own_scaled:Scaled"}
    run = run_backtest(grid, models="a", custom=custom, grid={"custom.a.params.factor": [3, 4]}, last_days=2)
    assert factors(run) == {"a factor=3": 3, "a factor=4": 4, "b": 2}


def test_when_what_a_model_depends_on_changes_then_so_does_its_fingerprint(project):
    def fingerprint(**more):
        mine = {"use": "own_scaled:Scaled", "watch": ["weights.txt"], **more}
        return registry.fingerprint("mine", load_experiment("demo", {"custom.mine": mine}))

    (project / "weights.txt").write_text("1")
    seen = [fingerprint(params={"factor": 3}), fingerprint()]
    for name in ("own_scaled.py", "own_helper.py", "weights.txt"):
        (project / name).write_text((project / name).read_text() + "\nX = 1")
        seen.append(fingerprint())
    assert len(set(seen)) == 5
    (project / "unrelated.py").write_text("X = 1")
    assert fingerprint() == seen[-1]
    shipped = registry.local_modules(load_experiment("demo", {"models": "H2,own_scaled:Scaled"}))
    assert set(shipped) == {"own_scaled.py", "own_helper.py"}


@pytest.mark.parametrize(
    ("custom", "message"),
    [
        ({"mine": "nowhere:Model"}, "cannot import nowhere: no such module"),
        ({"mine": "own_scaled:Scald"}, "Did you mean 'Scaled'"),
        ({"mine": "own_scaled.py"}, "is not module:name"),
        ({"mine": "broken:Model"}, "cannot import broken: SyntaxError.*line 1"),
        ({"mine": "json:Model"}, "same module name"),
        ({"mine": "pathlib:Path"}, "has no fit method"),
        ({"mine": {"use": "own_scaled:Scaled", "params": {"facter": 1}}}, "facter"),
        ({"mine": {"use": "own_scaled:Scaled", "file": "x.csv"}}, "either `use`"),
        ({"mine": {"file": "x.csv", "params": {"a": 1}}}, "'params' does not go with `file`"),
        ({"h2": "own_scaled:Scaled"}, "name of a built-in model"),
    ],
)
def test_when_a_model_is_named_wrongly_then_it_is_refused_before_any_work(grid, project, custom, message):
    (project / "broken.py").write_text("class Model(:")
    (project / "json.py").write_text("")
    with pytest.raises(InputError, match=message):
        run_backtest(grid, models="naive", custom=custom, last_days=2)


def test_when_a_model_returns_the_wrong_shape_then_its_day_and_cause_are_named(grid):
    class Short:
        def fit(self, view):
            pass

        def predict(self, view):
            return np.ones(5)

    with pytest.raises(HybridloadError, match=r"short failed on 2009-12-31.*shape \(1, 5\), not \(1, 24\)"):
        run_backtest(grid, models="naive", custom={"short": Short()}, last_days=1)


def test_when_the_example_runs_then_it_beats_naive(grid, project):
    example = Path(__file__).parents[3] / "examples" / "own_model.yaml"
    run = run_backtest(grid, example, models="mine,naive", last_days=56)
    mape = run.metrics.query("subset == 'all'").set_index("model")["mape"]
    assert mape["mine"] < 0.8 * mape["naive"]
    assert len(example.with_suffix(".py").read_text().splitlines()) < 30


class LastWeek:
    def fit(self, view):
        pass

    def predict(self, view):
        return view.load[view.target - 7][None]


def test_when_a_model_takes_a_view_then_train_days_and_per_slot_are_named_as_unused(grid):
    custom = {
        "mine": {"use": LastWeek, "train_days": 30, "per_slot": False},
        "stored": {"use": LastWeek, "train_days": 1096},
        "ridge": {"use": "sklearn.linear_model:Ridge", "train_days": 30, "per_slot": False},
    }
    run = run_backtest(grid, models=list(custom), custom=custom, last_days=1)
    (note,) = [note for note in run.info["notes"] if "chooses its own training days" in note]
    assert note.endswith(": custom.mine.train_days, custom.mine.per_slot.")
