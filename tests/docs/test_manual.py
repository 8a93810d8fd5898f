"""Follow docs/tutorial.md and each of docs/guides/*.md as a reader would.

A page's fenced blocks are taken in order, in an empty folder and a home of the page's own.

- A `bash` block is run, and each of its commands must succeed. `cd` and `export` last to the page's end.
- A `python` block is run. Its names last to the page's end, as in a notebook.
- A `yaml`, `python` or `sql` block whose first line is a comment with only a file's name, such as
  `# first.yaml` or `-- load.sql`, is saved as that file, and is not run.
- Any other `yaml` or `sql` block is only shown, and so is `text`, `csv` or `json`. Any other language, or
  none, or an indented block, is an error. tests/config/test_schema.py checks every `yaml` block.
- `<!-- not run: the reason -->`, just before a block, leaves it out.
- `<!-- exits with 3 -->` or `<!-- exits with 0 or 3 -->`, just before a `bash` block, gives its exit code.
- A line that starts with `hybridload serve` or `hybridload ui` is started, checked, and stopped by Ctrl-C.

All pages share one Prefect server. To follow one page: `pytest -n0 tests/docs/test_manual.py -k tutorial`.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tests.docs.pages import steps_of
from tests.flows.servers import eventually, printed, running
from tests.homes import MLFLOW, PREFECT, with_stores

DOCS = Path(__file__).parents[2] / "docs"
PAGES = [DOCS / "tutorial.md", *sorted(DOCS.glob("guides/*.md"))]
PREFECT_SERVER = """
import signal
from hybridload.runtime.orchestrator import Orchestrator

with Orchestrator() as orchestrator:
    print("at", orchestrator.url(), flush=True)
    signal.pause()
"""


@pytest.fixture(scope="module")
def prefect_url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefect")
    log = folder / "log"
    home = with_stores(folder / "home", PREFECT)
    with running([sys.executable, "-P", "-c", PREFECT_SERVER], log, HYBRIDLOAD_HOME=home) as server:
        yield printed(server, log, r"at (http\S+)\n")


class Reader:
    """Takes a page's steps in the working directory. What is not the reader's own goes in `scratch`."""

    def __init__(self, scratch, monkeypatch):
        self.scratch = scratch
        self.monkeypatch = monkeypatch
        self.names = {"__name__": "__main__"}

    def follow(self, page):
        steps = steps_of(page)
        assert steps, "the page has nothing to run"
        for step in steps:
            print(f"Line {step.line}:\n{step.text}")
            getattr(self, step.kind)(step)

    def file(self, step):
        path = Path(step.file_name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(step.text, encoding="utf-8")

    def python(self, step):
        exec(compile(step.text, f"the block at line {step.line}", "exec"), self.names)

    def bash(self, step):
        kept = self.scratch / "environment"
        script = f"trap 'env -0 > \"{kept}\"' EXIT\n{step.text}"
        done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script], stdin=subprocess.DEVNULL)
        assert done.returncode in step.exit_codes, f"the block at line {step.line}"
        environment = dict(entry.split("=", 1) for entry in kept.read_text().split("\0") if entry)
        for name, value in environment.items():
            self.monkeypatch.setenv(name, value)
        self.monkeypatch.chdir(environment["PWD"])

    def server(self, step):
        log = Path("server.log").absolute()
        with running(["bash", "-c", f"exec {step.text}"], log) as server:
            url = printed(server, log, r"(?s)(?:MLflow|Prefect): (http://127\.0\.0\.1:\d+).*Ctrl-C")
            health = "/health" if step.text.startswith("hybridload ui") else "/api/health"
            eventually(lambda: httpx.get(url + health, trust_env=False, timeout=60).is_success)
            server.send_signal(signal.SIGINT)
            assert server.wait(120) in (0, 130), log.read_text()
        assert "Traceback" not in log.read_text()


@pytest.fixture
def reader(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("HYBRIDLOAD_HOME", with_stores(tmp_path / "home", MLFLOW))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.delenv("HYBRIDLOAD_NOTIFY", raising=False)
    monkeypatch.syspath_prepend(tmp_path / "work")
    return Reader(tmp_path, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_when_a_page_is_followed_then_every_step_works(page, reader, prefect_url, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    reader.follow(page.read_text(encoding="utf-8"))


def test_when_blocks_follow_the_conventions_then_they_are_saved_run_or_left_out(reader):
    blocks = [
        "```sql\n-- sub/load.sql\nselect 1\n```",
        "<!-- not run: it would fail -->\n```bash\nfalse\n```",
        "<!-- exits with 3 -->\n```bash\ncd sub\nexport COPY=copy.sql\n(exit 3)\n```",
        "```bash\ncp load.sql $COPY\n```",
        "```python\nfrom pathlib import Path\n```",
        "```python\ntext = Path('copy.sql').read_text()\n```",
    ]
    reader.follow("\n\n".join(blocks))
    assert reader.names["text"].endswith("select 1\n")


@pytest.mark.parametrize(
    ("page", "error"),
    [
        ("```bash\nfalse\ntrue\n```", AssertionError),
        ("<!-- not run -->\n```python\n1 / 0\n```", ZeroDivisionError),
        ("```sh\ntrue\n```", ValueError),
        ("    true", ValueError),
    ],
)
def test_when_a_step_fails_or_cannot_be_told_then_the_page_fails(page, error, reader):
    with pytest.raises(error):
        reader.follow(page)
