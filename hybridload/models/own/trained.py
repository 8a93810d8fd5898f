"""Models that were trained elsewhere, which `use` names by an address and not by their code."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from hybridload.config.custom import CHRONOS_PREFIX, LOGGED_PREFIX, CustomModel
from hybridload.models.own import chronos, logged
from hybridload.models.own.tables import Forecaster


@dataclass(frozen=True)
class TrainedKind:
    prefix: str  # of its addresses
    libraries: tuple[str, ...]  # whose versions its forecasts depend on
    pinned: Callable[[CustomModel], CustomModel]  # the settings with an address that cannot move
    folder_of: Callable[[CustomModel], Path]  # where its files are
    forecaster: Callable[[CustomModel], Forecaster]


LOGGED = TrainedKind(LOGGED_PREFIX, logged.LIBRARIES, logged.pinned, logged.folder_of, logged.LoggedModel)
CHRONOS = TrainedKind(CHRONOS_PREFIX, chronos.LIBRARIES, chronos.pinned, chronos.folder_of, chronos.Chronos)


def kind_of(settings: CustomModel) -> TrainedKind | None:
    """None where `use` names code."""
    use = settings.use if isinstance(settings.use, str) else ""
    return next((kind for kind in (LOGGED, CHRONOS) if use.startswith(kind.prefix)), None)


def files(kind: TrainedKind, settings: CustomModel) -> dict[str, Path]:
    """The model's files, by their paths from the folder above theirs."""
    folder = kind.folder_of(settings)
    paths = sorted(path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder.parent).as_posix(): path for path in paths}


def fingerprint(kind: TrainedKind, settings: CustomModel) -> str:
    """A digest of the model's files, its settings and its libraries. Its address does not count."""
    digest = hashlib.sha256(settings.model_dump_json(exclude={"use", "folder", "watch", "knows"}).encode())
    for path in files(kind, settings).values():
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    for name in kind.libraries:
        digest.update(f"{name}=={metadata.version(name)}".encode())
    return digest.hexdigest()
