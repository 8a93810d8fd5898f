"""A command, a scheduled run and a promoted model give the forecasts and notes that Python does."""

import sys

import numpy as np
import pandas as pd
import pytest
import yaml

import hybridload
from hybridload.cli.main import main
from hybridload.config import load_experiment
from hybridload.runtime.orchestrator import Orchestrator
from tests.spoiled_keys import FORECAST_WEATHER, PROBE
from tests.spoiling import DAY, Case, python_backtest, python_forecast, three_series, write_files

# Many things are spoiled at once, each of which gets a note. tests/test_used_or_named.py tries them singly.
SPOILED = PROBE | FORECAST_WEATHER
SPOILED |= {
    "name": "spoiled",
    "data": "<data>",
    "models": "mine,naive",
    "inputs": {"price": "ahead", "pryce": "ignore"},
    "cap": {"nort": 1e6},
    "sarima.order": [2, 0, 0],
    "custom.spare.use": "sklearn.linear_model:Ridge",
    "calendar.special_days": {"tariff": ["1990-01-01"]},
    "quantiles.levels": [0.5],
    "quantiles.window_days": 14,
}
NAMED = (
    "inputs.pryce",
    "cap.nort",
    "sarima.order",
    "custom.spare",
    "special_days.tariff",
    "flow",
    "moisture",
)


@pytest.fixture(scope="module")
def case():
    whole = Case(SPOILED, three_series())
    return whole.table("archive", lambda rows: rows.rename(columns={"humidity": "moisture"}))


@pytest.fixture(scope="module")
def folder(case, tmp_path_factory):
    """The working folder, with the case as files, and one Prefect server."""
    folder = tmp_path_factory.mktemp("ways")
    settings = load_experiment("demo", write_files(case, folder)).model_dump(
        mode="json", exclude_defaults=True
    )
    (folder / "spoiled.yaml").write_text(yaml.safe_dump(settings))
    case.tables["tomorrow"].to_parquet(folder / "tomorrow.parquet")
    with pytest.MonkeyPatch.context() as patch, Orchestrator() as orchestrator:
        patch.chdir(folder)
        patch.setenv("PREFECT_API_URL", orchestrator.url())
        patch.setattr(sys, "path", list(sys.path))
        yield folder


def assert_named(text):
    assert [name for name in NAMED if name not in text] == []


def test_when_a_backtest_is_a_command_or_a_benchmark_then_it_equals_pythons_and_promotes(case, folder):
    import mlflow.pyfunc

    from hybridload.tracking import Tracker

    python = python_backtest(case, folder)
    assert_named(" ".join(python.said))
    for command in ("backtest", "benchmark"):
        words = [command, "spoiled.yaml", "--set", "last_days=2", "--workers", "1", "--out", command]
        assert main(words) in (0, 3)  # a benchmark flags load as old as this
        run = hybridload.load_run(command)
        pd.testing.assert_frame_equal(run.forecasts, python.results[0])
        assert set(run.description.notes) == python.said

    assert main(["promote", "backtest", "--model", "mine", "--name", "spoiled"]) == 0
    version = Tracker().client.get_model_version_by_alias("spoiled", "champion")
    table = pd.concat([case.tables["data"], case.tables["tomorrow"]]).astype({"holiday": "boolean"})
    promoted = mlflow.pyfunc.load_model(version.source).predict(table)
    expected = python_forecast(case, folder).results[0].query("model == 'mine'")
    np.testing.assert_allclose(promoted["forecast"], expected["forecast"])
    assert_named(promoted["notes"].iloc[0])


def test_when_a_forecast_is_a_command_or_is_scheduled_then_it_equals_pythons(case, folder, capfd):
    from hybridload.flows.forecast import forecast

    python = python_forecast(case, folder)
    assert_named(" ".join(python.said))
    words = ["forecast", "spoiled.yaml", "--day", DAY, "--weather", "tomorrow.parquet", "--workers", "1"]
    assert main([*words, "--out", "command"]) == 0
    printed = {"command": capfd.readouterr().out}
    with Orchestrator() as orchestrator, orchestrator.connected():
        forecast("spoiled.yaml", out="scheduled", day=DAY, weather=["tomorrow.parquet"], workers=1)
    printed["scheduled"] = capfd.readouterr().out
    for way, text in printed.items():
        made = pd.read_csv(folder / way / f"{DAY}.csv")
        np.testing.assert_allclose(made["forecast"], python.results[0]["forecast"])
        assert [note for note in python.said if note not in text and "the table" not in note] == []
