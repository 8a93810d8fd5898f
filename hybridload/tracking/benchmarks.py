"""A benchmark's history in MLflow: find the run before this one, and record the verdict."""

import pandas as pd

from hybridload.config.schedule import ScheduleSettings
from hybridload.errors import InputError
from hybridload.monitoring import checks
from hybridload.monitoring.verdict import Verdict
from hybridload.runs import Run
from hybridload.tracking.tracker import Tracker

_PROBLEM_TAG = "benchmark"


def check_against_previous(run: Run, settings: ScheduleSettings) -> Verdict:
    """Check a logged run, and tag it with the result."""
    tracker, key, table = Tracker(), checks.problem_key(run), pd.DataFrame()
    flags = checks.staleness(run, settings, pd.Timestamp.now("UTC"))
    tags = {_PROBLEM_TAG: key}
    basis = "No earlier run is comparable; the next one will be compared with this one."
    if previous_id := tracker.latest(_PROBLEM_TAG, key):
        try:
            previous = tracker.fetch(previous_id)
        except InputError:  # one lost artifact must not stop every later run
            basis = f"The files of the previous run, {previous_id}, are lost, so nothing was compared."
        else:
            table = checks.changes(previous, run)
            flags += checks.dropouts(previous, run) + checks.regressions(table, settings)
            created = previous.info["created"][:16].replace("T", " ")
            basis = f"Compared with run {previous_id} of {created} UTC."
            tags["previous_run"] = previous_id
    verdict = Verdict(flags, basis, table)
    tags["checks"] = verdict.outcome
    by_model = {flag.model: {"checks": flag.kind} for flag in flags if flag.model}
    prefix = "FLAGGED " if flags else ""
    tracker.annotate(run.info["mlflow_run_id"], tags, verdict.markdown(), by_model, prefix)
    return verdict
