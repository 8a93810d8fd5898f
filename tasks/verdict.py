"""The Prefect task that checks a benchmark run, and shows the verdict in both UIs."""

from dataclasses import dataclass

import pandas as pd
from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from hybridload.config.schedule import ScheduleSettings
from hybridload.errors import InputError
from hybridload.monitoring import checks
from hybridload.report import formats, leaderboard_markdown
from hybridload.runs import Run
from hybridload.tasks.blocks import Sealed
from hybridload.tracking import Tracker

_PROBLEM_TAG = "benchmark"


@dataclass(frozen=True)
class Verdict:
    flags: list[checks.Flag]
    basis: str  # what the run was compared with


@task(task_run_name="check against the previous run", cache_policy=NO_CACHE, persist_result=False)
def check_run(sealed: Sealed[Run], settings: ScheduleSettings, artifact_key: str) -> Verdict:
    run, tracker = sealed.value, Tracker()
    key, table = checks.problem_key(run), pd.DataFrame()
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
            basis = (
                f"Compared with run {previous_id} of {previous.info['created'][:16].replace('T', ' ')} UTC."
            )
            tags["previous_run"] = previous_id
    verdict = Verdict(flags, basis)
    note = _markdown(verdict, table)
    tags["checks"] = ", ".join(sorted({flag.kind for flag in flags})) or "passed"
    by_model = {flag.model: {"checks": flag.kind} for flag in flags if flag.model}
    tracker.annotate(run.info["mlflow_run_id"], tags, note, by_model, "FLAGGED " if flags else "")
    footer = f"MLflow run {run.info['mlflow_run_id']} holds the full report."
    create_markdown_artifact(
        f"{note}\n\n{leaderboard_markdown(run)}\n\n{footer}", artifact_key, f"Checks: {tags['checks']}"
    )
    return verdict


def _markdown(verdict: Verdict, table: pd.DataFrame) -> str:
    blocks = ["# Flagged" if verdict.flags else "# Checks passed"]
    blocks += [f"**{formats.markdown_text(flag.message)}**" for flag in verdict.flags]
    blocks.append(verdict.basis)
    if len(table):
        metric, percent = table["metric"].iloc[0].upper(), "{:+.1f}%".format
        cells = {
            "Model": table["model"],
            **({"Days ahead": table["horizon"].astype(str)} if table["horizon"].max() > 1 else {}),
            f"{metric} before": table["before"].map("{:.4g}".format),
            f"{metric} now": table["after"].map("{:.4g}".format),
            "Change": table["change"].map(percent),
            "On common days": table["common_change"].map(percent, na_action="ignore"),
            "p-value": table["p_value"].map("{:.3f}".format, na_action="ignore"),
        }
        blocks.append(formats.markdown_table(pd.DataFrame(cells, dtype=object).fillna("")))
    return "\n\n".join(blocks)
