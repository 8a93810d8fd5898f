"""A benchmark's record from night to night. MLflow is never there to help."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hybridload
from hybridload.errors import InputError
from hybridload.monitoring.benchmark_id import benchmark_id
from hybridload.monitoring.history import History
from hybridload.monitoring.history_page import write_history_page
from hybridload.monitoring.older_records import open_history
from hybridload.tracking.benchmark_night import check_and_record_night
from tests.monitoring.nights import backtest, checks_of, fleet_before, issue, load_before, night

pytestmark = pytest.mark.usefixtures("hook")
HARM = 20_000  # MW, which is a third of the load
DAY = "2009-11-20"


def test_when_harm_is_done_then_the_flag_stands_until_it_is_undone_with_no_run_folder_left(hook):
    results = []
    for harm in (0, HARM, HARM, 0):
        results.append(night(load_before(DAY), harm=harm))
        for folder in Path("runs").glob("benchmark-*"):
            shutil.rmtree(folder)

    assert [checks_of(result.flags) for result in results] == [[], ["common"], ["common"], []]
    assert results[1].flags == results[2].flags
    assert [message["type"] for message in hook[1]] == ["warning", "success"]
    assert len(list(results[0].history.parent.glob("earlier-runs/*"))) == 1


def test_when_the_window_changes_then_flags_and_acknowledgements_hold(hook):
    load = load_before(DAY)
    load.loc[load["time"] >= "2009-11-16", "temperature"] = 7.0
    (flag,) = night(load).flags
    assert [each.id for each in night(load, **{"schedule.acknowledged": flag.id}).acknowledged] == [flag.id]
    later = night(load, last_days=5)

    assert not later.flags and [each.id for each in later.acknowledged] == [flag.id]
    assert [message["type"] for message in hook[1]] == ["warning"]  # to accept a fault is no recovery


def test_when_the_previous_losses_are_lost_then_one_night_is_flagged():
    history = night(load_before(DAY)).history.parent
    for folder in (history / "earlier-runs", *Path("runs").glob("benchmark-*")):
        shutil.rmtree(folder)
    assert [checks_of(night().flags) for _ in range(2)] == [["baseline"], []]


def test_when_the_presets_weather_changed_then_a_released_history_goes_on_unflagged():
    night(load_before(DAY), weather="observed")
    result = night(harm=HARM)
    assert result.basis.startswith("Compared") and not result.flags


@pytest.mark.parametrize(("old", "true"), [("day-ahead", "observed-day"), ("observed", "observed-week")])
def test_when_last_night_had_the_weathers_old_name_then_a_worse_model_is_still_flagged(old, true):
    before = backtest(load_before(DAY), days_ago=1, weather=true)
    before.run.info["config"]["weather"] = old
    check_and_record_night(*before)
    result = night(harm=HARM, weather=true)
    assert result.basis.startswith("Compared")
    assert "worse" in {flag.kind for flag in result.flags}


def test_when_the_ranking_moves_to_all_days_then_the_history_goes_on_unflagged():
    load = hybridload.simulate(2008, 2009, 60)[["time", "load"]]
    load.loc[load["time"].dt.normalize() == "2009-11-11", "load"] *= 0.7  # a holiday, which naive misses
    settings = {"country": "FR", "last_days": 14, "calendar.segments": (tuple(range(1, 13)),)}
    before = backtest(load[load["time"] < "2009-11-17"], days_ago=1, **settings)
    as_released = {key: value for key, value in before.run.info["config"].items() if key != "rank_days"}
    before.run.info["config"] = as_released
    check_and_record_night(*before)
    result = night(**settings)
    old, new = History(result.history.parent).nights

    assert (old.subset, new.subset) == ("regular", "all")
    assert new.ranking["naive"] > 1.1 * old.ranking["naive"]  # beyond the limit for a flag
    assert result.basis.startswith("Compared") and not result.flags


def test_when_there_is_an_incumbent_then_the_page_leads_with_the_verdict(monkeypatch):
    monkeypatch.setattr("hybridload.tracking.benchmark_night.write_history_page", write_history_page)
    load = load_before(DAY)
    load["operator_forecast"] = load["load"] * np.random.default_rng(0).normal(1, 0.01, len(load))
    for days_ago in (1, 0):
        result = night(load, days_ago=days_ago, last_days=14, **{"operator.bias_days": 2})
    first_section = result.history.read_text(encoding="utf-8").split("<section>")[1]

    assert first_section.startswith("<h2>Keep operator: no model beats it</h2>")
    assert "stood for 2 runs" in first_section


def point_link_at(day):
    load_before(day).to_parquet(f"{day}.parquet")
    Path("latest.parquet").unlink(missing_ok=True)
    Path("latest.parquet").symlink_to(f"{day}.parquet")


def test_when_a_link_is_repointed_then_it_is_the_same_data():
    for day in (DAY, "2009-11-21"):
        point_link_at(day)
        result = night(data="latest.parquet")
    assert result.basis.startswith("Compared") and len(list(Path("runs/history").iterdir())) == 1


def test_when_format_1_began_a_history_for_each_file_behind_a_link_then_they_are_joined(hook):
    for number, day in enumerate(("2009-11-19", DAY)):
        point_link_at(day)
        apart = {"schedule.folder": f"apart {number}"}
        history = night(data="latest.parquet", days_ago=2 - number, **apart).history.parent
        (path,) = history.glob("nights/*.json")
        content = json.loads(path.read_text())
        del content["id"], content["adopted"], content["champion"]
        content |= {"format_version": 1, "scores": content["scores"][content["subset"]]}
        path.write_text(json.dumps(content))
        for newer in ("earlier-runs", "by-series"):
            shutil.rmtree(history / newer)
        (history / "notified.json").unlink()
        older = shutil.copytree(history, Path(f"runs/history/benchmark-00000{number}"))
    Path("home/notices").mkdir(parents=True)
    Path(f"home/notices/flags-{older.name}.json").write_text('{"load-frozen": "Frozen."}')

    point_link_at("2009-11-21")
    result = night(data="latest.parquet")
    joined = History(result.history.parent)
    assert result.basis.startswith("Compared") and not result.flags
    assert [each.test.end for each in joined.nights] == ["2009-11-18", "2009-11-19", DAY]
    assert len(joined.backtest.totals) == 12
    assert [message["message"] for message in hook[1]] == ["Ended: Frozen."]


def test_when_data_is_an_address_then_its_unexpanded_text_and_query_name_the_benchmark(monkeypatch, tmp_path):
    config = {"name": "grid", "data": "postgresql://${USER}@db/load", "query": "select * from north"}
    named = benchmark_id(config)
    monkeypatch.chdir(tmp_path.parent)
    assert benchmark_id(config | {"query": "select *\n  from north\n"}) == named
    assert benchmark_id(config | {"query": "select * from south"}) != named


@pytest.mark.parametrize("last_days", [10, 1])
def test_when_a_series_comes_late_then_its_issued_forecast_is_scored_when_it_does(last_days):
    for day in (DAY, "2009-11-23"):
        issue(fleet_before(a=day, b=day))
    for b_ends in (DAY, "2009-11-25"):
        history = night(fleet_before(a="2009-11-25", b=b_ends), last_days=last_days).history.parent

    issued = pd.read_parquet(history / "issued.parquet")
    assert issued["count"].tolist() == [48, 48]
    load = load_before("2009-11-21")["load"].to_numpy()
    week_before = load[-24 * 8 : -24 * 7]
    assert issued["absolute"][0] == pytest.approx(2 * np.abs(load[-24:] - week_before).sum())
    assert pd.read_parquet(history / "backtest.parquet")["count"].iloc[-1] == 48


def test_when_a_day_is_issued_twice_then_the_first_counts_and_a_damaged_file_hides_no_flag():
    night(load_before(DAY))
    load = load_before(DAY)
    first = pd.read_parquet(issue(load))
    issue(load.assign(load=2 * load["load"]))
    damaged = issue(load)
    damaged.write_text("cut short")
    result = night(load_before("2009-11-21"), harm=HARM)

    errors = first["forecast"].to_numpy() - load_before("2009-11-21")["load"].to_numpy()[-24:]
    assert result.issued_losses["signed"].tolist() == pytest.approx([errors.sum()])
    assert result.flags and damaged.name in result.failures[0]


def test_when_a_day_was_updated_then_each_update_is_scored_apart_from_the_day_ahead_forecast():
    for hour in ("06:00", "12:00"):
        issue(load_before(f"{DAY} {hour}"), at=hour, days=2)
    issue(load_before("2009-11-21"))
    result = night(load_before("2009-11-22"))

    assert result.issued_losses.groupby("horizon")["count"].sum().to_dict() == {0: 18 + 12, 1: 24}


def test_when_pruning_then_only_old_unflagged_folders_that_the_benchmark_wrote_go():
    load = load_before(DAY)
    by_hand = backtest(load, days_ago=50)
    history = open_history(by_hand.experiment).folder  # this takes that backtest in
    folders = {"by hand": by_hand.folder}
    for name in ("old", "source", "with notes", "moved", "replaced", "flagged", "new"):
        run, _, folders[name] = backtest(days_ago=10 if name == "new" else 40)
        run.info["flags"] = [{"kind": "stale", "message": "Stale."}] if name == "flagged" else []
        History(history).add(run, folders[name], code="")
    (folders["with notes"] / "notes.txt").touch()
    folders["moved"].symlink_to(folders["moved"].rename("archive").absolute())
    shutil.copy(folders["by hand"] / "run.json", folders["replaced"])

    tonight = backtest(**{"schedule.keep_runs_days": 30})
    result = check_and_record_night(*tonight, spare=[folders["source"]])
    assert [name for name, folder in folders.items() if not (folder / "run.json").exists()] == ["old"]
    assert not folders["old"].exists() and not result.failures


def test_when_a_folder_cannot_be_pruned_then_the_night_says_so_and_its_flag_is_told(hook):
    run, experiment, folder = backtest(load_before(DAY), days_ago=40)
    check_and_record_night(run, experiment, folder)
    (folder / "failures.log").mkdir()
    result = night(harm=HARM, **{"schedule.keep_runs_days": 30})

    assert f"{folder} could not be pruned" in "".join(result.lines())
    assert [message["type"] for message in hook[1]] == ["warning"]


def test_when_a_newer_release_wrote_the_history_then_it_is_refused():
    (path,) = night(load_before(DAY)).history.parent.glob("nights/*.json")
    path.write_text('{"format_version": 3}')
    with pytest.raises(InputError, match="upgrade hybridload"):
        night()
