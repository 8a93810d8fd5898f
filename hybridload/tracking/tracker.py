"""Log backtests to MLflow, find them there, and read them back."""

import getpass
import hashlib
import json
import os
import platform
import re
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hybridload.errors import InputError
from hybridload.runs.folders import RUN_FILES
from hybridload.runs.run import Run, load_run
from hybridload.tracking.artifacts import Artifacts
from hybridload.tracking.connection import StoreConnection
from hybridload.tracking.run_contents import (
    IDENTITY_TAG,
    MAX_NAME_LENGTH,
    MetricPoint,
    RunContent,
    backtest_content,
    identity,
    model_contents,
)
from hybridload.tracking.saved_views import saved_views

DESCRIPTION_TAG = "mlflow.note.content"
PARENT_TAG = "mlflow.parentRunId"
_WRITER_TAG = "mlflow.hybridload.writer"  # the prefix keeps it out of the UI's columns
_ABANDONED_AFTER_MS = 3_600_000  # an hour: far longer than logging a backtest takes
_MAX_TEXT = 5000  # within MLflow's limit on a tag or a parameter
_MAX_TITLE = 400  # within its limit on the name of an experiment or a dataset
_RUN_ID = re.compile(r"[0-9a-f]{32}")
_ARTIFACTS = [name for name in RUN_FILES if not name.endswith(".log")]
_TABLES = [name for name in RUN_FILES if name.endswith((".json", ".parquet"))]


class Tracker:
    """An open MLflow store. Opening takes seconds."""

    def __init__(self) -> None:
        self.store = StoreConnection()
        self.client = self.store.open()
        self.artifacts = Artifacts(self.client, self.store.artifact_root)
        # A registry that refuses must cost no run. The next opening tries again.
        with self.store.failing_clearly("open"), self.store.lock, suppress(Exception):
            self.artifacts.register_moved_models()
        self._writer = hashlib.sha256(f"{platform.node()} {self.store.folder}".encode()).hexdigest()[:16]

    def log_run(self, run: Run, folder: Path) -> str:
        """Log a backtest, with the files that it wrote in `folder`. Returns the parent run's id."""
        parent = backtest_content(run)
        children = model_contents(run)
        leaderboard = folder / "leaderboard.md"
        if leaderboard.is_file():
            parent.tags[DESCRIPTION_TAG] = leaderboard.read_text(encoding="utf-8")
        with self.store.failing_clearly("log to"), self.store.lock:
            self.close_abandoned()
            experiment_id = self._experiment_id(run.description.name)
            with self._writing(experiment_id, parent, run) as parent_id:
                self.log_files(parent_id, folder, _ARTIFACTS)
                # The UI lists the newest first, so this shows the models in their own order.
                for child in reversed(children):
                    child.tags[PARENT_TAG] = parent_id
                    with self._writing(experiment_id, child, run):
                        pass
            # MLflow has no public call for views, so a later one may refuse these tags. So may a shared
            # server, to all but the experiment's owner. The runs are whole without them.
            with suppress(Exception):
                for key, view in saved_views(parent_id, children, _now()).items():
                    self.client.set_experiment_tag(experiment_id, key, view)
        return parent_id

    def find_logged(self, run: Run) -> str | None:
        """The id under which this store already holds the backtest, if it does."""
        run_id = str(run.description.mlflow_run_id)
        if _RUN_ID.fullmatch(run_id):
            with self.store.failing_clearly("search"):
                if self.search(f"attributes.status = 'FINISHED' AND attributes.run_id = '{run_id}'"):
                    return run_id
        return self.latest(IDENTITY_TAG, identity(run))

    def log_files(self, run_id: str, folder: Path, names: Iterable[str]) -> None:
        """Add those of the named files that `folder` has. A user may keep other things there."""
        with self.store.failing_clearly("log to"):
            for path in (folder / name for name in names):
                if path.is_file():
                    self.artifacts.add_file(run_id, path)

    def log_points(
        self, run_id: str, points: list[MetricPoint], params: Mapping[str, str] | None = None
    ) -> None:
        """Log metrics and parameters in one call, which MLflow cuts into as few batches as it can."""
        from mlflow.entities import Metric, Param

        now = _now()
        metrics = []
        for point in _last_steps_first(points):
            timestamp = now if point.timestamp is None else point.timestamp
            metrics.append(Metric(point.key, float(point.value), timestamp, int(point.step)))
        texts = [Param(key, value[:_MAX_TEXT]) for key, value in (params or {}).items()]
        self.client.log_batch(run_id, metrics, texts, synchronous=True)

    def close_abandoned(self) -> None:
        """Mark as killed the runs whose process died while it was logging them."""
        with self.store.failing_clearly("log to"), self.store.lock:
            # This home's writers hold the lock, so their open runs are dead. Others' are judged by age.
            for found in self.search(f"attributes.status = 'RUNNING' AND tags.`{_WRITER_TAG}` LIKE '%'"):
                ours = self.store.embedded or found.data.tags[_WRITER_TAG] == self._writer
                if ours:
                    self.client.set_terminated(found.info.run_id, "KILLED")
                elif _now() - found.info.start_time > _ABANDONED_AFTER_MS:
                    with suppress(Exception):  # a shared server may not let us touch another user's run
                        self.client.set_terminated(found.info.run_id, "KILLED")

    def latest(self, tag: str, value: str) -> str | None:
        """The id of the newest finished run that has this tag."""
        with self.store.failing_clearly("search"):
            found = self.search(f"attributes.status = 'FINISHED' AND tags.`{tag}` = '{value}'", limit=1)
        return found[0].info.run_id if found else None

    def annotate(
        self,
        run_id: str,
        tags: Mapping[str, str],
        description: str = "",
        tags_by_model: Mapping[str, Mapping[str, str]] | None = None,
        models_description: str = "",
        name_prefix: str = "",
    ) -> None:
        """Tag a logged backtest and its models, and put `description` before the one that it has.

        `name_prefix` goes before the name of each run that gets the tag `checks`, since the UI's table shows
        only names at first.
        """
        from mlflow.entities import RunTag

        def set_tags(target: Any, tags: Mapping[str, str]) -> None:
            shortened = [RunTag(key, value[:_MAX_TEXT]) for key, value in tags.items()]
            self.client.log_batch(target.info.run_id, tags=shortened)
            if name_prefix and "checks" in tags:
                name = name_prefix + target.info.run_name
                self.client.update_run(target.info.run_id, name=name[:MAX_NAME_LENGTH])

        with self.store.failing_clearly("log to"), self.store.lock:
            for child in self.search(f"tags.`{PARENT_TAG}` = '{run_id}'"):
                own_tags = (tags_by_model or {}).get(child.info.run_name, {})
                set_tags(child, {DESCRIPTION_TAG: models_description, **own_tags})
            parent = self.client.get_run(run_id)
            earlier = parent.data.tags.get(DESCRIPTION_TAG, "")
            set_tags(parent, {**tags, DESCRIPTION_TAG: f"{description}\n\n{earlier}"})

    def fetch(self, run_id: str, summaries: bool = False) -> Run:
        """The backtest with this id, or the one that holds the model with this id.

        With `summaries`, only its `info`, `daily` and `metrics` are wanted.
        """
        from mlflow.exceptions import MlflowException

        with self.store.failing_clearly("read from"), tempfile.TemporaryDirectory() as scratch:
            try:
                run_id = self.client.get_run(run_id).data.tags.get(PARENT_TAG, run_id)
            except MlflowException as error:
                if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                    raise
                raise InputError(f"MLflow at {self.store.address} has no run {run_id}.") from None
            names = self.artifacts.names(run_id)
            if "run.json" not in names:
                raise InputError(f"MLflow run {run_id} is not a finished backtest: it has no run.json.")
            for name in names.intersection(_TABLES):
                self.artifacts.download(run_id, name, Path(scratch))
            run = load_run(Path(scratch))
            _ = run.daily if summaries else run.forecasts  # read while the files are there
        run.update_description(mlflow_run_id=run_id)
        return run

    def search(self, condition: str, limit: int = 1000) -> list:
        """MLflow's runs in hybridload's experiments, newest first."""
        ours = self.client.search_experiments(filter_string="tags.`hybridload` = 'true'")
        ids = [experiment.experiment_id for experiment in ours]
        return self.client.search_runs(ids, condition, max_results=limit) if ids else []

    def _experiment_id(self, name: str) -> str:
        """The id of the experiment to log to: `name`, or else `name 2`, `name 3` and so on.

        An experiment keeps its name when it is deleted. One that keeps its files in another home is passed
        over too, as its new runs' files would go there.
        """
        name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or name.strip()[:_MAX_TITLE] or "backtest"
        experiment = self._find_or_create_experiment(name)
        number = 1
        while experiment.lifecycle_stage != "active" or self.artifacts.is_in_another_home(
            experiment.artifact_location
        ):
            number += 1
            experiment = self._find_or_create_experiment(f"{name} {number}")
        if "hybridload" not in experiment.tags:
            self.client.set_experiment_tag(experiment.experiment_id, "hybridload", "true")
        return experiment.experiment_id

    def _find_or_create_experiment(self, name: str) -> Any:
        from mlflow.exceptions import MlflowException

        if experiment := self.client.get_experiment_by_name(name):
            return experiment
        # Without a kind, the UI opens on its pages for language models.
        tags = {"hybridload": "true", "mlflow.experimentKind": "custom_model_development"}
        try:
            self.client.create_experiment(name, self.artifacts.location_for_new_experiment(), tags)
        except MlflowException:
            if self.client.get_experiment_by_name(name) is None:  # else another machine has just made it
                raise
        return self.client.get_experiment_by_name(name)

    @contextmanager
    def _writing(self, experiment_id: str, content: RunContent, run: Run) -> Iterator[str]:
        """Create an MLflow run with `content`, and close it however the block ends."""
        from mlflow.entities import Dataset, DatasetInput, InputTag

        tags = {key: value[:_MAX_TEXT] for key, value in content.tags.items()}
        tags |= {_WRITER_TAG: self._writer, "mlflow.source.name": "hybridload", "mlflow.source.type": "LOCAL"}
        with suppress(OSError, KeyError):  # a container's user may have no name
            tags["mlflow.user"] = getpass.getuser()
        data = run.description.data
        source = json.dumps({"uri": run.description.settings.data or data.name})
        profile = json.dumps(data.to_dict(("first", "last", "step_minutes", "columns")))
        described = Dataset(data.name[:_MAX_TITLE], data.fingerprint, "local", source, profile=profile)
        dataset = DatasetInput(described, [InputTag("mlflow.data.context", "eval")])
        name = content.name[:MAX_NAME_LENGTH]
        run_id = self.client.create_run(experiment_id, tags=tags, run_name=name).info.run_id
        try:
            self.log_points(run_id, content.points, content.params)
            self.client.log_inputs(run_id, [dataset])
            yield run_id
        except BaseException as error:
            with suppress(Exception):  # if the store is gone, the next run closes this one
                self.client.set_terminated(run_id, "FAILED" if isinstance(error, Exception) else "KILLED")
            raise
        self.client.set_terminated(run_id, content.status)


def fetch_run(id_or_folder: str) -> Run:
    """A finished backtest, from its folder or from its MLflow run id."""
    folder = Path(id_or_folder).expanduser()
    if folder.is_dir():
        return load_run(folder)
    if not _RUN_ID.fullmatch(id_or_folder):
        raise InputError(f"{id_or_folder} is neither a run folder nor an MLflow run id (32 hex digits).")
    return Tracker().fetch(id_or_folder)


def _last_steps_first(points: list[MetricPoint]) -> list[MetricPoint]:
    """MLflow keeps a copy of each metric's last step, and would rewrite it for every step that follows."""
    last: dict[str, int] = {}
    for point in points:
        last[point.key] = max(point.step, last.get(point.key, point.step))
    return sorted(points, key=lambda point: point.step != last[point.key])


def _now() -> int:
    return int(time.time() * 1000)
