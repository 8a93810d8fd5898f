"""From users' files to one tidy frame of load and weather.

The path: bytes to a table (`formats`), its cells to numbers and times (`cells`), its columns to load and
weather in known units (`interpreting`), many tables to one (`joining`), and the checks of `tidy`.
"""

from hybridload.files.archive import read_archive
from hybridload.files.cells.issue_times import parse_issue_times
from hybridload.files.cells.numbers import parse_numbers
from hybridload.files.cells.times import parse_times
from hybridload.files.formats.headers import read_table
from hybridload.files.importing import attach_weather, import_files, read_data
from hybridload.files.options import ReadOptions
from hybridload.files.tidy import tidy_frame, write_tidy

__all__ = [
    "ReadOptions",
    "attach_weather",
    "import_files",
    "parse_issue_times",
    "parse_numbers",
    "parse_times",
    "read_archive",
    "read_data",
    "read_table",
    "tidy_frame",
    "write_tidy",
]
