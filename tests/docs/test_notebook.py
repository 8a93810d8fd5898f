"""examples/notebook.ipynb, in a real kernel."""

from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[2] / "examples" / "notebook.ipynb"


def test_when_the_notebook_is_run_then_it_shows_a_verdict_a_day_a_forecast_and_an_update(
    tmp_path, monkeypatch
):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))  # so the kernel is this Python's
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "store it without outputs"

    kernel = AsyncKernelManager(ip="127.0.0.1")
    NotebookClient(notebook, km=kernel).execute(cwd=str(tmp_path), cleanup_kc=True)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output["data"] for output in outputs if "data" in output]
    _, run, day, tomorrow, update = shown

    assert "Simulated" in run["text/html"]
    assert "vendor (incumbent)" in run["text/html"]
    assert "<h4>" in run["text/html"]
    lines = {line["name"] for line in day["application/vnd.plotly.v1+json"]["data"]}
    assert lines == {"adaptive", "adaptive, 90% band", "adaptive, updated at 12:00", "vendor", "actual load"}
    assert "2009-12-15 00:00" in tomorrow["text/plain"]
    assert "2009-12-15 12:00" in update["text/plain"].splitlines()[1]
    assert "NaN" not in tomorrow["text/plain"] + update["text/plain"]
