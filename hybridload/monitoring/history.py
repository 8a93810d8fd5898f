"""A benchmark's one record of its nights, which outlives their run folders.

Each file appears whole or not at all, and a night's own file is written last. So a run that is cut short
anywhere has either added its night, or left nothing that the next one does not use or clear away.
"""

import json
from pathlib import Path

import pandas as pd

from hybridload.config import Experiment
from hybridload.monitoring.benchmark_id import benchmark_id
from hybridload.monitoring.daily_scores import DailyScores
from hybridload.monitoring.earlier_runs import EarlierRuns
from hybridload.monitoring.recorded_night import RecordedNight, night_of, read_night
from hybridload.runs.run import Run
from hybridload.storage import atomic


def history_folder(experiment: Experiment) -> Path:
    runs_folder = experiment.schedule.folder.expanduser()
    return runs_folder / "history" / benchmark_id(experiment.model_dump(mode="json"))


class History:
    """The record in `folder`, which need not exist yet."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notified_path = folder / "notified.json"  # what each address has been told
        self.page_path = folder / "history.html"
        nights = [read_night(path) for path in sorted(folder.glob("nights/*.json"))]
        self.nights = sorted(nights, key=lambda night: night.created)
        self.backtest = DailyScores(folder, "backtest")  # a day ahead
        self.issued = DailyScores(folder, "issued")
        self.earlier_runs = EarlierRuns(folder / "earlier-runs")

    def add(self, run: Run, folder: Path, code: str, champion: str | None = None) -> None:
        """Record a night that this benchmark ran in `folder`. `code` is the digest of the source."""
        night = night_of(run, folder, code=code, champion=champion, adopted=False)
        self.earlier_runs.save(night.id, run)
        self._add(night, run)

    def adopt(self, run: Run, folder: Path | None) -> None:
        """Record a run from before the history began."""
        self._add(night_of(run, folder, code="", adopted=True), run)

    def checked_nights(self) -> list[RecordedNight]:
        return [night for night in self.nights if night.is_checked]

    def drop_unneeded_runs(self) -> None:
        """Keep the losses of the latest night of each problem, and of those that its flags are tested on."""
        latest = {night.problem: night for night in self.checked_nights()}
        needed = set()
        for night in latest.values():
            needed.add(night.id)
            needed |= {flag.state["baseline"] for flag in night.open_flags() if "baseline" in flag.state}
        self.earlier_runs.keep_only(needed)

    def _add(self, night: RecordedNight, run: Run) -> None:
        self.backtest.add(day_ahead_losses(run))
        name = f"{night.created.replace(':', '')[:17]}-{len(self.nights):05d}.json"
        with atomic(self.folder / "nights" / name) as path:
            path.write_text(json.dumps(night.to_dict(), indent=1, ensure_ascii=False), encoding="utf-8")
        self.nights = sorted([*self.nights, night], key=lambda each: each.created)


def day_ahead_losses(run: Run) -> pd.DataFrame:
    """What the history keeps of a backtest: its day-ahead models' losses a day ahead, by series and day."""
    daily = run.pooled.daily
    return daily[(daily["horizon"] == 1) & daily["model"].isin(run.description.day_ahead_models())]
