"""A year of nights replayed through the benchmark's checks: false flags, and planted faults caught.

python -m benchmarks.alerts FILE:COUNTRY:YEAR ...
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench import markdown
from hybridload import read_data, run_backtest
from hybridload.config import load_experiment
from hybridload.data.series import prepare_series
from hybridload.data.sources import split_series
from hybridload.monitoring import run_checks
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.raw_inputs import raw_inputs_of
from hybridload.monitoring.series_checks import check_series

WITHIN_DAYS, LASTING_DAYS = 3, 28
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
        self.frame, self.country = frame, country
        self.experiment = load_experiment("benchmark", {"country": country})
        self.days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
        self.window = self.experiment.last_days * DAY
        self.daily = self.backtest(frame, self.days[0] - self.window, self.days[-1])

    def backtest(self, frame: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
        """The preset reads no weather past a target day, so one backtest gives every night's scores."""
        return run_backtest(
            frame, "benchmark", start=first.date(), end=last.date(), country=self.country
        ).daily

    def nights(
        self, frame: pd.DataFrame, daily: pd.DataFrame, days: pd.DatetimeIndex, known: list[Flag]
    ) -> Nights:
        """The flags of the night after each day, from the data up to its end."""
        parts = split_series(frame, self.experiment)
        datasets = {name: prepare_series(part, self.experiment).dataset for name, part in parts.items()}
        nights = {}
        for day in days:
            before, now = (daily[daily["day"].between(d - self.window, d, "right")] for d in (day - DAY, day))
            schedule = self.experiment.schedule
            nights[day] = (
                run_checks.regressions(run_checks.changes(before, now), schedule) if len(now) else []
            )
            for series, dataset in datasets.items():
                seen = {
                    name: values[: dataset.row(day.date()) + 1]
                    for name, values in dataset.curves.values.items()
                }
                readings = raw_inputs_of(replace(dataset.curves, values=seen), dataset.calendar)
                own = [flag for flag in known if flag.series == series]
                nights[day] += check_series(
                    now[now["series"] == series], readings, series, len(datasets), own
                )
            known = nights[day]
        return nights

    def caught(self, fault: str, start: pd.Timestamp, sound: Nights) -> bool:
        """Whether a night within three days of `start` has a flag that the sound data does not."""
        frame, first, daily = planted(self.frame, fault, start), start.normalize(), self.daily
        days = pd.date_range(first, periods=WITHIN_DAYS)

        def flagged(losses: pd.DataFrame) -> bool:
            nights = self.nights(frame, losses, days, sound.get(first - DAY, []))
            return any(_kinds(flags) - _kinds(sound[day]) for day, flags in nights.items())

        # The models are rerun on the faulty data only where the input checks alone miss it.
        return flagged(daily) or flagged(
            pd.concat([daily[daily["day"] < first], self.backtest(frame, first, days[-1])], ignore_index=True)
        )

    def lasts(self, fault: str, start: pd.Timestamp) -> bool | None:
        """Whether an input's flag, once raised, stands each night for four weeks. None if none is raised."""
        frame, days = (
            planted(self.frame, fault, start),
            pd.date_range(start.normalize(), periods=LASTING_DAYS),
        )
        nights = self.nights(frame, self.daily[:0], days[days <= self.days[-1]], [])
        flagged = np.array([bool(flags) for flags in nights.values()])
        return bool(flagged[flagged.argmax() :].all()) if flagged.any() else None


def _kinds(flags: list[Flag]) -> set[tuple[str, str]]:
    return {(flag.check, flag.column) for flag in flags}


def count_raised(nights: Nights) -> list[str]:
    """A message for each night that raises a new flag, and so notifies."""
    raised, before = [], set[str]()
    for day, flags in nights.items():
        if new := [flag.message for flag in flags if flag.id not in before]:
            raised.append(f"{day:%Y-%m-%d}: {' '.join(new)}")
        before = {flag.id for flag in flags}
    return raised


def measure(grids: list[tuple[Path, str, int]]) -> str:
    """`grids` holds each one's file, country and year. A fleet is replayed for false flags alone."""
    rows, remarks = [], []
    for path, country, year in grids:
        replay = Replay(read_data(path), country, year)
        sound = replay.nights(replay.frame, replay.daily, replay.days, [])
        raised, fleet = count_raised(sound), replay.daily["series"].nunique()
        row = {"Grid": f"{path.stem}, {year}", "Series": fleet, "False flags": len(raised)}
        row["Nights flagged"] = f"{sum(map(bool, sound.values()))} of {len(sound)}"
        caught, lasting = {}, []
        for fault in FAULTS if fleet == 1 else ():
            missed = [start for start in starts(year) if not replay.caught(fault, start, sound)]
            caught[fault] = 12 - len(missed)
            lasting += [each for start in starts(year) if (each := replay.lasts(fault, start)) is not None]
            raised += [f"missed {fault} from {start:%Y-%m-%d %H:%M}" for start in missed]
        row |= {fault: f"{caught[fault]} of 12" if caught else "" for fault in FAULTS}
        row["Caught"] = f"{sum(caught.values()) / (12 * len(FAULTS)):.0%}" if caught else ""
        rows.append(row | {"Flags that lasted": f"{sum(lasting)} of {len(lasting)}" if lasting else ""})
        remarks += [f"- {path.stem}, {line}" for line in raised]
    return markdown(rows, "\n".join(remarks))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="+", metavar="FILE:COUNTRY:YEAR")
    named = (grid.rsplit(":", 2) for grid in parser.parse_args().grids)
    print(measure([(Path(path), country, int(year)) for path, country, year in named]))


if __name__ == "__main__":
    main()
