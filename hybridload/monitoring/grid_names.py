"""Tell apart grids whose experiments have the same `name`, so that they never share a file or a row.

Each place that takes forecasts has a register for each name. The first grid in it is filed under the name
itself, and any other under NAME-ID. A grid is known again by its load, or else by its data's path or address.
"""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hybridload.data.dataset import Dataset
from hybridload.errors import HybridloadError
from hybridload.monitoring.benchmark_id import Config, benchmark_id
from hybridload.storage import slug

FORMAT_VERSION = 1
KNOWN_DAYS = 60  # far enough back that most of them are no longer revised
KNOWN_SERIES = 3  # of a fleet, so that its register stays small
DIGITS = 8  # of a day's mean load: enough that two grids do not agree by chance


@dataclass(frozen=True)
class Grid:
    """What a grid is known by."""

    source: str  # an id of its data's path or address
    series: list[str]  # those that its experiment chooses; empty for all
    days: list[str]  # `day_digests` of its latest load

    @classmethod
    def of(cls, config: Config, digests: Mapping[str, Collection[str]]) -> "Grid":
        """`digests` holds the `day_digests` of each series."""
        days = [digest for series in sorted(digests)[:KNOWN_SERIES] for digest in digests[series]]
        return cls(benchmark_id(config)[-6:], list(config["series"] or ()), days)

    def has_load_of(self, other: "Grid") -> bool:
        return not set(self.days).isdisjoint(other.days)

    def has_source_of(self, other: "Grid") -> bool:
        """Experiments that choose different series of one source are different grids."""
        if self.series and other.series and set(self.series).isdisjoint(other.series):
            return False
        return self.source == other.source

    def contradicts(self, other: "Grid") -> bool:
        """Whether both have load for some days, and it differs on all of those."""
        dates = {digest.partition(" ")[0] for digest in self.days}
        overlap = any(digest.partition(" ")[0] in dates for digest in other.days)
        return overlap and not self.has_load_of(other)


def day_digests(means: pd.Series) -> list[str]:
    """Each day, with a digest of its mean absolute load. The load cannot be read from them."""
    return [
        f"{day:%Y-%m-%d} {hashlib.sha256(f'{mean:.{DIGITS}g}'.encode()).hexdigest()[:10]}"
        for day, mean in means.items()
    ]


def digests_before(dataset: Dataset, row: int) -> list[str]:
    """`day_digests` of the days before `row`. A day of constant load is left out: any grid may have it."""
    intervals = dataset.curves.intervals
    recent = intervals[intervals["row"].between(row - KNOWN_DAYS, row - 1)]
    by_day = recent["load"].abs().groupby(recent["row"])
    means = by_day.mean()[by_day.max() > by_day.min()]
    days = np.asarray(dataset.curves.days)[means.index.to_numpy()]
    return day_digests(means.set_axis(pd.DatetimeIndex(days)))


def register_name(name: str) -> str:
    """That of the hidden file which holds the register of `name` in a folder."""
    return f".{slug(name)}.grids"


def read_register_file(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


class GridRegister:
    """The grids that have used one `name` at one place, by the name that each is filed under."""

    def __init__(self, name: str, content: bytes | None, where: object) -> None:
        self._name = name
        self.grids: dict[str, Grid] = {}
        if content is None:
            return
        try:
            stored = json.loads(content)
            if stored["format_version"] > FORMAT_VERSION:
                raise HybridloadError(f"A newer hybridload wrote {where}; upgrade hybridload.")
            self.grids = {filed: Grid(**grid) for filed, grid in stored["grids"].items()}
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError, AttributeError):
            raise HybridloadError(
                f"{where} is damaged. Delete it. If several grids use the name '{name}', then forecast "
                "first the one that should keep that name."
            ) from None

    def name_of(self, grid: Grid) -> str:
        """The name that the grid is filed under, or would be."""

        def likeness(filed: str) -> tuple[bool, bool]:
            return grid.has_load_of(self.grids[filed]), grid.has_source_of(self.grids[filed])

        if not self.grids:
            return self._name
        likest = max(self.grids, key=likeness)
        if any(likeness(likest)):
            return likest
        filed = f"{self._name}-{grid.source}"
        return f"{filed}-{len(self.grids) + 1}" if filed in self.grids else filed

    def enter(self, grid: Grid) -> tuple[str, list[str]]:
        """Record the grid as it is today. Returns the name that it is filed under, and any notes."""
        filed = self.name_of(grid)
        notes = []
        if filed != self._name:
            notes.append(
                f"Another grid has the name '{self._name}' there, so this one is filed as '{filed}'."
            )
        if filed in self.grids and grid.contradicts(self.grids[filed]):
            notes.append(
                f"This data's past load differs from that of the last forecast of '{filed}', which came "
                "from the same source. If these are two grids, give each its own `name`."
            )
        self.grids[filed] = grid
        return filed, notes

    def content(self) -> bytes:
        grids = {filed: asdict(grid) for filed, grid in self.grids.items()}
        return json.dumps({"format_version": FORMAT_VERSION, "grids": grids}).encode()
