"""What a benchmark's checks found, and how it is told."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from hybridload.monitoring.flags import Flag, first_lines
from hybridload.monitoring.recorded_night import RecordedNight
from hybridload.report import formats, leaderboard_markdown
from hybridload.runs.run import Run


@dataclass
class NightResult:
    flags: list[Flag]
    acknowledged: list[Flag]
    basis: str  # in words, what the run was compared with
    previous: RecordedNight | None
    changes: pd.DataFrame  # of `run_checks.changes`; empty if nothing was compared
    issued_losses: pd.DataFrame  # the `daily_losses` of the issued forecasts whose load has come
    history: Path  # its page
    failures: list[str]  # what could not be read, written or logged. The checks were made all the same
    notes: list[str] = field(default_factory=list)

    @property
    def outcome(self) -> str:
        return ", ".join(sorted({flag.kind for flag in self.flags})) or "passed"

    def lines(self) -> list[str]:
        """For the terminal."""
        lines = [f"History: {self.history}", *first_lines(self.notes), self.basis]
        lines += first_lines([f"FLAGGED: {flag.message} [{flag.id}]" for flag in self.flags])
        lines += first_lines([f"Acknowledged: {flag.message}" for flag in self.acknowledged])
        if self.flags:
            return [*lines, "To accept a flag, add its [id] to schedule.acknowledged."]
        return [*lines, "Checks passed."]

    def markdown(self) -> str:
        blocks = ["# Flagged" if self.flags else "# Checks passed"]
        blocks += first_lines([f"**{formats.markdown_text(flag.message)}**" for flag in self.flags])
        blocks.append(self.basis)
        if len(self.changes):
            blocks.append(_table(self.changes))
        return "\n\n".join(blocks)

    def with_leaderboard(self, run: Run) -> str:
        blocks = [self.markdown(), leaderboard_markdown(run)]
        if run.description.mlflow_run_id:
            blocks.append(f"MLflow run {run.description.mlflow_run_id} holds the full report.")
        return "\n\n".join(blocks)


def _table(changes: pd.DataFrame) -> str:
    metric = changes["metric"].iloc[0].upper()
    percent = "{:+.1f}%".format
    cells = {
        "Model": changes["model"],
        **({"Days ahead": changes["horizon"].astype(str)} if changes["horizon"].max() > 1 else {}),
        f"{metric} before": changes["before"].map("{:.4g}".format),
        f"{metric} now": changes["after"].map("{:.4g}".format),
        "Change": changes["change"].map(percent),
        "On common days": changes["common_change"].map(percent, na_action="ignore"),
        "p-value": changes["p_value"].map("{:.3f}".format, na_action="ignore"),
    }
    return formats.markdown_table(pd.DataFrame(cells, dtype=object).fillna(""))
