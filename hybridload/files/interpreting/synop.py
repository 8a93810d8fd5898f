"""Météo-France's SYNOP station reports, as one temperature and cloud cover for mainland France."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from hybridload.errors import InputError
from hybridload.files import clock
from hybridload.files.cells.numbers import parse_numbers
from hybridload.files.cells.times import parse_times
from hybridload.files.formats.content import FileContent
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting.column_names import matching
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.publishers import SYNOP
from hybridload.files.interpreting.time_columns import without_footers
from hybridload.files.options import ReadOptions

# Rough shares of the population, by WMO station number.
WEIGHTS = {
    station: weight
    for weight, stations in {
        19: [7149],
        8: [7481],
        7: [7015],
        5: [7222, 7650],
        4: [7510, 7630],
        3.5: [7130, 7181, 7240],
        3: [7037, 7280, 7643, 7690],
        2.5: [7027, 7299, 7335, 7460],
        2: [7005, 7110, 7168, 7190],
        1.5: [7255, 7434, 7577, 7621],
        1: [7747],
    }.items()
    for station in stations
}
_LAYOUTS = (["numer_sta", "date", "t", "n"], ["geo_id_wmo", "validity_time", "t", "n"])
_COLDEST = -40
_HOTTEST = 48


def quick_tables(source: FileContent) -> list[RawTable]:
    """Four of the sixty columns of a file as published. Anything else is left to the tolerant reader."""
    header = source.data[:2000].partition(b"\n")[0].decode("latin-1").strip().split(";")
    wanted = next((names for names in _LAYOUTS if set(names) <= set(header)), None)
    if wanted is None:
        return []
    stamp = pa.timestamp("us", None if wanted[1] == "date" else "UTC")
    types = {wanted[0]: pa.int64(), wanted[1]: stamp, "t": pa.float64(), "n": pa.float64()}
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(source.data),
            pyarrow.csv.ReadOptions(use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=";"),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted,
                column_types=types,
                null_values=["mq", ""],
                timestamp_parsers=["%Y%m%d%H%M%S", pyarrow.csv.ISO8601],
            ),
        ).to_pandas()
    except pa.ArrowInvalid:
        return []
    return [RawTable(source.name, cells.set_axis(pd.RangeIndex(2, len(cells) + 2, name="line")))]


def read_synop(table: RawTable, options: ReadOptions) -> ParsedTable:
    """The weighted mean over the stations that report at each time."""
    names = [matching(list(table.cells), mark)[0] for mark in SYNOP.marks]
    skipped: list[str] = []
    cells = without_footers(table, names[:1], names[2:], skipped).cells
    station, time, kelvin = (cells[name] for name in names)
    weights = _weights(options)
    number = parse_numbers(station, table.name).to_numpy()
    kept = np.isin(number, list(weights))
    if not kept.any():
        raise InputError(f"{table.name} has no report from the stations in use. Name others with --station.")
    times = clock.instants(parse_times(time, table.name, options.date_order, timezone="UTC"))
    moments, codes = np.unique(times[kept], return_inverse=True)
    readings = {"temperature": parse_numbers(kelvin, table.name).to_numpy()[kept] - 273.15}
    readings["temperature"][(readings["temperature"] < _COLDEST) | (readings["temperature"] > _HOTTEST)] = (
        np.nan
    )
    for name in matching(list(cells), "n"):
        readings["cloud_cover"] = parse_numbers(cells[name], table.name).to_numpy()[kept].clip(0, 100)
    stations = np.array(sorted(weights))
    weight = np.array([weights[number] for number in stations])
    rows = {"time": pd.DatetimeIndex(moments, tz="UTC"), "second": False, "series": "SYNOP"}
    for role, values in readings.items():
        grid = np.full(
            (len(moments), len(stations)), np.nan
        )  # time x station, so a repeated report counts once
        known = ~np.isnan(values)
        grid[codes[known], np.searchsorted(stations, number[kept][known])] = values[known]
        total = (~np.isnan(grid) * weight).sum(axis=1)
        # A few stations between the main reporting hours say little about the country.
        enough = total > 0.25 * np.quantile(total, 0.9)
        rows[role] = np.nansum(grid * weight, axis=1) / np.where(enough, total, np.nan)
    how = "equally" if options.stations else "by population"
    note = f"{SYNOP.name}: {len(stations)} stations weighted {how} (--station), times in UTC"
    note += "; only their temperature and cloud cover are read"
    table.inventory.use_option("stations", lambda station: int(station) in number)
    return ParsedTable(
        table.name, pd.DataFrame(rows)[~np.isnat(moments)], SYNOP, table.inventory, "UTC", [note, *skipped]
    )


def _weights(options: ReadOptions) -> dict[int, float]:
    for station in options.stations:
        if not station.isdecimal():
            raise InputError(f"'{station}' is not a SYNOP station's number, such as 07149.")
    return dict.fromkeys(map(int, options.stations), 1.0) or WEIGHTS
