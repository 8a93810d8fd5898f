"""Release 0.1.0, unpacked from the history, and what its own code stores."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

RELEASE = "9501bea"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The folder of the release's source."""
    try:
        command = ["git", "archive", RELEASE]
        archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and commit {RELEASE} in the history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="session")
def ask_release(release):
    """Runs a function of `with_release.py` on the release's code, and returns its answer."""

    def ask(question, folder):
        env = os.environ | {"PYTHONPATH": str(release), "HYBRIDLOAD_HOME": str(folder / "home")}
        script = Path(__file__).with_name("with_release.py")
        command = [sys.executable, "-P", script, question, release]
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads((folder / "answer.json").read_text())

    return ask
