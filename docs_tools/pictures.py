"""Make the manual's pictures from a simulated grid: `python -m docs_tools.pictures`.

It needs Chromium and the extra `test`. It runs the real commands in a temporary folder with a home of its
own, and photographs their pages.
"""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from PIL import Image
from playwright.sync_api import Page, sync_playwright

import hybridload
from docs_tools.timeline import timeline_svg
from hybridload.cli.main import main
from hybridload.runtime.orchestrator import Orchestrator
from tests.homes import with_stores

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
WIDTH = 1180
FLAGGED = 3  # the exit code
# Our own pages have such a label, and MLflow's has none.
SIMULATED_LABEL = """
body::after { content: "Simulated data"; position: fixed; top: 52px; left: 400px; z-index: 9999;
  padding: 3px 10px; border-radius: 12px; background: #ffe7b0; color: #5c3d00; font-weight: 600; }
"""
EXPERIMENT = """
name: example
data: simulated.parquet
country: FR
weather: observed-day
models: [adaptive, EST, naive, vendor]
last_days: 56
incumbent: vendor
prices: {under: 80, over: 20, currency: EUR}
quantiles: {levels: [0.05, 0.25, 0.75, 0.95]}
custom:
  vendor: {file: vendor.csv, knows: "observed weather, and simulated errors"}
"""


def run_commands() -> None:
    """A backtest, a forecast, and two nights of a benchmark. Before the second, a thermometer fails."""
    grid = hybridload.simulate(2008, 2009, step_minutes=60)[["time", "load", "temperature"]]
    daily_error = np.random.default_rng(0).normal(0, 0.03, len(grid) // 24)
    vendor = pd.DataFrame({"time": grid["time"], "forecast": grid["load"] * (1 + daily_error.repeat(24))})
    vendor.to_csv("vendor.csv", index=False)
    grid[["time", "temperature"]].to_csv("weather.csv", index=False)
    Path("grid.yaml").write_text(EXPERIMENT, encoding="utf-8")

    with Orchestrator() as orchestrator:
        os.environ["PREFECT_API_URL"] = orchestrator.url()
        grid[grid["time"] < "2009-12-08"].to_parquet("simulated.parquet")
        _command("benchmark grid.yaml --out first")
        _command(
            "forecast grid.yaml --models adaptive --set incumbent=null --weather weather.csv --out day.csv"
        )
        with _mlflow_ui() as url, _browser() as page:
            _photograph_mlflow(page, url)
        _command("backtest best --data simulated.parquet --models ensemble,H2 --start 2009-11-10 --out plain")
        grid.loc[grid["time"] >= "2009-12-09", "temperature"] += 12
        grid[grid["time"] < "2009-12-12"].to_parquet("simulated.parquet")
        _command("benchmark grid.yaml --set incumbent=null", FLAGGED)


def photograph_pages() -> None:
    (history,) = Path("runs").rglob("history.html")
    with _browser() as page:
        _photograph(page, Path("first/report.html"), ".decision", "verdict")
        _photograph(page, Path("plain/report.html"), "table", "report")
        _photograph(page, Path("day.html"), "figure", "forecast")
        _photograph(page, history, "figure", "history")


def _command(words: str, exit_code: int = 0) -> None:
    if main([*words.split(), "--workers", "1"]) != exit_code:
        sys.exit(f"`hybridload {words}` did not exit with {exit_code}.")


@contextmanager
def _mlflow_ui() -> Iterator[str]:
    command = [sys.executable, "-m", "hybridload", "ui", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().removeprefix("MLflow: ").strip()
        finally:
            server.send_signal(signal.SIGINT)


@contextmanager
def _browser() -> Iterator[Page]:
    """A page that can reach only files and this machine's servers."""
    program = shutil.which("chromium") or shutil.which("google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": WIDTH, "height": 520})
        page.set_default_timeout(180_000)
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
        yield page


def _photograph_mlflow(page: Page, url: str) -> None:
    page.set_viewport_size({"width": 1280, "height": 560})
    page.goto(url)
    page.get_by_role("link", name="naive").first.wait_for()
    page.wait_for_timeout(3000)  # its panels open; the network never falls idle
    for button in reversed(page.get_by_role("button", name=re.compile("close", re.IGNORECASE)).all()):
        button.click(timeout=10_000)
    page.add_style_tag(content=SIMULATED_LABEL)
    page.mouse.move(0, 0)
    page.wait_for_timeout(2000)
    _save(page.screenshot(), "mlflow")


def _photograph(page: Page, path: Path, last_part: str, name: str) -> None:
    """From the page's top to the end of the first element that the selector `last_part` finds."""
    page.goto(path.absolute().as_uri())
    page.wait_for_selector(".main-svg")
    box = page.locator(last_part).first.bounding_box()
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 6}
    _save(page.screenshot(clip=clip, full_page=True), name)


def _save(screenshot: bytes, name: str) -> None:
    """With a palette, which makes the file about a third of the size."""
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        FOLDER / f"{name}.png", optimize=True
    )


if __name__ == "__main__":
    (FOLDER / "timeline.svg").write_text(timeline_svg(), encoding="utf-8")
    for variable in ("MLFLOW_TRACKING_URI", "PREFECT_API_URL", "HYBRIDLOAD_NOTIFY"):
        os.environ.pop(variable, None)
    with TemporaryDirectory() as folder, chdir(folder):
        os.environ["HYBRIDLOAD_HOME"] = with_stores(Path(folder, "home"))
        run_commands()
        photograph_pages()
    print(f"Wrote the pictures in {FOLDER}")
