"""Merge rows that have the same keys. A value on which they disagree becomes missing, with a warning."""

import numpy as np
import pandas as pd

from hybridload.files.notes import WarningNote, quoted_list
from hybridload.inputs import DELAY


def agreed_values(twins: pd.DataFrame, keys: list[str], columns: list[str], notes: list[str]) -> pd.DataFrame:
    """Give all rows of a key the one value that they hold in each of `columns`, or NaN if they conflict."""
    groups = twins.groupby(keys, dropna=False, sort=False)
    settled = {}
    clashes = {}
    for column in columns:
        if column == "holiday" or column.endswith(DELAY):
            settled[column] = groups[column].transform("max")
            continue
        if column == "holiday_name":  # two holidays may share a day
            settled[column] = groups[column].transform("first")
            continue
        clash = groups[column].transform("nunique") > 1
        settled[column] = groups[column].transform("first").mask(clash)
        clashes[column] = clash
    if conflicting := [column for column, clash in clashes.items() if clash.any()]:
        times = twins.loc[np.any(list(clashes.values()), axis=0), keys].drop_duplicates()["time"]
        notes.append(
            WarningNote(
                f"{len(times)} times have conflicting values of {quoted_list(conflicting, 8)}, first "
                f"{times.min()}: they count as missing. If they are versions, add a column issued_at"
            )
        )
    return twins.assign(**settled)


def one_row_each(rows: pd.DataFrame, keys: list[str], notes: list[str]) -> pd.DataFrame:
    repeated = rows.duplicated(keys, keep=False)
    if not repeated.any():
        return rows
    twins = agreed_values(rows[repeated], keys, [column for column in rows if column not in keys], notes)
    return pd.concat([rows[~repeated], twins.drop_duplicates(keys)])
