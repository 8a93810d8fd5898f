"""The files of MLflow's runs, also after the home that holds them was moved or copied.

MLflow records the absolute path of each experiment's, run's and model version's files, and has no call to
change it. So a run's files are looked for in this home first, and only then where MLflow says they are.
"""

import hashlib
import re
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlparse
from urllib.request import url2pathname

from hybridload.runtime.addresses import public

if TYPE_CHECKING:
    from mlflow import MlflowClient

_IN_A_HOME = re.compile(r"file:.*/mlflow/artifacts(?=/|$)")


def registered_models(client: "MlflowClient") -> list[Any]:
    """All of them: MLflow gives a hundred at a time."""
    page = client.search_registered_models()
    models = list(page)
    while page.token:
        page = client.search_registered_models(page_token=page.token)
        models += page
    return models


class Artifacts:
    """Reads and writes runs' files. `root` is this home's folder for them, or None if a server keeps them."""

    def __init__(self, client: "MlflowClient", root: Path | None) -> None:
        self.client = client
        self.root = root

    def location_for_new_experiment(self) -> str | None:
        """None leaves the choice to the server. A bare database would choose the working folder."""
        return self.root.as_uri() if self.root else None

    def is_in_another_home(self, uri: str) -> bool:
        """Whether `uri` is in another user's home, or where this one was before it was moved or copied."""
        found = _IN_A_HOME.match(uri)
        if self.root is None or found is None or found.group() == self.root.as_uri():
            return False
        return Path(url2pathname(urlparse(found.group()).path)).resolve() != self.root.resolve()

    def uri(self, run_id: str) -> str:
        """Where the run's files are today."""
        folder = self._folder_here(run_id)
        return folder.as_uri() if folder else self.client.get_run(run_id).info.artifact_uri

    def names(self, run_id: str, place: str = "") -> set[str]:
        """The names of what the run holds in its subfolder `place`."""
        if folder := self._folder_here(run_id):
            return {path.name for path in (folder / place).glob("*")}
        return {Path(found.path).name for found in self.client.list_artifacts(run_id, place or None)}

    def download(self, run_id: str, path: str, scratch: Path) -> Path:
        """A copy in the folder `scratch` of the run's file or subfolder `path`."""
        if folder := self._folder_here(run_id):
            if (folder / path).is_dir():
                return shutil.copytree(folder / path, scratch / Path(path).name)
            return Path(shutil.copy(folder / path, scratch))
        return Path(self.client.download_artifacts(run_id, path, str(scratch)))

    def add_file(self, run_id: str, path: Path) -> None:
        if folder := self._folder_here(run_id):
            shutil.copy(path, folder)
        else:
            self.client.log_artifact(run_id, str(path))

    def add_folder(self, run_id: str, source: Path, place: str) -> None:
        """Copy the content of `source` to the run's subfolder `place`."""
        if folder := self._folder_here(run_id):
            shutil.copytree(source, folder / place, dirs_exist_ok=True)
        else:
            self.client.log_artifacts(run_id, str(source), place)

    def register_moved_models(self) -> None:
        """After a move, register each model's latest and aliased versions again, at their new place.

        `mlflow.pyfunc.load_model` reads the recorded path. This is done once for each place of the home.
        """
        if self.root is None:
            return
        marker = self.root.parent / "location"
        place = f"{public(self.client.tracking_uri)} {self.root.as_uri()}"
        stamp = hashlib.sha256(place.encode()).hexdigest()
        if marker.is_file() and marker.read_text(encoding="utf-8") == stamp:
            return
        for version in self._versions_in_use():
            files = self.client.get_model_version_download_uri(version.name, version.version)
            if self.is_in_another_home(files) and self._folder_here(version.run_id):
                self._register_again(version, files)
        marker.write_text(stamp, encoding="utf-8")

    def _versions_in_use(self) -> list[Any]:
        """The versions that have an alias or are their model's latest, oldest first."""
        versions = []
        for model in registered_models(self.client):
            numbers = {str(number) for number in model.aliases.values()}
            numbers |= {str(version.version) for version in model.latest_versions}
            versions += [self.client.get_model_version(model.name, number) for number in numbers]
        return sorted(versions, key=lambda version: version.creation_timestamp)

    def _register_again(self, version: Any, files: str) -> None:
        source = _IN_A_HOME.sub(lambda _: str(self.location_for_new_experiment()), files)
        description = f"Version {version.version}, after its files moved. {version.description or ''}"
        again = self.client.create_model_version(
            version.name, source, version.run_id, version.tags, description=description.strip()
        )
        for alias in version.aliases:
            self.client.set_registered_model_alias(version.name, alias, again.version)

    def _folder_here(self, run_id: str | None) -> Path | None:
        """The folder of the run's files, if this home holds it."""
        if self.root is None or not run_id:
            return None
        folder = self.root / run_id / "artifacts"
        return folder if folder.is_dir() else None
