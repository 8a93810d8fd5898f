"""A model in MLflow's registry, named under `use`."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from hybridload import HybridloadError, run_backtest, save_run
from hybridload.cache.blocks import BlockCache
from hybridload.config import load_experiment
from hybridload.data.sources import open_data
from hybridload.engine.executor import Executor
from hybridload.execution import execute, prepare_backtest
from hybridload.runtime.quiet import quietly
from hybridload.tracking import Tracker
from hybridload.tracking.registry import promote
from tests.own_grids import AUTUMN, cut, zoned_grid

GRID = zoned_grid()
DAY = {"start": AUTUMN, "end": AUTUMN}


def features(table):
    return pd.DataFrame({"temperature": table["temperature"], "hour": table["time"].dt.hour})


@pytest.fixture(scope="module")
def register(tmp_path_factory):
    """Saves a model with one of MLflow's flavours, makes it the champion of `name`, and loads it back."""
    client = Tracker().client

    def registered(name, flavour, **arguments):
        import mlflow

        folder = tmp_path_factory.mktemp("logged") / "model"
        with quietly():
            getattr(mlflow, flavour).save_model(path=str(folder), pip_requirements=[], **arguments)
            if not client.search_registered_models(f"name = '{name}'"):
                client.create_registered_model(name)
            version = client.create_model_version(name, folder.as_uri()).version
            client.set_registered_model_alias(name, "champion", version)
            return mlflow.pyfunc.load_model(str(folder))

    return registered


def ridge(register, name, table=None, alpha=1, signed=True):
    from mlflow.models import infer_signature

    table = features(GRID) if table is None else table
    model = Ridge(alpha).fit(table[:1000], GRID["load"][:1000])
    with quietly():
        return register(name, "sklearn", sk_model=model, signature=infer_signature(table) if signed else None)


@pytest.mark.parametrize("signed", [True, False])
def test_when_a_regressor_is_used_then_its_forecast_is_mlflows_on_the_columns_that_it_names(register, signed):
    model = ridge(register, "plain", signed=signed)
    run = run_backtest(GRID, models="models:/plain@champion", issue_time="10:00", **DAY)
    expected = model.predict(features(cut(GRID, AUTUMN, AUTUMN)[1]))
    np.testing.assert_allclose(run.forecasts["forecast"], expected)


def test_when_a_model_takes_the_load_then_it_gets_the_history_and_the_future_as_one(register):
    def two_days_ago(model_input):
        return model_input["load"].shift(48)

    model = register("lagged", "pyfunc", python_model=two_days_ago)
    run = run_backtest(GRID, models="m", custom={"m": "models:/lagged/1"}, **DAY)
    expected = model.predict(pd.concat(cut(GRID, AUTUMN, AUTUMN)))
    np.testing.assert_allclose(run.forecasts["forecast"], expected[-25:])


def test_when_the_alias_moves_then_a_run_keeps_its_version_and_the_cache_follows_it(register, tmp_path):
    def prepared(address):
        experiment = load_experiment("demo", {"models": "m", "custom.m": address, **DAY})
        return prepare_backtest(
            experiment, open_data(experiment, pd.concat([GRID.assign(series=s) for s in "ab"]))
        )

    def finished(job):
        return execute(job, Executor(), BlockCache(tmp_path))

    first = ridge(register, "moving")
    job = prepared("models:/moving@champion")
    second = ridge(register, "moving", alpha=1e6)
    table = features(cut(GRID, AUTUMN, AUTUMN)[1])
    old = finished(job).run
    np.testing.assert_allclose(old.forecasts["forecast"], np.tile(first.predict(table), 2))
    assert old.description.config["custom"]["m"]["use"] == "models:/moving/1"
    new = finished(prepared("models:/moving@champion")).run
    np.testing.assert_allclose(new.forecasts["forecast"], np.tile(second.predict(table), 2))
    assert finished(prepared("models:/moving/1")).cache_use.computed == 0


def test_when_a_function_is_promoted_then_its_address_gives_its_forecasts_and_quantiles(tmp_path):
    (tmp_path / "own_promoted.py").write_text(
        "def forecast(history, future):\n"
        "    level = history['load'].tail(24).mean() - future['temperature']\n"
        "    return future.assign(forecast=level, q20=level - 70, q80=level + 30)\n"
    )
    mine = {"predict": "own_promoted.py:forecast", "folder": tmp_path}
    settings = {"models": "mine", "custom": {"mine": mine}, "quantiles.window_days": 14, **DAY}
    run = run_backtest(GRID, **settings)
    save_run(run, tmp_path / "run")
    tracker = Tracker()
    run.update_description(mlflow_run_id=tracker.log_run(run, tmp_path / "run"))
    promote(tracker, run, load_experiment("demo", settings), "mine", "promoted")

    again = run_backtest(GRID, models="models:/promoted@champion", **DAY)
    columns = ["forecast", "q20", "q80"]
    np.testing.assert_allclose(again.forecasts[columns], run.forecasts[columns])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"use": "models:/nobody@champion"}, "has no model 'nobody'"),
        ({"use": "models:/priced/9"}, "its versions are 1"),
        ({"use": "models:/priced/1"}, "asks for 'price', and there is only time, load, temperature"),
        ({"use": "models:/priced/1", "params": {"a": 1}}, "has no parameter 'a'"),
    ],
)
def test_when_a_logged_model_cannot_be_served_then_the_cause_is_named(register, entry, message):
    if not Tracker().client.search_registered_models("name = 'priced'"):
        ridge(register, "priced", features(GRID).assign(price=1.0))
    with pytest.raises(HybridloadError, match=message):
        run_backtest(GRID, models="m", custom={"m": entry}, **DAY)
