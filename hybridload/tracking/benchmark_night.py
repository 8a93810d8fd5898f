"""What follows a benchmark's backtest each night: check it, record it, and tell someone."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from hybridload.config import Experiment
from hybridload.errors import HybridloadError
from hybridload.monitoring.history_page import write_history_page
from hybridload.monitoring.night_checks import check_night
from hybridload.monitoring.night_result import NightResult
from hybridload.monitoring.older_records import open_history
from hybridload.monitoring.pruning import prune
from hybridload.report import write_report
from hybridload.runs.run import Run, save_info
from hybridload.runtime.notifications import tell_flags
from hybridload.tracking.code_version import source_digest
from hybridload.tracking.logged_nights import NightsInMlflow


def check_and_record_night(
    run: Run, experiment: Experiment, folder: Path, spare: Collection[Path] = ()
) -> NightResult:
    """Check the run that is saved in `folder`. The folders in `spare` are never pruned.

    Once the checks are made, no step can stop another: what fails is listed in the result's `failures`.
    """
    mlflow = NightsInMlflow(run)
    history = open_history(experiment, tonights_folder=folder)
    result = check_night(run, experiment, history, mlflow)
    run.update_description(
        flags=[flag.record() for flag in result.flags],
        acknowledged=[flag.record() for flag in result.acknowledged],
    )
    champion = mlflow.champion()
    if not mlflow.is_up and history.nights:
        champion = history.nights[-1].champion

    with _failure_noted(result):
        # The issued forecasts go first: the backtest's days tell the next night which of them are scored.
        history.issued.add(result.issued_losses)
        history.add(run, folder, source_digest(), champion)
        history.drop_unneeded_runs()
    tell_flags(experiment.name, result, history)

    with _failure_noted(result):
        save_info(run, folder)
        if result.flags:
            write_report(run, folder)
    if history.nights:
        with _failure_noted(result):
            write_history_page(history, champion)
    mlflow.log_checks(result, history, folder)
    if mlflow.failure:
        result.failures.append(mlflow.failure)
    if experiment.schedule.keep_runs_days:
        result.notes += prune(history, experiment.schedule.keep_runs_days, spare)
    return result


@contextmanager
def _failure_noted(result: NightResult) -> Iterator[None]:
    try:
        yield
    except HybridloadError as error:
        result.failures.append(str(error))
