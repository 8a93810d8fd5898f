import hashlib
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

from hybridload.cli.main import main
from hybridload.files import download, read_data

FILES = {
    "rte/load_1996.xls": b"load",
    "synop/synop.199601.csv.gz": b"old",
    "synop/synop.199701.csv.gz": b"new",
}


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback server of FILES. `faults` are answered first; `asked` records the requests."""
    sums = tmp_path / "sums"
    sums.write_text("".join(f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in FILES.items()))
    monkeypatch.setattr(download, "CHECKSUMS", sums)
    monkeypatch.setattr(download, "PAUSES", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            fault, body = server.faults.pop(0) if server.faults else None, FILES[self.path[1:]]
            self.send_response(fault if isinstance(fault, int) else 200)
            self.send_header("Content-Length", str(len(body) + (fault == "cut")))
            self.end_headers()
            self.wfile.write(body.upper() if fault == "altered" else body)

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.faults, server.out = [], [], tmp_path / "france"
        address = f"http://127.0.0.1:{server.server_port}"
        words = ["data", "download", "france", "--out", str(server.out), "--mirror", address]
        server.download = lambda *more: main([*words, *more])
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_when_the_server_falters_then_the_download_retries(mirror):
    mirror.faults = [503, "cut", "altered"]
    assert mirror.download() == 0
    assert {name: (mirror.out / name).read_bytes() for name in FILES} == FILES


def test_when_files_are_already_there_then_only_the_others_are_fetched(mirror):
    assert mirror.download("--years", "1996", "1996") == 0
    (mirror.out / "rte/load_1996.xls").write_bytes(b"lo")
    mirror.asked.clear()
    assert mirror.download() == 0
    assert mirror.asked == ["/rte/load_1996.xls", "/synop/synop.199701.csv.gz"]


@pytest.mark.parametrize(("fault", "code", "cause"), [("altered", 2, "wrong checksum"), (404, 1, "404")])
def test_when_a_file_cannot_be_had_then_nothing_bad_is_saved(mirror, capsys, fault, code, cause):
    mirror.faults = [fault] * 4
    assert mirror.download() == code
    assert cause in capsys.readouterr().err
    assert [path.name for path in mirror.out.rglob("*")] == ["SHA256SUMS"]


def test_when_no_mirror_is_given_then_each_pinned_file_has_a_public_address():
    names = list(download.read_sums(download.CHECKSUMS))
    assert len(names) == 14 * 13
    assert download.address(names[0]).endswith("/consommation/1996/Historique_consommation_INST_1996.xls")
    assert download.address(names[-1]).endswith("/data/synop.200912.csv.gz")


@pytest.fixture
def export(tmp_path):
    """Ten days in kW, in UTC, with one zero and a gap."""
    times = pd.date_range("2024-05-13", periods=240, freq="h")
    load = pd.Series(np.round(5e5 + 1e5 * np.sin(np.arange(240) * np.pi / 12 + 1)), times, name="Demand (kW)")
    load.iloc[150] = 0
    load.drop(times[200:203]).rename_axis("Time (UTC)").to_csv(tmp_path / "export.csv")
    return tmp_path / "export.csv"


def test_when_files_are_imported_then_the_tidy_file_and_the_inferences_come_out(export, capsys):
    weather, out = export.with_name("weather.csv"), export.with_name("grid.parquet")
    weather.write_text("time,temp_F\n2024-05-13T00:00Z,50\n2024-05-13T02:00Z,68\n")
    words = ["--weather", str(weather), "--timezone", "Europe/Madrid", "--out", str(out)]
    assert main(["data", "import", str(export), *words]) == 0
    second = read_data(out).iloc[1]
    assert (str(second["time"]), second["temperature"]) == ("2024-05-13 03:00:00+02:00", 15)
    assert second["load"] == pytest.approx(500 + 100 * np.sin(np.pi / 12 + 1), abs=0.001)
    assert "converted from kW" in capsys.readouterr().out


def test_when_the_output_is_an_input_then_it_is_left_alone(export, capsys):
    before = export.read_bytes()
    assert main(["data", "import", str(export), "--out", str(export)]) == 2
    assert "overwrite" in capsys.readouterr().err
    assert export.read_bytes() == before


def test_when_data_is_checked_then_its_faults_are_listed(export, capsys):
    assert main(["data", "check", str(export)]) == 0
    printed = capsys.readouterr().out
    for expected in ("step 60 min", "zone: UTC", "zero, 1 interval", "gap, 3 intervals", "2024-05-21 08:00"):
        assert expected in printed


def test_when_the_path_does_not_exist_then_the_exit_code_is_2(tmp_path, capsys):
    assert main(["data", "check", str(tmp_path / "none.csv")]) == 2
    assert "none.csv does not exist" in capsys.readouterr().err


def test_when_a_page_is_asked_for_then_it_plots_what_was_read_and_escapes_names(tmp_path):
    times = pd.date_range("2024-05-13", periods=72, freq="h")
    table = pd.DataFrame({"time": times, "<i>demand": 100 + times.hour, "temperature": times.hour})
    table.to_csv(tmp_path / "x.csv", index=False)
    assert main(["data", "check", str(tmp_path / "x.csv"), "--page", str(tmp_path / "x.html")]) == 0
    text = (tmp_path / "x.html").read_text("utf-8")
    figures = [json.loads(spec) for spec in re.findall(r'class="figure">(\{.*?)</script>', text)]
    assert [figure["y"] for figure in figures] == ["load (MW)"] * 3 + ["temperature (°C)"] * 2
    assert figures[1]["traces"][0]["y"] == list(range(100, 124))
    assert "&lt;i&gt;demand&#39; states no unit" in text
    assert main(["data", "check", str(tmp_path / "x.csv"), "--page", str(tmp_path / "x.csv")]) == 2
