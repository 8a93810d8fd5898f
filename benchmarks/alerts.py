"""A year of nights replayed through the benchmark's checks: false flags, and planted faults caught.

python -m benchmarks.alerts FILE:COUNTRY:YEAR ...
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench import markdown
from hybridload import read_data, run_backtest
from hybridload.config import Experiment, load_experiment
from hybridload.data.dataset import build_dataset
from hybridload.monitoring import checks
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.night import check_series
from hybridload.monitoring.readings import readings_of

WITHIN_DAYS = 3
DAY = pd.Timedelta(days=1)

# Each gives the whole table as a faulty feed would, from the table and the last sound row.
FAULTS: dict[str, Callable[[pd.DataFrame, int], pd.DataFrame]] = {
    "Thermometer +8 °C": lambda rows, _: rows.assign(temperature=rows["temperature"] + 8),
    "Switch to °F": lambda rows, _: rows.assign(temperature=rows["temperature"] * 1.8 + 32),
    "Frozen temperature": lambda rows, at: rows.assign(temperature=rows["temperature"].ffill().iloc[at]),
    "Load 10% lower": lambda rows, _: rows.assign(load=rows["load"] * 0.9),
    "Clock an hour off": lambda rows, at: _slipped(rows, 1 if rows["time"].iloc[at].month % 2 else -1),
}


def _slipped(rows: pd.DataFrame, hours: int) -> pd.DataFrame:
    steps = hours * (pd.Timedelta(hours=1) // rows["time"].diff().median())
    return rows.assign(load=rows["load"].shift(steps), temperature=rows["temperature"].shift(steps))


def planted(frame: pd.DataFrame, fault: str, start: pd.Timestamp) -> pd.DataFrame:
    at = int((frame["time"].dt.tz_localize(None) < start).sum())
    table = pd.concat([frame[:at], FAULTS[fault](frame, at - 1)[at:]])
    table.attrs = frame.attrs
    return table


def starts(year: int) -> Iterator[pd.Timestamp]:
    """A seeded day and hour in each month, holidays or not."""
    rng = np.random.default_rng(year)
    for month in range(1, 13):
        yield pd.Timestamp(year, month, int(rng.integers(1, 28)), int(rng.integers(24)))


@dataclass
class Replay:
    frame: pd.DataFrame
    country: str
    year: int

    def __post_init__(self) -> None:
        self.experiment: Experiment = load_experiment("benchmark", {"country": self.country})
        self.days = pd.date_range(f"{self.year}-01-01", f"{self.year}-12-31")
        self.days = self.days[self.days <= self.frame["time"].iloc[-1].tz_localize(None)]

    def backtest(self, frame: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
        """The preset reads no weather past a target day, so one backtest gives every night's scores."""
        window = {"start": first.date(), "end": last.date(), "country": self.country}
        return run_backtest(frame, "benchmark", **window).daily

    def night(self, frame: pd.DataFrame, daily: pd.DataFrame, day: pd.Timestamp, known: list) -> list[Flag]:
        """The flags of the night after `day`, from the data up to its end."""
        seen = frame[frame["time"].dt.tz_localize(None).between(day - 1100 * DAY, day + DAY, "left")]
        dataset = build_dataset(seen, self.experiment)
        before, now = (
            daily[daily["day"].between(last - self.experiment.last_days * DAY, last, "right")]
            for last in (day - DAY, day)
        )
        flags = check_series(now, readings_of(dataset.curves, dataset.calendar), known=known)
        return flags + checks.regressions(checks.changes(before, now), self.experiment.schedule)

    def sound_year(self, daily: pd.DataFrame) -> dict[pd.Timestamp, list[Flag]]:
        nights, known = {}, []
        for day in self.days:
            nights[day] = known = self.night(self.frame, daily, day, known)
        return nights

    def caught(self, fault: str, start: pd.Timestamp, daily: pd.DataFrame, sound: dict) -> bool:
        """Whether a night within three days of `start` has a flag that the sound data does not."""
        frame, first = planted(self.frame, fault, start), start.normalize()
        days = pd.date_range(first, periods=WITHIN_DAYS)

        def flagged(losses: pd.DataFrame) -> bool:
            known = sound.get(first - DAY, [])
            for day in days:
                known = self.night(frame, losses, day, known)
                if {(f.check, f.column) for f in known} - {(f.check, f.column) for f in sound[day]}:
                    return True
            return False

        # The models are rerun on the faulty data only where the input checks alone miss it.
        return flagged(daily) or flagged(
            pd.concat([daily[daily["day"] < first], self.backtest(frame, first, days[-1])], ignore_index=True)
        )


def count_raised(nights: dict[pd.Timestamp, list[Flag]]) -> list[str]:
    """A message for each night that raises a new flag, and so notifies."""
    raised, before = [], set[str]()
    for day, flags in nights.items():
        if new := [flag.message for flag in flags if flag.id not in before]:
            raised.append(f"{day:%Y-%m-%d}: {' '.join(new)}")
        before = {flag.id for flag in flags}
    return raised


def measure(grids: list[tuple[Path, str, int]]) -> str:
    """`grids` holds each one's file, country and year."""
    rows, remarks = [], []
    for path, country, year in grids:
        replay = Replay(read_data(path), country, year)
        first = replay.days[0] - (replay.experiment.last_days + 1) * DAY
        daily = replay.backtest(replay.frame, first, replay.days[-1])
        sound = replay.sound_year(daily)
        raised = count_raised(sound)
        row = {"Grid": f"{path.stem}, {year}", "False flags": len(raised)}
        row["Nights flagged"] = f"{sum(map(bool, sound.values()))} of {len(sound)}"
        total = 0
        for fault in FAULTS:
            missed = [start for start in starts(year) if not replay.caught(fault, start, daily, sound)]
            row[fault], total = f"{12 - len(missed)} of 12", total + 12 - len(missed)
            raised += [f"missed {fault} from {start:%Y-%m-%d %H:%M}" for start in missed]
        rows.append(row | {"Caught": f"{total / (12 * len(FAULTS)):.0%}"})
        remarks += [f"- {path.stem}, {line}" for line in raised]
    return markdown(rows, "\n".join(remarks))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="+", metavar="FILE:COUNTRY:YEAR")
    named = (grid.rsplit(":", 2) for grid in parser.parse_args().grids)
    print(measure([(Path(path), country, int(year)) for path, country, year in named]))


if __name__ == "__main__":
    main()
