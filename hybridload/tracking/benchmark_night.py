"""What follows a benchmark's backtest each night: check it, and record the result."""

import datetime as dt
import json
from contextlib import suppress
from pathlib import Path

import pandas as pd

from hybridload.config import Experiment
from hybridload.errors import InputError
from hybridload.monitoring import run_checks
from hybridload.monitoring.history import History
from hybridload.monitoring.history_page import write_history_page
from hybridload.monitoring.issued import issued_files_from, issued_folder
from hybridload.monitoring.night_result import NightResult
from hybridload.monitoring.series_checks import check_fleet, flags_to_retest, split_acknowledged
from hybridload.report import write_report
from hybridload.runs.run import Run, load_run, save_info
from hybridload.storage import slug
from hybridload.tracking.code_version import source_digest
from hybridload.tracking.errors_across_nights import log_errors_across_nights
from hybridload.tracking.previous_night import compare_with_previous
from hybridload.tracking.registry import champion_of
from hybridload.tracking.tracker import Tracker


def open_history(experiment: Experiment, leave_out: Path | None = None) -> History:
    """The benchmark's history. An empty one is filled from its run folders, apart from `leave_out`."""
    runs_folder = experiment.schedule.folder.expanduser()
    config = experiment.model_dump(mode="json")
    history = History.open(runs_folder, slug(experiment.name), config)
    if history.nights:
        return history
    for path in sorted(runs_folder.glob("*/run.json")):
        with suppress(InputError, OSError, ValueError, KeyError, TypeError):  # not ours, or not whole
            if leave_out and path.parent.samefile(leave_out):
                continue
            other = json.loads(path.read_text(encoding="utf-8"))["config"]
            if other["name"] == config["name"] and run_checks.source_of(other) == run_checks.source_of(
                config
            ):
                history.add(load_run(path.parent), path.parent)
    return history


def check_and_record_night(run: Run, experiment: Experiment, folder: Path) -> NightResult:
    """Check a logged run, and put the result in its folder, in the history and in MLflow."""
    tracker = Tracker()
    settings = experiment.schedule
    runs_folder = settings.folder.expanduser()
    history = open_history(experiment, leave_out=folder)

    compared = compare_with_previous(tracker, run, settings, history.nights)
    to_retest = flags_to_retest(compared.before, run.description.test.end)
    issued = issued_folder(runs_folder / "forecasts", experiment.name)
    unscored = issued_files_from(issued, history.unscored_from())
    found, issued_losses = check_fleet(run, experiment, to_retest, unscored)
    found += compared.flags + run_checks.staleness(run, settings, pd.Timestamp.now("UTC"))
    flags, acknowledged = split_acknowledged(found, settings.acknowledged, compared.before)

    run.update_description(
        flags=[flag.record() for flag in flags], acknowledged=[flag.record() for flag in acknowledged]
    )
    save_info(run, folder)
    changed_files = ["run.json"]
    if flags:
        write_report(run, folder)
        changed_files.append("report.html")

    history.add(run, folder, source_digest())
    history.add_issued(issued_losses)
    page = write_history_page(history, champion_of(tracker, experiment.name))
    result = NightResult(flags, compared.basis, compared.changes, acknowledged, page)

    run_id = str(run.description.mlflow_run_id)
    link = ""
    if len(history.backtest):
        link = f"[Each model's error across nights]({log_errors_across_nights(tracker, history, run_id)})\n\n"
    tracker.log_files(run_id, folder, changed_files)
    tracker.annotate(
        run_id,
        tags=compared.tags | {"checks": result.outcome},
        description=link + result.markdown(),
        tags_by_model={model: {"checks": flag.kind} for flag in flags for model in flag.models},
        models_description=link,
        name_prefix="FLAGGED " if flags else "",
    )
    if settings.keep_runs_days:
        history.prune(runs_folder, settings.keep_runs_days, dt.datetime.now(dt.UTC))
    return result
