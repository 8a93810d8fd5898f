"""Deliver a forecast table as a file, with a `latest` copy and a record of whose files they are."""

import datetime as dt
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hybridload.config.addresses import Address
from hybridload.connectors import stores, web
from hybridload.connectors.expansion import DATE, Expanded, expand
from hybridload.errors import InputError
from hybridload.scores.csv import csv_text
from hybridload.storage import slug

FORMAT_VERSION = 1
_MEDIA_TYPES = {".csv": "text/csv", ".json": "application/json", ".parquet": "application/vnd.apache.parquet"}
_UNWRITTEN = (".xls", ".xlsx", ".tsv", ".txt", ".gz", ".zip", ".xml", ".html", ".pq", ".db")


@dataclass(frozen=True)
class FileDestination:
    """One experiment's files at a destination. The `pattern` may name dates, such as `{day}`."""

    pattern: Address
    experiment: str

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

    def deliver(self, rows: pd.DataFrame, dates: Mapping[str, dt.date]) -> str:
        """Write the day's file, and return its name. It is the `latest` too, unless a later day has come."""
        place = expand(self.pattern.replace(dates=dates))
        suffix = _suffix(place)
        content = _encoded(rows, suffix)
        if place.is_web:
            method = "PUT" if suffix in _MEDIA_TYPES else "POST"
            web.send(place, method, content, _MEDIA_TYPES.get(suffix, "text/csv"))
            return place.shown
        latest_day = self._latest_day()
        day = dates["day"].isoformat()
        self._record(max(day, latest_day))
        stores.write(place, content)
        if DATE.search(self.pattern.url) and day >= latest_day:
            stores.write(expand(self._latest), content)
        return place.shown

    def check(self, dates: Mapping[str, dt.date]) -> None:
        """Fail unless the files are this experiment's, and can be written."""
        place = expand(self.pattern.replace(dates=dates))
        if place.is_web:
            web.check_reachable(place)
        else:
            self._record(self._latest_day())

    @property
    def _latest(self) -> Address:
        """The pattern, with the word `latest` for its dates."""
        return self.pattern.replace(url=DATE.sub("latest", self.pattern.url))

    @property
    def _record_place(self) -> Expanded:
        """A hidden file beside the latest one."""
        latest = expand(self._latest)
        shown, url = (re.sub(r"([^/]+)$", r".\1.owner", text) for text in (latest.shown, latest.url))
        return Expanded(shown, url, latest.hidden)

    def _latest_day(self) -> str:
        """The latest day that was delivered here, or "". Files that are another experiment's are refused."""
        place = self._record_place
        content = stores.read_if_there(place)
        if content is None:
            return ""
        try:
            record = json.loads(content)
            owner = record["experiment"]
            day = record["latest_day"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{place.shown} is damaged. Delete it, and deliver again.") from None
        if owner != self.experiment:
            raise InputError(
                f"{self.pattern} holds the forecasts of the experiment '{owner}'. "
                f"Put {{name}} in it or, if the experiment was renamed, delete {place.shown}."
            )
        return str(day)

    def _record(self, latest_day: str) -> None:
        record = {"format_version": FORMAT_VERSION, "experiment": self.experiment, "latest_day": latest_day}
        stores.write(self._record_place, json.dumps(record).encode())


def _suffix(place: Expanded) -> str:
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
