"""A meter's cumulative register, turned into load by the differences between its readings."""

import numpy as np
import pandas as pd

from hybridload.files import clock
from hybridload.files.interpreting.column_names import mentioning
from hybridload.files.interpreting.parsed_table import READING, ParsedTable
from hybridload.files.interpreting.publishers import UNKNOWN
from hybridload.files.notes import WarningNote, quoted_list
from hybridload.files.options import ReadOptions

_REGISTER_NAME = r"regist|cumul|kumul|acumul|reading|counter|index|stand\b|lifetime|totali[sz]|lectura"
_LEAST_SPAN = np.timedelta64(23, "h")  # load may rise all morning, but not all day
_RISES_PER_FALL = 20  # an hourly register that is reset each day has 23; load has about one
_DAYS_PER_ODD_FALL = 7  # falls that are no reset are rare: a new meter, or a bad reading
_LEAST_SIZES_OF_RISE = 4  # with fewer it is a straight line, which says nothing of what it measures
_LONGEST_FINE_GAP = 5  # minutes; readings that come more often need no regular step
_UNDONE = 0.9  # the share of a fall that a rise beside it must have to be its other side
_DAY = 86_400 * 10**6  # microseconds


def registers_as_load(
    frame: pd.DataFrame, tables: list[ParsedTable], options: ReadOptions, notes: list[str]
) -> pd.DataFrame:
    """Replace the load of each series that is a register. `frame` joins the rows of the `tables`."""
    readings = frame.pop(READING)
    is_told = options.cumulative == "yes"
    has_versions = "issued_at" in frame and frame.duplicated(["series", "time"]).any()
    if options.cumulative == "no" or not has_versions:
        tables[0].inventory.use_option("cumulative")
    is_published = all(table.publisher is not UNKNOWN for table in tables)
    if options.cumulative == "no" or has_versions or (is_published and not is_told):
        return frame
    columns = list(dict.fromkeys(name for table in tables for name in table.sources["load"]))
    may_be_energy = not any(table.states_power for table in tables)
    is_named = may_be_energy and bool(mentioning(columns, _REGISTER_NAME))
    rows = pd.DataFrame({"time": clock.instants(frame["time"]), READING: readings, "second": frame["second"]})
    for label, own in rows.dropna().groupby(frame["series"]):
        ordered = _in_order(own, is_naive=frame["time"].dt.tz is None)
        times = ordered["time"].to_numpy()
        values = ordered[READING].to_numpy()
        if not (is_told or _accumulates(times, values)):
            continue
        what = f"series '{label}'" if label else quoted_list(columns)
        varies = len(np.unique(np.diff(values).round(9))) >= _LEAST_SIZES_OF_RISE
        if not (is_told or is_named or (may_be_energy and varies)):
            if varies or all(table.states_energy for table in tables):
                notes.append(
                    WarningNote(
                        f"{what} hardly ever falls: if it is a register (a running total), give "
                        "--cumulative yes"
                    )
                )
            continue
        frame.loc[own.index, "load"] = np.nan
        # A reading at the end of its interval closes it; any other opens the next.
        is_at_end = all(table.reads_at_end for table in tables)
        intervals = ordered.index[1:] if is_at_end else ordered.index[:-1]
        frame.loc[intervals, "load"] = _power(times, values)
        note = f"{what} is read as a cumulative register, whose differences are the load (--cumulative)"
        notes.append(note if is_told else WarningNote(note))
        if falls := int((np.diff(values) < 0).sum()):
            notes.append(
                f"{what} falls {falls} times; where the energy used cannot be worked out, the load counts "
                "as missing"
            )
    return frame


def _in_order(rows: pd.DataFrame, is_naive: bool) -> pd.DataFrame:
    """In order of time, each reading once. Naive times have the autumn's repeated hour twice over."""
    if clock.is_rising(rows["time"].to_numpy()):
        return rows
    rows = rows.drop_duplicates(["time", READING])
    keys = ["hour", "second", "time"] if is_naive else ["time"]
    return rows.assign(hour=rows["time"].dt.floor("h")).sort_values(keys, kind="stable")


def _accumulates(times: np.ndarray, values: np.ndarray) -> bool:
    """Whether the values keep rising, but for resets to about zero and a rare other fall."""
    changes = np.diff(values)
    rises = changes[changes > 0]
    falls = changes < 0
    if len(rises) < _RISES_PER_FALL * max(1, falls.sum()) or times[-1] - times[0] < _LEAST_SPAN:
        return False
    if np.median(values) == 0:  # a machine that ramps up now and then
        return False
    days = (times[-1] - times[0]) / np.timedelta64(1, "D")
    odd_falls = falls & ~_resets(values)
    return bool(odd_falls.sum() <= 1 + days / _DAYS_PER_ODD_FALL)


def _resets(values: np.ndarray) -> np.ndarray:
    """Mark each change (n - 1,) that is a fall to no more than an interval's energy could be."""
    changes = np.diff(values)
    return (changes < 0) & (values[1:] >= 0) & (values[1:] <= _most_energy(changes))


def _most_energy(changes: np.ndarray) -> float:
    """Twice a high rise between two readings."""
    rises = changes[changes > 0]
    return 2 * float(np.quantile(rises, 0.95)) if len(rises) else 0.0


def _power(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The mean power (n - 1,) between readings of energy; NaN over a gap, or where a fall hides it."""
    changes = np.diff(values)
    energy = np.where(changes < 0, np.nan, changes)
    resets = _resets(values)
    is_periodic = resets.sum() > 1 and len(np.unique(times[1:][resets].astype(np.int64) % _DAY)) == 1
    for at in np.flatnonzero(changes < 0):
        top = 10 ** np.ceil(np.log10(abs(values[at]) or 1))
        if resets[at] and is_periodic and values[at + 1] > 0:  # it counts each day or month from zero
            energy[at] = values[at + 1]
        elif resets[at] and not is_periodic and top - values[at] <= _most_energy(changes) < top / 100:
            energy[at] = top + changes[at]  # its digits rolled over
        # A bad reading is a fall beside a rise that undoes it.
        if at > 0 and changes[at - 1] >= -_UNDONE * changes[at]:
            energy[at - 1] = np.nan
        for later in at + 1 + np.flatnonzero(changes[at + 1 :])[:1]:
            if changes[later] >= -_UNDONE * changes[at]:
                energy[at : later + 1] = np.nan
    minutes = np.diff(times) / clock.MINUTE
    is_one_step = (minutes > 0) & (minutes <= np.maximum(clock.steps(times)[:-1], _LONGEST_FINE_GAP))
    return (energy * 60 / np.where(is_one_step, minutes, np.nan)).round(10)
