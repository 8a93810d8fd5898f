"""A year of nights replayed through the benchmark's checks: false flags, and planted faults caught.

python -m benchmarks.alerts FILE:COUNTRY:YEAR ... [--without COLUMN ...]
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench import markdown
from hybridload import read_data, run_backtest
from hybridload.config import load_experiment
from hybridload.data.dataset import Dataset
from hybridload.data.series import prepare_series
from hybridload.data.sources import split_series
from hybridload.monitoring import run_checks
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.inputs import check_inputs
from hybridload.monitoring.raw_inputs import RawInputs, raw_inputs_of
from hybridload.monitoring.rising_errors import worsened

WITHIN_DAYS = 5
LASTING_WEEKS = 4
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


Nights = dict[pd.Timestamp, list[Flag]]


class Replay:
    def __init__(self, frame: pd.DataFrame, country: str, year: int) -> None:
        self.frame = frame
        self.experiment = load_experiment("benchmark", {"country": country})
        self.days = pd.date_range(f"{year}-01-01", f"{year}-12-31")

    def datasets(self, frame: pd.DataFrame) -> dict[str, Dataset]:
        parts = split_series(frame, self.experiment)
        return {name: prepare_series(part, self.experiment).dataset for name, part in parts.items()}

    def input_flags(self) -> Nights:
        """The flags of the sound inputs, in the night after each day."""
        datasets = self.datasets(self.frame)
        nights = {}
        for day in self.days:
            nights[day] = []
            for series, dataset in datasets.items():
                known = [flag for flag in nights.get(day - DAY, []) if flag.series == series]
                nights[day] += check_inputs(seen_after(dataset, day), series, len(datasets), known)
        return nights

    def error_flags(self) -> Nights:
        """The flags of the models' errors on the sound data.

        The preset reads no weather past a target day, so one backtest gives every night's scores.
        """
        window = self.experiment.last_days * DAY
        span = {"start": (self.days[0] - window).date(), "end": self.days[-1].date()}
        daily = run_backtest(self.frame, "benchmark", country=self.experiment.country, **span).daily
        datasets = self.datasets(self.frame)
        nights = {}
        for day in self.days:
            before, now = (daily[daily["day"].between(d - window, d, "right")] for d in (day - DAY, day))
            nights[day] = run_checks.regressions(run_checks.changes(before, now), self.experiment.schedule)
            known = {flag.series: flag for flag in nights.get(day - DAY, []) if flag.check == "errors"}
            for series, dataset in datasets.items():
                own = now[now["series"] == series]
                if flag := worsened(own, seen_after(dataset, day), series, len(datasets), known.get(series)):
                    nights[day].append(flag)
        return nights

    def follow(self, fault: str, start: pd.Timestamp, sound: Nights) -> tuple[bool, bool]:
        """Whether the faulty column is flagged in time, and whether that flag stands in each later week.

        A flag that the `sound` data has too does not count.
        """
        (dataset,) = self.datasets(planted(self.frame, fault, start)).values()
        column = "load" if fault.startswith(("Load", "Clock")) else "temperature"
        flags = sound.get(start.normalize() - DAY, [])
        for day in pd.date_range(start.normalize(), periods=WITHIN_DAYS):
            flags = check_inputs(seen_after(dataset, day), known=flags)
            if any(each == column for _, each in _kinds(flags) - _kinds(sound[day])):
                break
        else:
            return False, False
        weeks = pd.date_range(day + 7 * DAY, periods=LASTING_WEEKS, freq="7D")
        for later in weeks[weeks <= self.days[-1]]:
            flags = check_inputs(seen_after(dataset, later), known=flags)
            if not any(flag.column == column for flag in flags):
                return True, False
        return True, True


def seen_after(dataset: Dataset, day: pd.Timestamp) -> RawInputs:
    """The inputs up to the day's end."""
    seen = {name: values[: dataset.row(day.date()) + 1] for name, values in dataset.curves.values.items()}
    return raw_inputs_of(replace(dataset.curves, values=seen), dataset.calendar)


def _kinds(flags: list[Flag]) -> set[tuple[str, str]]:
    return {(flag.check, flag.column) for flag in flags}


def raised(nights: Nights) -> list[str]:
    """A message for each night that raises a new flag, and so notifies."""
    messages = []
    before: set[str] = set()
    for day, flags in nights.items():
        if new := [flag.message for flag in flags if flag.id not in before]:
            messages.append(f"{day:%Y-%m-%d}: {' '.join(new)}")
        before = {flag.id for flag in flags}
    return messages


def measure(grids: list[tuple[Path, str, int]], without: Sequence[str] = (), errors: bool = True) -> str:
    """`grids` holds each one's file, country and year. A fleet is replayed for false flags alone."""
    rows = []
    lines = []
    for path, country, year in grids:
        replay = Replay(read_data(path).drop(columns=list(without), errors="ignore"), country, year)
        sound = replay.input_flags()
        events = raised(sound)
        row: dict[str, object] = {"Grid": f"{path.stem}, {year}", "False flags": len(events)}
        row["Nights flagged"] = sum(map(bool, sound.values()))
        if len(split_series(replay.frame, replay.experiment)) == 1:
            outcomes = []
            for fault in FAULTS:
                by_start = {start: replay.follow(fault, start, sound) for start in starts(year)}
                missed = [start for start, (caught, _) in by_start.items() if not caught]
                row[fault] = len(by_start) - len(missed)
                events += [f"missed {fault} from {start:%Y-%m-%d %H:%M}" for start in missed]
                outcomes += by_start.values()
            caught, lasted = np.sum(outcomes, axis=0)
            row |= {"Caught": f"{caught / len(outcomes):.0%}", "Lasted": f"{lasted} of {caught}"}
        if errors:
            of_errors = raised(replay.error_flags())
            row["Flags of errors"] = len(of_errors)
            events += of_errors
        rows.append(row)
        lines += [f"- {path.stem}, {event}" for event in events]
    return markdown(rows, "\n".join(lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="+", metavar="FILE:COUNTRY:YEAR")
    parser.add_argument("--without", nargs="+", default=[], metavar="COLUMN", help="columns to leave out")
    parser.add_argument("--inputs-only", action="store_true", help="skip the backtest, and its errors' flags")
    args = parser.parse_args()
    named = (grid.rsplit(":", 2) for grid in args.grids)
    grids = [(Path(path), country, int(year)) for path, country, year in named]
    print(measure(grids, args.without, errors=not args.inputs_only))


if __name__ == "__main__":
    main()
