"""The command on terminals and pipes that are not the usual ones."""

import os
import subprocess
import sys
from importlib.metadata import version

import pytest

HYBRIDLOAD = (sys.executable, "-m", "hybridload")


def test_when_the_version_is_asked_for_then_it_is_the_installed_one():
    assert subprocess.check_output([*HYBRIDLOAD, "--version"], text=True).split() == [
        "hybridload",
        version("hybridload"),
    ]


def test_when_the_terminal_lacks_a_letter_then_it_is_escaped(tmp_path):
    env = os.environ | {"PYTHONIOENCODING": "cp1252", "HYBRIDLOAD_HOME": str(tmp_path / "Łódź")}
    output = subprocess.check_output([*HYBRIDLOAD, "cache"], env=env)
    assert r"\u0141ód\u017a" in output.decode("cp1252")


@pytest.mark.parametrize("words", [["--help"], ["cache"]])
def test_when_nobody_reads_the_output_then_the_command_ends_well(words):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        done = subprocess.run([*HYBRIDLOAD, *words], stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_when_on_a_terminal_then_progress_shows_before_any_heavy_import(tmp_path):
    screen, terminal = os.openpty()
    command = [sys.executable, "-X", "importtime", "-m", "hybridload", "backtest", "--data", "absent.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        shown = b""
        while b"error:" not in shown:
            shown += os.read(screen, 1 << 16)
    os.close(screen)
    assert shown.index(b"Reading the settings") < shown.index(b"pydantic") < shown.index(b"Loading the data")
