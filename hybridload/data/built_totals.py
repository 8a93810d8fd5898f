"""Totals that the data lacks: which they are, and their load and its faults, which are their parts'."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.data.cleaning import Fault, clean_load
from hybridload.data.column_versions import ALWAYS
from hybridload.data.curves import Curves, to_curves
from hybridload.data.dataset import Dataset
from hybridload.errors import InputError
from hybridload.files.fleet_data import FleetData

Totals = Mapping[str, tuple[str, ...]]


def with_parts(names: Collection[str], totals: Totals) -> list[str]:
    """The names, then the parts of those that are totals, and so on down. Each comes once."""
    found = dict.fromkeys(names)
    for name in names:
        found |= dict.fromkeys(with_parts(totals.get(name, ()), totals))
    return list(found)


def totals_to_build(experiment: Experiment, data: FleetData) -> Totals:
    """The totals that the experiment tests and the data lacks, each after those that are its parts."""
    in_data = {*data.readers, *data.left_out}
    lacking = {name: parts for name, parts in experiment.totals.items() if name not in in_data}
    tested = set(with_parts(experiment.series or lacking, lacking))
    in_order = TopologicalSorter(lacking).static_order()
    return {name: lacking[name] for name in in_order if name in lacking and name in tested}


def total_frame(total: str, built: Totals, data: FleetData, experiment: Experiment) -> pd.DataFrame:
    """The tidy table of one of the `built` totals. It has a load wherever all its parts have one.

    The parts are read one at a time. If their load was revised, the total's is revised with it.
    It has the holidays of all its parts, and the prices of the first.
    """
    load = None
    holidays = set()
    holiday_names: dict[dt.date, str] = {}
    clocks = set()
    price_columns = experiment.prices.columns if experiment.prices else ()
    prices: dict[str, pd.DataFrame] = {}
    for part in built[total]:
        frame = total_frame(part, built, data, experiment) if part in built else data.take(part).frame()
        curves = to_curves(frame, experiment.step_minutes)
        clocks.add((curves.step, str(frame["time"].dt.tz)))
        if len(clocks) > 1:
            raise InputError(
                f"The parts of {total} differ in step or time zone. Set step_minutes or timezone."
            )
        holidays.update(curves.days[curves.holiday])
        holiday_names = curves.holiday_names | holiday_names
        for column in frame.columns.intersection(list(price_columns)):
            if frame[column].notna().any():
                prices.setdefault(column, frame.filter(["time", "issued_at", column]).dropna(subset=column))
        own = _versions(curves)
        load = own if load is None else _carried_on(pd.concat([load, own], axis=1)).sum(axis=1, skipna=False)
    assert load is not None
    rows = load.dropna().rename("load").reset_index()
    if rows.empty:
        raise InputError(f"The parts of {total} have no load at the same times.")
    issued = rows.pop("issued")
    if (issued != ALWAYS).any():
        issued_at = pd.Series(issued.to_numpy().astype("datetime64[s]"))  # ALWAYS becomes NaT
        zone = rows["time"].dt.tz
        rows["issued_at"] = issued_at.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else issued_at
    end = rows["time"].max() + pd.Timedelta(minutes=curves.step)
    for given in prices.values():
        rows = _joined(rows, given[given["time"].between(rows["time"].min(), end, inclusive="left")])
    rows.insert(0, "series", total)
    if holidays:
        days = rows["time"].dt.tz_localize(None).dt.normalize()
        rows["holiday"] = days.isin(holidays)
    if holiday_names:
        rows["holiday_name"] = rows["time"].dt.date.map(holiday_names)
    # What the reader said of one part is not true of the total.
    rows.attrs = {key: value for key, value in frame.attrs.items() if key not in ("notes", "warnings")}
    rows.attrs |= data.attrs
    return rows


def faults_by_day(dataset: Dataset) -> pd.DataFrame:
    """The faults of a series' load, with a row for each day and a column for each slot."""
    return pd.DataFrame(dataset.load.faults, index=dataset.curves.days)


def parts_faults(total: str, built: Totals, faults_of: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """The `faults_by_day` of all the parts of a built total. Of two faults at one time, one stands."""
    first, *others = [name for name in with_parts([total], built) if name not in built]
    faults = faults_of(first)
    for part in others:
        faults = pd.concat([faults, faults_of(part)]).groupby(level=0).max()
    return faults


def with_faults(dataset: Dataset, by_day: pd.DataFrame) -> Dataset:
    """A total's dataset, in which only gaps were repaired, with its `parts_faults` repaired too."""
    faults = by_day.reindex(dataset.curves.days, fill_value=Fault.NONE).to_numpy(np.int8)
    is_faulty = faults != Fault.NONE
    declared = replace(dataset.declared, outage=dataset.declared.outage | is_faulty)
    load = clean_load(dataset.curves, declared)
    return replace(dataset, load=replace(load, faults=np.where(is_faulty, faults, load.faults)))


def _joined(rows: pd.DataFrame, prices: pd.DataFrame) -> pd.DataFrame:
    """`rows` with a part's `prices` as they were given: at their own times, and in all their versions."""
    keys = ["time"]
    if "issued_at" in rows or "issued_at" in prices:
        keys.append("issued_at")
    both = pd.concat([rows, prices], ignore_index=True)
    merged = both.groupby(keys, dropna=False, as_index=False).last()
    return merged.sort_values(keys, na_position="first", ignore_index=True)


def _versions(curves: Curves) -> pd.Series:
    """Each interval's load, by its `time` and the instant at which that version was `issued`."""
    intervals = curves.intervals
    versions = curves.versions.get("load")
    if versions is None:
        return intervals.assign(issued=ALWAYS).set_index(["time", "issued"])["load"]
    times = pd.DatetimeIndex(intervals["time"]).as_unit("s").asi8
    readings = pd.DataFrame(
        {
            "time": intervals["time"].array[versions.interval],
            "issued": versions.issued,
            "offset": versions.time - times[versions.interval],
            "load": versions.value,
        }
    )
    readings = readings[np.isfinite(intervals["load"].to_numpy())[versions.interval]]
    # Readings finer than the step have a column each. Their interval is known once all have come.
    known = _carried_on(readings.pivot_table("load", ["time", "issued"], "offset"))
    count = known.count(axis=1)
    return known.mean(axis=1)[count == count.groupby(level="time").transform("max")]


def _carried_on(versions: pd.DataFrame) -> pd.DataFrame:
    """Each value stands until its own column has a later one for the same time."""
    return versions.sort_index().groupby(level="time").ffill()
