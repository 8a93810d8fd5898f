"""The ranking chooses the champion, and the champion is then the one to beat."""

from hybridload import run_backtest, save_run, simulate
from hybridload.cli.main import main
from hybridload.tracking import Tracker
from hybridload.tracking.experiment_sources import open_experiment
from tests.homes import MLFLOW, with_stores


class High:
    """Last week's load and a fifth more: its MAPE is worse than naive's, but it is seldom too low."""

    def fit(self, view):
        pass

    def predict(self, view):
        return 1.2 * view.load[view.target - 7]


def test_when_cost_ranks_then_the_cheapest_is_promoted_and_becomes_the_incumbent(tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDLOAD_HOME", with_stores(tmp_path / "home", MLFLOW))
    simulate(2009, 2009, step_minutes=60).to_parquet(tmp_path / "load.parquet")
    settings = {"prices": {"under": 100, "over": 1}, "rank_by": "cost", "incumbent": "naive", "last_days": 14}
    custom = {"high": f"{__name__}:High"}
    run = run_backtest(tmp_path / "load.parquet", models=["naive"], custom=custom, **settings)
    assert run.metrics.query("subset == 'all'").set_index("model")["mape"].idxmin() == "naive"
    save_run(run, tmp_path / "run")

    assert main(["promote", str(tmp_path / "run"), "--name", "grid"]) == 0
    (parent,) = Tracker().search("tags.ranked_by = 'cost, all days' AND tags.level = 'backtest'")
    assert (parent.data.tags["verdict"], parent.data.tags["challenger"]) == (run.verdict.headline, "high")
    assert parent.data.metrics["vs_incumbent/saving_a_year"] == run.verdict.best.saving.value
    assert open_experiment("models:/grid/1").incumbent is None
    again = run_backtest(**open_experiment("models:/grid@champion", {"models": "naive"}).model_dump())
    assert (again.verdict.incumbent, again.verdict.headline) == ("high", "Keep high: no model beats it")
