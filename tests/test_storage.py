import signal
import subprocess
import sys

import pytest

from hybridload.errors import HybridloadError
from hybridload.storage import atomic

KILLED_WRITER = """
import os, pathlib, sys
from hybridload.storage import atomic
with atomic(pathlib.Path(sys.argv[1])) as path:
    path.write_text("half")
    os.kill(os.getpid(), 9)
"""


def test_when_a_writer_is_killed_then_the_file_stands_and_the_next_writer_tidies_up(tmp_path):
    target = tmp_path / "a[1].txt"
    target.write_text("old")
    assert subprocess.run([sys.executable, "-c", KILLED_WRITER, target]).returncode == -signal.SIGKILL
    assert target.read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2
    with atomic(target) as path:
        path.write_text("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_when_two_write_one_file_then_both_finish(tmp_path):
    with atomic(tmp_path / "a") as slow:
        slow.write_text("slow")
        with atomic(tmp_path / "a") as quick:
            quick.write_text("quick")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["slow"]


def test_when_the_folder_is_a_file_then_the_error_names_the_path(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(HybridloadError, match=r"Cannot write .*file/a"), atomic(tmp_path / "file" / "a"):
        pass
