import subprocess
import sys

import pytest

from hybridload.runtime.workers import ONE_THREAD

SCRIPT = """
import os, threading
from hybridload.runtime.children import can_fork
from hybridload.runtime.workers import Worker, WorkerLost

held = open("held", "w")
first, second = Worker(), Worker()
assert can_fork()
first.fork()
second.fork()
command = lambda _=None: open("/proc/self/cmdline").read()
assert second.call(command, None) == command(), "it is a copy"
links = second.call(lambda fd: [os.path.realpath(f"{fd}/{n}") for n in os.listdir(fd)], "/proc/self/fd")
assert not any(link.endswith("held") for link in links)
try:
    first.call(os._exit, 7)
except WorkerLost as error:
    print(error)
print(first.call(lambda six: six * 7, 6), first.call(command, None) == command())
threading.Thread(target=threading.Event().wait, daemon=True).start()
print(can_fork())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")
def test_when_a_worker_is_forked_then_it_holds_no_file_of_ours_and_a_new_one_replaces_it(
    tmp_path, monkeypatch
):
    for name, value in ONE_THREAD.items():
        monkeypatch.setenv(name, value)
    # This returns only once both workers, which share its standard error, have followed their parent.
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("its worker process died (exit code 7)\n42 False\nFalse\n", "")
