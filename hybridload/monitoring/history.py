"""A benchmark's record from night to night, which outlives its run folders."""

import datetime as dt
import hashlib
import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hybridload.errors import InputError
from hybridload.monitoring.run_checks import source_of
from hybridload.runs.folders import RUN_FILES
from hybridload.runs.run import Run
from hybridload.scores.metrics import QUANTILE_SUMS, SUMS
from hybridload.storage import atomic, writing

FORMAT_VERSION = 1
_KEPT = ("name", "created", "config", "test", "versions", "flags", "acknowledged", "mlflow_run_id")
_KEYS = ["model", "horizon", "day"]


@dataclass
class History:
    folder: Path
    nights: list[dict[str, Any]]  # oldest first; see `add`
    backtest: pd.DataFrame  # losses summed by model, horizon and day, as the first night scored them
    issued: pd.DataFrame  # likewise, of the issued forecasts

    @classmethod
    def open(cls, parent: Path, stem: str, config: dict[str, Any]) -> "History":
        """The record, under `parent`, of the benchmarks with this name and this data."""
        digest = hashlib.sha256(json.dumps(source_of(config), sort_keys=True).encode()).hexdigest()[:6]
        folder = path = parent / "history" / f"{stem}-{digest}"
        try:
            nights = []
            for path in sorted(folder.glob("nights/*.json")):
                nights.append(json.loads(path.read_text(encoding="utf-8")))
                if nights[-1]["format_version"] > FORMAT_VERSION:
                    raise ValueError("a newer hybridload wrote it")
            tables = []
            for path in (folder / "backtest.parquet", folder / "issued.parquet"):
                tables.append(pd.read_parquet(path) if path.exists() else pd.DataFrame(columns=_KEYS))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} cannot be read: {error}. Move it away, and run again.") from error
        return cls(folder, nights, *tables)

    def add(self, run: Run, folder: Path, code: str = "") -> None:
        """Record a night. `code` is the digest of the source that ran it."""
        description = run.description
        metric, subset, scores = ranked_scores(run)
        day_ahead = [label for label in scores.index if description.models[label].kind == "day-ahead"]
        night: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "folder": str(folder.absolute()),
            **description.to_dict(_KEPT),
            "data": description.data.to_dict(("name", "simulated", "step_minutes")),
            "failures": description.failure_lines(),
            "code": code,
            "metric": metric,
            "subset": subset,
            "scores": scores[day_ahead].to_dict(),
        }
        first = run.pooled.daily[run.pooled.daily["horizon"] == 1]
        self.backtest = self._extended("backtest", self.backtest, first[first["model"].isin(day_ahead)])
        name = f"{description.created.replace(':', '')[:17]}-{len(self.nights):05d}.json"
        with atomic(self.folder / "nights" / name) as path:
            path.write_text(json.dumps(night, indent=1, ensure_ascii=False), encoding="utf-8")
        self.nights = sorted([*self.nights, night], key=lambda each: each["created"])

    def add_issued(self, daily: pd.DataFrame) -> None:
        self.issued = self._extended("issued", self.issued, daily)

    def unscored_from(self) -> str:
        """Issued forecasts that begin before this day have been scored whole."""
        if self.issued.empty:
            return ""
        return f"{self.issued['day'].max() - pd.Timedelta(days=self.issued['horizon'].max() - 1):%Y-%m-%d}"

    def prune(self, parent: Path, days: int, now: dt.datetime) -> list[Path]:
        """Delete the folders in `parent` of nights older than `days`, but not the latest or a flagged one."""
        removed = []
        for night in self.nights[:-1]:
            folder, age = Path(night["folder"]), now - dt.datetime.fromisoformat(night["created"])
            if age <= dt.timedelta(days) or night.get("flags") or folder.parent != parent.absolute():
                continue
            with suppress(OSError, ValueError, KeyError):
                # Another run may have taken the folder since, or a user's own files.
                created = json.loads((folder / "run.json").read_text(encoding="utf-8"))["created"]
                if created == night["created"] and {p.name for p in folder.iterdir()} <= set(RUN_FILES):
                    with writing(folder):
                        shutil.rmtree(folder)
                    removed.append(folder)
        return removed

    def _extended(self, name: str, table: pd.DataFrame, daily: pd.DataFrame) -> pd.DataFrame:
        if daily.empty:
            return table
        sums = daily.columns.intersection([*SUMS, *QUANTILE_SUMS])
        new = daily.astype({"model": "str"}).groupby(_KEYS)[list(sums)].sum().reset_index()
        table = (pd.concat([table, new]) if len(table) else new).sort_values("day", kind="stable")
        table = table.drop_duplicates(_KEYS, ignore_index=True)
        with atomic(self.folder / f"{name}.parquet") as path:
            table.to_parquet(path, index=False)
        return table


def ranked_scores(run: Run) -> tuple[str, str, pd.Series]:
    """What the report ranks by: the metric, the days ("regular" or "all"), and the scores, best first."""
    ranking = run.ranking
    return ranking.metric, ranking.subset, ranking.scores
