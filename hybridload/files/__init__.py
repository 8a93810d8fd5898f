"""From users' files to one tidy frame of load and weather.

The path: bytes (`sources`), cells (`text`, `workbooks`), a `table` with its header, a part in known
units (`parts`, helped by `publishers`), one series (`merging`, `weather`), and the checks of `tidy`.
"""

from hybridload.files.numbers import parse_numbers
from hybridload.files.options import ReadOptions
from hybridload.files.reading import attach_weather, import_files, read_data
from hybridload.files.table import read_table
from hybridload.files.tidy import tidy_frame, write_tidy
from hybridload.files.times import parse_times

__all__ = [
    "ReadOptions",
    "attach_weather",
    "import_files",
    "parse_numbers",
    "parse_times",
    "read_data",
    "read_table",
    "tidy_frame",
    "write_tidy",
]
