"""Start real servers and commands, and wait for what they do."""

import json
import os
import re
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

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


@contextmanager
def webhook():
    """A loopback server's address, and the list of the JSON bodies posted to it. It refuses /refuse."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            refused = self.path.startswith("/refuse")
            received.extend([] if refused else [body])
            self.send_response(403 if refused else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", received
        server.shutdown()
