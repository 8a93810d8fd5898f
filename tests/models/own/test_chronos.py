"""Chronos-2, offline, on a tiny model with random weights. It needs the extra `chronos`, which CI lacks."""

import shutil

import numpy as np
import pytest

from hybridload import InputError, run_backtest
from hybridload.config import load_experiment
from hybridload.models import registry
from tests.own_grids import AUTUMN, cut, zoned_grid

GRID = zoned_grid()
COMMIT = "1" * 40


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    """An empty cache of the hub, with the hub itself out of reach."""
    folder = tmp_path_factory.mktemp("hub")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HF_HUB_OFFLINE", "1")
        patch.setenv("HF_HUB_DISABLE_TELEMETRY", "1")
        patch.setenv("HF_HUB_CACHE", str(folder))
        pytest.importorskip("chronos", reason="Chronos-2 is not installed: pip install '.[chronos]'")
        yield folder


def save_tiny_model(folder, seed):
    import torch
    from chronos.chronos2 import Chronos2Model
    from chronos.chronos2.config import Chronos2CoreConfig

    forecasting = {
        "context_length": 256,
        "input_patch_size": 16,
        "input_patch_stride": 16,
        "output_patch_size": 16,
        "max_output_patches": 4,
        "use_reg_token": True,
        "quantiles": [round(0.05 * step, 2) for step in range(1, 20)],
    }
    sizes = {"d_model": 16, "d_kv": 4, "d_ff": 16, "num_layers": 1, "num_heads": 2, "initializer_factor": 1.0}
    config = Chronos2CoreConfig(
        **sizes, chronos_config=forecasting, chronos_pipeline_class="Chronos2Pipeline"
    )
    torch.manual_seed(seed)
    Chronos2Model(config).save_pretrained(folder)
    return folder


@pytest.mark.parametrize("on_hub", [False, True])
def test_when_chronos_is_used_then_its_forecast_and_quantiles_are_the_pipelines(hub, tmp_path, on_hub):
    from chronos import Chronos2Pipeline

    place = folder = save_tiny_model(tmp_path / "tiny", seed=0)
    if on_hub:
        place = "nobody/tiny"
        shutil.copytree(folder, hub / "models--nobody--tiny" / "snapshots" / COMMIT)
        (hub / "models--nobody--tiny" / "refs").mkdir()
        (hub / "models--nobody--tiny" / "refs" / "main").write_text(COMMIT)
    custom = {"c": {"use": f"chronos-2:{place}", "needs": ["temperature"]}}
    settings = {"start": AUTUMN, "end": AUTUMN, "issue_time": "10:00"}
    # Random weights forecast negative load, which the guard would change.
    run = run_backtest(GRID, models="c", custom=custom, guard=False, **settings)

    history, future = (
        rows.assign(item_id=1, time=rows["time"].dt.tz_convert(None))
        for rows in cut(GRID, "2021-10-30 10:00", AUTUMN)
    )
    expected = Chronos2Pipeline.from_pretrained(folder).predict_df(
        history, future, "item_id", "time", "load", prediction_length=39, quantile_levels=[0.1, 0.9]
    )[-25:]
    np.testing.assert_allclose(run.forecasts["forecast"], expected["predictions"], rtol=1e-6)
    once = ~run.forecasts["slot"].duplicated(keep=False).to_numpy()
    np.testing.assert_allclose(run.forecasts[["q10", "q90"]][once], expected[["0.1", "0.9"]][once], rtol=1e-6)
    assert run.description.config["custom"]["c"]["use"].endswith(f"@{COMMIT}" if on_hub else "tiny")


def test_when_the_weights_change_then_so_does_the_fingerprint(hub, tmp_path):
    experiment = load_experiment("demo", {"custom.c": f"chronos-2:{tmp_path}"})
    seen = []
    for seed in (0, 0, 1):
        save_tiny_model(tmp_path, seed)
        seen.append(registry.fingerprint("c", experiment))
    assert seen[0] == seen[1] != seen[2]


@pytest.mark.parametrize(
    ("place", "message"), [("./absent", "there is no"), ("no/body", "could not be downloaded")]
)
def test_when_there_are_no_such_weights_then_it_is_refused_before_any_work(hub, place, message):
    with pytest.raises(InputError, match=message):
        run_backtest(GRID, models=f"chronos-2:{place}", last_days=1)
