"""Start real servers and commands, and wait for what they do."""

import email.policy
import json
import os
import re
import select
import socket
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from socketserver import BaseRequestHandler, StreamRequestHandler, TCPServer, ThreadingTCPServer

import httpx
import psutil

from tests.homes import MLFLOW, with_stores

REFUSED = "/refuse"  # the paths at which `webhook` takes nothing


def eventually(find, seconds=300):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if found := find():
                return found
        time.sleep(0.5)
    raise AssertionError("it never happened")


def post(url, **body):
    def answer():
        reply = httpx.post(url, json=body, trust_env=False, verify=False, timeout=60)  # plain HTTP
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
def mlflow_ui(folder):
    """The address of an MLflow server with a home of its own. A plain one would call the Docker daemon."""
    command, log = [sys.executable, "-P", "-m", "hybridload", "ui", "--port", "0"], folder / "ui.log"
    with running(command, log, HYBRIDLOAD_HOME=with_stores(folder / "server", MLFLOW)) as ui:
        yield printed(ui, log, r"MLflow: (http://[\d.:]+)")


@contextmanager
def mail_server():
    """A loopback port that speaks just enough SMTP, and the list of the messages that it took."""
    received = []

    class Handler(StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    text = b"".join(iter(self.rfile.readline, b".\r\n"))
                    received.append(email.message_from_bytes(text, policy=email.policy.default))
                self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")

    with TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server.server_address[1], received
        server.shutdown()


@contextmanager
def webhook():
    """A loopback server's address, and the list of the JSON bodies posted to it, each with its `path`.

    It refuses the paths under `REFUSED`, and whatever is not a POST.
    """
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            refused = self.path.startswith(REFUSED)
            received.extend([] if refused else [body | {"path": self.path}])
            self.send_response(403 if refused else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", received
        server.shutdown()


class Relay:
    """A loopback port that passes connections on to `port`, except while it `is_cut`."""

    def __init__(self, port):
        self.is_cut = False
        self._passed = []
        relay = self

        class Handler(BaseRequestHandler):
            def handle(self):
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as server:
                    other_end = {self.request: server, server: self.request}
                    while not relay.is_cut:
                        for end in select.select(other_end, [], [], 0.1)[0]:
                            if not (data := end.recv(65536)):
                                return
                            relay._passed.append(data)
                            other_end[end].sendall(data)

        self._server = ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()

    def has_passed(self, text):
        return any(text in data for data in self._passed)

    def close(self):
        self.is_cut = True
        self._server.shutdown()
        self._server.server_close()
