import sys

import pytest

from benchmarks.measure import measure

CHILD = "import time; held = b'x' * 200_000_000; time.sleep(1); print('done')"


def test_when_a_command_starts_a_child_then_its_memory_counts():
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {CHILD!r}])"
    usage = measure([sys.executable, "-c", parent])
    assert 2e8 < usage.resident < 3e8
    assert usage.output == "done\n"


def test_when_a_command_fails_then_it_gives_no_figure():
    with pytest.raises(ChildProcessError, match="exited with 1:\nbroken"):
        measure([sys.executable, "-c", "raise SystemExit('broken')"])
