"""Open a benchmark's history, and bring into it what earlier releases kept elsewhere.

Each step can be repeated, so a run that is cut short here loses nothing.
"""

import json
import shutil
from contextlib import suppress
from pathlib import Path

from hybridload.config import Experiment
from hybridload.errors import InputError
from hybridload.monitoring.benchmark_id import Config, benchmark_id, with_links_resolved
from hybridload.monitoring.history import History, history_folder
from hybridload.monitoring.recorded_night import read_night
from hybridload.runs.run import load_run
from hybridload.storage import atomic, home, slug


def open_history(experiment: Experiment, tonights_folder: Path | None = None) -> History:
    """Until it has a night of its own, it takes in older histories, or else the experiment's run folders."""
    history = History(history_folder(experiment))
    if any(night.format_version > 1 and not night.adopted for night in history.nights):
        return history
    config = experiment.model_dump(mode="json")
    _take_in_format_1(history, config)
    history = History(history.folder)
    if all(night.adopted for night in history.nights):
        _adopt_run_folders(history, config, tonights_folder)
    return history


def _take_in_format_1(history: History, config: Config) -> None:
    """Format 1 had a history for each file that a link led to, and kept what was notified in the home."""
    older = _format_1_histories(history.folder.parent, config)
    for other in older:
        if other.folder == history.folder:
            continue
        history.backtest.add_totals(other.backtest.totals)
        history.issued.add_totals(other.issued.totals)
        for path in sorted(other.folder.glob("nights/*.json")):
            _copy(path, history.folder / "nights" / path.name)
        with suppress(OSError):  # nothing renews that page now, so it would go on saying that all is well
            other.page_path.unlink()
    for other in sorted(older, key=lambda other: other.nights[-1].created, reverse=True):
        _copy(home() / "notices" / f"flags-{other.folder.name}.json", history.notified_path)


def _format_1_histories(parent: Path, config: Config) -> list[History]:
    """Those of this benchmark, oldest first."""
    found = []
    for folder in sorted(parent.glob(f"{slug(config['name'])}-*")):
        with suppress(InputError):  # another benchmark's damaged history must not stop this one
            paths = sorted(folder.glob("nights/*.json"))
            if not paths:
                continue
            latest = read_night(paths[-1])
            is_ours = benchmark_id(latest.config) == benchmark_id(config)
            is_of_todays_file = folder.name == benchmark_id(with_links_resolved(config))
            if latest.format_version == 1 and (is_ours or is_of_todays_file):
                found.append(History(folder))
    return sorted(found, key=lambda history: history.nights[0].created)


def _copy(source: Path, target: Path) -> None:
    """The first source that exists for a target is the one that it keeps."""
    if source.is_file() and not target.exists():
        with atomic(target) as path:
            shutil.copyfile(source, path)


def _adopt_run_folders(history: History, config: Config, tonights_folder: Path | None) -> None:
    known = {night.folder for night in history.nights}
    for path in sorted(history.folder.parents[1].glob("*/run.json")):
        folder = path.parent
        with suppress(InputError, OSError, ValueError, KeyError, TypeError):  # not ours, or not whole
            if str(folder.absolute()) in known or (tonights_folder and folder.samefile(tonights_folder)):
                continue
            other = json.loads(path.read_text(encoding="utf-8"))["config"]
            if benchmark_id(other) == benchmark_id(config):
                history.adopt(load_run(folder), folder)
