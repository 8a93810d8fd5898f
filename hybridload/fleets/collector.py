"""Gather the answers of a fleet's series into one run."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hybridload.config import Experiment
from hybridload.errors import HybridloadError, InputError
from hybridload.fleets.description import fleet_info
from hybridload.fleets.series import Answer
from hybridload.runs.run import Run
from hybridload.runs.stored_table import TableWriter, in_zone
from hybridload.scores.sums import SumsCollector

NAMED_CAUSES = 5


@dataclass
class Harvest:
    """What the series have given so far. Their forecasts go straight to disk."""

    experiment: Experiment
    writer: TableWriter
    failed: dict[str, HybridloadError] = field(default_factory=dict)
    log: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=lambda: Counter(cached=0, computed=0))
    written: dict[str, list[str]] = field(default_factory=dict)
    superseded: list[str] = field(default_factory=list)
    seen: dict[str, Any] = field(default_factory=dict)
    totals: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    run: Run = field(init=False)
    _infos: dict[str, dict[str, Any]] = field(default_factory=dict)
    _sums: SumsCollector = field(default_factory=SumsCollector)
    _repairs: list[pd.DataFrame] = field(default_factory=list)

    def add(self, answer: Answer) -> None:
        self.counts.update(answer.counts)
        for label, keys in answer.written.items():
            self.written.setdefault(label, []).extend(keys)
        if answer.error:
            self.failed[answer.series] = answer.error
            self.log.append(f"Series {answer.series} failed: {answer.error}")
        self.log += answer.log
        self.superseded += answer.superseded
        self.seen |= answer.seen
        if part := answer.part:
            self.writer.append(part.table)
            self._infos[answer.series] = part.info
            if part.sums:
                self._sums.add(part.sums, part.info["data"]["step_minutes"])
            zone = (self._repairs or [part.repairs])[0]["start"].dt.tz
            self._repairs.append(
                part.repairs.assign(**{key: in_zone(part.repairs[key], zone) for key in ("start", "end")})
            )

    def finish(self, notes: list[str]) -> None:
        if not self._infos:
            raise self._all_failed()
        failed = {name: f"Series {name} failed: {self.failed[name]}" for name in sorted(self.failed)}
        info = fleet_info(self.experiment, self._infos, failed, self.totals, self.warnings)
        info["notes"] += notes
        self.run = Run(self.writer.finish(), info, pd.concat(self._repairs, ignore_index=True))
        if sums := self._sums.total():
            self.run.sums = sums
        self._sums, self._repairs, self._infos = SumsCollector(), [], {}

    def close(self) -> None:
        if not hasattr(self, "run"):
            self.writer.abandon()

    def _all_failed(self) -> HybridloadError:
        causes = list(dict.fromkeys(str(error) for error in self.failed.values()))
        more = [f"And {len(causes) - NAMED_CAUSES} more causes."] * (len(causes) > NAMED_CAUSES)
        message = "\n".join([*causes[:NAMED_CAUSES], *more])
        kind = (
            InputError
            if all(isinstance(each, InputError) for each in self.failed.values())
            else HybridloadError
        )
        return kind(message if len(causes) == 1 else f"All {len(self.failed)} series failed.\n{message}")
