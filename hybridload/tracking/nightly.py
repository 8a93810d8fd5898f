"""All that follows a benchmark's backtest: its checks, its record, and where they are shown."""

import datetime as dt
import json
from contextlib import suppress
from pathlib import Path

import pandas as pd

from hybridload.config import Experiment
from hybridload.errors import InputError
from hybridload.monitoring import checks
from hybridload.monitoring.history import History
from hybridload.monitoring.issued import issued_files_from
from hybridload.monitoring.night import check_fleet, flags_to_retest, split_acknowledged
from hybridload.monitoring.page import write_history_page
from hybridload.monitoring.verdict import Verdict
from hybridload.report import write_report
from hybridload.runs.run import Run, load_run, save_info
from hybridload.runtime.issuing import issued_folder
from hybridload.runtime.turns import slug
from hybridload.tracking.benchmarks import compare_with_previous
from hybridload.tracking.nights import log_nights
from hybridload.tracking.records import code_version
from hybridload.tracking.registry import champion_of
from hybridload.tracking.tracker import Tracker


def open_history(experiment: Experiment, leaving: Path | None = None) -> History:
    """An empty history begins with the experiment's run folders that are there, but for `leaving`."""
    parent, config = experiment.schedule.folder.expanduser(), experiment.model_dump(mode="json")
    history = History.open(parent, slug(experiment.name), config)
    for path in () if history.nights else sorted(parent.glob("*/run.json")):
        with suppress(InputError, OSError, ValueError, KeyError, TypeError):  # not ours, or not whole
            other = json.loads(path.read_text(encoding="utf-8"))["config"]
            same = (other["name"], checks.source_of(other)) == (config["name"], checks.source_of(config))
            if same and not (leaving and path.parent.samefile(leaving)):
                history.add(load_run(path.parent), path.parent)
    return history


def close_night(run: Run, experiment: Experiment, folder: Path) -> Verdict:
    """Check a logged run, and put the verdict in its folder, in MLflow and in the history."""
    tracker = Tracker()
    settings = experiment.schedule
    history, parent = open_history(experiment, folder), settings.folder.expanduser()
    compared = compare_with_previous(tracker, run, settings, history.nights)
    files = issued_files_from(issued_folder(parent / "forecasts", experiment.name), history.unscored_from())
    found, scored = check_fleet(
        run, experiment, flags_to_retest(compared.before, run.description.test.end), files
    )
    found += compared.flags + checks.staleness(run, settings, pd.Timestamp.now("UTC"))
    flags, accepted = split_acknowledged(found, settings.acknowledged, compared.before)

    run.update_description(
        flags=[flag.record() for flag in flags], acknowledged=[flag.record() for flag in accepted]
    )
    save_info(run, folder)
    if flags:
        write_report(run, folder)
    history.add(run, folder, code_version()["code_version"])
    history.add_issued(scored)

    run_id = str(run.description.mlflow_run_id)
    page = write_history_page(history, champion_of(tracker, experiment.name))
    verdict = Verdict(flags, compared.basis, compared.changes, accepted, page)
    link = log_nights(tracker, history, run_id) if len(history.backtest) else ""
    across = f"[Each model's error across nights]({link})\n\n" if link else ""
    by_model = {model: {"checks": flag.kind} for flag in flags for model in flag.models}
    tracker.log_files(run_id, folder, ("run.json", "report.html") if flags else ("run.json",))
    tags, prefix = compared.tags | {"checks": verdict.outcome}, "FLAGGED " if flags else ""
    tracker.annotate(run_id, tags, across + verdict.markdown(), by_model, prefix, across)
    if settings.keep_runs_days:
        history.prune(parent, settings.keep_runs_days, dt.datetime.now(dt.UTC))
    return verdict
