"""Start real servers and commands, and wait for what they do."""

import os
import re
import time
from contextlib import contextmanager, suppress

import httpx
import psutil


def eventually(find, seconds=300):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if found := find():
                return found
        time.sleep(0.3)
    raise AssertionError("it never happened")


def post(url, **body):
    def answer():
        reply = httpx.post(url, json=body, trust_env=False, timeout=60)
        return reply.status_code != 503 and reply  # Prefect asks for a retry while SQLite is busy

    return eventually(answer).raise_for_status().json()


@contextmanager
def running(command, log, **env):
    """A process in its log's folder. Whatever it leaves is ended with it."""
    with log.open("w") as output:
        process = psutil.Popen(
            command,
            cwd=log.parent,
            env=os.environ | env,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for each in (*process.children(recursive=True), process):
                with suppress(psutil.NoSuchProcess):
                    each.kill()
        process.wait()


def printed(process, log, pattern):
    def find():
        assert process.poll() is None, log.read_text()
        return re.search(pattern, log.read_text())

    return eventually(find)[1]
