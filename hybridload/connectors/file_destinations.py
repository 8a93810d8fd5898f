"""Deliver a forecast table as a file, with a `latest` copy and a record of whose files they are."""

import datetime as dt
import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from hybridload.config.addresses import Address
from hybridload.connectors import stores, web
from hybridload.connectors.expansion import DATE, ExpandedAddress, expand
from hybridload.errors import InputError
from hybridload.scores.csv import csv_text
from hybridload.storage import slug

FORMAT_VERSION = 1
_MEDIA_TYPES = {".csv": "text/csv", ".json": "application/json", ".parquet": "application/vnd.apache.parquet"}
_UNWRITTEN = (".xls", ".xlsx", ".tsv", ".txt", ".gz", ".zip", ".xml", ".html", ".pq", ".db")


@dataclass
class _OwnerRecord:
    """Whose files stand at a destination."""

    experiment: str
    latest_day: str = ""


@dataclass(frozen=True)
class FileDestination:
    """One experiment's files at a destination. The `pattern` may name dates, such as `{day}`."""

    pattern: Address
    experiment: str
    update: str = ""  # for an update within the day, its time, such as 1200

    @classmethod
    def at(cls, url: Address | Path, experiment: str) -> "FileDestination":
        """A file is taken as it is named. In a folder, each experiment has a folder of its own."""
        address = url if isinstance(url, Address) else Address(url.expanduser().as_posix())
        text = address.url.replace("{name}", slug(experiment))
        place = expand(address.replace(url=DATE.sub("latest", text)))
        if _suffix(place) in _UNWRITTEN:
            raise InputError(f"deliver: {url} must name a folder, or a .csv, .json or .parquet file.")
        if _suffix(place) not in _MEDIA_TYPES and not place.is_web:
            own = "" if "{name}" in address.url else f"/{slug(experiment)}"
            text = f"{text.rstrip('/')}{own}/{{day}}.csv"
        return cls(address.replace(url=text), experiment)

    def for_update(self, time: dt.time) -> "FileDestination":
        """An update lacks the day's first hours, so it has its own DAY-update-1200 and latest-update."""
        return FileDestination(_with_ending(self.pattern, "-update"), self.experiment, f"{time:%H%M}")

    def files(self, dates: Mapping[str, dt.date]) -> list[Address]:
        """What a delivery may write: the day's file, and the `latest`."""
        return [self._of_day(dates), self._latest]

    def deliver(self, rows: pd.DataFrame, dates: Mapping[str, dt.date]) -> str:
        """Write the day's file. It is the `latest` too, unless a later day has come. Returns its name."""
        place = expand(self._of_day(dates))
        suffix = _suffix(place)
        content = _encoded(rows, suffix)
        if place.is_web:
            method = "PUT" if suffix in _MEDIA_TYPES else "POST"
            web.send(place, method, content, _MEDIA_TYPES.get(suffix, "text/csv"))
            return place.shown
        record = self._read_record()
        day = dates["day"].isoformat()
        is_latest = day >= record.latest_day
        record.latest_day = max(day, record.latest_day)
        self._write_record(record)
        stores.write(place, content)
        if self._is_dated and is_latest:
            stores.write(expand(self._latest), content)
        return place.shown

    def check(self, dates: Mapping[str, dt.date]) -> None:
        """Fail unless the files are this experiment's, and can be written."""
        place = expand(self.pattern.replace(dates=dates))
        if place.is_web:
            web.check_reachable(place)
        else:
            self._write_record(self._read_record())

    def beside_latest(self, name: str) -> ExpandedAddress:
        """The file `name`, in the folder of the latest file."""
        latest = expand(self._latest)
        shown, url = (f"{text[: text.rfind('/') + 1]}{name}" for text in (latest.shown, latest.url))
        return ExpandedAddress(shown, url, latest.hidden)

    @property
    def is_web(self) -> bool:
        return expand(self._latest).is_web

    def _of_day(self, dates: Mapping[str, dt.date]) -> Address:
        ending = f"-{self.update}" if self.update and self._is_dated else ""
        return _with_ending(self.pattern, ending).replace(dates=dates)

    @property
    def _is_dated(self) -> bool:
        return bool(DATE.search(self.pattern.url))

    @property
    def _latest(self) -> Address:
        """The pattern, with the word `latest` for its dates."""
        return self.pattern.replace(url=DATE.sub("latest", self.pattern.url))

    @property
    def _record_place(self) -> ExpandedAddress:
        """A hidden file beside the latest one."""
        latest = expand(self._latest)
        shown, url = (re.sub(r"([^/]+)$", r".\1.owner", text) for text in (latest.shown, latest.url))
        return ExpandedAddress(shown, url, latest.hidden)

    def _read_record(self) -> _OwnerRecord:
        """Files that are not this experiment's are refused."""
        place = self._record_place
        content = stores.read_if_there(place)
        if content is None:
            latest = expand(self._latest)
            if self._is_dated and stores.read_if_there(latest) is not None:
                raise InputError(
                    f"deliver: {self.pattern} would replace {latest.shown}, which this experiment is not "
                    "known to have written. Move it away, or deliver elsewhere."
                )
            return _OwnerRecord(self.experiment)
        try:
            record = json.loads(content)
            owner = record["experiment"]
            day = record["latest_day"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{place.shown} is damaged. Delete it and the latest file.") from None
        if owner != self.experiment:
            raise InputError(
                f"{self.pattern} holds the forecasts of the experiment '{owner}'. "
                f"Put {{name}} in it or, if the experiment was renamed, delete {place.shown} "
                "and the latest file."
            )
        return _OwnerRecord(owner, str(day))

    def _write_record(self, record: _OwnerRecord) -> None:
        stored = {"format_version": FORMAT_VERSION, **asdict(record)}
        stores.write(self._record_place, json.dumps(stored).encode())


def _with_ending(address: Address, ending: str) -> Address:
    """With `ending` added to the name of its file. An address that names no file stays as it is."""
    path, mark, query = address.url.partition("?")
    suffix = Path(path).suffix
    if suffix.lower() not in _MEDIA_TYPES:
        return address
    return address.replace(url=f"{path.removesuffix(suffix)}{ending}{suffix}{mark}{query}")


def _suffix(place: ExpandedAddress) -> str:
    return Path(place.url.partition("?")[0]).suffix.lower()


def _encoded(rows: pd.DataFrame, suffix: str) -> bytes:
    if suffix == ".parquet":
        return rows.to_parquet(index=False)
    if suffix == ".json":
        times = {
            name: rows[name].map(pd.Timestamp.isoformat) for name in rows if rows[name].dtype.kind == "M"
        }
        times["day"] = rows["day"].dt.strftime("%Y-%m-%d")
        return rows.assign(**times).to_json(orient="records").encode()
    return csv_text(rows).encode()
