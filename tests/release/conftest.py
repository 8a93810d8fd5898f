"""The released commits, unpacked from git's history, so that tests can ask their own code."""

import io
import json
import os
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest


class Release:
    """A released commit's source, in `folder`."""

    def __init__(self, commit, folder):
        self.commit = commit
        self.folder = folder

    @contextmanager
    def asked(self, question, project):
        """Run a function of `with_release.py` on this code, in the folder `project`, and give its answer.

        The process, and any server that it started, lasts until the block ends.
        """
        env = os.environ | {"PYTHONPATH": str(self.folder), "HYBRIDLOAD_HOME": str(project / "home")}
        command = [sys.executable, "-P", Path(__file__).with_name("with_release.py"), self.commit, question]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, cwd=project, env=env, text=True, **pipes) as process:
            printed = []
            for line in process.stdout:
                if line == "answered\n":
                    break
                printed.append(line)
            else:
                pytest.fail(f"{self.commit} did not answer:\n{''.join(printed)}")
            try:
                yield json.loads((project / "answer.json").read_text())
            finally:
                process.communicate()


@pytest.fixture(scope="session")
def unpack(tmp_path_factory):
    """Gives the `Release` of a commit. A checkout that lacks the commit skips its tests, but fails in CI."""

    @cache
    def unpack(commit):
        try:
            command = ["git", "archive", commit]
            archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop(f"needs git, and commit {commit} in the history: try `git fetch --unshallow`")
        folder = tmp_path_factory.mktemp(commit)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        return Release(commit, folder)

    return unpack
