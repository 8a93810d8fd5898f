"""Tell someone when a flag is raised, a run fails or Prefect is down, and again when that has ended."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridload.config.addresses import masked
from hybridload.config.stored import is_preset
from hybridload.errors import HybridloadError
from hybridload.monitoring.flags import first_lines
from hybridload.runtime.notification_record import Faults, NotificationRecord, fingerprint
from hybridload.runtime.notification_sending import Message, addresses, without_secrets
from hybridload.runtime.orchestrator import PrefectDown
from hybridload.storage import home, slug

if TYPE_CHECKING:
    from hybridload.monitoring.history import History
    from hybridload.monitoring.night_result import NightResult

# The same failure names another run folder, id or day each night.
_CHANGING = re.compile(r"\d{8}-\d{6}-[0-9a-f]{4}|[0-9a-f-]{32,36}|\d+")


def tell_flags(name: str, result: "NightResult", history: "History") -> None:
    """Notify of new and ended flags: tonight's, and those of any night that was cut short."""
    record = NotificationRecord(history.notified_path)
    flags = list(result.flags)
    for night in reversed(history.checked_nights()):
        if night.id == record.last_night or night.adopted or night.format_version == 1:
            break
        flags = night.open_flags() + flags
    if history.checked_nights():
        record.last_night = history.checked_nights()[-1].id
    raised = {flag.id: without_secrets(flag.message) for flag in flags}
    record.update(raised, withdrawn=[flag.id for flag in result.acknowledged])

    def alarm(new: Faults) -> Message:
        lines = [f"{text} [{flag_id}]" for flag_id, text in new.items()]
        return Message("warning", f"{name}: flagged", "\n".join(first_lines(lines)))

    def relief(ended: Faults) -> Message:
        outcome = "a flag has ended, but others stay" if result.flags else "recovered"
        lines = [f"Ended: {text}" for text in ended.values()]
        return Message("success", f"{name}: {outcome}", "\n".join(first_lines(lines)))

    record.tell({flag.id for flag in result.flags}, alarm, relief)


class FailureNotifier:
    """One flow's failures on one experiment. They are kept in the home, as the settings may be at fault."""

    def __init__(self, flow: str, source: str, overrides: Mapping[str, Any] | None = None) -> None:
        """`source` is the preset, file, folder or model that holds the experiment."""
        source = masked(source)  # it may be an address, given here by mistake
        is_path = not (is_preset(source) or source.startswith("models:/"))
        self._name = Path(source).stem if is_path else source
        self._flow = flow
        self._failed_title = f"the {flow} failed"
        self._recovered_title = f"the {flow} runs again"
        place = str(Path(source).expanduser().absolute()) if is_path else source
        changed = [str((overrides or {}).get(key)) for key in ("name", "data")]
        self._experiment = json.dumps([place, *changed])
        # Format 1: a file that holds the failure which every address was told of.
        self._marker = home() / "notices" / f"{flow}-{slug(source)}"

    def failed(self, error: Exception) -> None:
        """Notify, unless this failure was the last to be told."""
        cause = str(error) if isinstance(error, HybridloadError) else f"{type(error).__name__}: {error}"
        cause = without_secrets(cause)
        self._tell({self._id_of(cause): cause})

    def ended_well(self) -> None:
        self._tell({})

    def _id_of(self, cause: str) -> str:
        """What stays the same for as long as one failure lasts."""
        return _CHANGING.sub("", cause)

    def _tell(self, failure: Faults) -> None:
        if not addresses():
            return
        path = self._marker.with_name(f"{self._flow}-{fingerprint(self._experiment)}.json")
        record = NotificationRecord(path)
        with suppress(OSError):
            record.told_to_all = {self._marker.read_text(encoding="utf-8", errors="replace"): ""}
        # A new failure takes the place of the last, which has then not ended well.
        record.update(failure, withdrawn=record.ids() - set(failure) if failure else ())
        failed = f"{self._name}: {self._failed_title}"
        recovered = f"{self._name}: {self._recovered_title}"
        saved = record.tell(
            standing=failure,
            alarm=lambda owed: Message("failure", failed, "\n".join(owed.values())),
            relief=lambda _: Message("success", recovered, "It ran without failing this time."),
        )
        with suppress(OSError):
            if failure and not saved:
                self._marker.touch()  # a full disk still takes an empty file, so the recovery will be told
            else:
                self._marker.unlink()


class PrefectDownNotifier(FailureNotifier):
    """Prefect's outages, as one experiment's runs meet them. A run may do all its work during one."""

    def __init__(self, source: str, overrides: Mapping[str, Any] | None = None) -> None:
        super().__init__("prefect", source, overrides)
        self._failed_title = "Prefect is down"
        self._recovered_title = "Prefect is back"

    def _id_of(self, cause: str) -> str:
        """An outage is told once, though its cause may change from a cut connection to a refused one."""
        return "down"


@contextmanager
def failure_told(flow: str, source: str, overrides: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Notify when the block fails in a new way, and when it next ends well."""
    notifier = FailureNotifier(flow, source, overrides)
    try:
        yield
    except Exception as error:
        if not (isinstance(error, PrefectDown) and error.is_told):
            notifier.failed(error)
        raise
    notifier.ended_well()
