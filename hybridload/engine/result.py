"""What running one series or a fleet gives."""

from dataclasses import dataclass
from typing import Any

from hybridload.cache.reuse import CacheUse
from hybridload.runs.run import Run


@dataclass(frozen=True)
class RunResult:
    run: Run
    tracebacks: list[str]  # for failures.log
    cache_use: CacheUse
    inspected: dict[str, Any]  # by series, what `execute`'s `inspect` returned
