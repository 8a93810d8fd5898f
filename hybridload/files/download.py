"""Fetch the French load and weather of 1996-2009 from pinned public copies."""

import hashlib
import time
from collections.abc import Callable, Collection
from pathlib import Path

import httpx

from hybridload.errors import HybridloadError, InputError
from hybridload.files import limits
from hybridload.files.checksums import read_sums, sha256, year_of
from hybridload.files.formats.data_files import SUMS
from hybridload.storage import atomic

CHECKSUMS = Path(__file__).with_name("france.sha256")
_HOST = "https://raw.githubusercontent.com"
_FOLDERS = {
    "rte": f"{_HOST}/quentinbenchetrit/france-grid-stress-prediction/329ec76a36c7dd1aaf84c4add8f50ecbbaba6c0b"
    "/data/raw/consommation/{year}",
    "synop": f"{_HOST}/DayStayyy/PythonAvance/2bf9c7a94f6f8952aff2b86815aa67c8dbf8d82c/data",
}
PAUSES = (1.0, 4.0, 10.0)  # seconds before each retry


def address(name: str, mirror: str | None = None) -> str:
    """Where a file such as `synop/synop.199601.csv.gz` is. A mirror has the layout of the local folder."""
    if mirror:
        return f"{mirror.rstrip('/')}/{name}"
    folder, file = name.split("/")
    return f"{_FOLDERS[folder].format(year=year_of(name))}/{file}"


def download_france(
    folder: Path,
    years: Collection[int] = (),
    mirror: str | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> tuple[int, int]:
    """Fetch what `folder` lacks or holds damaged. Returns how many files were fetched, and how many kept."""
    sums = read_sums(CHECKSUMS)
    offered = sorted({year_of(name) or 0 for name in sums})
    if unknown := sorted(set(years) - set(offered)):
        raise InputError(f"There are no pinned files for {unknown[0]}, only for {offered[0]}-{offered[-1]}.")
    # The list goes first, so that a folder left half fetched is refused rather than read.
    with atomic(folder / SUMS) as scratch:
        own = read_sums(folder / SUMS) if (folder / SUMS).is_file() else {}
        scratch.write_text("".join(f"{digest}  {name}\n" for name, digest in (own | sums).items()), "utf-8")
    wanted = [name for name in sums if not years or year_of(name) in years]
    fetched = 0
    with httpx.Client(follow_redirects=True, timeout=30) as client:
        for done, name in enumerate(wanted):
            progress(done, len(wanted))
            path = folder / name
            if not path.is_file() or sha256(path) != sums[name]:
                content = _fetch(client, address(name, mirror), name, sums[name])
                with atomic(path) as scratch:
                    scratch.write_bytes(content)
                fetched += 1
    progress(len(wanted), len(wanted))
    return fetched, len(wanted) - fetched


def _fetch(client: httpx.Client, url: str, name: str, digest: str) -> bytes:
    """Messages name the file rather than the address, which may hold a mirror's password."""
    for pause in (0, *PAUSES):
        time.sleep(pause)
        try:
            with client.stream("GET", url, headers={"Accept-Encoding": "identity"}) as response:
                response.raise_for_status()
                content = bytearray()
                # Raw, since some servers label a .gz file as if they had packed it for the transfer.
                for chunk in response.iter_raw():
                    content += chunk
                    limits.check_size(len(content), name)
        except (httpx.UnsupportedProtocol, httpx.InvalidURL) as error:
            raise InputError("--mirror must be an http:// or https:// address.") from error
        except httpx.HTTPStatusError as error:
            status = error.response.status_code
            cause = f"the server answers {status} {error.response.reason_phrase}"
            if status < 500 and status not in (408, 429):
                break
        except httpx.HTTPError as error:
            cause = str(error) or type(error).__name__
        else:
            if hashlib.sha256(content).hexdigest() == digest:
                return bytes(content)
            cause = ""
    if not cause:
        raise InputError(f"{name} arrives with a wrong checksum, and is not saved. Try another --mirror.")
    raise HybridloadError(f"Cannot fetch {name}: {cause}. What was fetched is kept: run the command again.")
