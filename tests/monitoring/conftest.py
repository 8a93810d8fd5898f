import pytest

from hybridload.storage import atomic
from tests.flows.servers import webhook


def write_empty_report(run, folder):
    with atomic(folder / "report.html") as path:
        path.touch()


def write_empty_page(history, champion):
    with atomic(history.page_path) as path:
        path.touch()


@pytest.fixture
def hook(monkeypatch, tmp_path):
    """Work in an empty folder and home, and notify a webhook. Gives its address and what it has taken."""
    with webhook() as (url, received):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("HYBRIDLOAD_HOME", str(tmp_path / "home"))
        monkeypatch.setenv("HYBRIDLOAD_NOTIFY", url)
        # These two pages are most of a night's work. tests/flows/test_nights.py reads the real ones.
        monkeypatch.setattr("hybridload.tracking.benchmark_night.write_report", write_empty_report)
        monkeypatch.setattr("hybridload.tracking.benchmark_night.write_history_page", write_empty_page)
        yield url, received
