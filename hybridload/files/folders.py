"""What is special about a folder of downloads: its checksums, its completeness and its cache."""

import contextlib
import hashlib
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from hybridload.errors import HybridloadError, InputError
from hybridload.files import clock
from hybridload.files.parts import Part
from hybridload.files.publishers import RTE_HISTORY, SYNOP
from hybridload.files.sources import Source, read_bytes
from hybridload.files.table import read_parquet
from hybridload.files.tidy import write_tidy
from hybridload.storage import home

SUMS = "SHA256SUMS"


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


def check_complete(parts: list[Part], folder: Path) -> None:
    """Refuse French archives that lack a year of load or a month of weather between their first and last."""
    for publisher, period, what in ((RTE_HISTORY, "Y", "load"), (SYNOP, "M", "weather")):
        if not any(part.publisher is publisher for part in parts):
            continue
        alike = [part for part in parts if ("load" in part.rows) == (what == "load")]
        held = np.unique(
            np.concatenate(
                [clock.instants(part.rows["time"]).astype(f"datetime64[{period}]") for part in alike]
            )
        )
        missing = [str(gap) for gap in np.setdiff1d(np.arange(held[0], held[-1]), held)]
        if missing:
            shown = ", ".join(missing[:12]) + (", ..." if len(missing) > 12 else "")
            raise InputError(
                f"{folder}: the {publisher.name} file of {what} for {shown} is missing. Add it "
                "(`hybridload data download france` does for 1996-2009), or keep only consecutive files."
            )


def cached(files: list[Path], request: str, build: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """Reuse the frame built for `request` while the files and this package's code are as they were."""
    state = hashlib.sha256(pd.__version__.encode())
    for module in sorted(Path(__file__).parent.glob("*.py")):
        state.update(module.read_bytes())
    for file in files:
        with contextlib.suppress(OSError):  # `build` reports a file that cannot be read
            stat = file.stat()
            state.update(
                repr((str(file.resolve()), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)).encode()
            )
    prefix = hashlib.sha256(ascii(request).encode()).hexdigest()[:16]
    entry = home() / "data" / f"{prefix}-{state.hexdigest()[:16]}.parquet"
    with contextlib.suppress(InputError):  # absent or damaged
        frame = read_parquet(Source(str(entry), read_bytes(entry)))
        frame.attrs.pop("format_version", None)
        return frame
    frame = build()
    with contextlib.suppress(HybridloadError, OSError):  # a cache that cannot be written costs only time
        for stale in entry.parent.glob(f"{prefix}-*.parquet"):
            stale.unlink()
        write_tidy(frame, entry)
    return frame
