import pytest

from hybridload.files import ReadOptions, import_files


@pytest.fixture
def write(tmp_path):
    """Write lines, or bytes, to a file of the test's folder."""

    def write(content, name="load.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(
            content if isinstance(content, bytes) else "\n".join([*content, ""]).encode(encoding)
        )
        return path

    return write


@pytest.fixture
def read(write):
    """Import lines as one file, with any options."""
    return lambda lines, **options: import_files([write(lines)], options=ReadOptions(**options))
