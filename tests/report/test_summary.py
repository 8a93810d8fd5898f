from pathlib import Path

from hybridload.backtest.plan import make_plan
from hybridload.config import Experiment
from hybridload.config.experiment import SimulationSettings
from hybridload.data.simulator import simulate
from hybridload.report.summary import summary
from tests.plans import run_plan


def shown(change=lambda frame: frame, **settings):
    frame = change(simulate(SimulationSettings(first_year=2009, step_minutes=60)))
    run = run_plan(make_plan(Experiment(last_days=7, country="FR", **settings), frame))
    return run, [" ".join(line.split()) for line in summary(run, Path("out")).splitlines()]


def test_when_the_papers_figures_are_asked_for_then_they_stand_only_beside_real_data():
    run, lines = shown(models="EST", paper_figures=True)
    assert not any("EDF" in line for line in lines)
    run.info["data"]["simulated"] = False
    lines = [" ".join(line.split()) for line in summary(run, Path("out")).splitlines()]
    mape = 100 * (run.forecasts["forecast"] / run.forecasts["actual"] - 1).abs().mean()
    row = next(line for line in lines if line.startswith("EST "))
    assert row.startswith(f"EST {mape:.2f} ")
    assert row.endswith("1.97 1330 day-ahead")
    assert "EDF operational 0.93 625 published only" in lines


def test_when_the_load_goes_negative_then_wape_ranks_each_horizon():
    _, lines = shown(lambda frame: frame.assign(load=frame["load"] - 1e6), models="naive", horizon=2)
    assert lines[2].startswith("model horizon WAPE %")
    assert [line.split()[:2] for line in lines[4:6]] == [["naive", "1"], ["naive", "2"]]
    assert "MAPE is undefined" in lines[6]
