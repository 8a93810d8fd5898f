"""A web service and an S3 server on loopback, and a search for secrets."""

import json
import logging
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, quote, urlsplit

import pandas as pd

PASSWORD = "pa/ss@w0rd #7%x"  # with marks that an address must escape
API_KEY = "k3y-of-the-weather-service"
S3_SECRET = "made-up-secret-of-the-bucket"


class WebService:
    """`answer(path, options)` gives a body, or a status, a body and headers. `requests` lists what came."""

    def __init__(self, url):
        self.url = url
        self.answer = None
        self.requests = []


@contextmanager
def web_service():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            options = dict(parse_qsl(address.query))
            content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            service.requests.append((self.command, address.path, options, content))
            answer = service.answer(address.path, options)
            status, body, headers = answer if isinstance(answer, tuple) else (200, answer, {})
            body = body if isinstance(body, bytes) else json.dumps(body).encode()
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_PUT = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        service = WebService(f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield service
        server.shutdown()


def open_meteo(weather, offset_hours=0, **place):
    """A reply in Open-Meteo's layout, of a table whose `time` is in UTC."""
    shifted = weather["time"].dt.tz_localize(None) + pd.Timedelta(hours=offset_hours)
    return {
        "latitude": 48.86,
        "longitude": 2.34,
        "generationtime_ms": 0.05,
        "utc_offset_seconds": 3600 * offset_hours,
        "timezone": "Europe/Paris" if offset_hours else "GMT",
        "hourly_units": {"time": "iso8601", "temperature_2m": "°F"},
        "hourly": {
            "time": shifted.dt.strftime("%Y-%m-%dT%H:%M").tolist(),
            "temperature_2m": (weather["temperature"] * 1.8 + 32).tolist(),
        },
        **place,
    }


class S3Server:
    """moto's, which keeps its objects while stopped. With `environment`, a client looks nowhere else."""

    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.environment = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self._port}",
            "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{self._port}",
            "AWS_ACCESS_KEY_ID": "made-up-key",
            "AWS_SECRET_ACCESS_KEY": S3_SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": str(folder / "none"),
            "AWS_SHARED_CREDENTIALS_FILE": str(folder / "none"),
        }

    def start(self):
        from moto.server import ThreadedMotoServer

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._server = ThreadedMotoServer("127.0.0.1", self._port, verbose=False)
        self._server.start()

    def stop(self):
        self._server.stop()

    def connect(self):
        """Call it once `environment` is set."""
        import boto3

        self.client = boto3.Session().client("s3", endpoint_url=self.environment["AWS_ENDPOINT_URL"])

    def objects(self, bucket):
        """The bucket's content, by name."""
        names = [each["Key"] for each in self.client.list_objects_v2(Bucket=bucket).get("Contents", ())]
        return {name: self.client.get_object(Bucket=bucket, Key=name)["Body"].read() for name in names}


def holds_secret(content, secrets=(PASSWORD, API_KEY, S3_SECRET)):
    content = content.encode() if isinstance(content, str) else content
    return any(form.encode() in content for secret in secrets for form in (secret, quote(secret, safe="")))


def files_with_secrets(folder):
    return [path for path in folder.rglob("*") if path.is_file() and holds_secret(path.read_bytes())]
