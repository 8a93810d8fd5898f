"""A small experiment with a model that misbehaves on demand, and ways to run it."""

import json
import subprocess
import sys
import time

import pandas as pd
import psutil
import yaml

from hybridload.backtest.plan import make_plan
from hybridload.config import load_experiment
from tests.plans import run_plan

MODEL = '''
import os, pathlib, time

class Moody:
    """Repeats yesterday. On 20 December it does what a file in `signals` tells it to."""

    def __init__(self, signals):
        self.signals = pathlib.Path(signals)

    def fit(self, view):
        pass

    def predict(self, view):
        if str(view.calendar.days[view.target]) == "2009-12-20":
            if (self.signals / "raise").exists():
                raise ZeroDivisionError("on purpose")
            if (self.signals / "edit").exists():
                pathlib.Path(__file__).write_text(pathlib.Path(__file__).read_text() + "# edited")
            if (self.signals / "die").exists():
                os._exit(7)
            if (self.signals / "die once").exists():
                (self.signals / "die once").unlink()
                os.kill(os.getpid(), 9)
            while (self.signals / "hang").exists():
                (self.signals / "hanging").touch()
                time.sleep(0.05)
        return view.load[view.target - 1]
'''
BLOCKS = 6  # two models, three stretches of days


class Trial:
    def __init__(self, folder, module):
        self.folder, self.file, self.out = folder, folder / "trial.yaml", folder / "out"
        self.model = folder / f"{module}.py"
        self.model.write_text(MODEL)
        settings = {
            "simulation": {"first_year": 2009, "step_minutes": 60},
            "start": "2009-11-01",
            "models": ["naive", "Moody"],
            "custom": {"Moody": {"use": f"{module}.py:Moody", "params": {"signals": str(folder)}}},
        }
        self.file.write_text(yaml.safe_dump(settings))

    def words(self, *more, out=None, workers=1):
        where = [] if "--cluster" in more else ["--workers", workers]
        return list(map(str, ["backtest", self.file, "--out", out or self.out, *where, *more]))

    def start(self, *more, **options):
        command = [sys.executable, "-m", "hybridload", *self.words(*more, **options)]
        return psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def signal(self, name):
        (self.folder / name).touch()

    def info(self):
        return json.loads((self.out / "run.json").read_text())

    def assert_right(self, out=None, **overrides):
        """The saved forecasts are those of a plain loop in this process."""
        experiment = load_experiment(self.file, overrides)
        alone = [experiment.model_copy(update={"series": (name,)}) for name in experiment.series or ()]
        tables = [run_plan(make_plan(each)).forecasts for each in alone or [experiment]]
        expected = pd.concat(tables, ignore_index=True)
        found = pd.read_parquet((out or self.out) / "forecasts.parquet")
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
