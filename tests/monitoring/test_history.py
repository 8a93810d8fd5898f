import datetime as dt

import pandas as pd
import pytest

from hybridload.errors import InputError
from hybridload.monitoring.history import History
from hybridload.monitoring.history_page import contest, write_history_page
from hybridload.monitoring.issued import issued_files_from, read_issued_forecasts, save_issued_forecast
from hybridload.runs.run import save_run
from tests.made_runs import made_run


def recorded(parent, *runs):
    for index, run in enumerate(runs):
        run.info["created"] = f"2020-01-{index + 1:02d}T06:00:00+00:00"
        save_run(run, parent / str(index))
        History.open(parent, "planted", run.info["config"]).add(run, parent / str(index))
    return History.open(parent, "planted", runs[0].info["config"])


def test_when_a_day_is_tested_again_then_it_keeps_its_first_score_and_changes_are_listed(tmp_path):
    first, second = made_run({"H2": 10}, days=3), made_run({"H2": 90}, days=3, start="2009-10-02")
    second.info["config"]["hybrid"]["dimension"] = "<b>IC1"
    history = recorded(tmp_path, first, second)

    assert history.backtest["absolute"].tolist() == [
        *first.daily["absolute"],
        second.daily["absolute"].iloc[-1],
    ]
    page = write_history_page(history, None).read_text(encoding="utf-8")
    assert "hybrid.dimension" in page and "&lt;b&gt;IC1" in page


@pytest.mark.parametrize(
    ("error", "verdict"), [(10, "EST now beats the champion, H2"), (19.9, "No challenger")]
)
def test_when_a_challenger_leads_then_only_a_significant_lead_counts(tmp_path, error, verdict):
    history = recorded(tmp_path, made_run({"H2": 20, "EST": error, "oracle": 1}))
    assert contest(history, "H2", "mape")[0].startswith(verdict)


def test_when_pruning_then_flagged_new_and_latest_runs_and_a_users_files_stay(tmp_path):
    runs = [made_run({"H2": 10}, days=1) for _ in range(5)]
    runs[1].info["flags"] = [{"id": "x", "kind": "worse", "message": "x"}]
    history = recorded(tmp_path, *runs)
    (tmp_path / "2" / "notes.txt").touch()

    assert history.prune(tmp_path, 6, dt.datetime(2020, 1, 10, tzinfo=dt.UTC)) == [tmp_path / "0"]
    assert history.prune(tmp_path, 6, dt.datetime(2030, 1, 1, tzinfo=dt.UTC)) == [tmp_path / "3"]
    assert {path.name for path in tmp_path.iterdir()} == {"1", "2", "4", "history"}


def test_when_a_day_is_issued_twice_then_both_are_kept_and_the_first_counts(tmp_path):
    table = made_run({"H2": 10}, days=1).forecasts
    for forecast in (1.0, 2.0):
        save_issued_forecast(tmp_path, table.assign(forecast=forecast), pd.DataFrame())
    paths = issued_files_from(tmp_path, "2009-10-01")

    assert len(paths) == 2 and read_issued_forecasts(paths)["forecast"].tolist() == [1.0] * 24
    paths[0].write_text("cut short")
    with pytest.raises(InputError, match=paths[0].name):
        read_issued_forecasts(paths)
