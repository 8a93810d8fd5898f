"""What each address has been told of a benchmark's flags, or of a flow's failures, and what it is owed."""

import hashlib
import json
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

from hybridload.errors import HybridloadError
from hybridload.runtime.notification_sending import VARIABLE, Message, addresses, send
from hybridload.runtime.terminal import say
from hybridload.storage import atomic

FORMAT_VERSION = 2  # format 1 was one dict of messages by id, for all addresses

Faults = Mapping[str, str]  # each flag's or failure's text, by its id


@dataclass
class _AddressRecord:
    told: dict[str, str] = field(default_factory=dict)  # it has heard of these, and not of their end
    owed: dict[str, str] = field(default_factory=dict)  # it has yet to hear of these


class NotificationRecord:
    """The content of the file at `path`. A damaged one counts as empty, so that faults are told again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.last_night: str | None = None  # the id of the last night whose flags were taken in
        self.told_to_all: dict[str, str] = {}  # from a record that did not tell addresses apart
        self._by_address: dict[str, _AddressRecord] = {}
        with suppress(OSError, ValueError, KeyError, TypeError):
            content = json.loads(path.read_text(encoding="utf-8"))
            if "format_version" not in content:
                self.told_to_all = dict(content)
            elif content["format_version"] <= FORMAT_VERSION:
                self.last_night = content["last_night"]
                self.told_to_all = content["told_to_all"]
                self._by_address = {key: _AddressRecord(**each) for key, each in content["addresses"].items()}

    def ids(self) -> set[str]:
        """Every fault that some address has been told of, or is owed."""
        ids = set(self.told_to_all)
        for record in self._by_address.values():
            ids |= record.told.keys() | record.owed.keys()
        return ids

    def update(self, raised: Faults, withdrawn: Collection[str] = ()) -> None:
        """Owe each address those of `raised` that are news to it. Of `withdrawn`, no more will be said."""
        for address in addresses():
            record = self._by_address.setdefault(fingerprint(address), _AddressRecord())
            record.told |= self.told_to_all
            record.owed |= {key: text for key, text in raised.items() if key not in record.told}
        if addresses():
            self.told_to_all = {}
        for key in withdrawn:
            self.told_to_all.pop(key, None)
            for record in self._by_address.values():
                record.told.pop(key, None)
                record.owed.pop(key, None)

    def tell(
        self,
        standing: Collection[str],
        alarm: Callable[[Faults], Message],
        relief: Callable[[Faults], Message],
    ) -> bool:
        """Send each address an `alarm` of what it is owed, and a `relief` for what no longer stands.

        The file is written before anything is sent, and after each message. So a kill can repeat a message,
        but not lose one. Returns False if the file could not be written.
        """
        saved = self._save()
        for place, address in enumerate(addresses(), 1):
            record = self._by_address[fingerprint(address)]
            if record.owed and _delivered(place, address, alarm(record.owed)):
                record.told |= record.owed
                record.owed = {}
                saved = self._save()
            ended = {key: text for key, text in record.told.items() if key not in standing}
            if ended and _delivered(place, address, relief(ended)):
                record.told = {key: text for key, text in record.told.items() if key in standing}
                saved = self._save()
        return saved

    def _save(self) -> bool:
        content = {
            "format_version": FORMAT_VERSION,
            "last_night": self.last_night,
            "told_to_all": self.told_to_all,
            "addresses": {key: asdict(record) for key, record in self._by_address.items()},
        }
        try:
            with atomic(self.path) as path:
                path.write_text(json.dumps(content, indent=1), encoding="utf-8")
        except HybridloadError:
            return False
        return True


@cache
def fingerprint(secret: str) -> str:
    """Tells addresses apart. It is slow to make and short, so that a password cannot be guessed from it."""
    return hashlib.scrypt(secret.encode(), salt=b"hybridload", n=2**14, r=8, p=1, dklen=4).hex()


def _delivered(place: int, address: str, message: Message) -> bool:
    cause = send(address, message)
    if cause:
        say(f"Address {place} of {VARIABLE} was not notified: {cause}. The next run tries again.")
    return not cause
