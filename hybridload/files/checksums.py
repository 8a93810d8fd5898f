"""Whether a folder of downloads is whole: its checksums, and no year or month left out."""

import hashlib
import re
from pathlib import Path

import numpy as np

from hybridload.errors import InputError
from hybridload.files import clock
from hybridload.files.formats.data_files import SUMS
from hybridload.files.formats.unpacking import read_bytes
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.publishers import RTE_HISTORY, SYNOP


def read_sums(path: Path) -> dict[str, str]:
    """Checksums by relative path, from a file in the format of `sha256sum`."""
    text = read_bytes(path).decode("utf-8-sig", errors="replace")
    return {name.strip(): digest.lower() for digest, name in re.findall(r"([0-9a-fA-F]{64}) [ *]?(.+)", text)}


def sha256(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


def year_of(name: str) -> int | None:
    years = re.findall(r"(?<!\d)(?:19|20)\d\d", Path(name).name)
    return int(years[0]) if years else None


def verify(folder: Path) -> None:
    """Check the files that the folder's SHA256SUMS list. Years that are wholly absent are not asked for."""
    for listing in sorted(folder.rglob(SUMS)):
        sums = read_sums(listing)
        present = {name for name in sums if (listing.parent / name).is_file()}
        held = {year_of(name) for name in present} | {None}
        for name, digest in sums.items():
            path = listing.parent / name
            if name not in present and year_of(name) in held:
                raise InputError(f"{path} is missing, though {listing} lists it. Download it again.")
            if name in present and sha256(path) != digest:
                raise InputError(
                    f"{path} does not match its checksum in {listing}: it is truncated or changed. "
                    "Download it again, or remove its line if you changed it."
                )


def check_complete(tables: list[ParsedTable], folder: Path) -> None:
    """Refuse French archives that lack a year of load or a month of weather between their first and last."""
    for publisher, period, what in ((RTE_HISTORY, "Y", "load"), (SYNOP, "M", "weather")):
        if not any(table.publisher is publisher for table in tables):
            continue
        alike = [table for table in tables if ("load" in table.rows) == (what == "load")]
        held = np.unique(
            np.concatenate(
                [clock.instants(table.rows["time"]).astype(f"datetime64[{period}]") for table in alike]
            )
        )
        missing = [str(gap) for gap in np.setdiff1d(np.arange(held[0], held[-1]), held)]
        if missing:
            shown = ", ".join(missing[:12]) + (", ..." if len(missing) > 12 else "")
            raise InputError(
                f"{folder}: the {publisher.name} file of {what} for {shown} is missing. Add it "
                "(`hybridload data download france` does for 1996-2009), or keep only consecutive files."
            )
